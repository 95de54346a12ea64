"""Edges between numbered nodes whose weights are still text, as Pajek and UCINET list them."""

from collections.abc import Hashable, Sequence

import numpy as np

from ..._graph.records import Kind, Records
from ..numerals import parse_numbers

Entry = tuple[int, int, str, int]  # source, target, weight and line


def entry_records(
    entries: list[Entry], nodes: Sequence[Hashable], kind: Kind, decimal: str | None
) -> Records:
    """Parse the weights."""
    lines = [line for _, _, _, line in entries]

    def place(record: int) -> str:
        return f"line {lines[record]}"

    tails = np.array([tail for tail, _, _, _ in entries], np.int32)
    heads = np.array([head for _, head, _, _ in entries], np.int32)
    texts = [text for _, _, text, _ in entries]
    # These programs write points, whatever mark the other files of a call have.
    has_commas = any("," in text for text in texts) if decimal else False
    weights = parse_numbers(texts, decimal if has_commas else None, place)
    return Records(nodes, tails, heads, weights, kind, place)
