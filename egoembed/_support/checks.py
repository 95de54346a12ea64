"""Checks that come before any work: of plain arguments, and of sizes against limits and memory.

docs/input.md lists the limits.
"""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path, PurePosixPath
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._compat import moved_from
from .errors import EgoEmbedError, WrongTypeError, listing, show

MAX_NODES = 50_000_000
MAX_EDGES = 1_000_000_000  # both directions still fit 32-bit indices
MAX_BINS = 1_000_000  # on one axis: three bin numbers share a 64-bit key
MAX_COLUMNS = 2_000_000_000
MAX_UNPACKED_BYTES = 8 * 2**30
MAX_DENSE_NODES = 12_000  # for methods that hold an N x N matrix
_NODE_BYTES = 160  # a name, and the triangle pass's arrays
_SURELY_FITS = 2**26  # bytes for which the memory is not looked up


def check_nodes(n_nodes: int) -> None:
    """Refuse an empty or absurdly large graph."""
    if n_nodes <= 0:
        raise EgoEmbedError("the graph has no nodes. Leave it out, or add its nodes.")
    if n_nodes > MAX_NODES:
        raise EgoEmbedError(
            f"{n_nodes:,} nodes are above the limit of {MAX_NODES:,}. If the numbers are only ids, "
            "give the graph as an edge list, where they count as names."
        )
    check_memory(
        _NODE_BYTES * n_nodes, f"{n_nodes:,} nodes", "Check the node count, or use a smaller graph."
    )


def check_edges(n_edges: float) -> None:
    """Refuse a graph whose edges cannot be indexed or held."""
    if n_edges > MAX_EDGES:
        raise EgoEmbedError(
            f"{n_edges:,.0f} edges are above the limit of {MAX_EDGES:,}. Use a smaller graph."
        )
    check_memory(24 * n_edges, f"{n_edges:,.0f} edges", "Use a smaller graph.")


def memory_size() -> int:
    """Bytes that this process may use: the least of RAM, its container's cap and its own."""
    import psutil

    sizes = [psutil.virtual_memory().total, _address_cap(), *_control_group_caps()]
    return int(min(size for size in sizes if size > 0))


def _address_cap() -> float:
    """The limit of ``ulimit -v``, which counts memory that is reserved and never touched too."""
    import psutil

    cap = psutil.Process().rlimit(psutil.RLIMIT_AS)[0] if hasattr(psutil, "RLIMIT_AS") else 0
    return cap if cap > 0 else math.inf


def _control_group_caps() -> Iterator[int]:
    """The caps of a container, Slurm or systemd, of which psutil knows nothing."""
    groups = {PurePosixPath()}
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            own = PurePosixPath(line.split(":", 2)[-1].lstrip("/"))
            groups |= {own, *own.parents}
    for group in groups:
        for cap in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
            with suppress(ValueError, OSError):
                yield int(Path("/sys/fs/cgroup", cap).read_text())


def check_unpacked(n_bytes: float) -> None:
    """Refuse content that unpacks to more than the limit, or to an eighth of the memory."""
    limit = MAX_UNPACKED_BYTES
    if n_bytes > _SURELY_FITS:
        limit = min(limit, memory_size() // 8)
    if n_bytes > limit:
        raise EgoEmbedError(
            f"it unpacks to over {limit / 1e9:.2g} GB, the limit here. Unpack it yourself, or "
            "split it."
        )


def check_memory(n_bytes: float, what: str, cure: str) -> None:
    """Refuse an allocation of over half of the memory, or of more than this process has left."""
    if n_bytes <= _SURELY_FITS:
        return
    import psutil

    size = memory_size()
    used = psutil.Process().memory_info()
    room = min(size / 2, size - used.rss, _address_cap() - used.vms)
    if n_bytes > room:
        raise EgoEmbedError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB, and {room / 1e9:,.1f} of the "
            f"{size / 1e9:,.1f} GB of memory here can be spared. {cure}"
        )


