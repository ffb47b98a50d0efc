"""Finds a player class from its name, `file.py:Class` or `module:Class`, and names it again."""

import sys
import traceback
from pathlib import Path
from weakref import WeakKeyDictionary

from fort_mesa._basics import checks
from fort_mesa._definitions import presets
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._user_code.loading import FILE_MODULE_PREFIX, load_module
from fort_mesa._user_code.owners import RULES_MODULE, Owner, owner_of

PAPERS_PLAYER = "player"
# The ready-made rules: what users call each, and the name of its class in rules.py.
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
    "proportional": "Proportional",
    "death-birth": "DeathBirth",
    "moran": "Moran",
    "quantum": "Quantum",
}
NAMES = (PAPERS_PLAYER, *LIBRARY)
_SQUASHED_NAMES = frozenset(map(checks.name_key, NAMES))
_script_of_class: WeakKeyDictionary[type, str | None] = WeakKeyDictionary()  # see note_script


def names_a_class(value: object) -> bool:
    """Return whether a user means `value` as a player class, rather than as a payoff matrix."""
    if not isinstance(value, str):
        return isinstance(value, type)
    text, _ = presets.split(value)
    _, colon, name = text.rpartition(":")
    is_built_in = text[:1] not in "0123456789" and checks.name_key(text) in _SQUASHED_NAMES
    return is_built_in or bool(colon and name.strip().isidentifier())


def read_class(value: object) -> type[PlayerBase]:
    """Return the player class that a user gave, as a class or as text such as "fermi(noise=1)"."""
    numbers = ""
    if isinstance(value, str):
        name, numbers = presets.split(value.strip())
        value = _look_up(name)
    if not (isinstance(value, type) and issubclass(value, PlayerBase)):
        raise TypeError(f"must be a subclass of fort_mesa.Player, not {checks.short_repr(value)}")
    return presets.with_numbers(value, numbers)


def class_name(player_class: type) -> str:
    """Return a short name for the class, which does not depend on the file that it is kept in."""
    base, numbers = presets.origin(player_class)
    if numbers:
        return class_name(base) + numbers
    if owner_of(player_class) is Owner.MACHINERY:
        return PAPERS_PLAYER
    if owner_of(player_class) is Owner.RULES:
        names = (name for name, title in LIBRARY.items() if title == player_class.__name__)
        return next(names, player_class.__name__)  # Imitator is only a base, and has none
    return player_class.__name__


def note_script(player_class: type) -> None:
    """Remember which script defines a class of `__main__`, for `class_address`.

    It must be called while the class is being defined, since it finds the script on the call
    stack. `solara run` leaves no module behind that knows the file.
    """
    if player_class.__module__ == "__main__":
        namespaces = (frame.f_globals for frame, _ in traceback.walk_stack(None))
        script = next((each for each in namespaces if each.get("__name__") == "__main__"), {})
        _script_of_class[player_class] = script.get("__file__")


def class_address(player_class: type) -> str:
    """Return the text by which `read_class` finds the class, such as "my_rules.py:Stubborn"."""
    base, numbers = presets.origin(player_class)
    if numbers:
        return class_address(base) + numbers
    module = player_class.__module__
    if owner_of(module) in (Owner.MACHINERY, Owner.RULES):
        return class_name(player_class)
    file = _script_of_class.get(player_class) or getattr(sys.modules.get(module), "__file__", None)
    cannot_be_imported = module.startswith(("__", FILE_MODULE_PREFIX))
    if file and cannot_be_imported:
        path = Path(file).resolve()
        if path.is_relative_to(Path.cwd()):
            path = path.relative_to(Path.cwd())
        return f"{path}:{player_class.__name__}"
    return f"{module}:{player_class.__name__}"


def _look_up(text: str) -> object:
    """Return whatever a built-in name, `file.py:Name` or `module:Name` refers to.

    This runs the file or imports the module. The caller checks that the result is a player class.
    """
    source, colon, name = (part.strip() for part in text.rpartition(":"))
    if not colon:
        try:
            name = checks.choice(text, NAMES)
        except ValueError as error:
            raise ValueError(f"{error} Your own is file.py:Class or module:Class.") from None
        if name == PAPERS_PLAYER:
            return PlayerBase
        source = RULES_MODULE
        name = LIBRARY[name]
    module = load_module(source)
    if not hasattr(module, name):
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise ValueError(f"{source} has no class {name!r}. {checks.suggestion(name, classes)}")
    return getattr(module, name)
