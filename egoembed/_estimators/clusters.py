"""The clusters of a collection. Above `LANDMARKS` graphs, no full matrix is needed."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform
from sklearn.base import ClusterMixin
from sklearn.cluster import KMeans
from sklearn.metrics import pairwise_distances_argmin, silhouette_score
from sklearn.utils.validation import check_is_fitted

from .._collections.design import canonical_order
from .._collections.many import GraphInfos
from .._distances.base import Distance, MetricLike
from .._distances.matrix import Summarized, distance_matrix, summarize, summarize_queries
from .._distances.precomputed import Span
from .._distances.summaries import take
from .._distances.table import resolve
from .._explain.explanation import Explanation, contrast, in_words
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed, choice, root_seed, whole_number
from .._support.errors import EgoEmbedError, counted, warns_once
from .._support.pickles import public
from .base import GraphEstimator

LANDMARKS = 1000
_AXES = 50
_BAND = 4096  # graphs whose distances to the landmarks are held at once
_MEDOID_CANDIDATES = 100
STABLE = 0.75  # These two bounds are those that Hennig (2007) suggests.
_UNSTABLE = 0.5
_LINE = 100


@public()
class GraphClusters(ClusterMixin, GraphEstimator):
    """Find the clusters of graphs in a collection without labels, and how many there are.

    The graphs are placed by classical scaling of their distances, and cut by k-means from Ward's
    tree. The answer is one cluster unless some cut is clearly tighter than those of a single
    Gaussian cloud. Above 1,000 graphs, a sample of so many carries the choice, and no full matrix
    is held.

    Testing these clusters with `permutation_test` proves nothing: they were chosen to differ.

    Parameters
    ----------
    n_clusters : int or "auto", default="auto"
        The number of clusters. "auto" chooses from 1 to 40, among those that survive resampling.
    metric : str, Distance or callable, default="auto"
        The distance. "auto" is a distance on edges if the graphs share their nodes, and otherwise
        "profile".
    random_state : int, Generator, RandomState or None, default=0
        The seed. None gives fresh draws at every call.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Attributes
    ----------
    labels_ : ndarray
        Each graph's cluster. Cluster 0 is the largest.
    n_clusters_ : int
        The number of clusters.
    medoids_ : ndarray
        The position of each cluster's most typical graph.
    stability_ : ndarray
        From 0 to 1, how well each cluster comes back in resampled collections. Above 0.75 it is
        stable. A cluster of one graph has 0.
    scores_ : pandas.DataFrame
        For each number of clusters, the ``silhouette``, its value ``by_chance``, the ``evenness``
        of the clusters' sizes, and the ``score``: the first less the second, times the third.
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
    >>> clusters = ee.GraphClusters().fit(graphs)
    >>> clusters.n_clusters_, clusters.metric_, clusters.labels_[[0, -1]].tolist()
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
        """Find the clusters of the graphs or paths in X.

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
        rng = np.random.default_rng(root_seed(self.random_state))
        run = self._fit_run().with_fingerprints()
        found = summarize(resolve(self.metric, self.delta), X, run)
        n_graphs = len(found.summaries)
        if n_graphs < 2:
            raise EgoEmbedError("one graph has no clusters. Give at least two.")
        # Every sample is drawn in this order, so that the graphs' own does not matter.
        order = canonical_order(found.names) if found.infos else np.arange(n_graphs)
        sampled = _sample(order, max(LANDMARKS, 3 * (count or 0)), rng)
        landmarks = take(found.summaries, sampled)
        among = distance_matrix(found.distance, landmarks, None, run)
        unit = among.max() or 1.0  # which keeps the squares in range
        span = Span.of(among / unit, _AXES)
        tree = WardTree(span.rows(among / unit))
        if count is not None and count > tree.n_distinct:
            raise EgoEmbedError(
                f"n_clusters={count}, but {found.metric} tells only "
                f"{counted(tree.n_distinct, 'graph')} apart. Ask for fewer."
            )
        self._remember(found)
        self._sampled = sampled
        self._landmarks = landmarks
        self._unit = unit
        self._span = span
        self._sizes = sizes_of(found.infos)

        self.scores_, best = score_counts(tree, rng, count)
        points = tree.points if len(sampled) == n_graphs else self._points(found)[order]
        labels = _numbered_by_size(k_means(points, centres_of(tree.points, tree.cut(best))))
        self._centres = centres_of(points, labels)
        self.n_clusters_ = len(self._centres)
        self.labels_ = labels[np.argsort(order)]
        self.stability_ = stability(tree.points, self.labels_[sampled], self.n_clusters_, rng)
        from_centre = np.linalg.norm(points - self._centres[labels], axis=1)
        central_first = order[np.argsort(from_centre.round(9), kind="stable")]
        members = [central_first[self.labels_[central_first] == k] for k in range(self.n_clusters_)]
        self.medoids_ = np.array([_medoid(own, found, rng) for own in members])
        return self

    def _points(self, found: Summarized) -> Array:
        """Place graphs on the fitted axes by their distances to the landmarks, a band at a time."""
        points = []
        for top in range(0, len(found.summaries), _BAND):
            band = take(found.summaries, slice(top, top + _BAND))
            distances = distance_matrix(self._distance, band, self._landmarks, found.run)
            points.append(self._span.rows(distances / self._unit))
        return np.concatenate(points)

    @warns_once
    def predict(self, X: Graphs) -> Array:
        """Return the nearest cluster of each graph in X. `GraphOutliers` tells if it fits any.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        check_is_fitted(self)
        found = summarize_queries(self._distance, X, self._run(), self._landmarks)
        return pairwise_distances_argmin(self._points(found), self._centres)

    @warns_once
    def describe(self) -> str:
        """Return, in words, each cluster's size and typical graph, and what sets it apart.

        The words come from the shares that `explain` gives. They describe, and test nothing.
        """
        check_is_fitted(self)
        names = told_apart(self.names_)
        lines = [headline(self)]
        for number in range(self.n_clusters_):
            text = f"Cluster {number}: {portrait(self, number, names, self._sizes)}"
            lines += ["", *textwrap.wrap(text, _LINE)]
            is_own = self.labels_[self._sampled] == number
            why = contrast_among(
                self._distance, self._landmarks, np.flatnonzero(~is_own), np.flatnonzero(is_own)
            )
            for phrase in in_words(why):
                lines += textwrap.wrap(phrase, _LINE, initial_indent="- ", subsequent_indent="  ")
        return "\n".join(lines)


