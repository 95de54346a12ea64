"""Which columns of a table hold the ends, the weight and the graph, and the edges in its rows."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._support.errors import EgoEmbedError, notice, show
from .. import columns
from ..columns import are_time_stamps, choose_weight
from ..data import Attributes, wanted
from ..long_table import LongTable
from ..records import Kind, Records
from .cells import (
    are_distinct,
    cell_text,
    counts_up,
    looks_like_date,
    looks_numeric,
    read_number,
    report_lookalikes,
)
from .table import NotAGraphError, PaperworkError, Table, TableOptions

NAME_ENDS = (
    "Call the ends' columns source and target, or name them with source= and target= (--source and "
    "--target)."
)
_ADJACENCY_ADVICE = "If each row is a node and its neighbours, give --format adjlist."
_NEVER_ENDS = {*columns.WEIGHT_WORDS, *columns.LIKELY_WEIGHT_WORDS, *columns.TIME_WORDS}
_SUBJECT_WORDS = {
    noun + ending
    for noun in ("subject", "participant", "patient", "sample", "scan", "session")
    for ending in ("", "id")
}


class Roles(NamedTuple):
    """The positions of the columns that make the edges."""

    source: int
    target: int
    weight: int | None = None
    graph: int | None = None

    def describe(self, table: Table) -> str:
        """The columns in use, for `inspect`."""
        found = ((role, getattr(self, role)) for role in ("graph", "source", "target", "weight"))
        return ", ".join(f"{role}={table.title(j)}" for role, j in found if j is not None)


def read_edge_list(table: Table, options: TableOptions) -> tuple[Records | LongTable, Roles]:
    """The edges of one graph or, if a column names graphs, of many."""
    if options.header is None and table.origin == "text" and _begins_with_counts(table):
        table = replace(table, frame=table.frame.iloc[1:])
    if table.delimiter == " " and table.frame.shape == (1, 2) and len(table.text_columns) == 2:
        line = " ".join(cells[0] for cells in table.sample.values())
        notice("doubtful edges", f"it holds only {show(line)}, read as one edge. Check the file.")
    roles = find_roles(table, options)
    records = read_edges(table, roles, options)
    if roles.graph is None:
        if options.graph is None:
            _refuse_unnamed_graphs(table, records, roles)
        return records, roles
    (row_graphs,), names = table.filled_names({roles.graph: "graph name"})
    if table.origin != "memory":
        report_lookalikes(names)
    return LongTable(records, row_graphs, list(map(cell_text, names)), [{}] * len(names)), roles


def _begins_with_counts(table: Table) -> bool:
    """Whether the first row holds the numbers of the nodes and the edges in the others."""
    first = [cells[0] for cells in table.sample.values() if cells[0]]
    if table.titles or len(first) < 2 or len(table.frame) < 4:
        return False
    if first[-1] != str(len(table.frame) - 1) or len(set(first[:-1])) > 1:
        return False
    _, nodes = replace(table, frame=table.frame.iloc[1:]).names(*table.positions[:2])
    is_short = len(first) < len(table.positions) and first[0].isdecimal()
    return is_short or first[0] == str(len(nodes))


def find_roles(table: Table, options: TableOptions, taken: Collection[int] = ()) -> Roles:
    """Give the columns their roles: by the caller's word, by their titles, or by their cells.

    The columns that are `taken` have other roles, such as that of times.
    """
    is_named = options.policy.names_weight
    weight = table.find("weight", options.weight) if is_named else None
    graph = None if options.graph in (None, "none") else table.find("graph", options.graph)
    graph_columns = table.called(columns.GRAPH_WORDS) if len(table.positions) > 2 else []
    if options.source is not None:
        ends = table.find("source", options.source), table.find("target", options.target)
    else:
        used = {*taken, weight, graph, *graph_columns}
        ends = _named_ends(table) or _guess_ends(table, options, used)
    if options.graph is None:
        graph = next((j for j in graph_columns if j not in ends), None)
    given = [j for j in (*ends, weight, graph, *taken) if j is not None]
    if not are_distinct(given):
        raise EgoEmbedError(
            "one column has two roles. Give different columns for source, target, weight and graph."
        )
    _refuse_long_rows(table, given)
    if not is_named and options.weight is not None:
        weight = _find_weight(table, [j for j in table.positions if j not in given], options)
    return Roles(*ends, weight, graph)


def _named_ends(table: Table) -> tuple[int, int] | None:
    """The positions of the source and target columns, if their titles tell."""
    found = columns.named_ends(list(table.titles.values()))
    if found is None:
        return None
    source, target = (list(table.titles)[end] for end in found)
    first = table.positions[0]
    if first not in (source, target) and not columns.plain_ends(list(table.titles.values())):
        # Friend1 and friend2 are no ends if the first column names the same people, once each.
        people = table.sample[first]
        named = set(table.sample[source])
        is_key = first in table.text_columns and len(people) > 2 and are_distinct(people)
        if is_key and 2 * len(named.intersection(people)) > len(named):
            raise EgoEmbedError(
                f"{table.title(first)} holds nodes too. {_ADJACENCY_ADVICE} {NAME_ENDS}"
            )
    return source, target


def _guess_ends(table: Table, options: TableOptions, used: set[int | None]) -> tuple[int, int]:
    """The only two columns of text, or else the first two, if they behave like nodes."""
    if len(table.positions) == 1:
        raise NotAGraphError(
            "it has only one column. Name the delimiter with delimiter= (--delimiter), or remove "
            "any quotes around whole rows."
        )
    sample = table.sample
    used = used | set(table.called(_NEVER_ENDS))
    free = [j for j in table.positions if j not in used]
    if len(free) > 2:
        free = [j for j in free if any(sample[j]) and not all(map(looks_like_date, sample[j]))]
    text = [j for j in free if j in table.text_columns]
    are_linked = len(text) > 1 and _share_names(table, *text[:2])
    if not are_linked:
        _refuse_list_of_things(table, free, is_sure_only=True)
    is_index = (
        free and table.titles and columns.word(table.titles.get(free[0], "")) in columns.INDEX_WORDS
    )
    if len(free) > 2 and is_index and are_distinct(sample[free[0]]):
        free = free[1:]
        text = [j for j in text if j in free]
    if not are_linked:
        _refuse_list_of_things(table, free)
    if len(text) == 2 and free.index(text[1]) < 3:
        return text[0], text[1]
    if len(free) > 2 and _only_first_two_share_names(table, free):
        text = []
    has_later_text = not set(text) <= set(free[:2])
    if len(free) < 2 or (has_later_text and (len(text) > 2 or len(free) > 3 or not table.titles)):
        titles = ", ".join(map(table.title, table.positions[:8]))
        advice = f" {_ADJACENCY_ADVICE}" if len(text) > 2 and table.origin == "text" else ""
        raise NotAGraphError(
            f"cannot tell which of its columns ({titles}) hold the nodes. {NAME_ENDS}{advice}"
        )
    _check_first_two(table, free, options)
    return free[0], free[1]


def _share_names(table: Table, first: int, second: int) -> bool:
    """Whether a quarter of the names in one column, and at least two, stand in the other too."""
    names, others = (set(table.sample[j]) - {""} for j in (first, second))
    return 4 * len(names & others) >= max(min(len(names), len(others)), 8)


def _only_first_two_share_names(table: Table, free: list[int]) -> bool:
    """Whether later words describe the edges. The first row must not be a header unnoticed."""
    later = [j for j in free[2:] if j in table.text_columns]
    is_data = table.titles or any(cells.count(cells[0]) > 1 for cells in table.sample.values())
    are_apart = not any(_share_names(table, end, j) for end in free[:2] for j in later)
    return bool(is_data) and are_apart and _share_names(table, *free[:2])


def _refuse_list_of_things(table: Table, free: list[int], is_sure_only: bool = False) -> None:
    """Refuse a table with a row for each node or graph, in which no name comes twice."""
    if not table.titles or len(free) < 2:
        return
    first, second = (table.sample[j] for j in free[:2])
    is_key = are_distinct(first) and set(first).isdisjoint(second)
    has_labels = table.called({*columns.LABEL_WORDS, "group", "nodes", "target"})
    keys = [table.sample[j] for j in table.called(columns.GRAPH_WORDS)] or [first]
    is_sure = bool(table.called(columns.KEY_WORDS) and has_labels and are_distinct(keys[0]))
    is_called_key = is_key and free[0] in table.called(columns.KEY_WORDS)
    titles = ", ".join(map(table.title, table.positions[:8]))
    message = (
        f"its columns ({titles}) seem to list things, not edges. If they are edges: {NAME_ENDS}"
    )
    if is_sure or (is_called_key and not is_sure_only):
        raise PaperworkError(message)
    if is_key and len(first) > 3 and table.origin != "memory" and not is_sure_only:
        raise NotAGraphError(message)


def _check_first_two(table: Table, free: list[int], options: TableOptions) -> None:
    """Refuse the first two columns if they look like measurements, times or two kinds of node."""
    first, second, *others = (set(table.sample[j]) for j in free[:3])
    source, target = map(table.title, free[:2])
    numbers = [_some_numbers(table, j) for j in free[:2]]
    # Nodes may be called 1.1 and 1.2, but then they recur.
    recur = len(first & second) > 0 and all(np.any(each % 1 > 0) for each in numbers)
    if any(np.any(each % 1 > 0) for each in numbers) and not recur:
        raise NotAGraphError(
            f"{source} or {target} holds fractions, unlikely as nodes. {NAME_ENDS}"
        )
    are_stamps = [each.size and are_time_stamps(each) for each in numbers]
    for third in others:
        is_one_word = len(second) == 1 < len(first) and not any(map(looks_numeric, second))
        is_time = (are_stamps[0] and not are_stamps[1]) or ends_come_later(first, second, third)
        if is_time or is_one_word:
            raise EgoEmbedError(
                f"{target if is_one_word else source} may be no node, but a time or a kind of "
                f"edge. {NAME_ENDS} For a log of contacts, add count=True (--count)."
            )
    are_two_kinds = columns.are_two_kinds(*(table.titles.get(j, "") for j in free[:2]))
    share_ids = all(map(str.isdecimal, first | second)) and not first.isdisjoint(second)
    if are_two_kinds and share_ids and not options.policy.bipartite:
        raise EgoEmbedError(
            f"{source} and {target} share ids. If they are two kinds of node, give bipartite=True "
            f"(--bipartite). If one: {NAME_ENDS}"
        )


def ends_come_later(first: set[Any], second: set[Any], third: set[Any]) -> bool:
    """Whether the second and third of three columns share their values, and the first does not."""
    is_apart = len(first) > 2 and 10 * len(first & second) < len(first)
    return is_apart and 3 * len(second & third) > max(3, len(second | third))


def _some_numbers(table: Table, column: int) -> Any:
    """Enough of a column's numbers to tell what kind they are, and none if it holds words."""
    cells = table.frame[column]
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(float, na_value=np.nan)
    has_units = any(looks_numeric(cell.split(" ")[0]) for cell in table.sample[column][:1])
    is_text = table.origin in ("memory", "Parquet") and cells.dtype != object
    if is_text or cells.dtype.kind != "O" or (column in table.text_columns and not has_units):
        return np.empty(0)
    texts = [cell_text(cell).split(" ")[0] for cell in cells.unique()[:1000]]
    values = [read_number(text, ".") or read_number(text, ",") for text in texts]
    return np.array(values, float)


