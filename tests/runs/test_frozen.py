"""A run that can no longer change is cut short, and records what playing it would."""

import pytest

from fort_mesa import ensemble, rules
from fort_mesa._engine.engine import Engine
from fort_mesa._runs import frozen

STEPS = 400
LATTICE = {"network": "von-neumann:8x8"}


class Late(rules.Fermi):
    def step(self):
        super().step()
        if self.model.steps == 300:
            self.c = 1


@pytest.mark.parametrize(
    ("setting", "is_cut_short"),
    [
        ({"agent_class": "fermi", "payoff": (1, 0, 2, 0.1), **LATTICE}, True),
        ({"agent_class": "fermi", "activation": "pairs", "network": "barabasi-albert"}, True),
        ({"agent_class": "imitate-best", "payoff": (1, 0, 1.2, 0), **LATTICE}, True),
        ({"agent_class": "always-d", **LATTICE}, True),
        ({"payoff": (5, 0, 3, 1), "initial_cooperation": 1}, True),
        ({"payoff": (5, 0, 3, 1), "initial_cooperation": 1, "beta": 5}, False),
        ({"initial_cooperation": 0}, False),
        ({"agent_class": "fermi", "agent_parameters": "copy_error=0.0001", **LATTICE}, False),
        ({"agent_class": "fermi", "antisocial_fraction": 0.5, **LATTICE}, False),
        ({"agent_class": "fermi", "payoff": (1, 0, 9, 0.1), "network": "barabasi-albert"}, False),
        pytest.param({"agent_class": Late, **LATTICE}, False, marks=pytest.mark.exhaustive),
    ],
)
def test_only_frozen_runs_are_cut_short(monkeypatch, setting, is_cut_short):
    setting = {"steps": STEPS, "runs": 1, "rng": 1, "n_agents": 64} | setting
    played_out = ensemble(**setting)  # too short for a look

    steps_played = []
    real = Engine.play

    def counting(self, arrays, players, keys, *others):
        steps_played.append(len(keys))
        return real(self, arrays, players, keys, *others)

    monkeypatch.setattr(Engine, "play", counting)
    monkeypatch.setattr(frozen, "_FEWEST_TURNS", 0)
    runs = ensemble(**setting)
    assert runs.cooperation.tolist() == played_out.cooperation.tolist()
    assert runs.mean_payoff == played_out.mean_payoff
    assert (sum(steps_played) < STEPS) == is_cut_short
