"""Whose code a function, a class or a module is. Everything that asks, asks here."""

import sys
from enum import Enum, auto
from functools import lru_cache
from pathlib import Path
from types import FunctionType

_SITES = {"site-packages", "dist-packages"}
_LIBRARIES = {"mesa", "networkx", "numba", "numpy", "pandas", "scipy", *sys.stdlib_module_names}
RULES_MODULE = "fort_mesa.rules"


class Owner(Enum):
    MACHINERY = auto()  # this package, whose lines mean nothing to a user
    RULES = auto()  # its ready-made rules, which are written as a user's are
    LIBRARY = auto()  # Python, and what this package builds on
    INSTALLED = auto()  # any other package, which may be a user's
    LOCAL = auto()  # a script, a notebook or part of a project


def owner_of(subject: FunctionType | type | str) -> Owner:
    """A module is given by its name."""
    module = subject if isinstance(subject, str) else subject.__module__ or ""
    package = module.partition(".")[0]
    if package == "fort_mesa":
        return Owner.RULES if module == RULES_MODULE else Owner.MACHINERY
    if package in _LIBRARIES:
        return Owner.LIBRARY
    file = getattr(sys.modules.get(module), "__file__", None)
    return Owner.INSTALLED if file and _is_installed(package, file) else Owner.LOCAL


def is_users(subject: FunctionType | type | str) -> bool:
    return owner_of(subject) in (Owner.INSTALLED, Owner.LOCAL)


def package_of(subject: FunctionType | type) -> str:
    return (subject.__module__ or "").partition(".")[0]


@lru_cache(maxsize=4096)
def _is_installed(package: str, file: str) -> bool:
    if package == "__main__" or not _SITES.isdisjoint(Path(file).parts):
        return package != "__main__"
    # As after `pip install --target`, where the records lie beside the package.
    roots = (each.parent for each in Path(file).parents if each.name == package)
    records = (record for root in roots for record in root.glob("*.dist-info/RECORD"))
    return any(f"\n{package}/".encode() in b"\n" + each.read_bytes() for each in records)
