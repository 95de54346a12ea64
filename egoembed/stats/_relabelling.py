"""The permutation engine: which graphs may trade labels, and batches of such relabellings."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice, product

import numpy as np
import pandas as pd
from scipy import sparse

from .._support.checks import Array
from ._monte_carlo import MonteCarlo

FREE = "graphs"
WHOLE_GROUPS = "whole groups"
WITHIN_GROUPS = "graphs within groups"


@dataclass(frozen=True)
class Scheme:
    """The units of a study, and the blocks of units within which they trade places.

    A unit is the graphs of one group that share a label. They are not independent, so they move
    together. Units of one kind have the same label and covariates, so swapping them changes
    nothing. An order says, for each unit, whose label it takes.
    """

    name: str
    unit_of: Array  # for each graph
    kinds: Array  # for each unit
    blocks: list[Array]

    @classmethod
    def of(
        cls, labels: Array, groups: Array | None = None, covariates: Iterable[Array] = ()
    ) -> "Scheme":
        """Groups that each have one label trade it whole; otherwise labels move within groups.

        `labels` are the numbers of classes, or a quantity. `groups` are numbered from 0.
        """
        label_codes = _number_rows(labels[:, None])
        rows = _number_rows(np.column_stack([labels, *covariates]))
        if groups is None:
            graphs = np.arange(len(labels))
            return cls(FREE, graphs, rows, [graphs])

        unit_of = pd.factorize(_number_rows(np.column_stack([groups, label_codes])))[0]
        group_of_unit = groups[_first_graphs(unit_of)]
        blocks = [units for units in _members(group_of_unit) if len(units) > 1]
        if not blocks:
            kinds = _kinds(groups, label_codes, rows)
            return cls(WHOLE_GROUPS, groups, kinds, [np.arange(len(kinds))])
        kinds = _kinds(unit_of, label_codes, rows)
        kinds = _number_rows(np.column_stack([kinds, group_of_unit]))
        return cls(WITHIN_GROUPS, unit_of, kinds, blocks)

    @cached_property
    def sizes(self) -> Array:
        """The number of graphs in each unit."""
        return np.bincount(self.unit_of)

    @property
    def has_repeats(self) -> bool:
        """Whether any unit has several graphs."""
        return len(self.sizes) < len(self.unit_of)

    @property
    def has_equal_sizes(self) -> bool:
        """Whether all units have the same number of graphs."""
        return not np.ptp(self.sizes)

    @cached_property
    def first_graphs(self) -> Array:
        """The first graph of each unit."""
        return _first_graphs(self.unit_of)

    @cached_property
    def n_possible(self) -> int:
        """The number of distinct relabellings, the given one included."""
        return math.prod(_count_arrangements(self.kinds[block]) for block in self.blocks)

    @property
    def given(self) -> Array:
        """A batch that holds only the order in which the units stand."""
        return np.arange(len(self.kinds))[None]

    def means(self, table: Array) -> Array:
        """Average a table with a row for each graph into one with a row for each unit."""
        places = self.unit_of, np.arange(len(self.unit_of))
        return sparse.csr_array((1 / self.sizes[self.unit_of], places)) @ table

    def graph_orders(self, orders: Array) -> Array:
        """For each order of the units, the graph whose row each graph takes.

        Between units of unequal size that is the other's first graph, so only what a unit's graphs
        share may be moved, such as their label.
        """
        if not self.has_equal_sizes:
            return self.first_graphs[orders][:, self.unit_of]
        by_unit = np.argsort(self.unit_of, kind="stable")
        members = by_unit.reshape(len(self.kinds), -1)
        return members[orders].reshape(len(orders), -1)[:, np.argsort(by_unit)]

    def every_order(self) -> Iterator[Array]:
        """One order of the units for each distinct relabelling."""
        places = np.concatenate(self.blocks)
        by_kind = places[np.argsort(self.kinds[places], kind="stable")]
        for parts in product(*(_arrangements(self.kinds[block]) for block in self.blocks)):
            order = np.arange(len(self.kinds))
            order[places[np.argsort(np.concatenate(parts), kind="stable")]] = by_kind
            yield order

    def random_orders(self, count: int, rng: np.random.Generator) -> Array:
        """Random orders of the units, one in each row."""
        places = np.concatenate(self.blocks)
        block_of = np.repeat(np.arange(len(self.blocks)), [len(block) for block in self.blocks])
        # Sorting by these keys shuffles each block and keeps it in its place.
        keys = block_of + rng.random((count, len(places)))
        orders = np.tile(np.arange(len(self.kinds)), (count, 1))
        orders[:, places] = places[np.argsort(keys, axis=1)]
        return orders


class Relabellings(MonteCarlo):
    """Orders of a scheme's units: `wanted` random ones, or all if no more than that exist.

    They do not depend on the size of the batches.
    """

    def __init__(
        self, scheme: Scheme, wanted: int, rng: np.random.Generator, progress: bool = False
    ) -> None:
        self.scheme = scheme
        self._rng = rng
        self._every_order = _repeated_orders(scheme)
        title = "Permutations" if progress else None
        if scheme.n_possible <= wanted + 1:
            super().__init__(self._next_orders, scheme.n_possible, exact=True, title=title)
        else:
            super().__init__(self._random_orders, wanted, title=title)

    def _next_orders(self, size: int) -> Array:
        return np.array(list(islice(self._every_order, size)))

    def _random_orders(self, size: int) -> Array:
        return self.scheme.random_orders(size, self._rng)

    def __str__(self) -> str:
        return describe_relabellings(self.count, self.exact, self.scheme.name)


def describe_relabellings(count: int, exact: bool, scheme: str) -> str:
    """Say what was shuffled, and how often."""
    if exact:
        return f"all {count:,} relabellings of {scheme}"
    return f"{count:,} random relabellings of {scheme}"


def _repeated_orders(scheme: Scheme) -> Iterator[Array]:
    """Every order, over and over, so that the same relabellings can serve a second statistic."""
    while True:
        yield from scheme.every_order()


def _number_rows(table: Array) -> Array:
    """Give equal rows equal numbers."""
    return np.unique(table, axis=0, return_inverse=True)[1].ravel()


def _first_graphs(unit_of: Array) -> Array:
    return np.unique(unit_of, return_index=True)[1]


def _members(codes: Array) -> list[Array]:
    """The positions that hold each code."""
    ends = np.cumsum(np.bincount(codes))
    return np.split(np.argsort(codes, kind="stable"), ends[:-1])


def _kinds(unit_of: Array, labels: Array, rows: Array) -> Array:
    """Give units that the model cannot tell apart the same number.

    `labels` and `rows` number each graph's label, and its label together with its covariates.
    """
    members = _members(unit_of)
    if len(set(map(len, members))) == 1:
        return _number_rows(rows[np.array(members)])
    if np.array_equal(rows, labels):
        return labels[_first_graphs(unit_of)]
    return np.arange(len(members))


def _count_arrangements(kinds: Array) -> int:
    sizes = np.unique(kinds, return_counts=True)[1].tolist()
    return math.factorial(len(kinds)) // math.prod(map(math.factorial, sizes))


def _arrangements(kinds: Array) -> Iterator[Array]:
    """Every distinct order of the kinds."""
    if not len(kinds):
        yield kinds
        return
    rest = kinds[kinds != kinds[0]]
    for places in combinations(range(len(kinds)), len(rest)):
        for others in _arrangements(rest):
            arranged = np.full(len(kinds), kinds[0])
            arranged[list(places)] = others
            yield arranged
