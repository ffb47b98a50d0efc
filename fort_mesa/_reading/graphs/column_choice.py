"""Decides which columns of an edge list are the two players, and which is the weight.

The options decide first, and then headings such as source and target. Failing both, the players are
the first two columns of data, called the "usual" pair, unless the values speak for a "rival" pair.
The main sign is overlap: the same players turn up in both of their columns.
"""

import re
from collections import Counter
from typing import NamedTuple

from fort_mesa._basics import checks
from fort_mesa._reading.graphs.columns import (
    WEIGHT_NAMES,
    EdgeColumns,
    Ends,
    are_times,
    counts_up,
    without_point_zero,
)
from fort_mesa._reading.graphs.header import find_named_ends, is_player_heading
from fort_mesa._reading.graphs.options import Options
from fort_mesa._reading.graphs.shared import warn

_NODE_TABLE_HEADINGS = (["id", "label"], ["id", "name"])
_NODE_HEADING = re.compile(r"(node|vertex|player|agent|person)?(id|name|label)?")  # id, nodename
_TIME_HEADINGS = ("t", "time", "timestamp")
_WORD_CHARACTER = re.compile(r"\w")  # which "->" lacks
_LETTER = re.compile(r"[^\W\d]")  # of any alphabet
_SMALL_WEIGHT = re.compile(r"([1-9]|10)(\.0)?|")  # 3, 10.0, or an empty cell
_CHANCE_OVERLAP = 0.24  # columns of small numbers can overlap this much by chance
_FEW_ROWS = 20


class ColumnChoice(NamedTuple):
    """The indices of the columns from which an edge list is read."""

    ends: Ends
    weight: int | None  # None if every edge has weight 1


def choose_columns(columns: EdgeColumns, options: Options, is_konect: bool) -> ColumnChoice:
    """Return the columns of the two players and of the weight. Warn or raise where in doubt."""
    if options.source and options.target:
        source = _find_column(columns, "source", options.source)
        target = _find_column(columns, "target", options.target)
        if source == target:
            raise ValueError("source and target are the same column")
        ends = Ends(source, target)
        return ColumnChoice(ends, _choose_weight(columns, options, ends, default_to_next=False))
    if is_konect:
        ends = Ends(0, 1)
        return ColumnChoice(ends, _choose_weight(columns, options, ends, default_to_next=True))

    named_ends = find_named_ends(columns.names, options)
    if named_ends:
        ends = Ends(*named_ends)
    else:
        ends = _guess_ends(columns, options)
        if _is_node_table(columns, options, ends):
            raise ValueError(
                "its rows look like nodes, not links: they give only separate pairs or stars."
                f"\n  If they are links, {options.advice(**ends.as_options())}"
            )
    if columns.header_is_comment:  # it may be mere prose, so the columns keep the file's order
        ends = Ends(min(ends), max(ends))
    has_only_a_third = columns.width == columns.first + 3 and ends.target == columns.first + 1
    weight = _choose_weight(
        columns, options, ends, default_to_next=has_only_a_third and columns.is_unnamed
    )
    choice = ColumnChoice(ends, weight)
    _report(columns, options, choice, has_unknown_headings=not (named_ends or columns.is_unnamed))
    return choice


def _find_column(columns: EdgeColumns, option: str, given: str) -> int:
    """Return the index of the column that an option gives by its number or its heading."""
    if given.isdecimal() and 1 <= int(given) <= columns.width:
        return int(given) - 1
    matches = [column for column, name in enumerate(columns.names) if name == given] or [
        column for column, key in enumerate(columns.keys) if key == checks.name_key(given)
    ]
    if len(matches) > 1:
        numbers = " or ".join(str(column + 1) for column in matches)
        raise ValueError(f"{option}: {given!r} fits several columns. Give its number, {numbers}.")
    if matches:
        return matches[0]
    known = [*filter(None, columns.names), f"a number from 1 to {columns.width}"]
    raise ValueError(f"{option}: no column is {given!r}. {checks.suggestion(given, known)}")


