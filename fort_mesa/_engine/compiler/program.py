"""A program, the compiled loop for a set of player classes: how it is made, reused and run."""

import contextlib
import math
import random
import warnings
from collections import deque
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._definitions.parameters import DEFAULTS, Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.player_class import overridden_hooks
from fort_mesa._engine.compiler import fields, inference, main_loop, runtime, trials, twister
from fort_mesa._engine.compiler.constants import flattened, passable_type
from fort_mesa._engine.compiler.draft import NeedsPythonError, ProgramDraft
from fort_mesa._engine.compiler.fields import Field, Instances
from fort_mesa._engine.compiler.spec import ProgramSpec
from fort_mesa._engine.compiler.values import STORED, snapshot
from fort_mesa._engine.compiler.writer import FAULT_SIZE
from fort_mesa._engine.places import Places
from fort_mesa._engine.player_arrays import PlayerArrays
from fort_mesa._user_code.owners import is_user_code

NO_NUMBERS = np.empty(0)
IN_ORDER_OF_SLOTS = np.empty(0, np.uint32)
# An `update` that nothing calls is no mistake: it is there for mixtures.
_HOOKS_MEANT_TO_BE_CALLED = {"aspiration", "did_badly", "choose_move", "choose_partner"}
_MOST_PROGRAMS_PER_SPEC = 8


class RunContext(NamedTuple):
    """What compiled methods can see besides the players."""

    generator: Any  # the `random.Random` behind `self.random`; a kernel needs none
    weights: Array  # of the links, or empty where all are 1
    model: object  # or None in a run that has none
    first_step: int  # what `model.steps` is during the first step that is played
    places: Places | None = None  # for a program that uses cells
    agents: Array = IN_ORDER_OF_SLOTS  # the slots in the order of `model.agents`


