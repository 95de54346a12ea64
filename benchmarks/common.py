"""What the benchmarks share. Import it first: it holds BLAS to one thread."""

import os

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
os.environ["PYTHONWARNINGS"] = "ignore"  # for the workers

import argparse  # noqa: E402
import importlib.util  # noqa: E402
import platform  # noqa: E402
import subprocess  # noqa: E402
import sys  # noqa: E402
import time  # noqa: E402
import types  # noqa: E402
import warnings  # noqa: E402
from collections.abc import Callable, Sequence  # noqa: E402
from pathlib import Path  # noqa: E402
from typing import Any  # noqa: E402

warnings.simplefilter("ignore")
DATA = Path(os.environ.get("EGOEMBED_DATA", Path(__file__).parents[2] / "shared/data"))


def race(*functions: Callable[[], Any], rounds: int = 7) -> list[float]:
    """Each function's best time. They take turns, so a busy moment hits all alike."""
    best = [float("inf")] * len(functions)
    for _ in range(rounds):
        for i, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def once(function: Callable[[], Any]) -> float:
    """The time of one call, for slow peers."""
    return race(function, rounds=1)[0]


def process(*arguments: Any) -> tuple[float, float, str]:
    """Run Python with these arguments; return seconds, peak memory in MB and what it printed."""
    launcher = (  # a small parent, since a child starts with its parent's peak
        "import resource, subprocess, sys, time; start = "
        "time.perf_counter();subprocess.run(sys.argv[1:], check=True, "
        "stderr=subprocess.DEVNULL);print(time.perf_counter() - start, "
        "resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6)"
    )
    command = [sys.executable, "-S", "-c", launcher, sys.executable, *map(str, arguments)]
    *printed, last = subprocess.run(
        command, capture_output=True, text=True, check=True
    ).stdout.splitlines()
    seconds, megabytes = map(float, last.split())
    return seconds, megabytes, "\n".join(printed)


def row(
    what: str,
    value: float,
    *,
    least: float | None = None,
    most: float | None = None,
    note: str = "",
) -> None:
    """Print a measured figure beside its target."""
    met = (least is None or value >= least) and (most is None or value <= most)
    target = f">= {least:g}" if least is not None else f"<= {most:g}" if most is not None else ""
    print(f"{what:<72} {value:>9.4g} {target:>9} {'' if met else 'MISSED':6} {note}", flush=True)


def show(title: str, rows: dict[str, dict[str, float]]) -> None:
    """Print a Markdown table."""
    columns = list(dict.fromkeys(column for values in rows.values() for column in values))
    print(f"\n| {title} | {' | '.join(columns)} |\n|{' --- |' * (len(columns) + 1)}")
    for name, values in rows.items():
        print(
            f"| {name} | "
            f"{' | '.join(f'{values[c]:.3f}' if c in values else '-' for c in columns)} |",
            flush=True,
        )


def with_mean(rows: dict[str, dict[str, float]]) -> dict[str, dict[str, float]]:
    """Add a row with the mean of each column that has no gaps."""
    full = [
        column
        for column in next(iter(rows.values()))
        if all(column in values for values in rows.values())
    ]
    return rows | {
        "mean": {
            column: sum(values[column] for values in rows.values()) / len(rows) for column in full
        }
    }


def peer(package: str, path: str, name: str) -> Any:
    """Import one class of a peer whose __init__ files need libraries that no longer install."""
    root = (
        Path(importlib.util.find_spec(package).origin).parent
        if package not in sys.modules
        else None
    )
    parts = path.split(".")
    for depth in range(len(parts) if root else 0):
        module = sys.modules[".".join([package, *parts[:depth]])] = types.ModuleType(package)
        module.__path__ = [str(root.joinpath(*parts[:depth]))]
    return getattr(importlib.import_module(f"{package}.{path}"), name)


def main(description: str, parts: Sequence[Callable[[], None]]) -> None:
    """Run the parts named on the command line, or all."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(by_name))
    chosen = parser.parse_args().parts or list(by_name)
    if unknown := set(chosen) - set(by_name):
        parser.error(f"unknown parts {sorted(unknown)}")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in chosen:
        print(f"\n## {name}: {by_name[name].__doc__}", flush=True)
        by_name[name]()
