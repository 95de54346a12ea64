"""Whole studies, each beside its floor: the arithmetic that no way of doing the job can skip."""

import common  # isort: skip
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import race, row
from scipy import linalg

import egoembed as ee

RNG = np.random.default_rng(0)
CAP = 7 * 10**9


def cohort(n_graphs: int, n_nodes: int) -> np.ndarray:
    """Noisy copies of one matrix of correlations. Every second one is a little noisier."""
    common_part = np.corrcoef(RNG.normal(size=(n_nodes, 30)))
    stack = np.empty((n_graphs, n_nodes, n_nodes))
    for number, matrix in enumerate(stack):
        noise = RNG.normal(0, 0.1 + 0.02 * (number % 2), matrix.shape)
        np.tanh(common_part + noise + noise.T, out=matrix)
        np.fill_diagonal(matrix, 1)
    return stack


def molecules(count: int) -> ee.GraphCollection:
    """Sparse weighted graphs of 30 nodes, in two classes of density that overlap."""
    densities = 0.1 + 0.01 * (np.arange(count) % 2)
    is_joined = np.triu(RNG.random((count, 30, 30)) < densities[:, None, None], 1)
    weights = is_joined * RNG.uniform(0.5, 2, is_joined.shape)
    return ee.GraphCollection(weights + weights.transpose(0, 2, 1))


def classes(graphs: ee.GraphCollection) -> np.ndarray:
    return np.arange(len(graphs)) % 2


def beside_floor(title: str, job, floor, rounds: int = 2) -> None:
    seconds, least = race(job, floor, rounds=rounds)
    row(title, seconds / least, note=f"{seconds:.3f} s, floor {least:.3f} s")


def edges() -> None:
    """edge_test with Welch's statistic on 1,000 graphs of 116 nodes, over one product of
    999 x 1,000 x 6,670"""
    graphs = ee.GraphCollection(cohort(1000, 116))
    floor = partial(np.matmul, RNG.random((999, 1000)), RNG.random((1000, 6670)))
    for correction in ("max", "nbs"):
        test = partial(ee.stats.edge_test, equal_var=False, correction=correction)
        beside_floor(f"correction {correction}", partial(test, graphs, classes(graphs)), floor)


def folds() -> None:
    """the default cross_validate on 2,000 molecules, over an eigendecomposition of 1,000 rows and a
    Cholesky factor of 1,600 for each of 25 folds"""
    graphs = molecules(2000)
    kernel = np.cov(RNG.random((1600, 2000)))

    def floor() -> None:
        for _ in range(25):
            linalg.eigh(kernel[:1000, :1000], driver="evd")
            linalg.cholesky(kernel)

    ee.cross_validate(graphs[:40], classes(graphs)[:40])
    beside_floor("cross_validate", partial(ee.cross_validate, graphs, classes(graphs)), floor, 1)


def outliers() -> None:
    """GraphOutliers on 20,000 molecules, over one triangle of the products of their profiles"""
    graphs = molecules(20_000)
    rows = ee.EgoProfile().transform(graphs)

    def floor() -> None:
        for top in range(0, len(rows), 1000):
            rows[top : top + 1000] @ rows[top:].T

    beside_floor("GraphOutliers.fit", partial(ee.GraphOutliers().fit, graphs), floor)


def nulls() -> None:
    """null_test on 367 dense nodes, over 1,000 products of such matrices"""
    (matrix,) = np.abs(cohort(1, 367))
    ee.stats.null_test(matrix, n_permutations=2)

    def floor() -> None:
        for _ in range(1000):
            matrix @ matrix

    beside_floor("null_test", partial(ee.stats.null_test, matrix), floor, 1)


def write_edges(graph: ee.WeightedGraph, path: Path) -> None:
    cells = graph.weights.tocoo()
    table = pd.DataFrame({"source": cells.row, "target": cells.col, "weight": cells.data.round(3)})
    table[cells.row < cells.col].to_csv(path, index=False)


