"""Pictures of a distance matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import linalg
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from .._analysis.inputs import named_matrix
from .._run.collection import names_in
from .._run.labels import encode
from .._support.checks import Array
from .._support.errors import EgoEmbedError
from ._style import COLOURS, axes, legend, plain, point_style

_MOST_TICKS, _MOST_NAMED_POINTS = 45, 20


def _checked(D: Any, names: Sequence[Any] | None) -> tuple[Array, list[Any] | None]:
    matrix = named_matrix(D)[0]
    given = D.index if names is None and hasattr(D, "columns") else names
    if given is not None and len(given) != len(matrix):
        raise EgoEmbedError(f"there are {len(matrix)} graphs but {len(given)} names. Give one for each.")
    return matrix, None if given is None else list(given)


def _keys(D: Any, shown: list[Any] | None, n: int) -> list[Any]:
    """The names by which labels are matched: a labelled table's own, or else those that are shown."""
    own = names_in(D) if hasattr(D, "columns") else [None] * n
    return shown if shown and None in own and shown != list(range(n)) else own


def distance_heatmap(
    D: Any, labels: Any = None, *, names: Sequence[Any] | None = None, cluster: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw a distance matrix, ordered by average-linkage clustering.

    Parameters
    ----------
    D : array or DataFrame of shape (n, n)
    labels : sequence, optional
        Classes, shown as marks above the columns.
    names : sequence, optional
        By default, the DataFrame's index. They are shown for up to 45 graphs.
    cluster : bool, default=True
        With False, keep the given order.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import egoembed as ee
    >>> ax = ee.plot.distance_heatmap([[0, 1], [1, 0]], names=["a", "b"])
    """
    matrix, shown = _checked(D, names)
    n, ax = len(matrix), axes(ax, (7.5, 6.4))
    order = np.arange(n)
    if cluster and n > 2:
        tree = hierarchy.linkage(squareform(matrix, checks=False), "average", optimal_ordering=n <= 600)
        order = hierarchy.leaves_list(tree)
    image = ax.imshow(matrix[np.ix_(order, order)], cmap="viridis", vmin=0, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="distance", shrink=0.7)
    if n <= _MOST_TICKS:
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
                strip.barh(k, 1, 0.8, np.flatnonzero(codes[order] == k) - 0.5, color=COLOURS[k % len(COLOURS)])
            strip.set_yticks(range(len(classes)), [plain(each, 24) for each in classes], fontsize=7)
            strip.set(xticks=[], xlim=(-0.5, n - 0.5), ylim=(len(classes) - 0.5, -0.5), frame_on=False)
    return ax


def distance_map(D: Any, labels: Any = None, *, names: Sequence[Any] | None = None, ax: Axes | None = None) -> Axes:
    """Place graphs on a plane by classical scaling. Each axis tells its share of the squared distances.

    Parameters
    ----------
    D : array or DataFrame of shape (n, n)
    labels : sequence, optional
        Classes, shown by colour and shape.
    names : sequence, optional
        By default, the DataFrame's index. They are shown for up to 20 graphs.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import egoembed as ee
    >>> ax = ee.plot.distance_map([[0, 3, 4], [3, 0, 5], [4, 5, 0]], ["a", "a", "b"])
    """
    matrix, shown = _checked(D, names)
    n, ax, unit = len(matrix), axes(ax, (7.2, 5)), matrix.max() or 1
    gram = -0.5 * (matrix / unit) ** 2
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1, keepdims=True)
    values, vectors = linalg.eigh(gram)
    values, points = np.append(values[::-1].clip(0), 0), np.zeros((n, 2))
    for k, vector in enumerate(vectors.T[::-1][:2]):
        points[:, k] = vector * np.sign(vector[np.abs(vector).argmax()]) * values[k] ** 0.5 * unit
    codes, classes = (np.zeros(n, int), np.array([""])) if labels is None else encode(labels, _keys(D, shown, n))
    size = 45 if n <= 60 else 16
    marks = [
        ax.scatter(points[codes == k, 0], points[codes == k, 1], size, alpha=0.8, linewidths=0, **point_style(k))
        for k in range(len(classes))
    ]
    if labels is not None:
        legend(ax, marks, classes, outside=True, markerscale=(45 / size) ** 0.5)
    if shown and n <= _MOST_NAMED_POINTS:
        _name_points(ax, points, shown)
    shares = values / (values.sum() or 1)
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
