"""One browser tab's setting and model. It steps only when the browser asks for a frame."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.population import exact, head_counts
from fort_mesa._definitions.seeds import read_seed
from fort_mesa._mesa.referee import Played
from fort_mesa._mesa.world import world_of
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa.dashboard._form import Entries, Form, entries_of, in_the_pages_words
from fort_mesa.model import FortModel

_ACT_ON_THE_RUN = {*LETTERS, "antisocial_fraction"}
_MOST_STEPS_A_FRAME = 50


class Session:
    """`entries` is what the controls show, and may be faulty. `setting` last worked."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        given = dict(given)
        has_seed = given.keys() & {"rng", "seed"}
        seed = read_seed(given.pop("rng", None), given.pop("seed", None)) if has_seed else 1
        self.form = Form(Parameters.read(given))
        self.opening = self.entries = self._accepted = entries_of(given, seed)
        self.problem = self.failure = ""
        self._start(self.form.read(self.entries))

    def change(self, texts: Entries, restart: bool = False) -> None:
        """The payoffs and d act on a model that has begun. Anything else starts a new one."""
        defaults = {key: text for key, text in self.opening.items() if "." not in key}
        entries = self.entries = defaults | {key: str(text) for key, text in texts.items()}
        changed = {key for key, _ in entries.items() ^ self._accepted.items()}
        try:
            given = self.form.read(entries)
            has_begun = self.steps and not self.failure and "population" not in given
            if restart or not has_begun or changed - _ACT_ON_THE_RUN:
                self._start(given)
            elif changed:
                self._act_on_the_run(given)
        except Exception as error:  # any fault of a user's class as well
            self.problem = in_the_pages_words(error)
        else:
            self.problem, self._accepted = "", entries

    def reset(self) -> None:
        self._start(self._given)

    def advance(self, steps: int) -> None:
        if self.failure:
            return
        try:
            for _ in range(min(steps, _MOST_STEPS_A_FRAME)):
                self.model.step()
                self.steps += 1
        except Exception as error:  # from a user's rule; raised, it would take the page down
            self.failure = f"The run stopped at {type(error).__name__}: {error}"

    def watch_a_step(self) -> list[Played]:
        with world_of(self.model).referee.watched() as games:
            self.advance(1)
        return games

    def _start(self, given: dict[str, Any]) -> None:
        self.model = FortModel(**given)
        self.steps, self.failure = 0, ""
        self.changed_at: list[int] = []
        self._accept(given)

    def _accept(self, given: dict[str, Any]) -> None:
        self._given = given
        self.setting = Parameters.read({k: v for k, v in given.items() if k != "rng"})

    def _act_on_the_run(self, given: dict[str, Any]) -> None:
        """As few players as possible change sides, and they are chosen at random."""
        old = self.setting
        self._accept(given)
        new, players = self.setting, list(self.model.agents)
        if (new.payoff, new.antisocial_fraction) == (old.payoff, old.antisocial_fraction):
            return
        order = np.random.default_rng([self.model.seed, self.steps]).permutation(len(players))
        shuffled = [players[k] for k in order.tolist()]
        shuffled.sort(key=lambda player: player.payoff != old.antisocial_payoff)
        d = exact(new.antisocial_fraction)
        antisocial = head_counts([1 - d, d], len(players))[1]
        for k, player in enumerate(shuffled):
            player.payoff = new.antisocial_payoff if k < antisocial else new.payoff
        self.changed_at = sorted({*self.changed_at, self.steps})
