"""Plays single runs of one setting, without agents wherever that gives the same result."""

from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np

from fort_mesa._definitions import player_class
from fort_mesa._definitions.arrays import Array
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.parameters import FIELDS, Parameters
from fort_mesa._definitions.population import Group
from fort_mesa._engine import kernels
from fort_mesa._engine.engine import NEVER_STOP, Engine, Kind
from fort_mesa._engine.start import Starter
from fort_mesa._mesa import recorder
from fort_mesa.model import FortModel
from fort_mesa.player import concrete

_GAMES_IN_A_TASK = 10_000_000  # a fraction of a second
_GAMES_TO_START_A_RUN = 20_000
_PYTHON_SLOWDOWN = 200


def is_compiled(parameters: Parameters) -> bool:
    classes = map(concrete, parameters.classes)
    return parameters.engine != "python" and not any(map(player_class.needs_agents, classes))


def tasks_per_run(parameters: Parameters, steps: int) -> float:
    """Roughly how much of a worker's task one run fills."""
    games = parameters.n_agents * steps * (1 if is_compiled(parameters) else _PYTHON_SLOWDOWN)
    return (games + _GAMES_TO_START_A_RUN) / _GAMES_IN_A_TASK


class Runner:
    """Threads can share one."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._starter = Starter(parameters)
        self._engine = None
        if is_compiled(parameters):
            self._engine = Engine(parameters, [self._kind(group) for group in parameters.groups])

    def run(self, seeds: Sequence[int], steps: int, stop: Array = NEVER_STOP) -> Array:
        """Runs × (steps + 1) × (mean payoff, mean c, then each group's mean c).

        The result means nothing if `stop[0]` was set.
        """
        records = np.empty((len(seeds), steps + 1, kernels.BY_KIND + len(self._starter.sizes)))
        for seed, rows in zip(seeds, records, strict=True):
            if stop[0]:
                break
            if self._engine is None:
                self._run_model(seed, rows, stop)
            else:
                self._run_arrays(self._engine, seed, rows, stop)
        return records

    def _run_arrays(self, engine: Engine, seed: int, rows: Array, stop: Array) -> None:
        generator = np.random.default_rng(seed)
        c, group, neighbours = self._starter.draw(generator)
        rows[0, kernels.PAYOFF] = np.nan
        kernels.count(rows[0], c, group)
        keys = generator.bit_generator.random_raw(len(rows) - 1)
        rows[1:] = engine.play(keys, c, group, neighbours, stop)
        if not stop[0]:
            rows[:, kernels.BY_KIND :] /= [size or np.nan for size in self._starter.sizes]

    def _run_model(self, seed: int, rows: Array, stop: Array) -> None:
        model = FortModel(**{name: getattr(self._parameters, name) for name in FIELDS}, rng=seed)
        for _ in range(len(rows) - 1):
            if stop[0]:
                return
            model.step()
        groups = (recorder.group_column(group.label) for group in self._parameters.groups)
        for k, column in enumerate((recorder.MEAN_PAYOFF, recorder.COOPERATION, *groups)):
            rows[:, k] = model.datacollector.model_vars[column]

    def _kind(self, group: Group) -> Kind:
        owner = group.player_class
        given = dict(self._parameters.agent_parameters or ())
        if owner._imitates:
            self_play = (player_class.own_parameters(owner) | given)["self_play"]
            return Kind(group.payoff, None, (self_play,), imitates=True)
        if owner.rule is None:
            return Kind(group.payoff)
        own_rule = OwnRule(owner)
        values = {name: getattr(owner, name, None) for name in own_rule.parameter_names}
        return Kind(group.payoff, own_rule, own_rule.values(SimpleNamespace(**values | given)))
