"""The sums of squares of PERMANOVA (McArdle and Anderson 2001), and the test of spread (Anderson
2006).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._distances.precomputed import row_bands
from .._support.checks import Array
from .._support.notices import captured
from ._design import Design
from ._pair_sums import class_sums, pair_sums
from ._relabelling import TIE, Relabellings, Scheme

_FEW_COLUMNS = 3  # up to which matrix products beat sums over the pairs of each class


def _traces(gram: Array, rows: Array) -> Array:
    """The squares that each orthonormal vector, along the last axis, explains."""
    flat = rows.reshape(-1, len(gram))
    return np.einsum("ij,ij->i", flat @ gram, flat).reshape(rows.shape[:-1])


class Squares:
    """A distance matrix as inner products, less what the covariates explain.

    It holds one matrix of its own.
    """

    def __init__(self, matrix: Array, design: Design) -> None:
        self.design, self.unit = design, matrix.max() or 1
        self.gram = gram = np.divide(matrix, self.unit, order="C")
        np.fill_diagonal(gram, 0)
        gram *= gram
        gram *= -0.5
        self.total = -gram.sum() / len(gram)
        self._remove(design.centred)
        self.terms = self._marginal_terms()
        if design.covariates:
            self._remove(design.residuals)
        self._others = design.basis(
            list(design.covariates.values()), design.basis([design.predictor])
        )

    def _remove(self, project: Callable[[Array], Array]) -> None:
        for side in (self.gram, self.gram.T):
            for band in row_bands(len(side)):
                side[:, band] = project(side[:, band])

    def _marginal_terms(self) -> pd.DataFrame:
        """What each term explains beyond all the others."""
        design, left = self.design, np.trace(self.gram)
        blocks = {
            **design.covariates,
            "label" if "label" not in design.covariates else "the label": design.predictor,
        }
        rows = {}
        for title, columns in blocks.items():
            own = design.basis(
                [columns], design.basis([blocks[other] for other in blocks if other != title])
            )
            rows[title] = own.shape[1], _traces(self.gram, own.T).sum()
        residual = (
            left - _traces(self.gram, np.column_stack([design.term, design.nuisance]).T).sum()
        )
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["df", "r2"]).iloc[
            np.roll(range(len(rows)), 1)
        ]
        table["statistic"] = table["r2"] / table["df"] / (residual / design.residual_df)
        table.loc["residual"] = design.residual_df, residual, np.nan
        return table.assign(
            df=table["df"].astype(int), r2=(table["r2"].clip(0) / (self.total or 1)).round(14)
        ).rename_axis("term")

    def shares(self, orders: Array) -> Array:
        """The label's share of what the covariates leave, under each order."""
        design, gram = self.design, self.gram
        many_classes = design.classes is not None and design.df > _FEW_COLUMNS
        if (
            many_classes
            and design.absorbed is None
            and (design.moves_rows or not design.covariates)
        ):
            moved = design.scheme.graph_orders(orders)  # the classes' means need no columns
            labellings = design.values[moved]
            within = 2 * pair_sums(gram, labellings) + class_sums(labellings, gram.diagonal())
            full, nuisance = (within / class_sums(labellings)).sum(axis=1), 0.0
            if design.covariates:
                full += _traces(gram, self._others.T[:, moved]).sum(axis=0)
                nuisance = _traces(gram, design.nuisance.T[:, moved]).sum(axis=0)
        else:
            parts = _traces(gram, design.moved(orders))
            full, nuisance = parts.sum(axis=1), parts[:, design.df :].sum(axis=1)
        left = np.trace(gram) - nuisance + np.zeros(len(orders))
        return np.divide(
            full - nuisance, left, out=np.zeros(len(orders)), where=left > TIE * self.total
        )

    def distances_to_centres(self) -> Array:
        """Each graph's distance from its class's centroid, adjusted for the class's size."""
        codes, sizes = self.design.values, np.bincount(self.design.values)[self.design.values]
        bands = row_bands(len(codes))
        towards = (
            np.concatenate(
                [(self.gram[band] * (codes[band, None] == codes)).sum(axis=1) for band in bands]
            )
            / sizes
        )
        squares = self.gram.diagonal() - 2 * towards + np.bincount(codes, towards)[codes] / sizes
        return (
            np.sqrt(np.where(squares > TIE * self.total, squares, 0) * sizes / (sizes - 1))
            * self.unit
        )


def spread_test(
    distances: Array, design: Design, relabellings: Relabellings
) -> tuple[float, float]:
    """F and the p-value of an analysis of variance of the distances from the centroids."""
    codes, deviations = design.values, distances - distances.mean()
    total, k = deviations @ deviations, codes.max() + 1
    if total <= TIE * (distances @ distances):
        return 0.0, 1.0
    with captured():  # the main test has told of the groups already
        relabellings = replace(
            relabellings, scheme=Scheme.of(codes, codes, design.groups), progress=False
        )

    def shares(orders: Array) -> Array:
        labellings = codes[relabellings.scheme.graph_orders(orders)]
        return (class_sums(labellings, deviations) ** 2 / class_sums(labellings)).sum(
            axis=1
        ) / total

    observed, _, pvalue = relabellings.test(shares)
    statistic = (
        observed / (k - 1) / (1 - observed) * (len(codes) - k) if observed < 1 - TIE else np.inf
    )
    return float(statistic), pvalue
