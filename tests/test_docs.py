"""The examples in the README, the docs and the notebooks run."""

import dataclasses
import inspect
import re
import shlex

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from conf import skip_foreign_members
from examples import PAGES, ROOT, run
from matplotlib import pyplot

import egoembed as ee
from egoembed._cli import main
from egoembed._io.write import edge_table

NUMBER = r"-?\d+(?:\.\d*)?(?:e-?\d+)?"


@pytest.fixture
def readers_files(bed, write, tmp_path, monkeypatch):
    """The files that the examples speak of."""
    monkeypatch.chdir(tmp_path)
    graphs = bed.graphs[:5] + bed.graphs[20:25]
    for i, graph in enumerate(graphs):
        write(
            edge_table(graph).to_csv(index=False),
            f"networks/{'healthy' if i < 5 else 'ill'}/s{i}.csv",
        )
    write(
        "graph,label,group\n" + "".join(f"s{i},{i // 5},{i % 5}\n" for i in range(10)), "labels.csv"
    )
    write(edge_table(ee.as_graph(nx.les_miserables_graph())).to_csv(index=False), "flights.csv")
    samples = pd.DataFrame(np.random.default_rng(0).random((40, 4)), columns=list("abcd"))
    write(samples.assign(diagnosis=["ill", "well"] * 20).to_csv(index=False), "samples.csv")
    walk = np.exp(np.random.default_rng(0).normal(0, 0.01, (261, 6)).cumsum(axis=0))
    write(
        pd.DataFrame(walk, pd.bdate_range("2020-01-01", periods=261), list("ABCDEF")).to_csv(),
        "prices.csv",
    )
    calls = [
        edge_table(graph).assign(date=f"2024-{month:02}-01")
        for month, graph in enumerate(graphs, 1)
    ]
    write(pd.concat(calls).to_csv(index=False), "calls.csv")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, readers_files, cli):
    text = page.read_text("utf-8")
    for example, printed in run(text):
        shown = example["shown"] or ""
        assert re.sub(NUMBER, " # ", printed).split() == re.sub(NUMBER, " # ", shown).split()
        found, expected = ([*map(float, re.findall(NUMBER, each))] for each in (printed, shown))
        assert found == pytest.approx(expected, rel=1e-3, abs=0.011)
    for line in re.findall(
        r"(?m)^egoembed (.*)", "".join(re.findall(r"```sh\n(.*?)```", text, re.S))
    ):
        cli(*shlex.split(line, comments=True))
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_every_command_and_distance_is_documented():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in main.commands if f"egoembed {name}" not in text] == []
    assert [name for name in ee.distances.NAMES if f"`{name}`" not in text] == []


def public_callables():
    for module in (ee, *filter(inspect.ismodule, (getattr(ee, name) for name in ee.__all__))):
        for thing in filter(callable, (getattr(module, name) for name in module.__all__)):
            yield thing
            members = inspect.getmembers(thing, inspect.isroutine) if inspect.isclass(thing) else ()
            yield from (
                m
                for name, m in members
                if name[0] != "_" and not skip_foreign_members(None, "class", name, m, False, None)
            )


def described_parameters(thing):
    """The description of each parameter in a docstring, on one line."""
    section = re.search(r"(?s)Parameters\n-+\n(.*?)(\n\n|$)", inspect.getdoc(thing))
    entries = re.findall(
        r"(?m)^([\w, *]+)(?: : .*)?\n((?:    .*\n?)+)", section[1] if section else ""
    )
    return {
        name: " ".join(text.split())
        for names, text in entries
        for name in re.findall(r"\w+", names)
    }


def test_every_parameter_is_described_where_help_shows_it():
    missing = []
    for thing in public_callables():
        is_result = "Attributes\n" in inspect.getdoc(thing) and dataclasses.is_dataclass(thing)
        if is_result or (inspect.isclass(thing) and issubclass(thing, BaseException)):
            continue
        names = set(inspect.signature(thing).parameters) - {"self", "args", "kwargs"}
        missing += [(thing.__qualname__, name) for name in names - set(described_parameters(thing))]
    assert missing == []


@pytest.mark.parametrize("name", ["weight", "n_jobs", "progress", "ax", "input_features"])
def test_a_shared_parameter_is_described_alike_everywhere(name):
    entrances = ee.as_graph, ee.read_graph  # these tell more about weights
    described = [described_parameters(each) for each in public_callables() if each not in entrances]
    assert len({own[name] for own in described if name in own}) == 1


@pytest.mark.parametrize("own_file", [False, True])
@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_notebook(path, own_file, readers_files):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(path, as_version=4)
    setting, *cells = (cell for cell in notebook.cells if cell.cell_type == "code")
    assert setting.source == "PATH = None" and all(cell.outputs for cell in cells)
    if own_file:
        file = {"4_backbones": "flights.csv", "5_market_crises": "prices.csv"}.get(
            path.stem, "networks"
        )
        exec("\n".join(cell.source for cell in cells), {"PATH": file})
        pyplot.close("all")
    else:
        nbclient.NotebookClient(notebook, timeout=300).execute()
