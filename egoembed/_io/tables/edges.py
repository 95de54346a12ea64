"""Carrying out the plan of an edge list, and checking its claims against every row."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._graph.merge import looks_directed
from ..._graph.parts import part_of, side_by_side
from ..._graph.records import Records, name_edge
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError
from ..._support.notices import Topic, notice
from ..names import number_names, report_lookalikes
from ..numerals import parse_numbers, shown_decimal
from ..options import NoEdgesError, ReadOptions
from ..parsed import ParsedGraph
from .dialect import cell_at
from .edge_plan import EdgePlan
from .sheet import Body, Sheet, is_filled, is_parsed

Parts = tuple[Array, list[str]]  # each row's number of its graph, and the graphs' names


def plain_decimal(sheet: Sheet, sample: list[str], options: ReadOptions) -> str | None:
    """The mark with which the parser may read numbers by itself, or None if they must be judged as
    text.

    Among semicolons, 1.234 may well mean 1234, so there a point must show that it is a decimal
    mark.
    """
    mark = options.decimal or shown_decimal(sample)
    if mark is None and (sheet.delimiter != ";" or b"." not in (sheet.data or b".")):
        return "."
    return None if mark == sheet.delimiter else mark


def read_edges(
    sheet: Sheet, plan: EdgePlan, options: ReadOptions, ragged: bool = False
) -> tuple[Records, Parts | None]:
    """Read every row, naming the first bad one."""
    body = _body(sheet, plan, options, ragged)
    if sheet.delimiter == " " and not ragged and not is_filled(body.columns[-1]).all():
        for row in sheet.all_rows(plan.start):  # blanks cannot show which cell is missing
            if len(row.cells) < plan.width:
                raise sheet.too_wide(row, plan.width)
    (tails, heads), nodes = _numbered(
        body, {plan.source: "source node", plan.target: "target node"}
    )
    weights = np.ones(len(tails)) if plan.weight is None else body.columns[plan.weight]
    if plan.weight is not None and not is_parsed(weights):

        def describe(row: int) -> str:
            return f"{body.place(row)}: {name_edge(nodes[tails[row]], nodes[heads[row]])}"

        weights = parse_numbers(
            body.texts(plan.weight), options.decimal, describe, sheet.delimiter == ";"
        )
    records = Records(nodes, tails, heads, weights, "rows", body.place)
    if plan.guessed and not options.policy.bipartite:
        _check_behaviour(records, plan, options)
    if plan.graph is None:
        return records, None
    codes, names = _numbered(body, {plan.graph: "graph name"})
    return records, (codes[0], names)


def _body(sheet: Sheet, plan: EdgePlan, options: ReadOptions, ragged: bool) -> Body:
    """The columns, without any row that repeats the header."""
    texts, decimal = (
        [j for j in (plan.source, plan.target, plan.graph, plan.weight) if j is not None],
        None,
    )
    if plan.weight is not None and sheet.data is not None:
        decimal = plain_decimal(
            sheet, [cell_at(row, plan.weight) for row in sheet.rows[plan.start :]], options
        )
    body = sheet.read(
        plan.start,
        plan.width,
        texts[:-1] if decimal else texts,
        texts[-1:] if decimal else (),
        decimal or ".",
        ragged,
    )
    if (
        decimal
        and is_parsed(body.columns[texts[-1]])
        and not np.isfinite(body.columns[texts[-1]]).all()
    ):
        # The text tells what is wrong.
        body = sheet.read(plan.start, plan.width, texts, ragged=ragged)
    header = sheet.rows[plan.start - 1] if plan.header and plan.start else []
    repeats = np.full(len(body.columns[0]), len(header) > max(plan.source, plan.target))
    for end in (plan.source, plan.target):
        column = body.columns[end]
        if repeats.any() and isinstance(column, list):
            repeats &= header[end] in column and np.array(column, object) == header[end]
        elif repeats.any():
            repeats &= column == (header[end].encode() if column.dtype.kind == "S" else header[end])
    if repeats.any() and plan.weight is not None:
        repeats &= not is_parsed(body.columns[plan.weight]) and (
            np.array(body.texts(plan.weight), object) == cell_at(header, plan.weight)
        )
    if not repeats.any():
        return body
    if not (rows := np.flatnonzero(~repeats)).size:
        raise NoEdgesError("it has a header but no edges. Add edges, or leave the file out.")
    kept = [
        [column[i] for i in rows] if isinstance(column, list) else column[rows]
        for column in body.columns
    ]
    return Body(kept, lambda row: body.place(rows[row]))


def _numbered(body: Body, roles: dict[int, str]) -> tuple[Array, list[str]]:
    codes, names = number_names(*(body.columns[column] for column in roles))
    if "" in names:
        row, role = np.argwhere(names.index("") == codes.T)[0]
        raise EgoEmbedError(
            f"{body.place(row)} has no {[*roles.values()][role]}. Fill it in or remove the row."
        )
    report_lookalikes(names)
    return codes, names


def _check_behaviour(records: Records, plan: EdgePlan, options: ReadOptions) -> None:
    """Where only the cells suggested an edge list, they must behave like one throughout."""
    loops, rows = int(np.sum(records.tails == records.heads)), len(records.tails)
    two_modes = "a matrix of two kinds of node, give bipartite=True (--bipartite)"
    if 2 * loops > rows > 2:
        raise EgoEmbedError(
            f"{loops:,} of its {rows:,} rows would be self-loops, so {plan.title(plan.source)} "
            f"and {plan.title(plan.target)} may not be the ends. Name them with --source and "
            f"--target or, if it is {two_modes}."
        )
    if (
        plan.header
        or options.format
        or not "".join(map(str, records.nodes[:99])).replace(".", "").isdecimal()
    ):
        return
    if loops or not records.weights.all():
        notice(
            Topic.DOUBTFUL_EDGES,
            "its numbers were read as edges, with self-loops or zero weights. If it is "
            f"{two_modes}.",
        )
    first = [str(records.nodes[end[0]]) for end in (records.tails, records.heads)]
    if (
        options.header is None
        and rows > 3
        and first[1] == str(rows - 1)
        and first[0].isdecimal()
        and int(first[0]) >= len(records.nodes) - 2
    ):
        notice(
            Topic.DOUBTFUL_HEADER,
            "the first row was read as an edge. If it counts the nodes and edges, give --header.",
        )


def split_graphs(
    records: Records, parts: Parts | None, graph: ParsedGraph, options: ReadOptions
) -> Iterator[ParsedGraph]:
    """Yield `graph`, or one like it for each value of the graph column."""
    if parts is None:
        yield graph
        return
    codes, names = parts
    order, labels = np.argsort(codes, kind="stable"), np.array(records.nodes, object)
    policy = options.policy
    if (
        policy.directed == "auto"
        and not policy.bipartite
        and looks_directed(side_by_side(records, codes), policy.count)
    ):
        records = replace(records, kind="directed")
    for name, rows in zip(names, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True):
        yield replace(graph, content=part_of(records, rows, labels), format="long table", part=name)
