"""No update is lost, and no saved file is replaced by something else."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import egoembed as ee

pytestmark = pytest.mark.filterwarnings("ignore:.*history is too short")
RINGS = {f"ring{n}": nx.cycle_graph(n) for n in (4, 5, 6)}


def new_monitor():
    monitor = ee.temporal.Monitor()
    monitor.update(nx.cycle_graph(5))
    return monitor


KINDS = {
    "index": (
        lambda: ee.GraphNeighbors(1).fit(RINGS),
        lambda it: it.partial_fit([nx.star_graph(4)]),
    ),
    "monitor": (new_monitor, lambda it: it.update(nx.star_graph(4))),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_backup_does_not_hide_another_writer(kind, tmp_path):
    make, change = KINDS[kind]
    path = tmp_path / "shared"
    (saved := make()).save(path)
    first, second = type(saved).load(path), type(saved).load(path)
    change(second)
    second.save(path)
    updated = path.read_bytes()
    first.save(tmp_path / "backup")
    with pytest.raises(ValueError, match="another writer"):
        first.save(path)
    assert path.read_bytes() == updated


@pytest.mark.parametrize("damaged", [False, True])
def test_a_monitor_is_named_and_never_replaced(damaged, cli, write, tmp_path):
    graphs = [write("a,b,1\nb,c,2\n", name) for name in ("one.csv", "two.csv")]
    path = tmp_path / "state"
    new_monitor().save(path)
    if damaged:
        path.write_bytes(path.read_bytes()[:500])
    before = path.read_bytes()
    for command in (
        ["inspect", path],
        ["query", path, graphs[0]],
        ["index", *graphs, "-o", path],
        ["compare", *graphs, "-o", path],
    ):
        assert "a saved monitor" in cli(*command, code=1).stderr
    with pytest.raises(ValueError, match="a saved monitor"):
        ee.GraphNeighbors(1).fit(RINGS).save(path)
    assert path.read_bytes() == before


def test_an_index_is_not_replaced_by_a_monitor(tmp_path):
    ee.GraphNeighbors(1).fit(RINGS).save(tmp_path / "saved")
    for use in (new_monitor().save, ee.temporal.Monitor.load):
        with pytest.raises(ValueError, match="a saved index"):
            use(tmp_path / "saved")


def test_dates_as_names_match_after_loading(tmp_path):
    days = list(pd.date_range("2024-01-01", periods=3))
    ee.GraphNeighbors(1).fit(dict(zip(days, RINGS.values(), strict=True))).save(tmp_path / "days")
    index = ee.GraphNeighbors.load(tmp_path / "days")
    index.partial_fit({days[1]: nx.star_graph(5)}, replace=True)
    assert len(index) == 3
    assert index.kneighbors([nx.star_graph(5)])[1].item() == 1
    assert len(index.remove(days[0]).remove(days[1])) == 1


def test_runs_of_watch_at_once_all_store_their_periods(write, tmp_path):
    state = tmp_path / "state"
    command = [sys.executable, "-m", "egoembed", "watch", state]
    days = [write(f"a,b,1\nb,c,{day + 1}\n", f"day{day}.csv") for day in range(3)]
    runs = [subprocess.Popen([*command, day], stdout=subprocess.PIPE) for day in days]
    printed = [run.communicate()[0].splitlines() for run in runs]
    assert [run.returncode for run in runs] == [0, 0, 0]
    assert [len(lines) for lines in printed] == [1, 1, 1]
    assert ee.temporal.Monitor.load(state).n_seen == 3


def test_a_read_only_file_stays(tmp_path):
    index = ee.GraphNeighbors(1).fit(RINGS)
    index.save(path := tmp_path / "kept")
    path.chmod(0o444)
    with pytest.raises(ValueError, match="read-only"):
        index.remove("ring4").save(path)
    assert len(ee.GraphNeighbors.load(path)) == 3


def test_a_name_never_promises_another_format(cli, write, tmp_path):
    graphs = [write("a,b,1\nb,c,2\n", name) for name in ("one.csv", "two.csv")]
    for command, name in (("compare", "d.xlsx"), ("features", "d.parquet"), ("report", "d.pdf")):
        assert "End the name in" in cli(command, *graphs, "-o", tmp_path / name, code=1).stderr
        assert not (tmp_path / name).exists()
    cli("compare", *graphs, "-o", tmp_path / "d.tsv")
    assert (tmp_path / "d.tsv").read_text().startswith("graph\tone\ttwo\n")


@pytest.mark.parametrize("count", [0, -1])
def test_a_filter_does_not_excuse_a_bad_count(count):
    index = ee.GraphNeighbors(1).fit(RINGS, list("aab"))
    with pytest.raises(ValueError, match="n_neighbors must be a whole number of at least 1"):
        index.query([nx.star_graph(3)], count, where={"label": "a"})


def test_the_only_match_is_every_other_graphs_neighbour():
    index = ee.GraphNeighbors(2).fit(RINGS, list("aab"))
    found = index.query(where={"label": "b"})
    assert found[["query", "neighbor"]].to_numpy().tolist() == [
        ["ring4", "ring6"],
        ["ring5", "ring6"],
    ]
    distances, places = index.kneighbors(where={"label": "b"})
    assert places.ravel().tolist() == [2, 2, -1]
    assert distances[2, 0] == np.inf


def test_an_index_replaces_only_a_file_that_it_knows(P, U, cli, write, tmp_path):
    path = tmp_path / "index"
    ee.GraphNeighbors().fit([P, U]).save(path)
    other = ee.GraphNeighbors().fit([P])
    with pytest.raises(ee.EgoEmbedError, match="would be lost.*overwrite=True"):
        other.save(path)
    assert "--overwrite" in cli("index", write("a,b,1\n"), "-o", path, code=1).stderr
    assert len(ee.GraphNeighbors.load(path)) == 2
    other.save(path, overwrite=True)
    other.save(path)
    cli("index", write("a,b,1\n"), "-o", path, "--overwrite")
    assert ee.GraphNeighbors.load(path).names_ == ["graph"]


def test_a_save_removes_the_draft_of_a_writer_that_was_killed(P, tmp_path):
    code = "import os, sys; from egoembed._support.files import atomic\n"
    subprocess.run(
        [sys.executable, "-c", code + "with atomic(sys.argv[1]): os._exit(9)", tmp_path / "index"]
    )
    assert len(list(tmp_path.glob(".index.*.part"))) == 1
    ee.GraphNeighbors().fit([P]).save(tmp_path / "index")
    assert [path.name for path in tmp_path.iterdir()] == ["index"]
