"""Builds the plain data from which the browser draws the page.

settings.vue gets `menus` once, and `form_state` after each change to the controls. run_view.vue
gets a `frame` in answer to each request, and an `overview` only when that may have changed.
"""

import re

import numpy as np

from fort_mesa._definitions import class_lookup, player_class, rule
from fort_mesa._definitions.observed_setting import as_started, theory_start_step
from fort_mesa._definitions.parameters import Parameters
from fort_mesa._definitions.payoff import scale_of
from fort_mesa._definitions.window import Window
from fort_mesa._mesa.totals import GameSide, PlayedGame
from fort_mesa._mesa.world import world_of
from fort_mesa._show import explanation, wording
from fort_mesa._show.descriptions import description
from fort_mesa._show.series import Series, parameters_of
from fort_mesa._user_code.owners import Owner, owner_of
from fort_mesa.dashboard import _curves
from fort_mesa.dashboard._encoding import to_base64
from fort_mesa.dashboard._form import inherited_tips
from fort_mesa.dashboard._lessons import Lesson
from fort_mesa.dashboard._live_run import LiveRun
from fort_mesa.dashboard._session import Session
from fort_mesa.player import Player
from fort_mesa.theory import _deterministic
from fort_mesa.theory._prediction import Prediction, predict, predict_run_with_curve

_MOST_RUN_POINTS = 400  # in a curve of the run
_THEORY_POINTS = 120  # in the theory's curve
_SHORTEST_TIME_AXIS = 25
_SHORTEST_PREDICTION = 200  # steps
_MOST_GAMES_SHOWN = 1000
_FULL_C_BYTE = 255  # each player's c is sent as one byte
_LONGEST_ATTRIBUTE_TEXT = 80
_HIDDEN_ATTRIBUTES = re.compile("_.*|model|pos|unique_id")  # private ones, and Mesa's
_HOW_STOCHASTIC_IS_PREDICTED = (
    "Each player has a c of its own, so the prediction follows the whole spread of c from step "
    "to step."
)


def menus(session: Session) -> dict[str, object]:
    """Return the options of all the page's menus, with the lessons' texts."""
    lessons = [
        {"question": lesson.question, "notice": lesson.notice, "attempt": lesson.attempt}
        for lesson in session.lessons
    ]
    return session.form.menus() | {"lessons": lessons}


def form_state(session: Session) -> dict[str, object]:
    """Return what the panel of controls shows: their texts, any problems, and the lesson."""
    return {
        "texts": session.texts,
        "adjusted": session.adjusted,
        "problem": session.problem,
        "link_problem": session.link_problem,
        "lesson": session.lesson_index,
        "varies": [] if session.lesson is None else list(session.lesson.varies),
        "link": session.link(),
        "rule_controls": [control._asdict() for control in session.rule_controls()],
        "outcomes": _payoff_table_notes(session.run.setting),
    }


def _payoff_table_notes(setting: Parameters) -> dict[str, object]:
    """Return how the main group judges each of R, S, T and P, if it follows the paper's rule."""
    main_class = setting.agent_class
    main_game = setting.payoff
    if setting.population:
        # Not `groups`, which drops the main group if the others leave it no share.
        main_entry = setting.population.entries[0]
        main_class = main_entry.player_class or main_class
        main_game = main_entry.payoff or main_game
    if not player_class.is_papers_player(main_class):
        return {}
    return {
        outcome.letter: {
            "aspiration": f"{outcome.aspiration:.4g}",
            "verdict": outcome.verdict,
            "switches": outcome.switches,
        }
        for outcome in explanation.judge_outcomes(main_game, setting.beta)
    }


def overview(session: Session) -> dict[str, object]:
    """Return the theory, the explanations and the time axis of the session's run.

    These stay the same until the run is changed or replaced, or outgrows the time axis.
    """
    run = session.run
    parameters = parameters_of(run.model)
    axis_end = _time_axis_end(run.steps)
    start = theory_start_step(parameters)  # the theory starts again at the latest change
    length = max(axis_end - start, _SHORTEST_PREDICTION)
    prediction, curve = predict_run_with_curve(parameters, Window.second_half(length))

    theory_curve = None
    if curve:
        # The points are dense at first, where the curve bends.
        times = np.linspace(0, 1, _THEORY_POINTS) ** 3 * (axis_end - start)
        theory_curve = _curves.encode_curve(start + times, curve(times))
    return {
        "axis_end": axis_end,
        "prediction": _prediction_text(parameters, prediction, start, length),
        "theory_curve": theory_curve,
        "theory_label": prediction.label if prediction.c_eq is None else "theory",
        "changed_at": run.changed_at,
        "runs_started": session.runs_started,
        "links_followed": session.links_followed,
        "game_by_game": session.lesson is not None and session.lesson.game_by_game,
        "changes": session.lesson is not None and session.lesson.changes,
        "rules": {class_lookup.class_name(cls): description(cls) for cls in parameters.classes},
        "explanation": _what_to_expect(session.lesson, parameters, prediction),
    }


