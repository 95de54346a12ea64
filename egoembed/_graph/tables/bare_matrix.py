"""Recognising a matrix by its shape, where it has labels on one side at most."""

from ..._support.errors import EgoEmbedError
from ..._support.notices import Topic, notice
from .. import columns
from .cells import (
    are_distinct,
    are_values,
    are_whole,
    clean_name,
    counts_up,
    is_blank,
    looks_numeric,
)
from .matrix_plan import MatrixPlan, not_square
from .options import TableOptions
from .table import MOST_TITLES, Table, cell_at, is_staircase

_PLAIN_DIAGONALS = ({"0"}, {"1"})
_WIDEST_EDGE_LIST = 6  # among those of numbers without a header


def _diagonal(rows: list[list[str]], shift: int = 0) -> set[str]:
    """The distinct cells of the diagonal that begins in column `shift`."""
    return {cell_at(row, i + shift) for i, row in enumerate(rows)}


def _is_hollow(rows: list[list[str]], shift: int) -> bool:
    return len(rows) > 2 and all(map(is_blank, _diagonal(rows, shift)))


def _begin_with_ids(rows: list[list[str]]) -> bool:
    return all(are_whole(row[:2]) for row in rows)


def _first_row_of_numbers(table: Table) -> int | None:
    """The first row of values, with or without a label."""
    rows = table.rows
    first = 1 if table.titles else 0
    for top in range(first, min(len(rows), MOST_TITLES + 1)):
        if any(map(looks_numeric, rows[top][1:])) and are_values(rows[top][1:20]):
            break
    else:
        return None
    if not all(are_values(row[1:50]) for row in rows[top : top + 5]):
        return None
    # The tip of a triangle may be blank.
    while top > first and table.n_rows - top < table.widest:
        above = rows[top - 1]
        is_title = len(above) == 1 and len(rows[top]) > 2
        if is_title or not all(map(is_blank, above[1:])):
            break
        top -= 1
    return top


def plan_two_mode_block(table: Table, options: TableOptions) -> MatrixPlan | None:
    """With bipartite=True, a block of numbers is a matrix unless it could be a list of edges."""
    top = _first_row_of_numbers(table)
    if top is None:
        return None
    if options.header and top == 0:
        top = 1
    body = table.rows[top:]
    if not body:
        return None
    header = table.rows[top - 1] if top else []
    firsts = [row[0] for row in body]
    labels = [] if are_values(firsts) else [0]
    width = max(table.widest, min(row.span for row in table.sample[top:]))
    plan = MatrixPlan(top, width, header if len(header) == width else None, labels)
    if options.format == "matrix":
        return plan

    is_narrow = width < 4
    if labels and not are_distinct(firsts):
        return None
    if header and (is_narrow or columns.names_a_role(header)):
        return None
    if labels or not is_narrow or not _begin_with_ids(body):
        return plan
    if not table.is_whole:
        return None
    if any(cell_at(row, 2) in ("0", "0.0") for row in body):
        return plan  # no list has edges of weight 0
    if not any(row[0] == cell_at(row, 1) for row in body):
        raise EgoEmbedError(
            f"these numbers could be a two-mode matrix or a list of edges. {table.shape_advice}"
        )
    notice(
        Topic.DOUBTFUL_EDGES,
        f"its numbers were read as a matrix, but could list edges. {table.shape_advice}",
    )
    return plan


def plan_square_block(table: Table, options: TableOptions) -> MatrixPlan | None:
    """A square block or triangle of numbers."""
    first = _first_row_of_numbers(table)
    if first is None:
        return None
    is_told = options.format == "matrix"
    top = first + 1 if _is_header_of_numbers(table, first, options) else first
    n = table.n_rows - top
    body = table.rows[top:]
    header = list(map(clean_name, table.rows[top - 1])) if top else []
    is_small = n < 5 and not is_told  # small enough to be a list of edges by chance
    if n < 2 or (columns.names_a_role(header) and not is_told):
        return None
    if is_small and columns.end_pairs(header):
        return None

    width = max(map(len, body)) if table.is_whole else table.widest
    firsts = [row[0] for row in body]
    has_one_more_column = width == n + 1
    has_plain_diagonal = _diagonal(table.rows[first:]) in _PLAIN_DIAGONALS
    has_row_numbers = counts_up(firsts) and (
        (has_one_more_column and n > 3) or (_is_hollow(body, 1) and not has_plain_diagonal)
    )
    if has_row_numbers or not are_values(firsts) or (has_one_more_column and is_told):
        # An empty cell at the end of the diagonal leaves the block one column short.
        fits = has_one_more_column or (width == n and _is_hollow(body, 1))
        if fits and are_distinct(firsts) and (is_told or n > 2):
            return MatrixPlan(top, n + 1, ["", *header[-n:]] if len(header) >= n else None, [0])
    elif _lacks_diagonal(table, top, n, header):
        return MatrixPlan(top, n + 1, header if len(header) == n + 1 else None, lost_diagonal=True)
    elif width == n or (width == n - 1 and _is_hollow(body, 0)):
        return _plan_unlabelled_rows(table, top, header, is_told)
    if width > _WIDEST_EDGE_LIST and not header and not columns.end_pairs(table.remark or []):
        raise not_square(n, width)
    return None


