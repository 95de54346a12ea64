"""LAPACK's routines in place and without the GIL, which SciPy's wrappers of these hold."""

import ctypes
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from .checks import Array

_BLOCK = 64  # columns of workspace


def _call(name: str, *arguments: Any) -> None:
    """Call a routine on text, whole numbers and contiguous arrays of floats."""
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
