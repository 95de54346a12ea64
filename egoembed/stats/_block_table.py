"""A file that gives each node's block."""

import pandas as pd

from .._graph import columns
from .._graph.tables.cells import clean_name
from .._graph.tables.table import Selection
from .._io.study_table import wide_sheet
from .._support.errors import EgoEmbedError, listing
from .._support.notices import about

_NODE_TITLES = ("node", "id", "name")


def read_blocks(path: str, block_column: str | None = None) -> pd.Series:
    """Each node's block, from a table with the columns node and block, or with only two."""
    with about(path):
        sheet = wide_sheet(path, "node", "block")
        header = sheet.rows[0]
        titled = [j for title in _NODE_TITLES for j in columns.find(header, [title])]
        node = titled[0] if titled else 0
        block = _block_column(header, node, block_column)
        # The header is read as a row too, since there may be none. It then names no node.
        body = sheet.read(Selection(0, len(header), range(len(header))))
    blocks = [clean_name(cell) or None for cell in body.texts(block)]
    return pd.Series(blocks, list(map(clean_name, body.texts(node))), dtype=object)


def _block_column(header: list[str], node: int, wanted: str | None) -> int:
    found = columns.find(header, [columns.word(wanted or "block")])
    if found:
        return found[0]
    if wanted is None and len(header) == 2:
        return 1 - node
    raise EgoEmbedError(
        f"cannot find the blocks among the columns {listing(header)}. Choose with --block-column."
    )
