"""Pictures of a distance matrix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from .._collections.labels import encode, labels_in_order
from .._collections.many import names_in
from .._distances.precomputed import named_matrix
from .._distances.span import Span
from .._graph.typing import PerGraph
from .._support.checks import Array
from .._support.errors import EgoEmbedError
from ._style import (
    GREY,
    MOST_TICKS,
    Colouring,
    axes,
    colour,
    is_quantity,
    legend,
    plain,
    point_style,
)

_MOST_NAMED_POINTS = 20
_MOST_PIXELS = 750


def _checked(D: Any, names: Sequence[Any] | None) -> tuple[Array, list[Any] | None]:
    matrix = named_matrix(D)[0]
    given = D.index if names is None and hasattr(D, "columns") else names
    if given is not None and len(given) != len(matrix):
        raise EgoEmbedError(
            f"there are {len(matrix)} graphs but {len(given)} names. Give one for each."
        )
    return matrix, None if given is None else list(given)


def _keys(D: Any, shown: list[Any] | None, n: int) -> list[Any]:
    """The names by which labels are matched: a labelled table's own, or else those shown."""
    own = names_in(D) if hasattr(D, "columns") else [None] * n
    return shown if shown and None in own and shown != list(range(n)) else own


def _tree(matrix: Array) -> Array:
    return hierarchy.linkage(
        squareform(matrix, checks=False), "average", optimal_ordering=len(matrix) <= 600
    )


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
    matrix, shown = _checked(D, names)
    n, ax = len(matrix), axes(ax, (7.5, 6.4))
    order = hierarchy.leaves_list(_tree(matrix)) if cluster and n > 2 else np.arange(n)
    drawn, edges = order[:: -(-n // _MOST_PIXELS)], (-0.5, n - 0.5, n - 0.5, -0.5)
    image = ax.imshow(
        matrix[np.ix_(drawn, drawn)], cmap="viridis", vmin=0, interpolation="nearest", extent=edges
    )
    ax.figure.colorbar(image, ax=ax, label="distance", shrink=0.7)
    if n <= MOST_TICKS:
        ticks = [plain(shown[i] if shown else i, 24) for i in order]
        ax.set_xticks(range(n), ticks, rotation=90, fontsize=9 if n <= 20 else 7)
        ax.set_yticks(range(n), ticks, fontsize=9 if n <= 20 else 7)
    else:
        ax.set(xticks=[], yticks=[])
    title = f"{n} graphs" + (", in clustered order" if cluster else "")
    ax.set(xlabel=title, ylabel=title)
    if labels is not None:
        codes, classes = encode(labels, _keys(D, shown, n))
        if len(classes) <= 16:  # a row for each class, so colour is not needed to read it
            strip = ax.inset_axes((0, 1.01, 1, 0.028 * len(classes)))
            for k in range(len(classes)):
                starts, stops = (
                    np.flatnonzero(np.diff(codes[order] == k, prepend=0, append=0)).reshape(-1, 2).T
                )
                spans = list(zip(starts - 0.5, stops - starts, strict=True))
                strip.broken_barh(spans, (k - 0.4, 0.8), facecolor=colour(k))
            strip.set_yticks(range(len(classes)), [plain(each, 24) for each in classes], fontsize=7)
            strip.set(
                xticks=[], xlim=(-0.5, n - 0.5), ylim=(len(classes) - 0.5, -0.5), frame_on=False
            )
    return ax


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
    matrix, shown = _checked(D, names)
    return draw_map(
        axes(ax, (7.2, 5)), *principal_axes(matrix), labels, shown, _keys(D, shown, len(matrix))
    )


def principal_axes(matrix: Array) -> tuple[Array, Array]:
    """Two coordinates for each graph by classical scaling, and each axis's share of the squared
    distances.
    """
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


def draw_map(
    ax: Axes, points: Array, shares: Array, labels: Any, shown: list[Any] | None, keys: list[Any]
) -> Axes:
    """Draw what `principal_axes` gave. `keys` are the names by which labels are matched."""
    n = len(points)
    size = 45 if n <= 60 else 16
    values = (
        None
        if labels is None
        else pd.Series(labels_in_order(labels, keys), name=getattr(labels, "name", None))
    )
    if values is None:
        ax.scatter(*points.T, size, alpha=0.8, linewidths=0, **point_style(0))
    elif is_quantity(values) and not isinstance(
        getattr(labels, "dtype", None), pd.CategoricalDtype
    ):
        colouring = Colouring.of(values)
        ax.scatter(*points.T, size, colouring.colours, linewidths=0)
        colouring.add_bar(ax)
    else:
        codes, classes = encode(values.tolist(), keys)
        marks = [
            ax.scatter(*points[codes == k].T, size, alpha=0.8, linewidths=0, **point_style(k))
            for k in range(len(classes))
        ]
        legend(ax, marks, classes, outside=True, markerscale=(45 / size) ** 0.5)
    if shown and n <= _MOST_NAMED_POINTS:
        _name_points(ax, points, shown)
    ax.set(xlabel=f"axis 1 ({shares[0]:.0%})", ylabel=f"axis 2 ({shares[1]:.0%})")
    ax.margins(0.12)
    ax.set_aspect("equal", adjustable="datalim")
    return ax


def _name_points(ax: Axes, points: Array, names: list[Any]) -> None:
    """Write each name above its point, and higher where one is already there."""
    scaled, taken = points / (np.ptp(points, axis=0).max() or 1), np.empty((0, 2))
    for i in np.argsort(points[:, 1], kind="stable"):
        lift = 0
        while (np.abs(taken - scaled[i] - (0, 0.035 * lift)) < (0.2, 0.033)).all(axis=1).any():
            lift += 1
        taken = np.vstack([taken, scaled[i] + (0, 0.035 * lift)])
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
    """Draw the tree of average-linkage clustering: two branches join at the mean distance between
    their graphs.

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
    matrix, shown = _checked(D, names)
    if (n := len(matrix)) < 2:
        raise EgoEmbedError("a dendrogram needs at least two graphs. Give more.")
    ax, tree, place = axes(ax, (8, 4.6)), _tree(matrix), np.zeros(2 * n - 1)
    order, height, brackets = hierarchy.leaves_list(tree), np.append(np.zeros(n), tree[:, 2]), []
    place[order] = range(n)
    # SciPy's own drawing recurses, and fails on deep trees.
    for joint, (a, b) in enumerate(tree[:, :2].astype(int), n):
        place[joint] = (place[a] + place[b]) / 2
        brackets.append(np.column_stack([place[[a, a, b, b]], height[[a, joint, joint, b]]]))
    ax.add_collection(LineCollection(brackets, colors=GREY, linewidths=1 if n <= 200 else 0.4))
    top = height.max() or 1
    if labels is not None:
        codes, classes = encode(labels, _keys(D, shown, n))
        size, leaves = 30 if n <= 60 else 9, [place[:n][codes == k] for k in range(len(classes))]
        marks = [
            ax.scatter(x, 0 * x - 0.025 * top, size, linewidths=0, **point_style(k))
            for k, x in enumerate(leaves)
        ]
        legend(ax, marks, classes, outside=True, markerscale=(30 / size) ** 0.5)
    ticks = [plain(shown[i] if shown else i, 24) for i in order] if n <= MOST_TICKS else []
    ax.set_xticks(range(len(ticks)), ticks, rotation=90, fontsize=9 if n <= 20 else 7)
    ax.set(
        xlim=(-0.5 - n / 100, n - 0.5 + n / 100),
        ylim=(-0.05 * top, 1.03 * top),
        xlabel=f"{n} graphs",
        ylabel="distance",
    )
    return ax
