"""Stands in for `random.Random`, and takes each branch in turn with its exact probability."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, repeat
from typing import Any, NoReturn, TypeVar

_Result = TypeVar("_Result")
_DEEPEST = 60  # branchings in one path


class NoTheory(BaseException):
    """Says why, in words that go on from a class's name. Users' `except` must not catch it."""


class Draw:
    """A random number that is only compared. Each comparison splits the interval that it lies in.

    It stands for `scale` × x + `shift`, and `below` gives the chance that x is below a number.
    """

    __array_ufunc__ = None  # NumPy's numbers then leave the comparison to this class

    def __init__(
        self,
        paths: "Paths",
        interval: list[float],
        below: Callable[[float], float] = float,
        scale: float = 1.0,
        shift: float = 0.0,
    ) -> None:
        self._origin, self._scale, self._shift = (paths, interval, below), scale, shift

    def __lt__(self, bar: Any) -> bool:
        paths, interval, below = self._origin
        low, high = interval
        cut = min(max(below((float(bar) - self._shift) / self._scale), low), high)
        is_below = paths.branch([cut - low, high - cut]) == 0
        interval[:] = (low, cut) if is_below else (cut, high)
        return is_below == (self._scale > 0)

    def __gt__(self, bar: Any) -> bool:
        return not self < bar

    __le__, __ge__ = __lt__, __gt__

    def __mul__(self, factor: Any) -> Any:
        if not (factor := float(factor)):
            return 0.0
        return Draw(*self._origin, self._scale * factor, self._shift * factor)

    def __add__(self, term: Any) -> "Draw":
        return Draw(*self._origin, self._scale, self._shift + float(term))

    __rmul__, __radd__ = __mul__, __add__

    def __truediv__(self, divisor: Any) -> Any:
        return self * (1 / float(divisor))

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, term: Any) -> "Draw":
        return self + -float(term)

    def __rsub__(self, term: Any) -> Any:
        return -self + term

    def refuse(self, *_: object) -> NoReturn:
        raise NoTheory("uses a random draw as a number, and not just in a comparison")

    __float__ = __int__ = __bool__ = __abs__ = __round__ = __floor__ = __ceil__ = refuse
    __pow__ = __rpow__ = __rtruediv__ = __floordiv__ = __mod__ = refuse


class Paths:
    def __init__(self) -> None:
        self.walked = 0  # paths so far
        self._script: list[int] = []
        self._waiting: list[list[int]] = []
        self._depth, self._chance = 0, 1.0

    def explore(self, action: Callable[[], _Result]) -> Iterator[tuple[_Result, float]]:
        """Each way that the action can go, and its probability."""
        self._waiting = [[]]
        while self._waiting:
            self._script, self._depth, self._chance = self._waiting.pop(), 0, 1.0
            self.walked += 1
            yield action(), self._chance

    def branch(self, weights: Sequence[float], is_weighed: bool = True) -> int:
        """Without `is_weighed`, the caller keeps account of the probability."""
        possible = [k for k, weight in enumerate(weights) if weight > 0]
        if len(possible) == 1:
            return possible[0]
        if self._depth == len(self._script):
            if self._depth == _DEEPEST:
                raise NoTheory("can draw again and again in one turn")
            self._waiting += [[*self._script, k] for k in possible[1:]]
            self._script.append(possible[0])
        taken = self._script[self._depth]
        self._depth += 1
        self._chance *= weights[taken] / math.fsum(weights) if is_weighed else 1.0
        return taken

    def random(self) -> Draw:
        return Draw(self, [0.0, 1.0])

    def uniform(self, a: float, b: float) -> Any:
        return self.random() * (b - a) + a

    def gauss(self, mu: float = 0.0, sigma: float = 1.0) -> Any:
        return Draw(self, [0.0, 1.0], lambda x: math.erfc(-x / math.sqrt(2)) / 2) * sigma + mu

    def randrange(self, *ends: int) -> int:
        options = range(*ends)
        return options[self.branch([1.0] * len(options))]

    def randint(self, a: int, b: int) -> int:
        return self.randrange(a, b + 1)

    def shuffle(self, x: list[Any]) -> None:
        x[:] = self.sample(x, len(x))

    def choice(self, seq: Sequence[Any]) -> Any:
        return self.choices(seq)[0]

    def choices(
        self, population: Sequence[Any], weights: Any = None, *, cum_weights: Any = None, k: int = 1
    ) -> list[Any]:
        if cum_weights is not None:
            weights = [high - low for low, high in pairwise([0, *cum_weights])]
        return self.drawn(population, weights, k, is_put_back=True)

    def sample(self, population: Sequence[Any], k: int) -> list[Any]:
        return self.drawn(population, None, k, is_put_back=False)

    def drawn(
        self, population: Sequence[Any], weights: Any, k: int, is_put_back: bool
    ) -> list[Any]:
        """Equal items make one branch."""
        items: dict[object, Any] = {}
        masses: dict[object, float] = {}
        pairs = (
            zip(population, repeat(1.0))
            if weights is None
            else zip(population, weights, strict=True)
        )
        for item, weight in pairs:
            items.setdefault(key := _key_of(item), item)
            masses[key] = masses.get(key, 0.0) + float(weight) * self.mass_of(item)
        keys, left, chosen = list(items), list(masses.values()), list[Any]()
        for _ in range(operator.index(k)):
            if not 0 < math.fsum(left) < math.inf or min(left) < 0:
                raise ValueError("there is nothing to choose, or the weights are no probabilities")
            at = self.branch(left)
            chosen.append(self.one_of(items[keys[at]], [] if is_put_back else chosen))
            left[at] = left[at] if is_put_back else max(left[at] - 1, 0.0)
        return chosen

    def mass_of(self, item: object) -> float:
        """How many an item in a list stands for."""
        return 1.0

    def one_of(self, item: Any, excluded: list[Any]) -> Any:
        """One of those that it stands for."""
        return item

    def __getattr__(self, name: str) -> NoReturn:
        raise NoTheory(f"uses random.{name}")


def _key_of(item: object) -> object:
    return (type(item), item) if isinstance(item, int | float | str) else id(item)
