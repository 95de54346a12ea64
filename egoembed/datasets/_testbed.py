"""The pool of graphs on which the paper compares distances."""

from collections.abc import Iterable
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._graph.core import OUTPUTS, export, renamed
from .._support.checks import Seed, choice, root_seed, whole_number
from .._support.errors import EgoEmbedError
from .._support.parallel import parallel_map
from ._models import MODELS, check_model, make_graph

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
