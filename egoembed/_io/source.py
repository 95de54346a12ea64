"""A file's bytes: unpacked within a limit, and as UTF-8 text with plain line ends."""

import codecs
import io
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

from .._support.errors import EgoEmbedError
from .._support.limits import check_unpacked
from .._support.notices import Topic, notice
from .options import NotAGraphError

_HEAD_BYTES = 1 << 16
_PACKED = re.compile(r"(?i)\.(gz|bz2|xz|zst)$")
# Latin-1 takes the five bytes that Windows-1252 lacks, so that no statistical guess is ever made.
_WESTERN = ["cp1252", "latin-1"]
_XML_ENCODING = re.compile(rb"""(?i)\s*<\?xml[^>]*encoding=["'](?!utf)([\w.-]+)""")


def unpacked_name(name: str) -> str:
    """A file's name without .gz and the like."""
    return _PACKED.sub("", name)


def extension(name: str) -> str:
    """A file's extension in lower case, behind any .gz."""
    _, suffix = os.path.splitext(unpacked_name(name))
    return suffix.removeprefix(".").lower()


@contextmanager
def library_errors(kind: str) -> Iterator[None]:
    """Make one error of the many ways in which another library fails on damaged bytes."""
    try:
        yield
    except (EgoEmbedError, MemoryError):
        raise
    except Exception as error:
        raise EgoEmbedError(
            f"it is truncated, damaged or no {kind} file ({error}). Save or copy it again."
        ) from error


def open_zip(data: bytes) -> zipfile.ZipFile:
    """Open a zip container whose members are within the limit."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(sum(member.file_size for member in archive.infolist()))
    return archive


class Source:
    """One file, on disk or in a zip archive. Only its head is read until a format asks for more."""

    def __init__(self, path: Any, encoding: str | None = None) -> None:
        self.path = path
        self.name = path.name
        self.extension = extension(path.name)
        self.encoding = encoding
        self.head = next(self.pieces(_HEAD_BYTES), b"")

    def sibling(self, name: str) -> "Source | None":
        """The file of this name in the same folder, packed or not, if there is one."""
        paths = (self.path.parent / each for each in (name, f"{name}.gz"))
        return next((Source(path) for path in paths if path.is_file()), None)

    def pieces(self, size: int | None = 1 << 20) -> Iterator[bytes]:
        """The unpacked content, piece by piece. Without a size, a plain file is one piece."""
        from xopen import xopen

        with (
            library_errors("packed"),
            self._open() as stream,
            xopen(stream, "rb", threads=0) as content,
        ):
            is_packed = content is not stream
            total = 0
            while piece := content.read(size or (1 << 24 if is_packed else -1)):
                total += len(piece)
                if is_packed:
                    check_unpacked(total)
                yield piece

    def _open(self) -> Any:
        try:
            stream = self.path.open("rb")
        except OSError as error:
            raise EgoEmbedError(f"it cannot be read: {error.strerror}. Check the path.") from error
        # Without a name, xopen goes by the content. Browsers unpack a .gz and keep its name.
        getattr(stream, "raw", stream).name = ""
        return stream

    def read(self) -> bytes:
        """The whole unpacked content."""
        return self.head if len(self.head) < _HEAD_BYTES else b"".join(self.pieces(None))

    @cached_property
    def text(self) -> bytes:
        """The content as UTF-8 with \\n line ends and no byte-order mark."""
        try:
            data, encoding = _as_utf8(self.read(), self.encoding)
        except UnicodeError:
            raise EgoEmbedError(
                f"it is not {self.encoding} text. Save it as UTF-8, or check --encoding."
            ) from None
        if b"\0" in data:
            error = EgoEmbedError if encoding == "utf-8" else NotAGraphError
            raise error("it is binary or damaged, not text. Save it as CSV, or give --format.")
        if encoding in _WESTERN and not self.encoding:
            notice(
                Topic.GUESSED_ENCODING,
                "it is not UTF-8 throughout, so it was read as Windows-1252. If names look "
                "garbled, give --encoding (encoding= in Python), such as cp1250 or cp1251.",
            )
        return _plain_line_ends(data).removesuffix(b"\x1a")

    @cached_property
    def text_head(self) -> bytes:
        """The first lines, for telling the format. Only their ASCII characters are sure."""
        head = self.head
        if b"\0" in head:
            head, _ = _as_utf8(head, None)
        return _plain_line_ends(head.removeprefix(codecs.BOM_UTF8))

    def lines(self, comments: str = "") -> Iterator[tuple[int, str]]:
        """Each line's number and text, unless it is blank or begins with one of `comments`."""
        for number, line in enumerate(io.BytesIO(self.text), 1):
            text = line.decode().rstrip("\n")
            if text.strip() and text.lstrip()[0] not in comments:
                yield number, text


def _plain_line_ends(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    """The same text as UTF-8 without byte-order marks, and the encoding that it was in."""
    declared = _declared_encoding(data)
    if encoding:
        data = data.decode(encoding).encode()
    elif not declared and _is_utf8(data):
        # Importing Beautiful Soup takes as long as reading 200,000 edges.
        encoding = "utf-8"
    else:
        from bs4 import UnicodeDammit

        decoded = UnicodeDammit(data, declared, user_encodings=["utf-8", *_WESTERN])
        data = (decoded.unicode_markup or "").encode()
        encoding = decoded.original_encoding
    return data.replace(codecs.BOM_UTF8, b"") if b"\xef" in data else data, encoding


def _is_utf8(data: bytes) -> bool:
    stream = io.BytesIO(data)
    with suppress(UnicodeDecodeError):
        # Small pieces decode several times as fast.
        while piece := stream.read(_HEAD_BYTES) + stream.readline():
            piece.decode()
        return True
    return False


def _declared_encoding(data: bytes) -> list[str]:
    """What Beautiful Soup would miss: an XML declaration, and UTF-16 without its mark."""
    head = data[:2000]
    if declaration := _XML_ENCODING.match(head):
        return [declaration[1].decode()]
    has_mark = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    fewer, more = sorted([even_zeros, odd_zeros])
    if not has_mark and more > len(head) / 5 and fewer < len(head) / 20:
        return ["utf-16-be" if even_zeros > odd_zeros else "utf-16-le"]
    return []
