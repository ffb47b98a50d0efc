"""Writes `play`, the outermost generated function, and has Numba compile the program's source.

The arguments of `play` are:

    keys        the key of each step, from which `draws.py` derives its random numbers
    records     a row for each step's totals and means, to be filled in
    stop        one flag, which another thread sets to end the run
    numbers     a row for each player: c, and then its fields
    kind        each player's kind
    order       room for the order of turns; empty if pairs are drawn independently
    offsets     where each player's neighbours start in `partners`; empty without a network
    partners    the neighbours of all players, one player after another
    matrices    a row for each kind, as `tables.py` lays it out
    weights     the weight of each link in `partners`; empty if all are 1
    constants   the numbers that `constants.py` passes rather than embeds
    model       a spare normal draw, and then the model's fields
    fault       room for the report of a run-time error
    generator   the address of the state of the model's `random.Random`
    first_step  what `model.steps` is during the first step
    large       whether the players outgrow the processor's caches, so that it pays to prefetch
    trial_rows  if not empty, single turns are tried instead of a step; see `trials.py`
    agents      the slots in the order of `model.agents`; empty if that is their own order
    places_at   the address of the state that `places.py` describes, if the program uses cells

`play` gathers most of them in the record `run` (see `runtime.py`), which all translated code
uses. A program that replays recorded games gives `keys` and `records` other meanings; see below.
"""

import hashlib
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from fort_mesa._definitions import rule
from fort_mesa._definitions.custom_rule import CustomRule
from fort_mesa._definitions.player_class import PlayerBase
from fort_mesa._engine import draws, machine, places, tables
from fort_mesa._engine.compiler import (
    game,
    list_algorithms,
    members,
    rule_compiler,
    runtime,
    trials,
    twister,
)
from fort_mesa._engine.compiler.draft import ProgramDraft
from fort_mesa._engine.compiler.functions import (
    FUNCTION_NAME_START,
    FunctionTranslator,
    definition_of,
)
from fort_mesa._engine.compiler.values import BOOL, PLAYER, STORED, Type, Value
from fort_mesa._engine.compiler.writer import INDENT, Writer
from fort_mesa._engine.jit import inlined_generated, kernel

# All that generated code can name, besides Python's built-ins, its own functions and the rules.
_GLOBALS: dict[str, object] = {
    "__name__": __name__,
    "draws": draws,
    "list_algorithms": list_algorithms,
    "math": math,
    "np": np,
    "places": places,
    "rule": rule,
    "runtime": runtime,
    "tables": tables,
    "trials": trials,
    "twister": twister,
    "int64": np.int64,
    "float64": np.float64,
    "inf": math.inf,  # these two are how repr() writes such literals
    "nan": math.nan,
    "power": machine.power,
    "point_at": machine.point_at,  # lets a field of `run` refer to an array
    "float_in": machine.float_in,  # these three read and write the array that it refers to
    "floats_from": machine.floats_from,
    "set_float": machine.set_float,
}
_FEATURES_THAT_READ_NEIGHBOURS = {"neighbors", "total_payoff"}
_FEATURES_OF_A_TABLE = {
    *("random", "random_partner", "neighbors"),
    *("total_payoff", "count_round", "keep_total", "kept_total"),
}

