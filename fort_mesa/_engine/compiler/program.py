"""The whole loop for a set of classes: translated, compiled, kept on disk, and run."""

import hashlib
import math
import warnings
from collections import deque
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.parameters import DEFAULTS, Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._definitions.player_class import overridden_hooks
from fort_mesa._engine import draws, machine, tables
from fort_mesa._engine.compiler import fields, game, members, rule_compiler, runtime, twister
from fort_mesa._engine.compiler.fields import Field, Instances
from fort_mesa._engine.compiler.functions import Function, definition_of
from fort_mesa._engine.compiler.values import BOOL, PLAYER, Type, Value, snapshot
from fort_mesa._engine.compiler.writer import (
    MOST_REPORTED,
    NeedsPythonError,
    ProgramSpec,
    Shared,
    flat,
    type_as_data,
)
from fort_mesa._engine.jit import kernel, part
from fort_mesa._engine.player_arrays import PlayerArrays
from fort_mesa._user_code.owners import is_users

_OPENING = """
def play(keys, records, stop, numbers, kind, order, offsets, partners, matrices,
         weights, constants, model, fault, generator, first_step, large):
    run = runtime.new_run()
    point_at(run.numbers, numbers)
    point_at(run.kind, kind)
    point_at(run.offsets, offsets)
    point_at(run.partners, partners)
    point_at(run.matrices, matrices)
    point_at(run.weights, weights)
    point_at(run.constants, constants)
    point_at(run.model, model)
    point_at(run.fault, fault)
    point_at(run.stop, stop)
    run.twister.address, run.twister.size = generator, twister.SIZE
    run.n, run.columns, run.classes, run.variant = len(kind), {columns}, {classes}, {variant}
    run.networked, run.redrawn, run.noisy = {networked}, {redrawn}, {noisy}
"""
_STEPS = """\
    ring, around = draws.room_ahead(large), {looks_around}
    sizes, total = np.empty(len(matrices), np.int64), 0.0
    for player in range(len(kind)):
        total += numbers[player, 0]
    for step in range(len(keys)):
        run.step = first_step + step
        runtime.begin_step(run, total)
{phases}
        total = tables.count_into(records[step], numbers, kind, sizes)
        records[step, tables.EARNED], records[step, tables.PAYOFFS] = run.earned, run.payoffs
        records[step, tables.C_MOVES], records[step, tables.MOVES] = run.c_moves, run.moves
"""
# Here a key is a game that has been played, and a record is the c after it.
_REPLAY = """\
    runtime.begin_step(run, 0.0)
    for game in range(len(keys)):
        before, player, outcome = keys[game, 0], keys[game, 1], keys[game, 3]
        kind[player] = keys[game, 2]
        for column in range({columns}):
            numbers[player, column] = numbers[before, column]
{phases}
        records[game] = numbers[player, 0]
"""
_DEALING = """\
        if large:
            draws.draw_ahead(key, turn, run.n, order, offsets, partners, ring, numbers)
            draws.fetch(ring, turn + draws.DRAWN, kind)
            if around:
                runtime.fetch_around(ring, turn, offsets, partners, numbers)
            if turn < 0:
                continue
        player = runtime.deal(run, key, turn, order, offsets, partners, ring, large)
""".splitlines()
_NAMES = {"np": np, "int64": np.int64, "float64": np.float64, "inf": math.inf, "nan": math.nan}
_NAMES |= {"power": machine.power, "__name__": __name__}
_NAMES |= {
    name: getattr(machine, name) for name in ("point_at", "float_in", "floats_from", "set_float")
}
_MODULES = (draws, math, rule, runtime, tables, twister)
_LOOKING_AROUND = {"neighbors", "total_payoff"}
_OPTIONAL_HOOKS = ("aspiration", "did_badly", "choose_move", "choose_partner")
_MOST_KEPT = 8  # for one cast


NO_NUMBERS = np.empty(0)


class RunContext(NamedTuple):
    """What compiled methods can see besides the players."""

    generator: Any  # a `random.Random`
    weights: Array  # of the links, or empty where all are 1
    model: Any
    first_step: int


