"""Translates a function once for each combination of its arguments' types."""

import ast
import inspect
from collections.abc import Callable, Sequence
from functools import partial
from types import FunctionType
from typing import NoReturn

from fort_mesa._definitions import player_class
from fort_mesa._engine.compiler import values
from fort_mesa._engine.compiler.statements import Statements
from fort_mesa._engine.compiler.values import BOOL, NONE, NUMBERS, PLAYER, Type, Value
from fort_mesa._engine.compiler.writer import PassedOnError, Reading, Shared, Translation
from fort_mesa._user_code.owners import Owner, owner_of
from fort_mesa._user_code.source import Definition, Node, look_up

_MOST_PASSES = 30
_REPLACED_BY_AUTORELOAD = ("__code__", "__defaults__", "__kwdefaults__")
_DEEPEST_COPY = 4  # Python allows only so many loops within loops
_HOOK_RESULTS: dict[str, tuple[str, Callable[[Type], bool]]] = {
    "aspiration": ("must return a number", lambda result: result in NUMBERS),
    "choose_move": ("must return True (C) or False (D)", lambda result: result in NUMBERS[:2]),
    "choose_partner": ("must return a player", lambda result: result.name in (PLAYER, NONE.name)),
    "did_badly": ("must return True or False", lambda result: result in NUMBERS),
    "update": ("must set self.c and return nothing", lambda result: result == NONE),
}


class Function(Statements):
    def translate(self, arguments: dict[str, Type]) -> Translation:
        self.variables.update(arguments)
        failures = []
        for guess in (BOOL, self.anyone, Type(values.TUPLE, (BOOL, BOOL))):
            self.unknown_item = guess
            try:
                return self._translate_until_settled(arguments)
            except TypeError as error:
                if not self.has_guessed:
                    raise
                self.types = {}
                failures.append((self.node.lineno, error))
        raise max(failures, key=lambda each: each[0])[1]  # of the guess that got furthest

    def _translate_until_settled(self, arguments: dict[str, Type]) -> Translation:
        for _ in range(_MOST_PASSES):
            before = dict(self.types)
            self.restart()
            for k, (name, of) in enumerate(arguments.items()):
                self.assign(name, Value(f"{self.prefix}a{k}", of), name)
            result = self.body()
            if self.types == before:
                break
        else:
            self.refuse("Its variables do not settle on one type each.")
        self.refuse_replaced(self.named_lists, self.node)
        return Translation(self.prefix, len(arguments), self.lines, result, self.replaced)

    def invoke(
        self,
        function: FunctionType,
        arguments: Sequence[Value],
        keywords: dict[str, Value] | None = None,
        inner: Node | None = None,
    ) -> Value:
        """`inner` is a lambda or a nested function, within `function`."""
        if player_class.is_built_in(function):
            function = inspect.unwrap(function)  # `members.call` does the wrapper's job
        signature = (
            _signature(inner) if inner else inspect.signature(function, follow_wrapped=False)
        )
        bound = self._bind(function, signature, arguments, keywords or {})
        types = {name: value.type for name, value in bound.items()}
        done, key = self.shared.translated, (function, inner, *types.items())
        if key not in done:
            done[key] = None
            lines = self.definition.lines
            source = Definition(inner, lines) if inner else definition_of(self.shared, function)
            callee = Function(self.shared, function, source)
            try:
                done[key] = found = callee.translate(types)
            except TypeError as error:
                del done[key]
                if isinstance(error, PassedOnError):
                    self.refuse(str(error))
                raise
            if not inner:
                callee.check_as_hook(found.result)
        if (translated := done[key]) is None:
            self.refuse(
                "This leads back to itself, which is not compiled. Use a loop, and play games "
                "only in step() or a stage."
            )
        return self._write_call(translated, [value.code for value in bound.values()])

    def _write_call(self, callee: Translation, codes: list[str]) -> Value:
        """Numba optimises each function with all that it calls, so fewer layers compile faster."""
        prefix, count, lines, result, replaced = callee
        self.replaced |= replaced
        names = [f"{prefix}a{k}" for k in range(count)]
        returns = [line for line in lines if line.lstrip().startswith("return ")]
        if returns != lines[-1:] or returns[0][4] == " " or self.depth > _DEEPEST_COPY:
            header = f"def function_{prefix}({', '.join(['run', *names])}):"
            end = f"    return {values.blank(result)}"  # after a failure, so never reached
            self.shared.code[prefix] = "\n".join([header, *lines, end])
            return self.bind(f"function_{prefix}({', '.join(['run', *codes])})", result)
        for name, code in zip(names, codes, strict=True):
            self.emit(f"{name} = {code}")
        for line in lines[:-1]:
            self.emit(line[4:])
        return self.bind(lines[-1].removeprefix("    return "), result)

    def check_as_hook(self, result: Type) -> None:
        self.node = self.definition.node
        for owner in self.shared.cast.classes:
            for hook, (demand, allows) in _HOOK_RESULTS.items():
                is_hook = hook in player_class.overridden_hooks(owner)
                if is_hook and getattr(owner, hook) is self.function and not allows(result):
                    self.refuse(f"{owner.__name__}.{hook}() {demand}, not {result.name}.")

    def _bind(
        self,
        function: FunctionType,
        signature: inspect.Signature,
        given: Sequence[Value],
        keywords: dict[str, Value],
    ) -> dict[str, Value]:
        """Each argument by its name. Names in angle brackets are variables that it shares."""
        kinds = {each.kind for each in signature.parameters.values()}
        if kinds & {inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD}:
            self._refuse_call(function, "must name its arguments, without * or **")
        shares = {name[1:-1]: value for name, value in keywords.items() if name[0] == "<"}
        named = {name: value for name, value in keywords.items() if name[0] != "<"}
        try:
            bound = signature.bind(*given, **named)
        except TypeError as error:
            self._refuse_call(function, f"cannot be called with {len(given)} values: {error}")
        bound.apply_defaults()
        return shares | {
            name: value if isinstance(value, Value) else self.frozen(value, name)
            for name, value in bound.arguments.items()
        }

    def _refuse_call(self, function: FunctionType, reason: str) -> NoReturn:
        """Where the model makes the call, the fault lies in the user's definition."""
        at_fault: Function = self
        if self.is_ours():
            at_fault = Function(self.shared, function, definition_of(self.shared, function))
        at_fault.refuse(f"{function.__name__}() {reason}.")


