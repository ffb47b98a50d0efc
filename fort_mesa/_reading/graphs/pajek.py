"""Reads a network from a Pajek (.net or .paj) file.

NetworkX's reader is not used, because it needs labels, and merges nodes that share one.

The file has sections, each opened by a line that starts with a star. "*Vertices 3" declares the
nodes 1 to 3, and the lines below it may label them. Links follow under *Edges (undirected) or *Arcs
(directed), under *Edgeslist or *Arcslist (a node and all its neighbours), or under *Matrix.
"""

import re
from collections.abc import Iterator

from fort_mesa._basics import checks
from fort_mesa._reading import cells
from fort_mesa._reading.graphs.shared import (
    LoadedGraph,
    build_graph,
    numbered_nodes,
    warn_of_direction,
)

_Link = tuple[int, int, float]  # the indices of two nodes, from 0, and a weight

_LINK_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_NODE_VALUE_SECTIONS = ("*partition", "*vector", "*permutation")
_WORD = re.compile(r'"([^"]*)"|(\S+)')  # "Ann Lee", or 12
_RELATION_NUMBER = re.compile(r"\d+:")  # the 2: that starts a link of the second relation


def read_pajek(text: str) -> LoadedGraph:
    """Return the network in Pajek text. Nodes are named by their labels, if those all differ."""
    parser = _Parser()
    for line, words in _words_by_line(text):
        with checks.prefix_errors(f"line {line}"):
            parser.read_line(words)
    if parser.is_directed():
        warn_of_direction()
    names = parser.labels
    if len(set(names)) != len(names):
        names = numbered_nodes(len(names))
    edges = ((names[a], names[b], weight) for a, b, weight in parser.edges + parser.arcs)
    return LoadedGraph(build_graph(edges, names), "Pajek")


def _words_by_line(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the words of each line that is neither blank nor a comment."""
    for line, content in enumerate(text.split("\n"), start=1):
        words = [quoted or bare for quoted, bare in _WORD.findall(content)]
        if not words or words[0].startswith(("%", "#")):
            continue
        if _RELATION_NUMBER.fullmatch(words[0]):
            words = words[1:]
        if words:
            yield line, words


class _Parser:
    """Collects a Pajek file's nodes and links, one line at a time."""

    def __init__(self) -> None:
        self.labels: list[str] = []  # one for each node: its number, unless the file labels it
        self.edges: list[_Link] = []  # undirected
        self.arcs: list[_Link] = []  # directed
        self._has_listed_arcs = False  # as opposed to those of a matrix
        self._section = ""  # the word that opened it, in lower case
        self._row = 0  # how many lines of links the section has had
        self._first_side_size = 0  # of a two-mode network, as the 2 in "*Vertices 5 2", or else 0

    def read_line(self, words: list[str]) -> None:
        """Take in a line that opens a section, labels a node or gives links. Ignore any other."""
        if words[0].startswith("*"):
            self._open_section(words)
        elif self._section == "*vertices":
            label = words[1] if len(words) > 1 else words[0]
            self.labels[self._node_index(words[0])] = label
        elif self._section in _LINK_SECTIONS:
            links = self._links_in(words)
            is_square_matrix = self._section == "*matrix" and not self._first_side_size
            lists_arcs = self._section.startswith("*arcs")
            if lists_arcs or is_square_matrix:
                self.arcs.extend(links)
            else:
                self.edges.extend(links)
            if lists_arcs and any(weight for _, _, weight in links):
                self._has_listed_arcs = True
            self._row += 1

    def is_directed(self) -> bool:
        """Return whether there are arcs. Those of a symmetric matrix do not count."""
        pairs = {(a, b) for a, b, weight in self.arcs if weight}
        return self._has_listed_arcs or any((b, a) not in pairs for a, b in pairs)

    def _open_section(self, words: list[str]) -> None:
        """Start the section that this line opens, and make the nodes if it declares them."""
        previous = self._section
        self._section = words[0].lower()
        self._row = 0
        if self._section != "*vertices":
            return
        if previous in _NODE_VALUE_SECTIONS:
            self._section = ""  # a project file's values for each node follow, and are skipped
            return
        if self.labels:
            raise ValueError("begins a second network. Keep one in a file.")
        n_nodes = checks.whole(words[1], minimum=0) if len(words) > 1 else 0
        self._first_side_size = checks.whole(words[2], minimum=0) if len(words) > 2 else 0
        self.labels = numbered_nodes(n_nodes)

    def _links_in(self, words: list[str]) -> list[_Link]:
        """Return the links that one line of the current section gives."""
        if self._section == "*matrix":
            return self._links_in_matrix_row(words)
        if self._section.endswith("list"):
            return [(self._node_index(words[0]), self._node_index(word), 1) for word in words[1:]]
        if len(words) < 2:
            raise ValueError("a link needs two nodes")
        has_weight = len(words) > 2 and cells.NUMBER.fullmatch(words[2])
        weight = cells.weight(words[2]) if has_weight else 1
        return [(self._node_index(words[0]), self._node_index(words[1]), weight)]

    def _links_in_matrix_row(self, words: list[str]) -> list[_Link]:
        """Return a matrix row's links. A two-mode matrix has a column for each second-side node."""
        n_nodes = len(self.labels)
        height = self._first_side_size or n_nodes
        width = n_nodes - self._first_side_size
        if len(words) != width or self._row >= height:
            raise ValueError(f"does not fit a matrix of {n_nodes} nodes")
        weights = enumerate(map(cells.number, words), start=self._first_side_size)
        return [(self._row, neighbour, weight) for neighbour, weight in weights if weight]

    def _node_index(self, word: str) -> int:
        """Return the index, from 0, of the node that the file numbers from 1."""
        number = checks.whole(word, minimum=0)
        if not 1 <= number <= len(self.labels):
            raise ValueError(f"node {number} is not among the vertices 1 to {len(self.labels)}")
        return number - 1