class Program:
    def __init__(self, cast: ProgramSpec, instances: Instances) -> None:
        self.obstacle = ""
        self._shared = shared = Shared(cast, instances)
        try:
            while (lines := _settled_phases(shared)) is None:
                self._shared = shared = Shared(cast, instances, shared.answers, shared.holds)
            if not twister.is_laid_out_as_expected():
                raise NeedsPythonError("this version of Python")
        except NeedsPythonError as error:
            self.obstacle = str(error)
        del shared.instances  # a kept program must not keep the players
        self.names = frozenset(key[1] for key in shared.members)
        self.used, self.width = shared.used, 1 + sum(width for _, width in shared.columns)
        self.fields: dict[Any, dict[str, Field]] = {}
        for (owner, name), field in shared.fields.items():
            self.fields.setdefault(owner, {})[name] = field
        self.model_fields = self.fields.pop(None, {})
        self._model_width = runtime.FIRST_OF_MODEL + sum(each for _, each in shared.model_columns)
        if not self.obstacle:
            given = {"columns": self.width, "classes": len(cast.classes)} | {
                "looks_around": cast.networked and bool(_LOOKING_AROUND & shared.used),
                "phases": "\n".join(f"    {line}" for line in lines or ()),
            }
            loop = _OPENING + (_REPLAY if cast.replays else _STEPS)
            source = "\n".join([*shared.code.values(), loop.format_map(cast._asdict() | given)])
            self._kernel = _compile(source, cast.rules)

    def fits(self, instances: Instances) -> bool:
        shared = self._shared
        return (
            all(get() is value for get, value in shared.members.values())
            and self.is_current(None)
            and all(ask(instances, *about) == was for (ask, *about), was in shared.answers.items())
        )

    def is_current(self, model: Any) -> bool:
        for get, value in self._shared.fixed.values():
            if get() is not value:
                return False
        for get, value in self._shared.constants.values():
            if (now := get()) is not value and type_as_data(now) != type_as_data(value):
                return False
        for name, field in self.model_fields.items() if model and not self.obstacle else ():
            if not fields.fits([snapshot(getattr(model, name, None))], field.type):
                return False
        return True

    def constants(self, state: PlayerArrays) -> Array:
        if not self._shared.constants:
            return NO_NUMBERS
        found = [x for get, _ in self._shared.constants.values() for x in flat(get())]
        first = state.classes[0]
        numbers = [state.kind_for(first, x) if isinstance(x, PayoffMatrix) else x for x in found]
        return np.array(numbers, float)

    def refuse_what_has_no_effect(self, parameters: Parameters) -> None:
        classes, used = self._shared.cast.classes, self._shared.used
        updates = "draw_for_noise" in used or any(each.rule is not None for each in classes)
        idle = {
            "activation": (all(each.__style__.stages for each in classes), "all act at once"),
            "mixing": ("play" not in used, "none calls play()"),
            "beta": (not updates, "none uses the paper's update"),
            "opponent": (not updates, "none uses the paper's update"),
        }
        for name, (is_idle, reason) in idle.items():
            # Players may leave, so only the classes that the parameters name can be at fault.
            if (
                is_idle
                and getattr(parameters, name) != DEFAULTS[name]
                and set(parameters.classes) <= set(classes)
            ):
                raise ValueError(
                    f"{name}: has no effect on {classes[0].__name__} players: {reason}"
                )

    def warn_of_idle_hooks(self) -> None:
        """An idle `update` is no mistake: it is there for mixtures."""
        reached = {key[0] for key in self._shared.translated if isinstance(key, tuple)}
        for owner in self._shared.cast.classes:
            for name in set(overridden_hooks(owner)) & {*_OPTIONAL_HOOKS}:
                method = getattr(owner, name)
                is_told = name == "did_badly" and self._shared.cast.variant != rule.DETERMINISTIC
                if is_users(method) and method not in reached and not is_told:
                    warnings.warn(
                        f"{owner.__name__}.{name} has no effect, since nothing calls it",
                        stacklevel=2,
                    )

    def play(
        self, run: tuple[Array, ...], constants: Array, scene: RunContext, large: bool
    ) -> None:
        generator, weights, model, first_step = scene
        row, fault = np.zeros(self._model_width), np.empty(MOST_REPORTED)
        row[twister.SPARE_NORMAL] = (
            math.nan if generator.gauss_next is None else generator.gauss_next
        )
        for name, (of, column, _) in self.model_fields.items():
            numbers = fields.encoded(of, snapshot(getattr(model, name)))
            row[column : column + len(numbers)] = numbers
        try:
            address = twister.address_of(generator)
            self._kernel(*run, weights, constants, row, fault, address, first_step, large)
        except runtime.FaultError:
            site, *reported = fault.tolist()
            raise list(self._shared.sites.values())[int(site)](reported) from None
        finally:
            model_random = row.item(twister.SPARE_NORMAL)
            generator.gauss_next = None if math.isnan(model_random) else model_random
            for name, (of, column, mark) in self.model_fields.items():
                if mark and row[mark]:
                    setattr(model, name, fields.decoded(of, iter(row[column:].tolist())))


