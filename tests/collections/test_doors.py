"""The same data gives the same answer by every way in."""

import pickle
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import P_EDGES, P_MATRIX, graph_of
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import egoembed as ee
from egoembed._graph import batch

N_NODES = 6


def random_stack(seed):
    """Directed, signed and with loops. One member is symmetric, and one is a triangle."""
    rng = np.random.default_rng(seed)
    stack = rng.normal(1, 2, (5, N_NODES, N_NODES)).round(3) + 0.0005
    symmetric, triangular = rng.choice(len(stack), 2, replace=False)
    stack[symmetric] += stack[symmetric].T
    stack[triangular] = rng.choice([np.triu, np.tril])(stack[triangular])
    return stack


def edge_table(matrix):
    sources, targets = matrix.nonzero()
    return pd.DataFrame({"source": sources, "target": targets, "weight": matrix[sources, targets]})


def doors(stack, folder):
    """Functions that each give the graphs in another form."""
    tables = list(map(edge_table, stack))
    long = pd.concat([table.assign(graph=f"g{i}") for i, table in enumerate(tables)])
    long = long.reset_index(drop=True)
    long.to_csv(folder / "long.csv", index=False)
    np.save(folder / "stack.npy", stack)
    for kind in ("lists", "matrices"):
        (folder / kind).mkdir()
    for i, matrix in enumerate(stack):
        tables[i].to_csv(folder / f"lists/g{i}.csv", index=False)
        np.savetxt(folder / f"matrices/g{i}.csv", matrix, delimiter=",")
    paths = sorted((folder / "lists").iterdir())
    return {
        "stack": lambda: stack,
        "list": lambda: list(stack),
        "dict": lambda: dict(zip("abcde", stack, strict=True)),
        "sparse": lambda: list(map(sparse.csr_array, stack)),
        "networkx": lambda: [nx.from_numpy_array(each, create_using=nx.DiGraph) for each in stack],
        "tables": lambda: tables,
        "as_graph": lambda: list(map(ee.as_graph, stack)),
        "read_graph": lambda: list(map(ee.read_graph, paths)),
        "read_graphs": lambda: ee.read_graphs(folder / "matrices"),
        "paths": lambda: paths,
        "folder": lambda: folder / "lists",
        "folder of matrices": lambda: str(folder / "matrices"),
        "file": lambda: folder / "stack.npy",
        "long file": lambda: folder / "long.csv",
        "long table": lambda: long,
        "collection": lambda: ee.GraphCollection(stack),
        "collection of a generator": lambda: ee.GraphCollection(iter(stack)),
        "pickle": lambda: pickle.loads(pickle.dumps(list(map(ee.as_graph, stack)))),
        "mixed": lambda: [stack[0], paths[1], tables[2], ee.as_graph(stack[3]), paths[4]],
    }


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from([1, batch.BATCH_LOAD]))
def test_every_door_gives_one_answer(seed, load):
    stack = random_stack(seed)
    on_edges = squareform(pdist(stack.reshape(len(stack), -1))) / 2**0.5
    as_arcs = [ee.as_graph(matrix, directed=True) for matrix in stack]
    expected = {
        "edge-euclidean": on_edges,
        "profile": ee.pairwise_distances(as_arcs, metric="profile"),
        "auto": ee.pairwise_distances(as_arcs),
    }
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setattr(batch, "BATCH_LOAD", load)  # At 1, every graph is a batch of its own.
        for name, door in doors(stack, Path(folder)).items():
            for metric, matrix in expected.items():
                found = ee.pairwise_distances(door(), metric=metric)
                assert_allclose(found, matrix, atol=1e-7, err_msg=f"{name}, {metric}")
            for graph, matrix in zip(ee.GraphCollection(door()), stack, strict=True):
                order = np.argsort(list(map(int, graph.nodes)))
                whole = graph.weights.toarray() + np.diag(graph.loops)
                assert graph.is_directed(), name
                assert_allclose(whole[np.ix_(order, order)], matrix, err_msg=name)


def test_a_command_is_a_door_too(cli, tmp_path):
    stack = random_stack(0)
    doors(stack, tmp_path)
    cli("compare", tmp_path / "lists", "-o", tmp_path / "out.csv")
    assert_allclose(
        pd.read_csv(tmp_path / "out.csv", index_col=0), ee.pairwise_distances(stack), atol=1e-7
    )