def _medoid(members: Array, found: Summarized, rng: np.random.Generator) -> int:
    """Of a cluster's first members, which lie nearest its centre, the one nearest to all."""
    candidates = members[:_MEDOID_CANDIDATES]
    others = take(found.summaries, _sample(members, LANDMARKS, rng))
    distances = distance_matrix(
        found.distance, take(found.summaries, candidates), others, found.run
    )
    return int(candidates[distances.sum(axis=1).argmin()])


def contrast_among(
    distance: Distance, summaries: Any, usual: Array, own: Array
) -> Explanation | None:
    """What sets the summaries at the positions `own` apart from the `usual` ones, if anything."""
    if not (len(usual) and len(own)):
        return None
    return contrast(distance, take(summaries, usual), take(summaries, own), ["", ""])


def headline(fitted: GraphClusters) -> str:
    """The number of clusters, in a sentence."""
    graphs = counted(len(fitted.labels_), "graph")
    if fitted.n_clusters_ == 1:
        return f"The {graphs} form one cluster under {fitted.metric_}."
    return f"The {graphs} fall into {fitted.n_clusters_} clusters under {fitted.metric_}."


def portrait(fitted: GraphClusters, number: int, names: Sequence[Any], sizes: Array) -> str:
    """One cluster's size and typical graph. `sizes` has each graph's nodes and edges, if any."""
    is_own = fitted.labels_ == number
    typical = names[fitted.medoids_[number]]
    if is_own.sum() == 1:
        return f"1 graph, {typical}, which is an outlier, not a cluster."
    text = counted(int(is_own.sum()), "graph")
    if len(sizes):
        n_nodes, n_edges = map(round, np.median(sizes[is_own], axis=0))
        text += f" with a median of {counted(n_nodes, 'node')} and {counted(n_edges, 'edge')}"
    text += f". The most typical is {typical}."
    if fitted.n_clusters_ == 1:
        return text
    value = fitted.stability_[number]
    return f"{text} Its stability is {value:.2f} ({_stability_in_words(value)})."


