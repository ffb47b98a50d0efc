"""Describes a setting in one line of words, or as the command that runs it."""

from fort_mesa._definitions.command import command_to_run
from fort_mesa._definitions.parameters import Parameters


def describe_setting(parameters: Parameters) -> str:
    """Return a heading for a setting, such as "M3150 (chicken), stochastic, beta = 2"."""
    parts = [_describe_groups(parameters), parameters.version]
    if parameters.version == "stochastic" and parameters.opponent == "known":
        parts.append("known opponent")
    if parameters.beta is not None:
        parts.append(f"beta = {parameters.beta:g}")
    if parameters.network:
        parts.append(f"on {parameters.network}")
    return ", ".join(parts)


def _describe_groups(parameters: Parameters) -> str:
    """Return a lone group's label and class of game, or several groups' shares and mixing."""
    groups = parameters.groups
    if len(groups) == 1:
        label = groups[0].label
        game_class = groups[0].payoff.game_class
        return label if game_class == "other" else f"{label} ({game_class})"
    shares = " + ".join(f"{float(group.share) * 100:.4g}% {group.label}" for group in groups)
    return f"{shares}, {parameters.mixing} mixing"


def replay_command(parameters: Parameters, steps: int, runs: int, seed: int) -> str:
    """Return the `fort-mesa run` command that gives exactly these runs."""
    return command_to_run(parameters.changed() | {"steps": steps, "runs": runs, "seed": seed})
