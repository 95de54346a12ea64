"""The one rule for odd graphs: when a score lies far beyond the bulk, and what may be flagged."""

import math

import numpy as np

from .._support.checks import Array

LEAST_AMOUNT_GAP = 0.05  # Log amounts of weight count as varying by at least this.
_FENCE = 3.5  # in widths of the bulk
_FEW_SCORES = 10  # With so many scores the width is so uncertain that the fence is doubled.
_LEAST_WIDTH = 0.01
_TAIL_SHARE = 0.25
_TAIL_MARGIN = 1.5


def fence(scores: Array) -> float:
    """The score above which one lies far beyond the bulk of these.

    It is a fence as Tukey's, on the log scale. The width of the bulk runs from the median to the
    90th percentile, so the rule also fires where all distances are nearly alike. The copies of
    an odd graph count once, so they do not pass for the bulk.
    """
    distinct = np.append(scores[scores <= 0], np.unique(scores[scores > 0].astype(np.float32)))
    median, high = np.quantile(distinct, [0.5, 0.9], method="lower")
    if median <= 0:  # Most graphs are equal.
        return float(_FENCE * high)
    widths = _FENCE * (1 + _FEW_SCORES / len(scores))
    return float(median * max(high / median, 1 + _LEAST_WIDTH) ** widths)


def threshold(scores: Array, false_alarm: float) -> float:
    """The score that a new ordinary graph exceeds with a chance of about `false_alarm`.

    It is a rank among the scores within the fence (a conformal threshold), since those beyond would
    hide their like. Where they are too few for so small a chance, the tail of their logs is
    continued as an exponential one, with a margin, up to the fence.
    """
    farthest = fence(scores)
    ordered = np.sort(scores[scores <= farthest])
    rank = math.ceil((len(ordered) + 1) * (1 - false_alarm) - 1e-9)
    if rank <= len(ordered):
        return float(ordered[rank - 1])
    positive = ordered[ordered > 0]
    if len(positive) < 2:
        return float(ordered[-1])
    tail = np.log(positive[-max(round(_TAIL_SHARE * len(positive)), 3) :])
    mean_excess = np.mean(tail[1:] - tail[0])
    rarer = 1 / (len(ordered) + 1) / false_alarm
    return min(float(ordered[-1] * rarer ** (_TAIL_MARGIN * mean_excess)), farthest)
