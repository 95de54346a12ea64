"""A supervised metric on rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.covariance import ledoit_wolf_shrinkage, shrunk_covariance
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from .._collections.labels import check_same_order, check_spelling, labels_in_order
from .._collections.many import is_pandas, names_in
from .._distances.precomputed import check_rows
from .._graph.typing import PerGraph
from .._support.checks import Array, number, whole_number
from .._support.errors import EgoEmbedError, warns_once
from .._support.pickles import public


@public()
class MetricLearner(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Map rows so that classes sit together under the Euclidean distance.

    This is discriminant analysis with a shrunk pooled covariance, done in the span of the fitted
    rows, so columns may far outnumber graphs and a class may have one member.

    Parameters
    ----------
    n_components : int, optional
        At most, and by default, one fewer than the classes.
    shrinkage : float or "auto", default="auto"
        From 0 to 1, how far the covariance within classes is drawn towards a sphere; "auto" is
        Ledoit-Wolf.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_features)
    mean_ : ndarray of shape (n_features,)
    classes_ : ndarray
    shrinkage_ : float

    Examples
    --------
    >>> import egoembed as ee
    >>> from sklearn.pipeline import make_pipeline
    >>> bed = ee.datasets.make_testbed(sizes=[100], densities=[0.1], replications=3, random_state=0)
    >>> steps = make_pipeline(ee.EgoSignature(), ee.MetricLearner())
    >>> steps.fit_transform(bed.graphs, bed.model).shape
    (36, 11)
    """

    def __init__(self, n_components: int | None = None, *, shrinkage: float | str = "auto") -> None:
        self.n_components = n_components
        self.shrinkage = shrinkage

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    @warns_once
    def fit(self, X: ArrayLike, y: PerGraph) -> Self:
        """Learn the map from rows X and their labels y.

        Parameters
        ----------
        X : array of shape (n, columns)
            Rows of numbers, such as those of `EgoSignature`.
        y : sequence, Series or dict
            One target for each sample. Targets that carry names are matched by name, and others by
            position.
        """
        if is_pandas(y) or isinstance(y, Mapping):
            names = names_in(check_rows(X))
            check_same_order(y, names)
            y = labels_in_order(y, names)
        rows, labels = validate_data(self, check_rows(X), y, dtype=float)
        check_classification_targets(labels)
        classes, codes, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        check_spelling(classes)
        if len(classes) < 2:
            raise EgoEmbedError("all rows are of one class. Give at least two classes.")
        count = len(classes) - 1
        if self.n_components is not None:
            count = whole_number("n_components", self.n_components)
        if count >= len(classes):
            raise EgoEmbedError(
                f"{len(classes)} classes give {len(classes) - 1} components at most. Lower "
                "n_components."
            )
        mean = rows.mean(axis=0)
        left, singular, basis = linalg.svd(rows - mean, full_matrices=False)
        rank = max(1, int(np.sum(singular > 1e-9 * singular[0])))
        scale = singular[0] or 1.0
        points = left[:, :rank] * singular[:rank] / scale
        centres = (codes == np.arange(len(classes))[:, None]) @ points / sizes[:, None]
        residuals = points - centres[codes]
        # Ledoit-Wolf knows nothing of the directions that centring emptied.
        if self.shrinkage == "auto":
            floor = 0.01 if rank > len(rows) - len(classes) else 0.0
            shrinkage = max(float(ledoit_wolf_shrinkage(residuals, assume_centered=True)), floor)
        else:
            shrinkage = number("shrinkage", self.shrinkage, 0, 1)
        within = shrunk_covariance(residuals.T @ residuals / len(rows), shrinkage)
        within += 1e-10 * np.eye(rank)
        between = (centres.T * sizes) @ centres / len(rows)
        _, weakest_first = linalg.eigh(between, within)
        directions = weakest_first[:, ::-1][:, :count]
        components = directions.T @ basis[:rank] / scale
        largest = np.abs(components).argmax(axis=1, keepdims=True)
        signs = np.sign(np.take_along_axis(components, largest, axis=1))
        self.classes_ = classes
        self.mean_ = mean
        self.shrinkage_ = shrinkage
        self.components_ = components * signs
        self._n_features_out = len(components)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Return the mapped rows.

        Parameters
        ----------
        X : array of shape (n, columns)
            Rows of numbers, such as those of `EgoSignature`.
        """
        check_is_fitted(self)
        rows = validate_data(self, check_rows(X), dtype=float, reset=False)
        return (rows - self.mean_) @ self.components_.T
