"""UCINET's DL language: full matrices and halves, edge lists and node lists, of one mode or two."""

import re
from collections.abc import Iterator

import numpy as np

from ..._graph.data import Attributes
from ..._graph.records import Kind, Records
from ..._graph.sides import joined_labels, side_column
from ..._graph.tables.cells import clean_name, report_lookalikes
from ..._support.errors import EgoEmbedError, show
from ..._support.limits import check_nodes
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph, with_distinct_parts
from ..source import Source, whole_number
from .lines import Entry, entry_records

_BANNER = re.compile(rb"(?i)\s*dl[\s,]+(?:n[rcm]?|format)\s*[=\d\s]")
_WORD = re.compile(r""""([^"]*)"|'([^']*)'(?![^\s,])|([^\s,]+)""")
_EMBEDDED = re.compile(r"(?i)\b(?:(row|col)(?:umn)?\s+)?labels\s+embedded:?")
_LABEL_LIST = re.compile(r"(?i)\b((?:(?:row|col|column|matrix|level)\s+)?labels)\s*:")
_LATE_SETTING = re.compile(r"(?i)(?=\b(?:format|diagonal)\s*=)")  # which ends a list of labels
_SETTING = re.compile(r"(?i)\b(n|nr|nc|nm|format|diagonal)(?:\s*=\s*|\s+)(\w+)")
_FORM_NAMES = {
    "fm": "fullmatrix",
    "lh": "lowerhalf",
    "uh": "upperhalf",
    "el1": "edgelist1",
    "el2": "edgelist2",
    "nl1": "nodelist1",
    "nl2": "nodelist2",
}
_MATRIX_KINDS: dict[str, Kind] = {
    "fullmatrix": "matrix",
    "lowerhalf": "undirected",
    "upperhalf": "undirected",
}
Lines = list[tuple[int, list[str]]]  # the number and the words of each


def _words(text: str) -> list[str]:
    return ["".join(alternatives) for alternatives in _WORD.findall(text)]


