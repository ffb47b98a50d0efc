"""Loads a user's code, from a file or by its module's name."""

import contextlib
import hashlib
import importlib
import importlib.util
import logging
import sys
import traceback
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType

from fort_mesa._user_code.owners import RULES_MODULE

FILE_MODULE_PREFIX = "_fort_mesa_file_"
_may_load = ContextVar("may_load", default=True)


@contextlib.contextmanager
def nothing_loaded() -> Iterator[None]:
    """For text from a visitor, who may name only the library's rules."""
    before = _may_load.set(False)
    try:
        yield
    finally:
        _may_load.reset(before)


def load_module(source: str) -> ModuleType:
    if not _may_load.get() and source != RULES_MODULE:
        raise ValueError("a link cannot name a file or a module")
    try:
        _announce(source)
        return _run_file(source) if source.endswith(".py") else importlib.import_module(source)
    except Exception as error:
        lines = [
            f", line {frame.lineno}"
            for frame in traceback.extract_tb(error.__traceback__)
            if Path(frame.filename).name == Path(source).name
        ]
        place = source + "".join(lines[-1:])
        raise ValueError(f"cannot load {place}: {type(error).__name__}: {error}") from error


def _announce(source: str) -> None:
    """A file of cases can name code, and whoever runs it may not know."""
    package = source.partition(".")[0]
    if source.endswith(".py"):
        place = str(Path(source).expanduser().resolve(strict=True))
    elif package == "fort_mesa":
        return
    elif package in sys.modules:
        place = f"the module {source} ({getattr(sys.modules[package], '__file__', 'built in')})"
    elif spec := importlib.util.find_spec(package):  # a dotted name would run its package
        folder = next(iter(spec.submodule_search_locations or ()), None)
        place = f"the module {source} ({folder or spec.origin})"
    else:
        return
    logging.getLogger(__name__).info("Running the Python code in %s.", place)


def _run_file(file: str) -> ModuleType:
    path = Path(file).expanduser().resolve()
    source = path.read_bytes()
    # Named after its content, so an edited file is run again and an unchanged one is not.
    name = FILE_MODULE_PREFIX + hashlib.sha256(bytes(path) + source).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        sys.path.insert(0, str(path.parent))  # as for a script, so that its own imports work
        try:
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        finally:
            sys.path.remove(str(path.parent))
    return sys.modules[name]
