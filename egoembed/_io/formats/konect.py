"""KONECT's edge lists, whose first line declares the kind and whose second counts the nodes."""

import re
from dataclasses import replace

import numpy as np

from ..._graph.data import Attributes
from ..._graph.records import Records
from ..._graph.sides import side_column
from ..._graph.tables.edge_plan import EdgePlan
from ..._graph.tables.edges import read_edges
from ..._graph.tables.table import cell_at, usual_width
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError
from ..._support.limits import check_nodes
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from ..tables.lines import whole_number
from ..tables.sheet import Sheet

_BANNER = re.compile(
    rb"\s*%\s*(?P<kind>sym|asym|bip)\b(?P<weights>[^\n]*)\n"
    rb"(?:%\s*\d+\s+(?P<left>\d{1,30})\s+(?P<right>\d{1,30})\s*?\n)?"
)
# Network Repository puts commas under the banner.
_FIRST_DELIMITER = re.compile(rb"\s*(?:%[^\n]*\n\s*)*+[^\s%,;]+([,;])")
_WEIGHT_COLUMN = 2  # later columns hold times


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read source, target and weight."""
    found = _FIRST_DELIMITER.match(source.text_head)
    sheet = Sheet.from_text(source.text, options.delimiter or (found[1].decode() if found else " "))
    plan = EdgePlan(0, None, max(usual_width(sheet.rows), min(sheet.widest, 3)))
    if options.source is not None:
        plan.source = plan.column("source", options.source)
        plan.target = plan.column("target", options.target)
    if options.names_weight:
        plan.weight = plan.column("weight", options.weight)
    elif options.weight is not None and plan.width > _WEIGHT_COLUMN:
        plan.weight = _WEIGHT_COLUMN
    records, _ = read_edges(sheet, plan, options, ragged=True)
    if banner := _BANNER.match(source.text_head):
        if b"dynamic" in banner["weights"] or b"unweighted" in banner["weights"]:
            _refuse_removals(sheet)
        n_left = int(banner["left"] or 0)
        n_right = int(banner["right"] or 0)
        if banner["kind"] == b"bip":
            records = _two_mode(records, n_left, n_right)
        elif n_left == n_right:
            records.nodes = _padded(list(map(str, records.nodes)), n_left)
        records.kind = "directed" if banner["kind"] == b"asym" else "undirected"
    return [ParsedGraph(records, "KONECT", plan.describe())]


def _refuse_removals(sheet: Sheet) -> None:
    if sheet.data is not None and b"-1" not in sheet.data:
        return
    for row in sheet.all_rows(0):
        if cell_at(row.cells, _WEIGHT_COLUMN) == "-1":
            raise EgoEmbedError(
                f"it is a dynamic KONECT network, in which the -1 on line {row.line} removes an "
                "edge. Export the edges that exist at one time."
            )


def _padded(names: list[str], count: int) -> list[str]:
    """Add the nodes from 1 to `count` that have no edges, if the names are such numbers."""
    if count > len(names):
        check_nodes(count)
        if all(1 <= whole_number(name) <= count for name in names):
            return list(dict.fromkeys([*names, *map(str, range(1, count + 1))]))
    return names


def _two_mode(records: Records, n_left: int, n_right: int) -> Records:
    """Each side is numbered from 1."""

    def side(prefix: str, ends: Array, count: int) -> tuple[list[str], Array]:
        used, positions = np.unique(ends, return_inverse=True)
        names = _padded([str(records.nodes[i]) for i in used], count)
        return [f"{prefix} {name}" for name in names], positions

    left, tails = side("left", records.tails, n_left)
    right, heads = side("right", records.heads, n_right)
    sides = Attributes({"side": side_column(len(left), len(right))})
    return replace(
        records, nodes=left + right, tails=tails, heads=heads + len(left), node_data=sides
    )


FORMAT = Format(
    "konect",
    parse,
    test=lambda source: _BANNER.match(source.text_head),
    takes="source delimiter decimal encoding weight",
)