class _Header:
    """The phrases before 'data:'."""

    def __init__(self, text: str) -> None:
        phrases, *lists = _LABEL_LIST.split(_EMBEDDED.sub(" ", text))
        labels = {}  # by the first three letters of the list's name
        for name, rest in zip(lists[::2], lists[1::2], strict=True):
            listed, *late_settings = _LATE_SETTING.split(rest, maxsplit=1)
            labels[name.lower()[:3]] = _words(listed)
            phrases = " ".join([phrases, *late_settings])
        self.row_labels = labels.get("row", labels.get("lab", []))
        self.column_labels = labels.get("col", labels.get("lab", []))
        self.matrix_labels = labels.get("mat", labels.get("lev", []))

        settings = dict(_SETTING.findall(phrases.lower()))
        self.height = whole_number(settings.get("nr", settings.get("n", "")))
        self.width = whole_number(settings.get("nc", settings.get("n", "")))
        self.n_matrices = whole_number(settings.get("nm", "1"))
        if min(self.height, self.width, self.n_matrices) < 1:
            raise EgoEmbedError("its header lacks N, or NR and NC. Correct it.")
        check_nodes(self.height + self.width)
        self.counts_each_side = "nr" in settings
        form = settings.get("format", "fullmatrix")
        self.form = _FORM_NAMES.get(form, form)
        self.has_diagonal = not settings.get("diagonal", "").startswith("a")  # for "absent"
        embedded = {side.lower() for side in _EMBEDDED.findall(text)}
        self.embeds_rows = not embedded.isdisjoint(["", "row"])
        self.embeds_columns = not embedded.isdisjoint(["", "col"])

    def is_two_mode(self, down: list[str], across: list[str]) -> bool:
        """Whether rows and columns with these labels are two kinds of node. Case does not count."""
        if self.height != self.width or self.form.endswith("2"):
            return True
        rows = set(map(str.casefold, down))
        columns = set(map(str.casefold, across))
        differ = rows != columns if self.counts_each_side else rows.isdisjoint(columns)
        return bool(rows and columns) and differ


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read each matrix of the file."""
    text, *data = re.split(r"(?i)\bdata\s*:", source.text.decode(), maxsplit=1)
    if not data:
        raise EgoEmbedError("it lacks the line 'data:'. Correct it, or give --format.")
    header = _Header(text)
    lines = list(enumerate(map(_words, data[0].split("\n")), text.count("\n") + 1))
    if header.form in _MATRIX_KINDS:
        found = _read_matrices(header, lines, options)
    elif re.fullmatch("(edge|node)list[12]?", header.form):
        found = _read_lists(header, lines, options)
    else:
        raise EgoEmbedError(
            f"the DL format {show(header.form)} is not supported. Export it as fullmatrix or "
            "edgelist1."
        )
    names = iter(header.matrix_labels)
    graphs = [ParsedGraph(records, "UCINET DL", part=next(names, None)) for records in found]
    return with_distinct_parts(graphs, "DL")


def _all_labels(labels: list[str], count: int) -> list[str]:
    """The labels, and numbers for the nodes that have none."""
    names = [*map(clean_name, labels), *(str(i + 1) for i in range(len(labels), count))]
    if len(set(names)) != count:
        raise EgoEmbedError(
            "its labels are repeated, or more than its header counts. Correct them."
        )
    report_lookalikes(names[: len(labels)])
    return names


def _records(
    header: _Header, down: list[str], across: list[str], entries: list[Entry], options: ReadOptions
) -> Records:
    two_mode = header.is_two_mode(down, across)
    down = _all_labels(down or ([] if two_mode else across), header.height)
    across = _all_labels(across, header.width)
    if two_mode:
        records = entry_records(entries, joined_labels(down, across), "matrix", options.decimal)
        records.heads += len(down)
        records.node_data = Attributes({"side": side_column(len(down), len(across))})
        return records
    # A list holds arcs, unless the caller takes its two columns for two kinds of node.
    kind = _MATRIX_KINDS.get(header.form, "rows" if options.policy.bipartite else "arcs")
    records = entry_records(entries, down, kind, options.decimal)
    if set(down) == set(across):
        position = {name: i for i, name in enumerate(down)}
        records.heads = np.array([position[name] for name in across], np.int32)[records.heads]
    return records


def _read_matrices(header: _Header, lines: Lines, options: ReadOptions) -> Iterator[Records]:
    remaining = ((line, cell) for line, cells in lines for cell in cells)

    def take() -> tuple[int, str]:
        found = next(remaining, None)
        if found is None:
            raise EgoEmbedError(
                "it has fewer values than its header counts. Correct it, or copy it again."
            )
        return found

    for _ in range(header.n_matrices):
        across = header.column_labels
        if header.embeds_columns:
            across = [label for _, label in (take() for _ in range(header.width))]
        down = [] if header.embeds_rows else header.row_labels
        entries = []
        for i in range(header.height):
            if header.embeds_rows:
                _, label = take()
                down.append(label)
            first = i if header.form == "upperhalf" else 0
            stop = min(i + 1, header.width) if header.form == "lowerhalf" else header.width
            for j in range(first, stop):
                if i != j or header.has_diagonal:
                    line, value = take()
                    if value != "0":
                        entries.append((i, j, value, line))
        yield _records(header, down, across, entries, options)
    for line, _ in remaining:
        raise EgoEmbedError(f"line {line} has more values than its header counts. Correct it.")


class _Side:
    """The nodes of one side of a list, which are given by number or, if embedded, by label."""

    def __init__(self, labels: list[str], count: int, is_embedded: bool) -> None:
        self.positions = {label: i for i, label in enumerate(labels)}
        self.count = count
        self.is_embedded = is_embedded

    def position(self, cell: str, line: int) -> int:
        """Where the node stands, from 0."""
        if self.is_embedded:
            found = self.positions.setdefault(cell, len(self.positions))
        else:
            found = whole_number(cell) - 1
        if not 0 <= found < self.count:
            raise EgoEmbedError(
                f"line {line}: {show(cell)} is none of the {self.count} nodes. Correct it."
            )
        return found


def _read_lists(header: _Header, lines: Lines, options: ReadOptions) -> Iterator[Records]:
    rows = _Side(header.row_labels, header.height, header.embeds_rows)
    columns = _Side(header.column_labels, header.width, header.embeds_columns)
    if not header.is_two_mode(header.row_labels, header.column_labels):
        columns.positions = rows.positions
    matrices: list[list[Entry]] = [[]]
    for line, cells in lines:
        if cells == ["!"]:
            matrices.append([])
        elif cells:
            tail = rows.position(cells[0], line)
            heads = cells[1:]
            value = "1"
            if header.form.startswith("edge") and len(cells) > 2:
                heads = [cells[1]]
                value = cells[2]
            matrices[-1] += [(tail, columns.position(head, line), value, line) for head in heads]
    # The last matrix may end in a mark too.
    for entries in matrices[: max(header.n_matrices, len(matrices) - 1)]:
        yield _records(header, list(rows.positions), list(columns.positions), entries, options)


FORMAT = Format(
    "dl", parse, "dl", lambda source: _BANNER.match(source.text_head), "decimal encoding"
)
