"""The run that a browser tab shows, which its visitor can step and change on the way."""

from collections.abc import Iterable

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.population import exact, group_label, head_counts
from fort_mesa._mesa.totals import PlayedGame
from fort_mesa._mesa.world import world_of
from fort_mesa.dashboard._form import ModelRequest
from fort_mesa.model import FortModel
from fort_mesa.player import Player

_MOST_STEPS_A_FRAME = 50


class LiveRun:
    """One model from step 0 on, which steps only when the browser asks for a frame.

    Attributes:
        request: What the controls last asked for, with any change made during the run.
        steps: How many steps have been completed.
        failure: The message of the error that stopped the run, or an empty string.
        changed_at: The steps at which the visitor changed a player, the game or d.
        switched: For each slot, whether the last step took its player's c across 1/2.
        legend_names: What the legend calls some groups, by their labels.
    """

    def __init__(self, request: ModelRequest) -> None:
        self.model = FortModel(**request.arguments)
        self.request = request
        self.steps = 0
        self.failure = ""
        self.changed_at: list[int] = []
        self.switched: Array = np.zeros(len(self.model.agents), bool)
        self.legend_names: dict[str, str] = {}
        self._ordinary_labels: set[str] = set()  # one for each game that the main group has had
        self._update_legend_names()

    @property
    def setting(self) -> Parameters:
        return self.request.setting

    def advance(self, steps: int) -> None:
        """Take this many steps, up to a limit. An error ends the run and is kept in `failure`."""
        if self.failure:
            return
        last_step = self.steps + min(steps, _MOST_STEPS_A_FRAME)
        was_c = self._is_c()
        try:
            while self.steps < last_step:
                if self.steps == last_step - 1:
                    was_c = self._is_c()
                self.model.step()
                self.steps += 1
        except Exception as error:  # from a user's rule; raised, it would take the page down
            self.failure = f"The run stopped at {type(error).__name__}: {error}"
        is_c = self._is_c()
        can_compare = len(is_c) == len(was_c) and not self.failure  # births and deaths move slots
        self.switched = is_c != was_c if can_compare else np.zeros_like(is_c)

    def watch_a_step(self) -> list[PlayedGame]:
        """Take one step, and return the games that were played in it."""
        with world_of(self.model).scheduler.watching_games() as games:
            self.advance(1)
        return games

    def player_in(self, slot: int | None) -> Player | None:
        """Return the player in a slot that the browser sent, or None if there is none."""
        entries = world_of(self.model).roster.entries
        if slot is None or not 0 <= slot < len(entries):
            return None
        player: Player = entries[slot].player
        return player

    def flip(self, slot: int) -> None:
        """Turn a player's c into 1 − c, and so a cooperator into a defector or back."""
        player = self.player_in(slot)
        if player is not None:
            self.paint([slot], 1 - player.c)

    def paint(self, slots: Iterable[int], c: float) -> None:
        """Give this c to the players in these slots. Only a real change is noted as one."""
        for slot in slots:
            player = self.player_in(slot)
            if player is not None and player.c != c:
                player.c = c
                self.switched[slot] = False
                self._note_change()

    def change_payoffs(self, request: ModelRequest) -> None:
        """Give the running model the payoff matrix and the antisocial fraction d of `request`.

        As few players as possible become or stop being antisocial, and they are chosen at random.
        """
        old = self.setting
        new = request.setting
        self.request = request
        self._update_legend_names()
        if (new.payoff, new.antisocial_fraction) == (old.payoff, old.antisocial_fraction):
            return

        players = list(self.model.agents)
        generator = np.random.default_rng([self.model.seed, self.steps])
        shuffled = [players[index] for index in generator.permutation(len(players)).tolist()]
        # Those who are antisocial already come first. The sort is stable.
        shuffled.sort(key=lambda player: player.payoff != old.antisocial_payoff)
        d = exact(new.antisocial_fraction)
        _, n_antisocial = head_counts([1 - d, d], len(players))
        for rank, player in enumerate(shuffled):
            player.payoff = new.antisocial_payoff if rank < n_antisocial else new.payoff
        self._note_change()

    def _is_c(self) -> Array:
        """Return for each slot whether its player counts as a cooperator."""
        return world_of(self.model).arrays.all_c() > 0.5

    def _note_change(self) -> None:
        """Add the current step to `changed_at`."""
        self.changed_at = sorted({*self.changed_at, self.steps})

    def _update_legend_names(self) -> None:
        """Call the main group "ordinary", under each label it has had, and the other "antisocial".

        A mixture has no ordinary group.
        """
        setting = self.setting
        antisocial_name = f"antisocial ({setting.antisocial_payoff})"
        self._ordinary_labels.add(group_label(setting.agent_class, setting.payoff))
        # A new dict each time, since `PlayerPositions` compares it with the last.
        if setting.population:
            self.legend_names = {str(setting.antisocial_payoff): antisocial_name}
        else:
            self.legend_names = dict.fromkeys(self._ordinary_labels, f"ordinary ({setting.payoff})")
            antisocial_label = group_label(setting.agent_class, setting.antisocial_payoff)
            self.legend_names[antisocial_label] = antisocial_name
