"""The distances that a test of whole graphs works on."""

from typing import Any, NamedTuple

from .._collections.labels import Names
from .._collections.stream import RunOptions, given_names
from .._distances.auto import Auto, settle
from .._distances.matrix import square_matrix
from .._distances.precomputed import is_precomputed, matrix_of
from .._distances.table import name_of, resolve
from .._support.checks import Array


class Distances(NamedTuple):
    """A square matrix, the names of its graphs, and the name of its metric."""

    matrix: Array
    names: Names
    metric: str
    is_automatic: bool = False

    @classmethod
    def of(
        cls, graphs: Any, metric: Any, delta: float, run: RunOptions, held: float
    ) -> "Distances":
        """Compute or check the distances, for a job that will hold `held` such matrices."""
        if is_precomputed(metric):
            return cls(*matrix_of(graphs, metric, delta, run, held), "precomputed")
        asked = resolve(metric, delta)
        distance, (graphs,) = settle(asked, run, graphs)
        infos, matrix = square_matrix(distance, graphs, run, held)
        return cls(matrix, given_names(infos), name_of(distance), isinstance(asked, Auto))

    @property
    def remark(self) -> str:
        """A line that tells which metric "auto" chose, or else nothing."""
        if self.is_automatic:
            return f"\nThe metric is {self.metric!r}, which 'auto' chose."
        return ""
