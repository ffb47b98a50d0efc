"""The Markov chain of a few players, derived from their own methods."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import binom

from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.player_class import fixed_start
from fort_mesa._definitions.population import head_counts
from fort_mesa._outcomes.branching import NoTheory
from fort_mesa._outcomes.graph import GraphSandbox
from fort_mesa._outcomes.well_mixed import WellMixedSandbox
from fort_mesa.theory import _deterministic
from fort_mesa.theory._elimination import Moves

_MOST_PATHS = 3_000_000  # a minute or two
_MOST_CONFIGURATIONS = 4096  # unless two states put them in a row
Configuration = tuple[int, ...]  # the state on each site, or the count of each state if well mixed


class Chain(NamedTuple):
    moves: Moves  # in one turn, between configurations numbered so that few moves go far
    start: dict[int, Decimal]
    cooperators: Callable[[int], dict[int, float]]  # the probability of each number of them


def derive(parameters: Parameters) -> Chain:
    is_web = _deterministic.is_on_a_network(parameters)
    box: Any = (
        GraphSandbox(parameters, _MOST_PATHS)
        if is_web
        else WellMixedSandbox(parameters, False, _MOST_PATHS)
    )
    start = _starts(parameters, box, is_web)
    found: dict[Configuration, dict[Configuration, float]] = {}
    pending = list(start)
    seen = set(pending)
    for each in pending:
        found[each] = box.outcomes(each) if is_web else _from_counts(box, each)
        pending += [to for to in found[each] if to not in seen]
        seen.update(found[each])
        _check_size(len(seen), box, is_web)

    def counts(each: Configuration) -> Sequence[int]:
        return np.bincount(each).tolist() if is_web else each

    def c_of(each: Configuration) -> list[tuple[float, int]]:
        return [(state.c, n) for state, n in zip(box.states, counts(each), strict=False) if n]

    order = sorted(found, key=lambda each: (sum(c * n for c, n in c_of(each)), each))
    number = {each: k for k, each in enumerate(order)}
    moves = {number[k]: {number[to]: Decimal(p) for to, p in found[k].items() if p} for k in order}
    arrivals = {number[each]: Decimal(p) for each, p in start.items()}
    return Chain(moves, arrivals, lambda k: _cooperators(c_of(order[k])))


def _check_size(size: int, box: Any, is_web: bool) -> None:
    is_too_many = (
        len(box.states) ** box.n > 4 * _MOST_CONFIGURATIONS if is_web and size > 256 else False
    )
    if is_too_many or (size > _MOST_CONFIGURATIONS and (is_web or len(box.states) > 2)):
        raise NoTheory(
            f"has {len(box.states)} states, so {box.n} players have too many configurations. "
            f"The limit is {_MOST_CONFIGURATIONS:,}, as for two states on 12 nodes"
        )


def _from_counts(crowd: WellMixedSandbox, counts: Configuration) -> dict[Configuration, float]:
    found: dict[Configuration, float] = defaultdict(float)
    for turn, chance in crowd.outcomes(counts).items():
        after = list(counts)
        for before, now in turn.changes:
            after = _with_more(_with_more(after, before, -1), now, 1)
        found[tuple(after)] += chance
    found.pop(counts, None)
    return found


def _with_more(counts: Sequence[int], state: int, more: int) -> list[int]:
    """Without zeros at the end, so that a state that is found later changes nothing."""
    found = [*counts, *[0] * (state + 1 - len(counts))]
    found[state] += more
    while found and not found[-1]:
        found.pop()
    return found


def _starts(parameters: Parameters, box: Any, is_web: bool) -> dict[Configuration, float]:
    """Deal out the first c's and the groups as a run does, one player after another."""
    n, given, groups = parameters.n_agents, parameters.initial_cooperation, parameters.groups
    if (
        parameters.version == "stochastic"
        and given is None
        and any(g.player_class.initial_c is None for g in groups)
    ):
        raise NoTheory("starts with any c from 0 to 1, which are too many states")
    is_shuffled = parameters.version == "deterministic" and not isinstance(given, tuple)
    first = given if isinstance(given, tuple) else [parameters.mean_start] * n
    known: dict[tuple[int, float], dict[int, float]] = {}
    sizes = tuple(head_counts([each.share for each in groups], n))
    dealt = {((), parameters.first_cooperators * is_shuffled, sizes): 1.0}
    for site in range(n):
        further: dict[Any, float] = defaultdict(float)
        for (so_far, cooperators, sizes), chance in dealt.items():
            as_c = cooperators / (n - site) if is_web else float(cooperators > 0)
            options = {1.0: as_c, 0.0: 1 - as_c} if is_shuffled else {first[site]: 1.0}
            for (c, p), (k, size) in product(options.items(), enumerate(sizes)):
                if p and size:
                    if (k, c) not in known:
                        fixed = fixed_start(groups[k].player_class)
                        known[k, c] = box.starts(groups[k], c if fixed is None else fixed)
                    left = (
                        cooperators - int(c * is_shuffled),
                        tuple(s - (j == k) for j, s in enumerate(sizes)),
                    )
                    for state, q in known[k, c].items():
                        after = (*so_far, state) if is_web else tuple(_with_more(so_far, state, 1))
                        further[after, *left] += chance * p * size / (n - site) * q
        _check_size(len(dealt := further), box, is_web)
    return {each: chance for (each, _, _), chance in dealt.items()}


def _cooperators(players: list[tuple[float, int]]) -> dict[int, float]:
    """Where c is a probability, it is the number who would play C."""
    found = np.ones(1)
    for c, count in players:
        if 0 < c < 1:
            found = np.convolve(found, binom.pmf(np.arange(count + 1), count, c))
    sure = sum(count for c, count in players if c == 1)
    return dict(enumerate(found.tolist(), sure))
