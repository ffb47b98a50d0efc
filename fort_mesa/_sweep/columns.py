"""What a sweep can vary: every model parameter, and a few things more."""

import re
from collections.abc import Collection
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

from fort_mesa._basics import checks
from fort_mesa._definitions import limits
from fort_mesa._definitions.parameters import FIELDS, read_parameter
from fort_mesa._definitions.variants import read_number
from fort_mesa._reading.payoff_input import LETTERS, read_one_payoff

AGENT_PREFIX = "agent."
NAMES = (*FIELDS, *LETTERS, "steps", "label")
WHOLE = ("n_agents", "steps")
_REAL = ("antisocial_fraction", "initial_cooperation", "beta", *LETTERS)
_GAMES = ("payoff", "antisocial_payoff")
_COMMA = re.compile(r"\s*,\s*(?![^()]*\))")  # but not among a class's own parameters
_NAMED_GAME = re.compile(r"\s*[Mm]\d{4}\s*|\D+")
_BY_KEY = {checks.squashed(name): name for name in NAMES}
_TELLING_WORDS = {
    *("agents", "beta", "payoff", "antisocial", "mixing", "coop", "cooperation", "topology"),
    *("steps", "rounds", "iterations", "replicates", "seed"),
}
_ADVICE = {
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
    """The column that `name` spells, whatever its case and spacing."""
    text = str(name).strip()
    if text.lower().startswith(AGENT_PREFIX):
        return AGENT_PREFIX + text[len(AGENT_PREFIX) :]
    return _BY_KEY.get(checks.squashed(text))


def is_note(name: object, own: Collection[str] = ()) -> bool:
    """Whether a table's column is plainly something else, and no attempt at a parameter."""
    key, known = checks.squashed(str(name)), [checks.squashed(each) for each in (*own, *NAMES)]
    is_part = len(key) > 4 and any(each.startswith(key) or each.endswith(key) for each in known)
    words = set(re.findall("[a-z]+", str(name).lower()))
    has_word = words & _TELLING_WORDS and not words & {"note", "notes", "comment", "comments"}
    is_near = is_part or has_word or checks.nearest(key, known)
    return isinstance(name, str) and not (find_name(name) or key in _ADVICE or is_near)


def read_names(names: list[Any], own: Collection[str] = ()) -> list[str]:
    """`own` has the parameters of a user's model."""
    found: list[str] = []
    for name in names:
        if (known := name if name in own else find_name(name)) is None:
            advice = _ADVICE.get(checks.squashed(str(name))) or checks.suggestion(
                name, [*own, *NAMES]
            )
            raise ValueError(f"{checks.shown(name)} is not something a sweep varies. {advice}")
        if known in found:
            raise ValueError(f"{known} is given twice")
        found.append(known)
    return found


def is_numeric(name: str) -> bool:
    return name in (*WHOLE, *_REAL) or name.startswith(AGENT_PREFIX)


def read_value(name: str, value: object) -> Any:
    if name in FIELDS:
        return read_parameter(name, value)
    if name in LETTERS:
        return read_one_payoff(name, value)
    if name == "steps":
        return limits.read_steps(value)
    with checks.naming(name):
        return str(value) if name == "label" else read_number(value)


def check_axis(name: str, values: Any) -> None:
    if (
        name in _GAMES
        and len(values) == 4
        and all(isinstance(v, Real) and v < 1000 for v in values)
    ):
        game = ",".join(map(checks.number_text, values))
        raise ValueError(f'{name}: a list is an axis of several games. For one, write "{game}".')


def _classes(text: str) -> list[str]:
    """A comma in the path of a file is part of it."""
    path = re.match(r".+?\.py(?=\s*:)", text)
    start = path.end() if path and Path(path[0]).expanduser().is_file() else 0
    comma = _COMMA.search(text, start)
    return [text[: comma.start()], *_classes(text[comma.end() :])] if comma else [text]


def spelled_out(name: str, text: str) -> list[str]:
    """The values that a list such as 0,0.5,1 or a range such as 0:1:0.1 stands for."""
    if name == "agent_class":
        return _classes(text)
    listed = _COMMA.split(text)
    if name in _GAMES and all(map(_NAMED_GAME.fullmatch, listed)):
        return listed
    has_options = name in FIELDS and "options" in FIELDS[name].metadata
    if not (is_numeric(name) or has_options):
        return [text]
    if ":" not in text:
        return listed
    with checks.naming(name):
        parts = [Decimal(repr(checks.number(part))) for part in text.split(":")]
        if (
            len(parts) != 3
            or not all(map(Decimal.is_finite, parts))
            or parts[2] <= 0
            or parts[0] > parts[1]
        ):
            raise ValueError(f"write a range as first:last:step, rising, not {checks.shown(text)}")
        first, last, step = parts
        size = limits.RUNS.check(int((last - first) / step + Decimal("1e-9")) + 1)
        return [str(first + k * step) for k in range(size)]  # in Decimal, so that 0.3 is 0.3
