"""The permutation engine: which graphs may trade places, and batches of such relabellings."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice, product

import numpy as np

from .._support.checks import Array
from .._support.notices import Topic, notice
from .._support.parallel import progress_bar

TIE = 1e-11  # statistics that are shares of 1 count as equal within this


@dataclass(frozen=True)
class Scheme:
    """Units are graphs or whole groups, and they trade places within their block.

    Units of one `kind` have the same row in the model, so swapping them changes nothing.
    """

    name: str
    unit_of: Array
    kinds: Array
    blocks: list[Array]

    @classmethod
    def of(cls, labels: Array, rows: Array, groups: Array | None) -> "Scheme":
        """Groups that each have one label trade it whole; otherwise labels move within groups.

        `labels` and `rows` number each graph's label and its whole row of the model.
        """
        graphs = np.arange(len(labels))
        if groups is None:
            return cls("graphs", graphs, rows, [graphs])
        members = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
        blocks = [block for block in members if np.ptp(labels[block])]
        if not blocks:
            alike = len(set(map(len, members))) == 1
            own = rows[np.array(members)] if alike else labels[[block[:1] for block in members]]
            if not alike and not np.array_equal(rows, labels):
                own = np.arange(len(members))[:, None]
            return cls("whole groups", groups, number_rows(own), [np.arange(len(members))])
        if len(blocks) < len(members):
            text = (
                f"only {len(blocks)} of {len(members)} groups hold several labels; the others keep "
                "theirs."
            )
            notice(Topic.MIXED_DESIGN, text)
        return cls(
            "graphs within groups", graphs, number_rows(np.column_stack([rows, groups])), blocks
        )

    @cached_property
    def possible(self) -> int:
        """The number of distinct relabellings, the given one included."""
        return math.prod(_count(self.kinds[block]) for block in self.blocks)

    @cached_property
    def members(self) -> Array | None:
        """A row of graphs for each unit, if all units are of one size."""
        sizes = np.bincount(self.unit_of)
        return (
            None
            if np.ptp(sizes)
            else np.argsort(self.unit_of, kind="stable").reshape(len(sizes), -1)
        )

    def graph_orders(self, orders: Array) -> Array:
        """For each order of the units, the graph whose row each graph takes.

        Between units of unequal size, that is the other's first graph, so only what a unit shares
        may be moved.
        """
        if self.members is None:
            return np.unique(self.unit_of, return_index=True)[1][orders][:, self.unit_of]
        return self.members[orders].reshape(len(orders), -1)[:, np.argsort(self.members.ravel())]

    def every(self) -> Iterator[Array]:
        """One order of the units for each distinct relabelling."""
        places, example = np.concatenate(self.blocks), np.unique(self.kinds, return_index=True)[1]
        for parts in product(*(_arrangements(self.kinds[block]) for block in self.blocks)):
            order = np.arange(len(self.kinds))
            order[places] = example[np.concatenate(parts)]
            yield order

    def random(self, count: int, rng: np.random.Generator) -> Array:
        """Random orders of the units, one in each row."""
        places = np.concatenate(self.blocks)
        block_of = np.repeat(np.arange(len(self.blocks)), [len(block) for block in self.blocks])
        orders = np.tile(np.arange(len(self.kinds)), (count, 1))
        orders[:, places] = places[np.argsort(block_of + rng.random((count, len(places))), axis=1)]
        return orders


@dataclass(frozen=True)
class Relabellings:
    """All relabellings of a scheme if there are no more than `wanted` besides the given one, or
    else random ones.
    """

    scheme: Scheme
    wanted: int
    rng: np.random.Generator
    progress: bool = False

    @property
    def exact(self) -> bool:
        """Whether all are tried."""
        return self.scheme.possible <= self.wanted + 1

    @property
    def count(self) -> int:
        """How many are tried."""
        return self.scheme.possible if self.exact else self.wanted

    @property
    def given(self) -> Array:
        """A batch that holds the order in which the units stand."""
        return np.arange(len(self.scheme.kinds))[None]

    def batches(self, size: int = 256) -> Iterator[Array]:
        """Orders of the units, `size` rows at a time. They do not depend on `size`."""
        every = self.scheme.every()
        with progress_bar("Permutations" if self.progress else None, self.count) as advance:
            for done in range(0, self.count, size):
                count = min(size, self.count - done)
                yield (
                    np.array(list(islice(every, count)))
                    if self.exact
                    else self.scheme.random(count, self.rng)
                )
                advance(count)

    def pvalue(self, n_extreme: Array | float) -> Array:
        """The p-value when so many were as extreme as the given order, which random ones do not
        include.
        """
        return (np.asarray(n_extreme) + (not self.exact)) / (self.count + (not self.exact))

    def test(self, statistic: Callable[[Array], Array]) -> tuple[float, Array, float]:
        """The observed value, the null values and the p-value of a statistic that gives each order
        a share of 1.
        """
        observed = statistic(self.given)[0]
        null = np.concatenate([statistic(orders) for orders in self.batches()])
        return observed, null, float(self.pvalue(np.sum(null >= observed - TIE)))

    def __str__(self) -> str:
        return describe_relabellings(self.count, self.exact, self.scheme.name)


def describe_relabellings(count: int, exact: bool, scheme: str) -> str:
    """Say what was shuffled, and how often."""
    return (
        f"all {count:,} relabellings of {scheme}"
        if exact
        else f"{count:,} random relabellings of {scheme}"
    )


def number_rows(table: Array) -> Array:
    """Give equal rows equal numbers."""
    return np.unique(table, axis=0, return_inverse=True)[1].ravel()


def _count(kinds: Array) -> int:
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
