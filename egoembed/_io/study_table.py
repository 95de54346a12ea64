"""Tables with a row for each graph or node: of labels, covariates or attributes.

Beside a file of edges, graphs.csv gives the labels, order and sizes of a long table's graphs, and
nodes.csv gives the nodes' attributes and a single graph's isolated nodes.
"""

from collections.abc import Collection, Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._graph import columns
from .._graph.data import Attributes
from .._graph.long_table import NO_COUNT, LongTable
from .._graph.records import Records
from .._graph.tables.cells import is_word, read_number
from .._graph.tables.table import NoEdgesError, NotAGraphError, Table
from .._support.errors import EgoEmbedError, about, listing, notice, show
from .._support.files import PathLike
from .folders import GRAPH_SIDECAR, NODE_SIDECAR, is_result, node_table_name
from .formats.tables import plain_table
from .options import ReadOptions
from .source import Source

INDEX = "(index)"  # the title of the row names, where they have none
_NO_TABLE = (
    "it holds no rows of two or more columns, so nothing tells which graph or node each is about. "
    "Give a table with the graphs' names, such as one with the columns graph and label."
)
_TITLE_WORDS = {*columns.NAME_WORDS, *columns.LABEL_WORDS, "group", "node", "block"}


def read_study_table(
    path: PathLike, *, encoding: str | None = None, titled: bool = False
) -> pd.DataFrame:
    """A plain table of labels or covariates, from text, a workbook or Parquet, with typed columns.

    Ids such as 007 stay text. Unless the table is known to be `titled`, two columns may lack a
    header, and are then called graph and label.
    """
    with about(str(path)):
        table = titled_table(Source(Path(path).expanduser(), encoding), titled)
    return pd.DataFrame(
        {title: table.attribute(j).to_list(None) for j, title in table.titles.items()}
    )


def titled_table(source: Source, titled: bool = False) -> Table:
    """A table of two or more columns, each of which has a title of its own."""
    try:
        table = plain_table(source, ReadOptions(header=titled))
        if not titled and (len(table.positions) != 2 or _begins_with_header(table)):
            table = plain_table(source, ReadOptions(header=True))
    except (NoEdgesError, NotAGraphError):  # whose advice is for the files of graphs
        raise EgoEmbedError(_NO_TABLE) from None
    if len(table.positions) < 2:
        raise EgoEmbedError(_NO_TABLE)
    titles = [table.titles.get(j) for j in table.positions] if table.titles else ["graph", "label"]
    if titles[-1] is None and all(table.sample[table.positions[-1]]):
        titles = [None, *titles[:-1]]  # R leaves the row names' column out of the header
    if _are_measurements(titles):
        raise EgoEmbedError(
            f"its first row holds numbers ({listing(titles, 3)}), not the columns' titles. Add a "
            "row of titles."
        )
    titles[0] = titles[0] or INDEX
    for title in filter(None, titles):
        if titles.count(title) > 1:
            raise EgoEmbedError(f"two columns are called {show(title)}. Rename one.")
    named = zip(table.positions, titles, strict=False)
    return replace(table, titles={j: title for j, title in named if title is not None})


def _are_measurements(titles: list[Any]) -> bool:
    """Whether titles are fractions in no order, unlike ids or the wavelengths of a spectrum."""
    numbers = pd.Series([read_number(str(title), ".") for title in titles], dtype=float)
    is_ordered = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
    return bool(numbers.notna().all() and (numbers % 1).any() and not is_ordered)


def _begins_with_header(table: Table) -> bool:
    """Whether the first row of names and labels has titles, or a label unlike all others."""
    (name, *_), (label, *labels) = table.sample.values()
    if columns.word(name) in _TITLE_WORDS or not name:
        return True
    is_unlike = label not in labels and (
        2 * len(set(labels)) <= len(labels) or not any(map(is_word, labels))
    )
    return is_word(label) and (
        is_unlike or (columns.word(label) in _TITLE_WORDS - {"y"} and label not in labels)
    )


_NODE_WORDS = ("node", "nodeid", "id", "name")
_RESERVED = ("group", "nodes")  # columns with a meaning of their own, in any letter case
Rows = dict[Any, dict[Any, Any]]


def _sibling(source: Source, name: str | None) -> Source | None:
    found = source.sibling(name) if name else None
    return None if found is None or found.name == source.name or is_result(found) else found


def _column_called(table: Table, words: tuple[str, ...]) -> int | None:
    return next((j for word in words for j in table.called([word])), None)


def _row_names(table: Table, column: int, noun: str) -> list[str]:
    (codes,), names = table.filled_names({column: noun})
    return [names[code] for code in codes.tolist()]


def _other_columns(table: Table, *used: int | None) -> Attributes:
    return Attributes(
        {title: table.attribute(j) for j, title in table.titles.items() if j not in used}
    )