def test_only_a_generator_that_cannot_start_again_is_refused(monkeypatch):
    stack = random_stack(1)
    expected = ee.pairwise_distances(stack, metric="profile")
    assert_array_equal(ee.pairwise_distances(iter(stack), metric="profile"), expected)
    monkeypatch.setattr(batch, "BATCH_LOAD", 1)
    with pytest.raises(ee.EgoEmbedError, match="generator cannot be read again"):
        ee.pairwise_distances(iter(stack), metric="profile")


def test_direction_is_settled_for_a_whole_call_and_kept_by_a_fit(tmp_path):
    stack = np.abs(random_stack(2))
    stack[3] = np.tril(stack[3])
    alone = stack[[3]]
    assert ee.pairwise_distances(ee.GraphCollection(stack)[[3]], alone, metric="profile") == 0
    assert ee.GraphDistance("profile").fit(stack).transform(alone)[0, 3] == 0
    ee.GraphNeighbors(1, "profile").fit(stack).save(tmp_path / "index")
    assert ee.GraphNeighbors.load(tmp_path / "index").kneighbors(alone)[0] == 0
    undirected = ee.GraphDistance("profile").fit(alone)
    assert undirected.transform(stack)[3, 0] == 0


def test_a_fit_records_the_options_of_the_entrance(cli, write, tmp_path):
    stack = random_stack(3)
    changed = ee.GraphCollection(stack, directed=False, negative="abs", loops="drop")
    model = ee.GraphDistance("edge-euclidean").fit(changed)
    assert_allclose(model.transform(stack).diagonal(), 0)
    assert_allclose(model.set_params(weight=None).transform(stack).diagonal(), 0)
    path = write("source,target,calls,texts\na,b,1,9\nb,c,5,2\n")
    cli("index", path, "-o", tmp_path / "index", "--weight", "texts", "-m", "edge-euclidean")
    assert ee.GraphNeighbors.load(tmp_path / "index").kneighbors([path], 1)[0] == 0


@pytest.mark.parametrize("metric", ["edge-euclidean", "spectral-w", "deltacon", "profile"])
@pytest.mark.parametrize("error", [1e-5, 1e-2])
def test_no_answer_jumps_when_one_cell_moves(metric, error):
    moved = P_MATRIX.astype(float)
    moved[0, 1] *= 1 + error
    assert ee.as_graph(moved).is_directed() == (error > 1e-3)
    assert ee.pairwise_distances([moved], [P_MATRIX], metric=metric) < 10 * error


def test_unit_weights_stay_so_when_arcs_are_joined():
    arcs = graph_of([*P_EDGES, ("b", "a", 7)], nx.DiGraph)
    assert ee.ego_distance(ee.as_graph(arcs, weight=None), P_MATRIX > 0) == 0


def test_rows_that_may_be_copies_are_refused():
    rows = pd.DataFrame([("a", "b", 0.9), ("b", "c", 0.4), ("a", "b", 0.9)])
    rows.columns = ["source", "target", "weight"]
    with pytest.raises(ee.EgoEmbedError, match=r"\('a', 'b'\).*copies.*combine="):
        ee.as_graph(rows)
    assert ee.as_graph(rows, combine="mean").weights[0, 1] == 0.9
    assert ee.as_graph(rows, combine="sum").weights[0, 1] == 1.8
    assert ee.as_graph(rows.assign(weight=[2, 1, 2])).weights[0, 1] == 4
    assert ee.as_graph(rows.assign(weight=[0.5, 0.4, 0.25])).weights[0, 1] == 0.75
    assert ee.as_graph(rows.assign(date=pd.date_range("2024", periods=3))).weights[0, 1] == 1.8


def test_the_name_of_the_weight_is_settled_once():
    both = nx.Graph([(0, 1, {"weight": 5, "value": 2}), (1, 2, {"weight": 7, "value": 3})])
    one = nx.Graph([(0, 1, {"value": 2}), (1, 2, {"value": 3})])
    assert ee.pairwise_distances([both, one], metric="edge-euclidean")[0, 1] == 0
    assert ee.GraphCollection([both, one])[0].weights.max() == 3
    other = nx.Graph([(0, 1, {"Weight": 2}), (1, 2, {"Weight": 3})])
    assert ee.pairwise_distances([other, one], metric="edge-euclidean")[0, 1] == 0


