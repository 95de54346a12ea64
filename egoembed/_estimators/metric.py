"""The ego-distance between c.d.f. rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._distances.ego.distance import EGO_METRICS
from .._distances.ego.histograms import parts_of
from .._distances.euclidean import euclidean
from .._support.checks import Array, choice
from .._support.errors import EgoEmbedError, WrongTypeError
from .._support.jit import reduction
from .._support.pickles import public

_SLACK = 1e-6  # covers float32 rows
_FLOAT = np.dtype(float)


@lru_cache(maxsize=64)
def _grid(metric: str, length: int) -> tuple[int, int]:
    """The number of blocks in a row, and the bins on each axis, or 0 if no grid fits the row."""
    parts = parts_of(metric)
    n_axes = len(parts[0])
    r = round((length / len(parts)) ** (1 / n_axes))
    fits = r > 1 and len(parts) * r**n_axes == length
    return len(parts), r if fits else 0


@reduction
def _between_sound_rows(u: Array, v: Array, n_blocks: int, r: int) -> float:
    """The distance, or -1 for rows that `EgoMetric._checked` must look at to say what is wrong."""
    cells = len(u) // n_blocks
    total = 0.0
    if r == 0 or len(u) != len(v):
        return -1.0
    for block in range(n_blocks):
        a = u[block * cells : (block + 1) * cells]
        b = v[block * cells : (block + 1) * cells]
        sound = max(abs(a[-1] - 1), abs(b[-1] - 1), -a[cells - r], -b[cells - r]) <= _SLACK
        squares = 0.0
        for j in range(np.uint64(cells - r), np.uint64(cells - 1)):
            sound &= a[j + np.uint64(1)] - a[j] >= -_SLACK
            sound &= b[j + np.uint64(1)] - b[j] >= -_SLACK
        for j in range(len(a)):
            squares += (a[j] - b[j]) ** 2
        if not (sound and squares < np.inf):
            return -1.0
        total += np.sqrt(squares / (cells - 1))
    return total / n_blocks


@public()
@dataclass(frozen=True)
class EgoMetric:
    """The ego-distance between plain rows of `EgoNetEmbedder`, for scikit-learn's ``metric=``.

    It needs no delta, since a row's length gives the normaliser.

    Parameters
    ----------
    metric : {"d", "c", "p", "cp", "dc", "dp", "dcp", "sum"}, default="dcp"
        The same as the embedder's.

    Examples
    --------
    >>> import egoembed as ee
    >>> ee.EgoMetric("d")([0.5, 1.0], [0.25, 1.0])
    0.25
    """

    metric: str = "dcp"

    def __post_init__(self) -> None:
        object.__setattr__(self, "metric", choice("metric", self.metric, EGO_METRICS))

    def __call__(self, u: Any, v: Any = None) -> Any:
        """Return the distance between two rows, or the distances among the rows of one table."""
        if v is None:
            return self.pairwise(u)
        are_arrays = type(u) is type(v) is np.ndarray
        if are_arrays and u.dtype == v.dtype == _FLOAT and u.ndim == v.ndim == 1:
            distance = _between_sound_rows(u, v, *_grid(self.metric, len(u)))
            if distance >= 0:
                return distance
        a, b = self._checked(u, v, ndim=1)
        gaps = np.subtract(a, b, dtype=float)[0]
        return float(self._finite(np.mean([np.sqrt(gap @ gap / (len(gap) - 1)) for gap in gaps])))

    def pairwise(self, U: ArrayLike, V: ArrayLike | None = None) -> Array:
        """Return all distances between the rows of U, or from them to those of V.

        It is far faster than a call for each pair.

        Parameters
        ----------
        U : array of shape (n, columns)
            Plain rows of `EgoNetEmbedder`.
        V : array of shape (m, columns), optional
            Other such rows.

        Examples
        --------
        >>> import egoembed as ee
        >>> ee.EgoMetric("d").pairwise([[0.5, 1.0], [0.25, 1.0]])
        array([[0.  , 0.25],
               [0.25, 0.  ]])
        """
        a, b = self._checked(U, U if V is None else V, ndim=2)
        parts = [euclidean(a[:, i], None if V is None else b[:, i]) for i in range(a.shape[1])]
        return self._finite(np.mean(parts, axis=0) / np.sqrt(a.shape[2] - 1))

    def _finite(self, result: Any) -> Any:
        if not np.isfinite(result).all():
            raise self._refusal("a row holds NaN or infinity")
        return result

    def _checked(self, first: Any, second: Any, ndim: int) -> tuple[Array, Array]:
        """Both inputs with the shape (rows, blocks, cells)."""
        a = self._blocks(first, ndim)
        b = self._blocks(second, ndim)
        if a.shape[2] != b.shape[2]:
            raise EgoEmbedError(
                f"rows of {a[0].size:,} and {b[0].size:,} columns do not match. Embed both with "
                "one delta."
            )
        return a, b

    def _blocks(self, given: Any, ndim: int) -> Array:
        try:
            rows = np.asarray(given)
        except ValueError:
            raise self._refusal("these are not rows of one length") from None
        if rows.dtype.kind not in "biuf" or rows.ndim != ndim or not rows.size:
            raise self._refusal(
                f"expected {'a row' if ndim == 1 else 'a table'} of numbers, not shape {rows.shape}"
            )
        length = rows.shape[-1]
        n_blocks, r = _grid(self.metric, length)
        if not r:
            raise self._refusal(f"{length:,} columns fit no such grid")
        blocks = rows.reshape(-1, n_blocks, length // n_blocks)
        last = blocks[:, :, -r:].astype(float)
        if not (abs(last[:, :, -1] - 1) <= _SLACK).all():
            raise self._refusal("a row's blocks do not end in 1")
        if (np.diff(last, prepend=0) < -_SLACK).any():
            raise self._refusal("a row falls where that c.d.f. would rise")
        return blocks

    def _refusal(self, cause: str) -> EgoEmbedError:
        return EgoEmbedError(
            f"{self!r} takes plain c.d.f. rows from EgoNetEmbedder(metric={self.metric!r}), but "
            f"{cause}. For rows made with normalize or n_components, use the Euclidean distance."
        )

    def __egoembed_distance__(self) -> NoReturn:
        raise WrongTypeError(f"EgoMetric compares rows, not graphs. Pass metric={self.metric!r}.")
