"""Runs an ensemble for a command, and words what it and the theory give."""

from typing import TYPE_CHECKING, Any

from fort_mesa._cli import output
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.population import head_counts
from fort_mesa._definitions.seeds import read_seed

if TYPE_CHECKING:
    from fort_mesa._runs.ensemble import Ensemble
    from fort_mesa.theory._prediction import Prediction

_NOTICEABLE = 0.005


def simulate(
    parameters: Parameters, steps: int, runs: int, seed: int | None, workers: int | None
) -> "Ensemble":
    root = read_seed(seed=seed)

    from fort_mesa._runs.ensemble import run_ensemble
    from fort_mesa._runs.recipe import Recipe

    return run_ensemble(Recipe(parameters), steps, runs, root, workers)


def simulation_facts(result: "Ensemble") -> dict[str, object]:
    from fort_mesa._runs.ensemble import share_of_c_moves

    names = ("c_eq", "stderr", "mean_payoff", "drift", "drifting")
    runs, rows = result.cooperation.shape
    size = {"steps": rows - 1, "runs": runs, "seed": result.seeds[0]}
    played = share_of_c_moves(result)
    moves = {} if played is None else {"c_moves": played}
    return {name: getattr(result, name) for name in names} | moves | size


def theory_facts(prediction: "Prediction") -> dict[str, object]:
    c_eq, reference, label, reason = prediction
    return {"theory": c_eq, "reference": reference, "theory_label": label, "theory_note": reason}


def c_eq_text(result: "Ensemble") -> str:
    from fort_mesa._runs.statistics import with_error

    text = with_error(result.c_eq, result.stderr)
    return f"{text} (standard error)" if "±" in text else text


def theory_lines(prediction: "Prediction") -> dict[str, str]:
    c_eq, reference, label, reason = prediction
    if c_eq is not None:
        return {label: f"{c_eq:.4f}"}
    return {"theory": f"No prediction. {reason}"} | (
        {} if reference is None else {label: f"{reference:.4f}"}
    )


def size_lines(result: "Ensemble") -> dict[str, str]:
    runs, rows = result.cooperation.shape
    size = f"{runs:,} × {rows - 1:,} steps of {setting(result).n_agents:,} agents"
    return {"runs": f"{size} (second half counts)", "seed": str(result.seeds[0])}


def warn_about(result: "Ensemble", theory: float | None) -> None:
    parameters = setting(result)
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
    elif theory is not None and abs(result.c_eq - theory) > _NOTICEABLE + 4 * result.stderr:
        output.warn(
            "the simulation is off the theory, which is for infinitely many players. "
            "Try more --n-agents."
        )


def setting(result: "Ensemble") -> Parameters:
    from fort_mesa._runs.ensemble import setting_of

    return setting_of(result)


def game_lines(result: "Ensemble") -> dict[str, str]:
    from fort_mesa._runs.ensemble import share_of_c_moves

    played, payoff = share_of_c_moves(result), result.mean_payoff
    lines = {} if played is None else {"C moves": f"{played:.4f} of those played"}
    return lines | {"mean payoff": f"{payoff:.5g}" if payoff == payoff else "no game was played"}


def group_lines(result: "Ensemble") -> dict[str, str]:
    if len(result.by_group) == 1 or setting(result).mixing == "redrawn":
        return {}
    groups = result.by_group.items()
    return {"by group": ", ".join(f"{label}: {_settled(c)}" for label, c in groups)}


def _settled(series: Any) -> str:
    from fort_mesa._runs.statistics import mean_of_runs_where_known

    mean = mean_of_runs_where_known(series)
    return "no players" if mean is None else f"{mean:.4f}"
