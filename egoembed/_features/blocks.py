"""The engine of wide rows: a table of named blocks, each a number or a distribution, laid side by
side.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._graph.core import WeightedGraph
from .._support.checks import Array
from .._support.jit import kernel


class Block(NamedTuple):
    """A quantity, its weight in the distance, and what it is given for: "nodes", "edges" or the
    "graph".

    `values` takes what the table's `measure` found. It returns a number for the graph, or an array;
    `nodes` then tells which nodes the array is for.
    """

    meaning: str
    scale: float
    over: str
    values: Callable[[Any], Any]
    nodes: Callable[[Any], Array] | None = None


class Table(NamedTuple):
    """One edition of a set of blocks.

    Saved indexes hold its values, so a released table never changes.

    `families` name groups of blocks, and `slices` is the number of columns of a distribution.
    """

    measure: Callable[[WeightedGraph, int], Any]
    slices: int
    blocks: Mapping[str, Block]
    families: Mapping[str, tuple[str, ...]]

    def width(self, block: Block) -> int:
        """The columns that a block takes."""
        return 1 if block.over == "graph" else self.slices

    def columns(self, block: Block, values: Any) -> Array:
        """One number, or quantile slices whose Euclidean distance approximates the 2-Wasserstein
        distance.
        """
        if block.over == "graph":
            return np.array([block.scale * values])
        return slice_means(
            np.sort(values) if len(values) else values, self.slices, block.scale / self.slices**0.5
        )


@kernel
def slice_means(ordered: Array, slices: int, scale: float) -> Array:
    """The scaled means of equal quantile slices; a value that straddles two slices is shared
    between them.
    """
    n, out = len(ordered), np.zeros(slices)
    for s in range(slices if n else 0):
        low, high = s * n, (s + 1) * n  # in units of 1 / slices of a value
        first, last = low // slices, (high - 1) // slices
        inside = ordered[first : last + 1].sum() * slices
        total = (
            inside
            - ordered[first] * (low - first * slices)
            - ordered[last] * ((last + 1) * slices - high)
        )
        out[s] = total / n * scale
    return out


def squash(ratio: Any) -> Any:
    """Bring a ratio into [0, 1), with 1 in the middle."""
    return ratio / (1 + ratio)
