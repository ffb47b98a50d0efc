"""Finds a player class from its name, `file.py:Class` or `module:Class`, and names it again."""

import sys
import traceback
from pathlib import Path
from weakref import WeakKeyDictionary

from fort_mesa._basics import checks
from fort_mesa._definitions import variants
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._user_code.loading import FILE_MODULE_PREFIX, load_module
from fort_mesa._user_code.owners import RULES_MODULE, Owner, owner_of

PAPERS_PLAYER = "player"
LIBRARY = {
    "pavlov": "Pavlov",
    "informed": "Informed",
    "always-c": "AlwaysC",
    "always-d": "AlwaysD",
    "bush-mosteller": "BushMosteller",
    "memory-one": "MemoryOne",
    "macy-flache": "MacyFlache",
    "q-learning": "QLearning",
    "habit": "Habit",
    "imitate-best": "ImitateBest",
    "fermi": "Fermi",
    "death-birth": "DeathBirth",
    "moran": "Moran",
    "quantum": "Quantum",
}
NAMES = (PAPERS_PLAYER, *LIBRARY)
_SQUASHED = frozenset(map(checks.squashed, NAMES))
_scripts: WeakKeyDictionary[type, str | None] = WeakKeyDictionary()


def names_a_class(value: object) -> bool:
    """Whether `value` is meant as a class rather than as a game."""
    if not isinstance(value, str):
        return isinstance(value, type)
    value = variants.split(value)[0]
    _, colon, name = value.rpartition(":")
    known = value[:1] not in "0123456789" and checks.squashed(value) in _SQUASHED
    return known or bool(colon and name.strip().isidentifier())


def read_class(value: object) -> type[PlayerBase]:
    name, numbers = variants.split(value.strip()) if isinstance(value, str) else ("", "")
    found = _look_up(name) if isinstance(value, str) else value
    if not (isinstance(found, type) and issubclass(found, PlayerBase)):
        raise TypeError(f"must be a subclass of fort_mesa.Player, not {checks.shown(found)}")
    return variants.with_numbers(found, numbers)


def class_name(player_class: type) -> str:
    """A short name that does not depend on where the class is kept."""
    base, numbers = variants.origin(player_class)
    if numbers:
        return class_name(base) + numbers
    if owner_of(player_class) is Owner.MACHINERY:
        return PAPERS_PLAYER
    if owner_of(player_class) is Owner.RULES:
        return next(name for name, title in LIBRARY.items() if title == player_class.__name__)
    return player_class.__name__


def note_script(player_class: type) -> None:
    """While the class is being defined. `solara run` leaves no module that knows the file."""
    if player_class.__module__ == "__main__":
        spaces = (frame.f_globals for frame, _ in traceback.walk_stack(None))
        script = next((each for each in spaces if each.get("__name__") == "__main__"), {})
        _scripts[player_class] = script.get("__file__")


def class_address(player_class: type) -> str:
    """The text that `read_class` finds the class by."""
    base, numbers = variants.origin(player_class)
    if numbers:
        return class_address(base) + numbers
    module = player_class.__module__
    if owner_of(module) in (Owner.MACHINERY, Owner.RULES):
        return class_name(player_class)
    file = _scripts.get(player_class) or getattr(sys.modules.get(module), "__file__", None)
    if file and module.startswith(("__", FILE_MODULE_PREFIX)):
        path = Path(file).resolve()
        module = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    return f"{module}:{player_class.__name__}"


def _look_up(text: str) -> object:
    source, colon, name = (part.strip() for part in text.rpartition(":"))
    if not colon:
        try:
            name = checks.choice(text, NAMES)
        except ValueError as error:
            raise ValueError(f"{error} Your own is file.py:Class or module:Class.") from None
        if name == PAPERS_PLAYER:
            return PlayerBase
        source, name = RULES_MODULE, LIBRARY[name]
    module = load_module(source)
    if not hasattr(module, name):
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise ValueError(f"{source} has no class {name!r}. {checks.suggestion(name, classes)}")
    return getattr(module, name)
