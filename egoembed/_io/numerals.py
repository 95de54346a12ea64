"""Numbers as people write them: decimal commas, grouped thousands, currencies and per cent.

Pandas parses plain numbers. These rules are ours since it neither knows the others, nor refuses a
column that could be read in two ways.
"""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from itertools import compress

import numpy as np

from .._graph.data import Column
from .._graph.tables.cells import MISSING, looks_numeric
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show
from .._support.notices import Topic, notice

_UNIT = re.compile(r"\s*([%$€£¥])\s*")
_FORM_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)"
        rf"(?:\d*|[1-9]\d{{0,2}}(?P<group>[{group} '’\u00a0\u202f])"
        rf"(?:\d{{2,3}}(?P=group))*\d{{3}})"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_GROUPED_BY_POINT = re.compile(r"[1-9]\d{0,2}\.\d{3}")
# A line such as 007 or 1_2, or with more digits than a number keeps.
_ID = re.compile(r"\n(?:0\d|\d+_|[+-]?\d{19,}(?![\d.,]))")
_TRUTH = {"true": "1", "false": "0"}


class StoredNumber(str):
    """The text of a cell that its file stores as a number, so that no decimal mark applies."""


def parse_numbers(
    cells: Sequence[str],
    decimal: str | None,
    describe: Callable[[int], str],
    semicolons: bool = False,
) -> Array:
    """Read cells that share one convention, and refuse to guess it.

    `semicolons` marks a file from a locale in which 1.234 may well mean 1234.
    """
    if StoredNumber in set(map(type, cells)):
        written = [i for i, cell in enumerate(cells) if type(cell) is not StoredNumber]
        values = np.array([float(cell) if type(cell) is StoredNumber else 0.0 for cell in cells])
        texts = [cells[i] for i in written]
        values[written] = parse_numbers(texts, decimal, lambda i: describe(written[i]))
        return values
    dotted = (cell for cell in cells if "." in cell)
    may_be_grouped = semicolons and not decimal and all(map(_GROUPED_BY_POINT.fullmatch, dotted))
    if decimal != "," and not (may_be_grouped and any("." in cell for cell in cells)):
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float, len(cells))
    distinct = list(dict.fromkeys(cells))
    reading = _only_reading(distinct, decimal, lambda cell: describe(cells.index(cell)))
    value_of = dict(zip(distinct, reading, strict=True))
    return np.fromiter(map(value_of.__getitem__, cells), float, len(cells))


def parse_with_gaps(
    cells: Array,
    decimal: str | None,
    describe: Callable[[int], str],
    semicolons: bool,
    gaps: Collection[str] = MISSING,
) -> Array:
    """The same for an array of cells, with NaN for those that are among `gaps`."""
    flat = cells.ravel().tolist()
    is_filled = {cell: cell.lower() not in gaps for cell in set(flat)}
    filled = np.flatnonzero(np.fromiter(map(is_filled.__getitem__, flat), bool, len(flat)))
    values = np.full(cells.shape, np.nan)
    texts = cells.flat[filled].tolist()
    values.flat[filled] = parse_numbers(texts, decimal, lambda i: describe(filled[i]), semicolons)
    return values


def typed_column(cells: list[str], decimal: str | None, semicolons: bool = False) -> Column:
    """An attribute as numbers if all of its cells surely are, and otherwise as text."""
    texts = np.fromiter(map(str, cells), object, len(cells))
    first_value = next((cell for cell in cells if cell.lower() not in MISSING), "")
    if looks_numeric(first_value):
        has_value = ~np.fromiter(map(MISSING.__contains__, map(str.lower, cells)), bool, len(cells))
        values = list(compress(cells, has_value.tolist()))
        if not _ID.search("\n" + "\n".join(values)):
            with suppress(ValueError):
                return Column(np.fromiter(map(int, values), np.int64)).spread(has_value)
            with suppress(EgoEmbedError):
                return Column(parse_numbers(values, decimal, str, semicolons)).spread(has_value)
    is_filled = texts != ""
    return Column(texts[is_filled]).spread(is_filled)


def _only_reading(
    cells: list[str], decimal: str | None, place: Callable[[str], str]
) -> list[float | None]:
    """The cells' values under the one decimal mark that suits them all."""
    readings = [[_read(cell, mark) for cell in cells] for mark in decimal or ".,"]
    best = min(readings, key=lambda reading: reading.count(None))
    if None in best:
        bad = cells[best.index(None)]
        if not bad:
            raise EgoEmbedError(f"{place(bad)} has no value. Fill it in or remove the row.")
        cure = "Correct or remove it"
        if looks_numeric(bad):
            cure = "Write all numbers one way, or check --decimal"
        raise EgoEmbedError(
            f"{place(bad)} has the value {show(bad)}, which is not a number. {cure}."
        )
    other = readings[-1]
    if None not in other and other != best:
        i = next(i for i, value in enumerate(best) if value != other[i])
        raise EgoEmbedError(
            f"{place(cells[i])} has the value {show(cells[i])}, which could be {best[i]:g} or "
            f"{other[i]:g}. Give the decimal mark with --decimal '.' or --decimal ',' (decimal= "
            "in Python)."
        )
    _report_mixed_units([cell for cell, value in zip(cells, best, strict=True) if value])
    return best


def _report_mixed_units(cells: list[str]) -> None:
    """A sum without a sign is in the same currency, but 5 beside 50% could be 5 or 0.05."""
    example = {"".join(_UNIT.findall(cell)): cell for cell in cells}
    if "%" not in example:
        example.pop("", None)
    if len(example) > 1:
        notice(
            Topic.MIXED_UNITS,
            f"the values have different units, as in {listing(example.values())}. Currencies were "
            "dropped, and per cent divided by 100. Convert them to one unit.",
        )


def shown_decimal(cells: Sequence[str]) -> str | None:
    """The decimal mark, if some cell has one that cannot be a mark of thousands."""
    joined = " ".join(cells)
    marks = [mark for mark in ".," if re.search(rf"[{mark}](?!\d{{3}}\b)", joined)]
    return marks[0] if len(marks) == 1 else None


def _read(cell: str, mark: str) -> float | None:
    text = _UNIT.sub("", _TRUTH.get(cell.lower(), cell)).replace("−", "-").removeprefix("'")
    if text.startswith("(") and text.endswith(")"):  # as accountants write a loss
        text = "-" + text[1:-1]
    match = _FORM_WITH_MARK[mark].fullmatch(text)
    if not match:
        return None
    value = float(text.replace(match["group"] or " ", "").replace(",", "."))
    return value / 100 if "%" in cell else value
