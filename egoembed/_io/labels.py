"""Tables with a row for each graph: its label, its group, its number of nodes."""

from typing import Any

from .._graph import columns
from .._graph.columns import LABEL_WORDS, NAME_WORDS
from .._graph.tables.cells import clean_name
from .._graph.tables.table import Selection
from .._support.errors import EgoEmbedError, WrongTypeError, listing, show
from .._support.notices import about, report_ignored
from .formats import workbook
from .options import ReadOptions
from .source import Source
from .tables.sheet import Sheet

Facts = dict[str, dict[str, Any]]
_RESERVED = ("group", "nodes")  # columns with a meaning of their own


def open_sheet(source: Source, options: ReadOptions) -> Sheet:
    """A plain table, such as one of labels or prices: a text file, or a workbook's first sheet."""
    if workbook.FORMAT.test(source):
        return Sheet(next(iter(workbook.read_sheets(source, options.key).values())))
    return Sheet.from_text(source.text, options.delimiter)


def read_facts(path: Any, label_column: str | None = None, need_label: bool = True) -> Facts:
    """Each graph's row by its name. The class is filed under 'label', whatever it is called."""
    with about(str(path)):
        sheet = open_sheet(Source(path), ReadOptions())
        start, header = _find_header(sheet.rows, label_column)
        name_column = columns.find_first(header, NAME_WORDS)
        if name_column is None:
            name_column = 0 if header[0] else 1
        keys = _keys(header, name_column, label_column)
        if "label" not in keys and (need_label or label_column):
            raise EgoEmbedError(
                f"cannot find the labels among {listing(header)}. Choose with --label-column."
            )
        body = sheet.read(Selection(start, len(header), range(len(header))))
        names = body.texts(name_column)
        if not names or "" in names:
            place = body.place(names.index("")) if names else "it"
            raise EgoEmbedError(
                f"{place} names no graph. Give a row for each graph, with its name and label."
            )
        cells = {key: body.texts(j) for key, j in keys.items()}
        facts: Facts = {}
        for i, graph in enumerate(map(clean_name, names)):
            row = {key: clean_name(column[i]) for key, column in cells.items() if column[i]}
            if facts.setdefault(graph, row) != row:
                raise EgoEmbedError(
                    f"{body.place(i)} lists {show(graph)} again, with other values. Remove one row."
                )
    return facts


def _find_header(rows: list[list[str]], label_column: str | None) -> tuple[int, list[str]]:
    """The first row of data, and the columns' titles."""
    known = (*NAME_WORDS, *LABEL_WORDS, "group")
    top = next((i for i, row in enumerate(rows[:10]) if columns.find(row, known)), None)
    if top is not None or label_column is not None:
        start = (top or 0) + 1
        header = rows[start - 1]
    elif len(rows[0]) == 2:
        start = 0  # if the first row is a header after all, it matches no graph
        header = ["graph", "label"]
    else:
        raise EgoEmbedError("cannot tell its columns. Call them graph and label.")
    if rows[start:] and all(len(row) == len(header) + 1 for row in rows[start:]):
        header = ["", *header]  # R leaves the row names' column out of the header
    return start, header


def _keys(header: list[str], name_column: int, label_column: str | None) -> dict[str, int]:
    """The column behind each key of a graph's metadata."""
    titles = {j: title for j, title in enumerate(header) if j != name_column and title}
    titles |= {j: word for word in _RESERVED for j in columns.find(header, [word])}
    wanted = LABEL_WORDS if label_column is None else [columns.word(label_column)]
    label = columns.find_first(header, wanted)
    keys = {title: j for j, title in titles.items() if title != "label"}
    if label is not None:
        return keys | {"label": label}
    if label_column is None and len(titles) == 1 and keys.keys().isdisjoint(_RESERVED):
        return {"label": next(iter(titles))}
    return keys


def facts_in_memory(labels: Any, label_column: str | None) -> Facts | None:
    """The same from a DataFrame, or from a mapping of names to labels."""
    if labels is None:
        return None
    if hasattr(labels, "columns"):
        table = labels.set_index("graph") if "graph" in labels.columns else labels
        column = label_column or "label"
        if column not in table.columns:
            raise EgoEmbedError(
                f"cannot find the labels among {listing(table.columns)}. Choose with label_column."
            )
        return {str(name): {**row, "label": row[column]} for name, row in table.iterrows()}
    if not hasattr(labels, "items"):
        raise WrongTypeError(
            "labels must be a table or its path, or a mapping from graph names to labels."
        )
    report_ignored(["label_column"] if label_column else [], "a mapping of labels")
    return {str(name): {"label": label} for name, label in labels.items()}
