"""What the usual ways into the library cost, as ratios in one run."""

import common  # isort: skip
import contextlib
import os
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from common import once, process, race, row
from scipy import sparse
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline

import egoembed as ee
from egoembed._cli import main as command
from egoembed.datasets import MODELS, make_graph


def small_graphs(count: int, models: int = 12) -> tuple[list, list]:
    labels = [MODELS[i % models] for i in range(count)]
    return [make_graph(model, 20, 0.2, random_state=i) for i, model in enumerate(labels)], labels


def _search(first: object, metric: str) -> np.ndarray:
    model = Pipeline([("rows", first), ("neighbours", KNeighborsClassifier(metric=metric))])
    return (
        GridSearchCV(model, {"rows__delta": [0.1, 0.02, 0.01]})
        .fit(*SEARCHED)
        .cv_results_["mean_test_score"]
    )


def span_scores() -> np.ndarray:
    return _search(ee.EgoNetEmbedder(n_components="span"), "euclidean")


SEARCHED = small_graphs(1000)


def search() -> None:
    """a search over three deltas with five folds, on 1,000 graphs of 20 nodes"""
    reference = partial(_search, ee.GraphDistance(), "precomputed")
    row(
        "largest difference from the scores of GraphDistance",
        np.abs(span_scores() - reference()).max(),
        most=0,
    )
    ours, theirs = race(span_scores, reference, rounds=2)
    row("span rows over GraphDistance: time", ours / theirs, most=3, note=f"{ours:.1f} s")
    code = (
        f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); import pipeline; "
        "pipeline.span_scores()"
    )
    row("span rows: peak MB of the process", process("-c", code)[1], most=500)


def metric() -> None:
    """one EgoMetric call on rows of 1,000 columns"""
    (u, v), distance = ee.EgoNetEmbedder(delta=0.1).transform(SEARCHED[0][:2]), ee.EgoMetric()
    ours, bare = race(
        lambda: [distance(u, v) for _ in range(9999)],
        lambda: [np.linalg.norm(u - v) for _ in range(9999)],
    )
    row("over numpy.linalg.norm(u - v)", ours / bare, most=3)


def memory() -> None:
    """peak memory on 3,000 graphs in three classes, in distance matrices"""
    graphs, labels = small_graphs(3000, 3)
    rows = ee.EgoSignature().transform(graphs)
    with tempfile.TemporaryDirectory() as folder:
        tables = {i: nx.to_pandas_edgelist(graph.to_networkx()) for i, graph in enumerate(graphs)}
        pd.concat(tables, names=["graph", None]).droplevel(1).to_csv(path := f"{folder}/edges.csv")
        pd.DataFrame({"graph": range(3000), "label": labels}).to_csv(
            f"{folder}/graphs.csv", index=False
        )
        jobs = {
            "PairClassifier.fit": (3, lambda: ee.PairClassifier().fit(rows, labels)),
            "evaluate": (
                5,
                partial(
                    command, ["evaluate", path, "-m", "dcp,sum", "-j", "1"], standalone_mode=False
                ),
            ),
            "report": (
                5,
                partial(
                    command,
                    ["report", path, "-o", f"{folder}/r.html", "-j", "1"],
                    standalone_mode=False,
                ),
            ),
        }
        for name, (most, job) in jobs.items():
            seconds = race(job, rounds=2)[0]
            tracemalloc.start()
            job()
            row(
                name,
                tracemalloc.get_traced_memory()[1] / (8 * 3000**2),
                most=most,
                note=f"{seconds:.1f} s",
            )
            tracemalloc.stop()


def upkeep() -> None:
    """a cache, a bad file, a growing index and a fine grid"""
    graphs = SEARCHED[0][:300]
    with tempfile.TemporaryDirectory() as folder:
        for name, given in {
            "300 small": graphs,
            "3 dense": [make_graph("ER-R", 2000, 0.3, random_state=0)] * 3,
        }.items():
            cached, plain = race(
                *(partial(ee.pairwise_distances, given, memory=each) for each in (folder, None))
            )
            row(f"warm cache over none, {name} graphs", cached / plain, most=1.05)
        nx.write_weighted_edgelist(
            make_graph("ER-R", 5000, 0.01, random_state=0).to_networkx(), good := f"{folder}/g.txt"
        )

        def fail() -> None:
            with contextlib.suppress(ee.EgoEmbedError):
                ee.pairwise_distances([f"{folder}/absent.txt", *[good] * 59], n_jobs=2)

        row(
            "a bad first file among 60, two jobs, over reading them all",
            once(fail) / once(partial(ee.pairwise_distances, [good] * 60, n_jobs=2)),
        )
    few, many = (ee.GraphNeighbors().fit(graphs * copies) for copies in (1, 100))
    few, many = race(
        *(
            lambda index=index: [index.partial_fit(graphs[:1]) for _ in range(99)]
            for index in (few, many)
        )
    )
    row("adding a graph to an index of 30,000 over one of 300", many / few, most=1.5)
    pairs = [
        [make_graph("GEO-U", n, 10 / n, random_state=seed) for seed in (0, 1)]
        for n in (5000, 50_000)
    ]
    small, large = race(*(partial(ee.ego_distance, *pair, delta=0.001) for pair in pairs))
    row(
        "dcp at delta 0.001, 50,000 nodes over 5,000", large / small, most=20, note=f"{large:.2f} s"
    )


def _noisy_copies(n_nodes: int, count: int, noise: float) -> list[ee.WeightedGraph]:
    rng = np.random.default_rng(0)
    upper = sparse.triu(make_graph("ER-R", n_nodes, 10 / n_nodes, random_state=0).weights).tocsr()
    copies = []
    for _ in range(count):
        half = upper.copy()
        half.data *= np.exp(rng.normal(0, noise, half.nnz))
        copies.append(ee.as_graph(half + half.T))
    return copies


def shared_nodes() -> None:
    """graphs on the same nodes: near copies, a monitor, and a search among chosen names"""
    hellinger = partial(ee.pairwise_distances, metric="edge-hellinger")
    near, far = race(*(partial(hellinger, _noisy_copies(1000, 300, x)) for x in (0.005, 0.1)))
    row("edge-hellinger, graphs that differ by 0.5% over those by 10%", near / far, most=1.5)
    for n_nodes in (20_000, 200_000):
        graphs = _noisy_copies(n_nodes, 13, 0.1)
        monitor = ee.temporal.Monitor("edge-hellinger", window=12)
        for graph in graphs:
            monitor.update(graph)
        update = partial(monitor.update, graphs[0])
        ours, bare = race(update, partial(hellinger, graphs[:1], graphs[1:]), rounds=2)
        row(f"Monitor on {n_nodes:,} nodes over its distances", ours / bare, most=2)
    stored = {f"g{i}": graph for i, graph in enumerate(SEARCHED[0] * 20)}
    query = partial(ee.GraphNeighbors().fit(stored).query, SEARCHED[0][:1])
    chosen, plain = race(partial(query, where={"name": list(stored)[::2]}), query)
    row("a query among 10,000 names of 20,000 over a plain one", chosen / plain, most=3)


def first_run() -> None:
    """the demo with and without compiled code"""
    colds = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
            colds.append(process("-m", "egoembed", "demo")[0])
            warm = min(process("-m", "egoembed", "demo")[0] for _ in range(3))
    del os.environ["NUMBA_CACHE_DIR"]
    row("first over warm", min(colds) / warm, most=4, note=f"warm {warm:.2f} s")


if __name__ == "__main__":
    common.main(__doc__, [search, metric, memory, upkeep, shared_nodes, first_run])
