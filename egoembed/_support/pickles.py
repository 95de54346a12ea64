"""Pickles that name no private class: a public object stores a versioned state of plain values."""

import copyreg
import pickle
import pkgutil
from collections import deque
from collections.abc import Callable
from functools import cached_property, partial, partialmethod
from typing import Any, TypeVar

from .._compat import MIGRATIONS, Fields, Gone, find
from .errors import NewerVersionError

Class = TypeVar("Class", bound=type)

VERSION = 1
# The private classes that public objects hold. Pickles record the kind, which never changes, so
# the class may move. A change to its fields needs a new `VERSION`, and a migration in `_compat`.
KINDS = {
    "activity": "temporal._monitor.Activity",
    "arcs": "_distances.shared_nodes.pairs.Arcs",
    "attribute names": "_estimators.prediction.views.AttributeNames",
    "auto": "_distances.auto.Auto",
    "batch": "_graph.batch.Batch",
    "confounds": "_estimators.prediction.study.Confounds",
    "cycle": "temporal._scores.Cycle",
    "edge view": "_estimators.prediction.views.EdgeView",
    "index": "_search.index.Index",
    "label view": "_estimators.prediction.views.LabelView",
    "own distance": "_distances.base.OwnDistance",
    "pair space": "_distances.shared_nodes.pairs.PairSpace",
    "policy": "_graph.policy.Policy",
    "profile view": "_estimators.prediction.views.ProfileView",
    "reference": "temporal._scores.Reference",
    "scale view": "_estimators.prediction.views.ScaleView",
    "segments": "_support.segments.Segments",
    "span": "_distances.precomputed.Span",
    "summaries": "_distances.summaries.Summaries",
    "trial": "_estimators.prediction.model.Trial",
    "value scale": "_estimators.prediction.views._Scale",
    "value view": "_estimators.prediction.views.ValueView",
    "view model": "_estimators.prediction.model.ViewModel",
}
_KIND_OF_PATH = {f"egoembed.{path}": kind for kind, path in KINDS.items()}
_KIND = "egoembed kind"
_DISTANCE = "distance"  # the kind of every built-in one, which is stored as in a saved file
_VERSION = "egoembed version"
_PUBLIC_NAMES: dict[type, str] = {}
_SINGLE_VALUES = {str, int, float, bool, type(None)}


def public(module: str = "egoembed", *, versioned: bool = True) -> Callable[[Class], Class]:
    """Mark a class as one that users import from `module`, which its pickles then name.

    A `versioned` class pickles its attributes as plain values.
    """

    def mark(cls: Any) -> Any:
        _PUBLIC_NAMES[cls] = f"{module}:{cls.__name__}"
        cls.__reduce_ex__ = _reduce
        if versioned:
            cls.__getstate__ = _get_state
            cls.__setstate__ = partialmethod(_set_state, cls.__name__)
        return cls

    return mark


class _PublicName(str):
    """The name of a public class, which is unpickled as the class."""

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (str(self),)


class _Allocator:
    """Makes an empty object of a public class. A pickle would name the file that defines it."""

    def __init__(self, cls: Any) -> None:
        self.cls = cls

    def __call__(self, *arguments: Any) -> Any:
        return self.cls.__new__(self.cls, *arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (copyreg.__newobj__, _PublicName(_PUBLIC_NAMES[self.cls]))  # type: ignore[attr-defined]


def _reduce(self: Any, protocol: int) -> Any:
    """The usual ``__reduce_ex__``, but the class is named by its public path."""
    usual: Any = object.__reduce_ex__(self, max(protocol, 2))
    if type(self) not in _PUBLIC_NAMES:  # a user's subclass
        return usual
    _, (cls, *arguments), *state = usual
    return _Allocator(cls), tuple(arguments), *state


def check_version(version: int, newest: int) -> None:
    """Refuse the pickle of a later release."""
    if version > newest:
        raise NewerVersionError("this object was pickled by a newer egoembed. Upgrade it.")


def _get_state(self: Any) -> Fields:
    """The ``__getstate__`` of a public class: its fields as plain values, and their version."""
    return {_VERSION: VERSION, "fields": to_plain(_fields_of(self))}


def _set_state(self: Any, name: str, state: Fields) -> None:
    """The ``__setstate__`` of the public class called `name`, for a state of any version."""
    version = state.get(_VERSION, 0)
    check_version(version, VERSION)
    plain = state["fields"] if version else to_plain(state)
    vars(self).update(_restored_fields(name, plain, version))


def _fields_of(holder: Any) -> Fields:
    """An object's attributes, without those that it would compute again."""
    if isinstance(holder, tuple):
        return holder._asdict()  # type: ignore[attr-defined]
    return {
        name: value
        for name, value in vars(holder).items()
        if not isinstance(getattr(type(holder), name, None), cached_property)
    }


def _mapped(function: Callable[[Any], Any], value: Any) -> Any:
    """A plain container with the function applied to its items. Anything else stays as it is."""
    kind = type(value)
    if kind is dict:
        return {key: function(item) for key, item in value.items()}
    if kind is deque:
        return deque(map(function, value), value.maxlen)
    if kind in (list, tuple) and not _SINGLE_VALUES.issuperset(map(type, value)):
        return kind(map(function, value))
    return value


def to_plain(value: Any) -> Any:
    """Put its kind and its fields in the place of each private object."""
    path = f"{type(value).__module__}.{type(value).__name__}"
    if isinstance(value, Gone):
        return Gone(**to_plain(vars(value)))
    if type(value) in _PUBLIC_NAMES or not (path.startswith("egoembed.") and "._" in path):
        return _mapped(to_plain, value)
    if hasattr(value, "saved_settings"):
        return {_KIND: _DISTANCE, "fields": find("_distances.table.to_record")(value)}
    if path not in _KIND_OF_PATH:
        raise pickle.PicklingError(f"{path} is private, and has no entry in {__name__}.KINDS.")
    fields = value.to_plain() if hasattr(value, "from_plain") else to_plain(_fields_of(value))
    return {_KIND: _KIND_OF_PATH[path], "fields": fields}


def _from_plain(plain: Any, version: int) -> Any:
    """The inverse of `to_plain`, for what a pickle of this version holds."""
    if isinstance(plain, Gone):
        return Gone(**_from_plain(vars(plain), version))
    if type(plain) is not dict or _KIND not in plain:
        return _mapped(lambda item: _from_plain(item, version), plain)
    if plain[_KIND] == _DISTANCE:
        return find("_distances.table.from_record")(plain["fields"])
    cls = find(KINDS[plain[_KIND]])
    if hasattr(cls, "from_plain"):
        return cls.from_plain(plain["fields"])
    fields = _restored_fields(plain[_KIND], plain["fields"], version)
    if issubclass(cls, tuple):
        return cls(**fields)
    restored = cls.__new__(cls)
    getattr(restored, "__setstate__", vars(restored).update)(fields)
    return restored


def _restored_fields(kind: str, plain: Fields, version: int) -> Fields:
    """An object's attributes from their plain form, migrated if they are of version 0."""
    fields = _from_plain(plain, version)
    if version == 0 and kind in MIGRATIONS:
        MIGRATIONS[kind](fields)
    return fields
