"""From whatever stands for many graphs, and a table, to the parts of a collection."""

import os
from collections.abc import Hashable, Iterator
from dataclasses import fields, replace
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from .._graph.attributes import known_not_to_be_weights
from .._graph.batch import Batch
from .._graph.build import fold_batch
from .._graph.cells import Cells
from .._graph.columns import GRAPH_WORDS, find, find_column
from .._graph.convert import kind_of
from .._graph.frames import as_pandas, read_frame, with_ends_as_columns
from .._graph.parts import LongTable
from .._graph.policy import USES, Policy
from .._graph.records import Records
from .._graph.tables.cells import cell_text
from .._io.files import find_files
from .._io.options import READING_ARGUMENTS, ReadOptions
from .._io.study_table import StudyTable
from .._support.errors import EgoEmbedError, WrongTypeError, listing, show
from .._support.notices import captured, relay, report_ignored
from .many import is_path, keyed
from .stream import RunOptions, whole_batch
from .table import brought_columns, with_table

_OF_THE_POLICY = [each.name for each in fields(Policy) if each.name in READING_ARGUMENTS]
_OF_A_LONG_TABLE = ("graph", "source", "target")
_OF_LABELS = ("labels", "label_column")
_OF_THE_RUN = ("n_jobs", "progress")


def assembled(
    graphs: Any,
    columns: pd.DataFrame | None,
    table: Any,
    name_column: Hashable | None,
    options: dict[str, Any],
) -> tuple[Batch, pd.DataFrame]:
    """The packed graphs under their final names, and their columns.

    `columns` are those of the collection that the graphs come from, if they do.
    """
    known = (*READING_ARGUMENTS, *_OF_LABELS, *_OF_THE_RUN)
    for name in options.keys() - known:
        raise WrongTypeError(f"there is no option {show(name)}. Choose among {listing(known, 30)}.")
    study = None if table is None else StudyTable.of(table, name_column, is_titled=True)
    if study is not None and options.get("labels") is None:
        _check_label_column(options.get("label_column"), study)
    if isinstance(graphs, Iterator):
        first = list(islice(graphs, 1))
        graphs = chain(first, graphs)
        if first and is_path(first[0]):
            graphs = list(graphs)
    if _are_paths(graphs):
        packed = partial(_read, graphs, table, name_column)
    else:
        if table is None and name_column is not None:
            report_ignored(["name_column"], "a collection without a table")
        packed = partial(_converted, graphs)
    with captured() as notices:
        batch = packed(options)
    if _has_mixed_guesses(batch) and _can_be_read_again(graphs):
        batch = packed(options | {"directed": True})
    else:
        relay(notices)
    return with_table(batch, brought_columns(batch) if columns is None else columns, study)


def _has_mixed_guesses(batch: Batch) -> bool:
    """Whether direction was guessed for all graphs, and only some of them look directed."""
    kinds = set(batch.traits)
    are_guesses = all(traits.direction_guessed for traits in kinds)
    return are_guesses and len({traits.directed for traits in kinds}) > 1


def _can_be_read_again(graphs: Any) -> bool:
    if _are_paths(graphs):
        return True
    if isinstance(graphs, Iterator | Batch) or kind_of(graphs) == "table":
        return False
    return not any(kind_of(graph) == "egoembed" for _, graph in keyed(graphs))


def _check_label_column(title: Hashable | None, study: StudyTable) -> None:
    if title is not None and find_column(title, list(study.cells.columns)) is not None:
        raise EgoEmbedError(
            f"label_column chooses from labels= or a graphs.csv, while a table keeps all of its "
            f"columns. Drop it, and pass {show(title)} wherever labels are taken."
        )


def _are_paths(graphs: Any) -> bool:
    if isinstance(graphs, list | tuple | set):
        return bool(graphs) and all(map(is_path, graphs))
    return is_path(graphs)


