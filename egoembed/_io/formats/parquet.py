"""Parquet tables, through pyarrow."""

import io
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..._graph.frames import indexed_matrix
from ..._graph.tables.table import FrameTable, Selection, number_by_appearance
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError
from ..._support.limits import check_unpacked
from ..options import NotAGraphError, ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source, library_errors
from ..tables.body import TextBody, merged_texts
from ..tables.read import parse_table


@dataclass
class _ParquetBody(TextBody):
    """Columns that are also still in `frame`, where Arrow numbers their texts much faster."""

    frame: pd.DataFrame = field(default_factory=pd.DataFrame)

    def numbered(self, *columns: int) -> tuple[Array, list[str]]:
        parts = [self.frame.iloc[:, j] for j in columns]
        if not all(isinstance(part.dtype, pd.StringDtype) for part in parts):
            return super().numbered(*columns)
        stacked_codes, distinct = pd.concat(parts, ignore_index=True).fillna("").factorize()
        codes, order = number_by_appearance(*np.split(stacked_codes, len(parts)))
        return merged_texts(codes, list(map(str.strip, distinct[order].tolist())))


class _ParquetTable(FrameTable):
    """A frame from a file, whose names become text as those of any file do."""

    in_memory = False

    def read(self, wanted: Selection) -> TextBody:
        body = super().read(wanted)
        return _ParquetBody(body.columns, body.place, decimal=".", frame=self.frame)


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read the table as any other, with its column names as the header."""
    with library_errors("Parquet"):
        frame = _read_frame(source.read(), options)
    if frame.shape[1] < 2:
        raise NotAGraphError("it holds no table of two or more columns. Check the file.")
    graph = parse_table(_ParquetTable(frame), replace(options, header=True), "Parquet")
    return [replace(graph, plan=None)]


def _read_frame(data: bytes, options: ReadOptions) -> pd.DataFrame:
    """The plain columns, with pandas' index among them, and without empty rows."""
    try:
        from pyarrow import parquet, string, types
    except ImportError:
        raise EgoEmbedError(
            "it is a Parquet file, which needs pyarrow. Install egoembed with its 'parquet' extra."
        ) from None
    file = parquet.ParquetFile(io.BytesIO(data))
    check_unpacked(8 * file.metadata.num_rows * file.metadata.num_columns)
    table = file.read([each.name for each in file.schema_arrow if not types.is_nested(each.type)])
    for j, column in enumerate(table.schema):
        if types.is_temporal(column.type) or types.is_binary(column.type):
            table = table.set_column(j, column.name, table.column(j).cast(string()))
    return _with_index_as_columns(table.to_pandas(), options.policy.bipartite).dropna(how="all")


def _with_index_as_columns(frame: pd.DataFrame, bipartite: bool) -> pd.DataFrame:
    """The index goes first if it labels a matrix or has no name, and otherwise last, as stored."""
    labels_matrix = False
    with suppress(EgoEmbedError):
        labels_matrix = indexed_matrix(frame, bipartite) is not None
    others = frame.reset_index(drop=True).set_axis(frame.columns.to_flat_index(), axis=1)
    is_default = frame.index.name is None and frame.index.equals(others.index)
    if isinstance(frame.index, pd.RangeIndex) and (is_default or not labels_matrix):
        return others
    titles = ["" if name is None else name for name in frame.index.names]
    index = frame.index.to_frame(index=False).set_axis(titles, axis=1)
    return pd.concat([index, others] if labels_matrix or "" in titles else [others, index], axis=1)


def _test(source: Source) -> object:
    return re.match(rb"PAR1[\x00-\x1f]", source.head)


FORMAT = Format("parquet", parse, "parquet pq", _test, "source graph weight")
