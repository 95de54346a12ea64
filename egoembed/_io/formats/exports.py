"""Tables of edges with conventions of their own: those of BioGRID, Cytoscape and KONECT."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._graph import columns
from ..._graph.data import Attributes
from ..._graph.records import Records, number_by_appearance, side_column
from ..._graph.tables.edges import Roles, find_roles, read_edges
from ..._graph.tables.table import Table
from ..._support.checks import Array, check_nodes
from ..._support.errors import EgoEmbedError
from ..options import Format, ParsedGraph, ReadOptions
from ..source import Source, whole_number
from .tables import text_table

_BIOGRID_HEADER = re.compile(
    rb"(?im)^#?(?P<titles>[^\n]*?\t(?P<source>official.symbol.(?:interactor.)?a)"
    rb"\t(?P<target>official.symbol.(?:interactor.)?b))\t"
)
_BIOGRID_IDS = ("biogrididinteractor", "entrezgeneinteractor", "interactor")  # the surest first
_NO_ID = ("-", "N/A")
_CYTOSCAPE_NAMES = ("sharedname", "name")
_KONECT_BANNER = re.compile(
    rb"\s*%\s*(?P<kind>sym|asym|bip)\b(?P<weights>[^\n]*)\n"
    rb"(?:%\s*\d+\s+(?P<left>\d{1,30})\s+(?P<right>\d{1,30})\s*?\n)?"
)
_KONECT_WEIGHTS = 2  # the column's position; later ones hold times


def _parse_biogrid(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read one edge for each interaction. Scores are of many kinds, so none is taken unasked."""
    header = _BIOGRID_HEADER.search(source.text)
    if not header:
        raise EgoEmbedError(
            "it lacks BioGRID's columns of official symbols. Check the file, or give --format."
        )
    explicit = replace(options, delimiter="\t", header=True)
    if not options.policy.names_weight:
        explicit = replace(explicit, policy=replace(options.policy, weight=None))
    if options.source is None:
        explicit = replace(
            explicit, source=header["source"].decode(), target=header["target"].decode()
        )
    # Blank lines stand in for the preamble, so that the others keep their numbers.
    preamble = b"\n" * source.text.count(b"\n", 0, header.start())
    table = text_table(preamble + source.text[header.start("titles") :], explicit)
    pairs = (table.called([f"{word}a", f"{word}b"]) for word in _BIOGRID_IDS)
    id_columns = next(filter(None, pairs), []) if options.source is None else []
    roles = find_roles(table, explicit, id_columns)
    records = read_edges(table.without(id_columns), roles, explicit)
    if len(id_columns) == 2:
        records = _told_apart(records, *table.names(*id_columns))
    return [ParsedGraph(records, "BioGRID", roles.describe(table))]


def _told_apart(records: Records, id_codes: Array, ids: list[str]) -> Records:
    """A node for each id. A symbol that several share, or none, is followed by the id."""
    symbol_codes = np.array([records.tails, records.heads])
    has_id = np.array([*(each not in _NO_ID for each in ids), False])[id_codes]
    # An interactor without an id is known by its symbol.
    ends, keys = number_by_appearance(*np.where(has_id, id_codes, len(ids) + symbol_codes))
    symbol_of = np.empty(len(keys), int)
    symbol_of[ends] = symbol_codes
    symbols = [records.nodes[code] for code in symbol_of]
    counts = Counter(symbols)
    nodes = []
    for symbol, key in zip(symbols, keys, strict=True):
        is_enough = key >= len(ids) or (counts[symbol] == 1 and symbol not in _NO_ID)
        nodes.append(symbol if is_enough else f"{symbol} ({ids[key]})")
    return replace(records, nodes=nodes, tails=ends[0], heads=ends[1])


def _is_biogrid(source: Source) -> object:
    """Whether a file has BioGRID's columns of official symbols near its start."""
    has_words = b"Official Symbol" in source.text_head or b"OFFICIAL_SYMBOL" in source.text_head
    return has_words and _BIOGRID_HEADER.search(source.text_head)


