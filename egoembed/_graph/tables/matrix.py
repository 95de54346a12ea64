"""Whether a table is a matrix, and its labels and weights if it is."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.checks import Array
from ..._support.errors import EgoEmbedError, listing, notice, show
from .. import columns
from ..records import Cells, name_edge
from .cells import are_distinct, cell_text, clean_name, counts_up, is_word, looks_like_date
from .table import Table, TableOptions

_WIDEST_EDGES = 6  # more columns of bare numbers are no list of edges
_OTHER_SHAPES = (
    "If rows and columns are two kinds of node, give bipartite=True (--bipartite); for a list of "
    "edges, format='edges' (--format edges); if the first row holds labels, header=True (--header)."
)


def without_numbering(table: Table) -> Table:
    """Drop the titles 0, 1, 2 or V1, V2, V3 and the row numbers, which stand for no labels."""
    first, *others = table.positions
    has_row_numbers = first not in table.titles and table.titles and counts_up(table.sample[first])
    titles = list(map(cell_text, table.titles.values()))
    if titles and (counts_up(titles, [0]) or counts_up(titles, [1], "V")):
        is_bare = first in table.titles or has_row_numbers
        if is_bare or len(table.text_columns) > 1:
            return replace(table.without([] if first in table.titles else [first]), titles={})
    if has_row_numbers and others and others[0] in table.text_columns:
        return table.without([first])
    return table


def read_matrix(table: Table, options: TableOptions) -> Cells | None:
    """The matrix that a table is, or None for a list of edges. One that could be either raises."""
    is_explicit = options.format == "matrix"
    if options.format == "edges" or (options.source is not None and not is_explicit):
        return None
    if table.titles or table.text_columns:
        cells = _labelled(table, options)
    else:
        cells = _bare(table, options)
    if cells is None and is_explicit:
        raise _not_square(table)
    return cells


def _not_square(table: Table) -> EgoEmbedError:
    """The error for a table that should be a matrix, but has the wrong shape."""
    height, width = table.frame.shape
    return EgoEmbedError(f"{height} rows of {width} cells make no square matrix. {_OTHER_SHAPES}")


def _bare(table: Table, options: TableOptions) -> Cells | None:
    """A block of numbers without labels."""
    is_explicit = options.format == "matrix"
    bipartite = options.policy.bipartite
    height, width = table.frame.shape
    if height == width and (width > 3 or is_explicit or _is_plainly_matrix(table, table.positions)):
        return matrix_cells(table, table.positions, None, None, options)
    first, *others = table.positions
    if width - 1 == height > 3 and counts_up(numbers := table.sample[first]) and not bipartite:
        labels = None if numbers[0] == "0" else _row_labels(table, [first])
        return matrix_cells(table, others, labels, labels, options)
    if height == width == 3:
        raise EgoEmbedError(
            "a 3 x 3 block of numbers could be a matrix or an edge list. Give format='matrix' "
            "or format='edges' (--format), or name the columns."
        )
    n_zeros = [cells.count("0") for cells in table.sample.values()]
    n_cells = sum(map(len, table.sample.values()))
    is_sparse = width > 2 and 4 * sum(n_zeros) >= n_cells and (width > 3 or all(n_zeros))
    if bipartite and (is_explicit or is_sparse or width > 3):
        return matrix_cells(table, table.positions, None, None, options)
    if is_sparse or width > _WIDEST_EDGES:
        raise _not_square(table)
    return None


def _is_plainly_matrix(table: Table, positions: list[int]) -> bool:
    """Whether a small square has an empty diagonal, or what is no id in its first two columns."""
    cells = [table.sample[j] for j in positions]
    is_hollow = not any(column[i].strip("0.,") for i, column in enumerate(cells))
    ends = [cell for column in cells[:2] for cell in column]
    has_fractions = not all(cell.removesuffix(".0").isdecimal() for cell in ends)
    are_floats = all(dtype.kind == "f" for dtype in table.frame.dtypes)
    return is_hollow or are_floats or (has_fractions and len(positions) != 2) or "1.0" in cells[0]


def _labelled(table: Table, options: TableOptions) -> Cells | None:
    """A matrix with labels above its columns, beside its rows, or both."""
    is_explicit = options.format == "matrix"
    bipartite = options.policy.bipartite
    height, width = table.frame.shape
    titles = [table.titles.get(j) for j in table.positions]
    has_role = columns.names_a_role([title for title in titles[1:] if title is not None])
    has_role = (
        has_role or (None not in titles and columns.has_two_ends(titles))
    ) and not is_explicit
    if has_role and abs(height - width) > 3:
        return None
    if not table.text_columns and None not in titles and height == width and not has_role:
        is_sure = width > 3 or is_explicit or _is_plainly_matrix(table, table.positions)
        if is_sure and set(table.sample[table.positions[0]][:-1]) != set(map(str, titles[1:])):
            return matrix_cells(table, table.positions, titles, titles, options)

    beside = table.text_columns or table.positions[:1]
    values = [j for j in table.positions if j not in beside]
    if set(table.sample[beside[0]]) <= {table.titles.get(j) for j in values}:
        beside = beside[:1]  # the others hold remarks
    if len(values) < 2 or (len(beside) > 1 and height != len(values)):
        return None
    down = _row_labels(table, beside)
    if not table.titles:
        fits = height == len(values) and (height > 2 or is_explicit)
        if fits and are_distinct(down):
            return matrix_cells(table, values, down, down, options)
        if bipartite and (is_explicit or len(values) > 2) and are_distinct(down):
            return matrix_cells(table, values, down, [str(j) for j in values], options)
        return None

    across = _spelled_as_rows([table.titles.get(j) for j in values], down)
    are_numbered = any(counts_up(list(map(str, across)), prefix=each) for each in ("", "V", "X"))
    if are_numbered and table.text_columns and len(across) == height and not bipartite:
        across = down
    if set(across) == set(down):
        return matrix_cells(table, values, down, across, options)
    if (
        has_role
        or len(beside) > 1
        or not (is_explicit or _are_labels(table, down, across, bipartite))
    ):
        is_indexed = table.positions[0] not in table.titles and height == len(values)
        if is_indexed and not has_role and not table.text_columns:
            return _labelled(table.without(beside), options)
        return None
    return matrix_cells(table, values, down, across, options)


def _are_labels(table: Table, down: list[Any], across: list[Any], bipartite: bool) -> bool:
    """Whether a first column labels the rows, though the columns are labelled otherwise."""
    has_corner = table.positions[0] in table.titles
    if 2 * len(set(across) & set(down)) >= min(len(across), len(down)) > 1 and are_distinct(down):
        return True
    if not table.text_columns:
        are_row_numbers = counts_up(table.sample[table.positions[0]])
        is_wide = len(across) > 3 and are_distinct(down)
        return is_wide and (bipartite or not (has_corner or are_row_numbers))
    if looks_like_date(str(down[0])) and not bipartite:
        return False
    has_gaps = any(cell in ("", "0") for cells in table.sample.values() for cell in cells)
    return not has_corner or (are_distinct(down) and (len(across) > 2 or has_gaps))


def _row_labels(table: Table, positions: list[int]) -> list[Any]:
    """The labels in one column, or those of several levels joined by spaces."""
    if table.origin == "memory" and len(positions) == 1:
        return table.frame[positions[0]].tolist()
    rows = table.frame[positions].to_numpy(object).tolist()
    return [clean_name(" ".join(map(cell_text, row))) for row in rows]


def _spelled_as_rows(across: list[Any], down: list[Any]) -> list[Any]:
    """The columns' labels, respelled where only type, case or R parts them from a row's.

    R rewrites the column '1 a' as 'X1.a'.
    """
    for form in (cell_text, lambda label: columns.word(label).removeprefix("x")):
        if not set(across) <= set(down):
            row_label = {form(label): label for label in down}
            respelled = [row_label.get(form(label), label) for label in across]
            is_most = 2 * len(set(respelled) & set(down)) > min(len(across), len(down))
            if is_most and len(row_label) == len(down) and are_distinct(respelled):
                across = respelled
    return across


def matrix_cells(
    table: Table, positions: list[int], down: Any, across: Any, options: TableOptions
) -> Cells:
    """Read the weights. The columns of a one-mode matrix are put in the order of its rows."""
    place = table.place
    bipartite = options.policy.bipartite
    raw = table.frame[positions].to_numpy()

    def describe(cell: int) -> str:
        i, j = divmod(cell, len(positions))
        return f"{place(i)}: {name_edge(down[i], across[j]) if down else name_edge(i, j)}"

    marks = set(raw.diagonal().tolist()) if raw.dtype == object and len(raw) > 2 else ()
    if len(marks) == 1 and is_word(cell_text(raw[0, 0])):  # a diagonal that is crossed out
        raw = np.where(np.eye(*raw.shape) > 0, "NA", raw)
    values = table.numbers(raw.ravel(), describe).reshape(raw.shape)
    _refuse_short_lines(table, positions, values)
    if down is None or down is across:
        _refuse_doubtful_triangle(values, options.format == "matrix")
    if down is not None:
        across = _spelled_as_rows(across, down)
        values, down = _without_totals(values, down)
        transposed, across = _without_totals(values.T, across)
        values = transposed.T
        _check_labels(down, across, table)
    is_empty = raw[: len(values), : values.shape[1]] == ""
    is_one_mode = not bipartite and (down is None or set(down) == set(across))
    if is_one_mode and down != across:
        position = {label: j for j, label in enumerate(across)}
        order = [position[label] for label in down]
        values, is_empty = values[:, order], is_empty[:, order]
    values = _without_blanks(table, values, is_empty, is_one_mode)
    if is_one_mode or down is None:
        return Cells(values, down, None, place)
    if bipartite or set(down).isdisjoint(across):
        return Cells(values, down, across, place)
    return _over_all_labels(values, down, across)


def _over_all_labels(values: Array, down: list[Any], across: list[Any]) -> Cells:
    """The square matrix over two sets of labels that overlap in part."""
    strangers = [(row, column) for row, column in zip(down, across, strict=False) if row != column]
    are_misspelt = all(row not in across and column not in down for row, column in strangers)
    if len(down) == len(across) > 2 * len(strangers) and are_misspelt:
        row, column = strangers[0]
        raise EgoEmbedError(
            f"the row {show(row)} stands where the column {show(column)} does. If they are one "
            "node, spell it one way; if not, give each a row and a column."
        )
    position = {label: i for i, label in enumerate(dict.fromkeys([*down, *across]))}
    square = np.zeros((len(position), len(position)))
    square[: len(down), [position[label] for label in across]] = values
    return Cells(square, list(position))


def _check_labels(down: Sequence[Hashable], across: Sequence[Hashable], table: Table) -> None:
    """Refuse a missing or repeated label among those of a matrix's rows and columns."""
    if "" in down:
        raise EgoEmbedError(f"{table.place(down.index(''))} has no label. Fill it in.")
    if None in across:
        raise EgoEmbedError(
            "a column of the matrix has no label. Fill it in, or remove the column."
        )
    for labels, noun in ((down, "rows"), (across, "columns")):
        if not are_distinct(labels):
            repeated = dict.fromkeys(label for label in labels if labels.count(label) > 1)
            raise EgoEmbedError(f"the label {listing(repeated, 1)} is on two {noun}. Rename one.")


