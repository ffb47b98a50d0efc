"""Plays single runs of one setting, without agents wherever that gives the same result."""

import random
from collections.abc import Sequence
from itertools import chain
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from fort_mesa._definitions import player_class
from fort_mesa._definitions.arrays import Array
from fort_mesa._definitions.neighbours import Neighbours
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.parameters import FIELDS, Parameters
from fort_mesa._engine import tables
from fort_mesa._engine.engine import NEVER_STOP, Engine, try_rules
from fort_mesa._engine.start import Starter
from fort_mesa._engine.state import State
from fort_mesa._mesa import recorder
from fort_mesa.model import FortModel
from fort_mesa.player import Player

_GAMES_IN_A_TASK = 10_000_000  # a fraction of a second
_GAMES_TO_START_A_RUN = 20_000
_PYTHON_SLOWDOWN = 200


class Runs(NamedTuple):
    """Arrays of runs × (steps + 1)."""

    payoff: Array
    cooperation: Array
    by_group: Array  # one for each group


def needs_no_agents(parameters: Parameters) -> bool:
    classes = (group.class_or(Player) for group in parameters.groups)
    return parameters.engine != "python" and not any(map(player_class.needs_agents, set(classes)))


def tasks_per_run(parameters: Parameters, steps: int) -> float:
    """Roughly how much of a worker's task one run fills."""
    games = parameters.n_agents * steps * (1 if needs_no_agents(parameters) else _PYTHON_SLOWDOWN)
    return (games + _GAMES_TO_START_A_RUN) / _GAMES_IN_A_TASK


class Runner:
    """Threads can share one."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._starter = Starter(parameters)
        self._engine = None
        if needs_no_agents(parameters):
            self._samples, rules = _one_of_each_group(parameters)
            try_rules(parameters, self._samples, rules, range(self._samples.n))
            self._engine = Engine(parameters, self._samples, rules)
            self._samples.matrix_table()

    def run(self, seeds: Sequence[int], steps: int, stop: Array = NEVER_STOP) -> Runs:
        """The result means nothing if `stop[0]` was set."""
        if self._engine:
            return self._run_arrays(self._engine, seeds, steps, stop)
        series = np.empty((2 + len(self._parameters.groups), len(seeds), steps + 1))
        for k, seed in enumerate(seeds):
            if not stop[0]:
                self._run_model(seed, series[:, k], stop)
        return Runs(series[0], series[1], series[2:])

    def _run_arrays(self, engine: Engine, seeds: Sequence[int], steps: int, stop: Array) -> Runs:
        samples, kinds = self._samples, self._samples.arrays()[1]
        records = np.empty((len(seeds), steps + 1, tables.BY_KIND + len(samples.matrix_table())))
        for seed, rows in zip(seeds, records, strict=True):
            if stop[0]:
                break
            rng = np.random.default_rng(seed)
            players, neighbours = self._start(rng)
            tables.count(rows[0], *players)
            keys = rng.bit_generator.random_raw(steps)
            spare = random.Random(seed) if engine.needs_generator else None  # as Mesa seeds it
            rows[1:] = engine.play(samples, players, keys, neighbours, spare, stop)
        series = np.moveaxis(records, 2, 0)
        series[tables.EARNED, :, 0] = np.nan
        with np.errstate(all="ignore"):  # NaN where no game was played
            payoff = series[tables.EARNED] / series[tables.PAYOFFS]
        return Runs(payoff, series[tables.MEAN_C].copy(), series[tables.BY_KIND + kinds])

    def _start(self, rng: np.random.Generator) -> tuple[tuple[Array, Array], Neighbours]:
        c, group, neighbours = self._starter.draw(rng)
        numbers, kinds = self._samples.arrays()
        if numbers.shape[1] == 1:
            numbers = c[:, None]
        else:
            numbers = numbers[group]
            numbers[:, 0] = c
        # With one class, kinds are numbered as the groups are.
        return (numbers, group if len(self._samples.classes) == 1 else kinds[group]), neighbours

    def _run_model(self, seed: int, series: Array, stop: Array) -> None:
        model = FortModel(**{name: getattr(self._parameters, name) for name in FIELDS}, rng=seed)
        for _ in range(series.shape[1] - 1):
            if stop[0]:
                return
            model.step()
        groups = (recorder.group_column(group.label) for group in self._parameters.groups)
        for k, column in enumerate((recorder.MEAN_PAYOFF, recorder.COOPERATION, *groups)):
            series[k] = model.datacollector.model_vars[column]


def _one_of_each_group(parameters: Parameters) -> tuple[State, dict[type, OwnRule]]:
    classes = list(dict.fromkeys(group.class_or(Player) for group in parameters.groups))
    rules: dict[type, OwnRule] = {each: OwnRule(each) for each in classes if each.rule is not None}
    given, numbers = dict(parameters.agent_parameters or ()), {}
    for each in classes:
        numbers[each] = {n: given.get(n, getattr(each, n)) for n in player_class.declared(each)}
        if own_rule := rules.get(each):
            names = own_rule.parameter_names
            holder = SimpleNamespace(**{name: getattr(each, name, None) for name in names} | given)
            numbers[each] |= zip(names, own_rule.values(holder), strict=True)
    state = State(parameters.beta, len(parameters.groups))
    state.arrange(classes, list(dict.fromkeys(chain(*numbers.values()))))
    for group in parameters.groups:
        slot = state.add(owner := group.class_or(Player), group.payoff, 0.0)
        for name, value in numbers[owner].items():
            state.set_number(slot, name, value)
    return state, rules
