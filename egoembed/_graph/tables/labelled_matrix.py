"""Recognising a matrix by the labels above its columns and beside its rows."""

from ..._support.errors import EgoEmbedError, listing
from .. import columns
from .cells import (
    are_distinct,
    are_values,
    are_whole,
    clean_name,
    counts_up,
    is_blank,
    is_value,
    looks_like_date,
    looks_numeric,
)
from .matrix_plan import TOTAL_WORDS, TWO_MODE_ADVICE, MatrixPlan, as_r_would, joined_levels
from .options import NotAGraphError, TableOptions
from .table import MOST_TITLES, Table, cell_at

_THING_WORDS = {*columns.NAME_WORDS, *columns.LABEL_WORDS, *columns.TIME_WORDS}
_THING_WORDS |= {"group", "node", "nodes", "vertex"}


def _header_over_columns(table: Table, top: int) -> list[str]:
    """The header's cells over their columns.

    R leaves out the corner, and an empty corner at the end is cut off like any empty cell.
    """
    if table.titles and top == 0:
        return list(map(clean_name, table.titles))
    header = list(map(clean_name, table.rows[top]))
    body = table.rows[top + 1 :]
    firsts = [row[0] for row in body]
    span = table.sample[top].span
    if span > len(header):
        lasts = {cell_at(row, len(header)) for row in body}
        if "" not in lasts and lasts <= set(header) and not set(firsts) <= set(header):
            return [*header, ""]
    body_is_wider = max(map(len, body)) > len(header) or table.sample[top + 1].span > span
    is_triangle = body[0] == header[:1] and firsts == header[: len(body)]
    if header[0] and (body_is_wider or is_triangle):
        return ["", *header]
    return header


def _may_be_header(rows: list[list[str]], top: int) -> bool:
    """Whether the row above this one is a mere title: neither data nor a header itself."""
    if top == 0:
        return True
    above = rows[top - 1]
    row = rows[top]
    holds_values = are_values(row[1:])
    shortest_data = len(row) - 1 if holds_values else len(row)
    if len(above) >= max(2, shortest_data) and are_values(above[1:]):
        return False
    if len(above) < len(row) or are_values(above):
        return True
    return not (holds_values or columns.plain_ends(above))


def plan_same_labels(table: Table, options: TableOptions) -> MatrixPlan | None:
    """A matrix whose rows' labels all stand above its columns too, in any order."""
    rows = table.rows
    tops = 1 if table.titles else MOST_TITLES
    for top in range(min(tops, len(rows) - 2)):
        if not _may_be_header(rows, top):
            break
        header = _header_over_columns(table, top)
        body = rows[top + 1 :]
        texts = [
            j for j, cell in enumerate(body[0]) if j and not (looks_numeric(cell) or is_blank(cell))
        ]
        for left in dict.fromkeys([0, *texts[:3], len(header) - 1]):
            down = _labels_found_above(body, header, left)
            if down and (options.header or _are_labels(table, top, header, left, down)):
                return MatrixPlan(top + 1, len(header), header, [left])
    return None


def _labels_found_above(body: list[list[str]], header: list[str], left: int) -> list[str] | None:
    """The cells of one column, if they are distinct and all stand in the header."""
    cells = (cell_at(row, left) for row in body)
    down = [clean_name(cell) for cell in cells if columns.word(cell) not in TOTAL_WORDS]
    if len(down) < 2 or "" in down:
        return None
    beside = [cell for row in body[:5] for cell in row[:left] + row[left + 1 : left + 4]]
    if beside and not any(map(is_value, beside)):
        return None
    across = header[:left] + header[left + 1 :]
    spellings = (str.casefold, as_r_would)
    if not any(set(map(form, down)) <= set(map(form, across)) for form in spellings):
        return None
    if are_distinct(down):
        return down
    one_is_repeated = len(set(down)) >= len(set(across)) > len(down) - 2
    if len(down) > 3 and one_is_repeated and not are_values(down):
        raise EgoEmbedError(
            f"a label stands on two rows or columns, among {listing(down, 4)}. Rename one."
        )
    return None


