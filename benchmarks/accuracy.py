"""How well each distance tells classes apart, on generated and on real graphs."""

import common  # isort: skip
from typing import Any

import networkx as nx
import numpy as np
from common import peer, row, show, with_mean
from families import FAMILIES, family
from real_data import ALL, load
from scipy.spatial.distance import cdist
from sklearn.metrics import average_precision_score
from sklearn.pipeline import make_pipeline

import egoembed as ee
from egoembed.datasets import make_testbed

SEEDS = (1, 2)  # the signature was designed on seed 100


def both(D: np.ndarray, labels: Any, cells: Any, name: str) -> dict[str, float]:
    pairings = {"mixed": None, "matched": cells}
    return {
        f"{name} {key}": ee.pair_average_precision(D, labels, within=within)
        for key, within in pairings.items()
    }


def compared(graphs: list, labels: Any, cells: Any, **options: Any) -> dict[str, float]:
    scores = {}
    for metric in ("profile", "signature", "dcp"):
        D = ee.pairwise_distances(graphs, metric=metric, n_jobs=-1, **options)
        scores |= both(D, labels, cells, metric)
    return scores


def generated() -> None:
    """pair AUPR on seeds that were not used for the design"""
    rows = {}
    beds = {f"testbed, seed {seed}": {"random_state": seed} for seed in SEEDS}
    beds["200 to 600 nodes, density 0.03 to 0.1"] = {
        "sizes": (200, 350, 600),
        "densities": (0.03, 0.06, 0.1),
    }
    beds["6,000 to 20,000 nodes, density 0.0005 to 0.002"] = {
        "sizes": (6000, 20_000),
        "densities": (0.0005, 0.001, 0.002),
        "replications": 4,
    }
    learner = None
    for name, options in beds.items():
        bed = make_testbed(**{"random_state": SEEDS[0], **options}, n_jobs=-1)
        rows[name] = compared(bed.graphs, bed.model, (bed.size, bed.density))
        if learner is None:
            learner = make_pipeline(ee.EgoSignature(n_jobs=-1), ee.MetricLearner())
            learner.fit(bed.graphs, bed.model)
        else:
            D = _euclidean(learner.transform(bed.graphs))
            rows[name]["learned on seed 1, mixed"] = ee.pair_average_precision(D, bed.model)
    for name in FAMILIES:
        graphs, labels, cells = family(name, SEEDS[0])
        rows[name] = compared(graphs, labels, cells)
        if name in ("block models", "small worlds", "rewirings"):
            topologies = [label.split("/")[0] for label in labels]
            rows[f"{name}, unweighted"] = compared(graphs, topologies, cells, weight=None)
    show("Graphs", rows)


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


def real() -> None:
    """pair AUPR on the real collections; methods that take no direction or sign get |W| + |W|ᵀ"""
    rows = {}
    for name in ALL:
        collection = load(name)
        folded = collection.folded()
        matrices = {
            "`profile`": ee.pairwise_distances(collection.graphs, metric="profile", n_jobs=-1),
            **{
                f"`{m}`": ee.pairwise_distances(folded, metric=m, n_jobs=-1)
                for m in ("signature", "dcp", "sum", "spectral-w")
            },
            "NetLSD": _netlsd(folded),
            "FeatherGraph": _feather(folded),
            "log nodes and edges": _euclidean(np.log([[g.n_nodes, g.n_edges] for g in folded])),
        }
        if collection.same_nodes:
            for metric in ("edge-hellinger", "edge-correlation"):
                matrices[f"`{metric}`"] = ee.pairwise_distances(collection.graphs, metric=metric)
        groups = np.arange(len(folded)) if collection.groups is None else collection.groups
        apart = groups[:, None] < groups  # As in evaluate, pairs within a group do not count.
        is_same = (collection.labels[:, None] == collection.labels)[apart]
        rows[name] = {m: average_precision_score(is_same, -D[apart]) for m, D in matrices.items()}
        rows[name]["Chance"] = is_same.mean()
    show("Pair AUPR", with_mean(rows))


def approximations() -> None:
    """node samples and compact rows against exact dcp, on the testbed"""
    from pynndescent import NNDescent

    bed = make_testbed(random_state=SEEDS[0], n_jobs=-1)
    rows = {}
    for size in (30, 100, 300, 1000, None):
        D = ee.pairwise_distances(bed.graphs, sample_size=size, random_state=0, n_jobs=-1)
        rows[str(size or "all")] = both(D, bed.model, (bed.size, bed.density), "AUPR")
    show("Nodes sampled", rows)
    queries = np.arange(0, len(D), 10)
    stored = np.setdiff1d(np.arange(len(D)), queries)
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
    common.main(__doc__, [generated, real, approximations])
