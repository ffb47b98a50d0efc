"""Checks that runs of the setting's own size would follow the mean-field equation.

The equation is for countless players. Among N, chance can carry a run over a divide, off a saddle,
or to the extinction of a state. So the same turns are played here as a random process of N
players, many times over, by midpoint tau-leaping: in each short leap, every kind of turn happens a
Poisson number of times, at the rate that it has halfway through the leap. Within a shuffled step
each player acts exactly once, so there the actors are drawn from those who are yet to act.
"""

import math
from itertools import count

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.population import exact, head_counts
from fort_mesa._definitions.window import Window
from fort_mesa.theory._solution import LONG_RUN
from fort_mesa.theory._turn_rates import TurnRates

_RUNS = 64
_MOST_LEAPS = 3000
_MOST_LEAVING = 0.25  # of a state's players, in one leap
_LONGEST_MOVE = 0.015  # of a share in one leap, which is how far a run can overshoot a threshold
_FIRST_LOOK = 16  # steps, after which the runs' spread is measured at doubling times
_STEADY_SPREAD = 1.2  # the most that it may have grown. A random walk's grows by √2
_SETTLED = 0.005  # the equation's distance from where it ends
_ALLOWED_GAP = 0.015  # between the runs' mean and the equation, besides three standard errors
_WIDEST_SPREAD = 0.1  # of the runs' results, besides what N coin tosses give


def runs_follow(
    parameters: Parameters, rates: TurnRates, path: Array, window: Window | None
) -> bool:
    """Return whether noisy runs of `n_agents` players give the equation's mean over the window.

    Args:
        parameters: The setting.
        rates: The rates of its turns.
        path: The equation's shares at the start and after each step, until they rest.
        window: The steps that are averaged, or None if the limit is asked for.
    """
    runs = _NoisyRuns(parameters, rates)
    unsettled = np.flatnonzero(abs(path - path[-1]).max(axis=1) > _SETTLED)
    settling_time = int(unsettled.max(initial=0)) + 1
    # An escape from a steady state would show among so many runs in a part of their length.
    enough = max(2 * settling_time, window.steps / 8 if window else 0)
    window = window or LONG_RUN
    played = window.cut_short(runs.play(window.steps, enough))

    times = np.unique(np.linspace(played.first, played.steps, 200).round())
    predicted = np.interp(times, np.arange(len(path)), path @ rates.c).mean()
    results = _without_fair_luck(*runs.means_at(times))
    spread = results.std(ddof=1)
    is_near = abs(results.mean() - predicted) < _ALLOWED_GAP + 3 * spread / math.sqrt(_RUNS)
    return bool(is_near and spread < _WIDEST_SPREAD + 0.5 / math.sqrt(parameters.n_agents))


def _without_fair_luck(results: Array, luck: Array) -> Array:
    """Return the runs' results less the part that their luck explains, as control variates.

    Each kind of luck is 0 on average, so the mean is kept. Where c only wanders, as among voters
    who copy at random, nothing is left of the spread, and the equation's value is the runs' mean.
    """
    slopes = np.linalg.lstsq(luck - luck.mean(axis=0), results - results.mean(), rcond=None)[0]
    return np.asarray(results - luck @ slopes)


