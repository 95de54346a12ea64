"""Cutting a cloud of points into clusters: how many there are, which they are, and how stable."""

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_score

from .._support.checks import Array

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
