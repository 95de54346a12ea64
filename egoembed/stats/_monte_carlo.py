"""The one Monte Carlo loop: draw cases under a null hypothesis, and count the extreme ones."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Array
from .._support.parallel import progress_bar

# A statistic takes a batch of cases, and gives a value or a row of values for each.
Statistic: TypeAlias = Callable[[Any], Array]
Mapper: TypeAlias = Callable[[Statistic, Iterable[Any]], Iterator[Array]]

TIE = 1e-11  # Statistics of the size of 1 count as equal within this.
_BATCH_SIZE = 256


class MonteCarlo:
    """A number of cases that chance could have given in place of the observed one.

    ``draw(size)`` returns the next batch of cases. If they are `exact`, they are all cases that
    exist, the observed one among them. `title` is that of a progress bar.
    """

    def __init__(
        self,
        draw: Callable[[int], Any],
        count: int,
        *,
        exact: bool = False,
        title: str | None = None,
    ) -> None:
        self.draw = draw
        self.count = count
        self.exact = exact
        self.title = title

    def batches(self, size: int = _BATCH_SIZE) -> Iterator[Any]:
        """The cases, `size` at a time. Each batch is drawn only when it is asked for."""
        for done in range(0, self.count, size):
            yield self.draw(min(size, self.count - done))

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
        self, statistic: Statistic, observed: ArrayLike, level: ArrayLike, size: int = _BATCH_SIZE
    ) -> bool:
        """Whether any observed value has a p-value of at most its level.

        No more cases are drawn once none of them can.
        """
        bar = np.asarray(observed) - TIE
        n_extreme = np.zeros(bar.shape)
        for values in self.run(statistic, size):
            n_extreme += (values >= bar).sum(axis=0)
            if np.all(self.pvalue_of_count(n_extreme) > np.asarray(level) + TIE):
                return False
        return True


def count_at_least(null: Array, observed: ArrayLike) -> Array:
    """How many of all null values reach each observed one."""
    return null.size - np.searchsorted(np.sort(null, axis=None), np.asarray(observed) - TIE)
