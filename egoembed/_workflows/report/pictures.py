"""The pictures of a report, as text that a page can hold."""

import base64
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import pearsonr

from ..._collections.stream import GraphInfo
from ..._estimators.clusters import sizes_of
from ..._support.checks import Array
from ...plot._maps import draw_map, principal_axes
from ...plot._style import axes, new_figure, render
from ...stats._permutations import LEVEL

_STRONG_CORRELATION = 0.7
_LEAST_AXIS_SHARE = 0.05


def picture(draw: Callable[..., Any], size: tuple[float, float], *args: Any, **options: Any) -> str:
    """A PNG file in base 64, of what a function of `egoembed.plot` draws."""
    figure = new_figure(*size)
    draw(*args, ax=figure.subplots(), **options)
    return _encoded(figure)


def _encoded(figure: Figure) -> str:
    return base64.b64encode(render(figure)).decode()


class Map(NamedTuple):
    """The picture of a map, and each graph's place on it in per cent from the top left."""

    picture: str
    lefts: Array
    tops: Array
    remarks: list[str]

    @classmethod
    def of(cls, matrix: Array, colours: Any, names: list[Any], infos: Sequence[GraphInfo]) -> "Map":
        """Draw the map. `colours` has each graph's label or cluster, or is None."""
        points, shares = principal_axes(matrix)
        figure = new_figure(8, 5.4)
        ax = draw_map(axes(figure.subplots()), points, shares, colours, names, [None] * len(names))
        drawn = _encoded(figure)
        pixels = ax.transData.transform(points)
        lefts, bottoms = 100 * figure.transFigure.inverted().transform(pixels).T
        remarks = list(_size_remarks(points, shares, infos)) if infos else []
        return cls(drawn, lefts, 100 - bottoms, remarks)


def _size_remarks(points: Array, shares: Array, infos: Sequence[GraphInfo]) -> Iterator[str]:
    """Name the measure of size that an axis follows most, if that is strong and beyond chance."""
    nodes, edges = sizes_of(infos).T.astype(float)
    logs = {
        "density": np.log1p(edges) - np.log1p(nodes * (nodes - 1)),
        "size (the number of nodes)": np.log(nodes),
        "size (the number of edges)": np.log1p(edges),
    }
    varying = {name: values for name, values in logs.items() if np.ptp(values) > 1e-9}
    if not varying:
        return
    for axis in np.flatnonzero(shares > _LEAST_AXIS_SHARE):
        fits = {name: pearsonr(points[:, axis], values) for name, values in varying.items()}
        strengths = {name: round(abs(fit.statistic), 2) for name, fit in fits.items()}
        name = max(strengths, key=strengths.__getitem__)
        if strengths[name] > _STRONG_CORRELATION and fits[name].pvalue < LEVEL:
            yield (
                f"Axis {axis + 1} follows the graphs' {name}, with r = {fits[name].statistic:.2f} "
                "on a log scale."
            )
