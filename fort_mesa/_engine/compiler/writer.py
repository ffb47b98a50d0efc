"""Writes one function's code, a simple statement at a time, in Python's order of evaluation."""

import ast
import contextlib
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from types import FunctionType, ModuleType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix, overridden_in
from fort_mesa._definitions.player_class import PlayerBase, is_built_in, users_ancestors
from fort_mesa._engine.compiler import fields, values
from fort_mesa._engine.compiler.fields import Field, Instances
from fort_mesa._engine.compiler.values import BOOL, FLOAT, NONE, NUMBERS, PLAYER, Type, Value
from fort_mesa._user_code.owners import Owner, owner_of
from fort_mesa._user_code.source import Definition, Node

Explanation = Callable[[list[float]], Exception]
MOST_REPORTED = 64
_LONGEST_TUPLE = 100  # the time to compile grows with it


class PassedOnError(TypeError):
    """A refusal within the package's own code, to be shown at the user's line that led there."""


class NeedsPythonError(Exception):
    """Names something that compiled code would ignore. The model runs in Python instead."""


class ProgramSpec(NamedTuple):
    """All that a program is compiled for."""

    classes: tuple[type[PlayerBase], ...]
    rules: tuple[OwnRule | None, ...]
    variant: int
    noisy: bool
    redrawn: bool
    networked: bool
    replays: bool = False  # games that have been played, instead of playing steps

    @classmethod
    def of(cls, parameters: Parameters, *players: Any) -> "ProgramSpec":
        setting = parameters.beta is not None, parameters.mixing == "redrawn"
        is_networked = parameters.wiring is not None
        return cls._make((*players, parameters.variant, *setting, is_networked, False))


class Reading(NamedTuple):
    """Something outside the code that the translation relies on, and how to look at it again."""

    get: Callable[[], Any]
    value: Any


class Translation(NamedTuple):
    prefix: str  # of all its names
    arguments: int
    lines: list[str]
    result: Type
    replaced: set[str]  # the lists that it assigns, rather than changes in place


@dataclass
class Shared:
    """What the functions of one program have in common."""

    cast: ProgramSpec
    instances: Instances
    answers: dict[tuple[Any, ...], Any] = field(default_factory=dict)  # that the instances gave
    holds: dict[tuple[Any, str], Type] = field(default_factory=dict)  # as compiled code widens it
    fields: dict[tuple[Any, str], Field] = field(default_factory=dict)  # None's are the model's
    columns: dict[tuple[object, int], int] = field(default_factory=dict)  # by name and width
    model_columns: dict[tuple[object, int], int] = field(default_factory=dict)
    has_to_repeat: bool = False  # since it has taken a field for a constant
    code: dict[str, str] = field(default_factory=dict)
    translated: dict[Hashable, Translation | None] = field(default_factory=dict)
    sites: dict[object, Explanation] = field(default_factory=dict)
    members: dict[tuple[Any, ...], Reading] = field(default_factory=dict)  # of the classes
    fixed: dict[object, Reading] = field(default_factory=dict)  # other functions and constants
    constants: dict[object, Reading] = field(default_factory=dict)  # numbers and matrices
    numbering: Iterator[int] = field(default_factory=itertools.count)
    absent: list[type] = field(default_factory=list)  # classes that isinstance asks about in vain
    used: set[str] = field(default_factory=set)  # the games' functions, and the like

    def ask(self, question: Callable[..., Any], *about: Any) -> Any:
        """Put a question to the instances. The program is good for as long as the answer holds."""
        if (question, *about) not in self.answers:
            self.answers[question, *about] = question(self.instances, *about)
        return self.answers[question, *about]


def type_as_data(value: Any) -> Type | None:
    """The type of a constant that compiled code can be handed, rather than have written in."""
    if type(value) in values.BUNDLES and len(value) <= _LONGEST_TUPLE:
        items = tuple(map(type_as_data, value))
        return (
            None if None in items else Type(values.BUNDLES[type(value)], tuple(filter(None, items)))
        )
    if values.is_state(value):
        return values.state(value).type
    if type(value) is int and abs(value) > values.LARGEST_WHOLE:
        return None
    if isinstance(value, PayoffMatrix):
        return None if overridden_in(value) else values.MATRIX
    return values.OF_NUMBER.get(type(value))


def flat(constant: Any) -> list[Any]:
    if isinstance(constant, tuple):
        return [x for each in constant for x in flat(each)]
    return [values.code_of(constant) if values.is_state(constant) else constant]


