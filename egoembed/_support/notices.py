"""Warnings that can cross threads and processes, and reach the caller once a call for each kind."""

import functools
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import NamedTuple, ParamSpec, TypeVar

from .errors import EgoEmbedError, EgoEmbedWarning, WrongTypeError

P = ParamSpec("P")
R = TypeVar("R")


class Notice(NamedTuple):
    """One thing to tell the caller. Notices of one kind share a warning."""

    kind: str
    text: str
    category: type[Warning] = EgoEmbedWarning


_sink: ContextVar[list[Notice] | None] = ContextVar("egoembed_notices", default=None)


def notice(kind: str, text: str) -> None:
    """Tell the caller something, at the end of the public call in progress."""
    relay([Notice(kind, text)])


def relay(notices: Iterable[Notice]) -> None:
    """Hand notices to the enclosing call, or warn if there is none."""
    sink = _sink.get()
    if sink is not None:
        sink.extend(notices)
        return
    for each in merged(notices):
        warnings.warn(each.text, each.category, stacklevel=_caller_level())


def merged(notices: Iterable[Notice]) -> Iterator[Notice]:
    """The first notice of each kind, with a count of the others."""
    kinds: dict[str, list[Notice]] = {}
    for each in dict.fromkeys(notices):
        kinds.setdefault(each.kind, []).append(each)
    for first, *others in kinds.values():
        yield first._replace(text=first.text + (f" ({len(others):,} more like this.)" if others else ""))


def _caller_level() -> int:
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("egoembed", "contextlib"):
        frame, level = frame.f_back, level + 1
    return level


@contextmanager
def captured() -> Iterator[list[Notice]]:
    """Collect the notices of a block instead of passing them on."""
    notices: list[Notice] = []
    token = _sink.set(notices)
    try:
        yield notices
    finally:
        _sink.reset(token)


@contextmanager
def about(subject: str | None) -> Iterator[None]:
    """Put the name of a graph or file in front of a block's errors and notices."""
    prefix = f"{subject}: " if subject else ""
    with captured() as notices:
        try:
            yield
        except (EgoEmbedError, WrongTypeError) as error:
            error.args = (f"{prefix}{error}",)
            raise
    relay(each._replace(text=prefix + each.text) for each in notices)


def warns_once(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a public call: it gives one warning for each kind of notice, however many graphs it saw."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with captured() as notices:
            result = function(*args, **kwargs)
        relay(notices)
        return result

    return wrapper
