"""Reads Pajek's format. NetworkX's reader needs labels, and merges nodes that share one."""

import re
from collections.abc import Iterator

from fort_mesa._basics import checks
from fort_mesa._reading import cells
from fort_mesa._reading.graphs.found import Found, graph_of, numbered, warn_of_direction

OPENING = re.compile(r"(?im)^\s*\*vertices\s+\d")
_OF_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
Edge = tuple[int, int, float]


def read_pajek(text: str) -> Found:
    labels: list[str] = []
    edges: list[Edge] = []
    arcs: list[Edge] = []
    section, first_side, row = "", 0, 0
    for line, words in _lines(text):
        with checks.naming(f"line {line}"):
            if words[0].startswith("*"):
                before, section, row = section, words[0].lower(), 0
                if section == "*vertices" and before in ("*partition", "*vector", "*permutation"):
                    section = ""  # a project file's values for each node
                elif section == "*vertices":
                    if labels:
                        raise ValueError("begins a second network. Keep one in a file.")
                    count, first_side = (checks.whole(each, 0) for each in [*words, "0", "0"][1:3])
                    labels = numbered(count)
            elif section == "*vertices":
                labels[_node(words[0], labels)] = words[:2][-1]
            elif section in _OF_LINKS:
                found = list(_links(section, words, labels, row, first_side))
                is_one_way = section.startswith("*arcs") or (
                    section == "*matrix" and not first_side
                )
                (arcs if is_one_way else edges).extend(found)
                row += 1
    pairs = {(a, b) for a, b, weight in arcs if weight}
    if pairs and (section != "*matrix" or any((b, a) not in pairs for a, b in pairs)):
        warn_of_direction()
    names = labels if len(set(labels)) == len(labels) else numbered(len(labels))
    return Found(graph_of(((names[a], names[b], w) for a, b, w in edges + arcs), names), "Pajek")


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for line, content in enumerate(text.split("\n"), 1):
        words = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', content)]
        if words and not words[0].startswith(("%", "#")):
            yield line, words[1:] if re.fullmatch(r"\d+:", words[0]) else words  # a relation


def _links(
    section: str, words: list[str], labels: list[str], row: int, first_side: int
) -> Iterator[Edge]:
    if section == "*matrix":
        if len(words) != len(labels) - first_side or row >= (first_side or len(labels)):
            raise ValueError(f"does not fit a matrix of {len(labels)} nodes")
        weights = enumerate(map(checks.number, words), first_side)
        yield from ((row, other, weight) for other, weight in weights if weight)
    elif section.endswith("list"):
        yield from ((_node(words[0], labels), _node(other, labels), 1) for other in words[1:])
    elif len(words) < 2:
        raise ValueError("a link needs two nodes")
    else:
        has_weight = len(words) > 2 and cells.NUMBER.fullmatch(words[2])
        weight = float(words[2].replace(",", ".")) if has_weight else 1
        yield _node(words[0], labels), _node(words[1], labels), weight


def _node(word: str, labels: list[str]) -> int:
    if not 1 <= (number := checks.whole(word, 0)) <= len(labels):
        raise ValueError(f"node {number} is not among the vertices 1 to {len(labels)}")
    return number - 1
