"""What cannot run as in Python is refused, with the line and what to write instead."""

import re
from pathlib import Path

import pytest

from fort_mesa import FortModel, Player, ensemble
from fort_mesa.rules import Fermi, ImitateBest
from tests.players import load, subclass
from tests.reference import stepped

CLASS = """
import numba
SCORES, LIMIT, LONG = [1, 2], 3, (1,) * 101
LOW, LINE, jitted = np.float64(0.1), np.poly1d([1, 2]), numba.njit(lambda: 1)

def forever(x):
    return forever(x)  # also here

class Mine(Player, compiled=True):
    level, count, flag = 0.5, 0, False

    def __init__(self, model):
        super().__init__(model)
        self.row, self.book, self.weights, self.history = [0, 1], dict(a=1), np.ones(2), []

    def step(self):
        other = self.choose_partner()
{}
"""


def with_step(folder, body):
    return load(folder, CLASS.format("\n".join(" " * 8 + line for line in body.split("\n"))))


@pytest.mark.parametrize(
    ("body", "advice"),
    [
        ("if other.c:\n    x = 1\nself.c = x  # here", "x may be unset"),
        ("for each in self.neighbors:\n    pass\nself.c = each.c  # here", "each may be unset"),
        ("other.c and (x := 1)\nself.c = x  # here", "x may be unset"),
        ("while other.c:\n    x = 1\n    break\nself.c = x  # here", "x may be unset"),
        ("global LIMIT  # here\nLIMIT += 1", "global cannot change"),
        ("SCORES[0] = 1  # here", "cannot change a constant list.*__init__"),
        ("self.c = self.pos[0]  # here", "Use self.cell.coordinate"),
        ("self.c = self.model.rng.random()  # here", "Use self.random"),
        ("self.c = self.model.time  # here", "self.model.steps"),
        ("self.c = self.model.mean_payoff  # here", "worked out by Python"),
        ("self.model.step()  # here", "method of the player"),
        ("Mine(self.model)  # here", "Births and deaths stay in Python"),
        ("self.level = 'high'  # here", "a float in one place and text or an Enum in another"),
        ("self.level = other  # here", "a float in one place and a player in another"),
        ("self.row.append(1)  # here", "deque"),
        ("self.row = other.row  # here", r"row = list\(...\)"),
        ("self.row[1:] = [1]  # here", "items in a loop"),
        ("x = self.neighbors[:2]  # here", r"list\(...\) first"),
        ("x = self.row + (1, 2)  # here", "only to a list"),
        ("self.row.sort()  # here", "sorted"),
        ("x = sorted(self.neighbors)  # here", "Give it a key"),
        ("old = self.row\nself.row = [1, 2]\nself.c = old[0]  # here", "refers to the old one"),
        ("for x in self.row:  # here\n    self.row = [x, 2]", "refers to the old one"),
        ("self.c = self.book['a']  # here", "Keep a table as a list"),
        ("self.c = self.weights[0]  # here", "tolist"),
        ("self.c = len(self.history)  # here", r"deque\(maxlen"),
        ("Mine.count += 1  # here", "changes only players"),
        ("self.model.count = 1  # here", "first value in the model's __init__"),
        ("self.memory = 1  # here", "memory = 0.0"),
        ("self.c = self.levle  # here", "Did you mean 'level'"),
        ("self.c = level  # here", "write self.level"),
        ("self.c = self.total_payoff  # here", r"call it: total_payoff\(\)"),
        ("self.c = random.random()  # here", "seed does not control"),
        ("self.c = np.cos(-1)  # here", "Use math"),
        ("self.c = np.random.rand()  # here", "seed does not control"),
        ("x = np.zeros(2)  # here", "Use a list"),
        ("x = np.exp(self.row)  # here", "is an array"),
        ("x = np.exp(self.flag)  # here", "three digits"),
        ("x = np.argmax({1: 2}.values())  # here", "look into a dict"),
        ("x = (np.exp(self.c) > 1) + self.flag  # here", r"True \+ True"),
        ("x = self.row[np.exp(self.c) > 1]  # here", r"with int\(\)"),
        (
            "x = self.count + other.count  # here\n"
            "self.count = self.level > 1\nself.level = abs(np.tanh(1) * 2)",
            r"True \+ True",
        ),
        ("x = -(self.random.gauss(np.sqrt(2), 1) > 1)  # here", r"True \+ True"),
        ("x = getattr(other, 'c')  # here", "Name the attribute"),
        ("x = type(other)  # here", "with isinstance"),
        ("self.c = self.rng.random()  # here", "Use self.random"),
        ("self.random.shuffle(self.neighbors)  # here", "Copy it first"),
        ("self.random.betavariate(1, 1)  # here", "self.random has choices"),
        ("self.c = len(self.model.agents_by_type)  # here", "Loop over self.model.agents"),
        ("self.remove()  # here", "drop compiled=True"),
        ("print(self.c)  # here", "engine='python'"),
        ("self.flag = ~self.flag  # here", "not move"),
        ("x = {1, 2}  # here", "numbers, tuples and lists"),
        ("x = None\nx = other.c  # here", "-math.inf"),
        ("self.payoff = (1, 2, 3, 4)  # here", "other.payoff"),
        ("self.play(other.c)  # here", "needs a player, not a float"),
        ("self.flag = self.payoff == 'M3051'  # here", "does not compare"),
        ("self.flag = self.c > LOW  # here", r"float\(\)"),
        ("self.count = LONG[self.count]  # here", "over 100 items"),
        ("self.level = LINE(1)  # here", "cannot follow"),
        ("self.level = jitted()  # here", "Remove Numba's decorator"),
        ("self.c = round(self.level, 1)  # here", r"round\(x \* 100\) / 100"),
        ("self.c = np.sum(self.row, axis=0)  # here", "cannot take these arguments"),
        ("self.c = forever(1)", "leads back to itself"),
        ("x = [1]\ny = x\ny.append(0.5)  # here", "Copy it first"),
        ("try:  # here\n    pass\nfinally:\n    pass", "with if"),
    ],
)
@pytest.mark.parametrize("entry", [FortModel, ensemble])
def test_code_that_is_not_compiled(tmp_path, entry, body, advice):
    cls = with_step(tmp_path, body)
    with pytest.raises(TypeError, match=rf"mine.py, line \d+:\n.*here\n.*{advice}") as caught:
        entry(n_agents=4, agent_class=cls)
    file, line = re.search(r"at (.*), line (\d+)", str(caught.value)).groups()
    assert Path(file).read_text().split("\n")[int(line) - 1].endswith("here")


