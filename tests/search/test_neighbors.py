import json
import pickle
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import P_MATRIX

import egoembed as ee
from egoembed._cli import main
from egoembed._distances.ego.distance import Ego


def test_a_query_never_seen(P, U):
    distances, indices = ee.GraphNeighbors(2, "dcp").fit([P, U]).kneighbors([3 * P_MATRIX])
    assert indices.tolist() == [[0, 1]]
    assert_allclose(distances, [[0, 0.217242]], rtol=3e-6)


@pytest.mark.filterwarnings("ignore:delta has no effect")
@pytest.mark.parametrize(
    "metric",
    [*ee.distances.NAMES, ee.distances.Signature(size=True), Ego("p", 0.1, 9, random_state=0)],
    ids=str,
)
def test_search_is_exact_and_survives_saving(metric, bed, tmp_path):
    graphs = bed.graphs[::3]
    index = ee.GraphNeighbors(3, metric, 0.05).fit(graphs[:4]).partial_fit(iter(graphs[4:]))
    index.save(tmp_path / "index")
    D = ee.pairwise_distances(bed.graphs[:5], graphs, metric=metric, delta=0.05)
    loaded = ee.GraphNeighbors.load(tmp_path / "index")
    for each in (index, loaded, ee.GraphNeighbors(**loaded.get_params()).fit(graphs)):
        distances, indices = each.kneighbors(bed.graphs[:5])
        assert_array_equal(indices, np.argsort(D, kind="stable")[:, :3])
        assert_array_equal(distances, np.sort(D)[:, :3])
        assert (each.names_, each.labels_) == (
            [graph.name for graph in graphs],
            list(bed.model[::3]),
        )


def test_ties_and_self_across_tiles(monkeypatch):
    monkeypatch.setattr(Ego, "tile", (2, 3))
    graphs = [nx.cycle_graph(5), nx.star_graph(4)] * 4
    D = ee.pairwise_distances(graphs) + np.diag([np.inf] * 8)
    found = ee.GraphNeighbors(5, n_jobs=2).fit(graphs).kneighbors(return_distance=False)
    assert_array_equal(found, np.argsort(D, kind="stable")[:, :5])
    with pytest.raises(ee.EgoEmbedError, match="only 7"):
        ee.GraphNeighbors(8).fit(graphs).kneighbors()


def test_settings_outlive_later_parameters(P, U, tmp_path):
    index = (
        ee.GraphNeighbors(1, "c", weight=None)
        .fit({("p", 1): P})
        .set_params(metric="wd", weight="weight")
    )
    index.partial_fit([U], ["plain"]).save(tmp_path / "index")
    loaded = ee.GraphNeighbors.load(tmp_path / "index")
    assert (loaded.metric, loaded.weight, loaded.names_, loaded.labels_) == (
        "c",
        None,
        [("p", 1), 1],
        [None, "plain"],
    )
    assert not loaded.kneighbors([P], 2)[0].any()


@pytest.mark.parametrize(("name", "far"), [("dcp", 0.217242), ("signature", 0.387684)])
def test_format_version_1_still_opens(name, far, P, U):
    index = ee.GraphNeighbors.load(Path(__file__).parents[1] / f"data/{name}-v1.index")
    table = index.query([P, nx.karate_club_graph()], 2)
    assert (index.metric, index.names_, index.labels_) == (
        name,
        ["P", "U", "karate"],
        ["toy", "toy", "real"],
    )
    assert table["neighbor"][[0, 2]].tolist() == ["P", "karate"]
    assert_allclose(table["distance"][[0, 2]], 0, atol=1e-12)
    assert table["distance"][1] == pytest.approx(far, abs=1e-6)


@pytest.fixture
def saved(P, U, tmp_path):
    ee.GraphNeighbors(1, metric="dcp").fit([P, U]).save(tmp_path / "index")
    return tmp_path / "index"


def rewrite(path, member, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, change(content) if name == member else content)


def test_truncated_and_foreign_files(saved, write):
    whole = saved.read_bytes()
    np.savez(saved.with_name("other"), a=np.eye(2))
    foreign = [b"a,b,1\n", pickle.dumps({}), saved.with_name("other.npz").read_bytes()]
    for content in [whole[:cut] for cut in range(0, len(whole), 97)] + foreign:
        with pytest.raises(ee.EgoEmbedError, match="truncated, damaged or no egoembed index"):
            ee.GraphNeighbors.load(write(content))


def test_newer_file(saved):
    rewrite(saved, "header.json", lambda text: json.dumps(json.loads(text) | {"version": 9}))
    with pytest.raises(ee.EgoEmbedError, match="version 9.*Upgrade"):
        ee.GraphNeighbors.load(saved)


@pytest.mark.parametrize(
    "member", ["dcp.keys.values.npy", "dcp.keys.offsets.npy", "dcp.counts.offsets.npy"]
)
def test_numbers_out_of_range_never_reach_a_kernel(saved, member):
    rewrite(saved, member, lambda content: content[:-8] + np.int64(5000).tobytes())
    with pytest.raises(ee.EgoEmbedError, match="damaged"):
        ee.GraphNeighbors.load(saved)