def _choose_weight(
    columns: EdgeColumns, options: Options, ends: Ends, default_to_next: bool
) -> int | None:
    """Return the index of the weights' column, going by the option and then by the headings.

    If neither tells, it is the column after the players with `default_to_next`, and else None.
    """
    if options.weight is not None:
        if checks.means_none(options.weight):
            return None
        return _find_column(columns, "weight", options.weight)
    for name in WEIGHT_NAMES:
        if name in columns.keys:
            column = columns.keys.index(name)
            if column not in ends and (name == "weight" or columns.is_numeric(column)):
                return column
    next_column = ends.target + 1
    return next_column if default_to_next and next_column < columns.width else None


def _guess_ends(columns: EdgeColumns, options: Options) -> Ends:
    """Return the players' columns as the values suggest them. Raise ValueError if it is unclear."""
    first = columns.first
    usual = Ends(first, first + 1)
    if "weight" in columns.keys[first : first + 2] or columns.keys[:2] in _NODE_TABLE_HEADINGS:
        raise ValueError(f"{checks.short_repr(columns.names)} has no two columns of players")
    if columns.width <= 2:
        return usual
    if columns.may_be_a_matrix() and not columns.is_numeric(0) and not are_times(columns.cells[0]):
        raise ValueError(_describe_doubt(columns, options, usual))
    if _may_skip_second(columns) and not _WORD_CHARACTER.search("".join(columns.cells[first + 1])):
        return Ends(first, first + 2)  # an arrow or a dash stands between the players

    # A rival pair of columns matters only if its two share more of their values than the usual
    # pair's do. It then wins if a time or an id explains the first column. Otherwise the file is
    # refused as unclear, unless it could well be a list of weighted edges.
    for rival in _rivals(columns, usual):
        is_text = not any(map(columns.is_numeric, rival))
        by_chance = 0 if is_text else _CHANCE_OVERLAP
        if columns.overlap(rival) <= max(columns.overlap(usual), by_chance):
            continue
        if rival == (first + 1, first + 2) and _starts_with_time_or_id(columns, is_text):
            return rival
        if columns.width > first + 3 or not _could_be_weighted_edges(columns):
            doubt = _describe_doubt(columns, options, rival, usual)
            if not _is_short_and_weighted(columns):
                raise ValueError(doubt)
            warn(f"the column 3 is read as a weight, but {doubt}")

    if not _is_plausible(columns, usual):
        raise ValueError(_describe_doubt(columns, options, usual))
    _check_for_relation_between(columns, options, usual)
    return usual


def _may_skip_second(columns: EdgeColumns) -> bool:
    """Return whether the players could be the first and third columns of data, as in a,knows,b."""
    second = columns.first + 1
    third = columns.first + 2
    return third < columns.width and not (columns.is_numeric(second) and columns.is_numeric(third))


def _rivals(columns: EdgeColumns, usual: Ends) -> list[Ends]:
    """Return the other pairs of columns that could be the players, the likeliest first.

    A pair is ruled out by a row that would link a player to itself, or by a weight's heading.
    """
    first = columns.first
    # Later columns often describe the two players, and overlap for that reason. So where the usual
    # pair overlaps well, only the very next pair is tried.
    n_later_pairs = 1 if columns.overlap(usual) > _CHANCE_OVERLAP else 4
    stop = min(columns.width - 1, first + 1 + n_later_pairs)
    rivals = [Ends(column, column + 1) for column in range(first + 1, stop)]
    if _may_skip_second(columns):
        rivals.insert(0, Ends(first, first + 2))
    return [
        ends
        for ends in rivals
        if not columns.count_loops(ends) and not any(map(columns.is_named_as_weight, ends))
    ]


def _starts_with_time_or_id(columns: EdgeColumns, next_two_are_text: bool) -> bool:
    """Return whether the first column of data plainly dates or numbers the rows."""
    cells = columns.cells[columns.first]
    return (
        are_times(cells)
        or (counts_up(cells) and not columns.is_unnamed)
        or (next_two_are_text and columns.is_numeric(columns.first))
    )


