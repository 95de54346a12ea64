from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import egoembed as ee
from egoembed._graph.tables.cells import parse_dates
from egoembed.temporal import anomaly_scores, correlation_networks, snapshots


@pytest.fixture
def prices():
    walk = np.exp(np.random.default_rng(0).normal(0, 0.01, (130, 5)).cumsum(axis=0))
    return pd.DataFrame(walk, pd.bdate_range("2020-01-01", periods=130, name="date"), list("ABCDE"))


def weights_of(table):
    return ((table.corr() + 1) / 2).to_numpy() * (1 - np.eye(table.shape[1]))


def test_returns_are_taken_before_cutting(prices):
    for table in (
        prices,
        prices[::-1],
        prices.reset_index(),
        prices.set_axis(prices.index.strftime("%d/%m/%Y")),
    ):
        first, second = correlation_networks(table)
        assert (first.name, second.name, second.nodes) == ("2020Q1", "2020Q2", tuple("ABCDE"))
        assert_allclose(second.weights.toarray(), weights_of(prices.pct_change()["2020-04-01":]))
        assert second.metadata["return"] == pytest.approx(
            (prices.iloc[-1] / prices.loc["2020-03-31"]).mean() - 1
        )


def test_rolling_windows_of_signals(prices):
    graphs = correlation_networks(prices.to_numpy() - 1, window=50, step=40, returns=False)
    assert [graph.name for graph in graphs] == ["49", "89", "129"]
    assert_allclose(graphs[1].weights.toarray(), weights_of(prices[40:90]))


def test_gaps_late_listings_constants_and_short_periods(prices):
    prices.loc[:"2020-03-31", "A"], prices.loc["2020-05-05", "B"], prices["C"] = np.nan, np.nan, 7.0
    prices.loc[pd.Timestamp("2020-07-01")] = prices.iloc[-1]
    with pytest.warns(ee.EgoEmbedWarning) as caught:
        first, second = correlation_networks(prices)
    told = " ".join(str(warning.message) for warning in caught)
    assert all(
        text in told
        for text in (
            "too few values there: 'A'",
            "constant there: 'C'",
            "gaps in",
            "skipped 2020Q3",
        )
    )
    assert (first.nodes, second.nodes) == (tuple("BDE"), tuple("ABDE"))
    assert_allclose(
        second.weights.toarray(),
        weights_of((prices / prices.shift())["2020-04-01":"2020-06-30"][list("ABDE")]),
    )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t - 1, {}, "series '.' at 2020.*returns=False"),
        (lambda t: t.assign(B="x"), {}, "series 'B'.*not a finite number"),
        (lambda t: pd.concat([t, t[:1]]), {}, "2020-01-01.*twice"),
        (lambda t: t.reset_index(drop=True), {}, "no dates"),
        (lambda t: t, {"freq": "fortnight"}, "no calendar period"),
        (lambda t: t, {"window": 500}, "no period"),
    ],
)
def test_bad_prices(prices, change, options, message):
    with pytest.raises(ee.EgoEmbedError, match=message):
        correlation_networks(change(prices), **options)


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-31",
        "31/01/2024",
        "1/31/24",
        "31.1.2024",
        "2024/1/31",
        "31 Jan 2024",
        "January 31, 2024",
        "31-Jan-24",
        "20240131",
        "45322",
        "1706659200",
        "2024-01-31T00:00:00+05:00",
        "1/31/2024 12:00:00 AM",
        "Wed 31/01/2024",
    ],
)
def test_dates_as_people_write_them(text):
    assert parse_dates([text], None, str)[0] == pd.Timestamp("2024-01-31")


def test_day_and_month_are_never_guessed():
    assert [parse_dates(["01/02/2024"], first, str)[0].month for first in (True, False)] == [2, 1]
    assert parse_dates(["01/02/2024", "13/02/2024"], None, str)[0].month == 2
    for cells, message in (
        (["01/02/2024"], "--day-first"),
        (["13/01/24", "01/13/24"], "--day-first"),
        (["2024-02-30"], "not a date"),
        (["May"], "not a date"),
    ):
        with pytest.raises(ee.EgoEmbedError, match=message):
            parse_dates(cells, None, str)


