"""The attributes of nodes and edges come in from every source, and go out again."""

import json
import pickle
from types import SimpleNamespace

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import egoembed as ee

# In no order that a matrix would have, so that attributes must follow their edges.
BONDS = pd.DataFrame(
    {
        "source": ["d", "a", "c", "b"],
        "target": ["c", "b", "a", "d"],
        "weight": [1.0, 2.0, 3.0, 4.0],
        "bond": ["single", "double", "triple", "ionic"],
        "angle": [0.5, 1.5, 2.5, 3.5],
    }
)
MOLECULE = nx.from_pandas_edgelist(BONDS, edge_attr=True)
WRITERS = {
    "bonds.csv": lambda path: BONDS.to_csv(path, index=False),
    "bonds.tsv": lambda path: BONDS.to_csv(path, index=False, sep=";", decimal=","),
    "bonds.xlsx": lambda path: BONDS.to_excel(path, index=False),
    "bonds.parquet": BONDS.to_parquet,
    "bonds.graphml": lambda path: nx.write_graphml(MOLECULE, path),
    "bonds.gexf": lambda path: nx.write_gexf(MOLECULE, path),
    "bonds.gml": lambda path: nx.write_gml(MOLECULE, path),
    "bonds.edgelist": lambda path: nx.write_edgelist(MOLECULE, path),
    "bonds.json": lambda path: path.write_text(
        json.dumps(nx.node_link_data(MOLECULE, edges="links"))
    ),
    "bonds.cyjs": lambda path: path.write_text(json.dumps(nx.cytoscape_data(MOLECULE))),
}
CONTAINERS = {
    "networkx": lambda: MOLECULE,
    "igraph": lambda: igraph.Graph.DataFrame(BONDS, directed=False, use_vids=False),
    "pandas": lambda: BONDS,
    "polars": lambda: pytest.importorskip("polars").DataFrame(BONDS.to_dict("list")),
    "arrow": lambda: pytest.importorskip("pyarrow").table(BONDS),
    "tuples": lambda: list(MOLECULE.edges.data()),
    "node-link": lambda: nx.node_link_data(MOLECULE, edges="links"),
    "back from igraph": lambda: ee.as_graph(MOLECULE).to_igraph(),
    "pickle": lambda: pickle.loads(pickle.dumps(ee.as_graph(MOLECULE))),
    "collection": lambda: ee.GraphCollection([nx.path_graph(3), MOLECULE])[1],
    "long table": lambda: ee.GraphCollection(
        pd.concat([BONDS[:2].assign(graph="g"), BONDS.assign(graph="h")])
    )["h"],
}


def by_edge(graph):
    return {frozenset((u, v)): data for u, v, data in graph.edges.data()}


@pytest.mark.parametrize("container", CONTAINERS)
def test_edge_data_from_memory(container):
    graph = ee.as_graph(CONTAINERS[container]())
    assert by_edge(graph.to_networkx()) == by_edge(MOLECULE)


@pytest.mark.parametrize("name", WRITERS)
def test_edge_data_from_files(name, tmp_path):
    WRITERS[name](tmp_path / name)
    assert by_edge(ee.read_graph(tmp_path / name).to_networkx()) == by_edge(MOLECULE)


def test_edge_data_of_a_long_file(write):
    rows = "".join(f"n{i},n{i + 1},1,{i},00{i % 3}\n" for i in range(3000))
    table = ee.read_graph(write("source,target,weight,year,code\n" + rows)).edge_data
    assert table.loc["n2999", "n3000"].tolist() == [2999, "002"]


def test_merged_edges_keep_the_attributes_of_the_first():
    rows = pd.DataFrame(
        {
            "source": list("cabb"),
            "target": list("cbac"),
            "weight": [9, 1, 2, 0],
            "tag": list("wxyz"),
        }
    )
    merged = ee.as_graph(rows, directed=False)
    arcs = ee.as_graph(rows, directed=True)
    assert merged.edge_data["tag"].tolist() == ["x"]
    assert arcs.edge_data["tag"].to_dict() == {("a", "b"): "x", ("b", "a"): "y"}


def test_vectors_and_gaps_are_given_back_and_not_shared():
    vector = np.array([1.0, 2.0])
    graph = nx.Graph([(0, 1, {"offset": vector}), (1, 2)])
    checked = ee.as_graph(graph)
    vector[0] = 9
    checked.to_networkx().edges[0, 1]["offset"][1] = 9
    edges = checked.to_networkx().edges
    assert_array_equal(edges[0, 1]["offset"], [1, 2])
    assert edges[1, 2] == {"weight": 1}


