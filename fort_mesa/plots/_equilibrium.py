"""Why a population settles where it does."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import player_class
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.situation import drawn
from fort_mesa._runs.ensemble import Ensemble
from fort_mesa._show import explanation
from fort_mesa._show.series import Setting, parameters_of
from fort_mesa.model import FortModel
from fort_mesa.plots import _style
from fort_mesa.theory import _deterministic, _flow
from fort_mesa.theory._mean_field import FixedPoint, MeanField
from fort_mesa.theory._prediction import derived_fixed_points, predicted_c_eq

_MOST_TABLES, _STEPS = 6, 200
_NO_THEORY = "No prediction\nfor these players."


def payoff_table(setting: Setting, ax: Axes | None = None) -> Axes:
    """Draw the matrices, up to six, with each move's aspiration and what makes it switch.

    Args:
        setting: A model, an ensemble or a dict of parameters.
        ax: The axes to draw on. By default those of a new figure.
    """
    ax, parameters = _style.axes(ax), parameters_of(setting)
    if "payoff" in drawn(parameters):
        raise ValueError("each of these runs has a game of its own. Give one model instead.")
    largest = sorted(parameters.groups, key=lambda group: -group.share)[:_MOST_TABLES]
    groups = [group for group in parameters.groups if group in largest]
    size = "medium" if len(groups) == 1 else "small"
    moves = []
    for k, group in enumerate(groups):
        top = 2.55 * k
        ax.text(1, top - 0.08, _style.literal(group.label), ha="center", va="bottom", size=size)
        marked = player_class.is_papers_player(group.player_class)
        for cell, outcome in enumerate(explanation.outcomes(group.payoff, parameters.beta)):
            x, y = cell % 2, top + cell // 2
            shade = (_style.VERMILION, 0.45 * outcome.switches * marked)
            ax.add_patch(Rectangle((x, y), 1, 1, facecolor=shade, edgecolor=_style.GREY))
            text = f"{outcome.letter} = {outcome.payoff:.4g}" + f"\n{outcome.verdict}" * marked
            ax.text(x + 0.5, y + 0.5, text, ha="center", va="center", size=size)
            if not x:
                wish = f"\naspires\nto {outcome.aspiration:.4g}" * marked
                moves.append(("C" if outcome.own_move else "D") + wish)
    rows = [2.55 * k + row for k in range(len(groups)) for row in (0.5, 1.5)]
    ax.set(xlim=(-0.02, 2.02), ylim=(rows[-1] + 0.52, -0.45))
    ax.set(xlabel="opponent's move", ylabel="own move")
    ax.set_xticks([0.5, 1.5], ["C", "D"])
    ax.set_yticks(rows, moves, size=size)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return ax


def flux(setting: Setting, ax: Axes | None = None) -> Axes:
    """Plot J_DC − J_CD against c, with the fixed points and, for a run, where it is.

    For another class than the paper's it is half the change of c in a step, on the way from
    the ends and the unstable points.

    Args:
        setting: A model, an ensemble or a dict of parameters.
        ax: The axes to draw on. By default those of a new figure.
    """
    ax, parameters = _style.axes(ax), parameters_of(setting)
    if (c := _state(setting)) is not None and _deterministic.applies(parameters):
        ax.plot(c, MeanField.of(parameters).flux(c), "D", color=_style.BLUE, label="now", zorder=5)
    elif c is not None:
        ax.axvline(c, color=_style.BLUE, lw=1, label="now")
    draw_flux(ax, parameters)
    return ax


def draw_flux(ax: Axes, parameters: Parameters) -> None:
    ax.set(xlabel=_style.C_LABEL, ylabel="net flux $J_{DC} - J_{CD}$", xlim=_style.C_LIMITS)
    if _deterministic.applies(parameters):
        field, grid = MeanField.of(parameters), np.linspace(0, 1, 61)
        points, curves = (
            field.fixed_points(),
            [(grid, np.array(list(map(field.flux, grid.tolist()))))],
        )
    else:
        points, curves = _derived_flux(parameters)
    if not _name_the_theory(ax, parameters, bool(curves)):
        ax.set_yticks([])
        return
    ax.axhline(0, color=_style.GREY, lw=0.8)
    for c, speed in curves:
        ax.plot(c, speed, color=_style.BLACK)
    for stability, face in (("stable", _style.BLACK), ("unstable", "white")):
        if found := [point.c for point in points if point.stability == stability]:
            ax.plot(
                found, [0] * len(found), "o", color=_style.BLACK, mfc=face, ms=8, label=stability
            )
    if points[0].stability == "neutral":
        ax.plot([], [], color=_style.BLACK, label="every c is fixed")
    _style.legend(ax, 3)


def _derived_flux(parameters: Parameters) -> tuple[list[FixedPoint], list[tuple[Array, Array]]]:
    if isinstance(points := derived_fixed_points(parameters), str):
        return [], []
    divides = [each.c for each in points if each.stability == "unstable" and 0 < each.c < 1]
    starts = [1e-3, 1 - 1e-3, *(c + side for c in divides for side in (-2e-3, 2e-3))]
    found = _flow.speeds(parameters, np.clip(starts, 0, 1).tolist())
    return points, [] if isinstance(found, str) else [(c, speed / 2) for c, speed in found]


def antisocial_curve(setting: Setting, ax: Axes | None = None) -> Axes:
    """Plot the theory's c_eq against the antisocial fraction d, for both mixings.

    Args:
        setting: A model or an ensemble, which is marked, or a dict of parameters.
        ax: The axes to draw on. By default those of a new figure.
    """
    ax, parameters = _style.axes(ax), parameters_of(setting)
    if parameters.population:
        raise ValueError(f"population: {checks.shown(parameters.plain()['population'])} has no d")
    if (c := _state(setting)) is not None:
        ax.plot(parameters.antisocial_fraction, c, "D", color=_style.BLUE, label="run", zorder=5)
    draw_antisocial_curve(ax, parameters)
    return ax


def draw_antisocial_curve(ax: Axes, parameters: Parameters) -> None:
    ax.set(xlabel="antisocial fraction d", ylabel=_style.C_EQ_LABEL)
    ax.set(xlim=_style.C_LIMITS, ylim=_style.C_LIMITS)
    # The antisocial matrix counts even where this run has none of it.
    is_papers = _deterministic.applies(replace(parameters, antisocial_fraction=0.5))
    grid, has_any = [Fraction(k, 40) for k in range(0, 41, 1 if is_papers else 4)], False
    for mixing, colour, line in (("fixed", _style.GREEN, "-"), ("redrawn", _style.PINK, "--")):
        mixed = replace(parameters, mixing=mixing)
        if is_papers:
            curve = np.array([MeanField.with_antisocial(mixed, d).equilibrium() for d in grid])
        else:
            settings = (replace(mixed, antisocial_fraction=float(d)) for d in grid)
            curve = np.array([predicted_c_eq(each, _STEPS) for each in settings], float)
        if not np.isnan(curve).all():
            ax.plot(np.array(grid, float), curve, line, color=colour, lw=2, label=mixing)
            has_any = True
    if _name_the_theory(ax, parameters, has_any) and not is_papers:
        ax.set_ylabel(f"predicted mean of steps {_STEPS // 2} to {_STEPS}")
    _style.legend(ax, 3)


def _state(setting: Setting) -> float | None:
    if isinstance(setting, FortModel):
        return setting.cooperation
    return setting.c_eq if isinstance(setting, Ensemble) else None


def _name_the_theory(ax: Axes, parameters: Parameters, has_one: bool) -> bool:
    """Say so if the curve is only a reference, or if there is none. Return whether there is one."""
    if not has_one:
        ax.text(
            0.5,
            0.5,
            _NO_THEORY,
            transform=ax.transAxes,
            ha="center",
            va="center",
            color=_style.GREY,
        )
        return False
    if _deterministic.applies(parameters) and (caveat := _deterministic.caveat(parameters)):
        ax.set_title(caveat, size="small", style="italic", pad=16, loc="right")
    return True
