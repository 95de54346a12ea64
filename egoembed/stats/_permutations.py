"""The one permutation loop: which rows are exchangeable, and how rare a statistic is among them."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice, product
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Array
from .._support.jit import reduction
from .._support.parallel import progress_bar
from .._support.segments import number_rows

# A statistic takes a batch of cases, and gives a value or a row of values for each.
Statistic: TypeAlias = Callable[[Any], Array]
Mapper: TypeAlias = Callable[[Statistic, Iterable[Any]], Iterator[Array]]

TIE = 1e-11  # Statistics of the size of 1 count as equal within this.
LEVEL = 0.05  # at which a result's words call something significant
_BATCH_SIZE = 256
_RESAMPLING_RISK = 0.001  # that a test which ends early would have come out otherwise


class MonteCarlo:
    """A number of cases that chance could have given in place of the observed one.

    The cases are the numbers from 0, from which a statistic can draw whatever it needs. If they are
    `exact`, they are all that exist, the observed one among them. `title` is of a progress bar.
    """

    def __init__(self, count: int, *, exact: bool = False, title: str | None = None) -> None:
        self.count = count
        self.exact = exact
        self.title = title

    def batches(self, size: int = _BATCH_SIZE) -> Iterator[Any]:
        """The cases, `size` at a time."""
        for done in range(0, self.count, size):
            yield range(done, min(done + size, self.count))

    def run(
        self, statistic: Statistic, size: int = _BATCH_SIZE, mapper: Mapper = map
    ) -> Iterator[Array]:
        """The statistic of each batch. A parallel `mapper` spreads the batches over workers."""
        with progress_bar(self.title, self.count) as advance:
            for values in mapper(statistic, self.batches(size)):
                advance(len(values))
                yield values

    def null(self, statistic: Statistic, size: int = _BATCH_SIZE, mapper: Mapper = map) -> Array:
        """The statistic of every case."""
        return np.concatenate(list(self.run(statistic, size, mapper)))

    def pvalue(self, null: Array, observed: ArrayLike) -> Array:
        """The p-value of each observed value, given the statistic of every case."""
        return self.pvalue_of_count(count_at_least(null, observed))

    def pvalue_of_count(self, n_extreme: ArrayLike) -> Array:
        """The p-value when so many cases were at least as extreme as the observed one."""
        if self.exact:
            # The observed case is among them, even if rounding has set it apart from itself.
            return np.maximum(n_extreme, 1) / self.count
        return (np.asarray(n_extreme) + 1) / (self.count + 1)

    def rejects(
        self,
        statistic: Statistic,
        observed: ArrayLike,
        level: ArrayLike,
        size: int = _BATCH_SIZE,
        mapper: Mapper = map,
    ) -> bool:
        """Whether any observed value has a p-value of at most its level.

        No more cases are drawn once none can have, or once one has gone unmatched for so long that
        a p-value above its level would do so only once in a thousand times.
        """
        levels = np.asarray(level)
        bar = np.asarray(observed) - TIE
        n_extreme = np.zeros(bar.shape)
        n_drawn = 0
        for values in self.run(statistic, size, mapper):
            n_extreme += (values >= bar).sum(axis=0)
            n_drawn += len(values)
            if np.all(self.pvalue_of_count(n_extreme) > levels + TIE):
                return False
            is_clear = (n_extreme == 0) & ((1 - levels) ** n_drawn < _RESAMPLING_RISK)
            if is_clear.any() and not self.exact:
                break
        return True


def count_at_least(null: Array, observed: ArrayLike) -> Array:
    """How many of all null values reach each observed one."""
    return null.size - np.searchsorted(np.sort(null, axis=None), np.asarray(observed) - TIE)


@dataclass(frozen=True)
class Scheme:
    """Exchangeability blocks: the sets of rows that may be permuted among themselves.

    Rows of one kind have the same label and covariates, so swapping them changes nothing. An order
    says, for each row, whose label it takes. `name` says in words what is permuted.
    """

    name: str
    kinds: Array
    blocks: list[Array]

    @classmethod
    def of(cls, table: Array, block_of: Array | None = None, name: str = "graphs") -> "Scheme":
        """The scheme of rows with these labels and covariates, in one block or in numbered ones."""
        if block_of is None:
            block_of = np.zeros(len(table), int)
        kinds = number_rows(np.column_stack([table, block_of]))
        return cls(name, kinds, [rows for rows in members(block_of) if len(rows) > 1])

    @cached_property
    def n_possible(self) -> int:
        """The number of distinct permutations, the given one included."""
        return math.prod(_count_arrangements(self.kinds[block]) for block in self.blocks)

    @property
    def given(self) -> Array:
        """A batch that holds only the order in which the rows stand."""
        return np.arange(len(self.kinds))[None]

    def every_order(self) -> Iterator[Array]:
        """One order of the rows for each distinct permutation."""
        places = np.concatenate(self.blocks)
        by_kind = places[np.argsort(self.kinds[places], kind="stable")]
        for parts in product(*(_arrangements(self.kinds[block]) for block in self.blocks)):
            order = np.arange(len(self.kinds))
            order[places[np.argsort(np.concatenate(parts), kind="stable")]] = by_kind
            yield order

    def random_orders(self, count: int, rng: np.random.Generator) -> Array:
        """Random orders of the rows, one in each row."""
        places = np.concatenate([np.empty(0, int), *self.blocks])
        block_of = np.repeat(np.arange(len(self.blocks)), [len(block) for block in self.blocks])
        # Sorting by these keys shuffles each block and keeps it in its place.
        keys = block_of + rng.random((count, len(places)))
        orders = np.tile(np.arange(len(self.kinds)), (count, 1))
        orders[:, places] = places[np.argsort(keys, axis=1)]
        return orders


class Permutations(MonteCarlo):
    """Orders of a scheme's rows: `wanted` random ones, or all if no more than that exist.

    Each run gives the same orders, whatever the size of its batches, so several statistics can
    share them.
    """

    def __init__(
        self,
        scheme: Scheme,
        wanted: int,
        seed: int,
        progress: bool = False,
        may_be_exact: bool = True,
    ) -> None:
        exact = may_be_exact and scheme.n_possible <= wanted + 1
        count = scheme.n_possible if exact else wanted
        super().__init__(count, exact=exact, title="Permutations" if progress else None)
        self.scheme = scheme
        self._seed = seed

    def batches(self, size: int = _BATCH_SIZE) -> Iterator[Array]:
        """The orders as rows, `size` at a time."""
        rng = np.random.default_rng(self._seed)
        every_order = self.scheme.every_order()
        for numbers in super().batches(size):
            if self.exact:
                yield np.array(list(islice(every_order, len(numbers))))
            else:
                yield self.scheme.random_orders(len(numbers), rng)

    def __str__(self) -> str:
        return describe_permutations(self.count, self.exact, self.scheme.name)


class JointPermutations(MonteCarlo):
    """Permutations of several schemes side by side, for columns that lack different rows."""

    def __init__(self, schemes: list[Scheme], wanted: int, seed: int, progress: bool) -> None:
        self._parts = [
            Permutations(scheme, wanted, seed + number, progress, may_be_exact=len(schemes) == 1)
            for number, scheme in enumerate(schemes)
        ]
        first = self._parts[0]
        super().__init__(first.count, exact=first.exact, title=first.title)

    def batches(self, size: int = _BATCH_SIZE) -> Iterator[tuple[Array, ...]]:
        """A batch of orders for each scheme, `size` at a time."""
        return zip(*(part.batches(size) for part in self._parts), strict=True)

    def __str__(self) -> str:
        return str(self._parts[0])


def describe_permutations(count: int, exact: bool, scheme: str) -> str:
    """Say what was permuted, and how often."""
    if exact:
        return f"all {count:,} permutations of {scheme}"
    return f"{count:,} random permutations of {scheme}"


def members(codes: Array) -> list[Array]:
    """The positions that hold each code."""
    ends = np.cumsum(np.bincount(codes))
    return np.split(np.argsort(codes, kind="stable"), ends[:-1])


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


def pair_sums(matrix: Array, labellings: Array) -> Array:
    """For each row of class numbers, a symmetric matrix's sum over each class's unordered pairs."""
    by_class = np.argsort(labellings, axis=1, kind="stable").astype(np.uint32)
    ends = class_sums(labellings).cumsum(axis=1).astype(np.uint32)
    sums = np.zeros(ends.shape)
    labellings = np.ascontiguousarray(labellings, np.uint32)
    _add_pairs(matrix, labellings, by_class, ends.copy(), ends, sums)
    return sums


def class_sums(labellings: Array, values: Array | None = None) -> Array:
    """For each row of class numbers, the sum of `values` in each class, or else its size."""
    n_rows = len(labellings)
    n_classes = labellings.max() + 1
    cells = labellings + n_classes * np.arange(n_rows)[:, None]
    weights = None if values is None else np.tile(values, n_rows)
    return np.bincount(cells.ravel(), weights, n_rows * n_classes).reshape(n_rows, n_classes)


@reduction
def _add_pairs(
    matrix: Array, labellings: Array, by_class: Array, starts: Array, ends: Array, sums: Array
) -> None:
    """Add each graph's entries for the later members of its class, under every labelling.

    The matrix's rows are the outer loop, so each stays in the cache while all labellings use it.
    They go from last to first, and `starts` and `ends` bound the members that were met so far.
    """
    for i in range(len(matrix) - 1, -1, -1):
        row = matrix[i]
        for b in range(len(labellings)):
            label = labellings[b, i]
            total = 0.0
            for j in by_class[b, starts[b, label] : ends[b, label]]:
                total += row[j]
            sums[b, label] += total
            starts[b, label] -= 1
