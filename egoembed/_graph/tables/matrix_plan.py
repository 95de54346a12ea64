"""The plan of a matrix: where its numbers begin, and which labels stand above or beside them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from ..._support.errors import EgoEmbedError
from .. import columns

TOTAL_WORDS = ("total", "totals", "sum")
MARGIN_WORDS = (*TOTAL_WORDS, "all", "grandtotal", "rowtotal", "columntotal", "rowsum", "colsum")
TWO_MODE_ADVICE = "If rows and columns are two kinds of node, give --bipartite (bipartite=True)"


@dataclass
class MatrixPlan:
    """The first row of numbers, the number of columns and their titles.

    `labels` are the columns that label the rows, the outermost first. `lost_diagonal` marks a
    triangle whose diagonal, and with it one whole row, is not in the table.
    """

    start: int
    width: int
    header: list[str] | None = None
    labels: Sequence[int] = ()
    lost_diagonal: bool = False


def joined_levels(levels: Sequence[Sequence[str]]) -> list[str]:
    """One label for each place, from levels of which the outer ones may be written only once."""
    *outer, inner = levels
    filled = [list(accumulate(level, _carried)) for level in outer]
    return [" ".join(parts) for parts in zip(*filled, inner, strict=True)]


def _carried(last: str, cell: str) -> str:
    return cell or last


def as_r_would(name: str) -> str:
    """A name in the form that survives R, which rewrites the column '1 a' as 'X1.a'."""
    return columns.word(name).removeprefix("x")


def not_square(height: int, width: int) -> EgoEmbedError:
    """The error for a block of numbers that is no graph of one kind of node."""
    return EgoEmbedError(
        f"{height} rows of up to {width} cells make no square matrix. {TWO_MODE_ADVICE}; if each "
        "row is a node and its neighbours, --format adjlist; for an edge list, --source and "
        "--target."
    )
