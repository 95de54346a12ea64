"""Graphs as rows in an array or a file."""

from typing import Any

import numpy as np
import pandas as pd

from .._collections.graph_info import GraphInfos
from .._collections.many import known_count
from .._collections.stream import Job, RunOptions, map_collections, noting
from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .._support.files import PathLike, atomic, write_csv
from .._support.limits import check_memory
from .auto import Auto
from .base import Distance
from .ego.blockwise import Profile
from .ego.cdf_rows import FEWER_COLUMNS, CdfRows
from .ego.distance import Ego

Embedding = Distance | CdfRows

_MOST_IN_CSV = 100_000
_CELLS_IN_A_BATCH = 4_000_000


def chosen_embedding(distance: Distance, normalize: bool, n_components: int | None) -> Embedding:
    """The rows that belong to a distance. Only those of an ego-distance have options.

    Of the distances that "auto" chooses from, only the profile has rows.
    """
    if isinstance(distance, Auto):
        distance = Profile()
    if isinstance(distance, Ego):
        return distance.cdf_rows(normalize, n_components)
    if normalize or n_components is not None:
        raise EgoEmbedError(
            "only an ego-distance takes --normalize or --components. Choose --metric dcp, say."
        )
    return distance


def embed(embedding: Embedding, graphs: Any, run: RunOptions) -> tuple[GraphInfos, Array]:
    """Stack the rows of all graphs, refusing an output that would not fit."""
    width = embedding.n_columns()

    def check(n_rows: int) -> None:
        what = f"{n_rows:,} rows of {width:,} columns"
        check_memory(8 * (n_rows + 1) * width, what, FEWER_COLUMNS)

    check(max(known_count(graphs), 1))
    most_graphs = max(min(embedding.graphs_per_batch(), _CELLS_IN_A_BATCH // max(width, 1)), 1)
    job = Job(embedding.embed_batch, embedding.uses, most_graphs)
    (results,) = map_collections(job, {"graph": graphs}, run, lambda infos: check(len(infos)))
    infos = GraphInfos()
    buffer = bytearray()  # which grows in place
    for rows in noting(results, infos):
        buffer += np.ascontiguousarray(rows).data
    return infos, np.frombuffer(buffer).reshape(len(infos), -1)


def write_rows(embedding: Embedding, graphs: Any, run: RunOptions, path: PathLike) -> list[Any]:
    """Write the rows as .npy or as CSV with names, and return the graphs' names."""
    as_array = str(path).lower().endswith(".npy")
    if not (as_array or str(path).lower().endswith((".csv", ".csv.gz"))):
        raise EgoEmbedError(f"cannot tell a format from the name {path}. End it in .csv or .npy.")
    width = embedding.n_columns()
    if not as_array and width > _MOST_IN_CSV:
        raise EgoEmbedError(
            f"{width:,} columns are too many for CSV. Give --components, a larger --delta or a "
            ".npy file."
        )
    infos, rows = embed(embedding, graphs, run)
    names = [info.name for info in infos]
    if as_array:
        with atomic(path) as stream:
            np.save(stream, rows)
    else:
        write_csv(
            pd.DataFrame(rows, pd.Index(names, name="graph"), embedding.column_names(), copy=False),
            path,
        )
    return names
