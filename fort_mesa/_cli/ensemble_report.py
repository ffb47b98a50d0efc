"""Puts an ensemble (several runs of one setting) into words and JSON, for `run` and `design`.

The functions named `..._lines` return labels and texts for `output.show_labelled`. This module
loads Mesa, so commands import it only when they run.
"""

import math

from fort_mesa._basics.arrays import Array
from fort_mesa._cli import output
from fort_mesa._definitions.population import head_counts
from fort_mesa._definitions.window import Window
from fort_mesa._runs.ensemble import Ensemble, endings_of, setting_of, share_of_c_moves, window_of
from fort_mesa._runs.statistics import is_off_the_theory, mean_of_runs_where_known, with_error
from fort_mesa.theory._prediction import Prediction

_NOTICEABLE_GAP = 0.005  # in a group's share or in c_eq
# A run is trapped if c is 0 or 1 throughout its last steps, and that is far from the theory.
_TRAPPED_STEPS = 10
_TRAPPED_GAP = 0.1


def json_fields(ensemble: Ensemble, prediction: Prediction) -> dict[str, object]:
    """Return an ensemble's results, size, theory and parameters, for `output.show_json`."""
    names = ("c_eq", "stderr", "mean_payoff", "drift", "drifting", "fluctuation", "absorbed")
    fields = {name: getattr(ensemble, name) for name in names}
    fields["mixed_outcomes"] = endings_of(ensemble).are_mixed
    c_moves = share_of_c_moves(ensemble)
    if c_moves is not None:
        fields["c_moves"] = c_moves
    runs, steps = _runs_and_steps(ensemble)
    burn_in = window_of(ensemble).burn_in
    fields |= {"steps": steps, "burn_in": burn_in, "runs": runs, "seed": ensemble.seeds[0]}
    fields |= output.theory_json_fields(prediction)
    fields["parameters"] = setting_of(ensemble).plain()
    return fields


def c_eq_text(ensemble: Ensemble) -> str:
    """Return the simulated c_eq with its standard error, or with the reason why it has none."""
    text = with_error(ensemble.c_eq, ensemble.stderr)
    return f"{text} (standard error)" if "±" in text else text


def size_lines(ensemble: Ensemble) -> dict[str, str]:
    """Return the lines that say how much was simulated, and with which seed."""
    runs, steps = _runs_and_steps(ensemble)
    size = f"{runs:,} × {steps:,} steps of {setting_of(ensemble).n_agents:,} agents"
    window = window_of(ensemble)
    counted = "second half counts" if window.is_second_half else f"averaged over {window}"
    return {"runs": f"{size} ({counted})", "seed": str(ensemble.seeds[0])}


def game_lines(ensemble: Ensemble) -> dict[str, str]:
    """Return the lines with the share of C moves, where that was measured, and the mean payoff."""
    lines = {}
    c_moves = share_of_c_moves(ensemble)
    if c_moves is not None:
        lines["C moves"] = f"{c_moves:.4f} of those played"
    payoff = ensemble.mean_payoff
    lines["mean payoff"] = "no game was played" if math.isnan(payoff) else f"{payoff:.5g}"
    return lines


def spread_lines(ensemble: Ensemble) -> dict[str, str]:
    """Return the lines with the fluctuation of c within the runs, and how many were absorbed."""
    return {
        "fluctuation": f"{ensemble.fluctuation:.4g} (N times the variance of c over time)",
        "at the end": endings_of(ensemble).describe(),
    }


def group_lines(ensemble: Ensemble) -> dict[str, str]:
    """Return a line with each group's c_eq, if there are several groups that keep their players."""
    if len(ensemble.by_group) == 1 or setting_of(ensemble).mixing == "redrawn":
        return {}
    window = window_of(ensemble)
    groups = [f"{label}: {_group_c_eq_text(c, window)}" for label, c in ensemble.by_group.items()]
    return {"by group": ", ".join(groups)}


def warn_of_problems(ensemble: Ensemble, predicted_c_eq: float | None) -> None:
    """Print warnings of rounded groups, absorbed or drifting runs, and a gap to the theory."""
    _warn_of_rounded_shares(ensemble)
    endings = endings_of(ensemble)
    if endings.are_mixed:
        output.warn(f"mixed outcomes: {endings.describe()}, so c_eq averages unlike runs.")
    runs = len(ensemble.seeds)
    trapped = _count_trapped_runs(ensemble, predicted_c_eq)
    if trapped:  # which would also explain any drift or gap
        output.warn(
            f"{trapped} of {runs} runs ended with everyone playing the same move, which "
            "can trap a small population. Use more --n-agents, or see theory.finite_population."
        )
        return
    if ensemble.drifting:
        _warn_of_drift(ensemble)
    if predicted_c_eq is None:
        return
    gap = ensemble.c_eq - predicted_c_eq
    players = setting_of(ensemble).n_agents
    if is_off_the_theory(gap, ensemble.stderr, players, runs, _NOTICEABLE_GAP):
        output.warn(
            "the simulation is off the theory, and far outside its error bar. The theory is for "
            "infinitely many players, so try more --n-agents."
        )


def _warn_of_drift(ensemble: Ensemble) -> None:
    """Say how far c moved within the steps that were averaged, and what to do about it."""
    window = window_of(ensemble)
    moved = f"still drifting: c moved by {ensemble.drift:+.4f}"
    if window.is_second_half:
        output.warn(f"{moved} between the last two quarters. Use more --steps.")
    else:
        output.warn(f"{moved} within {window}. Use more --steps and a longer --burn-in.")


def _warn_of_rounded_shares(ensemble: Ensemble) -> None:
    """Warn if whole numbers of players miss the groups' shares noticeably."""
    parameters = setting_of(ensemble)
    players = parameters.n_agents
    shares = [group.share for group in parameters.groups]
    counts = head_counts(shares, players)
    gaps = [abs(count / players - share) for count, share in zip(counts, shares, strict=True)]
    if max(gaps) > _NOTICEABLE_GAP:
        split = " + ".join(map(str, counts))
        output.warn(f"{players} players split as {split}, but the theory uses the exact shares.")


def _count_trapped_runs(ensemble: Ensemble, predicted_c_eq: float | None) -> int:
    """Return how many runs ended with everyone playing one move, against the prediction."""
    if predicted_c_eq is None:
        return 0
    final_levels = ensemble.cooperation[:, -_TRAPPED_STEPS:].mean(axis=1).tolist()
    return sum(c in (0, 1) and abs(c - predicted_c_eq) > _TRAPPED_GAP for c in final_levels)


def _runs_and_steps(ensemble: Ensemble) -> tuple[int, int]:
    runs, records = ensemble.cooperation.shape
    return runs, records - 1  # the first record is the start


def _group_c_eq_text(cooperation: Array, window: Window) -> str:
    """Return a group's mean c over the window of all runs, or "no players"."""
    mean = mean_of_runs_where_known(cooperation, window)
    return "no players" if mean is None else f"{mean:.4f}"
