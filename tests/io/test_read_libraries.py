"""Where a file's format, or the library that reads it, differs from what one would assume."""

import bz2
import json
import lzma
import os
import re
import threading
from types import SimpleNamespace

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from xopen import xopen

import egoembed as ee


def chain(start, stop):
    return "".join(f"n{i},n{i + 1},1\n" for i in range(start, stop)).encode()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="it needs named pipes")
@pytest.mark.parametrize("read", [ee.read_graph, lambda path: ee.read_graphs(path)[0]])
def test_a_pipe_is_read_whole(tmp_path, read):
    os.mkfifo(pipe := tmp_path / "pipe.csv")
    threading.Thread(target=pipe.write_bytes, args=[chain(0, 20_000)], daemon=True).start()
    assert read(pipe).n_edges == 20_000


@pytest.mark.parametrize("module, ending", [(bz2, "bz2"), (lzma, "xz")])
def test_every_stream_of_a_compressed_file_counts(write, module, ending):
    first, second = module.compress(chain(0, 500)), module.compress(chain(500, 1000))
    assert ee.read_graph(write(first + bytes(4) + second, f"e.csv.{ending}")).n_edges == 1000
    damaged = bytearray(second)
    damaged[30] ^= 255
    with pytest.raises(ee.EgoEmbedError, match="damaged"):
        ee.read_graph(write(first + damaged, f"e.csv.{ending}"))


def test_zstandard_may_begin_with_a_skippable_frame(tmp_path):
    with xopen(path := tmp_path / "e.csv.zst", "wb", threads=0) as stream:
        stream.write(chain(0, 9))
    path.write_bytes(b"\x50\x2a\x4d\x18\x04\0\0\0\0\0\0\0" + path.read_bytes())
    assert ee.read_graph(path).n_edges == 9


def test_a_byte_that_windows_1252_lacks_is_refused(write):
    with pytest.raises(ee.EgoEmbedError, match="encoding="):
        ee.read_graph(write(b"O\x92Neil,b,1\nb,c\x81,2\n"))


WRITERS = {
    "g.gexf": nx.write_gexf,
    "g.gml": nx.write_gml,
    "g.graphml": nx.write_graphml,
    "g.json": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph))),
}


def test_labels_that_repeat_stay_an_attribute(tmp_path, write):
    molecule = nx.path_graph(3)
    nx.set_node_attributes(molecule, dict(enumerate("CCO")), "label")
    nx.write_gexf(molecule, tmp_path / "g.gexf")
    nodes = "".join(f'node [ id {i} label "{atom}" ] ' for i, atom in enumerate("CCO"))
    for path in (tmp_path / "g.gexf", write(f"graph [ {nodes} ]", "g.gml")):
        assert ee.read_graph(path).node_data["label"].tolist() == list("CCO")


def test_a_list_in_gml_is_a_vector_and_no_weight(tmp_path):
    graph = nx.Graph([(0, 1, {"bend": [7.0, 8.0]})])
    nx.set_node_attributes(graph, {0: [1.0, 2.0], 1: [3.0, 4.0]}, "pos")
    nx.write_gml(graph, tmp_path / "g.gml")
    found = ee.read_graph(tmp_path / "g.gml")
    assert (found.node_data["pos"].tolist(), found.weights[0, 1]) == ([[1, 2], [3, 4]], 1)


@pytest.mark.parametrize(
    "extra",
    [
        'note "two\n\nlines"',
        r'note "a \"b\" c"',
        "_x 1 first-name 2",
        "x NaN y -Inf",
        "key 0",
        "Creator Gephi",
    ],
)
def test_gml_as_other_programs_write_it(write, extra):
    edge = f"edge [ source 1 target 2 {extra} weight 1e-05 ]"
    text = f'graph [ node [ id 1 label "é" {extra} ] node [ id 2 label "inf" ] {edge} {edge} ]'
    graph = ee.read_graph(write(text, "g.gml"))
    assert (graph.nodes, graph.weights[0, 1]) == (("é", "inf"), 2e-05)


