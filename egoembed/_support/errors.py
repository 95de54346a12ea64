"""The package's errors and its warning."""

import re
from collections.abc import Iterable
from itertools import islice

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
