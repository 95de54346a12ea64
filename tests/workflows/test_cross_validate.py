"""ee.cross_validate against scikit-learn and a literal formula, and with a confounding site."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import squareform
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score, r2_score
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    StratifiedGroupKFold,
    cross_val_predict,
    permutation_test_score,
)
from sklearn.pipeline import make_pipeline

import egoembed as ee
from egoembed._estimators.prediction.views import ProfileView

EDGES = 66


def collection(rows, **columns):
    return ee.GraphCollection(np.array([squareform(row) for row in rows]), pd.DataFrame(columns))


def noise(n_graphs, seed=0):
    return np.random.default_rng(seed).normal(size=(n_graphs, EDGES))


def two_sites(effect, seed=0):
    """120 graphs whose labels follow the site 80 to 20. The effect is on ten edges."""
    site = np.repeat([0, 1], 60)
    labels = np.repeat([0, 1, 1, 0], [48, 12, 48, 12])
    rows = noise(120, seed) + site[:, None]
    rows[labels == 1, :10] += effect
    return collection(rows, y=labels, site=np.take(["east", "west"], site))


LABELS = np.arange(40) % 2
AGES = np.random.default_rng(1).uniform(20, 60, 40)
ROWS = noise(40)
ROWS[:, :10] += 0.7 * LABELS[:, None]
ROWS[:, 10:20] += (AGES[:, None] - 40) / 10
STUDY = collection(ROWS, y=np.take(["ill", "well"], LABELS), age=AGES)
FOLDS = list(StratifiedGroupKFold(5, shuffle=True, random_state=3).split(ROWS, LABELS, range(40)))


@pytest.mark.parametrize(
    "model",
    [
        ee.GraphClassifier(),
        ee.GraphClassifier(covariates="age"),
        make_pipeline(ee.EdgeVectorizer(), LogisticRegression()),
    ],
)
def test_predictions_are_those_of_scikit_learn(model):
    labels = STUDY.table["y"].to_numpy(str)
    expected = cross_val_predict(model, STUDY, labels, cv=FOLDS)
    result = ee.cross_validate(STUDY, "y", model=model, n_repeats=1, random_state=3)
    assert_array_equal(result.predictions[0], expected)
    assert result.score == pytest.approx(balanced_accuracy_score(labels, expected))
    assert np.isnan(result.pvalue)
    assert not hasattr(model, "classes_")


def test_a_quantity_and_its_baseline():
    folds = list(GroupKFold(5, shuffle=True, random_state=3).split(ROWS, groups=range(40)))
    result = ee.cross_validate(STUDY, "age", n_repeats=1, random_state=3)
    expected = cross_val_predict(ee.GraphRegressor(), STUDY, AGES, cv=folds)
    by_size = cross_val_predict(ee.GraphRegressor("scale"), STUDY, AGES, cv=folds)
    assert_allclose(result.predictions[0], expected)
    assert result.score == pytest.approx(r2_score(AGES, expected))
    assert result.baseline == pytest.approx(r2_score(AGES, by_size))
    assert 0 < result.interval[0] < result.score < result.interval[1] < 1


def test_the_interval_is_that_of_nadeau_and_bengio():
    result = ee.cross_validate(STUDY, "y", n_repeats=1, random_state=3)
    is_right = (result.predictions[0] == STUDY.table["y"]).to_numpy()
    of_folds = [is_right[test].mean() for _, test in FOLDS]
    margin = stats.t.ppf(0.975, 4) * np.sqrt((1 / 5 + 8 / 32) * np.var(of_folds, ddof=1))
    wilson = stats.binomtest(is_right.sum(), 40).proportion_ci(method="wilson")
    low = min(result.score - margin, wilson.low)
    high = min(max(result.score + margin, wilson.high), 1)
    assert result.interval == pytest.approx((low, high))


def test_each_graph_is_measured_once_and_jobs_change_nothing(monkeypatch):
    settings = {"n_repeats": 2, "n_permutations": 19, "random_state": 0}
    parallel = ee.cross_validate(STUDY, "y", n_jobs=2, **settings)
    measured = []
    measure = ProfileView.measure

    def counting(batch, *arguments):
        measured.append(len(batch))
        return measure(batch, *arguments)

    monkeypatch.setattr(ProfileView, "measure", staticmethod(counting))
    result = ee.cross_validate(STUDY, "y", **settings)
    assert sum(measured) == 40
    assert_array_equal(result.null, parallel.null)
    assert result.pvalue == (1 + np.count_nonzero(result.null >= result.statistic)) / 20
    paragraph = " ".join(str(result).split())
    assert f"repeated 2 times, the balanced accuracy was {result.score:.3f}" in paragraph
    assert "Against 19 permutations" in paragraph


def test_the_pvalue_comes_from_folds_that_do_not_know_the_classes():
    folds = list(GroupKFold(5, shuffle=True, random_state=3).split(ROWS, groups=range(40)))
    predicted = cross_val_predict(ee.GraphClassifier(), STUDY, LABELS, cv=folds)
    result = ee.cross_validate(STUDY, LABELS, n_repeats=1, n_permutations=19, random_state=3)
    assert result.statistic == pytest.approx(balanced_accuracy_score(LABELS, predicted))
    assert result.statistic != result.score


def test_a_subject_is_never_on_both_sides():
    subject = np.arange(60) // 3
    graphs = collection(noise(20)[subject] + noise(60, 1) / 2, y=subject % 2, subject=subject)
    settings = {"n_repeats": 1, "random_state": 0}
    assert ee.cross_validate(graphs, "y", groups=None, **settings).score > 0.9
    result = ee.cross_validate(graphs, "y", n_permutations=19, **settings)
    assert result.interval[0] < 0.5 < result.interval[1]
    assert result.pvalue > 0.05


def test_a_site_is_taken_out_and_an_effect_stays():
    settings = {"n_repeats": 1, "random_state": 0}
    assert ee.cross_validate(two_sites(0), "y", **settings).score > 0.7
    settings |= {"model": ee.GraphClassifier(covariates=["site"]), "n_permutations": 19}
    idle = ee.cross_validate(two_sites(0), "y", **settings)
    assert idle.interval[0] < 0.5 < idle.interval[1]
    assert idle.pvalue > 0.05
    assert idle.covariate_score == pytest.approx(0.8)
    real = ee.cross_validate(two_sites(1.5), "y", **settings)
    assert real.score > 0.75
    assert real.pvalue == 0.05


def test_new_graphs_need_the_covariates():
    model = ee.GraphClassifier("edges", covariates=["site"]).fit(two_sites(1.5), "y")
    with pytest.raises(ee.EgoEmbedError, match="'site' name no column"):
        model.predict([squareform(noise(1)[0])])
    with pytest.raises(ee.EgoEmbedError, match="graph '1' has no value of the covariate 'site'"):
        model.predict(collection(noise(2), site=["east", None]))
    with pytest.warns(ee.EgoEmbedWarning, match="'north' was not seen in training"):
        model.predict(collection(noise(2), site=["east", "north"]))


def test_a_generator_serves_any_model():
    model = make_pipeline(ee.EdgeVectorizer(), LogisticRegression())
    settings = {"n_repeats": 1, "random_state": 0}
    once = ee.cross_validate(iter(STUDY), LABELS, model=model, **settings)
    assert once.score == ee.cross_validate(STUDY, LABELS, model=clone(model), **settings).score


def test_what_cannot_be_validated():
    with pytest.raises(ee.EgoEmbedError, match="GraphRegressor"):
        ee.cross_validate(STUDY, "age", model=ee.GraphClassifier())
    with pytest.raises(TypeError, match="estimator"):
        ee.cross_validate(STUDY, "y", model=ee.GraphRegressor)
    with pytest.raises(ee.EgoEmbedError, match="needs two groups"):
        ee.cross_validate(STUDY, "y", groups=[0] * 40)
    with pytest.warns(ee.EgoEmbedWarning, match="fill only 4 folds"):
        ee.cross_validate(STUDY[:8], "y", n_repeats=1)


def test_a_curved_confound_beside_another_covariate_gives_few_findings():
    pvalues = []
    for rng in map(np.random.default_rng, range(8)):
        age, motion, error = rng.uniform(-2, 2, 60), *rng.normal(size=(2, 60))
        rows = rng.normal(size=(60, 10)) + age[:, None] ** 2 * rng.normal(size=10)
        study = collection(rows, y=age**2 + motion / 2 + error, age=age, motion=motion)
        model = ee.GraphRegressor("edges", covariates=["age", "motion"])
        plan = {"n_repeats": 1, "n_folds": 3, "n_permutations": 19}
        pvalues.append(ee.cross_validate(study, "y", model=model, **plan).pvalue)
    assert np.sum(np.array(pvalues) <= 0.05) <= 2


def test_groups_of_distinct_sizes_get_new_folds_in_each_repeat():
    site = np.arange(10).repeat(range(3, 13))
    result = ee.cross_validate(collection(noise(75), site=site), site % 2, groups="site")
    assert len(result.predictions.T.drop_duplicates()) == 5


def test_a_few_subjects_with_two_labels_leave_the_others_free_to_move():
    subject = np.arange(40) // 2
    labels = subject % 2
    study = collection(noise(40) + 2 * labels[:, None], subject=subject)
    labels[[1, 5, 9, 13, 17]] = 1
    assert ee.cross_validate(study, labels, n_repeats=1, n_permutations=19).pvalue == 0.05


@pytest.mark.parametrize("routing", [False, True])
def test_groups_reach_searches_and_pipelines(routing):
    seen = []

    class Spy(ee.GraphClassifier):
        def fit(self, X, y, groups="auto"):
            seen.append(np.bincount(np.unique(groups, return_inverse=True)[1]).tolist())
            return super().fit(X, y, groups)

    subject = np.arange(40) // 2
    plan = {"groups": subject, "n_folds": 2, "n_repeats": 1}
    plain = make_pipeline(ee.GraphClassifier("edges"))
    expected = ee.cross_validate(STUDY, LABELS, model=plain, **plan)
    with sklearn.config_context(enable_metadata_routing=routing):
        search = GridSearchCV(ee.GraphClassifier(), {"views": ["edges"]}, cv=GroupKFold(2))
        assert ee.cross_validate(STUDY, LABELS, model=search, **plan).score == expected.score
        spy = Spy("edges").set_fit_request(groups=True) if routing else Spy("edges")
        ee.cross_validate(STUDY, LABELS, model=make_pipeline(spy), **plan)
    assert seen == [[2] * 10] * 2


def test_the_papers_pipeline_is_scored_under_metadata_routing(bed):
    pipeline = make_pipeline(ee.EgoNetEmbedder("dc"), ee.PairClassifier(metric=ee.EgoMetric("dc")))
    search = GridSearchCV(pipeline, {"egonetembedder__delta": [0.5, 0.1]}, cv=ee.PairKFold(2))
    expected = search.fit(bed.graphs, bed.model).best_score_
    with sklearn.config_context(enable_metadata_routing=True):
        assert search.fit(bed.graphs, bed.model).best_score_ == expected


def test_a_series_of_labels_in_another_order_is_refused():
    labels = STUDY.table["y"]
    model = ee.GraphClassifier("edges").fit(STUDY, labels)
    for call in (clone(model).fit, model.score):
        with pytest.raises(ee.EgoEmbedError, match="order"):
            call(STUDY, labels[::-1])
    with pytest.raises(ee.EgoEmbedError, match="order"):
        permutation_test_score(model, STUDY, labels, groups=np.arange(40) // 4, cv=GroupKFold(2))


def test_covariates_inside_a_pipeline_restrict_the_permutations():
    study = collection(noise(12), y=LABELS[:12], site=np.take(["east", "west"], LABELS[:12]))
    model = make_pipeline(ee.GraphClassifier(["edges"], covariates="site"))
    plan = {"n_folds": 2, "n_repeats": 1, "n_permutations": 19, "random_state": 0}
    with pytest.warns(ee.EgoEmbedWarning) as caught:
        result = ee.cross_validate(study, "y", model=model, **plan)
    assert "allow only 1 permutation," in str(caught[0].message)
    assert "covariates alone predict every graph" in str(caught[1].message)
    assert result.covariate_score == 1
    assert result.pvalue == 1
    assert "19 permutations of the labels among graphs" in " ".join(str(result).split())


def test_a_curved_confound_is_taken_out_of_the_score():
    rng = np.random.default_rng(0)
    age = rng.uniform(-2, 2, 80)
    rows = 20 + rng.normal(size=(80, 10)) + age[:, None] ** 2 * rng.normal(size=10)
    study = collection(rows, y=age**2 + rng.normal(0, 0.5, 80), age=age)
    assert ee.cross_validate(study, "y", n_repeats=1).score > 0.6
    result = ee.cross_validate(study, "y", model=ee.GraphRegressor(covariates="age"), n_repeats=1)
    assert result.score < 0.1
    assert result.covariate_score > 0.7