# The setting is written in as literals, so that the optimiser drops the branches of all others.
_OPENING = """
def play(keys, records, stop, numbers, kind, order, offsets, partners, matrices,
         weights, constants, model, fault, generator, first_step, large, trial_rows,
         agents, places_at):
    run = runtime.new_run()
    point_at(run.numbers, numbers)
    point_at(run.kind, kind)
    point_at(run.offsets, offsets)
    run.ends.address = run.offsets.address + 4  # each list ends where the next one starts
    run.ends.size = run.offsets.size - 1
    point_at(run.partners, partners)
    point_at(run.agents, agents)
    point_at(run.matrices, matrices)
    point_at(run.weights, weights)
    point_at(run.constants, constants)
    point_at(run.model, model)
    point_at(run.fault, fault)
    point_at(run.stop, stop)
    point_at(run.trials, trial_rows)
    run.is_on_trial = {can_be_tried} and len(trial_rows) > 0
    run.twister.address = generator
    run.twister.size = twister.STATE_SIZE
    run.n = len(kind)
    run.columns = {columns}
    run.n_classes = {n_classes}
    run.variant = {spec.variant}
    run.networked = {spec.networked}
    run.redrawn = {spec.redrawn}
    run.noisy = {spec.noisy}
"""
_LOOP_OVER_STEPS = """\
    ring = draws.new_ring(large)  # holds the pairs that are drawn ahead of their turns
    reads_neighbours = {reads_neighbours}
    players_by_kind = np.empty(len(matrices), np.int64)
    sum_of_c = 0.0
    for player in range(len(kind)):
        sum_of_c += numbers[player, 0]
    for step in range(len(keys)):
        run.step = first_step + step
        runtime.begin_step(run, sum_of_c)
{body}
        sum_of_c = tables.write_means(records[step], numbers, kind, players_by_kind)
        records[step, tables.PAYOFF_SUM] = run.earned
        records[step, tables.PAYOFF_COUNT] = run.payoffs
        records[step, tables.C_MOVES] = run.c_moves
        records[step, tables.MOVES] = run.moves
"""
# Each row of `keys` is a recorded game: the slot that holds the player before it, the slot that
# shall hold it afterwards, its kind, and the outcome, from 0 to 3 for R, S, T and P.
# `records` receives the c after each game.
_LOOP_OVER_RECORDED_GAMES = """\
    runtime.begin_step(run, 0.0)
    for game in range(len(keys)):
        before = keys[game, 0]
        player = keys[game, 1]
        kind[player] = keys[game, 2]
        outcome = keys[game, 3]
        for column in range({columns}):
            numbers[player, column] = numbers[before, column]
{body}
        records[game] = numbers[player, 0]
"""
# Among many players, pairs are drawn some turns ahead, so that their rows can be prefetched.
# The turns then start below 0, and those only fill the ring.
_TURN_HEADER = "for turn in range(-draws.BEGUN_AHEAD if large else 0, run.n)"
_START_OF_TURN = """\
if large:
    draws.draw_ahead(key, turn, run.n, order, offsets, partners, ring, numbers)
    draws.prefetch_pair(ring, turn + draws.COMPLETE_AHEAD, kind)
    if reads_neighbours:
        runtime.prefetch_neighbours(ring, turn, offsets, partners, numbers)
    if turn < 0:
        continue
if not run.is_on_trial:
    player = runtime.deal_turn(run, key, turn, order, offsets, partners, ring, large)
elif turn < len(trial_rows):
    player = runtime.deal_trial(run, turn)
else:
    return
"""


def translate_body(draft: ProgramDraft) -> list[str]:
    """Return the lines for one step, or one recorded game, translating all that they call."""
    # A translator needs some function. With one of the package's, these lines count as machinery.
    host: Any = game.play
    writer = FunctionTranslator(draft, host, definition_of(draft, host))
    if draft.spec.replays:
        _write_recorded_game(writer)
    else:
        _write_step(writer)
    return writer.lines


def _write_recorded_game(writer: Writer) -> None:
    own_move = writer.bind("outcome < 2", BOOL)
    other_move = writer.bind("outcome % 2 == 0", BOOL)
    player = Value("player", writer.any_player)
    members.call_method(writer, player, "update", [own_move, other_move], {})


