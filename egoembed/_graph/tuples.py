"""Edge records of a list of tuples."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._support.errors import EgoEmbedError, WrongTypeError, show
from .attributes import set_edge_attributes
from .policy import Policy
from .records import Records
from .tables.table import number_by_appearance


def tuple_records(edges: Iterable[Any], policy: Policy) -> Records:
    """Read (source, target), (source, target, weight) or (source, target, attributes) tuples."""
    rows = list(edges)
    if not rows:
        raise EgoEmbedError("the list has no edges, so the graph has no nodes. Add edges.")
    for position, row in enumerate(rows):
        if not isinstance(row, tuple | list) or len(row) not in (2, 3):
            raise WrongTypeError(
                f"item {position} of this list is {show(row)}, not an edge. Give (source, target) "
                "or (source, target, weight) tuples or, for a matrix, a NumPy array."
            )
    if all(_is_row_of_matrix(row, len(rows)) for row in rows):
        raise EgoEmbedError(
            "these nested lists could be a matrix or edges. Pass numpy.array(rows), or a tuple "
            "for each edge."
        )
    sources = np.fromiter((row[0] for row in rows), object, len(rows))
    targets = np.fromiter((row[1] for row in rows), object, len(rows))
    (tails, heads), nodes = number_by_appearance(sources, targets)
    incomplete = np.flatnonzero((tails < 0) | (heads < 0))
    if incomplete.size:
        raise EgoEmbedError(
            f"item {incomplete[0]} of this list lacks a node. Fill it in or drop it."
        )
    records = Records(nodes.tolist(), tails, heads, np.ones(len(rows)), "rows")
    set_edge_attributes(records, list(map(_attributes_of, rows)), policy)
    return records


def _is_row_of_matrix(row: Sequence[Any], size: int) -> bool:
    return isinstance(row, list) and len(row) == size and np.asarray(row).dtype.kind in "biuf"


def _attributes_of(edge: Sequence[Any]) -> Mapping[Any, Any]:
    """What follows the two ends, as a mapping."""
    if len(edge) == 2:
        return {}
    return dict(edge[2]) if isinstance(edge[2], Mapping) else {"weight": edge[2]}