def _is_header_of_numbers(table: Table, top: int, options: TableOptions) -> bool:
    """Whether the first row of numbers labels the columns of the square or triangle below it."""
    rows = table.rows[top:]
    width = table.widest
    n_below = table.n_rows - top - 1
    if options.header is False or table.titles or len(rows[0]) != width:
        return False
    may_be_labels = are_whole(rows[0]) and are_distinct(rows[0])
    is_over_triangle = (
        may_be_labels
        and n_below == width - 1 > 1
        and len(_diagonal(rows)) > 1
        and _lacks_diagonal(table, top + 1, n_below, rows[0])
    )
    if not is_over_triangle and n_below != width:
        return False
    if options.header or counts_up(rows[0]):
        return True
    if is_over_triangle:
        raise EgoEmbedError(
            "the first row could be a matrix's labels, or weights. Give --header or --no-header."
        )
    if may_be_labels and _is_regular_square(rows[1:]):
        raise EgoEmbedError(
            "the first row could be a matrix's labels, or an edge. Give --header or --format edges."
        )
    return False


def _is_regular_square(rows: list[list[str]]) -> bool:
    """Whether a square has a constant diagonal, and is mirrored or half empty."""
    n = len(rows)
    if n < 3 or len(_diagonal(rows)) > 1:
        return False
    upper = [cell_at(rows[i], j) for j in range(n) for i in range(j)]
    lower = [cell_at(rows[j], i) for j in range(n) for i in range(j)]
    return upper == lower or all(map(is_blank, upper)) or all(map(is_blank, lower))


def _lacks_diagonal(table: Table, top: int, n: int, header: list[str]) -> bool:
    """Whether n rows are a triangle of a matrix of n + 1, as its header or its empty cells show."""
    body = table.rows[top:]
    spans = {row.span for row in table.sample[top:]}
    if all(len(row) <= i + 1 for i, row in enumerate(body)):
        edge = _diagonal(body)
        full_span = n + 1
    else:
        # An upper triangle's first column is empty, and may have been cut off as a margin.
        shift = 0 if table.margin else 1
        if any(any(row[: i + shift]) for i, row in enumerate(body)):
            return False
        edge = _diagonal(body, shift)
        full_span = n + shift
    if len(header) == n + 1:
        return True
    return spans == {full_span} and len(header) < n and edge not in _PLAIN_DIAGONALS


def _plan_unlabelled_rows(
    table: Table, top: int, header: list[str], is_told: bool
) -> MatrixPlan | None:
    """The plan of a square of numbers, unless it could as well be something else."""
    body = table.rows[top:]
    n = table.n_rows - top
    plan = MatrixPlan(top, n, header if len(header) == n and are_distinct(header) else None)
    if is_told or _is_hollow(body, 0):
        return plan
    diagonal = _diagonal(body)
    if is_staircase(body) and len(header) != n and diagonal not in _PLAIN_DIAGONALS:
        raise EgoEmbedError(
            "this triangle of numbers may lack its diagonal. If so, add a diagonal of zeros; if "
            "not, give --format matrix."
        )
    if n >= 5 or not _begin_with_ids(body):
        return plan

    has_default_header = len(header) == n and counts_up(header)
    if has_default_header and len(diagonal) > 1:
        return None
    if n == 4:
        is_mirrored = body == [list(column) for column in zip(*body, strict=False)]
        is_matrix = diagonal == {"0"} or is_mirrored
    else:
        is_matrix = diagonal == {"0"} and len(header) == n and not has_default_header
    if not is_matrix:
        raise EgoEmbedError(
            f"a {n} x {n} block of numbers could be a matrix or a list of {n} edges. "
            f"{table.shape_advice}"
        )
    return plan
