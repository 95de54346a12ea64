import numpy as np
import pytest

import egoembed as ee
from egoembed._io import files

EDGES = "source,target,weight\na,b,1\nb,c,2\n"


def described(graphs):
    return [(graph.name, graph.metadata.get("label")) for graph in graphs]


def test_folder_with_strays(write, tmp_path):
    for name in ("g10.csv", "G2.txt", "g1.csv", "g1.tsv"):
        write(EDGES, name)
    strays = {
        "README.md": "a b\n",
        ".hidden.csv": EDGES,
        "plot.png": "x",
        "labels.csv": "file,class,age\ng10.csv,x,1\nG2,x,2\ng1.csv,y,3\ng1.tsv,y,4\n",
        "nodes.csv": "Id,Label\na,A\nb,B\n",
        "todo.txt": "Remember to check the second wave.\nThanks!\nA\n",
    }
    for name, content in strays.items():
        write(content, name)
    with pytest.warns(ee.EgoEmbedWarning, match="todo.txt"):
        graphs = ee.read_graphs(tmp_path, labels=tmp_path / "labels.csv", n_jobs=2)
    assert described(graphs) == [("g1.csv", "y"), ("g1.tsv", "y"), ("G2", "x"), ("g10", "x")]
    with pytest.warns(ee.EgoEmbedWarning, match="skipped .*todo.txt") as caught:
        assert len(ee.read_graphs(tmp_path)) == 4
    assert len(caught) == 1  # the others surely hold no graph


def test_a_broken_graph_in_a_folder_is_an_error(write, tmp_path):
    write(EDGES, "a.csv")
    write(EDGES + "c,d,x\n", "b.csv")
    with pytest.raises(ee.EgoEmbedError, match="b.csv: line 4"):
        ee.read_graphs(tmp_path, n_jobs=2)


def everything(graph):
    arrays = graph.weights.toarray().tolist(), graph.loops.tolist()
    return graph.name, graph.nodes, graph.is_directed(), graph.metadata, arrays


@pytest.mark.filterwarnings("ignore::egoembed.EgoEmbedWarning")
@pytest.mark.parametrize("options", [{}, {"directed": False}, {"weight": None}, {"count": True}])
@pytest.mark.parametrize(
    "header, row",
    [
        ("source,target,weight\n", "{},{},{}\n"),
        ("From\tTo\r\n", "n{}\tn{}\r\n"),
        ("", "n{} n{} {}\n"),
        ("", "{} {}\n"),
        ("", "{},{},-{}\n"),
    ],
)
def test_like_files_read_together_as_each_does_alone(write, monkeypatch, header, row, options):
    rng = np.random.default_rng(0)
    for i in range(24):
        ends = rng.integers(0, 9, (rng.integers(5, 14), 2))
        ends = np.unique(np.sort(ends), axis=0) if i % 2 or not header else ends
        rows = [row.format(u, v, 1 + k / 8) for k, (u, v) in enumerate(ends)]
        odd = {7: "# a remark\n", 15: row.format("007", 3, 2)}.get(i, "")
        folder = write("".join([header, *rows, odd]), f"{'ab'[i // 12]}/g{i}.csv").parents[1]
    together = list(map(everything, ee.read_graphs(folder, **options)))
    paths = files.find_files(folder, files.ReadOptions.of(**options)).files
    assert len(list(files.read_files(paths))) < 16
    monkeypatch.setattr(files, "_SMALL_FILE", 0)
    assert list(map(everything, ee.read_graphs(folder, **options))) == together


def test_among_like_files_a_fault_names_its_own(write, tmp_path):
    rows = "".join(f"n{i},n{i + 1},{i}.5\n" for i in range(6))
    write(rows + "n0,n1,2.5\n", "a.csv")
    write(rows + "N1,n3,1\n", "b.csv")
    with pytest.warns(ee.EgoEmbedWarning, match="b.csv: 'n1' and 'N1'"):
        ee.read_graphs(tmp_path)
    write(rows + "n0,n1,0.5\n", "b.csv")
    with pytest.raises(ee.EgoEmbedError, match="b.csv: line 7.*copies"):
        ee.read_graphs(tmp_path)


def test_a_table_of_nodes_beside_one_of_edges(write, tmp_path):
    write(EDGES, "edges.csv")
    write("Id,Team\na,red\nb,red\nc,blue\nd,green\n", "nodes.csv")
    (graph,) = ee.read_graphs(tmp_path)
    assert graph.node_data["Team"].to_dict() == {"a": "red", "b": "red", "c": "blue", "d": "green"}


