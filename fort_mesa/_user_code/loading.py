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

FILE_MODULE_PREFIX = "_fort_mesa_file_"  # starts the name of each module that is made from a file
_may_load = ContextVar("may_load", default=True)


@contextlib.contextmanager
def loading_forbidden() -> Iterator[None]:
    """Make `load_module` refuse all but the ready-made rules, within the block.

    This is for text from a visitor to the dashboard, who must not be able to run other code.
    """
    token = _may_load.set(False)
    try:
        yield
    finally:
        _may_load.reset(token)


def load_module(source: str) -> ModuleType:
    """Return the module that `source` names, which is a path ending in ".py" or a module's name.

    Whatever goes wrong becomes a ValueError, with the line of the user's file if there is one.
    """
    if not _may_load.get() and source != RULES_MODULE:
        raise ValueError("a link cannot name a file or a module")
    try:
        _log_what_will_run(source)
        if source.endswith(".py"):
            return run_file(source)
        return importlib.import_module(source)
    except Exception as error:
        place = _place_of_error(source, error)
        raise ValueError(f"cannot load {place}: {type(error).__name__}: {error}") from error


def _place_of_error(source: str, error: Exception) -> str:
    """Return `source`, followed by the last of its lines in the error's traceback, if any."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if Path(frame.filename).name == Path(source).name:
            return f"{source}, line {frame.lineno}"
    return source


def _log_what_will_run(source: str) -> None:
    """Log where the code lies that is about to run, unless it is this package's or is not found.

    A file of cases can name code, and whoever runs that file may not know.
    """
    package = source.partition(".")[0]
    if source.endswith(".py"):
        place = str(Path(source).expanduser().resolve(strict=True))
    elif package == "fort_mesa":
        return
    elif package in sys.modules:
        location = getattr(sys.modules[package], "__file__", "built in")
        place = f"the module {source} ({location})"
    else:
        spec = importlib.util.find_spec(package)  # finding a dotted name would run its package
        if spec is None:
            return
        folder = next(iter(spec.submodule_search_locations or ()), None)
        place = f"the module {source} ({folder or spec.origin})"
    logging.getLogger(__name__).info("Running the Python code in %s.", place)


def run_file(file: str) -> ModuleType:
    """Run a Python file as a module, and return that module.

    The module is named after the file's path and content, so an edited file is run again and an
    unchanged one is not.
    """
    path = Path(file).expanduser().resolve()
    content = path.read_bytes()
    module_name = FILE_MODULE_PREFIX + hashlib.sha256(bytes(path) + content).hexdigest()[:16]
    if module_name not in sys.modules:
        module = ModuleType(module_name)
        module.__file__ = str(path)
        sys.modules[module_name] = module
        sys.path.insert(0, str(path.parent))  # as for a script, so that its own imports work
        try:
            exec(compile(content, path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[module_name]
            raise
        finally:
            sys.path.remove(str(path.parent))
    return sys.modules[module_name]
