"""Keeps what Mesa users write in and on a model from going silently wrong."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from fort_mesa._definitions.parameters import FIELDS
from fort_mesa._mesa import compat
from fort_mesa._mesa.recorder import Recorder
from fort_mesa._mesa.seat import seat_of
from fort_mesa._mesa.seated import SeatedAgent
from fort_mesa._mesa.world import World

_BUILT = "_is_built"


class FixedParameter:
    """Refuses `model.beta = 2`, unless a subclass's `__init__` made `beta` its own attribute."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, model: Any, owner: type) -> Any:
        if model is None:
            return self
        if self._name not in vars(model):
            raise AttributeError(f"{owner.__name__!r} object has no attribute {self._name!r}")
        return vars(model)[self._name]

    def __set__(self, model: Any, value: object) -> None:
        if _BUILT in vars(model) and self._name not in vars(model):
            raise AttributeError(
                f"setting model.{self._name} would have no effect. Build a new model, "
                "or change its players, as in model.agents.set('payoff', 'M2091')."
            )
        vars(model)[self._name] = value


class GuardedModel(compat.Model):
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

        cls.__init__ = _showing_seed(build_and_finish)  # type: ignore[method-assign]

    def register_agent(self, agent: Any) -> None:
        if isinstance(agent, SeatedAgent) and seat_of(agent).state is not self._world.state:
            raise ValueError("a removed player cannot return: create Player(model, payoff, c)")
        super().register_agent(agent)

    def deregister_agent(self, agent: Any) -> None:
        super().deregister_agent(agent)
        if isinstance(agent, SeatedAgent):
            self._world.remove(agent)

    def _finish_start(self) -> None:
        setattr(self, _BUILT, True)
        self._world.compiled_engine(self)  # so that what cannot be compiled fails here
        self._recorder.collect_start(self)


for _name in FIELDS:
    setattr(GuardedModel, _name, FixedParameter(_name))


def _showing_seed(build: Callable[..., None]) -> Callable[..., None]:
    """Unless it sees a `seed` argument, Mesa 3.5's batch_run replaces the user's rng with None."""
    signature = inspect.signature(build)
    *named, last = signature.parameters.values()
    if last.kind is last.VAR_KEYWORD and not {"rng", "seed"} & signature.parameters.keys():
        seed = inspect.Parameter("seed", last.KEYWORD_ONLY, default=None)
        vars(build)["__signature__"] = signature.replace(parameters=[*named, seed, last])
    return build
