"""Networks as sets of edges, for comparing."""

from fort_mesa._definitions.network_input import read_network


def read(folder, content, name="edges.txt", options=""):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_network(f"{folder / name}{options}")


def edges_of(network):
    nodes = list(map(str, network.nodes))
    pairs = ((k, other) for k in range(len(nodes)) for other in network.links.partners_of(k))
    return {frozenset((nodes[a], nodes[b])) for a, b in pairs}


def edges(value):
    """From a graph, or from "a-b b-c". Names with spaces need "," or ";" between the edges."""
    if not isinstance(value, str):
        return {frozenset(map(str, edge)) for edge in value.edges}
    mark = next((each for each in ";," if each in value), None)
    return {frozenset(edge.strip().split("-")) for edge in value.split(mark) if edge}
