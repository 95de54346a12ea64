"""Numbers as people write them: decimal commas, grouped thousands, currencies and per cent."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from .._support.checks import Array
from .._support.errors import EgoEmbedError, show

MISSING = frozenset(
    ["", "na", "n/a", "nan", "null", "none", "-", "--", "?", "#n/a", "inf", "-inf", "infinity"]
)

BLANKS = MISSING | {"x", "–", "—"}

_PLAIN_COLUMN = re.compile(r"\d++(?:\.\d++)?(?:\n\d++(?:\.\d++)?)*+")
_LOOKS = re.compile(
    r"[(+\-−]?[$€£¥]? ?-?[.,]?\d[\d.,'’\u00a0\u202f]*(?: \d{3}[\d.,]*)*"
    r"(?:[eE][+-]?\d+)?\s?[%$€£¥]?\)?"
)
_AFFIX = re.compile(r"\s*[%$€£¥]\s*")
_FORMS = {
    point: re.compile(
        rf"[+-]?(?=[{point}]?\d)(?:\d*|[1-9]\d{{0,2}}([{group} '’\u00a0\u202f])"
        rf"(?:\d{{2,3}}\1)*\d{{3}})"
        rf"(?:[{point}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for point, group in (".,", ",.")
}
_GROUPED_BY_POINT = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_TRUTH = {"true": "1", "false": "0"}


class Typed(str):
    """A number that its file stores as a number, so that no decimal mark applies to it."""


def is_blank(cell: str) -> bool:
    """Whether a matrix's cell is empty, or says that it has no value."""
    return cell.lower() in BLANKS


def looks_numeric(cell: str) -> bool:
    """Whether a cell was meant as a number, in any convention."""
    return cell.isdecimal() or (len(cell) < 400 and _LOOKS.fullmatch(cell) is not None)


def mostly_numeric(cells: Sequence[str]) -> bool:
    """Whether at least half of the cells that say something are numbers."""
    if cells and _PLAIN_COLUMN.fullmatch("\n".join(cells)):
        return True
    said = [cell for cell in cells if cell.lower() not in MISSING]
    return bool(said) and 2 * sum(map(looks_numeric, said)) >= len(said)


def counts_up(cells: Sequence[str]) -> bool:
    """Whether cells number their rows or columns, from 0 or 1."""
    return cells[0] in ("0", "1") and all(
        cell == str(i) for i, cell in enumerate(cells, int(cells[0]))
    )


def parse_numbers(
    cells: Sequence[str],
    decimal: str | None,
    describe: Callable[[int], str],
    semicolons: bool = False,
) -> Array:
    """Read cells that share one convention, and refuse to guess it.

    `semicolons` marks a file from a locale in which 1.234 may well mean 1234.
    """
    if Typed in set(map(type, cells)):
        texts = [i for i, cell in enumerate(cells) if type(cell) is not Typed]
        values = np.array([float(cell) if type(cell) is Typed else 0.0 for cell in cells])
        values[texts] = parse_numbers(
            [cells[i] for i in texts], decimal, lambda i: describe(texts[i])
        )
        return values
    if decimal != ",":
        try:
            values = np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            pass
        else:
            dotted = (cell for cell in cells if "." in cell)
            if decimal or not semicolons or not all(map(_GROUPED_BY_POINT.fullmatch, dotted)):
                return values
    distinct = list(dict.fromkeys(cells))
    readings = [[_read(cell, point) for cell in distinct] for point in decimal or ".,"]
    best = min(readings, key=lambda reading: reading.count(None))
    if None in best:
        bad = distinct[best.index(None)]
        if not bad:
            raise EgoEmbedError(
                f"{describe(cells.index(bad))} has no value. Fill it in or remove the row."
            )
        cure = (
            "Write all numbers one way, or check --decimal"
            if looks_numeric(bad)
            else "Correct or remove it"
        )
        raise EgoEmbedError(
            f"{describe(cells.index(bad))} has the value {show(bad)}, which is not a number. "
            f"{cure}."
        )
    for other in readings:
        if None not in other and other != best:
            cell, a, b = next(
                each for each in zip(distinct, best, other, strict=True) if each[1] != each[2]
            )
            raise EgoEmbedError(
                f"{describe(cells.index(cell))} has the value {show(cell)}, which could be {a:g} "
                f"or {b:g}. Give the decimal mark with --decimal '.' or --decimal ',' (decimal= "
                "in Python)."
            )
    value_of = dict(zip(distinct, best, strict=True))
    return np.fromiter(map(value_of.__getitem__, cells), float, len(cells))


def shown_decimal(cells: Sequence[str]) -> str | None:
    """The decimal mark, if some cell has one that cannot be a mark of thousands."""
    joined = " ".join(cells)
    marks = [
        mark for mark in ".," if mark in joined and re.search(rf"[{mark}](?!\d{{3}}\b)", joined)
    ]
    return marks[0] if len(marks) == 1 else None


def _read(cell: str, point: str) -> float | None:
    text = _AFFIX.sub("", _TRUTH.get(cell.lower(), cell)).replace("−", "-").removeprefix("'")
    if text[:1] == "(" and text[-1:] == ")":
        text = "-" + text[1:-1]
    if not (match := _FORMS[point].fullmatch(text)):
        return None
    value = float((text.replace(match[1], "") if match[1] else text).replace(",", "."))
    return value / 100 if "%" in cell else value
