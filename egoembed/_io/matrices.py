"""Recognising an adjacency matrix in a grid, and reading it."""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import islice

import numpy as np

from .._graph import columns
from .._graph.records import Cells
from .._support.errors import EgoEmbedError, listing, show
from .._support.limits import check_memory
from .._support.notices import Topic, notice
from .diagonal import find_block, heads_a_matrix, is_blank, labels_or_weights, rim_may_be_weights
from .grid import Grid, cell_at, clean_name, is_staircase
from .numerals import counts_up, looks_numeric, mostly_numeric, parse_numbers
from .options import ParsedGraph, ReadOptions

_TITLES = 12


def find_matrix(grid: Grid, untrimmed: Grid, options: ReadOptions) -> ParsedGraph | None:
    """Read the grid as a matrix if it is one; None if it is not; an error if it could be either.

    What trimming took for a title or a margin may be the empty side of a triangle.
    """
    forced = options.format == "matrix"
    if options.format in ("edges", "konect") or (options.source is not None and not forced):
        return None
    if len(grid.rows) > max(map(len, grid.rows[:50] + grid.rows[-1:])) + _TITLES and not forced:
        return None
    unnamed = forced or not any(map(columns.plain_ends, grid.rows[:_TITLES]))
    for version in (grid,) if grid is untrimmed else (untrimmed, grid):
        if unnamed and (block := find_block(version, options)):
            body, left, nodes = block
            return _read(body, left + len(nodes), nodes, range(left, left + len(nodes)), options)
    found = _labelled(grid, options) if options.header is not False else None
    if found is None and unnamed:
        found = _partly_labelled(grid, options, forced)
    if found is None and forced:
        raise _not_square(grid)
    return found


def _not_square(grid: Grid) -> EgoEmbedError:
    return EgoEmbedError(
        f"{len(grid.rows)} rows of up to {max(map(len, grid.rows))} cells make no square matrix. Rows and "
        "columns must be the same nodes; for an edge list, give --source and --target."
    )


def _as_r_would(name: str) -> str:
    """R rewrites column names, but not row names: '1 a' becomes 'X1.a'."""
    return columns.word(name).removeprefix("x")


def _labelled(grid: Grid, options: ReadOptions) -> ParsedGraph | None:
    """A matrix whose rows and columns carry the same labels, in any order."""
    mismatch: list[str] = []
    for top, header in enumerate(grid.rows[:_TITLES]):
        body = grid.keep(range(top + 1, len(grid.rows)))
        n, span = len(body.rows), max(body.spans, default=0)
        above = grid.rows[top - 1] if top else []
        step = len(above) + 1 == len(header) and all(map(looks_numeric, above))  # of a lower triangle
        if len(header) > 2 and (len(above) >= len(header) or step) and looks_numeric(above[-1]):
            break  # what stands above is data, not a title
        if len(above) >= len(header) and columns.plain_ends(above) and options.format != "matrix":
            break  # or the header of an edge list
        if n < 2 or len(header) < 2:
            continue
        triangle = body.rows[0] == header[:1] and header == [row[0] for row in body.rows]
        # A separator at the end of every line makes the body no wider than the header.
        wider = span > len(header) and (span > grid.spans[top] or max(map(len, body.rows)) > len(header))
        last = n > 2 and {"".join(row[n:]) for row in body.rows} == set(header[:n])  # the labels end their rows
        cornerless = len(header) == n and (wider or triangle or last)  # as R writes it, or the corner comes last
        if not (options.header or wider or cornerless) and all(map(looks_numeric, header)):
            if n > 3 and header[1:] == [str(i + 1) for i in range(n)] == [row[0] for row in body.rows]:
                raise labels_or_weights()
            continue
        across = [clean_name(cell) for cell in header]
        if cornerless and header[0]:
            behind = last or (clean_name(body.rows[0][-1]) in across and grid.spans[top] > n)
            across = [*across, ""] if behind else ["", *across]
        text = (j for j, cell in enumerate(body.rows[0]) if j and not looks_numeric(cell))
        for left in (0, *islice(text, 3), *([n] if last else [])):
            down = [clean_name(cell_at(row, left)) for row in body.rows]
            if (order := _match(down, across, left)) is not None:
                diagonal = cell_at(body.rows[0], order[0])
                if not (left or options.header) and rim_may_be_weights(header[0], down, diagonal):
                    raise labels_or_weights()
                return _read(body, _extras(body, across, left, order), down, order, options)
            shared = set(down) & set(across) - {""}
            numeric = all(mostly_numeric([row[j] for row in body.rows if row[j:]]) for j in (1, 2) if j != left)
            named = span > 4 or not mostly_numeric(down)  # a narrow table of numbers is rather a list of edges
            if len(shared) > max(2, n / 2) and numeric and named and not (mismatch or columns.plain_ends(header)):
                mismatch = [name for name in down + across[:left] + across[left + 1 :] if name not in shared]
    if mismatch:
        raise EgoEmbedError(
            f"the matrix's rows and columns differ in the labels {listing(mismatch)}. Make them the same."
        )
    return None


