"""The graphs of a table in a file, with the options that say how it was understood."""

from dataclasses import replace

from ..._graph.parts import LongTable
from ..._graph.records import Cells
from ..._graph.tables.edge_plan import EdgePlan
from ..._graph.tables.options import changed
from ..._graph.tables.read import read_table
from ..._graph.tables.table import Table
from ..._support.notices import report_ignored
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from .sheet import STAND_IN_DELIMITER, Sheet


def parse_table(table: Table, options: ReadOptions, container: str = "") -> ParsedGraph:
    """Read a table. `container` goes before its shape in the format's name, as in 'xlsx matrix'."""
    content, plan = read_table(table, options)
    if table.delimiter not in ("", STAND_IN_DELIMITER):
        options = changed(options, delimiter=table.delimiter)
    if isinstance(plan, EdgePlan):
        is_long = isinstance(content, LongTable)
        name = f"{container} {'long table' if is_long else 'edge list'}".lstrip()
        plan_options = plan.as_options(options)
        return ParsedGraph(content, name, plan.describe(), plan=plan_options, own_names=is_long)

    given = {"weight": options.names_weight, "source": options.source, "graph": options.graph}
    report_ignored([name for name in given if given[name]], "a matrix")
    assert isinstance(content, Cells)
    if content.columns and set(content.columns).isdisjoint(content.rows or ()):
        options = replace(options, policy=replace(options.policy, bipartite=True))
    plan_options = replace(options, format="matrix", header=bool(plan.header))
    labels = "labelled" if plan.labels else ""
    return ParsedGraph(content, f"{container} matrix".lstrip(), labels, plan=plan_options)


def _parse_text(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    return [parse_table(Sheet.from_text(source.text, options.delimiter), options)]


TEXT_TABLE = Format(
    "table",
    _parse_text,
    "csv tsv tab txt dat edges edge edgelist el ncol adj matrix wel ssv",
    takes="source graph delimiter decimal header encoding weight",
)
