"""Finding the matrices among the arrays of a file."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

from .._graph.records import Cells
from .._graph.tables.matrix import isolate_missing
from .._support.checks import Array
from .._support.errors import show
from .._support.limits import check_nodes
from .._support.notices import Topic, notice
from .options import NotAGraphError, ReadOptions
from .parsed import ParsedGraph
from .source import library_errors


def array_graphs(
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
            variable = f"variable {show(name)}" if name else ""
            graph = ParsedGraph(_cells(matrix, two_mode), kind, variable, layer)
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
    if sparse.issparse(value):
        return {}
    axis = usual_axis if two_mode else _stack_axis(value, usual_axis)
    if axis is None:
        return {}
    return {str(i): matrix for i, matrix in enumerate(np.moveaxis(value, axis, 0))}


def _stack_axis(array: Array, usual: int) -> int | None:
    """The axis that counts the matrices. In a cube, symmetry tells, or else the format's habit."""
    first, middle, last = array.shape
    if middle < 2 or middle not in (first, last):
        return None
    if first != last:
        return 0 if middle == last else 2
    first_fits = np.allclose(array, array.swapaxes(1, 2), equal_nan=True)
    last_fits = np.allclose(array, array.swapaxes(0, 1), equal_nan=True)
    if first_fits != last_fits:
        return 0 if first_fits else 2
    if not first_fits:
        notice(
            Topic.DOUBTFUL_AXIS,
            f"the array is a cube; its {'last' if usual else 'first'} axis was taken to count the "
            "graphs.",
        )
    return usual


def _cells(matrix: Any, two_mode: bool) -> Cells:
    check_nodes(max(matrix.shape))
    if hasattr(matrix, "check_format"):
        with library_errors("sparse matrix"):
            matrix.check_format(full_check=True)
    is_dense_square = not (two_mode or sparse.issparse(matrix))
    if is_dense_square and matrix.dtype.kind == "f" and np.isnan(matrix).any():
        matrix = matrix.copy()
        isolate_missing(matrix, range(len(matrix)))
    return Cells(matrix)
