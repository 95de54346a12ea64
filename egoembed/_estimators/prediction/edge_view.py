"""The view of graphs on the same nodes."""

from typing import Any

import numpy as np
from scipy import sparse

from ..._distances import sparse_rows
from ..._distances.auto import has_repeated_labels
from ..._distances.shared_nodes.pairs import (
    Arcs,
    PairSpace,
    empty_table,
    split_arcs,
)
from ..._graph.batch import Batch, cuts
from ..._graph.core import check_bare_sizes
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError
from ..._support.segments import Segments
from .view import TINY, AttributeNames, View, column_variances

_NODE_PART = 0.3  # of the variance
_DENSE = 2 / 3  # the share of cells from which a table is smaller than sparse rows
_CURE = "fit with views=['profile', 'scale']"


class EdgeView(View):
    """The roots of the shares of weight on each pair of nodes, and at each node."""

    _bare_sizes: frozenset[int] = frozenset()  # the one size, if all graphs were such matrices
    _is_dense = False

    @staticmethod
    def measure(batch: Batch, attributes: AttributeNames, threads: int) -> list[Arcs]:
        return split_arcs(batch)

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
        n_arcs = sum(len(arcs.cells) for arcs in measured) / (1 if self._directed else 2)
        self._is_dense = n_arcs >= _DENSE * len(measured) * len(self._space.pairs)
        self._node_scale = 1.0
        variances = column_variances(self.rows(measured))
        on_edges, on_nodes = map(np.sum, np.split(variances, [len(self._space.pairs)]))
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

    def _touches(self) -> sparse.csr_array:
        """For each pair, the two strengths that it adds to."""
        tails, heads = self._space.ends()
        if self._directed:
            heads = heads + len(self._space.nodes)
        ends = np.column_stack([tails, heads]).ravel().astype(np.int32)
        starts = np.arange(0, len(ends) + 1, 2, dtype=np.int32)
        shape = len(tails), self._n_strengths()
        return sparse.csr_array((np.ones(len(ends)), ends, starts), shape=shape)

    def rows(self, measured: list[Arcs]) -> Any:
        """The pairs, then the nodes. Those that were not seen in training are left out."""
        touches = self._touches()
        runs = cuts(np.array([len(arcs.cells) for arcs in measured]))
        if not self._is_dense:
            return sparse.vstack([self._sparse(measured[run], touches) for run in runs], "csr")
        table = empty_table(len(measured), len(self.owners))
        for run in runs:
            shares = self._space.table(_as_shares(measured[run]))
            on_edges, on_nodes = np.hsplit(table[run], [shares.shape[1]])
            on_edges[:] = _roots(shares)
            on_nodes[:] = np.sqrt(np.abs(shares) @ touches) * self._node_scale
        return table

    def _sparse(self, measured: list[Arcs], touches: sparse.csr_array) -> sparse.csr_array:
        shares = self._space.rows(_as_shares(measured))
        on_edges = sparse_rows.with_values(shares, _roots(shares.data))
        on_nodes = (abs(shares) @ touches).sqrt()
        return sparse.hstack([on_edges, on_nodes * self._node_scale], format="csr")

    def check_familiar(self, measured: list[Arcs]) -> None:
        if self._bare_sizes:
            sizes = {len(arcs.nodes) for arcs in measured if arcs.bare}
            check_bare_sizes(self._bare_sizes | sizes, _CURE)
        self._space.check_known(measured)


def _as_shares(graphs: list[Arcs]) -> list[Arcs]:
    """Each arc's share of its graph's summed magnitude."""
    arcs = Segments.of_sizes(len(graph.values) for graph in graphs)
    values = np.concatenate([graph.values for graph in graphs])
    values /= arcs.spread(arcs.max(np.abs(values)))
    values /= arcs.spread(arcs.sum(np.abs(values)))
    pairs = zip(graphs, arcs.slices(), strict=True)
    return [graph._replace(values=values[own]) for graph, own in pairs]


def _roots(shares: Array) -> Array:
    return np.copysign(np.sqrt(np.abs(shares)), shares)
