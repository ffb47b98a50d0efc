"""Describes a running model as a setting, so that the theory can go on from where it is."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from fort_mesa._definitions import player_class
from fort_mesa._definitions.observed_setting import ObservedSetting, obstacle, theory_start_step
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._definitions.population import Entry, Population
from fort_mesa._engine.compiler.fields import Instances
from fort_mesa._mesa import compat
from fort_mesa._mesa.world import World, world_of

if TYPE_CHECKING:
    from fort_mesa.model import FortModel

_MOST_GROUPS = 200


def current_setting(model: "FortModel") -> Parameters:
    """Return the setting from which the theory should follow a model.

    That is the one it was built with, as long as only its players' games have changed it. After
    a change from outside, it describes the players as that change left them, or says why there
    can be no prediction.
    """
    world = world_of(model)
    world.roster.refresh()
    world.note_outside_changes(compat.clock(model))
    built = world.parameters
    values = built.by_name()
    reason = _reason_against_theory(model, world)
    if reason:
        return ObservedSetting(**values, obstacle=reason)
    if world.last_change is None:
        return built

    step, c = world.last_change
    arrays = world.arrays
    values["n_agents"] = arrays.n
    values["initial_cooperation"] = float(c.mean())
    rule_parameters = _shared_rule_parameters(world)
    if rule_parameters is None:
        return ObservedSetting(**values, obstacle="The players' parameters differ.")
    values["agent_parameters"] = tuple(sorted(rule_parameters.items())) or None

    _, kinds = arrays.arrays()
    c_by_group = {
        arrays.class_and_matrix(kind): c[kinds == kind] for kind in np.unique(kinds).tolist()
    }
    shares = {group: len(group_c) / arrays.n for group, group_c in c_by_group.items()}
    values |= _mixture_parameters(built, shares)
    return ObservedSetting(**values, observed_at_step=step, starts=dict(c_by_group.items()))


def setting_of_run(model: "FortModel", steps: int) -> Parameters:
    """Return the setting that a finished run was built with.

    Unless the run took exactly `steps` steps, undisturbed, it also says why no theory applies.
    """
    world = world_of(model)
    built = world.parameters
    now = current_setting(model)
    if now is built and compat.clock(model) == world.steps_played == steps:
        return built
    if now is built:
        reason = f"The model took {world.steps_played} steps, and not {steps}."
    else:
        reason = f"The players were changed from outside, at step {theory_start_step(now)}."
    return ObservedSetting(**built.by_name(), obstacle=obstacle(now) or reason)


def _reason_against_theory(model: "FortModel", world: World) -> str:
    """Return why no setting can describe this model, or "" if one can."""
    arrays = world.arrays
    was_disturbed = world.last_change or world.steps_played != compat.clock(model)
    if was_disturbed and player_class.overrides(type(model), "step"):
        return f"{type(model).__name__} has a step of its own, which the theory knows nothing of."
    overriding_class = Instances([], (), model).overridden_in_model("cooperation")
    if overriding_class:
        return f"The theory knows nothing of {overriding_class}.cooperation."
    replaced_method = world.roster.method_of_a_player() or arrays.own_matrix
    if replaced_method:
        return f"The theory knows nothing of {replaced_method}."
    if world.space and world.space.has_changed:
        return "The network has been changed."
    if arrays.n < 2:
        return "There are too few players for a game."
    _, kinds = arrays.arrays()
    if world.last_change and len(np.unique(kinds)) > _MOST_GROUPS:
        return f"The players have more than {_MOST_GROUPS} different matrices."
    return ""


def _shared_rule_parameters(world: World) -> dict[str, float] | None:
    """Return the values of the parameters of the `rule` functions, or None if players differ."""
    values_by_name: dict[str, set[float]] = defaultdict(set)
    for cls, custom_rule in world.roster.rules().items():
        players = [player for player in world.roster.players() if type(player) is cls]
        for name in custom_rule.parameter_names:
            values_by_name[name].update(float(getattr(player, name)) for player in players)
    if any(len(values) > 1 for values in values_by_name.values()):
        return None
    return {name: values.pop() for name, values in values_by_name.items()}


def _mixture_parameters(
    built: Parameters, shares: dict[tuple[type[PlayerBase], PayoffMatrix], float]
) -> dict[str, Any]:
    """Return the parameters that describe groups with these shares.

    They use `antisocial_fraction` where that can do it, so that plots over d still work.
    """
    first_class, first_matrix = next(iter(shares))
    antisocial = first_class, built.antisocial_payoff
    is_one_other_group = len(shares) == 1 and antisocial not in shares
    usual_matrix = first_matrix if is_one_other_group else built.payoff
    if shares.keys() <= {(first_class, usual_matrix), antisocial}:
        return {
            "population": None,
            "agent_class": first_class,
            "payoff": usual_matrix,
            "antisocial_fraction": shares.get(antisocial, 0.0),
        }
    entries = tuple(Entry(cls, matrix, share) for (cls, matrix), share in shares.items())
    return {"population": Population(entries)}
