"""How well each distance tells classes apart, on generated and on real graphs."""

import common  # isort: skip
from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from common import DATA, peer, row
from families import FAMILIES, family
from scipy.spatial.distance import cdist
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold
from sklearn.pipeline import make_pipeline

import egoembed as ee
from egoembed.datasets import make_testbed

SEEDS = (1, 2)  # the signature was designed on seed 100
COLLECTIONS = ("mouse_connectomes", "animals_by_class", "animals_by_species", "contacts_daily", "contacts_hourly")
TU = ("MUTAG", "IMDB-BINARY")


def show(title: str, rows: dict[str, dict[str, float]]) -> None:
    table = pd.DataFrame(rows).T
    print(f"\n| {title} | {' | '.join(table.columns)} |\n|{' --- |' * (table.shape[1] + 1)}")
    for name, values in table.iterrows():
        print(f"| {name} | {' | '.join('-' if np.isnan(v) else f'{v:.3f}' for v in values)} |", flush=True)


def both(D: np.ndarray, labels: Any, cells: Any, name: str) -> dict[str, float]:
    pairings = {"mixed": None, "matched": cells}
    return {f"{name} {key}": ee.pair_average_precision(D, labels, within=within) for key, within in pairings.items()}


def compared(graphs: list, labels: Any, cells: Any, **options: Any) -> dict[str, float]:
    matrices = {m: ee.pairwise_distances(graphs, metric=m, n_jobs=-1, **options) for m in ("signature", "dcp")}
    return {key: value for m, D in matrices.items() for key, value in both(D, labels, cells, m).items()}


def generated() -> None:
    """pair AUPR on seeds that were not used for the design"""
    rows = {}
    beds = {f"testbed, seed {seed}": {"random_state": seed} for seed in SEEDS}
    beds["200 to 600 nodes, density 0.03 to 0.1"] = {"sizes": (200, 350, 600), "densities": (0.03, 0.06, 0.1)}
    beds["6,000 to 20,000 nodes, density 0.0005 to 0.002"] = {
        "sizes": (6000, 20_000), "densities": (0.0005, 0.001, 0.002), "replications": 4,
    }  # fmt: skip
    learner = None
    for name, options in beds.items():
        bed = make_testbed(**{"random_state": SEEDS[0], **options}, n_jobs=-1)
        rows[name] = compared(bed.graphs, bed.model, (bed.size, bed.density))
        if learner is None:
            learner = make_pipeline(ee.EgoSignature(n_jobs=-1), ee.MetricLearner()).fit(bed.graphs, bed.model)
        else:
            Z = learner.transform(bed.graphs)
            rows[name]["learned on seed 1, mixed"] = ee.pair_average_precision(cdist(Z, Z), bed.model)
    for name in FAMILIES:
        graphs, labels, cells = family(name, SEEDS[0])
        rows[name] = compared(graphs, labels, cells)
        if name in ("block models", "small worlds", "rewirings"):
            topologies = [label.split("/")[0] for label in labels]
            rows[f"{name}, unweighted"] = compared(graphs, topologies, cells, weight=None)
    show("Graphs", rows)


def load(name: str) -> list[ee.WeightedGraph]:
    return ee.read_graphs(DATA / "tu" / name if name in TU else DATA / "collections" / name / "edges.csv.gz")


def _euclidean(rows: Any) -> np.ndarray:
    return cdist(rows, rows)


def _plain(graphs: list[ee.WeightedGraph]) -> list[nx.Graph]:
    return [nx.from_scipy_sparse_array(graph.weights) for graph in graphs]


def _netlsd(graphs: list[ee.WeightedGraph]) -> np.ndarray:
    import netlsd

    return _euclidean([netlsd.heat(graph) for graph in _plain(graphs)])


def _feather(graphs: list[ee.WeightedGraph]) -> np.ndarray:
    model = peer("karateclub", "graph_embedding.feathergraph", "FeatherGraph")()
    model.fit(_plain(graphs))
    return _euclidean(model.get_embedding())


def _weisfeiler_lehman(graphs: list[ee.WeightedGraph]) -> np.ndarray:
    """Degrees are the node labels. A pair's value depends on that pair alone, so nothing leaks across folds."""
    from grakel import WeisfeilerLehman

    given = [[nx.to_dict_of_lists(graph), dict(graph.degree)] for graph in _plain(graphs)]
    return np.sqrt(np.maximum(2 - 2 * WeisfeilerLehman(n_iter=3, normalize=True).fit_transform(given), 0))


def _ours(metric: Any) -> Callable[[list], np.ndarray]:
    return lambda graphs: ee.pairwise_distances(graphs, metric=metric, n_jobs=-1)


