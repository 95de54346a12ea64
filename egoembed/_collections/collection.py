"""Graphs with their table."""

from __future__ import annotations

import html
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from numbers import Integral
from typing import Any, overload

import numpy as np
import pandas as pd
from scipy import sparse

from .._graph.batch import Batch, cuts
from .._graph.build import build, conformed
from .._graph.convert import kind_of, node_names
from .._graph.core import NodePlaces, WeightedGraph, check_bare_sizes, check_distinct, united_nodes
from .._graph.data import Attributes, categories
from .._graph.policy import EVERY_USE, OPTIONS, Policy
from .._graph.records import Records
from .._graph.typing import Graphs, PerGraph, Table
from .._io.files import find_files
from .._io.options import READING_ARGUMENTS, Column, ReadOptions
from .._support.checks import Array, number
from .._support.errors import (
    EgoEmbedError,
    WrongTypeError,
    counted,
    listing,
    report_ignored,
    show,
    warns_once,
)
from .._support.files import PathLike
from .._support.pickles import check_version, public
from .._support.segments import Which
from .labels import match
from .many import MATCHED_BY, batch_of_table, is_path
from .stream import RunOptions, whole_batch
from .table import brought_columns, names_as_text, study_tables, with_rows

_PICKLE_VERSION = 2  # Version 1 lacks the loops.
_OPTIONS = (*READING_ARGUMENTS, "labels", "label_column", "n_jobs", "progress")
_ROWS_SHOWN = 10


@public(versioned=False)
class GraphCollection:
    """Many graphs, packed for speed, with a table that has a row for each.

    It stands wherever many graphs are taken, scikit-learn's ``X`` included, and labels, groups and
    covariates can be the names of its columns. Direction, loops and the weight's name are settled
    once for all its graphs.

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
        them. A given column replaces one of the same name. Rows go in order if the graphs or the
        table have no names.
    name_column : str, optional
        The table's column of graph names. By default, that is its index or the one column that
        names every graph. An id may be a part of a name, as 7 is of "sub-007_rest".
    nodes : iterable, optional
        Names for the rows of matrices that have none.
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
        nodes: Iterable[Hashable] | None = None,
        **options: Any,
    ) -> None:
        if unknown := options.keys() - _OPTIONS:
            raise WrongTypeError(
                f"there is no option {listing(unknown)}. Choose among {listing(_OPTIONS, 30)}."
            )
        source = _listed_if_paths(graphs)
        are_files = is_path(source) or (isinstance(source, list) and is_path(source[0]))
        paths = source if are_files else None
        labelling = {name: options.pop(name, None) for name in ("labels", "label_column")}
        tables = study_tables(paths, table, name_column, options.get("encoding"), **labelling)
        run = RunOptions(Policy(), options.pop("n_jobs", None), options.pop("progress", False))
        if are_files:
            files = find_files(paths, ReadOptions.of(**options), [each.path for each in tables])
            batch = whole_batch(files, run, EVERY_USE)
        else:
            batch = _converted(source, run, options)
        if nodes is not None:
            batch = _with_node_names(batch, node_names(nodes))
        is_copy = isinstance(graphs, GraphCollection)
        columns = graphs._columns if is_copy else brought_columns(batch)  # type: ignore[union-attr]  # noqa: SLF001
        for study in tables:
            batch, columns = study.joined(batch, columns)
        if all(name is None for name in batch.called):
            batch = batch.with_traits(lambda kind: kind._replace(unnamed=True))
        self._batch = replace(batch, names=names_as_text(batch.called), places=None)
        self._columns = columns

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _PICKLE_VERSION,
            "graphs": self._batch.to_plain(),
            "table": self._columns,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state["version"], _PICKLE_VERSION)
        self._batch = Batch.from_plain(state["graphs"])
        self._columns = state["table"]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each graph, in their order."""
        table = self._columns.drop(columns=MATCHED_BY, errors="ignore")
        table = table.set_axis(pd.Index(self._batch.names, name="graph"))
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
        return with_rows(self._batch, self._columns)

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return dict(zip(self._batch.names, range(len(self)), strict=True))

    def _graph(self, position: int) -> WeightedGraph:
        """One graph, with its row and its sizes in its metadata."""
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
        return collection_of(
            self._batch.take(chosen), self._columns.iloc[chosen].reset_index(drop=True)
        )

    def _position(self, key: Any) -> int:
        """The position, from 0, that a name or a position from either end stands for."""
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
        items = key.tolist() if isinstance(key, np.ndarray) else list(key)
        if len(items) and all(issubclass(kind, bool | np.bool_) for kind in set(map(type, items))):
            return np.flatnonzero(self._aligned(items))
        return np.array([self._position(item) for item in items], np.int64)

    def _aligned(self, mask: Any) -> Array:
        """A mask in the graphs' order. One that is indexed by their names goes by those."""
        matched = match(mask, self._batch.names, "values of the mask") if len(self) else []
        return pd.Series(matched, dtype="boolean").to_numpy(bool, na_value=False)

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
        if not len(self):
            raise EgoEmbedError("a collection without graphs has no mean. Check how it was chosen.")
        return mean_graph(self._batch, number("min_share", min_share, 0, 1))

    def _headline(self) -> str:
        """The number, sizes and kinds of the graphs, in words."""
        if not len(self):
            return "0 graphs"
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
        columns = listing(self.table.columns, 12)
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
    collection = GraphCollection.__new__(GraphCollection)
    vars(collection).update(_batch=batch, _columns=columns)
    return collection