def told_apart(names: Sequence[Hashable]) -> list[Hashable]:
    """The names, with the position beside each that several graphs share."""
    counts = Counter(names)
    return [
        name if counts[name] == 1 else f"{name} (no. {position})"
        for position, name in enumerate(names)
    ]


def _stability_in_words(value: float) -> str:
    if value >= STABLE:
        return "stable"
    return "uncertain" if value > _UNSTABLE else "unstable"


def _sample(positions: Array, most: int, rng: np.random.Generator) -> Array:
    """All of the positions or, if they are more, a random `most` of them."""
    if len(positions) <= most:
        return positions
    return rng.choice(positions, most, replace=False)


def _numbered_by_size(labels: Array) -> Array:
    """Clusters of one size go by their first graph."""
    _, firsts, sizes = np.unique(labels, return_index=True, return_counts=True)
    return np.argsort(np.lexsort((firsts, -sizes)))[labels]


def sizes_of(infos: GraphInfos) -> Array:
    """A row with each graph's numbers of nodes and edges."""
    return np.column_stack([infos.n_nodes, infos.n_edges]).astype(int)


_COUNTS = (*range(2, 11), 12, 14, 17, 20, 24, 28, 33, 40)
_LEAST_SIZE = 3  # of a cluster that is more than singletons
_TESTED_COUNTS = np.array([2, 3, 5, 8])
_N_CLOUDS = 30
_N_SCORED_CLOUDS = 4
_LEAST_Z = 2.7
_NEARLY_AS_GOOD = 0.92  # the finest cut that has this share of the best score wins
_SURVIVES = 0.5  # the stability, below which Hennig (2007) calls a cluster dissolved
_N_RESAMPLES = 20
_RESAMPLED_SHARE = 0.5  # With more, arbitrary cuts of one cloud pass for stable.


class WardTree:
    """The cuts of some points. Ward's tree gives each its start, from which k-means refines it."""

    def __init__(self, points: Array) -> None:
        self.points = points
        self._condensed = pdist(points)
        self._linkage = hierarchy.linkage(self._condensed, "ward")

    @property
    def n_distinct(self) -> int:
        """The number of points that differ by more than rounding."""
        heights = self._linkage[:, 2]
        return 1 + int(np.count_nonzero(heights > 1e-6 * heights[-1]))

    def log_shares_within(self, counts: Array) -> Array:
        """The log of the share of the variance that Ward's cuts into so many leave inside them."""
        within = np.cumsum(self._linkage[:, 2] ** 2)
        return np.log(np.maximum(within[-counts] / within[-1], 1e-12))

    def cut(self, count: int) -> Array:
        """The cluster of each point."""
        labels = hierarchy.fcluster(self._linkage, count, "maxclust") - 1
        if labels.max() + 1 < count:  # branches of equal height cannot be parted by a threshold
            labels = hierarchy.cut_tree(self._linkage, count).ravel()
        return k_means(self.points, centres_of(self.points, labels))

    def silhouettes(self, cuts: list[Array]) -> Array:
        """The mean silhouette of each cut."""
        distances = squareform(self._condensed)
        return np.array([_silhouette(distances, labels) for labels in cuts])


def _silhouette(distances: Array, labels: Array) -> float:
    """The mean silhouette of a partition, or 0 if it has one cluster or only singletons."""
    if not 1 < labels.max() + 1 < len(labels):
        return 0.0
    return float(silhouette_score(distances, labels, metric="precomputed"))


def _evenness(labels: Array) -> float:
    """From 0 to 1, how even the clusters' sizes are. It is low where singletons are cut off.

    It is their entropy over its greatest value, times the share of clusters that are no mere
    singletons.
    """
    sizes = np.bincount(labels)
    shares = sizes / len(labels)
    entropy = -np.sum(shares * np.log(shares))
    return float(entropy / np.log(max(len(sizes), 2)) * np.mean(sizes >= _LEAST_SIZE))


