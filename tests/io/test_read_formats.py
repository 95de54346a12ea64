import gzip
import io
import pickle
import subprocess
import sys
import warnings

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import P_MATRIX, matrices
from scipy import sparse

import egoembed as ee
from egoembed._support import checks


def from_igraph(W):
    return igraph.Graph.Weighted_Adjacency(W.tolist(), mode="undirected")


WRITERS = {
    "nx.gml": lambda W, path: nx.write_gml(nx.from_numpy_array(W), path),
    "nx.graphml": lambda W, path: nx.write_graphml(nx.from_numpy_array(W), path),
    "nx.gexf": lambda W, path: nx.write_gexf(nx.from_numpy_array(W), path),
    "nx.net": lambda W, path: nx.write_pajek(nx.from_numpy_array(W), path),
    "ig.gml": lambda W, path: from_igraph(W).write_gml(path),
    "ig.graphml": lambda W, path: from_igraph(W).write_graphml(path),
    "ig.net": lambda W, path: from_igraph(W).write_pajek(path),
    "sparse.mtx": lambda W, path: scipy.io.mmwrite(path, sparse.coo_array(W)),
    "dense.mtx": lambda W, path: scipy.io.mmwrite(path, W),
    "dense.mat": lambda W, path: scipy.io.savemat(path, {"A": W}),
    "sparse.mat": lambda W, path: scipy.io.savemat(
        path, {"Problem": {"A": sparse.csc_array(W), "title": "x"}}
    ),
    "g.npy": lambda W, path: np.save(path, W),
    "dense.npz": lambda W, path: np.savez_compressed(path, W),
    "sparse.npz": lambda W, path: sparse.save_npz(path, sparse.csr_array(W)),
    "g.txt": lambda W, path: np.savetxt(path, W),
    "g.xlsx": lambda W, path: pd.DataFrame(W).to_excel(path),
}


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=10)
@given(matrices.filter(lambda W: len(W) > 3), st.sampled_from([1, 1e-5]))
def test_what_other_libraries_write_reads_back(tmp_path, name, W, scale):
    WRITERS[name](W * scale, str(tmp_path / name))
    (tmp_path / "renamed.gz").write_bytes(gzip.compress((tmp_path / name).read_bytes()))
    for path in (name, "renamed.gz"):
        assert_allclose(ee.read_graph(tmp_path / path).weights.toarray(), W * scale, rtol=1e-12)


@pytest.mark.parametrize("name", [name for name in WRITERS if not name.endswith(".mat")])
@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.binary(max_size=3) | st.sampled_from([b"9", b"-", b'"', b"\n", b"*", b"]"]),
    st.integers(0, 30),
)
def test_damaged_files_end_in_a_graph_or_our_own_error(tmp_path, name, place, inserted, removed):
    WRITERS[name](P_MATRIX, str(path := tmp_path / name))
    content = path.read_bytes()
    path.write_bytes(
        content[: place % len(content)] + inserted + content[place % len(content) + removed :]
    )
    with warnings.catch_warnings(action="ignore"):
        try:
            assert ee.read_graph(path).n_nodes
        except ee.EgoEmbedError as error:
            assert name in str(error)


@pytest.mark.filterwarnings("ignore:.*added up")
@pytest.mark.parametrize(
    ("content", "nodes", "weights"),
    [
        (
            '*Vertices 4\n1 "a b"\n*Arcslist\n1 2 3\n*Edges\n2 3 2.5 c Blue\n',
            ("a b", "2", "3", "4"),
            [1, 1, 2.5],
        ),
        ("*vertices 2\n*matrix\n0 3\n3 0\n", ("1", "2"), [3]),
        (
            "% bip posweighted\n1 1 2 1700000000\n1 2 3 1700000001\n",
            ("left 1", "right 1", "right 2"),
            [2, 3],
        ),
        ("% sym unweighted\n% 2 4 4\n1 2\n2 3\n", ("1", "2", "3", "4"), [1, 1]),
        ("%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n", (0, 1, 2), [1]),
        (
            'graph [ node [ id 1 label "é" ] node [ id 2 label "b" ] '
            "edge [ source 1 target 2 value 1e-05 ] "
            "edge [ source 2 target 1 value 1 ] ]",
            ("é", "b"),
            [1.00001],
        ),
        (
            '<graphml><key id="w" for="edge" attr.name="weight"><default>4</default></key><graph>'
            '<node id="a"/><node id="b"/><edge source="a" target="b"/></graph></graphml>',
            ("a", "b"),
            [4],
        ),
    ],
)
def test_corners_of_the_formats(write, content, nodes, weights):
    graph = ee.read_graph(write(content, "data"))
    assert tuple(graph.nodes) == nodes
    assert_allclose(sparse.triu(graph.weights).data, weights)


