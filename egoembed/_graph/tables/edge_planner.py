"""Working out an `EdgePlan` from the header and, where that says too little, from the cells."""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from itertools import zip_longest

from ..._support.errors import EgoEmbedError
from ..._support.notices import Topic, notice
from .. import columns
from .cells import are_distinct, are_whole, clean_name, counts_up, looks_numeric, mostly_numeric
from .edge_plan import EdgePlan
from .header import find_header
from .options import NoEdgesError, NotAGraphError, TableOptions
from .table import Table, usual_width
from .weights import ambiguous_weight, choose_weight

ADJACENCY_ADVICE = "If each row is a node and its neighbours, give --format adjlist."
_NEVER_ENDS = {*columns.WEIGHT_WORDS, *columns.LIKELY_WEIGHT_WORDS, *columns.TIME_WORDS}
_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]\d*([eE][-+]\d+)?")
_UNIX_TIME = re.compile(r"1\d{9}(\d{3})?")


def plan_edges(table: Table, options: TableOptions) -> EdgePlan:
    """Work out a list of edges from its first rows."""
    plan = plan_header(table, options)
    assign_roles(table, plan, options)
    return plan


def plan_header(table: Table, options: TableOptions) -> EdgePlan:
    """The first step: a plan that knows the header and the width, but no roles yet."""
    if table.titles is None:
        start, header = find_header(table, options)
    else:
        start = 1
        header = table.titles
    is_empty = table.is_whole and start == table.n_rows
    if is_empty and not table.in_memory:
        raise NoEdgesError("it has a header but no edges. Add edges, or leave the file out.")
    if table.titles is not None:
        return EdgePlan(start, list(map(clean_name, table.titles)), table.widest)

    body = table.rows[start:]
    width = usual_width(body)
    if header is None and options.header is not False and _is_header(table.remark, width):
        header = table.remark
    if header is None:
        some_have_weights = any(len(row) == 3 and looks_numeric(row[2]) for row in body)
        return EdgePlan(start, None, 3 if width == 2 and some_have_weights else width)
    is_one_short = len(header) + 1 == width == max(map(len, body))
    if is_one_short and _are_row_numbers([row[0] for row in body]):
        header = ["", *header]  # R leaves the row names' column out of the header
    return EdgePlan(start, list(map(clean_name, header)), len(header))


def _is_header(remark: list[str] | None, width: int) -> bool:
    if not remark or len(remark) != width:
        return False
    return bool(columns.end_pairs(remark) or columns.find(remark, columns.WEIGHT_WORDS))


def assign_roles(table: Table, plan: EdgePlan, options: TableOptions) -> None:
    """The second step: fill in the roles. The columns in ``plan.extra`` get none."""
    guess = _Guesses(table, plan)
    titles = plan.header or []
    if options.graph is None:
        plan.graph = next(iter(columns.find(titles, columns.GRAPH_WORDS)), None)
    elif options.graph != "none":
        plan.graph = plan.column("graph", options.graph)
    if options.names_weight:
        plan.weight = plan.column("weight", options.weight)

    if options.source is not None:
        plan.source = plan.column("source", options.source)
        plan.target = plan.column("target", options.target)
    elif named := columns.named_ends(titles):
        plan.source, plan.target = named
        if not table.in_memory:
            guess.refuse_nominations()
    else:
        plan.source, plan.target = guess.ends()
        plan.guessed = True
    if options.graph is None and plan.graph in (plan.source, plan.target):
        plan.graph = None

    roles = (plan.source, plan.target, plan.weight, plan.graph, *plan.extra)
    used = [j for j in roles if j is not None]
    if len(set(used)) < len(used):
        raise EgoEmbedError(
            "one column has two roles. Give different columns for source, target, weight and graph."
        )
    if options.weight == "auto":
        plan.weight = guess.weight([j for j in range(plan.width) if j not in used], options)


