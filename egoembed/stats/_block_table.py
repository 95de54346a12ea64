"""A file that gives each node's block."""

import pandas as pd

from .._graph import columns
from .._graph.tables.cells import cell_text
from .._io.study_table import read_study_table
from .._support.errors import EgoEmbedError, listing
from .._support.notices import about

_NODE_TITLES = ("node", "id", "name")


def read_blocks(path: str, block_column: str | None = None) -> pd.Series:
    """Each node's block, from a table with the columns node and block, or with only two."""
    table = read_study_table(path)
    header = list(table.columns)
    titled = [j for title in _NODE_TITLES for j in columns.find(header, [title])]
    node = titled[0] if titled else 0
    with about(path):
        block = _block_column(header, node, block_column)
    blocks = [cell_text(cell) or None for cell in table.iloc[:, block]]
    return pd.Series(blocks, list(map(cell_text, table.iloc[:, node])), dtype=object)


def _block_column(header: list[str], node: int, wanted: str | None) -> int:
    found = columns.find(header, [columns.word(wanted or "block")])
    if found:
        return found[0]
    if wanted is None and len(header) == 2:
        return 1 - node
    raise EgoEmbedError(
        f"cannot find the blocks among the columns {listing(header)}. Choose with --block-column."
    )