def _refuse_long_rows(table: Table, given: list[int]) -> None:
    """Refuse a cell to the right of the header or, without one, of most other rows."""
    last = table.positions[-1]
    if last in table.titles or last in given or table.origin != "text":
        return
    is_filled = (table.frame[last] != "").to_numpy()
    if len(table.titles) > 2 or is_filled.mean() < 0.5:
        raise EgoEmbedError(
            f"{table.place(int(is_filled.argmax()))} has more cells than "
            f"{'the header' if table.titles else 'most others'}. Correct it. {_ADJACENCY_ADVICE}"
        )


def _find_weight(table: Table, others: list[int], options: TableOptions) -> int | None:
    """The weight among these columns: by its title, or else the sole untitled numeric one."""
    pairs = columns.end_pairs(list(table.titles.values()))
    spare_ends = {list(table.titles)[end] for pair in pairs for end in pair}
    named = {j: table.titles[j] for j in others if j in table.titles and j not in spare_ends}
    named = {j: title for j, title in named.items() if not str(title).isdecimal()}
    position = {title: j for j, title in named.items()}
    chosen = choose_weight(
        position, lambda title: _some_numbers(table, position[title]), options.policy
    )
    if chosen is not None:
        return table.find("weight", chosen)
    unnamed = [j for j in others if j not in named and j not in spare_ends]
    if table.positions[0] in unnamed and (table.titles or counts_up(table.sample[unnamed[0]])):
        unnamed = unnamed[1:]  # it numbers the rows
    numbers = {j: _some_numbers(table, j) for j in unnamed}
    numeric = [
        j for j in unnamed if np.isfinite(numbers[j]).any() and not are_time_stamps(numbers[j])
    ]
    if len(numeric) > 1:
        raise EgoEmbedError(
            f"{' and '.join(map(table.title, numeric[:8]))} could each be the weight. Name it with "
            "weight= (--weight), or give weight=None (--unweighted); for a matrix of two kinds of "
            "node, give bipartite=True (--bipartite)."
        )
    return numeric[0] if numeric else None


