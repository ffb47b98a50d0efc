"""A model as it is now, in the terms that the theory takes."""

from collections import defaultdict
from typing import Any

import numpy as np

from fort_mesa._definitions import player_class
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.population import Entry, Population
from fort_mesa._definitions.situation import Situation, obstacle, since
from fort_mesa._engine.compiler.fields import Instances
from fort_mesa._mesa import compat
from fort_mesa._mesa.world import World, world_of

_MOST_GROUPS = 200


def situation_of(model: Any) -> Parameters:
    """The model's parameters, unless something other than its players' games has changed it."""
    world = world_of(model)
    world.roster.refresh()
    world.note_outside_changes(compat.clock(model))
    built = world.parameters
    given = built.by_name()
    if reason := _obstacle(model, world):
        return Situation(**given, obstacle=reason)
    if world.last_change is None:
        return built
    (step, c), state = world.last_change, world.state
    kind = state.arrays()[1]
    starts = {state.meaning(each): c[kind == each] for each in np.unique(kind).tolist()}
    given |= {"n_agents": state.n, "initial_cooperation": float(c.mean())}
    if (numbers := _rule_parameters(world)) is None:
        return Situation(**given, obstacle="The players' parameters differ.")
    given["agent_parameters"] = tuple(sorted(numbers.items())) or None
    shares = {group: len(each) / state.n for group, each in starts.items()}
    return Situation(**given | _mixture(built, shares), since=step, starts=starts)


def setting_of_run(model: Any, steps: int) -> Parameters:
    """Its parameters, with an obstacle unless it has run for `steps` just as they describe."""
    built, now = world_of(model).parameters, situation_of(model)
    if now is built and compat.clock(model) == world_of(model).steps_played == steps:
        return built
    change = f"The players were changed from outside, at step {since(now)}."
    length = f"The model took {world_of(model).steps_played} steps, and not {steps}."
    reason = obstacle(now) or (length if now is built else change)
    return Situation(**built.by_name(), obstacle=reason)


def _obstacle(model: Any, world: World) -> str:
    state, network = world.state, world.parameters.network
    has_meddled = world.last_change or world.steps_played != compat.clock(model)
    if has_meddled and player_class.overrides(type(model), "step"):
        return f"{type(model).__name__} has a step of its own, which the theory knows nothing of."
    if owner := Instances([], (), model).overridden_in_model("cooperation"):
        return f"The theory knows nothing of {owner}.cooperation."
    if method := world.roster.method_of_a_player() or state.own_matrix:
        return f"The theory knows nothing of {method}."
    if network and world.space and world.space.has_changed:
        return "The network has been changed."
    if state.n < 2:
        return "There are too few players for a game."
    if world.last_change and len(np.unique(state.arrays()[1])) > _MOST_GROUPS:
        return f"The players have more than {_MOST_GROUPS} different matrices."
    return ""


def _rule_parameters(world: World) -> dict[str, float] | None:
    """None unless all who have a parameter agree on its value."""
    found: dict[str, set[float]] = defaultdict(set)
    for owner, own_rule in world.roster.rules().items():
        players = [each for each in world.roster.players() if type(each) is owner]
        for name in own_rule.parameter_names:
            found[name].update(float(getattr(each, name)) for each in players)
    if any(len(values) > 1 for values in found.values()):
        return None
    return {name: values.pop() for name, values in found.items()}


def _mixture(built: Parameters, shares: dict[Any, float]) -> dict[str, Any]:
    """As an antisocial fraction where that can describe it, so that plots over d still can."""
    owner = next(iter(shares))[0]
    usual, antisocial = (owner, built.payoff), (owner, built.antisocial_payoff)
    if len(shares) == 1 and antisocial not in shares:
        usual = next(iter(shares))
    if shares.keys() <= {usual, antisocial}:
        d = shares.get(antisocial, 0.0)
        return {
            "population": None,
            "agent_class": owner,
            "payoff": usual[1],
            "antisocial_fraction": d,
        }
    return {
        "population": Population(
            tuple(Entry(cls, game, share) for (cls, game), share in shares.items())
        )
    }
