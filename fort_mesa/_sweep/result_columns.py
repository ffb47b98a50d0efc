"""Names the columns that a sweep's table has besides its parameters."""

import re
from collections.abc import Container
from typing import Any

from fort_mesa._definitions.parameters import FIELDS

MEASURES = ("c_eq", "mean_payoff", "drift", "drifting")  # taken of every run
RUN_COLUMNS = ("replica", "seed", *MEASURES, "theory", "error")  # in every table, in this order
C_MOVES = "c_moves"  # the share of moves that were C, only where that can differ from c
# Also taken of every run, since format version 4. Users had these names first, so a column of
# theirs keeps its name, and ours then gets a `free_name`.
C_AT_END = "c_at_end"
LATER_MEASURES = ("fluctuation", "absorbed", C_AT_END)
FIRST_VERSION_WITH_LATER_MEASURES = 4
BURN_IN = "burn_in"  # only where the sweep was given one
MIXED_OUTCOMES = "mixed_outcomes"  # in summaries: whether a case's runs ended in different ways
# The number of equal cases above this one, only where a table of cases has equal rows.
CASE_REPEAT = "case_repeat"
# These are columns only in a file. In memory they are the table's `attrs`.
PROVENANCE = ("root_seed", "experiment", "fort_mesa_version", "format_version")

# Only where payoffs were given as formulas: a case's formulas, and all their names, with commas.
PAYOFF_FORMULA = "payoff_formula"
PAYOFF_VARIABLES = "payoff_variables"

# A user's model class adds its name, and the names of its parameters joined by commas.
MODEL_CLASS = "model_class"
MODEL_PARAMETERS = "model_parameters"
# Such a class may choose a parameter anew in each run, say at random. That one is called "drawn".
DRAWN = "drawn_parameters"
# A value, such as a file's name, may hold "; " too, so a parameter's name has to follow.
_BETWEEN_DRAWN = re.compile(rf"; (?=(?:{'|'.join(FIELDS)})(?:=|; |$))")

_IN_SUMMARIES = ("runs", "stderr", "ci_low", "ci_high")
# No parameter, note or reporter of a user's may have one of these names.
RESERVED = (
    *RUN_COLUMNS,
    C_MOVES,
    CASE_REPEAT,
    *PROVENANCE,
    MODEL_CLASS,
    MODEL_PARAMETERS,
    DRAWN,
    PAYOFF_FORMULA,
    PAYOFF_VARIABLES,
    *_IN_SUMMARIES,
)

# With a user's model class or reporters, some cells are known only after the run. These are its
# "facts", by column: "theory" (None if none applies), and each parameter that it drew.
RunFacts = dict[str, Any]


def free_name(name: str, taken: Container[object]) -> str:
    """Return the name, followed by as many underscores as it needs to differ from those taken."""
    while name in taken:
        name += "_"
    return name


def is_later_measure(name: object) -> bool:
    """Return whether a column has the name of one of LATER_MEASURES, or a `free_name` for it."""
    return str(name).rstrip("_") in LATER_MEASURES


def format_drawn(names: list[str], given: dict[str, Any]) -> str | None:
    """Return a cell of the DRAWN column, such as "beta=2; payoff", or None if nothing was drawn.

    A name comes with the value that the case was given, if any, so that cases stay apart.
    """
    items = [f"{name}={given[name]}" if name in given else name for name in names]
    return "; ".join(items) or None


def parse_drawn(cell: object) -> dict[str, str]:
    """Return the parameters in a cell of the DRAWN column, each with its given value or ""."""
    if not isinstance(cell, str):
        return {}
    given_texts = {}
    for item in _BETWEEN_DRAWN.split(cell):
        name, _, text = item.partition("=")
        given_texts[name] = text
    return given_texts
