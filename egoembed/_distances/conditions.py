"""Choosing stored graphs by their names, labels and metadata."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.errors import EgoEmbedError, WrongTypeError, listing, show


def satisfying(where: Any, records: Sequence[Mapping[str, Any]]) -> Array:
    """The positions of the records that a dict of conditions, or a function, accepts."""
    if not isinstance(where, Mapping):
        if not callable(where):
            raise WrongTypeError(f"where must be a dict such as {{'label': 'a'}} or a function, not {show(where)}.")
        return np.flatnonzero([bool(where(record)) for record in records])
    known, kept = dict.fromkeys(key for record in records for key in record), np.ones(len(records), bool)
    for key, wanted in where.items():
        if key not in known and records:
            raise EgoEmbedError(f"no stored graph has {show(key)}. Choose from {listing(known, 20)}.")
        kept &= np.array([key in record and _matches(record[key], wanted) for record in records], bool)
    return np.flatnonzero(kept)


def _matches(value: Any, wanted: Any) -> bool:
    """A number matches its own spelling, since a table of labels is read as text."""
    if callable(wanted):
        return bool(wanted(value))
    if isinstance(wanted, Collection) and not isinstance(wanted, str):
        return (isinstance(wanted, tuple) and value == wanted) or any(_matches(value, each) for each in wanted)
    return bool(value == wanted) or str(value) == str(wanted)
