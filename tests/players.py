"""Makes player classes, and compares their runs."""

import enum
import tempfile
import textwrap
from pathlib import Path

from fort_mesa import FortModel, Player
from fort_mesa._definitions.class_lookup import read_class
from fort_mesa._definitions.player_class import assigned_by_methods, own_parameters
from tests.reference import stepped


class Mood(enum.Enum):
    CALM, SORE = 0.5, 1.5


class Family(Player):
    """A family of rules with jumps, a random part, and a look at the population."""

    up, down, bar, slip, herd = 0.5, 0.5, 0.5, 0.0, 0.0

    @staticmethod
    def rule(c, other_move, payoff, aspiration, draw, mean_c, up, down, bar, slip, herd):
        if draw < slip:
            return 1 - c
        if payoff >= aspiration and c > bar:
            return c + herd * (mean_c - c)
        return c + up * (1 - c) if other_move else c - down * c


def subclass(**members):
    return type("Custom", (Player,), members)


def attributes(cls):
    return ["c", "payoff", *own_parameters(cls), *sorted(assigned_by_methods(cls))]


def everything_about(model):
    """All that a run leaves behind, exactly."""
    players = [
        [getattr(each, name, None) for name in attributes(type(each))] for each in model.agents
    ]
    table = model.datacollector.get_model_vars_dataframe()
    return players, repr(table.to_dict("list")), model.random.getstate()


def on_both_engines(steps=6, n_agents=16, **given):
    """The compiled model, after checking that Python gives the identical run."""
    compiled, python = (
        stepped(FortModel(n_agents, engine=each, rng=1, **given), steps)
        for each in ("compiled", "python")
    )
    assert everything_about(compiled) == everything_about(python)
    return compiled


def load(folder, source, name="Mine"):
    """The class that `source` defines, from a file of its own."""
    file = Path(tempfile.mkdtemp(dir=folder)) / "mine.py"
    header = "import math, random\nimport numpy as np\nfrom fort_mesa import Player\n"
    file.write_text(header + textwrap.dedent(source))
    return read_class(f"{file}:{name}")
