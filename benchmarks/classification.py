"""GraphClassifier beside its peers, on the same folds.

A peer describes each graph once. All that it learns, its settings too, is learned inside the
training fold.
"""

import common  # isort: skip
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Self

import networkx as nx
import numpy as np
from common import once, row, show, with_mean
from joblib import Parallel, delayed
from real_data import ALL, load, load_tu
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import accuracy_score
from sklearn.model_selection import GridSearchCV, KFold, PredefinedSplit, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

import egoembed as ee

REPEATS = 3
Graphs = list[ee.WeightedGraph]


class Peer(NamedTuple):
    """A row for each graph, and the model that learns from such rows."""

    rows: np.ndarray
    model: BaseEstimator

    def taking(self, graphs: Graphs) -> BaseEstimator:
        """The model, as one that takes any of the graphs that the rows describe."""
        position = {graph.name: i for i, graph in enumerate(graphs)}
        look_up = FunctionTransformer(lambda some: self.rows[[position[g.name] for g in some]])
        return make_pipeline(look_up, self.model)


def forest() -> RandomForestClassifier:
    return RandomForestClassifier(class_weight="balanced", random_state=0)


def local_topological_profile(graph: ee.WeightedGraph) -> list[np.ndarray]:
    """Our reading of Adamczyk and Czech (2023): five descriptors of degree and three of edges."""
    adjacency = sparse.csr_array(graph.weights.sign())
    degree = adjacency.sum(axis=1)
    tails, heads = sparse.triu(adjacency).nonzero()
    around = np.split(degree[adjacency.indices], adjacency.indptr[1:-1])
    around = [degrees if len(degrees) else np.zeros(1) for degrees in around]
    summaries = [np.array(list(map(each, around))) for each in (np.min, np.max, np.mean, np.std)]

    def score_from(ends: np.ndarray, others: np.ndarray) -> np.ndarray:
        pairs = zip(ends, others, strict=True)
        ranks = [np.count_nonzero(around[end] > degree[other]) + 1 for end, other in pairs]
        return 1 - np.log(ranks) / np.log(np.maximum(degree[ends], 2))

    local_degree = np.maximum(score_from(tails, heads), score_from(heads, tails))
    n_pairs = graph.n_nodes * (graph.n_nodes - 1) / 2
    betweenness = np.array(graph.to_igraph().edge_betweenness()) / n_pairs
    shared = (adjacency @ adjacency).toarray()[tails, heads]
    jaccard = shared / (degree[tails] + degree[heads] - shared)
    return [degree, *summaries, betweenness, jaccard, local_degree]


class Histograms(TransformerMixin, BaseEstimator):
    """Fifty bins for each descriptor, up to its largest value in training."""

    def fit(self, X: np.ndarray, y: Any = None) -> Self:
        self.tops_ = [max(map(np.max, descriptor)) or 1 for descriptor in X.T]
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return np.array([np.concatenate(list(map(_histogram, own, self.tops_))) for own in X])


def _histogram(values: np.ndarray, top: float) -> np.ndarray:
    bins = (values * (50 / top)).astype(int).clip(0, 49)
    return np.bincount(bins, minlength=50)


def ltp(graphs: Graphs) -> Peer:
    described = [np.fromiter(local_topological_profile(graph), object) for graph in graphs]
    return Peer(np.array(described), make_pipeline(Histograms(), forest()))


def _grakel_input(graph: ee.WeightedGraph, same_nodes: bool) -> list[Any]:
    """Node labels are the dataset's, or else shared nodes' identities, or else the degrees."""
    plain = nx.from_scipy_sparse_array(graph.weights)
    if "label" in graph.node_data:
        labels = dict(enumerate(graph.node_data["label"]))
    elif same_nodes:
        labels = {node: node for node in plain}
    else:
        labels = dict(plain.degree)
    return [nx.to_dict_of_lists(plain), labels]


def _tuned_svc(kernel: Any) -> GridSearchCV:
    svc = SVC(kernel=kernel, class_weight="balanced")
    inner = KFold(5, shuffle=True, random_state=0)
    return GridSearchCV(svc, {"C": [0.1, 1, 10, 100, 1000]}, cv=inner)


def _wl_kernel(given: list) -> np.ndarray:
    from grakel import WeisfeilerLehman

    return WeisfeilerLehman(n_iter=4, normalize=True).fit_transform(given)


def weisfeiler_lehman(graphs: Graphs, same_nodes: bool = False) -> Peer:
    """A pair's value depends on that pair alone, so nothing leaks across folds."""
    kernel = _wl_kernel([_grakel_input(graph, same_nodes) for graph in graphs])
    positions = np.arange(len(graphs))[:, None]
    return Peer(positions, _tuned_svc(lambda a, b: kernel[a.astype(int), b.astype(int).T]))