@pytest.mark.parametrize("name", ["g.gml", "g.graphml", "g.json"])
def test_the_attributes_of_a_whole_graph_are_its_metadata(tmp_path, name):
    WRITERS[name](nx.Graph([("a", "b")], label="patient", age=31), tmp_path / name)
    metadata = ee.read_graph(tmp_path / name).metadata
    assert (metadata["label"], metadata["age"]) == ("patient", 31)


def test_the_types_of_gexf_and_values_that_change(write):
    text = """<gexf><graph><attributes class="node"><attribute id="0" title="n" type="short"/>
    <attribute id="1" title="at" type="listdouble"/></attributes><nodes><node id="a"><attvalues>
    <attvalue for="0" value="3"/><attvalue for="1" value="[1.0, 2.5]"/>{}
    </attvalues></node></nodes></graph></gexf>"""
    graph = ee.read_graph(write(text.format(""), "g.gexf"))
    assert graph.node_data.to_dict("list") == {"n": [3], "at": [[1, 2.5]]}
    with pytest.warns(ee.EgoEmbedWarning, match="'n' change over time"):
        ee.read_graph(write(text.format('<attvalue for="0" value="4" start="2"/>'), "g.gexf"))


def test_parquet_keeps_long_ids_beside_a_null_and_passes_over_bytes(tmp_path):
    arrow = pytest.importorskip("pyarrow")
    parquet = pytest.importorskip("pyarrow.parquet")
    ids = [2**60 + 1, 2**60 + 1000, 2**60 + 1001]
    table = {
        "source": [*ids, None],
        "target": arrow.array([b"a", b"b", b"c", None], arrow.large_binary()),
        "geometry": [b"\xff", b"\xfe", b"\xfd", None],
    }
    parquet.write_table(arrow.table(table), tmp_path / "g.parquet")
    assert set(ee.read_graph(tmp_path / "g.parquet").nodes) == {*map(str, ids), *"abc"}


def test_an_error_in_a_workbook_counts_only_where_it_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in ([None, *"abc"], ["a", 0, 1, 2], ["b", 1, 0, 0], ["c", 2, 0, 0]):
        book.active.append(row)
    hidden = book.create_sheet()
    hidden.append(["#DIV/0!"])
    hidden.sheet_state = "hidden"
    book.save(path := tmp_path / "g.xlsx")
    assert ee.read_graph(path).n_edges == 2
    book.active["C2"] = "#DIV/0!"
    book.save(path)
    with pytest.raises(ee.EgoEmbedError, match="row 2.*#DIV/0!"):
        ee.read_graph(path)


def test_a_table_of_labels_behind_a_cover_sheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "people.xlsx") as book:
        pd.DataFrame({"Notes": ["made up"]}).to_excel(book, sheet_name="Cover", index=False)
        people = pd.DataFrame({"id": ["b", "a"], "age": ["３１．５", "40"]})
        people.to_excel(book, sheet_name="People", index=False)
    study = ee.GraphCollection({"a": nx.path_graph(2), "b": nx.path_graph(3)}, path)
    assert study.table["age"].tolist() == [40, 31.5]


def test_nodes_with_an_attribute_called_name_come_back_from_igraph():
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, {"a": "Ann", "b": "Ann", "c": "Cy"}, "name")
    back = ee.as_graph(ee.as_graph(graph).to_igraph())
    assert back.node_data["name"].to_dict() == {"a": "Ann", "b": "Ann", "c": "Cy"}


@pytest.mark.parametrize("weight, value", [("length", 9), (None, 1)])
def test_an_attribute_called_weight_that_is_not_the_weight_is_given_back(weight, value):
    graph = ee.as_graph(nx.Graph([(0, 1, {"weight": 2, "length": 9})]), weight=weight)
    for edge in (graph.to_networkx().edges[0, 1], graph.to_igraph().es[0]):
        assert (edge["weight"], edge["original_weight"]) == (value, 2)


