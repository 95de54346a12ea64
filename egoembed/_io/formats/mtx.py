"""Matrix Market. SciPy's reader is not used: it stops at a number's first odd character."""

import io
import re
from collections.abc import Iterator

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
    rb"(?i)\s*%+\s*matrixmarket(?:\s+matrix\s+(coordinate|array)\s+(\w+)\s+([\w-]+))?"
)
_SIZES = rb"(?m)^%b[ \t]*(\d{1,30})[ \t]+(\d{1,30})(?:[ \t]+(\d{1,30}))?[ \t]*$"


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read a coordinate or array matrix. Several entries of one cell add up, as in SciPy."""
    data, banner = source.text, _BANNER.match(source.text_head.lower())
    sizes = re.search(_SIZES % b"", data)
    # Network Repository comments the sizes out.
    if banner and banner[1] == b"coordinate" and sizes and not sizes[3]:
        sizes = re.search(_SIZES % b"%+", data[: sizes.start()])
    if (
        not (banner and banner[1] and sizes)
        or (banner[1] == b"coordinate") != bool(sizes[3])
        or banner[2] == b"complex"
    ):
        raise EgoEmbedError(
            "it lacks the banner or size line of a real Matrix Market matrix. Correct it, or "
            "give --format."
        )
    shape, mirrored = (int(sizes[1]), int(sizes[2])), banner[3] != b"general"
    if banner[3] == b"skew-symmetric" or (mirrored and shape[0] != shape[1]):
        raise EgoEmbedError(
            f"a {banner[3].decode()} matrix of {shape[0]} x {shape[1]} is no weight matrix. Give "
            "another."
        )
    check_nodes(min(shape))
    check_nodes(max(shape))
    count = (
        int(sizes[3])
        if sizes[3]
        else shape[0] * (shape[0] + 1) // 2
        if mirrored
        else shape[0] * shape[1]
    )
    body = _Entries(data, sizes.end())
    values = body.numbers(options)
    if len(values) != count:
        raise EgoEmbedError(
            f"it claims {count:,} entries but has {len(values):,}. Correct the size line, or copy "
            "it again."
        )
    if not sizes[3]:
        heads, tails = (
            np.triu_indices(shape[0]) if mirrored else np.divmod(np.arange(count), shape[0])
        )
        weights = values[:, 0]
    else:
        if values.shape[1] != 3 and (values.shape[1], banner[2]) != (2, b"pattern"):
            raise EgoEmbedError(f"{body.place(0)} is not a row, a column and a value. Correct it.")
        ends = values[:, :2]
        if (
            bad := np.flatnonzero(
                ~((ends >= 1) & (ends <= shape) & (ends == np.floor(ends))).all(axis=1)
            )
        ).size:
            raise EgoEmbedError(
                f"{body.place(bad[0])} lies outside the {shape[0]} x {shape[1]} matrix. Correct it."
            )
        (tails, heads), weights = (
            (ends.astype(np.int32) - 1).T,
            values[:, 2] if values.shape[1] == 3 else np.ones(count),
        )
    if (bad := np.flatnonzero(~np.isfinite(weights) & (tails != heads))).size:
        raise EgoEmbedError(
            f"{body.place(bad[0])} has the value {weights[bad[0]]}, which is no weight. Correct it."
        )
    matrix = sparse.coo_array((weights, (tails, heads)), shape=shape)
    if mirrored:  # only one triangle is stored, though some programs write both
        matrix = matrix.tocsr()
        matrix = (
            matrix
            if (matrix != matrix.T).nnz == 0
            else matrix + matrix.T - sparse.diags_array(matrix.diagonal())
        )
    yield ParsedGraph(Cells(matrix), "Matrix Market")


class _Entries:
    """The lines after the sizes."""

    def __init__(self, data: bytes, start: int) -> None:
        self.body, self.first_line = data[start:], data.count(b"\n", 0, start) + 1

    def _rows(self) -> list[tuple[int, list[str]]]:
        lines = enumerate(self.body.decode().split("\n"), self.first_line)
        return [
            (number, cells) for number, line in lines if (cells := line.partition("%")[0].split())
        ]

    def place(self, entry: int) -> str:
        return f"line {self._rows()[entry][0]}"

    def numbers(self, options: ReadOptions) -> Array:
        if not re.search(rb"(?m)^[ \t]*[^%\s]", self.body):
            return np.empty((0, 3))
        try:
            return np.loadtxt(io.BytesIO(self.body), comments="%", ndmin=2)
        except ValueError:
            rows = self._rows()
        width = len(rows[0][1]) if rows else 1
        for number, cells in rows:
            if len(cells) != width:
                raise EgoEmbedError(
                    f"line {number} has {len(cells)} fields where {width} are expected. Correct it."
                )
        flat = [cell for _, cells in rows for cell in cells]
        return parse_numbers(
            flat, options.decimal, lambda i: f"line {rows[i // width][0]}"
        ).reshape(-1, width)


FORMAT = Format(
    "mtx",
    parse,
    ("mtx", "mm"),
    lambda source: _BANNER.match(source.text_head),
    ("decimal", "encoding"),
)
