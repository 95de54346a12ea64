"""Arrays that hold the values of many graphs end to end, and reductions for each graph.

No result for one segment depends on the others, to the last bit.
"""

from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .checks import Array

# Some segments, or some values: a slice with step 1, or an array of positions.
Which: TypeAlias = slice | Array

# Segments are sorted together if their sizes lie within about this factor.
_SIZE_CLASS_RATIO = 1.5
_SMALLEST_SIZE_CLASS = 32
_FEW_SEGMENTS = 8  # which are sorted one by one


class Segments:
    """Consecutive runs of an array. Segment i is ``values[offsets[i] : offsets[i + 1]]``."""

    def __init__(self, offsets: Array) -> None:
        self.offsets = np.array(offsets, np.int64)
        self.sizes = self.offsets[1:] - self.offsets[:-1]
        self.total = int(self.offsets[-1])

    @classmethod
    def of_sizes(cls, sizes: Iterable[int]) -> "Segments":
        """The segments that have these sizes."""
        sizes = sizes if isinstance(sizes, np.ndarray) else np.fromiter(sizes, np.int64)
        offsets = np.zeros(len(sizes) + 1, np.int64)
        sizes.cumsum(out=offsets[1:])
        return cls(offsets)

    @classmethod
    def whole(cls, size: int) -> "Segments":
        """One segment that holds everything."""
        return cls(np.array([0, size]))

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def starts(self) -> Array:
        """Where each segment begins."""
        return self.offsets[:-1]

    @cached_property
    def owners(self) -> Array:
        """The segment of each value."""
        return np.arange(len(self)).repeat(self.sizes)

    def owner_of(self, position: int) -> int:
        """The segment that holds one position."""
        return int(np.searchsorted(self.offsets, position, "right")) - 1

    def slices(self) -> list[slice]:
        """Each segment as a slice."""
        return [slice(start, stop) for start, stop in pairwise(self.offsets.tolist())]

    def spread(self, per_segment: Array) -> Array:
        """Each value's entry in an array of one for each segment, or what broadcasts to that."""
        return per_segment if len(self) == 1 else per_segment.take(self.owners, axis=0)

    def reduce(self, operation: np.ufunc, values: Array) -> Array:
        """Reduce each segment to one value, or to one row. An empty segment gives 0."""
        if np.count_nonzero(self.sizes) == len(self.sizes):
            return operation.reduceat(values, self.starts)
        filled = np.flatnonzero(self.sizes)
        reduced = np.zeros((len(self), *values.shape[1:]), values.dtype)
        reduced[filled] = operation.reduceat(values, self.starts[filled])
        return reduced

    def sum(self, values: Array) -> Array:
        """The sum of each segment."""
        return self.reduce(np.add, values)

    def mean(self, values: Array) -> Array:
        """The mean of each segment."""
        return (self.sum(values).T / np.maximum(self.sizes, 1)).T

    def max(self, values: Array) -> Array:
        """The largest value of each segment."""
        return self.reduce(np.maximum, values)

    def min(self, values: Array) -> Array:
        """The smallest value of each segment."""
        return self.reduce(np.minimum, values)

    def any(self, marks: Array) -> Array:
        """Whether each segment has a true value."""
        return self.reduce(np.logical_or, marks)

    def count(self, marks: Array) -> Array:
        """The number of true values in each segment."""
        before = marks.nonzero()[0].searchsorted(self.offsets)
        return before[1:] - before[:-1]

    def select(self, marks: Array) -> "Selection":
        """The values that are marked as true."""
        places = marks.nonzero()[0]
        if len(places) == self.total:
            return self.everything()
        return Selection(places, Segments(places.searchsorted(self.offsets)))

    def everything(self) -> "Selection":
        """All values."""
        return Selection(slice(0, self.total), self)

    def take(self, which: Which) -> "Selection":
        """The values of some segments."""
        if isinstance(which, slice):
            start, stop, _ = which.indices(len(self))
            offsets = self.offsets[start : max(start, stop) + 1]
            return Selection(slice(offsets[0], offsets[-1]), Segments(offsets - offsets[0]))
        taken = Segments.of_sizes(self.sizes[which])
        shifts = self.starts[which] - taken.starts
        return Selection(np.arange(taken.total) + shifts.repeat(taken.sizes), taken)

    def sorted(self, values: Array) -> Array:
        """The values with each segment in ascending order."""
        padded, _ = self.sorted_apart(values)
        return padded if len(self) <= _FEW_SEGMENTS else padded.take(self._padding.places)

    def sorted_apart(self, values: Array) -> tuple[Array, Array]:
        """An array that holds each sorted segment somewhere, and where each one begins.

        Segments of like size are padded to the rows of one table, which NumPy sorts in one call.
        """
        if len(self) <= _FEW_SEGMENTS:
            ordered = values.copy()
            for segment in self.slices():
                ordered[segment].sort()
            return ordered, self.starts
        padding = self._padding
        largest = np.inf if values.dtype.kind == "f" else np.iinfo(values.dtype).max
        padded = np.full(padding.total, largest, values.dtype)
        padded[padding.places] = values
        for cells, width in padding.tables:
            padded[cells].reshape(-1, width).sort(axis=1)
        return padded, padding.starts

    @cached_property
    def _padding(self) -> "_Padding":
        """Lay the segments out as rows of a few tables, each for segments of like size."""
        relative_sizes = np.maximum(self.sizes / _SMALLEST_SIZE_CLASS, 1)
        size_classes = np.ceil(np.log(relative_sizes) / np.log(_SIZE_CLASS_RATIO)).astype(int)
        starts = np.empty(len(self), np.int64)
        tables = []
        total = 0
        for size_class in np.flatnonzero(np.bincount(size_classes)):
            members = np.flatnonzero(size_classes == size_class)
            width = int(self.sizes[members].max(initial=1))
            starts[members] = total + width * np.arange(len(members))
            tables.append((slice(total, total + width * len(members)), width))
            total += width * len(members)
        places = np.arange(self.total) + self.spread(starts - self.starts)
        return _Padding(total, places, starts, tables)


class Selection(NamedTuple):
    """Some values of an array: their places in it, and their own segments."""

    places: Which
    segments: Segments

    def positions(self) -> Array:
        """The places as an array."""
        if isinstance(self.places, slice):
            return np.arange(self.places.start, self.places.stop)
        return self.places


class _Padding(NamedTuple):
    """Where values and segments lie among `total` cells, and each table's cells and width."""

    total: int
    places: Array
    starts: Array
    tables: list[tuple[slice, int]]


def picked(items: list[Any], which: Which) -> list[Any]:
    """Some items of a list."""
    return items[which] if isinstance(which, slice) else [items[i] for i in which.tolist()]


def number_rows(table: Array) -> Array:
    """Give equal rows equal numbers."""
    return np.unique(table, axis=0, return_inverse=True)[1].ravel()
