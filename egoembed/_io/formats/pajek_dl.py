"""The languages of Pajek and UCINET (DL), which number their nodes and list edges or a matrix.

NetworkX drops Pajek's list sections, and igraph loses mixed direction and refuses DL's halves.
"""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._graph.data import Attributes
from ..._graph.records import Kind, Records, joined_labels, side_column
from ..._graph.tables.cells import are_distinct, clean_name, report_lookalikes
from ..._support.checks import check_nodes
from ..._support.errors import EgoEmbedError, show
from ..options import Format, ParsedGraph, ReadOptions, with_distinct_parts
from ..source import Source, whole_number, words
from .documents import typed
from .lines import Entry, entry_records

_EDGE_SECTIONS: dict[str, Kind] = {
    "edges": "undirected",
    "edgeslist": "undirected",
    "arcs": "directed",
    "arcslist": "directed",
    "matrix": "matrix",
}
_ATTRIBUTE_TYPES = {"partition": "int", "vector": "float"}
_VALUE_SECTIONS = (*_ATTRIBUTE_TYPES, "permutation", "cluster", "hierarchy")
_PAJEK_BANNER = re.compile(
    rb"(?i)(?:[ \t]*(?:[%#][^\n]*)?\n)*+[ \t]*\*(?:vertices|network|partition|vector)\b"
    rb"|(?:[^\n]*\n){1,30}?[ \t]*\*vertices[ \t]+\d"  # below a title
)
_FIRST_HEADING = re.compile(r"(?i)\s*\*(?:\w|\s*(?:vertices|network))")  # unlike '*** Title'
Lines = list[tuple[int, list[str]]]  # the number and the words of each


@dataclass
class _Section:
    """A line that begins with a star, and the lines below it."""

    line: int
    name: str
    arguments: list[str]
    lines: Lines = field(default_factory=list)


