"""Kernel ridge regression under many penalties at once, with held-out predictions and scores."""

import ctypes
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numba.extending import get_cython_function_address
from scipy.linalg import lapack

from ..._support.checks import Array
from ..._support.jit import loop

_BLOCK = 64  # columns of workspace


def _call(name: str, *arguments: Any) -> None:
    """Call a routine of LAPACK in place, and without the GIL, which SciPy's wrappers hold.

    The arguments are text, whole numbers and contiguous arrays of floats.
    """
    status = np.zeros(1, np.intc)
    arrays = [
        np.array(each, np.intc) if isinstance(each, int) else np.asarray(each) for each in arguments
    ]
    address = get_cython_function_address("scipy.linalg.cython_lapack", name)
    ctypes.CFUNCTYPE(None)(address)(
        *(ctypes.c_void_p(each.ctypes.data) for each in [*arrays, status])
    )
    if status[0]:
        raise np.linalg.LinAlgError(f"LAPACK's {name} ended with the status {status[0]}")


def tridiagonal(matrix: Array) -> tuple[Array, Array, Array]:
    """The diagonal and the next one of T, and orthonormal rows B, such that the matrix is B'TB.

    The matrix is symmetric, and may be overwritten.
    """
    basis = np.ascontiguousarray(matrix, float)
    n = len(basis)
    diagonal, beside, factors = np.zeros((3, n))
    work = np.empty(_BLOCK * n)
    _call("dsytrd", b"L", n, basis, n, diagonal, beside, factors, work, len(work))
    _call("dorgtr", b"L", n, basis, n, factors, work, len(work))
    return diagonal, beside, basis


def solve_positive(matrix: Array, columns: Array) -> Array:
    """Solve by Cholesky's method. The matrix is positive definite, and may be overwritten."""
    solution = np.array(columns, float, order="F")
    n, n_columns = solution.shape
    _call("dposv", b"L", n, n_columns, np.ascontiguousarray(matrix, float), n, solution, n)
    return solution


PENALTIES = np.logspace(1.5, -3, 10)  # strongest first, so that it wins a tie
_INVERSE_TEMPERATURES = np.geomspace(0.05, 80, 40)


class HeldOutScores(NamedTuple):
    """How well held-out graphs were predicted, under each penalty.

    Scores times `inverse_temperature` are the logits of the classes.
    """

    loss: Array
    score: Array
    inverse_temperature: Array


class Factors:
    """A weighted kernel plus each penalty, as B'LDL'B with orthonormal B and bidiagonal L.

    That takes little more than half the time of an eigendecomposition. The kernel is overwritten.
    """

    def __init__(self, kernel: Array, weights: Array) -> None:
        self.roots = np.sqrt(weights)[:, None]
        kernel *= self.roots
        kernel *= self.roots.T
        diagonal, beside, self.basis = tridiagonal(kernel)
        self.steps, self.pivots = np.zeros((2, len(PENALTIES), len(kernel)))
        _factorise(diagonal, beside, PENALTIES, self.steps, self.pivots)

    def inverse_roots(self, members: Array) -> Iterator[Array]:
        """For each penalty, a column for each of some graphs, whose products are the inverse's."""
        own = self.basis.take(members.ravel(), axis=1)
        roots = np.empty_like(own)
        for steps, pivots in zip(self.steps, self.pivots, strict=True):
            _substitute(own, steps, pivots, roots)
            yield roots.reshape(-1, *members.shape)

    def solve(self, columns: Array) -> Array:
        """The solution under each penalty."""
        projected = np.tile(self.basis @ columns, (len(PENALTIES), 1))
        solved, _ = lapack.dpttrs(self.pivots.ravel(), self.steps.ravel()[1:], projected)
        rows = solved.T.reshape(-1, len(columns)) @ self.basis
        return np.ascontiguousarray(rows.reshape(-1, *self.steps.shape).transpose(1, 2, 0))


