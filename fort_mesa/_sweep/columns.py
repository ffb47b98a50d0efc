"""Knows the names that a sweep's grid may use, and reads their values.

The names are every model parameter, the single payoffs R, S, T and P, `steps`, `label`, and
`agent.NAME` for a parameter of a rule. Each becomes a column of the results. Wherever a function
takes `model_parameters`, those are further names, which count only as they are spelt: the
parameters of a user's model class, and the variables of formulas.
"""

import re
import warnings
from collections.abc import Collection, Sequence
from numbers import Real
from typing import Any

from fort_mesa._basics import checks
from fort_mesa._definitions import limits
from fort_mesa._definitions.parameters import FIELDS, read_parameter
from fort_mesa._definitions.presets import read_number
from fort_mesa._reading.payoff_input import LETTERS, read_one_payoff

AGENT_PREFIX = "agent."
NAMES = (*FIELDS, *LETTERS, "steps", "label")
INTEGER_COLUMNS = ("n_agents", "steps")
GAME_COLUMNS = ("payoff", "antisocial_payoff")
_FLOAT_COLUMNS = ("antisocial_fraction", "initial_cooperation", "beta", *LETTERS)
_NAME_BY_SQUASHED = {checks.name_key(name): name for name in NAMES}

_LEAST_GAME_CODE = 1000  # a number of four digits names a whole game, as 3051 does
_SHORTEST_FRAGMENT = 5  # fewer letters than this may begin or end a parameter's name by chance
# A header with one of these words is probably a misnamed parameter, unless it says it is a note.
_PARAMETER_WORDS = {
    *("agents", "beta", "payoff", "antisocial", "mixing", "coop", "cooperation", "topology"),
    *("steps", "rounds", "iterations", "replicates", "seed"),
}
_NOTE_WORDS = {"note", "notes", "comment", "comments"}
_ADVICE_BY_WRONG_NAME = {
    **dict.fromkeys(("d", "antisocial", "antisocial%"), "Did you mean 'antisocial_fraction'?"),
    **dict.fromkeys(("matrix", "game", "payoffmatrix"), "Did you mean 'payoff'?"),
    **dict.fromkeys(("rule", "class"), "Did you mean 'agent_class'?"),
    **dict.fromkeys(("n", "players", "nplayers", "size"), "Did you mean 'n_agents'?"),
    **dict.fromkeys(("noise", "temperature", "β"), "Did you mean 'beta'?"),
    **dict.fromkeys(("graph", "lattice"), "Did you mean 'network'?"),
    **dict.fromkeys(("start", "c0"), "Did you mean 'initial_cooperation'?"),
    **dict.fromkeys(("rng", "seed", "runs"), "It is set once, for the whole sweep."),
}


def find_name(name: object) -> str | None:
    """Return the grid's name that `name` spells, whatever its case and spacing, or else None."""
    text = str(name).strip()
    if text.lower().startswith(AGENT_PREFIX):
        return AGENT_PREFIX + text[len(AGENT_PREFIX) :]
    return _NAME_BY_SQUASHED.get(checks.name_key(text))


def is_small_letter(name: object) -> bool:
    """Return whether a name is r, s, t or p, which may be a payoff or a symbol of the user's."""
    return str(name).islower() and find_name(name) in LETTERS


def find_notes(header: Sequence[Any], model_parameters: Collection[str] = ()) -> list[Any]:
    """Return the names in a table's header that are no parameters, in their order.

    Short of all four payoffs, a small letter is a note if the table gives that payoff another way,
    or if it is a lone r, the field's symbol for a ratio of cost to benefit.
    """
    names = [name for name in header if name not in model_parameters]
    others = {find_name(name) for name in header if not is_small_letter(name)}
    letters = [name for name in names if is_small_letter(name) and find_name(name) not in others]
    if not _has_all_payoffs(names) and ("payoff" in others or _is_lone_r(letters)):
        letters = []
    return [
        name
        for name in names
        if (name not in letters if is_small_letter(name) else _is_note(name, model_parameters))
    ]


def _has_all_payoffs(names: Sequence[object]) -> bool:
    return set(LETTERS) <= set(map(find_name, names))