class Program:
    """The translated loop for one spec, with all that it assumes about the user's Python objects.

    Creating one raises a TypeError for code that cannot be compiled.

    Attributes:
        obstacle: Names what only Python can run, or is "". If it is set, the program cannot play.
        member_names: The names that the code looks up in players.
        features_used: What the code makes use of; see `ProgramDraft.features_used`.
        can_be_tried: Whether its turns may suit a table; see `turn_table.py`.
        width: How many floats a player's row needs.
        fields: For each player class, the attributes that are kept in its players' rows.
        model_fields: The model's attributes that the code reads or assigns.
    """

    def __init__(self, spec: ProgramSpec, instances: Instances) -> None:
        self.obstacle = ""
        self._draft = ProgramDraft(spec, instances)
        try:
            body = self._translate_until_settled()
            if {"cell", "link_weight"} <= self._draft.features_used:
                raise NeedsPythonError("link_weight beside the use of cells")
            if not twister.is_laid_out_as_expected():
                raise NeedsPythonError("this version of Python")
        except NeedsPythonError as error:
            self.obstacle = str(error)
        draft = self._draft
        del draft.instances  # a cached program must not keep the players alive

        self.member_names = frozenset(key.name for key in draft.class_members)
        self.features_used = draft.features_used
        self.can_be_tried = main_loop.can_be_tried(draft)
        self.width = runtime.FIRST_PLAYER_FIELD + sum(n for _, n in draft.player_columns)
        self._model_width = runtime.FIRST_MODEL_FIELD + sum(n for _, n in draft.model_columns)
        self.fields: dict[type, dict[str, Field]] = {}
        self.model_fields: dict[str, Field] = {}
        for (cls, name), field in draft.fields.items():
            if cls is None:
                self.model_fields[name] = field
            else:
                self.fields.setdefault(cls, {})[name] = field
        if not self.obstacle:
            source = main_loop.whole_source(draft, body, self.width)
            self._compiled_loop = main_loop.compile_source(source, spec.rules)

    def _translate_until_settled(self) -> list[str]:
        """Return the body of the main loop, starting a new draft whenever an attribute widens."""
        while True:
            draft = self._draft
            try:
                body = main_loop.translate_body(draft)
            except TypeError:
                if draft.is_settled():  # otherwise the refusal may be due to too narrow a type
                    raise
            else:
                if draft.is_settled():
                    return body
            has_places = draft.has_places or "cell" in draft.features_used
            self._draft = ProgramDraft(
                draft.spec, draft.instances, draft.answers, draft.attribute_types, has_places
            )

    def fits(self, instances: Instances) -> bool:
        """Return whether translating again, for these players and model, would give the same."""
        draft = self._draft
        if any(member.read() is not member.value for member in draft.class_members.values()):
            return False
        return self.is_current(None) and all(
            question(instances, *about) == answer
            for (question, *about), answer in draft.answers.items()
        )

    def is_current(self, model: object) -> bool:
        """Return whether the globals, helpers and model attributes that it uses still suit it.

        This is the part of `fits` that is cheap enough for every step. `model` may be None.
        """
        for read, old_value in self._draft.fixed_objects.values():
            if read() is not old_value:
                return False
        for read, old_value in self._draft.passed_constants.values():
            value = read()
            if value is not old_value and passable_type(value) != passable_type(old_value):
                return False
        if model and not self.obstacle:
            for name, field in self.model_fields.items():
                value = getattr(model, name, None)
                if field.type.name in STORED:
                    others = [getattr(model, n, None) for n in self.model_fields if n != name]
                    if fields.has_shared_list(others, value):
                        return False
                else:
                    value = snapshot(value)
                if not inference.all_fit([value], field.type):
                    return False
        return True

    def constants(self, state: PlayerArrays) -> Array:
        """Return the present values for `run.constants`. Matrices among them join `state`."""
        passed = self._draft.passed_constants
        if not passed:
            return NO_NUMBERS
        entries = [entry for constant in passed.values() for entry in flattened(constant.read())]
        first_class = state.classes[0]
        numbers = [
            state.kind_for(first_class, entry) if isinstance(entry, PayoffMatrix) else entry
            for entry in entries
        ]
        return np.array(numbers, float)

    def refuse_what_has_no_effect(self, parameters: Parameters) -> None:
        """Raise a ValueError for a parameter that is set although no code would respond to it."""
        classes = self._draft.spec.classes
        reasons = {}
        if all(self._draft.spec.stages):
            reasons["activation"] = "all act at once"
        if "play" not in self.features_used:
            reasons["mixing"] = "none calls play()"
        if "draw_for_noise" not in self.features_used and all(cls.rule is None for cls in classes):
            reasons["beta"] = reasons["opponent"] = "none uses the paper's update"
        for name, reason in reasons.items():
            is_set = getattr(parameters, name) != DEFAULTS[name]
            # Players may leave, so only the classes that the parameters name can be at fault.
            if is_set and set(parameters.classes) <= set(classes):
                raise ValueError(
                    f"{name}: has no effect on {classes[0].__name__} players: {reason}"
                )

    def warn_of_idle_hooks(self) -> None:
        """Warn of each hook that a user has overridden, but that the program never calls."""
        spec = self._draft.spec
        called = {key.function for key in self._draft.translations}
        for cls in spec.classes:
            for name in _HOOKS_MEANT_TO_BE_CALLED.intersection(overridden_hooks(cls)):
                if name == "did_badly" and spec.variant != rule.DETERMINISTIC:
                    continue  # `class_checks.py` points that out already
                method = getattr(cls, name)
                if is_user_code(method) and method not in called:
                    warnings.warn(
                        f"{cls.__name__}.{name} has no effect, since nothing calls it",
                        stacklevel=2,
                    )

    def play(
        self,
        arrays: tuple[Array, ...],
        constants: Array,
        context: RunContext,
        large: bool,
        trial_rows: Array = trials.NO_TRIALS,
    ) -> None:
        """Run the compiled loop, and raise any error as the user's code would have in Python.

        Args:
            arrays: The loop's arguments from `keys` to `matrices`, as `main_loop.py` lists them.
            constants: What the method `constants` has returned.
            context: The generator and the model in it are left as Python would leave them.
            large: Whether there are so many players that it pays to prefetch their rows.
            trial_rows: If given, single turns are tried instead, as `trials.py` describes.
        """
        generator, weights, model, first_step, places, agents = context
        model_row = self._model_row(generator, model)
        fault = np.empty(FAULT_SIZE)
        address = twister.address_of(generator)
        try:
            with places.lent() if places else contextlib.nullcontext(0) as places_at:
                self._compiled_loop(
                    *arrays,
                    weights,
                    constants,
                    model_row,
                    fault,
                    address,
                    first_step,
                    large,
                    trial_rows,
                    agents,
                    places_at,
                )
        except runtime.FaultError:
            site, *reported = fault.tolist()
            make_error = list(self._draft.error_sites.values())[int(site)]
            raise make_error(reported) from None
        finally:
            self._copy_back(model_row, generator, model)

    def _model_row(self, generator: random.Random, model: object) -> Array:
        """Return `run.model`: the generator's spare normal draw, and the model's fields."""
        row = np.zeros(self._model_width)
        spare_normal = generator.gauss_next  # type: ignore[attr-defined]
        row[twister.SPARE_NORMAL] = math.nan if spare_normal is None else spare_normal
        for name, field in self.model_fields.items():
            numbers = fields.encoded(field.type, snapshot(getattr(model, name)))
            row[field.column : field.column + len(numbers)] = numbers
        return row

    def _copy_back(self, row: Array, generator: random.Random, model: object) -> None:
        """Give the generator and the model what compiled code has changed in `run.model`."""
        spare_normal = row.item(twister.SPARE_NORMAL)
        generator.gauss_next = None if math.isnan(spare_normal) else spare_normal  # type: ignore[attr-defined]
        for name, field in self.model_fields.items():
            if field.type.name in STORED:  # a tally, which is changed in place
                fields.decoded(field.type, iter(row[field.column :].tolist()), getattr(model, name))
            elif field.flag_column and row[field.flag_column]:
                numbers = iter(row[field.column :].tolist())
                setattr(model, name, fields.decoded(field.type, numbers))


def program_for(spec: ProgramSpec, instances: Instances) -> Program:
    """Return a cached program that fits these players and this model, or else a new one."""
    key: Any = spec  # mypy doubts that classes can be hashed
    cached = _cached_programs(key)
    for program in cached.copy():  # another thread may add one meanwhile
        if program.fits(instances):
            return program
    program = Program(spec, instances)
    cached.appendleft(program)
    return program


@lru_cache(maxsize=64)  # a sweep asks again for every case
def _cached_programs(spec: ProgramSpec) -> deque[Program]:
    """Return the latest programs for a spec, newest first, in a deque that the caller adds to."""
    return deque(maxlen=_MOST_PROGRAMS_PER_SPEC)
