"""Compiles the kernels, with a disk cache that is never stale."""

import contextlib
import hashlib
import inspect
import os
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.extending import register_jitable

from fort_mesa._definitions import own_rule, rule

_Function = TypeVar("_Function", bound=Callable[..., Any])
CHECKS_BOUNDS = "FORT_MESA_CHECK_BOUNDS" in os.environ  # of raw pointers, as the tests do


def _source_version() -> str:
    engine = Path(__file__).parent
    theory = (
        engine.parent / "theory" / name for name in ("_transitions.py", "_master_equation.py")
    )
    files = [Path(rule.__file__), Path(own_rule.__file__), *sorted(engine.rglob("*.py")), *theory]
    parts = [*(file.read_bytes() for file in files), bytes(CHECKS_BOUNDS)]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:12]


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
    compiled = CFunc(function, (signature.args, signature.return_type), locals={}, options={})
    if on_disk:
        _keep_on_disk(compiled, function)
    compiled.compile()
    return compiled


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
    if on_disk:
        _keep_on_disk(compiled, function)
    return cast(_Function, compiled)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A damaged file or a full disk costs a compilation, and nothing more."""

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # a cut pickle can raise almost anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(*entry)


def _keep_on_disk(compiled: Any, function: Callable[..., Any]) -> None:
    with contextlib.suppress(RuntimeError):  # nowhere to write: every process compiles for itself
        compiled._cache = _ForgivingCache(function)  # noqa: SLF001  (as enable_caching does)


for _, _function in inspect.getmembers(rule, inspect.isfunction):
    inlined(_function)
