"""Hypothesis writes methods. Compiled, in Python and without the keyword, they must do the same."""

import os
import re
from unittest import mock

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from fort_mesa import FortModel
from fort_mesa._mesa.scheduler import Scheduler
from tests.players import everything_about, load
from tests.reference import stepped

LEAVES = {
    "bool": [
        "True",
        "self.flag",
        "other.flag",
        "(other is self)",
        "(other.mood is Mood.SORE)",
        "(self.word == other.word)",
        "self.choose_move()",
    ],
    "int": [
        "0",
        "-3",
        "7",
        "self.count",
        "self.model.steps",
        "self.memory.count(1)",
        "len(other.memory)",
        "k",
        "len(other.neighbors)",
        "self.random.randint(-2, 5)",
    ],
    "float": [
        *("0.1", "-2.5", "1e-3", "x", "self.level", "other.level", "other.c", "self.payoff.T"),
        *("self.random.gauss(0, 3)", "other.total_payoff()", "self.model.cooperation"),
        *("self.model.stock", "WORTH[self.word]", "other.mood.value", "sum(other.table[1])"),
    ],
}
# B, I and F stand for a bool, an int and a float, and N for any of them.
FORMS = {
    "bool": ["(N < N)", "(N <= N != N)", "(not N)", "(B and B)", "(B or B)", "(B ^ B)", "bool(N)"],
    "int": [
        *("(I + B)", "(I - I)", "(I * I % 97)", "(I // 3)", "(I % -4)", "(-B)", "(~I)", "(I & I)"),
        *("(I >> 1)", "round(F % 9)", "math.floor(F % -9)", "(I or I)", "max(I, I)", "abs(I)"),
        *("sum(B for other in self.neighbors)", "(I if B else I)", "(I, I, I)[I % 3]"),
    ],
    "float": [
        *("(F + N)", "(N - F)", "(F * N)", "(N / 7)", "(N / (abs(F) + 0.5))", "(F // 0.7)"),
        *("(F % -1.3)", "(F ** 2)", "(abs(F) ** 0.5)", "(2.0 ** -(I % 5))", "float(2 ** -(I % 3))"),
        *("math.exp(min(F, 5.0))", "math.log(abs(F) + 1, 3)", "math.tanh(F)", "math.sin(F)"),
        *("float(N)", "max(F, F)", "(F if B else F)", "(F and F)", "math.atan2(F, N)"),
        *("sum(F for other in self.neighbors)", "min(self.neighbors, key=lambda other: N).c"),
        *("max([F for other in self.neighbors if B], default=0.5)", "(F / (I % 41 - 40))"),
        *(
            "other.table[B][I % 3]",
            "max(self.memory, default=0) / 2",
            "self.random.sample(self.neighbors, 2)[B].c",
        ),
    ],
}
SIMPLE = ["x = F", "k = I % 50", "self.flag = B", "self.count = I % 1000", "self.play(other)"]
SIMPLE += ["self.level = math.atan(self.level + F)", "other.level = math.cos(F)"]
SIMPLE += [
    "other = self.choose_partner()",
    "x, k = k * 0.5, int(x % 5)",
    "self.c = abs(math.sin(F))",
]
SIMPLE += [
    "self.table[B][I % 3] = math.sin(F)",
    "other.table[0][B] += 0.5",
    "other.memory.append(I % 4)",
]
SIMPLE += ["self.word = 'up' if B else 'down'", "other.mood = self.random.choice(list(Mood))"]
SIMPLE += [
    "self.model.stock = math.atan(self.model.stock + F)",
    "self.random.shuffle(self.table[B])",
]
HEADERS = ["if B", "if N", "for k in range(I % 3)", "for other in self.neighbors"]
HEADERS += ["while self.random.random() < 0.5"]
JUMPS = ["if B: return", "if B: break", "if B: continue"]
KINDS = {"B": ["bool"], "I": ["int"], "F": ["float"], "N": list(FORMS)}
CLASS = """
from collections import deque
from tests.players import Mood
WORTH = dict(up=0.5, down=-2.0, still=0.0)

class Mine(Player{keyword}):
    level, count, flag, word = 0.25, 2, False, "still"

    def __init__(self, model):
        super().__init__(model)
        self.table = [[self.random.random() for _ in range(3)] for _ in range(2)]
        self.memory, self.mood, model.stock = deque(maxlen=3), Mood.CALM, 1.0

    def update(self, own_move, other_move):
        self.count += own_move - other_move

    def step(self):
        x, k, other = 0.5, 1, self.choose_partner()
{body}
        self.level = math.atan(self.level + x + k)
"""


def filled(form, random, depth):
    def expression(letter):
        kind = random.choice(KINDS[letter])
        forms = FORMS if depth and random.random() < 0.7 else LEAVES
        return filled(random.choice(forms[kind]), random, depth - 1)

    return re.sub(r"(?<![\w.])[BIFN]\b", lambda found: expression(found[0]), form)


def statements(random, count, depth=2, in_loop=False):
    for _ in range(count):
        if depth and random.random() < 0.3:
            header = random.choice(HEADERS)
            yield filled(header, random, 1) + ":"
            for part in ("body", "else")[: 1 + (header.startswith("if") and random.random() < 0.5)]:
                yield from ["else:"] * (part == "else")
                inner = statements(random, 2, depth - 1, in_loop or not header.startswith("if"))
                yield from (f"    {line}" for line in inner)
        else:
            jumps = JUMPS if in_loop else JUMPS[:1] * (depth < 2)
            yield filled(random.choice(SIMPLE + jumps), random, 2)


def outcome(cls, engine):
    model = FortModel(
        9, network="moore", version="stochastic", agent_class=cls, engine=engine, rng=1
    )
    try:
        return everything_about(stepped(model, 3)), model.stock
    except (ArithmeticError, ValueError) as error:
        return type(error)


@settings(max_examples=int(os.environ.get("FORT_MESA_METHODS", 4)), phases=[Phase.generate])
@given(random=st.randoms(use_true_random=True))
@pytest.mark.exhaustive
def test_all_three_ways_agree(tmp_path_factory, random):
    body = "\n".join(" " * 8 + line for line in statements(random, 9))
    cls, plain = (
        load(tmp_path_factory.getbasetemp(), CLASS.format(body=body, keyword=keyword))
        for keyword in (", compiled=True", "")
    )
    assert outcome(cls, "compiled") == outcome(cls, "python"), body
    # For the sake of 0.1.0's seeds, plain classes order undealt partners and round the mean c in
    # their own way. With that switched off, nothing else may differ.
    with mock.patch.object(Scheduler, "has_compiled_classes", return_value=True):
        assert outcome(plain, "python") == outcome(cls, "python"), body
