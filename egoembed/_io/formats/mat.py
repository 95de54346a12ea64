"""MATLAB files up to version 7."""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import array_graphs, guarded
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source, check_unpacked

_MAT_COMPRESSED = 15


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the matrices of a MATLAB file, inside structs and cells too."""
    from scipy.io import loadmat, whosmat

    data = source.data

    def load() -> dict[str, Any]:
        _check_mat_size(data)
        listed = whosmat(io.BytesIO(data))
        for _, shape, kind in listed:
            check_unpacked(8 * (max(shape) if kind in ("sparse", "logical") else math.prod(shape)))
        loaded = loadmat(io.BytesIO(data), simplify_cells=True)
        return dict(pair for name, _, _ in listed for pair in _flatten(name, loaded[name]))

    return array_graphs(guarded(".mat", load), ".mat", 2, options)


def _check_mat_size(data: bytes) -> None:
    """Measure the compressed variables of a version 5 to 7 file without holding them."""
    at, size, order = 128, 0, "<" if data[126:128] == b"IM" else ">"
    while data.startswith(b"MATLAB 5") and at + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        unpacker = zlib.decompressobj()
        for start in (
            range(at + 8, min(at + 8 + length, len(data)), 1 << 14)
            if kind == _MAT_COMPRESSED
            else ()
        ):
            size += len(unpacker.decompress(data[start : min(start + (1 << 14), at + 8 + length)]))
            check_unpacked(size)
        at += 8 + length


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flatten(f"{name}.{key}", inner)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for i, inner in enumerate(value if isinstance(value, list) else value.ravel("F"), 1):
            yield from _flatten(f"{name}.{i}", inner)
    else:
        yield name, value


def _test(source: Source) -> object:
    """Version 4 has no banner, and a .mat file of text is a table."""
    return re.match(rb"MATLAB \d\.\d MAT-file", source.head) or (
        source.extension == "mat" and b"\0" in source.head[:200]
    )


FORMAT = Format("mat", parse, test=_test, takes=("key",))
