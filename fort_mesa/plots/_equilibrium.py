"""Plots that explain where a population settles: the net flux against c, and c_eq against d.

The net flux J_DC − J_CD is the flow of players from D to C, less that from C to D. The mean
cooperation c rises where it is positive, and stays where it is zero.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.window import Window
from fort_mesa._runs.ensemble import Ensemble
from fort_mesa._show.series import Setting, parameters_of
from fort_mesa.model import FortModel
from fort_mesa.plots import _style
from fort_mesa.theory import _deterministic, _flow
from fort_mesa.theory._mean_field import FixedPoint, MeanField
from fort_mesa.theory._prediction import fixed_points_from_methods, predicted_c_eq

_FluxCurve = tuple[Array, Array]  # values of c, and the net flux at each

_FLUX_POINTS = 61
# How far from a fixed point a path starts, so that it can leave.
_OFFSET_FROM_END = 1e-3
_OFFSET_FROM_UNSTABLE = 2e-3
# Into how many parts the range of d is cut. A solved run is much more work than an equilibrium.
_D_INTERVALS = 40
_D_INTERVALS_IF_SOLVED = 10
_PREDICTED_WINDOW = Window.second_half(200)


def flux(setting: Setting, ax: Axes | None = None) -> Axes:
    """Plot the net flow of players from D to C, J_DC − J_CD, against the mean c.

    The fixed points are marked, and so is the present c of a run. For a class other than the
    paper's, the curve is half the change of c in a step. It is measured along the theory's
    trajectories that start near c = 0, near c = 1 and near each unstable point.

    Args:
        setting: A model, an ensemble or a dict of parameters.
        ax: The axes to draw on. By default those of a new figure.

    Example:
        >>> from fort_mesa import plots
        >>> ax = plots.flux({"payoff": "M3051"})
    """
    ax = _style.prepare_axes(ax)
    parameters = parameters_of(setting)
    c = _simulated_c(setting)
    if c is not None:
        if _deterministic.applies(parameters):
            net_flux = MeanField.of(parameters).flux(c)
            ax.plot(c, net_flux, "D", color=_style.BLUE, label="now", zorder=5)
        else:
            ax.axvline(c, color=_style.BLUE, lw=1, label="now")
    draw_flux(ax, parameters)
    return ax


def draw_flux(ax: Axes, parameters: Parameters) -> None:
    """Draw the theory's net flux and its fixed points, or say that there is no theory."""
    ax.set(xlabel=_style.C_LABEL, ylabel="net flux $J_{DC} - J_{CD}$", xlim=_style.C_LIMITS)
    if _deterministic.applies(parameters):
        fixed_points, curves = _flux_from_equation(parameters)
    else:
        fixed_points, curves = _flux_from_methods(parameters)
    if not curves:
        _write_no_prediction(ax)
        ax.set_yticks([])
        return

    _write_caveat(ax, parameters)
    ax.axhline(0, color=_style.GREY, lw=0.8)
    for c, net_flux in curves:
        ax.plot(c, net_flux, color=_style.BLACK)
    for stability, fill in (("stable", _style.BLACK), ("unstable", "white")):
        xs = [point.c for point in fixed_points if point.stability == stability]
        if xs:
            ax.plot(xs, [0] * len(xs), "o", color=_style.BLACK, mfc=fill, ms=8, label=stability)
    if fixed_points[0].stability == "neutral":
        ax.plot([], [], color=_style.BLACK, label="every c is fixed")  # only for the legend
    _style.add_legend(ax, columns=3)


def _flux_from_equation(parameters: Parameters) -> tuple[list[FixedPoint], list[_FluxCurve]]:
    """Return the fixed points and the one flux curve that the paper's flux equation gives."""
    mean_field = MeanField.of(parameters)
    c_values = np.linspace(0, 1, _FLUX_POINTS)
    net_flux = np.array([mean_field.flux(c) for c in c_values.tolist()])
    return mean_field.fixed_points(), [(c_values, net_flux)]


