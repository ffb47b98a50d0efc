"""Prepares the curves that the browser draws in its plot of cooperation against time."""

from collections.abc import Mapping

import numpy as np

from fort_mesa._basics.arrays import Array
from fort_mesa._show.series import Series
from fort_mesa.dashboard._encoding import to_base64

_MOST_EXTRA_CURVES = 6  # run_view.vue has this many colours for them


def encode_curve(steps: Array, values: Array) -> str:
    """Return a curve's (step, value) points, encoded for the browser."""
    return to_base64(np.column_stack([steps, values]), "<f4")


def extra_curves(series: Series, legend_names: Mapping[str, str]) -> dict[str, str]:
    """Return the curves drawn beside the overall mean, encoded, by their names in the legend.

    They are the share of C among the moves played, if it is recorded, and each group's mean c.
    A group's curve is left out while it is the only group, since it would repeat the mean.
    """
    group_curves = _join_by_legend_name(series.groups_to_draw(), legend_names)
    groups_present = sum(~np.isnan(values) for values in group_curves.values())
    is_alone = groups_present < 2

    curves = {}
    if series.c_moves is not None:
        curves["C moves played"] = series.c_moves
    for name, values in group_curves.items():
        curves[name] = np.where(is_alone, np.nan, values)

    drawn = [name for name, values in curves.items() if not np.isnan(values).all()]
    return {name: encode_curve(series.steps, curves[name]) for name in drawn[:_MOST_EXTRA_CURVES]}


def _join_by_legend_name(
    by_label: Mapping[str, Array], legend_names: Mapping[str, str]
) -> dict[str, Array]:
    """Return one curve for each name in the legend, joined from the groups that have that name.

    Editing the game during a run gives the same players a new group label. Each label's values
    are NaN outside its own steps, so joining them lets the players keep one curve.
    """
    joined: dict[str, Array] = {}
    for label, values in by_label.items():
        name = legend_names.get(label, label)
        joined[name] = np.fmax(joined.get(name, values), values)  # fmax passes over NaN
    return joined
