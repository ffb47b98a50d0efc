"""Seeded runs and sweeps that every release must repeat.

`python -m tests.released` writes into tests/stored those that are new in the installed release.
"""

import hashlib
import itertools
import json
import shutil
import sqlite3
from pathlib import Path
from unittest import mock

import networkx as nx
import numpy as np

import fort_mesa
from fort_mesa import FortModel, Player, ensemble, sweep
from tests import released_classes as own

STORED = Path(__file__).parent / "stored"
RULES = ["pavlov", "informed", "always-c", "always-d", "bush-mosteller"]
MIXTURE = {"M3051": 0.5, "0.1,1.6,0.1,0": 0.3, "M2091": 0.2}
VERSIONS = {
    "deterministic": {},
    "inferred": {"version": "stochastic"},
    "known": {"version": "stochastic", "opponent": "known"},
}
NETWORKS = {
    name: name
    for name in ("von-neumann", "moore", "erdos-renyi:1", "watts-strogatz", "barabasi-albert")
} | {"random-regular": "random-regular", "complete": "complete", "graph": nx.wheel_graph(36)}


class OwnAspiration(Player):
    def aspiration(self):
        return self.payoff.mu + self.random.gauss(0, 1) + self.model.cooperation


class OwnMove(Player):
    def choose_move(self):
        return super().choose_move() or (super().choose_move() and self.random.random() < 0.5)


class OwnPartner(Player):
    def choose_partner(self):
        return max((Player.choose_partner(self) for _ in range(3)), key=lambda other: other.c)


class OwnUpdate(Player):
    def update(self, own_move, other_move):
        super().update(own_move, other_move)
        super().update(own_move, True)
        if self.rng.random() < 0.2:
            self.c, self.payoff = self.partner.c, self.partner.payoff


class OwnStep(Player):
    def step(self):
        super().step()
        if self.model.cooperation < 0.5:
            self.c = self.choose_partner().c
        super().step()


class Conforming(Player):
    def update(self, own_move, other_move):
        self.c = (self.model.cooperation + other_move) / 2

    def step(self):
        if self.random.random() < 0.3:
            self.c = self.random.random()
        super().step()


class OwnInit(Player):
    def __init__(self, model):
        super().__init__(model)
        self.payoff = (self.random.random(), 0, 1, 0.2)


class Mortal(Player):
    def update(self, own_move, other_move):
        super().update(own_move, other_move)
        if self.random.random() < 0.05:
            type(self)(self.model).cell = self.cell
            self.remove()


class OwnRule(Player):
    weight = 0.3

    @staticmethod
    def rule(c, other_move, payoff, aspiration, draw, mean_c, weight):
        return other_move if draw < 0.2 else weight * (payoff > aspiration) + (c + mean_c) / 3


class RuleAndHook(OwnRule):
    def aspiration(self):
        return 4 * self.random.random()


class NamesOfItsOwn(Player):
    """Later releases gave these names to every player."""

    total_payoff, stages, compiled = 0.0, ("egg", "adult"), True

    def __init__(self, model):
        super().__init__(model)
        self.neighbors = []

    def play(self):
        self.c = 1

    def advance(self):
        self.c = 0

    def update(self, own_move, other_move):
        self.neighbors.append(self.partner)
        self.total_payoff += self.payoff.received(own_move, other_move)
        super().update(own_move, other_move)


class OwnSchedule(FortModel):
    def step(self):
        self.agents.shuffle_do("step")
        super().step()


HOOKED = [OwnAspiration, OwnMove, OwnPartner, OwnUpdate, OwnStep, Conforming, OwnInit, Mortal]
HOOKED += [OwnRule, RuleAndHook, NamesOfItsOwn]


