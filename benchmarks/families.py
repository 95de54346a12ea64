"""Model families outside the paper's testbed, for checking that a distance generalises."""

import random

import igraph
import numpy as np

import egoembed as ee

FAMILIES = {
    "block models": [
        "blocks2/uniform",
        "blocks8/uniform",
        "blocks8/inside",
        "blocks32/uniform",
        "core/uniform",
    ],
    "small worlds": [
        "ring0.02/uniform",
        "ring0.1/uniform",
        "ring0.3/uniform",
        "ring1/uniform",
        "ring0.1/unit",
    ],
    "log-normal weights": [
        f"{top}/lognormal{sigma}" for top in ("ER", "BA") for sigma in (0.5, 1, 2)
    ],
    "rewirings": [
        f"{top}{share}/uniform" for top in ("GEO", "triads") for share in ("~0", "~0.2", "~5")
    ],
}


def _topology(
    name: str, n: int, density: float, rng: np.random.Generator
) -> tuple[igraph.Graph, np.ndarray]:
    name, _, rewired = name.partition("~")
    block = np.zeros(n, int)
    if name.startswith("blocks") or name == "core":
        if name == "core":
            block[n // 5 :] = 1
            rates = np.array([[8.0, 2.0], [2.0, 0.3]])
        else:
            k = int(name[6:])
            block = np.arange(n) * k // n
            rates = np.full((k, k), 0.2 / (k - 1)) + np.eye(k) * (0.8 - 0.2 / (k - 1))
        sizes = np.bincount(block)
        rates = np.minimum(rates * density * n * n / (sizes @ rates @ sizes), 1)
        drawn = np.triu(rng.random((n, n)) < rates[block][:, block], 1)
        graph = igraph.Graph(n, np.argwhere(drawn).tolist())
    elif name.startswith("ring"):
        graph = igraph.Graph.Watts_Strogatz(1, n, round(density * n / 2), float(name[4:]))
    elif name == "triads":
        import networkx as nx

        grown = nx.powerlaw_cluster_graph(
            n, round(density * n / 2), 0.9, seed=int(rng.integers(2**31))
        )
        graph = igraph.Graph(n, list(grown.edges))
    else:
        graph = ee.datasets.make_graph(f"{name}-U", n, density, random_state=rng, output="igraph")
    if rewired and float(rewired):
        graph.rewire(int(float(rewired) * graph.ecount() / 2))  # keeps every degree
    return graph, block


def draw(model: str, n: int, density: float, rng: np.random.Generator) -> ee.WeightedGraph:
    """Draw one graph of 'topology/weighting'."""
    topology, weighting = model.split("/")
    random.seed(int(rng.integers(2**31)))  # igraph draws from the standard library
    graph, block = _topology(topology, n, density, rng)
    weights = np.ones(graph.ecount()) if weighting == "unit" else 1 - rng.random(graph.ecount())
    if weighting == "inside":
        ends = block[np.array(graph.get_edgelist())]
        weights *= np.where(ends[:, 0] == ends[:, 1], 5, 1)
    elif weighting.startswith("lognormal"):
        weights = rng.lognormal(0, float(weighting[9:]), graph.ecount())
    graph.es["weight"] = weights.tolist()
    return ee.as_graph(graph)


def family(name: str, seed: int, replications: int = 4) -> tuple[list, np.ndarray, np.ndarray]:
    """Graphs of one family at mixed sizes and densities, their models, and their (size, density)
    cells.
    """
    rng = np.random.default_rng(seed)
    cells = [(n, density) for n in (500, 1000, 2000) for density in (0.012, 0.02, 0.04)]
    plan = [
        (model, cell)
        for model in FAMILIES[name]
        for cell in range(len(cells))
        for _ in range(replications)
    ]
    graphs = [draw(model, *cells[cell], rng) for model, cell in plan]
    return graphs, np.array([model for model, _ in plan]), np.array([cell for _, cell in plan])
