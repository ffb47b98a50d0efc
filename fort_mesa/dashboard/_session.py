"""What the visitor of one browser tab has chosen: the controls' texts, a lesson, or a link."""

import contextlib
from collections.abc import Mapping, Sequence

from fort_mesa._basics import checks
from fort_mesa._definitions.parameters import FIELDS, Parameters
from fort_mesa._definitions.seeds import read_seed
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa.dashboard import _link
from fort_mesa.dashboard._form import (
    RULE_PREFIX,
    ControlTexts,
    Form,
    ModelRequest,
    RuleControl,
    message_for_visitor,
)
from fort_mesa.dashboard._lessons import LESSONS, Lesson
from fort_mesa.dashboard._live_run import LiveRun

_DEFAULT_SEED = 1
_CONTROLS_THAT_NEED_NO_RESTART = {*LETTERS, "antisocial_fraction"}


class Session:
    """One tab's controls, lesson and link. It starts or changes the tab's run to match them.

    Attributes:
        texts: What the controls show, which may be faulty.
        adjusted: The texts that the last change brought with it, which the browser has yet to show.
        run: The run of the last texts that worked.
        problem: Why `texts` cannot be run, or an empty string.
        link_problem: What was wrong with parts of the link just followed, or an empty string.
        lesson_index: The current lesson's place in `lessons`, or None outside any lesson.
        runs_started: A count, from which the browser can tell that the run is a new one.
        links_followed: The same for links and lessons.
    """

    def __init__(
        self,
        given: Mapping[str, object],
        lessons: Sequence[Lesson] = LESSONS,
        for_lessons: Mapping[str, object] | None = None,
    ) -> None:
        """Start a run from `given`, the model's parameters with `rng` or `seed`.

        A lesson takes from `for_lessons` the parameters that it leaves open. Raise if `given` or
        any lesson is faulty, or cannot be shown in the controls.
        """
        given = dict(given)
        seed = _DEFAULT_SEED
        if "rng" in given or "seed" in given:
            seed = read_seed(given.pop("rng", None), given.pop("seed", None))
        opening_setting = Parameters.read(given)
        lesson_arguments = [_arguments_of(lesson, for_lessons or {}) for lesson in lessons]
        lesson_settings = [Parameters.read(arguments) for arguments in lesson_arguments]

        self.lessons = lessons
        self.form = Form([opening_setting, *lesson_settings])
        self._opening_texts = self.form.checked_texts(opening_setting, given, seed)
        self._lesson_texts = [
            self.form.checked_texts(setting, arguments, seed)
            for arguments, setting in zip(lesson_arguments, lesson_settings, strict=True)
        ]
        # The controls that are there whatever the rule, with their opening texts.
        self._default_texts = {
            key: text
            for key, text in self._opening_texts.items()
            if not key.startswith(RULE_PREFIX)
        }

        self.texts: ControlTexts = self._opening_texts
        self._working_texts: ControlTexts = self._opening_texts
        self.adjusted: ControlTexts = {}
        self.lesson_index: int | None = None
        self.problem = ""
        self.link_problem = ""
        self.runs_started = 0
        self.links_followed = 0
        self._start_run(self.form.read(self.texts))

    @property
    def lesson(self) -> Lesson | None:
        """The lesson that the visitor is in, if any."""
        return None if self.lesson_index is None else self.lessons[self.lesson_index]

    def follow(self, link: Mapping[str, str]) -> None:
        """Start the run that a link describes. Choosing a lesson is following a link to it."""
        index_by_number = {str(index + 1): index for index in range(len(self.lessons))}
        self.lesson_index = index_by_number.get(link.get("lesson", ""))
        texts, complaints = _link.read_link(link, self._base_texts, self.form)
        if "lesson" in link and self.lesson_index is None:
            complaints.append("there is no such lesson")
        self.links_followed += 1
        self.change(texts, restart=True)
        self.link_problem = "; ".join(complaints)

    def link(self) -> dict[str, str]:
        """Return the query that leads to the current lesson and texts, for the page's address."""
        link = {key: self.texts.get(key, "") for key in self._keys_changed_from_base()}
        if "network" in link:  # or a network with a size would set the number of players
            link["n_agents"] = self.texts["n_agents"]
        if "agent_class" in link:  # following it drops the base's rule parameters
            link |= {key: self.texts[key] for key in self._rule_keys() if self.texts.get(key)}
        if self.lesson_index is None:
            return link
        return {"lesson": str(self.lesson_index + 1)} | link

    def change(self, texts: Mapping[str, object], *, restart: bool = False) -> None:
        """Take new texts from the controls, and start or change the run to match them.

        Faulty texts leave the run as it is and set `problem`. A change that the lesson does not
        provide for leaves the lesson. With `restart`, any texts that work start a new run.
        """
        new_texts = self._default_texts | {key: str(text) for key, text in texts.items()}
        self.adjusted = {} if restart else self._adjustments(new_texts)
        self.texts = {**new_texts, **self.adjusted}
        self.link_problem = ""
        try:
            self._update_run(restart=restart)
        except Exception as error:  # any fault of a user's class as well
            self.problem = message_for_visitor(error)
            return
        self.problem = ""
        self._working_texts = self.texts
        if self.lesson is not None and not self._stays_within(self.lesson):
            self.lesson_index = None

    def reset(self) -> None:
        """Go back to step 0, with the last setting that worked."""
        self._start_run(self.run.request)

    def rule_controls(self) -> list[RuleControl]:
        """Return the controls for the chosen rules' parameters, or none if a rule is faulty."""
        try:
            return self.form.rule_controls(self.texts)
        except (TypeError, ValueError):  # `problem` says why
            return []

    def _adjustments(self, new_texts: ControlTexts) -> dict[str, str]:
        """Return the texts that have to change along with those that the visitor has changed.

        A new rule starts from its own defaults, and a new network may set the number of players.
        """
        adjusted = {}
        if new_texts["agent_class"] != self.texts["agent_class"]:
            carried_over = new_texts.items() & self.texts.items()
            adjusted = {key: "" for key, _ in carried_over if key.startswith(RULE_PREFIX)}
        if new_texts["network"] != self.texts["network"]:
            size = self.form.size_of_network(new_texts)
            if size:
                adjusted["n_agents"] = str(size)
        return adjusted

    def _update_run(self, *, restart: bool) -> None:
        """Apply a change of the payoffs or d to a run under way. Otherwise start a new run."""
        request = self.form.read(self.texts)
        changed_keys = {key for key, _ in self.texts.items() ^ self._working_texts.items()}
        is_under_way = self.run.steps > 0 and not self.run.failure
        can_continue = (
            is_under_way
            and "population" not in request.arguments
            and changed_keys <= _CONTROLS_THAT_NEED_NO_RESTART
        )
        if restart or not can_continue:
            self._start_run(request)
        elif changed_keys:
            self.run.change_payoffs(request)

    def _start_run(self, request: ModelRequest) -> None:
        self.run = LiveRun(request)
        self.runs_started += 1

    @property
    def _base_texts(self) -> ControlTexts:
        """The texts that a link is relative to: the lesson's, or else the page's opening ones."""
        if self.lesson_index is None:
            return self._opening_texts
        return self._lesson_texts[self.lesson_index]

    def _rule_keys(self) -> list[str]:
        """Return the keys of the controls for the chosen rules' parameters."""
        return [control.key for control in self.rule_controls()]

    def _keys_changed_from_base(self) -> list[str]:
        """Return the keys of the controls that differ from `_base_texts`."""
        keys = [*self._default_texts, *self._rule_keys()]
        return [key for key in keys if self.texts.get(key, "") != self._base_texts.get(key, "")]

    def _stays_within(self, lesson: Lesson) -> bool:
        """Return whether only the seed and what the current lesson varies have been changed."""
        free_parameters = ("rng", *lesson.varies)
        return all(
            any(_link.is_control_of(key, parameter) for parameter in free_parameters)
            for key in self._keys_changed_from_base()
        )


def _arguments_of(lesson: object, offered: Mapping[str, object]) -> dict[str, object]:
    """Check a lesson, which may be a user's, and return its setting with what it leaves open.

    That comes from `offered`, without what contradicts the lesson or is meant for another rule.
    """
    if not isinstance(lesson, Lesson):
        raise TypeError(f"lessons: each must be a Lesson, not {checks.short_repr(lesson)}")
    with checks.prefix_errors(f"the lesson {lesson.question!r}"):
        if isinstance(lesson.varies, str):
            raise TypeError(f"varies: write [{lesson.varies!r}]")
        for name in lesson.varies:
            checks.choice(name, FIELDS)
        Parameters.read(lesson.setting)

    arguments = dict(lesson.setting)
    left_open = (offered.keys() & FIELDS.keys()) - arguments.keys()
    if arguments.get("agent_class", offered.get("agent_class")) != offered.get("agent_class"):
        left_open.discard("agent_parameters")
    # The start comes last, since it may need the network.
    for name in sorted(left_open, key=lambda name: (name == "initial_cooperation", name)):
        with contextlib.suppress(TypeError, ValueError):
            Parameters.read(arguments | {name: offered[name]})
            arguments[name] = offered[name]
    return arguments
