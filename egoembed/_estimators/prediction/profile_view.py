"""The views of a graph's shape and of its scale."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..._distances.ego.blockwise import Profile, edition
from ..._distances.euclidean import cityblock_rows
from ..._distances.summaries import Summaries
from ..._graph.batch import Batch
from ..._support.checks import Array
from .view import TINY, AttributeNames, View, median_above_zero, some_rows

_PROFILE = Profile()
_MOST_DEVIATIONS = 6
_LEAST_DEVIATION = 1e-8
_NUMBER_EMPHASIS = 2.0  # so that a single number counts as much as four quantiles


class ProfileView(View):
    """The standardised profile, under a linear and a Laplacian kernel in equal parts."""

    linear_part: ClassVar[float] = 0.5

    @staticmethod
    def measure(batch: Batch, attributes: AttributeNames, threads: int) -> Summaries:
        return Summaries.of_tables(row=_PROFILE.embed_batch(batch, threads))

    def _block_widths(self) -> dict[str, int]:
        table = edition("profile", Profile.version)
        return {name: table.width(block) for name, block in table.blocks.items()}

    def __init__(self, measured: Summaries, attributes: AttributeNames) -> None:
        rows = measured.table("row")
        blocks = self._block_widths()
        widths = np.array(list(blocks.values()))
        owners = np.repeat(np.arange(len(widths)), widths)
        deviation = rows.std(axis=0)
        self.names = list(blocks)
        self._varies = deviation > _LEAST_DEVIATION
        self.owners = owners[self._varies]
        self._mean = rows.mean(axis=0)[self._varies]
        # A quantile that hardly varies is not blown up beyond the others of its block.
        deviation_of_block = np.bincount(owners, deviation) / widths
        self._deviation = (deviation + deviation_of_block[owners])[self._varies]
        self._emphasis = np.where(widths == 1, _NUMBER_EMPHASIS, 1.0)[self.owners]
        self._balance_kernels(self._standardised(some_rows(rows)))

    def _balance_kernels(self, sample: Array) -> None:
        """Give the linear and the Laplacian kernel their parts of the variance."""
        gaps = cityblock_rows(sample, sample)
        self._width = median_above_zero(gaps)
        linear_variance = max(float(sample.var(axis=0).sum()), TINY)
        laplacian_variance = max(1 - float(np.exp(-gaps / self._width).mean()), TINY)
        self._parts = (
            self.linear_part / linear_variance,
            (1 - self.linear_part) / laplacian_variance if gaps.any() else 0.0,
        )

    def _standardised(self, rows: Array) -> Array:
        rows = rows.compress(self._varies, axis=1)
        rows -= self._mean
        rows /= self._deviation
        rows.clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS, out=rows)
        rows *= self._emphasis
        return rows

    def rows(self, measured: Summaries) -> Array:
        """Standardised rows, in which no value lies far out."""
        return self._standardised(measured.table("row"))

    def _similarity(self, a: Array, b: Array) -> Array:
        linear_factor, laplacian_factor = self._parts
        similar = cityblock_rows(a, b)
        similar *= -1 / self._width
        np.exp(similar, out=similar)
        similar *= laplacian_factor
        if linear_factor:
            similar += (linear_factor * a) @ b.T
        return similar

    def importances(self, rows: Any, coefficients: Array) -> pd.Series:
        variance = max(float(rows.var(axis=0).sum()), TINY)
        return super().importances(rows, coefficients / variance)


class ScaleView(ProfileView):
    """The amount of weight, which the profile ignores, and the size."""

    share = 0.12
    linear_part = 0.0

    @staticmethod
    def measure(batch: Batch, attributes: AttributeNames, threads: int) -> Summaries:
        """The logs of the quantities in `_block_widths`.

        A graph without arcs has one of weight 1.
        """
        batch = batch.with_diagonal()
        entries = batch.entries
        has_arcs = entries.sizes > 0
        magnitudes = np.abs(batch.csr.data)
        largest = np.where(has_arcs, entries.max(magnitudes), 1)
        mean_of_largest = np.where(has_arcs, entries.mean(magnitudes / entries.spread(largest)), 1)
        median = np.ones(len(batch))
        middles = entries.starts + entries.sizes // 2
        median[has_arcs] = entries.sorted(magnitudes)[middles[has_arcs]]
        log_mean = np.log(mean_of_largest) + np.log(largest)
        log_arcs = np.log(np.maximum(entries.sizes, 1))
        logs = [log_mean + log_arcs, log_mean, np.log(median), np.log(batch.nodes.sizes), log_arcs]
        return Summaries.of_tables(row=np.column_stack(logs))

    def _block_widths(self) -> dict[str, int]:
        return dict.fromkeys(["total_weight", "mean_weight", "median_weight", "nodes", "arcs"], 1)
