"""What counts as a category and what as a quantity."""

import numpy as np
import pandas as pd
import pytest
from cohorts import classes, permanova
from scipy import stats

ROWS, LABELS = classes((9, 9), (1, 1))
SITES = np.arange(18) % 3 + 1
AGES = 30 + 10 * np.sin(np.arange(18))
WORDS = np.array(["", "one", "two", "three"])[SITES]


@pytest.mark.parametrize(
    "sites", [SITES, SITES.astype(float), SITES.astype(str), list(SITES * 100)]
)
def test_a_few_whole_numbers_that_recur_are_categories(sites):
    found, expected = (permanova(ROWS, LABELS, covariates={"site": x}) for x in (sites, WORDS))
    pd.testing.assert_frame_equal(found.terms, expected.terms)


def test_whole_numbers_that_are_plainly_quantities_stay_so():
    covariates = {"age": np.arange(18) * 7 % 11, "edges": SITES, "female": np.arange(18) % 2}
    assert permanova(ROWS, LABELS, covariates=covariates).terms["df"].tolist() == [1, 1, 1, 1, 13]


def test_a_categorical_of_numbers_holds_categories():
    expected = permanova(ROWS, LABELS, covariates=WORDS)
    assert expected.terms["df"]["covariate"] == 2
    sites = pd.Categorical(SITES, categories=[3, 1, 2, 9])
    for covariates in (sites, {"site": sites}, pd.CategoricalIndex(sites), pd.Series(sites)):
        found = permanova(ROWS, LABELS, covariates=covariates)
        assert found.statistic == pytest.approx(expected.statistic)


def test_categories_of_polars_and_arrow():
    polars = pytest.importorskip("polars")
    expected = permanova(ROWS, LABELS, covariates={"site": WORDS, "age": AGES}).terms
    for kind in (polars.Categorical, polars.Enum(["1", "2", "3"])):
        sites = polars.Series(SITES.astype(str), dtype=kind)
        table = polars.DataFrame({"site": sites, "age": AGES})
        for covariates in (table, table.to_dict(), table.to_arrow()):
            found = permanova(ROWS, LABELS, covariates=covariates).terms
            pd.testing.assert_frame_equal(found, expected)
        assert permanova(ROWS, LABELS, covariates=sites).terms["df"]["covariate"] == 2


@pytest.mark.parametrize("idle", [{}, [], {"constant": np.ones(18)}])
@pytest.mark.filterwarnings("ignore:the covariates 'constant' do not vary")
def test_a_covariate_that_is_left_out_changes_nothing(idle):
    subjects = np.arange(18) % 9
    rows = ROWS + 10 * subjects[:, None]
    expected = permanova(rows, LABELS, groups=subjects)
    assert permanova(rows, LABELS, groups=subjects, covariates=idle) == expected
    on_a_line = permanova(rows[:, :1], LABELS, groups=subjects)
    paired = stats.ttest_rel(rows[:9, 0], rows[9:, 0])
    assert on_a_line.statistic == pytest.approx(paired.statistic**2)
