"""Tables with a row for each graph: its label, its group, its number of nodes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._graph import columns
from .._graph.columns import LABEL_WORDS, NAME_WORDS
from .._graph.node_data import NodeData
from .._graph.records import Records
from .._support.errors import EgoEmbedError, listing, show
from .._support.limits import check_nodes
from .._support.notices import Topic, about, notice
from .folders import is_result
from .formats import xlsx
from .listing import typed
from .names import clean_name
from .options import ReadOptions
from .parsed import ParsedGraph
from .source import Source
from .tables.sheet import Sheet

Facts = dict[str, dict[str, Any]]


def open_sheet(source: Source, options: ReadOptions) -> Sheet:
    """A plain table, such as one of labels or prices: a text file, or a workbook's first sheet."""
    if xlsx.FORMAT.test(source):
        return Sheet(next(iter(xlsx.sheets(source, options.key).values())))
    return Sheet.from_text(source.text, options.delimiter)


def read_facts(path: Any, label_column: str | None = None, need_label: bool = True) -> Facts:
    """Each graph's row by its name.

    The class is filed under 'label', whatever its column is called.
    """
    with about(str(path)):
        sheet = open_sheet(Source(path), ReadOptions())
        known = (*NAME_WORDS, *LABEL_WORDS, "group")
        top = next((i for i, row in enumerate(sheet.rows[:10]) if columns.find(row, known)), None)
        if top is None and len(sheet.rows[0]) != 2 and label_column is None:
            raise EgoEmbedError("cannot tell its columns. Call them graph and label.")
        headless = top is None and label_column is None  # a stray header row then matches no graph
        header, start = (
            ["graph", "label"] if headless else sheet.rows[top or 0],
            0 if headless else (top or 0) + 1,
        )
        if sheet.rows[start:] and all(len(row) == len(header) + 1 for row in sheet.rows[start:]):
            header = ["", *header]
        body = sheet.read(start, len(header))
        cells = [body.texts(j) for j in range(len(header))]
        name = next(
            (found[0] for each in NAME_WORDS if (found := columns.find(header, [each]))),
            int(not header[0]),
        )
        keys = {j: title for j, title in enumerate(header) if j != name and title}
        keys |= {j: each for each in ("group", "nodes") for j in columns.find(header, [each])}
        wanted = LABEL_WORDS if label_column is None else [columns.word(label_column)]
        label = next((found[0] for each in wanted if (found := columns.find(header, [each]))), None)
        if (
            label is None
            and label_column is None
            and len(keys) == 1
            and not {"nodes", "group"} & {*keys.values()}
        ):
            label = next(iter(keys))
            del keys[label]
        if label is None and (need_label or label_column):
            raise EgoEmbedError(
                f"cannot find the labels among {listing(header)}. Choose with --label-column."
            )
        if not cells[name] or not all(cells[name]):
            place = body.place(cells[name].index("")) if cells[name] else "it"
            raise EgoEmbedError(
                f"{place} names no graph. Give a row for each graph, with its name and label."
            )
        facts: Facts = {}
        for i, graph in enumerate(map(clean_name, cells[name])):
            row = {
                key: clean_name(cells[j][i])
                for j, key in keys.items()
                if cells[j][i] and key != "label"
            }
            row |= (
                {"label": clean_name(cells[label][i])}
                if label is not None and cells[label][i]
                else {}
            )
            if facts.setdefault(graph, row) != row:
                raise EgoEmbedError(
                    f"{body.place(i)} lists {show(graph)} again, with other values. Remove one row."
                )
    return facts


def with_sidecars(graphs: Iterable[ParsedGraph], source: Source) -> Iterator[ParsedGraph]:
    """Add what the tables beside a long table know.

    graphs.csv gives labels, order, and nodes that have no edges. nodes.csv then gives the nodes'
    attributes.
    """
    table, nodes = source.sibling("graphs.csv"), source.sibling("nodes.csv")
    if table is None or table.name == source.name or is_result(table.text_head):
        yield from graphs
        return
    facts, found = read_facts(table.path, need_label=False), {graph.part: graph for graph in graphs}
    attributes = _read_attributes(nodes) if nodes and nodes.name != source.name else {}
    unlisted = [name for name in found if name not in facts]
    if unlisted:
        notice(
            Topic.UNLISTED_GRAPHS,
            f"{table.name} does not list {listing(unlisted)}, so they get no label or isolated "
            "nodes.",
        )
    for name, row in facts.items() if len(unlisted) < len(found) else ():
        graph = found.get(name)
        if graph is None and "nodes" not in row:
            notice(
                Topic.ABSENT_GRAPH,
                f"{table.name} lists {show(name)}, which has no edges and no node count; it is "
                "left out.",
            )
            continue
        if graph is None:
            notice(
                Topic.EDGELESS_GRAPH,
                f"{table.name} lists {show(name)}, which has no rows here; it is a graph without "
                "edges.",
            )
            nothing = np.empty(0, np.int32)
            graph = ParsedGraph(
                Records([], nothing, nothing, np.empty(0), "rows"), "long table", part=name
            )
        if "nodes" in row and isinstance(graph.content, Records):
            with about(f"graph {name!r}"):
                graph = replace(graph, content=_padded(graph.content, row["nodes"], table.name))
        if name in attributes and isinstance(graph.content, Records):
            node_data = NodeData.from_rows(
                attributes[name].get(str(node), {}) for node in graph.content.nodes
            )
            graph = replace(graph, content=replace(graph.content, node_data=node_data))
        yield replace(graph, metadata={key: value for key, value in row.items() if key != "nodes"})
    yield from (found[name] for name in unlisted)


def _read_attributes(source: Source) -> dict[str, dict[str, dict[Any, Any]]]:
    """Each node's row, by graph and node, from a table with the columns graph and node."""
    with about(str(source.path)):
        sheet = open_sheet(source, ReadOptions())
        header, attributes = sheet.rows[0], dict[str, dict[str, dict[Any, Any]]]()
        keys = (
            columns.find(header, columns.GRAPH_WORDS)[:1]
            + columns.find(header, ("node", "id", "name"))[:1]
        )
        if len(keys) < 2 or len(sheet.rows) < 2:
            notice(
                Topic.SKIPPED_FILE,
                "it lacks the columns graph and node, so the nodes get no attributes.",
            )
            return {}
        body = sheet.read(1, len(header))
        for row in zip(*map(body.texts, range(len(header))), strict=True):
            own = {
                header[j]: typed(cell, "int" if cell.isdecimal() else "float")
                for j, cell in enumerate(row)
                if cell and j not in keys
            }
            attributes.setdefault(clean_name(row[keys[0]]), {})[clean_name(row[keys[1]])] = own
    return attributes


def _padded(records: Records, claimed: str, table: str) -> Records:
    digits = claimed.removesuffix(".0")
    if not digits.isdecimal() or len(digits) > 30 or int(digits) < len(records.nodes):
        raise EgoEmbedError(
            f"{table} gives it {show(claimed)} nodes, but its edges join {len(records.nodes)}. "
            "Correct that."
        )
    check_nodes(count := int(digits))
    for first in (0, 1):
        position = {str(i + first): i for i in range(count)}
        if all(node in position for node in records.nodes):
            moved = np.array([position[str(node)] for node in records.nodes], np.int32)
            return replace(
                records,
                nodes=list(position),
                tails=moved[records.tails],
                heads=moved[records.heads],
            )
    return replace(
        records,
        nodes=[*records.nodes, *(f"(isolated {i + 1})" for i in range(count - len(records.nodes)))],
    )
