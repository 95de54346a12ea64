import inspect
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numba
import pytest

import egoembed as ee
from egoembed._support.checks import memory_size
from egoembed._support.parallel import n_workers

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


def test_an_editor_finds_the_source_of_a_public_class():
    classes = [each for each in public_names() if inspect.isclass(each)]
    for cls in (each for each in classes if not issubclass(each, BaseException)):
        assert f"class {cls.__name__}" in inspect.getsource(cls)


def test_other_numba_code_and_signal_handlers_are_left_alone(P, tmp_path):
    from numba.core import event
    from numba.experimental import jitclass

    with mock.patch("signal.signal", side_effect=AssertionError):
        ee.GraphNeighbors(metric="signature").fit([P]).save(tmp_path / "index")
    assert not event._registered["numba:compile"]

    @jitclass([("x", numba.float64)])
    class Box:
        def __init__(self, x):
            self.x = x

    assert Box(1.0).x == 1


def test_a_cache_that_a_crash_has_emptied_is_compiled_again(tmp_path):
    code = "from egoembed._support.jit import scramble; import numpy; scramble(numpy.uint64(1))"
    command = [sys.executable, "-c", code]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run(command, env=env, check=True, capture_output=True)
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert b"compiling" in subprocess.run(command, env=env, check=True, capture_output=True).stderr
    assert not subprocess.run(command, env=env, check=True, capture_output=True).stderr


@pytest.mark.parametrize(
    "cap", ["memory.max", "memory/memory.limit_in_bytes", "slurm/job_7/memory.max"]
)
def test_the_memory_cap_of_any_control_group_is_seen(cap):
    texts = {"/proc/self/cgroup": "0::/slurm/job_7/step_0\n", f"/sys/fs/cgroup/{cap}": str(2**30)}
    with mock.patch.object(Path, "read_text", lambda path: texts.get(path.as_posix(), "max")):
        assert memory_size() == 2**30


@pytest.mark.filterwarnings("error")
def test_threads_are_used_inside_a_worker_process():
    with multiprocessing.Pool(1) as pool:
        assert pool.apply(n_workers, [2]) == 2


def test_a_pickled_graph_names_no_private_path(P):
    P.nodes["a"]["colour"] = "red"
    stored = pickle.dumps(ee.as_graph(P))
    assert b"egoembed._" not in stored
    assert dict(pickle.loads(stored).to_networkx().nodes(data=True)) == dict(P.nodes(data=True))
