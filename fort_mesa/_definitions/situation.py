"""A setting that a model has reached, rather than started from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from fort_mesa._basics.arrays import Array, shares_of
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.population import Entry, Group, Population, head_counts


@dataclass(frozen=True)
class Situation(Parameters):
    since: int = 0  # the step at which the theory starts
    obstacle: str = ""  # why there can be no prediction
    drawn: tuple[str, ...] = ()  # the parameters in which its runs differ
    starts: dict[tuple[type, PayoffMatrix], Array] = field(default_factory=dict, compare=False)

    def start_of(self, group: Group) -> tuple[Array, Array] | None:
        found = self.starts.get((group.player_class, group.payoff))
        return super().start_of(group) if found is None else shares_of(found)


def since(parameters: Parameters) -> int:
    return parameters.since if isinstance(parameters, Situation) else 0


def obstacle(parameters: Parameters) -> str:
    return parameters.obstacle if isinstance(parameters, Situation) else ""


def drawn(parameters: Parameters) -> tuple[str, ...]:
    return parameters.drawn if isinstance(parameters, Situation) else ()


def as_started(parameters: Parameters) -> Parameters:
    """Without the cooperators, defectors or groups whose share rounds to no player at all."""
    n, groups = parameters.n_agents, parameters.groups
    if isinstance(parameters, Situation):
        return parameters
    is_share = parameters.version == "deterministic" and 0 < parameters.mean_start < 1
    if is_share and parameters.first_cooperators in (0, n):
        parameters = replace(parameters, initial_cooperation=parameters.first_cooperators / n)
    if len(groups) > 1 and min(each.share for each in groups) * n < 1:
        sizes = head_counts([each.share for each in groups], n)
        if not all(sizes):
            kept = (Entry(*each[:2], size / n) for each, size in zip(groups, sizes, strict=True))
            parameters = replace(parameters, population=Population(tuple(kept)))
    return parameters


def shared_by(settings: Sequence[Parameters]) -> Parameters:
    """What holds for all of some runs, each of which has its own."""
    first, *others = (each.plain(by_identity=True) for each in settings)
    if names := tuple(name for name in first if any(each[name] != first[name] for each in others)):
        reason = f"Each run has its own {' and '.join(names)}. A sweep has the theory of each."
        return Situation(**settings[0].by_name(), obstacle=reason, drawn=names)
    return next(filter(obstacle, settings), settings[0])