def _without_totals(values: Array, labels: list[Any]) -> tuple[Array, list[Any]]:
    """Drop a last row that is called Total or the like, and holds the sums of the others."""
    if columns.word(labels[-1]) in columns.TOTAL_WORDS:
        sums = np.nansum(values[:-1], axis=0)
        agrees = np.isclose(sums, values[-1], rtol=0.02) | np.isnan(values[-1])
        if agrees.mean() > 0.5:
            return values[:-1], labels[:-1]
    return values, labels


def _refuse_short_lines(table: Table, positions: list[int], values: Array) -> None:
    """A line of text may end early only in a lower triangle."""
    if table.count_cells and np.isnan(values[:, -1]).any() and not _is_blank_above(values):
        counts = table.count_cells()[table.frame.index]
        if counts.min() <= positions[-1]:
            raise EgoEmbedError(
                f"{table.place(int(counts.argmin()))} has {counts.min() - positions[0]} values, "
                f"but the matrix has {len(positions)} columns. Correct it."
            )


def _is_blank_above(values: Array) -> bool:
    """Whether all cells above the diagonal are NaN."""
    return not np.triu(~np.isnan(values), 1).any()


def _refuse_doubtful_triangle(values: Array, is_explicit: bool) -> None:
    """Refuse an unlabelled triangle of n nodes that may be one of n + 1 without a diagonal."""
    is_triangle = _is_blank_above(values) or _is_blank_above(values.T)
    if is_triangle and not is_explicit and np.ptp(np.nan_to_num(values.diagonal())):
        raise EgoEmbedError(
            "this triangle of numbers may lack its diagonal. If it has one, give format='matrix' "
            "(--format matrix); otherwise add one of zeros."
        )


