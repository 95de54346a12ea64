"""A statistic for labels that vary within groups, which allows them to differ in spread."""

from dataclasses import replace

import numpy as np

from .._support.checks import Array
from ._linear import LinearModels
from ._monte_carlo import TIE
from ._relabelling import Scheme


class HotellingModels:
    """Hotelling's T² of the groups' own effects, as an F for each column.

    For two conditions without covariates, that is the paired t-test. Conditions that differ in
    spread cannot trade places, so each group's effect changes its sign at random instead. The
    `scheme` expresses that as a pair for each group, whose two members may be swapped.
    """

    def __init__(self, pooled: LinearModels) -> None:
        self.design = design = pooled.design
        self.batch_size = pooled.batch_size
        self._n_groups = len(design.scheme.blocks)
        groups, members = np.divmod(np.arange(2 * self._n_groups), 2)
        self.scheme = replace(Scheme.of(members, groups), name="the groups' effects by sign")

        group_effects = [
            pooled.residuals[rows].T @ design.term[rows] for rows in design.scheme.blocks
        ]
        effects = np.stack(group_effects, axis=1)  # (columns, groups, degrees of freedom)
        # No change of signs alters the effects' second moments, so they are taken out once.
        left, sizes, right = np.linalg.svd(effects, full_matrices=False)
        whitened = np.where(sizes[:, None] > TIE, left, 0) @ right
        self._effects = np.ascontiguousarray(whitened.transpose(2, 1, 0))

    def _f_and_effects(self, orders: Array) -> tuple[Array, Array]:
        signs = orders[:, 1::2] - orders[:, ::2]
        effects = signs.astype(float) @ self._effects
        share = np.square(effects).sum(axis=0) / self._n_groups
        f = share / np.maximum(1 - share, TIE) * self._residual_df / self.design.df
        return f, effects[0]

    @property
    def _residual_df(self) -> int:
        return self._n_groups - self.design.df

    def scores(self, orders: Array) -> Array:
        """For each order and column, a score on the scale of `LinearModels.scores`."""
        f, effects = self._f_and_effects(orders)
        return self.design.equally_rare_share(f, self._residual_df, effects)

    def f_statistics(self) -> Array:
        """Each column's F, which is t² for one degree of freedom."""
        f, _ = self._f_and_effects(self.scheme.given)
        return f[0]
