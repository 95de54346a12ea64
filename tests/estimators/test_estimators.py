import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import EGO_METRICS, P_FEATURES, P_MATRIX
from scipy.spatial.distance import cdist
from sklearn import config_context, metrics
from sklearn.base import clone, is_classifier
from sklearn.cluster import AgglomerativeClustering
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.neighbors import KNeighborsClassifier, NearestNeighbors
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from sklearn.utils import estimator_checks

import egoembed as ee
from egoembed._distances import euclidean as rows
from egoembed._features import egonets as source

TRANSFORMERS = [
    ee.EgoNetEmbedder(delta=0.2),
    ee.EgoNetEmbedder("sum", sample_size=20, random_state=0),
    ee.EgoNetEmbedder(n_components=50),
    ee.EgoSignature(),
    ee.EgoProfile(),
    ee.EdgeVectorizer(),
    ee.GraphDistance(kernel=True),
]
CHECKS = (
    "estimator_repr no_attributes_set_in_init parameters_default_constructible "
    "get_params_invariance set_params mixin_order valid_tag_types "
    "do_not_raise_errors_in_init_or_set_params"
)


@pytest.mark.parametrize(
    "estimator",
    [
        *TRANSFORMERS,
        ee.GraphNeighbors(),
        ee.GraphClassifier(),
        ee.GraphRegressor(),
        ee.GraphClusters(),
        ee.GraphOutliers(),
    ],
    ids=repr,
)
def test_scikit_learn_conventions(estimator):
    for check in CHECKS.split():
        getattr(estimator_checks, f"check_{check}")(type(estimator).__name__, estimator)


@pytest.mark.parametrize("estimator", TRANSFORMERS, ids=repr)
def test_transformers(estimator, bed):
    graphs, model = bed.graphs[::3], clone(estimator)
    X = model.fit_transform(graph for graph in graphs)
    assert X.shape == (10, len(set(model.get_feature_names_out())))
    assert_array_equal(
        pickle.loads(pickle.dumps(model)).set_params(n_jobs=2).transform(graphs[::-2]), X[::-2]
    )
    assert_array_equal(clone(model).fit(graphs).transform(graphs), X)
    table = model.set_output(transform="pandas").transform(pd.Series(graphs, list("abcdefghij")))
    assert (list(table.index), list(table.columns)) == (
        list("abcdefghij"),
        list(model.get_feature_names_out()),
    )
    with pytest.raises(ValueError, match="Pass a list"):
        clone(estimator).fit(nx.path_graph(3))


@pytest.mark.parametrize("metric", EGO_METRICS)
def test_rows_are_the_cdf_and_give_the_distance(metric, bed):
    expected = np.concatenate(
        [reference.cdf(P_FEATURES, axes, 10) for axes in ("dcp" if metric == "sum" else [metric])]
    )
    assert_allclose(ee.EgoNetEmbedder(metric, 0.1).transform([P_MATRIX])[0], expected)
    graphs = bed.graphs[::4]
    D, X = (
        ee.pairwise_distances(graphs, metric=metric, delta=0.1),
        ee.EgoNetEmbedder(metric, 0.1).transform(graphs),
    )
    on_rows = pickle.loads(pickle.dumps(ee.EgoMetric(metric.upper())))
    assert_allclose(on_rows.pairwise(X), D, atol=1e-12)
    assert_allclose(metrics.pairwise_distances(X.astype("f4"), metric=on_rows), D, atol=1e-6)
    assert_allclose(
        NearestNeighbors(n_neighbors=2, metric=on_rows).fit(X).kneighbors(X)[0],
        np.sort(D)[:, :2],
        atol=1e-12,
    )
    for options in (
        [] if metric == "sum" else [{"normalize": True}, {"n_components": 10 ** len(metric)}]
    ):
        Z = ee.EgoNetEmbedder(metric, 0.1, **options).transform(graphs)
        assert_allclose(cdist(Z, Z), D, atol=1e-12)


