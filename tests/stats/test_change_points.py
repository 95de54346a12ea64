"""The search for changes: its statistic by the book, its level and its power."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from cohorts import autoregression, usual_graphs
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

import egoembed as ee
from egoembed.stats._dependence import Dependence
from egoembed.stats._permutations import MonteCarlo
from egoembed.temporal import _changes, change_points


def changes_of(rows):
    return change_points(pdist(rows), metric="precomputed", n_permutations=99)


def test_the_filter_whitens_noise_plus_an_autoregression_across_gaps():
    steps = np.array([0, 1, 2, 5, 6, 9.0])
    covariance = 0.6 * 0.8 ** np.abs(np.subtract.outer(steps, steps)) + 0.4 * np.eye(6)
    dependence = Dependence.of(steps, 0.8, 0.6)
    assert_allclose(dependence.colour(np.eye(6)), np.linalg.cholesky(covariance), atol=1e-12)
    assert_allclose(dependence.whiten.on_both_sides(covariance), np.eye(6), atol=1e-12)


@pytest.mark.parametrize("from_start", [False, True])
def test_the_best_stretch_is_that_of_generalised_least_squares(from_start, monkeypatch):
    rows = np.random.default_rng(0).normal(size=(14, 9))
    steps = np.arange(14.0)
    whiten = np.linalg.inv(np.linalg.cholesky(0.5 ** np.abs(np.subtract.outer(steps, steps))))

    def f(start, stop):
        model = whiten @ np.column_stack([np.ones(14), (steps >= start) & (steps < stop)])
        without, within = (np.linalg.lstsq(model[:, :k], whiten @ rows)[1].sum() for k in (1, 2))
        return 12 * (without / within - 1)

    starts = [0] if from_start else [0, *range(2, 14)]
    spans = [(a, b) for a, b in combinations(range(13), 2) if a in starts and b - a >= 2]
    monkeypatch.setattr(Dependence, "by_variogram", lambda *_: Dependence.of(steps, 0.5, 1.0))
    distances = np.linalg.norm(rows[:, None] - rows, axis=2)
    found = _changes._Regime(distances, steps, 2, from_start).best_stretch()
    assert found == pytest.approx(max((f(*span), *span) for span in spans))


@pytest.mark.parametrize("correlation", [0, 0.5, 0.8])
def test_a_steady_series_has_no_change_and_a_shift_is_found(correlation):
    series = [autoregression(correlation, seed) for seed in range(20)]
    assert sum(bool(changes_of(rows)) for rows in series) <= 3
    shift = 2 * (np.arange(60) >= 35)[:, None]
    assert all(35 in changes_of(rows + shift) for rows in series[:4])


def test_a_gross_change_in_a_short_series_does_not_pass_for_a_long_memory():
    for noise in np.random.default_rng(0).normal(size=(12, 16, 3)):
        assert 8 in changes_of(noise + 4 * (np.arange(16) >= 8)[:, None])


def test_overlapping_windows_of_independent_returns_are_steady():
    n_changing = 0
    for returns in np.random.default_rng(0).normal(0, 0.01, (6, 900, 8)):
        prices = pd.DataFrame(np.exp(returns.cumsum(axis=0)), pd.date_range("2020", periods=900))
        windows = ee.temporal.correlation_networks(prices, window=60, step=10)
        n_changing += bool(change_points(windows, n_permutations=99))
    assert n_changing <= 1


def test_a_change_in_the_amount_of_weight_is_found_and_named():
    graphs = usual_graphs(autoregression(0, 0, 40), np.repeat([1, 0.5], 20))
    changes = change_points(graphs)
    assert (changes, changes.moved) == ([20], [("amount",)])
    assert change_points(graphs, metric="edge-hellinger") == []


def test_a_strict_level_is_not_passed_on_few_clear_draws():
    def matched_late(draws):
        return np.array([float(draw >= 150) for draw in draws])

    assert not MonteCarlo(999).rejects(matched_late, 1.0, 0.005, size=1)