def test_the_name_weight_is_legal_where_no_edge_has_one(write):
    path = nx.path_graph(3)
    tables = nx.to_pandas_edgelist(path), nx.to_numpy_array(path), ee.as_graph(path).to_igraph()
    graphs = [ee.as_graph(each, weight="weight") for each in (path, *tables)]
    graphs.append(ee.read_graph(write("source,target\n0,1\n1,2\n"), weight="weight"))
    assert [graph.weights.sum() for graph in graphs] == [4] * 5


class HyperGraphData(SimpleNamespace):
    """Stands for PyTorch Geometric's class of this name."""


def test_geometric_objects_that_are_no_plain_graphs():
    triangle = np.array([[0, 1, 2], [1, 2, 0]])
    with pytest.raises(ee.EgoEmbedError, match="FaceToEdge"):
        ee.as_graph(SimpleNamespace(edge_index=None, num_nodes=3, face=triangle))
    with pytest.raises(ee.EgoEmbedError, match="hyperedges"):
        ee.as_graph(HyperGraphData(edge_index=triangle, num_nodes=3))
    doubtful = SimpleNamespace(
        edge_index=triangle, num_nodes=3, weight=np.arange(1.0, 4), node_attrs=lambda: ["weight"]
    )
    with pytest.warns(ee.EgoEmbedWarning, match="'weight' could describe either"):
        ee.as_graph(doubtful)


def test_a_dataset_with_only_a_length_and_items():
    class Subset:
        def __len__(self):
            return 3

        def __getitem__(self, position):
            return nx.path_graph(position + 2)

    assert ee.GraphCollection(Subset()).table["edges"].tolist() == [1, 2, 3]


def test_a_batch_of_dense_graphs_gets_advice():
    dense = SimpleNamespace(
        edge_index=None, num_nodes=3, adj=np.ones((2, 3, 3)), to_data_list=lambda: None.slices
    )
    with pytest.raises(ee.EgoEmbedError, match="DenseDataLoader"):
        ee.GraphCollection(dense)


def test_a_stack_with_its_graphs_last_and_a_cube_without_symmetry(tmp_path):
    rng = np.random.default_rng(0)
    upper = np.triu(rng.uniform(1, 2, (4, 4, 4)), 1)
    cube = upper + upper.transpose(0, 2, 1)
    for stack in (np.moveaxis(cube[:3], 0, 2), np.moveaxis(cube, 0, 2), cube):
        np.save(tmp_path / "stack.npy", stack)
        for source in (stack, tmp_path / "stack.npy"):
            assert (ee.GraphCollection(source)[2].weights.toarray() == cube[2]).all()
    np.save(tmp_path / "stack.npy", rng.random((4, 4, 4)))
    with pytest.raises(ee.EgoEmbedError, match="cube without symmetry"):
        ee.read_graphs(tmp_path / "stack.npy")


def test_inspect_takes_signs_and_counts_loops_apart_from_merged_edges(cli, write):
    said = cli("inspect", write(",a,b,c\na,1,-.5,.2\nb,-.5,1,.3\nc,.2,.3,1\n")).stdout
    assert "-0.5 to 0.3" in said
    oblong = write(",a,b,c,d\na,5,1,0,1\nb,2,7,3,1\nc,0,0,0,4\n")
    said = cli("inspect", oblong, "--undirected").stdout
    assert re.search(r"loops +2\n", said) and re.search(r"entries +1 merged", said)


@pytest.mark.parametrize("name", ["out.csv", "out.txt", "out.graphml"])
def test_a_written_backbone_keeps_its_isolated_nodes(cli, write, tmp_path, name):
    path = write("source,target,weight\na,b,9\nb,c,8\nc,d,1\n")
    cli("backbone", path, "--filter", "threshold", "--gamma", 0.5, "-o", tmp_path / name)
    graph = ee.read_graph(tmp_path / name)
    assert (sorted(graph.nodes), graph.n_edges) == (list("abcd"), 2)
