"""Translates whole functions, once for each combination of argument types, and calls of them."""

import ast
import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from types import FunctionType
from typing import NamedTuple, NoReturn

from fort_mesa._definitions import player_class
from fort_mesa._engine.compiler import constants, values
from fort_mesa._engine.compiler.draft import CallKey, Dependency, ProgramDraft, Translation
from fort_mesa._engine.compiler.statements import StatementTranslator
from fort_mesa._engine.compiler.values import BOOL, INT, NONE, NUMBERS, PLAYER, Type, Value
from fort_mesa._engine.compiler.writer import INDENT, MachineryRefusalError
from fort_mesa._user_code.owners import Owner, owner_of
from fort_mesa._user_code.source import Definition, FunctionNode, find_definition

# A generated function that is called rather than inlined is named this, and then its prefix.
FUNCTION_NAME_START = "function_"

_MOST_PASSES = 30
_DEEPEST_INLINING = 4  # in levels of indentation; Python allows only so many loops within loops
_REPLACED_BY_AUTORELOAD = ("__code__", "__defaults__", "__kwdefaults__")
_FINAL_RETURN = f"{INDENT}return "


class _ResultRule(NamedTuple):
    """What a hook has to return."""

    demand: str
    allows: Callable[[Type], bool]


_HOOK_RESULTS = {
    "aspiration": _ResultRule("must return a number", lambda result: result in NUMBERS),
    "choose_move": _ResultRule(
        "must return True (C) or False (D)", lambda result: result in (BOOL, INT)
    ),
    "choose_partner": _ResultRule(
        "must return a player", lambda result: result.name in (PLAYER, NONE.name)
    ),
    "did_badly": _ResultRule("must return True or False", lambda result: result in NUMBERS),
    "update": _ResultRule("must set self.c and return nothing", lambda result: result == NONE),
}


class FunctionTranslator(StatementTranslator):
    """The complete translator of one function. It makes another for each callee."""

    def translate(self, argument_types: dict[str, Type]) -> Translation:
        """Return the function's code for arguments of these types, or refuse the function.

        Code may read from a list before the line that shows what the list holds, as with a memory
        that starts empty. Then a move, a player and a pair of moves are tried in turn as its item.
        """
        self.local_names.update(argument_types)  # they include the captured variables
        refusals_by_line: dict[int, TypeError] = {}
        move = replace(BOOL, number_classes=frozenset())  # which claims nothing about Python
        for guess in (move, self.any_player, Type(values.TUPLE, (move, move))):
            self.guessed_item_type = guess
            try:
                return self._translate_until_settled(argument_types)
            except TypeError as refusal:
                if not self.has_guessed:
                    raise
                self.variable_types = {}
                refusals_by_line.setdefault(self.node.lineno, refusal)
        raise refusals_by_line[max(refusals_by_line)]  # of the guess that got furthest

    def _translate_until_settled(self, argument_types: dict[str, Type]) -> Translation:
        """Write the function again and again, until a pass has widened no variable's type."""
        argument_names = [f"{self.prefix}_arg{k}" for k in range(len(argument_types))]
        for _ in range(_MOST_PASSES):
            types_before = dict(self.variable_types)
            self.start_pass()
            for name, code in zip(argument_types, argument_names, strict=True):
                self.assign(name, Value(code, argument_types[name]), name)
            result_type = self.write_body()
            if self.variable_types == types_before and all(
                values.is_same(self.variable_types[name], old) for name, old in types_before.items()
            ):
                break
        else:
            self.refuse("Its variables do not settle on one type each.")
        self.refuse_replaced_lists(self.aliased_lists, self.node)
        return Translation(
            self.prefix, argument_names, self.lines, result_type, self.replaced_lists
        )

    def refuse_wrong_hook_result(self, result_type: Type) -> None:
        """Refuse the function if it is some class's hook, and returns what that hook may not."""
        self.node = self.definition.node
        for cls in self.draft.spec.classes:
            overridden = player_class.overridden_hooks(cls)
            for hook, (demand, allows) in _HOOK_RESULTS.items():
                is_this_hook = hook in overridden and getattr(cls, hook) is self.function
                if is_this_hook and not allows(result_type):
                    self.refuse(f"{cls.__name__}.{hook}() {demand}, not {result_type.name}.")

    # Calls of other functions

    def call_function(
        self,
        function: FunctionType,
        arguments: Sequence[Value],
        keywords: dict[str, Value] | None = None,
    ) -> Value:
        signature = inspect.signature(function, follow_wrapped=False)
        bound = self._bind_arguments(function, signature, arguments, keywords or {})
        return self._write_call(function, None, bound)

    def call_inner_function(
        self,
        node: FunctionNode,
        arguments: Sequence[Value],
        keywords: dict[str, Value],
        captured: dict[str, Value],
    ) -> Value:
        bound = self._bind_arguments(self.function, _signature_of(node), arguments, keywords)
        return self._write_call(self.function, node, captured | bound)

    def _bind_arguments(
        self,
        function: FunctionType,
        signature: inspect.Signature,
        arguments: Sequence[Value],
        keywords: dict[str, Value],
    ) -> dict[str, Value]:
        """Return the value of each parameter in a call, by name and with defaults filled in."""
        for parameter in signature.parameters.values():
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                self._refuse_call(function, "must name its arguments, without * or **")
        try:
            bound = signature.bind(*arguments, **keywords)
        except TypeError as error:
            self._refuse_call(function, f"cannot be called with {len(arguments)} values: {error}")
        bound.apply_defaults()
        return {
            name: value if isinstance(value, Value) else constants.embedded(self, value, name)
            for name, value in bound.arguments.items()
        }

    def _refuse_call(self, function: FunctionType, reason: str) -> NoReturn:
        """Refuse a call at its line, or at the user's definition if the package makes the call."""
        at_fault: FunctionTranslator = self
        if self.is_machinery():
            at_fault = FunctionTranslator(self.draft, function, definition_of(self.draft, function))
        at_fault.refuse(f"{function.__name__}() {reason}.")

    def _write_call(
        self, function: FunctionType, inner: FunctionNode | None, arguments: dict[str, Value]
    ) -> Value:
        """Write the call of a function, or of `inner` within it, and return the result.

        The callee's lines are pasted in where possible. Numba optimises each function together
        with all that it calls, so fewer layers compile faster.
        """
        argument_types = tuple((name, value.type) for name, value in arguments.items())
        marks = tuple(values.numpy_marks(value.type) for value in arguments.values())
        callee = self._translation_of(CallKey(function, inner, argument_types, marks))
        self.replaced_lists |= callee.replaced_lists
        codes = [value.code for value in arguments.values()]
        if _returns_only_at_its_end(callee) and self.depth <= _DEEPEST_INLINING:
            return self._inline(callee, codes)
        return self._define_and_call(callee, codes)

    def _translation_of(self, key: CallKey) -> Translation:
        """Return a callee's translation, making it on the first call, and refuse recursion."""
        translations = self.draft.translations
        if key not in translations:
            self._translate_callee(key)
        translation = translations[key]
        if translation is None:
            self.refuse(
                "This leads back to itself, which is not compiled. Use a loop, and play games "
                "only in step() or a stage."
            )
        return translation

    def _translate_callee(self, key: CallKey) -> None:
        """Translate a called function with a translator of its own, and enter it in the draft."""
        translations = self.draft.translations
        translations[key] = None
        function, _, _, _ = key  # mypy would take key.function for a bound method
        if key.inner:
            definition = Definition(key.inner, self.definition.lines)
        else:
            definition = definition_of(self.draft, function)
        callee = FunctionTranslator(self.draft, function, definition)
        try:
            translation = callee.translate(dict(key.argument_types))
        except TypeError as refusal:
            del translations[key]
            if isinstance(refusal, MachineryRefusalError):
                self.refuse(str(refusal))
            raise
        translations[key] = translation
        if not key.inner:
            callee.refuse_wrong_hook_result(translation.result_type)

    def _inline(self, callee: Translation, argument_codes: list[str]) -> Value:
        """Paste in the lines of a function that returns only at its end, and return the result."""
        for name, code in zip(callee.argument_names, argument_codes, strict=True):
            self.emit(f"{name} = {code}")
        *body, final_return = callee.lines
        for line in body:
            self.emit(line.removeprefix(INDENT))
        return self.bind(final_return.removeprefix(_FINAL_RETURN), callee.result_type)

    def _define_and_call(self, callee: Translation, argument_codes: list[str]) -> Value:
        """Add a function to the program's source, write its call, and return the result."""
        name = FUNCTION_NAME_START + callee.prefix
        header = f"def {name}({', '.join(['run', *callee.argument_names])}):"
        # Never reached, but Numba cannot see that `runtime.fail` does not return.
        last_line = _FINAL_RETURN + values.placeholder_code(callee.result_type)
        self.draft.function_sources[callee.prefix] = "\n".join([header, *callee.lines, last_line])
        return self.bind(f"{name}({', '.join(['run', *argument_codes])})", callee.result_type)


