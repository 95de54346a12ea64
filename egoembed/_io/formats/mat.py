"""MATLAB files up to version 7."""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._support.limits import check_unpacked
from ..arrays import array_graphs
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source, library_errors

_HEADER_BYTES = 128  # of which the last two show the byte order
_TAG_BYTES = 8  # an element's type and length
_COMPRESSED = 15
_PIECE_BYTES = 1 << 14


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the matrices, inside structs and cells too. A stack counts them on its last axis."""
    from scipy.io import loadmat, whosmat

    data = source.read()
    with library_errors(".mat"):
        _check_compressed_size(data)
        listed = whosmat(io.BytesIO(data))
        for _, shape, kind in listed:
            check_unpacked(8 * (max(shape) if kind in ("sparse", "logical") else math.prod(shape)))
        loaded = loadmat(io.BytesIO(data), simplify_cells=True)
        variables = dict(pair for name, _, _ in listed for pair in _flatten(name, loaded[name]))
    return array_graphs(variables, ".mat", 2, options)


def _check_compressed_size(data: bytes) -> None:
    """Measure the compressed variables of a version 5 to 7 file without holding them."""
    order = "<" if data[:_HEADER_BYTES].endswith(b"IM") else ">"
    end = _HEADER_BYTES
    size = 0
    while data.startswith(b"MATLAB 5") and end + _TAG_BYTES <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, end)
        start = end + _TAG_BYTES
        end = min(start + length, len(data))
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            for at in range(start, end, _PIECE_BYTES):
                size += len(unpacker.decompress(data[at : min(at + _PIECE_BYTES, end)]))
                check_unpacked(size)


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.ravel("F"))
    if isinstance(value, list):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flatten(f"{name}.{key}", inner)
    else:
        yield name, value


def _test(source: Source) -> object:
    """Version 4 has no banner, and a .mat file of text is a table."""
    is_version_4 = source.extension == "mat" and b"\0" in source.head[:200]
    return is_version_4 or re.match(rb"MATLAB \d\.\d MAT-file", source.head)


FORMAT = Format("mat", parse, test=_test, takes="key")
