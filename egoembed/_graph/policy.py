"""The options of the entrance, what a graph remembers of them, and what a collection settles."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias

from .._compat import old_entrance
from .._support.archive import from_json, to_json
from .._support.checks import choice, switch, switch_or_auto
from .._support.errors import EgoEmbedError
from .data import Keys

Uses: TypeAlias = Collection[str]
Directed: TypeAlias = bool | Literal["auto"]
Options: TypeAlias = tuple[tuple[str, Any], ...]

EVERY_USE = ("direction", "sign", "node_identity", "node_labels", "edge_labels")
SIDE_ATTRIBUTES = ("side", "bipartite", "type")  # ours, NetworkX's and igraph's
OPTIONS = ("weight", "combine", "negative", "directed", "bipartite", "count", "loops")
_RECORDED = (*OPTIONS, "guesses_arcs", "keeps_constant_loops", "symmetrise_by")


class Traits(NamedTuple):
    """What kind of graph this is, and what is remembered of how it was given.

    Pickles hold these fields in this order, so a new one goes last.

    Attributes
    ----------
    direction_guessed : bool
        Whether only its edges told of its direction, as in a table or a matrix.
    bare : bool
        Whether it was a matrix without labels, so that its nodes are only positions.
    weight_name, weight_rivals : hashable or None, and a tuple of them
        The attribute that gave the weights, and the other numeric ones.
    one_sided : bool
        Whether it was guessed to be undirected because no pair was given both ways.
    diagonal : {"empty", "constant", "data", "undefined"}
        Only as "data" do its loops count. Constant ones do if other graphs of a collection vary.
    options : tuple
        The name and value of each option of the entrance that was not left at its default.
    categorical : tuple
        The keys of its metadata that a table declared to be categories.
    unnamed : bool
        Whether its name is only its position in a collection.
    """

    directed: bool = False
    signed: bool = False
    direction_guessed: bool = False
    bare: bool = False
    weight_name: Hashable | None = None
    weight_rivals: tuple[Hashable, ...] = ()
    one_sided: bool = False
    diagonal: str = "empty"
    options: Options = ()
    categorical: tuple[Hashable, ...] = ()
    unnamed: bool = False


@dataclass(frozen=True)
class Policy:
    """How an object or a file becomes a graph. The first fields are the arguments of `as_graph`.

    Attributes
    ----------
    node_data, edge_data : True or tuple
        The attributes that are worth copying.
    not_weights : tuple
        The edge attributes that have another role.
    guesses_arcs : bool or None
        Whether a graph that only looks undirected is read as arcs. With None, it is if another
        graph of its collection is directed.
    keeps_constant_loops : bool
        Whether a constant diagonal is data, as it is beside diagonals that vary.
    symmetrise_by : {"mean", "sum"}
        How a method without direction joins the two arcs of a pair.
    """

    weight: Hashable | None = "auto"
    combine: str | None = None
    negative: str = "keep"
    directed: Directed = "auto"
    bipartite: bool = False
    count: bool = False
    loops: str = "keep"
    node_data: Keys = True
    edge_data: Keys = True
    not_weights: tuple[Hashable, ...] = ()
    guesses_arcs: bool | None = None
    keeps_constant_loops: bool = False
    symmetrise_by: str = "mean"

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "negative": choice("negative", self.negative, ("keep", "abs", "drop", "error")),
            "directed": switch_or_auto("directed", self.directed),
            "bipartite": switch("bipartite", self.bipartite),
            "count": switch("count", self.count),
            "loops": choice("loops", self.loops, ("keep", "drop")),
        }
        if self.combine is not None:
            checked["combine"] = choice("combine", self.combine, ("sum", "mean", "max", "error"))
        vars(self).update(checked)
        if self.count and (self.names_weight or self.combine not in (None, "sum")):
            raise EgoEmbedError(
                "count=True (--count) gives each row weight 1 and adds the rows up, so it takes "
                "neither a weight nor another rule for combine. Drop one of them."
            )

    @cached_property
    def options(self) -> Options:
        """The caller's choices that differ from the defaults."""
        chosen = ((name, getattr(self, name)) for name in OPTIONS)
        return tuple((name, value) for name, value in chosen if value != getattr(Policy, name))

    @property
    def names_weight(self) -> bool:
        """Whether the caller has given the weights a name of their own."""
        return self.weight not in ("auto", "weight", None)

    @property
    def unit_weights(self) -> bool:
        """Whether every edge weighs 1 after merging."""
        return self.weight is None and not self.count

    @property
    def attribute(self) -> Hashable | None:
        """The attribute or column to read weights from, if any is read."""
        return None if self.count else self.weight

    def suited_to(self, uses: Uses) -> "Policy":
        """A copy of this policy that keeps only the attributes that a method can use."""
        return _suited(self, (uses,) if isinstance(uses, str) else tuple(uses))

    def settled_by(self, kinds: Collection[Traits]) -> "Policy":
        """Decide once, for graphs of these kinds, what each could only guess by itself."""
        changes: dict[str, Any] = {}
        if self.guesses_arcs is None and any(kind.directed for kind in kinds):
            changes["guesses_arcs"] = True
        diagonals = {kind.diagonal for kind in kinds}
        if "undefined" in diagonals:
            changes["loops"] = "drop"
        elif "data" in diagonals:
            changes["keeps_constant_loops"] = True
        if self.attribute == "auto" and (shared := _shared_weight(kinds)) is not None:
            changes["weight"] = shared
        return replace(self, **changes) if changes else self

    def turns_to_arcs(self, kind: Traits) -> bool:
        """Whether a graph that was guessed to be undirected must be read as arcs after all."""
        return bool(self.guesses_arcs) and kind.direction_guessed and not kind.directed

    def diagonal_of(self, kind: Traits) -> str:
        """What a graph's diagonal counts as."""
        if self.loops == "drop" and kind.diagonal in ("constant", "data"):
            return "empty"
        return (
            "data" if self.keeps_constant_loops and kind.diagonal == "constant" else kind.diagonal
        )

    def contradicts(self, kind: Traits) -> bool:
        """Whether a graph would now be read in another way than it was."""
        loops_change = (self.diagonal_of(kind) == "data") != (kind.diagonal == "data")
        return loops_change or self.turns_to_arcs(kind) or self.weight in kind.weight_rivals

    def fitted_to(self, traits: Iterable[Traits]) -> "Policy":
        """The policy that reads new graphs as these were read, whatever comes beside them."""
        kinds = set(traits)
        shared = set.intersection(*(set(kind.options) for kind in kinds))
        policy = replace(self, **dict(shared) | dict(self.options)).settled_by(kinds)
        diagonals = {kind.diagonal for kind in kinds} - {"empty"}
        loops = "drop" if diagonals == {"constant"} else policy.loops
        return replace(policy, guesses_arcs=bool(policy.guesses_arcs), loops=loops)

    def to_record(self) -> dict[str, Any]:
        """The entry for the header of a saved file."""
        return {"entrance": {name: to_json(getattr(self, name)) for name in _RECORDED}}

    @classmethod
    def from_record(cls, header: Mapping[str, Any]) -> "Policy":
        """The policy that the header of a saved file records."""
        record = header.get("entrance") or old_entrance(header["weight"])
        return cls(**{name: from_json(value) for name, value in record.items()})


@lru_cache(maxsize=64)
def _suited(policy: Policy, uses: tuple[str, ...]) -> Policy:
    """Our own methods may also use "sides": the attributes that mark two modes."""
    changes: dict[str, Any] = {}
    if "node_labels" not in uses:
        changes["node_data"] = SIDE_ATTRIBUTES if "sides" in uses or policy.bipartite else ()
    if "edge_labels" not in uses:
        changes["edge_data"] = ()
    return replace(policy, **changes)


def _shared_weight(kinds: Collection[Traits]) -> Hashable | None:
    """The weight of some graphs that all have, but that others have passed over."""
    offers = [(kind.weight_name, *kind.weight_rivals) for kind in kinds]
    offers = [offer for offer in offers if offer != (None,)]
    chosen = {offer[0] for offer in offers}
    shared = [name for name in chosen - {None} if all(name in offer for offer in offers)]
    return min(shared, key=str) if shared and len(chosen) > 1 else None
