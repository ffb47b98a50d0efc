"""Graphs that NetworkX, pandas and SciPy write come back, as do those in looser files."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import sparse

from fort_mesa import FortModel, ensemble, sweep
from fort_mesa._definitions.network_input import read_network
from fort_mesa._reading.graphs.networkx_formats import read_graphml
from tests.graphs import edges, edges_of, read

graphs = st.builds(
    lambda n, seed: nx.connected_watts_strogatz_graph(
        n, 2 + 2 * (seed % 2) * (n > 5), 0.5, seed=seed
    ),
    st.integers(4, 12),
    st.integers(0, 99),
)
quick = settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])


def frame(graph):
    return nx.to_pandas_edgelist(graph).set_axis(["her", "him"], axis=1)


def lower_half(graph):
    table = nx.to_pandas_adjacency(graph)
    return table.where(np.tril(table) > 0)


WRITERS = {
    "a.gml": nx.write_gml,
    "a.gexf": nx.write_gexf,
    "a.graphml": nx.write_graphml,
    "a.net": nx.write_pajek,
    "a.edges.gz": nx.write_edgelist,
    "gml.txt": nx.write_gml,
    "indexed.csv": lambda graph, path: frame(graph).to_csv(path),
    "indexed.tsv": lambda graph, path: frame(graph).to_csv(path, sep="\t"),
    "a.xlsx": lambda graph, path: nx.to_pandas_edgelist(graph).to_excel(path),
    "matrix.csv": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    "matrix.tsv": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path, sep="\t"),
    "matrix.xlsx": lambda graph, path: nx.to_pandas_adjacency(graph).to_excel(path),
    "top.csv": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path, index=False),
    "left.csv": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path, header=False),
    "half.tsv": lambda graph, path: lower_half(graph).to_csv(path, sep="\t"),
    "half_top.tsv": lambda graph, path: lower_half(graph).to_csv(path, sep="\t", index=False),
    "half_top.csv": lambda graph, path: lower_half(graph).to_csv(path, index=False),
    "blanks.csv": lambda graph, path: nx.to_pandas_adjacency(graph, nonedge=np.nan).to_csv(path),
}


@pytest.mark.parametrize("name", WRITERS)
@quick
@given(graph=graphs, label=st.sampled_from(["{}", "1{}", "p{}"]))
def test_what_the_libraries_write(tmp_path, name, graph, label):
    graph = nx.relabel_nodes(graph, label.format)
    WRITERS[name](graph, tmp_path / name)
    assert edges_of(read_network(tmp_path / name)) == edges(graph)


@quick
@given(graph=graphs)
def test_matrices_without_names(tmp_path, graph):
    dense = nx.to_numpy_array(graph)
    np.savetxt(tmp_path / "a.txt", dense)
    np.savetxt(tmp_path / "half.csv", np.triu(dense), "%d", ",")
    scipy_io.mmwrite(tmp_path / "dense.mtx", dense)
    scipy_io.mmwrite(tmp_path / "sparse.mtx", sparse.coo_array(dense))
    values = [dense, dense > 0, dense.tolist(), sparse.csr_array(dense), sparse.lil_matrix(dense)]
    for each in [*tmp_path.iterdir(), *values, pd.DataFrame(dense)]:
        assert read_network(each).identity == read_network(graph).identity


@quick
@given(graph=graphs)
def test_edges_in_python_keep_their_labels(graph):
    listed = list(graph.edges)
    weighted = [(*edge, 1) for edge in listed] + [(*next(nx.non_edges(graph)), 0)]
    table = pd.DataFrame(weighted, columns=["from", "to", "weight"])
    for each in (listed, graph.edges, set(listed), iter(listed), weighted, table, frame(graph)):
        network = read_network(each)
        assert (edges_of(network), set(network.nodes)) == (edges(graph), set(graph))
    repeated = nx.MultiGraph([*listed, listed[0]]).edges
    with pytest.warns(UserWarning, match="multigraph's key"):
        assert edges_of(read_network(list(repeated))) == edges(graph)
    both_ways = [*listed, *(edge[::-1] for edge in listed)]
    timed = [(20 * k, *edge) for k, edge in enumerate(both_ways, 99)]
    counts = pd.crosstab(*np.array(both_ways).T, margins=True)
    others = [
        repeated,
        timed,
        counts,
        [["from", "to"], *listed],
        table.set_index("from"),
    ]
    for each in (*others, np.array(listed), list(map(list, listed)), pd.DataFrame(listed)):
        assert edges_of(read_network(each)) == edges(graph)


GML = """Creator "someone"
graph [ directed 0 node [ id 5 label "Zoë" ] node [ id 6 label "Zoë" ] node [ id 7 ]
edge [ source 5 target 6 ] edge [ source 6 target 7 ] edge [ source 5 target 7 value 0 ] ]"""
GEXF = """<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph mode="dynamic"><nodes>
<node id="5"><attvalues><attvalue for="unknown" value="1"/></attvalues></node><node id="6"/>
<node id="7"/></nodes><edges><edge source="5" target="6"/><edge source="6" target="7" {}/>
<edge source="5" target="7" weight="0"/></edges></graph></gexf>"""
LOOSE = {
    "GML, equal labels": (GML, "5-6 6-7"),
    "GEXF of another version": (GEXF.format(""), "5-6 6-7"),
    "Pajek, no labels": (
        "*Network x\n*Vertices 3\n% note\n*Arcs\n*Edges\n1 2\n2 3 1 c Red",
        "1-2 2-3",
    ),
    "Pajek, equal labels": ('*vertices 3\n1 "a"\n2 "a"\n3 "b"\n*edgeslist\n2 1 3', "1-2 2-3"),
    "Pajek matrix": ("*Vertices 3 1\n1 a\n2 b\n3 c\n*Matrix\n1 1\n", "a-b a-c"),
    "Pajek project": ("*Vertices 2\n*Edges\n1 2\n*Partition p\n*Vertices 2\n7\n9\n", "1-2"),
    "Matrix Market, one %": (
        "%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n3 1",
        "1-3",
    ),
    "R's column names": ('"","X1","a.b"\n"1",0,1\n"a b",1,0\n', "1-a b;"),
    "R's default names": ('"","V1","V2","V3"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0\n', "1-2 2-3"),
    "columns in another order": (",c,a,b\na,0,0,1\nb,1,1,0\nc,0,0,1\n", "a-b b-c"),
    "names in capitals on top": (",ANN,BOB\nann,0,1\nbob,1,0\n", "ann-bob"),
    "igraph's GML": (
        "graph [\nnode [ id 1 x NaN\n] node [ id 2 x -Inf\n] edge [ source 1 target 2 ] ]",
        "1-2",
    ),
    "two kinds": ("bee,p,q\na,1,0\nb,1,1\n", "a-p b-p b-q"),
    "three by three": ("0 1 1\n1 0 0\n1 0 0\n", "0-1 0-2"),
}


@pytest.mark.parametrize(("text", "expected"), LOOSE.values(), ids=LOOSE)
def test_looser_files(tmp_path, text, expected):
    assert edges_of(read(tmp_path, text)) == edges(expected)


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_gexf, nx.write_graphml, nx.write_pajek])
def test_direction_and_repeats_are_ignored_with_a_warning(tmp_path, write):
    write(nx.DiGraph(["ab", "ba", "cb"]), tmp_path / "directed")
    with pytest.warns(UserWarning, match="directed"):
        assert edges_of(read_network(tmp_path / "directed")) == edges("a-b b-c")
    for text in (GEXF.format('type="directed"'), "0 1 0\n0 0 1\n1 0 0"):
        with pytest.warns(UserWarning, match="directed"):
            read(tmp_path, text)
    with pytest.warns(UserWarning, match="repeated edges"):
        assert read(tmp_path, GML.replace("5 target 7 value 0", "6 target 5")).size == 3


def test_a_mat_file_is_pajeks_if_it_is_text(tmp_path):
    text = "*Vertices 3\n*Matrix\n0 1 1\n1 0 0\n1 0 0\n"
    assert edges_of(read(tmp_path, text, "a.mat")) == edges("1-2 1-3")
    scipy_io.savemat(tmp_path / "a.mat", {"links": np.eye(3)})
    with pytest.raises(ValueError, match="another program's"):
        read_network(tmp_path / "a.mat")


@pytest.mark.parametrize("top", ["", "source\tinteraction\ttarget\n"])
def test_sif_has_the_kind_of_link_in_the_middle(tmp_path, top):
    assert edges_of(read(tmp_path, top + "5\tpd\t6\n7\tpd\t8\n", "a.sif")) == edges("5-6 7-8")


def test_a_sheet_of_nodes_is_refused(tmp_path):
    nodes = pd.DataFrame({"Vertex": list("pqr"), "age": [31, 31, 40]})
    nodes.to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.raises(ValueError, match="look like nodes"):
        read_network(tmp_path / "a.xlsx")


def archive(kind, **members):
    packed = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(packed, "w") as file:
            for name, data in members.items():
                file.writestr(name, data)
        return packed.getvalue()
    with tarfile.open(fileobj=packed, mode="w:bz2") as file:
        for name, data in members.items():
            (info := tarfile.TarInfo(name)).size = len(data)
            file.addfile(info, io.BytesIO(data))
    return packed.getvalue()


def test_compressed_files(tmp_path):
    data = b"1 2\n2 3\n"
    packed = [each.compress(data) for each in (gzip, bz2, lzma)]
    packed += [archive(kind, **{"x/out.x": data, "x/README": b"a"}) for kind in ("zip", "tar")]
    for each in [*packed, data]:
        assert edges_of(read(tmp_path, each, "edges.gz")) == edges("1-2 2-3")
    for each in packed:
        with pytest.raises(ValueError, match=r"unpacked|damaged"):
            read(tmp_path, each[:-9])
    with pytest.raises(ValueError, match="Unpack it"):
        read(tmp_path, archive("zip", a=data, b=data))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", "announces 2"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 4\n", "not Matrix Market"),
        (",a,b,c\na,0,1,0\nb,1,0,yes?\nc,0,1,0\n", "'yes\\?' is no number"),
        ('from,to\n"a\nb",c\n"d,e\n', "line 4: a quote is not closed"),
        ('a,b\n",c\n",d\n', "quote is not closed"),
        ("### a\n1,2\n#WERT!,3\n", "error #WERT!"),
        ("target,weight\na,1\nb,2\n", "no two columns"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: node 3"),
        ("*Vertices 2\n*Edges\n1 2\n*Vertices 2\n", "second network"),
        ("*Vertices 99999999999\n", "limit"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "not GML"),
    ],
)
def test_faulty_files(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ((0, 1), "in a list"),
        ([("a", "b", 2, 3)], "at most a weight"),
        ([(0, None)], "lacks a node"),
        (np.array([[1, 2, 0], [2, 1, 3], [0, 3, 1]]), "edges or a matrix"),
        (np.array([[1, 5, 6], [3, 6, 7], [4, 7, 5]]), "which columns"),
        (sparse.csr_array([[0, np.nan], [1, 0]]), "NaN"),
    ],
)
def test_faulty_values(value, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        FortModel(network=value)


def test_weight_0_is_no_edge_in_a_graph_either_and_the_graph_is_left_alone():
    graph = nx.MultiGraph([(0, 1, {"weight": 0}), (1, 2, {"weight": 0}), (1, 2, {"weight": 1})])
    assert edges_of(read_network(graph)) == edges("1-2")
    assert graph.size() == 3


def test_a_sweep_takes_each_form_as_one_network():
    ring = nx.cycle_graph(6)
    listed = [(k, (k + 1) % 6) for k in range(6)]
    forms = [ring, listed, nx.to_numpy_array(ring), nx.to_pandas_adjacency(ring)]
    tables = [sweep({"network": each}, steps=4, runs=2, rng=1) for each in forms]
    assert all(table.equals(tables[0]) for table in tables)
    assert len(sweep({"network": [listed, [(0, 1)]]}, steps=4, runs=2)) == 4


def test_a_dense_regular_graph_is_drawn():
    links = read_network("random-regular:degree=96").neighbours(100, np.random.default_rng(1))
    assert all(len(set(links.partners_of(k)) - {k}) == 96 for k in range(100))
    assert all(k in links.partners_of(other) for k in range(100) for other in links.partners_of(k))


@pytest.mark.parametrize("players", [{}, {"agent_class": "fermi"}])
def test_a_large_complete_network_is_the_well_mixed_model(players):
    size = {"n_agents": 10_000, "rng": 1} | players
    mixed, complete = (ensemble(steps=3, runs=1, network=n, **size) for n in (None, "complete"))
    assert (mixed.cooperation == complete.cooperation).all()
    (model := FortModel(network="complete", **size)).step()
    assert model.cooperation == mixed.cooperation[0, 1]


def test_the_command_line_says_what_it_read(cli, tmp_path):
    (tmp_path / "met.txt").write_text("# t i j\n0 1 2\n1 2 3\n2 1 2\n")
    for command in ("run --steps 2 --json", "sweep --steps 2 --beta 1,2"):
        said = cli(f"{command} --network met.txt").err
        assert said.count("met.txt: 3 players and 2 links, from the columns 'i' and 'j'") == 1


NETLOGO = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns/graphml">
<key id="COLOR" for="node" attr.name="COLOR" attr.type="double"/>
<key id="COLOR" for="edge" attr.name="COLOR" attr.type="double"/>
<key id="FUR" for="node" attr.name="FUR"/>
<key id="WEIGHT" for="edge" attr.name="WEIGHT" attr.type="double"><default>0</default></key>
<graph edgedefault="undirected">
<node id="turtle 0"><data key="COLOR">15</data><data key="FUR">grey</data></node>
<node id="turtle 1"><data key="COLOR">{}</data><port name="north"/></node><node id="turtle 2"/>
<edge source="turtle 0" target="turtle 1"><data key="WEIGHT">2.5</data></edge>
<edge source="turtle 1" target="turtle 2"><data key="WEIGHT">1</data></edge>
<edge source="turtle 0" target="turtle 2"/>
</graph></graphml>"""


