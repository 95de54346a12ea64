"""The types of graph in a collection."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Self

from sklearn.base import ClusterMixin
from sklearn.utils.validation import check_is_fitted

from .._collections.stream import RunOptions, names_of
from .._distances.auto import settle
from .._distances.base import MetricLike
from .._distances.matrix import summarize
from .._distances.table import name_of, resolve
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed, choice, root_seed, whole_number
from .._support.notices import warns_once
from .._support.pickles import public
from .base import GraphEstimator
from .typology import Typology, sizes_of


@public()
class GraphClusters(ClusterMixin, GraphEstimator):
    """Find the types of graph in a collection without labels, and how many there are.

    The graphs are placed by classical scaling of their distances, and cut by k-means from Ward's
    tree. The answer is one type unless some cut is clearly tighter than those of a single Gaussian
    cloud. Above 1,000 graphs, a sample of so many carries the choice, and no full matrix is held.

    Testing these types with `permutation_test` proves nothing: they were chosen to differ.

    Parameters
    ----------
    n_clusters : int or "auto", default="auto"
        The number of types. "auto" chooses from 1 to 40.
    metric : str, Distance or callable, default="auto"
        The distance. "auto" is "edge-hellinger" if the graphs share their nodes and agree on their
        edges, and otherwise "profile".
    random_state : int, Generator, RandomState or None, default=0
        The seed of the samples and of the Gaussian clouds.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="weight"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Attributes
    ----------
    labels_ : ndarray
        Each graph's type. Type 0 is the largest.
    n_clusters_ : int
        The number of types.
    medoids_ : ndarray
        The position of each type's most typical graph.
    stability_ : ndarray
        From 0 to 1, how well each type comes back in resampled collections. Above 0.75 it is
        stable. A type of one graph has 0.
    scores_ : pandas.DataFrame
        For each number of types, the ``silhouette``, its value ``by_chance``, the ``evenness`` of
        the types' sizes, and the ``score``: the first less the second, times the third.
    metric_ : str
        The name of the distance that was used.
    names_ : list
        The graphs' names, or their positions.

    Examples
    --------
    >>> import egoembed as ee
    >>> models = ["ER-R"] * 12 + ["GEO-R"] * 8
    >>> make = ee.datasets.make_graph
    >>> graphs = [make(model, 80, 0.1, random_state=i) for i, model in enumerate(models)]
    >>> types = ee.GraphClusters().fit(graphs)
    >>> types.n_clusters_, types.metric_, types.labels_[[0, -1]].tolist()
    (2, 'profile', [0, 1])
    """

    def __init__(
        self,
        n_clusters: int | str = "auto",
        metric: MetricLike = "auto",
        random_state: Seed = 0,
        *,
        delta: float | None = None,
        weight: Hashable | None = "auto",
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.n_clusters = n_clusters
        self.metric = metric
        self.random_state = random_state
        self.delta = delta
        self.weight = weight
        self.n_jobs = n_jobs
        self.progress = progress

    @warns_once
    def fit(self, X: Graphs, y: PerGraph | None = None) -> Self:
        """Find the types of the graphs or paths in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        count = None
        if isinstance(self.n_clusters, str):
            choice("n_clusters", self.n_clusters, ["auto"])
        else:
            count = whole_number("n_clusters", self.n_clusters)
        run = RunOptions.of(self.weight, self.n_jobs, self.progress)
        distance, (graphs,) = settle(resolve(self.metric, self.delta), run, X)
        infos, summaries = summarize(distance, graphs, run)
        self._typology = Typology(distance, summaries, count, root_seed(self.random_state), run)
        self._sizes = sizes_of(infos)
        self.labels_ = self._typology.labels
        self.n_clusters_ = self._typology.n_types
        self.medoids_ = self._typology.medoids
        self.stability_ = self._typology.stability
        self.scores_ = self._typology.scores
        self.metric_ = name_of(distance)
        self.names_ = names_of(infos)
        self.weight_ = self.weight
        return self

    @warns_once
    def predict(self, X: Graphs) -> Array:
        """Return the nearest type of each graph or path in X. `GraphOutliers` tells if it fits any.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        check_is_fitted(self)
        _, summaries = summarize(self._typology.distance, X, self._run())
        return self._typology.predict(summaries, self._run())

    @warns_once
    def describe(self) -> str:
        """Return, in words, each type's size and typical graph, and what sets it apart.

        The words come from the shares that `explain` gives. They describe, and test nothing.
        """
        check_is_fitted(self)
        return self._typology.description(self.names_, self._sizes)
