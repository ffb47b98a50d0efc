"""One browser tab's setting and model. It steps only when the browser asks for a frame."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions.parameters import FIELDS, Parameters
from fort_mesa._definitions.population import exact, group_label, head_counts
from fort_mesa._definitions.seeds import read_seed
from fort_mesa._mesa.scheduler import Played
from fort_mesa._mesa.world import world_of
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa.dashboard import _link
from fort_mesa.dashboard._form import Entries, Form, in_the_pages_words
from fort_mesa.dashboard._lessons import LESSONS, Lesson
from fort_mesa.model import FortModel

_ACT_ON_THE_RUN = {*LETTERS, "antisocial_fraction"}
_MOST_STEPS_A_FRAME = 50


class Session:
    """`entries` is what the controls show, and may be faulty. `setting` last worked."""

    changed_at: list[int]

    def __init__(self, given: Mapping[str, Any], lessons: Sequence[Lesson] = LESSONS) -> None:
        given = dict(given)
        has_seed = given.keys() & {"rng", "seed"}
        seed = read_seed(given.pop("rng", None), given.pop("seed", None)) if has_seed else 1
        self.form = Form([Parameters.read(given), *map(_setting_of, lessons)])
        self.opening = self.form.entries_for(given, seed)
        self.entries: Entries = self.opening
        self._accepted: Entries = self.opening
        self.lessons = lessons
        self._of_lessons = [self.form.entries_for(each.setting, seed) for each in lessons]
        self.lesson: int | None = None
        self.problem = self.failure = self.unused = ""
        self.runs = self.links = 0  # how many have been started, and followed
        self._start(self.form.read(self.entries))

    def follow(self, link: Mapping[str, str]) -> None:
        """Start what a link says. Choosing a lesson is following a link to it."""
        numbers = {str(k + 1): k for k in range(len(self.lessons))}
        self.lesson = numbers.get(link.get("lesson", ""))
        entries, faults = _link.follow(link, self._base, self.form)
        faults += ["there is no such lesson"] * ("lesson" in link and self.lesson is None)
        self.links += 1
        self.change(entries, restart=True)
        self.unused = "; ".join(faults)

    def link(self) -> dict[str, str]:
        """The query that leads here."""
        link = {key: self.entries.get(key, "") for key in self._departures()}
        if "network" in link:  # or a network with a size would set it
            link["n_agents"] = self.entries["n_agents"]
        if "agent_class" in link:
            link |= {key: self.entries[key] for key in self._rule_keys() if self.entries.get(key)}
        return link if self.lesson is None else {"lesson": str(self.lesson + 1)} | link

    def change(self, texts: Entries, restart: bool = False) -> None:
        """The payoffs and d act on a model that has begun. Anything else starts a new one."""
        defaults = {key: text for key, text in self.opening.items() if "." not in key}
        entries = self.entries = defaults | {key: str(text) for key, text in texts.items()}
        changed, self.unused = {key for key, _ in entries.items() ^ self._accepted.items()}, ""
        try:
            given = self.form.read(entries)
            has_begun = self.steps and not self.failure and "population" not in given
            if restart or not has_begun or changed - _ACT_ON_THE_RUN:
                self._start(given)
            elif changed:
                self._act_on_the_run(given)
        except Exception as error:  # any fault of a user's class as well
            self.problem = in_the_pages_words(error)
            return
        self.problem, self._accepted = "", entries
        if self.lesson is not None:
            free = ("rng", *self.lessons[self.lesson].varies)
            if not all(
                any(_link.is_entry_of(k, name) for name in free) for k in self._departures()
            ):
                self.lesson = None

    def rule_controls(self) -> list[dict[str, str]]:
        try:
            return self.form.rule_controls(self.entries)
        except (TypeError, ValueError):  # `problem` says why
            return []

    def flip(self, slot: int) -> None:
        if player := self.player(slot):
            player.c = 1 - player.c
            self.changed_at = sorted({*self.changed_at, self.steps})

    def player(self, slot: int | None) -> Any:
        entries = world_of(self.model).roster.entries
        return entries[slot].player if slot is not None and 0 <= slot < len(entries) else None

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
        with world_of(self.model).scheduler.watched() as games:
            self.advance(1)
        return games

    def _start(self, given: dict[str, Any]) -> None:
        self.model = FortModel(**given)
        self.steps, self.failure = 0, ""
        self.runs += 1
        self.changed_at = []
        self._usual_labels: set[str] = set()
        self._accept(given)

    def _accept(self, given: dict[str, Any]) -> None:
        self._given = given
        self.setting = setting = Parameters.read({k: v for k, v in given.items() if k != "rng"})
        owner, usual, antisocial = setting.agent_class, setting.payoff, setting.antisocial_payoff
        self._usual_labels.add(group_label(owner, usual))
        self.group_names = dict.fromkeys(self._usual_labels, f"ordinary ({usual})")
        self.group_names[group_label(owner, antisocial)] = f"antisocial ({antisocial})"
        if setting.population:
            self.group_names = {str(antisocial): f"antisocial ({antisocial})"}

    @property
    def _base(self) -> Entries:
        return self.opening if self.lesson is None else self._of_lessons[self.lesson]

    def _rule_keys(self) -> list[str]:
        return [each["key"] for each in self.rule_controls()]

    def _departures(self) -> list[str]:
        """The entries that differ from the lesson's, or else from the page's first."""
        keys = [*(key for key in self.opening if "." not in key), *self._rule_keys()]
        return [key for key in keys if self.entries.get(key, "") != self._base.get(key, "")]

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


def _setting_of(lesson: Lesson) -> Parameters:
    if not isinstance(lesson, Lesson):
        raise TypeError(f"lessons: each must be a Lesson, not {checks.shown(lesson)}")
    with checks.naming(f"the lesson {lesson.question!r}"):
        if isinstance(lesson.varies, str):
            raise TypeError(f"varies: write [{lesson.varies!r}]")
        for name in lesson.varies:
            checks.choice(name, FIELDS)
        return Parameters.read(lesson.setting)
