"""The equilibrium over a plane of two payoffs."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fort_mesa._basics import checks
from fort_mesa._basics.progress import counted
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix, payoffs_by_letter, scale_of
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa.theory import _deterministic, _flow
from fort_mesa.theory._mean_field import MeanField, Switches, switches
from fort_mesa.theory._prediction import is_derived, number_of, obstacle, predict

Span = tuple[float, float]


@dataclass(frozen=True)
class Plane:
    """Two payoffs that vary, while the rest of the setting stays."""

    parameters: Parameters
    x: str
    y: str
    x_range: Span
    y_range: Span
    _classes: dict[int, NDArray[Any]] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def read(
        cls, parameters: Parameters, x: str, y: str, x_range: Span | None, y_range: Span | None
    ) -> "Plane":
        if parameters.population:
            raise ValueError("population: a phase diagram varies payoff, so use that instead")
        with checks.naming("x and y"):
            x, y = checks.choice(x, LETTERS), checks.choice(y, LETTERS)
            if x == y:
                raise ValueError(f"must be different payoffs, not both {x}")
        game = scale_of(parameters.payoff)
        usual = game.lowest - game.spread / 2, game.lowest + 1.5 * game.spread
        return cls(
            parameters, x, y, _span("x_range", x_range or usual), _span("y_range", y_range or usual)
        )

    def centres(self, cells: int) -> tuple[list[float], list[float]]:
        # Slightly off centre, or whole diagonals of cells would sit exactly on a tie.
        xs, ys = (
            low + (high - low) * (np.arange(cells) + offset) / cells
            for (low, high), offset in ((self.x_range, 0.51), (self.y_range, 0.47))
        )
        return [float(f"{x:.12g}") for x in xs], [float(f"{y:.12g}") for y in ys]

    def games(self, cells: int) -> list[list[PayoffMatrix]]:
        """A row for each y."""
        base = payoffs_by_letter(self.parameters.payoff)
        xs, ys = self.centres(cells)
        return [[PayoffMatrix(base | {self.x: x, self.y: y}) for x in xs] for y in ys]

    def game_classes(self, cells: int) -> NDArray[Any]:
        """The name of each game's class. A fine grid is slow, and is wanted more than once."""
        if cells not in self._classes:
            names = [[game.game_class for game in row] for row in self.games(cells)]
            self._classes[cells] = np.array(names, object)
        return self._classes[cells]

    def equilibria(self, games: list[list[PayoffMatrix]]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each game's c_eq, and whether that is merely its start, conserved."""
        known: dict[Switches, tuple[float, bool]] = {}

        def solve(game: PayoffMatrix) -> tuple[float, bool]:
            if (a := switches(game, self.parameters.beta)) not in known:
                theory = MeanField.of(replace(self.parameters, payoff=game))
                known[a] = theory.equilibrium(), theory.fixed_points()[0].stability == "neutral"
            return known[a]

        solved = np.array([[solve(game) for game in row] for row in games])
        return solved[..., 0], solved[..., 1]

    def predictions(
        self, games: list[list[PayoffMatrix]], steps: int, workers: int
    ) -> NDArray[Any]:
        """Each game's second-half mean, or NaN where there is no prediction."""

        def solve(game: PayoffMatrix) -> float | None:
            return number(predict(replace(self.parameters, payoff=game), steps))

        flat = [game for row in games for game in row]
        number = number_of if _deterministic.is_on_a_network(self.parameters) else itemgetter(0)
        pool = ThreadPoolExecutor(workers)
        try:
            solved = counted(pool.map(solve, flat), "solving", len(flat), "games", shown=None)
            return np.array(list(solved), float).reshape(len(games), -1)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def has_theory(self) -> bool:
        if obstacle(self.parameters) or not is_derived(self.parameters):
            return not obstacle(self.parameters)
        return not isinstance(_flow.course(self.parameters, 1), str)

    def needs_solving(self) -> bool:
        """Whether `equilibria` would be only a reference somewhere in the plane, or nothing."""
        parameters = self.parameters
        return parameters.version == "stochastic" or not _deterministic.is_exact(parameters)


def _span(name: str, span: Span) -> Span:
    with checks.naming(name):
        low, high = map(checks.number, span)
        if not (low < high and np.isfinite(high - low)):
            raise ValueError(f"must rise between two finite numbers, not from {low:g} to {high:g}")
    return low, high