def test_a_failed_save_loses_nothing(saved, P, monkeypatch):
    before = saved.read_bytes()
    for metric in (
        lambda a, b: 0,
        ee.EgoSignature(node_features={"one": lambda graph: np.ones(4)}),
    ):
        with pytest.raises(ee.EgoEmbedError, match="cannot be saved"):
            ee.GraphNeighbors(metric=metric).fit([P]).save(saved)

    def full_disk(*args, **kwargs):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np.lib.format, "write_array", full_disk)
    with pytest.raises(ee.EgoEmbedError, match="No space"):
        ee.GraphNeighbors().fit([P]).save(saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize("metric", ["dcp", "signature", "edge-hellinger", "portrait"])
def test_an_index_that_is_kept_up_answers_as_a_fresh_one(metric, tmp_path):
    rng, model, index = np.random.default_rng(0), {}, ee.GraphNeighbors(metric=metric)
    queries = [ee.datasets.make_graph("ER-R", 12, 0.4, random_state=seed) for seed in (100, 101)]
    for step in range(60):
        name, action = f"g{rng.integers(9)}", rng.random()
        if name in model and action < 0.4:
            del model[name]
            index.remove(name)
        else:
            graph = ee.datasets.make_graph("ER-R", 12, 0.4, random_state=step)
            model[name] = ee.as_graph(graph, metadata={"label": step % 2, "step": step})
            index.partial_fit({name: model[name]}, replace=True)
        if action > 0.8:
            index.save(tmp_path / "index")
            index = ee.GraphNeighbors.load(tmp_path / "index")
        assert len(index) == len(model) and index.names_ == list(model)
        odd = {name: graph for name, graph in model.items() if graph.metadata["step"] % 2}
        if odd and step % 3 == 0:
            for where, kept in (
                (None, model),
                ({"label": 1}, odd),
                (lambda each: each["step"] % 2, odd),
            ):
                fresh = ee.GraphNeighbors(len(kept), metric=metric).fit(kept)
                pd.testing.assert_frame_equal(
                    index.query(queries, len(kept), where=where), fresh.query(queries)
                )


def test_radius_and_conditions(P, U):
    index = ee.GraphNeighbors(metric="dcp").fit({"p": P, "u": U, "q": P}, ["x", "y", "y"])
    distances, places = index.radius_neighbors([U], 0.3)
    assert places[0].tolist() == [1, 0, 2] and distances[0] == pytest.approx(
        [0, 0.217242, 0.217242], abs=1e-6
    )
    assert [
        each.tolist() for each in index.radius_neighbors(radius=0.1, return_distance=False)
    ] == [[2], [], [0]]
    assert index.kneighbors(where={"name": ["u", "q"]})[1].tolist() == [[2], [2], [1]]
    for where, message in (
        ({"site": "a"}, "no stored graph has 'site'"),
        ({"label": "z"}, "only 0 graphs"),
    ):
        with pytest.raises(ee.EgoEmbedError, match=message):
            index.query([P], where=where)


def test_names_stay_distinct(P, U, tmp_path):
    index = ee.GraphNeighbors().fit([P, U]).remove(0).partial_fit([P])
    with pytest.raises(ee.EgoEmbedError, match="no graph called 7"):
        index.remove([1, 7])
    with pytest.raises(ee.EgoEmbedError, match="1 is stored already.*replace=True"):
        index.partial_fit({1: P})
    assert index.names_ == [1, 2]
    index.remove([1, 2]).save(tmp_path / "empty")
    assert ee.GraphNeighbors.load(tmp_path / "empty").partial_fit([U]).query([U], 1)[
        "distance"
    ].tolist() == [0]


def test_two_writers_lose_nothing(P, U, cli, write, tmp_path):
    path = tmp_path / "index"
    ee.GraphNeighbors(metric="dcp").fit({"p": P}).save(path)
    first, second = (ee.GraphNeighbors.load(path).partial_fit({name: U}) for name in "ab")
    first.save(path)
    with pytest.raises(ee.EgoEmbedError, match="another writer"):
        second.save(path)
    files = [write(f"a,b,1\nb,c,{i + 1}\n", f"g{i}.csv") for i in range(6)]
    with ThreadPoolExecutor(6) as pool:
        list(
            pool.map(
                lambda file: main(
                    ["index", str(file), "-o", str(path), "--add"], standalone_mode=False
                ),
                files,
            )
        )
    cli("index", "-o", path, "--remove", "p", "g0")
    cli("index", files[1], "-o", path, "--replace")
    assert sorted(ee.GraphNeighbors.load(path).names_) == ["a", "g1", "g2", "g3", "g4", "g5"]
    assert "g4" in cli("query", path, files[1], "--where", "name=g4", "--radius", 9).stdout
    assert (
        "uses the metric dcp"
        in cli("index", files[0], "-o", path, "--add", "-m", "sum", code=1).stderr
    )


def test_an_index_of_format_2_opens():
    index = ee.GraphNeighbors.load(Path(__file__).parents[1] / "data/edges-v2.index")
    found = index.query([nx.path_graph(4)], where={"site": "north"})
    assert found[["neighbor", "distance", "label"]].values.tolist() == [["path", 0, "thin"]]


def test_a_graph_that_has_left_a_young_index_has_no_say_in_its_metric():
    rng = np.random.default_rng(0)
    graphs = {
        name: pd.DataFrame(rng.random((5, 5)), list("vwxyz"), list("vwxyz")) for name in "abc"
    }
    spoilt = graphs | {"c": graphs["c"] - 0.5}
    assert ee.GraphNeighbors(1).fit(spoilt).metric_ == "edge-correlation"
    mended = ee.GraphNeighbors(1).fit(spoilt).partial_fit({"c": graphs["c"]}, replace=True)
    assert (
        mended.metric_ == ee.GraphNeighbors(1).fit(spoilt).remove("c").metric_ == "edge-hellinger"
    )
    assert_allclose(mended.kneighbors()[0], ee.GraphNeighbors(1).fit(graphs).kneighbors()[0])
