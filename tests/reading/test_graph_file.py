import networkx as nx
import pytest

from fort_mesa._definitions.network import read_network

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


@pytest.mark.parametrize(
    ("system", "saved_in", "name", "read_as"),
    [("cp1251", "cp1251", "Иван", "Иван"), ("UTF-8", "cp932", "準", "\\x8f€")],
)
def test_a_legacy_code_page(tmp_path, monkeypatch, system, saved_in, name, read_as):
    monkeypatch.setattr("locale.getencoding", lambda: system)
    (tmp_path / "edges.csv").write_bytes(f"a,{name}\n".encode(saved_in))
    with pytest.warns(UserWarning, match="not Unicode"):
        assert read_network(tmp_path / "edges.csv").nodes == ("a", read_as)


def test_graphml(tmp_path):
    nx.write_graphml(SQUARE, tmp_path / "square.graphml")
    assert read_network(str(tmp_path / "square.graphml")).identity == read_network(SQUARE).identity


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.txt", "1 2\n3\n", "line 2"),
        ("a.txt", "1 2 3 4\n", "line 1"),
        ("a.txt", "1 2 heavy\n", "line 1: the weight"),
        ("a.csv", "left,right\n1,2\n2,3\n", "line 1.*source and target"),
        ("a.csv", "source,target\n1,2,3\n", "line 2.*more cells"),
        ("a.txt", "first second\nthi\0rd fourth\n", "NUL"),
        ("a.txt", "", "no edge"),
        ("a.txt", "\n".join(nx.generate_gml(SQUARE)), "neither"),
        ("a.net", "\n".join(nx.generate_pajek(SQUARE)), "neither"),
        ("a.graphml", "1 2", "not GraphML"),
    ],
)
def test_faults_name_the_file_and_line(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
        read_network(tmp_path / name)