def test_stacks(tmp_path):
    for count in (3, 4):  # with four, the array is a cube
        stack = np.array([P_MATRIX * (i + 1) for i in range(count)])
        np.save(tmp_path / "first.npy", stack)
        scipy.io.savemat(
            tmp_path / "last.mat", {"sc": stack.transpose(1, 2, 0), "age": np.arange(count)}
        )
        for name in ("first.npy", "last.mat"):
            assert_array_equal(
                [graph.weights.toarray() for graph in ee.read_graphs(tmp_path / name)], stack
            )
    np.savez(tmp_path / "two.npz", sc=P_MATRIX, fc=2 * P_MATRIX)
    with pytest.raises(ee.EgoEmbedError, match="several graphs.*--key"):
        ee.read_graph(tmp_path / "two.npz")
    assert ee.read_graph(tmp_path / "two.npz", key="fc").weights.max() == 16


def test_pickles_are_never_loaded(tmp_path, write):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / "loaded"), "w")

    np.save(tmp_path / "a.npy", np.array([Marker()]))
    np.savez(tmp_path / "a.npz", np.array([Marker()]))
    for path in (
        tmp_path / "a.npy",
        tmp_path / "a.npz",
        write(pickle.dumps(Marker()), "a.gpickle"),
    ):
        with pytest.raises(ee.EgoEmbedError, match="never loaded"):
            ee.read_graph(path)
    assert not (tmp_path / "loaded").exists()


def test_unpacked_size_is_limited(write, monkeypatch):
    monkeypatch.setattr(checks, "MAX_UNPACKED_BYTES", 10**6)
    buffer = io.BytesIO()
    np.savez_compressed(buffer, np.zeros((500, 500)))
    scipy.io.savemat(
        nested := io.BytesIO(), {"study": {"A": np.zeros((500, 500))}}, do_compression=True
    )
    for content in (gzip.compress(b"a,b,1\n" * 10**7), buffer.getvalue(), nested.getvalue()):
        with pytest.raises(ee.EgoEmbedError, match="unpacks to over"):
            ee.read_graph(write(content))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_absurd_claims_are_refused_under_a_memory_cap(write):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    )
    write("graph,label,nodes\ng,x,4000000000\n", "long/graphs.csv")
    files = [
        write("*Vertices 4000000000\n*Edges\n1 2\n", "a.net"),
        write("*Vertices 49000000\n*Edges\n1 2\n", "b.net"),
        write(
            "%%MatrixMarket matrix coordinate real general\n4000000000 4000000000 1\n1 2 1\n",
            "a.mtx",
        ),
        write("%%MatrixMarket matrix coordinate real general\n9 9 4000000000\n1 2 1\n", "b.mtx"),
        write("%%MatrixMarket matrix array real general\n900000 900000\n1\n", "c.mtx"),
        write("% sym unweighted\n% 1 4000000000 4000000000\n1 2\n", "out.a"),
        write("% sym unweighted\n% 1 49000000 49000000\n1 2\n", "out.b"),
        write(header.getvalue(), "a.npy"),
        write("graph,source,target\ng,0,1\n", "long/edges.csv"),
    ]
    script = """
import os, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
import egoembed as ee
for path in sys.argv[1:]:
    try:
        ee.read_graph(path)
    except ee.EgoEmbedError:
        print("refused")
"""
    result = subprocess.run(
        [sys.executable, "-c", script, *files], capture_output=True, text=True, timeout=120
    )
    assert result.stdout.split() == ["refused"] * len(files), result.stderr


@pytest.mark.filterwarnings("ignore::egoembed.EgoEmbedWarning")
def test_files_as_published(shared):
    folder = shared / "data/wild"
    with pytest.raises(ee.EgoEmbedError, match="'proximity', 'similarity'"):
        ee.read_graph(folder / "network.tsv")
    for fact in pd.read_csv(folder / "facts.csv").itertuples():
        graph = ee.read_graph(
            folder / fact.file,
            directed=False,
            weight="similarity" if fact.file == "network.tsv" else "auto",
        )
        assert (graph.n_nodes, graph.n_edges) == (fact.nodes, fact.undirected_pairs), fact.file
        assert fact.self_loops or graph.weights.sum() / 2 == pytest.approx(fact.total_weight)
    for name, counts in (("MUTAG", (188, 3371, 3721)), ("IMDB-BINARY", (1000, 19773, 96531))):
        graphs = ee.read_graphs(shared / "data/tu" / name)
        assert (
            len(graphs),
            sum(g.n_nodes for g in graphs),
            sum(g.weights.sum() / 2 for g in graphs),
        ) == counts
        assert len({graph.metadata["label"] for graph in graphs}) == 2
