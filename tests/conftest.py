import json
import os
from pathlib import Path

import networkx as nx
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings
from reference import P_EDGES, graph_of

import egoembed as ee
from egoembed._cli import main
from egoembed._support import jit

os.environ["MPLBACKEND"] = "Agg"
jit._Cache.has_told = True  # whichever test compiles first would get the line
settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """Reference data that may not be redistributed, in a folder beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("the reference data is absent")
    return folder


@pytest.fixture(scope="session")
def published(shared):
    tables = json.loads((shared / "reference/small_graphs.json").read_text())
    for name, given in tables["graphs"].items():
        tables["graphs"][name] = graph = nx.empty_graph(given["n"])
        graph.add_weighted_edges_from(given["edges"])
        graph.graph["edges"] = [tuple(edge[:2]) for edge in given["edges"]]
    return tables


@pytest.fixture
def P():
    return graph_of(P_EDGES)


@pytest.fixture
def U():
    return graph_of((u, v, 1) for u, v, _ in P_EDGES)


@pytest.fixture(scope="session")
def bed():
    models = ["ER-R", "BA-D", "GEO-U"]
    return ee.datasets.make_testbed(
        sizes=[60, 90], densities=[0.1], replications=5, models=models, random_state=0
    )


@pytest.fixture
def write(tmp_path):
    def write(content, name="graph.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def cli():
    def run(*args, code=0):
        result = CliRunner().invoke(main, [str(arg) for arg in args], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run
