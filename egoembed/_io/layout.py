"""Where an edge list starts, and what each of its columns means."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from .._graph import columns
from .._support.errors import EgoEmbedError, listing, show
from .._support.notices import Topic, notice
from .grid import Grid, clean_name, usual_width
from .numerals import MISSING, counts_up, looks_numeric, mostly_numeric
from .options import Column, NotAGraphError, ReadOptions

SAMPLE_ROWS = 1000
NAME_WORDS = (*columns.GRAPH_WORDS, "file", "filename", "path", "name", "id", "subject", "subjectid", "sample")
LABEL_WORDS = ("label", "labels", "class", "category", "condition", "diagnosis", "y")
_TITLES = 30
_ENDS_CURE = "Name the edges' ends with --source and --target (source= and target= in Python)."


@dataclass
class Layout:
    """Positions of the first row of data and of the columns that matter."""

    start: int
    header: list[str] | None
    width: int
    source: int = 0
    target: int = 1
    weight: int | None = None
    graph: int | None = None

    def title(self, column: int) -> str:
        """A column's name, or its number from 1."""
        return show(self.header[column]) if self.header and self.header[column] else f"column {column + 1}"

    def describe(self) -> str:
        """The columns in use, for `inspect`."""
        roles = {role: getattr(self, role) for role in ("graph", "source", "target", "weight")}
        return ", ".join(f"{role}={self.title(column)}" for role, column in roles.items() if column is not None)

    def column(self, role: str, wanted: Column) -> int:
        """Find a column by name, in any letter case, or by its number from 1."""
        names = self.header or []
        for same in (str, columns.word):
            hits = [i for i, name in enumerate(names) if same(name) == same(clean_name(str(wanted)))]
            if len(hits) == 1 and not isinstance(wanted, int):
                return hits[0]
        if str(wanted).isdecimal() and 1 <= int(str(wanted)) <= self.width:
            return int(str(wanted)) - 1
        known = f"one of {listing(names, 12)}, or " if names else ""
        raise EgoEmbedError(
            f"--{role} {show(wanted)} names no single column. Give {known}a number from 1 to {self.width}."
        )


def find_layout(grid: Grid, options: ReadOptions) -> Layout:
    """Work out an edge list from its first rows."""
    rows = grid.rows[:SAMPLE_ROWS]
    start, header = _find_header(grid, rows, options)
    body = rows[start:]
    if not body:
        raise EgoEmbedError("it has a header but no edges. Add edges, or leave the file out.")
    width = usual_width(body)
    if header is None and grid.remark and options.header is not False:
        remark = grid.remark[1]
        if len(remark) == width and (columns.end_pairs(remark) or columns.find(remark, columns.WEIGHT_WORDS[0])):
            header = remark
    if header is not None:
        firsts = [row[0] for row in body]
        if len(header) == width - 1 == max(map(len, body)) - 1 and _are_row_names(firsts):
            header = ["", *header]  # R leaves the row names' column out of the header
        header, width = [clean_name(cell) for cell in header], len(header)
    elif width == 2 and any(len(row) == 3 and looks_numeric(row[2]) for row in body):
        width = 3
    layout = Layout(start, header, width)
    cells = [[row[i] if i < len(row) else "" for row in body] for i in range(width)]
    _assign(layout, cells, options)
    return layout


def _are_row_names(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) and all(cell.isdecimal() for cell in cells)


