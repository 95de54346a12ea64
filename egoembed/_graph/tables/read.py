"""The one way through any table: plan from its first rows, then read them all."""

from .. import columns
from ..parts import LongTable
from ..records import Cells, Records
from .bare_matrix import plan_square_block, plan_two_mode_block
from .edge_plan import EdgePlan
from .edge_planner import plan_edges
from .edges import read_edges, read_names
from .labelled_matrix import (
    plan_differing_labels,
    plan_label_levels,
    plan_same_labels,
    refuse_second_label_row,
)
from .matrix import read_matrix
from .matrix_plan import MatrixPlan, not_square
from .options import TableOptions
from .table import MOST_TITLES, Table


def read_table(
    table: Table, options: TableOptions
) -> tuple[Records | Cells | LongTable, EdgePlan | MatrixPlan]:
    """Read a table as the matrix, list of edges or long table that it is, and tell its plan."""
    matrix_plan = _plan_matrix(table, options)
    if matrix_plan:
        return read_matrix(table, matrix_plan, options), matrix_plan
    plan = plan_edges(table, options)
    records, body = read_edges(table, plan, options)
    if plan.graph is None:
        return records, plan

    row_graphs, names = read_names(table, body, plan.graph, "graph name")
    return LongTable(records, row_graphs, names, [{}] * len(names)), plan


def _plan_matrix(table: Table, options: TableOptions) -> MatrixPlan | None:
    """The plan of a matrix, or None for a list of edges. A table that could be either raises."""
    is_told = options.format == "matrix"
    two_mode = options.policy.bipartite
    if options.format == "edges" or (options.source is not None and not is_told):
        return None
    rows = table.rows
    is_tall = len(rows) > table.widest + MOST_TITLES and not is_told
    if is_tall and table.widest < 3 and not two_mode:
        return None
    may_have_labels = options.header is not False

    plan = None
    if may_have_labels and not is_tall:
        plan = plan_label_levels(table) or plan_same_labels(table, options)
    names_ends = any(map(columns.plain_ends, rows[: 1 if is_tall else MOST_TITLES]))
    if plan or (names_ends and not is_told):
        return plan
    if may_have_labels:
        refuse_second_label_row(table)
        plan = plan_differing_labels(table, options)
    if plan is None and two_mode:
        plan = plan_two_mode_block(table, options)
    elif plan is None and not is_tall:
        plan = plan_square_block(table, options)
    if plan and table.titles and plan.width > len(table.titles):
        plan = None  # only a line of text can leave out its last, empty cell
    if plan is None and is_told:
        raise not_square(table.n_rows, table.widest)
    return plan