@pytest.mark.parametrize(
    ("method", "advice"),
    [
        ("def update(self, own, other): return 1.0", "must set self.c"),
        ("def choose_move(self): return self.c", "must return True"),
        ("def choose_partner(self): return 1", "must return a player"),
        ("def aspiration(self): pass", "must return a number"),
        ("def update(self, other): pass", r"mine.py, line \d+:\n.*def update"),
        (
            "def step(self): self.c = self != self\n    def __ne__(self, other): return 1",
            "__ne__",
        ),
        ("def step(self): self.c = bool(self)\n    def __len__(self): return 0", "__len__"),
        (
            "def step(self): self.c = 1\n"
            "    def __setattr__(self, *a): Player.__setattr__(self, *a)",
            "__setattr__",
        ),
        ("def update(self, *moves): pass", "name its arguments"),
        ("def update(self, own, other): self.play(self.partner)", "only in step"),
    ],
)
def test_hooks_that_do_not_fit(tmp_path, method, advice):
    cls = load(tmp_path, f"class Mine(Player, compiled=True):\n    {method}")
    with pytest.raises(TypeError, match=advice):
        FortModel(4, agent_class=cls)


FAILURES = [
    ("self.level = 1 / (self.count - self.count)", ZeroDivisionError),
    ("self.level = self.count % (self.level - 0.5)", ZeroDivisionError),
    ("self.level = 0.0 ** -self.level", ZeroDivisionError),
    ("self.level = math.exp(2000 * self.level)", OverflowError),
    ("self.level = 10.0 ** (2000 * self.level)", OverflowError),
    ("self.level = math.sqrt(-self.level)", ValueError),
    ("self.level = math.log(self.level - 0.5)", ValueError),
    ("self.count = int(math.nan * self.level)", ValueError),
    ("self.level = self.partner.c", AttributeError),
    ("self.level = self.neighbors[99].c", IndexError),
    ("self.level = max(o.c for o in self.neighbors if o.c > 1)", ValueError),
    ("self.random.choices(self.neighbors, [0 for o in self.neighbors])", ValueError),
    ("self.c = 3 * self.level", ValueError),
    ("self.row[2] = 1", IndexError),
    ("self.level = {'a': 1.0}['b']", KeyError),
    ("self.random.sample(self.row, 3)", ValueError),
    ("assert self.level > 1", AssertionError),
    ("raise KeyError(f'level {self.level}')", KeyError),
]


