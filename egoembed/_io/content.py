"""A file's bytes: unpacked within a limit, and as UTF-8 text with plain line ends."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path

from .._support import limits
from .._support.errors import EgoEmbedError
from .options import NotAGraphError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 1 << 24


def check_unpacked(size: float) -> None:
    """Refuse content that unpacks to more than the limit, or to an eighth of the memory."""
    limit = min(limits.MAX_UNPACKED_BYTES, limits.memory_size() // 8)
    if size > limit:
        raise EgoEmbedError(
            f"it unpacks to over {limit / 1e9:.2g} GB, the limit here. Unpack it yourself, or split it."
        )


def read_bytes(path: Path) -> bytes:
    """The file's content, gunzipped if need be."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise EgoEmbedError(f"it cannot be read: {error.strerror}. Check the path.") from error
    if data[:2] != b"\x1f\x8b":
        return data
    try:
        if len(data) > 50_000:  # gzip packs 1,032 to 1 at most; measure larger files before holding them
            with gzip.open(io.BytesIO(data)) as stream:
                unpacked, size = io.BytesIO(), 0
                while chunk := stream.read(_CHUNK):
                    size += len(chunk)
                    check_unpacked(size)
                    if size <= 50 * len(data):
                        unpacked.write(chunk)
                if size <= 50 * len(data):
                    return unpacked.getvalue()
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise EgoEmbedError(f"its gzip data is truncated or damaged ({error}). Copy it again.") from error


def open_zip(data: bytes) -> zipfile.ZipFile:
    """Open a zip container whose members are within the limit."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(sum(member.file_size for member in archive.infolist()))
    return archive


def _guess_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    if declared := re.match(rb"<\?xml[^>]*encoding=[\"'](iso-8859-\d\d?|windows-125\d)[\"']", head, re.I):
        return declared[1].decode()
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if re.search(rb"[\xc3-\xc5][\x80-\xbf]|^\xef\xbb\xbf", data):
            line = data.count(b"\n", 0, error.start) + 1
            raise EgoEmbedError(
                f"line {line} is not UTF-8, though other lines are. Save it again as UTF-8, or give --encoding."
            ) from None
        return "cp1252"
    return "utf-8"


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    """Recode text to UTF-8 with \\n line ends and no byte-order mark."""
    if encoding or not data.isascii() or b"\0" in data[:2000]:
        name = encoding or _guess_encoding(data)
        try:
            data = data.decode(name).replace("\ufeff", "").encode()
        except (UnicodeError, LookupError):
            kind = EgoEmbedError if encoding or b"\0" not in data else NotAGraphError
            raise kind(f"it is not {name} text. Save it as UTF-8, or give --encoding or --format.") from None
    if b"\0" in data:
        raise EgoEmbedError("it is binary or damaged, not text. Save it as CSV, or give --format.")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data[:-1] if data.endswith(b"\x1a") else data
