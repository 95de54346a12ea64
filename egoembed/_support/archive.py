"""Versioned files of arrays: an uncompressed .npz with a JSON header, and never a pickle."""

import json
import math
import os
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, TypeAlias, TypeVar

import numpy as np

from .._compat import moved_from
from .checks import Array
from .errors import EgoEmbedError, NewerVersionError, captured, relay
from .files import PathLike, atomic, describe_saved, saved_kind

R = TypeVar("R")

_HEADER = "header.json"


__getattr__ = moved_from(__name__)

# The checksums of every file that an object has read or written, by path. They are None for a file
# that was found to be absent.
SeenFiles: TypeAlias = dict[str, tuple[int, ...] | None]


def _checksums(archive: zipfile.ZipFile) -> tuple[int, ...]:
    """The CRC of each member, by which a file is known to be unchanged."""
    return tuple(member.CRC for member in archive.infolist())


def _checksums_at(path: PathLike) -> tuple[int, ...] | None:
    """The checksums of the archive at a path, or None if there is none."""
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return _checksums(archive)
    return None


class ConflictError(EgoEmbedError):
    """Another writer has changed a file since it was read."""


def save_archive(
    path: PathLike,
    kind: str,
    version: int,
    header: Mapping[str, Any],
    arrays: Mapping[str, Array],
    seen: SeenFiles,
    overwrite: bool = False,
) -> None:
    """Write the file atomically and note it in `seen`.

    Without `overwrite`, it replaces only a file that is in `seen`, and is still as it was then.
    """
    real_path = os.path.realpath(path)

    def check_unchanged() -> None:
        if overwrite or not os.path.isfile(path) or not os.path.getsize(path):
            return
        if real_path not in seen:
            raise would_be_lost(path, kind)
        if _checksums_at(path) != seen[real_path]:
            raise ConflictError(
                f"{path} was changed by another writer since it was read, so it was not "
                "overwritten. Load it again and repeat your change, or save under another name."
            )

    text = json.dumps({"format": f"egoembed {kind}", "version": version, **header})
    with atomic(path, check_unchanged, kind) as stream, zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), text)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    seen[real_path] = _checksums(archive)


def would_be_lost(path: PathLike, kind: str) -> EgoEmbedError:
    """The error for a new index or monitor that is saved over a file."""
    return EgoEmbedError(
        f"{path} exists and would be lost, since this {kind} was not loaded from it. Add to that "
        "file, choose another name, or give overwrite=True (--overwrite)."
    )


def retry_on_conflict(update: Callable[[], R]) -> R:
    """Run a function that loads, changes and saves a file, until no other writer comes between."""
    while True:
        with suppress(ConflictError):
            with captured() as notices:
                result = update()
            relay(notices)
            return result


def to_json(value: Any) -> Any:
    """A name or label as a header can hold it. What JSON has no type for becomes text."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, list | tuple):
        return [to_json(each) for each in value]
    return value if isinstance(value, str | int | float | None) else str(value)


def from_json(value: Any) -> Any:
    """A name or label from a header. Its lists were tuples."""
    return tuple(map(from_json, value)) if isinstance(value, list) else value


def read_npy(stream: IO[bytes], size: int) -> Array:
    """Read one array from `size` bytes, refusing objects and shapes that the bytes cannot back."""
    version = np.lib.format.read_magic(stream)
    if version == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject:
        raise EgoEmbedError(
            "it holds pickled objects, which are never loaded. Save plain numeric arrays."
        )
    if math.prod(shape) * max(dtype.itemsize, 1) > size:
        raise EgoEmbedError(
            f"it claims an array of shape {shape} but has only {size:,} bytes. Save it again."
        )
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def damaged(path: PathLike, kind: str) -> EgoEmbedError:
    """The error for a file that cannot be trusted."""
    return EgoEmbedError(
        f"{path} is truncated, damaged or no egoembed {kind}. Restore it, or build it again."
    )


@contextmanager
def checking(path: PathLike, kind: str) -> Iterator[None]:
    """Turn whatever goes wrong with a file's content into the error for a damaged file."""
    try:
        yield
    except NewerVersionError as error:
        raise NewerVersionError(f"{path}: {error}") from None
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise damaged(path, kind) from error


def _read_arrays(archive: zipfile.ZipFile) -> dict[str, Array]:
    """All arrays of an archive, by name."""
    return {
        member.filename.removesuffix(".npy"): read_npy(archive.open(member), member.file_size)
        for member in archive.infolist()
        if member.filename != _HEADER
    }


def load_archive(
    path: PathLike, kind: str, newest: int
) -> tuple[dict[str, Any], dict[str, Array], SeenFiles]:
    """Read the header and arrays. The zip format's checksums catch damage."""
    found = saved_kind(path)
    if found not in (None, kind):
        raise EgoEmbedError(f"{path} is no egoembed {kind}, but {describe_saved(found)}")
    try:
        stream = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise EgoEmbedError(f"cannot read {path}: {error.strerror}. Check the path.") from error
    try:
        with stream, zipfile.ZipFile(stream) as archive:
            if sum(member.file_size for member in archive.infolist()) > os.path.getsize(path):
                raise ValueError("members are larger than the file")
            header = json.loads(archive.read(_HEADER))
            if header["format"] != f"egoembed {kind}" or header["version"] < 1:
                raise ValueError("another format")
            arrays = _read_arrays(archive) if header["version"] <= newest else {}
    except Exception as error:  # zipfile, json and NumPy fail in many ways on arbitrary bytes
        raise damaged(path, kind) from error
    if header["version"] > newest:
        raise NewerVersionError(
            f"{path} has format version {header['version']}, newer than the version {newest} that "
            "this egoembed reads. Upgrade egoembed."
        )
    return header, arrays, {os.path.realpath(path): _checksums(archive)}
