"""Finds an edge list's header, which would otherwise pass for an edge."""

import re
from statistics import mode
from typing import NamedTuple

from fort_mesa._basics import checks
from fort_mesa._reading.cells import NUMBER
from fort_mesa._reading.graphs.found import warn
from fort_mesa._reading.graphs.lines import Listing
from fort_mesa._reading.graphs.options import Options
from fort_mesa._reading.rows import Row, row_names, without_repeats

_ENDS = (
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
_FOR_A_PLAYER = re.compile(
    r"(v|var|x|col|column|id|name|node|vertex|player|person|agent|actor|user|student|pupil|friend"
    r"|partner|author|coauthor|member|character|individual|subject|who|whom|origin|destination"
    r"|start|end|head|tail|first|second|left|right|parent|child|follower|followee|sender|recipient"
    r"|source|target|from|to|neighbou?r)(id|name)?[\dab]?"
)
_LAST_HEADER_ROW = 50


class Headed(NamedTuple):
    names: list[str]  # empty where there is no header
    rows: list[Row]
    is_comment: bool = False


def named_ends(cells: list[str], options: Options) -> tuple[int, int] | None:
    """The places of two names that are known to mean an edge's ends."""
    names = list(map(checks.squashed, cells))
    given = tuple(checks.squashed(each or "0") for each in (options.source, options.target))
    for first, second in _ENDS if all(map(str.isdigit, given)) else (given,):
        if first in names and second in names:
            return names.index(first), names.index(second)
    return None


def known_header(listing: Listing, options: Options) -> Headed | None:
    rows = listing.rows
    for k, (line, cells) in enumerate(rows[: 0 if options.header is False else _LAST_HEADER_ROW]):
        ends = named_ends(cells, options)
        has_weight = len(cells) == 3 and NUMBER.fullmatch(cells[2]) and cells[0] != "level_0"
        if not ends or (has_weight and not options.header):
            continue
        names = {cells[end] for end in ends}
        above = [others for _, others in rows[:k] if len(others) == len(cells)]
        below = list(without_repeats(cells, rows[k + 1 :]))
        nodes = {cell for _, others in below for cell in others}
        could_be_nodes = all(len(name) == 1 or name[-1].isdigit() for name in names)
        if (above and could_be_nodes) or any(names & set(others) for others in above):
            continue
        if could_be_nodes and names & nodes and len(cells) == 2 and not options.header:
            if names != {"u", "v"}:
                continue
            warn(f"line {line} is read as the header. If it is an edge, {_no(options)}")
        if any({others[end] for end in ends} <= nodes for others in above):
            raise ValueError(f"line {line}: the header has edges above it. Move it to the top.")
        return _aligned(cells, rows[k + 1 :] if names & nodes else below)
    width = _width(rows)
    for cells in listing.remarks if options.header is not False else ():
        if len(cells) == width and named_ends(cells, options):
            return Headed(cells, rows, is_comment=True)
    return None


def unknown_header(listing: Listing, options: Options) -> Headed:
    """It goes by how the first row differs from the rest."""
    rows, width = listing.rows, _width(listing.rows)
    if options.header is False:
        return Headed([], rows)
    if options.header:
        _check_counts(rows[1:], options)
        return _aligned(rows[0][1], rows[1:])
    titles = 0
    while titles < len(rows) - 1 and len(rows[titles][1]) < max(width - 1, 2):
        titles += 1
    for start in dict.fromkeys((0, titles)):
        (_, first), *rest = rows[start:]
        if len(first) > 1 and rest:
            names, below = _aligned(first, rest).names, list(without_repeats(first, rest))
            if _is_header(names, below):
                return Headed(names, below)
    if listing.remarks and listing.remarks[0][:1] == [""] and len(listing.remarks[0]) == width:
        return Headed(listing.remarks[0], rows)  # "#" as the heading of the row numbers
    _check_counts(rows, options)
    _check_first_edge(rows, options)
    return Headed([], rows)


def _no(options: Options) -> str:
    return options.advice(header=False)


def _width(rows: list[Row]) -> int:
    return mode(len(cells) for _, cells in reversed(rows))


def _aligned(names: list[str], rows: list[Row]) -> Headed:
    """R leaves out the heading of its row names, and a leading tab is lost."""
    if not (numbers := row_names(names, rows)):
        return Headed(names, rows)
    is_counted = numbers == list(range(numbers[0], numbers[0] + len(rows)))
    ends_in_names = not any(NUMBER.fullmatch(cells[2]) for _, cells in rows if cells[2:])
    second, third = ({cell for _, cells in rows for cell in cells[k : k + 1]} for k in (1, 2))
    is_indexed = is_counted or ends_in_names or len(second & third) > max(len(second) / 2, 5)
    return Headed(["", *names] if is_indexed else names, rows)


def _is_header(names: list[str], rows: list[Row]) -> bool:
    columns = [{cells[k] for _, cells in rows if k < len(cells)} for k in range(len(names))]
    numeric = [bool(column) and all(map(NUMBER.fullmatch, column - {""})) for column in columns]
    is_word = [bool(name) and not NUMBER.fullmatch(name) for name in names]
    later = set().union(*columns)
    if names == [str(k) for k in range(len(names))]:  # as pandas names them
        return not any(map(NUMBER.fullmatch, columns[0] | columns[1]))
    if not names[0] and not names[1]:  # pandas, for a stacked matrix
        return True
    if not names[0]:
        return bool(rows) and len(rows[0][1]) == len(names) > 2 and _is_index(names, rows)
    if any(name in later for name in names if name) or not all(is_word[:2]):
        return False
    if any(word and number for word, number in zip(is_word, numeric, strict=True)):
        return len(rows) > 1 or len(names) > 2 or all(map(is_for_a_player, names))
    is_wide = len(names) > 2 and all(is_word)  # an edge would end in a weight
    if (is_wide or names[0].lower() in ("id", "name", "node")) and len(rows) > 1:
        return True
    stems = {_stem(name) for name in names[:2]}
    return all(map(is_for_a_player, names[:2])) and stems.isdisjoint(map(_stem, later))


def _is_index(names: list[str], rows: list[Row]) -> bool:
    """An edge with no weight, above weighted ones that are in order, is not a header."""
    is_default = names[1:] == [str(k) for k in range(len(names) - 1)]
    third_is_text = not all(NUMBER.fullmatch(cells[2]) for _, cells in rows if cells[2:])
    recurs = any(name in cells for name in names[1:] for _, cells in rows)
    are_words = not any(map(NUMBER.fullmatch, names))
    numbers_below = all(NUMBER.fullmatch(cells[1]) for _, cells in rows if cells[1:])
    return is_default or (are_words and not recurs and (third_is_text or numbers_below))


def is_for_a_player(name: str) -> bool:
    return bool(_FOR_A_PLAYER.fullmatch(checks.squashed(name).replace(".", "")))


def _stem(name: str) -> str:
    return re.sub(r"[\d\W_]+$", "", name).casefold()


def _check_counts(rows: list[Row], options: Options) -> None:
    """Many lists open with the numbers of their nodes and edges."""
    if len(rows) < 4 or not all(cell.isdecimal() for cell in rows[0][1]):
        return
    (line, first), *below = rows
    nodes = {cell for _, cells in below for cell in cells[:2]}
    *sizes, edges = map(int, first)
    is_long = len(below) >= 10
    if is_long and sizes == [len(below)] and edges == len(nodes):  # the other way round
        sizes, edges = [edges], len(below)
    fits = all(size == len(nodes) or (is_long and size > len(nodes)) for size in sizes)
    if len(set(sizes)) != 1 or not fits or len(below) not in (edges, 2 * edges * is_long):
        return
    doubt = f"line {line}: {checks.shown(first)} may count the nodes and edges."
    advice = f"\n  If so, {options.advice(skip=line)}\n  If it is an edge, {_no(options)}"
    if is_long or str(edges) not in nodes:
        raise ValueError(doubt + advice)
    warn(f"{doubt} It is read as an edge.{advice}")


def _check_first_edge(rows: list[Row], options: Options) -> None:
    if len(rows) < 3 or len(rows[0][1]) < 2 or options.source:
        return
    (line, first), *below = rows
    nodes = {cell for _, cells in below for cell in cells[:2]}
    advice = f"\n  If it is a header, {options.advice(header=True)}\n  If not, {_no(options)}"
    if all(map(str.isdigit, nodes)) and not all(map(NUMBER.fullmatch, first[:2])):
        raise ValueError(f"line {line}: {checks.shown(first)} differs from the rest.{advice}")
    is_default = first[:2] == ["0", "1"] and "2" not in nodes
    if first == ["0", "1"] and "0" not in nodes and len(below) > max(2 * len(nodes), 20):
        nodes, is_default = nodes - {"1"}, True  # a lone 0, where everyone else has many links
    if nodes.isdisjoint(first[:2]) and (is_default or not NUMBER.fullmatch(first[0])):
        warn(f"line {line}: {checks.shown(first)} is read as an edge, but may be a header.{advice}")
