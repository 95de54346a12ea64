import pickle
import subprocess
import sys
from copy import deepcopy
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import egoembed as ee
from egoembed.datasets import make_graph
from egoembed.temporal import Monitor, anomaly_scores, change_points

RATES = np.triu(np.random.default_rng(0).gamma(0.3, 2, (30, 30)), 1)
RATES[0, 2:15] += 5
RATES[1, 15:28] += 5
RATES[:, 29] = 0


def steady(count, seed=0, volume=1):
    return list(np.random.default_rng(seed).poisson(RATES * volume, (count, 30, 30)))


@pytest.mark.parametrize("metric", ["signature", "edge-hellinger", "sum"])
def test_scores_follow_the_literal_formula(metric):
    graphs, monitor = steady(20), Monitor(metric, window=4, period=3)
    D, expected = ee.pairwise_distances(graphs, metric=metric), [np.nan] * 6
    for t in range(6, 20):
        past = list(range(t % 3, t, 3))[-4:]
        expected.append(
            np.median(D[t, past]) / np.median([D[a, b] for a in past for b in past if a < b])
        )
    results = list(map(monitor.update, graphs))
    assert_allclose([each.score for each in results], expected)
    assert_allclose(anomaly_scores(graphs, metric=metric, window=4, period=3), expected)
    assert sum(results[-1].features.values()) == pytest.approx(1)


@pytest.mark.parametrize("metric", ["signature", "edge-hellinger"])
def test_planted_events_are_caught_at_once_and_one_after_the_other(metric):
    monitor, rng, swap = Monitor(metric), np.random.default_rng(1), [1, 0, *range(2, 30)]
    assert [each.calibrated for each in map(monitor.update, steady(110))].index(True) == 101
    everyone = RATES * 0.88
    everyone[:29, 29] = RATES.sum() * 0.12 / 29
    events = [(10 * RATES, "volume", []), (0 * RATES, "volume", []), (everyone, "node", [29])]
    events += [(np.triu((RATES + RATES.T)[np.ix_(swap, swap)]), "shape", [0, 1])] * (
        metric != "signature"
    )
    for seed, (rates, moved, nodes) in enumerate(events, 2):
        result = monitor.update(rng.poisson(rates))
        assert (
            result.alarm and moved in result.moved and sorted(result.nodes[: len(nodes)]) == nodes
        )
        assert min(each.pvalue for each in map(monitor.update, steady(2, seed))) > 0.01


@pytest.mark.parametrize("volume", [1, 0.01])
def test_false_alarms_come_at_the_rate_asked_for(volume):
    monitor = Monitor(window=8, false_alarm=0.1)
    assert np.mean(
        [each.alarm for each in map(monitor.update, steady(420, 3, volume))][20:]
    ) == pytest.approx(0.1, abs=0.04)


def test_it_settles_after_a_lasting_change():
    monitor = Monitor(window=8, false_alarm=0.02)
    alarms = [each.alarm for each in map(monitor.update, steady(80) + steady(30, 1, 5))]
    assert all(alarms[80:84]) and sum(alarms[88:]) <= 2


@pytest.mark.parametrize("age", [14, 30, 60])
def test_a_young_monitor_alarms_on_a_gross_period_only(age):
    monitor = Monitor()
    assert not any(each.alarm or each.calibrated for each in map(monitor.update, steady(age)))
    nothing = [None, nx.Graph(), pd.DataFrame(columns=["source", "target"])]
    for gross in [*steady(1, 1, volume=10), *nothing]:
        result = deepcopy(monitor).update(gross)
        assert result.alarm and "volume" in result.moved


def test_a_young_monitor_chooses_its_metric_again(tmp_path):
    graphs = steady(12)
    monitor = Monitor()
    for graph in graphs:
        monitor.save(tmp_path / "state")
        monitor = Monitor.load(tmp_path / "state")
        result = monitor.update(graph)
    *_, expected = map(Monitor("edge-hellinger").update, graphs)
    assert result == expected


