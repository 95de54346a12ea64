"""Detecting a matrix: where its numbers begin, and whether labels stand above or beside them."""

from dataclasses import dataclass
from itertools import islice

from ..._graph import columns
from ..._support.errors import EgoEmbedError, listing
from ..._support.notices import Topic, notice
from ..dates import looks_like_date
from ..names import clean_name
from ..numerals import counts_up, is_blank, looks_numeric, mostly_numeric
from ..options import NotAGraphError, ReadOptions
from .dialect import cell_at, is_staircase, is_value
from .sheet import Sheet

TOTALS = (
    "total",
    "totals",
    "sum",
    "all",
    "grandtotal",
    "rowtotal",
    "columntotal",
    "rowsum",
    "colsum",
)
_TITLES = 12
_PLAIN_DIAGONALS = ({"0"}, {"1"})
_AS_TWO_MODE = "If rows and columns are two kinds of node, give --bipartite (bipartite=True)"
_LISTED = (
    *columns.NAME_WORDS,
    *columns.LABEL_WORDS,
    *columns.TIME_WORDS,
    "group",
    "node",
    "nodes",
    "vertex",
)


@dataclass
class MatrixPlan:
    """The first row of numbers, the number of columns, their titles, and the column that holds the
    rows' labels.

    `lost_diagonal` marks a triangle whose diagonal, and with it one whole row, is not in the file.
    """

    start: int
    width: int
    header: list[str] | None = None
    labels: int | None = None
    lost_diagonal: bool = False


def as_r_would(name: str) -> str:
    """R rewrites column names, but not row names: '1 a' becomes 'X1.a'."""
    return columns.word(name).removeprefix("x")


def plan_matrix(sheet: Sheet, options: ReadOptions) -> MatrixPlan | None:
    """The plan of a matrix if there is evidence of one; None if not; an error if the table could be
    either.
    """
    rows, forced, two_mode = sheet.rows, options.format == "matrix", options.policy.bipartite
    if options.format == "edges" or (options.source is not None and not forced):
        return None
    tall = len(rows) > sheet.widest + _TITLES and not forced
    if tall and sheet.widest < 3 and not two_mode:
        return None
    plan = None if tall or options.header is False else _labelled_alike(sheet, options)
    if plan is None and (
        forced or not any(map(columns.plain_ends, rows[: 1 if tall else _TITLES]))
    ):
        plan = None if options.header is False else _labelled_apart(sheet, options)
        if plan is None and (two_mode or not tall):
            plan = (_bare_two_mode if two_mode else _square)(sheet, options)
    if plan is None and forced:
        raise not_square(sheet.n_rows, sheet.widest)
    return plan


def not_square(height: int, width: int) -> EgoEmbedError:
    """The error for a block of numbers that is no graph of one kind of node."""
    return EgoEmbedError(
        f"{height} rows of up to {width} cells make no square matrix. {_AS_TWO_MODE}; if each row "
        "is a node and its neighbours, --format adjlist; for an edge list, --source and --target."
    )


def _are_values(cells: list[str]) -> bool:
    return all(map(is_blank, cells)) or mostly_numeric(
        [cell for cell in cells if not is_blank(cell)]
    )


def _aligned(sheet: Sheet, top: int) -> list[str]:
    """The header's cells over their columns.

    R leaves out the corner, and a corner at the end is empty.
    """
    header, body = [clean_name(cell) for cell in sheet.rows[top]], sheet.rows[top + 1 :]
    firsts, lasts = ({cell_at(row, j) for row in body} for j in (0, len(header)))
    if (
        sheet.sample[top].span > len(header)
        and "" not in lasts
        and lasts <= {*header}
        and not firsts <= {*header}
    ):
        return [*header, ""]
    wider = max(map(len, body)) > len(header) or sheet.sample[top + 1].span > sheet.sample[top].span
    names_a_row = body[0] == header[:1] and [row[0] for row in body] == header[: len(body)]
    return ["", *header] if header[0] and (wider or names_a_row) else header


def _may_be_title(above: list[str], row: list[str]) -> bool:
    """Whether `row` can still be the header, since the row above it is neither data nor a header
    itself.
    """
    all_values = _are_values(row[1:])
    is_data = len(above) > 1 and _are_values(above[1:]) and len(above) + all_values >= len(row)
    is_header = (
        len(above) >= len(row)
        and not _are_values(above)
        and (all_values or columns.plain_ends(above))
    )
    return not (is_data or is_header)


