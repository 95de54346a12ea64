"""Carrying out the plan of a matrix: its labels, its totals and its blank cells."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._graph import columns
from ..._graph.records import Cells, name_edge
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError, listing, show
from ..._support.limits import check_memory
from ..._support.notices import Topic, notice
from ..arrays import isolate_missing
from ..names import clean_name
from ..numerals import is_blank, mostly_numeric, parse_numbers
from ..options import ReadOptions
from .dialect import cell_at
from .edges import plain_decimal
from .matrix_plan import TOTALS, MatrixPlan, as_r_would, not_square
from .sheet import Sheet, is_parsed


class _Block(NamedTuple):
    """Numbers with NaN for blanks, the labels down and across if there are any, and each row's and
    column's place.
    """

    values: Array
    down: list[str] | None
    across: list[str] | None
    rows: Array
    columns: Array

    def take(self, rows: "list[int] | range", columns: "list[int] | range") -> "_Block":
        """These rows and columns, in this order."""
        if (list(rows), list(columns)) == tuple(list(range(size)) for size in self.values.shape):
            return self
        down, across = (
            labels and [labels[i] for i in kept]
            for labels, kept in ((self.down, rows), (self.across, columns))
        )
        return _Block(
            self.values[np.ix_(rows, columns)], down, across, self.rows[rows], self.columns[columns]
        )


def read_matrix(sheet: Sheet, plan: MatrixPlan, options: ReadOptions) -> Cells:
    """Read the whole matrix. The diagonal may hold anything."""
    block, place = _parse(sheet, plan, options)
    block, two_mode = _without_totals(block), options.policy.bipartite
    if plan.lost_diagonal:
        block = _with_diagonal(block, sheet.margin > 0)
    block = block if two_mode else _one_mode(block)
    values, down, across = block.values, block.down, block.across
    if down is None or across is None:
        down = down or [str(i) for i in range(len(values))]
        across = across or (
            [str(len(down) + j) for j in range(values.shape[1])] if two_mode else down
        )
    square = down == across and not two_mode
    if square:
        np.fill_diagonal(values, np.nan_to_num(values.diagonal(), posinf=0, neginf=0))
    if np.isnan(values).any():
        _settle_blanks(sheet, plan, block, down, square)
    bare = block.down is None and block.across is None
    return Cells(values, down, None if square else across, lambda row: place(block.rows[row]), bare)


def _parse(
    sheet: Sheet, plan: MatrixPlan, options: ReadOptions
) -> tuple[_Block, Callable[[int], str]]:
    check_memory(
        24 * sheet.n_rows * plan.width,
        f"a matrix of {plan.width:,} columns",
        "Give it as an edge list.",
    )
    sample, header, labels = (
        sheet.rows[plan.start :],
        plan.header,
        [] if plan.labels is None else [plan.labels],
    )
    kept = [j for j in range(plan.width) if j not in labels]
    if header and labels:  # beside labels, a column of text or of row numbers is no node
        named = {cell_at(row, labels[0]) for row in sample}
        texts = [
            j
            for j in kept
            if header[j] not in named
            and not mostly_numeric([cell_at(row, j) for row in sample[:9]] + ["0"])
        ]
        if remarks := [
            header[j]
            for j in texts
            if j > labels[0] and any(not is_blank(cell_at(row, j)) for row in sample)
        ]:
            notice(
                Topic.SKIPPED_COLUMNS,
                f"left out the columns {listing(remarks)}, which hold no numbers.",
            )
        numbering = [
            j
            for j in kept
            if header[j] not in named and columns.word(header[j]) in columns.NEVER_WEIGHT[:3]
        ]
        kept = [
            j
            for j in kept
            if j not in numbering
            and header[j] not in remarks
            and not (j in texts and j < labels[0])
        ]
    decimal = plain_decimal(sheet, [cell_at(row, j) for row in sample[:5] for j in kept], options)
    try:
        body = sheet.read(
            plan.start,
            plan.width,
            labels if decimal else None,
            kept if decimal else (),
            decimal or ".",
        )
    except EgoEmbedError as error:
        raise EgoEmbedError(str(error).partition(" If each row")[0]) from None
    down = [clean_name(name) for name in body.texts(labels[0])] if labels else None
    across, height = [clean_name(header[j]) for j in kept] if header else None, len(body.columns[0])
    for side in (down or [], across or []):
        if len(set(side) - {""}) < len(side):
            twice = next(name for i, name in enumerate(side) if not name or name in side[:i])
            raise EgoEmbedError(
                f"the label {show(twice)} is empty or stands on two rows or columns. Rename it."
            )
    if all(is_parsed(body.columns[j]) for j in kept):
        values = np.array([body.columns[j] for j in kept]).reshape(len(kept), height).T
    else:
        cells = np.array([body.texts(j) for j in kept], object).reshape(len(kept), height).T
        blanks = {cell for cell in set(cells.flat) if is_blank(cell)}
        filled = np.flatnonzero(
            ~np.fromiter(map(blanks.__contains__, cells.flat), bool, cells.size)
        )

        def describe(cell: int) -> str:
            i, j = divmod(int(filled[cell]), len(kept))
            return (
                f"{body.place(i)}: "
                f"{name_edge(down[i] if down else str(i), across[j] if across else str(j))}"
            )

        values = np.full(cells.shape, np.nan)
        values.flat[filled] = parse_numbers(
            cells.flat[filled].tolist(), options.decimal, describe, sheet.delimiter == ";"
        )
    return _Block(
        np.ascontiguousarray(values), down, across, np.arange(height), np.array(kept, int)
    ), body.place


def _without_totals(block: _Block) -> _Block:
    """A line called total is left out if it stands on one side only, or holds the sums of the
    others.
    """
    sides = block.down or [], block.across or []
    down, across = (
        [i for i, name in enumerate(side) if columns.word(name) in TOTALS] for side in sides
    )
    if not (all(sides) and (down or across)):
        return block
    values = np.nan_to_num(block.values)
    if (
        down
        and across
        and not np.allclose(np.delete(values, down, axis=0).sum(axis=0), values[down[0]], rtol=0.02)
    ):
        return block
    if down:
        notice(Topic.TOTALS, f"left out the totals ({show(sides[0][down[0]])}).")
    return block.take(
        *(
            np.delete(range(len(side)), totals).tolist()
            for side, totals in zip(sides, (down, across), strict=True)
        )
    )


def _with_diagonal(block: _Block, in_margin: bool) -> _Block:
    """Add the empty row of a triangle without its diagonal: the first of a lower one, or the last
    of an upper.
    """
    lower = (
        not in_margin
        and np.isnan(block.values[0, 1:]).all()
        and not np.isnan(block.values[:, 0]).all()
    )
    values = np.roll(block.values, in_margin, axis=1)
    ends = (1, 0) if lower else (0, 1)
    padded = np.pad(values, (ends, (0, 0)), constant_values=np.nan)
    return block._replace(values=padded, rows=np.pad(block.rows, ends, "edge"))


def _one_mode(block: _Block) -> _Block:
    """Give the columns the rows' labels and order, as far as they name the same nodes."""
    down, across, (height, width) = block.down, block.across, block.values.shape
    if height != width and not (down and across):
        raise not_square(height, width)
    if (
        down is None
        or across is None
        or (
            height == width
            and down != across
            and columns.only_count(across)
            and not {*down} & {*across}
        )
    ):
        labels = (
            down
            if down and not (across and columns.only_count(down) and not columns.only_count(across))
            else across
        )
        labels = None if labels and across and down and columns.only_count(labels) else labels
        return block._replace(down=labels, across=labels)
    if (
        height == width
        and columns.only_count(down)
        and not {*map(as_r_would, down)} & {*map(as_r_would, across)}
    ):
        return block._replace(down=across)
    for same in (str, str.casefold, as_r_would):
        label_of = {same(name): name for name in down}
        renamed = [label_of.get(same(name), name) for name in across]
        if (
            len(label_of) == height
            and len(set(renamed)) == width
            and len({*renamed} & {*down}) > len({*across} & {*down})
        ):
            across = renamed
    differing = [(a, b) for a, b in zip(down, across, strict=False) if a != b]
    if (
        height == width > 2
        and 0 < len(differing) <= max(1, height // 10)
        and set(down) != set(across)
    ):
        a, b = differing[0]
        notice(
            Topic.DOUBTFUL_LABELS,
            f"the row {show(a)} and the column {show(b)} were read as one node, by position.",
        )
        across = down
    block = block._replace(across=across)
    position = {name: j for j, name in enumerate(across)}
    return (
        block.take(range(height), [position[name] for name in down])
        if set(down) == set(across)
        else block
    )


def _settle_blanks(
    sheet: Sheet, plan: MatrixPlan, block: _Block, nodes: list[str], square: bool
) -> None:
    """Blanks are no edges if they fill a triangle, are empty cells, or stand where zeros would.

    Others stay NaN.
    """
    values = block.values
    if square:
        upper = np.triu(np.ones(values.shape, bool), 1)
        for half in (upper, upper.T):
            if np.isnan(values[half]).all() and len(values) > 2:
                values[half] = 0
        isolate_missing(values, nodes)
    blank, spelled = np.isnan(values), np.zeros(values.shape, bool)
    if not blank.any():
        return
    rows, has_zeros = list(sheet.all_rows(plan.start)), (values == 0).sum() > square * len(values)
    triangle = all(len(row.cells) <= block.columns.min() + i + 1 for i, row in enumerate(rows))
    for i in np.flatnonzero(blank.any(axis=1)):
        row = rows[block.rows[i]]
        if (
            sheet.delimiter
            and row.span <= block.columns.max()
            and not (triangle or plan.lost_diagonal)
        ):
            raise EgoEmbedError(
                f"line {row.line} has {row.span - plan.width + len(block.columns)} values, but "
                f"the matrix has {len(block.columns)} columns. Correct it."
            )
        spelled[i] = [bool(cell_at(row.cells, j)) for j in block.columns]
    no_edge = blank if not has_zeros and (blank.mean() > 0.25 or not square) else blank & ~spelled
    values[no_edge] = 0
    if no_edge.any() and (square or has_zeros or (no_edge & spelled).any()):
        first = rows[block.rows[no_edge.any(axis=1).argmax()]].line
        notice(
            Topic.EMPTY_CELLS,
            f"{no_edge.sum():,} empty cells were read as no edge, the first on {sheet.unit} "
            f"{first}.",
        )