def settings():
    for version, activation, mixing, beta in itertools.product(
        VERSIONS, ("random", "pairs"), ("fixed", "redrawn"), (None, 1.5)
    ):
        given = {"activation": activation, "mixing": mixing, "beta": beta, "population": MIXTURE}
        yield f"{version} {activation} {mixing} {beta}", given | VERSIONS[version]
    for name, network in NETWORKS.items():
        yield name, {"network": network, "payoff": "M2091", "antisocial_fraction": 0.2}
        for self_play in (False, True):
            given = {"agent_class": "imitate-best", "agent_parameters": {"self_play": self_play}}
            given |= {"network": network, "payoff": "1,0,1.37,0.011", "initial_cooperation": 0.85}
            yield f"imitate-best {name} {self_play}", given
    for rule in RULES:
        yield rule, {"agent_class": rule, "payoff": "M7267", "version": "stochastic"}
    everyone = dict.fromkeys(RULES, 0.1) | {"M2091": 0.5}
    yield "all rules", {"population": everyone, "mixing": "redrawn", "beta": 2, "network": "moore"}
    for cls in HOOKED:
        given = {"population": {cls: 0.5, (cls, "M1053"): 0.2, "M2091": 0.3}}
        yield cls.__name__, given
        given = given | VERSIONS["known"] | {"beta": 1, "mixing": "redrawn", "activation": "pairs"}
        yield f"{cls.__name__} noisy", given
        yield f"{cls.__name__} lattice", given | {"network": "moore", "opponent": "inferred"}


SETTINGS = {name: {"n_agents": 36, "rng": 7} | given for name, given in settings()}
SWEEPS = {
    "rules": {"agent_class": ["player", *RULES], "version": "stochastic"},
    "imitation": {"agent_class": "imitate-best", "network": "moore", "agent.self_play": [0, 1]},
}
NEW_RULES = ["memory-one", "macy-flache", "q-learning", "fermi", "death-birth", "moran"]
SETTINGS_0_2 = {
    "new rules": {
        "population": dict.fromkeys(NEW_RULES, 0.15) | {"player": 0.1},
        "network": "moore",
    },
    "dense": {"network": "random-regular:degree=96", "n_agents": 100},
}
NOISY = VERSIONS["inferred"] | {"beta": 1, "activation": "pairs", "network": "von-neumann"}
COMPILED_0_2 = {
    **{rule: {"agent_class": rule, "payoff": "3,1,4,2"} for rule in [*NEW_RULES, "imitate-best"]},
    **{f"{rule} lattice": {"agent_class": rule, "network": "moore"} for rule in NEW_RULES},
    **{cls.__name__: {"agent_class": cls, "antisocial_fraction": 0.2} for cls in own.CLASSES},
    "Twice noisy": {"agent_class": own.Twice} | NOISY,
    "Twice known": {"agent_class": own.Twice} | NOISY | VERSIONS["known"],
    "OwnWords noisy": {"agent_class": own.OwnWords} | NOISY,
    "Powers stochastic": {"agent_class": own.Powers} | VERSIONS["inferred"],
    "mixed": {
        "population": {own.Habituated: 0.25, own.Tagged: 0.25, own.Copycat: 0.25, "M2091": 0.25},
        "agent_parameters": {"pace": 0.3},
        "network": "moore",
    },
}
SETTINGS_0_3 = {
    "quantum": {"agent_class": "quantum", "agent_parameters": {"entanglement": 0.6}},
    "habit": {"agent_class": "habit"},
    "variants": {"population": "memory-one(p_dc=0.7):0.5, fermi(self_play=1,noise=9):0.5"},
    "Remembering": {"agent_class": own.Remembering},
}
_MIGRANT = f"{Path(__file__).parent.parent}/examples/migration.py:Migrant"
_SWITCHES = {"copy_error": 0.05, "per_neighbor": True, "self_play": True}
SETTINGS_0_4 = {
    "hexagons": {"network": "hexagonal:6x6,edges=open,radius=2"},
    "cube": {"network": "von-neumann:3x3x4", "initial_cooperation": "central-defector"},
    "proportional": {"agent_class": "proportional", "network": "moore", "payoff": "M3150"},
    "synchronous": {
        "agent_class": "fermi(synchronous=1)",
        "agent_parameters": _SWITCHES,
        "network": "barabasi-albert",
    },
    "best in turns": {"agent_class": "imitate-best(synchronous=0)", "network": "moore"},
    "migration": {
        "agent_class": _MIGRANT,
        "network": "von-neumann:8x6,density=0.75",
        "payoff": (1, 0, 1.2, 0),
    },
}
SWEEP_0_4 = {"grid": {"r": [0.2, 0.4]}, "payoff": "1, 1-r, 1+r, 0", "burn_in": 4}
SWEEP_0_3 = {"grid": {"beta": [1, 2]}, "model_class": own.Drawn}
# Its reporter has a name that later became one of the package's own columns.
REPORTED_0_3 = {"grid": {"payoff": ["M3051", "M2091"]}, "model_reporters": {"absorbed": "running"}}
PLAIN_0_3 = {"grid": {"payoff": ["M3051", "M2091"]}}
OWN_SWEEPS = {
    "own-class": {"grid": {"agent_class": own.Habituated, "agent.pace": [0.1, 0.5]}},
    "own-model": {
        "grid": {"when": [2, 4], "flipped": [(0, 1), (2, 3, 4)]},
        "model_class": own.Shocked,
        "model_reporters": {"usual": own.mean_usual},
    },
    "library": {"grid": {"agent_class": NEW_RULES[1:]}},
}
SWEEP_0_2 = {"agent_class": "memory-one", "agent.p_dd": [0.2, 0.7]}
REPORTERS = {"last": "cooperation"}
SWEEP_SIZE = {"n_agents": 36, "steps": 6, "runs": 2, "progress": False}