def _read(paths: Any, table: Any, name_column: Any, options: dict[str, Any]) -> Batch:
    reading = {name: options[name] for name in READING_ARGUMENTS if name in options}
    files = find_files(
        paths,
        ReadOptions.of(**reading),
        options.get("labels"),
        options.get("label_column"),
        name_column if table is None else None,
    )
    if is_path(table):  # it may lie among the graphs
        others = [file for file in files.files if not os.path.samefile(file.path, table)]
        files = replace(files, files=others or files.files)
    run = RunOptions(Policy(), options.get("n_jobs"), options.get("progress", False))
    return whole_batch(files, run, USES)


def _converted(graphs: Any, options: dict[str, Any]) -> Batch:
    used = (*_OF_THE_POLICY, *_OF_THE_RUN, *_OF_A_LONG_TABLE)
    report_ignored([name for name in options if name not in used], "graphs that are in memory")
    policy = Policy(**{name: options[name] for name in _OF_THE_POLICY if name in options})
    roles = {role: options[role] for role in _OF_A_LONG_TABLE if options.get(role) is not None}
    if kind_of(graphs) == "table":
        return _from_long_table(graphs, roles, policy.suited_to(USES))
    report_ignored(roles, "graphs that are not one table")
    if policy.bipartite and isinstance(graphs, Batch):
        graphs = iter(graphs)
    run = RunOptions(policy, options.get("n_jobs"), options.get("progress", False))
    batch = whole_batch(graphs, run, USES)
    # Checked graphs have passed as they were, though an option may say otherwise.
    unwanted = {"direction": policy.directed is False, "sign": policy.negative == "error"}
    return fold_batch(batch, [use for use in USES if not unwanted.get(use)], policy)


def _with_roles(frame: pd.DataFrame, roles: dict[str, Hashable]) -> pd.DataFrame:
    """Call the chosen columns graph, source and target, in place of any that are so called."""
    if ("source" in roles) != ("target" in roles):
        raise EgoEmbedError("source and target name the two ends of an edge. Give both.")
    for title in roles.values():
        if title not in frame.columns:
            raise EgoEmbedError(
                f"the table has no column {show(title)}, but {listing(frame.columns)}. Choose one."
            )
    words = [*roles, *GRAPH_WORDS] if "graph" in roles else list(roles)
    rivals = frame.columns[find(list(frame.columns), words)]
    chosen = {role: frame[title] for role, title in roles.items()}
    return frame.drop(columns=[*rivals, *roles.values()]).assign(**chosen)


def _from_long_table(edges: Any, roles: dict[str, Hashable], policy: Policy) -> Batch:
    frame = with_ends_as_columns(as_pandas(edges))
    if roles:
        frame = _with_roles(frame, roles)
    graph_columns = find(list(frame.columns), GRAPH_WORDS)
    if not graph_columns or frame.empty:
        raise EgoEmbedError(
            "expected many graphs but got one table, without rows under a column called graph. "
            "Name that column with graph=, or pass a list: [table]."
        )
    with known_not_to_be_weights(frame.columns[graph_columns]):
        table = read_frame(frame, policy)
    if isinstance(table, Cells):
        raise EgoEmbedError("expected many graphs but got one matrix. Pass a list: [matrix].")
    if isinstance(table, Records):
        table = _of_one_graph(table, frame.iloc[:, graph_columns[0]])
    names = [cell_text(name) for name in table.names]
    batches = [piece.build(policy, names[piece.graphs]) for piece in table.pieces()]
    return replace(Batch.joined(batches), names=names)


def _of_one_graph(records: Records, names: pd.Series) -> LongTable:
    """A long table whose column of `names` holds only one."""
    if names.isna().any():
        row = names.isna().argmax()
        raise EgoEmbedError(f"row {row} has no graph name. Fill it in or remove the row.")
    attributes = tuple(key for key in records.edge_data.columns if key != names.name)
    records.edge_data = records.edge_data.only(attributes)
    return LongTable(records, np.zeros(len(records.tails), int), [names.iloc[0]], [{}])