def _labelled_alike(sheet: Sheet, options: ReadOptions) -> MatrixPlan | None:
    """A matrix whose rows' labels all stand above its columns too, in any order."""
    rows = sheet.rows
    for top in range(min(_TITLES, len(rows) - 2)):
        if top and not _may_be_title(rows[top - 1], rows[top]):
            break
        header, body = _aligned(sheet, top), rows[top + 1 :]
        texts = (
            j
            for j, cell in enumerate(body[0])
            if j and not looks_numeric(cell) and not is_blank(cell)
        )
        for left in dict.fromkeys([0, *islice(texts, 3), len(header) - 1]):
            down = [
                clean_name(cell_at(row, left))
                for row in body
                if columns.word(cell_at(row, left)) not in TOTALS[:3]
            ]
            across = [name for j, name in enumerate(header) if j != left]
            cells = [cell for row in body[:5] for cell in row[:left] + row[left + 1 : left + 4]]
            if len(down) < 2 or "" in down or not any(map(is_value, cells or [""])):
                continue
            if not any(
                {*map(same, down)} <= {*map(same, across)} for same in (str.casefold, as_r_would)
            ):
                continue
            if len(set(down)) < len(down):
                if (
                    len(down) > 3
                    and len(set(down)) >= len(set(across)) > len(down) - 2
                    and not _are_values(down)
                ):
                    raise EgoEmbedError(
                        f"a label stands on two rows or columns, among {listing(down, 4)}. Rename "
                        "one."
                    )
            elif options.header or _are_labels(down, header, left, sheet, top):
                return MatrixPlan(top + 1, len(header), header, left)
    return None


def _are_labels(down: list[str], header: list[str], left: int, sheet: Sheet, top: int) -> bool:
    """Numbers down and across match in any symmetric matrix.

    They are labels only if the corner is no cell of it.
    """
    if not _are_values(down):
        return True
    corner, under_first = header[left], header.index(down[0], 1) if down[0] in header[1:] else 1
    diagonal = cell_at(sheet.rows[top + 1], under_first)
    whole = all(map(str.isdecimal, down))
    if any(map(is_blank, down)):
        return False
    if len(down) < len(header) - 1 and sheet.data is None and not any(map(str.isalpha, header[1:])):
        return False
    if header != sheet.rows[top] or not (is_blank(corner) or looks_numeric(corner)):
        return True
    if looks_numeric(corner):
        doubtful = not left and len(down) > 3 and down == [str(i + 1) for i in range(len(down))]
    elif (
        left
        or (corner != diagonal and (whole or not corner))
        or (not corner and len(down) > 2 and counts_up(down))
    ):
        return True
    else:
        doubtful = corner == diagonal and (whole or top > 0)
    if doubtful:
        raise EgoEmbedError(
            "the first row and column could be labels or weights. Give --header or --no-header."
        )
    return False


def _labelled_apart(sheet: Sheet, options: ReadOptions) -> MatrixPlan | None:
    """Numbers between two sets of labels that differ: a two-mode matrix, or one whose labels
    overlap in part.
    """
    rows, told = sheet.rows, options.policy.bipartite or options.format == "matrix"
    top = next(
        (
            i
            for i, row in enumerate(rows[:_TITLES])
            if len(row) + 1 >= sheet.widest and len(row) > 1
        ),
        len(rows),
    )
    if top + 1 >= len(rows) or len(header := _aligned(sheet, top)) < 3 - told:
        return None
    (corner, *across), body = header, rows[top + 1 :]
    if (looks_numeric(corner) and not options.header) or (
        top and not _may_be_title(rows[top - 1], rows[top])
    ):
        return None
    down = [clean_name(row[0]) for row in body]
    if not all(
        len(set(side) - {""}) == len(side) for side in (down, across)
    ) or columns.names_a_role(across):
        return None
    if not all(is_blank(cell) or looks_numeric(cell) for row in body[:20] for cell in row[1:50]):
        return None
    numbers = [_are_values(side) for side in (down, across)]
    if numbers[0] and not (all(map(str.isdecimal, down)) and (numbers[1] or not corner or told)):
        return None  # the first column holds weights, or the ends of edges
    # Titles that are numbers must be whole, and the corner must be no label.
    if numbers[1] and not options.header:
        shaped = (
            not corner
            or (numbers[0] and not is_blank(corner))
            or columns.word(corner) in ("source", "from")
        )
        hollow = all(is_blank(cell_at(row, i)) for i, row in enumerate(rows[top:]))
        if not (shaped and all(map(str.isdecimal, across))) or (
            hollow and len(down) == len(across)
        ):
            return None
    real = [not columns.only_count(side) for side in (down, across)]
    square, shared = sheet.n_rows - top - 1 == len(across), set(down) & set(across)
    if numbers[0] and not told and not (real[0] and (shared or len(across) > 3)):
        unnamed = square and not real[0] and (len(across) > 3 or not (real[1] or numbers[1]))
        # Else row numbers before edges.
        return MatrixPlan(top + 1, len(header), header, 0) if unnamed else None
    lists_things = columns.find(header, _LISTED) or looks_like_date(down[0]) or not real[1]
    if lists_things and not (told or shared or (square and not real[1])):
        raise NotAGraphError(
            f"its columns ({listing(header, 5)}) seem to list things, not edges. {_AS_TWO_MODE}."
        )
    return MatrixPlan(top + 1, len(header), header, 0)


