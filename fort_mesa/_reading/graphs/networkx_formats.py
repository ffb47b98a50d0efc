"""Reads GraphML, GEXF and GML with NetworkX, after mending what it would refuse in real files.

Each reader notes whether the file is directed, and then removes every mark of direction before
parsing, because NetworkX refuses a graph that mixes directed and undirected edges.
"""

import io
import re
from xml.etree import ElementTree

import networkx as nx

from fort_mesa._reading.graphs.shared import LoadedGraph, parsing, warn_of_direction

_XML_DECLARATION = re.compile(r"^\s*<\?xml.*?\?>")  # <?xml version="1.0" encoding="UTF-8"?>

# edgedefault="directed" on the graph, or directed="true" on an edge
_GRAPHML_DIRECTED = re.compile(r"""\s(edgedefault=["']directed|directed=["']true)""")
# <edge source="a" directed="false", with all before the direction as the group
_GRAPHML_EDGE_DIRECTION = re.compile(r"""(<edge\b[^>]*?)\sdirected=["']\w+["']""")
_GRAPHML_DIRECTED_DEFAULT = re.compile(r"""\sedgedefault=["']directed["']""")
_GRAPHML_PADDED_TRUTH = re.compile(r"(?i)>\s*(true|false)\s*</data>")  # > true </data>

_GEXF_NAMESPACE = "http://www.gexf.net/1.2draft"
_GEXF_DIRECTION_ATTRIBUTES = {"graph": "defaultedgetype", "edge": "type"}  # by tag
_GEXF_STRUCTURE_TAG = re.compile(r"\}(graph|nodes?|edges?)$")  # {namespace}node
_GEXF_STRUCTURE_ATTRIBUTES = {"id", "label", "source", "target", "weight"}

GML_OPENING = re.compile(r"(?m)^\s*graph\s*\[")  # graph [
_GML_DIRECTED = re.compile(r"(?<![\w\"])directed\s+1\b")  # directed 1
_GML_GRAPH_TYPE = re.compile(r"(?<![\w\"])(directed|multigraph)\s+[01]\b")  # multigraph 0
_GML_INF_OR_NAN = re.compile(r"(?m)(?<=\s)([+-]?)(Inf|NaN)$")  # -Inf, as igraph spells it


def read_graphml(text: str) -> LoadedGraph:
    """Return the network in GraphML text, with its nodes named by their ids."""
    with parsing("GraphML"):
        text = _without_xml_declaration(text)
        is_directed = bool(_GRAPHML_DIRECTED.search(text))
        text = _GRAPHML_EDGE_DIRECTION.sub(r"\1", text)
        text = _GRAPHML_DIRECTED_DEFAULT.sub("", text)
        text = _GRAPHML_PADDED_TRUTH.sub(r">\1</data>", text)
        graph = nx.parse_graphml(text)
    return LoadedGraph(_tidy_edges(graph, is_directed), "GraphML")


def read_gexf(text: str) -> LoadedGraph:
    """Return the network in GEXF text of any version, with its nodes named by their labels."""
    with parsing("GEXF"):
        root = ElementTree.fromstring(_without_xml_declaration(text))
        edge_types = set()
        for element in root.iter():
            tag = element.tag.rpartition("}")[2]
            element.tag = f"{{{_GEXF_NAMESPACE}}}{tag}"  # NetworkX knows only some versions
            if tag in _GEXF_DIRECTION_ATTRIBUTES:
                edge_types.add(element.attrib.pop(_GEXF_DIRECTION_ATTRIBUTES[tag], None))
        try:
            graph = _parse_gexf(root)
        except (nx.NetworkXError, KeyError, ValueError, TypeError):  # over attributes or times
            _strip_to_structure(root)
            graph = _parse_gexf(root)
    graph = _tidy_edges(graph, is_directed="directed" in edge_types)
    return LoadedGraph(_named_by_label(graph), "GEXF")


def read_gml(text: str) -> LoadedGraph:
    """Return the network in GML text, with its nodes named by their labels."""
    is_directed = bool(_GML_DIRECTED.search(text))
    text = _GML_GRAPH_TYPE.sub("", text)
    text = _GML_INF_OR_NAN.sub(lambda match: match[0].upper(), text)
    with parsing("GML"):
        # NetworkX refuses a repeated edge unless it is told to expect some.
        text = GML_OPENING.sub("graph [ multigraph 1 ", text, count=1)
        graph = nx.parse_gml(text, label=None)
    return LoadedGraph(_named_by_label(_tidy_edges(graph, is_directed)), "GML")


def _without_xml_declaration(text: str) -> str:
    """Return XML without its declaration, whose encoding no longer applies to decoded text."""
    return _XML_DECLARATION.sub("", text).strip()


def _parse_gexf(root: ElementTree.Element) -> nx.Graph:
    return nx.read_gexf(io.BytesIO(ElementTree.tostring(root)))


def _strip_to_structure(root: ElementTree.Element) -> None:
    """Remove everything from a GEXF tree but its nodes, edges, labels and weights."""
    for element in root.iter():
        element[:] = [child for child in element if _GEXF_STRUCTURE_TAG.search(child.tag)]
        kept = element.attrib.keys() & _GEXF_STRUCTURE_ATTRIBUTES
        element.attrib = {key: element.attrib[key] for key in kept}


def _tidy_edges(graph: nx.Graph, is_directed: bool) -> nx.Graph:
    """Return the graph with its weights under "weight", and a directed file's two ways merged.

    The file was parsed as if undirected, so a link both ways shows as a repeated edge.
    """
    for *_, attributes in graph.edges(data=True):
        for name in attributes.keys() & {"Weight", "value"}:  # Gephi's, and that of older GML
            attributes.setdefault("weight", attributes[name])
    if not is_directed:
        return graph
    warn_of_direction()
    merged = nx.Graph()
    merged.add_nodes_from(graph.nodes(data=True))
    # Edges of weight 0 go first, so that a link the other way overwrites them.
    merged.add_edges_from(sorted(graph.edges(data=True), key=_is_a_link))
    return merged


def _is_a_link(edge: tuple[object, object, dict[str, object]]) -> bool:
    _, _, attributes = edge
    return attributes.get("weight") != 0


def _named_by_label(graph: nx.Graph) -> nx.Graph:
    """Return the graph with its nodes named by their labels, if each has a label of its own.

    Otherwise they keep their ids, since two nodes that share a label must not become one.
    """
    labels = {node: label for node, label in graph.nodes(data="label") if type(label) in (str, int)}
    return nx.relabel_nodes(graph, labels) if len(set(labels.values())) == len(graph) else graph
