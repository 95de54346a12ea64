"""Carrying out a `MatrixPlan`: the labels, the totals and the blank cells."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._support.checks import Array
from ..._support.errors import EgoEmbedError, listing, show
from ..._support.limits import check_memory
from ..._support.notices import Topic, notice
from .. import columns
from ..records import Cells, name_edge
from .cells import are_distinct, clean_name, is_blank, mostly_numeric
from .matrix_plan import MARGIN_WORDS, MatrixPlan, as_r_would, joined_levels, not_square
from .options import TableOptions
from .table import Selection, Table, cell_at

_CELL_BYTES = 24  # a float, and its copies while the matrix is put in order


@dataclass
class _Block:
    """Numbers with NaN for blanks, and their labels down and across if they have any.

    `rows` and `columns` tell where each stands in the table, and `place` names one of those rows.
    """

    values: Array
    down: list[str] | None
    across: list[str] | None
    rows: Array
    columns: Array
    place: Callable[[int], str]

    def take(self, rows: Sequence[int], columns: Sequence[int]) -> "_Block":
        """These rows and columns, in this order."""
        return _Block(
            self.values[np.ix_(rows, columns)],
            self.down and [self.down[i] for i in rows],
            self.across and [self.across[j] for j in columns],
            self.rows[list(rows)],
            self.columns[list(columns)],
            self.place,
        )


def read_matrix(table: Table, plan: MatrixPlan, options: TableOptions) -> Cells:
    """Read the whole matrix. The diagonal may hold anything."""
    two_mode = options.policy.bipartite
    block = _without_totals(_read_block(table, plan, options))
    if plan.lost_diagonal:
        block = _with_diagonal(block, table.margin > 0)
    if not two_mode:
        block = _with_matched_labels(block)
    values = block.values
    height, width = values.shape
    down = block.down or [str(i) for i in range(height)]
    across = block.across or down
    if two_mode and not block.across:
        across = [str(height + j) for j in range(width)]
    is_square = down == across and not two_mode
    if is_square:
        np.fill_diagonal(values, np.nan_to_num(values.diagonal(), posinf=0, neginf=0))
    if is_square and np.isnan(values).any():
        _fill_empty_triangle(values)
        isolate_missing(values, down)
    if np.isnan(values).any():
        _settle_blanks(table, plan, block, is_square)
    place = block.place
    rows = block.rows
    is_bare = block.down is None and block.across is None
    return Cells(values, down, None if is_square else across, lambda i: place(rows[i]), is_bare)


def _read_block(table: Table, plan: MatrixPlan, options: TableOptions) -> _Block:
    check_memory(
        _CELL_BYTES * table.n_rows * plan.width,
        f"a matrix of {plan.width:,} columns",
        "Give it as an edge list.",
    )
    kept = _columns_of_numbers(table, plan)
    body = table.read(Selection(plan.start, plan.width, plan.labels, kept, options.decimal))
    down = None
    if plan.labels:
        down = _checked_labels(joined_levels([body.texts(j) for j in plan.labels]))
    across = _checked_labels([plan.header[j] for j in kept]) if plan.header else None

    def describe(cell: int) -> str:
        i, j = divmod(cell, len(kept))
        edge = name_edge(down[i] if down else str(i), across[j] if across else str(j))
        return f"{body.place(i)}: {edge}"

    if not kept:
        raise not_square(table.n_rows - plan.start, 0)
    values = body.block(kept, describe)
    return _Block(values, down, across, np.arange(len(values)), np.array(kept), body.place)


def _columns_of_numbers(table: Table, plan: MatrixPlan) -> list[int]:
    """All columns but the labels and, beside labels, those of text or of row numbers."""
    others = [j for j in range(plan.width) if j not in plan.labels]
    if not (plan.header and plan.labels):
        return others
    sample = table.rows[plan.start :]
    row_labels = {cell_at(row, plan.labels[0]) for row in sample}
    kept = []
    remarks = []
    for j in others:
        title = plan.header[j]
        if title in row_labels:
            kept.append(j)
            continue
        # The zero makes an empty column count as numbers.
        is_text = not mostly_numeric([*(cell_at(row, j) for row in sample[:9]), "0"])
        if is_text and j < plan.labels[0]:
            continue
        if is_text and not all(is_blank(cell_at(row, j)) for row in sample):
            remarks.append(title)
        elif columns.word(title) not in ("", "id", "index"):
            kept.append(j)
    if remarks:
        notice(
            Topic.SKIPPED_COLUMNS,
            f"left out the columns {listing(remarks)}, which hold no numbers.",
        )
    return kept


def _checked_labels(cells: list[str]) -> list[str]:
    labels = list(map(clean_name, cells))
    if not (all(labels) and are_distinct(labels)):
        bad = next(label for i, label in enumerate(labels) if not label or label in labels[:i])
        raise EgoEmbedError(
            f"the label {show(bad)} is empty or stands on two rows or columns. Rename it."
        )
    return labels


def _without_totals(block: _Block) -> _Block:
    """Leave out a line called total if it stands on one side only, or sums up the others."""
    if not (block.down and block.across):
        return block
    total_rows = columns.find(block.down, MARGIN_WORDS)
    total_columns = columns.find(block.across, MARGIN_WORDS)
    if not (total_rows or total_columns):
        return block
    rows = [i for i in range(len(block.down)) if i not in total_rows]
    if total_rows and total_columns:
        values = np.nan_to_num(block.values)
        if not np.allclose(values[rows].sum(axis=0), values[total_rows[0]], rtol=0.02):
            return block
    if total_rows:
        notice(Topic.TOTALS, f"left out the totals ({show(block.down[total_rows[0]])}).")
    return block.take(rows, [j for j in range(len(block.across)) if j not in total_columns])


def _with_diagonal(block: _Block, lost_first_column: bool) -> _Block:
    """Add a triangle's missing row: the first of a lower one, or the last of an upper one."""
    values = block.values
    if lost_first_column:
        values = np.roll(values, 1, axis=1)
    is_lower = np.isnan(values[0, 1:]).all() and not np.isnan(values[:, 0]).all()
    added = (1, 0) if is_lower else (0, 1)
    padded = np.pad(values, (added, (0, 0)), constant_values=np.nan)
    return replace(block, values=padded, rows=np.pad(block.rows, added, "edge"))


