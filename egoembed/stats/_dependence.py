"""Dependence in time, modelled as white noise plus an autoregression of the first order.

Fitting it needs only the distances among the periods. A Kalman filter then turns those into
independent innovations, and back, in time proportional to their number.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from .._support.checks import Array
from .._support.jit import kernel

_MOST_LAGS = 6
_PERIODS_FOR_A_LAG = 5
_CORRELATIONS = np.linspace(0, 0.98, 50)
_NO_VARIATION = 1e-12  # where the squares are of the size of 1
_FENCE = 20  # times the gap between the lower quartile and the median, above the median
# In squared standard errors of the variogram: what a term for noise must gain, as Akaike has it,
# and how much worse than the best a fit with a shorter memory may be.
_PRICE_OF_NOISE = 2.0
_NEARLY_AS_GOOD = 0.5


class Filter(NamedTuple):
    """A linear recursion over the rows of a table, with four factors for each row.

    A row becomes ``direct * row + read * state``, and the state ``carry * state + feed * row``.
    """

    direct: Array
    read: Array
    carry: Array
    feed: Array
    backwards: bool = False

    def __call__(self, table: Array) -> Array:
        return _recursion(np.ascontiguousarray(table, float), *self)

    def on_both_sides(self, gram: Array) -> Array:
        """The inner products of the filtered rows, from those of the given ones."""
        return self(self(gram).T)

    def transposed(self) -> "Filter":
        """The filter whose matrix is the transpose of this one's."""
        return Filter(self.direct, self.feed, self.carry, self.read, not self.backwards)


class Dependence(NamedTuple):
    """The filter that makes the periods of a series independent, and its inverse.

    The constructors take the periods' inner products, and their whole steps in time.
    """

    whiten: Filter
    colour: Filter

    @classmethod
    def of(cls, steps: Array, correlation: float, share: float) -> "Dependence":
        """An autoregression with this correlation over one step, and this share of the variance."""
        decays = correlation ** np.append(np.diff(steps), 1)
        variances = _forecast_variances(decays, share)
        deviations = np.sqrt(variances)
        feed = decays * (1 - (1 - share) / variances)  # The second factor is Kalman's gain.
        whiten = Filter(1 / deviations, -1 / deviations, decays - feed, feed)
        return cls(whiten, Filter(deviations, np.ones(len(steps)), decays, feed * deviations))

    @classmethod
    def by_variogram(cls, gram: Array, steps: Array, parts: Array) -> "Dependence":
        """Fit the squared distances at short lags, within `parts` whose means may differ."""
        n_lags = min(max(len(gram) // _PERIODS_FOR_A_LAG, 2), _MOST_LAGS)
        return cls.of(steps, *_fit_variogram(*_variogram(gram, steps, parts, n_lags)))

    @classmethod
    def by_likelihood(cls, gram: Array, steps: Array, columns: Array) -> "Dependence":
        """Fit by restricted maximum likelihood, where these columns explain the mean."""

        def deviance(parameters: Array) -> float:
            whiten = cls.of(steps, *parameters).whiten
            basis, triangle = np.linalg.qr(whiten(columns))
            whitened = whiten.on_both_sides(gram)
            squares = np.trace(whitened) - np.einsum("ij,ij->", whitened @ basis, basis)
            log_volume = np.log(np.abs(triangle.diagonal())).sum() - np.log(whiten.direct).sum()
            n_free = len(gram) - columns.shape[1]
            return n_free * np.log(max(squares, _NO_VARIATION)) + 2 * log_volume

        starts = [(0.0, 1.0), (0.5, 1.0), (0.9, 1.0), (0.7, 0.5), (0.9, 0.2)]
        bounds = [(0, _CORRELATIONS[-1]), (0, 1)]
        best = optimize.minimize(deviance, min(np.array(starts), key=deviance), bounds=bounds)
        return cls.of(steps, *best.x)


@kernel
def _variogram(gram: Array, steps: Array, parts: Array, n_lags: int) -> Array:
    """Three rows: the time between periods 1, 2 ... places apart, their mean square, its variance.

    Pairs that lie far above the others span an outlier or a lasting change, and are left out.
    """
    variogram = np.empty((3, n_lags))
    for k in range(1, n_lags + 1):
        squares = np.diag(gram)[:-k] + np.diag(gram)[k:] - 2 * np.diag(gram, k)
        is_within = parts[k:] == parts[:-k]
        squares = np.sort(squares[is_within] if is_within.any() else squares)
        median = squares[len(squares) // 2]
        kept = squares[squares <= median + _FENCE * (median - squares[len(squares) // 4])]
        variogram[:, k - 1] = np.median(steps[k:] - steps[:-k]), kept.mean(), kept.var() / len(kept)
    return variogram


def _fit_variogram(lags: Array, means: Array, variances: Array) -> tuple[float, float]:
    """The autoregression's correlation and its share of the variance, by least squares."""
    if means.max() <= _NO_VARIATION:
        return 0.0, 0.0
    curves = 1 - _CORRELATIONS[:, None] ** lags
    alone = curves @ means / np.square(curves).sum(axis=1)
    misfits_alone = np.square(means - alone[:, None] * curves).sum(axis=1)

    centred = curves - curves.mean(axis=1, keepdims=True)
    slow = (centred @ means / np.square(centred).sum(axis=1).clip(1e-300)).clip(0)
    noise = means.mean() - slow * curves.mean(axis=1)
    misfits = np.square(means - noise[:, None] - slow[:, None] * curves).sum(axis=1)
    misfits[noise < 0] = np.inf
    error = variances.mean()
    if misfits_alone.min() <= misfits.min() + _PRICE_OF_NOISE * error:
        return _CORRELATIONS[misfits_alone.argmin()], 1.0
    best = np.argmax(misfits <= misfits.min() + _NEARLY_AS_GOOD * error)
    return _CORRELATIONS[best], slow[best] / (slow[best] + noise[best])


@kernel
def _forecast_variances(decays: Array, share: float) -> Array:
    """The variance of each period about its forecast from the earlier ones (Riccati's recursion).

    The autoregression has this `share` of a variance of 1, and keeps `decays` of itself each step.
    """
    variances = np.ones(len(decays))
    for t in range(1, len(decays)):
        explained = share - (1 - share) * (1 - (1 - share) / variances[t - 1])
        variances[t] = 1 - decays[t - 1] ** 2 * explained
    return variances


@kernel
def _recursion(
    table: Array, direct: Array, read: Array, carry: Array, feed: Array, backwards: bool
) -> Array:
    """Run a `Filter`, given by its fields, down each column of a table."""
    filtered = np.empty(table.shape)
    state = np.zeros(table.shape[1])
    for position in range(len(table)):
        t = len(table) - 1 - position if backwards else position
        for j in range(len(state)):
            filtered[t, j] = direct[t] * table[t, j] + read[t] * state[j]
            state[j] = carry[t] * state[j] + feed[t] * table[t, j]
    return filtered
