"""The covariates that a model takes out: read from the graphs, and coded as in training."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy.special import huber

from ..._collections.design import covariate_values
from ..._collections.labels import name_graphs
from ..._collections.many import GraphNames
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError, listing, notice, show

_GRAPHS_FOR_A_CURVE = 10
_STRAIGHT_BEYOND = 2  # deviations, so that one extreme value does not decide the curve


class Confounds:
    """How the training graphs' covariates become centred columns of about unit size.

    If `curved`, and the graphs are enough, each quantity also gives its square.
    """

    def __init__(self, training: pd.DataFrame, curved: bool = True) -> None:
        self.shares: dict[Hashable, pd.Series] = {}  # of each category
        self.scales: dict[Hashable, tuple[float, float]] = {}  # each quantity's mean and deviation
        self.titles = list(training)
        for title, values in training.items():
            if isinstance(values.dtype, pd.CategoricalDtype):
                self.shares[title] = values.astype(object).value_counts(normalize=True, sort=False)
            else:
                self.scales[title] = values.mean(), values.std(ddof=0) or np.inf
        self.is_curved = curved and len(training) >= _GRAPHS_FOR_A_CURVE * len(self.scales)

    def of_new_graphs(self, names: GraphNames) -> Array:
        """The columns of graphs whose covariates have the kinds that they had in training."""
        columns = {}
        for title in self.titles:
            given = names.column(title, "covariates")
            if title in self.shares:
                given = given.astype("category")
            columns[title] = covariate_values(str(title), given, names)
            if title in self.scales and isinstance(columns[title].dtype, pd.CategoricalDtype):
                raise EgoEmbedError(
                    f"the covariate {show(title)} held numbers in training, but "
                    f"{name_graphs([0], names)} has {show(given.iloc[0])}. Give it a number."
                )
        return self.columns(pd.DataFrame(columns))

    def columns(self, covariates: pd.DataFrame) -> Array:
        """A category that was not seen in training counts as the average of those that were."""
        parts = [np.empty((len(covariates), 0))]
        for title, (mean, deviation) in self.scales.items():
            parts.append((covariates[[title]].to_numpy(float) - mean) / deviation)
            if self.is_curved:
                parts.append(huber(_STRAIGHT_BEYOND, parts[-1]) - 0.5)
        for title, shares in self.shares.items():
            codes = shares.index.get_indexer(covariates[title].astype(object))
            centred = np.eye(len(shares))[codes] - shares.to_numpy()
            centred[codes < 0] = 0
            parts.append(centred)
            if (codes < 0).any():
                notice(
                    "doubtful covariate",
                    f"the {title} {listing(covariates[title][codes < 0].unique(), 4)} was not "
                    "seen in training, so its own effect cannot be taken out of these "
                    "predictions.",
                    subject=("unseen", title),
                )
        return np.hstack(parts)
