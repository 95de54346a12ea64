"""Matrix Market, MATLAB and NumPy files: one matrix, several, or a stack."""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from .._graph.records import Cells, Records
from .._support.archive import read_npy
from .._support.checks import Array
from .._support.errors import EgoEmbedError, show
from .._support.limits import check_nodes
from .._support.notices import Topic, notice
from .content import check_unpacked, open_zip
from .numerals import parse_numbers
from .options import NotAGraphError, ParsedGraph, ReadOptions

_MAT_COMPRESSED = 15


def _names(n: int) -> range:
    check_nodes(n)
    return range(n)


def read_mtx(data: bytes, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read Matrix Market text. SciPy's reader is not used: it stops at a number's first odd character."""
    banner = re.match(rb"\s*%+\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(\w+)\s+([\w-]+)", data[:500].lower())
    sizes = re.search(rb"^[ \t]*(\d{1,30})[ \t]+(\d{1,30})(?:[ \t]+(\d{1,30}))?[ \t]*$", data, re.M)
    if not banner or not sizes or (banner[1] == b"coordinate") != bool(sizes[3]) or banner[2] == b"complex":
        raise EgoEmbedError(
            "it lacks the banner or size line of a real Matrix Market matrix. Correct it, or give --format."
        )
    n, mirrored = int(sizes[1]), banner[3] != b"general"
    if n != int(sizes[2]) or banner[3] == b"skew-symmetric":
        raise EgoEmbedError(
            f"a {banner[3].decode()} matrix of {n} x {int(sizes[2])} is no weight matrix. Give a square one."
        )
    nodes, body = _names(n), data[sizes.end() :]
    count = int(sizes[3]) if sizes[3] else n * (n + 1) // 2 if mirrored else n * n

    def entries() -> list[tuple[int, list[str]]]:
        numbered = enumerate(body.decode().split("\n"), data.count(b"\n", 0, sizes.end()) + 1)
        return [(number, cells) for number, line in numbered if (cells := line.partition("%")[0].split())]

    def place(record: int) -> str:
        return f"line {entries()[record][0]}"

    values = _numbers(body, entries, options) if re.search(rb"^[ \t]*[^%\s]", body, re.M) else np.empty((0, 3))
    if len(values) != count:
        raise EgoEmbedError(
            f"it claims {count:,} entries but has {len(values):,}. Correct the size line, or copy it again."
        )
    if not sizes[3]:
        heads, tails = np.triu_indices(n) if mirrored else np.divmod(np.arange(n * n), n)
        yield ParsedGraph(Records(nodes, tails, heads, values[:, 0], "matrix", place), "Matrix Market")
        return
    if values.shape[1] != 3 and (values.shape[1], banner[2]) != (2, b"pattern"):
        raise EgoEmbedError(f"{place(0)} is not a row, a column and a value. Correct it.")
    ends = values[:, :2]
    if (bad := np.flatnonzero(~((ends >= 1) & (ends <= n) & (ends == np.floor(ends))).all(axis=1))).size:
        raise EgoEmbedError(f"{place(bad[0])} lies outside the {n} x {n} matrix. Correct it.")
    tails, heads = (ends.astype(np.int32) - 1).T
    weights = values[:, 2] if values.shape[1] == 3 else np.ones(count)
    yield ParsedGraph(Records(nodes, tails, heads, weights, "rows" if mirrored else "matrix", place), "Matrix Market")


def _numbers(body: bytes, entries: Any, options: ReadOptions) -> Array:
    try:
        return np.loadtxt(io.BytesIO(body), comments="%", ndmin=2)
    except ValueError:
        rows = entries()
    width = len(rows[0][1]) if rows else 1
    for number, cells in rows:
        if len(cells) != width:
            raise EgoEmbedError(f"line {number} has {len(cells)} fields where {width} are expected. Correct it.")
    flat = [cell for _, cells in rows for cell in cells]
    return parse_numbers(flat, options.decimal, lambda i: f"line {rows[i // width][0]}").reshape(-1, width)


def _guarded(kind: str, load: Any) -> Any:
    try:
        return load()
    except EgoEmbedError:
        raise
    except NotImplementedError:
        raise EgoEmbedError(f"this version of {kind} is not supported. In MATLAB, save it with '-v7'.") from None
    except Exception as error:  # binary readers fail in many ways on damaged bytes
        raise EgoEmbedError(f"it is no readable {kind} file ({error}). Save or copy it again.") from error


def read_numpy(data: bytes, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read a .npy file."""
    return _graphs({"": _guarded(".npy", lambda: read_npy(io.BytesIO(data), len(data)))}, ".npy", 0, None)


def read_npz(data: bytes, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the arrays of a .npz file, or the matrix that scipy.sparse.save_npz wrote."""

    def load() -> dict[str, Any]:
        with open_zip(data) as archive:
            if "header.json" in archive.namelist():
                raise NotAGraphError("it is one of egoembed's own files, not a graph. Use it with 'egoembed query'.")
            members = [m for m in archive.infolist() if options.key in (None, m.filename.removesuffix(".npy"))]
            arrays = {m.filename.removesuffix(".npy"): read_npy(archive.open(m), m.file_size) for m in members}
        if {"format", "shape", "data"} <= arrays.keys():
            check_nodes(int(arrays["shape"].max()))
            return {"": sparse.load_npz(io.BytesIO(data))}
        return arrays

    return _graphs(_guarded(".npz", load), ".npz", 0, options.key)


def read_mat(data: bytes, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the matrices of a MATLAB file, inside structs and cells too."""
    from scipy.io import loadmat, whosmat

    def load() -> dict[str, Any]:
        _check_mat_size(data)
        listed = whosmat(io.BytesIO(data))
        for _, shape, kind in listed:
            check_unpacked(8 * (max(shape) if kind in ("sparse", "logical") else math.prod(shape)))
        loaded = loadmat(io.BytesIO(data), simplify_cells=True)
        return dict(pair for name, _, _ in listed for pair in _flatten(name, loaded[name]))

    return _graphs(_guarded(".mat", load), ".mat", 2, options.key)


def _check_mat_size(data: bytes) -> None:
    """Measure the compressed variables of a version 5 to 7 file without holding them."""
    at, size, order = 128, 0, "<" if data[126:128] == b"IM" else ">"
    while data.startswith(b"MATLAB 5") and at + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        unpacker = zlib.decompressobj()
        for start in range(at + 8, min(at + 8 + length, len(data)), 1 << 14) if kind == _MAT_COMPRESSED else ():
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


def _stack_axis(array: Array, usual: int) -> int | None:
    """The axis that counts the matrices. In a cube, symmetry tells; failing that, the format's habit."""
    axes = [axis for axis, square in ((0, array.shape[1:]), (2, array.shape[:2])) if square[0] == square[1] > 1]
    if len(axes) < 2:
        return axes[0] if axes else None
    symmetric = [axis for axis in axes if np.allclose(array, array.swapaxes(1, 2 - axis), equal_nan=True)]
    if not symmetric:
        notice(
            Topic.DOUBTFUL_AXIS,
            f"the array is a cube; its {'last' if usual else 'first'} axis was taken to count the graphs.",
        )
    return symmetric[0] if len(symmetric) == 1 else usual


def _graphs(variables: Mapping[str, Any], kind: str, usual_axis: int, key: str | None) -> Iterator[ParsedGraph]:
    matrices: list[tuple[str, str, Any]] = []
    for name, value in variables.items():
        shape: tuple[int, ...] = getattr(value, "shape", ())
        if (key is not None and name not in (key, "") and not name.startswith(f"{key}.")) or len(shape) not in (2, 3):
            continue
        if value.dtype.kind not in "biufc":
            continue
        if len(shape) == 2 and shape[0] == shape[1] and (shape[0] > 1 or len(variables) == 1):
            matrices.append((name, "", value))
        elif len(shape) == 3 and not sparse.issparse(value) and (axis := _stack_axis(value, usual_axis)) is not None:
            matrices += [(name, str(i), each) for i, each in enumerate(np.moveaxis(value, axis, 0))]
    if not matrices:
        held = ", ".join(f"{name} {getattr(value, 'shape', '')}".strip() for name, value in list(variables.items())[:8])
        wanted = f" called {show(key)}" if key else ""
        raise NotAGraphError(
            f"it holds no square matrix{wanted}, only: {held or 'nothing'}. Save an adjacency matrix, or check --key."
        )
    several = len({name for name, _, _ in matrices}) > 1
    for name, layer, matrix in matrices:
        part = "/".join(filter(None, [name if several else "", layer])) or None
        yield ParsedGraph(_content(matrix), kind, f"variable {show(name)}" if name else "", part)


def _content(matrix: Any) -> Any:
    check_nodes(matrix.shape[0])
    if not sparse.issparse(matrix):
        return Cells(matrix)
    if hasattr(matrix, "check_format"):
        _guarded("sparse matrix", lambda: matrix.check_format(full_check=True))
    return Cells(matrix)
