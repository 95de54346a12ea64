"""What a distance's `explain` hook finds, before it is put into words and tables."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .._support.checks import Array


class Values(NamedTuple):
    """A feature in one graph: its values, their nodes, and the values that rank those."""

    values: Array
    places: Array | None
    robust: Array
    mass: Array | None = None  # how much each value counts, if not all the same


class Feature(NamedTuple):
    """A feature's own distance and its part of the whole.

    `bins` is the number of bins if the distance has any, and `values` holds each side's `Values`
    for each graph.
    """

    name: str
    meaning: str
    over: str
    distance: float
    part: float
    bins: int | None = None
    values: Sequence[list[Values]] = ()


class Findings(NamedTuple):
    """The distance between two sides and its features.

    A distance on shared nodes adds tables of these.
    """

    total: float
    features: list[Feature]
    edges: Any = None
    nodes: Any = None
    notes: tuple[str, ...] = ()
