"""Keeps what Mesa users write in and on a model from going silently wrong."""

import functools
import inspect
from collections.abc import Callable
from typing import Any


def finishing(owner: Any, build: Callable[..., None]) -> Callable[..., None]:
    """A subclass's `__init__`, followed by the model's own last steps.

    Row 0 must show the start as the subclass leaves it, in whichever collector it sets.
    """

    @functools.wraps(build)
    def build_and_finish(self: Any, *arguments: Any, **keywords: Any) -> None:
        build(self, *arguments, **keywords)
        if type(self) is owner:
            self._finish_start()

    signature = inspect.signature(build)
    *named, last = signature.parameters.values()
    if last.kind is last.VAR_KEYWORD and not {"rng", "seed"} & signature.parameters.keys():
        # Unless it sees this argument, Mesa 3.5's batch_run replaces the user's rng with None.
        seed = inspect.Parameter("seed", last.KEYWORD_ONLY, default=None)
        vars(build_and_finish)["__signature__"] = signature.replace(parameters=[*named, seed, last])
    return build_and_finish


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
        if model._built and self._name not in vars(model):
            raise AttributeError(
                f"setting model.{self._name} would have no effect. Build a new model, "
                "or change its players, as in model.agents.set('payoff', 'M2091')."
            )
        vars(model)[self._name] = value
