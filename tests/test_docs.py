"""The examples in the README, the docs and the notebooks run."""

import re
import shlex
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import egoembed as ee
from egoembed._cli import main
from egoembed._io.write import edge_table

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def readers_files(bed, write, tmp_path, monkeypatch):
    """The files that the examples speak of."""
    monkeypatch.chdir(tmp_path)
    graphs = bed.graphs[:5] + bed.graphs[20:25]
    for i, graph in enumerate(graphs):
        write(edge_table(graph).to_csv(index=False), f"networks/{'healthy' if i < 5 else 'ill'}/s{i}.csv")
    write("graph,label,group\n" + "".join(f"s{i},{i // 5},{i % 5}\n" for i in range(10)), "labels.csv")
    write(edge_table(ee.as_graph(nx.les_miserables_graph())).to_csv(index=False), "flights.csv")
    walk = np.exp(np.random.default_rng(0).normal(0, 0.01, (261, 6)).cumsum(axis=0))
    write(pd.DataFrame(walk, pd.bdate_range("2020-01-01", periods=261), list("ABCDEF")).to_csv(), "prices.csv")
    calls = [edge_table(graph).assign(date=f"2024-{month:02}-01") for month, graph in enumerate(graphs, 1)]
    write(pd.concat(calls).to_csv(index=False), "calls.csv")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, readers_files, cli):
    text, names = page.read_text("utf-8"), {}
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", text, re.S):
        if language == "python":
            if "import pynndescent" in code or "from pynndescent" in code:
                continue  # a peer: benchmarks/accuracy.py runs these calls
            exec(code, names)
        for line in code.splitlines() if language == "sh" else ():
            if line.startswith("egoembed "):
                cli(*shlex.split(line, comments=True)[1:])
    pyplot.close("all")
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_every_command_and_distance_is_documented():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in main.commands if f"egoembed {name}" not in text] == []
    assert [name for name in ee.distances.NAMES if f"`{name}`" not in text] == []


@pytest.mark.parametrize("own_file", [False, True])
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebook(path, own_file, readers_files):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(path, as_version=4)
    setting, *cells = (cell for cell in notebook.cells if cell.cell_type == "code")
    assert setting.source == "PATH = None" and all(cell.outputs for cell in cells)
    if own_file:
        file = {"4_backbones": "flights.csv", "5_market_crises": "prices.csv"}.get(path.stem, "networks")
        exec("\n".join(cell.source for cell in cells), {"PATH": file})
        pyplot.close("all")
    else:
        nbclient.NotebookClient(notebook, timeout=300).execute()
