"""A view: one way to see a graph as a row, with a kernel that tells how alike two rows are."""

from collections.abc import Hashable, Iterable
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..._distances import sparse_rows
from ..._graph.batch import Batch
from ..._support.checks import Array

_SAMPLE = 400  # graphs from which a kernel's width and variance are estimated
_BAND = 256  # rows of a kernel that stay in the processor's cache
TINY = 1e-12


class AttributeNames(NamedTuple):
    """The attributes that the views read, as the estimator's arguments of these names give them."""

    node_labels: tuple[Hashable, ...] = ()
    edge_labels: tuple[Hashable, ...] = ()
    node_values: tuple[Hashable, ...] = ()
    edge_values: tuple[Hashable, ...] = ()

    def given(self) -> list[str]:
        """The arguments that name any."""
        return [argument for argument, keys in self._asdict().items() if keys]

    def read_by(self, views: Iterable[type["View"]]) -> "AttributeNames":
        """Only those that some of these views read."""
        read = {argument for view in views for argument in view.needs + view.also_reads}
        return AttributeNames(**{argument: getattr(self, argument) for argument in read})


class View:
    """What all views share.

    `measure` needs no other graphs, so it runs once, whatever the folds. The constructor learns
    from the measurements of the training graphs. Pickles hold the attributes of a fitted view.
    """

    share: ClassVar[float] = 1.0  # its weight in a combination
    needs: ClassVar[tuple[str, ...]] = ()  # the attributes, if any, of which it needs at least one
    also_reads: ClassVar[tuple[str, ...]] = ()
    names: list[str]  # of the features, which `owners` gives for each column
    owners: Array
    _variance = 1.0

    @staticmethod
    def measure(batch: Batch, attributes: AttributeNames, threads: int) -> Any:
        """Reduce graphs to what this view needs: a list, or something with `take` and `joined`."""
        raise NotImplementedError

    def __init__(self, measured: Any, attributes: AttributeNames) -> None:
        raise NotImplementedError

    def rows(self, measured: Any) -> Any:
        """A dense or sparse row for each graph."""
        raise NotImplementedError

    def check_familiar(self, measured: Any) -> None:
        """Warn of new graphs in which this view sees nothing that it knows, or refuse them."""

    def _similarity(self, a: Any, b: Any) -> Array:
        return sparse_rows.products(a, b)

    def calibrate(self, rows: Any) -> None:
        """Scale the kernel so that the training graphs have variance 1 under it."""
        sample = some_rows(rows)
        similar = self._similarity(sample, sample)
        own = similar.diagonal().mean()
        variance = own - similar.mean()
        self._variance = variance if variance > TINY * own else np.inf

    def kernel(self, a: Any, b: Any) -> Array:
        """How alike each row of `a` is to each of `b`."""
        similar = self._similarity(a, b)
        similar /= self._variance
        return similar

    def kernel_among(self, rows: Any) -> Array:
        """The kernel of some rows with themselves, from one triangle."""
        similar = np.empty((rows.shape[0],) * 2)
        for top in range(0, len(similar), _BAND):
            band = slice(top, top + _BAND)
            similar[band, top:] = part = self.kernel(rows[band], rows[top:])
            similar[top:, band] = part.T
        return similar

    def importances(self, rows: Any, coefficients: Array) -> pd.Series:
        """How far each feature alone moves the training graphs' scores, in the linear part."""
        slopes = np.asarray(rows.T @ coefficients) / self._variance
        if sparse.issparse(rows) or len(self.owners) == len(self.names):
            by_column = np.sqrt(column_variances(rows)) * np.linalg.norm(slopes, axis=1)
            return pd.Series(np.bincount(self.owners, by_column, len(self.names)), self.names)
        features = (self.owners == feature for feature in range(len(self.names)))
        moved = [np.linalg.norm((rows[:, own] @ slopes[own]).std(axis=0)) for own in features]
        return pd.Series(moved, self.names)


def column_variances(rows: Any) -> Array:
    """Each column's variance, without a copy of dense rows."""
    squares = (rows**2).sum(axis=0) if sparse.issparse(rows) else np.einsum("ij,ij->j", rows, rows)
    return np.maximum(squares / rows.shape[0] - rows.mean(axis=0) ** 2, 0)


def some_rows(rows: Any) -> Any:
    """A fixed sample of rows."""
    return rows[np.random.default_rng(0).permutation(rows.shape[0])[:_SAMPLE]]


def median_above_zero(distances: Array) -> float:
    """The width of a kernel: the median distance between rows that differ."""
    return float(np.median(distances[distances > 0])) if distances.any() else 1.0