class TestLoops:
    LOOPED = P_MATRIX + np.diag([3.0, 0, 0, 5])

    def test_they_are_kept_apart_from_the_edges(self):
        graph = ee.as_graph(self.LOOPED)
        assert (graph.loops.tolist(), graph.n_edges) == ([3, 0, 0, 5], 4)
        assert_array_equal(graph.weights.toarray(), P_MATRIX)
        assert_array_equal(nx.to_numpy_array(graph.to_networkx()), self.LOOPED)
        assert_array_equal(ee.as_graph(graph.to_igraph()).loops, graph.loops)
        assert graph.subgraph([2, 3]).loops.tolist() == [0, 5]
        assert ee.egonets(graph)[3].loops.tolist() == [0, 5]
        assert ee.GraphCollection([graph, P_MATRIX]).mean().loops.tolist() == [1.5, 0, 0, 2.5]
        assert not ee.as_graph(graph, loops="drop").loops.any()

    @pytest.mark.parametrize("metric", ["dcp", "signature", "profile"])
    def test_other_distances_do_not_see_them(self, metric):
        assert ee.pairwise_distances([self.LOOPED], [P_MATRIX], metric=metric) == 0

    def test_distances_on_edges_take_each_as_one_pair(self):
        a, b = self.LOOPED.ravel(), P_MATRIX.ravel()
        expected = {
            "edge-euclidean": np.linalg.norm(a - b) / 2**0.5,
            "edge-correlation": 1 - np.corrcoef(a, b)[0, 1],
            "edge-jaccard": 1 - np.minimum(a, b).sum() / np.maximum(a, b).sum(),
            "edge-hellinger": np.linalg.norm(np.sqrt(a / a.sum()) - np.sqrt(b / b.sum())) / 2**0.5,
        }
        for metric, value in expected.items():
            found = ee.pairwise_distances([self.LOOPED], [P_MATRIX], metric=metric)
            assert found.item() == pytest.approx(value), metric
        rows = ee.EdgeVectorizer().fit_transform([self.LOOPED])
        assert_array_equal(rows[0], self.LOOPED[np.triu_indices(4)])

    @pytest.mark.parametrize("diagonal", [[1, 1, 1, 1 + 1e-9], [1, np.nan, 2, 3], [np.inf] * 4])
    def test_a_diagonal_without_data_goes_in_silence(self, diagonal):
        matrix = P_MATRIX + np.diag(diagonal)
        for form in (matrix, sparse.csr_array(matrix), np.triu(matrix)):
            assert not ee.as_graph(form).loops.any()

    def test_that_is_decided_once_for_a_collection(self):
        constant = P_MATRIX + 2 * np.eye(4)
        undefined = P_MATRIX + np.diag([np.nan, 0, 0, 0])
        assert ee.GraphCollection([ee.as_graph(constant), self.LOOPED])[0].loops.tolist() == [2] * 4
        assert not ee.GraphCollection([self.LOOPED, undefined])[0].loops.any()
        fitted = ee.GraphDistance("edge-euclidean").fit([constant, self.LOOPED])
        assert fitted.transform([constant])[0, 0] == 0


