"""The distances that a test of whole graphs works on."""

from typing import Any, NamedTuple

import numpy as np

from .._collections.design import comparable_amounts
from .._collections.labels import Names
from .._collections.many import GraphNames
from .._collections.stream import RunOptions, given_names
from .._distances.auto import Auto
from .._distances.matrix import summarize
from .._distances.precomputed import is_precomputed, matrix_of
from .._distances.table import name_of, resolve
from .._support.checks import Array

_LEAST_VARIATION = 1e-4  # of log amounts. Less is the rounding of normalised weights.


class Distances(NamedTuple):
    """A square matrix, the names of its graphs, and the name of its metric."""

    matrix: Array
    names: Names
    metric: str
    is_automatic: bool = False

    @classmethod
    def of(
        cls, graphs: Any, metric: Any, delta: float | None, run: RunOptions, held: float
    ) -> "Distances":
        """Compute or check the distances, for a job that will hold `held` such matrices."""
        if is_precomputed(metric):
            return cls(*matrix_of(graphs, metric, delta, run, held), "precomputed")
        run = run.with_fingerprints()
        asked = resolve(metric, delta)
        found = summarize(asked, graphs, run, held)
        names = given_names(found.infos)
        return cls(found.matrix(run), names, name_of(found.distance), isinstance(asked, Auto))

    def amounts(self, is_series: bool) -> Array | None:
        """The log amounts of weight, if they are judged beside the distances, as under "auto"."""
        if not (self.is_automatic and isinstance(self.names, GraphNames)):
            return None
        amounts = comparable_amounts(self.names, is_series)
        return amounts if amounts is not None and np.ptp(amounts) > _LEAST_VARIATION else None
