"""Writing files so that nothing is lost and text stays text."""

import glob
import gzip
import os
import platform
import re
import stat
import time
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from .errors import EgoEmbedError

if TYPE_CHECKING:
    import pandas as pd

PathLike: TypeAlias = str | os.PathLike[str]

_REPLACE_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)  # seconds
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_NUMBER = re.compile(r"-\d+(\.\d+)?")  # which a spreadsheet shows as it is written
_SAVED_HEAD = re.compile(rb'(?s)PK\x03\x04.{26}header\.json\{"format": "egoembed (\w+)"')
_READERS = {
    "index": "'egoembed query' or GraphNeighbors.load",
    "monitor": "'egoembed watch' or temporal.Monitor.load",
}
_OTHER_FORMATS = re.compile(
    r"(?i)\.(xls[xmb]?|ods|parquet|feather|arrow|json|np[yz]|mat|h5|pkl|pickle|rds|graphml|gexf|gml"
    r"|html?|docx?|pdf|png|svg|jpe?g|zip|bz2|xz|zst)$"
)


def saved_kind(path: PathLike) -> str | None:
    """Whether a file is a saved "index" or "monitor".

    Its first bytes tell, even if it is damaged.
    """
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return None
    with open(path, "rb") as stream:
        return kind_in_head(stream.read(100))


def kind_in_head(head: bytes) -> str | None:
    """Which kind of saved file begins with these bytes, if any."""
    match = _SAVED_HEAD.match(head)
    return match[1].decode() if match else None


def describe_saved(kind: str | None) -> str:
    """Say what a saved file is and what opens it, to end a sentence."""
    return f"a saved {kind}. Open it with {_READERS.get(kind or '', 'a newer egoembed')}."


def check_replaceable(path: PathLike, kind: str | None = None) -> None:
    """Refuse to write over a read-only file, or over a saved file that is not of this `kind`."""
    if not os.path.isfile(path):
        return
    if not (os.stat(path).st_mode & stat.S_IWUSR and os.access(path, os.W_OK)):
        raise EgoEmbedError(f"{path} is read-only. Make it writable, or choose another name.")
    found = saved_kind(path)
    if found not in (None, kind):
        raise EgoEmbedError(f"{path} is a saved {found} and would be lost. Choose another name.")


def check_text_name(path: PathLike, ending: str) -> None:
    """Refuse a name that promises another format than the text that is written, such as ".csv"."""
    promised = _OTHER_FORMATS.search(str(path))
    if promised and not ending.startswith(promised[0].lower()):
        raise EgoEmbedError(
            f"{path} is named as a {promised[0]} file, but the result is written as {ending}. End "
            f"the name in {ending}."
        )


@contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    """A hidden file beside the target, which is removed afterwards.

    It is named after its writer, so the drafts that a dead process has left go too.
    """
    import psutil

    stem = f".{target.name[:100]}.{zlib.crc32(platform.node().encode()):x}-"
    for other in target.parent.glob(f"{glob.escape(stem)}*.part"):
        process, _, _ = other.name.removeprefix(stem).partition("-")
        if process.isdecimal() and not psutil.pid_exists(int(process)):
            other.unlink(missing_ok=True)
    draft = target.with_name(f"{stem}{os.getpid()}-{uuid.uuid4().hex[:8]}.part")
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _sole_writer(target: Path) -> Iterator[None]:
    """Wait for other processes that replace this file. The lock ends with its process."""
    from filelock import FileLock

    lock = target.with_name(f".{target.name[:100]}.lock")
    with FileLock(lock):
        try:
            yield
        finally:
            # A process that waits notices the removal. On Windows, filelock does it itself.
            with suppress(OSError):
                lock.unlink()


def _replace(draft: Path, target: Path) -> None:
    """Windows refuses while another process, such as a virus scanner, has either file open."""
    for pause in _REPLACE_PAUSES:
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause)
    draft.replace(target)


@contextmanager
def atomic(
    path: PathLike, last_check: Callable[[], None] | None = None, kind: str | None = None
) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` once it is complete, unless `last_check` raises.

    `kind` tells if the new file is an "index" or a "monitor", which may replace one of its kind.
    With a `last_check`, the check and the replacement happen under a lock against other writers.
    """
    given = Path(path)
    try:
        if given.exists() and not given.is_file():  # a device or a pipe must not be replaced
            with given.open("wb") as stream:
                yield stream
            return
        target = given.resolve()
        with _draft_of(target) as draft:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            with _sole_writer(target) if last_check else nullcontext():
                check_replaceable(path, kind)
                if last_check:
                    last_check()
                _replace(draft, target)
    except OSError as error:
        raise EgoEmbedError(
            f"cannot write {path}: {error.strerror or error}. Choose another place."
        ) from error


def inert(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def from_inert(text: str) -> str:
    """Undo `inert`, so that our own CSV files read back with their names."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def spreadsheet_safe(table: "pd.DataFrame") -> "pd.DataFrame":
    """Return the table with all its text made inert."""
    safe = table.copy(deep=False)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biufM":
            safe.isetitem(position, table.iloc[:, position].map(inert))
    return safe.rename(index=inert, columns=inert)


def write_csv(
    table: "pd.DataFrame", path: PathLike, *, index: bool = True, delimiter: str = ","
) -> None:
    """Write a table atomically, as UTF-8. A name in .gz packs it, and one in .tsv asks for tabs."""
    check_text_name(path, ".csv")
    if str(path).lower().endswith((".tsv", ".tsv.gz")):
        delimiter = "\t"
    with ExitStack() as stack:
        stream: Any = stack.enter_context(atomic(path))
        if str(path).lower().endswith(".gz"):
            # Without a name and a time in its header, the same table gives the same bytes.
            stream = stack.enter_context(gzip.GzipFile("", "wb", fileobj=stream, mtime=0))
        spreadsheet_safe(table).to_csv(
            stream,
            sep=delimiter,
            index=index,
            lineterminator="\n",
            mode="wb",
            errors="backslashreplace",
        )
