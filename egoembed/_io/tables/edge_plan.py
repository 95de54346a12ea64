"""Detecting an edge list: its header, and which columns hold the ends, the weight and the graph's
name.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, zip_longest

from ..._graph import columns
from ..._graph.columns import LABEL_WORDS, NAME_WORDS
from ..._support.errors import EgoEmbedError, listing, show
from ..._support.notices import Topic, notice
from ..names import clean_name
from ..numerals import MISSING, counts_up, looks_numeric, mostly_numeric
from ..options import Column, NoEdgesError, NotAGraphError, ReadOptions
from ..weights import ambiguous_weight, choose_weight
from .dialect import usual_width
from .sheet import Sheet

_TITLES = 30
_ENDS_CURE = "Name the edges' ends with --source and --target (source= and target= in Python)."


@dataclass
class EdgePlan:
    """Positions of the first row of data and of the columns that matter."""

    start: int
    header: list[str] | None
    width: int
    source: int = 0
    target: int = 1
    weight: int | None = None
    graph: int | None = None
    guessed: bool = False  # neither the caller nor the header named the ends

    def title(self, column: int) -> str:
        """A column's name, or its number from 1."""
        return (
            show(self.header[column])
            if self.header and self.header[column]
            else f"column {column + 1}"
        )

    def describe(self) -> str:
        """The columns in use, for `inspect`."""
        roles = {role: getattr(self, role) for role in ("graph", "source", "target", "weight")}
        return ", ".join(
            f"{role}={self.title(column)}" for role, column in roles.items() if column is not None
        )

    def as_options(self, options: ReadOptions) -> ReadOptions:
        """The options that say the same."""

        def name(column: int | None) -> Column:
            title = self.header[column] if self.header and column is not None else ""
            unique = (
                bool(title)
                and title.lower() not in ("none", "auto")
                and (self.header or []).count(title) == 1
            )
            return None if column is None else title if unique else column + 1

        policy = (
            options.policy
            if self.weight is None
            else replace(options.policy, weight=name(self.weight))
        )
        ends, graph = (name(self.source), name(self.target)), name(self.graph) or options.graph
        return replace(
            options, source=ends[0], target=ends[1], graph=graph, format="edges", policy=policy
        )

    def column(self, role: str, wanted: Column) -> int:
        """Find a column by name, in any letter case, or by its number from 1."""
        names = self.header or []
        for same in (str, columns.word):
            hits = [
                i for i, name in enumerate(names) if same(name) == same(clean_name(str(wanted)))
            ]
            if len(hits) == 1 and not isinstance(wanted, int):
                return hits[0]
        if str(wanted).isdecimal() and 1 <= int(str(wanted)) <= self.width:
            return int(str(wanted)) - 1
        known = f"one of {listing(names, 12)}, or " if names else ""
        raise EgoEmbedError(
            f"--{role} {show(wanted)} names no single column. Give {known}a number from 1 to "
            f"{self.width}."
        )


def plan_edges(sheet: Sheet, options: ReadOptions) -> EdgePlan:
    """Work out an edge list from its first rows."""
    rows = sheet.rows
    start, header = _find_header(sheet, rows, options)
    body = rows[start:]
    if not body:
        raise NoEdgesError("it has a header but no edges. Add edges, or leave the file out.")
    width = usual_width(body)
    if header is None and sheet.remark and options.header is not False:
        remark = sheet.remark
        if len(remark) == width and (
            columns.end_pairs(remark) or columns.find(remark, columns.WEIGHT_WORDS[0])
        ):
            header = remark
    if header is not None:
        firsts = [row[0] for row in body]
        if len(header) == width - 1 == max(map(len, body)) - 1 and _are_row_names(firsts):
            header = ["", *header]  # R leaves the row names' column out of the header
        header, width = [clean_name(cell) for cell in header], len(header)
    elif width == 2 and any(len(row) == 3 and looks_numeric(row[2]) for row in body):
        width = 3
    plan = EdgePlan(start, header, width)
    cells = [list(column) for column in zip_longest(*body, fillvalue="")][:width]
    _assign(plan, cells + [[""] * len(body)] * (width - len(cells)), options)
    return plan


def _are_row_names(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) and all(cell.isdecimal() for cell in cells)


