"""Tells a network file's format by its content, and reads it."""

import contextlib
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from fort_mesa._basics import checks
from fort_mesa._reading import cells
from fort_mesa._reading.files import File, open_file, read_text
from fort_mesa._reading.graphs import matrix
from fort_mesa._reading.graphs.edge_list import read_listing
from fort_mesa._reading.graphs.found import Found, graph_of, warn, warn_of_direction
from fort_mesa._reading.graphs.lines import Listing, split_lines
from fort_mesa._reading.graphs.options import Options
from fort_mesa._reading.rows import trimmed
from fort_mesa._reading.workbook import read_sheets

_OTHER_SUFFIXES = (
    ".adjlist",
    ".dl",
    ".dot",
    ".gdf",
    ".graph",
    ".gv",
    ".json",
    ".lgl",
    ".metis",
    ".tgf",
)
_OTHER_OPENINGS = re.compile(
    r"(?i)\s*((strict\s+)?(di)?graph\b[^\n]*\s*\{|dl\s+n\w*\s*=|nodedef>|[\[{]\s*[\[{\"]|<!doctype|<html"
    r"|version https://git-lfs)"
)
_GML_OPENING = re.compile(r"(?m)^\s*graph\s*\[")
_PAJEK_OPENING = re.compile(r"(?im)^\s*\*vertices\s+\d")
_GEXF = "http://www.gexf.net/1.2draft"
_MOST_NODES = 20_000_000
_OF_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
Edge = tuple[int, int, float]


def read_graph_file(options: Options) -> Found:
    file = open_file(Path(str(options.file)))
    if file.is_workbook:
        return read_listing(_sheet(file, options.skip or 0), options)
    content = read_text(file)
    top = content[:5000]
    if re.match(r"(?i)\s*%+MatrixMarket", top):
        _refuse_options(options._replace(two_mode=None), "Matrix Market")
        return _read_matrix_market(content, options)
    readers = (
        (re.search(r"<(\w+:)?gexf\b", top) or file.suffix == ".gexf", _read_gexf),
        (
            re.search(r"<graphml\b", top) or file.suffix in (".graphml", ".xml"),
            _read_graphml,
        ),
        (_GML_OPENING.search(top) or file.suffix == ".gml", _read_gml),
        (_PAJEK_OPENING.search(top), _read_pajek),
    )
    for fits, read in readers:
        if fits:
            _refuse_options(options, "this format")
            return read(content)
    if file.suffix in _OTHER_SUFFIXES or _OTHER_OPENINGS.match(top):
        raise ValueError(
            "is neither a table nor GraphML, GML, GEXF, Pajek or Matrix Market. "
            "Save it as GraphML, from Gephi or with networkx.write_graphml."
        )
    listing = split_lines(content, options.skip or 0)
    if file.suffix == ".sif" and not options.source and {len(r) for _, r in listing.rows} == {3}:
        options = options._replace(source="1", target="3")  # the kind of link is between them
    return read_listing(listing, options)


def _refuse_options(options: Options, name: str) -> None:
    if options != Options(options.file):
        raise ValueError(f"these options are for edge lists and tables, and {name} takes none")


def _sheet(file: File, skip: int) -> Listing:
    sheets = read_sheets(file)
    tables = [name for name, rows in sheets.items() if len(trimmed(rows[-1][1])) > 1]
    for_edges = [name for name in tables if re.search("(?i)edge|link|tie", name)] or tables
    if len(sheets) > 1 and len(for_edges) != 1:
        raise ValueError(f"has the sheets {checks.shown(list(sheets))}. Call one of them edges.")
    rows = sheets.get(next(iter(for_edges or sheets), ""), [])
    if len(sheets) > 1:
        warn(f"only the sheet {for_edges[0]!r} is read")
    return Listing([(line, trimmed(cells)) for line, cells in rows if line > skip])


def _read_graphml(text: str) -> Found:
    with _parsing("GraphML"):
        text = _without_declaration(text)
        is_directed = re.search(r"""\s(edgedefault=["']directed|directed=["']true)""", text)
        text = re.sub(r"""(<edge\b[^>]*?)\sdirected=["']\w+["']""", r"\1", text)  # mixed graphs
        text = re.sub(r"""\sedgedefault=["']directed["']""", "", text)
        graph = nx.parse_graphml(re.sub(r"(?i)>\s*(true|false)\s*</data>", r">\1</data>", text))
    return Found(_undirected(graph, bool(is_directed)), "GraphML")


def _read_gexf(text: str) -> Found:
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