def _what_to_expect(lesson: Lesson | None, parameters: Parameters, prediction: Prediction) -> str:
    """Return the lesson's answer, and then how the prediction comes about or why there is none."""
    answer = "" if lesson is None else lesson.expect
    sentences = [answer]
    if parameters.version == "stochastic":
        # The flux equation would derive the deterministic version's number, which is another.
        if prediction.c_eq is not None:
            sentences.append(_HOW_STOCHASTIC_IS_PREDICTED)
    elif _deterministic.applies(parameters):
        sentences += explanation.explain_equilibrium(parameters)
    # On a network the reason is about the theory's reach, which is of no use beside an answer.
    if not (answer and parameters.network):
        sentences.append(prediction.reason)
    return " ".join(filter(None, sentences))


def _time_axis_end(steps: int) -> int:
    """Return the last step on the time axis, which doubles whenever the run outgrows it."""
    end = _SHORTEST_TIME_AXIS
    while end < steps:
        end *= 2
    return end


def _prediction_text(
    parameters: Parameters, prediction: Prediction, start: int, length: int
) -> str:
    """Return the status line's words for a prediction that covers `length` steps from `start`."""
    if prediction.c_eq is None:
        text = "no prediction"
    elif _deterministic.is_exact(parameters):  # then the limit is known too, and says more
        text = f"predicted equilibrium {predict(as_started(parameters)).c_eq:.3f}"
    else:
        first_step = start + Window.second_half(length).first
        text = f"predicted mean of steps {first_step}–{start + length}: {prediction.c_eq:.3f}"
    if prediction.reference is not None:
        text += f" ({prediction.label} {prediction.reference:.3f})"
    return text


def frame(
    run: LiveRun, games: list[PlayedGame] | None, selected_slot: int | None
) -> dict[str, object]:
    """Return all that changes from step to step: the players' c, the curves and the status.

    `games` are those of the last step, if the browser shows them one at a time, and
    `selected_slot` is that of the player whom the visitor has clicked.
    """
    model = run.model
    player = run.player_in(selected_slot)
    series = Series.from_run(model, most_points=_MOST_RUN_POINTS)
    c = world_of(model).arrays.all_c()

    narrated_games = None
    if games is not None:
        narrated_games = [[_narrate(side) for side in game] for game in games[:_MOST_GAMES_SHOWN]]
    selected = None
    if player is not None:
        selected = {"slot": selected_slot, "description": _describe_player(player)}
    return {
        "step": run.steps,
        "cooperation": model.cooperation,
        "cooperation_text": f"{model.cooperation:.3f}",
        "c": to_base64(np.rint(c * _FULL_C_BYTE), "u1"),
        "switched": to_base64(np.packbits(run.switched, bitorder="little"), "u1"),
        "has_fractional_c": run.setting.version == "stochastic" or bool(np.any(c % 1)),
        "curve": _curves.encode_curve(series.steps, series.cooperation),
        "extra_curves": _curves.extra_curves(series, run.legend_names),
        "games": narrated_games,
        "selected": selected,
        "failure": run.failure,
        **_replay_command(run),
    }


def _replay_command(run: LiveRun) -> dict[str, str]:
    """Return the command that replays the run under `command`, or why not under `no_command`."""
    if run.changed_at:
        return {"no_command": "This run was changed on the way, so no command replays it."}
    steps = max(run.steps, 1)
    command = wording.replay_command(run.setting, steps, runs=1, seed=run.model.seed)
    if "__main__:" in command:
        return {"no_command": "No command can name this class until it is in a file."}
    return {"command": command}


def _describe_player(player: Player) -> str:
    """Return one line with a player's c, game and aspiration, and its class's own attributes."""
    values: dict[str, object] = {"c": player.c, "game": str(player.payoff)}
    if player_class.is_papers_player(type(player)):
        values["aspiration"] = player.aspiration()
    internals = _internals(type(player))
    for name in [*player_class.own_parameters(type(player)), *vars(player)]:
        if name not in internals and not _HIDDEN_ATTRIBUTES.fullmatch(name):
            values[name] = getattr(player, name)

    parts = []
    for name, value in values.items():
        if isinstance(value, float):
            parts.append(f"{name} {value:.4g}")
        else:
            parts.append(f"{name} {value}"[:_LONGEST_ATTRIBUTE_TEXT])
    return f"Player {player.unique_id}: {', '.join(parts)}"


def _internals(rule_class: type) -> set[str]:
    """Return the undocumented attributes in which the ready-made rules keep their working."""
    assigned: set[str] = set()
    for ancestor in player_class.users_ancestors(rule_class):
        if owner_of(ancestor) is Owner.RULES:
            assigned |= player_class.assigned_by_methods(ancestor)
    return assigned - inherited_tips(rule_class).keys()


def _narrate(side: GameSide) -> dict[str, object]:
    """Return one player's part in a game in words, with its slot and its c before and after."""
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
