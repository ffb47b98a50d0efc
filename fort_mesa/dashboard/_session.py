"""One browser tab's settings and model."""

import threading
import time
from collections.abc import Mapping
from typing import Any

import solara

from fort_mesa._definitions import class_lookup, network
from fort_mesa._definitions.parameters import FIELDS, Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.player_class import built_in
from fort_mesa._definitions.seeds import read_seed
from fort_mesa._reading import checks
from fort_mesa._reading.payoff_input import LETTERS, NAMED_GAMES
from fort_mesa.model import FortModel

FIRST_STEPS = 40  # played at once, so that a new setting never shows an empty plot
_LONGEST_DRAWING_SECONDS = 30
_MOST_AGENTS = 100_000
WELL_MIXED = "well mixed"
PRESETS: dict[str, dict[str, Any]] = {
    "Fig. 1: from all D": {"initial_cooperation": 0},
    "Fig. 2: M2901": {"payoff": "M2901", "initial_cooperation": 0.1},
    "Fig. 2: M2091": {"payoff": "M2091", "initial_cooperation": 0.9},
    "Fig. 3: antisocial": {"antisocial_fraction": 0.3},
    "Table 1: redrawn": {"antisocial_fraction": 0.3, "mixing": "redrawn"},
    "Stochastic table": {"payoff": "1,16,1,0", "version": "stochastic"},
    "Nowak and May": {
        "payoff": "1,0,1.85,0",
        "n_agents": 10_000,
        "network": "moore",
        "agent_class": "imitate-best",
        "agent_parameters": "self_play=1",
        "initial_cooperation": 0.9,
    },
}


class LiveModel(FortModel):
    """Takes its parameters from a session, so that Mesa's Reset button keeps the settings."""

    def __init__(self, session: "Session", given: Mapping[str, Any] | None = None) -> None:
        super().__init__(**(given or session.accepted))
        self.session, self.failure = session, ""

    @built_in
    def step(self) -> None:
        # Steps that outran a drawing begun by a click would keep it going until Solara gave up.
        if not self.session.drawn.is_set():
            self.session.drawn.wait(_LONGEST_DRAWING_SECONDS)
            time.sleep(0.02)  # lets that drawing's thread finish
        if self.failure:
            return
        try:
            super().step()
        except Exception as error:  # from a user's rule; raised, it would take the page down
            self.failure = f"The run stopped at {type(error).__name__}: {error}"


class Session:
    """`entries` is what the controls show, and may be faulty. `accepted` last built a model."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        given = dict(given)
        seed = (
            read_seed(given.pop("rng", None), given.pop("seed", None))
            if given.keys() & {"rng", "seed"}
            else 1
        )
        first = Parameters.read(given)
        # The page offers only these, so a visitor cannot make the server read or run a file.
        self.rules: dict[str, Any] = {name: name for name in class_lookup.NAMES}
        self.rules[class_lookup.class_name(first.agent_class)] = first.agent_class
        self.networks: dict[str, Any] = {WELL_MIXED: None} | {name: name for name in network.NAMES}
        if first.network:
            self.networks[str(first.network)] = first.network
        self._population = first.population
        self.entries = solara.reactive(_as_entries(first, first.network, seed))
        self.drawn = threading.Event()
        self.drawn.set()
        self.problem = solara.reactive("")
        self.accepted: dict[str, Any] = {}
        self.model = solara.reactive(self._build(self.entries.value))

    def change(self, **changes: Any) -> None:
        if "agent_class" in changes and "agent_parameters" not in changes:
            changes["agent_parameters"] = ""
        entries = self.entries.value = self.entries.value | changes
        try:
            model = self._build(entries)
        except Exception as error:  # any fault of a user's class as well
            self.problem.value = str(error)
        else:
            self.problem.value, self.model.value = "", model

    def choose_game(self, name: str) -> None:
        if name in NAMED_GAMES:
            self.change(**_by_letter(PayoffMatrix(name)))

    def choose_preset(self, name: str) -> None:
        self._population, preset = None, PRESETS[name]
        seed = self.accepted["rng"]
        self.change(**_as_entries(Parameters.read(preset), preset.get("network"), seed))

    def _build(self, entries: Mapping[str, Any]) -> LiveModel:
        given = {name: value for name, value in entries.items() if name in FIELDS} | {
            "payoff": [entries[letter] for letter in LETTERS],
            "population": self._population,
            "agent_class": self.rules[entries["agent_class"]],
            "network": self.networks[entries["network"]],
        }
        if Parameters.read(given).n_agents > _MOST_AGENTS:
            raise ValueError(f"n_agents: the dashboard draws up to {_MOST_AGENTS:,} players")
        given["rng"] = read_seed(seed=entries["seed"])
        model = LiveModel(self, given)
        for _ in range(FIRST_STEPS):
            model.step()
        self.accepted = given
        return model


def _as_entries(parameters: Parameters, network: object, seed: int) -> dict[str, Any]:
    plain = parameters.plain(by_identity=True) | {"seed": seed, "network": network or WELL_MIXED}
    entries = {name: _as_text(value) for name, value in plain.items()}
    del entries["payoff"], entries["population"]
    return entries | _by_letter(parameters.payoff)


def _as_text(value: object) -> str:
    if value is None:
        return ""
    return checks.number_text(value) if isinstance(value, float) else str(value)


def _by_letter(game: PayoffMatrix) -> dict[str, str]:
    return {letter: checks.number_text(getattr(game, letter)) for letter in LETTERS}
