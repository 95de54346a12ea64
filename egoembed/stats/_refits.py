"""The whole model fitted anew under each relabelling, for statistics that need its residuals."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from ._design import Design

_CACHED_CELLS = 1 << 16  # The residuals of one step should stay in the processor's cache.
_BAND = 128  # columns


class Refit(NamedTuple):
    """Some columns under a batch of orders.

    The coefficients are those of the design's `term`. Row j of the residuals under an order belongs
    to row ``order[j]`` of the design, and is in units of that row's scale.
    """

    coefficients: Array  # (orders, degrees of freedom, columns)
    residuals: Array  # (orders, rows, columns)


class Refits:
    """A table whose rows trade places under a design that has one row for each unit.

    The table holds residuals of the model without the label. If independent rows differ in their
    `scales`, a residual takes on the scale of the row to which it moves.
    """

    def __init__(self, table: Array, design: Design, scales: Array | None = None) -> None:
        self._table = table
        self._df = design.df
        columns = np.column_stack([design.term, design.nuisance])
        # Rows that move within their group leave its mean at zero, so that needs no column.
        if design.paired_by is None:
            columns = np.column_stack([columns, _unit(np.ones(len(table)))])
        self._to_coefficients = columns
        self._to_fitted = columns
        if scales is not None:
            self._standardise(columns, scales[:, None])

    def _standardise(self, columns: Array, scales: Array) -> None:
        """Divide the rows by their scales, and fit the model without the label to those."""
        known = np.linalg.qr(columns[:, self._df :] / scales).Q
        table = self._table / scales
        table -= known @ (known.T @ table)
        # A shuffle keeps a column's sum, but it is now the sum over the scales that is fixed, so
        # shuffled effects would vary too little. A reflection turns the one direction into the
        # other. It is applied before the shuffle, and undone by the fit as one more term.
        mirror = _unit(_unit(1 / scales) + _unit(np.ones(scales.shape)))
        table -= 2 * mirror @ (mirror.T @ table)
        weights = columns * scales
        weights -= 2 * mirror @ (mirror.T @ weights)
        self._table = table
        self._to_coefficients = np.hstack([weights, mirror])
        self._to_fitted = np.hstack([columns / scales, 2 * mirror])

    @property
    def batch_size(self) -> int:
        """How many orders to fit at once."""
        return max(_CACHED_CELLS // self._bands[0].size, 1)

    @cached_property
    def _bands(self) -> list[Array]:
        starts = range(0, self._table.shape[1], _BAND)
        return [np.ascontiguousarray(self._table[:, start : start + _BAND]) for start in starts]

    def bands(self, orders: Array) -> Iterator[Refit]:
        """Fit the columns from left to right, a few at a time."""
        to_coefficients = np.ascontiguousarray(self._to_coefficients[orders].transpose(0, 2, 1))
        to_fitted = self._to_fitted[orders]
        for band in self._bands:
            coefficients = to_coefficients @ band
            fitted = to_fitted @ coefficients
            yield Refit(coefficients[:, : self._df], np.subtract(band, fitted, out=fitted))


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)