def digest(*series):
    return hashlib.sha256(np.concatenate(series, axis=None).tobytes()).hexdigest()[:12]


def model_run(given, model_class=FortModel):
    model = model_class(**given)
    for _ in range(8):
        model.step()
    table = model.datacollector.get_model_vars_dataframe()
    exact = digest(table["Cooperation"], model.agents.get("c"))
    return f"{exact} {table['Mean payoff'].mean():.12g}"


def ensemble_run(given):
    runs = ensemble(steps=8, runs=2, **given)
    return f"{digest(runs.cooperation)} {runs.mean_payoff:.12g}"


def both_runs(given):
    given = {"n_agents": 36, "rng": 7} | given
    return f"{model_run(given)} {ensemble_run(given)}"


def record_sweep(name, grid, **options):
    """Its results, and its journal with every other run undone."""
    with mock.patch.object(Path, "unlink"):  # keeps the journal
        sweep(grid, rng=7, out=(out := STORED / name), **SWEEP_SIZE | options)
    journal = shutil.move(f"{out}.partial", out.with_suffix(".partial"))
    database = sqlite3.connect(journal, isolation_level=None)
    database.executescript("DELETE FROM runs WHERE row % 2; PRAGMA page_size = 512; VACUUM")
    database.close()


def record(version):
    settings = {
        "0.1.0": SETTINGS,
        "0.2.0": SETTINGS_0_2 | COMPILED_0_2,
        "0.3.0": SETTINGS_0_3,
        "0.4.0": SETTINGS_0_4,
    }
    runs = {name: both_runs(each) for name, each in settings[version].items()}
    if version == "0.1.0":
        runs["own schedule"] = model_run(SETTINGS["known pairs redrawn 1.5"], OwnSchedule)
        for name, grid in SWEEPS.items():
            record_sweep(f"{name}-v1.csv", grid)
    elif version == "0.4.0":
        record_sweep("formula-v4.csv", **SWEEP_0_4)
    elif version == "0.3.0":
        record_sweep("drawn-v3.csv", **SWEEP_0_3)
        record_sweep("plain-v3.csv", **PLAIN_0_3)
        record_sweep("reported-v3.csv", **REPORTED_0_3)
    else:
        record_sweep("reported-v2.csv", SWEEP_0_2, model_reporters=REPORTERS)
        for name, options in OWN_SWEEPS.items():
            record_sweep(f"{name}-v2.csv", **options)
    (STORED / f"runs-{version}.json").write_text(json.dumps(runs, indent=0) + "\n")


if __name__ == "__main__":
    record(fort_mesa.__version__)
