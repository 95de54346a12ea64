import os
import time
import warnings
import weakref

import joblib
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import egoembed as ee
from egoembed._graph import batch
from egoembed._io import files
from egoembed._io.write import edge_table
from egoembed._support.parallel import parallel_map


@pytest.mark.parametrize(("n_jobs", "most"), [(1, 2), (2, 2)])
def test_a_generator_is_never_held_whole(n_jobs, most, monkeypatch):
    monkeypatch.setattr(batch, "BATCH_LOAD", 2500)
    seen, alive = [], []

    def graphs():
        for seed in range(40):
            alive.append(sum(each() is not None for each in seen))
            graph = ee.datasets.make_graph("ER-R", 100, 0.1, random_state=seed)
            seen.append(weakref.ref(graph))
            yield graph

    assert ee.pairwise_distances(graphs(), n_jobs=n_jobs).shape == (40, 40)
    assert max(alive) <= most


@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
def test_process_backends(bed, backend):
    with joblib.parallel_config(backend=backend, n_jobs=2):
        assert_array_equal(
            ee.pairwise_distances(bed.graphs * 2), ee.pairwise_distances(bed.graphs * 2, n_jobs=1)
        )


def test_threads_inside_a_joblib_worker():
    graph = ee.datasets.make_graph("GEO-R", 6000, 0.008, random_state=0)
    for table in joblib.Parallel(2)(
        joblib.delayed(ee.egonet_features)(graph, n_jobs=2) for _ in range(2)
    ):
        assert table.equals(ee.egonet_features(graph))


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(**loopback, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def paths(bed, write):
    return [
        write(edge_table(graph).to_csv(index=False), f"g{i}.csv")
        for i, graph in enumerate(bed.graphs * 2)
    ]


def test_dask_gives_the_same_numbers(client, bed):
    scans = np.triu(np.random.default_rng(0).random((20, 6, 6)), 1)

    def results():
        graphs = [graph.to_networkx() for graph in bed.graphs]
        return [
            ee.pairwise_distances(graphs * 2),
            ee.pairwise_distances(graphs, graphs[:3], metric="portrait"),
            ee.EgoSignature().transform(graphs),
            ee.EgoNetEmbedder(n_components=32, sample_size=30, random_state=0).transform(graphs),
            ee.GraphNeighbors().fit(graphs).kneighbors(graphs)[1],
            ee.cross_validate(graphs, bed.model, n_folds=2, n_repeats=1).scores,
            ee.stats.edge_test(scans, [0, 1] * 10, equal_var=False)["pvalue"],
        ]

    with joblib.parallel_config(backend="dask"):
        remote = results()
    for found, expected in zip(remote, results(), strict=True):
        assert_array_equal(found, expected)


def test_workers_read_the_files_and_their_warnings_and_errors_arrive(
    client, paths, write, monkeypatch
):
    expected = ee.pairwise_distances(paths, metric="dcp")
    monkeypatch.delattr(files, "Source")  # this process can no longer read a graph
    with joblib.parallel_config(backend="dask"):
        assert_array_equal(ee.pairwise_distances(paths, metric="dcp"), expected)
        with pytest.warns(ee.EgoEmbedWarning, match="no node has the attribute 'kind'"):
            ee.pairwise_distances(paths, metric=ee.distances.WeisfeilerLehman("kind"))
        with pytest.raises(ee.EgoEmbedError, match="bad.csv: line 2"):
            ee.pairwise_distances([*paths, write("a,b,1\nb,c,x\n", "bad.csv")])


def test_blocks_of_the_matrix_are_spread(client):
    def process_id(a, b):
        time.sleep(0.0005)
        warnings.warn("from a worker", FutureWarning, stacklevel=1)
        return os.getpid()

    with joblib.parallel_config(backend="dask"), pytest.warns(FutureWarning, match="from a worker"):
        D = ee.pairwise_distances([nx.path_graph(2)] * 100, metric=process_id)
    assert set(D[D > 0]) == set(client.run(os.getpid).values())


def test_the_command_line_on_a_scheduler(client, paths, cli, tmp_path, monkeypatch):
    expected = ee.pairwise_distances(paths)
    monkeypatch.delattr(files, "Source")
    monkeypatch.chdir(tmp_path)
    cli("compare", "g*.csv", "--scheduler", client.scheduler.address, "--output", "out.csv")
    assert_allclose(pd.read_csv("out.csv", index_col=0), expected, atol=1e-15)


def test_a_worker_killed_midway(client, paths, tmp_path):
    marker = tmp_path / "killed"

    class Fatal(ee.distances.Ego):
        def summarize(self, graph, threads=1):
            if graph.name == "g30" and not marker.exists():
                marker.touch()
                os._exit(1)
            return super().summarize(graph, threads)

    with joblib.parallel_config(backend="dask"):
        found = ee.pairwise_distances(paths, metric=Fatal())
    assert marker.exists()
    assert_array_equal(found, ee.pairwise_distances(paths, metric="dcp"))
    client.wait_for_workers(2, timeout=60)


def test_the_first_bad_graph_stops_the_other_jobs():
    done = []

    def work(item):
        if not item:
            raise ee.EgoEmbedError("bad")
        time.sleep(0.02)
        done.append(item)

    with pytest.raises(ee.EgoEmbedError, match="bad"):
        list(parallel_map(work, range(60), n_jobs=2))
    assert len(done) < 30