class Writer(ABC):
    """A variable has one type. Its function is written again until no type has had to widen."""

    def __init__(self, shared: Shared, function: FunctionType, definition: Definition) -> None:
        self.shared, self.function, self.definition = shared, function, definition
        self.types: dict[Hashable, Type] = {}
        self.anyone = Type(PLAYER, classes=frozenset(shared.cast.classes))
        self.prefix = f"f{next(shared.numbering)}"
        self.unknown_item = BOOL  # what an empty list is taken to hold, until it gets an item
        self.has_guessed = False
        self.named_lists: set[str] = set()  # of players, which a variable or a loop refers to
        self.replaced: set[str] = set()
        self._names: dict[Hashable, str] = {}
        self.restart()

    def restart(self) -> None:
        self.lines: list[str] = []
        self.node: Any = self.definition.node
        self.assigned: set[Hashable] = set()
        self.scope: dict[str, Hashable] = {}  # the variables of generators
        self.depth = 1

    @abstractmethod
    def expression(self, node: ast.expr) -> Value: ...

    @abstractmethod
    def store(self, target: ast.expr, value: Value) -> None: ...

    @abstractmethod
    def key_function(self, node: ast.expr) -> Callable[[Value], Value]:
        """A function of one argument, as given for `key`."""

    @abstractmethod
    def invoke(
        self,
        function: FunctionType,
        arguments: Sequence[Value],
        keywords: dict[str, Value] | None = None,
        inner: Node | None = None,
    ) -> Value: ...

    def emit(self, line: str) -> None:
        self.lines.append("    " * self.depth + line)

    @contextlib.contextmanager
    def block(self, header: str) -> Iterator[None]:
        """Code that may not run, so that what it assigns does not count afterwards."""
        self.emit(f"{header}:")
        before, start = set(self.assigned), len(self.lines)
        self.depth += 1
        yield
        if len(self.lines) == start:
            self.emit("pass")
        self.depth, self.assigned = self.depth - 1, before

    def bind(self, code: str, of: Type) -> Value:
        name = f"{self.prefix}t{len(self.lines)}"
        self.emit(f"{name} = {code}")
        return Value(name, of)

    def refuse_replaced(self, lists: set[str], where: Any) -> None:
        for name in lists & self.replaced:
            self.node = where
            self.refuse(
                f"{name} is given a new list while a variable or a loop refers to the old one. "
                f"Set its items instead, or copy it with list(self.{name})."
            )

    def assign(self, variable: Hashable, value: Value, what: str = "This") -> None:
        self.named_lists.update(name for _, name in value.type.homes)
        self.emit(f"{self.name(variable)} = {self.widen(variable, value, what)}")
        self.assigned.add(variable)

    def widen(self, variable: Hashable, value: Value, what: str) -> str:
        known = self.types.get(variable, value.type)
        if (joined := values.join(known, value.type)) is None:
            advice = "Keep it to one kind of value, and choose between others with if statements."
            if NONE in (known, value.type):
                advice = "Return a value on every path, and use -math.inf for no number yet."
            self.refuse(f"{what} is {known} in one place and {value.type} in another. {advice}")
        self.types[variable] = joined
        return values.converted(value, joined)

    def read(self, variable: Hashable) -> Value:
        return self.bind(self.name(variable), self.types[variable])

    def prepare(self, variable: Hashable) -> None:
        """Give a value to a variable that a loop may read before it sets it."""
        if variable in self.types:
            self.emit(f"{self.name(variable)} = {values.blank(self.types[variable])}")

    def name(self, variable: Hashable) -> str:
        return self._names.setdefault(variable, f"{self.prefix}v{len(self._names)}")

    def number(self, value: Value, narrowest: Type = BOOL, widest: Type = FLOAT) -> Value:
        value = value._replace(type=values.as_number(value.type))
        if value.type not in NUMBERS[: NUMBERS.index(widest) + 1]:
            wanted = "a number" if widest == FLOAT else "an int"
            self.refuse(f"This needs {wanted}, not {value.type}.")
        wide = max(value.type, narrowest, key=NUMBERS.index)
        return Value(values.converted(value, wide), wide, value.literal)

    def player(self, value: Value, use: str) -> Value:
        if value.type != NONE and value.type.name != PLAYER:
            self.refuse(f"This needs a player, not {value.type.name}.")
        if value.type.optional:
            message = f"'NoneType' object has no attribute {use!r}"
            self.check(f"{value.code} < 0", AttributeError, message)
        return Value(value.code, Type(PLAYER, classes=value.type.classes or self.anyone.classes))

    def refuse_special_methods(self, value: Value, *names: str) -> None:
        """Compiled code treats all players alike, whatever these say."""
        for owner in () if self.is_ours() else value.type.classes:
            for name in names:
                if not all(is_built_in(vars(each).get(name)) for each in users_ancestors(owner)):
                    self.refuse(f"{owner.__name__}.{name} would be ignored. Use a plain method.")

    def by_option(self, value: Value, use: str, write: Callable[[Any], Value]) -> Value:
        """Write a branch for each thing that a state may be."""
        if value.type.optional:
            self.check(f"{value.code} == -1", TypeError, f"None has no {use}")
        if len(options := values.options_of(value.type)) == 1:
            return write(options[0])
        self.prepare(result := (self.node, "by option", use))
        for option in reversed(options):
            with self.block(f"if {value.code} == {values.code_of(option)}"):
                self.assign(result, write(option))
        return self.read(result)

    def check(self, failed: str, error: type[Exception], *message: str | Value) -> None:
        with self.block(f"if {failed}"):
            self.fail(error, *message)

    def fail(self, error: type[Exception], *message: str | Value) -> None:
        """Raise at run time, as Python would."""
        shown, place = [part for part in message if isinstance(part, Value)], self.place()
        classes = self.shared.cast.classes

        def explain(numbers: list[float]) -> Exception:
            def text(value: Value) -> str:
                number = numbers[shown.index(value)]
                if value.type.name == PLAYER:
                    return classes[int(number)].__name__
                if value.type.name == values.STATE:
                    return str(fields.decoded(value.type, iter([number])))
                return str({BOOL: bool, FLOAT: float}.get(value.type, int)(number))

            words = "".join(part if isinstance(part, str) else text(part) for part in message)
            return error(words if self.is_ours() else f"{words}, in {self.title()}, {place}")

        codes = [
            f"runtime.class_of(run, {each.code})" if each.type.name == PLAYER else each.code
            for each in shown
        ]
        texts = [part if isinstance(part, str) else part.type for part in message]
        self.fault((self.node, error, *texts), codes, explain)

    def fault(self, site: object, reported: Sequence[str], explain: Explanation) -> None:
        if len(reported) >= MOST_REPORTED:
            self.refuse(f"A message can show fewer than {MOST_REPORTED} values.")
        self.shared.sites[site] = explain
        for k, code in enumerate(reported, 1):
            self.emit(f"runtime.report(run, {k}, float64({code}))")
        self.emit(f"runtime.fail(run, {list(self.shared.sites).index(site)})")

    def outside(self, key: object, get: Callable[[], Any], shown: str) -> Value:
        """A global or a class's attribute. What can be data is read again at each step."""
        if type_as_data(found := values.snapshot(get())):
            return self.data(key, Reading(lambda: values.snapshot(get()), found))
        self.shared.fixed[key] = Reading(get, get())
        return self.frozen(get(), shown)

    def data(self, key: object, reading: Reading) -> Value:
        self.shared.constants.setdefault(key, reading)
        earlier = itertools.takewhile(lambda each: each != key, self.shared.constants)
        taken = sum(len(flat(self.shared.constants[k].value)) for k in earlier)
        places = itertools.count(taken)

        def load(of: Type) -> Value:
            if values.is_bundle(of):
                return values.tuple_of([load(each) for each in of.items], of.name)
            return self.bind(values.from_float(f"float_in(run.constants, {next(places)})", of), of)

        return load(type_as_data(reading.value) or NONE)

    def frozen(self, value: Any, shown: str) -> Value:
        """A value that cannot change."""
        if type(value) in values.OF_NUMBER:
            if not type_as_data(value):
                self.refuse("Whole numbers must stay within ±2**53. Use a float.")
            return values.literal(value)
        if values.is_state(value):
            return values.state(value)
        if isinstance(value, Real | np.bool_):
            plain = "int" if isinstance(value, Integral) else "float"
            self.refuse(
                f"{shown} has a {type(value).__name__}, whose arithmetic is not Python's. "
                f"Convert it where it is defined, with {plain}() or .tolist()."
            )
        if isinstance(value, PayoffMatrix):
            if overridden_in(value):
                raise NeedsPythonError(overridden_in(value))
            return self.data(value, Reading(lambda: value, value))
        if type(value) in (tuple, list, dict) and len(value) > _LONGEST_TUPLE:
            self.refuse(f"{shown} has over {_LONGEST_TUPLE} items. Use a formula instead.")
        if type(value) is tuple:
            return values.tuple_of([self.frozen(each, shown) for each in value])
        if value is None:
            return values.NOTHING
        if isinstance(value, ModuleType) or (callable(value) and isinstance(value, Hashable)):
            return values.constant(value)
        self.refuse(
            f"{shown} is {checks.shown(value)}, which compiled code cannot follow. What is fixed "
            "can be numbers, text, and tuples, lists or dicts of these."
        )

    def mangled(self, name: str) -> str:
        """Python puts the class's name in front of `self.__name`."""
        owner = self.title().partition(".")[0].lstrip("_")
        return f"_{owner}{name}" if name.startswith("__") and not name.endswith("__") else name

    def is_in_the_package(self) -> bool:
        """If so, its globals stay as they are."""
        return owner_of(self.function) in (Owner.MACHINERY, Owner.RULES)

    def is_ours(self) -> bool:
        """Whether it is the package's own machinery, whose lines mean nothing to a user."""
        return owner_of(self.function) is Owner.MACHINERY

    def title(self) -> str:
        return self.function.__qualname__.rpartition("<locals>.")[2]

    def place(self) -> str:
        line = self.node.lineno
        text = self.definition.lines.get(line, "")
        return f"at {self.function.__code__.co_filename}, line {line}:\n    {text}"

    def refuse(self, advice: str) -> NoReturn:
        if self.is_ours():
            raise PassedOnError(advice)
        raise TypeError(f"{self.title()} cannot be compiled, {self.place()}\n{advice}")
