"""KONECT's edge lists, whose first line declares the graph's kind and whose second counts its
nodes.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._graph.node_data import NodeData
from ..._graph.records import Records
from ..._graph.sides import side_column
from ..._support.errors import EgoEmbedError
from ..._support.limits import check_nodes
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from ..tables.dialect import usual_width
from ..tables.edge_plan import EdgePlan
from ..tables.edges import read_edges
from ..tables.sheet import Sheet

_BANNER = re.compile(
    rb"\s*%\s*(sym|asym|bip)\b([^\n]*)\n(?:%\s*\d+\s+(\d{1,30})\s+(\d{1,30})\s*?\n)?"
)
# Network Repository puts commas under the banner.
_MARKED_ROW = re.compile(rb"\s*(?:%[^\n]*\n\s*)*+[^\s%,;]+([,;])")


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read source, target and weight; later columns hold times."""
    banner, marked = _BANNER.match(source.text_head), _MARKED_ROW.match(source.text_head)
    sheet = Sheet.from_text(
        source.text, options.delimiter or (marked[1].decode() if marked else " ")
    )
    width = max(usual_width(sheet.rows), min(sheet.widest, 3))
    plan = EdgePlan(0, None, width, weight=2 if width > 2 and options.weight is not None else None)
    if options.source is not None:
        plan.source, plan.target = (
            plan.column("source", options.source),
            plan.column("target", options.target),
        )
    if options.weight not in ("auto", None):
        plan.weight = plan.column("weight", options.weight)
    records = read_edges(sheet, plan, options, ragged=True)[0]
    if banner:
        if b"dynamic" in banner[2] or b"unweighted" in banner[2]:
            _refuse_removals(sheet)
        sizes = [int(size) for size in banner.groups()[2:] if size]
        records = _two_mode(records, sizes) if banner[1] == b"bip" else _one_mode(records, sizes)
        records.kind = "directed" if banner[1] == b"asym" else "undirected"
    yield ParsedGraph(records, "KONECT", plan.describe())


def _refuse_removals(sheet: Sheet) -> None:
    for row in sheet.all_rows(0) if sheet.data is None or b"-1" in sheet.data else ():
        if row.cells[2:3] == ["-1"]:
            raise EgoEmbedError(
                f"it is a dynamic KONECT network, in which the -1 on line {row.line} removes an "
                "edge. Export the edges that exist at one time."
            )


def _padded(names: list[str], count: int) -> list[str]:
    """Add the nodes from 1 to `count` that have no edges, if the names are such numbers."""
    if count > len(names):
        check_nodes(count)
        if all(name.isdecimal() and 1 <= int(name) <= count for name in names):
            return list(dict.fromkeys([*names, *map(str, range(1, count + 1))]))
    return names


def _one_mode(records: Records, sizes: list[int]) -> Records:
    return (
        replace(records, nodes=_padded(list(map(str, records.nodes)), sizes[0]))
        if len(set(sizes)) == 1
        else records
    )


def _two_mode(records: Records, sizes: list[int]) -> Records:
    """Each side is numbered from 1."""
    (down, tails), (across, heads) = (
        np.unique(ends, return_inverse=True) for ends in (records.tails, records.heads)
    )
    left, right = (
        [f"{side} {name}" for name in _padded([str(records.nodes[i]) for i in used], size)]
        for side, used, size in zip(("left", "right"), (down, across), sizes or (0, 0), strict=True)
    )
    sides = NodeData({"side": side_column(len(left), len(right))})
    return replace(
        records, nodes=left + right, tails=tails, heads=heads + len(left), node_data=sides
    )


FORMAT = Format(
    "konect",
    parse,
    test=lambda source: _BANNER.match(source.text_head),
    takes=("source", "delimiter", "decimal", "encoding", "weight"),
)
