"""Numbering texts of one fixed width, which spares making a Python string of each."""

import numpy as np

from .._support.checks import Array
from .._support.jit import kernel, prefetch

U = np.uint64
_MIX = U(0x9E3779B97F4A7C15)
_BLOCK = 64  # rows whose places in the hash table are fetched together


def number_bytes(columns: "tuple[Array, ...]") -> tuple[Array, Array]:
    """A row of codes for each column of bytes, in order of appearance row by row, and the distinct
    texts.
    """
    kind, capacity = max(column.dtype for column in columns), 1 << 14
    words = tuple(
        np.ascontiguousarray(column, kind).view(U).reshape(len(column), -1).view()
        for column in columns
    )
    for each in words:
        each.flags.writeable = False
    codes = np.empty((len(columns), len(columns[0])), np.int32)
    while True:
        distinct = np.empty((capacity, kind.itemsize // 8), U)
        if (count := _number(words, np.full(2 * capacity, -1, np.int32), distinct, codes)) >= 0:
            return codes, distinct[:count].view(kind).ravel()
        capacity *= 4 if capacity > 1 << 20 else 16


@kernel
def _number(columns: "tuple[Array, ...]", table: Array, distinct: Array, codes: Array) -> int:
    """Fill an open hash table.

    Return the number of distinct texts, or -1 if `distinct` cannot hold them.
    """
    n, width, mask, count = codes.shape[1], distinct.shape[1], U(len(table) - 1), 0
    slots, flat = np.empty((_BLOCK, len(columns)), U), distinct.ravel()
    for start in range(0, n, _BLOCK):
        size = min(_BLOCK, n - start)
        for c in range(len(columns)):
            column = columns[c]
            for i in range(size):
                key = U(0)
                for j in range(width):
                    key = (key + column[start + i, j]) * _MIX
                    key ^= key >> U(32)
                slots[i, c] = ((key * _MIX) >> U(32)) & mask
                prefetch(table, slots[i, c])
        for i in range(size):
            for c in range(len(columns)):
                prefetch(flat, U(max(table[slots[i, c]], 0) * width))
        for i in range(size):
            for c in range(len(columns)):
                column, slot = columns[c], slots[i, c]
                while table[slot] >= 0:
                    difference = U(0)
                    for j in range(width):
                        difference |= distinct[table[slot], j] ^ column[start + i, j]
                    if difference == 0:
                        break
                    slot = (slot + U(1)) & mask
                if table[slot] < 0:
                    if count == len(distinct):
                        return -1
                    for j in range(width):
                        distinct[count, j] = column[start + i, j]
                    table[slot] = count
                    count += 1
                codes[c, start + i] = table[slot]
    return count
