"""Writing files so that nothing is lost and text stays text."""

import gzip
import os
import re
import signal
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, TypeAlias

from .errors import EgoEmbedError

if TYPE_CHECKING:
    import pandas as pd

PathLike: TypeAlias = str | os.PathLike[str]

_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_NUMBER = re.compile(r"-\d+(\.\d+)?")  # which a spreadsheet shows as it is written


@contextmanager
def _removed_afterwards(draft: Path) -> Iterator[None]:
    """Remove a file at the end of a block, even if SIGTERM ends the process within it."""

    def terminate(number: int, frame: object) -> None:
        draft.unlink(missing_ok=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    in_main_thread = threading.current_thread() is threading.main_thread()
    handled_here = in_main_thread and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if handled_here:
        signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        draft.unlink(missing_ok=True)
        if handled_here:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def _sole_writer(target: Path) -> Iterator[None]:
    """Wait for other processes that replace a file in this folder. The lock ends with the process at the latest."""
    if sys.platform == "win32":
        import msvcrt

        with target.with_name(f".{target.name}.lock").open("wb") as lock:
            msvcrt.locking(lock.fileno(), msvcrt.LK_LOCK, 1)
            yield
    else:
        import fcntl

        with ExitStack() as stack:
            with suppress(OSError):  # some network file systems have no locks
                stack.callback(os.close, folder := os.open(target.parent, os.O_RDONLY))
                fcntl.flock(folder, fcntl.LOCK_EX)
            yield


@contextmanager
def atomic(path: PathLike, last_check: Callable[[], None] | None = None) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only once it is complete, and only if `last_check` does not raise."""
    given = Path(path)
    try:
        if given.exists() and not given.is_file():  # a device or a pipe must not be replaced
            with given.open("wb") as stream:
                yield stream
            return
        target = given.resolve()
        draft = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:8]}.part")
        with _removed_afterwards(draft):
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            with _sole_writer(target) if last_check else nullcontext():
                if last_check:
                    last_check()
                draft.replace(target)
    except OSError as error:
        raise EgoEmbedError(f"cannot write {path}: {error.strerror or error}. Choose another place.") from error


def inert(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value) else value


def from_inert(text: str) -> str:
    """Undo `inert`, so that our own CSV files read back with their names."""
    return text[1:] if text[:1] == "'" and _FORMULA.match(text, 1) else text


def spreadsheet_safe(table: "pd.DataFrame") -> "pd.DataFrame":
    """Return the table with all its text made inert."""
    safe = table.copy(deep=False)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biufM":
            safe.isetitem(position, table.iloc[:, position].map(inert))
    return safe.rename(index=inert, columns=inert)


def write_csv(table: "pd.DataFrame", path: PathLike, *, index: bool = True, delimiter: str = ",") -> None:
    """Write a table atomically, as UTF-8 (gzipped if the name ends in .gz)."""
    packed = str(path).lower().endswith(".gz")
    with (
        atomic(path) as stream,
        gzip.GzipFile("", "wb", fileobj=stream, mtime=0) if packed else nullcontext() as packer,
    ):
        spreadsheet_safe(table).to_csv(
            packer or stream, sep=delimiter, index=index, lineterminator="\n", mode="wb", errors="backslashreplace"
        )
