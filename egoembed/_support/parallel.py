"""Ordered parallel maps, on whatever joblib backend the caller has chosen."""

import os
import sys
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeAlias, TypeVar

from .checks import whole_number
from .errors import EgoEmbedError
from .notices import Notice, Topic, captured, relay

T = TypeVar("T")
R = TypeVar("R")

_IMPORT_ID = uuid.uuid4().int
_LOCAL_BACKENDS = {"LokyBackend", "ThreadingBackend", "MultiprocessingBackend", "SequentialBackend"}
_WINDOW_ITEMS = 1024
_WINDOW_LOAD = 1_000_000
_TASKS_AHEAD = 4  # for each thread

_Outcome: TypeAlias = tuple[list[Any], list[Notice], EgoEmbedError | None]


def on_cluster() -> bool:
    """Whether the caller has sent joblib's work elsewhere, as to Dask."""
    joblib = sys.modules.get("joblib")
    return bool(
        joblib and type(joblib.parallel.get_active_backend()[0]).__name__ not in _LOCAL_BACKENDS
    )


def n_workers(n_jobs: int | None) -> int:
    """Resolve `n_jobs` as joblib does."""
    if n_jobs is not None and whole_number("n_jobs", n_jobs, -(2**31)) == 0:
        raise EgoEmbedError("n_jobs (--jobs) cannot be 0. Use 1 for one core or -1 for all.")
    if n_jobs in (None, 1) and "joblib" not in sys.modules:
        return 1
    import joblib

    return max(1, joblib.effective_n_jobs(-1 if on_cluster() else n_jobs))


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
    results: Iterator[R]
    if workers == 1 and not on_cluster():
        results = map(function, items)
    elif _on_threads():
        results = _in_threads(function, items, workers, load)
    else:
        results = _spread(function, iter(items), workers, load)
    with progress_bar(progress, total) as advance:
        for result in results:
            advance(1)
            yield result


def _on_threads() -> bool:
    """Whether the caller has left joblib's backend alone, or has chosen its threads."""
    from joblib.parallel import ThreadingBackend, get_active_backend

    backend, _ = get_active_backend(prefer="threads")
    return isinstance(backend, ThreadingBackend)


def _in_threads(
    function: Callable[[T], R], items: Iterable[T], workers: int, load: Callable[[T], float]
) -> Iterator[R]:
    """Keep the threads busy while the next items are drawn. joblib would poll every 10 ms."""
    running: deque[tuple[Future[_Outcome], float]] = deque()

    def oldest() -> list[R]:
        future, _ = running.popleft()
        return _handed_over(future.result())

    def is_full() -> bool:
        is_heavy = sum(own_load for _, own_load in running) > _WINDOW_LOAD * workers
        return len(running) >= (workers if is_heavy else _TASKS_AHEAD * workers)

    pool = ThreadPoolExecutor(workers)
    try:
        for item in items:
            running.append((pool.submit(_run, function, [item], _process()), load(item)))
            del item
            while is_full():
                yield from oldest()
        while running:
            yield from oldest()
    finally:
        pool.shutdown(cancel_futures=True)


def _handed_over(outcome: "_Outcome") -> list[Any]:
    """Pass on a worker's notices, and return its results or raise its error."""
    results, notices, error = outcome
    relay(notices)
    if error is not None:
        raise error
    return results


def _spread(
    function: Callable[[T], R], items: Iterator[T], workers: int, load: Callable[[T], float]
) -> Iterator[R]:
    from joblib import Parallel, delayed

    while window := _take(items, workers, load):
        size = max(1, len(window) // (32 * workers))
        tasks = [
            delayed(_run)(function, window[i : i + size], _process())
            for i in range(0, len(window), size)
        ]
        del window
        try:
            pool = Parallel(workers, prefer="threads", return_as="generator", batch_size=1)
        except ValueError:  # the multiprocessing backend cannot stream
            pool = Parallel(workers, batch_size=1)
        finished = pool(tasks)
        for results, notices, error in finished:
            relay(notices)
            yield from results
            if error is not None:
                # Joblib tells of the tasks that it cancels.
                with warnings.catch_warnings(action="ignore"):
                    getattr(finished, "close", list)()
                raise error
        del tasks


def _take(items: Iterator[T], workers: int, load: Callable[[T], float]) -> list[T]:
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
    return _IMPORT_ID, os.getpid()


def _run(function: Callable[[T], R], batch: Sequence[T], caller: tuple[int, int]) -> _Outcome:
    """Run a batch.

    Bad input comes back as a value, so the first bad graph is named whoever finishes first.
    """
    results = []
    error = None
    with ExitStack() as stack:
        notices = stack.enter_context(captured())
        caught: list[Any] = []
        if caller != _process():
            caught = stack.enter_context(warnings.catch_warnings(record=True, action="always"))
        try:
            for item in batch:
                results.append(function(item))
        except EgoEmbedError as failure:
            error = failure
    foreign = [
        Notice(Topic.OTHER_LIBRARY, str(each.message), str(each.message), each.category)
        for each in caught
    ]
    return results, notices + foreign, error
