"""Graphs on the same nodes to rows of their weights."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._collections.stream import GraphInfo
from .._distances.shared_nodes.pairs import Arcs, read_arcs, united_space
from .._graph.core import check_bare_sizes
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, check_memory
from .._support.errors import warns_once
from .._support.pickles import public
from .base import GraphTransformer

_MOST_NODES_FOR_ALL_PAIRS = 1000


@public()
class EdgeVectorizer(GraphTransformer):
    """Turn graphs on the same nodes into rows, with a column for each pair's weight.

    Nodes are matched by name. If a fitted graph is directed, each direction has its own column;
    otherwise a pair has the mean of its arcs. Loops have columns if a fitted graph has any.
    Beyond 1,000 nodes, only the pairs that some fitted graph joins get a column. Edges without a
    column are left out.

    Parameters
    ----------
    sparse_output : bool, default=False
        Return a SciPy CSR array instead of a dense one.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Attributes
    ----------
    nodes_ : list
        The labels of all fitted graphs' nodes.
    pairs_ : list of tuple
        The source and target of each column.

    Examples
    --------
    >>> import egoembed as ee
    >>> graphs = [ee.as_graph([("a", "b", 1), ("b", "c", 2)])]
    >>> graphs += [ee.as_graph([("c", "b", 5), ("a", "c", 3)])]
    >>> ee.EdgeVectorizer().set_output(transform="pandas").fit_transform(graphs)
       a -- b  a -- c  b -- c
    0     1.0     0.0     2.0
    1     0.0     3.0     5.0
    """

    def __init__(
        self,
        *,
        sparse_output: bool = False,
        weight: Hashable | None = "auto",
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.sparse_output = sparse_output
        self.weight = weight
        self.n_jobs = n_jobs
        self.progress = progress

    def _fit(self, X: Any) -> tuple[Sequence[GraphInfo], list[Arcs]]:
        run = self._fit_run()
        infos, graphs = read_arcs(X, run)
        self._entrance = run.policy.fitted_to(infos.traits)
        space = united_space(graphs)
        self._space = (
            space.with_all_pairs() if len(space.nodes) <= _MOST_NODES_FOR_ALL_PAIRS else space
        )
        self._bare = [
            Arcs(graph.nodes, graph.cells[:0], graph.values[:0], bare=True)
            for graph in graphs
            if graph.bare
        ][:1]
        self.nodes_ = space.nodes
        self.weight_ = self.weight
        return infos, graphs

    @property
    def pairs_(self) -> list[tuple[Hashable, Hashable]]:
        """The source and target of each column."""
        return list(zip(*self._space.end_labels(), strict=True))

    def _rows(self, infos: Sequence[GraphInfo], graphs: list[Arcs], X: Any) -> Any:
        rows = self._space.rows(graphs)
        if self.sparse_output:
            return rows
        check_memory(
            8.0 * rows.shape[0] * rows.shape[1],
            f"{rows.shape[1]:,} columns",
            "Set sparse_output=True.",
        )
        return self._named(rows.toarray(), infos, X)

    @warns_once
    def fit(self, X: Graphs, y: PerGraph | None = None) -> Self:
        """Learn the nodes of the graphs or paths in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        self._fit(X)
        return self

    @warns_once
    def fit_transform(self, X: Graphs, y: PerGraph | None = None) -> Any:
        """Fit, and return the rows of X, reading each graph once.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        return self._rows(*self._fit(X), X)

    @warns_once
    def transform(self, X: Graphs) -> Any:
        """Return a row for each graph or path in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        check_is_fitted(self)
        infos, graphs = read_arcs(X, self._run())
        check_bare_sizes({len(graph.nodes) for graph in (*self._bare, *graphs) if graph.bare})
        self._space.check_known(graphs)
        return self._rows(infos, graphs, X)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Name each column by its two nodes, as ``a -- b`` or, with direction, ``a -> b``.

        Parameters
        ----------
        input_features : ignored
            It is there for scikit-learn's pipelines.
        """
        check_is_fitted(self)
        return np.array(self._space.names(), object)
