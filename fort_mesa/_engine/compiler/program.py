"""The whole loop for a set of classes: translated, compiled, kept on disk, and run."""

import hashlib
import math
import random
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import rule
from fort_mesa._definitions.own_rule import OwnRule
from fort_mesa._definitions.parameters import DEFAULTS, Parameters
from fort_mesa._definitions.payoff import PayoffMatrix
from fort_mesa._engine import draws, machine, tables
from fort_mesa._engine.compiler import game, members, rule_compiler, runtime, twister
from fort_mesa._engine.compiler.functions import Function, definition_of
from fort_mesa._engine.compiler.values import PLAYER, Type, Value
from fort_mesa._engine.compiler.writer import MOST_REPORTED, Cast, Shared, flat, type_as_data
from fort_mesa._engine.jit import kernel, part
from fort_mesa._engine.state import State

_LOOP = """
def play(keys, records, stop, numbers, kind, order, offsets, partners, matrices,
         constants, generator, fault, large):
    run = runtime.new_run()
    run.numbers, run.kind = numbers.ctypes.data, kind.ctypes.data
    run.offsets, run.partners = offsets.ctypes.data, partners.ctypes.data
    run.matrices, run.constants = matrices.ctypes.data, constants.ctypes.data
    run.twister, run.fault = generator.ctypes.data, fault.ctypes.data
    run.n, run.columns, run.classes = len(kind), {columns}, {classes}
    run.networked, run.redrawn, run.noisy = {networked}, {redrawn}, {noisy}
    ring, around = draws.room_ahead(large), {looks_around}
    sizes, total = np.empty(len(matrices), np.int64), 0.0
    for player in range(len(kind)):
        total += numbers[player, 0]
    for step in range(len(keys)):
        runtime.begin_step(run, total)
{phases}
        total = tables.count_into(records[step], numbers, kind, sizes)
        records[step, tables.EARNED], records[step, tables.PAYOFFS] = run.earned, run.payoffs
        records[step, tables.C_MOVES], records[step, tables.MOVES] = run.c_moves, run.moves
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
_NAMES |= {"power": machine.power, "floats_at": machine.floats_at, "__name__": __name__}
_MODULES = (draws, math, rule, runtime, tables, twister)
_LOOKING_AROUND = {"neighbors", "play_neighbors", "total_payoff"}
_DRAWING = {"choose_move", "choose_partner", "play", "step"}


class Program:
    def __init__(self, cast: Cast) -> None:
        self._shared = shared = Shared(cast)
        phases = "\n".join(f"    {line}" for line in _phases(shared))
        sizes = {"columns": len(cast.columns), "classes": len(cast.classes)}
        sizes["looks_around"] = cast.networked and bool(_LOOKING_AROUND & shared.used)
        source = "\n".join(
            [*shared.code.values(), _LOOP.format_map(cast._asdict() | sizes | {"phases": phases})]
        )
        self._kernel = _compile(source, cast.rules)
        # Left to themselves, the built-in methods make do with a turn's dealt draws.
        drawing = _DRAWING | ({"update"} if cast.noisy or any(cast.rules) else set())
        staged = {stage for each in cast.classes for stage in each.__style__.stages}
        self.needs_generator = "twister." in source or bool(drawing & (shared.called | staged))

    def is_current(self, classes_too: bool = False) -> bool:
        shared = self._shared
        readings = [*shared.fixed.values(), *(shared.members.values() if classes_too else ())]
        return all(get() is value for get, value in readings) and all(
            type_as_data(get()) == type_as_data(value) for get, value in shared.constants.values()
        )

    def constants(self, state: State) -> Array:
        found = [x for get, _ in self._shared.constants.values() for x in flat(get())]
        first = state.classes[0]
        numbers = [state.kind_for(first, x) if isinstance(x, PayoffMatrix) else x for x in found]
        return np.array(numbers, float)

    def refuse_what_has_no_effect(self, parameters: Parameters) -> None:
        classes, used = self._shared.cast.classes, self._shared.used
        updates = "noise" in used or any(each.rule is not None for each in classes)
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

    def play(
        self, run: tuple[Array, ...], constants: Array, generator: random.Random | None, large: bool
    ) -> None:
        fault, shares = np.empty(MOST_REPORTED), generator if self.needs_generator else None
        words = twister.state_of(shares) if shares else fault  # any array, if nothing is drawn
        try:
            self._kernel(*run, constants, words, fault, large)
        except runtime.FaultError:
            site, *reported = fault.tolist()
            raise list(self._shared.sites.values())[int(site)](reported) from None
        finally:
            if shares:
                twister.restore(shares, words)


def program_for(cast: Cast) -> Program:
    key: Any = cast  # mypy doubts that classes can be hashed
    if not _latest(key).is_current(classes_too=True):
        _latest.cache_clear()
    return _latest(key)


@lru_cache(maxsize=64)  # a sweep asks again for every case
def _latest(cast: Cast) -> Program:
    return Program(cast)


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
