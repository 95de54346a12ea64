"""A compiled reader for large, regular edge lists.

pandas can keep names as text only by making an object or a padded copy of each, which takes several times as
long as its own parsing. This numbers them as it goes, and gives up at anything irregular.
"""

import numpy as np

from .._support.checks import Array
from .._support.jit import kernel, prefetch

U = np.uint64
OTHER, SOURCE, TARGET, WEIGHT = 0, 1, 2, 3
_NEWLINE, _TAB, _SPACE, _QUOTE, _HASH, _PERCENT, _PLUS, _MINUS, _ZERO, _E = b'\n\t "#%+-0e'
_BATCH = 128
_HASHED = U(1 << 63)  # marks a key that stands for a name without being unique to it
_POWERS = 10.0 ** np.arange(300)


@kernel
def _scaled(mantissa: np.uint64, exponent: int) -> float:
    """mantissa * 10 ** exponent. It is the nearest float for usual numbers, and within two ulps otherwise."""
    high, power = np.float64(mantissa), _POWERS[abs(exponent)]
    if exponent >= 0:
        return high * power
    quotient = high / power
    if mantissa < U(1 << 53):
        return quotient
    a, b = quotient * 134217729.0, power * 134217729.0  # Dekker's exact product gives the remainder
    a, b = a - (a - quotient), b - (b - power)
    product = quotient * power
    error = ((a * b - product) + a * (power - b) + (quotient - a) * b) + (quotient - a) * (power - b)
    return quotient + (((high - product) - error) + np.int64(mantissa - U(high))) / power


@kernel
def _rehashed(table: Array) -> Array:
    larger = np.zeros(4 * len(table), U)
    for old in range(0, len(table), 2):
        if table[old]:
            slot = _slot(table[old], len(larger))
            while larger[slot]:
                slot = (slot + U(2)) & U(len(larger) - 1)
            larger[slot], larger[slot + U(1)] = table[old], table[old + 1]
    return larger


@kernel
def _slot(key: np.uint64, size: int) -> np.uint64:
    return ((key * U(0x9E3779B97F4A7C15)) >> U(32)) & U(size - 2)


@kernel
def scan(
    text: Array, delimiter: int, point: int, roles: Array, tails: Array, heads: Array, weights: Array, names: Array
) -> tuple[int, int]:
    """Read text that ends in a newline. Return the number of rows and the bytes used in `names`, or (-1, 0).

    `names` receives the distinct names in order of appearance, each followed by a zero byte. Empty lines and
    those that begin with '# ' or '% ' are skipped. A space as `delimiter` stands for any run of blanks.
    """
    table = np.zeros(1 << 14, U)  # pairs of (key, where the name is << 32 | its number)
    keys, bounds = np.zeros(2 * _BATCH, U), np.zeros((2 * _BATCH, 2), U)
    at, end, one, rows, count, used = U(0), U(len(text)), U(1), 0, U(0), U(0)
    second = _TAB if delimiter == _SPACE else delimiter
    while at < end:
        batch = 0
        while at < end and batch < _BATCH:
            if text[at] == _NEWLINE or ((text[at] == _HASH or text[at] == _PERCENT) and text[at + one] == _SPACE):
                while text[at] != _NEWLINE:
                    at += one
                at += one
                continue
            for column in range(len(roles)):
                while text[at] == _SPACE or (text[at] == _TAB and delimiter == _SPACE):
                    at += one
                quoted = text[at] == _QUOTE
                at += U(quoted)
                first, key, role = at, U(roles[column] != WEIGHT), roles[column]
                if role == WEIGHT:
                    negative = text[at] == _MINUS
                    at += U(negative or text[at] == _PLUS)
                    digits, exponent, fraction = 0, 0, 0
                    while True:
                        if U(text[at] - _ZERO) < U(10):
                            digits += 1
                            if key < U(10**18):
                                key, exponent = key * U(10) + U(text[at] - _ZERO), exponent - fraction
                            else:
                                exponent += 1 - fraction
                        elif text[at] == point and not fraction:
                            fraction = 1
                        else:
                            break
                        at += one
                    if text[at] | 32 == _E:
                        sign, power = -1 if text[at + one] == _MINUS else 1, 0
                        at += one + U(sign < 0 or text[at + one] == _PLUS)
                        digits *= U(text[at] - _ZERO) < U(10)
                        while U(text[at] - _ZERO) < U(10) and power < 1000:
                            power, at = 10 * power + text[at] - _ZERO, at + one
                        exponent += sign * power
                    if not digits or abs(exponent) > 280:
                        return -1, 0
                    weights[rows + batch] = -_scaled(key, exponent) if negative else _scaled(key, exponent)
                else:
                    while U(text[at] - _ZERO) < U(10):  # with a leading 1, digits are their own key
                        key, at = key * U(10) + U(text[at] - _ZERO), at + one
                    exact = at - first < U(19)
                    while text[at] != _NEWLINE and text[at] != _QUOTE:
                        if not quoted and (text[at] == delimiter or text[at] == second):
                            break
                        key, at, exact = (key ^ U(text[at])) * U(0x100000001B3), at + one, False
                    if at == first and (role != OTHER or (delimiter == _SPACE and not quoted)):
                        return -1, 0
                    if role != OTHER:
                        entry = 2 * batch + role - SOURCE
                        keys[entry] = key if exact else (key ^ (key >> U(29))) | _HASHED
                        bounds[entry, 0], bounds[entry, 1] = first, at
                        prefetch(table, _slot(keys[entry], len(table)))
                    elif text[first] == _HASH or text[first] == _PERCENT:
                        return -1, 0
                if quoted and text[at] != _QUOTE:
                    return -1, 0
                at += U(quoted)
                blank = False
                while text[at] == _SPACE or (text[at] == _TAB and delimiter == _SPACE):
                    at, blank = at + one, True
                last = column == len(roles) - 1
                if last or delimiter != _SPACE:
                    if text[at] != (_NEWLINE if last else delimiter):
                        return -1, 0
                    at += one
                elif not blank:
                    return -1, 0
            batch += 1
        for entry in range(2 * batch):
            key, first, size = keys[entry], bounds[entry, 0], bounds[entry, 1] - bounds[entry, 0]
            if not key:  # no column has this role
                heads[rows + entry // 2] = 0
                continue
            slot = _slot(key, len(table))
            while table[slot] and table[slot] != key:
                slot = (slot + U(2)) & U(len(table) - 1)
            if not table[slot]:
                table[slot], table[slot + one] = key, used << U(32) | count
                for i in range(size):
                    names[used + i] = text[first + i]
                names[used + size] = 0
                used, count = used + size + one, count + one
            elif key & _HASHED:
                stored = table[slot + one] >> U(32)
                for i in range(size + one):
                    if names[stored + i] != (text[first + i] if i < size else 0):
                        return -1, 0  # two names with one hash
            if entry & 1:
                heads[rows + entry // 2] = table[slot + one] & U(0xFFFFFFFF)
            else:
                tails[rows + entry // 2] = table[slot + one] & U(0xFFFFFFFF)
        rows += batch
        if used >= U(1 << 31):
            return -1, 0
        if U(4) * count > U(len(table)):
            table = _rehashed(table)
    return rows, np.int64(used)  # type: ignore[return-value]
