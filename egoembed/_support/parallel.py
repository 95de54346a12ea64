"""Ordered parallel maps, on whatever joblib backend the caller has chosen."""

import os
import sys
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import Any, TypeAlias, TypeVar

from .checks import whole_number
from .errors import EgoEmbedError, Notice, captured, relay

T = TypeVar("T")
R = TypeVar("R")

_IMPORT_ID = uuid.uuid4().int
_LOCAL_BACKENDS = {"LokyBackend", "ThreadingBackend", "MultiprocessingBackend", "SequentialBackend"}
_WINDOW_ITEMS = 1024
_WINDOW_LOAD = 1_000_000  # for each worker

_Outcome: TypeAlias = tuple[Any, list[Notice], EgoEmbedError | None]


def _backend() -> tuple[Any, int | None]:
    """Threads, unless the caller has chosen another backend of joblib's; and its `n_jobs`."""
    from joblib.parallel import get_active_backend

    return get_active_backend(prefer="threads")


def on_cluster() -> bool:
    """Whether the caller has sent joblib's work elsewhere, as to Dask."""
    return "joblib" in sys.modules and type(_backend()[0]).__name__ not in _LOCAL_BACKENDS


def n_workers(n_jobs: int | None) -> int:
    """Resolve `n_jobs` as joblib does."""
    if n_jobs is not None and whole_number("n_jobs", n_jobs, -(2**31)) == 0:
        raise EgoEmbedError("n_jobs (--jobs) cannot be 0. Use 1 for one core or -1 for all.")
    if n_jobs in (None, 1) and "joblib" not in sys.modules:
        return 1
    backend, configured = _backend()
    return max(1, backend.effective_n_jobs(-1 if on_cluster() else n_jobs or configured or 1))


def n_threads(n_jobs: int | None) -> int:
    """Threads to use inside one graph."""
    return 1 if on_cluster() else n_workers(n_jobs)


def thread_map(function: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """Map over parts of one job that share memory.

    The pool ends with the call, so a fork finds none.
    """
    if threads == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(function, items)


@contextmanager
def progress_bar(title: str | None, total: int | None) -> Iterator[Callable[[int], object]]:
    """Give a function that advances a bar on standard error. Without a title there is no bar."""
    if title is None:
        yield lambda count: None
        return
    from tqdm.auto import tqdm

    with tqdm(desc=title, total=total, leave=False) as bar:
        yield bar.update


def parallel_map(
    function: Callable[[T], R],
    items: Iterable[T],
    *,
    n_jobs: int | None = None,
    progress: str | None = None,
    total: int | None = None,
    load: Callable[[T], float] = lambda item: 0,
) -> Iterator[R]:
    """Yield `function` of each item, in order, and pass on the workers' warnings.

    Items are drawn in the calling thread, a window at a time, so a generator is never held whole:
    `load` tells how many edges an item keeps alive. `progress` is the title of a bar on standard
    error.
    """
    workers = n_workers(n_jobs)
    is_serial = workers == 1 and not on_cluster()
    results = map(function, items) if is_serial else _spread(function, iter(items), workers, load)
    with progress_bar(progress, total) as advance:
        for result in results:
            advance(1)
            yield result


def _spread(
    function: Callable[[T], R], items: Iterator[T], workers: int, load: Callable[[T], float]
) -> Iterator[R]:
    """Hand joblib a window of items at a time, and draw the next while it works."""
    from joblib import Parallel, delayed

    return_as = "generator" if _backend()[0].supports_return_generator else "list"
    pool = Parallel(workers, prefer="threads", return_as=return_as, pre_dispatch="all")
    window = _next_window(items, workers, load)
    while window:
        outcomes = pool([delayed(_run)(function, item, _process()) for item in window])
        try:
            window = _next_window(items, workers, load)
            for result, notices, error in outcomes:
                relay(notices)
                if error is not None:
                    raise error
                yield result
        finally:
            with warnings.catch_warnings(action="ignore"):  # of the tasks that joblib cancels
                getattr(outcomes, "close", list)()


def _next_window(items: Iterator[T], workers: int, load: Callable[[T], float]) -> list[T]:
    """Draw items until all workers have a full and equal share, or the window holds its most."""
    window = []
    total_load = 0.0
    for item in items:
        window.append(item)
        total_load += load(item)
        is_heavy = total_load >= _WINDOW_LOAD * workers
        if len(window) >= _WINDOW_ITEMS or (is_heavy and len(window) % workers == 0):
            break
    return window


def _process() -> tuple[int, int]:
    """What tells this process from a worker, even one on another machine with the same id."""
    return _IMPORT_ID, os.getpid()


def _run(function: Callable[[T], R], item: T, caller: tuple[int, int]) -> _Outcome:
    """Work on one item, and keep the warnings that the caller would not see.

    Bad input comes back as a value, so the first bad graph is named whoever finishes first.
    """
    result = None
    error = None
    is_elsewhere = caller != _process()
    recording: Any = warnings.catch_warnings(record=True, action="always")
    with captured() as notices, recording if is_elsewhere else nullcontext([]) as caught:
        try:
            result = function(item)
        except EgoEmbedError as failure:
            error = failure
    for each in caught:
        notices.append(Notice("other library", str(each.message), str(each.message), each.category))
    return result, notices, error
