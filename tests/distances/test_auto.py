import numpy as np
import pytest
from numpy.testing import assert_array_equal

import egoembed as ee


def cohort(n_graphs=12):
    """Noisy copies of one signed network on the same nodes."""
    rng = np.random.default_rng(0)
    common = rng.normal(size=(12, 12))
    halves = [np.triu(common + rng.normal(0, 0.4, common.shape), 1) for _ in range(n_graphs)]
    return [half + half.T for half in halves]


def strangers():
    """Graphs of one size that agree on no edges."""
    return [ee.datasets.make_graph("ER-R", 40, 0.1, random_state=seed) for seed in range(12)]


@pytest.mark.parametrize(("make", "chosen"), [(cohort, "edge-hellinger"), (strangers, "profile")])
def test_auto_is_the_metric_that_it_names(make, chosen):
    graphs = make()
    expected = ee.pairwise_distances(graphs, metric=chosen)
    assert_array_equal(ee.pairwise_distances(iter(graphs), metric="auto"), expected)
    for model in (ee.GraphDistance, ee.GraphNeighbors, ee.GraphOutliers, ee.GraphClusters):
        assert model(metric="auto").fit(graphs).metric_ == chosen


def test_an_index_keeps_its_first_choice(tmp_path):
    ee.GraphNeighbors(metric="auto").fit(cohort()).save(tmp_path / "index")
    loaded = ee.GraphNeighbors.load(tmp_path / "index")
    assert loaded.metric_ == "edge-hellinger"


def test_a_monitor_has_no_collection_to_choose_from():
    with pytest.raises(ee.EgoEmbedError, match="whole collection"):
        ee.temporal.Monitor("auto").update(cohort(1)[0])


@pytest.mark.parametrize("command", ["compare", "index", "report"])
def test_a_command_falls_back_to_auto_on_signs(command, cli, tmp_path):
    np.save(tmp_path / "cohort.npy", cohort(6))
    ending = {"index": "idx", "report": "html"}.get(command, "csv")
    words = [command, tmp_path / "cohort.npy", "-o", tmp_path / f"out.{ending}"]
    assert "--metric auto is used" in cli(*words).output
    assert "negative" in cli(*words, "--metric", "dcp", code=1).output
