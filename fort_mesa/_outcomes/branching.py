"""Stands in for `random.Random`, and takes each branch in turn with its exact probability.

Code that draws random numbers is a tree: each random choice is a branching, and a path is one way
through all of them. `Paths` runs the code once for each path. A continuous random number has too
many values for that, so it is a `Draw`, which branches only when it is compared.
"""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise, repeat
from typing import Any, NoReturn, SupportsFloat, TypeVar

_Result = TypeVar("_Result")
_MOST_BRANCHINGS = 60  # in one path

# What `number <operator> draw` means, by the name of the ufunc that NumPy calls for the operator.
_REFLECTED_OPERATORS: dict[str, Callable[[Any, Any], object]] = {
    "less": operator.gt,
    "less_equal": operator.ge,
    "greater": operator.lt,
    "greater_equal": operator.le,
    "equal": operator.is_,
    "not_equal": operator.is_not,
    "add": operator.add,
    "subtract": lambda draw, number: -draw + number,
    "multiply": operator.mul,
}


class NoTheory(BaseException):
    """Raised when the theory cannot follow a player class.

    The message gives the reason, in words that go on from the class's name: "creates players".
    It is no `Exception`, so that an `except Exception` in a user's method does not catch it.
    """


class Draw:
    """A random number without a value, which can only be scaled, shifted and compared.

    It stands for `scale` × x + `shift`, where x has the cumulative distribution function `cdf`
    (uniform by default). `interval` holds the bounds on cdf(x) that the comparisons so far imply.
    Each comparison is a branching, and narrows it in place, so draws that are computed from
    the same x stay consistent. Any use that needs the value raises `NoTheory`.
    """

    def __init__(
        self,
        paths: "Paths",
        interval: list[float],
        cdf: Callable[[float], float] = float,
        scale: float = 1.0,
        shift: float = 0.0,
    ) -> None:
        self._paths = paths
        self._interval = interval
        self._cdf = cdf
        self._scale = scale
        self._shift = shift

    def __lt__(self, threshold: SupportsFloat) -> bool:
        """Branch on which side of the threshold the draw lies, and keep to that side."""
        low, high = self._interval
        x_at_threshold = (float(threshold) - self._shift) / self._scale
        cut = min(max(self._cdf(x_at_threshold), low), high)
        is_x_below = self._paths.branch([cut - low, high - cut]) == 0
        self._interval[:] = (low, cut) if is_x_below else (cut, high)
        return is_x_below == (self._scale > 0)  # a negative scale reverses the order

    def __gt__(self, threshold: SupportsFloat) -> bool:
        return not self < threshold

    # Equality has probability 0.
    __le__ = __lt__
    __ge__ = __gt__

    def __mul__(self, factor: SupportsFloat) -> "Draw | float":
        factor = float(factor)
        if not factor:
            return 0.0
        scale = self._scale * factor
        shift = self._shift * factor
        return Draw(self._paths, self._interval, self._cdf, scale, shift)

    def __add__(self, term: SupportsFloat) -> "Draw":
        shift = self._shift + float(term)
        return Draw(self._paths, self._interval, self._cdf, self._scale, shift)

    __rmul__ = __mul__
    __radd__ = __add__

    def __truediv__(self, divisor: SupportsFloat) -> "Draw | float":
        return self * (1 / float(divisor))

    def __neg__(self) -> "Draw | float":
        return self * -1

    def __sub__(self, term: SupportsFloat) -> "Draw":
        return self + -float(term)

    def __rsub__(self, term: float) -> "Draw | float":
        return -self + term

    def __array_ufunc__(
        self, ufunc: Any, method: str, *inputs: object, **options: object
    ) -> object:
        """Handle an operator with a NumPy number on its left, and refuse NumPy's other ufuncs."""
        reflected = _REFLECTED_OPERATORS.get(ufunc.__name__)
        if reflected is None or method != "__call__" or options or inputs[-1] is not self:
            self.refuse()
        return reflected(self, inputs[0])

    def refuse(self, *_: object) -> NoReturn:
        """Raise `NoTheory`, because the draw's value is needed."""
        raise NoTheory("uses a random draw as a number, and not just in a comparison")

    __float__ = __int__ = __index__ = __bool__ = refuse
    __abs__ = __pos__ = __round__ = __floor__ = __ceil__ = __trunc__ = refuse
    __pow__ = __rpow__ = __rtruediv__ = __floordiv__ = __rfloordiv__ = refuse
    __mod__ = __rmod__ = __divmod__ = __rdivmod__ = refuse
    # A check that wants a real number, such as that of `Player.c`, shows what it got instead.
    __repr__ = refuse

    def __str__(self) -> str:
        return "<a random draw>"  # so that a method may print it

    def __format__(self, specification: str) -> str:
        if specification:
            self.refuse()
        return str(self)


