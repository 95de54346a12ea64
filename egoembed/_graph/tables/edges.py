"""Carrying out an `EdgePlan`, and checking its guesses against every row."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ..._support.checks import Array
from ..._support.errors import EgoEmbedError
from ..._support.notices import Topic, notice
from ..data import Attributes, Keys, wanted
from ..records import Records, name_edge
from .cells import report_lookalikes
from .edge_plan import EdgePlan
from .options import NoEdgesError, TableOptions
from .table import Body, Selection, Table, cell_at

_TWO_MODES = "a matrix of two kinds of node, give bipartite=True (--bipartite)"


def read_edges(
    table: Table, plan: EdgePlan, options: TableOptions, ragged: bool = False
) -> tuple[Records, Body]:
    """Read every row, naming the first bad one.

    The `Body` has a row for each record, and also holds the graph's column and the extra ones.
    """
    texts = [j for j in (plan.source, plan.target, plan.graph, *plan.extra) if j is not None]
    numbers = [] if plan.weight is None else [plan.weight]
    attributes = _attribute_columns(table, plan, [*texts, *numbers], options.policy.edge_data)
    texts.extend(attributes.values())
    selection = Selection(
        plan.start, plan.width, texts, numbers, options.decimal, gaps=False, ragged=ragged
    )
    body = table.read(selection)
    ends, nodes = body.names(plan.source, plan.target)
    repeated_headers = _repeated_headers(table, plan, body, ends, nodes)
    if repeated_headers.size:
        kept = np.delete(np.arange(ends.shape[1]), repeated_headers)
        if not kept.size:
            raise NoEdgesError("it has a header but no edges. Add edges, or leave the file out.")
        body = body.take(kept)
        ends, nodes = body.names(plan.source, plan.target)
    _check_names(table, body, ends, nodes, ["source node", "target node"])
    tails, heads = ends

    def describe(row: int) -> str:
        return f"{body.place(row)}: {name_edge(nodes[tails[row]], nodes[heads[row]])}"

    weights = np.ones(len(tails)) if plan.weight is None else body.weights(plan.weight, describe)
    records = Records(nodes, tails, heads, weights, "rows", body.place)
    if plan.weight is not None:
        records.weight_name = plan.header[plan.weight] if plan.header else plan.weight + 1
    if plan.guessed and not options.policy.bipartite:
        _check_guessed_ends(records, plan, options)
    columns = {name: body.attribute(j) for name, j in attributes.items()}
    records.edge_data = Attributes(columns)
    return records, body


def _attribute_columns(
    table: Table, plan: EdgePlan, used: list[int], keys: Keys
) -> dict[Hashable, int]:
    """The positions of the wanted attributes: the columns that have a name but no role."""
    if not (keys and plan.header):
        return {}
    positions: dict[Hashable, int] = {}
    for j, name in enumerate(table.attribute_names(plan.header)):
        if j not in used and name != "":
            positions.setdefault(name, j)
    return {name: positions[name] for name in wanted(positions, keys)}


def read_names(table: Table, body: Body, column: int, noun: str) -> tuple[Array, list[Any]]:
    """Each row's code in a column that must be filled, and the distinct names."""
    codes, names = body.names(column)
    _check_names(table, body, codes, names, [noun])
    return codes[0], names


def _check_names(
    table: Table, body: Body, codes: Array, names: list[Any], nouns: list[str]
) -> None:
    if codes.min(initial=0) < 0:
        row, column = np.argwhere(codes.T < 0)[0]
        lacks_end = table.in_memory and len(nouns) == 2
        fault = "lacks a node" if lacks_end else f"has no {nouns[column]}"
        raise EgoEmbedError(f"{body.place(row)} {fault}. Fill it in or remove the row.")
    if not table.in_memory:
        report_lookalikes(names)


def _repeated_headers(
    table: Table, plan: EdgePlan, body: Body, ends: Array, nodes: list[Any]
) -> Array:
    """The rows that repeat the header, as they do where files were joined."""
    no_rows = np.empty(0, int)
    if table.titles is not None or not (plan.header and plan.start):
        return no_rows
    header = table.rows[plan.start - 1]
    titles = [cell_at(header, end).strip("'") for end in (plan.source, plan.target)]
    if not all(title in nodes for title in titles if title):
        return no_rows
    source, target = (nodes.index(title) if title else -1 for title in titles)
    rows = np.flatnonzero((ends[0] == source) & (ends[1] == target))
    if plan.weight is None:
        return rows
    weights = body.take(rows).texts(plan.weight)
    return rows[np.array(weights, object) == cell_at(header, plan.weight)]


def _check_guessed_ends(records: Records, plan: EdgePlan, options: TableOptions) -> None:
    """Where only the cells suggested a list of edges, they must behave like one throughout."""
    n_rows = len(records.tails)
    n_loops = np.count_nonzero(records.tails == records.heads)
    if 2 * n_loops > n_rows > 2:
        raise EgoEmbedError(
            f"{n_loops:,} of its {n_rows:,} rows would be self-loops, so {plan.title(plan.source)} "
            f"and {plan.title(plan.target)} may not be the ends. Name them with --source and "
            f"--target or, if it is {_TWO_MODES}."
        )
    if plan.header or options.format:
        return
    nodes_are_numbers = "".join(map(str, records.nodes[:99])).replace(".", "").isdecimal()
    if not nodes_are_numbers:
        return
    if n_loops or not records.weights.all():
        notice(
            Topic.DOUBTFUL_EDGES,
            "its numbers were read as edges, with self-loops or zero weights. If it is "
            f"{_TWO_MODES}.",
        )
    if options.header is None and n_rows > 3 and _first_row_counts(records):
        notice(
            Topic.DOUBTFUL_HEADER,
            "the first row was read as an edge. If it counts the nodes and edges, give --header.",
        )


def _first_row_counts(records: Records) -> bool:
    """Whether the first row could be the numbers of nodes and edges in the others."""
    first = str(records.nodes[records.tails[0]])
    second = str(records.nodes[records.heads[0]])
    counts_edges = second == str(len(records.tails) - 1)
    return counts_edges and first.isdecimal() and int(first) >= len(records.nodes) - 2