def test_snapshots():
    edges = pd.DataFrame({"source": list("aabc"), "target": list("bbcd"), "t": [0, 20, 59, 180]})
    graphs = snapshots(edges, freq=60, keep_empty=False)
    assert [(graph.name, graph.weights.sum() / 2) for graph in graphs] == [("0", 3), ("180", 1)]
    kept = snapshots(edges, freq=60, directed=True)
    assert [(g.name, g.n_nodes, g.weights.sum()) for g in kept] == [
        ("0", 3, 3),
        ("60", 4, 0),
        ("120", 4, 0),
        ("180", 2, 1),
    ]
    overlapping = snapshots(edges.assign(t=[0, 1, 2, 3]), freq=1, window=3, step=1)
    assert [(g.name, g.n_edges, g.weights.sum() / 2) for g in overlapping] == [
        ("2", 2, 3),
        ("3", 3, 3),
    ]
    dated = edges[1:].assign(t=pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-03"]))
    assert [(graph.name, graph.n_edges) for graph in snapshots(dated, freq="2D")] == [
        ("2024-01-01", 2),
        ("2024-01-03", 1),
    ]
    with pytest.raises(ee.EgoEmbedError, match="plain numbers"):
        snapshots(edges)


@pytest.mark.parametrize("weights", [{}, {"weight": 1}])
def test_rows_in_both_directions_add_up_in_every_period(weights):
    edges = pd.DataFrame(
        {"source": list("ababa"), "target": list("babab"), "t": [0, 0, 1, 1, 1], **weights}
    )
    edges["graph"] = edges["t"]
    assert [graph.weights[0, 1] for graph in snapshots(edges, freq=1)] == [1, 2]
    assert [graph.weights[0, 1] for graph in snapshots(edges, freq=1, directed=False)] == [2, 3]


def test_a_column_end_is_used():
    contract = {"source": ["a"], "target": ["b"], "start": ["2024-01-01"], "end": ["2024-04-01"]}
    assert [graph.n_edges for graph in snapshots(pd.DataFrame(contract), freq="M")] == [1, 1, 1]


def test_a_period_that_is_hardly_covered_is_not_scored():
    dates = pd.date_range("2024-01-01", "2024-09-01").repeat(5)
    ends = np.random.default_rng(0).integers([[0], [4]], [[4], [8]], (2, len(dates)))
    months = snapshots(
        pd.DataFrame({"source": ends[0], "target": ends[1], "date": dates}), freq="M"
    )
    assert [month.metadata["partial"] for month in months] == [False] * 8 + [True]
    assert anomaly_scores(months).isna().tolist() == [True] * 2 + [False] * 6 + [True]


def test_mixed_time_zones_are_one_clock_and_summer_time_is_kept():
    instant = ["2024-03-01T23:30Z", "2024-03-02T08:30+09:00", "2024-03-01T18:30-05:00"]
    (graph,) = snapshots(
        pd.DataFrame({"source": list("abc"), "target": list("bcd"), "time": instant}), freq="h"
    )
    assert graph.name == "2024-03-01 23:00"
    midnights = pd.date_range("2024-03-25", periods=9, tz="Europe/Rome")
    assert parse_dates([str(each) for each in midnights], None, str).equals(
        midnights.tz_localize(None)
    )


def test_lookalike_names_get_a_warning():
    with pytest.warns(ee.EgoEmbedWarning, match="'DAVID' and 'David'"):
        snapshots(
            pd.DataFrame({"source": ["DAVID", "David"], "target": "Eve", "t": [0, 1]}), freq=1
        )


def test_anomaly_scores(P, U):
    far, graphs = ee.ego_distance(P, U, metric="sum"), {"a": P, "b": P, "c": U}
    scores = partial(anomaly_scores, metric="sum", window=None)
    assert scores(graphs).to_dict() == pytest.approx({"a": far / 2, "b": far / 2, "c": far})
    assert_allclose(scores(graphs, past_only=True), [np.nan, 0, far])
    assert_allclose(scores([P, U, P, P], period=2), [0, far, 0, far])


def test_market_crises(shared, cli, tmp_path):
    path = shared / "data/applications/sp100_adjclose_2007_2016.csv.gz"
    graphs = {graph.name: graph for graph in correlation_networks(pd.read_csv(path, index_col=0))}
    assert len(graphs) == 40 and not ee.pairwise_distances(graphs, metric="p").any()
    cli("timeline", path, "--history", 0, "-m", "sum", "--output", tmp_path / "scores.csv")
    peaks = pd.read_csv(tmp_path / "scores.csv", index_col=0).query("peak").nlargest(5, "score")
    assert peaks["score"].round(3).to_dict() == {
        "2011Q3": 0.169,
        "2016Q4": 0.169,
        "2008Q4": 0.124,
        "2010Q2": 0.109,
        "2015Q3": 0.103,
    }
    falls = peaks.index[peaks["return"] < 0]
    why = ee.explain([graphs[name] for name in falls], graphs["2016Q4"], metric="sum")
    assert (len(falls), why.table.index[0], why.table["direction"].iloc[0]) == (
        4,
        "c",
        "lower in b",
    )