def program_for(cast: ProgramSpec, instances: Instances) -> Program:
    key: Any = cast  # mypy doubts that classes can be hashed
    kept = _kept_for(key)
    if not (program := next((each for each in kept.copy() if each.fits(instances)), None)):
        kept.appendleft(program := Program(cast, instances))
    return program


@lru_cache(maxsize=64)  # a sweep asks again for every case
def _kept_for(cast: ProgramSpec) -> deque[Program]:
    return deque(maxlen=_MOST_KEPT)


def _settled_phases(shared: Shared) -> list[str] | None:
    """None if an attribute has turned out to hold more than was assumed for it."""

    def is_settled() -> bool:
        types = (shared.holds[key] == each.type for key, each in shared.fields.items())
        return all(types) and not shared.has_to_repeat

    try:
        lines = _phases(shared)
    except TypeError:
        if is_settled():
            raise
        return None
    return lines if is_settled() else None


def _phases(shared: Shared) -> list[str]:
    """One step: each stage for everyone who has one, then the turns of the others."""
    classes = shared.cast.classes
    w = Function(shared, game.play, definition_of(shared, game.play))  # type: ignore[arg-type]

    def let_act(methods: dict[Any, str]) -> None:
        with w.block("if stop[0]"):
            w.emit("return")
        alike: dict[object, list[type]] = {}
        for owner, name in methods.items():
            alike.setdefault((name, getattr(owner, name)), []).append(owner)
        for owners in alike.values():
            player = Value("player", Type(PLAYER, classes=frozenset(owners)))
            with w.block(f"if {members.is_among(w, player, owners)}"):
                members.call(w, player, methods[owners[0]], [], {})

    if shared.cast.replays:
        moves = [w.bind(each, BOOL) for each in ("outcome < 2", "outcome % 2 == 0")]
        members.call(w, Value("player", w.anyone), "update", moves, {})
        return w.lines
    stages = {each: each.__style__.stages for each in classes}
    for k in range(max(map(len, stages.values()))):
        with w.block("for player in range(run.n)"):
            let_act({each: own[k] for each, own in stages.items() if k < len(own)})
    if not all(stages.values()):
        w.emit("draws.start_order(order)")
        w.emit("key = keys[step]")
        with w.block("for turn in range(-draws.LEAD if large else 0, run.n)"):
            w.lines += _DEALING
            let_act({each: "step" for each, own in stages.items() if not own})
    return w.lines


@cache
def _compile(source: str, rules: tuple[OwnRule | None, ...]) -> Callable[..., None]:
    """Numba's cache goes by a function's name, which is made of all that the code depends on."""
    own_rules = {k: each for k, each in enumerate(rules) if each}
    parts = [source, *(each.fingerprint for each in own_rules.values())]
    mark = hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]
    names: dict[str, Any] = _NAMES | {each.__name__.rpartition(".")[2]: each for each in _MODULES}
    names |= {f"rule_{k}": rule_compiler.compiled(each).in_a_loop for k, each in own_rules.items()}
    exec(compile(source, __file__, "exec"), names)
    names |= {
        name: part(each, mark) for name, each in names.items() if name.startswith("function_")
    }
    names["play"].__qualname__ += f"_{mark}"
    on_disk = all(each.is_self_contained for each in own_rules.values())
    compiled: Callable[..., None] = kernel(names["play"], on_disk)
    return compiled
