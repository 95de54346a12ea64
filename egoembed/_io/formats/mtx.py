"""Matrix Market. SciPy's reader stops at a number's first odd character."""

import io
import re
from contextlib import suppress

import numpy as np
from scipy import sparse

from ..._graph.records import Cells
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError
from ..._support.limits import check_nodes
from ..numerals import parse_numbers
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source

_BANNER = re.compile(
    rb"(?i)\s*%+\s*matrixmarket"
    rb"(?:\s+matrix\s+(?P<storage>coordinate|array)\s+(?P<field>\w+)\s+(?P<symmetry>[\w-]+))?"
)
_SIZES = (
    rb"[ \t]*(?P<height>\d{1,30})[ \t]+(?P<width>\d{1,30})(?:[ \t]+(?P<count>\d{1,30}))?[ \t]*$"
)


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read a coordinate or array matrix. Several entries of one cell add up, as in SciPy."""
    banner, sizes = _read_header(source)
    height = int(sizes["height"])
    width = int(sizes["width"])
    is_mirrored = banner["symmetry"] != b"general"
    if banner["symmetry"] == b"skew-symmetric" or (is_mirrored and height != width):
        raise EgoEmbedError(
            f"a {banner['symmetry'].decode()} matrix of {height} x {width} is no weight matrix. "
            "Give another."
        )
    check_nodes(height)
    check_nodes(width)
    n_cells = height * (height + 1) // 2 if is_mirrored else height * width
    entries = _Entries(source.text, sizes.end())
    values = entries.numbers(options.decimal)
    count = int(sizes["count"] or n_cells)
    if len(values) != count:
        raise EgoEmbedError(
            f"it claims {count:,} entries but has {len(values):,}. Correct the size line, or copy "
            "it again."
        )
    if sizes["count"]:
        if banner["field"] == b"pattern" and values.shape[1] == 2:
            values = np.column_stack([values, np.ones(count)])
        rows, columns = entries.positions(values, height, width)
    else:  # an array is listed column by column
        columns, rows = (
            np.triu_indices(height) if is_mirrored else np.divmod(np.arange(count), height)
        )
    weights = values[:, 2 if sizes["count"] else 0]
    bad = np.flatnonzero(~np.isfinite(weights) & (rows != columns))
    if bad.size:
        raise EgoEmbedError(
            f"{entries.place(bad[0])} has the value {weights[bad[0]]}, which is no weight. Correct "
            "it."
        )
    matrix = sparse.coo_array((weights, (rows, columns)), shape=(height, width))
    if is_mirrored:
        matrix = matrix.tocsr()
        if (matrix != matrix.T).nnz:  # some programs write both triangles
            matrix = matrix + matrix.T - sparse.diags_array(matrix.diagonal())
    return [ParsedGraph(Cells(matrix), "Matrix Market")]


def _read_header(source: Source) -> tuple[re.Match[bytes], re.Match[bytes]]:
    """The banner and the line of sizes."""
    banner = _BANNER.match(source.text_head.lower())
    sizes = re.search(rb"(?m)^" + _SIZES, source.text)
    if banner and banner["storage"] and banner["field"] != b"complex" and sizes:
        needs_count = banner["storage"] == b"coordinate"
        if needs_count and not sizes["count"]:  # Network Repository comments the sizes out
            sizes = re.search(rb"(?m)^%+" + _SIZES, source.text[: sizes.start()])
        if sizes and needs_count == bool(sizes["count"]):
            return banner, sizes
    raise EgoEmbedError(
        "it lacks the banner or size line of a real Matrix Market matrix. Correct it, or give "
        "--format."
    )


class _Entries:
    """The lines after the sizes."""

    def __init__(self, data: bytes, start: int) -> None:
        self.text = data[start:]
        self.first_line = data.count(b"\n", 0, start) + 1

    def _rows(self) -> dict[int, list[str]]:
        lines = enumerate(self.text.decode().split("\n"), self.first_line)
        rows = {number: line.partition("%")[0].split() for number, line in lines}
        return {number: cells for number, cells in rows.items() if cells}

    def place(self, entry: int) -> str:
        """Name an entry's line."""
        return f"line {list(self._rows())[entry]}"

    def numbers(self, decimal: str | None) -> Array:
        """A row of numbers for each entry."""
        if not re.search(rb"(?m)^[ \t]*[^%\s]", self.text):
            return np.empty((0, 3))
        with suppress(ValueError):
            return np.loadtxt(io.BytesIO(self.text), comments="%", ndmin=2)
        rows = self._rows()
        width = len(next(iter(rows.values()), [""]))
        for number, cells in rows.items():
            if len(cells) != width:
                raise EgoEmbedError(
                    f"line {number} has {len(cells)} fields where {width} are expected. Correct it."
                )
        flat = [cell for cells in rows.values() for cell in cells]
        return parse_numbers(flat, decimal, lambda i: self.place(i // width)).reshape(-1, width)

    def positions(self, values: Array, height: int, width: int) -> Array:
        """The rows and the columns of coordinate entries, from 0."""
        if values.shape[1] != 3:
            raise EgoEmbedError(f"{self.place(0)} is not a row, a column and a value. Correct it.")
        ends = values[:, :2]
        is_inside = (ends >= 1) & (ends <= (height, width)) & (ends == np.floor(ends))
        bad = np.flatnonzero(~is_inside.all(axis=1))
        if bad.size:
            raise EgoEmbedError(
                f"{self.place(bad[0])} lies outside the {height} x {width} matrix. Correct it."
            )
        return (ends.astype(np.int32) - 1).T


FORMAT = Format(
    "mtx", parse, "mtx mm", lambda source: _BANNER.match(source.text_head), "decimal encoding"
)
