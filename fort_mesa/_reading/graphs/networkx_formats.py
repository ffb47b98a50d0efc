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

_WEIGHT_NAMES = ("weight", "value")  # in any case, the likeliest first. The second is GML's.

_GRAPHML_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
# The start of a tag in no namespace, or in any of GraphML's. NetLogo's ends in /xmlns/graphml.
_GRAPHML_TAG_START = re.compile(r"^(\{https?://graphml\.graphdrawing\.org[^}]*\}|(?!\{))")
_GRAPHML_PREFIXES = {"": _GRAPHML_NAMESPACE}

_GEXF_NAMESPACE = "http://www.gexf.net/1.2draft"
_GEXF_DIRECTION_ATTRIBUTES = {"graph": "defaultedgetype", "edge": "type"}  # by tag
_GEXF_STRUCTURE_TAG = re.compile(r"\}(graph|nodes?|edges?)$")  # {namespace}node
_GEXF_STRUCTURE_ATTRIBUTES = {"id", "label", "source", "target", "weight"}

GML_OPENING = re.compile(r"(?m)^\s*graph\s*\[")  # graph [
_GML_DIRECTED = re.compile(r"(?<![\w\"])directed\s+1\b")  # directed 1
_GML_GRAPH_TYPE = re.compile(r"(?<![\w\"])(directed|multigraph)\s+[01]\b")  # multigraph 0
_GML_INF_OR_NAN = re.compile(r"(?m)(?<=\s)([+-]?)(Inf|NaN)$")  # -Inf, as igraph spells it
# A line with one key and its value, such as: my-column "text", or: source Ann Lee
_GML_ENTRY = re.compile(r"""(?m)^([ \t]*)([^\s"#\[\]]+) +("[^"\n]*"|[^\s"\[\]][^"\[\]\n]*)$""")
_GML_NUMBER = r"[+-]?(\d+|\d*\.\d*([Ee][+-]?\d+)?|INF)|NAN"  # 3, -1.0E-4
# What needs no quotes after a key: "text", 3, or the 0 target 1 that follows source
_GML_VALUE = re.compile(rf'".*"|({_GML_NUMBER})(\s+\w+\s+({_GML_NUMBER}))*')
_GML_UNFIT_FOR_KEY = re.compile(r"^[^A-Za-z]|[^A-Za-z0-9_]")  # the - of my-column


def read_graphml(text: str) -> LoadedGraph:
    """Return the network in GraphML text, with its nodes named by their ids."""
    with parsing("GraphML"):
        root = ElementTree.fromstring(_without_xml_declaration(text))
        is_directed = False
        for element in root.iter():
            element.tag = _GRAPHML_TAG_START.sub(f"{{{_GRAPHML_NAMESPACE}}}", element.tag)
            is_directed |= element.attrib.pop("edgedefault", None) == "directed"
            is_directed |= element.attrib.pop("directed", None) == "true"
        _mend_graphml(root)
        try:
            graph = nx.parse_graphml(ElementTree.tostring(root))
        except (KeyError, ValueError):  # NetLogo declares the type of only the first agent's value
            for key in root.iterfind("key", _GRAPHML_PREFIXES):
                if key.attrib["attr.name"].lower() not in _WEIGHT_NAMES or key.get("for") == "node":
                    key.set("attr.type", "string")
            graph = nx.parse_graphml(ElementTree.tostring(root))
    for *_, attributes in graph.edges(data=True):  # NetworkX only notes the defaults
        attributes.update(graph.graph["edge_default"] | attributes)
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
        try:
            graph = nx.parse_gml(text, label=None)
        except nx.NetworkXError:
            graph = nx.parse_gml(_GML_ENTRY.sub(_as_strict_gml, text), label=None)
    return LoadedGraph(_named_by_label(_tidy_edges(graph, is_directed)), "GML")


def _without_xml_declaration(text: str) -> str:
    """Return XML without its declaration, whose encoding no longer applies to decoded text."""
    return _XML_DECLARATION.sub("", text).strip()


def _mend_graphml(root: ElementTree.Element) -> None:
    """Remove or complete whatever NetworkX would refuse or warn of in a GraphML tree."""
    for key in root.iterfind("key", _GRAPHML_PREFIXES):
        key.attrib.setdefault("attr.name", key.get("id", ""))
        key.attrib.setdefault("attr.type", "string")
    for parent in root.findall(".//port/..", _GRAPHML_PREFIXES):
        for port in parent.findall("port", _GRAPHML_PREFIXES):
            parent.remove(port)
    for data in root.iterfind(".//data", _GRAPHML_PREFIXES):
        if data.text and data.text.strip().lower() in ("true", "false"):
            data.text = data.text.strip()


def _as_strict_gml(entry: re.Match[str]) -> str:
    """Return a line of GML with a valid key, and with quotes around a value that is text.

    Gephi writes its own name and the nodes' ids without quotes, and columns' titles as keys.
    """
    indent, key, value = entry.groups()
    value = value.rstrip()
    if not _GML_VALUE.fullmatch(value):
        value = f'"{value}"'
    return f"{indent}{_GML_UNFIT_FOR_KEY.sub('X', key)} {value}"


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
        weight = _weight_among(attributes)
        if weight is not None:
            attributes["weight"] = weight
    if not is_directed:
        return graph
    warn_of_direction()
    merged = nx.Graph()
    merged.add_nodes_from(graph.nodes(data=True))
    # Edges of weight 0 go first, so that a link the other way overwrites them.
    merged.add_edges_from(sorted(graph.edges(data=True), key=_is_a_link))
    return merged


def _weight_among(attributes: dict[str, object]) -> object:
    """Return an edge's weight, or None. Gephi calls it Weight, and NetLogo WEIGHT."""
    by_lower_case = {name.lower(): value for name, value in attributes.items()} | attributes
    return next((by_lower_case[name] for name in _WEIGHT_NAMES if name in by_lower_case), None)


def _is_a_link(edge: tuple[object, object, dict[str, object]]) -> bool:
    _, _, attributes = edge
    return attributes.get("weight") != 0


def _named_by_label(graph: nx.Graph) -> nx.Graph:
    """Return the graph with its nodes named by their labels, if each has a label of its own.

    Otherwise they keep their ids, since two nodes that share a label must not become one.
    """
    labels = {node: label for node, label in graph.nodes(data="label") if type(label) in (str, int)}
    return nx.relabel_nodes(graph, labels) if len(set(labels.values())) == len(graph) else graph