class TestNodeNames:
    NUMBERS = nx.Graph([(7, 8, {"weight": 2}), (8, 9, {"weight": 5})])

    def distance_to(self, other):
        return ee.pairwise_distances([self.NUMBERS], [other], metric="edge-euclidean").item()

    def test_a_number_is_its_text(self):
        as_text = nx.relabel_nodes(self.NUMBERS, str)
        assert self.distance_to(as_text) == 0
        assert ee.GraphCollection([self.NUMBERS, as_text]).mean().weights.max() == 5
        assert ee.EdgeVectorizer().fit([as_text]).transform([self.NUMBERS]).tolist() == [[2, 0, 5]]

    def test_a_padded_number_is_another_node(self):
        assert self.distance_to(nx.relabel_nodes(self.NUMBERS, {7: "007"})) == pytest.approx(8**0.5)

    def test_one_graph_may_hold_both(self):
        both = nx.Graph([*self.NUMBERS.edges(data=True), ("7", 8, {"weight": 3})])
        assert self.distance_to(both) == pytest.approx(3)

    @pytest.mark.parametrize("model", [ee.GraphDistance, ee.GraphNeighbors, ee.EdgeVectorizer])
    def test_a_query_on_unknown_nodes_is_refused(self, model, P, U):
        fitted = model().fit([P, U] * 3)
        with pytest.raises(ee.EgoEmbedError, match="under a third of its nodes are known"):
            getattr(fitted, "transform", getattr(fitted, "query", None))([self.NUMBERS])

    def test_no_edge_is_found_only_because_its_node_has_a_row_of_nan(self):
        upper = np.triu(np.random.default_rng(0).uniform(1, 2, (40, 8, 8)), 1)
        scans = upper + upper.transpose(0, 2, 1)
        scans[20:34, 3] = scans[20:34, :, 3] = np.nan
        labels = np.arange(40) // 20
        for absent, n_found in (("auto", 0), ("zero", 7)):
            edges = ee.stats.edge_test(scans, labels, absent=absent)
            assert len(edges.query("(source == 3 or target == 3) and pvalue <= 0.05")) == n_found

    def test_a_collection_names_the_rows_of_bare_matrices(self):
        unmeasured = P_MATRIX.astype(float)
        unmeasured[1] = unmeasured[:, 1] = np.nan
        study = ee.GraphCollection([P_MATRIX, unmeasured, np.triu(unmeasured)], nodes=list("abcd"))
        assert [graph.nodes for graph in study] == [tuple("abcd")] * 3
        for graph in study[1:]:
            assert (graph.weights.toarray() == np.nan_to_num(unmeasured)).all()
        with pytest.raises(ee.EgoEmbedError, match="one name for each row"):
            ee.GraphCollection([P_MATRIX], nodes=list("abc"))


@pytest.mark.parametrize("labels", [list("abcd"), [1, 2, 3, 4], [0, 1, 2, 3]])
@pytest.mark.parametrize("totals", ["row", "column", "row and column"])
def test_the_totals_of_a_matrix_are_dropped_in_memory_as_in_a_file(tmp_path, labels, totals):
    weights = np.array([[0, 2, 3, 1], [2, 0, 5, 4], [3, 5, 0, 7], [1, 4, 7, 0]])
    frame = pd.DataFrame(weights, labels, labels)
    if "column" in totals:
        frame["Total"] = frame.sum(axis=1)
    if "row" in totals:
        frame.loc["Total"] = frame.sum()
    frame.to_csv(tmp_path / "matrix.csv")
    for graph in (ee.as_graph(frame), ee.read_graph(tmp_path / "matrix.csv")):
        assert list(map(str, graph.nodes)) == list(map(str, labels))
        assert (graph.weights.toarray() == weights).all()


def test_the_total_of_an_edge_list_is_dropped_in_memory_as_in_a_file(tmp_path):
    rows = [("a", "b", 1), ("b", "c", 2), ("Total", None, 3)]
    frame = pd.DataFrame(rows, columns=["source", "target", "weight"])
    frame.to_csv(tmp_path / "edges.csv", index=False)
    assert ee.as_graph(frame).nodes == ee.read_graph(tmp_path / "edges.csv").nodes == tuple("abc")


@pytest.mark.parametrize(
    "last",
    [("NRAS", "ALL", 3, None, "May"), ("Total", "Eni", 3, None, "May"), (7, 8, 3, None, "all")],
)
def test_a_last_edge_that_only_says_total_is_kept(tmp_path, last):
    rows = [(1, 2, 1, "old", "May"), (2, 3, 2, "new", "May"), last]
    frame = pd.DataFrame(rows, columns=["source", "target", "weight", "note", "season"])
    frame.to_csv(tmp_path / "edges.csv", index=False)
    assert ee.as_graph(frame).n_edges == ee.read_graph(tmp_path / "edges.csv").n_edges == 3


def test_a_mean_of_whole_weights_that_cancel_is_no_edge():
    graph = nx.MultiGraph([(0, 1, {"weight": weight}) for weight in (-5, -1, 6)])
    assert ee.as_graph(graph, combine="mean").n_edges == 0


def test_the_weight_called_weight_still_finds_a_files_other_spelling(tmp_path):
    frame = pd.DataFrame({"source": list("abca"), "target": list("bcdc"), "value": [1, 2, 3, 9]})
    frame.to_csv(tmp_path / "edges.csv", index=False)
    by_path = ee.EgoProfile(weight="weight").fit_transform([tmp_path / "edges.csv"])
    assert (by_path == ee.EgoProfile().fit_transform([frame])).all()
