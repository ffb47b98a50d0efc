"""A number declared in a compiled class, of which each player has its own."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from fort_mesa._basics import checks

LARGEST_WHOLE = 2**53  # a float holds every whole number up to here
Number = bool | int | float
NUMBER_TYPES = (bool, int, float)  # each holds the values of those before it


def number_type(value: object) -> type[Number] | None:
    if isinstance(value, bool | np.bool_):
        return bool
    if isinstance(value, Integral):
        return int
    return float if isinstance(value, float | np.floating) else None


@dataclass(frozen=True)
class Declared:
    """The class shows the starting value. A player's own is kept in its model's arrays."""

    name: str
    holds: type[Number]
    start: Number | None  # None leaves it to a parent class

    def __get__(self, player: Any, owner: type) -> Number:
        if player is None:
            return self.start_in(owner)
        if (seat := player._seat) is None:  # noqa: SLF001  (a descriptor is part of its class)
            early: Number = vars(player).get(self.name, self.start_in(owner))
            return early
        return self.holds(seat.state.number(seat.slot, self.name))

    def __set__(self, player: Any, value: object) -> None:
        number = value if type(value) is self.holds is not int else self.read(value, type(player))
        if (seat := player._seat) is None:  # noqa: SLF001
            vars(player)[self.name] = number
        else:
            seat.state.set_number(seat.slot, self.name, number)

    def __delete__(self, player: Any) -> None:
        self.__set__(player, self.start_in(type(player)))

    def start_in(self, owner: type) -> Number:
        found = (vars(each).get(self.name) for each in owner.__mro__)
        starts = (each.start if isinstance(each, Declared) else each for each in found)
        return self.holds(next(start for start in starts if start is not None))

    def read(self, value: Any, owner: type) -> Number:
        """The value with the declared type, which must hold it exactly."""
        place = f"{owner.__name__}.{self.name}"
        if not isinstance(value, Real | np.bool_):
            raise TypeError(f"{place} must be a number, not {checks.shown(value)}")
        number: Any = value
        if self.holds is float:
            return float(number)
        if abs(number) > LARGEST_WHOLE:
            raise ValueError(f"{place} must stay within ±2**53, not {checks.shown(value)}")
        if number != number or self.holds(number) != number:
            raise ValueError(f"{place} {self.too_narrow(owner)}, so it cannot be {value}")
        return self.holds(number)

    def too_narrow(self, owner: type) -> str:
        start = self.start_in(owner)
        return f"is declared as {self.holds.__name__} ({start}, not {float(start)})"
