"""A setting in words, and as a command."""

import shlex

from fort_mesa._definitions.parameters import Parameters
from fort_mesa._reading import checks


def players(parameters: Parameters) -> str:
    groups = parameters.groups
    if len(groups) == 1:
        game = groups[0].payoff.game_class
        return groups[0].label + ("" if game == "other" else f" ({game})")
    shares = " + ".join(f"{float(group.share) * 100:.4g}% {group.label}" for group in groups)
    return f"{shares}, {parameters.mixing} mixing"


def setting(parameters: Parameters) -> str:
    words = [players(parameters), parameters.version]
    if parameters.version == "stochastic" and parameters.opponent == "known":
        words.append("known opponent")
    if parameters.beta is not None:
        words.append(f"beta = {parameters.beta:g}")
    if parameters.network:
        words.append(f"on {parameters.network}")
    return ", ".join(words)


def replay_command(parameters: Parameters, steps: int, runs: int, seed: int) -> str:
    options = parameters.changed() | {"steps": steps, "runs": runs, "seed": seed}
    words = ["fort-mesa", "run"]
    for name, value in options.items():
        text = checks.number_text(value) if isinstance(value, float) else str(value)
        words += [f"--{name.replace('_', '-')}", text]
    return shlex.join(words)
