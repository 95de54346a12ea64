"""What attributes add to a classifier, a row for each node, and egonets, beside their peers.

A peer that is not installed is left out.
"""

import common  # isort: skip
from functools import partial
from importlib.util import find_spec
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from common import DATA, race, row, show, with_mean
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GridSearchCV,
    PredefinedSplit,
    RepeatedStratifiedKFold,
    StratifiedKFold,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import egoembed as ee

ATTRIBUTED = ("ENZYMES", "Letter-high", "COX2_MD", "SYNTHETICnew", "BZR")
N_SHUFFLES = 3
Graphs = list[ee.WeightedGraph]
Folds = list[tuple[np.ndarray, np.ndarray]]


def load(name: str) -> tuple[Graphs, np.ndarray, list[Folds]]:
    """Graphs, labels, and the published ten folds or else several shuffles into ten."""
    graphs = ee.read_graphs(DATA / "tu" / name, weight=None)
    labels = np.array([graph.metadata["label"] for graph in graphs])
    published = DATA / "tu_folds" / f"{name}.txt"
    if published.exists():
        splitters = [PredefinedSplit(np.loadtxt(published, int))]
    else:
        splitters = [
            StratifiedKFold(10, shuffle=True, random_state=seed) for seed in range(N_SHUFFLES)
        ]
    return graphs, labels, [list(splitter.split(labels, labels)) for splitter in splitters]


def carried(graph: ee.WeightedGraph, *arguments: str) -> dict[str, str]:
    """Those of the classifier's arguments for which a TU set has an attribute."""
    settings = {}
    for argument in arguments:
        table = graph.node_data if argument.startswith("node") else graph.edge_data
        key = "label" if argument.endswith("labels") else "attributes"
        if key in table:
            settings[argument] = key
    return settings


def accuracy_of(model: Any, X: Any, labels: np.ndarray, shuffles: list[Folds]) -> float:
    right = [cross_val_predict(model, X, labels, cv=folds) == labels for folds in shuffles]
    return float(np.mean(right))


def classifier(**settings: Any) -> ee.GraphClassifier:
    return ee.GraphClassifier(class_weight=None, **settings)


def propagation_kernels(graphs: Graphs) -> list[np.ndarray]:
    """GraKeL's propagation kernel on the nodes' vectors, with three widths of its bins.

    The vectors are standardised on all graphs, which favours this peer a little.
    """
    from grakel import Graph, PropagationAttr

    vectors = [np.vstack(graph.node_data["attributes"]) for graph in graphs]
    scaler = StandardScaler().fit(np.vstack(vectors))
    given = [
        Graph(graph.weights.toarray(), dict(enumerate(scaler.transform(own))))
        for graph, own in zip(graphs, vectors, strict=True)
    ]
    return [
        PropagationAttr(normalize=True, w=width, random_state=0).fit_transform(given)
        for width in (0.25, 1, 4)
    ]


def accuracy_of_kernels(
    kernels: list[np.ndarray], labels: np.ndarray, shuffles: list[Folds]
) -> float:
    """The kernel and the SVC's C are chosen inside each training fold."""
    right = []
    for train, test in (fold for folds in shuffles for fold in folds):
        searches = [
            GridSearchCV(SVC(kernel="precomputed"), {"C": [1, 10, 100]}, cv=3).fit(
                kernel[np.ix_(train, train)], labels[train]
            )
            for kernel in kernels
        ]
        best = int(np.argmax([search.best_score_ for search in searches]))
        predicted = searches[best].predict(kernels[best][np.ix_(test, train)])
        right.extend(predicted == labels[test])
    return float(np.mean(right))


def accuracy() -> None:
    """five attributed TU sets, ten folds"""
    scores = {}
    for name in ATTRIBUTED:
        graphs, labels, shuffles = load(name)
        node_labels = carried(graphs[0], "node_labels")
        everything = carried(graphs[0], "node_labels", "node_values", "edge_labels", "edge_values")
        scores[name] = {
            "Node labels only": accuracy_of(classifier(**node_labels), graphs, labels, shuffles),
            "All attributes": accuracy_of(classifier(**everything), graphs, labels, shuffles),
        }
    show("Accuracy", with_mean(scores))


