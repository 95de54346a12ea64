""".npy, .npz, .mat and Matrix Market files, through NumPy and SciPy. No pickle is loaded."""

import io
import math
import re
import zlib
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, Literal

import numpy as np
from scipy import sparse

from ..._graph.records import Cells, stack_axis
from ..._support.archive import read_npy
from ..._support.checks import check_edges, check_nodes, check_unpacked
from ..._support.errors import EgoEmbedError, show
from ..._support.files import describe_saved, kind_in_head
from ..options import Format, NotAGraphError, ParsedGraph, ReadOptions
from ..source import Source, library_errors, open_zip

_FIRST_NPZ_MEMBER = re.compile(rb"(?s)PK\x03\x04.{26}(?:[^\0/]*?\.npy|header\.json)")
_MTX_BANNER = re.compile(rb"(?i)\s*%+\s*matrixmarket([^\n]*)")
# Network Repository comments the line of sizes out.
_COMMENTED_SIZES = re.compile(
    rb"(?m)^%+[ \t]*(\d+[ \t]+\d+[ \t]+\d+[ \t]*\n[ \t]*\d+[ \t]+\d+[ \t]*$)"
)
_NO_PLAIN_NUMBER = re.compile(rb"(?i)[^\d\s.e+\-]|\.\d*\.|\d[+\-]")


def _array_graphs(
    variables: Mapping[str, Any], kind: str, usual_axis: int, options: ReadOptions
) -> Iterator[ParsedGraph]:
    """Each matrix, and each layer of a stack. A file's only array may have the empty name."""
    key = options.key
    two_mode = options.policy.bipartite
    found = {}
    for name, value in variables.items():
        is_wanted = key is None or name in (key, "") or name.startswith(f"{key}.")
        if is_wanted and (layers := _layers(value, two_mode, usual_axis, len(variables) == 1)):
            found[name] = layers
    if not found:
        shapes = (
            f"{name} {getattr(value, 'shape', '')}".strip() for name, value in variables.items()
        )
        called = f" called {show(key)}" if key else ""
        raise NotAGraphError(
            f"it holds no square matrix{called}, only: "
            f"{', '.join(islice(shapes, 8)) or 'nothing'}. Save an adjacency matrix, check --key "
            "or, if rows and columns are two kinds of node, give --bipartite."
        )
    for name, layers in found.items():
        for layer, matrix in layers.items():
            check_nodes(max(matrix.shape))
            if hasattr(matrix, "check_format"):
                with library_errors("sparse matrix"):
                    matrix.check_format(full_check=True)
            graph = ParsedGraph(
                Cells(matrix), kind, f"variable {show(name)}" if name else "", layer
            )
            graph.part = graph.name_under(name if len(found) > 1 else None)
            yield graph


def _layers(value: Any, two_mode: bool, usual_axis: int, is_alone: bool) -> dict[str | None, Any]:
    """The matrices that a variable holds, by their number if it is a stack."""
    shape: tuple[int, ...] = getattr(value, "shape", ())
    if len(shape) not in (2, 3) or value.dtype.kind not in "biufc":
        return {}
    if len(shape) == 2:
        is_matrix = (shape[0] == shape[1] or two_mode) and (min(shape) > 1 or is_alone)
        return {None: value} if is_matrix else {}
    axis = usual_axis if two_mode else stack_axis(value)
    if axis is None or sparse.issparse(value):
        return {}
    return {str(i): matrix for i, matrix in enumerate(np.moveaxis(value, axis, 0))}


