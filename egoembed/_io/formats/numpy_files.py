"""NumPy's files of one array or several, and SciPy's of a sparse matrix. Pickles are refused."""

import io
import re
from collections.abc import Iterator

from scipy import sparse

from ..._support.archive import read_npy
from ..._support.files import describe_saved, kind_in_head
from ..._support.limits import check_nodes
from ..arrays import array_graphs
from ..options import NotAGraphError, ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source, library_errors, open_zip

_FIRST_MEMBER = re.compile(rb"(?s)PK\x03\x04.{26}(?:[^\0/]*?\.npy|header\.json)")


def _parse_npy(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    data = source.read()
    with library_errors(".npy"):
        array = read_npy(io.BytesIO(data), len(data))
    return array_graphs({"": array}, ".npy", 0, options)


def _parse_npz(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    if kind := kind_in_head(source.head):
        raise NotAGraphError(f"it is not a graph, but {describe_saved(kind)}")
    data = source.read()
    with library_errors(".npz"), open_zip(data) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        arrays = {
            name: read_npy(archive.open(member), member.file_size)
            for name, member in members.items()
            if options.key in (None, name)
        }
        if {"format", "shape", "data"} <= arrays.keys():
            check_nodes(int(arrays["shape"].max()))
            arrays = {"": sparse.load_npz(io.BytesIO(data))}
    return array_graphs(arrays, ".npz", 0, options)


def _is_npz(source: Source) -> object:
    return source.extension != "zip" and _FIRST_MEMBER.match(source.head)


NPY = Format("npy", _parse_npy, "npy", lambda source: source.head.startswith(b"\x93NUMPY"), "")
NPZ = Format("npz", _parse_npz, "npz", _is_npz, "key")
