"""The base of the translator: writes one function's lines, and tracks its variables' types.

Code is written one simple statement at a time, in Python's order of evaluation. Methods such as
`emit`, `bind` and `raise_if` add lines that run later. Only `refuse` raises during translation.

Generated names start with the function's prefix, `f0`, `f1` and so on, so that one function's
lines can be pasted into another's:

    f3_arg0     an argument, by position
    f3_var2     a variable, which may be assigned in several places
    f3_tmp17    an intermediate result, numbered by the line that computes it

`main_loop.py` lists the global names that the lines may use, such as `runtime` and `float_in`.
"""

import ast
import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from types import FunctionType
from typing import Any, NoReturn

import numpy as np

from fort_mesa._definitions.player_class import is_built_in, users_ancestors
from fort_mesa._engine.compiler import fields, values
from fort_mesa._engine.compiler.draft import ErrorMaker, ProgramDraft
from fort_mesa._engine.compiler.values import BOOL, FLOAT, NONE, NUMBERS, PLAYER, Type, Value
from fort_mesa._user_code.owners import Owner, owner_of
from fort_mesa._user_code.source import Definition, FunctionNode

INDENT = "    "
FAULT_SIZE = 64  # of `run.fault`: an error site's number, and then the values for its message

# Identifies a variable. One in the source goes by its name. One that the translator needs for
# itself goes by the syntax node that it serves, which is the same in every pass.
Variable = Hashable


class MachineryRefusalError(TypeError):
    """A refusal within the package's own code, to be shown at the user's line that led there."""


