"""Words an ensemble beside its theory. It loads Mesa, so commands import it when they run."""

from fort_mesa._basics.arrays import Array
from fort_mesa._cli import output
from fort_mesa._definitions.population import head_counts
from fort_mesa._runs.ensemble import Ensemble, setting_of, share_of_c_moves
from fort_mesa._runs.statistics import is_off_the_theory, mean_of_runs_where_known, with_error
from fort_mesa.theory._prediction import Prediction

_NOTICEABLE = 0.005


def facts(result: Ensemble, prediction: Prediction) -> dict[str, object]:
    names = ("c_eq", "stderr", "mean_payoff", "drift", "drifting")
    runs, rows = result.cooperation.shape
    played = share_of_c_moves(result)
    return (
        {name: getattr(result, name) for name in names}
        | ({} if played is None else {"c_moves": played})
        | {"steps": rows - 1, "runs": runs, "seed": result.seeds[0]}
        | output.theory_facts(prediction)
        | {"parameters": setting_of(result).plain()}
    )


def c_eq_text(result: Ensemble) -> str:
    text = with_error(result.c_eq, result.stderr)
    return f"{text} (standard error)" if "±" in text else text


def size_lines(result: Ensemble) -> dict[str, str]:
    runs, rows = result.cooperation.shape
    size = f"{runs:,} × {rows - 1:,} steps of {setting_of(result).n_agents:,} agents"
    return {"runs": f"{size} (second half counts)", "seed": str(result.seeds[0])}


def warn_about(result: Ensemble, theory: float | None) -> None:
    parameters = setting_of(result)
    shares, n = [group.share for group in parameters.groups], parameters.n_agents
    counts = head_counts(shares, n)
    if any(
        abs(count / n - share) > _NOTICEABLE for count, share in zip(counts, shares, strict=True)
    ):
        split = " + ".join(map(str, counts))
        output.warn(f"{n} players split as {split}, but the theory uses the exact shares.")
    last_steps = result.cooperation[:, -10:].mean(axis=1).tolist()
    stuck = sum(c in (0, 1) and theory is not None and abs(c - theory) > 0.1 for c in last_steps)
    if stuck:
        output.warn(
            f"{stuck} of {len(last_steps)} runs ended with everyone playing the same move, which "
            "can trap a small population. Use more --n-agents, or see theory.finite_population."
        )
    elif result.drifting:
        output.warn(
            f"still drifting: c moved by {result.drift:+.4f} between the last two quarters. "
            "Use more --steps."
        )
    runs = len(result.seeds)
    if (
        theory is not None
        and not stuck
        and is_off_the_theory(result.c_eq - theory, result.stderr, n, runs, _NOTICEABLE)
    ):
        output.warn(
            "the simulation is off the theory, and far outside its error bar. The theory is for "
            "infinitely many players, so try more --n-agents."
        )


def game_lines(result: Ensemble) -> dict[str, str]:
    played, payoff = share_of_c_moves(result), result.mean_payoff
    lines = {} if played is None else {"C moves": f"{played:.4f} of those played"}
    return lines | {"mean payoff": f"{payoff:.5g}" if payoff == payoff else "no game was played"}


def group_lines(result: Ensemble) -> dict[str, str]:
    if len(result.by_group) == 1 or setting_of(result).mixing == "redrawn":
        return {}
    groups = result.by_group.items()
    return {"by group": ", ".join(f"{label}: {_settled(c)}" for label, c in groups)}


def _settled(series: Array) -> str:
    mean = mean_of_runs_where_known(series)
    return "no players" if mean is None else f"{mean:.4f}"
