"""What PERMANOVA's p-value could be once unequal spread is allowed for."""

import numpy as np
from scipy import sparse

from .._support.checks import Array
from ._design import Design
from ._monte_carlo import TIE, MonteCarlo
from ._permanova import Squares
from ._relabelling import Relabellings

_STANDARD_ERRORS = 2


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
    if design.scheme.has_repeats:
        of_units = Design(design.study.averaged(), group_means=False)
        squares = Squares(matrix, of_units, design.scheme)
    inflation = max(_inflation(squares), 1)
    deflated = observed / (observed + inflation * (1 - observed))
    return float(relabellings.pvalue(null, deflated))


def _inflation(squares: Squares) -> float:
    """By what factor the spreads of independent rows could raise the pseudo-F.

    It is above 1 where the rows that weigh most in the effect, such as those of a small class, lie
    farthest from their centroid. A small class tells little of its spread, so a margin for error is
    added.
    """
    design = squares.design
    has_residual = design.noise_factors > 0
    variances = (squares.squared_residuals() * design.noise_factors)[has_residual]
    in_effect = design.label_leverage[has_residual]
    in_residual = 1 / design.noise_factors[has_residual]
    if variances.sum() <= TIE * squares.total or not in_effect.any():
        return 1.0
    pooled = np.average(variances, weights=in_residual)
    excess_weights = in_effect / in_effect.sum() - in_residual / in_residual.sum()
    excess = excess_weights @ variances
    error = np.linalg.norm(excess_weights * (variances - pooled))
    return float(1 + (excess + _STANDARD_ERRORS * error) / pooled)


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
