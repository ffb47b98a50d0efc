import re
import shlex
import warnings

import networkx as nx
import pytest

from fort_mesa._definitions.network_input import read_network
from tests.graphs import edges, edges_of, read

SQUARE = nx.cycle_graph(["1", "2", "3", "4"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3\n3 4\n4 1",
        "# a square\r\n1\t2\r\n2\t1\r\n\r\n2\t3\r\n3\t4\r\n4\t1\r\n",
        'My square;;\n;;\nSource;Target;Weight\n"1";2;0,5\n2; 3;0,5\n3;4;0,5\n4;1;0,5\n',
        "from,to\n1,2\n2,3\n3,4\n4,1\n",
        "weight,target,source\n1,2,1\n,3,2\n1,4,3\n1,1,4\n",
        ",source,target\n0,1,2\n1,2,3\n2,3,4\n3,4,1\n",
        "\n".join(nx.generate_edgelist(nx.path_graph("1234"))) + "\n4 1 {}",
    ],
)
def test_edge_lists_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "edges.txt").write_bytes(text.encode(encoding))
    assert read_network(tmp_path / "edges.txt").identity == read_network(SQUARE).identity


@pytest.mark.parametrize(
    ("text", "warning", "nodes"),
    [
        ("Id,Source,Target,Type\n7,a,b,x\n8,b,c,x\n", "'Id', 'Type'.* are ignored", "abc"),
        ("x,y\na,b\nb,c\n", "line 1.*may be a header", "xyabc"),
    ],
)
def test_what_may_be_misread_gets_a_warning(tmp_path, text, warning, nodes):
    (tmp_path / "edges.csv").write_text(text)
    with pytest.warns(UserWarning, match=warning):
        assert read_network(tmp_path / "edges.csv").nodes == tuple(nodes)


def test_one_legacy_byte_leaves_the_utf_8_around_it(tmp_path):
    with pytest.warns(UserWarning, match="not Unicode"):
        assert read(tmp_path, "Иван,Zo".encode() + b"\xeb").nodes == ("Иван", "Zoë")