def test_saved_work_is_not_replaced_and_no_period_counts_twice(tmp_path):
    monitor = Monitor()
    first, second, third = steady(3)
    monitor.update(ee.as_graph(first, name="a"))
    monitor.update(ee.as_graph(second, metadata={"date": "2024-01-02"}))
    monitor.save(tmp_path / "state")
    with pytest.raises(ee.EgoEmbedError, match="overwrite=True"):
        Monitor().save(tmp_path / "state")
    loaded = Monitor.load(tmp_path / "state")
    for again in ee.as_graph(first, name="a"), ee.as_graph(third, metadata={"date": "2024-01-02"}):
        with pytest.raises(ee.EgoEmbedError, match="watched already"):
            loaded.update(again)
    loaded.update(ee.as_graph(third, name="a"))
    assert loaded.n_seen == 3
    Monitor().save(tmp_path / "state", overwrite=True)
    assert Monitor.load(tmp_path / "state").n_seen == 0


def test_the_week_is_found_where_it_shows_and_an_outage_does_not_shift_it():
    is_weekend = np.arange(70) % 7 >= 5
    graphs = [
        g[::-1, ::-1].T if flag else g for g, flag in zip(steady(70), is_weekend, strict=True)
    ]
    graphs[50] = 0 * graphs[50]
    days = ee.temporal.snapshots(events(graphs))
    scores = anomaly_scores(days)
    assert (scores.attrs["period"], scores.idxmax()) == (7, "2024-02-20")
    monitor = Monitor()
    alarms = [each.name for each in map(monitor.update, days) if each.alarm]
    assert monitor.cycle == 7
    assert [name for name in alarms if name > "2024-01-22"] == ["2024-02-20"]
    assert anomaly_scores(ee.temporal.snapshots(events(steady(45)))).attrs["period"] == 1


@pytest.mark.parametrize("metric", ["dcp", "profile", "edge-jaccard"])
def test_a_resumed_monitor_gives_the_same_answers(metric, tmp_path):
    graphs = [
        nx.relabel_nodes(nx.DiGraph(each), lambda i: ("n", i)) if metric != "dcp" else each
        for each in steady(16)
    ]
    whole, resumed, sizes = (
        *(Monitor(metric, window=3, period=2, false_alarm=0.2) for _ in "ab"),
        [],
    )
    for graph in graphs:
        resumed.save(tmp_path / "state")
        sizes.append((tmp_path / "state").stat().st_size)
        resumed = pickle.loads(pickle.dumps(Monitor.load(tmp_path / "state")))
        assert repr(resumed.update(graph)) == repr(whole.update(graph))
    assert sizes[-1] < 1.1 * sizes[6]


def test_state_of_format_1_opens():
    stored, fresh = (
        Monitor.load(Path(__file__).parents[1] / "data/signature-v1.monitor"),
        Monitor("signature", window=3, false_alarm=0.2),
    )
    *_, expected = map(fresh.update, map(nx.wheel_graph, [*range(5, 15), 30]))
    found = stored.update(nx.wheel_graph(30))
    assert (found.score, found.pvalue) == pytest.approx(
        (expected.score, expected.pvalue)
    ) and found.alarm


def test_a_kill_or_a_second_writer_loses_no_state(tmp_path):
    path, monitor = tmp_path / "state", Monitor()
    monitor.update(RATES)
    monitor.save(path)
    code = (
        "import os, sys, egoembed as ee; monitor = ee.temporal.Monitor.load(sys.argv[1]); "
        "monitor.n_seen = 1\nos.fsync = lambda file: os._exit(9); monitor.false_alarm = 0.3; "
        "monitor.save(sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", code, path]).returncode == 9
    other = Monitor.load(path)
    assert (other.n_seen, other.false_alarm) == (1, 0.01)
    other.update(RATES)
    other.save(path)
    with pytest.raises(ee.EgoEmbedError, match="another writer"):
        monitor.save(path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ee.EgoEmbedError, match="damaged"):
        Monitor.load(path)


