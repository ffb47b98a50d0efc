"""Reads a table with an edge on each row: plain lists, exports, contact lists, SNAP and KONECT."""

import math
import re
import unicodedata
from collections import defaultdict

from fort_mesa._basics import checks
from fort_mesa._reading import cells as spelling
from fort_mesa._reading.graphs import header, matrix
from fort_mesa._reading.graphs.columns import Choice, Columns
from fort_mesa._reading.graphs.found import (
    NO_EDGE,
    Found,
    graph_of,
    two_sides,
    warn,
    warn_of_direction,
)
from fort_mesa._reading.graphs.lines import KONECT, Listing
from fort_mesa._reading.graphs.options import Options
from fort_mesa._reading.rows import Row

_ENDS_IN_A_MARK = re.compile(r"[(\[][^)\]]*$|.*:$")  # as in (1, 2) and 1: 2
_DIRECTED = re.compile(r"(?im)^(#\s*directed\b|%\s*asym\b)")


def read_listing(listing: Listing, options: Options) -> Found:
    """An edge list, or a matrix if that is what the rows are."""
    if not listing.rows:
        raise ValueError(NO_EDGE)
    konect = KONECT.match(listing.preamble)
    headed = None if options.matrix else header.known_header(listing, options)
    may_be_matrix = options.matrix is not False and not (headed or options.source or konect)
    if not (headed or konect or options.source or options.matrix) and _is_adjacency_list(listing):
        raise ValueError("looks like an adjacency list. Write one link on each line.")
    if (options.matrix or may_be_matrix) and (found := matrix.from_listing(listing, options)):
        return found
    if konect and not headed:
        headed = header.Headed([], listing.rows)
    headed = headed or header.unknown_header(listing, options)
    line, last = headed.rows[-1] if headed.rows else (0, [])
    if len(last) > 2 and spelling.TOTAL.fullmatch(last[0]) and not last[1]:
        warn(f"line {line}, {last[0]!r}, is left out")
        headed = headed._replace(rows=headed.rows[:-1])
    _check_widths(headed, options)
    columns = Columns(headed, options)
    choice = columns.choose(is_konect=bool(konect))
    if konect and "unweighted" in listing.preamble.partition("\n")[0] and options.weight is None:
        choice = choice._replace(weight=None)
    lines = [line for line, _ in headed.rows]
    first, second = _nodes(columns, choice, lines)
    if options.two_mode or (options.two_mode is None and konect and konect[1] == "bip"):
        first, second = two_sides(first, second)
    kinds = (
        cells
        for name, cells in zip(headed.names, columns.cells, strict=False)
        if name.lower() == "type"
    )
    if _DIRECTED.search(listing.preamble) or any("directed" in map(str.lower, k) for k in kinds):
        warn_of_direction()
    weights = _weights(columns, choice, lines, options)
    origin = "the columns {} and {}".format(*map(columns.title, choice.ends))
    origin += "" if choice.weight is None else f", with weights in {columns.title(choice.weight)}"
    return Found(graph_of(zip(first, second, weights, strict=True)), origin)


def _is_adjacency_list(listing: Listing) -> bool:
    """Each row is a node and its neighbours, and each neighbour has a row of its own."""
    lists = {cells[0]: cells[1:] for _, cells in listing.rows if len(set(cells)) == len(cells) > 0}
    links = {(node, other) for node, others in lists.items() for other in others}
    if len(lists) < len(listing.rows) or any(other not in lists for _, other in links):
        return False
    if any(len(others) not in (1, 2) for others in lists.values()):
        is_half_a_matrix = all(cells[-1] == "0" for _, cells in listing.rows)
        return not is_half_a_matrix and any(len(others) > 1 for others in lists.values())
    # These could be edges with weights, unless every link is there both ways.
    loses_links = any(b != lists[a][0] and a != lists[b][0] for a, b in links)
    return loses_links and all((b, a) in links for a, b in links)