@pytest.mark.parametrize(
    ("system", "saved_in", "name", "read_as"),
    [("cp1251", "cp1251", "Иван", "Иван"), ("UTF-8", "cp932", "準", "\\x8f€")],
)
def test_a_legacy_code_page(tmp_path, monkeypatch, system, saved_in, name, read_as):
    monkeypatch.setattr("locale.getencoding", lambda: system)
    (tmp_path / "edges.csv").write_bytes(f"a,{name}\n".encode(saved_in))
    with pytest.warns(UserWarning, match="not Unicode"):
        assert read_network(tmp_path / "edges.csv").nodes == ("a", read_as)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.txt", "1 2\n3\n", "line 2"),
        ("a.txt", "1 2\n2 3\n3 4 5 6\n", "line 3"),
        ("a.txt", "1 2 heavy\n", "line 1: the weight"),
        ("a.csv", "a,b\nsource,target\nb,c\nc,a\n", "line 2.*to the top"),
        ("a.csv", "source,target\na,#REF!\n", "error #REF!"),
        ("a.csv", "source,target\na,b\n,c\n", "line 3"),
        ("a.csv", "source,target\n1,2,3\n", "line 2.*more cells"),
        ("a.txt", "first second\nthi\0rd fourth\n", "NUL"),
        ("a.txt", "", "no edge"),
        ("a.txt", "(1, 2)\n(2, 3)\n", "has a mark"),
        ("a.txt", "1: 2\n2: 3\n", "has a mark"),
        ("a.txt", "1 1\n2 {}\n", "adjacency list"),
        ("a.csv", "Id,Label\n1,a\n2,b\n", "no two columns"),
        ("a.txt", "1 2 3 4\n2 1\n3 1\n4 1\n", "adjacency list"),
        ("a.txt", "a b c\nb c\nc\n", "adjacency list"),
        ("a.txt", "1 2 4\n2 1 3\n3 2 4\n4 1 3\n", "adjacency list"),
        ("a.txt", "1 2 3 4\n2 5\n3 6\n4 7\n", "not like an edge.$"),
        ("a.txt", "a b c d\nb e\nc f g\ne h\nf i\n", "not like an edge.$"),
        ("a.txt", "4 players in one row\na b\nb c\nc d\n4 a\n", "skip=1"),
        ("a.txt", '1\n1 x\n3 b 0\n" " # 1\n', "not like an edge"),
        ("a.csv", "id,age\n1,30\n2,30\n3,41\n", "look like nodes"),
        ("a.csv", "node,x,y\np,5,5\nq,6,5\nr,7,8\n", "look like nodes"),
        ("a.csv", "name,sex\nann,f\nbob,m\ncy,m\n", "look like nodes"),
        ("a.csv", "town,lat,lon\np,1.5,2\nq,3.5,4\n", "look like nodes"),
        ("a.csv", ",a,b\n,a,b", "not clear"),
        ("a.txt", "graph G {\na -- b\n}", "neither"),
        ("a.txt", "dl n=3\nformat=edgelist1\ndata:\n1 2", "neither"),
        ("a.txt", '{"nodes": [1, 2]}', "neither"),
        ("a.graphml", "1 2", "not GraphML"),
    ],
)
def test_faults_name_the_file_and_line(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
        read_network(tmp_path / name)


PATH = "11-12 12-13 13-14"
NAMED = "ann-bob bob-cy cy-di"
PLAIN = {
    "times in a comment": ("# t i j\n0 11 12\n1 12 13\n1 13 14\n", PATH),
    "a sensor's ticks": ("140 11 12\n160 11 12\n160 12 13\n220 13 14\n", PATH),
    "Unix times": ("1600000001,11,12\n1600000003,12,13\n1600000002,13,14\n", PATH),
    "SNAP": ("# Undirected\n# FromNodeId\tToNodeId\n11\t12\n12\t13\n13\t14\n", PATH),
    "KONECT with times": ("% sym positive\n% 3 4 4\n11 12\t1 99\n12 13\t1 0\n13 14\t1 7\n", PATH),
    "KONECT's two sides": (
        "% bip\n1 1\n1 2\n2 2",
        "left 1-right 1, left 1-right 2, left 2-right 2",
    ),
    "R's row numbers": ('"","V1","V2"\n"1",11,12\n"2",12,13\n"3",13,14\n', PATH),
    "R's row names": ('"V1" "V2"\n"1" "ann" "bob"\n"2" "bob" "cy"\n"3" "cy" "di"\n', NAMED),
    "R's row names, any header": ('"a" "b"\n"1" 11 12\n"2" 12 13\n"3" 13 14\n', PATH),
    "# over row numbers": ("#,left,right\n1,11,12\n2,12,13\n3,13,14\n", PATH),
    "pandas' names": ("0,1\nann,bob\nbob,cy\ncy,di\n", NAMED),
    "pandas' names and index": (",0,1\n0,11,12\n1,12,13\n2,13,14\n", PATH),
    "the same with tabs": ("\t0\t1\n0\t11\t12\n1\t12\t13\n2\t13\t14\n", PATH),
    "any header over numbers": ("My study\nleft,right\n11,12\n12,13\n13,14\n", PATH),
    "words for players": ("Person 1;Person 2\nann;bob\nbob;cy\ncy;di\n", NAMED),
    "a melted matrix": ("Var1,Var2,Freq\n1,1,0\n2,1,1\n3,1,0\n3,2,1\n", "1-2 2-3"),
    "0 one way only": ("from,to,weight\na,b,1\nb,a,0\nb,c,0\nc,b,1\n", "a-b b-c"),
    "floats": ("11,12.0\n12,1.3e+01\n13,14\n", PATH),
    "names with points": ("1.1 1.10\n1.10 1.2\n1.2 1.1", "1.1-1.10 1.10-1.2 1.1-1.2"),
    "comments after rows": ("from,to\nann,bob # old, close\nbob,cy\ncy,di\n", NAMED),
    "a name with #": ("a,Room #5\nb,Room #6\na,b\n", "a-Room #5, b-Room #6, a-b"),
    "hashtags": ("from to\nann #x\n#x #y\n# a note\n", "ann-#x #x-#y"),
    "decimal commas between spaces": ("11 12 0,5\n12 13 0,5\n13 14 0,5\n", PATH),
    "arrows": ("11 -> 12\n12 -> 13\n13 -> 14\n", PATH),
    "truth values": ("Var1,Var2,value\na,b,TRUE\na,c,FALSE\nb,c,TRUE\n", "a-b b-c"),
    "R's filtered rows": ('"from" "to"\n"7" "ann" "bob"\n"2" "bob" "cy"\n"4" "cy" "di"', NAMED),
    "KONECT without weights": ("% sym unweighted\n11 12 0\n12 13 1\n13 14 2\n", PATH),
    "joined files": ("from,to\nann,bob\nfrom,to\nbob,cy\ncy,di\n", NAMED),
    "nodes called like columns": ("v1 v2\nv2 v3\nv3 v4\n", "v1-v2 v2-v3 v3-v4"),
    "nodes called node1 and node2": ("node1 node2\nnode2 node3", "node1-node2 node2-node3"),
    "the same further down": ("node0 node3\nnode1 node2", "node0-node3 node1-node2"),
    "weights that are nodes too": ("0 1 2\n0 3 2\n1 3 2\n2 3 2.0\n", "0-1 0-3 1-3 2-3"),
    "nodes called i and j": ("i j\nj k\nk i\n", "i-j j-k i-k"),
    "a source and a target": (
        "source a\na target\nsource target",
        "source-a a-target source-target",
    ),
    "line breaks in quotes": ('from,to\n"a\nb",c\nc,"d\n\n"\nd,e\n', "a b-c, c-d, d-e"),
    "a quote in a comment": ('# a,"b\nann,bob\nbob,cy\n# c"\ncy,di\n', NAMED),
    "separate pairs": ("1 2\n3 4\n", "1-2 3-4"),
    "a star under known names": ("source,target\na,1\nb,1\n", "a-1 b-1"),
    "pairs of players": ("name,friend\na,b\nc,d\n", "a-b c-d"),
    "pairs under other words": ("wife,husband\n1,2\n3,4\n", "1-2 3-4"),
    "a chain under a node's heading": ("id,boss\n1,2\n2,3\n", "1-2 2-3"),
    "commas in quotes": ('"Lee, A" "Wu, B"\n"Wu, B" x\n', "Lee, A-Wu, B;Wu, B-x"),
}


@pytest.mark.parametrize(("text", "expected"), PLAIN.values(), ids=PLAIN)
def test_layouts_that_leave_no_doubt(tmp_path, text, expected):
    assert edges_of(read(tmp_path, text)) == edges(expected)


WARNED = {
    "small weights": ("0 1 2\n2 3 1\n4 5 2\n", "3 is read as a weight", "0-1 2-3 4-5"),
    "a hub with a name": ("1 hub 2\n3 hub 4\n", "3 is read as a weight", "1-hub 3-hub"),
    "roles": ("20 1 2 x y\n40 2 3 y x\n60 3 4 x y\n", "columns 2 and 3", "1-2 2-3 3-4"),
    "own names": ("pen,ink,w\np,i,1\np,j,1\n", "'pen' and 'ink'", "p-i p-j"),
    "more numbers": ("a,b,c,d\n2,1,9,0\n3,2,8,1\n", "'c', 'd'.* ignored", "1-2 2-3"),
    "numbered rows": ("no,a,b\n1,11,12\n2,12,13\n3,13,14\n", "'a' and 'b'", PATH),
    "case": ("from,to\nann,Ann\n", "differ only in case", "ann-Ann"),
    "zeros": ("from,to\n7,007\n", "leading zeros", "7-007"),
    "nobody": ("from,to\nann,NA\n", "NA is read as a player", "ann-NA"),
    "measurements": ("0.1234 0.5678\n", "measurements", "0.1234-0.5678"),
    "a total": ("from,to\na,b\nb,c\nTotal,2\n", "If it sums up", "a-b b-c Total-2"),
    "an empty total": ("from,to,weight\na,b,1\nTotal,,1\n", "is left out", "a-b"),
    "a matrix's totals": (",a,b,Sum\na,0,1,1\nb,1,0,1\nSum,1,1,2\n", "is left out", "a-b"),
    "a matrix's misspelling": (",a,b,d\na,0,1,0\nb,1,0,0\nc,0,0,0\n", r"rows \['c'\]", "a-b"),
    "a comment or a name": ("from,to\na,b # c\n", "as one name", "a-b # c;"),
    "commented rows": ("from,to\na,b\n#c,d\n", r"lines \[3\] start with #", "a-b"),
    "SNAP": ("# Directed graph\n1 2\n2 3\n", "directed", "1-2 2-3"),
    "KONECT": ("% asym unweighted\n1 2\n2 3\n", "directed", "1-2 2-3"),
    "Gephi": ("Source,Target,Type\n1,2,Directed\n", "directed", "1-2"),
}


@pytest.mark.parametrize(("text", "warning", "expected"), WARNED.values(), ids=WARNED)
def test_layouts_that_are_read_with_a_warning(tmp_path, text, warning, expected):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        assert edges_of(read(tmp_path, text)) == edges(expected)
    assert any(re.search(warning, str(each.message)) for each in caught)


# The graph that each piece of advice must give, in the order in which they come.
DOUBTFUL = {
    "times or weights": ("1 5 6\n3 6 7\n4 7 5\n", ["5-6 6-7 5-7", "1-5 3-6 4-7"]),
    "row numbers or nodes": ("1,7,8\n2,8,9\n3,9,7\n", ["7-8 8-9 7-9", "1-7 2-8 3-9"]),
    "too large for weights": (
        "1 15 16\n3 16 17\n4 17 15\n",
        ["15-16 16-17 15-17", "1-15 3-16 4-17"],
    ),
    "three words": ("a x b\nc y d\n", ["a-b c-d", "a-x c-y", "x-b y-d"]),
    "a kind of link between pairs": ("1 pp 2\n3 pp 4\n", ["1-2 3-4", "1-pp 3-pp"]),
    "nodes or a star": ("id,boss\n1,9\n2,9\n", ["1-9 2-9"]),
    "counts": (
        "4 5\n6 7\n7 8\n8 9\n9 6\n6 8\n",
        ["6-7 7-8 8-9 6-9 6-8", "4-5 6-7 7-8 8-9 6-9 6-8"],
    ),
    "counts that are nodes": ("4 3\n1 2\n2 3\n2 4\n", ["1-2 2-3 2-4", "3-4 1-2 2-3 2-4"]),
    "one count": ("4\n11 12\n12 13\n13 14\n", [PATH]),
    "half a header": ("hub 11\n11 12\n12 13\n", ["11-12 12-13", "hub-11 11-12 12-13"]),
    "a pair apart": ("x,y\na,b\nb,c\n", ["a-b b-c", "x-y a-b b-c"]),
    "pandas over numbers": ("0,1\n11,12\n12,13\n", ["11-12 12-13", "0-1 11-12 12-13"]),
    "a kind of link between": ("a pp b\nb pd c\nc pp a\n", ["a-b b-c a-c", "a-pp b-pd c-pp"]),
    "the same between numbers": ("1 pp 2\n2 pp 3\n", ["1-2 2-3", "1-pp 2-pp"]),
    "a column between": ("name,class,friend\na,x,b\nb,y,c\n", ["a-b b-c", "a-x b-y"]),
    "ids and names": ("s,sn,f,fn\n1,a,2,b\n2,b,3,c\n", ["1-2 2-3", "1-a 2-b"]),
    "waves": ("wave,who,whom\n1,1,2\n1,2,3\n1,3,4\n2,4,2\n", ["1-2 2-3 3-4 2-4", "1-2 1-3 2-4"]),
    "a table of counts by id": (
        "a,2,3,5\n1,1,1,0\n2,0,1,0\n3,0,0,1\n",
        ["1-2 1-3 2-3 3-5", "left 1-right 2, left 1-right 3, left 2-right 3, left 3-right 5"],
    ),
    "two kinds, both from 1": ("user,film\n1,1\n2,1\n", ["left 1-right 1, left 2-right 1"]),
    "a stacked matrix": (",,0\na,b,1\na,c,0\nb,c,1\n", ["a-b a-c b-c"]),
    "words after": ("1 2 friend\n2 3 foe\n", ["1-2 2-3"]),
    "weights or times of 0": ("1 2 0\n2 3 5\n3 1 5\n", ["1-2 2-3 1-3"]),
    "every pair": (
        "from,to,likes\na,b,1\na,c,0\nb,c,0\n",
        ["a-b", "a-b a-c b-c"],
    ),
    "counts of visits": (
        "plant,p,q,r\na,3,0,0\nb,0,2,7\n",
        ["a-3 b-0", "a-p b-q b-r"],
    ),
    "rows or the same players": (
        "0 1 1 1\n0 0 0 0\n1 0 0 0\n0 0 0 0\n",
        ["left 0-right 1, left 0-right 2, left 0-right 3, left 2-right 0"],
    ),
}


@pytest.mark.parametrize(("text", "graphs"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_each_piece_of_advice_gives_the_graph_that_it_promises(tmp_path, text, graphs):
    (path := tmp_path / "my edges.txt").write_text(text)
    with pytest.raises((ValueError, UserWarning), match="write") as doubt:
        read_network(path)
    advice = [shlex.split(each)[0] for each in re.findall(r"write (.+)", str(doubt.value))]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(weights|loops) are ignored")
        assert [edges_of(read_network(each)) for each in advice] == list(map(edges, graphs))


@pytest.mark.filterwarnings("ignore:.*weights are ignored")
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 2 3\n2 3 4\n3 4 1\n4 1 2\n", "1-2 2-3 3-4 1-4"),
        ("1 2 3\n2 3 1\n3 1 2\n", "1-2 2-3 1-3"),
        ("1 2\n1 3 4\n2 3\n", "1-2 1-3 2-3"),
        ("a hub 2\nb hub 3\n", "a-hub b-hub"),
        ("0\n1 0\n2 1 0\n3 2 1 0\n", "0-1 0-2 0-3 1-2 1-3 2-3"),
    ],
)
def test_small_weights_are_not_taken_for_neighbours(tmp_path, text, expected):
    assert edges_of(read(tmp_path, text)) == edges(expected)


def test_options_by_name_and_their_faults(tmp_path):
    text = "made in 2020\nwhen,her,him,met\n5,a,b,1\n6,b,c,0\n7,c,d,1\n"
    network = read(tmp_path, text, options=":source=her,target=him,weight=met")
    assert edges_of(network) == edges("a-b c-d")
    assert read_network(str(network)) == network
    for options, cause in {
        ":source=2": "together",
        ":source=2,target=2,skip=1": "same column",
        ":source=2,target=9,skip=1": "no column is '9'",
        ":sorce=2": "Did you mean 'source'",
        ":matrix=yes": "not a matrix",
    }.items():
        with pytest.raises(ValueError, match=cause):
            read(tmp_path, text, options=options)


def test_a_node_whose_links_all_weigh_nothing_stays_and_the_order_is_the_files(tmp_path):
    assert read(tmp_path, "source,target,weight\nz,y,0\nb,a,1\n").nodes == tuple("zyba")
