"""From a period's deviations to a conformal p-value: its rank among past periods."""

import numpy as np

from .._support.checks import Array

_ONE_SIDED = 2  # the first channels, in which only a rise is news
_LEAST_SPREAD = 0.02
_GROSS = 3.0  # times the 90th percentile of past surprises
_NORMAL_Q80 = 1.282  # quantiles of the size of a standard normal value
_NORMAL_Q90 = 1.645


def _standardised(rows: Array) -> Array:
    """Each channel's deviations in units of its usual spread.

    All rows are treated alike, so ranks stay valid.
    """
    gaps = rows[:, 0] - np.median(rows[:, 0], axis=0)
    noise = rows[:, 1]
    busier = noise <= np.median(noise, axis=0)
    spread = [
        np.quantile(np.abs(column[kept]), 0.8) / _NORMAL_Q80
        for column, kept in zip(gaps.T, busier.T, strict=True)
    ]
    scores = gaps / np.sqrt(np.square(spread) + noise + _LEAST_SPREAD**2)
    scores[:, :_ONE_SIDED] = scores[:, :_ONE_SIDED].clip(0)
    return scores / (np.quantile(np.abs(scores), 0.9, axis=0) / _NORMAL_Q90).clip(1)


def calibrate(past: Array, now: Array) -> tuple[float, Array, bool]:
    """Return a period's p-value, its channels' standardised deviations, and whether it is gross.

    Gross past periods were incidents, not noise. They do not count as more extreme, so a flood
    hides no later event.
    """
    scores = _standardised(np.concatenate([past, now[None]]))
    surprises = np.abs(scores).max(axis=1)
    ordinary = surprises <= _GROSS * max(np.quantile(surprises, 0.9), 1)
    as_large = (surprises[:-1] >= surprises[-1]) & ordinary[:-1]
    return (1 + int(as_large.sum())) / len(surprises), scores[-1], not ordinary[-1]
