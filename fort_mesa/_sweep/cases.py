"""The cases of a sweep: each row of a table, with each combination of the axes."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sized
from itertools import islice, product
from typing import Any, NamedTuple

import pandas as pd

from fort_mesa._definitions import limits
from fort_mesa._definitions.parameters import FIELDS, read_parameter
from fort_mesa._definitions.payoff import PayoffMatrix, as_matrix, payoffs_by_letter
from fort_mesa._reading import checks
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa._runs.recipe import Recipe, Study
from fort_mesa._sweep import columns
from fort_mesa.model import FortModel

_FROM_FILES = ("agent_class", "network", "population")


class Case(NamedTuple):
    recipe: Recipe
    steps: int
    given: dict[str, Any]


class Cases:
    """Cases are made afresh on each pass, so that a large sweep never holds them all."""

    def __init__(
        self,
        rows: Any,
        axes: Iterable[tuple[Any, Any]],
        fixed: Mapping[str, Any],
        steps: int,
        study: Study | None = None,
    ) -> None:
        """`rows` is a DataFrame or None. `axes` has (name, values) pairs."""
        axes = [*axes, *((name, [value]) for name, value in fixed.items())]
        in_rows = [] if rows is None else list(rows.columns)
        self.study = study or Study()
        self.own = {k: v for k, v in self.study.defaults.items() if k not in ("steps", "label")}
        self.names = columns.read_names([*in_rows, *(name for name, _ in axes)], self.own)
        self._rows, self._row_names = rows, self.names[: len(in_rows)]
        self._steps = columns.read_value("steps", steps)
        self._loaded: dict[tuple[str, Any], Any] = {}
        listed = {
            name: _listed(values)
            for name, (_, values) in zip(self.names[len(in_rows) :], axes, strict=True)
        }
        self.count = math.prod(map(len, listed.values())) * (1 if rows is None else len(rows))
        if empty := [name for name, values in listed.items() if not len(values)]:
            raise ValueError(f"{empty[0]}: has no values")
        if not self.count:
            raise ValueError("the table has no cases")
        limits.RUNS.check(self.count)
        for name, values in listed.items():
            columns.check_axis(name, values)
        self._axes = {
            name: [self._read(name, each) for each in values] for name, values in listed.items()
        }
        # A user's model has to be built to be checked, which is not worth doing twice.
        self._kept = list(self._make()) if self.study.model_class is not FortModel else None

    def __iter__(self) -> Iterator[Case]:
        return self._make() if self._kept is None else iter(self._kept)

    def _make(self) -> Iterator[Case]:
        for place, row in self._each_row():
            for values in product(*self._axes.values()):
                point = dict(zip(self._axes, values, strict=True))
                try:
                    case = self._case(row | point)
                except (TypeError, ValueError):
                    varied = (f"{k}={v}" for k, v in point.items() if len(self._axes[k]) > 1)
                    with checks.naming(", ".join(filter(None, (place, *varied))) or "the case"):
                        raise
                yield case

    def _each_row(self) -> Iterator[tuple[str, dict[str, Any]]]:
        if self._rows is None:
            yield "", {}
            return
        for index, *cells in self._rows.itertuples(name=None):
            place = f"{self._rows.index.name or 'row'} {index}"
            with checks.naming(place):
                row = {
                    name: self._read(name, cell)
                    for name, cell in zip(self._row_names, cells, strict=True)
                    if not (pd.api.types.is_scalar(cell) and pd.isna(cell))
                }
            yield place, row

    def _read(self, name: str, value: Any) -> Any:
        if name in self.own:
            return value
        if name not in _FROM_FILES:
            return columns.read_value(name, value)
        key = name, value if isinstance(value, str) else id(value)
        if key not in self._loaded:  # once only: the file may be edited while the sweep runs
            self._loaded[key] = value, columns.read_value(name, value)
        return self._loaded[key][1]

    def _case(self, given: dict[str, Any]) -> Case:
        chosen = {
            name: value for name, value in given.items() if name in FIELDS or name in self.own
        }
        if letters := {
            letter: given[letter] for letter in (given.keys() & LETTERS) - self.own.keys()
        }:
            game = as_matrix(
                chosen.get("payoff", self.own.get("payoff") or FIELDS["payoff"].default)
            )
            chosen["payoff"] = PayoffMatrix(payoffs_by_letter(game) | letters)
        if own := {
            name.removeprefix(columns.AGENT_PREFIX): value
            for name, value in given.items()
            if name.startswith(columns.AGENT_PREFIX)
        }:
            shared = read_parameter("agent_parameters", chosen.get("agent_parameters"))
            chosen["agent_parameters"] = dict(shared or ()) | own
        return Case(self.study.recipe(chosen), given.get("steps", self._steps), given)


def _listed(values: Any) -> Any:
    """As for batch_run, but a mixture or a graph is one value too."""
    is_one = isinstance(values, str | Mapping | type) or hasattr(values, "is_directed")
    if is_one or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        return [values]
    if isinstance(values, set | frozenset):
        return sorted(values, key=str)  # a set's order can differ from one process to the next
    return values if isinstance(values, Sized) else list(islice(values, limits.RUNS.most + 1))
