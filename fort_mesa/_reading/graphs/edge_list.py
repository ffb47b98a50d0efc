"""Reads a table with an edge on each row: plain lists, exports, contact lists, SNAP and KONECT."""

import math
import re
import unicodedata
from collections import defaultdict

from fort_mesa._basics import checks
from fort_mesa._reading.cells import MISSING, TOTAL, plain_name, refuse_error, unmarked, weight
from fort_mesa._reading.graphs.column_choice import ColumnChoice, choose_columns
from fort_mesa._reading.graphs.columns import EdgeColumns, Ends
from fort_mesa._reading.graphs.header import EdgeRows
from fort_mesa._reading.graphs.lines import KONECT_OPENING
from fort_mesa._reading.graphs.options import Options
from fort_mesa._reading.graphs.shared import (
    NO_EDGE,
    LoadedGraph,
    build_graph,
    name_sides_apart,
    warn,
    warn_of_direction,
)
from fort_mesa._reading.rows import Row

# A name with punctuation left on it: the "(1" of "(1, 2)", or the "1:" of "1: 2"
_WITH_STRAY_MARK = re.compile(r"[(\[][^)\]]*$|.*:$")
# SNAP's "# Directed graph", or KONECT's "% asym"
_SAYS_DIRECTED = re.compile(r"(?im)^(#\s*directed\b|%\s*asym\b)")
_MANY_DECIMALS = re.compile(r"-?\d+[.,]\d{4,}")  # 52.52001
_MOST_TITLE_ROWS = 50


def read_edge_list(edge_rows: EdgeRows, preamble: str, options: Options) -> LoadedGraph:
    """Return the network that has an edge for each row. `preamble` holds the comments above."""
    konect = KONECT_OPENING.match(preamble)
    edge_rows = _without_total_row(edge_rows)
    _check_widths(edge_rows, options)
    columns = EdgeColumns(edge_rows)
    choice = choose_columns(columns, options, is_konect=bool(konect))
    if konect and "unweighted" in preamble.partition("\n")[0] and options.weight is None:
        choice = choice._replace(weight=None)

    lines = [line for line, _ in edge_rows.rows]
    sources, targets = _read_nodes(columns, choice.ends, lines)
    if options.two_mode or (options.two_mode is None and konect and konect[1] == "bip"):
        sources, targets = name_sides_apart(sources, targets)
    if _SAYS_DIRECTED.search(preamble) or _has_directed_type(columns):
        warn_of_direction()
    weights = _read_weights(columns, choice, lines, options)

    origin = f"the columns {columns.title(choice.ends.source)}"
    origin += f" and {columns.title(choice.ends.target)}"
    if choice.weight is not None:
        origin += f", with weights in {columns.title(choice.weight)}"
    return LoadedGraph(build_graph(zip(sources, targets, weights, strict=True)), origin)


def _without_total_row(edge_rows: EdgeRows) -> EdgeRows:
    """Return the rows without a last one like "Total,,57", and warn if there was one."""
    if not edge_rows.rows:
        return edge_rows
    line, cells = edge_rows.rows[-1]
    if len(cells) > 2 and TOTAL.fullmatch(cells[0]) and not cells[1]:
        warn(f"line {line}, {cells[0]!r}, is left out")
        return edge_rows._replace(rows=edge_rows.rows[:-1])
    return edge_rows


