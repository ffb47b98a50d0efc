"""The formats that say what they hold, read by NetworkX and SciPy with some leniency."""

import contextlib
import io
import re
import warnings
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from fort_mesa._reading.graphs import matrix
from fort_mesa._reading.graphs.found import Found, numbered, warn_of_direction
from fort_mesa._reading.graphs.options import Options

GML_OPENING = re.compile(r"(?m)^\s*graph\s*\[")
_GEXF = "http://www.gexf.net/1.2draft"


def read_graphml(text: str) -> Found:
    with _parsing("GraphML"):
        text = _without_declaration(text)
        is_directed = re.search(r"""\s(edgedefault=["']directed|directed=["']true)""", text)
        text = re.sub(r"""(<edge\b[^>]*?)\sdirected=["']\w+["']""", r"\1", text)  # mixed graphs
        text = re.sub(r"""\sedgedefault=["']directed["']""", "", text)
        graph = nx.parse_graphml(re.sub(r"(?i)>\s*(true|false)\s*</data>", r">\1</data>", text))
    return Found(_undirected(graph, bool(is_directed)), "GraphML")


def read_gexf(text: str) -> Found:
    with _parsing("GEXF"):
        root = ElementTree.fromstring(_without_declaration(text))
        kinds = set()
        for element in root.iter():  # NetworkX knows only some versions, and no mixed graph
            tag = element.tag.rpartition("}")[2]
            element.tag = f"{{{_GEXF}}}{tag}"
            if tag in ("graph", "edge"):
                kinds.add(element.attrib.pop("defaultedgetype" if tag == "graph" else "type", None))
        try:
            graph = nx.read_gexf(io.BytesIO(ElementTree.tostring(root)))
        except (nx.NetworkXError, KeyError, ValueError, TypeError):  # over attributes or times
            graph = nx.read_gexf(io.BytesIO(ElementTree.tostring(_only_the_wiring(root))))
    return Found(_by_label(_undirected(graph, "directed" in kinds)), "GEXF")


def _only_the_wiring(root: ElementTree.Element) -> ElementTree.Element:
    for element in root.iter():
        element[:] = [each for each in element if re.search(r"\}(graph|nodes?|edges?)$", each.tag)]
        kept = element.attrib.keys() & {"id", "label", "source", "target", "weight"}
        element.attrib = {key: element.attrib[key] for key in kept}
    return root


def read_gml(text: str) -> Found:
    is_directed = bool(re.search(r"(?<![\w\"])directed\s+1\b", text))
    text = re.sub(r"(?<![\w\"])(directed|multigraph)\s+[01]\b", "", text)
    text = re.sub(r"(?m)(?<=\s)([+-]?)(Inf|NaN)$", lambda found: found[0].upper(), text)  # igraph's
    with _parsing("GML"):
        # NetworkX refuses a repeated edge unless it is told to expect some.
        graph = nx.parse_gml(GML_OPENING.sub("graph [ multigraph 1 ", text, count=1), label=None)
    return Found(_by_label(_undirected(graph, is_directed)), "GML")


def read_matrix_market(text: str, options: Options) -> Found:
    from scipy.io import mmread

    banner, _, rest = text.strip().partition("\n")
    lines = [line for line in map(str.strip, rest.split("\n")) if line and line[0] != "%"]
    with _parsing("Matrix Market"):
        rows, columns, *entries = map(int, lines[0].split())
        if entries and entries[0] != len(lines) - 1:
            raise ValueError(f"it announces {entries[0]} entries, but has {len(lines) - 1}")
        if not entries and rows * (columns - 1) > 2 * len(lines):
            raise ValueError(f"it announces {rows} × {columns} entries, but has {len(lines) - 1}")
        names = numbered(rows), numbered(columns)
        banner = "%%MatrixMarket " + banner.split(maxsplit=1)[1].lower()  # some have one % only
        values = mmread(io.BytesIO("\n".join([banner, *lines, ""]).encode()))
    return matrix.from_values(values, *names, rows != columns, options)


def _without_declaration(text: str) -> str:
    return re.sub(r"^\s*<\?xml.*?\?>", "", text).strip()  # it is already decoded


@contextlib.contextmanager
def _parsing(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about ports and undeclared types
            yield
    except Exception as error:  # the parsers raise many kinds
        raise ValueError(f"is not {name}: {str(error)[:200]}") from None


def _undirected(graph: Any, is_directed: bool) -> Any:
    """It was read as if undirected, so a link both ways shows as a repeated edge."""
    for *_, data in graph.edges(data=True):
        for name in data.keys() & {"Weight", "value"}:  # Gephi's, and that of older GML
            data.setdefault("weight", data[name])
    if not is_directed:
        return graph
    warn_of_direction()
    simple = nx.Graph()
    simple.add_nodes_from(graph.nodes(data=True))
    simple.add_edges_from(sorted(graph.edges(data=True), key=lambda e: e[2].get("weight") != 0))
    return simple


def _by_label(graph: Any) -> Any:
    """Two nodes can share a label, and must not become one."""
    labels = {node: label for node, label in graph.nodes(data="label") if type(label) in (str, int)}
    return nx.relabel_nodes(graph, labels) if len(set(labels.values())) == len(graph) else graph
