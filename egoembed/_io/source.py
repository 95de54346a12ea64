"""A file's bytes: decompressed within a limit, and as UTF-8 text with plain line ends."""

import bz2
import codecs
import io
import lzma
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from .._graph.tables.table import NotAGraphError
from .._support.checks import check_unpacked
from .._support.errors import EgoEmbedError, notice

_HEAD_BYTES = 1 << 16
_PIECE_BYTES = 1 << 24
_COMPRESSED_NAME = re.compile(r"(?i)\.(gz|bz2|xz|zst)$")
# The first bytes tell, since browsers unpack a .gz and keep its name.
_COMPRESSED_BYTES = re.compile(
    rb"(?P<gz>\x1f\x8b)|(?P<bz2>BZh\d(?:1AY&SY|\x17rE8P))|(?P<xz>\xfd7zXZ\0)"
    rb"|(?P<zst>\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)"
)
_WORD = re.compile(r""""((?:[^"]|"")*)"(?=[ \t]|$)|'([^']*)'(?=[ \t]|$)|(#[ \t].*)|([^ \t]+)""")
_NAME_ENCODING = "Save it as UTF-8, or name its encoding with encoding= (--encoding)"


def uncompressed_name(name: str) -> str:
    """A file's name without .gz and the like."""
    return _COMPRESSED_NAME.sub("", name)


def extension(name: str) -> str:
    """A file's extension in lower case, behind any .gz."""
    _, suffix = os.path.splitext(uncompressed_name(name))
    return suffix.removeprefix(".").lower()


def words(line: str) -> list[str]:
    """Cut a line at blanks, but not inside quotes, and drop a comment at its end."""
    return [
        (double_quoted.replace('""', '"') or single_quoted or bare).strip()
        for double_quoted, single_quoted, comment, bare in _WORD.findall(line)
        if not comment
    ]


def whole_number(word: str) -> int:
    """The count or id that a word is, or -1 if it is none."""
    return int(word) if word.isdecimal() and len(word) < 30 else -1


@contextmanager
def library_errors(kind: str) -> Iterator[None]:
    """Make one error of the many ways in which another library fails on damaged bytes."""
    try:
        yield
    except (EgoEmbedError, MemoryError):
        raise
    except Exception as error:
        raise EgoEmbedError(
            f"it is truncated, damaged or no {kind} file ({error}). Correct it, or copy it again."
        ) from error


def open_zip(data: bytes) -> zipfile.ZipFile:
    """Open a zip container whose members are within the limit."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(sum(member.file_size for member in archive.infolist()))
    return archive


def _decompressed_pieces(data: bytes, compression: Any) -> Iterator[bytes]:
    """The content of gzip, Zstandard, bzip2 or xz data, a bounded piece at a time."""
    if compression in ("gz", "zst"):
        from xopen import xopen

        with xopen(io.BytesIO(data), "rb", threads=0, format=compression) as content:
            yield from iter(lambda: content.read(_PIECE_BYTES), b"")
        return
    # The file readers of these two formats pass over a later stream that is damaged or padded.
    while data:
        stream: Any = bz2.BZ2Decompressor() if compression == "bz2" else lzma.LZMADecompressor()
        yield stream.decompress(data, _PIECE_BYTES)
        while not stream.eof:
            if stream.needs_input:
                raise EOFError("it ends too early")
            yield stream.decompress(b"", _PIECE_BYTES)
        data = stream.unused_data.lstrip(b"\0")


def _decompressed(data: bytes) -> bytes:
    """The content of data whose first bytes show a compression, and any other as it is."""
    compressed = _COMPRESSED_BYTES.match(data)
    if not compressed:
        return data
    content = io.BytesIO()
    for piece in _decompressed_pieces(data, compressed.lastgroup):
        content.write(piece)
        check_unpacked(content.tell())
    return content.getvalue()


class Source:
    """One file, on disk or in a zip archive. It is opened once, so it may be a pipe."""

    def __init__(self, path: Any, encoding: str | None = None) -> None:
        self.path = path
        self.name = path.name
        self.extension = extension(path.name)
        self.encoding = encoding
        with library_errors("compressed"):
            self.data = _decompressed(self._read())
        self.head = self.data[:_HEAD_BYTES]

    def _read(self) -> bytes:
        try:
            return self.path.read_bytes()
        except OSError as error:
            raise EgoEmbedError(f"it cannot be read: {error.strerror}. Check the path.") from error

    def sibling(self, name: str) -> "Source | None":
        """The file of this name in the same folder, compressed or not, if there is one."""
        paths = (self.path.parent / each for each in (name, f"{name}.gz"))
        return next((Source(path, self.encoding) for path in paths if path.is_file()), None)

    @cached_property
    def text(self) -> bytes:
        """The content as UTF-8 with \\n line ends and no byte-order mark."""
        from bs4 import UnicodeDammit

        # Latin-1 fits any bytes, so that no statistical guess is ever made.
        given = [self.encoding] if self.encoding else []
        decoded = UnicodeDammit(
            self.data or b" ", given, user_encodings=["utf-8", "cp1252", "latin-1"]
        )
        encoding = codecs.lookup(decoded.original_encoding or "utf-8").name
        data = decoded.markup if encoding == "utf-8" else (decoded.unicode_markup or "").encode()
        if given and not encoding.startswith(codecs.lookup(given[0]).name.removesuffix("-sig")):
            raise EgoEmbedError(f"it is not {self.encoding} text. {_NAME_ENCODING}.")
        if b"\0" in data or (encoding == "iso8859-1" and not given):
            error = NotAGraphError if b"\0" in data and encoding != "utf-8" else EgoEmbedError
            raise error(
                f"it is binary or damaged, or text that is neither UTF-8 nor Windows-1252. "
                f"{_NAME_ENCODING}, such as utf-16-le or cp1251."
            )
        if encoding == "cp1252" and not given:
            notice(
                "guessed encoding",
                "it is not UTF-8 throughout, so it was read as Windows-1252. If names look "
                "garbled, give encoding= (--encoding), such as cp1250 or cp1251.",
            )
        return _plain(data).removesuffix(b"\x1a")

    @cached_property
    def text_head(self) -> bytes:
        """The first lines, for telling the format. Only their ASCII characters are sure."""
        # Without its zero bytes, UTF-16 or UTF-32 shows its ASCII characters too.
        return _plain(self.head.replace(b"\0", b"").lstrip(b"\xff\xfe"))

    def lines(self, comments: str = "") -> Iterator[tuple[int, str]]:
        """Each line's number and text, unless it is blank or begins with one of `comments`."""
        for number, line in enumerate(self.text.decode().split("\n"), 1):
            if line.strip() and line.lstrip()[0] not in comments:
                yield number, line


def _plain(data: bytes) -> bytes:
    """Text with one kind of line end, and without the byte-order marks of any joined files."""
    if b"\xef" in data:
        data = data.replace(codecs.BOM_UTF8, b"")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data
