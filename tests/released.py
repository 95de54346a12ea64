"""What a release stores, made from graphs that need no random numbers.

``python tests/released.py FOLDER`` writes it with whichever egoembed is imported. The folders in
``tests/data`` were written by the releases that they are named after, and are never written again.
"""

import json
import pickle
import sys
import tempfile
import warnings
from itertools import permutations
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import egoembed as ee

LABELS = ["even", "odd"] * 4
AGES = [23.0, 61.0, 35.0, 48.0, 30.0, 55.0, 27.0, 66.0]


def network(number, kind=nx.Graph, signed=False, n_nodes=None):
    """A small weighted graph whose nodes have a colour. Odd numbers give denser ones."""
    n_nodes = n_nodes or 9 + number
    graph = kind(name=f"net{number}")
    for node in range(n_nodes):
        graph.add_node(node, colour=["red", "green", "blue"][node * (number + 1) % 3])
    for u, v in permutations(range(n_nodes), 2):
        if (3 * u * u + 7 * v + u * v + number) % 11 < 2 + number % 2:
            sign = -1 if signed and (u + v) % 3 == 0 else 1
            graph.add_edge(u, v, weight=sign * (0.5 + (5 * u + 2 * v + number) % 13))
    return graph


def charged(number):
    """The same, with a number on each node."""
    graph = network(number)
    nx.set_node_attributes(graph, {node: np.cos(node + number % 2) for node in graph}, "charge")
    return graph


def two_mode(number):
    """Counts between five rows and a few columns."""
    rows, columns = np.ogrid[:5, : 4 + number]
    counts = (rows * 3 + columns * columns + number) % 5
    return ee.as_graph(counts, bipartite=True)


GRAPHS = [network(number) for number in range(8)]
NEW = [network(number) for number in (8, 9)]
SCANS = [network(number, n_nodes=10) for number in range(8)]
KINDS = {
    "undirected": [*GRAPHS[:2], network(1, n_nodes=150), nx.empty_graph(3), nx.path_graph(2)],
    "directed": [network(number, nx.DiGraph) for number in range(2)],
    "signed": [network(0, signed=True), network(1, nx.DiGraph, signed=True)],
    "two-mode": [two_mode(0), two_mode(1)],
}


def profile_rows():
    """The profile of each kind of graph."""
    return {kind: ee.EgoProfile().fit_transform(graphs) for kind, graphs in KINDS.items()}


def _watched():
    monitor = ee.temporal.Monitor("edge-hellinger", window=3, false_alarm=0.5)
    for graph in SCANS[:6]:
        monitor.update(graph)
    return monitor


def _saved_index():
    index = ee.GraphNeighbors(2, "sum").fit(GRAPHS[:3], LABELS[:3])
    with tempfile.TemporaryDirectory() as folder:
        index.save(Path(folder, "graphs.index"))
    return index


def _whole_graph(graph):
    return [graph.weights.toarray(), list(graph.nodes), graph.node_data, graph.metadata]


def _study():
    table = pd.DataFrame({"dx": LABELS, "age": AGES, "site": pd.Categorical(list("aabbaabb"))})
    return ee.GraphCollection(GRAPHS, table.set_axis([graph.name for graph in GRAPHS]))


def _test_result(result):
    return [result.statistic, result.pvalue, result.null]


def _observation(seen):
    return [seen.score, seen.pvalue, seen.alarm]


def _distances(metric):
    return ee.pairwise_distances(NEW, metric=metric)


def _rows(transformer):
    return transformer.transform(NEW)


def _predictions(classifier):
    return [classifier.predict_proba(NEW), classifier.views_, classifier.importances().head(3)]


_OTHER_METRICS = ("clustering", "spectral-l", "wd", "netlsd", "deltacon", "edge-jaccard")

