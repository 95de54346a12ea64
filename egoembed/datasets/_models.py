"""The twelve models: a topology and a weighting each."""

from typing import Any

import numpy as np

from .._graph.core import OUTPUTS, assemble, export
from .._graph.merge import from_pairs
from .._support.checks import Array, Seed, choice, number, root_seed, whole_number
from .._support.limits import check_edges, check_nodes
from . import _topologies

MODELS = (
    "ER-U",
    "ER-R",
    "ER-D",
    "BA-U",
    "BA-R",
    "BA-D",
    "GEO-U",
    "GEO-R",
    "GEO-D",
    "YJBT",
    "AK-R",
    "AK-E",
)


def make_graph(
    model: str, n_nodes: int, density: float, *, random_state: Seed = None, output: str = "egoembed"
) -> Any:
    """Draw one weighted network from one of the paper's models.

    Parameters
    ----------
    model : str
        One of `MODELS`. ER, BA and GEO are Erdős-Rényi, Barabási-Albert and geometric graphs in the
        unit cube, with unit (-U), uniform random (-R) or degree-product (-D) weights. YJBT is the
        Yook-Jeong-Barabási-Tu model. AK attaches by strength, with uniform (-R) or exponential (-E)
        weights.
    n_nodes : int
        The number of nodes.
    density : float
        The expected share of pairs that are joined. In BA, YJBT and AK each new node brings
        ``density * n_nodes / 2`` edges, as in the paper. That must be at least 1, and it falls
        short of `density` by a share of about ``density / 4``.
    random_state : int, Generator or RandomState, optional
        The seed. Give one to get the same result every time.
    output : {"egoembed", "networkx", "igraph"}, default="egoembed"
        The kind of graph to return.

    Returns
    -------
    WeightedGraph, or the kind that `output` names

    Examples
    --------
    >>> import egoembed as ee
    >>> ee.datasets.make_graph("BA-R", 1000, 0.01, random_state=0)
    WeightedGraph('BA-R', n_nodes=1000, n_edges=4985)
    """
    model, n, density = check_model(model, n_nodes, density)
    choice("output", output, OUTPUTS)
    edges = _edges(model, n, density, np.random.default_rng(root_seed(random_state)))
    metadata = {"model": model, "size": n, "density": density}
    return export(assemble(from_pairs(n, *edges), name=model, metadata=metadata), output)


def check_model(model: str, n_nodes: int, density: float) -> tuple[str, int, float]:
    """Return checked arguments of `make_graph`."""
    model = choice("model", model, MODELS)
    n = whole_number("n_nodes", n_nodes)
    density = number("density", density, 0, 1, above=True)
    check_nodes(n)
    check_edges(density * n * (n - 1) / 2)
    return model, n, density


def _edges(
    model: str, n: int, density: float, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    family, _, weighting = model.partition("-")
    if family in ("ER", "GEO"):
        tails, heads = (_topologies.erdos_renyi if family == "ER" else _topologies.geometric)(
            n, density, rng
        )
    else:
        links = _topologies.links_per_node(n, density, rng)
        pull = _random_weights(weighting if family == "AK" else "U", links.sum(), rng)
        tails, heads, met = _topologies.attach(links, pull, rng)
        if family == "AK":
            return tails, heads, pull
        if family == "YJBT":
            eta = int(np.ceil(round(density * n / 2, 9)))
            met[tails <= eta] = 1
            shares = met / np.bincount(tails, met)[tails]
            # Nodes of the first clique start with strength 1, like the rest.
            shares[tails <= eta] = 1 / eta
            return tails, heads, shares
    if weighting == "D":
        degree = (np.bincount(tails, minlength=n) + np.bincount(heads, minlength=n)).astype(float)
        return tails, heads, degree[tails] * degree[heads]
    return tails, heads, _random_weights(weighting, len(tails), rng)


def _random_weights(weighting: str, count: int, rng: np.random.Generator) -> Array:
    if weighting == "U":
        return np.ones(count)
    return 1 - rng.random(count) if weighting == "R" else rng.standard_exponential(count)
