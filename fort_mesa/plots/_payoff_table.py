"""Draws payoff matrices as 2×2 tables, marked with the outcomes that make a player switch."""

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from fort_mesa._definitions import player_class
from fort_mesa._definitions.observed_setting import parameters_that_vary
from fort_mesa._definitions.population import Group
from fort_mesa._show import explanation
from fort_mesa._show.series import Setting, parameters_of
from fort_mesa.plots import _style

_MOST_TABLES = 6
_TABLE_SPACING = 2.55  # from one table's top to the next; a cell is 1 by 1, and y runs downward
_FULL_SHADE = 0.45  # the opacity of a cell whose outcome always makes the player switch


def payoff_table(setting: Setting, ax: Axes | None = None) -> Axes:
    """Draw the matrices, up to six, with each move's aspiration and what makes it switch.

    Args:
        setting: A model, an ensemble or a dict of parameters.
        ax: The axes to draw on. By default those of a new figure.

    Example:
        >>> from fort_mesa import plots
        >>> ax = plots.payoff_table({"payoff": "chicken"})
    """
    ax = _style.prepare_axes(ax)
    parameters = parameters_of(setting)
    if "payoff" in parameters_that_vary(parameters):
        raise ValueError("each of these runs has a game of its own. Give one model instead.")
    largest = sorted(parameters.groups, key=lambda group: -group.share)[:_MOST_TABLES]
    groups = [group for group in parameters.groups if group in largest]
    font_size = "medium" if len(groups) == 1 else "small"

    row_middles = []
    row_labels = []
    for index, group in enumerate(groups):
        top = _TABLE_SPACING * index
        row_labels += _draw_table(ax, group, parameters.beta, top, font_size)
        row_middles += [top + 0.5, top + 1.5]

    ax.set(xlim=(-0.02, 2.02), ylim=(row_middles[-1] + 0.52, -0.45))
    ax.set(xlabel="opponent's move", ylabel="own move")
    ax.set_xticks([0.5, 1.5], ["C", "D"])
    ax.set_yticks(row_middles, row_labels, size=font_size)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return ax


def _draw_table(
    ax: Axes, group: Group, beta: float | None, top: float, font_size: str
) -> list[str]:
    """Draw one group's matrix under its label, and return the labels for its two rows.

    Aspirations and switches belong to the paper's rule, so any other class gets only the payoffs.
    """
    ax.text(1, top - 0.08, _style.literal(group.label), ha="center", va="bottom", size=font_size)
    has_papers_rule = player_class.is_papers_player(group.player_class)
    row_labels = []
    for index, outcome in enumerate(explanation.judge_outcomes(group.payoff, beta)):
        row, column = divmod(index, 2)
        cell_text = f"{outcome.letter} = {outcome.payoff:.4g}"
        row_label = "C" if outcome.own_move else "D"
        opacity = 0.0
        if has_papers_rule:
            cell_text += f"\n{outcome.verdict}"
            row_label += f"\naspires\nto {outcome.aspiration:.4g}"
            opacity = _FULL_SHADE * outcome.switches

        y = top + row
        shade = (_style.VERMILION, opacity)
        ax.add_patch(Rectangle((column, y), 1, 1, facecolor=shade, edgecolor=_style.GREY))
        ax.text(column + 0.5, y + 0.5, cell_text, ha="center", va="center", size=font_size)
        if column == 0:
            row_labels.append(row_label)
    return row_labels