def test_a_tu_set_keeps_all_of_its_files(write, tmp_path):
    contents = {
        "A": "3, 2\n2, 3\n1, 2\n2, 1\n4, 5\n5, 4\n",
        "graph_indicator": "1\n1\n1\n2\n2\n",
        "graph_attributes": "0.25\n0.75\n",
        "node_labels": "7\n8\n7\n9\n9\n",
        "node_attributes": "1, 10\n2, 20\n3, 30\n4, 40\n5, 50\n",
        "edge_labels": "5\n5\n6\n6\n4\n4\n",
        "edge_attributes": "0.5, 1\n0.5, 1\n0.6, 2\n0.6, 2\n0.4, 3\n0.4, 3\n",
    }
    for ending, text in contents.items():
        write(text, f"SET_{ending}.txt")
    first, second = ee.read_graphs(tmp_path)
    assert first.edge_data["label"].to_dict() == {("1", "2"): 6, ("2", "3"): 5}
    assert_array_equal(np.stack(first.edge_data["attributes"]), [[0.6, 2], [0.5, 1]])
    assert first.node_data["label"].tolist() == [7, 8, 7]
    assert_array_equal(np.stack(second.node_data["attributes"]), [[4, 40], [5, 50]])
    assert second.metadata["attributes"] == 0.75


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_names_for_the_rows_of_a_matrix(container):
    matrix = container([[0, 2, 0], [2, 0, 5], [0, 5, 0]])
    graph = ee.as_graph(matrix, nodes=["x", "y", "z"])
    assert graph.to_networkx().edges["y", "z"] == {"weight": 5}
    two_mode = ee.as_graph(matrix[:2], nodes=list("abxyz"), bipartite=True)
    assert two_mode.to_networkx().edges["b", "z"] == {"weight": 5}


@pytest.mark.parametrize(
    "obj, nodes, message",
    [
        (np.ones((2, 2)), ["a"], "1 names"),
        (np.ones((2, 2)), ["a", "a"], "several nodes"),
        (np.ones((2, 2)), "ab", "Pass a list"),
        (np.ones((2, 2)), {0: "a", 1: "b"}, "it is a dict"),
        (np.ones((2, 2)), ["a", np.nan], "no name at position 1"),
        (nx.path_graph(2), ["a", "b"], "subgraph"),
    ],
)
def test_names_that_do_not_fit(obj, nodes, message):
    with pytest.raises((ee.EgoEmbedError, TypeError), match=message):
        ee.as_graph(obj, nodes=nodes)


@pytest.mark.filterwarnings("ignore::egoembed.EgoEmbedWarning")
@pytest.mark.parametrize("directed", [False, True])
def test_each_edge_has_its_first_row_among_loops_zeros_and_repeats(directed):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.integers(0, 9, (150, 3)), columns=["source", "target", "weight"])
    rows["weight"] -= 2
    rows["row"] = rows.index
    expected = nx.DiGraph() if directed else nx.Graph()
    for source, target, weight, row in rows[::-1].itertuples(index=False):
        if source != target and weight > 0:
            expected.add_edge(source, target, row=row)
    found = ee.as_graph(rows, directed=directed, negative="drop").edge_data["row"]
    assert len(found) == expected.number_of_edges()
    assert found.to_dict() == {edge: expected.edges[edge]["row"] for edge in found.index}


def test_geometric_attributes_without_the_library():
    data = SimpleNamespace(
        x=np.array([[1, 2], [3, 4], [5, 6]]),
        edge_index=np.array([[2, 1, 0, 1], [1, 2, 1, 0]]),
        edge_attr=np.array([[7, 8], [7, 8], [9, 0], [9, 0]]),
        num_nodes=3,
    )
    graph = ee.as_graph(data)
    assert graph.node_data.to_dict("list") == {"x0": [1, 3, 5], "x1": [2, 4, 6]}
    assert_array_equal(np.stack(graph.edge_data["edge_attr"]), [[9, 0], [7, 8]])


def test_parquet_names_are_cleaned_as_those_of_text(tmp_path):
    pytest.importorskip("pyarrow")
    rows = pd.DataFrame({"source": ["b ", "c", "b"], "target": ["a", "a", "c"]}, dtype="string")
    rows.assign(note=pd.array(["x", None, "y"], "string")).to_parquet(tmp_path / "g.parquet")
    graph = ee.read_graph(tmp_path / "g.parquet")
    assert graph.nodes == ("b", "a", "c")
    assert graph.edge_data["note"].dropna().to_dict() == {("b", "a"): "x", ("b", "c"): "y"}