def _check_widths(headed: header.Headed, options: Options) -> None:
    rows, names = headed.rows, headed.names
    if not rows:
        raise ValueError(NO_EDGE)
    usual = len(rows[len(rows) // 2][1])
    for k, (line, cells) in enumerate(rows):
        if names and not headed.is_comment and len(cells) > len(names):
            raise ValueError(f"line {line}: has more cells than the header")
        is_odd = len(cells) < 2 or (
            not names and max(len(cells), usual) > 3 and len(cells) != usual
        )
        if is_odd and not (options.source and len(cells) > 1):
            is_on_top = k < min(len(rows) / 2, 50) and all(len(c) != usual for _, c in rows[:k])
            last = next((row[0] - 1 for row in rows[k:] if len(row[1]) == usual), line)
            is_on_top &= usual > 1 and _are_titles(rows, last)
            advice = f" If the list starts below it, {options.advice(skip=last)}" * is_on_top
            raise ValueError(f"line {line}: {checks.shown(cells)} is not like an edge.{advice}")


def _are_titles(rows: list[Row], last: int) -> bool:
    """Several numbers, or a name that comes again below, may be links."""
    names = {cell for line, cells in rows if line > last for cell in cells if not cell.isdecimal()}
    top = [cells for line, cells in rows if line <= last and len(cells) > 1]
    return all(names.isdisjoint(cells) and not "".join(cells).isdecimal() for cells in top)


def _nodes(columns: Columns, choice: Choice, lines: list[int]) -> tuple[list[str], list[str]]:
    first, second = (list(map(spelling.unmarked, columns.cells[k])) for k in choice.ends)
    for line, a, b in zip(lines, first, second, strict=True):
        if not (a and b):
            raise ValueError(f"line {line}: {checks.shown([a, b])} is not two nodes")
    if not any(map(_ENDS_IN_A_MARK.match, second)) and all(map(_ENDS_IN_A_MARK.match, first)):
        raise ValueError(f"line {lines[0]}: {first[0]!r} has a mark that no second name has")
    if "{}" in second:
        raise ValueError(f"line {lines[second.index('{}')]}: is an adjacency list's, not an edge")
    spellings = dict.fromkeys(name for pair in zip(first, second, strict=True) for name in pair)
    for name in spellings:
        with checks.naming("a node"):
            spelling.refuse_error(name)
    if (
        len(first) > 2
        and spelling.TOTAL.fullmatch(first[-1])
        and first[-1] not in first[:-1] + second
    ):
        warn(f"line {lines[-1]}: {first[-1]!r} is read as a node. If it sums up, delete the row.")
    labels = _one_label_each(list(spellings))
    _warn_of_odd_names(set(labels.values()))
    return [labels[name] for name in first], [labels[name] for name in second]


def _one_label_each(names: list[str]) -> dict[str, str]:
    same = defaultdict(list)
    for name in names:
        same[spelling.plain_name(name)].append(name)
    return {name: key if key in each else each[0] for key, each in same.items() for name in each}


def _warn_of_odd_names(labels: set[str]) -> None:
    alike = defaultdict(list)
    for label in sorted(labels):
        key = unicodedata.normalize("NFKC", label).casefold()
        alike[" ".join(key.split()).lstrip("0").rstrip(".")].append(label)
    if twins := [each for each in alike.values() if len(each) > 1]:
        warn(
            f"{checks.shown(twins)} differ only in case, spaces, points or leading zeros, "
            "and are read as different players"
        )
    if all(
        re.fullmatch(r"-?\d+[.,]\d{4,}", label) and not label.endswith("000") for label in labels
    ):
        warn(f"its names, such as {min(labels)}, look like measurements. Check the columns.")
    if missing := labels & {*spelling.MISSING, "nan", "NaN"}:
        warn(f"{min(missing)} is read as a player's name. If it means nobody, delete those rows.")


def _weights(columns: Columns, choice: Choice, lines: list[int], options: Options) -> list[float]:
    if choice.weight is None:
        return [1] * len(lines)
    known = {text: spelling.weight(text or "1") for text in {"0", *columns.cells[choice.weight]}}
    rows = zip(lines, *(columns.cells[k] for k in (*choice.ends, choice.weight)), strict=True)
    weights = []
    for line, first, second, text in rows:
        if first == second and text in spelling.MISSING:  # a matrix's diagonal
            text = "0"
        if math.isnan(known[text]):
            a, b = choice.ends
            advice = options.advice(source=a + 1, target=b + 1, weight="none")
            raise ValueError(
                f"line {line}: the weight must be a number, not {checks.shown(text)}. "
                f"To leave that column out, {advice}"
            )
        weights.append(known[text])
    return weights
