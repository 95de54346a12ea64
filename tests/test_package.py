import doctest
import inspect
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import egoembed as ee

PACKAGE = Path(ee.__file__).parent


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        (
            "import egoembed._cli as c; c.main(['compare', '--help'], standalone_mode=False)",
            "numpy pandas scipy numba networkx",
        ),
        (
            "import networkx as nx; assert 'egoembed' in nx.utils.backends.backend_info",
            "numba sklearn pandas click",
        ),
        (
            "import egoembed as ee, numpy as np; ee.ego_distance(1 - np.eye(3), np.zeros((2, 2)))",
            "igraph sklearn matplotlib",
        ),
    ],
)
def test_libraries_load_on_use(code, unwanted):
    check = (
        f"{code}; import sys; loaded = set({unwanted.split()}) & set(sys.modules); assert not "
        "loaded, loaded"
    )
    result = subprocess.run([sys.executable, "-c", check], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def public_names():
    for public in (getattr(ee, name) for name in ee.__all__):
        if inspect.ismodule(public):
            yield from (getattr(public, name) for name in public.__all__)
        else:
            yield public


def test_public_names_have_examples():
    assert [each for each in filter(callable, public_names()) if ">>>" not in each.__doc__] == []


def test_a_read_only_install(tmp_path):
    """Plain files stand where numba's cache folders belong, which stops even root from writing."""
    shutil.copytree(PACKAGE, tmp_path / "egoembed", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path.parent for path in tmp_path.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    env |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
    code = (
        "import egoembed as ee, numpy as np; print(ee.__file__, ee.egonet_features(1 - "
        "np.eye(3))['c'].sum())"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert result.stdout.split() == [str(tmp_path / "egoembed/__init__.py"), "3.0"], result.stderr
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize(
    "cls", [*filter(inspect.isclass, public_names())], ids=lambda cls: cls.__name__
)
def test_a_public_class_has_a_public_home_and_examples_that_run(cls):
    """pytest passes over the examples of a class whose module is not its file."""
    assert "._" not in cls.__module__
    assert getattr(sys.modules[cls.__module__], cls.__name__) is cls
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    for examples in doctest.DocTestFinder().find(cls, module=False):
        assert runner.run(examples).failed == 0


def test_a_pickled_graph_names_no_private_path(P):
    P.nodes["a"]["colour"] = "red"
    stored = pickle.dumps(ee.as_graph(P))
    assert b"egoembed._" not in stored
    assert dict(pickle.loads(stored).to_networkx().nodes(data=True)) == dict(P.nodes(data=True))
