"""What the browser is told about a session, as plain data."""

from typing import Any

import numpy as np

from fort_mesa._definitions import player_class, rule
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import scale_of
from fort_mesa._definitions.situation import as_started, since
from fort_mesa._mesa.referee import Played, Side
from fort_mesa._mesa.world import world_of
from fort_mesa._show import explanation, wording
from fort_mesa._show.series import Series, parameters_of
from fort_mesa.dashboard._form import entries_of
from fort_mesa.dashboard._lessons import LESSONS
from fort_mesa.dashboard._seating import packed
from fort_mesa.dashboard._session import Session
from fort_mesa.theory import _deterministic
from fort_mesa.theory._prediction import outlook_of_run, predict
from fort_mesa.theory._solution import first_counted

_MOST_POINTS = 400
_SHORTEST_TIME_AXIS = 25
_SHORTEST_PREDICTION = 200
_MOST_GAMES_SHOWN = 1000
_SHADES = 255


def menus(session: Session) -> dict[str, Any]:
    seed = int(session.opening["seed"])
    lessons = [each._asdict() | {"setting": entries_of(each.setting, seed)} for each in LESSONS]
    return session.form.menus() | {"lessons": lessons, "opening": session.opening}


def form(session: Session) -> dict[str, Any]:
    setting = session.setting
    # The table's own group comes first, even if the others leave it no share.
    owner, game, _ = setting.population.entries[0] if setting.population else (None, None, 1)
    owner, game = owner or setting.agent_class, game or setting.payoff
    outcomes = explanation.outcomes(game, setting.beta) * player_class.is_papers_player(owner)
    try:
        controls = session.form.rule_controls(session.entries)
    except ValueError:  # `problem` says why
        controls = []
    return {
        "entries": session.entries,
        "problem": session.problem,
        "rule_controls": controls,
        "outcomes": {
            each.letter: {
                "aspiration": f"{each.aspiration:.4g}",
                "verdict": each.verdict,
                "switches": each.switches,
            }
            for each in outcomes
        },
    }


def time_axis(steps: int) -> int:
    end = _SHORTEST_TIME_AXIS
    while end < steps:
        end *= 2
    return end


def story(session: Session) -> dict[str, Any]:
    """All that stays the same until the setting changes or the time axis grows."""
    parameters, end = parameters_of(session.model), time_axis(session.steps)
    start = since(parameters)
    length = max(end - start, _SHORTEST_PREDICTION)
    (c_eq, reference, label, reason), curve = outlook_of_run(parameters, length)
    what = f"mean of steps {start + first_counted(length)}–{start + length}:"
    if c_eq is not None and _deterministic.is_exact(parameters):
        what, c_eq = "equilibrium", predict(as_started(parameters)).c_eq
    verdict = "no prediction" if c_eq is None else f"predicted {what} {c_eq:.3f}"
    times = np.linspace(0, 1, 120) ** 3 * (end - start)  # dense where the curve bends
    return {
        "end": end,
        "verdict": verdict + ("" if reference is None else f" ({label} {reference:.3f})"),
        "theory": _line(start + times, curve(times)) if curve else None,
        "theory_label": label if c_eq is None else "theory",
        "marks": session.changed_at,
        "rule": explanation.RULE if _has_papers_players(parameters) else "",
        "why": " ".join([*explanation.balance(parameters), reason]).strip(),
    }


def frame(session: Session, games: list[Played] | None = None) -> dict[str, Any]:
    model, setting = session.model, session.setting
    series, c = Series.of(model, _MOST_POINTS), world_of(model).state.all_c()
    moves = {} if series.c_moves is None else {"C moves played": series.c_moves}
    others = moves | series.groups_to_draw()
    is_graded = setting.version == "stochastic" or bool(np.any(c % 1))
    return {
        "step": session.steps,
        "cooperation": f"{model.cooperation:.3f}",
        "c": packed(np.rint(c * _SHADES), "u1"),
        "is_graded": is_graded,
        "curve": _line(series.steps, series.cooperation),
        "others": {label: _line(series.steps, each) for label, each in list(others.items())[:6]},
        "games": None if games is None else [[*map(_side, g)] for g in games[:_MOST_GAMES_SHOWN]],
        "failure": session.failure,
        "command": ""
        if session.changed_at
        else wording.replay_command(setting, max(session.steps, 1), 1, model.seed),
    }


def _has_papers_players(parameters: Parameters) -> bool:
    return any(map(player_class.is_papers_player, parameters.classes))


def _line(steps: Any, values: Any) -> list[list[float]]:
    points = np.column_stack([steps, values])
    return points[~np.isnan(points[:, 1])].round(4).tolist()  # type: ignore[no-any-return]


def _side(side: Side) -> dict[str, Any]:
    words = f"Player {side.player.unique_id} {'cooperates' if side.move else 'defects'}"
    words += f" and earns {side.payoff:.4g}."
    if player_class.is_papers_player(type(side.player)):
        aspiration = rule.aspiration(*scale_of(side.matrix).payoffs, side.before)
        words += f" It aspired to {aspiration:.4g}."
    if side.after == side.before:
        words += " It stays as it is."
    elif {side.before, side.after} == {0, 1}:
        words += f" It switches to {'C' if side.after else 'D'}."
    else:
        words += f" Its c goes from {side.before:.2f} to {side.after:.2f}."
    return {"slot": side.slot, "words": words, "after": round(side.after * _SHADES)}
