"""Each fast mechanism of a whole study agrees with the plain computation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import egoembed as ee
from egoembed._collections.design import Design
from egoembed._collections.many import GraphNames
from egoembed._collections.stream import RunOptions
from egoembed._distances.ego.blockwise import Profile
from egoembed._distances.shared_nodes.pairs import read_arcs
from egoembed._distances.summaries import Summaries
from egoembed._estimators.prediction import model, views
from egoembed._io.formats import tables
from egoembed._search.nearest import nearest_among
from egoembed._support import checks
from egoembed.stats import _column_models
from egoembed.stats._column_models import PooledModels, WelchModels
from egoembed.stats._model import LinearModel

RNG = np.random.default_rng


def cohort(n_graphs, n_nodes, wider=1.0):
    labels = np.arange(n_graphs) % 2
    noise = RNG(0).normal(size=(n_graphs, n_nodes, n_nodes))
    weights = 10 + noise * np.where(labels, wider, 1)[:, None, None]
    weights[:, 0, 1] += labels
    return np.triu(weights, 1) + np.triu(weights, 1).transpose(0, 2, 1), labels


def linear_model(labels, covariates=None):
    names = GraphNames(read_arcs(cohort(len(labels), 3)[0], RunOptions().with_fingerprints())[0])
    return LinearModel(Design.of(names, labels, covariates=covariates, groups=None))


def test_welch_under_permutations_is_scipys():
    labels = np.repeat([0, 1], [9, 21])
    table = RNG(0).normal(size=(30, 300)) * (1 + 3 * labels[:, None])
    fitted = linear_model(labels)
    orders = fitted.scheme.random_orders(128, RNG(1))
    scores = WelchModels(table, fitted, rescale=False).scores(orders)
    for order, found in zip(orders[::9], scores[::9], strict=True):
        moved = labels[order]
        t = stats.ttest_ind(table[moved == 1], table[moved == 0], equal_var=False)
        assert_allclose(
            found, fitted.equally_rare_share(t.statistic**2, t.df, t.statistic), atol=1e-12
        )


def test_the_check_of_variances_is_that_of_refitted_residuals():
    fitted = linear_model(np.arange(30) % 3, pd.DataFrame(RNG(0).normal(size=(30, 2))))
    table = PooledModels(RNG(1).normal(size=(30, 40)), fitted).residuals
    predictors = _column_models._variance_predictors(fitted)
    orders = fitted.scheme.random_orders(4, RNG(2))
    columns = table, np.arange(40), np.zeros(30)
    found = _column_models._variance_statistics(*columns, fitted, predictors, orders)
    for order, own in zip(orders, found, strict=True):
        terms = np.column_stack([fitted.term, fitted.nuisance])[order]
        residuals = table - terms @ np.linalg.lstsq(terms, table)[0]
        sizes = np.abs(residuals) * np.sqrt(fitted.noise_factors[order, None])
        r = np.corrcoef(predictors[order].T, sizes.T)[:-40, -40:]
        by_label = np.square(r[:2]).sum(axis=0)
        assert_allclose(own, [np.square(r.mean(axis=1)).sum(), by_label.mean(), by_label.max()])


@pytest.mark.parametrize("wider", [1, 1.02, 1.5])
def test_a_glance_at_a_few_edges_changes_no_answer(monkeypatch, wider):
    graphs, labels = cohort(60, 20, wider)
    whole = ee.stats.edge_test(graphs, labels, n_permutations=39)
    monkeypatch.setattr(_column_models, "_GLANCE_CELLS", 2000)
    pd.testing.assert_frame_equal(ee.stats.edge_test(graphs, labels, n_permutations=39), whole)


@pytest.mark.parametrize("correction", ["max", "fdr", "nbs"])
def test_edge_test_does_not_depend_on_jobs(correction):
    graphs, labels = cohort(40, 8, wider=2)
    one, two = (ee.stats.edge_test(graphs, labels, correction=correction, n_jobs=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


@pytest.mark.parametrize("offset", [0, 1e7])
def test_neighbours_from_one_triangle_keep_ties_and_copies(offset):
    rows = RNG(0).integers(0, 3, (2200, 7)) + offset * RNG(1).integers(0, 2, (2200, 1))
    groups = np.arange(len(rows)) // 3
    summaries = Summaries.of_tables(row=rows.astype(float))
    distances, places, n_copies = nearest_among(Profile(), summaries, 5, groups, 0, RunOptions())
    plain = np.sqrt(sum(np.square(column[:, None] - column) for column in rows.T))
    assert_array_equal(n_copies, (plain == 0).sum(axis=1))
    plain[(plain == 0) | (groups[:, None] == groups)] = np.inf
    assert_array_equal(places, plain.argsort(axis=1, kind="stable")[:, :5])
    assert_array_equal(distances, np.take_along_axis(plain, places, axis=1))


def test_a_table_of_edges_predicts_as_sparse_rows_do(monkeypatch):
    graphs, labels = cohort(300, 6)
    dense = ee.GraphClassifier(["edges"]).fit(graphs[20:], labels[20:])
    monkeypatch.setattr(views, "_DENSE", 2)
    plain = ee.GraphClassifier(["edges"]).fit(graphs[20:], labels[20:])
    assert_allclose(dense.predict_proba(graphs[:20]), plain.predict_proba(graphs[:20]), atol=1e-7)
    pd.testing.assert_frame_equal(dense.importances(), plain.importances())


def test_the_baseline_is_the_model_of_scale_alone(monkeypatch):
    monkeypatch.setattr(model, "MOST_VALIDATED", 30)
    graphs, labels = cohort(60, 6, wider=2)
    alone = ee.cross_validate(graphs, labels, model=ee.GraphClassifier(["scale"]), n_repeats=1)
    assert ee.cross_validate(graphs, labels, n_repeats=1, n_jobs=2).baseline == alone.score


@pytest.mark.parametrize("job", [ee.stats.edge_test, ee.GraphClassifier().fit])
def test_a_cohort_that_cannot_fit_is_refused(monkeypatch, job):
    graphs, labels = cohort(40, 60)
    graphs = ee.GraphCollection(graphs)
    monkeypatch.setattr(checks, "_SURELY_FITS", 1_500_000)
    monkeypatch.setattr(checks, "_address_cap", lambda: 3_000_000)
    with pytest.raises(ee.EgoEmbedError, match="would need.*Prune"):
        job(graphs, labels)


@pytest.mark.parametrize("delimiter", [",", "\t", " ", ";"])
def test_a_split_gives_the_cells_that_pandas_gives(delimiter):
    pieces = ["a", "é", "07", "1.5", "NA", "\u00a0", " ", "\t", "\n", "\n", delimiter, delimiter]
    for seed in range(60):
        data = "".join(["a", *RNG(seed).choice(pieces, 40)]).encode()
        width = tables._count_cells(data, delimiter).max()
        plain = tables._cut(data, delimiter, width, dtype=object)
        pd.testing.assert_frame_equal(tables._cut_as_text(data, delimiter, width, 99), plain)
