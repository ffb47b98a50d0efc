"""NumPy's functions, slices, `sorted` and tallies give the run that Python gives."""

import math

import numpy as np
import pytest

from fort_mesa import FortModel
from fort_mesa._engine.compiler import list_algorithms
from tests.players import load
from tests.reference import stepped

pytestmark = [
    pytest.mark.xdist_group("spellings"),
    pytest.mark.filterwarnings("ignore::RuntimeWarning"),  # NumPy's, in Python
]
ENGINES = ("compiled", "python")
SOURCE = """
def ratio(a, b):
    return a / b

class Mine(Player, compiled=True):
    trace, failure = 0, 0

    def __init__(self, model):
        super().__init__(model)
        self.recent, self.exact, self.close = [0, 1, 2, 3, 4], [0.0] * 15, [0.0] * 3

    def step(self):
        self.c = np.clip(self.random.gauss(0.5, 1), 0, 1)
        low, high = self.random.randint(-7, 7), self.random.randint(-7, 7)
        stride = self.random.choice((-2, -1, 1, 3))
        self.recent = self.recent[1:] + [self.random.randrange(4)]
        for item in self.recent[low:high:stride] + self.recent[::stride]:
            self.trace = (self.trace * 7 + item + 1) % 1000003
        ranked = sorted(self.neighbors, key=lambda o: (o.recent[4] // 2, o.c), reverse=low > 0)
        for other in ranked:
            self.trace = (self.trace * 7 + other.recent[3]) % 1000003
        self.model.counts[np.argmax(self.recent)] += 1
        self.model.table[low > 0][high > 0] += self.model.counts[-1] / 2

        terms = [self.random.random() for _ in range(self.random.randrange(300))]
        huge, zero = np.exp(1000 + self.c), np.exp(-1000)
        self.exact = [
            np.mean(terms), np.sum(self.recent), np.mean(terms[:0]), 1 / (1 + huge),
            np.log(zero), np.sqrt(self.c - 0.5), ratio(1.0, zero), (zero + 1e200) ** 2, 1 % zero,
            np.clip(self.c, math.nan, 1), np.clip(low, 2, -2), np.clip(low, None, 0.5),
            np.argmax([1, math.nan, huge, math.nan]), bool(huge > 1) + (low > 0), 1 // zero,
        ]
        self.close = [np.exp(self.c), np.log(1 + self.c), np.tanh(low)]
        if self.failure:
            self.trace = np.argmax(terms[: self.failure - 1])
            self.c = ratio(1.0, float(zero)) if self.failure == 2 else sorted([huge - huge])[0]
"""


@pytest.fixture(scope="module")
def speller(tmp_path_factory):
    return load(tmp_path_factory.mktemp("spellings"), SOURCE)


class Tallying(FortModel):
    def __init__(self, cls, **given):
        self.counts, self.table = [0] * 5, [[0, 0], [0, 0]]
        super().__init__(12, agent_class=cls, rng=1, **given)


@pytest.mark.exhaustive
def test_the_run_is_pythons(speller):
    compiled, python = (Tallying(speller, engine=engine) for engine in ENGINES)
    counts = compiled.counts
    for step in range(1, 21):
        compiled.step()
        python.step()
        assert compiled.counts is counts
        assert sum(counts) == 12 * step
        assert (counts, compiled.table) == (python.counts, python.table)
        for name in ("c", "trace", "recent", "exact"):
            np.testing.assert_array_equal(compiled.agents.get(name), python.agents.get(name))
        np.testing.assert_allclose(compiled.agents.get("close"), python.agents.get("close"), 1e-15)
    assert {type(count) for count in counts} == {int}
    compiled.counts = [0] * 5
    assert sum(stepped(compiled, 1).counts) == 12


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("failure", "error", "message"),
    [(1, ValueError, "empty"), (2, ZeroDivisionError, "by zero"), (3, ValueError, "order NaN")],
)
def test_what_has_no_result_raises(speller, failure, error, message):
    with pytest.raises(error, match=message):
        Tallying(speller, agent_parameters={"failure": failure}).step()


@pytest.mark.parametrize("other_name", ["self.mine", "self.model.same", "self.shared"])
def test_a_tally_with_two_names_is_left_to_python(tmp_path, other_name):
    source = f"""
    class Mine(Player, compiled=True):
        shared = [0] * 5

        def __init__(self, model):
            super().__init__(model)
            self.mine = model.same = model.counts = Mine.shared

        def step(self):
            self.model.counts[0] += 1
            self.c = {other_name}[0] / 12
    """
    with pytest.warns(UserWarning, match="also kept as"):
        model = stepped(Tallying(load(tmp_path, source)), 1)
    assert max(model.agents.get("c")) == 1


def test_a_tally_whose_rows_are_one_list_is_refused(tmp_path):
    source = """
    class Mine(Player, compiled=True):
        def __init__(self, model):
            super().__init__(model)
            model.table = [[0, 0]] * 2

        def step(self):
            self.model.table[0][0] += 1
    """
    with pytest.raises(TypeError, match="one row in several places"):
        stepped(Tallying(load(tmp_path, source)), 1)


@pytest.mark.parametrize("length", [0, 1, 7, 8, 9, 127, 128, 129, 300, 1000, 20001])
def test_sums_are_rounded_as_numpys(length):
    for seed in range(5):
        terms = np.random.default_rng(seed).normal(size=length).tolist()
        assert list_algorithms.pairwise_sum(terms) == np.sum(terms)


@pytest.mark.parametrize("length", [0, 1, 2, 5, 64, 101])
def test_sorting_is_stable(length):
    keys = np.random.default_rng(length).choice([0, 1, math.inf], size=(length, 2))
    expected = sorted(range(length), key=lambda k: tuple(keys[k]))
    assert list_algorithms.sorted_positions(keys.ravel().tolist(), 2) == expected
