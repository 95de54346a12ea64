"""Graphs as rows in an array or a file."""

from collections.abc import Iterator, Sized
from typing import Any

import numpy as np
import pandas as pd

from .._collections.many import keyed
from .._collections.stream import Run, Tag, map_graphs, stack_rows
from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .._support.files import PathLike, atomic, write_csv
from .._support.limits import check_memory
from .base import Rows
from .ego.cdf_rows import FEWER_COLUMNS

_MOST_IN_CSV = 100_000


def embed(embedding: Rows, graphs: Any, run: Run) -> tuple[list[Tag], Array]:
    """Stack each graph's ``embedding._row``, refusing an output that would not fit."""
    keyed(graphs)
    count = len(graphs) if isinstance(graphs, Sized) else None
    tags: list[Tag] = []
    width = embedding._width()

    def check(rows: int) -> None:
        check_memory(8 * (rows + 1) * width, f"{rows:,} rows of {width:,} columns", FEWER_COLUMNS)

    def rows() -> Iterator[Array]:
        for tag, row in map_graphs(embedding._row, graphs, run, embedding.uses):
            tags.append(tag)
            if count is None:
                check(len(tags))
            yield row

    check(count or 1)
    return tags, stack_rows(rows(), count)


def write_rows(embedding: Rows, graphs: Any, run: Run, path: PathLike) -> list[Any]:
    """Write the rows as .npy or as CSV with names, and return the graphs' names."""
    as_array = str(path).lower().endswith(".npy")
    if not (as_array or str(path).lower().endswith((".csv", ".csv.gz"))):
        raise EgoEmbedError(f"cannot tell a format from the name {path}. End it in .csv or .npy.")
    width = embedding._width()
    if not as_array and width > _MOST_IN_CSV:
        raise EgoEmbedError(
            f"{width:,} columns are too many for CSV. Give --components, a larger --delta or a "
            ".npy file."
        )
    tags, rows = embed(embedding, graphs, run)
    names = [tag.name for tag in tags]
    if as_array:
        with atomic(path) as stream:
            np.save(stream, rows)
    else:
        write_csv(
            pd.DataFrame(rows, pd.Index(names, name="graph"), embedding._names(), copy=False), path
        )
    return names