def _find_header(grid: Grid, rows: list[list[str]], options: ReadOptions) -> tuple[int, list[str] | None]:
    """The first row of data, and the header above it. A broken first row must not pass for a title."""
    if options.format == "konect":
        return 0, None
    wanted = {columns.word(end) for end in (options.source, options.target) if end and not str(end).isdecimal()}
    width = usual_width(rows)
    seen = Counter(cell for row in rows for cell in set(row))
    for i, row in enumerate(rows[:_TITLES] if options.header is not False else []):
        if len(wanted) == 2 and wanted <= set(map(columns.word, row)):
            return i + 1, row
        if columns.plain_ends(row) and not any(map(looks_numeric, row)):
            below = rows[i + 1 : i + 2]
            if not (
                below and below[0] != row and columns.plain_ends(below[0]) and not any(map(looks_numeric, below[0]))
            ):
                if i and len(rows[i - 1]) == len(row) and all(seen[cell] > 1 for cell in rows[i - 1][:2]):
                    break  # nodes that happen to be called source and target
                return i + 1, row
    even = [row for row in rows if len(row) == width]
    even = even[min(3, len(even) // 2) :]
    numeric = [i for i in range(width) if mostly_numeric([row[i] for row in even])]

    def is_data(row: list[str]) -> bool:
        if row[-2:] == [str(len(row) - 2 - (not row[0])), str(len(row) - 1 - (not row[0]))] and counts_up(
            row[not row[0] :]
        ):
            return bool(row[0]) and 0 in numeric and 1 in numeric  # else it is pandas' default header
        if any(seen[cell] > 1 for cell in row[:2] if cell) and sum(other == row for other in rows) < max(
            seen[c] for c in row[:2]
        ):
            return True
        if len(row) != width:
            return all(map(looks_numeric, row))
        if not numeric:
            return not _reads_as_header(row, rows)
        return any(
            looks_numeric(row[i]) or row[i][:1].isdigit() or (i > 1 and row[i].lower() in MISSING) for i in numeric
        )

    start = next((i for i, row in enumerate(rows[:_TITLES]) if is_data(row)), None)
    if start is None:
        raise NotAGraphError(f"its first rows are no edges. Check the file. {_ENDS_CURE}")
    above = rows[start - 1] if start else []
    if options.header is False:
        return start - (len(above) == width), None
    if len(above) >= max(2, width - 1) and (len(above) == width or grid.delimiter != " " or columns.end_pairs(above)):
        return start, above
    if options.header or (not numeric and start == 0 and _titles_prose(rows)):
        return start + 1, rows[start]
    if not numeric and all(seen[cell] == 1 for cell in rows[start]) and len(seen) < 2 * len(rows):
        notice(
            Topic.DOUBTFUL_HEADER,
            f"{grid.place(start)} ({listing(rows[start])}) was read as an edge. If it is a header, give --header.",
        )
    return start, None


def _titles_prose(rows: list[list[str]]) -> bool:
    """Whether short words stand above a column of sentences."""
    lengths = [len(row[-1]) for row in rows[1:]]
    return len(lengths) > 2 and len(rows[0][-1]) < 20 and sum(lengths) > 60 * len(lengths)


def _reads_as_header(row: list[str], rows: list[list[str]]) -> bool:
    """In a table without numbers, only its words can tell a header from an edge."""
    if columns.find(row, NAME_WORDS + LABEL_WORDS[:-1]) or columns.find(row, columns.WEIGHT_WORDS[0]):
        return True
    pairs = columns.end_pairs(row)
    if not pairs:
        return False
    first = columns.word(row[pairs[0][0]])
    alike = re.compile(re.escape(first[:-1]) + r"(\d+|[a-z])")
    return not any(alike.fullmatch(columns.word(cell)) for other in rows[-20:] if other is not row for cell in other)


def _assign(layout: Layout, cells: list[list[str]], options: ReadOptions) -> None:
    names = layout.header or [""] * layout.width
    if options.graph is not None:
        layout.graph = None if options.graph == "none" else layout.column("graph", options.graph)
    elif found := columns.find(names, columns.GRAPH_WORDS):
        layout.graph = found[0]
    if options.weight not in ("auto", None):
        layout.weight = layout.column("weight", options.weight)
    free = [i for i in range(layout.width) if i not in (layout.graph, layout.weight) and any(cells[i])]
    if options.source is not None:
        ends = layout.column("source", options.source), layout.column("target", options.target)
    elif options.format == "konect":
        ends = 0, 1
    else:
        ends = columns.named_ends(names) or _ends_by_content(layout, cells, free)
    layout.source, layout.target = ends
    if options.graph is None and layout.graph in ends:
        layout.graph = None
    used = [column for column in (*ends, layout.weight, layout.graph) if column is not None]
    if len(set(used)) < len(used):
        raise EgoEmbedError("one column has two roles. Give different columns for source, target, weight and graph.")
    if options.weight == "auto" and options.format == "konect":
        layout.weight = 2 if layout.width > 2 else None
    elif options.weight == "auto":
        layout.weight = _weight_column(layout, cells, [i for i in range(layout.width) if i not in used])


def _ends_by_content(layout: Layout, cells: list[list[str]], free: list[int]) -> tuple[int, int]:
    names = layout.header or []
    titles = ", ".join(layout.title(i) for i in range(min(layout.width, 8)))
    if columns.find(names, NAME_WORDS) and columns.find(names, (*LABEL_WORDS, "group", "nodes")):
        raise NotAGraphError(f"its columns ({titles}) make it a table of labels, not of edges. Pass it as --labels.")
    known = [*columns.WEIGHT_WORDS[0], *columns.WEIGHT_WORDS[1], *columns.TIME_WORDS]
    free = [i for i in free if i not in columns.find(names, known)]
    text = [i for i in free if 2 * sum(map(looks_numeric, cells[i])) < sum(map(bool, cells[i]))]
    if len(free) > 2 and free[0] == 0 and names and columns.word(names[0]) in columns.NEVER_WEIGHT:
        if _are_row_names(cells[0]):
            free = free[1:]
    elif len(free) > 3 and not text and counts_up(cells[0]) and len(cells[0]) > 4:
        raise EgoEmbedError(f"{layout.title(0)} could be row numbers or nodes. {_ENDS_CURE}")
    if names and len(free) > 1 and _lists_items(names[free[0]], cells[free[0]], cells[free[1]]):
        raise NotAGraphError(f"its columns ({titles}) seem to list things, not edges. {_ENDS_CURE}")
    if len(text) == 2 and not any(looks_numeric(cell) for cell in cells[text[1]] if text[1] > 1 and text[0] == 0):
        return text[0], text[1]
    third_has_numbers = len(free) == 3 and any(map(looks_numeric, cells[free[2]]))
    if len(free) < 2 or (any(i not in free[:2] for i in text) and not third_has_numbers):
        raise NotAGraphError(f"cannot tell which of its columns ({titles}) hold the nodes. {_ENDS_CURE}")
    for end in free[:2]:
        if (
            end not in text
            and len(free) + len(text) > 2
            and any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*([eE]-\d+)?", c) for c in cells[end])
        ):
            raise EgoEmbedError(f"{layout.title(end)} holds fractions, which are unlikely as nodes. {_ENDS_CURE}")
    first, second, *third = (set(cells[i]) for i in free[:3])
    if third and not text and not first & second and len(second & third[0]) > max(1, len(second | third[0]) / 3):
        raise EgoEmbedError(
            f"the last two columns share their values, so {layout.title(free[0])} may be no node. {_ENDS_CURE}"
        )
    if third and not text and _is_clock(cells[free[0]], cells[free[1]]):
        raise EgoEmbedError(f"{layout.title(free[0])} rises in even steps, so it may be time and no node. {_ENDS_CURE}")
    if not text and any(names[i].strip("0123456789") for i in free[:2] if names) and len(names[free[0]]) > 2:
        notice(
            Topic.DOUBTFUL_ENDS,
            f"took {layout.title(free[0])} and {layout.title(free[1])} for ids in one set of nodes. {_ENDS_CURE}",
        )
    return free[0], free[1]


def _is_clock(first: list[str], second: list[str]) -> bool:
    """Whether a column rises in multiples of a step that the next does not keep, as a contact log's times do."""
    if not all(cell.isdecimal() and len(cell) < 20 for cell in first + second):
        return False
    ticks = list(map(int, first))
    step = math.gcd(*(tick - ticks[0] for tick in ticks))
    even = len(set(ticks)) > 4 and step > 4 and ticks == sorted(ticks)
    return even and any((int(cell) - int(second[0])) % step for cell in second)


def _lists_items(title: str, first: list[str], second: list[str]) -> bool:
    """Whether a column is a key, as in a table of nodes: no value comes twice, or in the next column."""
    keyed = len(first) > 4 or columns.word(title) in (*NAME_WORDS, "node", "vertex")
    return keyed and len(set(first)) == len(first) and not set(first) & set(second)


def _weight_column(layout: Layout, cells: list[list[str]], others: list[int]) -> int | None:
    if layout.header is not None:
        spare = {end for pair in columns.end_pairs(layout.header) for end in pair}
        named = {i: layout.header[i] for i in others if i not in spare}
        numeric = [i for i in named if mostly_numeric(cells[i]) or mostly_numeric([c.split(" ")[0] for c in cells[i]])]
        numeric = [i for i in numeric if not (i == 0 and counts_up(cells[0]))]
        named = {i: name or f"column {i + 1}" for i, name in named.items() if (name or i) and name.strip("0123456789")}
        unnamed = [i for i in numeric if i and i not in named]
        chosen = choose_weight(named, numeric)
        if chosen is not None or not unnamed:
            return chosen
        others = unnamed
    numeric = [i for i in others if any(map(looks_numeric, cells[i]))]
    if numeric[:1] == [0] and counts_up(cells[0]) and (len(numeric) > 1 or cells[0][0] == "0"):
        numeric = numeric[1:]
    if len(numeric) > 1:
        raise _ambiguous([layout.title(i) for i in numeric])
    if numeric and all(re.fullmatch(r"1\d{9}(\d{3})?", cell) for cell in cells[numeric[0]]):
        raise EgoEmbedError(
            f"{layout.title(numeric[0])} could be weights or time stamps. "
            f"Give --weight {numeric[0] + 1}, or --unweighted."
        )
    return numeric[0] if numeric else None


def choose_weight(names: dict[int, str], numeric: list[int]) -> int | None:
    """Pick the weight among named columns or attributes, of which `numeric` hold numbers."""
    words = {i: columns.word(re.sub(r"(?<=.)\s*[(\[].*", "", name)) for i, name in names.items()}
    never = (*columns.NEVER_WEIGHT, *columns.TIME_WORDS, "start", "end")
    possible = [
        i for i in numeric if i in names and words[i] not in never and not re.search(r"[ _.]id$|[a-z]I[dD]$", names[i])
    ]
    first, second = ([i for i in names if words[i] in tier] for tier in columns.WEIGHT_WORDS)
    candidates = first or second or possible
    if len(candidates) > 1:
        raise _ambiguous([show(names[i]) for i in candidates])
    if not candidates:
        return None
    chosen, rivals = candidates[0], [names[i] for i in possible if i not in candidates]
    if not first and (rivals or not (second or words[chosen] in columns.AMOUNT_WORDS)):
        rather = f" rather than {listing(rivals)}" if rivals else ""
        notice(
            Topic.DOUBTFUL_WEIGHT,
            f"took {show(names[chosen])} for the weight{rather}. To choose, give --weight or --unweighted.",
        )
    return chosen


def _ambiguous(titles: list[str]) -> EgoEmbedError:
    return EgoEmbedError(
        f"{' and '.join(titles[:8])} could each be the weight. Choose one with --weight (weight= in Python), "
        "or give --unweighted."
    )