def _are_labels(table: Table, top: int, header: list[str], left: int, down: list[str]) -> bool:
    """Whether cells that match down and across are labels.

    Numbers match in any symmetric matrix, so they are labels only if the corner is no cell of it.
    """
    if not are_values(down):
        return True
    if any(map(is_blank, down)):
        return False
    lacks_rows = table.is_whole and len(down) < len(header) - 1
    if lacks_rows and not any(map(str.isalpha, header[1:])):
        return False
    corner = header[left]
    corner_was_left_out = len(header) > len(table.rows[top])
    if corner_was_left_out or not (is_blank(corner) or looks_numeric(corner)):
        return True

    if looks_numeric(corner):
        is_doubtful = left == 0 and len(down) > 3 and down[0] == "1" and counts_up(down)
    else:
        own_column = header.index(down[0], 1) if down[0] in header[1:] else 1
        is_on_diagonal = corner == cell_at(table.rows[top + 1], own_column)
        if left or (not is_on_diagonal and (are_whole(down) or not corner)):
            return True
        if not corner and len(down) > 2 and counts_up(down):
            return True
        is_doubtful = is_on_diagonal and (are_whole(down) or top > 0)
    if is_doubtful:
        raise EgoEmbedError(
            "the first row and column could be labels or weights. Give --header or --no-header."
        )
    return False


def plan_label_levels(table: Table) -> MatrixPlan | None:
    """A matrix with two or three levels of labels on both sides, such as regions and sectors."""
    rows = table.rows
    for depth in () if table.titles else (2, 3):
        for top in range(min(MOST_TITLES, len(rows) - depth - 1)):
            if len(rows[top + depth - 1]) < depth + 3 or are_values(rows[top][depth : depth + 9]):
                continue
            plan = _plan_levels_at(rows, top, depth)
            if plan:
                return plan
    return None


def _plan_levels_at(rows: list[list[str]], top: int, depth: int) -> MatrixPlan | None:
    start = top + depth
    if len(rows[start]) <= depth and rows[start][0] not in rows[top][depth:]:
        start += 1  # pandas gives the levels' names a row of their own
    second_corner = rows[top + 1][0]
    second_row_is_data = second_corner and second_corner in rows[top][1:]
    if second_row_is_data or rows[start][0] not in rows[top][depth:]:
        return None
    width = len(rows[top + depth - 1])
    above = [[cell_at(row, j) for j in range(depth, width)] for row in rows[top : top + depth]]
    beside = [[cell_at(row, j) for row in rows[start:]] for j in range(depth)]
    outermost = above[0]
    if are_distinct(above[-1]) or (all(outermost) and are_distinct(outermost)):
        return None  # one level names the nodes by itself
    across = joined_levels(above)
    down = [name for name in joined_levels(beside) if name in across]
    # Further rows, such as totals, may follow.
    if 2 * len(down) <= len(rows) - start or not (are_distinct(across) and are_distinct(down)):
        return None
    return MatrixPlan(start, width, [""] * depth + list(map(clean_name, across)), range(depth))


def refuse_second_label_row(table: Table) -> None:
    """Refuse a matrix with several measures under each label, such as an estimate and its error."""
    rows = table.rows
    for top in range(1, min(MOST_TITLES, len(rows) - 1)):
        titles = [cell for cell in rows[top][1:] if cell]
        if len(titles) < 4 or any(map(is_value, titles)) or 2 * len(set(titles)) > len(titles):
            continue
        below = next((row[1:] for row in rows[top + 1 :] if len(row) > 1), [])
        if any(map(looks_numeric, below)) and are_values(below):
            raise EgoEmbedError(
                f"{table.unit} {table.sample[top].line} is a second row of labels "
                f"({listing(dict.fromkeys(titles), 4)}), but a matrix takes one. Keep one column "
                "for each node, and remove that row."
            )


