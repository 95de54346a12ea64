"""The graphs of a long table, whose direction is judged once for all of them."""

from dataclasses import replace

import numpy as np

from .._support.checks import Array
from .frames import number_nodes
from .records import Records


def part_of(records: Records, rows: Array, labels: Array) -> Records:
    """Some of the records, with only the nodes that they join.

    `labels` holds all nodes, as an array.
    """
    tails, heads, used = number_nodes(records.tails[rows], records.heads[rows])
    place = records.place
    own_place = place and (lambda record: place(rows[record]))
    return Records(
        labels[used].tolist(), tails, heads, records.weights[rows], records.kind, own_place
    )


def side_by_side(records: Records, part: Array) -> Records:
    """All parts as one graph in which they share no nodes."""
    shift = part.astype(np.int64) * len(records.nodes)
    tails, heads, nodes = number_nodes(records.tails + shift, records.heads + shift)
    return replace(records, nodes=range(len(nodes)), tails=tails, heads=heads, place=None)
