"""The lines of the plot of cooperation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._show.series import Series
from fort_mesa.dashboard._positions import packed

_MOST_LINES = 6


def line(steps: Any, values: Any) -> str:
    return packed(np.column_stack([steps, values]), "<f4")


def other_lines(series: Series, names: Mapping[str, str]) -> dict[str, str]:
    """A group keeps its line through changes of its game, and has none while it is alone."""
    groups: dict[str, Array] = {}
    for label, values in series.groups_to_draw().items():
        name = names.get(label, label)
        groups[name] = np.fmax(groups.get(name, values), values)
    is_alone = sum(~np.isnan(each) for each in groups.values()) < 2
    lines = {} if series.c_moves is None else {"C moves played": series.c_moves}
    lines |= {name: np.where(is_alone, np.nan, values) for name, values in groups.items()}
    drawn = [(name, values) for name, values in lines.items() if not np.isnan(values).all()]
    return {name: line(series.steps, values) for name, values in drawn[:_MOST_LINES]}