# For each pickle: how it was made, and what is asked of it after loading.
PICKLES = {
    "WeightedGraph": (lambda: ee.as_graph(GRAPHS[0], metadata={"age": 3}), _whole_graph),
    "WeightedGraph-arcs": (
        lambda: ee.as_graph(KINDS["signed"][1], directed=True, negative="keep"),
        _whole_graph,
    ),
    "WeightedGraph-two-mode": (lambda: two_mode(0), _whole_graph),
    "WeightedGraph-gaps": (
        lambda: ee.as_graph(nx.compose(GRAPHS[0], nx.Graph([("x", ("y", 1), {"weight": 1})]))),
        _whole_graph,
    ),
    "EgoEmbedError": (lambda: ee.EgoEmbedError("a cause"), lambda error: error.args),
    "EgoEmbedWarning": (lambda: ee.EgoEmbedWarning("a doubt"), lambda warning: warning.args),
    "EgoMetric": (lambda: ee.EgoMetric("d"), lambda metric: metric([0.5, 1], [0.25, 1])),
    "EgoNetEmbedder": (lambda: ee.EgoNetEmbedder("cp", 0.25).fit(GRAPHS), _rows),
    "EgoNetEmbedder-span": (lambda: ee.EgoNetEmbedder(n_components="span").fit(GRAPHS[:3]), _rows),
    "EgoSignature": (lambda: ee.EgoSignature(["hubs"], size=True).fit(GRAPHS), _rows),
    "EgoProfile": (lambda: ee.EgoProfile("size").fit(GRAPHS), _rows),
    "EdgeVectorizer": (lambda: ee.EdgeVectorizer().fit(SCANS[:2]), _rows),
    "GraphClassifier": (
        lambda: ee.GraphClassifier("profile").fit(GRAPHS[:4], LABELS[:4]),
        _predictions,
    ),
    "GraphClassifier-scale": (
        lambda: ee.GraphClassifier("scale").fit(GRAPHS, LABELS),
        _predictions,
    ),
    "GraphClassifier-edges": (lambda: ee.GraphClassifier("edges").fit(SCANS, LABELS), _predictions),
    "GraphClassifier-labels": (
        lambda: ee.GraphClassifier("labels", "colour").fit(GRAPHS, LABELS),
        _predictions,
    ),
    "GraphRegressor": (
        lambda: ee.GraphRegressor("scale").fit(GRAPHS, AGES),
        lambda regressor: regressor.predict(NEW),
    ),
    "GraphDistance": (lambda: ee.GraphDistance(kernel=True).fit(GRAPHS[:3]), _rows),
    **{
        f"GraphDistance-{metric}": (lambda m=metric: ee.GraphDistance(m).fit(GRAPHS[:1]), _rows)
        for metric in _OTHER_METRICS
    },
    "GraphNeighbors": (_saved_index, lambda index: index.partial_fit(NEW[:1]).query(NEW)),
    "MetricLearner": (
        lambda: ee.MetricLearner().fit(np.column_stack([AGES, range(8)]), LABELS),
        lambda learner: learner.transform([[40.0, 2.0]]),
    ),
    "PairClassifier": (
        lambda: ee.PairClassifier("dcp").fit(GRAPHS[:4], LABELS[:4]),
        lambda model: [model.predict_pairs(NEW), model.predict(NEW)],
    ),
    "PairKFold": (lambda: ee.PairKFold(2), lambda folds: list(folds.split(GRAPHS, LABELS))),
    "Explanation": (
        lambda: ee.explain(*GRAPHS[:2], delta=0.1),
        lambda why: [why.distance, why.table["share"].to_dict(), why.nodes["node"].tolist()],
    ),
    "PairCurve": (lambda: ee.pair_precision_recall_curve([1, 2, 3], list("aab")), list),
    "PermutationResult": (lambda: ee.permutation_test(GRAPHS, LABELS), _test_result),
    "Report": (lambda: type(ee.report(GRAPHS[:2]))("<p>A page</p>"), lambda page: page[:]),
    "NullResult": (
        lambda: ee.stats.null_test(GRAPHS[1], n_permutations=9, random_state=0),
        _test_result,
    ),
    "ReliabilityResult": (lambda: ee.stats.discriminability(GRAPHS, LABELS), _test_result),
    "Monitor": (_watched, lambda monitor: _observation(monitor.update(SCANS[6]))),
    "Observation": (lambda: _watched().update(SCANS[6]), _observation),
    "NodeMatching": (
        lambda: ee.match_nodes(GRAPHS[0], GRAPHS[0]),
        lambda found: [
            found.pairs["confidence"].to_numpy(),
            found.edit_distance,
            found.aligned.n_edges,
        ],
    ),
    "QAPResult": (
        lambda: ee.stats.qap_test(*SCANS[:2], n_permutations=19),
        lambda result: [result.statistic, result.pvalue, result.coefficients.to_numpy()],
    ),
    "AssociationResult": (
        lambda: ee.stats.association_test(np.random.default_rng(0).random((20, 3)), [0, 1] * 10),
        lambda result: [result.pvalue, result.edges["effect"].to_numpy(), result.graphs[0].n_edges],
    ),
    "ChangePoints": (
        lambda: ee.temporal.change_points([SCANS[0]] * 8 + [SCANS[1]] * 8),
        lambda changes: [changes, changes.moved, changes.metric],
    ),
    "Distance": (ee.distances.Distance, lambda distance: distance.compare(np.ones(4), 0)),
    "Ego": (lambda: ee.distances.Ego("dp", 0.05), _distances),
    "Portrait": (lambda: ee.distances.Portrait("inverse"), _distances),
    "Profile": (lambda: ee.distances.Profile("weights"), _distances),
    "Signature": (lambda: ee.distances.Signature(size=True), _distances),
    "WeisfeilerLehman": (lambda: ee.distances.WeisfeilerLehman("colour"), _distances),
    "GraphCollection": (
        _study,
        lambda study: [study.table, study["net3"].node_data, study.mean().weights.data],
    ),
    "GraphClusters": (
        lambda: ee.GraphClusters(2).fit(GRAPHS),
        lambda model: [model.labels_, model.medoids_, model.predict(NEW)],
    ),
    "GraphOutliers": (
        lambda: ee.GraphOutliers(3).fit(GRAPHS),
        lambda model: [model.outlier_scores_, model.score_samples(NEW), model.predict(NEW)],
    ),
    "GraphClassifier-values": (
        lambda: ee.GraphClassifier("values", node_values="charge").fit(
            list(map(charged, range(8))), LABELS
        ),
        lambda model: model.predict_proba([charged(8), charged(9)]),
    ),
    "GraphClassifier-covariates": (
        lambda: ee.GraphClassifier("scale", covariates=["age", "site"]).fit(_study(), "dx"),
        lambda model: model.predict_proba(_study()),
    ),
    "GraphDistance-arcs": (
        lambda: ee.GraphDistance("spectral-w").fit(GRAPHS[:2]),
        lambda model: model.transform(KINDS["directed"]),
    ),
    "GraphDistance-loops": (
        lambda: ee.GraphDistance("edge-euclidean").fit(SCANS[:2]),
        lambda model: model.transform([nx.compose(SCANS[2], nx.Graph([(0, 0, {"weight": 9})]))]),
    ),
    "CrossValidation": (
        lambda: ee.cross_validate(GRAPHS, LABELS, n_folds=2, n_repeats=1, random_state=0),
        lambda result: [result.score, result.interval, result.scores],
    ),
}


def flattened(answer):
    """The numbers and words of an answer, in order."""
    if isinstance(answer, pd.DataFrame):
        return flattened([list(answer.index), list(answer.columns), answer.to_numpy(object)])
    if isinstance(answer, dict):
        return flattened(list(answer.items()))
    if isinstance(answer, list | tuple | np.ndarray):
        return [value for part in answer for value in flattened(part)]
    if pd.isna(answer):
        return ["missing"]
    return [str(answer) if isinstance(answer, str) else float(answer)]


def write(folder):
    """Store the rows, an index, the pickles, and the answers that those give once loaded."""
    folder.mkdir(parents=True)
    np.savez_compressed(folder / "profile-rows.npz", **profile_rows())
    ee.GraphNeighbors(2, "profile").fit(KINDS["directed"] + KINDS["two-mode"]).save(
        folder / "profile.index"
    )
    answers = {}
    for name, (make, ask) in PICKLES.items():
        stored = pickle.dumps(make())
        (folder / f"{name}.pickle").write_bytes(stored)
        answers[name] = flattened(ask(pickle.loads(stored)))
    record = {"pandas": pd.__version__, "answers": answers}
    (folder / "answers.json").write_text(json.dumps(record, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    write(Path(sys.argv[1]))
