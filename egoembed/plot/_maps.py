"""Pictures of a distance matrix."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from .._collections.labels import Names, encode, labels_in_order
from .._distances.precomputed import Span, named_matrix
from .._graph.typing import PerGraph
from .._support.checks import Array
from .._support.errors import EgoEmbedError
from ._style import (
    COLOURS,
    GREY,
    MOST_TICKS,
    add_colour_bar,
    axes,
    colour,
    is_quantity,
    legend,
    plain,
    point_style,
)

_MOST_NAMED_POINTS = 20
_MOST_WITH_ZERO = 10
_MOST_PIXELS = 750
_MOST_OPTIMALLY_ORDERED = 600
_MOST_CLASS_STRIPS = 16
_FEW_POINTS = 60
_MOST_NUMBERED_CLASSES = 40  # More distinct whole numbers are a quantity, such as age.
_LEAST_CLASS_SIZE = 5
_NAME_BOX = (0.2, 0.033)  # the room of a name, as shares of the map's extent
_NAME_STEP = 0.035


def _checked(D: Any, names: Sequence[Any] | None) -> tuple[Array, list[Any] | None, Names]:
    """The distance matrix, the names to show if there are any, and those that match labels."""
    matrix, keys = named_matrix(D)
    if names is None and not hasattr(D, "columns"):
        return matrix, None, keys
    shown = list(D.index if names is None else names)
    if len(shown) != len(matrix):
        raise EgoEmbedError(
            f"there are {len(matrix)} graphs but {len(shown)} names. Give one for each."
        )
    only_names_match = None in keys and shown != list(range(len(matrix)))
    return matrix, shown, shown if only_names_match else keys


def _tree(matrix: Array) -> Array:
    """The average-linkage tree of a distance matrix, with like leaves adjacent if it is small."""
    is_small = len(matrix) <= _MOST_OPTIMALLY_ORDERED
    return hierarchy.linkage(squareform(matrix, checks=False), "average", optimal_ordering=is_small)


def _name_ticks(axis: Axis, shown: list[Any] | None, order: Array, rotation: int) -> None:
    """Write the graphs' names or numbers along an axis, unless they are too many to read."""
    ticks = [plain(shown[i] if shown else i, 24) for i in order] if len(order) <= MOST_TICKS else []
    size = 9 if len(order) <= _MOST_NAMED_POINTS else 7
    axis.set_ticks(range(len(ticks)), ticks, rotation=rotation, fontsize=size)


def _scatter_classes(ax: Axes, points: Array, codes: Array, classes: Array, size: int) -> None:
    """Draw points in the colour and shape of their class, with a legend."""
    marks = []
    for code in range(len(classes)):
        x, y = points[codes == code].T
        marks.append(ax.scatter(x, y, size, alpha=0.85, linewidths=0, **point_style(code)))
    legend(ax, marks, classes, outside=True, markerscale=(40 / size) ** 0.5)


