"""The view of graphs on the same nodes."""

import numpy as np
from scipy import sparse

from ..._distances import sparse_rows
from ..._distances.auto import has_repeated_labels
from ..._distances.shared_nodes.pairs import (
    Arcs,
    PairSpace,
    split_arcs,
)
from ..._graph.batch import Batch
from ..._graph.core import check_bare_sizes
from ..._support.errors import EgoEmbedError
from .view import TINY, AttributeNames, View

_NODE_PART = 0.3  # of the variance
_CURE = "fit with views=['profile', 'scale']"


class EdgeView(View):
    """The roots of the shares of weight on each pair of nodes, and at each node."""

    _bare_sizes: frozenset[int] = frozenset()  # the one size, if all graphs were such matrices

    @staticmethod
    def measure(batch: Batch, attributes: AttributeNames, threads: int) -> list[Arcs]:
        """Each arc's share of its graph's summed magnitude."""
        batch = batch.with_diagonal()
        entries = batch.entries
        values = batch.csr.data / entries.spread(entries.max(np.abs(batch.csr.data)))
        return split_arcs(batch, values / entries.spread(entries.sum(np.abs(values))))

    def __init__(self, measured: list[Arcs], attributes: AttributeNames) -> None:
        if has_repeated_labels([arcs.nodes for arcs in measured]):
            raise EgoEmbedError(
                "the view 'edges' matches nodes by name, but some share one. Rename them."
            )
        sizes = frozenset(len(arcs.nodes) for arcs in measured)
        if len(sizes) == 1 and all(arcs.bare for arcs in measured):
            self._bare_sizes = sizes
        self._directed = any(arcs.directed for arcs in measured)
        labelled = [arcs._replace(bare=False) if arcs.bare else arcs for arcs in measured]
        self._space = PairSpace(labelled, folded=not self._directed)
        self.owners = np.arange(len(self._space.pairs) + self._n_strengths())
        on_edges, on_nodes = map(_variance, self._parts(measured))
        balance = _NODE_PART / (1 - _NODE_PART) * max(on_edges, TINY) / max(on_nodes, TINY)
        self._node_scale = balance**0.5 if on_nodes > TINY else 0.0

    def _strength_kinds(self) -> tuple[str, ...]:
        return ("out-strength", "in-strength") if self._directed else ("strength",)

    def _n_strengths(self) -> int:
        return len(self._space.nodes) * len(self._strength_kinds())

    @property
    def names(self) -> list[str]:  # type: ignore[override]
        """Pairs, then nodes."""
        nodes = self._space.nodes
        strengths = [f"{kind} of {node}" for kind in self._strength_kinds() for node in nodes]
        return self._space.names() + strengths

    def _parts(self, measured: list[Arcs]) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The columns of the pairs, and those of the nodes."""
        shares = self._space.rows(measured)
        pairs = np.arange(shares.shape[1])
        tails, heads = self._space.ends()
        if self._directed:
            heads = heads + len(self._space.nodes)
        touches = sparse.csr_array(
            (np.ones(2 * len(pairs)), (np.tile(pairs, 2), np.append(tails, heads))),
            shape=(len(pairs), self._n_strengths()),
        )
        roots = np.copysign(np.sqrt(np.abs(shares.data)), shares.data)
        return sparse_rows.with_values(shares, roots), (abs(shares) @ touches).sqrt()

    def rows(self, measured: list[Arcs]) -> sparse.csr_array:
        """Pairs and nodes that were not seen in training are left out."""
        on_edges, on_nodes = self._parts(measured)
        return sparse.hstack([on_edges, on_nodes * self._node_scale], format="csr")

    def check_familiar(self, measured: list[Arcs]) -> None:
        if self._bare_sizes:
            sizes = {len(arcs.nodes) for arcs in measured if arcs.bare}
            check_bare_sizes(self._bare_sizes | sizes, _CURE)
        self._space.check_known(measured)


def _variance(rows: sparse.csr_array) -> float:
    return float((rows.data**2).sum() / rows.shape[0] - (rows.mean(axis=0) ** 2).sum())
