"""The one table that names all distances."""

import copy
from functools import partial
from typing import Any

from .._graph.policy import EVERY_USE
from .._support.checks import Seed, choice
from .._support.errors import EgoEmbedError, NewerVersionError, WrongTypeError, report_ignored, show
from .auto import Auto
from .base import Distance, OwnDistance, Storable
from .ego.blockwise import Profile, Signature
from .ego.distance import EGO_METRICS, Ego
from .rivals.portrait import Portrait
from .rivals.spectral import Clustering, NetLSD, Spectral
from .rivals.wd import WD
from .shared_nodes.edges import FORMS, DeltaCon, Edges
from .weisfeiler_lehman import WeisfeilerLehman

DISTANCES: dict[str, partial[Any]] = {
    **{name: partial(Ego, name) for name in EGO_METRICS},
    "signature": partial(Signature),
    "profile": partial(Profile),
    **{f"edge-{form}": partial(Edges, form) for form in FORMS},
    "deltacon": partial(DeltaCon),
    "weisfeiler-lehman": partial(WeisfeilerLehman),
    "clustering": partial(Clustering),
    "spectral-w": partial(Spectral, "weights"),
    "spectral-l": partial(Spectral, "laplacian"),
    "wd": partial(WD),
    "portrait": partial(Portrait),
    "portrait-inverse": partial(Portrait, "inverse"),
    "portrait-sketch": partial(Portrait, sketch=True),
    "portrait-inverse-sketch": partial(Portrait, "inverse", sketch=True),
    "netlsd": partial(NetLSD),
}
METRIC_NAMES = (Auto.id, *DISTANCES)
KINDS: dict[str, type[Storable]] = {make.func.id: make.func for make in DISTANCES.values()}  # type: ignore


def resolve(
    metric: Any,
    delta: float | None = None,
    sample_size: int | None = None,
    random_state: Seed = 0,
    memory: Any = None,
) -> Distance:
    """Turn any ``metric=`` argument into a distance.

    The other arguments override its settings, where it has them.
    """
    distance = _adapted(metric)
    if isinstance(distance, Auto) and (delta, sample_size) != (None, None):
        distance = Ego()
    known = distance.get_params()
    if sample_size is not None and "sample_size" not in known:
        raise EgoEmbedError(
            f"sample_size goes with an ego-distance, not with {show(metric)}. Drop it."
        )
    given: dict[str, Any] = {"delta": delta, "sample_size": sample_size, "memory": memory}
    given = {name: value for name, value in given.items() if value is not None}
    report_ignored([name for name in given if name not in known], name_of(distance))
    if sample_size or (known.get("sample_size") and random_state not in (None, 0)):
        given["random_state"] = random_state
    settings = {name: value for name, value in given.items() if name in known}
    if settings:
        distance = copy.copy(distance).set_params(**settings)
    if isinstance(distance, Storable) and type(distance) not in KINDS.values():
        return OwnDistance(distance)  # The batch methods would bypass the hooks of a subclass.
    return distance


def _adapted(metric: Any) -> Distance:
    """The distance for a name, an object with our hooks, or a function of two graphs."""
    if isinstance(metric, str):
        name = choice("metric", metric, METRIC_NAMES)
        return Auto() if name == Auto.id else DISTANCES[name]()
    if isinstance(metric, Distance):
        for use in [metric.uses] if isinstance(metric.uses, str) else metric.uses:
            choice(f"{metric.display_name}'s use", use, (*EVERY_USE, "loops", "sides"))
        return copy.copy(metric)  # so that a later set_params leaves a fitted estimator as it is
    if hasattr(metric, "__egoembed_distance__"):  # one of our estimators stands for a distance
        return metric.__egoembed_distance__()
    if not isinstance(metric, type) and (
        callable(getattr(metric, "compare", None))
        if hasattr(metric, "summarize")
        else callable(metric)
    ):
        return OwnDistance(metric)
    raise WrongTypeError(
        f"metric {show(metric)} is no distance. Pass a name such as 'dcp', an instance of a "
        "Distance, a function of two graphs, or an object with summarize(graph) and compare(a, "
        "b)."
    )


def to_record(distance: Distance) -> dict[str, Any]:
    """The id and settings that a saved file holds."""
    if not isinstance(distance, Storable):
        raise EgoEmbedError(
            "your own distance cannot be saved, since a saved file holds no code. Use a built-in "
            "metric, or keep the graphs and fit again."
        )
    return {"distance": distance.id, "settings": distance.saved_settings()}


def from_record(record: dict[str, Any]) -> Storable:
    """The inverse of `to_record`."""
    kind = KINDS.get(record["distance"])
    if kind is None:
        raise NewerVersionError(
            f"the distance {show(record['distance'])} is newer than this egoembed. Upgrade it."
        )
    return kind(**record["settings"])


def as_argument(distance: Distance) -> Any:
    """The name that stands for a distance with these very settings, or else the distance itself."""
    alike = (
        name
        for name, make in DISTANCES.items()
        if make.func is type(distance) and make() == distance
    )
    return next(alike, distance)


def name_of(distance: Distance) -> str:
    """What a result or a message calls a distance."""
    argument = as_argument(distance)
    return argument if isinstance(argument, str) else distance.display_name