def heat_traces(graphs: Graphs) -> Peer:
    import netlsd

    traces = [netlsd.heat(nx.from_scipy_sparse_array(graph.weights)) for graph in graphs]
    return Peer(np.array(traces), forest())


def graphlets(graphs: Graphs) -> Peer:
    """The mean and deviation over nodes of the log counts of the 16 orbits of up to four nodes."""
    import pyfglt.fglt

    rows = []
    for graph in graphs:
        counts = pyfglt.fglt.compute(sparse.csc_matrix(graph.weights.sign()))
        logs = np.log1p(np.asarray(counts, float))
        rows.append([*logs.mean(axis=0), *logs.std(axis=0)])
    return Peer(np.array(rows), forest())


def edge_correlation(graphs: Graphs) -> Peer:
    off_diagonal = ~np.eye(graphs[0].n_nodes, dtype=bool)
    weights = np.array([graph.weights.toarray()[off_diagonal] for graph in graphs])
    distances = cdist(weights, weights, "correlation")
    nearest = KNeighborsClassifier(
        1, algorithm="brute", metric=lambda a, b: distances[int(a[0]), int(b[0])]
    )
    return Peer(np.arange(len(graphs))[:, None], nearest)


def signature_recipe(graphs: Graphs) -> Peer:
    model = make_pipeline(ee.MetricLearner(), KNeighborsClassifier(1))
    return Peer(ee.EgoSignature().transform(graphs), model)


def size_and_weight(graphs: Graphs) -> Peer:
    return Peer(np.array([[g.n_nodes, g.n_edges, g.weights.sum()] for g in graphs]), forest())


PEERS: dict[str, Callable[..., Peer]] = {
    "Local Topological Profile": ltp,
    "Weisfeiler-Lehman": weisfeiler_lehman,
    "NetLSD": heat_traces,
    "Graphlets": graphlets,
}


def _score_collection(name: str) -> dict[str, float]:
    collection = load(name)
    graphs = collection.graphs
    _, y = np.unique(collection.labels, return_inverse=True)
    makers = PEERS | {
        "Weisfeiler-Lehman": partial(weisfeiler_lehman, same_nodes=collection.same_nodes),
        "Signature and `MetricLearner`": signature_recipe,
        "Size and weight": size_and_weight,
    }
    folded = collection.folded()
    peers = {method: make(folded) for method, make in makers.items()}
    if collection.same_nodes:
        peers["Edge correlation"] = edge_correlation(graphs)

    # One seed gives every model the same folds.
    validate = partial(
        ee.cross_validate, graphs, groups=collection.groups, n_repeats=REPEATS, random_state=0
    )
    ours = validate(y)
    scores = {"`GraphClassifier`": ours.score, "SD over repeats": ours.scores.std(ddof=1)}
    for method, peer in peers.items():
        scores[method] = validate(y, model=peer.taking(graphs)).score
    shuffled = validate(np.random.default_rng(0).permutation(y))
    return scores | {"Ours, labels shuffled": shuffled.score, "Chance": ours.chance}


def collections() -> None:
    """balanced accuracy, as the mean over repeats of five folds"""
    scores = Parallel(-1, verbose=1)(map(delayed(_score_collection), ALL))
    show("Balanced accuracy", with_mean(dict(zip(ALL, scores, strict=True))))


def _score_benchmark(name: str) -> dict[str, float]:
    graphs, labels, fold_of = load_tu(name)
    _, y = np.unique(labels, return_inverse=True)
    node_labels = "label" if "label" in graphs[0].node_data else None
    methods = {"`GraphClassifier`": (graphs, ee.GraphClassifier(node_labels=node_labels))}
    methods |= {method: make(graphs) for method, make in PEERS.items()}
    return {
        method: accuracy_score(y, cross_val_predict(model, X, y, cv=PredefinedSplit(fold_of)))
        for method, (X, model) in methods.items()
    }


def published() -> None:
    """accuracy on the ten published folds of three TU datasets"""
    names = ("NCI1", "IMDB-BINARY", "ENZYMES")
    scores = Parallel(-1)(map(delayed(_score_benchmark), names))
    show("Accuracy", dict(zip(names, scores, strict=True)))


def fit_time() -> None:
    """one fit on NCI1, on one thread"""
    graphs, y, _ = load_tu("NCI1")
    model = ee.GraphClassifier(node_labels="label")
    given = [_grakel_input(graph, False) for graph in graphs]
    model.fit(graphs[::100], y[::100])
    ours = once(lambda: model.fit(graphs, y))
    theirs = once(lambda: _tuned_svc("precomputed").fit(_wl_kernel(given), y))
    title = "over GraKeL's kernel with an SVC whose C is cross-validated"
    row(title, ours / theirs, most=1, note=f"ours {ours:.1f} s")


if __name__ == "__main__":
    common.main(__doc__, [collections, published, fit_time])
