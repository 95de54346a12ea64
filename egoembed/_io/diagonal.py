"""Telling a matrix's labels from its weights by its diagonal: a blank one can pass for an empty corner."""

from collections.abc import Iterator

from .._support.errors import EgoEmbedError
from .grid import Grid, cell_at, clean_name
from .numerals import MISSING, counts_up, mostly_numeric
from .options import ReadOptions

_BLANKS = MISSING | {"x", "–", "—"}


def is_blank(cell: str) -> bool:
    """Whether a matrix's cell is empty, or says that it has no value."""
    return cell.lower() in _BLANKS


def labels_or_weights() -> EgoEmbedError:
    """The error for a matrix whose first row and column are whole numbers."""
    return EgoEmbedError("the first row and column could be labels or weights. Give --header or --no-header.")


def rim_may_be_weights(corner: str, labels: list[str], diagonal: str) -> bool:
    """Whether a blank corner continues the diagonal, and the labels behind it are fractions, as weights are."""
    fractions = mostly_numeric(labels) and not all(map(str.isdecimal, labels))
    return fractions and is_blank(corner) and corner == diagonal


def heads_a_matrix(rows: list[list[str]]) -> bool:
    """Whether distinct whole numbers stand over a mirrored or half empty square with a constant diagonal."""
    first, n = rows[0], len(rows) - 1
    if n < 3 or not (len(first) == len(set(first)) == n == max(map(len, rows)) and all(map(str.isdecimal, first))):
        return False
    square = [row + [""] * (n - len(row)) for row in rows[1:]]
    upper, lower = zip(*((square[i][j], square[j][i]) for j in range(n) for i in range(j)), strict=True)
    halved = any(all(map(is_blank, half)) for half in (upper, lower))
    return len({square[i][i] for i in range(n)}) == 1 and (upper == lower or halved)


def find_block(grid: Grid, options: ReadOptions) -> tuple[Grid, int, list[str]] | None:
    """The rows, first column and nodes of such a matrix, if it has labels on one side at most."""
    for above, body, left in _candidates(grid):
        rows, n = body.rows, len(body.rows)
        if n < 3 or not all(is_blank(cell_at(row, left + i)) for i, row in enumerate(rows)):
            continue
        across, down = rows[0][left + 1 :], [row[left] for row in rows[1:] if row[left:]]
        if not mostly_numeric([cell for cell in across + down if not is_blank(cell)]):
            continue
        if left:
            nodes = [row[0] for row in rows]
            fits = len(above) < n and _are_labels(nodes)
        elif len(above) >= n:
            nodes = above
            fits = _are_labels(above) if options.header is None else options.header
        else:
            nodes = [str(i) for i in range(n)]
            fits = not (_rim_is_labels(rows, across, down) if options.header is None else options.header)
        if fits and len(nodes) == len(set(nodes) - {""}) == n:
            return body, left, [clean_name(node) for node in nodes]
    return None


def _candidates(grid: Grid) -> Iterator[tuple[list[str], Grid, int]]:
    """Each way for the grid to end in a square: the row above it, its rows, and the columns to its left."""
    width = max(map(len, grid.rows), default=0)

    def last(count: int) -> tuple[list[str], Grid]:
        top = max(len(grid.rows) - count, 0)
        return grid.rows[top - 1] if top else [], grid.keep(range(top, len(grid.rows)))

    for left, n in ((0, width), (0, width + 1), (1, width - 1), (1, width)):
        if n <= len(grid.rows):
            yield *last(n), left
    for n in (width, width + 1):  # a triangle without its diagonal has a row that is empty, and so not in the grid
        if not 2 <= n - 1 <= len(grid.rows):
            continue
        above, body = last(n - 1)
        for place in (0, n - 1):
            outer = {cell_at(row, i + bool(place)) for i, row in enumerate(body.rows)}
            spelled = set(body.spans) == {n} and outer not in ({"0"}, {"1"})  # else that is the diagonal itself
            if len(above) == n or (spelled and len(above) < n - 1):
                padded = body.keep(range(n - 1))
                padded.rows.insert(place, [])
                padded.lines.insert(place, body.lines[0])
                padded.spans.insert(place, n)
                if not any(any(row[:i] if place else row[i:]) for i, row in enumerate(padded.rows)):
                    yield above, padded, 0


def _are_labels(cells: list[str]) -> bool:
    return counts_up(cells) or not (mostly_numeric(cells) or all(map(is_blank, cells)))


def _rim_is_labels(rows: list[list[str]], across: list[str], down: list[str]) -> bool:
    """Whether the first row and column, behind a blank corner, name the nodes of a smaller matrix."""
    if not all(len(set(side)) == len(rows) - 1 and all(map(str.isdecimal, side)) for side in (across, down)):
        return any(not is_blank(cell) and not mostly_numeric([cell]) for cell in set(across) & set(down))
    corner = rows[0][0]
    if corner != cell_at(rows[1], 1) or (len(rows) > 3 and not corner and counts_up(across)):
        return True
    if 2 * len(set(across) & set(down)) > len(across):
        raise labels_or_weights()
    return False
