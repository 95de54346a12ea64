"""A plain table with a row for each graph or node: of labels, covariates or blocks."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from .._graph import columns
from .._graph.tables.cells import is_word
from .._graph.tables.table import NoEdgesError, NotAGraphError, Table
from .._support.errors import EgoEmbedError, show
from .._support.files import PathLike
from .._support.notices import about
from .formats.tables import plain_table
from .options import ReadOptions
from .source import Source

INDEX = "(index)"  # the title of the row names, where they have none
_NO_TABLE = (
    "it holds no rows of two or more columns, so nothing tells which graph or node each is about. "
    "Give a table with the graphs' names, such as one with the columns graph and label."
)
_TITLE_WORDS = {*columns.NAME_WORDS, *columns.LABEL_WORDS, "group", "node", "block"}


def read_study_table(
    path: PathLike, *, encoding: str | None = None, titled: bool = False
) -> pd.DataFrame:
    """A plain table of labels or covariates, from text, a workbook or Parquet, with typed columns.

    Ids such as 007 stay text. Unless the table is known to be `titled`, two columns may lack a
    header, and are then called graph and label.
    """
    with about(str(path)):
        table = titled_table(Source(Path(path).expanduser(), encoding), titled)
    return pd.DataFrame(
        {title: table.attribute(j).to_list(None) for j, title in table.titles.items()}
    )


def titled_table(source: Source, titled: bool = False) -> Table:
    """A table of two or more columns, each of which has a title of its own."""
    try:
        table = plain_table(source, ReadOptions(header=titled))
        if not titled and (len(table.positions) != 2 or _begins_with_header(table)):
            table = plain_table(source, ReadOptions(header=True))
    except (NoEdgesError, NotAGraphError):  # whose advice is for the files of graphs
        raise EgoEmbedError(_NO_TABLE) from None
    if len(table.positions) < 2:
        raise EgoEmbedError(_NO_TABLE)
    titles = [table.titles.get(j) for j in table.positions] if table.titles else ["graph", "label"]
    if titles[-1] is None and all(table.sample[table.positions[-1]]):
        titles = [None, *titles[:-1]]  # R leaves the row names' column out of the header
    titles[0] = titles[0] or INDEX
    for title in filter(None, titles):
        if titles.count(title) > 1:
            raise EgoEmbedError(f"two columns are called {show(title)}. Rename one.")
    named = zip(table.positions, titles, strict=False)
    return replace(table, titles={j: title for j, title in named if title is not None})


def _begins_with_header(table: Table) -> bool:
    """Whether the first of some rows of names and labels has titles, or a label unlike all others."""
    (name, *_), (label, *labels) = table.sample.values()
    if columns.word(name) in _TITLE_WORDS or not name:
        return True
    is_unlike = label not in labels and (
        2 * len(set(labels)) <= len(labels) or not any(map(is_word, labels))
    )
    return is_word(label) and (
        is_unlike or (columns.word(label) in _TITLE_WORDS - {"y"} and label not in labels)
    )
