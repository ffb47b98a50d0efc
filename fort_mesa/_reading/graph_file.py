"""Reads an edge list or a GraphML file."""

import csv
import re
import shlex
import warnings
from pathlib import Path
from typing import Any

from fort_mesa._reading import checks
from fort_mesa._reading.text_file import read_text

Rows = list[tuple[int, list[str]]]
_HEADERS = [("source", "target"), ("from", "to"), ("node1", "node2"), ("src", "dst"), ("u", "v")]
_OTHER_FORMATS = (".adjlist", ".dot", ".gexf", ".gml", ".gv", ".json", ".mtx", ".net", ".paj")
_LAST_HEADER_ROW = 50
_ADVICE = "Start a comment with #, and call the columns source and target."


def read_graph(path: Path) -> Any:
    import networkx as nx

    text = read_text(path)
    if path.suffix.lower() in _OTHER_FORMATS or re.search(r"(?m)^\s*graph\s*[\[{]?\s*$", text):
        raise ValueError(
            "is neither an edge list nor GraphML. "
            "Load it with NetworkX, and save it with networkx.write_graphml."
        )
    if path.suffix.lower() in (".graphml", ".xml"):
        try:
            return nx.parse_graphml(re.sub(r"^\s*<\?xml.*?\?>", "", text))  # already decoded
        except Exception as error:  # the parser raises many kinds
            raise ValueError(f"is not GraphML: {error}") from None
    graph = nx.Graph()
    for line, (first, *rest) in _edge_rows(text):
        if any(rest[1:]) and not rest[1].startswith("{"):
            with checks.naming(f"line {line}: the weight"):
                graph.add_edge(first, rest[0], weight=checks.number(rest[1].replace(",", ".")))
        else:  # NetworkX writes an edge's attributes as a dict
            weight = re.search(r"weight\W+([\d.]+)", " ".join(rest[1:]))
            graph.add_edge(first, rest[0], weight=float(weight[1]) if weight else 1)
    return graph


def _edge_rows(text: str) -> Rows:
    lines = [
        (number, line.strip())
        for number, line in enumerate(text.split("\n"), 1)
        if re.search(r"\w", line) and not line.lstrip().startswith(("#", "%", "sep="))
    ]
    last = lines[-1][1].partition("{")[0] if lines else ""
    delimiter = next((each for each in "\t;," if each in last), None)
    rows = _below_header([(number, _cells(number, line, delimiter)) for number, line in lines])
    for number, cells in rows:
        if len(cells) < 2 or not all(cells[:2]) or (len(cells) > 3 and cells[2][:1] != "{"):
            raise ValueError(
                f"line {number}: {checks.shown(cells)} is not two nodes and at most a weight. "
                + _ADVICE
            )
    if len(rows) > 2:
        _check_first_edge(*rows[0], {node for _, cells in rows[1:] for node in cells[:2]})
    return rows


def _below_header(rows: Rows) -> Rows:
    for k, (_, cells) in enumerate(rows[:_LAST_HEADER_ROW]):
        for ends in _HEADERS:
            if set(ends) <= set(map(checks.squashed, cells)) and (k == 0 or len(ends[0]) > 1):
                return _columns((*ends, "weight"), cells, rows[k + 1 :])
    return rows


def _columns(wanted: tuple[str, ...], header: list[str], rows: Rows) -> Rows:
    names = list(map(checks.squashed, header))
    kept = [names.index(name) for name in wanted if name in names]
    if others := [name for k, name in enumerate(header) if name and k not in kept]:
        warnings.warn(f"network: the columns {checks.shown(others)} are ignored", stacklevel=2)
    for line, cells in rows:
        if len(cells) > len(header):
            raise ValueError(f"line {line}: has more cells than the header")
    return [(line, [cells[k] if k < len(cells) else "" for k in kept]) for line, cells in rows]


def _check_first_edge(line: int, cells: list[str], later_nodes: set[str]) -> None:
    """A header with unknown names would pass for an edge."""
    doubt = f"line {line}: {checks.shown(cells)}"
    if all(map(str.isdigit, later_nodes)) and not all(map(str.isdigit, cells[:2])):
        raise ValueError(f"{doubt} looks like a header. {_ADVICE}")
    if later_nodes.isdisjoint(cells[:2]) and not cells[0].isdigit():
        warnings.warn(f"{doubt} is read as an edge, but may be a header. {_ADVICE}", stacklevel=2)


def _cells(number: int, line: str, delimiter: str | None) -> list[str]:
    try:
        if delimiter is None:
            cells = (
                shlex.split(line, comments=True) if '"' in line else line.partition(" #")[0].split()
            )
        else:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, ValueError) as error:
        raise ValueError(f"line {number}: {error}") from None
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
