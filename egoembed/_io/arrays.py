"""What the formats that hold plain arrays share: finding the matrices, and nodes that are missing
throughout.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._graph.records import Cells
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show
from .._support.limits import check_nodes
from .._support.notices import Topic, notice
from .options import NotAGraphError, ReadOptions
from .parsed import ParsedGraph


def guarded(kind: str, load: Callable[[], Any]) -> Any:
    """Call another library's reader, which fails in many ways on damaged bytes."""
    try:
        return load()
    except (EgoEmbedError, MemoryError):
        raise
    except Exception as error:
        raise EgoEmbedError(
            f"it is no readable {kind} file ({error}). Save or copy it again."
        ) from error


def isolate_missing(values: Array, nodes: Sequence[Hashable]) -> None:
    """Make a node isolated, in place, if its whole row and column are NaN, as for a region outside
    a scan.
    """
    blank = np.isnan(values) | np.eye(len(values), dtype=bool)
    missing = blank.all(axis=0) & blank.all(axis=1)
    if missing.any() and len(values) - missing.sum() > 1:
        values[missing], values[:, missing] = 0, 0
        named = listing(nodes[i] for i in np.flatnonzero(missing).tolist())
        notice(
            Topic.MISSING_NODES, f"there are no values at all for {named}, read as isolated nodes."
        )


def _stack_axis(array: Array, usual: int) -> int | None:
    """The axis that counts the matrices.

    In a cube, symmetry tells; failing that, the format's habit.
    """
    axes = [
        axis
        for axis, square in ((0, array.shape[1:]), (2, array.shape[:2]))
        if square[0] == square[1] > 1
    ]
    if len(axes) < 2:
        return axes[0] if axes else None
    symmetric = [
        axis for axis in axes if np.allclose(array, array.swapaxes(1, 2 - axis), equal_nan=True)
    ]
    if not symmetric:
        notice(
            Topic.DOUBTFUL_AXIS,
            f"the array is a cube; its {'last' if usual else 'first'} axis was taken to count the "
            "graphs.",
        )
    return symmetric[0] if len(symmetric) == 1 else usual


def array_graphs(
    variables: Mapping[str, Any], kind: str, usual_axis: int, options: ReadOptions
) -> Iterator[ParsedGraph]:
    """Each matrix, and each layer of a stack, among named arrays."""
    key, two_mode = options.key if any(variables) else None, options.policy.bipartite
    matrices: list[tuple[str, str, Any]] = []
    for name, value in variables.items():
        shape: tuple[int, ...] = getattr(value, "shape", ())
        if (key is not None and name not in (key, "") and not name.startswith(f"{key}.")) or len(
            shape
        ) not in (2, 3):
            continue
        if value.dtype.kind not in "biufc":
            continue
        if (
            len(shape) == 2
            and (shape[0] == shape[1] or two_mode)
            and (min(shape) > 1 or len(variables) == 1)
        ):
            matrices.append((name, "", value))
        elif (
            len(shape) == 3
            and not sparse.issparse(value)
            and (axis := usual_axis if two_mode else _stack_axis(value, usual_axis)) is not None
        ):
            matrices += [(name, str(i), each) for i, each in enumerate(np.moveaxis(value, axis, 0))]
    if not matrices:
        held = ", ".join(
            f"{name} {getattr(value, 'shape', '')}".strip()
            for name, value in list(variables.items())[:8]
        )
        wanted = f" called {show(key)}" if key else ""
        raise NotAGraphError(
            f"it holds no square matrix{wanted}, only: {held or 'nothing'}. Save an adjacency "
            "matrix, check --key or, if rows and columns are two kinds of node, give --bipartite."
        )
    several = len({name for name, _, _ in matrices}) > 1
    for name, layer, matrix in matrices:
        part = "/".join(filter(None, [name if several else "", layer])) or None
        yield ParsedGraph(
            _cells(matrix, two_mode), kind, f"variable {show(name)}" if name else "", part
        )


def _cells(matrix: Any, two_mode: bool) -> Cells:
    check_nodes(max(matrix.shape))
    if hasattr(matrix, "check_format"):
        guarded("sparse matrix", lambda: matrix.check_format(full_check=True))
    elif (
        not (two_mode or sparse.issparse(matrix))
        and matrix.dtype.kind == "f"
        and np.isnan(matrix).any()
    ):
        isolate_missing(matrix := matrix.copy(), range(len(matrix)))
    return Cells(matrix)