def test_compact_columns_never_change(bed):
    small, large = (ee.EgoNetEmbedder(n_components=k) for k in (8, 4096))
    modes = ["000", "001", "010", "100", "002", "020", "200", "003"]
    assert list(small.get_feature_names_out()) == [
        "mode_d{}_c{}_p{}".format(*mode) for mode in modes
    ]
    Z = large.transform(bed.graphs)
    assert_allclose(small.transform(bed.graphs), Z[:, :8], atol=1e-14)
    D = ee.pairwise_distances(bed.graphs, metric="dcp")
    assert (cdist(Z, Z) <= D + 1e-12).all()
    assert np.median(1 - cdist(Z, Z)[D > 0] / D[D > 0]) < 0.005
    _, singular, vectors = np.linalg.svd(np.tril(np.ones((10, 10))))
    histogram = np.diff(reference.cdf(P_FEATURES, "p", 10), prepend=0)
    expected = singular * np.sign(vectors[:, 0]) * (vectors @ histogram) / 3
    assert_allclose(
        ee.EgoNetEmbedder("p", 0.1, n_components=10).transform([P_MATRIX])[0], expected, atol=1e-12
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric": "sum", "normalize": True}, "EgoMetric"),
        ({"metric": "sum", "n_components": 5}, "EgoMetric"),
        ({"metric": "d", "n_components": 101}, "100 cells"),
        ({"metric": "wd"}, "unknown"),
        ({"delta": 0.001}, "n_components.*delta.*GraphDistance"),
        ({"delta": 1e-6}, "n_components.*delta.*GraphDistance"),
    ],
)
def test_embedder_refusals(options, message):
    with pytest.raises(ee.EgoEmbedError, match=message):
        ee.EgoNetEmbedder(**options).transform([P_MATRIX] * 5000)


def test_fit_fixes_an_unseeded_sample(bed):
    model = ee.EgoNetEmbedder("p", sample_size=10).fit(bed.graphs)
    assert_array_equal(model.transform(bed.graphs), model.transform(bed.graphs))


@pytest.mark.parametrize(
    ("metric", "options"),
    [
        ("dcp", {"normalize": True}),
        ("dcp", {"n_components": 64}),
        ("dcp", {"metric": "sum"}),
        ("sum", {}),
        ("d", {"metric": "sum"}),
        ("d", {"metric": "cp"}),
    ],
)
def test_ego_metric_refuses_other_rows(metric, options):
    X = ee.EgoNetEmbedder(delta=0.1, **options).transform([P_MATRIX] * 2)
    with pytest.raises(ee.EgoEmbedError, match="plain c.d.f."):
        ee.EgoMetric(metric)(*X)
    with pytest.raises(ee.EgoEmbedError, match="plain c.d.f."):
        ee.EgoMetric(metric).pairwise(X)


def test_ego_metric_refuses_two_steps():
    with pytest.raises(ee.EgoEmbedError, match="one delta"):
        ee.EgoMetric("d")([0, 1], [0, 0, 1])


def test_long_rows_do_not_cancel(monkeypatch):
    monkeypatch.setattr(rows, "_DIRECT", 0)
    X = np.random.default_rng(0).random((6, 3000)) + 100
    X[1], X[2] = X[0], X[0] + 1e-9
    assert_allclose(rows.euclidean(X), cdist(X, X), rtol=1e-9)
    assert_allclose(rows.euclidean(X[:2], X), cdist(X[:2], X), rtol=1e-9)


@pytest.mark.parametrize(
    ("output", "sizes"), [("networkx", [60]), ("networkx", [50, 80]), ("igraph", [50, 80])]
)
def test_grid_search_on_plain_lists(output, sizes):
    bed = ee.datasets.make_testbed(
        sizes=sizes,
        densities=[0.15],
        replications=6,
        models=["ER-R", "GEO-U"],
        output=output,
        random_state=0,
    )
    for last in (
        KNeighborsClassifier(3, metric=ee.EgoMetric()),
        ee.PairClassifier(),
        ee.PairClassifier(ee.EgoMetric()),
    ):
        grid = {"egonetembedder__delta": [0.1, 0.05]}
        search = GridSearchCV(
            make_pipeline(ee.EgoNetEmbedder(), last), grid, cv=3, error_score="raise"
        )
        assert is_classifier(search.estimator)
        assert search.fit(bed.graphs, bed.model).best_score_ > 0.95


