"""Wraps Numba's compiler, and keeps what it compiles in a disk cache that is never stale.

Numba checks only a function's own file for changes, and not the files of what it calls. But it
names the cache after the function. So the name of each cached function gets a hash of all the
source files that can be compiled into it.
"""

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
from numba.core.dispatcher import Dispatcher
from numba.core.typing import Signature
from numba.extending import register_jitable

from fort_mesa._definitions import custom_rule, rule

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Whether compiled code checks each access through a raw pointer. The tests turn it on.
CHECKS_BOUNDS = "FORT_MESA_CHECK_BOUNDS" in os.environ

# The files of `theory/` that hold compiled code. They are named, since this layer is below them.
_COMPILED_THEORY_FILES = ("_transitions.py", "_master_equation.py")


def _source_version() -> str:
    """Return a short hash of all the package's code that Numba compiles."""
    engine_folder = Path(__file__).parent
    theory_folder = engine_folder.parent / "theory"
    files = [
        Path(rule.__file__),
        Path(custom_rule.__file__),
        *sorted(engine_folder.rglob("*.py")),
        *(theory_folder / name for name in _COMPILED_THEORY_FILES),
    ]
    source = b"".join(file.read_bytes() for file in files)
    return hashlib.sha256(source + bytes(CHECKS_BOUNDS)).hexdigest()[:12]


_SOURCE_VERSION = _source_version()


def inlined(function: _Function) -> _Function:
    """Let compiled code call a function, which is copied into each caller.

    It stays plain Python for everyone else. Compiled, it cannot allocate arrays.
    """
    # Without _nrt=False, passing an array counts references, atomically, in the inner loop.
    register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function)
    return function


def not_inlined(function: _Function) -> _Function:
    """Let compiled code call a function that is too large to be copied into each caller."""
    register_jitable(error_model="numpy", _nrt=False)(function)
    return function


def c_function(function: Callable[..., Any], signature: Signature, on_disk: bool) -> CFunc:
    """Compile a function at once, with C's calling convention.

    A kernel can call the result through its `address`, and Python through its `ctypes`.
    """
    function.__qualname__ += f"_{_SOURCE_VERSION}"
    compiled = CFunc(function, (signature.args, signature.return_type), locals={}, options={})
    if on_disk:
        _keep_on_disk(compiled, function)
    compiled.compile()
    return compiled


def inlined_generated(function: Callable[..., Any], unique_suffix: str) -> Dispatcher:
    """Wrap a generated function so that it is compiled into its callers. Python cannot call it.

    Cached code is linked by name, across processes, so `unique_suffix` must tell the function
    from all others of its name.
    """
    function.__qualname__ += f"_{unique_suffix}"
    return numba.njit(
        function,
        error_model="numpy",
        forceinline=True,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )


def kernel(function: _Function, on_disk: bool = True) -> _Function:
    """Wrap a function for Python to call. It is compiled at its first call, and frees the GIL."""
    function.__qualname__ += f"_{_SOURCE_VERSION}"
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if on_disk:
        _keep_on_disk(compiled, function)
    return cast(_Function, compiled)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A disk cache in which a damaged file or a full disk costs a compilation, and no more."""

    def load_overload(self, *key: object) -> object:
        """Return the cached code, or None if there is none or it cannot be read."""
        try:
            return super().load_overload(*key)
        except Exception:  # a truncated pickle can raise almost anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: object) -> None:
        """Save compiled code, unless the disk or a damaged index prevents it."""
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(*entry)


def _keep_on_disk(compiled: Dispatcher | CFunc, function: Callable[..., Any]) -> None:
    """Give a compiled function a disk cache, if there is a folder that can be written to."""
    with contextlib.suppress(RuntimeError):  # nowhere to write: every process compiles for itself
        compiled._cache = _ForgivingCache(function)  # noqa: SLF001  (as enable_caching does)


# `rule.py` must not import Numba, so its formulas are made callable from compiled code here.
for _, _formula in inspect.getmembers(rule, inspect.isfunction):
    inlined(_formula)
