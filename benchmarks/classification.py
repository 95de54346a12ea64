"""GraphClassifier beside its peers, on the same folds.

Every peer's settings are chosen inside the training fold.
"""

import common  # isort: skip
from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from common import once, row, show, with_mean
from joblib import Parallel, delayed
from real_data import ALL, Collection, load, load_tu
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import accuracy_score, balanced_accuracy_score
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

import egoembed as ee

Folds = list[tuple[np.ndarray, np.ndarray]]


def forest(rows: np.ndarray, y: np.ndarray, folds: Folds) -> np.ndarray:
    return cross_val_predict(
        RandomForestClassifier(200, class_weight="balanced", random_state=0), rows, y, cv=folds
    )


def local_topological_profile(graph: ee.WeightedGraph) -> list[np.ndarray]:
    """The descriptors of Adamczyk and Czech (2023), in our reading: five of degree and three of
    edges.
    """
    A = sparse.csr_array(graph.weights.sign())
    degree, (u, v) = A.sum(axis=1), sparse.triu(A).nonzero()
    around = [
        degree[A.indices[a:b]] if b > a else np.zeros(1)
        for a, b in zip(A.indptr, A.indptr[1:], strict=False)
    ]
    summaries = [np.array([f(each) for each in around]) for f in (np.min, np.max, np.mean, np.std)]
    shared, n = (A @ A).toarray()[u, v], graph.n_nodes
    ranks = np.array(
        [
            [(around[a] > degree[b]).sum() + 1, (around[b] > degree[a]).sum() + 1]
            for a, b in zip(u, v, strict=True)
        ]
    )
    local_degree = (
        1 - np.log(ranks) / np.log(np.maximum(np.column_stack([degree[u], degree[v]]), 2))
    ).max(axis=1)
    betweenness = np.array(graph.to_igraph().edge_betweenness()) / (n * (n - 1) / 2)
    return [
        degree,
        *summaries,
        betweenness,
        shared / (degree[u] + degree[v] - shared),
        local_degree,
    ]


def ltp(graphs: list, y: np.ndarray, folds: Folds) -> np.ndarray:
    described, predicted = [local_topological_profile(graph) for graph in graphs], y.copy()
    for train, test in folds:
        tops = [max(described[i][k].max() for i in train) or 1 for k in range(8)]
        rows = np.array(
            [
                np.concatenate(
                    [
                        np.histogram(v.clip(0, t), 50, (0, t))[0]
                        for v, t in zip(each, tops, strict=True)
                    ]
                )
                for each in described
            ]
        )
        model = RandomForestClassifier(200, class_weight="balanced", random_state=0)
        predicted[test] = model.fit(rows[train], y[train]).predict(rows[test])
    return predicted


def _grakel_input(graph: ee.WeightedGraph, same_nodes: bool) -> list[Any]:
    """Node labels are the dataset's, or else the nodes' identities if they are shared, or else the
    degrees.
    """
    G, own = nx.from_scipy_sparse_array(graph.weights), graph.node_data.get("label")
    labels = (
        dict(enumerate(own))
        if own is not None
        else {u: u for u in G}
        if same_nodes
        else dict(G.degree)
    )
    return [{u: list(G[u]) for u in G}, labels]


def _fit_svc(kernel: np.ndarray, y: np.ndarray) -> GridSearchCV:
    grid, inner = {"C": [0.1, 1, 10, 100, 1000]}, KFold(5, shuffle=True, random_state=0)
    return GridSearchCV(SVC(kernel="precomputed", class_weight="balanced"), grid, cv=inner).fit(
        kernel, y
    )


def _wl_kernel(given: list) -> np.ndarray:
    from grakel import WeisfeilerLehman

    return WeisfeilerLehman(n_iter=4, normalize=True).fit_transform(given)


def weisfeiler_lehman(
    graphs: list, y: np.ndarray, folds: Folds, same_nodes: bool = False
) -> np.ndarray:
    """A pair's value depends on that pair alone, so nothing leaks across folds."""
    kernel, predicted = _wl_kernel([_grakel_input(graph, same_nodes) for graph in graphs]), y.copy()
    for train, test in folds:
        predicted[test] = _fit_svc(kernel[np.ix_(train, train)], y[train]).predict(
            kernel[np.ix_(test, train)]
        )
    return predicted


def heat_traces(graphs: list, y: np.ndarray, folds: Folds) -> np.ndarray:
    import netlsd

    return forest(
        np.array([netlsd.heat(nx.from_scipy_sparse_array(graph.weights)) for graph in graphs]),
        y,
        folds,
    )


