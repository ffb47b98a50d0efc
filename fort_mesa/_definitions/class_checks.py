"""Points out what looks like an override but would fail obscurely, or never be called."""

import difflib
import functools
import warnings

from fort_mesa._basics import checks
from fort_mesa._definitions.player_class import (
    BEHAVIOUR,
    PlayerBase,
    follows,
    names_used,
    overridden_hooks,
    overrides,
    takes_the_place_of,
    users_members,
)


def check_methods(player_class: type[PlayerBase]) -> None:
    unused = [name for name in BEHAVIOUR if not overrides(player_class, name)]
    stages = player_class.__style__.stages
    for name, value in vars(player_class).items():
        is_method = callable(value) or isinstance(value, classmethod | functools.partialmethod)
        place = f"{player_class.__name__}.{name}"
        if name in BEHAVIOUR and not is_method and value is not None:
            raise TypeError(f"{place} must be a method, not {checks.shown(value)}")
        near = difflib.get_close_matches(name.lower(), unused, n=1, cutoff=0.85)
        if is_method and near and name[0] != "_" and name not in (*BEHAVIOUR, *stages):
            warnings.warn(f"the model never calls {place}. Did you mean {near[0]!r}?", stacklevel=3)
    if "play" in vars(player_class) and "step" in unused and not stages:
        _check_play(player_class)
    if stages and "step" in vars(player_class) and "step" not in stages:
        raise TypeError(
            f"{player_class.__name__}.step() would never be called: the stages take its place. "
            "Add 'step' to them."
        )


def warn_of_ignored_overrides(owner: type[PlayerBase], is_deterministic: bool) -> None:
    """Each public name that the class replaces is followed, or pointed out here."""
    members, title = users_members(owner), owner.__name__
    if hasattr(members.get("neighbors"), "__get__"):
        warn_of_own_neighbors(owner)
    for name, instead in (("partner", "override choose_partner"), ("cell", "set self.cell")):
        if hasattr(members.get(name), "__get__"):
            _warn(f"{title}.{name} does not change who plays whom. For that, {instead}.")
    is_used = not overrides(owner, "update") or "update" in names_used(owner, ["update"])
    if is_used and takes_the_place_of(owner, "did_badly"):
        if owner.rule is not None or not is_deterministic:
            _warn(
                f"the update never calls {title}.did_badly: a rule and the stochastic version "
                "go by the aspiration. Override aspiration() or update() instead."
            )
        elif not follows(owner, "did_badly"):
            _warn(
                f"{title} calls its own did_badly, so that is taken as a helper, and the paper's "
                "update keeps its own test. To replace that test, call super().did_badly in yours."
            )


def warn_of_own_neighbors(owner: type[PlayerBase]) -> None:
    used = names_used(owner, overridden_hooks(owner))
    if not overrides(owner, "step") or "step" in used:
        used.add("choose_partner")
    if "play_neighbors" in used:
        used.add("total_payoff")
    for name in ("choose_partner", "total_payoff"):
        if name in used and not overrides(owner, name):
            _warn(
                f"the built-in {name} goes by the model's network, and not by {owner.__name__}'s "
                f"own neighbors. Give the model a network, or override {name} too."
            )


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)


def read_stages(player_class: type, stages: object) -> tuple[str, ...]:
    with checks.naming(f"{player_class.__name__}: stages"):
        if not isinstance(stages, tuple | list) or not all(isinstance(s, str) for s in stages):
            raise TypeError(
                f'must be names of methods, as in ("look", "adopt"), not {checks.shown(stages)}'
            )
        for stage in stages:
            if not callable(getattr(player_class, stage, None)):
                raise TypeError(f"the class has no method {stage!r}")
    return tuple(stages)


def _check_play(player_class: type[PlayerBase]) -> None:
    """A subclass may use the name for anything, so the built-in step does not look it up."""
    names = getattr(getattr(vars(player_class)["play"], "__code__", None), "co_names", ())
    if player_class.__style__.compiled or {"super", "play"} <= set(names):
        warnings.warn(
            f"the built-in step never calls {player_class.__name__}.play. To use it, add: "
            "def step(self): self.play(self.choose_partner())",
            stacklevel=4,
        )
