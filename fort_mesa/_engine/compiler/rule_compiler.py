"""Compiles a user's `rule` function. Numba takes it as it stands, so no source is needed."""

import linecache
import math
import re
from collections.abc import Callable
from functools import cache, cached_property
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import make_overload_template

from fort_mesa._definitions.custom_rule import CustomRule
from fort_mesa._engine.jit import c_function, inlined_generated
from fort_mesa._engine.machine import RULE_SIGNATURE

# `adapter` passes the rule those arguments that it asks for, and `+ 0.0` makes its result a float.
# These are text, since Numba cannot keep a closure over compiled functions on disk.
_WRAPPERS = """
def guarded(c, own_move, other_move, aspiration, draw, mean_c, matrix, parameters):
    try:
        return adapter(c, own_move, other_move, aspiration, draw, mean_c, matrix, parameters) + 0.0
    except Exception:
        return nan

def entry_point(c, own_move, other_move, aspiration, draw, mean_c, matrix, parameters):
    return guarded(c, own_move, other_move, aspiration, draw, mean_c, matrix, parameters)
"""
_FLOAT_BY_BOOL = np.array([0.0, 1.0])
_TERMINAL_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_FILE_AND_LINE = re.compile(r'File "([^"]+)", line (\d+)')


class CompiledRule(NamedTuple):
    """Two compiled forms of a rule, which give NaN where the rule raises an exception.

    Both take the arguments of `CustomRule.adapted`.
    """

    inlinable: Any  # a Numba function, which a program compiles into its loop
    # A C function, to be called through `ctypes` or by its `address`. The address stays good,
    # since nothing is ever dropped from the cache of `compiled`.
    c_function: Any


class _FloatForRules:
    """What the name `float` means in a compiled rule: Numba's `float`, which also takes a bool.

    Numba lacks float(True), which is how a rule turns a move into a c. An `@overload(float)` would
    add it to all Numba code in the user's process, and a plain function could not serve as a type,
    as in `np.zeros(2, dtype=float)`.
    """

    @cached_property
    def _numba_type_(self) -> Any:
        """The type that Numba gives this object: that of `float`, with one more overload."""
        with global_compiler_lock:
            numbas_float = cpu_target.typing_context.resolve_value_type(float)
        for_bools = make_overload_template(float, _float_of_bool, {}, strict=True, inline="never")
        return types.Function((*numbas_float.templates, for_bools))


def _float_of_bool(move: Any) -> Callable[[Any], Any] | None:
    """Return the implementation of `float` for this Numba type, if it is that of a bool."""

    def convert(move: Any) -> Any:
        return _FLOAT_BY_BOOL[np.uint64(move)]  # a branch would be mispredicted

    return convert if isinstance(move, types.Boolean) else None


_FLOAT_FOR_RULES = _FloatForRules()


@cache
def compiled(rule: CustomRule) -> CompiledRule:
    """Return a rule compiled with its helpers, or raise a TypeError with the line at fault."""
    users_files = set()
    digest = rule.fingerprint[:16]  # Numba's disk cache tells functions apart by their names

    def prepare(function: FunctionType) -> Any:
        """Hand Numba a copy of the rule or of a helper, whose globals are the copy's own."""
        users_files.add(function.__code__.co_filename)
        function.__qualname__ += f"_{digest}"
        # Loading cached code imports this module, and the user's may have another name by then.
        function.__module__ = function.__globals__["__name__"] = __name__
        function.__globals__.setdefault("float", _FLOAT_FOR_RULES)
        return numba.njit(function, boundscheck=True, forceinline=True)

    adapter = inlined_generated(rule.adapted(prepare), digest)
    namespace = {"adapter": adapter, "nan": math.nan, "__name__": __name__}
    exec(compile(_WRAPPERS, __file__, "exec"), namespace)
    namespace["guarded"] = inlined_generated(namespace["guarded"], digest)
    entry_point = namespace["entry_point"]
    entry_point.__qualname__ += f"_{digest}"
    try:
        compiled = c_function(entry_point, RULE_SIGNATURE, on_disk=rule.is_self_contained)
    except Exception as error:
        report = "it must return a number, the new c" if _returns_no_number(adapter) else str(error)
        raise TypeError(_refusal_message(rule, report, users_files)) from None
    return CompiledRule(namespace["guarded"], compiled)


def _returns_no_number(adapter: Any) -> bool:
    """Return whether Numba could compile the rule itself, and found that it returns no number."""
    if not adapter.nopython_signatures:
        return False
    result_type = adapter.nopython_signatures[0].return_type
    if isinstance(result_type, types.Optional):
        result_type = result_type.type
    return not isinstance(result_type, types.Number | types.Boolean)


def _refusal_message(rule: CustomRule, report: str, users_files: set[str]) -> str:
    """Return the message for a rule that cannot be compiled, from Numba's long report on it."""
    report = _TERMINAL_COLOUR.sub("", report)
    file, line = _place_at_fault(rule, report, users_files)
    # Numba puts a heading "Failed in ..." before the reason, once for each function on the way.
    reason = next(text for text in report.splitlines() if text and not text.startswith("Failed in"))
    return (
        f"{rule.name} cannot be compiled, at {file}, line {line}:\n"
        f"    {linecache.getline(file, line).strip()}\n{reason.strip()}\n"
        "A rule may use arithmetic, if, loops, math and functions of your own that do the same. "
        "For anything else, override update() or pass engine='python'."
    )


def _place_at_fault(rule: CustomRule, report: str, users_files: set[str]) -> tuple[str, int]:
    """Return the user's file and line that Numba's report names, or else the rule's first line.

    Only the text has this: the `loc` of Numba's error is the outermost call, in `_WRAPPERS`.
    """
    # Numba reports the innermost place first, by a path that may be relative.
    for path, line in _FILE_AND_LINE.findall(report):
        for file in users_files:
            if file.endswith(path.lstrip("./\\")):
                return file, int(line)
    code = rule.function.__code__
    return code.co_filename, code.co_firstlineno