@pytest.fixture(scope="module")
def failing(tmp_path_factory):
    lines = [f"if self.count == {k + 1}:\n    {line}" for k, (line, _) in enumerate(FAILURES)]
    lines += ["while self.flag:\n    self.count = 2 * self.count - 1"]
    return with_step(tmp_path_factory.mktemp("failing"), "\n".join(lines))


@pytest.mark.xdist_group("failing")
@pytest.mark.parametrize("k", range(len(FAILURES)))
def test_compiled_code_fails_where_python_does_and_names_the_line(failing, k):
    line, error = FAILURES[k]
    for engine, message in (("python", None), ("compiled", re.escape(line))):
        model = FortModel(4, agent_class=failing, agent_parameters={"count": k + 1}, engine=engine)
        with pytest.raises(error, match=message):
            model.step()


@pytest.mark.xdist_group("failing")
def test_a_whole_number_never_wraps_around(failing):
    with pytest.raises(OverflowError, match=r"2\*\*53"):
        ensemble(n_agents=4, agent_class=failing, agent_parameters="flag=1")


@pytest.mark.exhaustive
def test_a_number_that_another_class_lacks_is_an_error_only_where_it_is_read(tmp_path):
    cls = with_step(tmp_path, "if self.flag or isinstance(other, Mine):\n    other.count += 1")
    model = stepped(FortModel(10, population={cls: 0.5, Player: 0.5}, rng=1), 5)
    assert sum(model.agents_by_type[cls].get("count")) > 5
    model.agents_by_type[cls].set("flag", True)
    with pytest.raises(AttributeError, match=r"Player has no count.*isinstance"):
        stepped(model, 5)


def test_a_class_without_source_is_refused_but_runs_in_python():
    names = {"Player": Player, "__name__": "typed"}
    exec(
        "class Mine(Player, compiled=True):\n    def NAME(self): self.c = 1".replace(
            "NAME", "step"
        ),
        names,
    )
    with pytest.raises(TypeError, match="source is missing"):
        FortModel(agent_class=names["Mine"])
    assert stepped(FortModel(4, agent_class=names["Mine"], engine="python"), 1).cooperation == 1


@pytest.mark.parametrize("where", ["class", "player"])
def test_falling_back_on_python_is_announced(where):
    model = FortModel(4, agent_class=Fermi)
    if where == "class":
        subclass(step=lambda self: None)(model)
    else:
        next(iter(model.agents)).total_payoff = lambda: 0
    with pytest.warns(UserWarning, match="Fermi is a compiled class, but .* own"):
        model.step()


@pytest.mark.parametrize(
    ("cls", "given"),
    [
        (ImitateBest, {"activation": "pairs"}),
        (ImitateBest, {"mixing": "redrawn"}),
        (Fermi, {"beta": 1}),
        ("q-learning", {"version": "stochastic", "opponent": "known"}),
    ],
)
def test_a_parameter_that_would_have_no_effect(cls, given):
    with pytest.raises(ValueError, match=f"{[*given][-1]}: has no effect"):
        FortModel(9, agent_class=cls, network="moore", **given)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("stages='look'", "names of methods"),
        ("stages=('lok',)", "no method 'lok'"),
        ("stages=('look',)", r"step\(\) would never be called"),
    ],
)
def test_faulty_stages(tmp_path, header, cause):
    with pytest.raises(ValueError, match=cause):
        load(tmp_path, f"class Mine(Player, {header}):\n    def look(self): pass\n    step = look")


def test_an_own_play_that_nothing_would_call_is_pointed_out():
    with pytest.warns(UserWarning, match="never calls Counting.play"):

        class Counting(Player):
            def play(self, other):
                super().play(other)


def test_a_rule_that_assigns_to_its_parameter_is_told_how_to_remember():
    def rule(c, payoff, usual):
        usual += 0.1 * (payoff - usual)
        return c

    with pytest.warns(UserWarning, match=r"assigns to usual.*compiled=True.*self\.usual"):
        subclass(rule=staticmethod(rule), usual=0.0)
