"""Nearest graphs."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Self

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._distances.index import Index
from .._distances.table import as_argument
from .._run.stream import Run
from .._support.checks import Seed, whole_number
from .._support.files import PathLike
from .._support.notices import warns_once
from .base import GraphEstimator, configured_distance


class GraphNeighbors(GraphEstimator):
    """Find the most similar graphs, exactly and under any distance.

    Only summaries are stored: for an ego-distance, 12 bytes for each occupied cell of a graph's histogram.

    Parameters
    ----------
    n_neighbors : int, default=5
    metric, delta, weight, sample_size, random_state, memory, n_jobs, progress
        As in `pairwise_distances`. The first fit settles the distance and `weight`.

    Attributes
    ----------
    names_ : list
        The stored graphs' names, or their positions.
    labels_ : list
        From ``y``, or from each graph's ``metadata["label"]``; None where there is none.
    n_samples_fit_ : int

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> index = ee.GraphNeighbors(1).fit({"star": nx.star_graph(9), "ring": nx.cycle_graph(9)})
    >>> index.query([nx.cycle_graph(50)])
       query  rank neighbor  distance
    0      0     1     ring       0.0
    """

    def __init__(
        self,
        n_neighbors: int = 5,
        metric: Any = "dcp",
        delta: float = 0.01,
        *,
        weight: Hashable | None = "weight",
        sample_size: int | None = None,
        random_state: Seed = None,
        memory: Any = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.metric = metric
        self.delta = delta
        self.weight = weight
        self.sample_size = sample_size
        self.random_state = random_state
        self.memory = memory
        self.n_jobs = n_jobs
        self.progress = progress

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the constructor's arguments, from which an index like a loaded one can be built."""
        return super().get_params(deep=False)

    def _adopt(self, index: Index) -> Self:
        self._index, self.weight_ = index, index.weight
        self.names_, self.labels_, self.n_samples_fit_ = index.names, index.labels, len(index.names)
        return self

    def _count(self, n_neighbors: int | None) -> int:
        check_is_fitted(self)
        return self.n_neighbors if n_neighbors is None else n_neighbors

    @warns_once
    def fit(self, X: Any, y: Any = None) -> Self:
        """Store the graphs or paths in X, with the labels y if given. A dict or Series names its graphs."""
        whole_number("n_neighbors", self.n_neighbors)
        return self._adopt(
            Index.build(configured_distance(self), X, Run.of(self.weight, self.n_jobs, self.progress), y)
        )

    @warns_once
    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Add graphs to those stored."""
        return self._adopt(self._index.extended(X, self._run(), y)) if hasattr(self, "_index") else self.fit(X, y)

    @warns_once
    def kneighbors(self, X: Any = None, n_neighbors: int | None = None, return_distance: bool = True) -> Any:
        """Return distances and indices of shape (len(X), n_neighbors), nearest first and ties in stored order.

        Without X, each stored graph is a query and is not its own neighbour.
        """
        count = self._count(n_neighbors)
        _, distances, indices = self._index.search(X, count, self._run())
        return (distances, indices) if return_distance else indices

    @warns_once
    def query(self, X: Any = None, n_neighbors: int | None = None) -> pd.DataFrame:
        """Return what `kneighbors` finds as a table of query, rank, neighbor, distance and any label."""
        count = self._count(n_neighbors)
        return self._index.table(X, count, self._run())

    def save(self, path: PathLike) -> None:
        """Write the index atomically, with its metric's settings and without pickle."""
        count = whole_number("n_neighbors", self._count(None))
        replace(self._index, n_neighbors=count).save(path)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save` or ``egoembed index`` wrote.

        Examples
        --------
        >>> import tempfile, networkx as nx, egoembed as ee
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ee.GraphNeighbors().fit({"ring": nx.cycle_graph(9)}).save(f"{folder}/graphs.index")
        ...     ee.GraphNeighbors.load(f"{folder}/graphs.index").names_
        ['ring']
        """
        index = Index.load(path)
        distance = index.distance
        own = distance._settings()  # an ego-distance's settings are parameters of this class too
        settings = own if "metric" in own else {"metric": as_argument(distance)}
        return cls(index.n_neighbors, weight=index.weight, **settings)._adopt(index)
