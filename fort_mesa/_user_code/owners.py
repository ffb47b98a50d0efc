"""Decides whose code a function, a class or a module is: this package's, a library's or a user's.

The whole package asks here, so that all its parts agree.
"""

import sys
from enum import Enum, auto
from functools import lru_cache
from pathlib import Path
from types import FunctionType

RULES_MODULE = "fort_mesa.rules"
_INSTALLATION_FOLDERS = {"site-packages", "dist-packages"}
_LIBRARIES = {"mesa", "networkx", "numba", "numpy", "pandas", "scipy", *sys.stdlib_module_names}


class Owner(Enum):
    """The places that a piece of code can come from."""

    MACHINERY = auto()  # this package, whose lines mean nothing to a user
    RULES = auto()  # its ready-made rules, which are written as a user's are
    LIBRARY = auto()  # Python, and what this package builds on
    INSTALLED = auto()  # any other package, which may be a user's
    LOCAL = auto()  # a script, a notebook or part of a project


def owner_of(subject: FunctionType | type | str) -> Owner:
    """Return where a function, a class or the module of this name comes from."""
    module_name = subject if isinstance(subject, str) else subject.__module__ or ""
    package = module_name.partition(".")[0]
    if package == "fort_mesa":
        return Owner.RULES if module_name == RULES_MODULE else Owner.MACHINERY
    if package in _LIBRARIES:
        return Owner.LIBRARY
    file = getattr(sys.modules.get(module_name), "__file__", None)
    if file and _is_installed(package, file):
        return Owner.INSTALLED
    return Owner.LOCAL


def is_user_code(subject: FunctionType | type | str) -> bool:
    """Return whether it may be a user's code, being neither this package's nor a library's."""
    return owner_of(subject) in (Owner.INSTALLED, Owner.LOCAL)


def package_of(subject: FunctionType | type) -> str:
    """Return the name of the top-level package or module that a function or class belongs to."""
    return (subject.__module__ or "").partition(".")[0]


def defining_module(function: FunctionType) -> str:
    """Return the name of the module in which a function's code was really written.

    It goes by the function's globals, since a wrapper takes on the `__module__` of what it wraps.
    """
    return str(function.__globals__.get("__name__"))


@lru_cache(maxsize=4096)
def _is_installed(package: str, file: str) -> bool:
    """Return whether a file of this package was put there by an installer such as pip."""
    if package == "__main__":
        return False
    path = Path(file)
    if not _INSTALLATION_FOLDERS.isdisjoint(path.parts):
        return True
    # After `pip install --target`, the lists of installed files lie beside the package.
    roots = (folder.parent for folder in path.parents if folder.name == package)
    file_lists = (file_list for root in roots for file_list in root.glob("*.dist-info/RECORD"))
    start_of_line = f"\n{package}/".encode()
    return any(start_of_line in b"\n" + file_list.read_bytes() for file_list in file_lists)