def _without_blanks(table: Table, values: Array, is_empty: Array, is_one_mode: bool) -> Array:
    """Make no edge of an empty triangle, and of blanks that stand where zeros would.

    The diagonal, and a node whose row and column are all blank, stay NaN. So does a stray word such
    as NA, which is refused when the graph is built.
    """
    is_blank = np.isnan(values)
    if not is_blank.any():
        return values
    is_pair = np.ones(values.shape, bool)
    if is_one_mode:
        np.fill_diagonal(is_pair, False)
        has_value = is_pair & ~is_blank
        is_measured = has_value.any(axis=0) | has_value.any(axis=1)
        is_pair &= np.outer(is_measured, is_measured)
        for half in (np.triu(is_pair), np.tril(is_pair)):
            if is_blank[half].all():
                values = np.where(half, 0, values)
                is_pair &= ~half
    gaps = is_blank & is_pair
    if not gaps.any():
        return values
    has_zeros = (values[is_pair] == 0).any()
    are_zeros = not has_zeros and (not is_one_mode or gaps.sum() > is_pair.sum() / 4)
    first = table.place(int(gaps.any(axis=1).argmax()))
    if table.origin == "workbook" and not are_zeros:
        raise EgoEmbedError(f"{first} has a cell without a value. Fill it in.{table.why_empty}")
    if table.origin == "workbook" or (not are_zeros and is_empty[gaps].all()):
        notice(
            "empty cells",
            f"{gaps.sum():,} empty cells were read as no edge, the first on {first}."
            f"{table.why_empty}",
        )
    return np.where(is_blank if are_zeros else gaps & is_empty, 0, values)
