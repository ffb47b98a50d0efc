"""Reads `initial_cooperation`: one share for all players, or each player's own c."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from fort_mesa._basics import checks
from fort_mesa._definitions.network import Network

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
        """Return the values in the order of the players, or raise if the labels do not fit."""
        if network is None and self.is_series:  # there are no nodes, and any order is as good
            return self.values
        nodes = network.node_labels(n_agents) if network else range(n_agents)
        by_label = dict(zip(self.labels, self.values, strict=True))
        if len(by_label) == len(self.labels) and by_label.keys() == set(nodes):
            return tuple(by_label[node] for node in nodes)
        if self.is_series and self.labels == tuple(range(n_agents)):  # pandas' default labels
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


def read_start(value: Any) -> float | tuple[float, ...] | LabelledStart:
    """Return one share for all players, or each player's c in their order or by label."""
    if isinstance(value, LabelledStart):
        return value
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
    return tuple(map(_read_c, value))


def _read_c(value: object) -> float:
    """Return one player's c. A move counts too, with True for C."""
    return float(value) if isinstance(value, bool | np.bool_) else checks.share(value)
