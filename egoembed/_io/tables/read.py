"""The three steps for any table: detect, plan, parse."""

from collections.abc import Iterator
from dataclasses import replace

from ..._support.notices import report_ignored
from ..options import ReadOptions
from ..parsed import ParsedGraph
from .edge_plan import plan_edges
from .edges import read_edges, split_graphs
from .matrix import read_matrix
from .matrix_plan import plan_matrix
from .sheet import Sheet

TAKES = ("source", "graph", "delimiter", "decimal", "header", "encoding", "weight")


def read_sheet(sheet: Sheet, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read a table as the matrix or the list of edges that it is."""
    told = replace(
        options,
        delimiter=sheet.delimiter
        if sheet.delimiter > "\x1f" or sheet.delimiter == "\t"
        else options.delimiter,
    )
    if matrix := plan_matrix(sheet, options):
        given = {
            "weight": options.weight not in ("auto", None),
            "source": options.source,
            "graph": options.graph,
        }
        report_ignored([name for name in given if given[name]], "a matrix")
        cells = read_matrix(sheet, matrix, options)
        two_mode = options.policy.bipartite or bool(
            cells.columns and set(cells.columns).isdisjoint(cells.rows or ())
        )
        plan = replace(
            told,
            format="matrix",
            header=bool(matrix.header),
            policy=replace(options.policy, bipartite=two_mode),
        )
        yield ParsedGraph(cells, "matrix", "" if matrix.labels is None else "labelled", plan=plan)
        return
    edges = plan_edges(sheet, options)
    records, parts = read_edges(sheet, edges, options)
    titled = bool(edges.start and edges.header) or options.header
    plan = edges.as_options(
        replace(told, header=titled or (None if edges.header or edges.start else False))
    )
    yield from split_graphs(
        records, parts, ParsedGraph(records, "edge list", edges.describe(), plan=plan), options
    )