@dataclass
class _Network:
    """One network. If `n_rows` is not 0, so many of its first vertices are one of two modes."""

    name: str | None
    n: int = 0
    n_rows: int = 0
    labels: dict[int, str] = field(default_factory=dict)
    # For each relation: its title, its edges, and the kind of each edge's section.
    titles: dict[str, str] = field(default_factory=dict)
    edges: dict[str, list[Entry]] = field(default_factory=lambda: defaultdict(list))
    kinds: dict[str, list[Kind]] = field(default_factory=lambda: defaultdict(list))

    def vertex(self, word: str, line: int) -> int:
        """A vertex's position. Pajek ignores the sign of its number."""
        number = whole_number(word.removeprefix("-"))
        if not 1 <= number <= self.n:
            raise EgoEmbedError(
                f"line {line}: {show(word)} is no vertex from 1 to {self.n}. Correct it."
            )
        return number - 1

    def read_vertices(self, section: _Section) -> None:
        """Read '*Vertices N' or '*Vertices N ROWS', and the labels."""
        counts = list(map(whole_number, section.arguments[:2]))
        if self.n or min(counts, default=-1) < 0:
            raise EgoEmbedError(
                f"line {section.line}: a network needs exactly one '*Vertices N'. Correct or "
                "split it."
            )
        self.n = counts[0]
        check_nodes(self.n)
        if counts[-1] < self.n:
            self.n_rows = counts[-1]
        for line, (number, *rest) in section.lines:
            self.labels[self.vertex(number, line)] = clean_name(rest[0] if rest else number)

    def read_edges(self, section: _Section) -> None:
        """Read a section of edges, which may name its relation as in '*Arcs :2 "title"'."""
        relation = ""
        if section.arguments and section.arguments[0].startswith(":"):
            relation = section.arguments[0][1:]
            if relation and section.arguments[1:]:
                self.titles[relation] = section.arguments[1]
        if section.name == "matrix":
            self.edges[relation] += self._matrix_entries(section.lines)
        else:
            for line, cells in section.lines:
                self._read_line(line, cells, relation, section.name.endswith("list"))
        for each, edges in self.edges.items():
            n_new = len(edges) - len(self.kinds[each])
            self.kinds[each] += [_EDGE_SECTIONS[section.name]] * n_new

    def _matrix_entries(self, lines: Lines) -> list[Entry]:
        """The cells of a *Matrix that are not 0. Its rows may be spread over several lines."""
        cells = [(line, cell) for line, row in lines for cell in row]
        width = self.n - self.n_rows
        if len(cells) != (self.n_rows or self.n) * width:
            raise EgoEmbedError(
                "it lacks a part of its matrix, or has too many values. Check the file."
            )
        return [
            (i // width, self.n_rows + i % width, cell, line)
            for i, (line, cell) in enumerate(cells)
            if cell != "0"
        ]

    def _read_line(self, line: int, cells: list[str], relation: str, is_list: bool) -> None:
        """Add one edge or, if `is_list`, the edges from a vertex to each that follows it."""
        if cells[0].endswith(":"):  # the line names its own relation
            relation = cells[0][:-1]
            cells = cells[1:] or [""]
        tail = self.vertex(cells[0], line)
        if is_list:
            self.edges[relation] += [
                (tail, self.vertex(cell, line), "1", line) for cell in cells[1:]
            ]
            return
        head = self.vertex(cells[1] if cells[1:] else "", line)
        # The weight may be left out before words on drawing, such as 'c Blue'.
        lacks_weight = len(cells) < 3 or (len(cells) > 3 and cells[2].isalpha())
        self.edges[relation].append((tail, head, "1" if lacks_weight else cells[2], line))

    def records(
        self, relation: str, attributes: dict[Hashable, list[Any]], options: ReadOptions
    ) -> Records:
        """The graph of one relation, with the attributes that have a value for each node."""
        nodes = [self.labels.get(i) or str(i + 1) for i in range(self.n)]
        if not are_distinct(nodes):
            nodes = [str(i + 1) for i in range(self.n)]
        edges = self.edges[relation]
        if options.weight is None:
            edges = [(tail, head, "1", line) for tail, head, _, line in edges]
        kinds = self.kinds[relation]
        records = entry_records(edges, nodes, kinds[0] if kinds else "undirected", options.decimal)
        if len(set(kinds)) > 1:
            records.kind = "directed"
            records.mutual = np.array(kinds) == "undirected"
        columns = {name: values for name, values in attributes.items() if len(values) == self.n}
        if self.n_rows:
            columns["side"] = side_column(self.n_rows, self.n - self.n_rows)
        records.node_data = Attributes(columns)
        return records


def _sections(source: Source) -> list[_Section]:
    """The sections. Whatever stands above the first is a title."""
    sections: list[_Section] = []
    for number, line in source.lines("%#"):
        if line.lstrip().startswith("*") and (sections or _FIRST_HEADING.match(line)):
            heading = line.strip()[1:].replace(":", " :", 1).replace(": ", ":")
            name, *arguments = words(heading) or [""]
            sections.append(_Section(number, name.lower(), arguments))
        elif sections and (cells := words(line)):
            sections[-1].lines.append((number, cells))
    return sections


def _parse_pajek(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read a graph for each relation of each network, with partitions and vectors as attributes."""
    networks = [_Network(None)]
    attributes: dict[Hashable, list[Any]] = {}
    previous = _Section(0, "", [])
    for section in _sections(source):
        if section.name == "vertices" and previous.name in _ATTRIBUTE_TYPES:
            title = " ".join(previous.arguments) or previous.name
            kind = _ATTRIBUTE_TYPES[previous.name]
            attributes[title] = [typed(cells[0], kind) for _, cells in section.lines]
        elif section.name == "vertices" and previous.name not in _VALUE_SECTIONS:
            networks[-1].read_vertices(section)
        elif section.name in _EDGE_SECTIONS and networks[-1].n:
            networks[-1].read_edges(section)
        elif section.name == "network":
            networks.append(_Network(" ".join(section.arguments) or None))
        elif section.name not in (*_VALUE_SECTIONS, "vertices"):
            raise EgoEmbedError(
                f"line {section.line}: the section *{section.name} is unknown, or precedes "
                "'*Vertices N'. Correct it."
            )
        previous = section

    networks = [network for network in networks if network.n]
    graphs = []
    for network in networks:
        for relation in [each for each, edges in network.edges.items() if edges] or [""]:
            records = network.records(relation, attributes, options)
            graph = ParsedGraph(records, "Pajek", part=network.titles.get(relation, relation))
            graph.part = graph.name_under(network.name if len(networks) > 1 else None)
            graphs.append(graph)
    return with_distinct_parts(graphs, "Pajek")


PAJEK = Format(
    "pajek",
    _parse_pajek,
    "paj",
    lambda source: _PAJEK_BANNER.match(source.text_head),
    "decimal encoding",
)


_DL_BANNER = re.compile(rb"(?i)\s*dl[\s,]+(?:n[rcm]?|format)\s*[=\d\s]")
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


def _words(text: str) -> list[str]:
    """Cut a text at blanks and commas, but not inside quotes."""
    return ["".join(alternatives) for alternatives in _WORD.findall(text)]


class _DlHeader:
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


def _parse_dl(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read each matrix of the file."""
    text, *data = re.split(r"(?i)\bdata\s*:", source.text.decode(), maxsplit=1)
    if not data:
        raise EgoEmbedError("it lacks the line 'data:'. Correct it, or give --format.")
    header = _DlHeader(text)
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
    header: _DlHeader,
    down: list[str],
    across: list[str],
    entries: list[Entry],
    options: ReadOptions,
) -> Records:
    """The graph of one DL matrix, whose rows and columns have the labels `down` and `across`."""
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


def _read_matrices(header: _DlHeader, lines: Lines, options: ReadOptions) -> Iterator[Records]:
    """Read each full or half matrix, whose cells may be spread over the lines in any way."""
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
    if extra := next(remaining, None):
        raise EgoEmbedError(f"line {extra[0]} has more values than its header counts. Correct it.")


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


def _read_lists(header: _DlHeader, lines: Lines, options: ReadOptions) -> Iterator[Records]:
    """Read lines of edges, or of a node and its neighbours. A line "!" ends a graph."""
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


DL = Format(
    "dl", _parse_dl, "dl", lambda source: _DL_BANNER.match(source.text_head), "decimal encoding"
)
