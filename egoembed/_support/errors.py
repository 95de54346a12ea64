"""What the caller is told: errors, and warnings that come once for each topic.

A warning travels as a `Notice`, which crosses threads and processes until the public call ends.
"""

import functools
import inspect
import re
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextvars import ContextVar
from itertools import islice
from types import FrameType
from typing import NamedTuple, ParamSpec, TypeVar

_CONTROL = re.compile("[\\x00-\\x08\\x0b-\\x1f\\x7f-\\x9f\\ud800-\\udfff\\ufffe\\uffff]")


class EgoEmbedError(ValueError):
    """Bad input. The message names the graph, the place and the cure.

    Examples
    --------
    >>> import numpy as np, egoembed as ee
    >>> try:
    ...     ee.as_graph(np.ones((2, 3)))
    ... except ee.EgoEmbedError as error:
    ...     print(error)
    a weight matrix must be square, but this one has shape (2, 3). ...
    """

    __module__ = "egoembed"  # which pickles and tracebacks name


class NewerVersionError(EgoEmbedError):
    """A file or setting comes from a later release."""


class WrongTypeError(TypeError):
    """An argument is not the kind of object that was expected."""


class EgoEmbedWarning(UserWarning):
    """An answer has changed, in a way that the caller can do something about.

    Examples
    --------
    >>> import warnings, numpy as np, egoembed as ee
    >>> with warnings.catch_warnings(action="ignore", category=ee.EgoEmbedWarning):
    ...     ee.as_graph(np.ones((3, 3)), weight="flow").n_edges  # a matrix has no such attribute
    3
    """

    __module__ = "egoembed"


def show(value: object) -> str:
    """Quote a user's value for a message, briefly and without NumPy's type names."""
    if type(value).__module__ == "numpy" and getattr(value, "ndim", None) == 0:
        value = value.item()  # type: ignore[attr-defined]
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def listing(values: Iterable[object], most: int = 8) -> str:
    """Quote the first few values for a message."""
    first = [show(value) for value in islice(values, most + 1)]
    return ", ".join(first[:most]) + (", ..." if len(first) > most else "")


def counted(count: int, noun: str) -> str:
    """Return '1 edge' or '2 edges'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Spell out control characters, which would steer a terminal or break an XML file."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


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


def report_given(by: str, **is_given: bool) -> None:
    """Tell the caller that those of some arguments which were given mean nothing to `by`."""
    report_ignored((name for name in is_given if is_given[name]), by)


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
    """The `stacklevel` of the first frame outside this package, which a warning then names."""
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
    """Collect the notices of a block in a list, instead of passing them on.

    This and `about` run once for each graph, and classes cost half of what `contextmanager` does.
    """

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