def graphlets(graphs: list, y: np.ndarray, folds: Folds) -> np.ndarray:
    """The mean and deviation over nodes of the log counts of the 16 orbits of up to four nodes."""
    import pyfglt.fglt

    counts = [
        np.log1p(np.asarray(pyfglt.fglt.compute(sparse.csc_matrix(g.weights.sign())), float))
        for g in graphs
    ]
    return forest(np.array([[*each.mean(axis=0), *each.std(axis=0)] for each in counts]), y, folds)


def edge_correlation(graphs: list, y: np.ndarray, folds: Folds) -> np.ndarray:
    rows = np.array(
        [graph.weights.toarray()[~np.eye(graph.n_nodes, dtype=bool)] for graph in graphs]
    )
    return cross_val_predict(
        KNeighborsClassifier(1, metric="precomputed"), cdist(rows, rows, "correlation"), y, cv=folds
    )


def signature_recipe(graphs: list, y: np.ndarray, folds: Folds) -> np.ndarray:
    model = make_pipeline(ee.MetricLearner(), KNeighborsClassifier(1))
    return cross_val_predict(model, ee.EgoSignature().transform(graphs), y, cv=folds)


def size_and_weight(graphs: list, y: np.ndarray, folds: Folds) -> np.ndarray:
    return forest(np.array([[g.n_nodes, g.n_edges, g.weights.sum()] for g in graphs]), y, folds)


def ours(graphs: list, y: np.ndarray, folds: Folds, **settings: Any) -> np.ndarray:
    return cross_val_predict(ee.GraphClassifier(**settings), graphs, y, cv=folds)


PEERS: dict[str, Callable[..., np.ndarray]] = {
    "Local Topological Profile": ltp,
    "Weisfeiler-Lehman": weisfeiler_lehman,
    "NetLSD": heat_traces,
    "Graphlets": graphlets,
}


def _score_collection(name: str) -> dict[str, float]:
    collection: Collection = load(name)
    y, folds, folded = (
        np.unique(collection.labels, return_inverse=True)[1],
        collection.folds(),
        collection.folded(),
    )
    methods = PEERS | {
        "Weisfeiler-Lehman": partial(weisfeiler_lehman, same_nodes=collection.same_nodes)
    }
    methods |= {
        "Signature and `MetricLearner`": signature_recipe,
        "Size and weight": size_and_weight,
    }
    predicted = {"`GraphClassifier`": ours(collection.graphs, y, folds)}
    predicted |= {method: predict(folded, y, folds) for method, predict in methods.items()}
    if collection.same_nodes:
        predicted["Edge correlation"] = edge_correlation(collection.graphs, y, folds)
    scores = {method: balanced_accuracy_score(y, each) for method, each in predicted.items()}
    shuffled = np.random.default_rng(0).permutation(y)
    with_shuffled = balanced_accuracy_score(shuffled, ours(collection.graphs, shuffled, folds))
    return scores | {"Ours, labels shuffled": with_shuffled, "Chance": 1 / (y.max() + 1)}


def collections() -> None:
    """balanced accuracy of the pooled predictions of five folds"""
    show(
        "Balanced accuracy",
        with_mean(dict(zip(ALL, Parallel(-1)(map(delayed(_score_collection), ALL)), strict=True))),
    )


def _score_benchmark(name: str) -> dict[str, float]:
    graphs, labels, fold_of = load_tu(name)
    y = np.unique(labels, return_inverse=True)[1]
    folds = [(np.flatnonzero(fold_of != k), np.flatnonzero(fold_of == k)) for k in range(10)]
    methods = {
        "`GraphClassifier`": partial(
            ours, node_labels="label" if "label" in graphs[0].node_data else None
        )
    }
    return {
        method: accuracy_score(y, predict(graphs, y, folds))
        for method, predict in (methods | PEERS).items()
    }


def published() -> None:
    """accuracy on the ten published folds of three TU datasets"""
    names = ("NCI1", "IMDB-BINARY", "ENZYMES")
    show(
        "Accuracy",
        dict(zip(names, Parallel(-1)(map(delayed(_score_benchmark), names)), strict=True)),
    )


def fit_time() -> None:
    """one fit on NCI1, on one thread"""
    graphs, y, _ = load_tu("NCI1")
    model, given = (
        ee.GraphClassifier(node_labels="label"),
        [_grakel_input(graph, False) for graph in graphs],
    )
    model.fit(graphs[::100], y[::100])
    own, theirs = once(lambda: model.fit(graphs, y)), once(lambda: _fit_svc(_wl_kernel(given), y))
    row(
        "over GraKeL's kernel with an SVC whose C is cross-validated",
        own / theirs,
        most=1,
        note=f"ours {own:.1f} s",
    )


if __name__ == "__main__":
    common.main(__doc__, [collections, published, fit_time])