def _write_step(writer: Writer) -> None:
    """Write one step: each stage for all players that have stages, then the others' turns."""
    spec = writer.draft.spec
    if writer.draft.has_places:
        writer.emit("places.attach(run, places_at)")
    stages = dict(zip(spec.classes, spec.stages, strict=True))
    for k in range(max(map(len, stages.values()))):
        with writer.block("for player in range(run.n)"):
            _write_action(
                writer, {cls: names[k] for cls, names in stages.items() if k < len(names)}
            )
    classes_with_turns = [cls for cls, names in stages.items() if not names]
    if classes_with_turns:
        if writer.draft.has_places:  # partners are dealt from the links as they are now
            writer.emit("offsets, partners = places.rows(places_at, int64(0), run.n)")
        writer.emit("draws.reset_order(order)")
        writer.emit("key = keys[step]")
        with writer.block(_TURN_HEADER):
            for line in _START_OF_TURN.splitlines():
                writer.emit(line)
            _write_action(writer, dict.fromkeys(classes_with_turns, "step"))


def _write_action(writer: Writer, method_names: dict[type[PlayerBase], str]) -> None:
    """Write the call of the method that is named for the class of `player`, if any is."""
    with writer.block("if stop[0]"):
        writer.emit("return")
    if writer.draft.has_places:
        writer.emit("places.clear_out_old_rows(run)")
    classes_by_method: dict[tuple[str, object], list[type[PlayerBase]]] = {}
    for cls, name in method_names.items():
        classes_by_method.setdefault((name, getattr(cls, name)), []).append(cls)
    for (name, _), classes in classes_by_method.items():
        player = Value("player", Type(PLAYER, classes=frozenset(classes)))
        with writer.block(f"if {members.class_test(writer, player, classes)}"):
            members.call_method(writer, player, name, [], {})


def can_be_tried(draft: ProgramDraft) -> bool:
    """Return whether a turn can read no more than `turn_table.py` allows, and assigns only c."""
    spec = draft.spec
    fields = draft.fields.values()
    return (
        spec.networked
        and spec.stages == ((),)
        and draft.features_used <= _FEATURES_OF_A_TABLE
        and not draft.searches
        and not any(field.flag_column or field.type.name in STORED for field in fields)
    )


def whole_source(draft: ProgramDraft, body: list[str], columns: int) -> str:
    """Return a program's source: the functions that were not inlined, and `play` around the body.

    `columns` is the width of a player's row.
    """
    spec = draft.spec
    reads_neighbours = bool(_FEATURES_THAT_READ_NEIGHBOURS & draft.features_used)
    template = _OPENING + (_LOOP_OVER_RECORDED_GAMES if spec.replays else _LOOP_OVER_STEPS)
    play = template.format(
        spec=spec,
        columns=columns,
        can_be_tried=can_be_tried(draft),
        n_classes=len(spec.classes),
        reads_neighbours=spec.networked and reads_neighbours,
        body="\n".join(INDENT + line for line in body),
    )
    return "\n".join([*draft.function_sources.values(), play])


@cache
def compile_source(source: str, rules: tuple[CustomRule | None, ...]) -> Callable[..., None]:
    """Return the source's `play` as a Numba function, which is compiled at its first call.

    Numba's disk cache goes by a function's name, so each name gets a digest of all that the code
    depends on.
    """
    rules_by_class = {
        number: custom_rule for number, custom_rule in enumerate(rules) if custom_rule
    }
    fingerprints = [custom_rule.fingerprint for custom_rule in rules_by_class.values()]
    digest = hashlib.sha256("\n".join([source, *fingerprints]).encode()).hexdigest()[:16]
    namespace: dict[str, Any] = dict(_GLOBALS)
    for number, custom_rule in rules_by_class.items():
        namespace[members.rule_name(number)] = rule_compiler.compiled(custom_rule).inlinable
    exec(compile(source, __file__, "exec"), namespace)
    for name in namespace:
        if name.startswith(FUNCTION_NAME_START):
            namespace[name] = inlined_generated(namespace[name], digest)
    play: Callable[..., None] = namespace["play"]
    play.__qualname__ += f"_{digest}"
    on_disk = all(custom_rule.is_self_contained for custom_rule in rules_by_class.values())
    return kernel(play, on_disk)