def kernels() -> None:
    """GraKeL on the same folds, for the sets that have vectors on their nodes"""
    if not find_spec("grakel"):
        return
    scores = {}
    for name in ATTRIBUTED:
        graphs, labels, shuffles = load(name)
        if "attributes" in graphs[0].node_data:
            score = accuracy_of_kernels(propagation_kernels(graphs), labels, shuffles)
            scores[name] = {"Propagation kernel": score}
    show("Accuracy", scores)


def with_noise(graph: ee.WeightedGraph, rng: np.random.Generator) -> ee.WeightedGraph:
    noisy = graph.to_networkx()
    for data in noisy.nodes.values():
        data["noise"] = rng.normal(size=3)
    for data in noisy.edges.values():
        data["noise"] = rng.normal()
    return ee.as_graph(noisy)


def noise() -> None:
    """random numbers on nodes and edges, beside any node labels; one shuffle into ten folds"""
    rng = np.random.default_rng(0)
    scores = {}
    for name in ("MUTAG", "IMDB-BINARY", "ENZYMES", "COX2_MD", "SYNTHETICnew", "BZR"):
        graphs, labels, shuffles = load(name)
        graphs = [with_noise(graph, rng) for graph in graphs]
        plain = carried(graphs[0], "node_labels")
        noisy = plain | {"node_values": "noise", "edge_values": "noise"}
        scores[name] = {
            "Without": accuracy_of(classifier(**plain), graphs, labels, shuffles[:1]),
            "With noise": accuracy_of(classifier(**noisy), graphs, labels, shuffles[:1]),
        }
    show("Accuracy", with_mean(scores))


def airports() -> None:
    """an airport's quartile of activity by logistic regression; five folds, ten times"""
    model = make_pipeline(StandardScaler(), LogisticRegression(max_iter=2000))
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=10, random_state=0)
    scores = {}
    for region in ("brazil", "europe"):
        folder = DATA / "nodes" / f"airports_{region}"
        labels = pd.read_csv(folder / "nodes.csv", index_col=0)["label"]
        graph = nx.from_pandas_edgelist(pd.read_csv(folder / "edges.csv"))
        graph.add_nodes_from(labels.index)
        tables = {
            "`node_profile`": ee.node_profile(graph),
            "d, c and p": ee.egonet_features(graph),
            "Log of degree": np.log1p(pd.Series(dict(graph.degree))).to_frame(),
        }
        if find_spec("graphrole"):
            from graphrole import RecursiveFeatureExtractor

            # These are its defaults, by names that pandas 3 takes.
            extractor = RecursiveFeatureExtractor(graph, aggs=["sum", "mean"])
            tables["graphrole"] = extractor.extract_features()
        scores[region.title()] = {
            method: cross_val_score(model, table.loc[labels.index], labels, cv=folds).mean()
            for method, table in tables.items()
        }
    show("Accuracy", scores)


def with_networkx(graph: nx.Graph) -> list[nx.Graph]:
    return [nx.ego_graph(graph, node) for node in graph]


def egonets() -> None:
    """how many times as fast as networkx.ego_graph, for all of 10,000 nodes"""
    graphs = {
        "random, mean degree 4": nx.gnm_random_graph(10_000, 20_000, seed=0),
        "random, mean degree 10": nx.gnm_random_graph(10_000, 50_000, seed=0),
        "preferential attachment, mean degree 10": nx.barabasi_albert_graph(10_000, 5, seed=0),
        "small world, mean degree 20": nx.watts_strogatz_graph(10_000, 20, 0.1, seed=0),
    }
    for name, graph in graphs.items():
        theirs, converting, checked = race(
            partial(with_networkx, graph),
            partial(ee.egonets, graph),
            partial(ee.egonets, ee.as_graph(graph)),
            rounds=3,
        )
        row(name, theirs / converting, least=50, note=f"{1000 * converting:.0f} ms")
        row("  from a WeightedGraph", theirs / checked, least=50, note=f"{1000 * checked:.0f} ms")


if __name__ == "__main__":
    common.main(__doc__, [accuracy, kernels, noise, airports, egonets])