METHODS = {
    **{f"`{name}`": _ours(name) for name in ee.distances.NAMES if not name.endswith("sketch")},
    "`signature` with `size=True`": _ours(ee.distances.Signature(size=True)),
    "log nodes and log edges": lambda graphs: _euclidean(np.log([[g.n_nodes, g.n_edges] for g in graphs])),
    "netlsd package": _netlsd,
    "karateclub FeatherGraph": _feather,
    "GraKeL Weisfeiler-Lehman": _weisfeiler_lehman,
}


def _accuracy(distances: Callable[[np.ndarray, np.ndarray], np.ndarray], y: np.ndarray, groups: list) -> float:
    """One nearest neighbour, over five shuffles of five stratified folds; ties go to a random graph."""
    scores = []
    for seed in range(5):
        splitter = (StratifiedKFold if groups[0] is None else StratifiedGroupKFold)(5, shuffle=True, random_state=seed)
        predicted = y.copy()
        for train, test in splitter.split(y, y, None if groups[0] is None else groups):
            train = np.random.default_rng(seed).permutation(train)
            predicted[test] = y[train][distances(test, train).argmin(axis=1)]
        scores.append(balanced_accuracy_score(y, predicted))
    return float(np.mean(scores))


def _learned(X: np.ndarray, y: np.ndarray, test: np.ndarray, train: np.ndarray) -> np.ndarray:
    Z = ee.MetricLearner().fit(X[train], y[train]).transform(X)
    return cdist(Z[test], Z[train])


def real() -> None:
    """pair AUPR and cross-validated balanced accuracy on real collections"""
    aupr, accuracy = ({name: {} for name in [*METHODS, "chance"]} for _ in range(2))
    accuracy["`signature`, then `MetricLearner`"] = learned = {}
    for name in COLLECTIONS + TU:
        graphs = load(name)
        y, groups = np.array([g.metadata["label"] for g in graphs]), [g.metadata.get("group") for g in graphs]
        for method, matrix in METHODS.items():
            D = matrix(graphs)
            aupr[method][name] = ee.pair_average_precision(D, y)
            accuracy[method][name] = _accuracy(lambda test, train, D=D: D[np.ix_(test, train)], y, groups)
        aupr["chance"][name], accuracy["chance"][name] = ee.pair_precision_recall_curve(D, y).chance, 1 / len(set(y))

        learned[name] = _accuracy(partial(_learned, ee.EgoSignature().transform(graphs), y), y, groups)
    for title, table in (("Pair AUPR", aupr), ("Balanced accuracy", accuracy)):
        means = {
            method: {"mean of five": np.mean([scores[c] for c in COLLECTIONS])} for method, scores in table.items()
        }
        show(title, {method: means[method] | scores for method, scores in table.items()})


def unweighted() -> None:
    """pair AUPR on the real collections with their weights ignored"""
    rows = {metric: {} for metric in ("signature", "dcp", "sum")}
    for name in COLLECTIONS:
        graphs = load(name)
        for metric, scores in rows.items():
            D = ee.pairwise_distances(graphs, metric=metric, weight=None)
            scores[name] = ee.pair_average_precision(D, [graph.metadata["label"] for graph in graphs])
    show("Pair AUPR", {metric: {"mean of five": np.mean(list(s.values()))} | s for metric, s in rows.items()})


def approximations() -> None:
    """node samples and compact rows against exact dcp, on the testbed"""
    from pynndescent import NNDescent

    bed = make_testbed(random_state=SEEDS[0], n_jobs=-1)
    rows = {}
    for size in (30, 100, 300, 1000, None):
        D = ee.pairwise_distances(bed.graphs, sample_size=size, random_state=0, n_jobs=-1)
        rows[str(size or "all")] = both(D, bed.model, (bed.size, bed.density), "AUPR")
    show("Nodes sampled", rows)
    queries, stored = np.arange(0, len(D), 10), np.flatnonzero(np.arange(len(D)) % 10)
    truth = np.argsort(D[np.ix_(queries, stored)], kind="stable")[:, :10]
    for k in (256, 1024, 4096):
        Z = ee.EgoNetEmbedder(n_components=k, n_jobs=-1).transform(bed.graphs)
        errors = 100 * (1 - cdist(Z, Z)[D > 0] / D[D > 0])
        row(
            f"{k} columns: median error, %",
            np.median(errors),
            most=0.1 if k == 4096 else None,
            note=f"largest {errors.max():.2g}%",
        )
        found = NNDescent(Z[stored], random_state=0).query(Z[queries], k=10, epsilon=0.2)[0]
        row(
            f"{k} columns: pynndescent's recall of the exact ten nearest",
            np.mean([np.isin(a, b) for a, b in zip(truth, found, strict=True)]),
        )


if __name__ == "__main__":
    common.main(__doc__, [generated, real, unweighted, approximations])