def add_node_table(records: Records, source: Source) -> None:
    """Give one graph the attributes and the isolated nodes in the table of nodes beside it."""
    file = _sibling(source, node_table_name(source.name))
    if file is None:
        return
    try:
        table = plain_table(file, ReadOptions(header=True))
        keys = [*table.called(_NODE_WORDS), table.positions[0]]
        key, names = _key_of_nodes(table, keys, set(records.nodes))
    except EgoEmbedError as error:
        notice("skipped file", f"skipped {file.name}: {error}")
        return
    row_of = {name: row for row, name in enumerate(names)}
    records.nodes = list(dict.fromkeys([*records.nodes, *names]))
    records.node_data = _other_columns(table, key).take(
        [row_of[str(node)] for node in records.nodes]
    )


def _key_of_nodes(table: Table, keys: list[int], nodes: set[Hashable]) -> tuple[int, list[str]]:
    """The first of these columns that names each node once, and its names."""
    for key in keys:
        (codes,), names = table.names(key)
        if len(names) == len(codes) and nodes <= set(names):
            return key, names
    raise EgoEmbedError("no column names each node of the edges once.")


def add_sidecars(tables: list[LongTable], source: Source) -> None:
    """Add to the long tables of a file what the tables beside it know."""
    graphs = _sibling(source, GRAPH_SIDECAR) if tables else None
    if graphs is None:
        return
    with about(graphs.name):
        metadata = _graph_rows(titled_table(graphs))
    nodes = _sibling(source, NODE_SIDECAR)
    with about(NODE_SIDECAR):
        attributes = _node_rows(titled_table(nodes)) if nodes else {}
    present = dict.fromkeys(name for table in tables for name in table.names)
    unlisted = [name for name in present if name not in metadata]
    if unlisted:
        notice(
            "unlisted graphs",
            f"{graphs.name} does not list {listing(unlisted)}, so they get no label or isolated "
            "nodes.",
        )
    if len(unlisted) == len(present):
        return
    edgeless = _edgeless_graphs(metadata, present, graphs.name)
    for table in tables:
        own = {*table.names, *(edgeless if table is tables[0] else ())}
        _reorder(table, [name for name in (*metadata, *unlisted) if name in own])
        table.metadata = [dict(metadata.get(name, {})) for name in table.names]
        table.node_attributes = attributes
        counts = [row.pop("nodes", None) for row in table.metadata]
        if any(count is not None for count in counts):
            table.node_counts = np.array(
                [
                    NO_COUNT if c is None else _count(c, n, graphs.name)
                    for c, n in zip(counts, table.names, strict=True)
                ]
            )


def _graph_rows(table: Table) -> Rows:
    """Each graph's typed values by its exact name, with its class under the key "label"."""
    key = _column_called(table, columns.NAME_WORDS) or next(iter(table.titles))
    names = _row_names(table, key, "graph name")
    reserved = {j: word for word in _RESERVED for j in table.called([word])}
    others = [j for j in table.titles if j != key]
    label = _column_called(table, columns.LABEL_WORDS)
    if label is None and len(others) == 1 and not reserved:
        label = others[0]
    data = {reserved.get(j, table.titles[j]): table.attribute(j) for j in others}
    if label is not None:
        data["label"] = table.attribute(label)
    rows: Rows = {}
    for name, row in zip(names, Attributes(data).to_rows() or [{}] * len(names), strict=True):
        if rows.setdefault(name, row) != row:
            raise EgoEmbedError(
                f"it lists {show(name)} twice, with different values. Remove one row."
            )
    return rows


def _node_rows(table: Table) -> Rows:
    """Each node's values, by graph and node."""
    graph = _column_called(table, columns.GRAPH_WORDS)
    node = _column_called(table, _NODE_WORDS)
    if graph is None or node is None:
        notice(
            "skipped file",
            "it lacks the columns graph and node, so the nodes get no attributes.",
        )
        return {}
    rows: Rows = {}
    keys = zip(_row_names(table, graph, "graph name"), _row_names(table, node, "node"), strict=True)
    for (name, node_name), row in zip(
        keys, _other_columns(table, graph, node).to_rows(), strict=False
    ):
        rows[name, node_name] = row
    return rows


def _edgeless_graphs(metadata: Rows, present: Collection[str], file: str) -> list[str]:
    """The graphs that have no rows but a number of nodes."""
    absent = [name for name in metadata if name not in present]
    for name in absent:
        outcome = "a graph without edges" if "nodes" in metadata[name] else "left out"
        notice(
            "absent graph",
            f"{file} lists {show(name)}, which has no rows here; it is {outcome}.",
        )
    return [name for name in absent if "nodes" in metadata[name]]


def _reorder(table: LongTable, names: list[str]) -> None:
    number = {name: i for i, name in enumerate(names)}
    table.row_graphs = np.array([number[name] for name in table.names], np.int32)[table.row_graphs]
    table.names = names


def _count(value: Any, name: str, file: str) -> int:
    if not str(value).removesuffix(".0").isdecimal():
        raise EgoEmbedError(f"graph {name!r}: {file} gives it {show(value)} nodes. Correct that.")
    return int(float(value))
