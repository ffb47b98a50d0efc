"""Checks of a player class for what looks like an override, but would fail or never be called."""

import difflib
import functools
import warnings
from collections.abc import Collection

from fort_mesa._basics import checks
from fort_mesa._definitions.player_class import (
    BEHAVIOUR,
    PlayerBase,
    has_method_like_built_in,
    is_meant_as_override,
    names_used,
    overridden_hooks,
    overrides,
    users_members,
)

_LIKENESS_OF_A_TYPO = 0.85  # difflib's ratio between a method's name and a hook's


def check_methods(player_class: type[PlayerBase]) -> None:
    """Refuse hooks that cannot work, and warn of misspelt ones, when a class is defined."""
    not_overridden = [name for name in BEHAVIOUR if not overrides(player_class, name)]
    stages = player_class.__options__.stages
    for name, value in vars(player_class).items():
        is_method = callable(value) or isinstance(value, classmethod | functools.partialmethod)
        full_name = f"{player_class.__name__}.{name}"
        if name in BEHAVIOUR and not is_method and value is not None:
            raise TypeError(f"{full_name} must be a method, not {checks.short_repr(value)}")
        if is_method and not name.startswith("_") and name not in (*BEHAVIOUR, *stages):
            similar = difflib.get_close_matches(
                name.lower(), not_overridden, n=1, cutoff=_LIKENESS_OF_A_TYPO
            )
            for hook in similar:
                message = f"the model never calls {full_name}. Did you mean {hook!r}?"
                warnings.warn(message, stacklevel=3)
    if "play" in vars(player_class) and "step" in not_overridden and not stages:
        _warn_of_uncalled_play(player_class)
    if stages and "step" in vars(player_class) and "step" not in stages:
        raise TypeError(
            f"{player_class.__name__}.step() would never be called: the stages take its place. "
            "Add 'step' to them."
        )


def warn_of_ignored_overrides(player_class: type[PlayerBase], is_deterministic: bool) -> None:
    """Warn of each public name that the class replaces and that the model would not follow."""
    members = users_members(player_class)
    class_name = player_class.__name__
    if hasattr(members.get("neighbors"), "__get__"):
        warn_of_own_neighbors(player_class)
    for name, remedy in (("partner", "override choose_partner"), ("cell", "set self.cell")):
        if hasattr(members.get(name), "__get__"):
            _warn(f"{class_name}.{name} does not change who plays whom. For that, {remedy}.")

    calls_super_update = "update" in names_used(player_class, ["update"])
    runs_built_in_update = calls_super_update or not overrides(player_class, "update")
    if not runs_built_in_update or not has_method_like_built_in(player_class, "did_badly"):
        return
    if player_class.rule is not None or not is_deterministic:
        _warn(
            f"the update never calls {class_name}.did_badly: a rule and the stochastic version "
            "go by the aspiration. Override aspiration() or update() instead."
        )
    elif not is_meant_as_override(player_class, "did_badly"):
        _warn(
            f"{class_name} calls its own did_badly, so that is taken as a helper, and the paper's "
            "update keeps its own test. To replace that test, call super().did_badly in yours."
        )


def warn_of_own_neighbors(player_class: type[PlayerBase]) -> None:
    """Warn if a class with its own `neighbors` uses built-in methods, which go by the network."""
    called = names_used(player_class, overridden_hooks(player_class))
    runs_built_in_step = "step" in called or not overrides(player_class, "step")
    if runs_built_in_step:
        called.add("choose_partner")
    if "play_neighbors" in called:
        called.add("total_payoff")
    for name in ("choose_partner", "total_payoff"):
        if name in called and not overrides(player_class, name):
            _warn(
                f"the built-in {name} goes by the model's network, and not by "
                f"{player_class.__name__}'s own neighbors. Give the model a network, or override "
                f"{name} too."
            )


def warn_of_uncalled_advance(
    player_class: type[PlayerBase], named_by_the_model: Collection[str] = ()
) -> None:
    """Warn if the class has Mesa's `step` and `advance`, and nothing calls the second."""
    members = users_members(player_class)
    has_both = overrides(player_class, "step") and callable(members.get("advance"))
    if not has_both or "advance" in player_class.__options__.stages:
        return
    named_by_the_class = names_used(player_class, members.keys() - {"advance"})
    if "advance" not in named_by_the_class and "advance" not in named_by_the_model:
        name = player_class.__name__
        _warn(
            f"the model never calls {name}.advance. To have everyone step, and then everyone "
            f'advance, write class {name}(Player, stages=("step", "advance")).'
        )


def read_stages(player_class: type, stages: object) -> tuple[str, ...]:
    """Return the `stages` keyword of a class as a tuple, after checking that it names methods."""
    with checks.prefix_errors(f"{player_class.__name__}: stages"):
        if not isinstance(stages, tuple | list) or not all(isinstance(s, str) for s in stages):
            raise TypeError(
                'must be names of methods, as in ("look", "adopt"), '
                f"not {checks.short_repr(stages)}"
            )
        for stage in stages:
            if not callable(getattr(player_class, stage, None)):
                raise TypeError(f"the class has no method {stage!r}")
    return tuple(stages)


def _warn_of_uncalled_play(player_class: type[PlayerBase]) -> None:
    """Warn that the built-in step ignores the class's `play`, if that seems to be an override.

    The step does not look the name up, because a subclass may use it for anything.
    """
    code = getattr(vars(player_class)["play"], "__code__", None)
    calls_super_play = {"super", "play"} <= set(getattr(code, "co_names", ()))
    if player_class.__options__.compiled or calls_super_play:
        warnings.warn(
            f"the built-in step never calls {player_class.__name__}.play. To use it, add: "
            "def step(self): self.play(self.choose_partner())",
            stacklevel=4,
        )


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