def test_the_nodes_of_a_netzschleuder_download(write):
    write("# source, target, weight\n0,1,2\n1,2,3\n", "edges.csv")
    folder = write("# index, name\n0,Ann\n1,Bo\n2,Cy\n3,Di\n", "nodes.csv").parent
    (graph,) = ee.read_graphs(folder)
    assert graph.node_data["name"].tolist() == ["Ann", "Bo", "Cy", "Di"]
    write("", "nodes.csv")
    with pytest.warns(ee.EgoEmbedWarning, match="skipped nodes.csv"):
        assert ee.read_graphs(folder)[0].n_nodes == 3


def test_what_holds_other_graphs_than_it_seems_to_is_refused(write):
    rows = (f"s{i},{pair},{i + 1}\n" for i in range(3) for pair in ("a,b", "b,c", "a,c"))
    with pytest.raises(ee.EgoEmbedError, match="graph='subject'"):
        ee.read_graphs(write("subject,source,target,weight\n" + "".join(rows)))
    with pytest.raises(ee.EgoEmbedError, match="list things"):
        ee.read_graphs(write("graph,label,nodes,year\ng1,x,4,1990\ng2,x,7,1991\ng3,y,4,1992\n"))
    write("0,1\n1,2\n0,1\n", "raw/edge.csv")
    with pytest.raises(ee.EgoEmbedError, match="Open Graph Benchmark"):
        ee.read_graphs(write("3\n2\n", "raw/num-node-list.csv").parent)


def test_subfolders_are_labels(write, tmp_path):
    for name in ("ill/s1.csv", "well/s1.csv", "well/s[2].csv"):
        write(EDGES, name)
    for path in (
        tmp_path,
        tmp_path / "*/*.csv",
        tmp_path / "**",
        [tmp_path / "ill", tmp_path / "well"],
    ):
        assert described(ee.read_graphs(path)) == [
            ("ill/s1", "ill"),
            ("well/s1", "well"),
            ("s[2]", "well"),
        ]
    assert len({graph.name for graph in ee.read_graphs([tmp_path / "ill/s1.csv"] * 3)}) == 3
    with pytest.raises(ee.EgoEmbedError, match="do not list the graph 's\\[2\\]'"):
        ee.read_graphs(tmp_path, labels={"ill/s1": 0, "well/s1": 1})


def test_long_table_keeps_isolated_nodes(write):
    path = write("graph,source,target,weight\n02,0,1,1\n1,2,0,5\n02,1,2,2\n", "edges.csv")
    assert [(graph.name, graph.n_nodes) for graph in ee.read_graphs(path)] == [("02", 3), ("1", 2)]
    write("graph,label,nodes,group\n1,x,4,s\n02,y,3,s\n", "graphs.csv")
    first, second = ee.read_graphs(path.parent)
    assert described([first, second]) == [("1", "x"), ("02", "y")]
    assert (first.nodes, first.weights[0, 2], first.metadata["group"]) == (tuple("0123"), 5, "s")
    write("graph,label,nodes\n1,x,1\n02,y,3\n", "graphs.csv")
    with pytest.raises(ee.EgoEmbedError, match="graph '1'.*edges join 2"):
        ee.read_graphs(path)


def test_another_graph_column(write):
    path = write("year,from,to,value\n2020,a,b,1\n2021,a,b,2\n")
    assert [(graph.name, graph.weights[0, 1]) for graph in ee.read_graphs(path, graph="year")] == [
        ("2020", 1),
        ("2021", 2),
    ]


def test_one_graph_of_a_long_table_or_all_as_one(write):
    path = write("network,from,to\nrail,a,b\nair,b,c\n")
    assert ee.read_graph(path, key="air").nodes == ("b", "c")
    assert [graph.n_edges for graph in ee.read_graphs(path, graph="none")] == [2]
    with pytest.raises(ee.EgoEmbedError, match="no graph called 'sea'.*'rail'"):
        ee.read_graph(path, key="sea")


def test_tu_folder(write, tmp_path):
    write("1, 2\n2, 1\n1, 2\n4, 5\n", "T_A.txt")
    write("1\n1\n1\n2\n2\n3\n", "T_graph_indicator.txt")
    write("-1\n1\n1\n", "T_graph_labels.txt")
    graphs = ee.read_graphs(tmp_path)
    assert described(graphs) == [("T/1", -1), ("T/2", 1), ("T/3", 1)]
    assert [(graph.n_nodes, graph.weights.sum()) for graph in graphs] == [(3, 2), (2, 2), (1, 0)]


def test_paths_stand_for_graphs(write, tmp_path):
    a, b = write(EDGES, "a.csv"), write("From,To,Freq\nx,y,10\ny,z,20\n", "b.csv")
    assert not ee.pairwise_distances([a, str(b)]).any()
    assert ee.GraphNeighbors().fit([a, b]).names_ == ["a", "b"]
    for graphs, message in (
        ([tmp_path], "folder"),
        ([tmp_path / "c"], "No such file"),
    ):
        with pytest.raises(ee.EgoEmbedError, match=message):
            ee.pairwise_distances(graphs)