def _parse_cytoscape(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read a table that gives both ends only in a name such as 'a (interacts with) b'."""
    table = text_table(source.text, replace(options, header=True))
    names = table.called(_CYTOSCAPE_NAMES)
    kinds = table.called(["interaction", "sharedinteraction"])
    rows = zip(*(table.frame[each].to_numpy(str).tolist() for each in (names, kinds)), strict=True)
    ends = []
    for row, (own_names, own_kinds) in enumerate(rows):
        cuts = (name.split(f" ({kind}) ") for name in own_names for kind in own_kinds)
        ends.append(next((cut for cut in cuts if len(cut) == 2), None))
        if ends[-1] is None:
            raise EgoEmbedError(
                f"{table.place(row)} has no name of the form 'a (interaction) b'. Correct it."
            )
    first = table.positions[-1] + 1
    table = table.without(names)
    frame = table.frame.join(pd.DataFrame(ends, table.frame.index, [first, first + 1], object))
    table = replace(
        table, frame=frame, titles=table.titles | {first: "source", first + 1: "target"}
    )
    roles = find_roles(table, options)
    return [ParsedGraph(read_edges(table, roles, options), "Cytoscape edge table")]


def _is_cytoscape(source: Source) -> bool:
    """Whether a table names no ends, but has edges called as in 'a (interacts with) b'."""
    header, _, rest = source.text_head.partition(b"\n")
    if b"interaction" not in header or not re.match(rb"[^\n]* \([^\n]*\) ", rest):
        return False
    titles = re.split("[,;\t]", header.decode(errors="replace"))
    return bool(columns.find(titles, _CYTOSCAPE_NAMES)) and not columns.end_pairs(titles)


def _parse_konect(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read an edge list whose first line declares its kind, and whose second counts the nodes."""
    banner = _KONECT_BANNER.match(source.text_head)
    text = re.sub(rb"(?m)^%.*", b"", source.text)
    # Blanks and tabs may be mixed, and Network Repository puts commas under the banner.
    delimiter = options.delimiter or (None if re.match(rb"\s*[^\s,;]+[,;]", text) else " ")
    table = text_table(text, replace(options, delimiter=delimiter, header=False))
    roles = Roles(
        table.find("source", options.source or 1), table.find("target", options.target or 2)
    )
    has_weights = _KONECT_WEIGHTS in table.positions
    if options.policy.names_weight:
        roles = roles._replace(weight=table.find("weight", options.weight))
    elif options.weight is not None and has_weights:
        roles = roles._replace(weight=_KONECT_WEIGHTS)
    records = read_edges(table, roles, options)
    if banner:
        if has_weights and re.search(rb"dynamic|unweighted", banner["weights"]):
            _refuse_removals(table)
        n_left = int(banner["left"] or 0)
        n_right = int(banner["right"] or 0)
        if banner["kind"] == b"bip":
            records = _two_mode(records, n_left, n_right)
        elif n_left == n_right:
            records.nodes = _padded(list(map(str, records.nodes)), n_left)
        records.kind = "directed" if banner["kind"] == b"asym" else "undirected"
        records.timed = len(table.positions) > _KONECT_WEIGHTS + 1
    return [ParsedGraph(records, "KONECT", roles.describe(table))]


def _refuse_removals(table: Table) -> None:
    """Refuse a dynamic KONECT network, in which the weight -1 takes an edge away."""
    is_removal = table.frame[_KONECT_WEIGHTS].isin(["-1", -1]).to_numpy()
    if is_removal.any():
        raise EgoEmbedError(
            f"it is a dynamic KONECT network, whose -1 on {table.place(is_removal.argmax())} "
            "removes an edge. Export the edges that exist at one time."
        )


def _padded(names: list[str], count: int) -> list[str]:
    """Add the nodes from 1 to `count` that have no edges, if the names are such numbers."""
    if count > len(names):
        check_nodes(count)
        if all(1 <= whole_number(name) <= count for name in names):
            return list(dict.fromkeys([*names, *map(str, range(1, count + 1))]))
    return names


def _two_mode(records: Records, n_left: int, n_right: int) -> Records:
    """Each side is numbered from 1."""

    def side(prefix: str, ends: Array, count: int) -> tuple[list[str], Array]:
        used, positions = np.unique(ends, return_inverse=True)
        names = _padded([str(records.nodes[i]) for i in used], count)
        return [f"{prefix} {name}" for name in names], positions

    left, tails = side("left", records.tails, n_left)
    right, heads = side("right", records.heads, n_right)
    sides = Attributes({"side": side_column(len(left), len(right))})
    return replace(
        records, nodes=left + right, tails=tails, heads=heads + len(left), node_data=sides
    )


BIOGRID = Format(
    "biogrid", _parse_biogrid, test=_is_biogrid, takes="source weight decimal encoding"
)
CYTOSCAPE = Format(
    "cytoscape", _parse_cytoscape, test=_is_cytoscape, takes="weight delimiter decimal encoding"
)
KONECT = Format(
    "konect",
    _parse_konect,
    test=lambda source: _KONECT_BANNER.match(source.text_head),
    takes="source delimiter decimal encoding weight",
)
