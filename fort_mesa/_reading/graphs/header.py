"""Finds an edge list's header, which would otherwise pass for an edge.

`find_known_header` looks for a pair of familiar headings, such as source and target. If there is
none, `guess_header` goes by how the first row differs from the rest.
"""

import re
from statistics import mode
from typing import NamedTuple

from fort_mesa._basics import checks
from fort_mesa._reading.cells import NUMBER
from fort_mesa._reading.graphs.lines import Listing
from fort_mesa._reading.graphs.options import Options
from fort_mesa._reading.graphs.shared import warn
from fort_mesa._reading.rows import Row, unheaded_row_numbers, without_repeated_header

# Headings that are known to mean an edge's two ends, without case and punctuation.
_KNOWN_END_HEADINGS = (
    ("source", "target"),
    ("from", "to"),
    ("node1", "node2"),
    ("src", "dst"),
    ("u", "v"),
    ("i", "j"),
    ("id1", "id2"),
    ("fromnodeid", "tonodeid"),
    ("ego", "alter"),
    ("var1", "var2"),
    ("level0", "level1"),
    ("vertex1", "vertex2"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("sourceid", "targetid"),
    ("fromid", "toid"),
)
_PLAYER_HEADING = re.compile(  # friend, userid, player2, authorb
    r"(v|var|x|col|column|id|name|node|vertex|player|person|agent|actor|user|student|pupil|friend"
    r"|partner|author|coauthor|member|character|individual|subject|who|whom|origin|destination"
    r"|start|end|head|tail|first|second|left|right|parent|child|follower|followee|sender|recipient"
    r"|source|target|from|to|neighbou?r)(id|name)?[\dab]?"
)
_NUMBERING_AT_END = re.compile(r"[\d\W_]+$")  # the "_12" of player_12
_LAST_HEADER_ROW = 50  # a known header is looked for among this many rows
_ENOUGH_EDGES = 10  # in a shorter list, the first row can match the counts by chance


class EdgeRows(NamedTuple):
    """The rows of an edge list, parted from its header."""

    names: list[str]  # the headings, or [] if there is no header
    rows: list[Row]
    header_is_comment: bool = False  # as in SNAP's "# FromNodeId ToNodeId"


def find_named_ends(cells: list[str], options: Options) -> tuple[int, int] | None:
    """Return the indices of the two cells that are headings for an edge's ends, or None.

    The headings are those that the options give by name, or else any known pair.
    """
    keys = list(map(checks.name_key, cells))
    source = checks.name_key(options.source or "0")
    target = checks.name_key(options.target or "0")
    options_give_no_name = source.isdigit() and target.isdigit()
    heading_pairs = _KNOWN_END_HEADINGS if options_give_no_name else ((source, target),)
    for first, second in heading_pairs:
        if first in keys and second in keys:
            return keys.index(first), keys.index(second)
    return None


def is_player_heading(name: str) -> bool:
    """Return whether the name is a likely heading for a column of players, such as "Friend ID"."""
    return bool(_PLAYER_HEADING.fullmatch(checks.name_key(name).replace(".", "")))


def find_known_header(listing: Listing, options: Options) -> EdgeRows | None:
    """Return the rows under a header with known headings for the ends, or None if there is none.

    The header may stand below titles, which are dropped, or be one of the comments at the top.
    """
    if options.header is False:
        return None
    for index in range(min(len(listing.rows), _LAST_HEADER_ROW)):
        edge_rows = _try_as_known_header(listing.rows, index, options)
        if edge_rows:
            return edge_rows
    width = _usual_width(listing.rows)
    for cells in listing.preamble_cells:
        if len(cells) == width and find_named_ends(cells, options):
            return EdgeRows(cells, listing.rows, header_is_comment=True)
    return None


def _try_as_known_header(rows: list[Row], index: int, options: Options) -> EdgeRows | None:
    """Return the rows below `rows[index]` if that is a header with known headings, or else None.

    Nodes can be called i and j, or node1 and node2, so such a row may also be an edge.
    """
    line, cells = rows[index]
    ends = find_named_ends(cells, options)
    if not ends:
        return None
    # pandas heads a stacked matrix level_0,level_1,0, where the 0 is no weight.
    ends_in_weight = len(cells) == 3 and NUMBER.fullmatch(cells[2]) and cells[0] != "level_0"
    if ends_in_weight and not options.header:
        return None

    headings = {cells[end] for end in ends}
    above = [other for _, other in rows[:index] if len(other) == len(cells)]
    below = list(without_repeated_header(cells, rows[index + 1 :]))
    nodes = {cell for _, other in below for cell in other}
    could_be_nodes = all(len(name) == 1 or name[-1].isdigit() for name in headings)
    occur_above = any(headings & set(other) for other in above)
    occur_below = bool(headings & nodes)
    if occur_above or (above and could_be_nodes):
        return None
    if could_be_nodes and occur_below and len(cells) == 2 and not options.header:
        if headings != {"u", "v"}:
            return None
        warn(f"line {line} is read as the header. If it is an edge, {options.advice(header=False)}")
    if any({other[end] for end in ends} <= nodes for other in above):
        raise ValueError(f"line {line}: the header has edges above it. Move it to the top.")
    # Where the headings are nodes too, a copy of the header is an edge.
    return _align_header(cells, rows[index + 1 :] if occur_below else below)


def guess_header(listing: Listing, options: Options) -> EdgeRows:
    """Return the rows of an edge list with no known headings, parted from any header it has.

    Unless the options say whether there is one, the first row is tried, and then the first below
    any titles, which are rows too short to be edges.
    """
    rows = listing.rows
    if options.header is False:
        return EdgeRows([], rows)
    if options.header:
        (_, names), *below = rows
        _check_for_line_of_counts(below, options)
        return _align_header(names, below)

    width = _usual_width(rows)
    n_titles = _count_titles(rows, width)
    for start in [0, n_titles] if n_titles else [0]:
        (_, candidate), *rest = rows[start:]
        if len(candidate) > 1 and rest:
            names = _align_header(candidate, rest).names
            below = list(without_repeated_header(candidate, rest))
            if _looks_like_header(names, below):
                return EdgeRows(names, below)
    if listing.preamble_cells:
        last_comment = listing.preamble_cells[0]
        if last_comment[:1] == [""] and len(last_comment) == width:
            return EdgeRows(last_comment, rows)  # its "#" was the heading of the row numbers
    _check_for_line_of_counts(rows, options)
    _check_first_edge(rows, options)
    return EdgeRows([], rows)


def _usual_width(rows: list[Row]) -> int:
    """Return the most common number of cells in a row. Later rows win a tie."""
    return mode(len(cells) for _, cells in reversed(rows))


def _count_titles(rows: list[Row], usual_width: int) -> int:
    """Return how many rows at the top are too short for a header. The last row never counts."""
    shortest_header = max(usual_width - 1, 2)
    for index, (_, cells) in enumerate(rows):
        if len(cells) >= shortest_header:
            return index
    return len(rows) - 1


def _align_header(names: list[str], rows: list[Row]) -> EdgeRows:
    """Return the rows under the header, with "" added to it if their row numbers lack a heading.

    R leaves out the heading of its row names, and a leading tab is lost. The extra cell could also
    be a weight with no heading, so the first column must count up, or the third must hold players.
    """
    numbers = unheaded_row_numbers(names, rows)
    if not numbers:
        return EdgeRows(names, rows)
    are_consecutive = numbers == list(range(numbers[0], numbers[0] + len(rows)))
    third_is_text = not any(NUMBER.fullmatch(cells[2]) for _, cells in rows if len(cells) > 2)
    second = _values_in_column(rows, 1)
    third = _values_in_column(rows, 2)
    third_overlaps_second = len(second & third) > max(len(second) / 2, 5)
    if are_consecutive or third_is_text or third_overlaps_second:
        return EdgeRows(["", *names], rows)
    return EdgeRows(names, rows)


def _values_in_column(rows: list[Row], column: int) -> set[str]:
    return {cells[column] for _, cells in rows if column < len(cells)}


def _looks_like_header(names: list[str], rows: list[Row]) -> bool:
    """Return whether `names` differs enough from the rows below it to be their header."""
    columns = [_values_in_column(rows, column) for column in range(len(names))]
    if names == _pandas_default_names(len(names)):
        return not any(map(NUMBER.fullmatch, columns[0] | columns[1]))
    if not names[0] and not names[1]:  # as pandas heads a stacked matrix
        return True
    if not names[0]:
        return _heads_indexed_table(names, rows)

    is_word = [bool(name) and not NUMBER.fullmatch(name) for name in names]
    values_below = set().union(*columns)
    if any(name in values_below for name in names if name) or not all(is_word[:2]):
        return False
    is_numeric = [bool(values) and all(map(NUMBER.fullmatch, values - {""})) for values in columns]
    has_word_above_numbers = any(
        word and numeric for word, numeric in zip(is_word, is_numeric, strict=True)
    )
    if has_word_above_numbers:
        return len(rows) > 1 or len(names) > 2 or all(map(is_player_heading, names))
    has_no_weight = len(names) > 2 and all(is_word)  # an edge this wide would end in a number
    if (has_no_weight or names[0].lower() in ("id", "name", "node")) and len(rows) > 1:
        return True
    # player1,player2 is a header above Ann,Bob, but an edge above player3,player4.
    stems = {_stem(name) for name in names[:2]}
    return all(map(is_player_heading, names[:2])) and stems.isdisjoint(map(_stem, values_below))


def _heads_indexed_table(names: list[str], rows: list[Row]) -> bool:
    """Return whether `names`, whose first is empty, heads a column of row numbers and then edges.

    An edge with no weight, above weighted ones that are in order, also gets an empty first name
    from `_align_header`, and is not a header.
    """
    if not rows:
        return False
    _, first_cells = rows[0]
    if len(names) <= 2 or len(first_cells) != len(names):
        return False
    headings = names[1:]
    if headings == _pandas_default_names(len(headings)):
        return True
    are_words = not any(map(NUMBER.fullmatch, names))
    occur_below = any(name in cells for name in headings for _, cells in rows)
    second_is_numeric = all(map(NUMBER.fullmatch, _values_in_column(rows, 1)))
    third_is_numeric = all(map(NUMBER.fullmatch, _values_in_column(rows, 2)))
    return are_words and not occur_below and (second_is_numeric or not third_is_numeric)


def _pandas_default_names(n_columns: int) -> list[str]:
    return [str(column) for column in range(n_columns)]


def _stem(name: str) -> str:
    """Return the name in lower case, without the number at its end: "player" for Player_12."""
    return _NUMBERING_AT_END.sub("", name).casefold()


def _check_for_line_of_counts(rows: list[Row], options: Options) -> None:
    """Raise or warn if the first row is not an edge, but the numbers of nodes and edges.

    Many lists open with "nodes edges" or "nodes nodes edges". In a long list the counts may also be
    swapped, include nodes that have no link, or count an edge once that is listed both ways.
    """
    if len(rows) < 4:
        return
    line, first = rows[0]
    if not all(cell.isdecimal() for cell in first):
        return
    nodes = {cell for _, cells in rows[1:] for cell in cells[:2]}
    n_rows = len(rows) - 1
    is_long = n_rows >= _ENOUGH_EDGES
    *node_counts, edge_count = map(int, first)
    if is_long and node_counts == [n_rows] and edge_count == len(nodes):  # swapped
        node_counts = [len(nodes)]
        edge_count = n_rows
    if len(set(node_counts)) != 1:
        return
    nodes_fit = node_counts[0] == len(nodes) or (is_long and node_counts[0] > len(nodes))
    edges_fit = n_rows == edge_count or (is_long and n_rows == 2 * edge_count)
    if not (nodes_fit and edges_fit):
        return
    doubt = f"line {line}: {checks.short_repr(first)} may count the nodes and edges."
    advice = (
        f"\n  If so, {options.advice(skip=line)}"
        f"\n  If it is an edge, {options.advice(header=False)}"
    )
    if is_long or str(edge_count) not in nodes:
        raise ValueError(doubt + advice)
    warn(f"{doubt} It is read as an edge.{advice}")


def _check_first_edge(rows: list[Row], options: Options) -> None:
    """Raise or warn if the first row, which is about to be read as an edge, may be a header.

    It is refused if it has words where all other nodes are numbers. It gets a warning if its nodes
    occur nowhere else, and are words or pandas' default headings 0 and 1.
    """
    if len(rows) < 3 or options.source:
        return
    (line, first), *below = rows
    if len(first) < 2:
        return
    nodes = {cell for _, cells in below for cell in cells[:2]}
    subject = f"line {line}: {checks.short_repr(first)}"
    advice = (
        f"\n  If it is a header, {options.advice(header=True)}"
        f"\n  If not, {options.advice(header=False)}"
    )
    if all(map(str.isdigit, nodes)) and not all(map(NUMBER.fullmatch, first[:2])):
        raise ValueError(f"{subject} differs from the rest.{advice}")
    may_be_default_names = first[:2] == ["0", "1"] and "2" not in nodes
    may_be_headings = may_be_default_names or not NUMBER.fullmatch(first[0])
    # A node 0 with this one link is suspect, where everyone else has many.
    has_lone_zero = (
        first == ["0", "1"] and "0" not in nodes and len(below) > max(2 * len(nodes), 20)
    )
    if has_lone_zero or (may_be_headings and nodes.isdisjoint(first[:2])):
        warn(f"{subject} is read as an edge, but may be a header.{advice}")
