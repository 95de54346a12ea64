import csv
import os
import shutil
import subprocess
import sys
import time
from html.parser import HTMLParser
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import P_EDGES, P_FEATURES

import egoembed as ee
from egoembed._cli import main
from egoembed._io.write import edge_table
from egoembed._paper import reproduce as paper_run

P_TEXT = "".join(f"{u},{v},{w}\n" for u, v, w in P_EDGES)
U_TEXT = "".join(f"{u},{v},1\n" for u, v, _ in P_EDGES)


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def folder(bed, write):
    """Twelve graphs in three subfolders."""
    graphs = [graph for i, graph in enumerate(bed.graphs) if i % 10 < 4]
    for graph in graphs:
        write(
            edge_table(graph).to_csv(index=False),
            f"graphs/{graph.metadata['label']}/{graph.name}.csv",
        )
    return "graphs"


def test_compare(cli, write):
    a, b = write(P_TEXT, "=p.csv"), write(U_TEXT, "u.csv")
    assert "0.217242" in cli("compare", a, b, "-m", "dcp", "--output", "out.csv").stdout
    table = pd.read_csv("out.csv", index_col=0)
    assert list(table.index) == list(table.columns) == ["'=p", "u"]
    assert table.iloc[0, 1] == pytest.approx(ee.ego_distance(a, b), abs=1e-15)
    assert (
        cli("compare", ".", "--output", "out.csv", "-m", "C", "-j", 2).stdout.count("0.472074") == 2
    )
    assert "0.2" not in cli("compare", a, b, "-m", "dcp", "--unweighted").stdout
    assert f"{ee.pairwise_distances([a, b])[0, 1]:.6f}" in cli("compare", a, b).stdout


def test_many_graphs_print_neighbours(cli, folder):
    result = cli("compare", folder, "--metric", "signature", "--progress", "--plot", "map.png")
    header, *rows = (line.split() for line in result.stdout.splitlines())
    assert header == ["graph", "nearest", "distance"] and len(rows) == 12
    assert all(row[0][:4] == row[1][:4] and row[0] != row[1] for row in rows)
    assert "Graphs" in result.stderr and Path("map.png").read_bytes()[1:4] == b"PNG"


def test_demo(cli):
    why = ee.explain(nx.karate_club_graph(), nx.les_miserables_graph())
    printed = cli("demo").stdout
    assert f"{why.distance:.6f}" in printed and why.table.index[0] in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare p.csv missing.csv", "missing.csv does not exist"),
        ("compare p.csv", "only one graph"),
        ("compare p.csv bad.csv", "bad.csv: line 5"),
        ("compare p.csv u.csv --delta 1e-30", "delta"),
        ("compare p.csv u.csv --metric dpc", "unknown"),
        ("compare p.csv u.csv --jobs 0", "--jobs"),
        ("compare p.csv u.csv --output u.csv", "would be lost"),
        ("compare [pu].csv --output u.csv", "would be lost"),
        ("compare p.csv u.csv --output nowhere/out.csv", "cannot write"),
        ("compare p.csv u.csv --plot out.doc", "png"),
        ("evaluate p.csv u.csv", "--labels"),
        ("query p.csv u.csv", "no egoembed index"),
        ("embed p.csv --metric dcp --output out.csv", "--components"),
        ("embed p.csv --metric dcp --delta 0.00001 --output out.npy", "limit"),
        ("backbone p.csv --filter threshold", "--gamma"),
        ("backbone p.csv --filter threshold --gamma 0.5 --alpha 0.1", "--alpha"),
        ("backbone p.csv --filter disparity --metric profile", "--metric"),
        ("timeline p.csv", "each date"),
        ("timeline p.csv u.csv --month-first", "graphs already"),
        ("reproduce --sizes 100", "density of at least"),
        ("reproduce --sizes 20000 --metric wd", "'signature'"),
    ],
)
def test_bad_input_is_one_sentence(cli, write, arguments, message):
    for name, content in (("p.csv", P_TEXT), ("u.csv", U_TEXT), ("bad.csv", P_TEXT + "a,d,x\n")):
        write(content, name)
    result = cli(*arguments.split(), code=1)
    assert message in result.stderr and result.stderr.count("\n") == 1 and not result.stdout
    assert Path("u.csv").read_text() == U_TEXT


def test_inspect(cli, write):
    write("From;To;Freq\na;b;1,5\nb;a;2\nc;c;9\nc;d;0\n", "good.csv")
    result = cli("inspect", write("a,b,x1\nb,c,2\na,c,\n", "bad.csv"), "good.csv", code=1)
    told = [
        "edge list",
        "weight='Freq'",
        "4 (2 isolated nodes)",
        "2 (directed)",
        "1.5 to 2",
        "loops    1",
        "1 dropped for weight 0",
    ]
    assert all(text in result.stdout for text in told)
    assert "bad.csv: line 1" in result.stderr and "Warning" not in result.stderr


