"""Numbering texts of one fixed width.

`pandas.factorize` would need a Python string for each cell, which takes longer than the rest of
reading a file.
"""

import numpy as np

from ..._support.checks import Array
from ..._support.jit import kernel, prefetch

U = np.uint64
_MIX = U(0x9E3779B97F4A7C15)
_BLOCK = 64  # rows whose places in the hash table are fetched together
_EMPTY = -1


def number_bytes(columns: list[Array]) -> tuple[Array, Array]:
    """A row of codes for each column, and the distinct texts in order of appearance row by row."""
    kind = max(column.dtype for column in columns)
    words = tuple(_as_words(column, kind) for column in columns)
    codes = np.empty((len(columns), len(columns[0])), np.int32)
    capacity = 1 << 14
    while True:
        distinct = np.empty((capacity, kind.itemsize // 8), U)
        count = _number(words, np.full(2 * capacity, _EMPTY, np.int32), distinct, codes)
        if count >= 0:
            return codes, distinct[:count].view(kind).ravel()
        capacity *= 4 if capacity > 1 << 20 else 16


def _as_words(column: Array, kind: np.dtype) -> Array:
    """A read-only row of 64-bit words for each text, so that the kernel compiles for one type."""
    words = np.ascontiguousarray(column, kind).view(U).reshape(len(column), -1)
    words.flags.writeable = False
    return words


@kernel
def _number(columns: "tuple[Array, ...]", table: Array, distinct: Array, codes: Array) -> int:
    """Fill an open hash table with positions in `distinct`.

    Return the number of distinct texts, or -1 if they do not fit.
    """
    n = codes.shape[1]
    width = distinct.shape[1]
    mask = U(len(table) - 1)
    count = 0
    slots = np.empty((_BLOCK, len(columns)), U)
    flat = distinct.ravel()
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
                column = columns[c]
                slot = slots[i, c]
                while table[slot] != _EMPTY:
                    difference = U(0)
                    for j in range(width):
                        difference |= distinct[table[slot], j] ^ column[start + i, j]
                    if difference == 0:
                        break
                    slot = (slot + U(1)) & mask
                if table[slot] == _EMPTY:
                    if count == len(distinct):
                        return -1
                    for j in range(width):
                        distinct[count, j] = column[start + i, j]
                    table[slot] = count
                    count += 1
                codes[c, start + i] = table[slot]
    return count
