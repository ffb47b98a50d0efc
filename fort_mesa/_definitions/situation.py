"""A setting that a model has reached, rather than started from."""

from dataclasses import dataclass, field

from fort_mesa._basics.arrays import Array, shares_of
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.population import Group


@dataclass(frozen=True)
class Situation(Parameters):
    since: int = 0  # the step at which the theory starts
    obstacle: str = ""  # why there can be no prediction
    starts: dict[tuple[type, PayoffMatrix], Array] = field(default_factory=dict, compare=False)

    def start_of(self, group: Group) -> tuple[Array, Array] | None:
        found = self.starts.get((group.player_class, group.payoff))
        return super().start_of(group) if found is None else shares_of(found)


def since(parameters: Parameters) -> int:
    return parameters.since if isinstance(parameters, Situation) else 0


def obstacle(parameters: Parameters) -> str:
    return parameters.obstacle if isinstance(parameters, Situation) else ""