def _find_header(
    sheet: Sheet, rows: list[list[str]], options: ReadOptions
) -> tuple[int, list[str] | None]:
    """The first row of data, and the header above it.

    A broken first row must not pass for a title.
    """
    wanted = {
        columns.word(end)
        for end in (options.source, options.target)
        if end and not str(end).isdecimal()
    }
    width = usual_width(rows)
    seen = Counter(chain.from_iterable(map(set, rows)))
    for i, row in enumerate(rows[:_TITLES] if options.header is not False else []):
        if len(wanted) == 2 and wanted <= set(map(columns.word, row)):
            return i + 1, row
        if not any(map(looks_numeric, row)) and columns.plain_ends(row):
            below = rows[i + 1 : i + 2]
            if not (
                below
                and below[0] != row
                and columns.plain_ends(below[0])
                and not any(map(looks_numeric, below[0]))
            ):
                if (
                    i
                    and len(rows[i - 1]) == len(row)
                    and all(seen[cell] > 1 for cell in rows[i - 1][:2])
                ):
                    break  # nodes that happen to be called source and target
                return i + 1, row
    even = [row for row in rows if len(row) == width]
    even = even[min(3, len(even) // 2) :]
    numeric = [i for i in range(width) if mostly_numeric([row[i] for row in even])]

    def is_data(row: list[str]) -> bool:
        if row[-2:] == [
            str(len(row) - 2 - (not row[0])),
            str(len(row) - 1 - (not row[0])),
        ] and counts_up(row[not row[0] :]):
            # Else it is pandas' default header.
            return bool(row[0]) and 0 in numeric and 1 in numeric
        if any(seen[cell] > 1 for cell in row[:2] if cell) and sum(
            other == row for other in rows
        ) < max(seen[c] for c in row[:2]):
            return True
        if len(row) != width:
            return all(map(looks_numeric, row))
        if not numeric:
            return not _reads_as_header(row, rows)
        return any(
            looks_numeric(row[i]) or row[i][:1].isdigit() or (i > 1 and row[i].lower() in MISSING)
            for i in numeric
        )

    start = next((i for i, row in enumerate(rows[:_TITLES]) if is_data(row)), None)
    if start is None:
        raise NotAGraphError(f"its first rows are no edges. Check the file. {_ENDS_CURE}")
    above = rows[start - 1] if start else []
    if options.header is False:
        return start - (len(above) == width), None
    if len(above) >= max(2, width - 1) and (
        len(above) == width or sheet.delimiter != " " or columns.end_pairs(above)
    ):
        return start, above
    if options.header or (not numeric and start == 0 and _titles_prose(rows)):
        # Of nodes and edges.
        counts = len(rows[start]) < width and all(map(looks_numeric, rows[start]))
        return start + 1, None if counts else rows[start]
    lone_words = (
        len(rows) == 1
        and sheet.delimiter == " "
        and width == 2
        and any(cell.isalpha() and len(cell) > 3 for cell in rows[0])
    )
    if lone_words:
        notice(
            Topic.DOUBTFUL_EDGES,
            f"it holds only {show(' '.join(rows[0]))}, which was read as one edge. Check the file.",
        )
    elif not numeric and all(seen[cell] == 1 for cell in rows[start]) and len(seen) < 2 * len(rows):
        notice(
            Topic.DOUBTFUL_HEADER,
            f"{sheet.place(start)} ({listing(rows[start])}) was read as an edge. If it is a "
            "header, give --header.",
        )
    return start, None


def _titles_prose(rows: list[list[str]]) -> bool:
    """Whether short words stand above a column of sentences."""
    lengths = [len(row[-1]) for row in rows[1:]]
    return len(lengths) > 2 and len(rows[0][-1]) < 20 and sum(lengths) > 60 * len(lengths)


def _reads_as_header(row: list[str], rows: list[list[str]]) -> bool:
    """In a table without numbers, only its words can tell a header from an edge."""
    if columns.find(row, NAME_WORDS + LABEL_WORDS[:-1]) or columns.find(
        row, columns.WEIGHT_WORDS[0]
    ):
        return True
    pairs = columns.end_pairs(row)
    if not pairs:
        return False
    first = columns.word(row[pairs[0][0]])
    alike = re.compile(re.escape(first[:-1]) + r"(\d+|[a-z])")
    return not any(
        alike.fullmatch(columns.word(cell))
        for other in rows[-20:]
        if other is not row
        for cell in other
    )


def _assign(plan: EdgePlan, cells: list[list[str]], options: ReadOptions) -> None:
    names = plan.header or [""] * plan.width
    if options.graph is not None:
        plan.graph = None if options.graph == "none" else plan.column("graph", options.graph)
    elif found := columns.find(names, columns.GRAPH_WORDS):
        plan.graph = found[0]
    if options.weight not in ("auto", None):
        plan.weight = plan.column("weight", options.weight)
    free = [i for i in range(plan.width) if i not in (plan.graph, plan.weight) and any(cells[i])]
    if options.source is not None:
        ends = plan.column("source", options.source), plan.column("target", options.target)
    elif named := plan.header and columns.named_ends(names):
        ends = named
        _check_not_nominations(plan, cells, free, ends)
    else:
        ends, plan.guessed = _ends_by_content(plan, cells, free), True
    plan.source, plan.target = ends
    if options.graph is None and plan.graph in ends:
        plan.graph = None
    used = [column for column in (*ends, plan.weight, plan.graph) if column is not None]
    if len(set(used)) < len(used):
        raise EgoEmbedError(
            "one column has two roles. Give different columns for source, target, weight and graph."
        )
    if options.weight == "auto":
        plan.weight = _weight_column(plan, cells, [i for i in range(plan.width) if i not in used])


def _check_not_nominations(
    plan: EdgePlan, cells: list[list[str]], free: list[int], ends: tuple[int, int]
) -> None:
    """Columns such as friend1 and friend2 are no ends if the first column names each of the same
    people once.
    """
    first = free[0] if free else ends[0]
    people = set(cells[first])
    is_key = (
        first not in ends
        and len(people) == len(cells[first]) > 2
        and not mostly_numeric(cells[first])
    )
    if is_key and 2 * len(people.intersection(cells[ends[0]])) > len(set(cells[ends[0]])):
        raise EgoEmbedError(
            f"{plan.title(first)} holds nodes too. If each row is a node and its neighbours, give "
            f"--format adjlist. Otherwise: {_ENDS_CURE}"
        )


def _ends_by_content(plan: EdgePlan, cells: list[list[str]], free: list[int]) -> tuple[int, int]:
    names = plan.header or []
    titles = ", ".join(plan.title(i) for i in range(min(plan.width, 8)))
    if columns.find(names, NAME_WORDS) and columns.find(names, (*LABEL_WORDS, "group", "nodes")):
        raise NotAGraphError(
            f"its columns ({titles}) make it a table of labels, not of edges. Pass it as --labels."
        )
    known = [*columns.WEIGHT_WORDS[0], *columns.WEIGHT_WORDS[1], *columns.TIME_WORDS]
    free = [i for i in free if i not in columns.find(names, known)]
    text = [i for i in free if 2 * sum(map(looks_numeric, cells[i])) < sum(map(bool, cells[i]))]
    if len(free) > 2 and free[0] == 0 and names and columns.word(names[0]) in columns.NEVER_WEIGHT:
        if _are_row_names(cells[0]):
            free = free[1:]
    elif len(free) > 3 and not text and counts_up(cells[0]) and len(cells[0]) > 4:
        raise EgoEmbedError(
            f"{plan.title(0)} could be row numbers or nodes. {_ENDS_CURE}{_block_cure(plan, cells)}"
        )
    if names and len(free) > 1 and _lists_items(names[free[0]], cells[free[0]], cells[free[1]]):
        raise NotAGraphError(f"its columns ({titles}) seem to list things, not edges. {_ENDS_CURE}")
    if len(text) == 2 and not any(
        looks_numeric(cell) for cell in cells[text[1]] if text[1] > 1 and text[0] == 0
    ):
        return text[0], text[1]
    third_has_numbers = len(free) == 3 and any(map(looks_numeric, cells[free[2]]))
    if len(free) < 2 or (any(i not in free[:2] for i in text) and not third_has_numbers):
        lists = " If each row is a node and its neighbours, give --format adjlist." * (
            len(text) == len(free) > 2
        )
        raise NotAGraphError(
            f"cannot tell which of its columns ({titles}) hold the nodes. {_ENDS_CURE}{lists}"
        )
    if len(free) > 2 and len(text) == 1 and len(set(cells[text[0]])) == 1 < len(cells[0]) - 1:
        raise EgoEmbedError(
            f"{plan.title(text[0])} is one word throughout, so it may be no node. {_ENDS_CURE}"
        )
    for end in free[:2]:
        if (
            end not in text
            and len(free) + len(text) > 2
            and any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*([eE]-\d+)?", c) for c in cells[end])
        ):
            raise EgoEmbedError(
                f"{plan.title(end)} holds fractions, unlikely as nodes. "
                f"{_ENDS_CURE}{_block_cure(plan, cells)}"
            )
    first, second, *third = (set(cells[i]) for i in free[:3])
    if third and free[0] not in text and _is_clock(cells[free[0]], cells[free[1]]):
        raise EgoEmbedError(
            f"{plan.title(free[0])} rises like a clock, so it may be time and no node. "
            f"{_ENDS_CURE} For a log of contacts, add --count."
        )
    if (
        third
        and not text
        and not first & second
        and len(second & third[0]) > max(1, len(second | third[0]) / 3)
    ):
        raise EgoEmbedError(
            f"the last two columns share their values, so {plan.title(free[0])} may be no node. "
            f"{_ENDS_CURE}"
        )
    if (
        not text
        and any(names[i].strip("0123456789") for i in free[:2] if names)
        and len(names[free[0]]) > 2
    ):
        notice(
            Topic.DOUBTFUL_ENDS,
            f"took {plan.title(free[0])} and {plan.title(free[1])} for ids in one set of nodes. "
            f"{_ENDS_CURE}",
        )
    return free[0], free[1]


def _is_clock(first: list[str], second: list[str]) -> bool:
    """Whether a column rises in multiples of a step that the next does not keep, as a contact log's
    times do.
    """
    if not all(cell.isdecimal() and len(cell) < 20 for cell in first):
        return False
    if _are_time_stamps(first) and not _are_time_stamps(second):
        return True
    ticks = list(map(int, first))
    step = math.gcd(*(tick - ticks[0] for tick in ticks))
    even = len(set(ticks)) > 4 and step > 4 and ticks == sorted(ticks)
    return even and (
        not all(map(str.isdecimal, second))
        or any((int(cell[-19:]) - int(second[0][-19:])) % step for cell in second)
    )


def _are_time_stamps(cells: list[str]) -> bool:
    return all(re.fullmatch(r"1\d{9}(\d{3})?", cell) for cell in cells)


def _block_cure(plan: EdgePlan, cells: list[list[str]]) -> str:
    """Name the other reading of a bare block of numbers."""
    bare = plan.header is None and all(map(mostly_numeric, cells))
    return (
        " If it is a matrix of two kinds of node, give --bipartite (bipartite=True) instead." * bare
    )


def _lists_items(title: str, first: list[str], second: list[str]) -> bool:
    """Whether a column is a key, as in a table of nodes: no value comes twice, or in the next
    column.
    """
    keyed = len(first) > 4 or columns.word(title) in (*NAME_WORDS, "node", "vertex")
    return keyed and len(set(first)) == len(first) and not set(first) & set(second)


def _weight_column(plan: EdgePlan, cells: list[list[str]], others: list[int]) -> int | None:
    if plan.header is not None:
        spare = {end for pair in columns.end_pairs(plan.header) for end in pair}
        named = {i: plan.header[i] for i in others if i not in spare}
        numeric = [
            i
            for i in named
            if mostly_numeric(cells[i]) or mostly_numeric([c.split(" ")[0] for c in cells[i]])
        ]
        numeric = [i for i in numeric if not (i == 0 and counts_up(cells[0]))]
        named = {
            i: name or f"column {i + 1}"
            for i, name in named.items()
            if (name or i) and name.strip("0123456789")
        }
        unnamed = [i for i in numeric if i and i not in named]
        chosen = choose_weight(named, numeric)
        if chosen is not None or not unnamed:
            return chosen
        others = unnamed
    numeric = [i for i in others if any(map(looks_numeric, cells[i]))]
    if numeric[:1] == [0] and counts_up(cells[0]) and (len(numeric) > 1 or cells[0][0] == "0"):
        numeric = numeric[1:]
    if len(numeric) > 1:
        raise ambiguous_weight([plan.title(i) for i in numeric], _block_cure(plan, cells))
    if numeric and (
        _are_time_stamps(cells[numeric[0]]) or (len(cells[0]) > 30 and counts_up(cells[numeric[0]]))
    ):
        raise EgoEmbedError(
            f"{plan.title(numeric[0])} could be weights, or time stamps or ids. "
            f"Give --weight {numeric[0] + 1}, or --unweighted or --count."
        )
    return numeric[0] if numeric else None