def test_features_keep_names_as_text(cli, write):
    names = {"a": "=1+1", "b": "-b", "c": "@c", "d": "+d"}
    path = write("".join(f"{names[u]},{names[v]},{w}\n" for u, v, w in P_EDGES))
    cli("features", path, "--output", "out.csv")
    for text in (cli("features", path).stdout, Path("out.csv").read_text()):
        header, *rows = csv.reader(text.splitlines())
        assert (header, [row[0] for row in rows]) == (
            ["node", "d", "c", "p"],
            [f"'{name}" for name in names.values()],
        )
        assert_allclose(np.array(rows)[:, 1:].astype(float), P_FEATURES)
    cli("backbone", path, "--filter", "threshold", "--gamma", 0, "--output", "kept.csv")
    assert ee.read_graph("kept.csv").nodes == tuple(names.values())


def test_evaluate_and_test(cli, folder):
    cli("evaluate", folder, "-m", "dcp,netlsd", "--output", "scores.csv", "--plot", "curves.svg")
    scores, graphs = pd.read_csv("scores.csv", index_col=0)["pair_aupr"], ee.read_graphs(folder)
    labels = [graph.metadata["label"] for graph in graphs]
    assert list(scores.index) == ["dcp", "netlsd", "size (log nodes, log edges)", "chance"]
    assert scores["chance"] == pytest.approx(18 / 66)
    assert scores["netlsd"] == pytest.approx(
        ee.pair_average_precision(ee.pairwise_distances(graphs, metric="netlsd"), labels)
    )
    assert str(ee.permutation_test(graphs, labels, random_state=0)) in cli("test", folder).stdout


def test_index_query_and_embed(cli, folder):
    graphs = ee.read_graphs(folder)
    cli("index", folder, "--output", "all.index", "--metric", "cp", "--delta", 0.05)
    cli("query", "all.index", graphs[5].metadata["path"], "-k", 3, "--output", "near.csv")
    near = pd.read_csv("near.csv")
    assert near["neighbor"][0] == graphs[5].name
    assert_allclose(
        near["distance"], np.sort(ee.pairwise_distances(graphs, metric="cp", delta=0.05)[5])[:3]
    )
    cli("embed", folder, "--output", "rows.csv")
    assert_allclose(
        pd.read_csv("rows.csv", index_col=0), ee.EgoProfile().transform(graphs), atol=1e-15
    )
    order = cli(
        "embed", folder, "--output", "rows.npy", "-m", "dcp", "--components", 16
    ).stdout.split()
    assert order == [graph.name for graph in graphs]
    assert_allclose(np.load("rows.npy"), ee.EgoNetEmbedder(n_components=16).transform(graphs))


def test_backbone_and_explain(cli, write, folder):
    path = write(P_TEXT)
    assert (
        cli("backbone", path, "--filter", "disparity", "--alpha", 0.25).stdout
        == "source,target,weight\nb,c,4.0\nc,d,8.0\na,a,0.0\n"
    )
    cli("backbone", path, "--filter", "polya", "-a", 1, "--alpha", 0.25, "--output", "kept.graphml")
    assert (ee.read_graph("kept.graphml").n_nodes, ee.read_graph("kept.graphml").n_edges) == (4, 2)
    assert "polya-asymptotic" in cli("backbone", path, "--plot", "curves.png").stdout
    assert (
        "c (weighted clustering): higher in b"
        in cli("explain", "graphs/ER-R", "graphs/GEO-U", "-m", "dcp", "--plot", "why.pdf").stdout
    )


def test_timeline_drops_an_empty_graph_on_request(cli, write):
    path = write("graph,source,target,weight\nw,a,b,1\nx,a,b,0\ny,a,b,2\nz,a,b,3\n")
    for options, periods in (([], "wxyz"), (["--drop-empty"], "wyz")):
        cli("timeline", path, "--history", 0, "-m", "sum", *options, "--output", "out.csv")
        assert "".join(pd.read_csv("out.csv")["period"]) == periods


def test_timeline_of_prices(cli, write):
    dates = pd.to_datetime([f"2020-{month}-{day}" for month in range(1, 5) for day in range(1, 13)])
    prices = pd.DataFrame(
        np.random.default_rng(0).uniform(1, 2, (48, 5)), dates, list("ABCDE")
    ).round(4)
    expected = ee.temporal.anomaly_scores(ee.temporal.correlation_networks(prices, freq="M"))
    wide = write(
        "Prices\n" + prices.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"), "wide.csv"
    )
    long = write(
        prices.stack().rename_axis(["Date", "Ticker"]).rename("Close").to_csv(), "long.csv"
    )
    assert "--day-first" in cli("timeline", wide, "--freq", "M", code=1).stderr
    for arguments in ([wide, "--day-first"], [long, "--plot", "time.png"]):
        printed = cli("timeline", *arguments, "--freq", "M", "--output", "out.csv").stdout
        assert printed.splitlines()[1].startswith(expected.idxmax())
        assert pd.read_csv("out.csv", index_col=0)["score"].to_dict() == pytest.approx(
            expected.to_dict(), nan_ok=True
        )