@loop
def _factorise(
    diagonal: Array, beside: Array, penalties: Array, steps: Array, pivots: Array
) -> None:
    """L and D of a tridiagonal matrix plus each penalty. Only rounding puts a pivot below that."""
    for i, penalty in enumerate(penalties):
        pivots[i, 0] = diagonal[0] + penalty
        for k in range(1, len(diagonal)):
            steps[i, k] = beside[k - 1] / pivots[i, k - 1]
            pivots[i, k] = max(diagonal[k] - steps[i, k] * beside[k - 1], 0.0) + penalty


@loop
def _substitute(columns: Array, steps: Array, pivots: Array, solved: Array) -> None:
    """Solve by L times the root of D."""
    for j in range(columns.shape[1]):
        solved[0, j] = columns[0, j] / np.sqrt(pivots[0])
    for k in range(1, len(columns)):
        scale = 1 / np.sqrt(pivots[k])
        step = steps[k] * np.sqrt(pivots[k - 1])
        row = solved[k]
        earlier = solved[k - 1]
        for j in range(len(row)):
            row[j] = (columns[k, j] - step * earlier[j]) * scale


class Ridge:
    """Weighted kernel ridge regression under all penalties at once, from one decomposition.

    A unit is a set of graphs that are left out together. Nothing here depends on the targets, so
    one object serves many permutations.
    """

    def __init__(self, factors: Factors, units: Array) -> None:
        self._factors = factors
        self._roots = factors.roots
        order = np.argsort(units, kind="stable")
        sizes = np.bincount(units)[units[order]]
        self._blocks = [
            self._block(order[sizes == size].reshape(-1, size)) for size in np.unique(sizes)
        ]

    def _block(self, members: Array) -> tuple[Array, Array]:
        """Units of one size, and the matrices that turn their residuals into held-out ones."""
        roots = self._factors.inverse_roots(members)
        if members.shape[1] == 1:
            return members, 1 / np.array([np.einsum("kui,kuj->uij", own, own) for own in roots])
        return members, np.linalg.inv(
            [own.transpose(1, 2, 0) @ own.swapaxes(0, 1) for own in roots]
        )

    def held_out(self, targets: Array) -> Array:
        """For each penalty and graph, what a model fitted without its unit would predict."""
        residuals = self._factors.solve(self._roots * targets)
        for members, inverses in self._blocks:
            own = residuals[:, members]
            residuals[:, members] = inverses * own if members.shape[1] == 1 else inverses @ own
        return targets - residuals / self._roots


def score_classes(scores: Array, targets: Array, weights: Array) -> HeldOutScores:
    """The log loss at the best temperature, and the weighted accuracy, of each table of scores.

    As in Platt's scaling, each label is doubted by about one graph's worth, so that perfect scores
    on few graphs do not give certainty.
    """
    codes = targets.argmax(axis=1)
    shares = weights / weights.sum()
    doubt = 1 / (len(targets) + 2)
    by_class = np.ascontiguousarray(scores.transpose(2, 0, 1))
    below_best = by_class - by_class.max(axis=0)
    of_own_class = below_best[codes, :, np.arange(len(codes))].T
    mean_right = ((1 - doubt) * of_own_class + doubt * below_best.mean(axis=0)) @ shares

    def loss(steps: Array) -> Array:
        inverse_temperature = _INVERSE_TEMPERATURES[steps]
        totals = np.exp(inverse_temperature[:, None] * below_best).sum(axis=0)
        return np.log(totals) @ shares - inverse_temperature * mean_right

    low = np.zeros(len(scores), int)
    high = np.full(len(scores), len(_INVERSE_TEMPERATURES) - 1)
    while (low < high).any():  # the loss is convex in the inverse temperature
        middle = (low + high) // 2
        rises = loss(middle) <= loss(np.minimum(middle + 1, high))
        low = np.where(rises, low, middle + 1)
        high = np.where(rises, middle, high)
    return HeldOutScores(
        loss(low), (by_class.argmax(axis=0) == codes) @ shares, _INVERSE_TEMPERATURES[low]
    )


def score_numbers(scores: Array, targets: Array, weights: Array) -> HeldOutScores:
    """The mean squared error of standardised targets, and R²."""
    error = np.mean((scores - targets) ** 2, axis=(1, 2))
    return HeldOutScores(error, 1 - error, np.ones(len(scores)))