def _check_widths(edge_rows: EdgeRows, options: Options) -> None:
    """Raise ValueError if there are no rows, or if one has too few or too many cells for an edge.

    Rows of two and three cells may mix, since a weight is optional. Wider rows must all be equally
    wide, unless a header or the options say which columns are meant.
    """
    rows = edge_rows.rows
    names = edge_rows.names
    if not rows:
        raise ValueError(NO_EDGE)
    _, middle_cells = rows[len(rows) // 2]
    usual_width = len(middle_cells)
    for index, (line, cells) in enumerate(rows):
        width = len(cells)
        if names and not edge_rows.header_is_comment and width > len(names):
            raise ValueError(f"line {line}: has more cells than the header")
        is_uneven = not names and width != usual_width and max(width, usual_width) > 3
        if width < 2 or (is_uneven and not options.source):
            message = f"line {line}: {checks.short_repr(cells)} is not like an edge."
            last_title = _last_title_line(rows, index, usual_width)
            if last_title is not None:
                message += f" If the list starts below it, {options.advice(skip=last_title)}"
            raise ValueError(message)


def _last_title_line(rows: list[Row], odd_index: int, usual_width: int) -> int | None:
    """Return how many lines to skip if the odd row at `odd_index` is part of a title, or None.

    A title stands above every row of the usual width. Rows of several numbers, or with a name that
    comes again below, may be links, and skipping them is not advised.
    """
    is_near_top = odd_index < min(len(rows) / 2, _MOST_TITLE_ROWS)
    if usual_width < 2 or not is_near_top:
        return None
    if any(len(cells) == usual_width for _, cells in rows[:odd_index]):
        return None
    last = next(line for line, cells in rows if len(cells) == usual_width) - 1
    below = {cell for line, cells in rows if line > last for cell in cells if not cell.isdecimal()}
    top = [cells for line, cells in rows if line <= last and len(cells) > 1]
    are_titles = all(below.isdisjoint(cells) and not "".join(cells).isdecimal() for cells in top)
    return last if are_titles else None


def _has_directed_type(columns: EdgeColumns) -> bool:
    """Return whether a column called Type, as Gephi exports it, calls any edge directed."""
    return any(
        name.lower() == "type" and "directed" in map(str.lower, cells)
        for name, cells in zip(columns.names, columns.cells, strict=False)
    )


def _read_nodes(columns: EdgeColumns, ends: Ends, lines: list[int]) -> tuple[list[str], list[str]]:
    """Return the names of each row's first node and of its second, with one spelling per node.

    This refuses cells that cannot be names, and warns of those that may not be meant as names.
    """
    sources = list(map(unmarked, columns.cells[ends.source]))
    targets = list(map(unmarked, columns.cells[ends.target]))
    _refuse_broken_pairs(sources, targets, lines)
    spellings = dict.fromkeys(name for pair in zip(sources, targets, strict=True) for name in pair)
    for name in spellings:
        with checks.prefix_errors("a node"):
            refuse_error(name)
    last = sources[-1]
    if len(sources) > 2 and TOTAL.fullmatch(last) and last not in sources[:-1] + targets:
        warn(f"line {lines[-1]}: {last!r} is read as a node. If it sums up, delete the row.")
    labels = _label_by_spelling(list(spellings))
    _warn_of_odd_names(set(labels.values()))
    return [labels[name] for name in sources], [labels[name] for name in targets]


def _refuse_broken_pairs(sources: list[str], targets: list[str], lines: list[int]) -> None:
    """Raise ValueError if a row lacks a node, or if the names show another syntax was split up."""
    for line, source, target in zip(lines, sources, targets, strict=True):
        if not (source and target):
            raise ValueError(f"line {line}: {checks.short_repr([source, target])} is not two nodes")
    if not any(map(_WITH_STRAY_MARK.match, targets)) and all(map(_WITH_STRAY_MARK.match, sources)):
        raise ValueError(f"line {lines[0]}: {sources[0]!r} has a mark that no second name has")
    if "{}" in targets:  # NetworkX's multiline adjacency list has rows of a neighbour and a dict
        raise ValueError(f"line {lines[targets.index('{}')]}: is an adjacency list's, not an edge")


def _label_by_spelling(spellings: list[str]) -> dict[str, str]:
    """Return the label that each spelling stands for, so that 2 and 2.0 become one node.

    The label is the plain spelling if the file uses that, and otherwise the first that it uses.
    """
    by_plain_name = defaultdict(list)
    for spelling in spellings:
        by_plain_name[plain_name(spelling)].append(spelling)
    labels = {}
    for plain, variants in by_plain_name.items():
        for spelling in variants:
            labels[spelling] = plain if plain in variants else variants[0]
    return labels


def _warn_of_odd_names(labels: set[str]) -> None:
    """Warn of names that are nearly the same, look like measurements, or may mean "missing"."""
    by_key = defaultdict(list)
    for label in sorted(labels):
        folded = unicodedata.normalize("NFKC", label).casefold()
        key = " ".join(folded.split()).lstrip("0").rstrip(".")
        by_key[key].append(label)
    lookalikes = [group for group in by_key.values() if len(group) > 1]
    if lookalikes:
        warn(
            f"{checks.short_repr(lookalikes)} differ only in case, spaces, points "
            "or leading zeros, and are read as different players"
        )
    if all(_MANY_DECIMALS.fullmatch(label) and not label.endswith("000") for label in labels):
        warn(f"its names, such as {min(labels)}, look like measurements. Check the columns.")
    missing = labels & {*MISSING, "nan", "NaN"}
    if missing:
        warn(f"{min(missing)} is read as a player's name. If it means nobody, delete those rows.")


def _read_weights(
    columns: EdgeColumns, choice: ColumnChoice, lines: list[int], options: Options
) -> list[float]:
    """Return each row's weight, which is 1 where the cell is empty or there is no such column."""
    if choice.weight is None:
        return [1] * len(lines)
    sources = columns.cells[choice.ends.source]
    targets = columns.cells[choice.ends.target]
    texts = columns.cells[choice.weight]
    weight_by_text = {text: weight(text or "1") for text in {"0", *texts}}
    weights = []
    for line, source, target, text in zip(lines, sources, targets, texts, strict=True):
        if source == target and text in MISSING:  # the diagonal of a matrix that became a list
            text = "0"
        if math.isnan(weight_by_text[text]):
            advice = options.advice(**choice.ends.as_options(), weight="none")
            raise ValueError(
                f"line {line}: the weight must be a number, not {checks.short_repr(text)}. "
                f"To leave that column out, {advice}"
            )
        weights.append(weight_by_text[text])
    return weights