class _NoisyRuns:
    """Plays many runs side by side, as counts of the players in each state."""

    def __init__(self, parameters: Parameters, rates: TurnRates) -> None:
        self._rates = rates
        self._n = parameters.n_agents
        self._is_shuffled = parameters.activation == "random"
        self._generator = np.random.default_rng(0)
        self._counts = self._draw_start(parameters)
        self._c = rates.c
        self._waiting = self._counts / self._n  # the shares among those yet to act in this step
        self._skew = np.zeros_like(self._counts)  # the part of those that is due to their order
        self._times = [0.0]
        self._mean_c = [self._counts @ self._c / self._n]
        # Luck is mean c beyond what was expected. Its kinds are that of the turns' outcomes, the
        # same by how early in a shuffled step it came, and that of the order of the actors.
        self._luck = [np.outer(self._mean_c[0] - self._mean_c[0].mean(), [1, 0, 0])]

    def play(self, steps: int, enough: float) -> int:
        """Play the runs, and return for how many steps they stand.

        That is fewer than `steps` if their spread is steady after `enough`, or the leaps run out.
        """
        next_look = _FIRST_LOOK
        last_spread = 0.0
        for leaps in count():
            now = self._times[-1]
            if now >= steps:
                break
            if leaps >= _MOST_LEAPS and now >= 1:
                return int(now)
            if now >= next_look:
                spread = self._counts.std(axis=0).sum()
                if now >= enough and spread <= _STEADY_SPREAD * last_spread:
                    return int(now)
                last_spread = spread
                next_look = 2 * int(now)
            self._leap(until=steps)
        return steps

    def means_at(self, times: Array) -> tuple[Array, Array]:
        """Return each run's mean c and its luck, averaged over these times."""
        places = np.interp(times, self._times, np.arange(len(self._times)))
        below = places.astype(int)
        above = np.minimum(below + 1, len(self._times) - 1)
        weight = places - below
        mean_c, luck = (
            ((1 - weight) * series[below].T + weight * series[above].T).mean(axis=-1).T
            for series in (np.array(self._mean_c), np.array(self._luck))
        )
        return mean_c, luck

    def _leap(self, until: float) -> None:
        """Advance all runs by one leap, and note where they are."""
        rates = self._rates
        now = self._times[-1]
        shares = self._counts / self._n
        if not self._is_shuffled or now % 1 == 0:
            self._waiting = shares
            self._skew = np.zeros_like(shares)
        everyone = np.ones_like(shares)
        chances = rates.of_turns(shares, everyone)
        actors_state = rates.turns.picks[:, 0]
        turn_rates = chances * np.maximum(self._waiting, 0)[:, actors_state]
        velocity = turn_rates @ rates.turns.change
        # The last few to act are a poor sample, and would shorten every leap for no gain.
        usual_rates = chances * np.maximum(self._waiting - self._skew, 0)[:, actors_state]
        length = min(self._longest_leap(usual_rates, shares), until - now)
        is_within_a_step = self._is_shuffled and (length < 1 or now % 1 > 0)
        left = 1 - now % 1 if is_within_a_step else 0.0
        if is_within_a_step:  # equal leaps to its end
            length = left / math.ceil(left / length)
        elif self._is_shuffled:  # so slow that the order of turns makes no difference
            length = math.floor(length)

        halfway = shares + length / 2 * velocity
        if is_within_a_step:
            change = length * rates.change_of_waiting(turn_rates, shares, self._waiting)
            actors, extra_actors = self._draw_actors(change, length, left)
            chances = rates.of_turns(halfway, everyone)
            expected = chances * actors[:, actors_state]
            extra = chances * extra_actors[:, actors_state]
            turns = self._draw_turns(actors, chances)
        else:
            expected = self._n * length * rates.of_turns(halfway, halfway)
            extra = np.zeros_like(expected)
            turns = self._generator.poisson(expected)
        turns = self._possible(turns)
        self._counts = self._counts + turns @ rates.turns.change

        gain = rates.turns.change @ self._c / self._n
        surprise = (turns - expected) @ gain
        luck = np.column_stack([surprise, left * surprise, left * (extra @ gain)])
        self._luck.append(self._luck[-1] + luck)
        self._mean_c.append(self._counts @ self._c / self._n)
        self._times.append(round(now + length, 9))  # so that a step's end is a whole number

    def _draw_actors(self, change: Array, length: float, left: float) -> tuple[Array, Array]:
        """Return how many of each state act in a leap, and how many more than expected that is.

        Args:
            change: How the leap's turns change the shares among those who are yet to act.
            length: The length of the leap.
            left: What is left of the step before it.
        """
        waiting = self._n * left * np.maximum(self._waiting + change / 2, 0)
        whole = (waiting + self._generator.random(waiting.shape)).astype(int)
        actors = self._generator.binomial(whole, length / left)
        extra = actors - waiting * length / left
        if length < left:
            skew = -extra / (self._n * (left - length))
            self._waiting = self._waiting + change + skew
            self._skew = self._skew + skew
        return actors, extra

    def _draw_turns(self, actors: Array, chances: Array) -> Array:
        """Return how often each turn happens, if each actor takes one or changes nothing."""
        actors_state = self._rates.turns.picks[:, 0]
        turns = np.zeros(chances.shape, int)
        for state in np.flatnonzero(actors.any(axis=0)):
            is_its_turn = actors_state == state
            own = chances[:, is_its_turn]
            if own.shape[1] == 1:  # the same, and much quicker
                turns[:, is_its_turn] = self._generator.binomial(actors[:, [state]], own.clip(0, 1))
                continue
            own = own / np.maximum(own.sum(axis=1, keepdims=True), 1)  # rough ones can exceed 1
            with_no_change = np.column_stack([own, np.zeros(_RUNS)])  # the last gets the rest
            drawn = self._generator.multinomial(actors[:, state], with_no_change)
            turns[:, is_its_turn] = drawn[:, :-1]
        return turns

    def _longest_leap(self, turn_rates: Array, shares: Array) -> float:
        """Return the time in which no state loses many of its players, and no share moves far."""
        leaving = turn_rates @ np.maximum(-self._rates.turns.change, 0)
        velocity = turn_rates @ self._rates.turns.change
        present = np.maximum(shares, self._waiting - self._skew)
        most_leaving = (leaving / np.maximum(present, 1 / self._n)).max()
        longest_move = max(_LONGEST_MOVE, 1 / self._n)
        slowness = max(most_leaving / _MOST_LEAVING, abs(velocity).max() / longest_move)
        return float(1 / slowness) if slowness else math.inf

    def _possible(self, turns: Array) -> Array:
        """Return the numbers of turns, cut down where they would take more players than exist."""
        taken = np.maximum(-self._rates.turns.change, 0)
        wanted = turns @ taken
        if (wanted <= self._counts).all():
            return turns
        available = np.minimum(self._counts / np.maximum(wanted, 1), 1)
        share = np.where(taken > 0, available[:, None], 1).min(axis=2)
        return np.asarray(np.floor(turns * share + 1e-9))

    def _draw_start(self, parameters: Parameters) -> Array:
        """Return each run's counts at the start, with the values of c dealt out as in a model."""
        sandbox = self._rates.sandbox
        generator = self._generator
        counts = np.zeros((_RUNS, len(sandbox.states)))
        sizes = head_counts([group.share for group in parameters.groups], self._n)
        undealt = None  # in each run, how often each c is left for the groups that take what comes
        for group, size in zip(parameters.groups, sizes, strict=True):
            start = parameters.start_of(group)
            assert start is not None  # the equation has refused any other
            c_values, c_shares = start
            dealt = np.full((_RUNS, 1), size)
            if len(c_values) > 1:
                if undealt is None:
                    # From the highest c down, since that wins a tie in a model.
                    in_all = head_counts([exact(each) for each in c_shares[::-1].tolist()], self._n)
                    undealt = np.tile(in_all[::-1], (_RUNS, 1))
                dealt = np.array([generator.multivariate_hypergeometric(u, size) for u in undealt])
                undealt -= dealt
            for c, players in zip(c_values.tolist(), dealt.T, strict=True):
                states = sandbox.starts(group, c)
                chances = np.array(list(states.values()))
                counts[:, list(states)] += generator.multinomial(players, chances / chances.sum())
        return counts
