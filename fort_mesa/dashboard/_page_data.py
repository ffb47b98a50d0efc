"""What the browser is told about a session, as plain data."""

import re
from typing import Any

import numpy as np

from fort_mesa._definitions import class_lookup, player_class, rule
from fort_mesa._definitions.payoff import scale_of
from fort_mesa._definitions.situation import as_started, since
from fort_mesa._mesa.scheduler import Played, Side
from fort_mesa._mesa.world import world_of
from fort_mesa._show import explanation, wording
from fort_mesa._show.descriptions import description
from fort_mesa._show.series import Series, parameters_of
from fort_mesa.dashboard import _curves
from fort_mesa.dashboard._positions import packed
from fort_mesa.dashboard._session import Session
from fort_mesa.theory import _deterministic
from fort_mesa.theory._prediction import outlook_of_run, predict
from fort_mesa.theory._solution import first_counted

_MOST_POINTS = 400
_SHORTEST_TIME_AXIS = 25
_SHORTEST_PREDICTION = 200
_MOST_GAMES_SHOWN = 1000
_SHADES = 255
_MESAS = re.compile("_.*|model|pos|unique_id")


def menus(session: Session) -> dict[str, Any]:
    texts = ("question", "notice", "attempt")
    lessons = [{name: getattr(each, name) for name in texts} for each in session.lessons]
    return session.form.menus() | {"lessons": lessons}


def form(session: Session) -> dict[str, Any]:
    setting = session.setting
    # The table's own group comes first, even if the others leave it no share.
    owner, game, _ = setting.population.entries[0] if setting.population else (None, None, 1)
    owner, game = owner or setting.agent_class, game or setting.payoff
    outcomes = explanation.outcomes(game, setting.beta) * player_class.is_papers_player(owner)
    return {
        "entries": session.entries,
        "problem": session.problem,
        "unused": session.unused,
        "lesson": session.lesson,
        "varies": [] if session.lesson is None else list(session.lessons[session.lesson].varies),
        "link": session.link(),
        "rule_controls": session.rule_controls(),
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
    balance = explanation.balance(parameters) if _deterministic.applies(parameters) else []
    times = np.linspace(0, 1, 120) ** 3 * (end - start)  # dense where the curve bends
    return {
        "end": end,
        "verdict": verdict + ("" if reference is None else f" ({label} {reference:.3f})"),
        "theory": _curves.line(start + times, curve(times)) if curve else None,
        "theory_label": label if c_eq is None else "theory",
        "marks": session.changed_at,
        "run": session.runs,
        "link": session.links,
        "game_by_game": session.lesson is not None and session.lessons[session.lesson].game_by_game,
        "rules": {class_lookup.class_name(each): description(each) for each in parameters.classes},
        "why": " ".join([*balance, reason]).strip(),
    }


def frame(session: Session, games: list[Played] | None, chosen: int | None) -> dict[str, Any]:
    model, player = session.model, session.player(chosen)
    series, c = Series.of(model, _MOST_POINTS), world_of(model).state.all_c()
    return {
        "step": session.steps,
        "cooperation": f"{model.cooperation:.3f}",
        "mean": model.cooperation,
        "c": packed(np.rint(c * _SHADES), "u1"),
        "is_graded": session.setting.version == "stochastic" or bool(np.any(c % 1)),
        "curve": _curves.line(series.steps, series.cooperation),
        "others": _curves.other_lines(series, session.group_names),
        "games": None if games is None else [[*map(_side, g)] for g in games[:_MOST_GAMES_SHOWN]],
        "chosen": player and {"slot": chosen, "facts": _facts(player)},
        "failure": session.failure,
    } | _replay(session)


def _replay(session: Session) -> dict[str, str]:
    if session.changed_at:
        return {"no_command": "This run was changed on the way, so no command replays it."}
    command = wording.replay_command(session.setting, max(session.steps, 1), 1, session.model.seed)
    if "__main__:" in command:
        return {"no_command": "No command can name this class until it is in a file."}
    return {"command": command}


def _facts(player: Any) -> str:
    found = {"c": player.c, "game": str(player.payoff)}
    if player_class.is_papers_player(type(player)):
        found["aspiration"] = player.aspiration()
    names = [*player_class.own_parameters(type(player)), *vars(player)]
    found |= {name: getattr(player, name) for name in names if not _MESAS.fullmatch(name)}
    listed = (
        f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {value}"[:80]
        for name, value in found.items()
    )
    return f"Player {player.unique_id}: {', '.join(listed)}"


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
    return {"slot": side.slot, "words": words, "before": side.before, "after": side.after}