def _with_matched_labels(block: _Block) -> _Block:
    """Give the columns the rows' labels and order, as far as they name the same nodes."""
    height, width = block.values.shape
    down = block.down
    across = block.across
    if not (down and across):
        if height != width:
            raise not_square(height, width)
        return replace(block, down=down or across, across=down or across)
    if down == across:
        return block
    if height == width and columns.only_count(across) and set(down).isdisjoint(across):
        labels = None if columns.only_count(down) else down
        return replace(block, down=labels, across=labels)
    are_unrelated = set(map(as_r_would, down)).isdisjoint(map(as_r_would, across))
    if height == width and columns.only_count(down) and are_unrelated:
        return replace(block, down=across)

    across = _spelled_as_rows(down, across)
    if set(down) == set(across):
        position = {label: j for j, label in enumerate(across)}
        order = [position[label] for label in down]
        return replace(block, across=across).take(range(height), order)
    differing = [(row, column) for row, column in zip(down, across, strict=False) if row != column]
    if height == width > 2 and len(differing) <= max(1, height // 10):
        row, column = differing[0]
        notice(
            Topic.DOUBTFUL_LABELS,
            f"the row {show(row)} and the column {show(column)} were read as one node, by "
            "position.",
        )
        across = down
    return replace(block, across=across)


def _spelled_as_rows(down: list[str], across: list[str]) -> list[str]:
    """The columns' labels, respelled where only case or R's rewriting parts them from a row's."""
    for form in (str.casefold, as_r_would):
        row_label = {form(label): label for label in down}
        respelled = [row_label.get(form(label), label) for label in across]
        matches_more = len(set(respelled) & set(down)) > len(set(across) & set(down))
        if len(row_label) == len(down) and are_distinct(respelled) and matches_more:
            across = respelled
    return across


def _fill_empty_triangle(values: Array) -> None:
    upper = np.triu(np.ones(values.shape, bool), 1)
    for half in (upper, upper.T):
        if len(values) > 2 and np.isnan(values[half]).all():
            values[half] = 0


def isolate_missing(values: Array, nodes: Sequence[Hashable]) -> None:
    """Isolate, in place, each node whose row and column are all NaN, as outside a brain scan."""
    blank = np.isnan(values) | np.eye(len(values), dtype=bool)
    missing = np.flatnonzero(blank.all(axis=0) & blank.all(axis=1))
    if 0 < len(missing) < len(values) - 1:
        values[missing] = 0
        values[:, missing] = 0
        names = listing(nodes[i] for i in missing.tolist())
        notice(
            Topic.MISSING_NODES, f"there are no values at all for {names}, read as isolated nodes."
        )


def _settle_blanks(table: Table, plan: MatrixPlan, block: _Block, is_square: bool) -> None:
    """Make no edge of an empty cell, and of a word such as NA that stands where zeros would.

    Other blanks stay NaN, and are refused when the graph is built.
    """
    values = block.values
    blank = np.isnan(values)
    spelled = _spelled_blanks(table, plan, block, blank)
    zeros_on_diagonal = len(values) if is_square else 0
    has_zeros = np.count_nonzero(values == 0) > zeros_on_diagonal
    words_mean_zero = not has_zeros and (blank.mean() > 0.25 or not is_square)
    no_edge = blank if words_mean_zero else blank & ~spelled
    values[no_edge] = 0
    if no_edge.any() and (is_square or has_zeros or (no_edge & spelled).any()):
        first = block.place(block.rows[no_edge.any(axis=1).argmax()])
        notice(
            Topic.EMPTY_CELLS,
            f"{no_edge.sum():,} empty cells were read as no edge, the first on {first}.",
        )


def _spelled_blanks(table: Table, plan: MatrixPlan, block: _Block, blank: Array) -> Array:
    """Which blank cells hold a word. A line of text that ends too early is refused."""
    spelled = np.zeros(blank.shape, bool)
    if table.titles:
        return spelled
    rows = list(table.all_rows(plan.start))
    first_column = block.columns.min()
    is_triangle = all(len(row.cells) <= first_column + i + 1 for i, row in enumerate(rows))
    must_be_full = table.delimiter and not (is_triangle or plan.lost_diagonal)
    for i in np.flatnonzero(blank.any(axis=1)):
        row = rows[block.rows[i]]
        if must_be_full and row.span <= block.columns.max():
            n_values = row.span - plan.width + len(block.columns)
            raise EgoEmbedError(
                f"line {row.line} has {n_values} values, but the matrix has "
                f"{len(block.columns)} columns. Correct it."
            )
        spelled[i] = [bool(cell_at(row.cells, j)) for j in block.columns]
    return spelled
