"""What PERMANOVA's p-value could be once unequal spread is allowed for."""

import numpy as np
from scipy import sparse

from .._support.checks import Array
from ._design import Design
from ._monte_carlo import TIE, MonteCarlo
from ._permanova import Squares
from ._relabelling import Relabellings

_STANDARD_ERRORS = 2
_HARMLESS_EXCESS = 0.05  # as a share of the pooled variance
_POWER_STEPS = 20


def cautious_pvalue(
    matrix: Array, squares: Squares, relabellings: Relabellings, observed: float, null: Array
) -> float:
    """The p-value after the allowance. `observed` and `null` are the label's shares."""
    design = squares.design
    if design.study.varies_within_groups:
        if max(map(len, design.scheme.blocks)) > 2:
            return _pvalue_by_signs(squares, relabellings.count)
        # Swapping the two graphs of a pair only changes the sign of their difference.
        return float(relabellings.pvalue(null, observed))
    inflation = max(_inflation(_of_independent_rows(matrix, squares)), 1)
    deflated = observed / (observed + inflation * (1 - observed))
    return float(relabellings.pvalue(null, deflated))


def hides_unequal_spread(matrix: Array, squares: Squares) -> bool:
    """Whether the rows that weigh most vary most, once the residuals' leading axis is set aside.

    A signal that all edges of a graph share makes the distances from the centroids so noisy that a
    small class seldom shows its wider spread. The other axes show it plainly.
    """
    if squares.design.study.varies_within_groups:
        return False
    squares = _of_independent_rows(matrix, squares)
    remaining = squares.squared_residuals() - _along_leading_axis(squares)
    excess, error = _excess_spread(squares, remaining)
    return excess > max(_STANDARD_ERRORS * error, _HARMLESS_EXCESS)


def _of_independent_rows(matrix: Array, squares: Squares) -> Squares:
    """The squares with one row for each subject."""
    design = squares.design
    if not design.scheme.has_repeats:
        return squares
    return Squares(matrix, Design(design.study.averaged(), group_means=False), design.scheme)


def _along_leading_axis(squares: Squares) -> Array:
    """Each row's squared residual along the axis of the largest variance, by power iteration."""
    term = squares.design.term

    def without_label(vector: Array) -> Array:
        return vector - term @ (term.T @ vector)

    products = without_label(np.random.default_rng(0).normal(size=len(term)))
    for _ in range(_POWER_STEPS):
        axis = products / (np.linalg.norm(products) or 1)
        products = without_label(squares.gram @ axis)
    variance = axis @ products
    if variance <= TIE * squares.total:
        return np.zeros(len(term))
    return products**2 / variance


def _inflation(squares: Squares) -> float:
    """By what factor the spreads of independent rows could raise the pseudo-F.

    A small class tells little of its spread, so a margin for error is added.
    """
    excess, error = _excess_spread(squares, squares.squared_residuals())
    return 1 + excess + _STANDARD_ERRORS * error


def _excess_spread(squares: Squares, squared_residuals: Array) -> tuple[float, float]:
    """How much more the rows that weigh most in the effect vary, and the standard error of that.

    Those are the rows of a small class, for example. Both values are shares of the pooled variance.
    """
    design = squares.design
    has_residual = design.noise_factors > 0
    variances = (squared_residuals * design.noise_factors)[has_residual]
    in_effect = design.label_leverage[has_residual]
    in_residual = 1 / design.noise_factors[has_residual]
    if variances.sum() <= TIE * squares.total or not in_effect.any():
        return 0.0, 0.0
    pooled = np.average(variances, weights=in_residual)
    excess_weights = in_effect / in_effect.sum() - in_residual / in_residual.sum()
    excess = excess_weights @ variances
    error = np.linalg.norm(excess_weights * (variances - pooled))
    return float(excess / pooled), float(error / pooled)


def _pvalue_by_signs(squares: Squares, count: int) -> float:
    """Change the sign of each group's own effect at random.

    Unlike shuffling within groups, that allows the conditions to differ in spread, and each group
    to have a trend of its own.
    """
    study = squares.design.study
    groups = np.asarray(study.groups)
    places = groups, np.arange(len(groups))
    n_groups = groups.max() + 1
    products = np.zeros((n_groups, n_groups))
    for term in Design(study, group_means=True).term.T:
        to_effects = sparse.csr_array((term, places))
        products += to_effects @ (to_effects @ squares.gram).T
    products /= np.trace(products) or 1

    rng = np.random.default_rng(0)
    flips = MonteCarlo(lambda size: rng.choice([-1.0, 1.0], (size, n_groups)), count)
    null = flips.null(lambda signs: np.einsum("ij,ij->i", signs @ products, signs))
    return float(flips.pvalue(null, products.sum()))