def read_edges(table: Table, roles: Roles, options: TableOptions) -> Records:
    """A record for each row. The named columns that have no role become attributes."""
    nouns = {roles.source: "source node", roles.target: "target node"}
    (tails, heads), nodes = table.filled_names(nouns)
    kind: Kind = (
        "directed" if _declares_direction(table) and not options.policy.bipartite else "rows"
    )
    records = Records(nodes, tails, heads, np.ones(len(tails)), kind, table.place)
    if table.origin != "memory":
        report_lookalikes(nodes)
    if roles.weight is not None:
        cells = table.frame[roles.weight].to_numpy()
        records.weights = table.numbers(cells, records.describe)
        records.weight_name = table.titles.get(roles.weight, "weight")
        is_missing = np.isnan(records.weights) & (tails != heads)
        if is_missing.any():
            raise EgoEmbedError(
                f"{records.describe(int(is_missing.argmax()))} has no weight, or one that is not a "
                f"finite number. Fill it in or remove the row.{table.why_empty}"
            )
    position = {title: j for j, title in reversed(table.titles.items()) if j not in roles}
    others = [j for j in table.positions if j not in roles]
    numeric = [j for j in others if j not in table.text_columns]
    records.weight_rivals = tuple(title for title, j in position.items() if j in numeric)
    records.timed = any(_holds_times(table, j) for j in others)
    kept = wanted(reversed(position), options.policy.edge_data)
    records.edge_data = Attributes({title: table.attribute(position[title]) for title in kept})
    return records


