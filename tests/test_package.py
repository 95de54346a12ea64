import ast
import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import egoembed as ee

PACKAGE = Path(ee.__file__).parent
LAYERS = "_support _graph _io _run datasets _features _distances distances _analysis stats _learning _estimators"
LAYERS += " backbone temporal _plugins plot _paper _cli __main__"


def test_imports_run_one_way():
    rank = {name: i for i, name in enumerate(LAYERS.split())}
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts) and parts != ("__init__",):
                for target in [node.module.split(".")[0]] if node.module else [alias.name for alias in node.names]:
                    assert rank.get(target, -1) < rank[parts[0]], f"{path} imports {target}"


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        (
            "import egoembed._cli as c; c.main(['compare', '--help'], standalone_mode=False)",
            "numpy pandas scipy numba networkx",
        ),
        ("import networkx as nx; assert 'egoembed' in nx.utils.backends.backend_info", "numba sklearn pandas click"),
        (
            "import egoembed as ee, numpy as np; ee.ego_distance(1 - np.eye(3), np.zeros((2, 2)))",
            "igraph sklearn matplotlib",
        ),
    ],
)
def test_libraries_load_on_use(code, unwanted):
    check = f"{code}; import sys; loaded = set({unwanted.split()}) & set(sys.modules); assert not loaded, loaded"
    result = subprocess.run([sys.executable, "-c", check], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_public_names_have_examples():
    for name in ee.__all__:
        public = getattr(ee, name)
        for each in [getattr(public, inner) for inner in public.__all__] if inspect.ismodule(public) else [public]:
            assert isinstance(each, tuple) or ">>>" in each.__doc__, each


def test_a_read_only_install(tmp_path):
    """Plain files stand where numba's cache folders belong, which stops even root from writing."""
    shutil.copytree(PACKAGE, tmp_path / "egoembed", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path.parent for path in tmp_path.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    env |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
    code = "import egoembed as ee, numpy as np; print(ee.__file__, ee.egonet_features(1 - np.eye(3))['c'].sum())"
    result = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert result.stdout.split() == [str(tmp_path / "egoembed/__init__.py"), "3.0"], result.stderr
    assert not list(tmp_path.rglob("*.nbi"))
