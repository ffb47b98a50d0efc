"""The methods of `self.random`. Each draws exactly as `random.Random` does."""

import ast
from collections.abc import Callable

from fort_mesa._engine.compiler import arithmetic, sequences, storage, values
from fort_mesa._engine.compiler.values import FLOAT, INT, LIST, Type, Value
from fort_mesa._engine.compiler.writer import Writer

_ZERO, _ONE = values.literal(0), values.literal(1)


def _random(w: Writer) -> Value:
    return w.bind("twister.uniform(run)", FLOAT)


def _uniform(w: Writer, a: Value, b: Value) -> Value:
    low, high = w.number(a, FLOAT).code, w.number(b, FLOAT).code
    return w.bind(f"{low} + ({high} - {low}) * twister.uniform(run)", FLOAT)


def _gauss(w: Writer, mu: Value = _ZERO, sigma: Value = _ONE) -> Value:
    mean, spread = w.number(mu, FLOAT).code, w.number(sigma, FLOAT).code
    return w.bind(f"{mean} + twister.normal(run) * {spread}", FLOAT)


def _expovariate(w: Writer, lambd: Value) -> Value:
    waited = w.bind("-math.log(1.0 - twister.uniform(run))", FLOAT)
    return arithmetic.binary(w, ast.Div(), waited, lambd)


def _randrange(w: Writer, start: Value, stop: Value | None = None) -> Value:
    low, high = (
        w.number(each, INT, INT).code for each in ((start, stop) if stop else (_ZERO, start))
    )
    w.check(f"{high} <= {low}", ValueError, "empty range for randrange()")
    w.check(f"{high} - {low} >= 2**32", OverflowError, "compiled, a range must be below 2**32")
    return w.bind(f"{low} + twister.below(run, {high} - {low})", INT)


def _randint(w: Writer, a: Value, b: Value) -> Value:
    return _randrange(w, a, arithmetic.binary(w, ast.Add(), b, _ONE))


def _choice(w: Writer, seq: Value) -> Value:
    length, item, _ = sequences.indexed(w, seq)
    w.check(f"{length} == 0", IndexError, "cannot choose from an empty sequence")
    return item(_randrange(w, Value(length, INT)).code)


def choices(
    w: Writer, population: ast.expr, weights: ast.expr | None = None, *, k: ast.expr | None = None
) -> Value:
    chosen = (w.node, "chosen")
    length, item, _ = sequences.indexed(w, w.expression(population))
    if weights:
        sums, total = w.bind(values.NEW_LIST, Type(LIST)).code, w.bind("0.0", FLOAT).code
        with sequences.each(w, weights, eager=True) as weight:
            w.emit(f"{total} += {w.number(weight, FLOAT).code}")
            w.emit(f"{sums}.append({total})")
        w.check(f"len({sums}) != {length}", ValueError, "the number of weights does not match")
        w.check(f"{length} == 0", IndexError, "cannot choose from an empty sequence")
        message = "the total of the weights must be finite and above zero"
        w.check(f"not 0 < {total} < inf", ValueError, message)
    count = w.number(w.expression(k), INT, INT) if k else _ONE
    w.assign(chosen, Value(values.NEW_LIST, Type(LIST)))
    with w.block(f"for _ in range({count.code})"):
        w.check(f"{length} == 0", IndexError, "cannot choose from an empty sequence")
        at = f"twister.weighted(run, {sums})" if weights else f"int64({_random(w).code} * {length})"
        sequences.append(w, chosen, item(w.bind(at, INT).code))
    return w.read(chosen)


def _sample(w: Writer, population: Value, k: Value) -> Value:
    (length, item, _), count = sequences.indexed(w, population), w.number(k, INT, INT).code
    w.check(
        f"not 0 <= {count} <= {length}", ValueError, "Sample larger than population or is negative"
    )
    w.check(f"{length} >= 2**32", OverflowError, "compiled, a range must be below 2**32")
    places = w.bind(f"twister.sample(run, {length}, {count})", Type(LIST, (INT,)))
    w.assign(chosen := (w.node, "chosen"), Value(values.NEW_LIST, Type(LIST)))
    with sequences.loop(w, sequences.indexed(w, places)) as place:
        sequences.append(w, chosen, item(place.code))
    return w.read(chosen)


def _shuffle(w: Writer, x: Value) -> Value:
    if x.type.name not in (LIST, values.STORED_LIST):
        w.refuse(f"Only a list can be shuffled, and not {x.type}. Copy it first, with list(...).")
    length, item, _ = sequences.indexed(w, x)
    last = w.bind(length, INT).code
    with w.block(f"while {last} > 1"):
        other = w.bind(f"twister.below(run, {last})", INT).code
        w.emit(f"{last} -= 1")
        for place, value in ((last, item(other)), (other, item(last))):
            if x.type.name == LIST:
                w.emit(f"{x.code}[{place}] = float64({value.code})")
            else:
                storage.set_item(w, x, place, value)
    return values.NOTHING


METHODS: dict[str, Callable[..., Value]] = {
    "choice": _choice,
    "expovariate": _expovariate,
    "gauss": _gauss,
    "randint": _randint,
    "random": _random,
    "randrange": _randrange,
    "sample": _sample,
    "shuffle": _shuffle,
    "uniform": _uniform,
}