@pytest.mark.parametrize("lengths", [(15, 15), (12, 6, 14), (5, 10, 10, 8)])
def test_planted_changes_are_found(lengths):
    models = np.repeat(["ER-R", "BA-R", "ER-R", "GEO-U"][: len(lengths)], lengths)
    graphs = [make_graph(model, 60, 0.1, random_state=seed) for seed, model in enumerate(models)]
    assert change_points(graphs) == np.cumsum(lengths)[:-1].tolist()


def test_steady_series_rarely_change_even_with_an_outlier():
    points = np.random.default_rng(0).normal(size=(200, 30, 3))
    points[::2, 11] += 50
    matrices = np.linalg.norm(points[:, :, None] - points[:, None], axis=3)
    found = [
        change_points(D, metric="precomputed", alpha=0.1, n_permutations=99, random_state=0)
        for D in matrices
    ]
    assert np.mean(list(map(bool, found))) <= 0.14
    assert change_points([RATES] * 8) == []


def test_holidays_stand_out_among_bike_trips(shared):
    days = ee.read_graphs(shared / "data/studies/bikeshare")
    scores = anomaly_scores(days).set_axis([str(day.metadata["date"])[5:10] for day in days])
    holidays = ["02-17", "05-26", "07-04", "09-01", "11-27", "11-28", "12-24", "12-25", "12-26"]
    assert scores.nlargest(20).index.isin(holidays).sum() >= 8


def events(graphs):
    rows = [
        (day, a, b)
        for day, each in enumerate(graphs)
        for a, b in np.argwhere(each)
        for _ in range(each[a, b])
    ]
    table = pd.DataFrame(rows, columns=["date", "source", "target"])
    return table.assign(date=pd.Timestamp("2024-01-01") + pd.to_timedelta(table["date"], "D"))


def test_the_timeline_command_marks_an_outage_and_a_change(cli, write, tmp_path):
    table = events([*steady(30), 0 * steady(1)[0], *(each[::-1, ::-1].T for each in steady(9, 1))])
    path, output = write(table.to_csv(index=False)), tmp_path / "out.csv"
    options = (
        "--history",
        8,
        "--false-alarm",
        0.05,
        "--changes",
        "-m",
        "edge-hellinger",
        "--plot",
        tmp_path / "t.png",
    )
    cli("timeline", path, *options, "-o", output)
    found = pd.read_csv(output, index_col=0)
    assert found.loc["2024-01-31", "alarm"] and found.index[found["change"]].isin(
        ["2024-01-31", "2024-02-01"]
    ).tolist() == [True]
    x = ee.plot.timeline(found.drop("2024-01-31")).lines[0].get_xdata()
    assert np.isnan(x[30]) and x[31] - x[29] == 2
    cli("timeline", path, "--window", 7, "--step", 3, "-o", output)
    assert pd.read_csv(output)["period"].tolist()[:2] == ["2024-01-07", "2024-01-10"]


def test_the_watch_command(cli, write, tmp_path):
    for day, graph in enumerate(steady(31)):
        path = write(
            events([graph]).drop(columns="date").to_csv(index=False),
            f"{'old' if day < 30 else 'new'}/{day}.csv",
        )
    state = tmp_path / "state"
    assert not cli("watch", state, tmp_path / "old", "--count", "--false-alarm", 0.033).stderr
    assert "false_alarm=0.033" in cli("watch", state, path, "--false-alarm", 0.1, code=1).stderr
    assert "metric edge-hellinger" in cli("watch", state, path, "-m", "dcp", code=1).stderr
    cli("watch", state, path, write("a,b,x\nb,c,1\n", "bad.csv"), "--weight", 3, code=1)
    cli("watch", state, path, "--count")
    assert "watched already" in cli("watch", state, path, "--count", code=1).stderr
    assert (
        "outage: ALARM"
        in cli("watch", state, write("source,target\n", "outage.csv"), code=3).stdout
    )
    assert Monitor.load(state).n_seen == 32