def distance_heatmap(
    D: ArrayLike,
    labels: PerGraph | None = None,
    *,
    names: Sequence[Any] | None = None,
    cluster: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw a distance matrix, ordered by average-linkage clustering.

    Parameters
    ----------
    D : array or DataFrame of shape (n, n)
        The distances among the graphs, as `pairwise_distances` gives them.
    labels : sequence, optional
        Classes, shown as marks above the columns.
    names : sequence, optional
        By default, the DataFrame's index. They are shown for up to 45 graphs.
    cluster : bool, default=True
        With False, keep the given order.
    ax : Axes, optional
        Where to draw. By default, a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import egoembed as ee
    >>> ax = ee.plot.distance_heatmap([[0, 1], [1, 0]], names=["a", "b"])
    """
    matrix, shown, keys = _checked(D, names)
    n = len(matrix)
    ax = axes(ax, (7.5, 6.4))
    order = hierarchy.leaves_list(_tree(matrix)) if cluster and n > 2 else np.arange(n)
    drawn = order[:: math.ceil(n / _MOST_PIXELS)]
    cells = matrix[np.ix_(drawn, drawn)]
    is_large = n > _MOST_WITH_ZERO  # Then the zeros of the diagonal would waste the colours' range.
    image = ax.imshow(
        cells,
        cmap="viridis",
        vmin=cells[~np.eye(len(cells), dtype=bool)].min() if is_large else 0,
        interpolation="nearest",
        extent=(-0.5, n - 0.5, n - 0.5, -0.5),
    )
    ax.figure.colorbar(image, ax=ax, label="distance", shrink=0.7)
    _name_ticks(ax.xaxis, shown, order, rotation=90)
    _name_ticks(ax.yaxis, shown, order, rotation=0)
    title = f"{n} graphs, in clustered order" if cluster else f"{n} graphs"
    ax.set(xlabel=title, ylabel=title)
    if labels is not None:
        codes, classes = encode(labels, keys)
        if len(classes) <= _MOST_CLASS_STRIPS:
            _draw_class_strips(ax, codes[order], classes)
    return ax


def _draw_class_strips(ax: Axes, codes: Array, classes: Array) -> None:
    """Mark each class in a row of its own above the columns, which can be read without colour."""
    strip = ax.inset_axes((0, 1.01, 1, 0.028 * len(classes)))
    for code in range(len(classes)):
        changes = np.flatnonzero(np.diff(codes == code, prepend=0, append=0))
        starts, stops = changes.reshape(-1, 2).T
        spans = list(zip(starts - 0.5, stops - starts, strict=True))
        strip.broken_barh(spans, (code - 0.4, 0.8), facecolor=colour(code))
    strip.set_yticks(range(len(classes)), [plain(each, 24) for each in classes], fontsize=7)
    strip.set(xticks=[], frame_on=False)
    strip.set(xlim=(-0.5, len(codes) - 0.5), ylim=(len(classes) - 0.5, -0.5))


def distance_map(
    D: ArrayLike,
    labels: PerGraph | None = None,
    *,
    names: Sequence[Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Place graphs on a plane by classical scaling.

    Each axis tells its share of the squared distances.

    Parameters
    ----------
    D : array or DataFrame of shape (n, n)
        The distances among the graphs, as `pairwise_distances` gives them.
    labels : sequence, optional
        Classes, shown by colour and shape, or a quantity, shown by a colour bar.
    names : sequence, optional
        By default, the DataFrame's index. They are shown for up to 20 graphs.
    ax : Axes, optional
        Where to draw. By default, a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import egoembed as ee
    >>> ax = ee.plot.distance_map([[0, 3, 4], [3, 0, 5], [4, 5, 0]], ["a", "a", "b"])
    """
    matrix, shown, keys = _checked(D, names)
    points, shares = principal_axes(matrix)
    ax = axes(ax, (7.2, 5))
    x, y = points.T
    size = 45 if len(points) <= _FEW_POINTS else 16
    if labels is None:
        ax.scatter(x, y, size, alpha=0.85, linewidths=0, **point_style(0))
    else:
        values = pd.Series(labels_in_order(labels, keys), name=getattr(labels, "name", None))
        is_categorical = isinstance(getattr(labels, "dtype", None), pd.CategoricalDtype)
        most_classes = np.clip(
            len(points) // _LEAST_CLASS_SIZE, len(COLOURS), _MOST_NUMBERED_CLASSES
        )
        if is_quantity(values, most_classes) and not is_categorical:
            ax.scatter(x, y, size, add_colour_bar(ax, values), linewidths=0)
        else:
            _scatter_classes(ax, points, *encode(values.tolist(), keys), size)
    if shown and len(points) <= _MOST_NAMED_POINTS:
        _name_points(ax, points, shown)
    ax.set(xlabel=f"axis 1 ({shares[0]:.0%})", ylabel=f"axis 2 ({shares[1]:.0%})")
    ax.margins(0.12)
    ax.set_aspect("equal", adjustable="datalim")
    return ax


def principal_axes(matrix: Array) -> tuple[Array, Array]:
    """Two coordinates by classical scaling, and each axis's share of the squared distances."""
    points = np.zeros((len(matrix), 2))
    unit = matrix.max()
    if not unit:
        return points, np.zeros(2)
    relative = matrix / unit
    span = Span.of(relative, most_axes=2)
    points[:, : span.axes.shape[1]] = span.rows(relative)
    explained = np.sum(points**2, axis=0)
    total = span.mean_squares.sum() / 2
    return points * unit, explained / max(total, explained.sum())


def _name_points(ax: Axes, points: Array, names: list[Any]) -> None:
    """Write each name above its point, and higher where one is already there."""
    scaled = points / (np.ptp(points, axis=0).max() or 1)
    taken = np.empty((0, 2))
    for i in np.argsort(points[:, 1], kind="stable"):
        place = scaled[i].copy()
        lift = 0
        while (np.abs(taken - place) < _NAME_BOX).all(axis=1).any():
            lift += 1
            place[1] += _NAME_STEP
        taken = np.vstack([taken, place])
        line = {"arrowstyle": "-", "color": "#BBBBBB", "linewidth": 0.5} if lift else None
        ax.annotate(
            plain(names[i], 24),
            points[i],
            (0, 6 + 10 * lift),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            arrowprops=line,
        )


def dendrogram(
    D: ArrayLike,
    labels: PerGraph | None = None,
    *,
    names: Sequence[Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the tree of average-linkage clustering.

    Two branches join at the mean distance between their graphs.

    Parameters
    ----------
    D : array or DataFrame of shape (n, n)
        The distances among the graphs, as `pairwise_distances` gives them.
    labels : sequence, Series or dict, optional
        Classes, shown by colour and shape at the leaves.
    names : sequence, optional
        By default, the DataFrame's index. They are shown for up to 45 graphs.
    ax : Axes, optional
        Where to draw. By default, a new figure is made.

    Returns
    -------
    Axes
        The axes of the tree.

    Examples
    --------
    >>> import egoembed as ee
    >>> ax = ee.plot.dendrogram([[0, 1, 4], [1, 0, 5], [4, 5, 0]], names=["a", "b", "c"])
    """
    matrix, shown, keys = _checked(D, names)
    n = len(matrix)
    if n < 2:
        raise EgoEmbedError("a dendrogram needs at least two graphs. Give more.")
    ax = axes(ax, (8, 4.6))
    tree = _tree(matrix)
    order = hierarchy.leaves_list(tree)
    width = 1 if n <= 200 else 0.4
    ax.add_collection(LineCollection(_brackets(tree, order), colors=GREY, linewidths=width))
    top = tree[:, 2].max() or 1
    if labels is not None:
        leaves = np.column_stack([np.argsort(order), np.full(n, -0.025 * top)])
        size = 30 if n <= _FEW_POINTS else 9
        _scatter_classes(ax, leaves, *encode(labels, keys), size)
    _name_ticks(ax.xaxis, shown, order, rotation=90)
    ax.set(xlim=(-0.5 - n / 100, n - 0.5 + n / 100), ylim=(-0.05 * top, 1.03 * top))
    ax.set(xlabel=f"{n} graphs", ylabel="distance")
    return ax


def _brackets(tree: Array, order: Array) -> list[Array]:
    """The four corners of each joint. SciPy's own drawing recurses, and fails on deep trees."""
    n_leaves = len(order)
    heights = np.append(np.zeros(n_leaves), tree[:, 2])
    places = np.zeros(len(heights))
    places[order] = range(n_leaves)
    brackets = []
    for joint, (left, right) in enumerate(tree[:, :2].astype(int), n_leaves):
        places[joint] = (places[left] + places[right]) / 2
        x = places[[left, left, right, right]]
        y = heights[[left, joint, joint, right]]
        brackets.append(np.column_stack([x, y]))
    return brackets
