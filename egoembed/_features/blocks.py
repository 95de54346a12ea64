"""Wide rows: a table of named blocks, each a number or a distribution, laid side by side."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from .._graph.batch import Batch
from .._support.checks import Array
from .._support.jit import loop, trailing_zeros
from .._support.segments import Selection, Which


class Transform(NamedTuple):
    """How a row holds a quantity x, as a formula, and the way back to x."""

    formula: str
    inverse: Callable[[Array], Array]


UNCHANGED = Transform("x", np.asarray)
SQUASHED = Transform("x / (1 + |x|)", lambda y: y / np.maximum(1 - np.abs(y), 1e-16))
ROOT = Transform("sqrt(x)", np.square)


class Block(NamedTuple):
    """A quantity, and its weight in the distance.

    The functions take what the table's `measure` found. `values` gives a value for each graph, node
    or edge, as `over` says. `counted` selects the nodes or edges that make up the distribution.
    `needs` names an attribute of the measurement: unless it is true, the block is 0. `values` are
    the quantity that `meaning` describes, under `transform`. An explanation calls that quantity
    `title`, if the block's own name has another meaning there.
    """

    meaning: str
    over: Literal["graph", "nodes", "edges"]
    values: Callable[[Any], Array]
    counted: Callable[[Any], Selection] | None = None
    scale: float = 1.0
    needs: str | None = None
    transform: Transform = UNCHANGED
    title: str | None = None

    def applies(self, measured: Any) -> bool:
        """Whether the block can be other than 0 for these graphs."""
        return self.needs is None or getattr(measured, self.needs)

    def selection(self, measured: Any) -> Selection:
        """The nodes or edges that count."""
        if self.counted is None:
            return getattr(measured, self.over).everything()
        return self.counted(measured)


class Table(NamedTuple):
    """One edition of a set of blocks. Saved indexes hold its values, so it never changes.

    `measure` yields groups of a batch's graphs, each with what was found in them. `n_slices` is the
    number of columns of a distribution, and a power of two. `families` name groups of blocks.
    """

    measure: Callable[[Batch, int], Iterator[tuple[Which, Any]]]
    n_slices: int
    blocks: Mapping[str, Block]
    families: Mapping[str, tuple[str, ...]]

    def width(self, block: Block) -> int:
        """The columns that a block takes."""
        return 1 if block.over == "graph" else self.n_slices

    def pool(self, block: Block, measured: Any, values: Array, rows: Array, column: int) -> None:
        """Write a block's values into the graphs' rows, from `column` on.

        A distribution becomes quantile slices, whose Euclidean distance approximates the
        2-Wasserstein distance.
        """
        if block.over == "graph":
            rows[:, column] = block.scale * values
            return
        places, segments = block.selection(measured)
        ordered, starts = segments.sorted_apart(values[places])
        scale = block.scale / self.n_slices**0.5
        sums = np.empty(segments.sizes.max() + 1)
        _slice_means(ordered, starts, segments.sizes, self.n_slices, scale, sums, rows, column)


@loop
def _slice_means(
    ordered: Array,
    starts: Array,
    sizes: Array,
    n_slices: int,
    scale: float,
    sums: Array,
    rows: Array,
    column: int,
) -> None:
    """Write the scaled means of equal quantile slices. Two slices share a value that they straddle.

    Places are counted in units of 1 / `n_slices` of a value. Sums are taken about the first value,
    which keeps their digits and makes equal values give equal slices.
    """
    shift = trailing_zeros(n_slices)
    for graph in range(len(sizes)):
        n = sizes[graph]
        if n == 0:
            continue
        values = ordered[starts[graph] : starts[graph] + n]
        out = rows[graph, column : column + n_slices]
        lowest = values[0]
        total = 0.0
        for i in range(n):
            sums[i] = total
            total += values[i] - lowest
        before = 0.0
        for s in range(n_slices):
            end = (s + 1) * n
            last = np.uint64((end - 1) >> shift)
            share = end - (np.int64(last) << shift)
            upto = sums[last] * n_slices + (values[last] - lowest) * share
            out[s] = (lowest + (upto - before) * (1 / n)) * scale
            before = upto


def squash(ratio: Array) -> Array:
    """Bring a ratio into [0, 1), with 1 in the middle."""
    return ratio / (1 + ratio)
