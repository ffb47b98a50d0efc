"""Compiles a user's rule to a function that the kernels call by address."""

import linecache
import math
import re
import threading
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.rule import aspiration
from fort_mesa._engine.machine import RULE_SIGNATURE

# Never emptied: kernels hold the bare addresses. Not on disk, where it could go stale.
_COMPILED: dict[str, Any] = {}
_LOCK = threading.Lock()
_MOVE_AS_C = np.array([0.0, 1.0])


@overload(float)  # type: ignore[untyped-decorator]
def _float_of_move(move: Any) -> Any:
    """Numba lacks float(True), which is how a rule turns a move into a c."""

    def convert(move: Any) -> Any:
        return _MOVE_AS_C[np.uint64(move)]  # a branch would be mispredicted

    return convert if isinstance(move, numba.types.Boolean) else None


def compiled(rule: OwnRule) -> Any:
    with _LOCK:
        if rule.fingerprint not in _COMPILED:
            _COMPILED[rule.fingerprint] = _compile(rule)
    return _COMPILED[rule.fingerprint]


def _compile(rule: OwnRule) -> Any:
    files = set()

    def prepare(function: Any) -> Any:
        files.add(function.__code__.co_filename)
        return numba.njit(function, boundscheck=True, forceinline=True)

    adapter = numba.njit(rule.adapted(prepare), forceinline=True)

    def guarded(c: float, own: bool, other: bool, draw: float, mean: float, m: Any, p: Any) -> Any:
        level = aspiration(m[0], m[1], m[2], m[3], c)
        # An exception cannot cross a C call. NaN stops the kernel, and Python then explains.
        try:
            return adapter(c, own, other, level, draw, mean, m, p) + 0.0
        except Exception:
            return math.nan

    try:
        return numba.cfunc(RULE_SIGNATURE)(guarded)
    except Exception as error:
        raise TypeError(_explanation(rule, str(error), files)) from None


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
        if "add" in report:
            report = "it must return a number, the new c"
    reason = next(each for each in report.splitlines() if each and not each.startswith("Failed in"))
    return (
        f"{rule.name} cannot be compiled, at {file}, line {line}:\n"
        f"    {linecache.getline(file, line).strip()}\n{reason.strip()}\n"
        "A rule may use arithmetic, if, loops, math and functions of your own that do the same. "
        "For anything else, override update() or pass engine='python'."
    )
