"""Nearest graphs."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import Any, Self, cast

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._distances.base import Distance, MetricLike
from .._distances.table import as_argument, name_of, to_record
from .._features.egonets import MemoryLike
from .._graph.policy import Policy
from .._graph.typing import Graphs, PerGraph
from .._search.index import Index, Where
from .._support.checks import Seed, number, whole_number
from .._support.errors import EgoEmbedError, warns_once
from .._support.files import PathLike
from .._support.pickles import public
from .base import GraphEstimator, configured_distance


@public()
class GraphNeighbors(GraphEstimator):
    """Find the most similar graphs, exactly and under any distance.

    Only summaries are stored: for an ego-distance, 12 bytes for each occupied cell of a graph's
    histogram. A fit settles the distance, and how graphs are read. Under "auto", an index that has
    had fewer than 30 graphs keeps them, and settles again as more are added.

    Parameters
    ----------
    n_neighbors : int, default=5
        How many graphs a query returns.
    metric : str, Distance or callable, default="auto"
        "auto" compares edges if the graphs share their nodes, and otherwise profiles. Or a name
        such as "dcp" or "signature", a `distances.Distance`, or a function of two graphs.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    sample_size : int, optional
        Measure only this many random nodes of each larger graph.
    random_state : int, Generator, RandomState or None, default=0
        The seed of those samples. With None, every call draws anew.
    memory : str or joblib.Memory, optional
        A folder in which the node features of large graphs are kept, so that a search computes them
        once.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Attributes
    ----------
    names_ : list
        The stored graphs' names. A graph without one is numbered in the order of adding.
    labels_ : list
        From ``y``, or from each graph's ``metadata["label"]``; None where there is none.
    n_samples_fit_ : int
        The number of stored graphs, which is also ``len(index)``.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> graphs = {"star": nx.star_graph(9), "ring": nx.cycle_graph(9)}
    >>> index = ee.GraphNeighbors(1, "dcp").fit(graphs)
    >>> index.query([nx.cycle_graph(50)])
       query  rank neighbor  distance
    0      0     1     ring       0.0
    """

    def __init__(
        self,
        n_neighbors: int = 5,
        metric: MetricLike = "auto",
        delta: float | None = None,
        *,
        weight: Hashable | None = "auto",
        sample_size: int | None = None,
        random_state: Seed = 0,
        memory: MemoryLike = None,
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
        """Return the constructor's arguments, from which an index like a loaded one can be built.

        Parameters
        ----------
        deep : ignored
            It is there for scikit-learn.
        """
        return super().get_params(deep=False)

    def _adopt(self, index: Index) -> Self:
        """Hold an index, and set the fitted attributes from it."""
        self._index = index
        self.weight_ = index.policy.weight
        self.names_ = index.names
        self.labels_ = index.labels
        self.n_samples_fit_ = len(index.names)
        return self

    @property
    def metric_(self) -> str:  # type: ignore[override]
        """The name of the distance that was settled."""
        return name_of(self._index.distance)

    @property
    def distance_(self) -> Distance:
        """That distance, with its settings."""
        return self._index.distance

    def __len__(self) -> int:
        return len(getattr(self, "names_", ()))

    def __bool__(self) -> bool:
        return True

    def _count(self, n_neighbors: int | None) -> int:
        """The number of neighbours for a query, which needs a fitted index."""
        check_is_fitted(self)
        return self.n_neighbors if n_neighbors is None else n_neighbors

    @warns_once
    def fit(self, X: Graphs, y: PerGraph | None = None) -> Self:
        """Store the graphs or paths in X, with the labels y if given.

        A dict or Series names its graphs.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : sequence, Series or dict, optional
            The graphs' labels.
        """
        whole_number("n_neighbors", self.n_neighbors)
        index = Index(configured_distance(self), Policy(self.weight))
        index.add(X, self._run(), y)
        return self._adopt(index)

    @warns_once
    def partial_fit(self, X: Graphs, y: PerGraph | None = None, replace: bool = False) -> Self:
        """Add graphs to those stored, at a cost that does not grow with their number.

        Parameters
        ----------
        X : iterable of graphs or paths
            The new graphs.
        y : sequence, Series or dict, optional
            Their labels.
        replace : bool, default=False
            Whether a graph takes the place of a stored one of its name. Otherwise it is refused.
        """
        index = getattr(self, "_index", None) or Index(
            configured_distance(self), Policy(self.weight)
        )
        whole_number("n_neighbors", self.n_neighbors)
        index.add(X, self._run(), y, replace)
        return self._adopt(index)

    def remove(self, names: Hashable | Iterable[Hashable]) -> Self:
        """Remove the graphs of one name or a list of names.

        The later graphs move up, so their indices change.

        Parameters
        ----------
        names : hashable or list of them
            The names, as in `names_`. If one is unknown, nothing is removed.
        """
        check_is_fitted(self)
        single = (
            isinstance(names, str)
            or not isinstance(names, Iterable)
            or (isinstance(names, tuple) and names in self.names_)
        )
        self._index.remove([names] if single else cast(Iterable[Hashable], names))
        return self._adopt(self._index)

    @warns_once
    def kneighbors(
        self,
        X: Graphs | None = None,
        n_neighbors: int | None = None,
        return_distance: bool = True,
        *,
        where: Where | None = None,
    ) -> Any:
        """Return distances and indices of shape (len(X), n_neighbors).

        The nearest come first, and ties are in stored order.

        Parameters
        ----------
        X : iterable of graphs or paths, optional
            The queries. Without them, each stored graph is a query and is not its own neighbour.
        n_neighbors : int, optional
            How many to return, if not the constructor's number.
        return_distance : bool, default=True
            With False, only the indices are returned.
        where : dict or callable, optional
            Search only some stored graphs, which may leave fewer than were asked for. A dict maps
            "name", "label" or a key of the graphs' metadata to a value, a list of values or a test.
            A function is given each graph's dict.
        """
        count = self._count(n_neighbors)
        _, distances, indices = self._index.search(X, self._run(), count, where=where)
        return (distances, indices) if return_distance else indices

    @warns_once
    def radius_neighbors(
        self,
        X: Graphs | None = None,
        radius: float | None = None,
        return_distance: bool = True,
        *,
        where: Where | None = None,
    ) -> Any:
        """Return each query's distances and indices within a radius, nearest first.

        Parameters
        ----------
        X : iterable of graphs or paths, optional
            The queries. Without them, each stored graph is a query and is not its own neighbour.
        radius : float
            The largest distance. It has no default, since each metric has its own scale.
        return_distance : bool, default=True
            With False, only the indices are returned.
        where : dict or callable, optional
            Search only some stored graphs, which may leave fewer than were asked for. A dict maps
            "name", "label" or a key of the graphs' metadata to a value, a list of values or a test.
            A function is given each graph's dict.
        """
        check_is_fitted(self)
        _, distances, indices = self._index.search(
            X, self._run(), radius=number("radius", radius, 0, math.inf), where=where
        )
        return (distances, indices) if return_distance else indices

    @warns_once
    def query(
        self,
        X: Graphs | None = None,
        n_neighbors: int | None = None,
        *,
        radius: float | None = None,
        where: Where | None = None,
    ) -> pd.DataFrame:
        """Return what `kneighbors` finds as a table: query, rank, neighbor, distance, any label.

        Parameters
        ----------
        X : iterable of graphs or paths, optional
            The queries. Without them, each stored graph is a query and is not its own neighbour.
        n_neighbors : int, optional
            How many to return, if not the constructor's number.
        radius : float, optional
            Return all graphs within this distance, and no fixed number.
        where : dict or callable, optional
            Search only some stored graphs, which may leave fewer than were asked for. A dict maps
            "name", "label" or a key of the graphs' metadata to a value, a list of values or a test.
            A function is given each graph's dict.
        """
        if n_neighbors is not None and radius is not None:
            raise EgoEmbedError("n_neighbors and radius are two ways to say how many. Give one.")
        count = self._count(n_neighbors)
        return self._index.table(*self._index.search(X, self._run(), count, radius, where))

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the index atomically, with its metric's settings and without pickle.

        It replaces only a file that this index was loaded from or saved to, and that no other
        writer has changed since.

        Parameters
        ----------
        path : str or path
            The file.
        overwrite : bool, default=False
            Replace any other index too.
        """
        self._index.n_neighbors = whole_number("n_neighbors", self._count(None))
        self._index.save(path, overwrite)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save` or ``egoembed index`` wrote.

        Parameters
        ----------
        path : str or path
            The file.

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
        settings = to_record(distance)["settings"]
        if "metric" not in settings:  # Only an ego-distance's settings are our parameters.
            settings = {"metric": as_argument(distance) if index.graphs is None else "auto"}
        return cls._adopt(cls(index.n_neighbors, weight=index.policy.weight, **settings), index)