def _match(down: list[str], across: list[str], left: int) -> list[int] | None:
    """The column of each row's label, if every row has one."""
    for same in (str, str.casefold, _as_r_would):
        keys = [None if j == left or not name else same(name) for j, name in enumerate(across)]
        position, wanted = {key: j for j, key in enumerate(keys)}, [same(name) for name in down]
        if len(across) <= len(down) or not set(wanted) <= set(position):
            continue
        counts = Counter(keys) + Counter(wanted)
        twice = [name for name, key in zip(down, wanted, strict=True) if counts[key] > 2]
        if not twice:
            return [position[key] for key in wanted]
        if same is str and len(down) > 3:
            raise EgoEmbedError(f"the label {show(twice[0])} stands on two rows or columns. Rename one.")
    return None


def _extras(body: Grid, across: list[str], left: int, order: list[int]) -> int:
    """Return the table's width. Columns of text, row numbers or totals are left out; any other lacks its row."""
    for j in sorted(set(range(len(across))) - {left, *order}):
        cells = [row[j] for row in body.rows if j < len(row)]
        if mostly_numeric(cells) and columns.word(across[j]) not in (*columns.NEVER_WEIGHT, "total", "sum", "all"):
            raise EgoEmbedError(f"the matrix's column {show(across[j])} has no row. Add the row, or remove the column.")
        if j > left and any(cells):
            notice(Topic.SKIPPED_COLUMNS, f"left out the column {show(across[j])}, which is no node.")
    return len(across)


