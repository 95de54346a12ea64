"""Pictures of statistical tests."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patches import Rectangle

from .._io.folders import natural_key
from .._support.checks import Array, check_memory
from .._support.errors import EgoEmbedError, WrongTypeError
from ..stats._edge_test import BlockOfNode, number_blocks
from ._style import COLOURS, GREY, MOST_TICKS, axes, plain

_PALE = 0.3  # the opacity of an edge that does not pass the level
_MOST_LARGE_LABELS = 20
_LONGEST_LABEL = 20
_RING_AREA = 60  # in square points


def edge_differences(
    table: pd.DataFrame,
    *,
    blocks: BlockOfNode | None = None,
    alpha: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the tested edges, or pairs of blocks, as a matrix.

    Those that pass the level are in full colour and marked, the others pale. The colour bar shows
    both shades, and says which class is higher.

    Parameters
    ----------
    table : DataFrame
        The result of `stats.edge_test`, or the ``edges`` of `explain`, all in full colour.
    blocks : dict or Series, optional
        Each node's subnetwork, such as ``graph.node_data["network"]``. The nodes are then ordered
        by block, and the blocks are outlined and named in the order in which they first appear.
    alpha : float, optional
        The level. By default, it is that of the test.
    ax : Axes, optional
        Where to draw. By default, a new figure is made.

    Returns
    -------
    Axes
        The axes of the matrix.

    Examples
    --------
    >>> import numpy as np, egoembed as ee
    >>> weights = np.triu(np.random.default_rng(0).random((20, 6, 6)), 1)
    >>> table = ee.stats.edge_test(weights, ["control", "patient"] * 10)
    >>> ax = ee.plot.edge_differences(table, blocks=dict(enumerate("ababab")))
    """
    is_tested = "change" not in getattr(table, "columns", ())
    if not is_tested:
        table = table.assign(statistic=table["b"] - table["a"], pvalue=0.0)
    if not {"source", "target", "statistic", "pvalue"} <= set(getattr(table, "columns", ())):
        raise WrongTypeError(
            "edge_differences draws the table that stats.edge_test returns, or the edges of "
            "explain. Pass one of those."
        )
    if table.empty:
        raise EgoEmbedError(
            "the table has no rows to draw. Pass all of it: those that pass the level are marked."
        )
    ends = {*table["source"], *table["target"]}
    nodes = table.attrs.get("blocks") or sorted(ends, key=lambda node: natural_key(str(node)))
    n_nodes = len(nodes)
    check_memory(
        64 * n_nodes**2, f"a picture of {n_nodes:,} nodes", "Pass only the rows of some nodes."
    )
    if blocks is not None:
        block_names, block_of = number_blocks(blocks, nodes)
        nodes = [nodes[i] for i in np.argsort(block_of, kind="stable")]
    level = table.attrs.get("alpha", 0.05) if alpha is None else alpha
    found = table["pvalue"].to_numpy() <= level

    ax = axes(ax, (7.2, 6.2))
    ax.spines[:].set_visible(True)
    colours = _draw_cells(ax, table, found, nodes, is_tested)
    if is_tested:
        label = _statistic_in_words(table.attrs)
        bar = ax.figure.colorbar(colours, ax=ax, shrink=0.7, aspect=14, label=label)
        bar.ax.axvspan(0, 0.5, color="white", alpha=1 - _PALE, linewidth=0)  # the key to pale cells
        ax.set_title(_title(table, found.sum(), level), fontsize="medium")
    else:
        ax.figure.colorbar(colours, ax=ax, shrink=0.7, label="weight in b less weight in a")
        ax.set_title(f"{len(table):,} edges differ", fontsize="medium")
    if blocks is None:
        ticks = range(0, n_nodes, -(-n_nodes // MOST_TICKS))
        _label_axes(ax, ticks, [nodes[i] for i in ticks])
    else:
        _outline_blocks(ax, block_names, np.bincount(block_of))
    if table.attrs.get("directed", False):
        ax.set(xlabel="target", ylabel="source")
    return ax


def _draw_cells(
    ax: Axes, table: pd.DataFrame, found: Array, nodes: list[Hashable], is_tested: bool
) -> ScalarMappable:
    """Draw the statistics as a matrix, with the rows that were `found` marked. Return its scale.

    A t is red above zero and blue below. F has no sign, so it gets one hue that is neither.
    """
    statistics = table["statistic"].to_numpy(float)
    high = np.abs(statistics[np.isfinite(statistics)]).max(initial=0) or 1
    low, hues = (0, "Purples") if len(table.attrs.get("classes", ())) > 2 else (-high, "RdBu_r")
    place_of = {node: i for i, node in enumerate(nodes)}
    ends = [[place_of[node] for node in table[end]] for end in ("source", "target")]
    values = np.full((len(nodes), len(nodes)), np.nan)
    is_found = np.zeros(values.shape, bool)
    halves = [ends] if table.attrs.get("directed") else [ends, ends[::-1]]
    for rows, columns in halves:
        values[rows, columns] = statistics.clip(low, high)
        is_found[rows, columns] = found
    opacity = np.where(is_found, 1, _PALE)
    ax.imshow(values, hues, vmin=low, vmax=high, alpha=opacity, interpolation="nearest")

    # A large cell holds a dot. A small one would vanish under it, and gets a ring.
    found_rows, found_columns = np.nonzero(is_found & is_tested)
    if len(nodes) <= MOST_TICKS:
        style: dict[str, Any] = {"s": min(24, (130 / len(nodes)) ** 2), "facecolors": "white"}
    elif len(found_rows) <= len(nodes):
        style = {"s": _RING_AREA, "facecolors": "none"}
    else:
        style = {"s": (80 / len(nodes)) ** 2, "facecolors": "black"}
    ax.scatter(found_columns, found_rows, edgecolors="black", linewidths=0.6, **style)
    return ScalarMappable(Normalize(low, high), hues)


def _statistic_in_words(attrs: dict[Hashable, Any]) -> str:
    """The colour bar's label: which statistic it is, and what its sign means."""
    if "classes" not in attrs:  # The table was saved and read again, which loses its attrs.
        return "statistic (t or F)"
    remark = "" if attrs["equal_var"] else ", allowing for unequal variances"
    if len(attrs["classes"]) > 2:
        return f"F among {len(attrs['classes'])} classes{remark}"
    if not attrs["classes"]:
        return f"t{remark}\nblue: falls with the label; red: rises with the label"
    (other,) = (each for each in attrs["classes"] if each != attrs["reference"])
    blue, red = (plain(each, _LONGEST_LABEL) for each in (attrs["reference"], other))
    return f"t{remark}\nblue: higher in {blue}; red: higher in {red}"


def _label_axes(ax: Axes, ticks: Sequence[float], names: Sequence[Hashable]) -> None:
    """Write the same names at the same ticks of both axes of a matrix."""
    labels = [plain(name, _LONGEST_LABEL) for name in names]
    size = 9 if len(labels) <= _MOST_LARGE_LABELS else 7
    are_short = max(map(len, labels), default=0) <= 2
    ax.set_xticks(ticks, labels, rotation=0 if are_short else 90, fontsize=size)
    ax.set_yticks(ticks, labels, fontsize=size)


def _outline_blocks(ax: Axes, names: list[Hashable], sizes: Array) -> None:
    """Divide the matrix by blocks, frame those on the diagonal, and name each at its middle."""
    borders = np.cumsum([0, *sizes]) - 0.5
    for border in borders[1:-1]:
        ax.axhline(border, color=GREY, linewidth=0.5)
        ax.axvline(border, color=GREY, linewidth=0.5)
    for start, stop in pairwise(borders):
        width = stop - start
        ax.add_patch(Rectangle((start, start), width, width, fill=False, linewidth=1.2, zorder=3))
    _label_axes(ax, list((borders[:-1] + borders[1:]) / 2), names)
    ax.tick_params(length=0)


def _title(table: pd.DataFrame, n_found: int, level: float) -> str:
    """How many rows of a test's table pass the level, and what such a finding means."""
    noun = "pairs of blocks" if "blocks" in table.attrs else "edges"
    verb = "lie in components with" if "component" in table else "have corrected"
    title = f"{n_found:,} of {len(table):,} {noun} {verb} p ≤ {level:g}"
    if table.attrs.get("alternative", "two-sided") != "two-sided":
        title += " (one-sided)"
    if table.attrs.get("tested") == "distributions":
        title += "\nA finding may lie in the mean, the variance or the shape"
    return title


def null_distribution(result: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the statistics that chance gave, and the observed one.

    Parameters
    ----------
    result : object
        The result of `permutation_test`, `stats.discriminability` or `stats.null_test`, or that of
        `cross_validate` with permutations.
    ax : Axes, optional
        Where to draw. By default, a new figure is made.

    Returns
    -------
    Axes
        The axes of the histogram.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> result = ee.stats.null_test(nx.karate_club_graph(), n_permutations=99)
    >>> ax = ee.plot.null_distribution(result)
    """
    null = getattr(result, "null", None)
    if not isinstance(null, np.ndarray):
        raise WrongTypeError(
            "pass the result of permutation_test, cross_validate, stats.discriminability or "
            "stats.null_test."
        )
    if not len(null):
        raise EgoEmbedError("this result holds no permutations. Ask for some with n_permutations.")
    finite = null[np.isfinite(null)]
    observed = result.statistic
    if not np.isfinite(observed):
        observed = 1.2 * finite.max(initial=1)
    low = finite.min(initial=observed)
    high = finite.max(initial=observed)
    if high - low <= 1e-9:
        low = observed - 1
        high = observed + 1

    ax = axes(ax, (6.4, 3.8))
    ax.hist(finite, 60, range=(low, high), color=GREY, label="by chance")
    label = f"observed: {result.statistic:.3g} (p = {result.pvalue:.3g})"
    ax.axvline(observed, color=COLOURS[1], label=label)
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    ax.set(xlabel=getattr(result, "measure", "statistic"), ylabel=f"count, of {len(null):,}")
    return ax