def _listed_if_paths(graphs: Any) -> Any:
    """Several paths as a list. Anything else stays what it is, and a generator loses nothing."""
    if isinstance(graphs, Iterator):
        first = list(islice(graphs, 1))
        graphs = chain(first, graphs)
        if not (first and is_path(first[0])):
            return graphs
    elif not isinstance(graphs, list | tuple | set):
        return graphs
    listed = list(graphs)
    return listed if listed and all(map(is_path, listed)) else tuple(listed)


def _converted(graphs: Any, run: RunOptions, options: dict[str, Any]) -> Batch:
    """Graphs that are in memory, as one batch."""
    policy = Policy(**{name: options.pop(name) for name in OPTIONS if name in options})
    if isinstance(graphs, GraphCollection):
        graphs = graphs._batch  # noqa: SLF001
    if kind_of(graphs) == "table":
        roles = {
            role: options.pop(role) for role in ("graph", "source", "target") if role in options
        }
        graphs = batch_of_table(graphs, policy, **roles)
        policy = Policy()
    elif isinstance(graphs, Batch) and policy.bipartite:
        graphs = list(graphs)
    report_ignored(options, "graphs that are in memory")
    return whole_batch(graphs, replace(run, policy=policy), EVERY_USE)


def _with_node_names(batch: Batch, names: list[Hashable]) -> Batch:
    """Name the nodes of matrices, which are known by their rows."""
    for position, rows in enumerate(batch.labels):
        if list(rows) != list(range(len(names))):
            with batch.about(position):
                raise EgoEmbedError(
                    f"nodes= names the {len(names)} rows of bare matrices, but this graph "
                    f"has the {len(rows)} nodes {listing(rows, 3)}. Give one name for each row."
                )
    named = replace(batch, labels=[tuple(names)] * len(batch))
    return named.with_traits(lambda kind: kind._replace(bare=False))


