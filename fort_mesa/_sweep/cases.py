"""The cases of a sweep: each row of a table, with each combination of the axes."""

import math
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sized
from itertools import islice, product
from typing import Any, NamedTuple

import pandas as pd

from fort_mesa._basics import checks
from fort_mesa._definitions import limits
from fort_mesa._definitions.parameters import FIELDS, read_parameter
from fort_mesa._definitions.payoff import PayoffMatrix, as_matrix, payoffs_by_letter
from fort_mesa._reading.graphs.values import is_one_network
from fort_mesa._reading.payoff_input import LETTERS
from fort_mesa._runs.recipe import Recipe, Study
from fort_mesa._runs.runner import check_size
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
        self.study = study or Study()
        self.own = {k: v for k, v in self.study.defaults.items() if k not in ("steps", "label")}
        rows, self.notes = (None, {}) if rows is None else _without_notes(rows, self.own)
        in_rows = [] if rows is None else list(rows.columns)
        self.names = columns.read_names([*in_rows, *(name for name, _ in axes)], self.own)
        self._rows, self._row_names = rows, self.names[: len(in_rows)]
        self._steps = columns.read_value("steps", steps)
        self._loaded: dict[tuple[str, Any], Any] = {}
        listed = {
            name: [values] if name == "network" and is_one_network(values) else _listed(values)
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
        self._kept: list[Case] | None = None

    def __iter__(self) -> Iterator[Case]:
        if self._kept is not None:
            yield from self._kept
            return
        # A user's model has to be built to be checked, which is not worth doing twice.
        kept = None if self.study.model_class is FortModel else list[Case]()
        for case in self._make():
            if kept is not None:
                kept.append(case)
            yield case
        self._kept = kept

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
        recipe = self.study.recipe(chosen)
        check_size(recipe)
        return Case(recipe, given.get("steps", self._steps), given)


def _without_notes(rows: Any, own: Collection[str]) -> tuple[Any, dict[str, list[Any]]]:
    names = [name for name in rows.columns if columns.is_note(name, own)]
    if len(names) == len(rows.columns):  # then they must have been meant as parameters
        return rows, {}
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"the column {checks.shown(twice[0])} is given twice")
    notes = {name: rows[name].astype(object).where(rows[name].notna(), None) for name in names}
    notes = {name: cells.tolist() for name, cells in notes.items() if cells.notna().any()}
    if notes:
        warnings.warn(
            f"the columns {checks.shown(list(notes))} are not parameters, and have no effect on "
            "the runs. They are copied to the results. A rule's parameter is written agent.NAME.",
            stacklevel=4,
        )
    return rows.drop(columns=names), notes


def _listed(values: Any) -> Any:
    """As for batch_run, but a mixture or a graph is one value too."""
    is_one = isinstance(values, str | Mapping | type) or hasattr(values, "is_directed")
    if is_one or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        return [values]
    if isinstance(values, set | frozenset):
        return sorted(values, key=str)  # a set's order can differ from one process to the next
    return values if isinstance(values, Sized) else list(islice(values, limits.RUNS.most + 1))