def folder() -> None:
    """a folder of 5,000 small edge lists, over numpy.loadtxt on each"""
    with tempfile.TemporaryDirectory() as name:
        paths = [Path(name, f"g{number}.csv") for number in range(5000)]
        for graph, path in zip(molecules(5000), paths, strict=True):
            write_edges(graph, path)

        def floor() -> None:
            for path in paths:
                np.loadtxt(path, delimiter=",", skiprows=1)

        beside_floor("GraphCollection", partial(ee.GraphCollection, name), floor)


def query() -> None:
    """one query of an index of 1,000 dense graphs of 116 nodes, over one matrix-vector product"""
    stack = cohort(1000, 116)
    index = ee.GraphNeighbors().fit(stack)
    rows = stack.reshape(1000, -1)
    beside_floor("query", partial(index.query, stack[:1]), partial(np.matmul, rows, rows[0]), 9)


def distances() -> None:
    """distances on the edges of 40 dense graphs of 820 nodes, over numpy.corrcoef of the stack"""
    stack = cohort(40, 820)
    job = partial(ee.pairwise_distances, ee.GraphCollection(stack))
    beside_floor("pairwise_distances", job, partial(np.corrcoef, stack.reshape(40, -1)), 3)


ON_AN_ATLAS = {
    "distances": ee.pairwise_distances,
    "mean": ee.GraphCollection.mean,
    "edge_test": lambda graphs: ee.stats.edge_test(graphs, classes(graphs)),
    "classifier": lambda graphs: ee.GraphClassifier().fit(graphs, classes(graphs)),
}


def capped(job: str) -> None:
    """Run one job on a large atlas, in a process that may take no more than the cap."""
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    stack = cohort(100, 1160)
    ON_AN_ATLAS[job](ee.GraphCollection(stack))


def atlas() -> None:
    """100 dense graphs of 1,160 nodes under a cap of 7 GB; peak GB, with the caller's stack"""
    for job in ON_AN_ATLAS:
        seconds, peak, _ = common.process(__file__, "--capped", job)
        row(job, peak / 1e3, most=7, note=f"{seconds:.0f} s")


def threads() -> None:
    """two threads against one; times faster"""
    small = molecules(20_000)
    scans = ee.GraphCollection(cohort(1000, 116))
    jobs = {
        "profiles of 20,000 molecules": lambda n: ee.EgoProfile(n_jobs=n).transform(small),
        "edge_test": lambda n: ee.stats.edge_test(scans, classes(scans), equal_var=False, n_jobs=n),
        "cross_validate": lambda n: ee.cross_validate(
            small[:1000], classes(small)[:1000], n_jobs=n
        ),
    }
    for title, job in jobs.items():
        one, two = race(partial(job, 1), partial(job, 2), rounds=3)
        row(title, one / two, least=1.5, note=f"one thread {one:.2f} s")


def cluster() -> None:
    """two local Dask workers on 16 files of 600,000 edges, against one thread; times faster"""
    import dask
    import joblib
    from distributed import Client, LocalCluster

    dask.config.set({"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None})
    loopback = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with tempfile.TemporaryDirectory() as name:
        for seed in range(16):
            graph = ee.datasets.make_graph("GEO-R", 30_000, 40 / 30_000, random_state=seed)
            write_edges(graph, Path(name, f"g{seed}.csv"))
        job = partial(ee.pairwise_distances, name, metric="profile")

        def on_workers() -> None:
            with joblib.parallel_config(backend="dask"):
                job()

        with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as local, Client(local):
            alone, shared = race(job, on_workers, rounds=2)
    row("distances between their profiles", alone / shared, least=1.5, note=f"alone {alone:.1f} s")


if __name__ == "__main__":
    if "--capped" in sys.argv:
        capped(sys.argv[-1])
    else:
        parts = [edges, folds, outliers, nulls, folder, query, distances, atlas, threads, cluster]
        common.main(__doc__, parts)
