"""The one permutation loop: which rows are exchangeable, and how rare a statistic is among them."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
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
Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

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
        return (range(self.count)[done : done + size] for done in range(0, self.count, size))

    def run(
        self, statistic: Callable[[Any], Any], size: int = _BATCH_SIZE, mapper: Mapper = map
    ) -> Iterator[Any]:
        """The statistic of each batch. A parallel `mapper` spreads the batches over workers."""
        with progress_bar(self.title, self.count) as advance:
            for number, values in enumerate(mapper(statistic, self.batches(size))):
                advance(min(size, self.count - number * size))
                yield values

    def tally(
        self,
        statistic: Statistic,
        observed: Array,
        size: int,
        mapper: Mapper,
        reduce: Statistic,
        combine: Callable[[Array, Array], Array] = np.append,
    ) -> tuple[Array, Any]:
        """Test many columns at once, without holding the statistics of all cases.

        Return each column's uncorrected p-value, and what a correction needs: a worker applies
        `reduce` to the statistics of each batch, and `combine` joins the results.
        """
        n_extreme = np.zeros(len(observed))
        null = None
        for own, reduced in self.run(partial(_tally, statistic, observed, reduce), size, mapper):
            n_extreme += own
            null = reduced if null is None else combine(null, reduced)
        return self.pvalue_of_count(n_extreme), null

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


def _tally(statistic: Statistic, observed: Array, reduce: Statistic, cases: Any) -> tuple[Any, Any]:
    """How often each column reaches its observed value in a batch, and the reduced batch."""
    scores = statistic(cases)
    return (scores >= observed - TIE).sum(axis=0, dtype=np.uint16), reduce(scores)


def count_at_least(null: Array, observed: ArrayLike) -> Array:
    """How many of all null values reach each observed one."""
    return null.size - np.searchsorted(np.sort(null, axis=None), np.asarray(observed) - TIE)


class Scheme:
    """Exchangeability blocks: the sets of rows that may be permuted among themselves.

    `table` holds the rows' labels and covariates, and `block_of` numbers their blocks, if they have
    several. Equal rows are of one kind, so swapping them changes nothing. An order says, for each
    row, whose label it takes; `given` is the batch of the one order that moves nothing. `name` says
    in words what is permuted.
    """

    def __init__(self, table: Array, block_of: Array | None = None, name: str = "graphs") -> None:
        block_of = np.zeros(len(table), int) if block_of is None else block_of
        self.name = name
        self.kinds = number_rows(np.column_stack([table, block_of]))
        self.blocks = [rows for rows in members(block_of) if len(rows) > 1]
        self.given = np.arange(len(table))[None]

    @cached_property
    def n_possible(self) -> int:
        """The number of distinct permutations, the given one included."""
        n_orders = math.prod(math.factorial(len(block)) for block in self.blocks)
        return n_orders // math.prod(map(math.factorial, np.bincount(self.kinds)))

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
        orders = self.given.repeat(count, axis=0)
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


class JointPermutations(Permutations):
    """Permutations of several schemes side by side, for columns that lack different rows."""

    def __init__(self, schemes: list[Scheme], wanted: int, seed: int, progress: bool) -> None:
        super().__init__(schemes[0], wanted, seed, progress, may_be_exact=len(schemes) == 1)
        self._parts = [
            Permutations(scheme, wanted, seed + number, may_be_exact=self.exact)
            for number, scheme in enumerate(schemes)
        ]

    def batches(self, size: int = _BATCH_SIZE) -> Iterator[Any]:
        """A batch of orders for each scheme, `size` at a time."""
        return zip(*(part.batches(size) for part in self._parts), strict=True)


def describe_permutations(count: int, exact: bool, scheme: str) -> str:
    """Say what was permuted, and how often."""
    how_many = f"all {count:,}" if exact else f"{count:,} random"
    return f"{how_many} permutations of {scheme}"


def members(codes: Array) -> list[Array]:
    """The positions that hold each code."""
    return np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])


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
    """A symmetric matrix's sum over each class's unordered pairs, for each row of `labellings`.

    Those rows are permutations of the same class numbers.
    """
    by_class = np.argsort(labellings, axis=1, kind="stable").astype(np.uint32)
    ends = np.bincount(labellings[0]).cumsum()
    sums = np.zeros((len(labellings), len(ends)))
    _add_pairs(matrix, labellings, by_class, np.argsort(by_class, axis=1), ends, sums)
    return sums


@reduction
def _add_pairs(
    matrix: Array, labellings: Array, by_class: Array, places: Array, ends: Array, sums: Array
) -> None:
    """Add each graph's entries for the later members of its class, under every labelling.

    `by_class` lists the graphs class by class, `places` is its inverse, and each class stops at its
    place in `ends`. The matrix's rows are the outer loop, so each stays in the cache.
    """
    for i, row in enumerate(matrix):
        for b, label in enumerate(labellings[:, i]):
            total = 0.0
            for j in by_class[b, places[b, i] + 1 : ends[label]]:
                total += row[j]
            sums[b, label] += total