class Paths:
    """A replacement for `random.Random` that lets `explore` list every outcome of some code.

    The search is depth first. The code is run from its start for each path: the choices that lead
    to the path's last new branch are replayed, and after that the first branch is always taken.
    """

    def __init__(self) -> None:
        self._path: list[int] = []  # the branch to take at each branching of the current path
        self._unexplored: list[list[int]] = []  # the beginnings of the paths still to be run
        self._depth = 0  # how many branchings the current run has passed
        self._chance = 1.0  # the probability of the branches that it has taken

    def explore(self, action: Callable[[], _Result]) -> Iterator[tuple[_Result, float]]:
        """Run the action once for each path, and yield its result with the path's probability.

        The action must do the same whenever it gets the same random choices.
        """
        self._unexplored = [[]]
        while self._unexplored:
            self._path = self._unexplored.pop()
            self._depth = 0
            self._chance = 1.0
            result = action()
            yield result, self._chance

    def branch(self, weights: Sequence[float], is_weighed: bool = True) -> int:
        """Return the index of the option that this path takes, among options of these weights.

        Without `is_weighed`, the path's probability is left as it is, for the caller to adjust.
        """
        possible = [k for k, weight in enumerate(weights) if weight > 0]
        if len(possible) == 1:
            return possible[0]
        is_new_branching = self._depth == len(self._path)
        if is_new_branching:
            if self._depth == _MOST_BRANCHINGS:
                raise NoTheory("can draw again and again in one turn")
            self._unexplored += [[*self._path, k] for k in possible[1:]]
            self._path.append(possible[0])
        taken = self._path[self._depth]
        self._depth += 1
        if is_weighed:
            self._chance *= weights[taken] / math.fsum(weights)
        return taken

    # The methods of `random.Random` that can be followed

    def random(self) -> Draw:
        return Draw(self, [0.0, 1.0])

    def uniform(self, a: float, b: float) -> Draw | float:
        return self.random() * (b - a) + a

    def gauss(self, mu: float = 0.0, sigma: float = 1.0) -> Draw | float:
        return Draw(self, [0.0, 1.0], _normal_cdf) * sigma + mu

    def randrange(self, start: int, stop: int | None = None, step: int = 1) -> int:
        options = range(start) if stop is None else range(start, stop, step)
        return options[self.branch([1.0] * len(options))]

    def randint(self, a: int, b: int) -> int:
        return self.randrange(a, b + 1)

    def shuffle(self, x: list[Any]) -> None:
        x[:] = self.sample(x, len(x))

    def choice(self, seq: Sequence[Any]) -> Any:
        return self.choices(seq)[0]

    def choices(
        self,
        population: Sequence[Any],
        weights: Iterable[float] | None = None,
        *,
        cum_weights: Iterable[float] | None = None,
        k: int = 1,
    ) -> list[Any]:
        if cum_weights is not None:
            weights = [high - low for low, high in pairwise([0, *cum_weights])]
        return self._choose(population, weights, k, with_replacement=True)

    def sample(
        self, population: Sequence[Any], k: int, *, counts: Iterable[int] | None = None
    ) -> list[Any]:
        return self._choose(population, counts, k, with_replacement=False)

    def __getattr__(self, name: str) -> NoReturn:
        """Refuse every other method of `random.Random`."""
        raise NoTheory(f"uses random.{name}")

    # Choosing from a list. A subclass may let one item stand for many.

    def _choose(
        self,
        population: Sequence[Any],
        weights: Iterable[float] | None,
        k: int,
        with_replacement: bool,
    ) -> list[Any]:
        """Return k items of the population, branching for each. Equal items share one branch."""
        item_by_key: dict[object, Any] = {}
        weight_by_key: dict[object, float] = {}
        if weights is None:
            weighted_items = zip(population, repeat(1.0))
        else:
            weighted_items = zip(population, weights, strict=True)
        for item, weight in weighted_items:
            key = _key_of(item)
            item_by_key.setdefault(key, item)
            total_weight = float(weight) * self._multiplicity(item)
            weight_by_key[key] = weight_by_key.get(key, 0.0) + total_weight

        items = list(item_by_key.values())
        weights_left = list(weight_by_key.values())
        chosen: list[Any] = []
        for _ in range(operator.index(k)):
            if not 0 < math.fsum(weights_left) < math.inf or min(weights_left) < 0:
                raise ValueError("there is nothing to choose, or the weights are no probabilities")
            taken = self.branch(weights_left)
            excluded = [] if with_replacement else chosen
            chosen.append(self._resolve(items[taken], excluded))
            if not with_replacement:
                weights_left[taken] = max(weights_left[taken] - 1, 0.0)
        return chosen

    def _multiplicity(self, item: object) -> float:
        """Return how many items this one stands for in a list."""
        return 1.0

    def _resolve(self, item: Any, excluded: list[Any]) -> Any:
        """Return one of the items that a chosen item stands for, other than those excluded."""
        return item


def _normal_cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


def _key_of(item: object) -> object:
    """Return a key that is equal for interchangeable items: plain values, or the same object."""
    return (type(item), item) if isinstance(item, int | float | str) else id(item)