def centres_of(points: Array, labels: Array) -> Array:
    """The mean point of each cluster."""
    members = np.eye(labels.max() + 1)[labels]
    return members.T @ points / members.sum(axis=0)[:, None]


def k_means(points: Array, centres: Array) -> Array:
    """The cluster of each point after Lloyd's steps from these centres."""
    labels = KMeans(len(centres), init=centres, n_init=1, tol=0).fit(points).labels_
    return np.unique(labels, return_inverse=True)[1]


def score_counts(
    tree: WardTree, rng: np.random.Generator, given: int | None
) -> tuple[pd.DataFrame, int]:
    """A table of how each number of clusters scores, and the `given` number or else the best.

    Chance is a single Gaussian cloud with the points' variance on each axis. The best number is 1
    unless some cut of the points is clearly tighter than those of such clouds. Only a number
    whose clusters survive resampling can win.
    """
    n_points = len(tree.points)
    most = min(max(n_points // _LEAST_SIZE, 2), n_points - 2, tree.n_distinct)
    usual = [count for count in _COUNTS if count <= most]
    counts = sorted({*usual, given or 1} - {1})
    columns = ["silhouette", "by_chance", "evenness", "score"]
    table = pd.DataFrame(0.0, pd.Index([1, *counts], name="n_clusters"), columns)
    if not usual:
        return table, given or 1
    tested = _TESTED_COUNTS[most >= _TESTED_COUNTS]
    deviations = tree.points.std(axis=0)
    shares = []
    by_chance = []
    for number in range(_N_CLOUDS):
        cloud = WardTree(rng.normal(size=tree.points.shape) * deviations)
        shares.append(cloud.log_shares_within(tested))
        if number < _N_SCORED_CLOUDS:
            by_chance.append(cloud.silhouettes(list(map(cloud.cut, counts))))
    partitions = list(map(tree.cut, counts))
    table.loc[counts, "silhouette"] = tree.silhouettes(partitions)
    table.loc[counts, "by_chance"] = np.mean(by_chance, axis=0)
    table.loc[counts, "evenness"] = list(map(_evenness, partitions))
    table["score"] = (table["silhouette"] - table["by_chance"]) * table["evenness"]
    if given:
        return table, given
    tighter = np.mean(shares, axis=0) - tree.log_shares_within(tested)
    scores = table.loc[usual, "score"]
    if scores.max() <= 0 or not np.any(tighter > _LEAST_Z * np.std(shares, axis=0, ddof=1)):
        return table, 1
    scores = scores[scores > 0]
    while len(scores):
        count = int(scores.index[scores >= _NEARLY_AS_GOOD * scores.max()][-1])
        labels = partitions[counts.index(count)]
        if stability(tree.points, labels, labels.max() + 1, rng)[labels].mean() >= _SURVIVES:
            return table, count
        scores = scores.drop(count)
    return table, 1


def stability(points: Array, labels: Array, n_clusters: int, rng: np.random.Generator) -> Array:
    """Each cluster's mean Jaccard index with its best match in resampled points (Hennig 2007)."""
    if n_clusters == 1:
        return np.ones(1)
    size = min(max(round(_RESAMPLED_SHARE * len(points)), n_clusters), len(points))
    totals = np.zeros(n_clusters)
    n_seen = np.zeros(n_clusters)
    for _ in range(_N_RESAMPLES):
        drawn = rng.choice(len(points), size, replace=False)
        tree = WardTree(points[drawn])
        again = tree.cut(min(n_clusters, tree.n_distinct))
        both = np.eye(n_clusters)[labels[drawn]].T @ np.eye(again.max() + 1)[again]
        either = both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both
        is_seen = both.sum(axis=1) > 1  # One graph alone always stays together.
        totals[is_seen] += (both / either).max(axis=1)[is_seen]
        n_seen[is_seen] += 1
    return totals / np.maximum(n_seen, 1)
