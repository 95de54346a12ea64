"""Cutting a cloud of points into types: how many there are, which they are, and how stable."""

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform

from .._support.checks import Array

_COUNTS = (*range(2, 11), 12, 14, 17, 20, 24, 28, 33, 40)
_LEAST_SIZE = 3  # of a type that is more than strays
_TESTED_COUNTS = np.array([2, 3, 5, 8])
_N_CLOUDS = 30
_N_SCORED_CLOUDS = 4
_LEAST_Z = 2.7
_NEARLY_AS_GOOD = 0.92  # the finest cut that has this share of the best score wins
_MOST_STEPS = 100
_N_RESAMPLES = 20
_RESAMPLED_SHARE = 0.5  # With more, arbitrary cuts of one cloud pass for stable.


class Cuts:
    """The cuts of some points. Ward's tree gives each its start, from which k-means refines it."""

    def __init__(self, points: Array) -> None:
        self.points = points
        self._condensed = pdist(points)
        self._tree = hierarchy.linkage(self._condensed, "ward")

    @property
    def n_distinct(self) -> int:
        """The number of points that differ by more than rounding."""
        heights = self._tree[:, 2]
        return 1 + int(np.count_nonzero(heights > 1e-6 * heights[-1]))

    def log_shares_within(self, counts: Array) -> Array:
        """The log of the share of the variance that Ward's cuts into so many leave inside types."""
        within = np.cumsum(self._tree[:, 2] ** 2)
        return np.log(np.maximum(within[-counts] / within[-1], 1e-12))

    def cut(self, count: int) -> Array:
        """The type of each point."""
        labels = hierarchy.fcluster(self._tree, count, "maxclust") - 1
        if labels.max() + 1 < count:  # branches of equal height cannot be parted by a threshold
            labels = hierarchy.cut_tree(self._tree, count).ravel()
        return refined(self.points, centres_of(self.points, labels))

    def silhouettes(self, cuts: list[Array]) -> Array:
        """The mean silhouette of each cut."""
        distances = squareform(self._condensed)
        return np.array([_silhouette(distances, labels) for labels in cuts])


def _silhouette(distances: Array, labels: Array) -> float:
    """scikit-learn's own gives the same, but its checks take ten times as long as these sums."""
    members = np.eye(labels.max() + 1)[labels]
    sizes = members.sum(axis=0)
    totals = distances @ members
    points = np.arange(len(labels))
    inside = totals[points, labels] / np.maximum(sizes[labels] - 1, 1)
    totals[points, labels] = np.inf
    outside = (totals / sizes).min(axis=1)
    widths = (outside - inside) / np.maximum(np.maximum(outside, inside), 1e-300)
    return float(np.mean(np.where(sizes[labels] > 1, widths, 0)))


def _evenness(labels: Array) -> float:
    """From 0 to 1, how even the types' sizes are. It is low where strays are cut off.

    It is their entropy over its greatest value, times the share of types that are no mere strays.
    """
    sizes = np.bincount(labels)
    shares = sizes / len(labels)
    entropy = -np.sum(shares * np.log(shares))
    return float(entropy / np.log(max(len(sizes), 2)) * np.mean(sizes >= _LEAST_SIZE))


def centres_of(points: Array, labels: Array) -> Array:
    """The mean point of each type."""
    members = np.eye(labels.max() + 1)[labels]
    return members.T @ points / members.sum(axis=0)[:, None]


def nearest_centre(points: Array, centres: Array) -> Array:
    """The type of each point."""
    return np.argmin(np.sum(centres**2, axis=1) - 2 * points @ centres.T, axis=1)


def refined(points: Array, centres: Array) -> Array:
    """Lloyd's steps of k-means, until no point moves or a type would be empty."""
    labels = nearest_centre(points, centres)
    _, labels = np.unique(labels, return_inverse=True)
    for _ in range(_MOST_STEPS):
        moved = nearest_centre(points, centres_of(points, labels))
        sizes = np.bincount(moved, minlength=labels.max() + 1)
        if np.array_equal(moved, labels) or not sizes.all():
            break
        labels = moved
    return labels


def score_counts(cuts: Cuts, rng: np.random.Generator, also: int = 1) -> tuple[pd.DataFrame, int]:
    """A table of how each number of types scores, with the count `also`, and the best number.

    Chance is a single Gaussian cloud with the points' variance on each axis. The best number is 1
    unless some cut of the points is clearly tighter than those of such clouds.
    """
    n_points = len(cuts.points)
    most = min(max(n_points // _LEAST_SIZE, 2), n_points - 2, cuts.n_distinct)
    usual = [count for count in _COUNTS if count <= most]
    counts = sorted({*usual, also} - {1})
    columns = ["silhouette", "by_chance", "evenness", "score"]
    table = pd.DataFrame(0.0, pd.Index([1, *counts], name="n_clusters"), columns)
    if not usual:
        return table, 1
    tested = _TESTED_COUNTS[most >= _TESTED_COUNTS]
    deviations = cuts.points.std(axis=0)
    shares = []
    by_chance = []
    for number in range(_N_CLOUDS):
        cloud = Cuts(rng.normal(size=cuts.points.shape) * deviations)
        shares.append(cloud.log_shares_within(tested))
        if number < _N_SCORED_CLOUDS:
            by_chance.append(cloud.silhouettes(list(map(cloud.cut, counts))))
    partitions = list(map(cuts.cut, counts))
    table.loc[counts, "silhouette"] = cuts.silhouettes(partitions)
    table.loc[counts, "by_chance"] = np.mean(by_chance, axis=0)
    table.loc[counts, "evenness"] = list(map(_evenness, partitions))
    table["score"] = (table["silhouette"] - table["by_chance"]) * table["evenness"]
    tighter = np.mean(shares, axis=0) - cuts.log_shares_within(tested)
    scores = table.loc[usual, "score"]
    if scores.max() <= 0 or not np.any(tighter > _LEAST_Z * np.std(shares, axis=0, ddof=1)):
        return table, 1
    return table, int(scores.index[scores >= _NEARLY_AS_GOOD * scores.max()][-1])


def stability(points: Array, labels: Array, n_types: int, rng: np.random.Generator) -> Array:
    """Each type's mean Jaccard index with its best match in resampled points (Hennig 2007)."""
    if n_types == 1:
        return np.ones(1)
    size = min(max(round(_RESAMPLED_SHARE * len(points)), n_types), len(points))
    totals = np.zeros(n_types)
    n_seen = np.zeros(n_types)
    for _ in range(_N_RESAMPLES):
        drawn = rng.choice(len(points), size, replace=False)
        cuts = Cuts(points[drawn])
        again = cuts.cut(min(n_types, cuts.n_distinct))
        both = np.eye(n_types)[labels[drawn]].T @ np.eye(again.max() + 1)[again]
        either = both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both
        is_seen = both.sum(axis=1) > 1  # One graph alone always stays together.
        totals[is_seen] += (both / either).max(axis=1)[is_seen]
        n_seen[is_seen] += 1
    return totals / np.maximum(n_seen, 1)
