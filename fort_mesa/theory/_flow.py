"""The mean-field equation of any class with few states, derived from its own methods."""

import contextlib
import math
import threading
import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import player_class
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._outcomes.branching import NoTheory
from fort_mesa._outcomes.well_mixed import Turn, WellMixedSandbox
from fort_mesa._user_code.fingerprint import fingerprint
from fort_mesa.theory._mean_field import FixedPoint

_Result = TypeVar("_Result")
ALONE = threading.RLock()  # users' methods run here, and LSODA is not thread-safe everywhere
_MOST_PATHS = 200_000  # some seconds
_CELLS = 2048  # of the mean c, between which a turn's chances are interpolated
_MOST_JOLTS = 4
_AT_REST = 1e-10
_SAME = 2e-4  # two shares that count as one
_FOR_EVER = np.concatenate([[0], np.geomspace(1e-2, 1e6, 161)])


class _NewStatesError(Exception):
    """A turn has led to a state that the equation lacked."""


class _Terms(NamedTuple):
    """The turns that change anything, as arrays."""

    picks: (
        Array  # a row of states for each turn, the actor's first, filled up with one past the last
    )
    chance: Array
    change: Array  # turns × states
    others: Array  # a row for each change to another than the actor: its turn, from, and to


class Flow:
    """`x` is the share of each state, and `waiting` that among those yet to act in a step."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._crowd = WellMixedSandbox(parameters, is_countless=True, most_paths=_MOST_PATHS)
        self._terms: dict[int, _Terms] = {}
        self._size = 0

    @property
    def c(self) -> Array:
        return np.array([each.c for each in self._crowd.states])

    @property
    def _tolerance(self) -> float:
        return 1e-4 if self._crowd.needs_counts and self._size > 2 else 1e-7  # each try is slow

    def start(self, share_of_c: float | None = None) -> Array:
        """The parameters' own, or one with this share of cooperators."""
        found: list[tuple[int, float]] = []
        for group in self._parameters.groups:
            start = self._parameters.start_of(group)
            if share_of_c is not None and group.player_class.initial_c is None:
                start = np.array([0.0, 1.0]), np.array([1 - share_of_c, share_of_c])
            if start is None:
                raise NoTheory("starts with any c from 0 to 1, which are too many states")
            for c, share in zip(*(each.tolist() for each in start), strict=True):
                states = self._crowd.starts(group, c).items()
                found += [(state, float(group.share) * share * chance) for state, chance in states]
        x = np.zeros(len(self._crowd.states))
        for state, share in found:
            x[state] += share
        return x

    def course(self, x: Array, steps: int) -> Array:
        """The shares at the start and after each step. It ends early where they come to rest."""
        found = [x]
        while len(found) <= steps and self._parameters.activation == "random":
            found.append(self._shuffled_step(last := found[-1]))
            if (moved := abs(found[-1] - last).sum()) < _AT_REST:
                return np.array(found)
            # Once the order of turns makes no difference, the smooth equation is far quicker.
            if (
                len(found) % 4 == 0
                and abs(self._smooth(last, [0, 1])[1] - found[-1]).sum() < 0.005 * moved + 1e-7
            ):
                break
        if len(found) <= steps:
            found += list(self._smooth(found[-1], np.arange(steps - len(found) + 2))[1:])
        return np.array(found)

    def smooth_mean(self, x: Array, first: int, last: int) -> float:
        return float((self._smooth(x, [0, *np.linspace(first, last, 9)])[1:] @ self.c).mean())

    def nudged(self, x: Array, size: float) -> Array:
        """With so many standard deviations of a move more cooperation."""
        spread = math.sqrt(max(x @ self.c**2 - (x @ self.c) ** 2, 0.0))
        tilted = x * (1 + size * (self.c - x @ self.c) / spread).clip(0) if spread else x
        return np.asarray(tilted / tilted.sum())

    def jolted(self, x: Array, size: float) -> list[Array]:
        """With a little more, in turn, of each state that shares its c with another."""
        c = self.c.tolist()
        hidden = [k for k in np.argsort(-x) if x[k] > _SAME and c.count(c[k]) > 1][:_MOST_JOLTS]
        more = (x + size * math.sqrt(x[k] * (1 - x[k])) * (np.arange(len(x)) == k) for k in hidden)
        return [each / each.sum() for each in more]

    def fixed_points(self) -> list[FixedPoint]:
        """From where many starts lead. Where two part, a bisection finds what divides them."""
        starts = [1e-3, *(np.arange(12) + 0.47) / 12, 1 - 1e-3]
        limits = [self._limit(each) for each in starts]
        if np.allclose(limits, [self.start(each) @ self.c for each in starts], atol=_SAME / 10):
            return [FixedPoint(float(self.start() @ self.c), "neutral")]
        parted = [
            k for k, (low, high) in enumerate(pairwise(limits)) if abs(high - low) > 10 * _SAME
        ]
        if len(parted) > len(starts) / 2:
            raise NoTheory(
                "comes to rest wherever its start decides, so it has no few fixed points"
            )
        stable = [0, *(k + 1 for k in parted)]
        for k in stable:
            for x in self.jolted(self.start(starts[k]), 1e-3):
                if abs(self._smooth(x, _FOR_EVER)[-1] @ self.c - limits[k]) > 0.02:
                    raise NoTheory("has fixed points that depend on more than the share of C")
        points = [FixedPoint(limits[k], "stable") for k in stable]
        points += [FixedPoint(self._divide(*starts[k : k + 2]), "unstable") for k in parted]
        for end, near in ((0.0, limits[0]), (1.0, limits[-1])):
            if abs((c := self._limit(end)) - near) > 10 * _SAME:
                points.append(FixedPoint(c, "unstable"))
        return sorted(FixedPoint(round(c, 6) + 0.0, stability) for c, stability in points)

    def speeds(self, share_of_c: float) -> tuple[Array, Array]:
        """The mean c along the way from this start, and its change in a step."""
        times = np.concatenate([[0], np.geomspace(1e-3, 1e5, 600)])
        way = self._smooth(self.start(share_of_c), times)
        return way @ self.c, np.array([self._velocity(x, x)[0] @ self.c for x in way])

    def _limit(self, share_of_c: float) -> float:
        x = self._smooth(self.start(share_of_c), _FOR_EVER)[-1]
        if self._parameters.activation == "random" and self._velocity(x, x)[1].any():
            x = self.course(x, 200)[-1]  # the order of turns can shift it
        return float(np.clip(x @ self.c, 0, 1))

    def _divide(self, low: float, high: float) -> float:
        below, above = self._limit(low), self._limit(high)
        for _ in range(22):
            limit = self._limit(middle := (low + high) / 2)
            low, high = (middle, high) if abs(limit - below) < abs(limit - above) else (low, middle)
        way = self._smooth(self.start(low), _FOR_EVER)
        between = way[abs(way @ self.c - below) > 10 * _SAME]
        speeds = np.array([abs(self._velocity(x, x)[0]).sum() for x in between])
        leaving = max(np.flatnonzero(np.diff(speeds) > 0), default=0)  # it slows again at its limit
        return float(between[speeds[: leaving + 1].argmin()] @ self.c)

    def _smooth(self, x: Array, times: Any) -> Array:
        return _integrated(lambda x: self._velocity(x, x)[0], x, times, self._tolerance)

    def _shuffled_step(self, x: Array) -> Array:
        def velocity(both: Array) -> Array:
            return np.concatenate(self._velocity(both[: len(x)], both[len(x) :]))

        return _integrated(velocity, np.concatenate([x, x]), [0, 1], self._tolerance)[1, : len(x)]

    def _velocity(self, x: Array, waiting: Array) -> tuple[Array, Array]:
        """That of all, and that of the waiting, whom others' turns change too."""
        x, waiting = x.clip(0), waiting.clip(0)
        of_all, of_waiting, shares = np.zeros(len(x)), np.zeros(len(x)), np.append(x / x.sum(), 1)
        for weight, (picks, chance, change, others) in self._terms_at(shares[:-1]):
            rate = weight * chance * waiting[picks[:, 0]] * shares[picks[:, 1:]].prod(axis=1)
            of_all += rate @ change
            if len(others):
                turn, before, after = others.T
                moving = rate[turn] * waiting[before] / np.maximum(x[before], 1e-300)
                of_waiting += np.bincount(after, moving, len(x)) - np.bincount(
                    before, moving, len(x)
                )
        return of_all, of_waiting

    def _terms_at(self, x: Array) -> Iterator[tuple[float, _Terms]]:
        crowd, c = self._crowd, self.c[: len(x)]
        if self._size != len(x):
            self._terms, self._size = {}, len(x)
        if crowd.needs_counts and sorted(c) != [0, 1]:  # otherwise the mean c gives the counts
            yield 1.0, self._listed(x, None)
            return
        if not crowd.reads_mean and not crowd.needs_counts:
            yield 1.0, self._at_mark(0, 1, x)
            return
        marks = crowd.n if crowd.needs_counts else _CELLS
        place = min(round(float(x @ c), 14), 1) * marks
        width = max(8 * marks // _CELLS, 1) if crowd.needs_counts else 1
        low = int(place) // width * width
        high = min(low + width, marks)
        while low < place and high - low > 1:  # a threshold is located to one player
            if _are_alike(*(self._at_mark(each, marks, x) for each in (low, high))):
                break
            middle = (low + high) // 2
            low, high = (low, middle) if place < middle else (middle, high)
        part = (place - low) / max(high - low, 1)
        yield 1 - part, self._at_mark(low, marks, x)
        if part:
            yield part, self._at_mark(high, marks, x)

    def _at_mark(self, mark: int, marks: int, x: Array) -> _Terms:
        if mark not in self._terms:
            shares = abs(1 - self.c[: len(x)] - mark / marks) if self._crowd.needs_counts else x
            self._terms[mark] = self._listed(shares, mark / marks)
        return self._terms[mark]

    def _listed(self, x: Array, mean_c: float | None) -> _Terms:
        crowd = self._crowd
        before = crowd.reads_mean, crowd.needs_counts
        turns = crowd.outcomes((x * crowd.n).tolist(), mean_c)
        if len(crowd.states) != len(x) or before != (crowd.reads_mean, crowd.needs_counts):
            self._terms = {}
            raise _NewStatesError
        return _as_terms(turns, len(x))


def _are_alike(one: _Terms, other: _Terms) -> bool:
    same_turns = np.array_equal(one.picks, other.picks) and np.array_equal(one.change, other.change)
    return same_turns and np.allclose(one.chance, other.chance, atol=0.05)


def _as_terms(turns: dict[Turn, float], size: int) -> _Terms:
    picks = np.full((len(turns), max((len(each.picks) for each in turns), default=1)), size)
    change, others = np.zeros((len(turns), size)), []
    for k, turn in enumerate(turns):
        picks[k, : len(turn.picks)] = turn.picks
        for before, after in turn.changes:
            change[k, before] -= 1
            change[k, after] += 1
        others += [(k, *each) for each in turn.changes[1:]]
    return _Terms(picks, np.array(list(turns.values())), change, np.array(others))


def _integrated(
    velocity: Callable[[Array], Array], x: Array, times: Any, tolerance: float
) -> Array:
    raised: list[BaseException] = []

    def guarded(x: Array, _: float) -> Array:
        """An exception must not pass through the solver's Fortran."""
        try:
            return np.zeros(len(x)) if raised else velocity(x)
        except BaseException as error:
            raised.append(error)
            return np.zeros(len(x))

    with warnings.catch_warnings(action="ignore", category=ODEintWarning):
        way, report = odeint(
            guarded, x, times, rtol=tolerance, atol=tolerance / 1e3, mxstep=5000, full_output=True
        )
    if raised:
        raise raised[0]
    if "successful" not in report["message"]:
        raise NoTheory("never comes to rest, or changes too abruptly to be followed")
    return np.asarray(way.clip(0))


class Course(NamedTuple):
    mean_c: Array  # at the start and after each step, until it comes to rest
    c: Array  # of each state
    last: Array  # the share of each at the end
    splits: bool  # whether the luck of the first games tips the result


def course(parameters: Parameters, steps: int) -> Course | str:
    """Or why there is none."""
    return _remembered(parameters, _code_of(parameters), steps)  # type: ignore[no-any-return]


def fixed_points(parameters: Parameters) -> list[FixedPoint] | str:
    return _remembered(parameters, _code_of(parameters), None)  # type: ignore[no-any-return]


def speeds(parameters: Parameters, starts: list[float]) -> list[tuple[Array, Array]] | str:
    return derived(
        parameters, lambda: _solve(parameters, lambda flow: list(map(flow.speeds, starts)))
    )


def derived(parameters: Parameters, work: Callable[[], _Result]) -> _Result | str:
    """The result of work on the classes' methods, or why there is none."""
    try:
        with ALONE:
            return work()
    except NoTheory as reason:
        own = [each for each in parameters.classes if not player_class.is_papers_player(each)]
        return f"{' or '.join(each.__name__ for each in own) or 'The player'} {reason}."


def _code_of(parameters: Parameters) -> tuple[object, ...]:
    return tuple(
        (fingerprint(c), *player_class.own_parameters(c).values()) for c in parameters.classes
    )


@lru_cache(maxsize=256)
def _remembered(parameters: Parameters, code: object, steps: int | None) -> Any:
    def run(flow: Flow) -> Course:
        assert steps is not None
        x, half = flow.start(), (steps + 1) // 2
        way = flow.course(x, steps)
        nudge = 1 / math.sqrt(max(parameters.n_agents, 1000))
        starts = [flow.nudged(x, -nudge), flow.nudged(x, nudge), *flow.jolted(x, nudge)]
        splits = bool(np.ptp([flow.smooth_mean(each, half, steps) for each in starts]) > 0.25)
        return Course((way @ flow.c).clip(0, 1), flow.c, way[-1] / way[-1].sum(), splits)

    return derived(parameters, lambda: _solve(parameters, run if steps else Flow.fixed_points))


def _solve(parameters: Parameters, solve: Callable[[Flow], _Result]) -> _Result:
    flow = Flow(parameters)
    while True:  # begin again whenever new states turn up
        with contextlib.suppress(_NewStatesError):
            return solve(flow)
