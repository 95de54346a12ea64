"""Random graphs with given degrees, and random counts with given totals for each node.

Degrees are kept by the Curveball algorithm (Strona and others, 2014). Two nodes pool the neighbours
that only one of them has, and deal them out again. Unlike a swap of two edges, such a trade never
fails, so dense graphs mix as quickly as sparse ones. Every graph that trades can reach is equally
likely in the long run.

Totals are kept by pairing the ends of all events anew, without loops. Few events are moved one by
one, and many as a table, so that the cost never grows beyond the size of the table.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy.stats import random_table

from .._support.checks import Array, check_memory
from .._support.jit import kernel

_ROUNDS = 40  # In each of them, every node trades once.
_NOBODY = -1
_SWAPS = 10  # tries for each event
_FEW_EVENTS = 100_000
_EVENTS_PER_CELL = 50  # Moving so many events costs about as much as drawing one cell.
_SPARSE_CELLS_PER_EDGE = 100
_MOST_FOR_SCIPY = 2**31 - 1  # Its sampler crashes on totals far beyond this.
_SETTLING_STEPS = 300
_STEPS = 20


Edges: TypeAlias = tuple[Array, Array, Array]  # the tails, heads and weights of arcs or edges


def rewire(edges: Edges, oriented: bool, rng: np.random.Generator) -> Edges:
    """Edges with the same degrees, in and out if they are `oriented`, and no loops or repeats.

    Each edge is two stubs that are each other's partners. A stub stays with its node, and a trade
    changes only partners. In an oriented graph a node acts as two traders, one for each direction.
    """
    tails, heads, weights = edges
    n_nodes = int(max(tails.max(), heads.max())) + 1
    first_receiver = n_nodes if oriented else 0
    traders = np.concatenate([tails, heads + first_receiver]).astype(np.int64)
    by_trader = np.argsort(traders, kind="stable")
    stub_of_end = np.argsort(by_trader)
    partners = np.roll(stub_of_end, len(tails))[by_trader]
    traders = traders[by_trader]
    nodes = traders % n_nodes
    degrees = np.bincount(traders)
    starts = np.concatenate([[0], np.cumsum(degrees)])

    active = np.flatnonzero(degrees)
    teams = [active[active < n_nodes], active[active >= n_nodes]]
    marks = np.full(n_nodes, _NOBODY)
    pool = np.empty(2 * degrees.max(), np.int64)
    for turn in range(_ROUNDS):
        team = teams[turn % 2] if oriented else active
        # A trade moves no more edges than the smaller node has, so like degrees meet more often.
        order = team[np.argsort(np.log(degrees[team]) + rng.logistic(size=len(team)))]
        if len(order) % 2:
            order = np.delete(order, rng.integers(len(order)))
        _trade_in_pairs(order, starts, nodes, partners, rng.random(len(nodes)), marks, pool)

    is_first_stub = np.arange(len(partners)) < partners
    return nodes[is_first_stub], nodes[partners[is_first_stub]], weights


@kernel
def _trade_in_pairs(
    order: Array,
    starts: Array,
    nodes: Array,
    partners: Array,
    chances: Array,
    marks: Array,
    pool: Array,
) -> None:
    """Let the first two traders of `order` trade, then the next two, and so on.

    `chances` holds a uniform number for each stub. `marks` and `pool` are room to work in.
    """
    for pair in range(0, len(order), 2):
        size = _pool_stubs(order[pair], order[pair + 1], starts, nodes, partners, marks, pool, 0)
        size = _pool_stubs(order[pair + 1], order[pair], starts, nodes, partners, marks, pool, size)
        for i in range(size - 1, 0, -1):
            stub = pool[i]
            other = pool[int(chances[stub] * (i + 1))]
            partners[stub], partners[other] = partners[other], partners[stub]
            partners[partners[stub]] = stub
            partners[partners[other]] = other


@kernel
def _pool_stubs(
    giver: int,
    taker: int,
    starts: Array,
    nodes: Array,
    partners: Array,
    marks: Array,
    pool: Array,
    size: int,
) -> int:
    """Append the giver's stubs whose neighbours the taker could have; return the pool's size."""
    taken = range(starts[taker], starts[taker + 1])
    for stub in taken:
        marks[nodes[partners[stub]]] = taker
    for stub in range(starts[giver], starts[giver + 1]):
        neighbour = nodes[partners[stub]]
        if marks[neighbour] != taker and neighbour != nodes[starts[taker]]:
            pool[size] = stub
            size += 1
    for stub in taken:
        marks[nodes[partners[stub]]] = _NOBODY
    return size


def margins_sampler(
    edges: Edges, oriented: bool, rng: np.random.Generator
) -> Callable[[np.random.Generator], Edges]:
    """A function that draws edges with the same strengths, in and out if they are `oriented`."""
    tails, heads, weights = edges
    rows = np.unique(tails)
    columns = np.unique(heads)
    is_two_mode = oriented and not np.isin(rows, columns).any()
    if not is_two_mode:
        rows = columns = np.union1d(rows, columns)
    n_cells = len(rows) * len(columns)
    n_events = int(weights.sum())
    has_many_events = n_events > max(_FEW_EVENTS, _EVENTS_PER_CELL * n_cells)
    is_dense_table = is_two_mode and n_cells < _SPARSE_CELLS_PER_EDGE * len(tails)
    if not (has_many_events or is_dense_table):
        check_memory(64 * n_events, f"{n_events:,} single events", "Choose another null.")
        return partial(_swap_events, edges, oriented)

    check_memory(32 * n_cells, f"a table of {n_cells:,} counts", "Choose another null.")
    table = np.zeros((len(rows), len(columns)), np.int64)
    table[np.searchsorted(rows, tails), np.searchsorted(columns, heads)] = weights
    if is_two_mode:
        return partial(_draw_two_mode, table.sum(axis=1), table.sum(axis=0), rows, columns)
    if not oriented:
        table = table + table.T
    # Large counts take long to forget the given table, so all draws share that part of the way.
    _redraw_across_cuts(table, oriented, _SETTLING_STEPS, rng)
    return partial(_draw_one_mode, table, rows, oriented)


def _edges_of(table: Array, rows: Array, columns: Array) -> Edges:
    """The counts of a table as edges between the nodes of its rows and of its columns."""
    down, across = np.nonzero(table)
    return rows[down], columns[across], table[down, across].astype(float)


def _draw_two_mode(
    row_totals: Array, column_totals: Array, rows: Array, columns: Array, rng: np.random.Generator
) -> Edges:
    """A random table with these totals, as edges from the nodes `rows` to the nodes `columns`."""
    if row_totals.sum() > _MOST_FOR_SCIPY:
        return _edges_of(_random_table(row_totals, column_totals, rng), rows, columns)
    return _edges_of(random_table.rvs(row_totals, column_totals, random_state=rng), rows, columns)


def _draw_one_mode(settled: Array, nodes: Array, oriented: bool, rng: np.random.Generator) -> Edges:
    """A random square table with the totals of a `settled` one, as edges among these nodes."""
    table = settled.copy()
    _redraw_across_cuts(table, oriented, _STEPS, rng)
    return _edges_of(table if oriented else np.triu(table), nodes, nodes)


def _redraw_across_cuts(
    table: Array, oriented: bool, n_steps: int, rng: np.random.Generator
) -> None:
    """Cut the nodes in halves at random, and draw the counts between the halves anew, in place.

    Those form a two-mode table, in which no loop can arise.
    """
    for _ in range(n_steps):
        first, second = np.array_split(rng.permutation(len(table)), 2)
        forth = np.ix_(first, second)
        back = np.ix_(second, first)
        table[forth] = _redrawn(table[forth], rng)
        table[back] = _redrawn(table[back], rng) if oriented else table[forth].T


def _redrawn(table: Array, rng: np.random.Generator) -> Array:
    """A random table with the same row and column totals."""
    return _random_table(table.sum(axis=1), table.sum(axis=0), rng)


@kernel
def _random_table(row_totals: Array, column_totals: Array, rng: np.random.Generator) -> Array:
    """Let each row in turn draw its events from those that the columns have left."""
    table = np.zeros((len(row_totals), len(column_totals)), np.int64)
    left = column_totals.copy()
    for i in range(len(row_totals)):
        wanted = row_totals[i]
        in_later_columns = left.sum()
        for j in range(len(left)):
            in_later_columns -= left[j]
            table[i, j] = _hypergeometric(left[j], in_later_columns, wanted, rng)
            left[j] -= table[i, j]
            wanted -= table[i, j]
    return table


@kernel
def _hypergeometric(good: int, bad: int, wanted: int, rng: np.random.Generator) -> int:
    """The number of good balls among `wanted` drawn ones, in a few steps however many there are.

    Each ball is marked with the chance that would mark `wanted` on average. If too many are marked,
    the draw goes on among those; otherwise they are taken, and it goes on among the others.
    """
    taken = 0
    while good > 0 and bad > 0 and 0 < wanted < good + bad:
        chance = wanted / (good + bad)
        marked_good = rng.binomial(good, chance)
        marked_bad = rng.binomial(bad, chance)
        if marked_good + marked_bad > wanted:
            good = marked_good
            bad = marked_bad
        else:
            taken += marked_good
            wanted -= marked_good + marked_bad
            good -= marked_good
            bad -= marked_bad
    return taken + min(good, wanted)


def _swap_events(edges: Edges, oriented: bool, rng: np.random.Generator) -> Edges:
    """Split the counts into single events, and let those trade their ends at random."""
    tails, heads, counts = edges
    ends = np.array([tails, heads], np.int32).repeat(counts.astype(np.int64), axis=1)
    n_events = ends.shape[1]
    for _ in range(_SWAPS):
        _swap_ends(ends, rng.integers(0, 2 * n_events, size=n_events), oriented)
    return ends[0], ends[1], np.ones(n_events)


@kernel
def _swap_ends(ends: Array, partners: Array, oriented: bool) -> None:
    """Let each event trade its second end for an end of another, unless that makes a loop.

    A partner is twice the other event's number, plus 1 for its second end. Oriented events trade
    only second ends.
    """
    for event in range(ends.shape[1]):
        other = partners[event] // 2
        side = 1 if oriented else partners[event] % 2
        if ends[side, other] != ends[0, event] and ends[1, event] != ends[1 - side, other]:
            ends[1, event], ends[side, other] = ends[side, other], ends[1, event]