def check_matrices(n_graphs: int, held: float = 1, n_columns: int | None = None) -> None:
    """Refuse a job that holds this many distance matrices of so many graphs at once."""
    columns = n_graphs if n_columns is None else n_columns
    check_memory(
        8 * held * n_graphs * columns,
        f"a {n_graphs:,} x {columns:,} matrix" + (" and the work on it" if held > 1 else ""),
        "Use GraphNeighbors (egoembed index), or compare the graphs in batches.",
    )


def check_dense(method: str, n_nodes: int, copies: float) -> None:
    """Refuse a graph too large for a method that holds `copies` float64 matrices of N x N."""
    cure = "Use a cheaper metric, such as 'signature' or 'dcp'."
    if n_nodes > MAX_DENSE_NODES:
        raise EgoEmbedError(
            f"{method} holds an N x N matrix and takes up to {MAX_DENSE_NODES:,} nodes, not "
            f"{n_nodes:,}. {cure}"
        )
    check_memory(copies * 8 * n_nodes**2, f"{method} on {n_nodes:,} nodes", cure)


Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = "int | np.random.Generator | np.random.RandomState | None"


__getattr__ = moved_from(__name__)


def read_only(array: Array, dtype: type | None = None) -> Array:
    """A contiguous view that cannot be written to, so that a kernel compiles for one type only."""
    view: Array = np.ascontiguousarray(array, dtype)
    if view.flags.writeable:
        view = view.view()
        view.setflags(write=False)
    return view


def choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return the choice that `value` names, in any letter case."""
    for each in choices:
        if isinstance(value, str) and value.lower() == each.lower():
            return each
    error = EgoEmbedError if isinstance(value, str) else WrongTypeError
    raise error(f"{name} {show(value)} is unknown. Choose from {listing(choices, 30)}.")


def switch(name: str, value: object) -> bool:
    """Return True or False."""
    if not isinstance(value, bool | np.bool_):
        raise EgoEmbedError(f"{name} must be True or False, not {show(value)}.")
    return bool(value)


def switch_or_auto(name: str, value: object) -> bool | str:
    """Return True, False or "auto"."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str) and value.lower() == "auto":
        return "auto"
    error = EgoEmbedError if isinstance(value, str) else WrongTypeError
    raise error(f"{name} must be 'auto', True or False, not {show(value)}.")


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as an integer of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise WrongTypeError(f"{name} must be a whole number, not {show(value)}.")
    if not isinstance(value, Integral) or int(value) < least:
        raise EgoEmbedError(
            f"{name} must be a whole number of at least {least}, not {show(value)}."
        )
    return int(value)


def number(name: str, value: Any, low: float, high: float, *, above: bool = False) -> float:
    """Return `value` as a finite float from `low` (or `above` it) to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise WrongTypeError(f"{name} must be a number, not {show(value)}.")
    found = float(value)
    if not (np.isfinite(found) and low <= found <= high) or (above and found == low):
        upper = f" and at most {high:g}" if np.isfinite(high) else ""
        raise EgoEmbedError(
            f"{name} must be {'above' if above else 'at least'} {low:g}{upper}, not {found:g}."
        )
    return found


def n_bins(delta: Any) -> int:
    """Return the paper's r for the step `delta`."""
    inverse = 1 / number("delta", delta, 0, np.inf, above=True)
    if inverse > MAX_BINS + 0.5 or round(inverse) < 2:
        raise EgoEmbedError(
            f"delta={delta:g} gives {inverse:.3g} bins, outside the limits of 2 to {MAX_BINS:,}. "
            f"Choose a delta from {1 / MAX_BINS:g} to 0.5; the paper uses 0.01."
        )
    return round(inverse)


def root_seed(random_state: Seed) -> int:
    """Turn any of scikit-learn's forms of `random_state` into one integer."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**62, dtype=np.int64))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**62))
    return whole_number("random_state", random_state, 0)