def read_graphs(
    path: PathLike | Iterable[PathLike],
    *,
    labels: PathLike | PerGraph | None = None,
    label_column: str | None = None,
    graph: Column = None,
    n_jobs: int | None = None,
    progress: bool = False,
    **options: Any,
) -> list[WeightedGraph]:
    """Read every graph behind files, folders and globs.

    A file may hold many: a long table with a graph column, a stack of matrices, a workbook or a TU
    dataset. Files of a folder come in natural order, and those that are no graphs are skipped.

    Parameters
    ----------
    path : str, path, or an iterable of them
        Files, folders or globs.
    labels : path or mapping, optional
        A table with the columns graph and label (and perhaps group), or a mapping from names to
        labels. Otherwise labels come from subfolder names, from graphs.csv beside a long table, or
        from a TU dataset.
    label_column : str, optional
        The column of that table which holds the labels.
    graph : str or int, optional
        The column that names each row's graph, if it is not called graph or network; "none" reads a
        table with such a column as one graph.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.
    **options
        The other arguments of `read_graph`.

    Returns
    -------
    list of WeightedGraph
        The graphs of the same `GraphCollection`. Each has a distinct name, and its row of the table
        in ``metadata``.

    Examples
    --------
    >>> import pathlib, tempfile, egoembed as ee
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name in ("day10.txt", "day2.txt"):
    ...         _ = pathlib.Path(folder, name).write_text("a b 1\\nb c 2\\n")
    ...     graphs = ee.read_graphs(folder, labels={"day2": "calm", "day10": "storm"})
    >>> [(graph.name, graph.metadata["label"]) for graph in graphs]
    [('day2', 'calm'), ('day10', 'storm')]
    """
    paths = path if is_path(path) else list(path)  # type: ignore[arg-type]
    if not is_path(paths) and not (paths and all(map(is_path, paths))):  # type: ignore[arg-type]
        raise WrongTypeError("read_graphs takes paths. For graphs in memory, call GraphCollection.")
    chosen = {"labels": labels, "label_column": label_column, "graph": graph, **options}
    return list(GraphCollection(paths, n_jobs=n_jobs, progress=progress, **chosen))


def mean_graph(batch: Batch, min_share: float) -> WeightedGraph:
    """The mean weights over the united nodes, on the pairs that `min_share` of the graphs join."""
    places, nodes = _united_nodes(batch)
    node_data = _agreed_attributes(batch, places)
    is_bare = all(traits.bare for traits in batch.traits)
    if is_bare and "side" in batch.node_data.columns and "side" not in node_data.columns:
        raise EgoEmbedError(
            "two-mode matrices without labels differ in shape, so their nodes cannot be matched. "
            "Label the rows and columns (a DataFrame)."
        )
    if "side" in node_data.columns:  # a two-mode graph has its rows first
        order = np.argsort(node_data.columns["side"].values == 1, kind="stable")
        places = np.argsort(order)[places]
        nodes = nodes[order]
        node_data = node_data.take(order)
    shape = len(nodes), len(nodes)
    sums = sparse.csr_array(shape, dtype=complex)  # The imaginary part counts the graphs.
    for run in cuts(batch.entries.sizes + batch.nodes.sizes):
        csr = batch.take(run).with_diagonal().csr
        own = places[batch.nodes.take(run).places]
        sums += sparse.csr_array(
            (csr.data / len(batch) + 1j, (own[csr.rows()], own[csr.indices])), shape
        )
    means = sums.real
    means.data[sums.data.imag < min_share * len(batch) - 1e-9] = 0
    directed = bool(batch.directed.any())
    entries = (means if directed else sparse.triu(means)).tocoo()
    records = Records(
        range(len(nodes)) if is_bare else nodes.tolist(),
        entries.row,
        entries.col,
        entries.data,
        "directed" if directed else "undirected",
        node_data=node_data,
        bare=is_bare,
    )
    return conformed(
        Batch.of([build(records, Policy(), "mean")]), Policy(keeps_constant_loops=True)
    ).graph(0)


def _united_nodes(batch: Batch) -> tuple[Array, Array]:
    """The place of each node among the distinct labels, and those labels."""
    check_bare_sizes(
        {
            len(nodes)
            for nodes, traits in zip(batch.labels, batch.traits, strict=True)
            if traits.bare
        },
        "compare them without matching nodes",
    )
    for position, own in enumerate(batch.labels):
        with batch.about(position):
            check_distinct(own, "the mean matches nodes by their labels")
    united = united_nodes(map(tuple, batch.labels))
    places = map(NodePlaces(united).__getitem__, chain.from_iterable(batch.labels))
    return np.fromiter(places, np.int64), np.fromiter(united, object)


def _agreed_attributes(batch: Batch, places: Array) -> Attributes:
    """The attributes for which every node has one value in all graphs."""
    _, firsts = np.unique(places, return_index=True)
    agreed = []
    for key in batch.node_data.columns:
        codes = categories(batch.node_data, [key], batch.nodes.total).codes
        if (codes == codes[firsts][places]).all():
            agreed.append(key)
    return batch.node_data.only(tuple(agreed)).take(firsts)
