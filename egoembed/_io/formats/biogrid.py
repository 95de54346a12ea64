"""BioGRID's tab-delimited exports, whose interactors are named by their official symbols."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..._support.errors import EgoEmbedError
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from ..tables.edge_plan import plan_edges
from ..tables.edges import read_edges
from ..tables.sheet import Sheet

_HEADER = re.compile(
    rb"(?im)^#?([^\n]*?)\t(official.symbol.(?:interactor.)?a)\t(official.symbol.(?:interactor.)?b)\t"
)


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read one edge for each interaction.

    Scores are of many kinds, so they are a weight only if named.
    """
    if not (header := _HEADER.search(source.text)):
        raise EgoEmbedError(
            "it lacks BioGRID's columns of official symbols. Check the file, or give --format."
        )
    ends = (
        (options.source, options.target)
        if options.source
        else (header[2].decode(), header[3].decode())
    )
    sheet = Sheet.from_text(
        b"\n" * source.text.count(b"\n", 0, header.start()) + source.text[header.start(1) :], "\t"
    )
    plan = plan_edges(
        sheet, replace(options, source=ends[0], target=ends[1], policy=_named_weight(options))
    )
    yield ParsedGraph(read_edges(sheet, plan, options)[0], "BioGRID", plan.describe())


def _named_weight(options: ReadOptions) -> Any:
    return replace(options.policy, weight=None) if options.weight == "auto" else options.policy


def _test(source: Source) -> object:
    return (
        b"Official Symbol" in source.text_head or b"OFFICIAL_SYMBOL" in source.text_head
    ) and _HEADER.search(source.text_head)


FORMAT = Format("biogrid", parse, test=_test, takes=("source", "weight", "decimal", "encoding"))
