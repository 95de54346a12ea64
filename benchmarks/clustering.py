"""Types and odd graphs, found without labels."""

import common  # isort: skip

import networkx as nx
import numpy as np
from common import peer, row, show, with_mean
from real_data import ALL, load
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score, silhouette_score

import egoembed as ee
from egoembed.datasets import make_graph

MODELS = [f"{topology}-{weights}" for topology in ("ER", "BA", "GEO") for weights in "URD"]
MOST_PEER_CLUSTERS = 40


def _peer_rows(graphs: list[ee.WeightedGraph]) -> dict[str, np.ndarray]:
    import netlsd

    plain = [nx.from_scipy_sparse_array(graph.weights) for graph in graphs]
    heat = np.array([netlsd.heat(graph) for graph in plain])
    feather = peer("karateclub", "graph_embedding.feathergraph", "FeatherGraph")()
    feather.fit(plain)
    return {"NetLSD": heat, "FeatherGraph": feather.get_embedding()}


def _k_means(rows: np.ndarray, count: int) -> np.ndarray:
    return KMeans(count, n_init=10, random_state=0).fit_predict(rows)


def _k_means_by_silhouette(rows: np.ndarray) -> np.ndarray:
    counts = range(2, min(MOST_PEER_CLUSTERS, len(rows) // 3) + 1, 1)
    cuts = [_k_means(rows, count) for count in counts if count <= 10 or count % 5 == 0]
    return max(cuts, key=lambda labels: silhouette_score(rows, labels))


def real() -> None:
    """adjusted Rand index against the labels, with the number of types given or chosen"""
    table = {}
    for name in ALL:
        collection = load(name)
        count = len(set(collection.labels))
        found = {
            "given": ee.GraphClusters(count).fit_predict(collection.graphs),
            "chosen": ee.GraphClusters().fit_predict(collection.graphs),
        }
        for method, rows in _peer_rows(collection.folded()).items():
            found[f"{method}, given"] = _k_means(rows, count)
            found[f"{method}, chosen"] = _k_means_by_silhouette(rows)
        table[name] = {
            method: adjusted_rand_score(collection.labels, types) for method, types in found.items()
        }
    table = with_mean(table)
    show("Adjusted Rand index", table)
    row("mean, number given", table["mean"]["given"], least=0.46)
    row("mean, number chosen", table["mean"]["chosen"], least=0.31)


def _generated(models: list[str], seed: int) -> list[ee.WeightedGraph]:
    rng = np.random.default_rng(seed)
    return [make_graph(model, 80, 0.1, random_state=rng) for model in models]


def mix(seed: int = 0) -> tuple[list[ee.WeightedGraph], np.ndarray]:
    """120 food webs, 120 plays and the 60 transit networks, and the domain of each."""
    rng = np.random.default_rng(seed)
    graphs = []
    domains = []
    for name, count in [("web_of_life", 120), ("drama_genres", 120), ("transit_modes", 60)]:
        own = load(name).graphs
        graphs += [own[i] for i in rng.choice(len(own), count, replace=False)]
        domains += [name] * count
    return graphs, np.array(domains)


def known() -> None:
    """collections whose types are known"""
    counts = [
        ee.GraphClusters().fit(_generated([model] * 60, seed)).n_clusters_
        for seed, model in enumerate(MODELS * 10)
    ]
    row("60 graphs of one model: share of 90 runs with one type", counts.count(1) / 90, least=0.9)
    models = ["ER-R", "ER-U", "GEO-R"] * 20
    found = [ee.GraphClusters().fit_predict(_generated(models, seed)) for seed in range(10)]
    lowest = min(adjusted_rand_score(models, types) for types in found)
    row("three models: lowest adjusted Rand index of 10 runs", lowest, least=0.99)
    for seed in range(5):
        graphs, domains = mix(seed)
        types = ee.GraphClusters().fit(graphs)
        agreement = adjusted_rand_score(domains, types.labels_)
        note = f"adjusted Rand index {agreement:.2f}"
        row(f"mix {seed}: types", types.n_clusters_, least=3, most=3, note=note)
        scores = (
            ee.GraphOutliers().fit(graphs + _generated(["ER-R", "GEO-D"], seed)).outlier_scores_
        )
        row(
            f"mix {seed}: worse rank of two added graphs",
            np.sum(scores >= scores[-2:].min()),
            most=10,
        )


def false_alarms() -> None:
    """share of new ordinary graphs that are flagged, as the mean of 20 random splits"""
    pools = {model: _generated([model] * 600, 0) for model in ("ER-R", "BA-D")}
    pools |= {name: load(name).graphs for name in ("drama_genres", "web_of_life", "abide")}
    rng = np.random.default_rng(0)
    table = {}
    for name, graphs in pools.items():
        table[name] = {}
        for n_fitted, false_alarm in [(30, 0.01), (30, 0.05), (100, 0.01), (100, 0.05)]:
            shares = []
            for _ in range(20):
                shuffled = [graphs[i] for i in rng.permutation(len(graphs))]
                model = ee.GraphOutliers(false_alarm=false_alarm).fit(shuffled[:n_fitted])
                shares.append(np.mean(model.predict(shuffled[n_fitted:][:300]) == -1))
            table[name][f"{n_fitted} fitted, {false_alarm}"] = np.mean(shares)
    show("Flagged", with_mean(table))


def order() -> None:
    """half of NCI1 in other orders, and with other seeds"""
    molecules = ee.GraphCollection(common.DATA / "tu/NCI1")
    half = molecules[::2]
    shuffle = np.random.default_rng(0).permutation(len(half))
    first, second = (ee.GraphClusters().fit(each) for each in (half, half[shuffle]))
    n_moved = np.sum(first.labels_[shuffle] != second.labels_)
    row("shuffled: graphs in another cluster", n_moved, most=0)
    models = (ee.GraphClassifier().fit(each, "label") for each in (half, half[shuffle]))
    n_changed = np.not_equal(*(model.predict(molecules[1::2]) for model in models)).sum()
    row("shuffled: held-out predictions that change", n_changed, most=0)
    counts = [ee.GraphClusters(random_state=seed).fit(half).n_clusters_ for seed in range(6)]
    row("six seeds: most clusters over fewest", max(counts) / min(counts), most=3, note=str(counts))


if __name__ == "__main__":
    common.main(__doc__, [known, false_alarms, order, real])