@pytest.mark.parametrize("colour", ["25", "[255 0 0]"])
def test_netlogos_graphml(colour):
    graph, _ = read_graphml(NETLOGO.format(colour))
    assert list(graph.edges(data="weight")) == [
        ("turtle 0", "turtle 1", 2.5),
        ("turtle 0", "turtle 2", 0),
        ("turtle 1", "turtle 2", 1),
    ]


@pytest.mark.parametrize("creator", ["Gephi", '"Gephi"'])
def test_gephis_gml(tmp_path, creator):
    lines = ["graph", "[", f"Creator {creator}", "directed 0"]
    for name in ("Ann Lee", "3f-a", "7"):
        lines += ["node", "[", f"id {name}", "graphics", "[", "x -1.0E-4", "]", 'âge(y) "3"', "]"]
    for source, target, weight in [("Ann Lee", "3f-a", 1), ("3f-a", 7, 1), (7, "Ann Lee", 0)]:
        lines += ["edge", "[", f"source {source}", f"target {target}", f"value {weight}.0", "]"]
    network = read(tmp_path, "\n  ".join([*lines, "]"]))
    assert edges_of(network) == {frozenset(("Ann Lee", "3f-a")), frozenset(("3f-a", "7"))}


def test_pajeks_direction_is_judged_by_all_its_sections(tmp_path):
    matrix = "*Matrix\n0 1 0\n1 0 0\n0 0 0\n"
    undirected = f"*Vertices 3\n{matrix}*Edges\n1:\n1: 2 3\n"
    assert edges_of(read(tmp_path, undirected)) == edges("1-2 2-3")
    with pytest.warns(UserWarning, match="directed"):
        read(tmp_path, f"*Vertices 3\n*Arcs\n2 3\n3 2\n{matrix}")


