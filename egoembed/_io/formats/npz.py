"""NumPy's file of several arrays, and SciPy's of one sparse matrix."""

import io
import re
from collections.abc import Iterator
from typing import Any

from scipy import sparse

from ..._support.archive import read_npy
from ..._support.files import describe_saved, kind_in_head
from ..._support.limits import check_nodes
from ..arrays import array_graphs, guarded
from ..options import NotAGraphError, ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source, open_zip


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the arrays of a .npz file, or the matrix that scipy.sparse.save_npz wrote."""
    if kind := kind_in_head(source.head):
        raise NotAGraphError(f"it is not a graph, but {describe_saved(kind)}")

    def load() -> dict[str, Any]:
        with open_zip(source.data) as archive:
            members = [
                m
                for m in archive.infolist()
                if options.key in (None, m.filename.removesuffix(".npy"))
            ]
            arrays = {
                m.filename.removesuffix(".npy"): read_npy(archive.open(m), m.file_size)
                for m in members
            }
        if {"format", "shape", "data"} <= arrays.keys():
            check_nodes(int(arrays["shape"].max()))
            return {"": sparse.load_npz(io.BytesIO(source.data))}
        return arrays

    return array_graphs(guarded(".npz", load), ".npz", 0, options)


def _test(source: Source) -> object:
    holds_arrays = re.match(rb"(?s)PK\x03\x04.{26}(?:[^\0/]*?\.npy|header\.json)", source.head)
    return holds_arrays and source.extension != "zip"


FORMAT = Format("npz", parse, ("npz",), _test, ("key",))
