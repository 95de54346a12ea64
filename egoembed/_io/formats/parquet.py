"""Parquet tables, through pyarrow."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace

from ..._support.errors import EgoEmbedError
from ..arrays import guarded
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source, check_unpacked
from ..tables.read import read_sheet
from ..tables.sheet import Sheet


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the table by the rules of any other, with its column names as the header."""
    try:
        import pyarrow
        from pyarrow import csv, parquet
    except ImportError:
        raise EgoEmbedError(
            "it is a Parquet file, which needs pyarrow. Install egoembed with its 'parquet' extra."
        ) from None

    def as_text() -> bytes:
        file, text = parquet.ParquetFile(io.BytesIO(source.data)), io.BytesIO()
        check_unpacked(8 * file.metadata.num_rows * file.metadata.num_columns)
        table = file.read(
            [
                column.name
                for column in file.schema_arrow
                if not pyarrow.types.is_nested(column.type)
            ]
        )
        names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
        # Pandas stores its index last.
        order = sorted(range(len(names)), key=lambda j: bool(names[j]))
        csv.write_csv(table.rename_columns(names).select(order), text)
        return text.getvalue()

    for graph in read_sheet(
        Sheet.from_text(guarded("Parquet", as_text), ","),
        replace(options, header=True, decimal="."),
    ):
        yield replace(graph, format=f"Parquet {graph.format}", plan=None)


def _test(source: Source) -> object:
    return re.match(rb"PAR1[\x00-\x1f]", source.head)


FORMAT = Format("parquet", parse, ("parquet", "pq"), _test, ("source", "graph", "weight"))
