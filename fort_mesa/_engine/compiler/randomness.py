"""Translates the methods of `self.random`. Each draws exactly as `random.Random` does.

Each function writes the code for the method of its name, and names its arguments as that does,
since users may pass them by keyword. The draws themselves are in `twister.py`.
"""

import ast
from collections.abc import Callable

from fort_mesa._engine.compiler import arithmetic, numpy_numbers, sequences, storage, values
from fort_mesa._engine.compiler.values import FLOAT, INT, LIST, Type, Value
from fort_mesa._engine.compiler.writer import Writer

_ZERO = values.literal(0)
_ONE = values.literal(1)


def _random(writer: Writer) -> Value:
    return writer.bind("trials.uniform(run)", FLOAT)


def _uniform(writer: Writer, a: Value, b: Value) -> Value:
    low = writer.as_float(a).code
    high = writer.as_float(b).code
    draw = writer.bind(f"{low} + ({high} - {low}) * twister.uniform(run)", FLOAT)
    return numpy_numbers.computed_from(draw, a, b)


def _gauss(writer: Writer, mu: Value = _ZERO, sigma: Value = _ONE) -> Value:
    mean = writer.as_float(mu).code
    spread = writer.as_float(sigma).code
    draw = writer.bind(f"{mean} + twister.normal(run) * {spread}", FLOAT)
    return numpy_numbers.computed_from(draw, mu, sigma)


def _expovariate(writer: Writer, lambd: Value) -> Value:
    at_unit_rate = writer.bind("-math.log(1.0 - twister.uniform(run))", FLOAT)
    return arithmetic.binary(writer, ast.Div(), at_unit_rate, lambd)


def _randrange(writer: Writer, start: Value, stop: Value | None = None) -> Value:
    """Write the draw of an int from `range(start)` or `range(start, stop)`."""
    if stop is None:
        start, stop = _ZERO, start
    low = writer.as_int(start).code
    high = writer.as_int(stop).code
    writer.raise_if(f"{high} <= {low}", ValueError, "empty range for randrange()")
    _check_fits_one_word(writer, f"{high} - {low}")
    return writer.bind(f"{low} + twister.below(run, {high} - {low})", INT)


def _randint(writer: Writer, a: Value, b: Value) -> Value:
    return _randrange(writer, a, arithmetic.binary(writer, ast.Add(), b, _ONE))


def _choice(writer: Writer, seq: Value) -> Value:
    view = sequences.view_by_index(writer, seq)
    _check_not_empty(writer, view.length)
    position = _randrange(writer, Value(view.length, INT))
    return view.item_at(position.code)


def choices(
    writer: Writer,
    population: ast.expr,
    weights: ast.expr | None = None,
    *,
    k: ast.expr | None = None,
) -> Value:
    """Write the draw of a list of k items, with replacement.

    It gets its arguments as syntax, so that the weights can be summed without a list of them.
    """
    chosen = (writer.node, "chosen")
    view = sequences.view_by_index(writer, writer.expression(population))
    cumulative = _cumulative_weights(writer, weights, view.length) if weights else None
    count = writer.as_int(writer.expression(k)) if k else _ONE
    writer.assign(chosen, values.EMPTY_LIST)
    with writer.block(f"for _ in range({count.code})"):
        _check_not_empty(writer, view.length)
        if cumulative is None:
            position = writer.bind(f"int64({_random(writer).code} * {view.length})", INT)
        else:
            position = writer.bind(f"twister.weighted_position(run, {cumulative})", INT)
        sequences.append(writer, chosen, view.item_at(position.code))
    return writer.read(chosen)


def _cumulative_weights(writer: Writer, weights: ast.expr, length: str) -> str:
    """Write the running sums of the weights, and their checks, and return the list's name."""
    sums = writer.bind(values.EMPTY_LIST.code, Type(LIST)).code
    total = writer.bind("0.0", FLOAT).code
    with sequences.loop_over_expression(writer, weights, fuse_list=True) as weight:
        writer.emit(f"{total} += {writer.as_float(weight).code}")
        writer.emit(f"{sums}.append({total})")
    writer.raise_if(f"len({sums}) != {length}", ValueError, "the number of weights does not match")
    _check_not_empty(writer, length)
    message = "the total of the weights must be finite and above zero"
    writer.raise_if(f"not 0 < {total} < inf", ValueError, message)
    return sums


def _sample(writer: Writer, population: Value, k: Value) -> Value:
    """Write the draw of a list of k items, without replacement."""
    view = sequences.view_by_index(writer, population)
    count = writer.as_int(k).code
    message = "Sample larger than population or is negative"
    writer.raise_if(f"not 0 <= {count} <= {view.length}", ValueError, message)
    _check_fits_one_word(writer, view.length)
    draw = f"twister.sample_positions(run, {view.length}, {count})"
    positions = writer.bind(draw, Type(LIST, (INT,)))
    chosen = (writer.node, "chosen")
    writer.assign(chosen, values.EMPTY_LIST)
    with sequences.loop(writer, sequences.view_of(writer, positions)) as position:
        sequences.append(writer, chosen, view.item_at(position.code))
    return writer.read(chosen)


def _shuffle(writer: Writer, x: Value) -> Value:
    """Write a Fisher–Yates shuffle of a list, in place and from its end."""
    if x.type.name not in (LIST, values.STORED_LIST):
        writer.refuse(
            f"Only a list can be shuffled, and not {x.type}. Copy it first, with list(...)."
        )
    view = sequences.view_of(writer, x)
    last = writer.bind(view.length, INT).code
    with writer.block(f"while {last} > 1"):
        other = writer.bind(f"twister.below(run, {last})", INT).code
        writer.emit(f"{last} -= 1")
        swapped = [(last, view.item_at(other)), (other, view.item_at(last))]
        for position, item in swapped:
            if x.type.name == LIST:
                writer.emit(f"{x.code}[{position}] = float64({item.code})")
            else:
                storage.set_item(writer, x, position, item)
    return values.NONE_VALUE


def _check_not_empty(writer: Writer, length: str) -> None:
    writer.raise_if(f"{length} == 0", IndexError, "cannot choose from an empty sequence")


def _check_fits_one_word(writer: Writer, size: str) -> None:
    """Write code that raises for a range too large for `twister.below`, which uses 32 bits."""
    writer.raise_if(f"{size} >= 2**32", OverflowError, "compiled, a range must be below 2**32")


# All but `choices`. These get the values of their arguments.
TRANSLATORS: dict[str, Callable[..., Value]] = {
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
