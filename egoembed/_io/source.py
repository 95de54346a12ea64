"""A file's bytes: unpacked within a limit, and as UTF-8 text with plain line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from .._support import limits
from .._support.errors import EgoEmbedError
from .options import NotAGraphError

HEAD_BYTES = 1 << 16
_PACKED = re.compile(r"(?i)\.(gz|bz2|xz)$")
_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unpacked_name(name: str) -> str:
    """A file's name without .gz, .bz2 or .xz."""
    return _PACKED.sub("", name)


def extension(name: str) -> str:
    """A file's extension in lower case, behind any .gz."""
    return os.path.splitext(unpacked_name(name))[1][1:].lower()


def check_unpacked(size: float) -> None:
    """Refuse content that unpacks to more than the limit, or to an eighth of the memory."""
    limit = min(limits.MAX_UNPACKED_BYTES, limits.memory_size() // 8)
    if size > limit:
        raise EgoEmbedError(
            f"it unpacks to over {limit / 1e9:.2g} GB, the limit here. Unpack it yourself, or "
            "split it."
        )


def open_zip(data: bytes) -> zipfile.ZipFile:
    """Open a zip container whose members are within the limit."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(sum(member.file_size for member in archive.infolist()))
    return archive


class Source:
    """One file, on disk or in a zip archive. Only its head is read until a format asks for more."""

    def __init__(self, path: Any, encoding: str | None = None) -> None:
        self.path, self.name, self.encoding = path, path.name, encoding
        self.extension = extension(self.name)
        pieces = self.pieces(HEAD_BYTES)
        self.head = next(pieces, b"")
        self._is_short = len(self.head) < HEAD_BYTES

    def sibling(self, name: str) -> "Source | None":
        """The file of this name in the same folder, packed or not, if there is one."""
        paths = (self.path.parent / each for each in (name, f"{name}.gz"))
        return next((Source(path) for path in paths if path.is_file()), None)

    def pieces(self, size: int | None = 1 << 20) -> Iterator[bytes]:
        """The unpacked content, a piece at a time.

        Without a size, a file that is not packed is one piece.
        """
        try:
            with self.path.open("rb") as stream:
                start = stream.peek(8)
                unpacker = next(
                    (each for mark, each in _UNPACKERS.items() if re.match(mark, start)), None
                )
                unpacked, total = unpacker(stream) if unpacker else stream, 0
                while piece := unpacked.read(size or (1 << 24 if unpacker else -1)):
                    total += len(piece)
                    if unpacker:
                        check_unpacked(total)
                    yield piece
        except EgoEmbedError:
            raise
        except (
            OSError,
            EOFError,
            ValueError,
            zlib.error,
            lzma.LZMAError,
            zipfile.BadZipFile,
            RuntimeError,
        ) as error:
            if isinstance(error, OSError) and error.strerror:
                raise EgoEmbedError(
                    f"it cannot be read: {error.strerror}. Check the path."
                ) from error
            raise EgoEmbedError(
                f"its packed data is truncated or damaged ({error}). Copy it again."
            ) from error

    @cached_property
    def data(self) -> bytes:
        """The whole unpacked content."""
        if self._is_short:
            return self.head
        return b"".join(self.pieces(None))

    @cached_property
    def text(self) -> bytes:
        """The content as UTF-8 with \\n line ends and no byte-order mark."""
        data = self.data
        if self.encoding or not data.isascii() or b"\0" in data[:2000]:
            name = self.encoding or guess_encoding(data)
            try:
                if (
                    self.encoding
                    or name != "utf-8"
                    or (b"\xef" in data and codecs.BOM_UTF8 in data)
                ):
                    data = data.decode(name).replace("\ufeff", "").encode()
            except (UnicodeError, LookupError):
                kind = EgoEmbedError if self.encoding or b"\0" not in data else NotAGraphError
                raise kind(
                    f"it is not {name} text. Save it as UTF-8, or give --encoding or --format."
                ) from None
        if b"\0" in data:
            raise EgoEmbedError(
                "it is binary or damaged, not text. Save it as CSV, or give --format."
            )
        del self.data
        return _plain_line_ends(data).removesuffix(b"\x1a")

    @cached_property
    def text_head(self) -> bytes:
        """The first lines of `text`, found without reading the rest, for telling the format."""
        if self.head.isascii() and b"\0" not in self.head:
            return _plain_line_ends(self.head)
        name = self.encoding or marked_encoding(self.head) or "utf-8"
        return _plain_line_ends(
            self.head.decode(name, "replace").lstrip("\ufeff").encode(errors="replace")
        )

    def lines(self, comments: str = "") -> Iterator[tuple[int, str]]:
        """Each line's number and text, but not those that are blank or begin with one of
        `comments`.
        """
        for number, line in enumerate(io.BytesIO(self.text), 1):
            if (text := line.decode().rstrip("\n")).strip() and text.lstrip()[0] not in comments:
                yield number, text


def _plain_line_ends(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def marked_encoding(data: bytes) -> str | None:
    """The encoding that the first bytes show, or that an XML declaration names."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([\w.-]+)[\"']", head, re.I)
    try:
        return declared[1].decode() if declared and b"<".decode(declared[1].decode()) else None
    except (LookupError, UnicodeError):
        return None


def guess_encoding(data: bytes) -> str:
    """The marked encoding, or else UTF-8 if the bytes allow it, or else Windows-1252."""
    if marked := marked_encoding(data):
        return marked
    stream = io.BytesIO(data)
    try:
        # Small pieces decode several times as fast.
        while piece := stream.read(1 << 16) + stream.readline():
            piece.decode()
    except UnicodeDecodeError as error:
        if re.search(rb"[\xc3-\xc5][\x80-\xbf]|^\xef\xbb\xbf", data):
            line = data.count(b"\n", 0, stream.tell() - len(piece) + error.start) + 1
            raise EgoEmbedError(
                f"line {line} is not UTF-8, though other lines are. Save it again as UTF-8, or "
                "give --encoding."
            ) from None
        return "cp1252"
    return "utf-8"
