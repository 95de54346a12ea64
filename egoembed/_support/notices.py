"""Warnings that cross threads and processes, and reach the caller once for each topic."""

import functools
import inspect
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextvars import ContextVar
from types import FrameType
from typing import NamedTuple, ParamSpec, TypeVar

from .errors import EgoEmbedError, EgoEmbedWarning, WrongTypeError

P = ParamSpec("P")
R = TypeVar("R")


class Notice(NamedTuple):
    """One thing to tell the caller. Those of one topic and one subject share a warning."""

    topic: str
    text: str
    subject: Hashable = None
    category: type[Warning] = EgoEmbedWarning
    n_more: int = 0  # other graphs of which the same could be said


_sink: ContextVar[list[Notice] | None] = ContextVar("egoembed_notices", default=None)


def notice(topic: str, text: str, *, subject: Hashable = None, n_more: int = 0) -> None:
    """Tell the caller something, at the end of the public call in progress.

    `topic` is a few words. A call gives one warning for each, however many graphs raise it.
    """
    relay([Notice(topic, text, subject, n_more=n_more)])


def report_ignored(arguments: Iterable[str], by: str) -> None:
    """Tell the caller that these arguments were given, but mean nothing to `by`."""
    for name in arguments:
        notice("ignored argument", f"{name} has no effect on {by}, and was ignored.", subject=name)


def relay(notices: Iterable[Notice]) -> None:
    """Hand notices to the enclosing call, or warn if there is none."""
    sink = _sink.get()
    if sink is not None:
        sink.extend(notices)
        return
    for each in merged(notices):
        warnings.warn(each.text, each.category, stacklevel=_caller_level())


def merged(notices: Iterable[Notice]) -> Iterator[Notice]:
    """The first notice of each topic, with a count of the others."""
    topics: dict[Hashable, list[Notice]] = {}
    for each in dict.fromkeys(notices):
        topics.setdefault((each.topic, each.subject), []).append(each)
    for first, *others in topics.values():
        n_more = first.n_more + sum(1 + other.n_more for other in others)
        ending = f" ({n_more:,} more like this.)" if n_more else ""
        yield first._replace(text=first.text + ending, n_more=0)


def _caller_level() -> int:
    frame: FrameType | None = inspect.currentframe()
    level = 0
    while frame:
        package, _, _ = frame.f_globals.get("__name__", "").partition(".")
        if package not in ("egoembed", "contextlib"):
            break
        frame = frame.f_back
        level += 1
    return level


class captured:
    """Collect the notices of a block in a list, instead of passing them on."""

    def __enter__(self) -> list[Notice]:
        self.notices: list[Notice] = []
        self._token = _sink.set(self.notices)
        return self.notices

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        _sink.reset(self._token)


class about:
    """Put the name of a graph or file in front of a block's errors and notices.

    A function may stand for the name, and is called only if there is something to tell.
    """

    def __init__(self, subject: str | Callable[[], str | None] | None) -> None:
        self._subject = subject
        self._captured = captured()

    def __enter__(self) -> None:
        self._captured.__enter__()

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._captured.__exit__(kind, error, traceback)
        if isinstance(error, EgoEmbedError | WrongTypeError):
            error.args = (self._prefixed(str(error)),)
        elif error is None and self._captured.notices:
            relay(each._replace(text=self._prefixed(each.text)) for each in self._captured.notices)

    def _prefixed(self, text: str) -> str:
        subject = self._subject() if callable(self._subject) else self._subject
        return f"{subject}: {text}" if subject else text


def warns_once(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a public call, which then gives one warning for each topic and no bare MemoryError."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        try:
            with captured() as notices:
                result = function(*args, **kwargs)
        except MemoryError as error:
            raise EgoEmbedError(
                "the memory ran out. Use fewer jobs, a cheaper metric, or fewer or smaller graphs."
            ) from error
        relay(notices)
        return result

    return wrapper
