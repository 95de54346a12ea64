"""Graphs with their table."""

from __future__ import annotations

import html
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import Any, overload

import numpy as np
import pandas as pd

from .._graph.batch import Batch
from .._graph.core import WeightedGraph
from .._graph.typing import Graphs, Table
from .._support.checks import Array, number
from .._support.errors import (
    EgoEmbedError,
    NewerVersionError,
    WrongTypeError,
    counted,
    listing,
    show,
)
from .._support.files import PathLike
from .._support.notices import warns_once
from .._support.pickles import public
from .._support.segments import Which
from .assembly import assembled
from .mean import mean_graph
from .named_columns import SIZES, TableRow

_PICKLE_VERSION = 1
_ROWS_SHOWN = 10


@public(versioned=False)
class GraphCollection:
    """Many graphs, packed for speed, with a table that has a row for each.

    It stands wherever many graphs are taken, scikit-learn's ``X`` included, and labels, groups and
    covariates can then be the names of its columns. It keeps direction, signs and attributes unless
    an option says otherwise; each method then folds what it cannot use.

    ``collection[i]`` and ``collection["name"]`` give a `WeightedGraph`, with its row in
    ``metadata``. A slice, a mask, or a list of positions or names gives a collection.

    Parameters
    ----------
    graphs : path, iterable of graphs or paths, or table
        Whatever `read_graphs` takes; a list, dict, generator or 3-D array of graphs; or a long
        table of edges with a column ``graph``. Names become text. A graph without one is called by
        its position, and a repeated name gains a number, as in ``"ann (2)"``.
    table : DataFrame or path, optional
        What is known of each graph. Rows without a graph are ignored. Its columns join those that
        the graphs bring: their metadata, their subfolders as ``label``, or a graphs.csv beside
        them. A given column replaces one of the same name. Graphs without names take the rows in
        order; so do others, with a warning, if the table has no names at all.
    name_column : str, optional
        The table's column of graph names. By default, that is its index or the one column that
        names every graph. A name also matches the one id that it begins with, up to a separator.
    **options
        Those of `as_graph` and `read_graphs`, such as ``weight`` or ``directed``.

    Attributes
    ----------
    table : pandas.DataFrame
        A copy of the typed columns and the sizes ``nodes`` and ``edges``, indexed by name. To add a
        column, build a new collection from this one, which copies no graph.

    Examples
    --------
    >>> import networkx as nx, pandas as pd, egoembed as ee
    >>> graphs = {"ann": nx.star_graph(4), "bo": nx.path_graph(3), "cy": nx.cycle_graph(5)}
    >>> people = pd.DataFrame({"id": ["cy", "bo", "ann"], "age": [51, 34, 29]})
    >>> study = ee.GraphCollection(graphs, people)
    >>> study[study.table["age"] > 30].table
           age  nodes  edges
    graph
    bo      34      3      2
    cy      51      5      5
    >>> study["ann"].metadata["age"]
    29
    """

    @warns_once
    def __init__(
        self,
        graphs: PathLike | Graphs | Table,
        table: Table | PathLike | None = None,
        *,
        name_column: Hashable | None = None,
        **options: Any,
    ) -> None:
        given: Any = graphs
        columns = None
        if isinstance(graphs, GraphCollection):
            given, columns = graphs._batch, graphs._columns  # noqa: SLF001
        self._batch, self._columns = assembled(given, columns, table, name_column, options)

    @classmethod
    def _of(cls, batch: Batch, columns: pd.DataFrame) -> GraphCollection:
        collection = cls.__new__(cls)
        vars(collection).update(_batch=batch, _columns=columns)
        return collection

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _PICKLE_VERSION,
            "graphs": self._batch.to_plain(),
            "table": self._columns,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise NewerVersionError("this collection was pickled by a newer egoembed. Upgrade it.")
        self._batch = Batch.from_plain(state["graphs"])
        self._columns = state["table"]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each graph, in their order."""
        table = self._columns.set_axis(pd.Index(self._batch.names, name="graph"))
        return table.assign(nodes=self._batch.nodes.sizes, edges=self._batch.edges.sizes).copy()

    @property
    def shape(self) -> tuple[int]:
        """The number of graphs. With it, scikit-learn takes parts without unpacking them."""
        return (len(self),)

    def __len__(self) -> int:
        return len(self._batch)

    def __iter__(self) -> Iterator[WeightedGraph]:
        return map(self._graph, range(len(self)))

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    def __egoembed_batch__(self) -> Batch:
        """The graphs, with their rows in their metadata."""
        return self._with_rows

    @cached_property
    def _with_rows(self) -> Batch:
        types = self._columns.dtypes
        categorical = frozenset(
            title for title in types.index if isinstance(types[title], pd.CategoricalDtype)
        )
        if self._columns.columns.empty:
            return replace(self._batch, metadata=_as_rows(self._batch.metadata))
        cells = self._columns.astype(object).where(self._columns.notna(), None)
        titles = list(cells.columns)
        rows: list[dict[str, Any]] = []
        for own, values in zip(self._batch.metadata, cells.to_numpy().tolist(), strict=True):
            row = TableRow(own)
            row.update(zip(titles, values, strict=True))
            row.categorical = categorical
            rows.append(row)
        return replace(self._batch, metadata=rows)

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return dict(zip(self._batch.names, range(len(self)), strict=True))

    def _graph(self, position: int) -> WeightedGraph:
        graph = self._with_rows.graph(position)
        graph.metadata.update(nodes=graph.n_nodes, edges=graph.n_edges)
        return graph

    @overload
    def __getitem__(self, key: int | str) -> WeightedGraph: ...

    @overload
    def __getitem__(self, key: slice | Iterable[Any]) -> GraphCollection: ...

    def __getitem__(self, key: Any) -> WeightedGraph | GraphCollection:
        if isinstance(key, tuple) and len(key) == 2 and key[1] is Ellipsis:  # as scikit-learn asks
            key = key[0]
        if isinstance(key, str | Integral):
            return self._graph(self._position(key))
        chosen = self._chosen(key)
        if not len(np.arange(len(self))[chosen]):
            raise EgoEmbedError("this choice leaves no graphs. Check it against the table.")
        return self._of(self._batch.take(chosen), self._columns.iloc[chosen].reset_index(drop=True))

    def _position(self, key: Any) -> int:
        if isinstance(key, str):
            if key not in self._positions:
                advice = f" For the column, use .table[{key!r}]." if key in self.table else ""
                raise _UnknownGraph(
                    f"no graph is called {show(key)}; there are "
                    f"{listing(self._batch.names, 4)}.{advice}"
                )
            return self._positions[key]
        if isinstance(key, bool | np.bool_) or not isinstance(key, Integral):
            raise WrongTypeError(f"{show(key)} is neither a position nor a name, which is text.")
        if not -len(self) <= int(key) < len(self):
            raise _BeyondTheEnd(
                f"position {key} lies beyond the {counted(len(self), 'graph')}. For a name, pass "
                "text."
            )
        return int(key) % len(self)

    def _chosen(self, key: Any) -> Which:
        """The positions that a slice, a mask or a list stands for."""
        if isinstance(key, slice):
            if isinstance(key.start, str) or isinstance(key.stop, str):
                raise WrongTypeError("a slice takes positions. To choose by name, pass a list.")
            return key if key.step in (None, 1) else np.arange(len(self))[key]
        if not isinstance(key, Iterable):
            return np.array([self._position(key)])
        if isinstance(key, pd.Series) and pd.api.types.is_bool_dtype(key):
            return np.flatnonzero(self._aligned(key))
        if getattr(key, "ndim", 1) != 1:
            raise WrongTypeError("positions, names or a mask must be flat. Pass one column.")
        items = key if isinstance(key, np.ndarray) else list(key)
        if len(items) and all(issubclass(kind, bool | np.bool_) for kind in set(map(type, items))):
            return np.flatnonzero(self._aligned(pd.Series(items)))
        numbers = np.asarray(items) if isinstance(items, np.ndarray) else np.empty(0)
        if numbers.dtype.kind in "iu" and ((numbers >= 0) & (numbers < len(self))).all():
            return numbers.astype(np.int64)
        return np.array([self._position(item) for item in items], np.int64)

    def _aligned(self, mask: pd.Series) -> Array:
        """A mask in the graphs' order. One that is indexed by their names goes by those."""
        names = self._batch.names
        if mask.index.is_unique and set(names) <= set(mask.index):
            mask = mask.loc[names]
        if len(mask) != len(self):
            raise EgoEmbedError(
                f"there are {len(self)} graphs, but the mask has {len(mask)} values."
            )
        if mask.index.inferred_type == "string" and mask.index.tolist() != list(names):
            raise EgoEmbedError(
                f"the mask is indexed by {listing(mask.index, 3)}, but the graphs are called "
                f"{listing(names, 3)}. Make it from .table or, to go by position, pass a list."
            )
        return mask.to_numpy(bool, na_value=False)

    def mean(self, min_share: float = 0) -> WeightedGraph:
        """Return the mean graph over the united nodes, which are matched by name.

        A graph that lacks a pair counts as 0 for it. Attributes of nodes are kept where all graphs
        agree on them.

        Parameters
        ----------
        min_share : float, default=0
            Keep only the pairs that at least this share of the graphs join.

        Examples
        --------
        >>> import egoembed as ee
        >>> days = [ee.as_graph([("a", "b", 1), ("b", "c", 6)]), ee.as_graph([("a", "b", 3)])]
        >>> ee.GraphCollection(days).mean().to_networkx().edges(data="weight")
        EdgeDataView([('a', 'b', 2.0), ('b', 'c', 3.0)])
        >>> ee.GraphCollection(days).mean(min_share=1).n_edges
        1
        """
        return mean_graph(self._batch, number("min_share", min_share, 0, 1))

    def _headline(self) -> str:
        parts = [counted(len(self), "graph")]
        for noun, by_graph in (("nodes", self._batch.nodes), ("edges", self._batch.edges)):
            least = by_graph.sizes.min()
            most = by_graph.sizes.max()
            parts.append(f"{least:,} {noun}" if least == most else f"{least:,} to {most:,} {noun}")
        for kind, marks in (("directed", self._batch.directed), ("signed", self._batch.signed)):
            if marks.any():
                parts.append(kind if marks.all() else f"{marks.sum():,} {kind}")
        for title, data in (("node", self._batch.node_data), ("edge", self._batch.edge_data)):
            if data:
                parts.append(f"{title} data {listing(data.columns, 5)}")
        return ", ".join(parts)

    def __repr__(self) -> str:
        columns = listing([*self._columns.columns, *SIZES], 12)
        return f"<GraphCollection of {self._headline()}; columns {columns}>"

    def _repr_html_(self) -> str:
        table = self.table.to_html(max_rows=_ROWS_SHOWN, max_cols=20, border=0)
        return f"<p><b>GraphCollection</b> of {html.escape(self._headline())}</p>{table}"


class _UnknownGraph(EgoEmbedError, KeyError):
    """A name that no graph has."""

    __str__ = EgoEmbedError.__str__  # a KeyError would quote its message


class _BeyondTheEnd(EgoEmbedError, IndexError):
    """A position that no graph has."""


def collection_of(batch: Batch, columns: pd.DataFrame) -> GraphCollection:
    """Wrap graphs that have names, and a table with a row for each."""
    return GraphCollection._of(batch, columns)  # noqa: SLF001


def _as_rows(metadata: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The rows of a table without columns. Graphs that share their metadata share a row."""
    distinct = dict(zip(map(id, metadata), metadata, strict=True))
    rows = {key: TableRow(own) for key, own in distinct.items()}
    return list(map(rows.__getitem__, map(id, metadata)))
