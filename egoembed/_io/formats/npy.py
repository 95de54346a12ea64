"""NumPy's file of one array: a matrix, or a stack of them."""

import io
from collections.abc import Iterator

from ..._support.archive import read_npy
from ..arrays import array_graphs, guarded
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the array, but never pickled objects."""
    array = guarded(".npy", lambda: read_npy(io.BytesIO(source.data), len(source.data)))
    return array_graphs({"": array}, ".npy", 0, options)


FORMAT = Format("npy", parse, ("npy",), lambda source: source.head.startswith(b"\x93NUMPY"), ())
