"""The twelve models, each a topology and a weighting, and the paper's testbed of them."""

from collections.abc import Iterable
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._graph.build import from_pairs
from .._graph.core import OUTPUTS, assemble, export, renamed
from .._support.checks import (
    Array,
    Seed,
    check_edges,
    check_nodes,
    choice,
    number,
    root_seed,
    whole_number,
)
from .._support.errors import EgoEmbedError
from .._support.jit import kernel
from .._support.parallel import parallel_map


def erdos_renyi(n: int, density: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """Join each pair with probability `density`."""
    pairs = n * (n - 1) // 2
    chosen = rng.choice(pairs, rng.binomial(pairs, density), replace=False, shuffle=False)
    high = ((1 + np.sqrt(1 + 8.0 * chosen)) / 2).astype(np.int64)
    high -= high * (high - 1) // 2 > chosen
    return chosen - high * (high - 1) // 2, high


def _cube_density(r: float) -> float:
    """The chance that two uniform points of the unit cube are within r <= 1."""
    return 4 * np.pi * r**3 / 3 - 3 * np.pi * r**4 / 2 + 8 * r**5 / 5 - r**6 / 6


def geometric(n: int, density: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """Join points of the unit cube within the radius that gives `density` on average."""
    from scipy import optimize, spatial

    points = rng.random((n, 3))
    if density <= _cube_density(1):
        radius = optimize.brentq(lambda r: _cube_density(r) - density, 0, 1)
    else:  # the formula ends at r = 1; nearly every pair is an edge, so look at them all
        radius = np.quantile(spatial.distance.pdist(points), density) * (1 + 1e-12) if n > 1 else 0
    pairs = spatial.KDTree(points).query_pairs(radius, output_type="ndarray")
    return pairs[:, 0], pairs[:, 1]


def links_per_node(n: int, density: float, rng: np.random.Generator) -> Array:
    """How many earlier nodes each node joins: a clique first, then eta = density * n / 2 each.

    A fractional eta is met on average.
    """
    eta = round(density * n / 2, 9)
    if eta < 1:
        cure = f"a density of at least {2 / n:.3g}, or more nodes" if n > 1 else "more nodes"
        raise EgoEmbedError(
            f"a growing network needs one edge for each new node, but {n} nodes at density "
            f"{density:g} give {eta:g}. Use {cure}."
        )
    links = int(eta) + (rng.random(n) < eta % 1)
    clique = min(n, int(np.ceil(eta)) + 1)
    links[:clique] = np.arange(clique)
    return links


@kernel
def attach(links: Array, pull: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Grow a network in which a node is chosen in proportion to the summed `pull` of its edges.

    Returns each edge's new node, its target, and the target's degree at that time.
    """
    m = len(pull)
    new = np.empty(m, np.int32)
    target = np.empty(m, np.int32)
    met = np.empty(m)
    degree = np.zeros(len(links))
    taken_by = np.zeros(len(links), np.int32)
    reach = np.cumsum(pull)
    step = reach[-1] / m
    # Where each multiple of step falls, so a draw takes constant time.
    guide = np.empty(m + 1, np.int32)
    e = 0
    for slot in range(m + 1):
        while e < m - 1 and reach[e] < slot * step:
            e += 1
        guide[slot] = e
    e = 0
    for node in range(1, len(links)):
        first = e
        while e < first + links[node]:
            chosen = e - first
            if links[node] < node:
                draw = rng.random() * reach[first - 1]
                edge = min(guide[int(draw / step)], first - 1)
                while reach[edge] < draw:
                    edge += 1
                chosen = new[edge] if rng.random() < 0.5 else target[edge]
            if taken_by[chosen] != node:
                taken_by[chosen] = node
                new[e] = node
                target[e] = chosen
                met[e] = degree[chosen]
                degree[chosen] += 1
                e += 1
        degree[node] = links[node]
    return new, target, met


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
    """The tails, heads and weights of one draw from a model."""
    family, _, weighting = model.partition("-")
    if family in ("ER", "GEO"):
        tails, heads = (erdos_renyi if family == "ER" else geometric)(n, density, rng)
    else:
        links = links_per_node(n, density, rng)
        pull = _random_weights(weighting if family == "AK" else "U", links.sum(), rng)
        tails, heads, met = attach(links, pull, rng)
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
    """Unit ("U"), uniform ("R") or exponential ("E") weights."""
    if weighting == "U":
        return np.ones(count)
    return 1 - rng.random(count) if weighting == "R" else rng.standard_exponential(count)


if TYPE_CHECKING:
    from sklearn.utils import Bunch

SIZES = (1000, 2000, 4000)
DENSITIES = (0.004, 0.01, 0.02)


class Recipe(NamedTuple):
    """All that decides one graph, so that it is the same in any testbed that holds it."""

    model: str
    size: int
    density: float
    replication: int
    seed: int

    def build(self, output: str = "egoembed") -> Any:
        """Draw the graph."""
        key = (MODELS.index(self.model), self.size, round(self.density * 1e15), self.replication)
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
        graph = make_graph(self.model, self.size, self.density, random_state=rng)
        name = f"{self.model}_n{self.size}_d{self.density:g}_{self.replication}"
        return export(renamed(graph, name, {"label": self.model}), output)


def recipes(
    sizes: Iterable[int],
    densities: Iterable[float],
    replications: int,
    seed: int,
    models: Iterable[str] = MODELS,
) -> list[Recipe]:
    """List a testbed's graphs without drawing them."""
    axes = [
        dict.fromkeys(np.atleast_1d(np.asarray(axis)).tolist())
        for axis in (models, sizes, densities)
    ]
    cells = [check_model(*cell) for cell in product(*axes)]
    if not cells:
        raise EgoEmbedError("the testbed is empty. Give at least one model, size and density.")
    return [
        Recipe(*cell, i, seed)
        for cell in cells
        for i in range(whole_number("replications", replications))
    ]


def make_testbed(
    *,
    sizes: Iterable[int] = SIZES,
    densities: Iterable[float] = DENSITIES,
    replications: int = 10,
    random_state: Seed = None,
    models: Iterable[str] = MODELS,
    output: str = "egoembed",
    n_jobs: int | None = None,
    progress: bool = False,
) -> "Bunch":
    """Draw every model at every size and density.

    The defaults give the paper's 1,080 graphs (1 GB).

    Parameters
    ----------
    sizes : sequence of int, default=(1000, 2000, 4000)
        The numbers of nodes.
    densities : sequence of float, default=(0.004, 0.01, 0.02)
        The expected shares of pairs that are joined.
    replications : int, default=10
        Graphs for each model, size and density.
    random_state : int, Generator or RandomState, optional
        Each graph gets its own seed from it, so a narrower testbed is a subset of a wider one.
    models : sequence of str, default=MODELS
        The names of the models.
    output : {"egoembed", "networkx", "igraph"}, default="egoembed"
        The kind of graph to return.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    sklearn.utils.Bunch
        ``graphs``, a list, and the arrays ``model``, ``size`` and ``density``.

    Examples
    --------
    >>> import egoembed as ee
    >>> bed = ee.datasets.make_testbed(sizes=[100], densities=[0.1], replications=2, random_state=0)
    >>> len(bed.graphs), str(bed.model[-1])
    (24, 'AK-E')
    """
    from sklearn.utils import Bunch

    plan = recipes(sizes, densities, replications, root_seed(random_state), models)
    build = partial(Recipe.build, output=choice("output", output, OUTPUTS))
    title = "Generating" if progress else None
    graphs = list(parallel_map(build, plan, n_jobs=n_jobs, progress=title, total=len(plan)))
    columns = {
        key: np.array([getattr(recipe, key) for recipe in plan])
        for key in ("model", "size", "density")
    }
    return Bunch(graphs=graphs, **columns)
