"""P-values that allow for testing many columns at once.

A correction is given the observed scores. A worker reduces each batch of scores under permutations
to the little that the correction needs, and the caller adds that.
"""

from typing import Any, Protocol

import numpy as np
import pandas as pd
from scipy import sparse, stats
from scipy.sparse.csgraph import connected_components

from .._support.checks import Array
from ._permutations import MonteCarlo, count_at_least


class Correction(Protocol):
    """What every correction can do. `claim` tells what its p-values mean."""

    claim: str

    def reduce(self, scores: Array) -> Array:
        """What `add` needs of a batch of permutations."""

    def add(self, reduced: Array) -> None:
        """Count a batch of permutations."""

    def columns(self, permutations: MonteCarlo, uncorrected: Array) -> dict[str, Any]:
        """The corrected p-values, and any other columns of the result."""


class MaximumStatistic:
    """Compare each column with the largest of all under each permutation."""

    claim = "p-values are corrected by the maximum statistic"

    def __init__(self, observed: Array) -> None:
        self._observed = observed
        self._largest: list[Array] = []

    def reduce(self, scores: Array) -> Array:
        return scores.max(axis=1)

    def add(self, reduced: Array) -> None:
        self._largest.append(reduced)

    def columns(self, permutations: MonteCarlo, uncorrected: Array) -> dict[str, Any]:
        return {"pvalue": permutations.pvalue(np.concatenate(self._largest), self._observed)}


class FalseDiscoveryRate:
    """Benjamini and Hochberg's step-up, over the columns that vary.

    The permutations of all columns are pooled, so that p can be small enough.
    """

    claim = "p-values are corrected for the false discovery rate"

    def __init__(self, observed: Array, varies: Array) -> None:
        self._observed = observed[varies]
        self._varies = varies
        self._n_extreme = np.zeros(len(self._observed))

    def reduce(self, scores: Array) -> Array:
        return count_at_least(scores[:, self._varies], self._observed)

    def add(self, reduced: Array) -> None:
        self._n_extreme += reduced

    def columns(self, permutations: MonteCarlo, uncorrected: Array) -> dict[str, Any]:
        n_extreme = self._n_extreme
        n_orders = permutations.count
        if not permutations.exact:
            n_extreme = n_extreme + count_at_least(self._observed, self._observed)
            n_orders += 1
        pooled = n_extreme / max(len(n_extreme), 1) / n_orders
        pvalues = np.ones(len(self._varies))
        pvalues[self._varies] = stats.false_discovery_control(pooled.clip(0, 1))
        # A score that is rare in the pool may be common in its own column, if that is skewed.
        return {"pvalue": np.maximum(pvalues, uncorrected)}


class NetworkStatistic(MaximumStatistic):
    """The number of edges in a connected set of edges whose scores are above a threshold.

    This is the network-based statistic of Zalesky, Fornito and Bullmore (2010).
    """

    claim = "p-values test components, not edges"

    def __init__(self, observed: Array, threshold: float, tails: Array, heads: Array) -> None:
        super().__init__(observed)
        self._threshold = threshold
        self._tails = tails
        self._heads = heads
        self._n_nodes = max(tails.max(), heads.max()) + 1

    def _components(self, scores: Array) -> tuple[Array, Array, Array]:
        """The row, the edge and the component of each score above the threshold.

        Each row gets its own copy of the nodes, so that all are searched as one graph.
        """
        rows, edges = np.divmod(np.flatnonzero(scores > self._threshold), scores.shape[1])
        tails = rows * self._n_nodes + self._tails[edges]
        heads = rows * self._n_nodes + self._heads[edges]
        size = len(scores) * self._n_nodes
        joined = sparse.csr_array((np.ones(len(rows)), (tails, heads)), shape=(size, size))
        _, component_of_node = connected_components(joined, directed=False)
        return rows, edges, component_of_node[tails]

    def reduce(self, scores: Array) -> Array:
        rows, _, components = self._components(scores)
        largest = np.zeros(len(scores))
        np.maximum.at(largest, rows, np.bincount(components)[components])
        return largest

    def columns(self, permutations: MonteCarlo, uncorrected: Array) -> dict[str, Any]:
        """Each edge's component, numbered from 1 for the largest, and that component's p-value."""
        _, edges, components = self._components(self._observed[None])
        _, component_of, sizes = np.unique(components, return_inverse=True, return_counts=True)
        pvalues = np.ones(len(self._tails))
        pvalues[edges] = permutations.pvalue(np.concatenate(self._largest), sizes)[component_of]
        ranks = np.argsort(np.argsort(-sizes, kind="stable"))
        numbers = pd.array([None] * len(self._tails), "Int64")
        numbers[edges] = ranks[component_of] + 1
        return {"pvalue": pvalues, "component": numbers}