@pytest.mark.parametrize("heading", [int, str])
def test_a_frames_rows_and_columns_are_matched_by_label(heading):
    graph = nx.path_graph([1, 2, 3, 4, 5])
    table = nx.to_pandas_adjacency(graph).loc[[2, 5, 1, 4, 3]].rename(columns=heading)
    assert edges_of(read_network(table)) == edges(graph)
    from_zero = nx.to_pandas_adjacency(nx.path_graph(5)).rename(columns=heading)
    assert list(read_network(from_zero).nodes) == [0, 1, 2, 3, 4]


def test_an_option_takes_the_column_that_is_spelt_as_given(tmp_path):
    text = "a,b,tie_1,Tie1\nx,y,0,1\ny,z,1,0\n"
    options = ":source=a,target=b,weight="
    assert edges_of(read(tmp_path, text, options=options + "Tie1")) == edges("x-y")
    with pytest.raises(ValueError, match="Give its number, 3 or 4"):
        read(tmp_path, text, options=options + "tie1")


def test_a_first_column_can_be_reported_as_the_weight(tmp_path):
    with pytest.warns(UserWarning, match="the players are the columns 'cat' and 'dog'"):
        read(tmp_path, "n,cat,dog\n5,a,b\n9,b,c\n7,c,a\n")
