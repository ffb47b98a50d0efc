"""Loads a user's code, from a file or by its module's name."""

import hashlib
import importlib
import sys
import traceback
from pathlib import Path
from types import ModuleType

FILE_MODULE_PREFIX = "_fort_mesa_file_"


def load_module(source: str) -> ModuleType:
    try:
        return _run_file(source) if source.endswith(".py") else importlib.import_module(source)
    except Exception as error:
        lines = [
            f", line {frame.lineno}"
            for frame in traceback.extract_tb(error.__traceback__)
            if Path(frame.filename).name == Path(source).name
        ]
        place = source + "".join(lines[-1:])
        raise ValueError(f"cannot load {place}: {type(error).__name__}: {error}") from error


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
