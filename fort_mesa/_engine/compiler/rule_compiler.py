"""Compiles a `rule` function. Numba takes it as it stands, so it needs no source."""

import linecache
import math
import re
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import overload

from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._engine.jit import by_address, part
from fort_mesa._engine.machine import RULE_SIGNATURE

_MOVE_AS_C = np.array([0.0, 1.0])
# As text, since Numba cannot keep a closure over compiled functions on disk.
_WRAPPERS = """
def guarded(c, own, other, level, draw, mean, matrix, parameters):
    try:
        return adapter(c, own, other, level, draw, mean, matrix, parameters) + 0.0
    except Exception:
        return nan

def alone(c, own, other, level, draw, mean, matrix, parameters):
    return guarded(c, own, other, level, draw, mean, matrix, parameters)
"""


class CompiledRule(NamedTuple):
    """Both take the arguments of `OwnRule.adapted`, and give NaN for an exception."""

    in_a_loop: Any
    alone: Any  # has an `address`, which stays good since nothing is ever dropped from the cache


@overload(float)  # type: ignore[untyped-decorator]
def _float_of_move(move: Any) -> Any:
    """Numba lacks float(True), which is how a rule turns a move into a c."""

    def convert(move: Any) -> Any:
        return _MOVE_AS_C[np.uint64(move)]  # a branch would be mispredicted

    return convert if isinstance(move, numba.types.Boolean) else None


@cache
def compiled(rule: OwnRule) -> CompiledRule:
    files, mark = set(), rule.fingerprint[:16]

    def prepare(function: Any) -> Any:
        files.add(function.__code__.co_filename)
        function.__qualname__ += f"_{mark}"
        # Loading cached code imports this module, and the user's may have another name by then.
        function.__module__ = function.__globals__["__name__"] = __name__
        return numba.njit(function, boundscheck=True, forceinline=True)

    functions = {
        "adapter": part(rule.adapted(prepare), mark),
        "nan": math.nan,
        "__name__": __name__,
    }
    exec(compile(_WRAPPERS, __file__, "exec"), functions)
    functions["guarded"] = part(functions["guarded"], mark)
    functions["alone"].__qualname__ += f"_{mark}"
    try:
        alone = by_address(functions["alone"], RULE_SIGNATURE, on_disk=rule.is_self_contained)
    except Exception as error:
        raise TypeError(_explanation(rule, str(error), files)) from None
    return CompiledRule(functions["guarded"], alone)


def _explanation(rule: OwnRule, report: str, files: set[str]) -> str:
    report = re.sub(r"\x1b\[[0-9;]*m", "", report)
    code = rule.function.__code__
    file, line = code.co_filename, code.co_firstlineno
    # Numba reports the innermost place first, by a path that may be relative.
    for named, number in re.findall(r'File "([^"]+)", line (\d+)', report):
        if mine := [each for each in files if each.endswith(named.lstrip("./\\"))]:
            file, line = mine[0], int(number)
            break
    else:
        if "function add" in report:
            report = "it must return a number, the new c"
    reason = next(each for each in report.splitlines() if each and not each.startswith("Failed in"))
    return (
        f"{rule.name} cannot be compiled, at {file}, line {line}:\n"
        f"    {linecache.getline(file, line).strip()}\n{reason.strip()}\n"
        "A rule may use arithmetic, if, loops, math and functions of your own that do the same. "
        "For anything else, override update() or pass engine='python'."
    )
