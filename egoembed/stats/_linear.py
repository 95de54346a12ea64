"""One linear model for each column of a table, with p-values that are corrected for testing them
all.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, stats
from scipy.sparse.csgraph import connected_components

from .._support.checks import Array
from ._design import Design
from ._relabelling import TIE, Relabellings

_BATCH_CELLS = 1 << 20


class Models:
    """The residuals of every column, scaled to length 1.

    A column that does not vary is all zeros.
    """

    def __init__(self, table: Array, design: Design) -> None:
        self.design, size = design, np.maximum(table.max(axis=0), -table.min(axis=0)).clip(1e-300)
        self.residuals = design.residuals(table / size)
        length = np.sqrt(np.einsum("ij,ij->j", self.residuals, self.residuals))
        self.varies = length > 1e-9
        self.residuals /= np.where(self.varies, length, np.inf)
        self._unit = size * length

    def shares(self, orders: Array) -> Array:
        """Partial R² for each order and column: the label's share of what the covariates leave."""
        moved, df = self.design.moved(orders), self.design.df
        parts = (moved.reshape(-1, moved.shape[2]) @ self.residuals).reshape(*moved.shape[:2], -1)
        explained = np.einsum("bke,bke->be", parts[:, :df], parts[:, :df])
        if df < moved.shape[1]:
            explained /= np.maximum(1 - np.einsum("bke,bke->be", parts[:, df:], parts[:, df:]), TIE)
        return explained

    def null_shares(self, relabellings: Relabellings) -> Iterator[Array]:
        """`shares` for batches of relabellings."""
        width = self.design.df + self.design.nuisance.shape[1]
        size = _BATCH_CELLS // (width * max(self.residuals.shape))
        return map(self.shares, relabellings.batches(max(size, 8)))

    def estimates(self, observed: Array) -> dict[str, Array]:
        """The effect in the columns' own unit, with t for one degree of freedom and F for more."""
        design = self.design
        slopes = np.linalg.pinv(design.residuals(design.predictor)) @ self.residuals * self._unit
        statistic = design.statistic(observed.clip(0, 1))
        if len(slopes) == 1:
            return {"effect": slopes[0], "statistic": np.copysign(np.sqrt(statistic), slopes[0])}
        return {
            "effect": slopes.max(axis=0).clip(0) - slopes.min(axis=0).clip(None, 0),
            "statistic": statistic,
        }

    def threshold_share(self, threshold: float | None) -> float:
        """The partial R² at a value of t or F. By default, that is where p would be 0.001 for
        normal errors.
        """
        df, rest = self.design.df, self.design.residual_df
        f = (
            stats.f.isf(0.001, df, rest)
            if threshold is None
            else threshold**2
            if df == 1
            else threshold
        )
        return float(f * df / (f * df + rest))


class MaximumStatistic:
    """Compare each column with the largest of all under each relabelling."""

    claim = "p-values are corrected by the maximum statistic"

    def __init__(self, observed: Array) -> None:
        self.observed, self.null = observed, list[Array]()

    def add(self, shares: Array) -> None:
        """Count a batch of relabellings."""
        self.null.append(shares.max(axis=1))

    def columns(self, relabellings: Relabellings) -> dict[str, Any]:
        """The corrected p-values."""
        return {
            "pvalue": relabellings.pvalue(_count_at_least(np.concatenate(self.null), self.observed))
        }


class FalseDiscoveryRate:
    """Benjamini and Hochberg's step-up.

    The relabellings of all columns are pooled, so that p can be small enough.
    """

    claim = "p-values are corrected for the false discovery rate"

    def __init__(self, observed: Array, varies: Array) -> None:
        self.observed, self.varies, self.extreme = observed[varies], varies, np.zeros(varies.sum())

    def add(self, shares: Array) -> None:
        """Count a batch of relabellings."""
        self.extreme += _count_at_least(shares[:, self.varies], self.observed)

    def columns(self, relabellings: Relabellings) -> dict[str, Any]:
        """The corrected p-values."""
        given, pvalues = not relabellings.exact, np.ones(len(self.varies))
        extreme = self.extreme + given * _count_at_least(self.observed, self.observed)
        pooled = extreme / max(len(extreme), 1) / (relabellings.count + given)
        pvalues[self.varies] = stats.false_discovery_control(pooled.clip(0, 1))
        return {"pvalue": pvalues}


class NetworkStatistic:
    """Zalesky, Fornito and Bullmore (2010): the number of edges in a connected set of edges above a
    threshold.
    """

    claim = "p-values test components, not edges"

    def __init__(self, observed: Array, threshold: float, tails: Array, heads: Array) -> None:
        self.threshold, self.tails, self.heads = threshold, tails, heads
        self.null, self.n_nodes = list[Array](), max(tails.max(), heads.max()) + 1
        _, self.above, self.component = self._components(observed[None])

    def _components(self, shares: Array) -> tuple[Array, Array, Array]:
        """The row, the edge and the component of each share above the threshold.

        Rows are searched as one graph.
        """
        rows, edges = np.divmod(np.flatnonzero(shares > self.threshold), shares.shape[1])
        tails, heads = (
            rows * self.n_nodes + self.tails[edges],
            rows * self.n_nodes + self.heads[edges],
        )
        joined = sparse.csr_array(
            (np.ones(len(rows)), (tails, heads)), shape=(len(shares) * self.n_nodes,) * 2
        )
        return rows, edges, connected_components(joined, directed=False)[1][tails]

    def add(self, shares: Array) -> None:
        """Count a batch of relabellings."""
        (rows, _, component), largest = self._components(shares), np.zeros(len(shares))
        np.maximum.at(largest, rows, np.bincount(component)[component])
        self.null.append(largest)

    def columns(self, relabellings: Relabellings) -> dict[str, Any]:
        """Each edge's component, numbered from 1 for the largest, and the p-value of that
        component.
        """
        _, own, sizes = np.unique(self.component, return_inverse=True, return_counts=True)
        pvalues, number = np.ones(len(self.tails)), pd.array([None] * len(self.tails), "Int64")
        pvalues[self.above] = relabellings.pvalue(
            _count_at_least(np.concatenate(self.null), sizes)
        )[own]
        number[self.above] = np.argsort(np.argsort(-sizes, kind="stable"))[own] + 1
        return {"pvalue": pvalues, "component": number}


def _count_at_least(null: Array, observed: Array) -> Array:
    return null.size - np.searchsorted(np.sort(null, axis=None), observed - TIE)