def _partly_labelled(grid: Grid, options: ReadOptions, forced: bool) -> ParsedGraph | None:
    """A block of numbers, with labels on one side at most."""
    top = next((i for i, row in enumerate(grid.rows) if mostly_numeric(row[1:20])), None)
    if top is None or top > _TITLES:
        return None
    top -= top > 0 and len(grid.rows[top - 1]) == 1 and looks_numeric(grid.rows[top - 1][0])  # a triangle's tip
    first, width = grid.rows[top], max(map(len, grid.rows[top:]))
    counting = len(first) == width and counts_up(first)
    counting = counting and len(grid.rows) - top == width + 1 and options.header is not False
    top += counting or bool(options.header and len(grid.rows) - top == width + 1)
    if options.header is None and heads_a_matrix(grid.rows[top:]):
        raise EgoEmbedError("the first row could be a matrix's labels, or an edge. Give --header or --format edges.")
    body = grid.keep(range(top, len(grid.rows)))
    n, header = len(body.rows), grid.rows[top - 1] if top else []
    if n < 2 or not all(mostly_numeric(row[1:50]) for row in body.rows[:5] if row[1:]):
        return None
    names = [clean_name(row[0]) for row in body.rows]
    small = n < 5 and not forced
    if small and columns.end_pairs(header):
        return None
    if width == n + 1 and len(set(names)) == n and (forced or n > 2):
        if header and len(header) >= n and not mostly_numeric(names):
            raise EgoEmbedError(
                f"the rows ({listing(names, 3)}) and columns ({listing(header[-n:], 3)}) have different labels. "
                "For a matrix, make them the same; for an edge list, give --source and --target."
            )
        counted = counts_up(names)
        text = not mostly_numeric(names) and mostly_numeric([row[1] for row in body.rows if row[1:]])
        if text or forced or (counted and n > 3):
            labels = header[-n:] if counted and len(header) >= n else names
            return _read(body, n + 1, [clean_name(label) for label in labels], range(1, n + 1), options)
    if width != n or not mostly_numeric(names):
        if width > 6 and not header:
            raise _not_square(body)
        return None
    diagonal = {cell_at(row, i) for i, row in enumerate(body.rows)}
    if is_staircase(body.rows) and not forced and len(header) != n and diagonal not in ({"0"}, {"1"}):
        raise EgoEmbedError(
            "this triangle of numbers may lack its diagonal. If so, add a diagonal of zeros; "
            "if not, give --format matrix."
        )
    if small and columns.find(header, columns.WEIGHT_WORDS[0] + columns.WEIGHT_WORDS[1]):
        return None
    if small and all(cell.isdigit() for row in body.rows for cell in row[:2]):
        hollow = diagonal == {"0"}
        mirrored = body.rows == [list(column) for column in zip(*body.rows, strict=False)]
        if counting and len(diagonal) > 1:
            return None
        if (n < 4 and not (hollow and len(header) == n and not counting)) or not (hollow or mirrored):
            raise EgoEmbedError(
                f"a {n} x {n} block of numbers could be a matrix or a list of {n} edges. "
                "Give --format matrix or --format edges (format= in Python)."
            )
    nodes = [clean_name(cell) for cell in header] if len(header) == len(set(header)) == n else None
    return _read(body, n, nodes or [str(i) for i in range(n)], range(n), options)


def _empty_blank_half(cells: list[str], n: int) -> None:
    """A whole triangle of NA or the like is the half that was left out; a lone NA stays, to be refused."""
    upper = [slice(i * n + i + 1, (i + 1) * n) for i in range(n)]
    lower = [slice(i * n, i * n + i) for i in range(n)]
    for half in (upper, lower):
        if all(is_blank(cell) for part in half for cell in set(cells[part])):
            for part in half:
                cells[part] = [""] * (part.stop - part.start)
            return


def _read(body: Grid, width: int, nodes: Sequence[Hashable], order: Sequence[int], options: ReadOptions) -> ParsedGraph:
    """Read each node's column, given by `order`. The diagonal may hold anything; other empty cells are no edges."""
    n = len(nodes)
    check_memory(24 * n * n, f"a matrix of {n:,} nodes", "Give the graph as an edge list.")
    triangle = all(len(row) <= min(order) + i + 1 for i, row in enumerate(body.rows))
    cells: list[str] = []
    for i, row in enumerate(body.rows):
        if len(row) > width or (body.delimiter and body.spans[i] <= max(order) and not triangle):
            found = len(row) - (width - n)
            raise EgoEmbedError(f"{body.place(i)} has {found} values, but the matrix has {n} columns. Correct it.")
        padded = row + [""] * (width - len(row))
        values = [padded[j] for j in order]
        if is_blank(values[i]):
            values[i] = "0"
        cells += values
    if n > 2:
        _empty_blank_half(cells, n)
    if "" in cells:
        empty = np.fromiter(map(len, cells), int, n * n).reshape(n, n) == 0
        half = n * (n - 1) // 2
        if (np.triu(empty).sum(), np.tril(empty).sum()) not in ((half, 0), (0, half)):
            notice(
                Topic.EMPTY_CELLS,
                f"{empty.sum():,} empty cells were read as no edge, the first on {body.place(empty.any(1).argmax())}.",
            )
        cells = [cell or "0" for cell in cells]

    def describe(cell: int) -> str:
        return f"{body.place(cell // n)}: edge ({show(nodes[cell // n])}, {show(nodes[cell % n])})"

    matrix = parse_numbers(cells, options.decimal, describe, body.delimiter == ";").reshape(n, n)
    return ParsedGraph(Cells(matrix, nodes, None, body.place), "matrix", "labelled" if width > n else "")
