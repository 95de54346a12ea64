"""Graphs to c.d.f. rows."""

from collections.abc import Hashable
from typing import Any, Self

import numpy as np

from .._distances.ego import Ego
from .._distances.embedding import embed
from .._run.collection import keyed
from .._support.checks import Array, Seed
from .._support.notices import warns_once
from .base import GraphTransformer


class EgoNetEmbedder(GraphTransformer):
    """Turn each graph into the c.d.f. of its nodes' egonet features. Nothing is learned.

    Parameters
    ----------
    metric : {"d", "c", "p", "cp", "dc", "dp", "dcp", "sum"}, default="dcp"
        The row is the flattened c.d.f., in C order with axes in the order of these letters; for "sum",
        the three one-feature c.d.f.s in a row.
    delta : float, default=0.01
        The width of a bin. A "dcp" row has ``delta ** -3`` columns: 8 MB a graph by default.
    normalize : bool, default=False
        Scale rows so that their Euclidean distance is the ego-distance. Otherwise use `EgoMetric`.
    n_components : int, optional
        Give only this many leading coordinates of the normalised row in a fixed cosine basis. Their distance
        never exceeds the exact one, and a smaller number gives the first columns of a larger.
    weight, sample_size, random_state, memory, n_jobs, progress
        As in `pairwise_distances`. With `memory`, a search over `delta` lists each graph's triangles once.

    Attributes
    ----------
    seed_ : int or None
        The seed of the node samples, fixed by `fit`.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ee.EgoNetEmbedder("d", delta=0.25).fit_transform([nx.star_graph(3), nx.cycle_graph(5)])
    array([[0.75, 0.75, 0.75, 1.  ],
           [1.  , 1.  , 1.  , 1.  ]])
    """

    _learns = False

    def __init__(
        self,
        metric: str = "dcp",
        delta: float = 0.01,
        normalize: bool = False,
        n_components: int | None = None,
        *,
        weight: Hashable | None = "weight",
        sample_size: int | None = None,
        random_state: Seed = None,
        memory: Any = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.metric = metric
        self.delta = delta
        self.normalize = normalize
        self.n_components = n_components
        self.weight = weight
        self.sample_size = sample_size
        self.random_state = random_state
        self.memory = memory
        self.n_jobs = n_jobs
        self.progress = progress

    def _ego(self, seed: Seed) -> Ego:
        return Ego(self.metric, self.delta, self.sample_size, self.random_state if seed is None else seed, self.memory)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters. The graphs are not read, so a generator is left for `transform`."""
        keyed(X)
        ego = self._ego(None)
        ego._rows(self.normalize, self.n_components)
        self.seed_ = ego._settings()["random_state"]
        return self

    @warns_once
    def transform(self, X: Any) -> Array:
        """Return a row for each graph or path in X."""
        ego = self._ego(getattr(self, "seed_", None))
        tags, rows = embed(ego._rows(self.normalize, self.n_components), X, self._run())
        return self._named(rows, tags, X)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name each column by its bins, such as ``d3_c0_p99``, or by its cosine modes."""
        return np.array(self._ego(0)._rows(self.normalize, self.n_components)._names(), object)