def definition_of(shared: Shared, function: FunctionType) -> Definition:
    if owner_of(function) not in (Owner.MACHINERY, Owner.RULES):
        for name in _REPLACED_BY_AUTORELOAD:
            get = partial(getattr, function, name)
            shared.fixed[function, name] = Reading(get, get())
    stores = filter(None, (each.__style__.sources for each in shared.cast.classes))
    definition = next(filter(None, (each.find(function) for each in stores)), None)
    if (definition := definition or look_up(function)) is None:
        code = function.__code__
        raise TypeError(
            f"{function.__qualname__} cannot be compiled, at {code.co_filename}, line "
            f"{code.co_firstlineno}: its source is missing, or has been edited since it ran. "
            "Keep the class in a file or a notebook and run that again, or pass engine='python'."
        )
    return definition


def _signature(node: Node) -> inspect.Signature:
    def listed(names: list[ast.arg | None] | list[ast.arg], kind: str) -> list[inspect.Parameter]:
        return [inspect.Parameter(n.arg, getattr(inspect.Parameter, kind)) for n in names if n]

    given = node.args
    return inspect.Signature(
        listed(given.posonlyargs + given.args, "POSITIONAL_OR_KEYWORD")
        + listed([given.vararg], "VAR_POSITIONAL")
        + listed(given.kwonlyargs, "KEYWORD_ONLY")
        + listed([given.kwarg], "VAR_KEYWORD")
    )
