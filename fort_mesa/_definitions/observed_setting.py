"""Describes actual runs to the theory, where they differ from the setting they were built with.

A model may be changed from outside while it runs, and the runs of an ensemble may each draw
their own parameters. The functions here take any `Parameters`, so callers need not ask which.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from fort_mesa._basics.arrays import Array, shares_of
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.population import Entry, Group, Population, head_counts


@dataclass(frozen=True)
class ObservedSetting(Parameters):
    """A setting as it was observed in a model or in some runs, rather than given by a user.

    Attributes:
        observed_at_step: The step at which the model had this setting, where theory starts.
        obstacle: The reason why there can be no prediction, or "" if there can be one.
        varying: The names of the parameters in which the runs differ from each other.
        starts: Each player's c at that step, by the player class and matrix of its group.
    """

    observed_at_step: int = 0
    obstacle: str = ""
    varying: tuple[str, ...] = ()
    starts: dict[tuple[type, PayoffMatrix], Array] = field(default_factory=dict, compare=False)

    def start_of(self, group: Group) -> tuple[Array, Array] | None:
        """Return the group's observed values of c and their shares, or else the usual start."""
        observed_c = self.starts.get((group.player_class, group.payoff))
        return super().start_of(group) if observed_c is None else shares_of(observed_c)


def theory_start_step(parameters: Parameters) -> int:
    """Return the step at which a prediction starts: 0, unless the model was changed later."""
    return parameters.observed_at_step if isinstance(parameters, ObservedSetting) else 0


def obstacle(parameters: Parameters) -> str:
    """Return what was observed that rules out a prediction, or "" if nothing was."""
    return parameters.obstacle if isinstance(parameters, ObservedSetting) else ""


def parameters_that_vary(parameters: Parameters) -> tuple[str, ...]:
    """Return the names of the parameters for which each run has a value of its own."""
    return parameters.varying if isinstance(parameters, ObservedSetting) else ()


def as_started(parameters: Parameters) -> Parameters:
    """Return the setting without cooperators, defectors or groups whose share rounds to nobody.

    A run starts with whole players. The theory could let a tiny share grow that the run lacks.
    """
    if isinstance(parameters, ObservedSetting):
        return parameters
    n = parameters.n_agents
    groups = parameters.groups
    starts_mixed = parameters.version == "deterministic" and 0 < parameters.mean_start < 1
    if starts_mixed and parameters.first_cooperators in (0, n):
        parameters = replace(parameters, initial_cooperation=parameters.first_cooperators / n)
    if len(groups) > 1 and min(group.share for group in groups) * n < 1:
        sizes = head_counts([group.share for group in groups], n)
        if not all(sizes):
            entries = tuple(
                Entry(group.player_class, group.payoff, size / n)
                for group, size in zip(groups, sizes, strict=True)
            )
            parameters = replace(parameters, population=Population(entries))
    return parameters


def shared_by(settings: Sequence[Parameters]) -> Parameters:
    """Return one setting that describes several runs, given the setting of each.

    If their parameters differ, or any of them rules out a prediction, the result says so.
    """
    first, *others = (setting.plain(by_identity=True) for setting in settings)
    varying = tuple(name for name in first if any(other[name] != first[name] for other in others))
    if varying:
        reason = f"Each run has its own {' and '.join(varying)}. A sweep has the theory of each."
        return ObservedSetting(**settings[0].by_name(), obstacle=reason, varying=varying)
    return next(filter(obstacle, settings), settings[0])