def _numbers_start(sheet: Sheet) -> int | None:
    """The first row of values, with or without a label."""
    rows = sheet.rows
    has_numbers = (
        any(map(looks_numeric, row[1:])) and _are_values(row[1:20]) for row in rows[: _TITLES + 1]
    )
    top = next((i for i, found in enumerate(has_numbers) if found), None)
    if top is None or not all(_are_values(row[1:50]) for row in rows[top : top + 5]):
        return None
    # A triangle's tip.
    while top and sheet.n_rows - top < sheet.widest and all(map(is_blank, rows[top - 1][1:])):
        if len(rows[top - 1]) == 1 and len(rows[top]) > 2:
            break
        top -= 1
    return top


def _bare_two_mode(sheet: Sheet, options: ReadOptions) -> MatrixPlan | None:
    """With bipartite=True, any block of numbers is a matrix, unless it is narrow enough to be a
    list of edges.
    """
    if (top := _numbers_start(sheet)) is None:
        return None
    top += bool(options.header and not top)
    body, header = sheet.rows[top:], sheet.rows[top - 1] if top else []
    names = [row[0] for row in body]
    labels, width = (
        None if _are_values(names) else 0,
        max(sheet.widest, min(row.span for row in sheet.sample[top:])),
    )
    if options.format != "matrix":
        if (labels == 0 and len(set(names)) < len(names)) or (
            header and (width < 4 or columns.names_a_role(header))
        ):
            return None
        if (
            labels is None
            and width < 4
            and all(cell.isdecimal() for row in body for cell in row[:2])
        ):
            if sheet.data is not None:
                return None
            choose = "Give --format matrix or --format edges (format= in Python)."
            if not any(cell_at(row, 2) in ("0", "0.0") for row in body):
                if not any(row[0] == cell_at(row, 1) for row in body):
                    raise EgoEmbedError(
                        f"these numbers could be a two-mode matrix or a list of edges. {choose}"
                    )
                notice(
                    Topic.DOUBTFUL_EDGES,
                    f"its numbers were read as a matrix, but could list edges. {choose}",
                )
    return MatrixPlan(top, width, header if len(header) == width else None, labels)