@pytest.mark.parametrize(
    ("header", "stamps", "options"),
    [
        ("when,source,target,weight\n", ["3 May 2024", "4 May 2024", "9 May 2024"], []),
        ("t,i,j,weight\n", [0, 100, 250], ["--freq", 100]),
        ("", [0, 100, 250], ["--freq", 100, "--time", 1, "--source", 2, "--target", 3]),
        ("graph,source,target,weight\n", "xyz", []),
    ],
)
def test_timeline_of_edges(cli, write, P, U, header, stamps, options):
    rows = [
        f"{stamp},{row}"
        for stamp, text in zip(stamps, [P_TEXT, U_TEXT, P_TEXT], strict=True)
        for row in text.split()
    ]
    options = [*options, "--history", 0, "-m", "sum", "--drop-empty"]
    cli("timeline", write(header + "\n".join(rows)), *options, "--output", "out.csv")
    assert_allclose(
        pd.read_csv("out.csv")["score"],
        ee.ego_distance(P, U, metric="sum") * np.array([0.5, 1, 0.5]),
    )


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


NAMES = [
    "<script>document.title=1</script>",
    "$\\frac{a$ & $b",
    "<img src=x onerror=alert(1)>",
    "{{ 7*7 }}",
    "_x",
]


@pytest.fixture
def report(cli, write, bed):
    pd.concat(
        edge_table(graph).assign(graph=name)
        for name, graph in zip(NAMES, bed.graphs[8:], strict=False)
    ).to_csv("long.csv")
    pd.DataFrame({"graph": NAMES, "label": ["<b>$", "<b>$", "$^$", "$^$", "$^$"]}).to_csv(
        "labels.csv", index=False
    )
    cli("report", "long.csv", "--labels", "labels.csv", "--output", "report.html")
    return Path("report.html").resolve()


def check_page(text):
    page = Page(text)
    assert {*NAMES, "<b>$", "Outliers", "Scores", "5 networks by label"} <= set(
        page.texts
    ) and "PERMANOVA" in text
    sources = [attributes["src"] for tag, attributes in page.tags if tag == "img"]
    assert len(sources) >= 2 and all(each.startswith("data:image/png;") for each in sources)
    assert {"Why the classes differ", "Heat map", "_x ($^$)"} <= set(page.texts)
    assert not {"script", "link", "a", "iframe"} & {tag for tag, _ in page.tags}


def test_report_keeps_text_as_text(report):
    check_page(report.read_text())


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on the PATH")
def test_report_in_a_browser(report, tmp_path):
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [
        "chromium",
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
        report.as_uri(),
    ]
    check_page(
        subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    )


SMALL = [
    "reproduce",
    "--sizes",
    "60,90",
    "--densities",
    0.1,
    "--replications",
    3,
    "--seed",
    4,
    "-m",
    "dcp,clustering,wd",
]


def test_reproduce_scores_the_testbed(cli):
    printed = cli(*SMALL, "--output", "out", "--delta-sweep").stdout
    bed = ee.datasets.make_testbed(sizes=[60, 90], densities=[0.1], replications=3, random_state=4)
    table = pd.read_csv("out/table1.csv", index_col=[0, 1])
    for metric in ("dcp", "clustering", "wd"):
        D = ee.pairwise_distances(bed.graphs, metric=metric)
        expected = [
            ee.pair_average_precision(D, bed.model, within=within) for within in (None, bed.size)
        ]
        assert_allclose(table.loc[metric, "aupr"], expected, rtol=1e-9)
    assert (
        table.loc["dcp", "paper"].tolist() == [0.536, 0.826]
        and "(0.536, " in printed
        and "only a guide" in printed
    )
    assert len(list(Path("out").glob("*.png"))) == 4 and len(list(Path("out").glob("*.csv"))) == 5


def test_reproduce_with_one_replication_has_no_matched_pairs(cli):
    printed = cli(
        "reproduce",
        "--sizes",
        "60,90",
        "--densities",
        0.1,
        "--replications",
        1,
        "-m",
        "p",
        "--delta-sweep",
    ).stdout
    assert "mixed" in printed and "matched" not in printed


def test_reproduce_resumes_after_a_kill(cli, monkeypatch):
    expected = cli(*SMALL, "--output", "whole").stdout
    process = subprocess.Popen(
        [sys.executable, "-m", "egoembed", *map(str, SMALL), "--output", "cut", "-j", "1"],
        stdout=subprocess.DEVNULL,
    )
    while len(list(Path("cut").glob("checkpoints/*.npz"))) < 27 and process.poll() is None:
        time.sleep(0.005)
    process.kill()
    process.wait()
    next(Path("cut").glob("checkpoints/*.npz")).write_bytes(b"damaged")
    cells, summarize = [], paper_run._summarize_cell
    monkeypatch.setattr(
        paper_run, "_summarize_cell", lambda *args: cells.append(1) or summarize(*args)
    )
    assert cli(*SMALL, "--output", "cut").stdout == expected
    assert 0 < len(cells) < 30  # of 48


def test_every_command_has_help(cli):
    for name in main.commands:
        assert "Usage:" in cli(name, "--help").stdout
