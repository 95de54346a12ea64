"""Graphs to c.d.f. rows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._collections.many import check_many
from .._collections.stream import GraphInfo
from .._distances.ego.cdf_rows import CdfRows, check_euclidean
from .._distances.ego.distance import Ego
from .._distances.matrix import summarize
from .._distances.precomputed import Span
from .._features.egonets import MemoryLike
from .._graph.policy import Policy
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed, choice
from .._support.errors import EgoEmbedError, warns_once
from .._support.pickles import public
from .base import GraphTransformer

_MATRICES_HELD = 5  # the distances, the inner products, and the eigensolver's work


@public()
class EgoNetEmbedder(GraphTransformer):
    """Turn each graph into the c.d.f. of its nodes' egonet features. Only "span" learns anything.

    Parameters
    ----------
    metric : {"d", "c", "p", "cp", "dc", "dp", "dcp", "sum"}, default="dcp"
        The row is the flattened c.d.f., in C order with axes in the order of these letters; for
        "sum", the three one-feature c.d.f.s in a row.
    delta : float, default=0.01
        The width of a bin. A "dcp" row has ``delta ** -3`` columns: 8 MB a graph by default.
    normalize : bool, default=False
        Scale rows so that their Euclidean distance is the ego-distance. Otherwise use `EgoMetric`.
    n_components : int or "span", optional
        "span" gives the coordinates of the normalised row in the span of the fitted graphs, from
        their distances and with no grid. Distances among those graphs are exact, and a new graph
        has them in the exact order of nearness. A number gives that many leading coordinates in a
        fixed cosine basis, whose distance never exceeds the exact one; a smaller number gives the
        first columns of a larger.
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
    seed_ : int or None
        The seed of the node samples, fixed by `fit`.
    n_components_ : int
        With "span", the number of columns, which is below the number of fitted graphs.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ee.EgoNetEmbedder("d", delta=0.25).fit_transform([nx.star_graph(3), nx.cycle_graph(5)])
    array([[0.75, 0.75, 0.75, 1.  ],
           [1.  , 1.  , 1.  , 1.  ]])
    >>> stars = [nx.star_graph(n) for n in (3, 5, 9)]
    >>> ee.EgoNetEmbedder(n_components="span").fit_transform(stars).shape
    (3, 2)
    """

    def __init__(
        self,
        metric: str = "dcp",
        delta: float = 0.01,
        normalize: bool = False,
        n_components: int | str | None = None,
        *,
        weight: Hashable | None = "auto",
        sample_size: int | None = None,
        random_state: Seed = 0,
        memory: MemoryLike = None,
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
        if seed is None:
            seed = self.random_state
        return Ego(self.metric, self.delta, self.sample_size, seed, self.memory)

    @property
    def _learns(self) -> bool:  # type: ignore[override]
        return isinstance(self.n_components, str)

    def _full_rows(self, seed: Seed) -> CdfRows:
        return self._ego(seed).cdf_rows(self.normalize, self.n_components)  # type: ignore[arg-type]

    @warns_once
    def fit(self, X: Graphs, y: PerGraph | None = None) -> Self:
        """Check the parameters.

        Except for "span", the graphs are not read, so a generator is left for `transform`.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        if self._learns:
            self._fit_span(X)
            return self
        check_many(X)
        self._entrance: Policy | None = None
        self.seed_ = self._ego(None).saved_settings()["random_state"]
        self._full_rows(self.seed_)
        return self

    def _fit_span(self, X: Any) -> tuple[Sequence[GraphInfo], Array]:
        choice("n_components", self.n_components, ["span"])
        ego = self._ego(None)
        check_euclidean(ego.metric)
        found = summarize(ego, X, self._fit_run(), _MATRICES_HELD)
        if len(found.infos) < 2:
            raise EgoEmbedError(
                "one graph spans nothing. Fit n_components='span' on two graphs or more."
            )
        distances = found.matrix()
        self._remember(found)
        self._summaries = found.summaries
        self._span = Span.of(distances)
        self.seed_ = ego.saved_settings()["random_state"]
        self.n_components_ = self._span.axes.shape[1]
        return found.infos, distances

    @warns_once
    def fit_transform(self, X: Graphs, y: PerGraph | None = None) -> Array:
        """Fit, and return a row for each graph or path in X, reading each once.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        if not self._learns:
            return self.fit(X).transform(X)
        infos, distances = self._fit_span(X)
        return self._named(self._span.rows(distances), infos, X)

    @warns_once
    def transform(self, X: Graphs) -> Array:
        """Return a row for each graph or path in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        if self._learns:
            check_is_fitted(self, "n_components_")
            found = summarize(self._distance, X, self._run())
            return self._named(self._span.rows(found.matrix(self._summaries)), found.infos, X)
        return self._embedded(self._full_rows(getattr(self, "seed_", None)), X)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Name each column by its bins, such as ``d3_c0_p99``, by its cosine modes, or by its axis.

        Parameters
        ----------
        input_features : ignored
            It is there for scikit-learn's pipelines.
        """
        if self._learns:
            check_is_fitted(self, "n_components_")
            return np.array([f"span{axis}" for axis in range(self.n_components_)], object)
        return np.array(self._full_rows(0).column_names(), object)
