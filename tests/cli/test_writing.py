"""What the commands write can be read by others, and costs nobody a file."""

import gzip
import os
import signal
import subprocess
import sys
from types import SimpleNamespace
from xml.etree import ElementTree

import networkx as nx
import pandas as pd
import pytest

import egoembed as ee
from egoembed import _cli
from egoembed._support import checks

posix = pytest.mark.skipif(
    sys.platform != "linux", reason="needs signals, /dev/full and resource limits"
)
KEEP_ALL = ("--filter", "threshold", "--gamma", "0")


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def python(*arguments, stdout=subprocess.PIPE, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, stdout=stdout, stderr=subprocess.PIPE, env=os.environ | environment
    )


@pytest.mark.parametrize(
    "target", ["s/graphs.csv", "tu/T_graph_labels.txt", "tu/T_graph_indicator.txt"]
)
def test_no_file_that_was_read_is_written_over(cli, write, tmp_path, target):
    write("graph,source,target\ng,a,b\nh,a,b\nh,b,c\n", "s/edges.csv")
    write("graph,label\ng,x\nh,y\n", "s/graphs.csv")
    for name, text in {
        "A": "1, 2\n3, 4\n",
        "graph_indicator": "1\n1\n2\n2\n",
        "graph_labels": "0\n1\n",
    }.items():
        write(text, f"tu/T_{name}.txt")
    before = (tmp_path / target).read_bytes()
    assert "also an input" in cli("compare", target.partition("/")[0], "-o", target, code=1).stderr
    assert (tmp_path / target).read_bytes() == before


def test_the_table_and_the_picture_need_two_names(cli):
    assert "two names" in cli("compare", "n", "-o", "d.out", "--plot", "./d.out", code=1).stderr


@pytest.mark.parametrize(
    "command, name", [("compare", "d.csv.gz"), ("compare", "d.txt"), ("embed", "e.csv")]
)
def test_our_own_results_are_no_networks(cli, write, command, name):
    write("a,b,1\nb,c,2\n", "n/one.csv")
    write("a,b,1\nb,c,2\nc,a,9\n", "n/two.csv")
    before = cli("compare", "n").stdout
    cli(command, "n", "-o", f"n/{name}")
    assert cli("compare", "n").stdout == before


def test_edge_lists_suit_other_programs(cli, write, tmp_path):
    path = write("-1,2,1.5\n2,3,4\n")
    for name in ("x.csv.gz", "x.txt"):
        cli("backbone", path, *KEEP_ALL, "-o", name)
        assert ee.read_graph(name).nodes == ("-1", "2", "3")
    assert pd.read_csv("x.csv.gz")["source"].tolist() == [-1, 2]
    assert b".part" not in (tmp_path / "x.csv.gz").read_bytes()
    assert gzip.decompress((tmp_path / "x.csv.gz").read_bytes()).startswith(b"source,target,weight")
    assert list(nx.read_weighted_edgelist("x.txt").edges(data="weight")) == [
        ("-1", "2", 1.5),
        ("2", "3", 4),
    ]


def test_control_characters_are_spelled_out(cli, write):
    write("a\x1b[31m,b,1\nb,c,2\n", "n/o\x01ne.csv")
    write("a,b,1\nb,c,2\nc,a,9\n", "n/two.csv")
    cli("backbone", "n/o\x01ne.csv", *KEEP_ALL, "-o", "x.graphml")
    assert list(nx.read_graphml("x.graphml")) == ["a\\x1b[31m", "b", "c"]
    printed = cli("compare", "n", "--plot", "x.svg").output + cli("inspect", "n").output
    assert "o\\x01ne" in printed and "\x01" not in printed
    assert ElementTree.parse("x.svg").getroot().tag.endswith("svg")


def test_csv_on_standard_output_is_utf8(write):
    done = python(
        "-m", "egoembed", "backbone", write("Łódź,b,1\n"), *KEEP_ALL, PYTHONIOENCODING="cp1252"
    )
    assert done.stdout.decode() == "source,target,weight\nŁódź,b,1.0\n"


@posix
def test_output_that_does_not_fit_is_an_error():
    with open("/dev/full", "w") as full:
        done = python("-m", "egoembed", "--help", stdout=full)
    assert (
        done.returncode == 1 and done.stderr.count(b"\n") == 1 and b"No space left" in done.stderr
    )
    limited = (
        "import resource as r, egoembed._cli as c; r.setrlimit(r.RLIMIT_FSIZE, (100, 100)); c.run()"
    )
    with open("cut.txt", "w") as cut:
        done = python("-u", "-c", limited, "--help", stdout=cut)
    assert done.returncode == 1 and b"cannot write the output" in done.stderr


@posix
def test_a_full_cache_of_compiled_code_is_no_error(write, tmp_path):
    script = write(
        "import resource\nfrom egoembed._support.jit import kernel\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))\n"
        "@kernel\ndef double(x):\n    return 2 * x\nprint(double(21))\n",
        "script.py",
    )
    assert python(script, NUMBA_CACHE_DIR=str(tmp_path)).stdout == b"42\n"


def test_compiling_is_announced_once(tmp_path):
    code = "import numpy as np, egoembed as ee; ee.as_graph(1 - np.eye(3))"
    cold, warm = (python("-c", code, NUMBA_CACHE_DIR=str(tmp_path)).stderr for _ in range(2))
    assert cold.count(b"compiling") == cold.count(b"\n") == 1 and not warm


@posix
def test_termination_during_a_write_leaves_the_old_file_alone(write, tmp_path):
    write("old", "x.csv")
    code = (
        "import signal, egoembed._support.files as f\nwith f.atomic('x.csv'): "
        "signal.raise_signal(signal.SIGTERM)"
    )
    assert python("-c", code).returncode == -signal.SIGTERM
    assert (tmp_path / "x.csv").read_text() == "old"
    ee.Report("new").save(tmp_path / "x.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["x.csv"]  # The draft has gone.


def test_the_memory_is_known_without_resource_limits(monkeypatch):
    monkeypatch.delattr("psutil.RLIMIT_AS", raising=False)  # as on Windows and macOS
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=3 * 2**20))
    assert checks.memory_size() == 3 * 2**20


def test_windows_leaves_globs_to_us(monkeypatch):
    settings = {}
    monkeypatch.setattr(_cli, "main", settings.update)
    monkeypatch.setattr(_cli, "gc", SimpleNamespace(set_threshold=id, freeze=list))
    monkeypatch.setattr(sys, "stdout", None)
    _cli.run()
    assert settings["windows_expand_args"] is False