def test_memory_lists_costly_triangles_once_and_leaves_cheap_ones_alone(bed, tmp_path, monkeypatch):
    assert_array_equal(
        ee.pairwise_distances(bed.graphs, metric="dcp", memory=tmp_path),
        ee.pairwise_distances(bed.graphs, metric="dcp"),
    )
    assert not list(tmp_path.rglob("*.pkl"))
    calls, measure = [], source.measure
    monkeypatch.setattr(source, "measure", lambda *args: calls.append(1) or measure(*args))
    graphs = [ee.datasets.make_graph(model, 900, 0.5, random_state=0) for model in ("ER-R", "ER-U")]
    found = [ee.pairwise_distances(graphs, delta=delta, memory=tmp_path) for delta in (0.1, 0.01)]
    assert len(calls) == 2
    assert_array_equal(found[1], ee.pairwise_distances(graphs, metric="dcp"))


@pytest.mark.parametrize("metric", ["d", "cp", "dcp"])
def test_span_rows_stand_for_the_full_ones(bed, metric):
    train, new, y = (
        [*bed.graphs[::2], bed.graphs[0]],
        bed.graphs[1::2],
        [*bed.model[::2], bed.model[0]],
    )
    span, full = (
        ee.EgoNetEmbedder(metric, 0.05, n_components="span"),
        ee.EgoNetEmbedder(metric, 0.05, normalize=True),
    )
    with pytest.raises(NotFittedError):
        span.transform(new)
    rows, whole = span.fit_transform(iter(train)), full.transform(train)
    assert rows.shape[1] == len(span.get_feature_names_out()) < len(train) - 1
    assert_allclose(cdist(rows, rows), cdist(whole, whole), atol=1e-9)
    lost = cdist(full.transform(new), whole) ** 2 - cdist(span.transform(new), rows) ** 2
    assert_allclose(lost, lost[:, :1] + 0 * lost, atol=1e-10)
    short, long = (
        make_pipeline(each, RidgeClassifier(0.01)).fit(train, y) for each in (span, full)
    )
    assert_allclose(short.decision_function(new), long.decision_function(new), atol=1e-7)


def test_span_rows_in_corners(P, U):
    assert ee.EgoNetEmbedder(n_components="span").fit([P, P]).transform([U]).tolist() == [[0]]
    for settings, message in (
        ({"metric": "sum"}, "not a Euclidean"),
        ({"n_components": "all"}, "'span'"),
    ):
        with pytest.raises(ee.EgoEmbedError, match=message):
            ee.EgoNetEmbedder(**{"n_components": "span"} | settings).fit([P, U])
    with pytest.raises(ee.EgoEmbedError, match="n_components='span'"):
        ee.EgoNetEmbedder().transform([P] * 100_000)


def test_the_metric_serves_agglomerative_clustering(bed):
    rows = ee.EgoNetEmbedder("sum").transform(bed.graphs)
    found, expected = (
        AgglomerativeClustering(3, metric=metric, linkage="average").fit_predict(given)
        for metric, given in (
            (ee.EgoMetric("sum"), rows),
            ("precomputed", ee.pairwise_distances(bed.graphs, metric="sum")),
        )
    )
    assert_array_equal(found, expected)


def test_graph_distance(bed):
    D = ee.pairwise_distances(bed.graphs)
    assert_array_equal(ee.GraphDistance().fit(bed.graphs[:9]).transform(bed.graphs[9:]), D[9:, :9])
    assert_allclose(
        ee.GraphDistance(kernel=True).fit_transform(bed.graphs), np.exp(-D / np.median(D[D > 0]))
    )
    assert (ee.GraphDistance(kernel=True).fit_transform([P_MATRIX] * 3) == 1).all()
    svc = make_pipeline(ee.GraphDistance(kernel=True), SVC(kernel="precomputed"))
    assert cross_val_score(svc, bed.graphs, bed.model).mean() > 0.95
    clusters = make_pipeline(
        ee.GraphDistance("signature"),
        AgglomerativeClustering(3, metric="precomputed", linkage="average"),
    )
    assert metrics.adjusted_rand_score(bed.model, clusters.fit_predict(bed.graphs)) == 1
    with pytest.raises(NotFittedError):
        ee.GraphDistance().transform(bed.graphs)