class Writer(ABC):
    """Collects the generated lines of one function.

    Each variable has one type. When an assignment widens it, earlier lines are out of date, so the
    function is written in passes until no type changes.

    Attributes:
        variable_types: The widest type that each variable has had in any pass.
        any_player: The type of a player of any of the program's classes.
        guessed_item_type: What an empty list is taken to hold, until it gets an item.
        has_guessed: Whether the code relies on that guess.
        aliased_lists: The names of players' lists that a variable or a loop refers to.
        replaced_lists: The names of players' lists that are assigned as a whole.
        node: The syntax node being translated, whose line messages show.
        assigned: The variables that are certain to be set at this point.
        scope: The variables of the enclosing comprehensions, by their names in the source.
        depth: The indentation of the next line, in levels.
    """

    def __init__(self, draft: ProgramDraft, function: FunctionType, definition: Definition) -> None:
        self.draft = draft
        self.function = function
        self.definition = definition
        self.prefix = f"f{next(draft.function_numbers)}"
        self.variable_types: dict[Variable, Type] = {}
        self.any_player = Type(PLAYER, classes=frozenset(draft.spec.classes))
        self.guessed_item_type = BOOL
        self.has_guessed = False
        self.aliased_lists: set[str] = set()
        self.replaced_lists: set[str] = set()
        self._generated_names: dict[Variable, str] = {}
        self.start_pass()

    def start_pass(self) -> None:
        """Discard the lines written so far, but keep what is known about types."""
        self.lines: list[str] = []
        self.node: ast.expr | ast.stmt = self.definition.node
        self.assigned: set[Variable] = set()
        self.scope: dict[str, Variable] = {}
        self.depth = 1

    # What the subclasses add, for the modules that they in turn call

    @abstractmethod
    def expression(self, node: ast.expr) -> Value:
        """Write the code that evaluates an expression, and return its value."""

    @abstractmethod
    def store(self, target: ast.expr, value: Value) -> None:
        """Write the assignment of a value to a target, such as `x`, `self.x` or `a, b`."""

    @abstractmethod
    def key_function(self, node: ast.expr) -> Callable[[Value], Value]:
        """Return a function that writes the call of `node`, the `key` of min or max, on an item."""

    @abstractmethod
    def call_function(
        self,
        function: FunctionType,
        arguments: Sequence[Value],
        keywords: dict[str, Value] | None = None,
    ) -> Value:
        """Translate a Python function for these arguments, write its call and return its result."""

    @abstractmethod
    def call_inner_function(
        self,
        node: FunctionNode,
        arguments: Sequence[Value],
        keywords: dict[str, Value],
        captured: dict[str, Value],
    ) -> Value:
        """Do as `call_function` for a lambda or a nested function of the present function.

        `captured` holds the outer variables that it reads, which become further arguments.
        """

    # Lines

    def emit(self, line: str) -> None:
        """Add a line at the present indentation."""
        self.lines.append(INDENT * self.depth + line)

    @contextlib.contextmanager
    def block(self, header: str) -> Iterator[None]:
        """Indent the lines written meanwhile under a header such as `if x` or `while y`.

        They may not run, so what they assign does not count as assigned afterwards.
        """
        self.emit(f"{header}:")
        assigned_before = set(self.assigned)
        lines_before = len(self.lines)
        self.depth += 1
        yield
        if len(self.lines) == lines_before:
            self.emit("pass")
        self.depth -= 1
        self.assigned = assigned_before

    def bind(self, code: str, value_type: Type) -> Value:
        """Write a line that evaluates the code here, and return the value that names its result."""
        name = f"{self.prefix}_tmp{len(self.lines)}"
        self.emit(f"{name} = {code}")
        return Value(name, value_type)

    # Variables

    def name_of(self, variable: Variable) -> str:
        """Return a variable's name in the generated code."""
        unused_name = f"{self.prefix}_var{len(self._generated_names)}"
        return self._generated_names.setdefault(variable, unused_name)

    def assign(self, variable: Variable, value: Value, subject: str = "This") -> None:
        """Write an assignment to a variable. `subject` is what a refusal calls the variable."""
        self.aliased_lists.update(name for _, name in value.type.attributes)
        self.emit(f"{self.name_of(variable)} = {self.widen(variable, value, subject)}")
        self.assigned.add(variable)

    def widen(self, variable: Variable, value: Value, subject: str) -> str:
        """Widen a variable's type to hold a value, and return the value's code as that type."""
        known = self.variable_types.get(variable, value.type)
        joined = values.join(known, value.type)
        if joined is None:
            advice = "Keep it to one kind of value, and choose between others with if statements."
            if NONE in (known, value.type):
                advice = "Return a value on every path, and use -math.inf for no number yet."
            self.refuse(f"{subject} is {known} in one place and {value.type} in another. {advice}")
        self.variable_types[variable] = joined
        return values.code_as(value, joined)

    def read(self, variable: Variable) -> Value:
        """Return a variable's present value, as a copy that later assignments do not change."""
        return self.bind(self.name_of(variable), self.variable_types[variable])

    def declare(self, variable: Variable) -> None:
        """Give a placeholder to a variable that is set only in branches or loops that follow.

        In the first pass its type is unknown and nothing is written, but another pass follows.
        """
        if variable in self.variable_types:
            placeholder = values.placeholder_code(self.variable_types[variable])
            self.emit(f"{self.name_of(variable)} = {placeholder}")

    # Values that must be of a certain sort

    def as_number(self, value: Value, at_least: Type = BOOL, at_most: Type = FLOAT) -> Value:
        """Return a number, widened to `at_least`. Refuse other values, and wider numbers."""
        value = value._replace(type=values.as_number(value.type))
        if value.type not in NUMBERS[: NUMBERS.index(at_most) + 1]:
            wanted = "a number" if at_most == FLOAT else "an int"
            self.refuse(f"This needs {wanted}, not {value.type}.")
        wider = max(value.type, at_least, key=NUMBERS.index)
        return Value(values.code_as(value, wider), wider, value.literal)

    def as_int(self, value: Value) -> Value:
        """Return a bool or an int as an int, and refuse any other value."""
        if np.bool_ in value.type.number_classes:
            self.refuse("Comparing a result of NumPy gives no int. Convert it with int().")
        return self.as_number(value, at_least=values.INT, at_most=values.INT)

    def as_float(self, value: Value) -> Value:
        """Return a number as a float, and refuse any other value."""
        return self.as_number(value, at_least=FLOAT)

    def as_player(self, value: Value, attribute: str) -> Value:
        """Return a player that is not None, after writing the error for `None.<attribute>`."""
        if value.type != NONE and value.type.name != PLAYER:
            self.refuse(f"This needs a player, not {value.type.name}.")
        if value.type.optional:
            message = f"'NoneType' object has no attribute {attribute!r}"
            self.raise_if(f"{value.code} < 0", AttributeError, message)
        classes = value.type.classes or self.any_player.classes
        return Value(value.code, Type(PLAYER, classes=classes))

    def branch_by_option(
        self, label: Value, attribute: str, write_branch: Callable[[Any], Value]
    ) -> Value:
        """Write a branch for each text or Enum member that a label may be, and return the result.

        `attribute` names what is wanted of the label, for the error if it is None.
        """
        if label.type.optional:
            self.raise_if(f"{label.code} == -1", TypeError, f"None has no {attribute}")
        options = values.options_of(label.type)
        if len(options) == 1:
            return write_branch(options[0])
        result = (self.node, "by option", attribute)
        self.declare(result)
        for option in reversed(options):  # so that the first wins among those with one code
            with self.block(f"if {label.code} == {values.label_code(option)}"):
                self.assign(result, write_branch(option))
        return self.read(result)

    # Errors at run time

    def raise_if(self, condition: str, error: type[Exception], *message: str | Value) -> None:
        """Write code that raises an error if the condition holds. See `raise_error`."""
        with self.block(f"if {condition}"):
            self.raise_error(error, *message)

    def raise_error(self, error: type[Exception], *message: str | Value) -> None:
        """Write code that raises as Python would, with a message joined from texts and values.

        A player is shown as the name of its class. The user's line is added to the message.
        """
        shown_values = [part for part in message if isinstance(part, Value)]
        location = self._location()

        def make_error(numbers: list[float]) -> Exception:
            text = ""
            for part in message:
                if isinstance(part, str):
                    text += part
                else:
                    text += self._reported_text(part.type, numbers[shown_values.index(part)])
            if self.is_machinery():
                return error(text)
            return error(f"{text}, in {self._function_name()}, {location}")

        reported = [
            f"runtime.class_of(run, {value.code})" if value.type.name == PLAYER else value.code
            for value in shown_values
        ]
        outline = [part if isinstance(part, str) else part.type for part in message]
        self.write_fault((self.node, error, *outline), reported, make_error)

    def _reported_text(self, value_type: Type, number: float) -> str:
        """Return how a message shows a value that compiled code has reported as a float."""
        if value_type.name == PLAYER:
            return self.draft.spec.classes[int(number)].__name__
        if value_type.name == values.LABEL:
            return str(fields.decoded(value_type, iter([number])))
        return str(values.PYTHON_TYPES.get(value_type, int)(number))

    def write_fault(self, site: object, reported: Sequence[str], make_error: ErrorMaker) -> None:
        """Write code that reports some numbers and stops, so that Python can raise the error.

        Args:
            site: Identifies the error, so that it keeps its number from pass to pass.
            reported: The code for each number that `make_error` will be given.
            make_error: Returns the exception.
        """
        if len(reported) >= FAULT_SIZE:
            self.refuse(f"A message can show fewer than {FAULT_SIZE} values.")
        self.draft.error_sites[site] = make_error
        for position, code in enumerate(reported, 1):
            self.emit(f"runtime.report(run, {position}, float64({code}))")
        self.emit(f"runtime.fail(run, {list(self.draft.error_sites).index(site)})")

    # Refusals, which are raised during translation

    def refuse(self, advice: str) -> NoReturn:
        """Raise the TypeError that shows the line which cannot be compiled, and what to do."""
        if self.is_machinery():
            raise MachineryRefusalError(advice)
        raise TypeError(f"{self._function_name()} cannot be compiled, {self._location()}\n{advice}")

    def refuse_special_methods(self, value: Value, *names: str) -> None:
        """Refuse a player whose class overrides one of these methods, which would be ignored."""
        if self.is_machinery():
            return
        for cls in value.type.classes:
            for name in names:
                methods = [vars(ancestor).get(name) for ancestor in users_ancestors(cls)]
                if not all(map(is_built_in, methods)):
                    self.refuse(f"{cls.__name__}.{name} would be ignored. Use a plain method.")

    def refuse_replaced_lists(self, aliased: set[str], node: ast.expr | ast.stmt) -> None:
        """Refuse, at `node`, if one of these players' lists has been assigned as a whole.

        Compiled code overwrites a list in place, so an alias would see the new items, where in
        Python it keeps the old list.
        """
        for name in aliased & self.replaced_lists:
            self.node = node
            self.refuse(
                f"{name} is given a new list while a variable or a loop refers to the old one. "
                f"Set its items instead, or copy it with list(self.{name})."
            )

    # The function that is being translated

    def mangled(self, name: str) -> str:
        """Return an attribute's real name: in class `Mine`, `__name` stands for `_Mine__name`."""
        if not name.startswith("__") or name.endswith("__"):
            return name
        class_name = self._function_name().partition(".")[0].lstrip("_")
        return f"_{class_name}{name}"

    def is_in_the_package(self) -> bool:
        """Return whether the function is fort-mesa's, so that its globals never change."""
        return owner_of(self.function) in (Owner.MACHINERY, Owner.RULES)

    def is_machinery(self) -> bool:
        """Return whether the function is internal, so that its lines mean nothing to a user."""
        return owner_of(self.function) is Owner.MACHINERY

    def _function_name(self) -> str:
        return self.function.__qualname__.rpartition("<locals>.")[2]

    def _location(self) -> str:
        """Return the file, the number and the text of the present line, for a message."""
        line = self.node.lineno
        text = self.definition.lines.get(line, "")
        return f"at {self.function.__code__.co_filename}, line {line}:\n    {text}"
