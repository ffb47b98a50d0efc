"""Keeps what Mesa users write in and on a model from going silently wrong."""

import functools
import inspect
import warnings
from collections.abc import Callable, Sized
from dataclasses import replace
from typing import Any

from fort_mesa._definitions import class_checks
from fort_mesa._definitions.network import Network
from fort_mesa._definitions.parameters import FIELDS, read_parameter
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._definitions.population import Population
from fort_mesa._mesa import compat
from fort_mesa._mesa.array_backed import ArrayBackedAgent
from fort_mesa._mesa.recorder import Recorder
from fort_mesa._mesa.roster import entry_of
from fort_mesa._mesa.world import World, world_of

_BUILT = "_is_built"


class FixedParameter:
    """Gives a parameter as the model was built with it.

    It refuses `model.beta = 2`, unless a subclass's `__init__` made `beta` its own attribute.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, model: Any, owner: type) -> Any:
        if model is None:
            return self
        if self._name in vars(model):
            return vars(model)[self._name]
        parameters = world_of(model).parameters
        value = getattr(parameters, self._name)
        if value is PlayerBase:
            return world_of(model).plain_player
        if self._name == "agent_parameters":
            return value and dict(value)
        return parameters.plain()[self._name] if isinstance(value, Network | Population) else value

    def __set__(self, model: Any, value: object) -> None:
        if _BUILT in vars(model) and self._name not in vars(model):
            raise AttributeError(
                f"setting model.{self._name} would have no effect. Build a new model, "
                "or change its players, as in model.agents.set('payoff', 'M2091')."
            )
        vars(model)[self._name] = value


class GuardedModel(compat.CompatibleModel):
    """A model that finishes its start after the outermost `__init__`.

    Row 0 must show the start as a subclass leaves it, in whichever collector it sets.
    """

    _world: World
    _recorder: Recorder

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        build = cls.__init__

        @functools.wraps(build)
        def build_and_finish(self: GuardedModel, *arguments: Any, **keywords: Any) -> None:
            build(self, *arguments, **keywords)
            if type(self) is cls:
                self._finish_start()

        cls.__init__ = _as_mesa_expects(build_and_finish)  # type: ignore[method-assign]

    def register_agent(self, agent: Any) -> None:
        if isinstance(agent, ArrayBackedAgent) and entry_of(agent).state is not self._world.state:
            raise ValueError("a removed player cannot return: create Player(model, payoff, c)")
        super().register_agent(agent)

    def deregister_agent(self, agent: Any) -> None:
        super().deregister_agent(agent)
        if isinstance(agent, ArrayBackedAgent):
            self._world.remove(agent)

    def _before_the_clock_moves(self) -> None:
        if _BUILT not in vars(self):  # a burn-in
            self._recorder.collect_start(self)

    def _after_the_clock_moved(self) -> None:
        self._world.warn_of_own_schedule(self)

    def _collect(self) -> None:
        # A burn-in through super().step() leaves the clock at 0, and ends in row 0.
        if _BUILT in vars(self) or compat.clock(self):
            self._recorder.collect(self)

    def _finish_start(self) -> None:
        setattr(self, _BUILT, True)
        self._world.compiled_engine(self)  # so that what cannot be compiled fails here
        self._recorder.collect_start(self)
        _warn_of_what_is_ignored(self)


for _name in FIELDS:
    setattr(GuardedModel, _name, FixedParameter(_name))


def _warn_of_what_is_ignored(model: GuardedModel) -> None:
    world, owner = world_of(model), type(model)
    if "neighbors" in world.roster.own_names:
        for player in world.roster.players():
            own = vars(player).get("neighbors")
            if isinstance(own, Sized) and len(own):
                class_checks.warn_of_own_neighbors(type(player))
                break
    for ancestor in owner.__mro__[: owner.__mro__.index(GuardedModel) - 1]:
        for name in vars(ancestor).keys() & {*FIELDS, "grid"}:
            if name == "grid" or not _is_as_built(world, name, getattr(model, name)):
                warnings.warn(
                    f"{ancestor.__name__}.{name} has no effect on the players. "
                    f"Pass {'network' if name == 'grid' else name} to super().__init__ instead.",
                    stacklevel=4,
                )


def _is_as_built(world: World, name: str, value: object) -> bool:
    """A value that is no such parameter at all must be meant for something else."""
    try:
        given = replace(world.parameters, **{name: read_parameter(name, value)})
    except (TypeError, ValueError):
        return True
    return name == "network" or given.plain()[name] == world.parameters.plain()[name]


def _as_mesa_expects(build: Callable[..., None]) -> Callable[..., None]:
    """Mesa reads the signature of an `__init__` that passes keywords on, and misreads it."""
    signature = inspect.signature(build)
    *named, last = signature.parameters.values()
    if last.kind is last.VAR_KEYWORD:
        if not {"rng", "seed"} & signature.parameters.keys():
            # Unless it sees this argument, Mesa 3.5's batch_run replaces the user's rng with None.
            named.append(inspect.Parameter("seed", last.KEYWORD_ONLY, default=None))
        # Under another name, Mesa 3.3's SolaraViz takes it for a required parameter.
        named.append(last.replace(name="kwargs"))
        vars(build)["__signature__"] = signature.replace(parameters=named)
    return build
