"""A setting in words, and as a command."""

from fort_mesa._definitions.command import command_to_run
from fort_mesa._definitions.parameters import Parameters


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
    return command_to_run(parameters.changed() | {"steps": steps, "runs": runs, "seed": seed})
