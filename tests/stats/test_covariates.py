"""What counts as a category and what as a quantity."""

import numpy as np
import pandas as pd
import pytest
from cohorts import classes, permanova

import egoembed as ee

ROWS, LABELS = classes((9, 9), (1, 1))
SITES = np.arange(18) % 3 + 1
AGES = 30 + 10 * np.sin(np.arange(18))
WORDS = np.array(["", "one", "two", "three"])[SITES]


@pytest.mark.parametrize(
    "sites", [SITES, SITES.astype(float), SITES.astype(str), list(SITES * 100)]
)
def test_numbers_that_may_code_sites_get_a_warning(sites):
    with pytest.warns(ee.EgoEmbedWarning, match="'site' was read as a quantity"):
        assert permanova(ROWS, LABELS, covariates={"site": sites}).terms["df"]["site"] == 1


def test_whole_numbers_that_are_plainly_quantities_get_none():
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
