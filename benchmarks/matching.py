"""How often `match_nodes` is right, how far its confidence holds, and how long it takes."""

import common  # isort: skip

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import quadratic_assignment

import egoembed as ee

PUBLISHED = ("adult_worms", "young_worms", "school", "voles", "yeast")
SEEDS = range(3)


def hidden(graph, seed):
    """A graph's shuffled matrix without names, and the row of each node."""
    order = np.random.default_rng(seed).permutation(graph.n_nodes)
    matrix = graph.weights[order][:, order]
    rows = {graph.nodes[node]: row for row, node in enumerate(order)}
    return ee.as_graph(matrix, directed=graph.is_directed()), rows


def thinned(graph, share, seed):
    """A graph, and a copy without a share of its edges."""
    edges = list(graph.edges)
    lost = np.random.default_rng(seed).permutation(len(edges))[: round(share * len(edges))]
    copy = nx.restricted_view(graph, [], [edges[edge] for edge in lost])
    return ee.as_graph(graph), ee.as_graph(copy)


def real_pairs():
    for name in PUBLISHED:
        yield name, ee.read_graphs(common.DATA / f"pairs/match_{name}.csv.gz")
    yield "Les Miserables, less 10% of its edges", thinned(nx.les_miserables_graph(), 0.1, 0)
    book = ee.read_graph(common.DATA / "wild/asoiaf-book1-edges.csv").to_networkx()
    yield "A Game of Thrones, less 10% of its edges", thinned(book, 0.1, 0)
    terms = [common.DATA / f"pairs/friends_{term}.csv" for term in ("fall", "spring")]
    yield "friends in two terms", ee.read_graphs(terms)


def matched(a, b, seed, n_known=0):
    """Our pairs, and whether each is right."""
    b, rows = hidden(b, seed)
    known = np.random.default_rng(seed).permutation(a.n_nodes)[:n_known]
    pairs = ee.match_nodes(a, b, known={a.nodes[i]: rows[a.nodes[i]] for i in known}).pairs
    return pairs.assign(right=pairs["a"].map(rows) == pairs["b"])


def by_scipy(a, b, seed):
    """The share of nodes that SciPy's FAQ matches rightly."""
    b, rows = hidden(b, seed)
    size = max(a.n_nodes, b.n_nodes)
    matrices = [np.pad(graph.weights.toarray(), (0, size - graph.n_nodes)) for graph in (a, b)]
    found = quadratic_assignment(*matrices, options={"maximize": True}).col_ind
    return np.mean([rows.get(node) == row for node, row in zip(a.nodes, found, strict=False)])


def accuracy():
    """the share of nodes matched rightly with b's names hidden, and by confidence"""
    table = {}
    every_pair = []
    for name, (a, b) in real_pairs():
        pairs = pd.concat(matched(a, b, seed) for seed in SEEDS)
        every_pair.append(pairs)
        table[name] = {
            "nodes": a.n_nodes,
            "ours": pairs["right"].mean(),
            "confidence": pairs["confidence"].mean(),
            "SciPy": by_scipy(a, b, 0),
        }
        if name == "young_worms":
            helped = pd.concat(matched(a, b, seed, 10) for seed in SEEDS)
            table[f"{name}, ten known"] = {"ours": helped["right"].mean()}
    common.show("Pair", table)
    pairs = pd.concat(every_pair)
    bands = pd.cut(pairs["confidence"], [0, 0.3, 0.8, 1.01], right=False)
    print(pairs.groupby(bands)["right"].agg(["size", "mean"]))
    for n_nodes in (30, 200):
        a, b = (nx.gnm_random_graph(n_nodes, 3 * n_nodes, seed) for seed in (1, 2))
        confidence = ee.match_nodes(a, b).pairs["confidence"].mean()
        common.row(f"mean confidence on unrelated graphs of {n_nodes} nodes", confidence, most=0.3)


def edits():
    """30 nodes and a shuffled copy without three edges, beside NetworkX's search for 10 seconds"""
    for seed in SEEDS:
        a, b = thinned(nx.gnm_random_graph(30, 90, seed), 3 / 90, seed)
        b, _ = hidden(b, seed)
        ours = ee.match_nodes(a, b).edit_distance
        seconds = common.once(lambda a=a, b=b: ee.match_nodes(a, b))
        theirs = nx.graph_edit_distance(a.to_networkx(), b.to_networkx(), timeout=10)
        common.row("our edits", ours, most=3, note=f"in {seconds:.1f} s; NetworkX: {theirs:g}")


def speed():
    """1,004 nodes, against SciPy's quadratic_assignment"""
    a, b = ee.read_graphs(common.DATA / "pairs/match_yeast.csv.gz")
    ours, theirs = common.race(lambda: matched(a, b, 0), lambda: by_scipy(a, b, 0), rounds=2)
    common.row("our time over SciPy's", ours / theirs, most=5, note=f"{ours:.1f} s")


if __name__ == "__main__":
    common.main(__doc__, [accuracy, edits, speed])