class _Guesses:
    """What the cells of the sample tell about the columns of a plan in the making."""

    def __init__(self, table: Table, plan: EdgePlan) -> None:
        self.table = table
        self.plan = plan
        self.titles = plan.header or []
        self.title = plan.title

    @cached_property
    def cells(self) -> list[list[str]]:
        """The sample, column by column."""
        body = self.table.rows[self.plan.start :]
        found = [list(column) for column in zip_longest(*body, fillvalue="")]
        empty = [[""] * len(body)] * self.plan.width
        return (found + empty)[: self.plan.width]

    def _free(self) -> list[int]:
        """The columns that hold something, and may be ends."""
        taken = (self.plan.graph, self.plan.weight, *self.plan.extra)
        return [j for j in range(self.plan.width) if j not in taken and any(self.cells[j])]

    def _all_titles(self) -> str:
        return ", ".join(map(self.title, range(min(self.plan.width, 8))))

    def _doubt(self, reason: str, more_advice: str = "") -> EgoEmbedError:
        return EgoEmbedError(f"{reason}. {self.table.ends_advice}{more_advice}")

    def _no_edges(self, reason: str) -> NotAGraphError:
        return NotAGraphError(
            f"its columns ({self._all_titles()}) {reason}, not edges. If they are edges: "
            f"{self.table.ends_advice}"
        )

    def _two_mode_advice(self) -> str:
        """Name the other reading of a bare block of numbers."""
        if self.titles or not all(map(mostly_numeric, self.cells)):
            return ""
        return " If it is a matrix of two kinds of node, give --bipartite (bipartite=True) instead."

    def refuse_nominations(self) -> None:
        """Friend1 and friend2 are no ends if the first column names the same people, once each."""
        if self.plan.source == 0:
            return
        first = next(iter(self._free()), self.plan.source)
        people = self.cells[first]
        is_key = len(people) > 2 and are_distinct(people) and not mostly_numeric(people)
        if first in (self.plan.source, self.plan.target) or not is_key:
            return
        sources = set(self.cells[self.plan.source])
        if 2 * len(sources.intersection(people)) > len(sources):
            raise EgoEmbedError(
                f"{self.title(first)} holds nodes too. {ADJACENCY_ADVICE} Otherwise: "
                f"{self.table.ends_advice}"
            )

    def ends(self) -> tuple[int, int]:
        """The two columns of text, or else the first two if they behave like nodes."""
        cells = self.cells
        if self._is_table_of_labels():
            raise self._no_edges("describe nodes or graphs")
        never = columns.find(self.titles, _NEVER_ENDS)
        free = [j for j in self._free() if j not in never]
        text = [j for j in free if _is_text(cells[j])]
        is_numbered = len(free) > 2 and free[0] == 0 and self._is_called_index(0)
        if is_numbered and _are_row_numbers(cells[0]):
            free = free[1:]
        if len(text) < 2 and self._holds_measurements(free):
            raise NotAGraphError(
                f"its columns ({self._all_titles()}) hold fractions, unlikely as nodes. "
                f"{self.table.ends_advice}{self._two_mode_advice()}"
            )
        first_counts_up = len(cells[0]) > 4 and counts_up(cells[0])
        has_spare_column = len(free) > 3  # beyond two ends and a weight
        if first_counts_up and has_spare_column and not (is_numbered or text):
            raise self._doubt(
                f"{self.title(0)} could be row numbers or nodes", self._two_mode_advice()
            )
        if self.titles and len(free) > 1 and self._is_key(free[0], free[1]):
            raise self._no_edges("seem to list things")
        if len(text) == 2:
            may_be_weights = text[0] == 0 and text[1] > 1
            if not (may_be_weights and any(map(looks_numeric, cells[text[1]]))):
                return text[0], text[1]

        has_later_text = any(j not in free[:2] for j in text)
        third_has_numbers = len(free) == 3 and any(map(looks_numeric, cells[free[2]]))
        # A frame's weight is not guessed, so no later check would stop a wide block of numbers.
        if len(free) < 2 or (has_later_text and not third_has_numbers) or self.table.in_memory:
            may_list_neighbours = len(text) == len(free) > 2 and not self.table.in_memory
            raise NotAGraphError(
                f"cannot tell which of its columns ({self._all_titles()}) hold the nodes. "
                f"{self.table.ends_advice}{f' {ADJACENCY_ADVICE}' if may_list_neighbours else ''}"
            )
        self._check_first_two(free, text)
        return free[0], free[1]

    def _is_table_of_labels(self) -> bool:
        if not columns.find(self.titles, columns.NAME_WORDS):
            return False
        if columns.find(self.titles, (*columns.LABEL_WORDS, "group", "nodes")):
            return True
        # In machine learning, the class of each numbered item is called its target.
        words = list(map(columns.word, self.titles))
        if words != ["id", "target"] or not are_distinct(self.cells[0]):
            return False
        ids, classes = self.cells
        return len(set(classes)) <= len(ids) / 2 or (counts_up(ids) and ids[0] == "0")

    def _holds_measurements(self, free: list[int]) -> bool:
        """Whether the table is one of coordinates or the like, with fractions in place of ends."""
        fractional = [j for j in free if _mostly_fractions(self.cells[j])]
        if len(fractional) < 2 or fractional[0] not in free[:2]:
            return False
        # Nodes may be called 1.1 and 1.2, but then they recur.
        both = self.cells[free[0]] + self.cells[free[1]]
        return len(free) > 2 or len(set(both)) > max(4, 0.9 * len(both))

    def _is_called_index(self, column: int) -> bool:
        return bool(self.titles) and columns.word(self.titles[column]) in columns.NEVER_WEIGHT

    def _is_key(self, column: int, following: int) -> bool:
        """Whether no value comes twice, or in the next column, as in a table of nodes."""
        values = self.cells[column]
        is_called_key = columns.word(self.titles[column]) in (*columns.NAME_WORDS, "node", "vertex")
        if len(values) <= 4 and not is_called_key:
            return False
        return are_distinct(values) and set(values).isdisjoint(self.cells[following])

    def _check_first_two(self, free: list[int], text: list[int]) -> None:
        """Refuse the first two free columns if one is a constant, a measurement or a clock."""
        cells = self.cells
        source, target = free[:2]
        has_third = len(free) > 2
        is_constant = len(text) == 1 and len(cells[0]) > 2 and len(set(cells[text[0]])) == 1
        if has_third and is_constant:
            raise self._doubt(f"{self.title(text[0])} is one word throughout, so it may be no node")
        has_other_reading = has_third or bool(text)
        for end in (source, target):
            if has_other_reading and end not in text and any(map(_FRACTION.fullmatch, cells[end])):
                raise self._doubt(
                    f"{self.title(end)} holds fractions, unlikely as nodes", self._two_mode_advice()
                )
        if has_third and source not in text and _is_clock(cells[source], cells[target]):
            raise self._doubt(
                f"{self.title(source)} rises like a clock, so it may be time and no node",
                " For a log of contacts, add --count.",
            )
        if text:
            return
        if has_third and _only_last_two_overlap(*(set(cells[j]) for j in free[:3])):
            raise self._doubt(
                f"the last two columns share their values, so {self.title(source)} may be no node"
            )
        titles = [self.titles[source], self.titles[target]] if self.titles else []
        if any(map(_is_name, titles)) and len(titles[0]) > 2:
            notice(
                Topic.DOUBTFUL_ENDS,
                f"took {self.title(source)} and {self.title(target)} for ids in one set of nodes. "
                f"{self.table.ends_advice}",
            )

    def weight(self, others: list[int], options: TableOptions) -> int | None:
        """The weight among these columns: by its name, or else the only one with numbers."""
        if not self.titles:
            return self._unnamed_weight(others)
        spare_ends = {end for pair in columns.end_pairs(self.titles) for end in pair}
        others = [j for j in others if j not in spare_ends]
        named = {j: self.titles[j] for j in others if _is_name(self.titles[j])}
        chosen = choose_weight(
            named, lambda j: self.cells[j] * self._holds_amounts(j), options.policy
        )
        if chosen is not None:
            return chosen
        return self._unnamed_weight(
            [j for j in others if j and j not in named and self._holds_amounts(j)]
        )

    def _holds_amounts(self, column: int) -> bool:
        cells = self.cells[column]
        if column == 0 and counts_up(cells):
            return False
        return mostly_numeric(cells) or mostly_numeric([cell.split(" ")[0] for cell in cells])

    def _unnamed_weight(self, others: list[int]) -> int | None:
        numeric = [j for j in others if any(map(looks_numeric, self.cells[j]))]
        if 0 in numeric and counts_up(self.cells[0]):
            starts_at_zero = self.cells[0][0] == "0"
            if starts_at_zero or len(numeric) > 1:
                numeric.remove(0)  # it numbers the rows
        if not numeric:
            return None
        if len(numeric) > 1:
            raise ambiguous_weight(list(map(self.title, numeric)), self._two_mode_advice())
        column = numeric[0]
        cells = self.cells[column]
        if _are_time_stamps(cells) or (len(cells) > 30 and counts_up(cells)):
            raise EgoEmbedError(
                f"{self.title(column)} could be weights, or time stamps or ids. "
                f"Give --weight {column + 1}, or --unweighted or --count."
            )
        return column