def _square(sheet: Sheet, options: ReadOptions) -> MatrixPlan | None:
    """A square block or triangle of numbers, with labels on one side at most."""
    if (top := _numbers_start(sheet)) is None:
        return None
    rows, forced, width = sheet.rows, options.format == "matrix", sheet.widest
    first, counting = rows[top], False
    diagonal = {cell_at(row, i) for i, row in enumerate(rows[top:])}
    over_triangle = (
        sheet.n_rows - top == width > 2 and len(diagonal) > 1 and _are_whole_labels(first)
    )
    over_triangle = over_triangle and _lacks_diagonal(sheet, top + 1, width - 1, first)
    if (
        (over_triangle or sheet.n_rows - top == width + 1)
        and width == len(first)
        and options.header is not False
    ):
        counting = counts_up(first)
        if (
            options.header is None
            and not counting
            and (over_triangle or _heads_a_matrix(rows[top:]))
        ):
            what, flag = (
                ("weights", "--no-header") if over_triangle else ("an edge", "--format edges")
            )
            raise EgoEmbedError(
                f"the first row could be a matrix's labels, or {what}. Give --header or {flag}."
            )
        top += counting or bool(options.header)
    body, n, header = (
        rows[top:],
        sheet.n_rows - top,
        [clean_name(cell) for cell in rows[top - 1]] if top else [],
    )
    names, small = [row[0] for row in body], n < 5 and not forced
    width = max(map(len, body)) if sheet.data is None else width
    if n < 2 or (
        not forced and (columns.names_a_role(header) or (small and columns.end_pairs(header)))
    ):
        return None
    hollow_at = [
        n > 2 and all(is_blank(cell_at(row, i + shift)) for i, row in enumerate(body))
        for shift in (0, 1)
    ]
    numbered = counts_up(names) and (
        (width == n + 1 and n > 3) or (hollow_at[1] and diagonal not in _PLAIN_DIAGONALS)
    )
    labelled = not _are_values(names) or numbered or (width == n + 1 and forced)
    hollow = hollow_at[labelled]
    if labelled:
        fits = (
            (width == n + 1 or (hollow and width == n))
            and len(set(names)) == len(names)
            and (forced or n > 2)
        )
        if fits:
            return MatrixPlan(top, n + 1, ["", *header[-n:]] if len(header) >= n else None, 0)
    elif _lacks_diagonal(sheet, top, n, header):
        return MatrixPlan(top, n + 1, header if len(header) == n + 1 else None, lost_diagonal=True)
    if labelled or not (width == n or (hollow and width == n - 1)):
        if width > 6 and not header and not columns.end_pairs(sheet.remark or []):
            raise not_square(n, width)
        return None
    diagonal = {cell_at(row, i) for i, row in enumerate(body)}
    if (
        is_staircase(body)
        and not (forced or hollow)
        and len(header) != n
        and diagonal not in _PLAIN_DIAGONALS
    ):
        raise EgoEmbedError(
            "this triangle of numbers may lack its diagonal. If so, add a diagonal of zeros; if "
            "not, give --format matrix."
        )
    if small and not hollow and all(cell.isdigit() for row in body for cell in row[:2]):
        if counting and len(diagonal) > 1:
            return None
        zeros, mirrored = (
            diagonal == {"0"},
            body == [list(column) for column in zip(*body, strict=False)],
        )
        if (n < 4 and not (zeros and len(header) == n and not counting)) or not (zeros or mirrored):
            raise EgoEmbedError(
                f"a {n} x {n} block of numbers could be a matrix or a list of {n} edges. "
                "Give --format matrix or --format edges (format= in Python)."
            )
    return MatrixPlan(top, n, header if len(header) == len(set(header)) == n else None)


def _lacks_diagonal(sheet: Sheet, top: int, n: int, header: list[str]) -> bool:
    """Whether n rows are a triangle of a matrix of n + 1, as its header or its empty cells show."""
    body, shift = sheet.rows[top:], 0 if sheet.margin else 1
    lower = all(len(row) <= i + 1 for i, row in enumerate(body))
    if not lower and any(any(row[: i + shift]) for i, row in enumerate(body)):
        return False
    outer = {cell_at(row, i + (0 if lower else shift)) for i, row in enumerate(body)}
    spelled = {row.span + (not lower and not shift) for row in sheet.sample[top:]} == {n + 1}
    return len(header) == n + 1 or (spelled and len(header) < n and outer not in _PLAIN_DIAGONALS)


def _are_whole_labels(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(map(str.isdecimal, cells))


def _heads_a_matrix(rows: list[list[str]]) -> bool:
    """Whether distinct whole numbers stand over a mirrored or half empty square with a constant
    diagonal.
    """
    first, n = rows[0], len(rows) - 1
    if n < 3 or not _are_whole_labels(first):
        return False
    pairs = [(cell_at(rows[i + 1], j), cell_at(rows[j + 1], i)) for j in range(n) for i in range(j)]
    upper, lower = zip(*pairs, strict=True)
    halved = any(all(map(is_blank, half)) for half in (upper, lower))
    return len({cell_at(rows[i + 1], i) for i in range(n)}) == 1 and (upper == lower or halved)