def _could_be_weighted_edges(columns: EdgeColumns) -> bool:
    """Return whether three columns can be node, node, weight, although the last two overlap.

    Small weights overlap with node numbers by chance. Each of the four signs below says that the
    last two columns are the players instead.
    """
    data_columns = range(columns.first, columns.width)
    if not columns.is_unnamed or not all(map(columns.is_numeric, data_columns)):
        return False
    first_cells, second_cells, _ = columns.cells[columns.first :]
    first, second, third = (
        Counter(map(without_point_zero, columns.cells[column])) for column in data_columns
    )
    # Weights would now and then equal the node before them. A rival never has such a loop, so it
    # is telling if chance alone would have given several.
    expected_loops = sum(second[value] * third[value] for value in second) / second.total()
    avoids_loops = expected_loops > 5
    # Weights seldom take most of the values that the nodes have, unless those are very few.
    third_covers_nodes = len(second.keys() & third.keys()) > max(0.7 * len(second), 10)
    only_in_first = first.keys() - second.keys() - third.keys()
    first_stands_apart = len(first) > 2 and len(only_in_first) > len(first) / 2
    is_ring = first_cells[1:] == second_cells[:-1]  # whose first column counts up too
    first_numbers_rows = counts_up(first_cells) and not is_ring
    return not (avoids_loops or third_covers_nodes or first_stands_apart or first_numbers_rows)


def _is_short_and_weighted(columns: EdgeColumns) -> bool:
    """Return whether this is a few rows with no header, whose third and last cells are 1 to 10.

    Small weights pass for players in a few rows, and such lists must stay readable.
    """
    if columns.names or columns.width != 3 or not columns.is_numeric(1):
        return False
    weights = columns.cells[2]
    return len(weights) <= _FEW_ROWS and all(map(_SMALL_WEIGHT.fullmatch, weights))


def _is_plausible(columns: EdgeColumns, ends: Ends) -> bool:
    """Return whether these columns can be taken for the players without asking the user.

    A wide table of numbers could hold anything. There the two must overlap and seldom be equal, and
    without headings at most two more columns may follow.
    """
    n_following = columns.width - ends.target - 1
    if n_following <= 1:
        return True
    if not columns.is_unnamed and not any(map(columns.is_numeric, ends)):
        return True
    n_rows = len(columns.cells[0])
    look_linked = columns.overlap(ends) > 0 and columns.count_loops(ends) <= n_rows / 10
    return look_linked and (n_following == 2 or not columns.is_unnamed)


def _check_for_relation_between(columns: EdgeColumns, options: Options, usual: Ends) -> None:
    """Raise or warn if three columns with no header may be player, relation, player.

    "Ann knows Bob" is refused. "1 knows 2" can be read with 2 as a weight, and gets a warning.
    """
    if columns.names or columns.width != 3 or columns.is_numeric(1) or options.weight:
        return
    outer = Ends(0, 2)
    if not columns.is_numeric(2) and all(map(_LETTER.search, columns.cells[2])):
        raise ValueError(_describe_doubt(columns, options, outer, usual, Ends(1, 2)))
    if all(map(str.isdecimal, columns.cells[0] + columns.cells[2])):
        doubt = _describe_doubt(columns, options, outer, usual)
        warn(f"the column 3 is read as a weight, but {doubt}")


def _is_node_table(columns: EdgeColumns, options: Options, ends: Ends) -> bool:
    """Return whether the rows describe nodes, as under id,age, rather than links.

    A table of nodes names each once, and none of them in its next column.
    """
    if columns.is_unnamed or options.two_mode:
        return False
    source, target = ends
    # The headings x and name can mean a player, but are also what a table of nodes has.
    if is_player_heading(columns.names[target]) and columns.keys[target] not in ("x", "name"):
        return False
    sources = columns.cells[source]
    never_targets = set(sources) - set(columns.cells[target])
    if len(sources) < 2 or len(never_targets) != len(sources):
        return False
    pairs_text_with_numbers = columns.is_numeric(target) and not columns.is_numeric(source)
    return pairs_text_with_numbers or bool(_NODE_HEADING.fullmatch(columns.keys[source]))


