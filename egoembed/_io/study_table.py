"""Tables with a row for each graph or node: of labels, covariates or attributes.

Beside a file of edges, graphs.csv gives the labels, order and sizes of a long table's graphs, and
nodes.csv gives the nodes' attributes and a single graph's isolated nodes.
"""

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
from .._support.checks import Array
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
    """The table of this name beside a file, unless it is that file or a result of ours."""
    found = source.sibling(name) if name else None
    return None if found is None or found.name == source.name or is_result(found) else found


def _other_columns(table: Table, *used: int | None) -> Attributes:
    """The titled columns of a table, other than the `used` ones, as attributes."""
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
        for key in (*table.called(_NODE_WORDS), table.positions[0]):
            _, names = table.names(key)
            if len(names) == len(table.frame) and set(records.nodes) <= set(names):
                break
        else:
            raise EgoEmbedError("no column names each node of the edges once.")
    except EgoEmbedError as error:
        notice("skipped file", f"skipped {file.name}: {error}")
        return
    records.nodes = list(dict.fromkeys([*records.nodes, *names]))
    records.node_data = _other_columns(table, key).take(pd.Index(names).get_indexer(records.nodes))


def add_sidecars(tables: list[LongTable], source: Source) -> None:
    """Give the graphs of long tables the order, rows and sizes in the graphs.csv beside them.

    A graph that is listed with a number of nodes, but has no edges, joins the first table.
    """
    graphs = _sibling(source, GRAPH_SIDECAR) if tables else None
    if graphs is None:
        return
    with about(graphs.name):
        rows = _graph_rows(titled_table(graphs))
    nodes = _sibling(source, NODE_SIDECAR)
    with about(NODE_SIDECAR):
        attributes = _node_rows(titled_table(nodes)) if nodes else {}
    present = dict.fromkeys(name for table in tables for name in table.names)
    unlisted = [name for name in present if name not in rows]
    if unlisted:
        notice(
            "unlisted graphs",
            f"{graphs.name} does not list {listing(unlisted)}, so they get no label or isolated "
            "nodes.",
        )
    if len(unlisted) == len(present):
        return
    for name in (name for name in rows if name not in present):
        outcome = "a graph without edges" if "nodes" in rows[name] else "left out"
        text = f"{graphs.name} lists {show(name)}, which has no rows here; it is {outcome}."
        notice("absent graph", text)
        if "nodes" in rows[name]:
            tables[0].names.append(name)
    for table in tables:
        own = set(table.names)
        names = [name for name in (*rows, *unlisted) if name in own]
        table.row_graphs = pd.Index(names).get_indexer(table.names)[table.row_graphs]
        table.names = names
        table.metadata = [dict(rows.get(name, {})) for name in names]
        table.node_attributes = attributes
        counts = pd.Series([row.pop("nodes", None) for row in table.metadata], name="nodes")
        if counts.notna().any():
            with about(graphs.name):
                table.node_counts = checked_counts(counts, names)


def checked_counts(cells: pd.Series, names: list[str]) -> Array:
    """A column of the graphs' numbers of nodes or edges, with `NO_COUNT` in its empty cells."""
    numbers = pd.to_numeric(cells.astype(object), errors="coerce").to_numpy(float, na_value=np.nan)
    is_count = (numbers >= 0) & (numbers == np.floor(numbers)) & (numbers < 2**53)
    is_count &= ~cells.astype(str).isin(["True", "False"]).to_numpy()
    is_bad = ~is_count & cells.notna().to_numpy()
    if is_bad.any():
        row = is_bad.argmax()
        raise EgoEmbedError(
            f"the table's column {show(cells.name)} must count them, but graph {names[row]!r} has "
            f"{show(cells.iloc[row])}. Correct that, or rename the column."
        )
    return np.where(is_count, numbers, NO_COUNT).astype(np.int64)


def _graph_rows(table: Table) -> Rows:
    """Each graph's typed values by its exact name, with its class under the key "label"."""
    key = table.first_called(columns.NAME_WORDS) or next(iter(table.titles))
    names = table.texts(key, "graph name")
    titles = table.titles | {j: word for word in _RESERVED for j in table.called([word])}
    data = {title: table.attribute(j) for j, title in titles.items() if j != key}
    if label := columns.label_title(list(data)):
        data["label"] = data[label]
    rows: Rows = {}
    for name, row in zip(names, Attributes(data).to_rows() or [{}] * len(names), strict=True):
        if rows.setdefault(name, row) != row:
            raise EgoEmbedError(
                f"it lists {show(name)} twice, with different values. Remove one row."
            )
    return rows


def _node_rows(table: Table) -> Rows:
    """Each node's values, by the names of its graph and itself."""
    graph = table.first_called(columns.GRAPH_WORDS)
    node = table.first_called(_NODE_WORDS)
    if graph is None or node is None:
        text = "it lacks the columns graph and node, so the nodes get no attributes."
        notice("skipped file", text)
        return {}
    keys = zip(table.texts(graph, "graph name"), table.texts(node, "node"), strict=True)
    return dict(zip(keys, _other_columns(table, graph, node).to_rows(), strict=False))
