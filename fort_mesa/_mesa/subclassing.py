"""The base class of `FortModel`, which keeps Mesa users' habits from going silently wrong."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import mesa

from fort_mesa._definitions.network import Network
from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._definitions.population import Population
from fort_mesa._mesa import compat
from fort_mesa._mesa.array_backed import ArrayBackedAgent
from fort_mesa._mesa.model_checks import warn_of_what_is_ignored
from fort_mesa._mesa.recorder import Recorder
from fort_mesa._mesa.roster import entry_of
from fort_mesa._mesa.world import World, world_of


class FixedParameter:
    """A model's attribute, such as `model.beta`, that gives a parameter as it was built with.

    It refuses `model.beta = 2`, which would have no effect, unless a subclass's `__init__` has
    made `beta` an attribute of its own.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, model: "GuardedModel | None", owner: type) -> Any:
        if model is None:
            return self
        if self._name in vars(model):
            return vars(model)[self._name]
        world = world_of(model)
        value = getattr(world.parameters, self._name)
        # The parameters' private types are shown in forms that users can pass in again.
        if value is PlayerBase:
            return world.default_class
        if self._name == "agent_parameters" and value is not None:
            return dict(value)
        if isinstance(value, Network | Population):
            return world.parameters.plain()[self._name]
        return value

    def __set__(self, model: "GuardedModel", value: object) -> None:
        if _is_built(model) and self._name not in vars(model):
            raise AttributeError(
                f"setting model.{self._name} would have no effect. Build a new model, "
                "or change its players, as in model.agents.set('payoff', 'M2091')."
            )
        model.__dict__[self._name] = value


class GuardedModel(compat.CompatibleModel):
    """A model that completes its start only when the outermost subclass's `__init__` has returned.

    That is because row 0 must show the players as a subclass leaves them, in whichever collector
    it sets. It also keeps the roster in step with Mesa's own register of agents.
    """

    _world: World
    _recorder: Recorder

    def __init_subclass__(cls, **options: Any) -> None:
        """Wrap the subclass's `__init__`, so that `_finish_start` follows the outermost one."""
        super().__init_subclass__(**options)
        _prefer_users_snapshot(cls)
        init = cls.__init__

        @functools.wraps(init)
        def init_and_finish(self: GuardedModel, *arguments: Any, **keywords: Any) -> None:
            init(self, *arguments, **keywords)
            if type(self) is cls:
                self._finish_start()

        _adjust_signature_for_mesa(init_and_finish)
        cls.__init__ = init_and_finish  # type: ignore[method-assign, assignment]

    def register_agent(self, agent: mesa.Agent) -> None:
        """Add an agent to the model, unless it is a player that was removed."""
        if isinstance(agent, ArrayBackedAgent) and entry_of(agent).arrays is not self._world.arrays:
            raise ValueError("a removed player cannot return: create Player(model, payoff, c)")
        super().register_agent(agent)

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """Remove an agent from the model, and a player from the games too."""
        super().deregister_agent(agent)
        if isinstance(agent, ArrayBackedAgent):
            self._world.remove(agent)

    def _before_the_clock_moves(self) -> None:
        """Record the start, if a subclass takes steps inside its `__init__`."""
        if not _is_built(self):
            self._recorder.collect_start(self)

    def _after_the_clock_moved(self) -> None:
        self._world.warn_of_own_schedule(self)

    def _collect(self) -> None:
        """Record the step that has just been played."""
        # super().step() inside __init__ leaves the clock at 0, so its result belongs in row 0.
        if _is_built(self) or compat.clock(self):
            self._recorder.collect(self)

    def _finish_start(self) -> None:
        """Fix the parameters, compile the players, and record the start."""
        self._is_built = True
        self._world.compiled_engine(self)  # so that what cannot be compiled fails here
        self._recorder.collect_start(self)
        warn_of_what_is_ignored(self)


for _name in FIELDS:
    setattr(GuardedModel, _name, FixedParameter(_name))


def _is_built(model: GuardedModel) -> bool:
    """Return whether the model's outermost `__init__` has returned."""
    return "_is_built" in vars(model)


def _prefer_users_snapshot(cls: type) -> None:
    """Keep `FortModel.snapshot` from hiding the `snapshot` of a base that is listed after it."""
    owners = [base for base in cls.__mro__ if "snapshot" in vars(base)]
    if len(owners) > 1 and owners[0].__module__ == "fort_mesa.model":
        cls.snapshot = vars(owners[1])["snapshot"]  # type: ignore[attr-defined]


def _adjust_signature_for_mesa(init: Callable[..., None]) -> None:
    """Change the signature shown by an `__init__` with `**keywords`, which Mesa would misread."""
    signature = inspect.signature(init)
    *arguments, last = signature.parameters.values()
    if last.kind is not last.VAR_KEYWORD:
        return
    if not {"rng", "seed"} & signature.parameters.keys():
        # Unless it sees this argument, Mesa 3.5's batch_run replaces the user's rng with None.
        arguments.append(inspect.Parameter("seed", last.KEYWORD_ONLY, default=None))
    # Under another name, Mesa 3.3's SolaraViz takes it for a required parameter.
    arguments.append(last.replace(name="kwargs"))
    vars(init)["__signature__"] = signature.replace(parameters=arguments)
