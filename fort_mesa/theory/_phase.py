"""Computes the data of a phase diagram: the theory's c_eq over a plane of two payoffs."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._basics.progress import with_progress
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix, payoffs_by_letter, scale_of
from fort_mesa._definitions.window import Window
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa.theory import _deterministic, _flow
from fort_mesa.theory._mean_field import MeanField, Switches, switches
from fort_mesa.theory._prediction import c_eq_or_reference, has_own_methods, obstacle, predict

Span = tuple[float, float]  # the lowest and the highest value of a payoff

# Where a cell is sampled. It is off centre, or whole diagonals of cells would sit exactly on a tie.
_X_IN_CELL = 0.51
_Y_IN_CELL = 0.47


@dataclass(frozen=True)
class Plane:
    """Describes the settings in which two payoffs vary, while all else stays.

    The plane is sampled on a grid of `cells` × `cells` games, with a row for each y.

    Attributes:
        parameters: The setting whose matrix is varied.
        x: The letter of the payoff that varies across: R, S, T or P.
        y: The letter of the payoff that varies upward.
    """

    parameters: Parameters
    x: str
    y: str
    x_range: Span
    y_range: Span
    _classes_by_cells: dict[int, Array] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def read(
        cls, parameters: Parameters, x: str, y: str, x_range: Span | None, y_range: Span | None
    ) -> "Plane":
        """Return the plane that a user asks for, or raise an error that names the bad argument.

        A range that is not given reaches half the payoffs' spread beyond them on either side.
        """
        if parameters.population:
            raise ValueError("population: a phase diagram varies payoff, so use that instead")
        with checks.prefix_errors("x and y"):
            x = checks.choice(x, LETTERS)
            y = checks.choice(y, LETTERS)
            if x == y:
                raise ValueError(f"must be different payoffs, not both {x}")
        scale = scale_of(parameters.payoff)
        default_range = (scale.lowest - scale.spread / 2, scale.lowest + 1.5 * scale.spread)
        x_range = _read_span("x_range", x_range or default_range)
        y_range = _read_span("y_range", y_range or default_range)
        return cls(parameters, x, y, x_range, y_range)

    def centres(self, cells: int) -> tuple[list[float], list[float]]:
        """Return the values of x and of y at which the cells are sampled, near their centres."""
        xs = _sample_points(self.x_range, cells, _X_IN_CELL)
        ys = _sample_points(self.y_range, cells, _Y_IN_CELL)
        return xs, ys

    def games(self, cells: int) -> list[list[PayoffMatrix]]:
        """Return the payoff matrix of each cell, with a row for each y."""
        payoffs = payoffs_by_letter(self.parameters.payoff)
        xs, ys = self.centres(cells)
        return [[PayoffMatrix(payoffs | {self.x: x, self.y: y}) for x in xs] for y in ys]

    def game_classes(self, cells: int) -> Array:
        """Return the name of each cell's class of game. It is kept, since a fine grid is slow."""
        if cells not in self._classes_by_cells:
            names = [[game.game_class for game in row] for row in self.games(cells)]
            self._classes_by_cells[cells] = np.array(names, object)
        return self._classes_by_cells[cells]

    def equilibria(self, games: list[list[PayoffMatrix]]) -> tuple[Array, Array]:
        """Return each game's c_eq by the flux equation, and whether c merely stays at its start."""
        by_switches: dict[Switches, tuple[float, bool]] = {}  # many games switch alike

        def solve(game: PayoffMatrix) -> tuple[float, bool]:
            coefficients = switches(game, self.parameters.beta)
            if coefficients not in by_switches:
                mean_field = MeanField.of(replace(self.parameters, payoff=game))
                is_conserved = mean_field.fixed_points()[0].stability == "neutral"
                by_switches[coefficients] = (mean_field.equilibrium(), is_conserved)
            return by_switches[coefficients]

        solved = np.array([[solve(game) for game in row] for row in games])
        c_eq, is_conserved = np.moveaxis(solved, -1, 0)
        return c_eq, is_conserved

    def predictions(self, games: list[list[PayoffMatrix]], steps: int, workers: int) -> Array:
        """Return each game's predicted second-half mean, or NaN, using `workers` threads.

        On a network, where nothing is predicted, the reference takes its place.
        """
        is_on_a_network = _deterministic.is_on_a_network(self.parameters)

        def solve(game: PayoffMatrix) -> float | None:
            prediction = predict(replace(self.parameters, payoff=game), Window.second_half(steps))
            return c_eq_or_reference(prediction) if is_on_a_network else prediction.c_eq

        all_games = [game for row in games for game in row]
        pool = ThreadPoolExecutor(workers)
        try:
            results = pool.map(solve, all_games)
            counted = with_progress(results, "solving", len(all_games), "games", shown=None)
            return np.array(list(counted), float).reshape(len(games), -1)
        finally:  # unlike a `with` block, this lets Ctrl-C through without finishing the games
            pool.shutdown(wait=False, cancel_futures=True)

    def has_theory(self) -> bool:
        """Return whether some method covers these players. A class's methods are tried out."""
        if obstacle(self.parameters):
            return False
        if has_own_methods(self.parameters):
            return not isinstance(_flow.trajectory(self.parameters, Window.second_half(1)), str)
        return True

    def needs_numerical_solution(self) -> bool:
        """Return whether `equilibria` is not exact all over the plane, so `predictions` is due."""
        parameters = self.parameters
        return parameters.version == "stochastic" or not _deterministic.is_exact(parameters)


def _sample_points(span: Span, cells: int, place_in_cell: float) -> list[float]:
    """Return one value in each of so many equal cells, rounded to 12 significant digits."""
    low, high = span
    points = low + (high - low) * (np.arange(cells) + place_in_cell) / cells
    return [float(f"{point:.12g}") for point in points]


def _read_span(name: str, span: Span) -> Span:
    """Return a user's range as two rising finite numbers, or raise an error under `name`."""
    with checks.prefix_errors(name):
        low, high = map(checks.number, span)
        if not (low < high and np.isfinite(high - low)):
            raise ValueError(f"must rise between two finite numbers, not from {low:g} to {high:g}")
    return low, high
