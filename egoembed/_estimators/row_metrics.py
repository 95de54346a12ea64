"""Metrics on rows: the ego-distance between c.d.f.s, and one that is learned from labels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NoReturn, Self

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
from .._distances.ego.distance import EGO_METRICS
from .._distances.ego.histograms import parts_of
from .._distances.euclidean import euclidean
from .._distances.precomputed import check_rows
from .._graph.typing import PerGraph
from .._support.checks import Array, choice, number, whole_number
from .._support.errors import EgoEmbedError, WrongTypeError, warns_once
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
        """Rows in the shape (rows, c.d.f.s, cells). Any that are no plain c.d.f.s are refused."""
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
