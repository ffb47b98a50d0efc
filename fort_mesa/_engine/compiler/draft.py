"""What the translators of one program's functions collect together, while it is being written."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any, NamedTuple, TypeVar

from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._engine.compiler.fields import Field, Instances
from fort_mesa._engine.compiler.spec import ProgramSpec
from fort_mesa._engine.compiler.values import AttributeKey, Type, is_same
from fort_mesa._user_code.source import FunctionNode

_Answer = TypeVar("_Answer")
# Makes the exception for a run-time error, from the numbers that compiled code has reported.
ErrorMaker = Callable[[list[float]], Exception]


class NeedsPythonError(Exception):
    """Names something that compiled code would ignore, so that the model runs in Python instead."""


class Dependency(NamedTuple):
    """A Python value that the translation relies on, and how to see whether it has changed."""

    read: Callable[[], Any]  # returns the present value
    value: Any  # as it was during translation


class MemberKey(NamedTuple):
    """Identifies the look-up of a name in a player class."""

    cls: type[PlayerBase]
    name: str
    after: type | None  # for super(): the class in the MRO after which the search starts


class CallKey(NamedTuple):
    """Identifies one translation of a function. Each combination of argument types has its own."""

    function: FunctionType
    inner: FunctionNode | None  # a lambda or a nested function within it, if that is what is called
    argument_types: tuple[tuple[str, Type], ...]
    numpy_marks: tuple[object, ...]  # of these types, whose equality ignores them


class Translation(NamedTuple):
    """The generated body of one function."""

    prefix: str  # of all its generated names
    argument_names: list[str]  # as its lines have them
    lines: list[str]
    result_type: Type
    replaced_lists: set[str]  # players' lists that it assigns, rather than changes in place


@dataclass
class ProgramDraft:
    """One attempt at translating a program: its code, its fields and all that it relies on.

    An attempt may learn that an attribute needs a wider type than it assumed. The next attempt
    then starts afresh, keeping only `answers`, `attribute_types` and `has_places`.
    """

    spec: ProgramSpec
    instances: Instances
    # What `instances` has answered, by (method, *arguments). See `ask`.
    answers: dict[tuple[Any, ...], Any] = field(default_factory=dict)
    # Each field's type, widened by all that compiled code assigns to it.
    attribute_types: dict[AttributeKey, Type] = field(default_factory=dict)
    # Whether an earlier attempt has found that the code uses cells, and so `places.py`.
    has_places: bool = False

    # The fields, with the types that this attempt has assumed.
    fields: dict[AttributeKey, Field] = field(default_factory=dict)
    # The first column of each field or flag, by (name, width): in a player's row, and the model's.
    player_columns: dict[tuple[object, int], int] = field(default_factory=dict)
    model_columns: dict[tuple[object, int], int] = field(default_factory=dict)
    # Whether an attribute that may have been read as a constant has turned out to be assigned.
    mistook_field_for_constant: bool = False

    # The functions that have been translated. None marks one whose translation is under way.
    translations: dict[CallKey, Translation | None] = field(default_factory=dict)
    # The source of those that are called rather than inlined, by prefix.
    function_sources: dict[str, str] = field(default_factory=dict)
    function_numbers: Iterator[int] = field(default_factory=itertools.count)
    # The places where compiled code can raise. It reports a place by its position here.
    error_sites: dict[object, ErrorMaker] = field(default_factory=dict)

    # What names in the player classes referred to. If one changes, so must the program.
    class_members: dict[MemberKey, Dependency] = field(default_factory=dict)
    # Other objects that are written into the code, such as helper functions. The same holds.
    fixed_objects: dict[object, Dependency] = field(default_factory=dict)
    # Numbers and matrices that are passed in `run.constants`. Only their types have to stay.
    passed_constants: dict[object, Dependency] = field(default_factory=dict)

    # Classes that the code names in isinstance(), but that are not among the spec's.
    absent_classes: list[type] = field(default_factory=list)
    # The functions of `_mesa/games.py` that the code reaches, by name, and any of "random",
    # "mean_c", "steps", "set_matrix", "agents" and "cell".
    features_used: set[str] = field(default_factory=set)
    # Whether it takes a player from `neighbors` or a field, or has a `while`, as no trial may.
    searches: bool = False

    def ask(self, question: Callable[..., _Answer], *about: object) -> _Answer:
        """Return what a method of `Instances` answers, and remember that.

        The program can be reused for any players and model that give the same answers.
        """
        key = (question, *about)
        if key not in self.answers:
            self.answers[key] = question(self.instances, *about)
        answer: _Answer = self.answers[key]
        return answer

    def is_settled(self) -> bool:
        """Return whether all that this attempt assumed about attributes has stayed true."""
        if self.mistook_field_for_constant or (
            "cell" in self.features_used and not self.has_places
        ):
            return False
        return all(
            is_same(self.attribute_types[key], each.type) for key, each in self.fields.items()
        )

    def classes_of(self, player_type: Type) -> list[type[PlayerBase]]:
        """Return the classes that a player of this type may have, in the spec's order."""
        return [cls for cls in self.spec.classes if cls in player_type.classes]