def _returns_only_at_its_end(translation: Translation) -> bool:
    """Return whether the last line is the only `return`, and lies outside all blocks."""
    *body, last_line = translation.lines
    returns_early = any(line.lstrip().startswith("return ") for line in body)
    return last_line.startswith(_FINAL_RETURN) and not returns_early


def definition_of(draft: ProgramDraft, function: FunctionType) -> Definition:
    """Return a function's syntax tree and lines, or refuse it if its source cannot be found.

    A user's function is also watched, since a notebook's autoreload changes functions in place.
    """
    if owner_of(function) not in (Owner.MACHINERY, Owner.RULES):
        for name in _REPLACED_BY_AUTORELOAD:
            read = partial(getattr, function, name)
            draft.fixed_objects[function, name] = Dependency(read, read())
    for cls in draft.spec.classes:
        saved_sources = cls.__options__.sources
        definition = saved_sources.find(function) if saved_sources else None
        if definition is not None:
            return definition
    definition = find_definition(function)
    if definition is None:
        code = function.__code__
        raise TypeError(
            f"{function.__qualname__} cannot be compiled, at {code.co_filename}, line "
            f"{code.co_firstlineno}: its source is missing, or has been edited since it ran. "
            "Keep the class in a file or a notebook and run that again, or pass engine='python'."
        )
    return definition


def _signature_of(node: FunctionNode) -> inspect.Signature:
    """Return the signature of a lambda or a nested function, which exists only as syntax."""
    declared = node.args
    arguments_by_kind: dict[inspect._ParameterKind, Sequence[ast.arg | None]] = {
        inspect.Parameter.POSITIONAL_OR_KEYWORD: declared.posonlyargs + declared.args,
        inspect.Parameter.VAR_POSITIONAL: [declared.vararg],
        inspect.Parameter.KEYWORD_ONLY: declared.kwonlyargs,
        inspect.Parameter.VAR_KEYWORD: [declared.kwarg],
    }
    return inspect.Signature(
        [
            inspect.Parameter(argument.arg, kind)
            for kind, arguments in arguments_by_kind.items()
            for argument in filter(None, arguments)
        ]
    )