def plan_differing_labels(table: Table, options: TableOptions) -> MatrixPlan | None:
    """Numbers between two sets of labels that share some or none, as in a two-mode matrix."""
    rows = table.rows
    is_told = options.policy.bipartite or options.format == "matrix"
    shortest = max(2, table.widest - 1)
    tops = 1 if table.titles else MOST_TITLES
    top = next((i for i, row in enumerate(rows[:tops]) if len(row) >= shortest), len(rows))
    if top + 1 >= len(rows) or not _may_be_header(rows, top):
        return None
    header = _header_over_columns(table, top)
    across = header[1:]
    down = [clean_name(row[0]) for row in rows[top + 1 :]]
    if len(across) < (1 if is_told else 2) or columns.names_a_role(across):
        return None
    if not all(all(side) and are_distinct(side) for side in (down, across)):
        return None
    first_cells = (cell for row in rows[top + 1 : top + 21] for cell in row[1:50])
    if not all(is_blank(cell) or looks_numeric(cell) for cell in first_cells):
        return None
    if not _numbers_may_be_labels(table, top, header, down, options):
        return None

    plan = MatrixPlan(top + 1, len(header), header, [0])
    if is_told:
        return plan
    rows_are_named = not columns.only_count(down)
    columns_are_named = not columns.only_count(across)
    is_square = table.n_rows - top - 1 == len(across)
    share_labels = not set(down).isdisjoint(across)
    is_wide = len(across) > 3  # too wide for two ends and a weight
    if are_values(down) and not (rows_are_named and (share_labels or is_wide)):
        # The first column numbers the rows: those of a square matrix, or else those of edges.
        has_default_titles = not columns_are_named and not are_values(across)
        is_matrix = is_square and not rows_are_named and (is_wide or has_default_titles)
        return plan if is_matrix else None
    if share_labels or (is_square and not columns_are_named):
        return plan
    if columns.find(header, _THING_WORDS) or looks_like_date(down[0]) or not columns_are_named:
        raise NotAGraphError(
            f"its columns ({listing(header, 5)}) seem to list things, not edges. {TWO_MODE_ADVICE}."
        )
    return plan


def _numbers_may_be_labels(
    table: Table, top: int, header: list[str], down: list[str], options: TableOptions
) -> bool:
    """Whether the first row and column can be labels, as far as they hold numbers."""
    corner, *across = header
    rows_are_numbers = are_values(down)
    if looks_numeric(corner):
        # A frame's columns always have titles, so a number there does not make labels of them.
        is_square_beside = table.n_rows - top - 1 == len(across) and not options.policy.bipartite
        if not options.header or (table.titles and rows_are_numbers and not is_square_beside):
            return False
    columns_are_numbers = are_values(across)
    if rows_are_numbers:
        is_told = options.policy.bipartite or options.format == "matrix"
        if not are_whole(down) or (corner and not columns_are_numbers and not is_told):
            return False  # the column holds weights, or the ends of edges
        diagonal = {cell_at(row, i) for i, row in enumerate(table.rows[top + 1 :])}
        is_square_with_it = table.n_rows - top - 1 == len(header) > 2 and len(diagonal) == 1
        if corner and is_square_with_it and not options.policy.bipartite:
            return False
    if not columns_are_numbers or options.header:
        return True
    # A first row that begins with a name is an edge or a row of the matrix.
    has_corner = not corner or columns.word(corner) in ("source", "from")
    has_corner = has_corner or (rows_are_numbers and not is_blank(corner))
    is_hollow = all(is_blank(cell_at(row, i)) for i, row in enumerate(table.rows[top:]))
    return has_corner and are_whole(across) and not (is_hollow and len(down) == len(across))