def test_pair_classifier(bed):
    D, same = ee.pairwise_distances(bed.graphs, metric="p"), bed.model[:, None] == bed.model
    model, upper = ee.PairClassifier("p").fit(bed.graphs, bed.model), np.triu_indices(30, 1)
    best = max(metrics.f1_score(same[upper], D[upper] <= t) for t in D[upper][same[upper]])
    assert metrics.f1_score(same[upper], model.predict_pairs(bed.graphs)[upper]) == pytest.approx(
        best
    )
    assert model.best_f1_ == pytest.approx(best)
    assert model.score(bed.graphs, bed.model) == metrics.average_precision_score(
        same[upper], -D[upper]
    )
    assert ee.PairClassifier("precomputed").fit(D, bed.model).threshold_ == model.threshold_
    assert model.predict_pairs(bed.graphs[:2], bed.graphs).shape == (2, 30)
    assert ee.PairClassifier("cityblock").fit([[0, 0], [1, 1], [5, 5]], list("aab")).threshold_ == 5
    with pytest.raises(ee.EgoEmbedError, match="got graphs"):
        ee.PairClassifier().fit([nx.path_graph(3)] * 4, list("aabb"))


@given(st.lists(st.integers(1, 9), min_size=2, max_size=6), st.integers(2, 4), st.booleans())
def test_pair_folds_can_always_be_scored(sizes, n_splits, shuffle):
    y = np.repeat(np.arange(len(sizes)), sizes)
    splitter = ee.PairKFold(n_splits, shuffle=shuffle, random_state=0)
    if (
        len(y) < 3 * n_splits
        or sum(size // 2 for size in sizes) < n_splits
        or len(y) - max(sizes) < n_splits
    ):
        with pytest.raises(ee.EgoEmbedError, match="Lower n_splits"):
            splitter.split(y, y)
        return
    folds = list(splitter.split(y, y))
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(len(y)))
    for part in (part for fold in folds for part in fold):
        assert 1 < len(set(y[part])) < len(part)


def test_pair_folds_keep_groups_whole():
    y, groups = np.repeat([0, 1, 2], 12), np.arange(36) // 3
    for train, test in ee.PairKFold().split(y, y, groups):
        assert not set(groups[train]) & set(groups[test])
        assert len(set(y[test])) == 3


def test_metric_learner_is_a_scikit_learn_transformer():
    estimator_checks.check_estimator(ee.MetricLearner(), on_skip=None)


@pytest.mark.parametrize("n_columns", [10, 300])
def test_metric_learner_sees_through_a_shared_nuisance(n_columns):
    rng, y = np.random.default_rng(0), np.arange(120) % 3
    X = rng.normal(0, 0.05, (120, n_columns)) + rng.normal(0, 5, (120, 1))
    X[np.arange(120), y] += 3
    Z = ee.MetricLearner().fit(X[:60], y[:60]).transform(X[60:])
    assert (
        ee.pair_average_precision(cdist(Z, Z), y[60:])
        > 0.9
        > 0.6
        > ee.pair_average_precision(cdist(X, X), y)
    )


def test_metric_learner_on_degenerate_classes():
    for X, y in (
        (np.eye(3), [0, 1, 2]),
        (np.ones((4, 5)), [0, 0, 1, 1]),
        (np.eye(2).repeat(2, 0), [0, 0, 1, 1]),
    ):
        assert np.isfinite(ee.MetricLearner().fit_transform(X, y)).all()


def test_the_papers_pipeline_scores_under_metadata_routing(bed):
    pipeline = make_pipeline(ee.EgoNetEmbedder("dc"), ee.PairClassifier(metric=ee.EgoMetric("dc")))
    search = GridSearchCV(pipeline, {"egonetembedder__delta": [0.5, 0.1]}, cv=ee.PairKFold(2))
    expected = search.fit(bed.graphs, bed.model).best_score_
    with config_context(enable_metadata_routing=True):
        assert search.fit(bed.graphs, bed.model).best_score_ == expected > 0.5


def test_the_pair_classifier_passes_scikit_learns_checks_on_given_distances():
    reason = "score also takes the square matrix among other samples"
    estimator_checks.check_estimator(
        ee.PairClassifier("precomputed"),
        expected_failed_checks={"check_n_features_in_after_fitting": reason},
        on_skip=None,
    )