def _read_gml(text: str) -> Found:
    is_directed = bool(re.search(r"(?<![\w\"])directed\s+1\b", text))
    text = re.sub(r"(?<![\w\"])(directed|multigraph)\s+[01]\b", "", text)
    text = re.sub(r"(?m)(?<=\s)([+-]?)(Inf|NaN)$", lambda found: found[0].upper(), text)  # igraph's
    with _parsing("GML"):
        # NetworkX refuses a repeated edge unless it is told to expect some.
        graph = nx.parse_gml(_GML_OPENING.sub("graph [ multigraph 1 ", text, count=1), label=None)
    return Found(_by_label(_undirected(graph, is_directed)), "GML")


def _read_matrix_market(text: str, options: Options) -> Found:
    from scipy.io import mmread

    banner, _, rest = text.strip().partition("\n")
    lines = [line for line in map(str.strip, rest.split("\n")) if line and line[0] != "%"]
    with _parsing("Matrix Market"):
        rows, columns, *entries = map(int, lines[0].split())
        if entries and entries[0] != len(lines) - 1:
            raise ValueError(f"it announces {entries[0]} entries, but has {len(lines) - 1}")
        if not entries and rows * (columns - 1) > 2 * len(lines):
            raise ValueError(f"it announces {rows} × {columns} entries, but has {len(lines) - 1}")
        names = _numbered(rows), _numbered(columns)
        banner = "%%MatrixMarket " + banner.split(maxsplit=1)[1].lower()  # some have one % only
        values = mmread(io.BytesIO("\n".join([banner, *lines, ""]).encode()))
    return matrix.from_values(values, *names, rows != columns, options)


def _read_pajek(text: str) -> Found:
    """NetworkX's reader needs labels, and merges nodes that share one."""
    labels: list[str] = []
    edges: list[Edge] = []
    arcs: list[Edge] = []
    section, first_side, row = "", 0, 0
    for line, words in _pajek_lines(text):
        with checks.naming(f"line {line}"):
            if words[0].startswith("*"):
                before, section, row = section, words[0].lower(), 0
                if section == "*vertices" and before in ("*partition", "*vector", "*permutation"):
                    section = ""  # a project file's values for each node
                elif section == "*vertices":
                    if labels:
                        raise ValueError("begins a second network. Keep one in a file.")
                    count, first_side = (checks.whole(each, 0) for each in [*words, "0", "0"][1:3])
                    labels = _numbered(count)
            elif section == "*vertices":
                labels[_node(words[0], labels)] = words[:2][-1]
            elif section in _OF_LINKS:
                found = list(_pajek_links(section, words, labels, row, first_side))
                is_one_way = section.startswith("*arcs") or (
                    section == "*matrix" and not first_side
                )
                (arcs if is_one_way else edges).extend(found)
                row += 1
    pairs = {(a, b) for a, b, weight in arcs if weight}
    if pairs and (section != "*matrix" or any((b, a) not in pairs for a, b in pairs)):
        warn_of_direction()
    names = labels if len(set(labels)) == len(labels) else _numbered(len(labels))
    return Found(graph_of(((names[a], names[b], w) for a, b, w in edges + arcs), names), "Pajek")


def _pajek_lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for line, content in enumerate(text.split("\n"), 1):
        words = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', content)]
        if words and not words[0].startswith(("%", "#")):
            yield line, words[1:] if re.fullmatch(r"\d+:", words[0]) else words  # a relation


def _pajek_links(
    section: str, words: list[str], labels: list[str], row: int, first_side: int
) -> Iterator[Edge]:
    if section == "*matrix":
        if len(words) != len(labels) - first_side or row >= (first_side or len(labels)):
            raise ValueError(f"does not fit a matrix of {len(labels)} nodes")
        weights = enumerate(map(cells.number, words), first_side)
        yield from ((row, other, weight) for other, weight in weights if weight)
    elif section.endswith("list"):
        yield from ((_node(words[0], labels), _node(other, labels), 1) for other in words[1:])
    elif len(words) < 2:
        raise ValueError("a link needs two nodes")
    else:
        has_weight = len(words) > 2 and cells.NUMBER.fullmatch(words[2])
        weight = cells.weight(words[2]) if has_weight else 1
        yield _node(words[0], labels), _node(words[1], labels), weight


def _node(word: str, labels: list[str]) -> int:
    if not 1 <= (number := checks.whole(word, 0)) <= len(labels):
        raise ValueError(f"node {number} is not among the vertices 1 to {len(labels)}")
    return number - 1


def _numbered(count: int) -> list[str]:
    """The nodes of a file that only says how many there are."""
    if count > _MOST_NODES:
        raise ValueError(f"has {count:,} nodes; the limit is {_MOST_NODES:,}")
    return [str(k) for k in range(1, count + 1)]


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