def _declares_direction(table: Table) -> bool:
    """Whether a column called type says Directed in every row, as in Gephi's tables."""
    kinds = (table.frame[j].unique() for j in table.called(["type"]))
    return any(all(columns.word(each) == "directed" for each in own) for own in kinds)


def _holds_times(table: Table, column: int) -> bool:
    """Whether a column's title, or its first cell, shows that it holds times."""
    first = table.sample[column][0]
    is_stamp = first.isdecimal() and are_time_stamps(np.array(float(first)))
    is_called_time = column in table.called({*columns.TIME_WORDS, *columns.START_WORDS})
    return is_stamp or is_called_time or (column in table.text_columns and looks_like_date(first))


def _refuse_unnamed_graphs(table: Table, records: Records, roles: Roles) -> None:
    """Refuse a column of subjects, each of whom lists mostly the same pairs once."""
    for j in set(table.called(_SUBJECT_WORDS)) - set(roles):
        (subjects,), names = table.names(j)
        rows = pd.DataFrame({"subject": subjects, "tail": records.tails, "head": records.heads})
        n_repeats = rows.duplicated(["tail", "head"]).sum()
        if 3 * n_repeats > len(rows) >= 2 * len(names) and not rows.duplicated().any():
            title = show(table.titles[j])
            raise EgoEmbedError(
                f"the same pairs recur for each {title}. For a graph of each, give graph={title} "
                "(--graph) where many graphs are read; to add them up, drop that column."
            )
