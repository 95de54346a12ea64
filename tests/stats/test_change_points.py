"""The search for changes against its literal statistic, and its early end on clear ones."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from egoembed.temporal import _changes, change_points


@pytest.mark.parametrize("from_start", [False, True])
def test_the_best_stretch_has_the_highest_energy(from_start):
    rng = np.random.default_rng(0)
    ranks = squareform(rng.permutation(91) * 1.0)
    order = rng.permutation(14)

    def energy(start, stop):
        inside = order[start:stop]
        rest = np.setdiff1d(order, inside)
        within = [squareform(ranks[np.ix_(part, part)]).mean() for part in (inside, rest)]
        return len(inside) * len(rest) / 14 * (2 * ranks[np.ix_(inside, rest)].mean() - sum(within))

    starts = [0] if from_start else [0, *range(2, 14)]
    expected = max(
        (energy(start, stop), start, stop)
        for start, stop in combinations(range(13), 2)
        if start in starts and stop - start >= 2
    )
    found = _changes._Regime(ranks, (0, 14), 2, from_start).best_stretch(order)
    assert found == pytest.approx(expected)


def test_ending_early_changes_no_result(monkeypatch):
    means = np.repeat([0, 9, 9.8, 9, 0], [90, 20, 20, 20, 50])
    distances = pdist(np.random.default_rng(0).normal(size=(200, 3)) + means[:, None])
    settings = {"metric": "precomputed", "n_permutations": 299, "random_state": 0}
    found = change_points(distances, **settings)
    monkeypatch.setattr(_changes, "_CLEAR_FACTOR", np.inf)
    assert found == change_points(distances, **settings)
    assert {90, 150} <= set(found)
