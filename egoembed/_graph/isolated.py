"""The isolated nodes that a list of edges cannot show, where a table gives the number of nodes."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .._support.limits import check_nodes
from .._support.notices import about
from .._support.segments import Segments
from .batch import Batch
from .core import Csr

NO_COUNT = -1
_NO_NUMBER = -1
_LONGEST_NUMBER = 12


class Padding(NamedTuple):
    """The graphs' nodes with the isolated ones, and where each joined node has `moved` to."""

    labels: list[Sequence[Hashable]]
    nodes: Segments
    moved: Array


def pad_nodes(
    labels: list[Sequence[Hashable]], nodes: Segments, counts: Array, names: Sequence[Any]
) -> Padding:
    """Fill each graph up to its count: with the missing numbers, if it counts from 0 or from 1."""
    has_count = counts != NO_COUNT
    for graph in np.flatnonzero(has_count & (counts < nodes.sizes))[:1]:
        with about(f"graph {names[graph]!r}"):
            raise EgoEmbedError(
                f"the table of graphs gives it {counts[graph]} nodes, but its edges join "
                f"{nodes.sizes[graph]}. Correct that."
            )
    with about(f"graph {names[int(counts.argmax())]!r}"):
        check_nodes(counts.max())
    codes, distinct = pd.factorize(np.fromiter(chain.from_iterable(labels), object, nodes.total))
    numbers = np.array(list(map(_number_of, distinct)), np.int64)[codes]
    firsts = np.where(nodes.max(numbers) < counts, 0, 1)
    fits = (nodes.min(numbers) >= firsts) & (nodes.max(numbers) < counts + firsts)
    is_numbered = has_count & fits

    padded = Segments.of_sizes(np.where(has_count, counts, nodes.sizes))
    as_they_came = np.arange(nodes.total) - nodes.spread(nodes.starts)
    own = np.where(nodes.spread(is_numbered), numbers - nodes.spread(firsts), as_they_came)
    as_text = not any(isinstance(name, Integral) for name in distinct[:1])
    graphs = zip(labels, is_numbered.tolist(), firsts.tolist(), padded.sizes.tolist(), strict=True)
    new_labels = [
        _numbered(first, size, as_text) if numbered else _with_unnamed(joined, size)
        for joined, numbered, first, size in graphs
    ]
    return Padding(new_labels, padded, own + nodes.spread(padded.starts))


def _number_of(name: Hashable) -> int:
    """The number that a node is called by, if it is written in the plainest way."""
    text = str(name)
    is_plain = text.isdecimal() and len(text) <= _LONGEST_NUMBER and str(int(text)) == text
    return int(text) if is_plain else _NO_NUMBER


@lru_cache(maxsize=256)
def _numbered(first: int, size: int, as_text: bool) -> Sequence[Hashable]:
    numbers = range(first, first + size)
    return tuple(map(str, numbers)) if as_text else tuple(numbers)


def _with_unnamed(joined: Sequence[Hashable], size: int) -> Sequence[Hashable]:
    return (*joined, *(f"(isolated {i + 1})" for i in range(size - len(joined))))


def with_isolated_nodes(batch: Batch, counts: Array, names: Sequence[Any]) -> Batch:
    """Fill checked graphs up to their counts. Those that have their count stay as they are."""
    counts = np.where(counts == batch.nodes.sizes, NO_COUNT, counts)
    if (counts == NO_COUNT).all():
        return batch
    padding = pad_nodes(batch.labels, batch.nodes, counts, names)
    came_from = np.full(padding.nodes.total, -1)
    came_from[padding.moved] = np.arange(batch.nodes.total)
    rows = padding.moved[batch.csr.rows()]
    columns = padding.moved[batch.csr.indices]
    shape = (padding.nodes.total, padding.nodes.total)
    csr = Csr.of(sparse.coo_array((batch.csr.data, (rows, columns)), shape).tocsr())
    tails, heads, _ = batch.edge_list()
    ends = np.stack([padding.moved[tails], padding.moved[heads]])
    is_turned = (ends[0] > ends[1]) & ~batch.directed.repeat(batch.edges.sizes)
    new_order = np.lexsort(np.where(is_turned, ends, ends[::-1]))
    downward = is_turned if batch.downward is None else is_turned != batch.downward
    return replace(
        batch,
        csr=csr.frozen(),
        nodes=padding.nodes,
        labels=padding.labels,
        node_data=batch.node_data.take(came_from, gaps=True),
        edge_data=batch.edge_data.take(new_order),
        loops=None if batch.loops is None else np.append(batch.loops, 0)[came_from],
        downward=downward[new_order],
    )