def _is_name(title: str) -> bool:
    return bool(title.strip("0123456789"))


def _is_text(cells: list[str]) -> bool:
    return 2 * sum(map(looks_numeric, cells)) < len(cells) - cells.count("")


def _mostly_fractions(cells: list[str]) -> bool:
    return 2 * len(list(filter(_FRACTION.fullmatch, cells))) > len(cells)


def _are_row_numbers(cells: Sequence[str]) -> bool:
    return are_distinct(cells) and are_whole(cells)


def _are_time_stamps(cells: list[str]) -> bool:
    return all(map(_UNIX_TIME.fullmatch, cells))


def _only_last_two_overlap(first: set[str], second: set[str], third: set[str]) -> bool:
    return first.isdisjoint(second) and len(second & third) > max(1, len(second | third) / 3)


def _is_clock(first: list[str], second: list[str]) -> bool:
    """Whether a column rises in multiples of a step that the next does not keep, as times do."""
    if not all(cell.isdecimal() and len(cell) < 20 for cell in first):
        return False
    if _are_time_stamps(first) and not _are_time_stamps(second):
        return True
    ticks = list(map(int, first))
    step = _common_step(ticks)
    if step <= 4 or len(set(ticks)) <= 4 or ticks != sorted(ticks):
        return False
    if not are_whole(second):
        return True
    return _common_step([int(cell[-19:]) for cell in second]) % step != 0


def _common_step(numbers: list[int]) -> int:
    return math.gcd(*(number - numbers[0] for number in numbers))