def _parse_npy(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read one matrix, or a stack of them."""
    with library_errors(".npy"):
        array = read_npy(io.BytesIO(source.data), len(source.data))
    return _array_graphs({"": array}, ".npy", 0, options)


def _parse_npz(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read a SciPy sparse matrix, or each array of the archive."""
    if kind := kind_in_head(source.head):
        raise NotAGraphError(f"it is not a graph, but {describe_saved(kind)}")
    with library_errors(".npz"), open_zip(source.data) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        arrays = {
            name: read_npy(archive.open(member), member.file_size)
            for name, member in members.items()
            if options.key in (None, name)
        }
        if {"format", "shape", "data"} <= arrays.keys():
            check_nodes(int(arrays["shape"].max()))
            arrays = {"": sparse.load_npz(io.BytesIO(source.data))}
    return _array_graphs(arrays, ".npz", 0, options)


def _parse_mat(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the matrices of MATLAB up to version 7, inside structs and cells too."""
    from scipy.io import loadmat, matlab, whosmat

    with library_errors(".mat"):
        listed = whosmat(io.BytesIO(source.data))
        for _, shape, kind in listed:
            check_unpacked(8 * (max(shape) if kind in ("sparse", "logical") else math.prod(shape)))
        if source.head.startswith(b"MATLAB 5"):
            for _, variable in matlab.varmats_from_mat(io.BytesIO(source.data)):
                check_unpacked(_declared_size(variable.getvalue()))
        loaded = loadmat(io.BytesIO(source.data), simplify_cells=True)
        variables = dict(pair for name, _, _ in listed for pair in _flatten(name, loaded[name]))
    return _array_graphs(variables, ".mat", 2, options)


def _declared_size(data: bytes) -> int:
    """The unpacked size of a .mat file of one variable, which a struct's shape does not show."""
    order: Literal["little", "big"] = "little" if data[:128].endswith(b"IM") else "big"
    is_compressed = int.from_bytes(data[128:132], order) == 15
    tag = zlib.decompressobj().decompress(data[136:], 8) if is_compressed else data[128:136]
    return int.from_bytes(tag[4:], order)


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The variables in a MATLAB value, with those in structs and cells named as in "s.a.1"."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.ravel("F"))
    if isinstance(value, list):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flatten(f"{name}.{key}", inner)
    else:
        yield name, value


def _is_mat(source: Source) -> object:
    """Version 4 has no banner, and a .mat file of text is a table."""
    is_version_4 = source.extension == "mat" and b"\0" in source.head[:200]
    return is_version_4 or re.match(rb"MATLAB \d\.\d MAT-file", source.head)


def _parse_mtx(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read a coordinate or array matrix. Several entries of one cell add up."""
    from scipy.io import mminfo, mmread

    text = _repaired_mtx(source.text, options.decimal)
    with library_errors("Matrix Market"):
        height, width, n_entries, _, field, symmetry = mminfo(io.BytesIO(text))
        check_nodes(max(height, width))
        check_edges(n_entries)
        is_square = height == width or symmetry == "general"
        if field == "complex" or symmetry == "skew-symmetric" or not is_square:
            raise EgoEmbedError(f"a {field} {symmetry} matrix is no weight matrix. Give another.")
        # SciPy would cut the fractions off numbers that are declared whole.
        text = text.replace(b" integer", b" real", 1) if field == "integer" else text
        matrix = mmread(io.BytesIO(text), spmatrix=False)
    if symmetry != "general" and sparse.issparse(matrix):
        # The file's own entries come before SciPy's mirror images, and may be mirrored already.
        own = sparse.csr_array(
            (matrix.data[:n_entries], np.array(matrix.coords)[:, :n_entries]), matrix.shape
        )
        matrix = matrix if (own != own.T).nnz else own
    return [ParsedGraph(Cells(matrix), "Matrix Market")]


def _repaired_mtx(text: bytes, decimal: str | None) -> bytes:
    """The text with a regular banner and line of sizes. Malformed numbers are refused."""
    if banner := _MTX_BANNER.match(text):
        text = b"%%MatrixMarket" + banner[1].lower() + text[banner.end() :]
    text = re.sub(rb"(?m)^[ \t]*%(?!%MatrixMarket).*", b"", _COMMENTED_SIZES.sub(rb"\1", text, 1))
    text = text.replace(b",", b".") if decimal == "," else text
    first_line, _, entries = text.partition(b"\n")
    if odd := _NO_PLAIN_NUMBER.search(re.sub(rb"(?i)nan|inf(inity)?", b"0", entries)):
        line = odd.string.count(b"\n", 0, odd.start()) + 2
        raise EgoEmbedError(f"line {line} holds something that is no plain number. Correct it.")
    if re.match(
        rb"\s*\S+ \S+ \S+\s+\S+[ \t]+\S+[ \t]+\S", entries
    ):  # a pattern may have values too
        first_line = first_line.replace(b"pattern", b"real")
    return b"%b\n%b\n" % (first_line, entries.strip())


NPY = Format("npy", _parse_npy, "npy", lambda source: source.head.startswith(b"\x93NUMPY"), "")
NPZ = Format(
    "npz",
    _parse_npz,
    "npz",
    lambda source: source.extension != "zip" and _FIRST_NPZ_MEMBER.match(source.head),
    "key",
)
MAT = Format("mat", _parse_mat, test=_is_mat, takes="key")
MTX = Format(
    "mtx",
    _parse_mtx,
    "mtx mm",
    lambda source: _MTX_BANNER.match(source.text_head),
    "decimal encoding",
)
