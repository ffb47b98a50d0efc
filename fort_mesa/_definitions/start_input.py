"""Reads `initial_cooperation`: one share for all players, a start's name, or each node's own c."""

import math
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions.lattice import Lattice, shape_text
from fort_mesa._definitions.network import Network

# For each start that has a name, the c of the player at the lattice's centre. The rest have 1 − c.
CENTRAL_C = {"central-defector": 0.0, "central-cooperator": 1.0}
_NAME = r"\s*[A-Za-z][A-Za-z\s_-]{3,}"  # but not inf or nan, which count as numbers
_DECIMAL_COMMA = r"\s*0,\d\d+\s*|\s*0,[2-9]\s*"  # such as 0,25, which is no list of two


@dataclass(frozen=True)
class LabelledStart:
    """Each player's c under the label of its node, before the network is known.

    Attributes:
        is_series: Whether it was a pandas Series, which has labels even if nobody chose any.
    """

    labels: tuple[Hashable, ...]
    values: tuple[float, ...]
    is_series: bool

    def in_order(self, network: Network | None, n_agents: int) -> tuple[float, ...]:
        """Return the values in the order of the nodes, or raise if the labels do not fit."""
        if network is None and self.is_series:  # there are no nodes, and any order is as good
            return self.values
        nodes = network.node_labels(n_agents) if network else range(n_agents)
        by_label = dict(zip(self.labels, self.values, strict=True))
        if len(by_label) == len(self.labels) and by_label.keys() == set(nodes):
            return tuple(by_label[node] for node in nodes)
        if self.is_series and self.labels == tuple(range(len(nodes))):  # pandas' default labels
            return self.values
        raise ValueError(
            f"{self._mismatch(list(nodes))} Give one c for each node, under the node's label, "
            "or a plain list in the order of the nodes."
        )

    def _mismatch(self, nodes: list[Hashable]) -> str:
        """Return a sentence on the first way in which the labels differ from these nodes."""
        labels = set(self.labels)
        known = set(nodes)
        unknown = [label for label in self.labels if label not in known]
        if unknown:
            return (
                f"{checks.short_repr(unknown[0])} is no node's label. "
                f"Those are {checks.short_repr(nodes)}."
            )
        missing = [node for node in nodes if node not in labels]
        if missing:
            return f"has no value for the nodes {checks.short_repr(missing)}."
        return "has a label twice."


@dataclass(frozen=True, repr=False)
class ShapedStart:
    """The c at each site of a lattice, row by row, before the network is known."""

    shape: tuple[int, ...]
    values: tuple[float, ...]

    def __repr__(self) -> str:
        return f"an array of {shape_text(self.shape)}"

    def in_order(self, network: Network | None, n_agents: int) -> tuple[float, ...]:
        """Return the values in the order of the sites, or raise if the shape does not fit."""
        if not isinstance(network, Lattice):
            raise ValueError(
                f"{self} needs a lattice of that shape as the network. "
                "Otherwise give a flat list, with one c for each player."
            )
        if self.shape != network.shape:
            raise ValueError(
                f"{self} does not fit the lattice of {shape_text(network.shape)}. "
                "Give both the same sides, in the same order."
            )
        return self.values


UnplacedStart = LabelledStart | ShapedStart


def read_start(value: Any) -> float | str | tuple[float, ...] | UnplacedStart:
    """Return one share for all, a start's name, or each node's c: in order, by label or by site."""
    if isinstance(value, UnplacedStart):
        return value
    if isinstance(value, str) and re.fullmatch(_NAME, value):
        with checks.prefix_errors("must be a number or the name of a start"):
            return checks.choice(value, CENTRAL_C)
    if isinstance(value, str) and "," in value:
        if re.fullmatch(_DECIMAL_COMMA, value):
            return checks.share(value)  # which has advice for it
        value = value.split(",")
    is_series = hasattr(value, "items") and getattr(value, "ndim", None) == 1
    if is_series or isinstance(value, Mapping):
        labels = tuple(label for label, _ in value.items())
        values = tuple(_read_c(c) for _, c in value.items())
        return LabelledStart(labels, values, is_series)
    if isinstance(value, str | Real | set) or not np.iterable(value):
        return checks.share(value)
    if hasattr(value, "columns"):  # a DataFrame, whose items would be its labels
        return _read_array(_cells_of_table(value))
    items = value if isinstance(value, np.ndarray) else list(value)
    if len(items) and np.iterable(items[0]) and not isinstance(items[0], str):
        return _read_array(items)
    return tuple(map(_read_c, items))


def _cells_of_table(table: Any) -> Any:
    """Return a DataFrame's cells, unless it has labels that could mean another order."""
    if any(list(labels) != list(range(len(labels))) for labels in table.axes):
        raise ValueError(
            "a table's rows and columns must be labelled 0, 1, 2 and so on, as a lattice's are. "
            "To take its cells as they stand, give table.to_numpy()."
        )
    return table.to_numpy()


def _read_array(rows: Any) -> ShapedStart:
    """Return the start in an array or in nested lists, with a c for every site."""
    cells = np.array(rows, dtype=object)
    if any(isinstance(cell, list | tuple | np.ndarray) for cell in cells.flat):
        raise ValueError("its rows differ in length. Give one c for each site of the lattice.")
    if any(isinstance(cell, float) and math.isnan(cell) for cell in cells.flat):
        raise ValueError(
            "has NaN, but every site needs a c. With a density below 1, "
            "each run draws which sites stay empty."
        )
    return ShapedStart(cells.shape, tuple(map(_read_c, cells.flat)))


def _read_c(value: object) -> float:
    """Return one player's c. A move counts too, with True for C."""
    return float(value) if isinstance(value, bool | np.bool_) else checks.share(value)
