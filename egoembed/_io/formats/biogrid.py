"""BioGRID's tab-delimited exports. Ids tell the interactors apart, and symbols name them."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ..._graph import columns
from ..._graph.records import Records
from ..._graph.tables.edge_planner import assign_roles, plan_header
from ..._graph.tables.edges import read_edges
from ..._graph.tables.table import Body, number_by_appearance
from ..._support.errors import EgoEmbedError
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from ..tables.sheet import Sheet

_HEADER = re.compile(
    rb"(?im)^#?(?P<titles>[^\n]*?\t(?P<source>official.symbol.(?:interactor.)?a)"
    rb"\t(?P<target>official.symbol.(?:interactor.)?b))\t"
)
_ID_WORDS = ("biogrididinteractor", "entrezgeneinteractor", "interactor")  # the surest first
_NONE = ("-", "N/A", "")


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read one edge for each interaction. Scores are of many kinds, so none is taken unasked."""
    header = _HEADER.search(source.text)
    if not header:
        raise EgoEmbedError(
            "it lacks BioGRID's columns of official symbols. Check the file, or give --format."
        )
    if options.weight == "auto":
        options = options.with_weight(None)
    by_symbols = options.source is None
    if by_symbols:
        options = replace(
            options, source=header["source"].decode(), target=header["target"].decode()
        )
    # Blank lines stand in for the preamble, so that the others keep their numbers.
    preamble = b"\n" * source.text.count(b"\n", 0, header.start())
    sheet = Sheet.from_text(preamble + source.text[header.start("titles") :], "\t")
    plan = plan_header(sheet, options)
    if by_symbols:
        ids = [
            columns.find_first(plan.header or [], [word + end for word in _ID_WORDS])
            for end in "ab"
        ]
        plan.extra = [j for j in ids if j is not None]
    assign_roles(sheet, plan, options)
    records, body = read_edges(sheet, plan, options)
    if len(plan.extra) == 2:
        records = _told_apart(records, body, *plan.extra)
    return [ParsedGraph(records, "BioGRID", plan.describe())]


def _told_apart(records: Records, body: Body, source_ids: int, target_ids: int) -> Records:
    """A node for each id. A symbol that several share, or none, is followed by the id."""
    id_codes, ids = body.names(source_ids, target_ids)
    symbol_codes = np.array([records.tails, records.heads])
    has_id = np.array([*(each not in _NONE for each in ids), False])[id_codes]
    # An interactor without an id is known by its symbol.
    keys = np.where(has_id, id_codes, len(ids) + symbol_codes)
    ends, node_keys = number_by_appearance(*keys)
    symbol_of = np.empty(len(node_keys), int)
    symbol_of[ends] = symbol_codes
    symbols = [records.nodes[code] for code in symbol_of]
    counts = Counter(symbols)
    nodes = []
    for symbol, key in zip(symbols, node_keys, strict=True):
        is_enough = key >= len(ids) or (counts[symbol] == 1 and symbol not in _NONE)
        nodes.append(symbol if is_enough else f"{symbol} ({ids[key]})")
    return replace(records, nodes=nodes, tails=ends[0], heads=ends[1])


def _test(source: Source) -> object:
    has_words = b"Official Symbol" in source.text_head or b"OFFICIAL_SYMBOL" in source.text_head
    return has_words and _HEADER.search(source.text_head)


FORMAT = Format("biogrid", parse, test=_test, takes="source weight decimal encoding")
