"""Compiles the kernels, with a disk cache that is never stale."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from fort_mesa._definitions import own_rule, rule

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _source_version() -> str:
    engine = Path(__file__).parent
    theory = (
        engine.parent / "theory" / name for name in ("_transitions.py", "_master_equation.py")
    )
    files = [Path(rule.__file__), Path(own_rule.__file__), *sorted(engine.rglob("*.py")), *theory]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


_SOURCE_VERSION = _source_version()


def inlined(function: _Function) -> _Function:
    """Let kernels call a function, which stays plain Python for everyone else."""
    # Without _nrt=False, passing an array counts references, atomically, in the inner loop.
    register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function)
    return function


def shared(function: _Function) -> _Function:
    """Let kernels call a function that is too large to be copied into each of them."""
    register_jitable(error_model="numpy", _nrt=False)(function)
    return function


def by_address(function: Callable[..., Any], signature: Any, on_disk: bool) -> Any:
    """Compile a function now, for kernels that are handed its `address`, and for `ctypes`."""
    function.__qualname__ += f"_{_SOURCE_VERSION}"
    try:
        return numba.cfunc(signature, cache=on_disk)(function)
    except (RuntimeError, OSError):  # nowhere to write
        return numba.cfunc(signature)(function)


def part(function: Callable[..., Any], mark: str) -> Any:
    """Compile a generated function into its callers. `mark` tells it from all others."""
    function.__qualname__ += f"_{mark}"  # cached code is linked by name, across processes
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(function, error_model="numpy", forceinline=True, **options)


def kernel(function: _Function, on_disk: bool = True) -> _Function:
    """Compile a function that releases the GIL."""
    # Numba checks only the function's own file for changes, but names the cache after this.
    function.__qualname__ += f"_{_SOURCE_VERSION}"
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if not on_disk:
        return cast(_Function, compiled)
    try:
        compiled.enable_caching()
    except RuntimeError:
        return cast(_Function, compiled)  # nowhere to write: every process compiles for itself

    def call(*arguments: object) -> object:
        try:
            return compiled(*arguments)
        except OSError:  # the disk is full, but the code has been compiled
            return compiled(*arguments)

    return cast(_Function, call)


for _, _function in inspect.getmembers(rule, inspect.isfunction):
    inlined(_function)