def _flux_from_methods(parameters: Parameters) -> tuple[list[FixedPoint], list[_FluxCurve]]:
    """Return the fixed points and flux curves of other classes, with no curve if no theory.

    Such players may have more state than their c, so the flux is no function of c alone. Each
    curve follows the population from beside c = 0, c = 1 or an unstable point.
    """
    fixed_points = fixed_points_from_methods(parameters)
    if isinstance(fixed_points, str):  # it says why there are none
        return [], []
    starts = [_OFFSET_FROM_END, 1 - _OFFSET_FROM_END]
    for point in fixed_points:
        if point.stability == "unstable" and 0 < point.c < 1:
            starts += [point.c - _OFFSET_FROM_UNSTABLE, point.c + _OFFSET_FROM_UNSTABLE]
    paths = _flow.rates_of_change(parameters, np.clip(starts, 0, 1).tolist())
    if isinstance(paths, str):
        return fixed_points, []
    # A player is in two games a step on average, and the flux is for one.
    return fixed_points, [(c, change_per_step / 2) for c, change_per_step in paths]


def antisocial_curve(setting: Setting, ax: Axes | None = None) -> Axes:
    """Plot the theory's c_eq against the antisocial fraction d, for both mixings.

    Args:
        setting: A model or an ensemble, which is marked, or a dict of parameters.
        ax: The axes to draw on. By default those of a new figure.

    Example:
        >>> from fort_mesa import plots
        >>> ax = plots.antisocial_curve({"payoff": "M3051", "antisocial_payoff": "M1053"})
    """
    ax = _style.prepare_axes(ax)
    parameters = parameters_of(setting)
    if parameters.population:
        raise ValueError(
            f"population: {checks.short_repr(parameters.plain()['population'])} has no d"
        )
    c = _simulated_c(setting)
    if c is not None:
        ax.plot(parameters.antisocial_fraction, c, "D", color=_style.BLUE, label="run", zorder=5)
    draw_antisocial_curve(ax, parameters)
    return ax


def draw_antisocial_curve(ax: Axes, parameters: Parameters) -> None:
    """Draw the theory's c_eq against d for fixed and redrawn mixing, or say that there is none.

    Where the flux equation does not apply, the curves are of the predicted mean of a finite run.
    """
    ax.set(xlabel="antisocial fraction d", ylabel=_style.C_EQ_LABEL)
    ax.set(xlim=_style.C_LIMITS, ylim=_style.C_LIMITS)
    # The antisocial matrix counts even where this run has none of it.
    has_flux_equation = _deterministic.applies(replace(parameters, antisocial_fraction=0.5))
    intervals = _D_INTERVALS if has_flux_equation else _D_INTERVALS_IF_SOLVED
    d_values = [Fraction(index, intervals) for index in range(intervals + 1)]

    has_curve = False
    for mixing, colour, dashes in (("fixed", _style.GREEN, "-"), ("redrawn", _style.PINK, "--")):
        mixed = replace(parameters, mixing=mixing)
        if has_flux_equation:
            c_eq = np.array([MeanField.with_antisocial(mixed, d).equilibrium() for d in d_values])
        else:
            settings = [replace(mixed, antisocial_fraction=float(d)) for d in d_values]
            c_eq = np.array([predicted_c_eq(each, _PREDICTED_WINDOW) for each in settings], float)
        if not np.isnan(c_eq).all():
            ax.plot(np.array(d_values, float), c_eq, dashes, color=colour, lw=2, label=mixing)
            has_curve = True

    if has_curve:
        _write_caveat(ax, parameters)
        if not has_flux_equation:
            ax.set_ylabel(f"predicted mean of {_PREDICTED_WINDOW}")
    else:
        _write_no_prediction(ax)
    _style.add_legend(ax, columns=3)


def _simulated_c(setting: Setting) -> float | None:
    """Return a model's current mean c or an ensemble's c_eq, and None for mere parameters."""
    if isinstance(setting, FortModel):
        return setting.cooperation
    if isinstance(setting, Ensemble):
        return setting.c_eq
    return None


def _write_no_prediction(ax: Axes) -> None:
    """Say in the middle of the axes that the theory has no curve for these players."""
    text = "No prediction\nfor these players."
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=_style.GREY)


def _write_caveat(ax: Axes, parameters: Parameters) -> None:
    """Say above the axes if the flux equation is only a reference for this setting."""
    if not _deterministic.applies(parameters):
        return
    caveat = _deterministic.caveat(parameters)
    if caveat:
        ax.set_title(caveat, size="small", style="italic", pad=16, loc="right")