def _is_lone_r(small_letters: Sequence[object]) -> bool:
    return set(map(find_name, small_letters)) == {"R"}


def _is_note(header: object, model_parameters: Collection[str]) -> bool:
    """Return whether a table's column is plainly something else, and no attempt at a parameter.

    Notes are copied to the results and affect no run. So whatever resembles a parameter must not
    pass as one, or a misspelling would quietly leave the default in force.
    """
    if not isinstance(header, str) or find_name(header):
        return False
    squashed = checks.name_key(header)
    if squashed in _ADVICE_BY_WRONG_NAME:
        return False
    known = [checks.name_key(name) for name in (*model_parameters, *NAMES)]
    is_fragment = any(name.startswith(squashed) or name.endswith(squashed) for name in known)
    if is_fragment and len(squashed) >= _SHORTEST_FRAGMENT:
        return False
    words = set(re.findall("[a-z]+", header.lower()))
    if words & _PARAMETER_WORDS and not words & _NOTE_WORDS:
        return False
    return not checks.nearest(squashed, known)


def read_names(given_names: Sequence[Any], model_parameters: Collection[str] = ()) -> list[str]:
    """Return the names in their standard spelling, or raise for an unknown or repeated one."""
    _check_small_letters([name for name in given_names if name not in model_parameters])
    names: list[str] = []
    for given in given_names:
        name = given if given in model_parameters else find_name(given)
        if name is None:
            advice = _advice_on_unknown(given, [*model_parameters, *NAMES])
            raise ValueError(
                f"{checks.short_repr(given)} is not something a sweep varies. {advice}"
            )
        if name in names:
            raise ValueError(f"{name} is given twice")
        names.append(name)
    return names


def _advice_on_unknown(name: object, known: list[str]) -> str:
    """Return what a user may have meant by a name that is not among the known ones."""
    if checks.name_key(str(name)) == "burnin":  # which a table of cases may have as a note
        return "It is set once, for the whole sweep."
    advice = _ADVICE_BY_WRONG_NAME.get(checks.name_key(str(name)))
    if advice:
        return advice
    advice = checks.suggestion(name, known)
    if str(name).isidentifier():
        advice += f" If it is a parameter of the rule, write '{AGENT_PREFIX}{name}'."
        advice += " If it is a variable, use it in a formula for the payoffs."
    return advice


def _check_small_letters(names: Sequence[object]) -> None:
    """Refuse a lone r, and warn that other small letters set payoffs, unless all four are there."""
    small_letters = [name for name in names if is_small_letter(name)]
    if not small_letters or _has_all_payoffs(small_letters):
        return
    if _is_lone_r(small_letters) and not _has_all_payoffs(names):
        raise ValueError(
            "'r' clashes with the payoff R. For that payoff, write 'R'. For a ratio of your own, "
            'use it in a formula, such as payoff="1, 1-r, 1+r, 0".'
        )
    capitals = [find_name(name) for name in small_letters]
    warnings.warn(
        f"{small_letters} are taken as the payoffs {capitals}, and replace those in the game. "
        "Write capitals if that is meant, and otherwise choose other names.",
        stacklevel=5,
    )


def is_numeric(name: str) -> bool:
    """Return whether the grid's column of this name takes numbers."""
    return name in INTEGER_COLUMNS or name in _FLOAT_COLUMNS or name.startswith(AGENT_PREFIX)


def read_value(name: str, value: object) -> Any:
    """Return the checked form of one value for the column `name`, from a Python value or text."""
    if name in FIELDS:
        return read_parameter(name, value)
    if name in LETTERS:
        return read_one_payoff(name, value)
    if name == "steps":
        return limits.read_steps(value)
    with checks.prefix_errors(name):
        return str(value) if name == "label" else read_number(value)


def check_axis(name: str, values: Collection[Any]) -> None:
    """Raise if an axis of games looks like the four payoffs of one game, as [3, 0, 5, 1] does."""
    if name not in GAME_COLUMNS or len(values) != len(LETTERS):
        return
    if all(isinstance(value, Real) and value < _LEAST_GAME_CODE for value in values):
        game = ",".join(map(checks.number_text, values))
        raise ValueError(f'{name}: a list is an axis of several games. For one, write "{game}".')
