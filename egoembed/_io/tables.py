"""Text files and workbooks that hold an edge list or a matrix."""

import ast
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._graph import columns
from .._support.errors import EgoEmbedError, listing, show
from .._support.limits import check_nodes
from .._support.notices import Topic, about, notice
from .bulk import read_bulk
from .content import check_unpacked, open_zip
from .edges import EdgeColumns, read_cells
from .grid import Grid, drop_marked, is_remark, split_line, text_grid, trim
from .layout import find_layout
from .listed import Listing
from .matrices import find_matrix
from .options import NotAGraphError, ParsedGraph, ReadOptions

KONECT = re.compile(rb"\s*%\s*(sym|asym|bip)\b[^\n]*\n(?:%\s*\d+\s+(\d{1,30})\s+(\d{1,30})\s*?\n)?")
_MARKED_ROW = re.compile(rb"\s*(?:%[^\n]*\n\s*)*[^\s%,;]+([,;])")  # Network Repository puts commas under this header
_WITH_DICT = re.compile(rb"(?:\s*#[^\n]*\n)*[^\n{]+[ \t,;]\{(?:'[^\n]*)?\}[ \t]*(?:\n|$)")


def read_text(data: bytes, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read UTF-8 text with plain line ends."""
    if _WITH_DICT.match(data[:100_000]):
        yield _with_dictionaries(data.decode(), options)
        return
    konect = KONECT.match(data[:1000])
    if konect and options.format in (None, "edges"):
        options = replace(options, format="konect")
    if options.format == "konect":
        marked = _MARKED_ROW.match(data[:100_000])
        options = replace(options, delimiter=options.delimiter or (marked[1].decode() if marked else " "))
    read = read_bulk(data, options)
    if read is None:
        untrimmed = text_grid(data.decode(), options.delimiter)
        grid = trim(untrimmed)
        if matrix := find_matrix(grid, untrimmed, options):
            yield matrix
            return
        layout = find_layout(grid, options)
        read = read_cells(grid, layout, options), layout
    edges, layout = read
    if konect:
        _apply_konect(edges, konect)
    yield from edges.split("KONECT" if options.format == "konect" else "edge list", layout.describe(), options.policy)


def _apply_konect(edges: EdgeColumns, header: re.Match[bytes]) -> None:
    """A bipartite file numbers each side from 1, and the second comment line counts the nodes."""
    if header[1] == b"bip":
        used, codes = np.unique(np.concatenate([edges.tails, edges.heads + len(edges.nodes)]), return_inverse=True)
        n = len(edges.nodes)
        edges.nodes = [f"{'left' if i < n else 'right'} {edges.nodes[i % n]}" for i in used]
        edges.tails, edges.heads = np.split(codes, 2)
    elif header[2] and header[2] == header[3] and (count := int(header[2])) > len(edges.nodes):
        check_nodes(count)
        if all(name.isdecimal() and 1 <= int(name) <= count for name in edges.nodes):
            present = set(edges.nodes)
            edges.nodes = edges.nodes + [name for name in map(str, range(1, count + 1)) if name not in present]


def _with_dictionaries(text: str, options: ReadOptions) -> ParsedGraph:
    """What networkx.write_edgelist writes by default: two nodes, then a dict."""
    graph = Listing()
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or is_remark(line):
            continue
        ends, brace, rest = line.partition("{")
        try:
            source, target = split_line(ends[:-1], options.delimiter or ends[-1])
            values = ast.literal_eval(brace + re.sub(r"np\.\w+\(([^()]*)\)", r"\1", rest))
            graph.edges.append((source, target, {str(k): str(v) for k, v in values.items()}, f"line {number}"))
        except Exception:  # literal_eval raises five kinds of error
            raise EgoEmbedError(f"line {number} is not two nodes and a dict of attributes. Correct it.") from None
    return graph.found("NetworkX edge list", options)


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value).strip()


def sheets(data: bytes, key: str | None) -> dict[str, Grid]:
    """The visible sheets that hold something, or the one named."""
    import openpyxl

    grids, cells = {}, 0
    try:
        open_zip(data).close()
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            if sheet.title == key or (key is None and sheet.sheet_state == "visible"):
                sheet.reset_dimensions()
                grid = Grid([], [])
                for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                    cells += len(row)
                    if len(row) > 1000:  # one far cell makes a long row out of a few bytes
                        check_unpacked(32 * cells)
                    if row and not is_remark(_cell_text(row[0])):
                        grid.add(number, [_cell_text(value) for value in row])
                grids.update({sheet.title: grid} if grid.rows else {})
    except EgoEmbedError:
        raise
    except Exception as error:  # openpyxl passes on the errors of zip and XML
        raise EgoEmbedError(f"it is no readable xlsx workbook ({error}). Save it again, or as CSV.") from error
    if not grids:
        raise NotAGraphError(
            f"no sheet{f' {show(key)}' if key else ''} has rows. The sheets are {listing(book.sheetnames)}."
        )
    return grids


def read_workbook(data: bytes, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Each sheet is a graph; beside a sheet called edges or links, the others are not."""
    grids = sheets(data, options.key)
    main = {name: grid for name, grid in grids.items() if columns.word(name) in ("edges", "links", "edgelist")}
    for name in grids.keys() - main.keys() if main else ():
        notice(Topic.SKIPPED_FILE, f"skipped the sheet {show(name)}; --key reads it.", subject=name)
    grids, found = main or grids, []
    for name, grid in grids.items():
        try:
            with about(f"sheet {show(name)}" if len(grids) > 1 else None):
                found.append((name, _read_sheet(drop_marked(grid), options)))
        except NotAGraphError as error:
            if len(grids) == 1:
                raise
            notice(Topic.SKIPPED_FILE, f"skipped {error}", subject=name)
    if not found:
        raise NotAGraphError(f"none of the sheets {listing(grids)} holds a graph. Choose one with --key to see why.")
    for name, graphs in found:
        for graph in graphs:
            yield replace(graph, format=f"xlsx {graph.format}", part=graph.part or (name if len(found) > 1 else None))


def _read_sheet(untrimmed: Grid, options: ReadOptions) -> list[ParsedGraph]:
    grid = trim(untrimmed)
    if matrix := find_matrix(grid, untrimmed, options):
        return [matrix]
    layout = find_layout(grid, options)
    return list(read_cells(grid, layout, options).split("edge list", layout.describe(), options.policy))
