"""The tables beside a long table.

graphs.csv gives labels, order, and the number of nodes. nodes.csv then gives their attributes.
"""

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np

from .._graph import columns
from .._graph.parts import LongTable
from .._graph.tables.cells import clean_name
from .._graph.tables.table import Selection
from .._support.errors import EgoEmbedError, listing, show
from .._support.notices import Topic, about, notice
from .collector import typed
from .folders import GRAPH_SIDECAR, NODE_SIDECAR
from .labels import Rows, rows_by_name
from .options import ReadOptions
from .results import is_result
from .source import Source
from .study_table import open_sheet
from .tables.lines import whole_number


def add_sidecars(tables: list[LongTable], source: Source) -> None:
    """Add to the long tables of a file what the tables beside it know."""
    graphs = source.sibling(GRAPH_SIDECAR) if tables else None
    if graphs is None or graphs.name == source.name or is_result(graphs):
        return
    facts = rows_by_name(graphs.path)
    nodes = source.sibling(NODE_SIDECAR)
    attributes = _read_attributes(nodes) if nodes and nodes.name != source.name else {}
    present = dict.fromkeys(name for table in tables for name in table.names)
    unlisted = [name for name in present if name not in facts]
    if unlisted:
        notice(
            Topic.UNLISTED_GRAPHS,
            f"{graphs.name} does not list {listing(unlisted)}, so they get no label or isolated "
            "nodes.",
        )
    if len(unlisted) == len(present):
        return
    edgeless = _edgeless_graphs(facts, present, graphs.name)
    for table in tables:
        own = {*table.names, *(edgeless if table is tables[0] else ())}
        _renumber(table, [name for name in (*facts, *unlisted) if name in own])
        for graph, name in enumerate(table.names):
            table.facts.append(dict(facts.get(name, {})))
            if "nodes" in table.facts[graph]:
                table.node_counts[graph] = _count(
                    table.facts[graph].pop("nodes"), name, graphs.name
                )
            if name in facts and name in attributes:
                table.node_attributes[graph] = attributes[name]


def _edgeless_graphs(facts: Rows, present: Collection[str], file: str) -> list[str]:
    """The graphs that have no rows but a number of nodes."""
    absent = [name for name in facts if name not in present]
    for name in absent:
        if "nodes" in facts[name]:
            notice(
                Topic.EDGELESS_GRAPH,
                f"{file} lists {show(name)}, which has no rows here; it is a graph without edges.",
            )
        else:
            notice(
                Topic.ABSENT_GRAPH,
                f"{file} lists {show(name)}, which has no edges and no node count; it is left out.",
            )
    return [name for name in absent if "nodes" in facts[name]]


def _renumber(table: LongTable, names: list[str]) -> None:
    """Put the graphs in this order, and clear their facts."""
    number = {name: i for i, name in enumerate(names)}
    table.row_graphs = np.array([number[name] for name in table.names], np.int32)[table.row_graphs]
    table.names = names
    table.facts = []


def _count(cell: str, name: str, file: str) -> int:
    count = whole_number(cell.removesuffix(".0"))
    if count < 0:
        raise EgoEmbedError(f"graph {name!r}: {file} gives it {show(cell)} nodes. Correct that.")
    return count


def _read_attributes(source: Source) -> dict[str, dict[str, dict[Hashable, Any]]]:
    """Each node's row, by graph and node, from a table with the columns graph and node."""
    with about(str(source.path)):
        sheet = open_sheet(source, ReadOptions())
        header = sheet.rows[0]
        graph_columns = columns.find(header, columns.GRAPH_WORDS)
        node_columns = columns.find(header, ("node", "id", "name"))
        if not (graph_columns and node_columns) or len(sheet.rows) < 2:
            notice(
                Topic.SKIPPED_FILE,
                "it lacks the columns graph and node, so the nodes get no attributes.",
            )
            return {}
        body = sheet.read(Selection(1, len(header), range(len(header))))
    keys = (graph_columns[0], node_columns[0])
    attributes: dict[str, dict[str, dict[Hashable, Any]]] = {}
    for row in zip(*map(body.texts, range(len(header))), strict=True):
        graph, node = (clean_name(row[j]) for j in keys)
        attributes.setdefault(graph, {})[node] = {
            header[j]: typed(cell, "int" if cell.isdecimal() else "float")
            for j, cell in enumerate(row)
            if cell and j not in keys
        }
    return attributes
