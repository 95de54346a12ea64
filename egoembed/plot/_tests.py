"""Pictures of statistical tests."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from .._io.folders import natural_key
from .._support.errors import WrongTypeError
from .._support.limits import check_memory
from ..stats._null_test import NullResult
from ..stats._permutation_test import PermutationResult
from ..stats._reliability import ReliabilityResult
from ._style import COLOURS, GREY, MOST_TICKS, axes, plain


def edge_differences(
    table: pd.DataFrame, *, alpha: float | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the tested edges as a matrix.

    Those that pass the level are in full colour and marked, the others pale.

    Parameters
    ----------
    table : DataFrame
        The result of `stats.edge_test`.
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
    >>> ax = ee.plot.edge_differences(ee.stats.edge_test(weights, [0, 1] * 10))
    """
    if not {"source", "target", "statistic", "pvalue"} <= set(getattr(table, "columns", ())):
        raise WrongTypeError(
            "edge_differences draws the table that stats.edge_test returns. Pass that."
        )
    level = table.attrs.get("alpha", 0.05) if alpha is None else alpha
    nodes = sorted({*table["source"], *table["target"]}, key=lambda node: natural_key(str(node)))
    n, ax, place = len(nodes), axes(ax, (7.2, 6.2)), {node: i for i, node in enumerate(nodes)}
    check_memory(64 * n * n, f"a picture of {n:,} nodes", "Pass only the rows of some nodes.")
    rows, columns = (
        np.array([place[node] for node in table[end]], int) for end in ("source", "target")
    )
    values, found = table["statistic"].to_numpy(float), table["pvalue"].to_numpy() <= level
    limit, title = (
        np.abs(values[np.isfinite(values)]).max(initial=1),
        f"{found.sum():,} of {len(table):,} edges",
    )
    if not table.attrs.get("directed", False):
        rows, columns, values, found = (
            np.append(rows, columns),
            np.append(columns, rows),
            *(np.tile(x, 2) for x in (values, found)),
        )
    matrix, opacity = np.full((n, n), np.nan), np.zeros((n, n))
    matrix[rows, columns], opacity[rows, columns] = (
        values.clip(-limit, limit),
        np.where(found, 1, 0.3),
    )
    image = ax.imshow(
        matrix, cmap="RdBu_r", vmin=-limit, vmax=limit, alpha=opacity, interpolation="nearest"
    )
    ax.scatter(columns[found], rows[found], min(14, (110 / n) ** 2), "black", linewidths=0)
    ax.figure.colorbar(
        ScalarMappable(image.norm, image.cmap), ax=ax, label="statistic (t or F)", shrink=0.7
    )
    ticks = range(0, n, -(-n // MOST_TICKS))
    names = [plain(nodes[i], 20) for i in ticks]
    ax.set_xticks(ticks, names, rotation=90, fontsize=9 if n <= 20 else 7)
    ax.set_yticks(ticks, names, fontsize=9 if n <= 20 else 7)
    verb = "lie in components with" if "component" in table else "have corrected"
    ax.set(xlabel="target", ylabel="source", title=f"{title} {verb} p ≤ {level:g}")
    return ax


def null_distribution(
    result: PermutationResult | ReliabilityResult | NullResult, *, ax: Axes | None = None
) -> Axes:
    """Draw the statistics that chance gave, and the observed one.

    Parameters
    ----------
    result : PermutationResult, ReliabilityResult or NullResult
        The result of `permutation_test`, `stats.discriminability` or `stats.null_test`.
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
            "pass the result of permutation_test, stats.discriminability or stats.null_test."
        )
    ax, finite = axes(ax, (6.4, 3.8)), null[np.isfinite(null)]
    observed = result.statistic if np.isfinite(result.statistic) else 1.2 * finite.max(initial=1)
    span = finite.min(initial=observed), finite.max(initial=observed)
    ax.hist(
        finite,
        60,
        range=span if span[1] - span[0] > 1e-9 else (observed - 1, observed + 1),
        color=GREY,
        label="by chance",
    )
    ax.axvline(
        observed,
        color=COLOURS[1],
        label=f"observed: {result.statistic:.3g} (p = {result.pvalue:.3g})",
    )
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    ax.set(xlabel="statistic", ylabel=f"count, of {len(null):,}")
    return ax
