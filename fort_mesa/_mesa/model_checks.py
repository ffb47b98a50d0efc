"""Checks a model that has just been built, for what its author wrote that has no effect."""

import warnings
from collections.abc import Sized
from dataclasses import replace
from itertools import takewhile

import mesa

from fort_mesa._definitions import class_checks
from fort_mesa._definitions.parameters import FIELDS, read_parameter
from fort_mesa._definitions.scenario import warn_of_misspelt_names
from fort_mesa._mesa.world import World, world_of
from fort_mesa._user_code.references import mentioned_in


def warn_of_what_is_ignored(model: mesa.Model) -> None:
    """Warn of methods, attributes and values that look as if they counted, and do not."""
    world = world_of(model)
    named_by_the_model = mentioned_in(type(model))
    for cls in world.arrays.classes:
        class_checks.warn_of_uncalled_advance(cls, named_by_the_model)
    warn_of_misspelt_names(getattr(model, "scenario", None), named_by_the_model)
    _warn_of_assigned_neighbors(world)
    _warn_of_ignored_class_attributes(model)


def _users_model_classes(model_class: type) -> list[type]:
    """Return the model's class and those of its bases that come before `FortModel`."""
    return list(takewhile(lambda cls: cls.__module__ != "fort_mesa.model", model_class.__mro__))


def _warn_of_assigned_neighbors(world: World) -> None:
    """Warn if a player was given its own `neighbors`, which the built-in methods do not use."""
    if "neighbors" not in world.roster.assigned_names:
        return
    for player in world.roster.players():
        neighbors = vars(player).get("neighbors")
        if isinstance(neighbors, Sized) and len(neighbors):
            class_checks.warn_of_own_neighbors(type(player))
            return


def _warn_of_ignored_class_attributes(model: mesa.Model) -> None:
    """Warn of a parameter or a `grid` that a subclass sets in its body, where it has no effect."""
    for subclass in _users_model_classes(type(model)):
        for name in vars(subclass).keys() & {*FIELDS, "grid"}:
            if name == "grid" or _contradicts_setting(world_of(model), name, getattr(model, name)):
                warnings.warn(
                    f"{subclass.__name__}.{name} has no effect on the players. "
                    f"Pass {'network' if name == 'grid' else name} to super().__init__ instead.",
                    stacklevel=5,
                )


def _contradicts_setting(world: World, name: str, value: object) -> bool:
    """Return whether a value is valid for a parameter, but not the one the model was built with.

    An invalid value must be meant for something else of the same name.
    """
    try:
        with_value = replace(world.parameters, **{name: read_parameter(name, value)})
    except (TypeError, ValueError):
        return False
    return name != "network" and with_value.plain()[name] != world.parameters.plain()[name]
