"""Graphs in which an edge may declare a direction of its own."""

import numpy as np

from .._support.checks import Array
from .records import Kind


def mixed_kind(kind: Kind, directions: list[bool | None]) -> tuple[Kind, Array | None]:
    """The kind of the whole graph, and which edges run both ways if only some do.

    An edge whose direction is None follows `kind`.
    """
    if directions.count(None) == len(directions):
        return kind, None
    default = kind in ("directed", "arcs")
    is_arc = np.array([default if own is None else own for own in directions])
    if not is_arc.any():
        return "undirected", None
    return "directed", None if is_arc.all() else ~is_arc