def _describe_doubt(columns: EdgeColumns, options: Options, *candidates: Ends) -> str:
    """Return a message that lists the possible readings, each with the options that choose it."""
    sentences = ["it is not clear which columns are the players."]
    for ends in candidates:
        source, target = map(columns.title, ends)
        advice = options.advice(**ends.as_options())
        sentences.append(f"If they are {source} and {target}, {advice}")
        following = ends.target + 1
        if following == columns.width - 1 and columns.count_zeros(following):
            advice = options.advice(**ends.as_options(), weight=following + 1)
            sentences.append(f"If also 0 in {columns.title(following)} means no link, {advice}")
    if columns.may_be_a_matrix():
        sentences.append(f"If it is a matrix, {options.advice(matrix=True)}")
    return "\n  ".join(sentences)


def _report(
    columns: EdgeColumns, options: Options, choice: ColumnChoice, has_unknown_headings: bool
) -> None:
    """Warn of whatever the chosen columns leave in doubt, and refuse a list of all pairs.

    There are three warnings: that columns were ignored or guessed, that the two ends may be two
    kinds of player, and that zeros in a guessed weight column remove links.

    `has_unknown_headings` means that the columns have real names, which did not show the players.
    """
    ends, weight = choice
    source, target = map(columns.title, ends)
    unused = [
        column
        for column in range(columns.first, columns.width)
        if column not in (*ends, weight) and any(map(str.isalnum, "".join(columns.cells[column])))
    ]
    if weight is None and options.weight is None:
        _refuse_list_of_all_pairs(columns, options, ends, unused)

    # Rows of time, player, player are a standard form, and need no remark.
    is_contact_list = (
        columns.is_unnamed and unused == [columns.first] and ends.source == columns.first + 1
    )
    is_worth_saying = unused or (has_unknown_headings and weight is not None)
    if is_worth_saying and not columns.header_is_comment and not is_contact_list:
        message = f"the players are the columns {source} and {target}"
        if unused:
            message += f"; the columns [{', '.join(map(columns.title, unused))}] are ignored"
        warn(message)

    # A row such as 3,3 is seldom a self-loop. More likely it links person 3 with event 3.
    if (
        has_unknown_headings
        and options.two_mode is None
        and columns.count_loops(ends)
        and columns.is_numeric(ends.source)
    ):
        warn(
            f"{source} and {target} are read as the same players. If they are "
            f"two kinds, each numbered on its own, {options.advice(two_mode=True)}"
        )

    if (
        weight is not None
        and options.weight is None
        and not columns.is_named_as_weight(weight)
        and columns.count_zeros(weight)
    ):
        warn(
            f"the column {columns.title(weight)} is read as a weight, so its rows with 0 are no "
            f"links. If it is something else, {options.advice(**ends.as_options())}"
        )


def _refuse_list_of_all_pairs(
    columns: EdgeColumns, options: Options, ends: Ends, unused: list[int]
) -> None:
    """Raise ValueError if every pair is listed, and an unused column may say which are linked.

    Read without that column, everybody would be linked to everybody.
    """
    for column in unused:
        is_time = bool(columns.keys) and columns.keys[column] in _TIME_HEADINGS
        if not is_time and columns.count_zeros(column) > 1 and columns.lists_every_pair(ends):
            with_weight = options.advice(**ends.as_options(), weight=column + 1)
            without_weight = options.advice(**ends.as_options())
            raise ValueError(
                "it lists every pair."
                f"\n  If 0 in the column {columns.title(column)} means no link, {with_weight}"
                f"\n  If not, {without_weight}"
            )
