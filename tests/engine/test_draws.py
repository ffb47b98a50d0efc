from collections import Counter

import numba
import numpy as np
import pytest
from scipy import stats

from fort_mesa._definitions.neighbours import WELL_MIXED
from fort_mesa._engine import draws


def test_words_are_splitmix64s_reference_output():
    word = numba.njit(lambda key, k: draws.random_word(key, k // 4, k % 4))
    assert [word(np.uint64(1234567), k) for k in range(5)] == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
        4593380528125082431,
        16408922859458223821,
    ]


def dealt(n, shuffled, steps):
    keys = np.random.default_rng(1).bit_generator.random_raw(steps)
    order = np.empty(n * shuffled, np.uint32)
    return [draws.deal_step(key, n, order, *WELL_MIXED) for key in keys]


def test_random_activation_makes_every_order_equally_likely():
    orders = Counter(tuple(players[:, 0]) for players, _ in dealt(4, True, 12_000))
    assert all(sorted(order) == [0, 1, 2, 3] for order in orders)
    assert len(orders) == 24
    assert stats.chisquare(list(orders.values())).pvalue > 0.001


@pytest.mark.parametrize("shuffled", [False, True])
def test_every_pair_of_different_players_is_equally_likely(shuffled):
    pairs = Counter((i, j) for players, _ in dealt(5, shuffled, 4000) for i, j, _, _ in players)
    assert set(pairs) == {(i, j) for i in range(5) for j in range(5) if i != j}
    assert stats.chisquare(list(pairs.values())).pvalue > 0.001


def test_a_games_draws_are_uniform_and_uncorrelated():
    players, uniforms = dealt(50_000, False, 1)[0]
    columns = np.hstack([players / 50_000, uniforms]).T
    assert all(stats.kstest(column, "uniform").pvalue > 0.001 for column in columns)
    assert np.abs(np.corrcoef(columns) - np.eye(8)).max() < 0.02
