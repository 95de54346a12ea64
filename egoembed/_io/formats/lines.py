"""Formats with an edge, or a node and its neighbours, on each line."""

import re
import tempfile
from collections.abc import Hashable, Sequence
from functools import partial
from itertools import dropwhile
from pathlib import Path

import numpy as np

from ..._graph import columns
from ..._graph.adapters import igraph_records
from ..._graph.edge_lists import Edge, EdgeList
from ..._graph.records import Kind, Records
from ..._graph.tables.cells import cell_text, clean_name, looks_numeric
from ..._support.checks import check_nodes
from ..._support.errors import EgoEmbedError
from ..options import Format, ParsedGraph, ReadOptions, from_edge_list, parse_weights
from ..source import Source, library_errors, whole_number, words
from .tables import text_grid

_ADJLIST_BANNER = re.compile(rb"#[^\n]*\n# GMT [^\n]*\n#[^\n]*\n")  # as NetworkX writes it
_DIMACS_BANNER = re.compile(
    rb"(?:[ \t]*(?:c\b[^\n]*)?\n)*+[ \t]*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*(?:\n|$)"
)
_EDGE_WITH_DICT = re.compile(rb"(?:\s*#[^\n]*\n)*[^\n{]+([ \t,;])\{(?:'[^\n]*)?\}[ \t]*(?:\n|$)")
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")


Entry = tuple[int, int, str, int]  # the positions of source and target, the weight, and the line


def entry_records(
    entries: list[Entry], nodes: Sequence[Hashable], kind: Kind, decimal: str | None
) -> Records:
    """Edges between numbered nodes, as Pajek and UCINET list them."""
    tails, heads, texts, lines = np.array(entries, object).reshape(-1, 4).T
    records = Records(nodes, tails.astype(np.int32), heads.astype(np.int32), texts, kind)
    records.place = lambda record: f"line {lines[record]}"
    parse_weights(records, decimal)
    return records


def _parse_with_igraph(kind: str, source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read NCOL or LGL, in which an edge without a weight weighs 1."""
    import igraph

    read = igraph.Graph.Read_Lgl if kind == "LGL" else igraph.Graph.Read_Ncol
    text = source.text if kind == "LGL" else re.sub(rb"(?m)^[#%][ \t].*", b"", source.text)
    with tempfile.TemporaryDirectory() as folder, library_errors(kind):
        path = Path(folder, "graph")
        path.write_bytes(text + b"\n")
        records = igraph_records(read(str(path), directed=True), options.policy)
    records.nodes = [clean_name(str(node)) for node in records.nodes]
    records.kind = "undirected" if kind == "LGL" else "rows"
    return [ParsedGraph(records, kind)]


def _parse_networkx(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read what networkx.write_edgelist writes by default: two nodes, then a dict."""
    import networkx

    first = _EDGE_WITH_DICT.match(source.text_head)
    delimiter = options.delimiter or (first[1].decode() if first else " ")
    edges = []
    for number, line in source.lines("#"):
        try:
            plain = _NUMPY_SCALAR.sub(r"\1", line.strip())
            graph = networkx.parse_edgelist([plain], None, delimiter, networkx.DiGraph)
            ((tail, head, attributes),) = graph.edges(data=True)
        except (TypeError, ValueError):
            raise EgoEmbedError(
                f"line {number} is not two nodes and a dict of attributes. Correct it."
            ) from None
        edges.append(Edge(tail, head, attributes, number))
    return [from_edge_list(EdgeList(edges), "NetworkX edge list", options)]


def _parse_adjlist(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read a node and its neighbours on each line, below any header."""
    grid = text_grid(source.text, options)
    rows = [list(map(cell_text, row)) for row in grid.frame.to_numpy().tolist()]
    first = set(rows[0]) - {""}
    has_titles = columns.end_pairs(rows[0]) or columns.find(rows[0], columns.NAME_WORDS)
    is_header = len(first) > 1 and has_titles and all(map(first.isdisjoint, rows[1:]))
    start = 1 if options.header or (options.header is None and is_header) else 0
    nodes: dict[str, dict[str, str]] = {cell: {} for row in rows[start:] for cell in row if cell}
    edges = [
        Edge(tail, head, {}, number)
        for number, (tail, *heads) in enumerate(rows[start:], start + 1)
        for head in filter(None, heads)
    ]
    return [from_edge_list(EdgeList(edges, nodes=nodes, unit="row"), "adjacency list", options)]


def _is_adjlist(source: Source) -> object:
    """NetworkX's multiline form has the same banner, but dicts of attributes."""
    return _ADJLIST_BANNER.match(source.text_head) and b" {" not in source.text_head


def _parse_sif(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read each relation between two nodes once. If all relations are numbers, they are weights."""
    has_tabs = b"\t" in source.text  # then names may hold spaces
    nodes: dict[str, dict[str, str]] = {}
    lines: dict[tuple[str, str, str], int] = {}
    for number, line in source.lines():
        cells = list(map(str.strip, line.strip().split("\t"))) if has_tabs else words(line)
        if len(cells) == 2:
            raise EgoEmbedError(
                f"line {number} has a relation but no target. Correct it, or give --format edges."
            )
        nodes.update((node, {}) for node in (*cells[:1], *cells[2:]) if node)
        for head in filter(None, cells[2:]):
            lines.setdefault((cells[0], cells[1], head), number)
    name = "weight" if all(looks_numeric(relation) for _, relation, _ in lines) else "interaction"
    edges = [Edge(tail, head, {name: kind}, number) for (tail, kind, head), number in lines.items()]
    return [from_edge_list(EdgeList(edges, nodes=nodes), "SIF", options)]


def _numbered_nodes(count: int) -> dict[int, dict[str, str]]:
    """The nodes from 1 to `count`, without attributes."""
    check_nodes(count)
    return dict.fromkeys(range(1, count + 1), {})  # noqa: RUF024


def _parse_dimacs(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read 'p' for the size, 'e' for an edge, and 'a' for an arc with its length or capacity."""
    n_nodes = n_claimed = n_listed = 0
    edges: dict[object, Edge] = {}
    for number, line in source.lines("cndvx"):
        mark, *cells = line.split()
        if mark == "p" and len(cells) > 2 and not n_nodes:
            n_nodes, n_claimed = map(whole_number, cells[1:3])
            continue
        if mark not in ("e", "a") or len(cells) < 2:
            raise EgoEmbedError(f"line {number} is no edge. Correct it.")
        if len(cells) > 3 and options.weight is not None:
            raise EgoEmbedError(
                f"line {number} has bounds and a cost, not one weight. Give --unweighted."
            )
        n_listed += 1
        tail, head = map(whole_number, cells[:2])
        weight = {"weight": cells[2]} if cells[2:] else {}
        if mark == "a" or weight:
            # Weighted edges may be mirrored, so they do not declare themselves undirected.
            edges[number] = Edge(tail, head, weight, number, True if mark == "a" else None)
        else:  # it is often listed from both of its ends, and counts once
            edges.setdefault(frozenset([tail, head]), Edge(tail, head, {}, number, False))
    if n_claimed not in (n_listed, 2 * n_listed, n_listed / 2):
        raise EgoEmbedError(
            f"it claims {n_claimed:,} edges but has {n_listed:,}. Correct the line 'p', or copy it "
            "again."
        )
    listed = EdgeList(list(edges.values()), nodes=_numbered_nodes(n_nodes))
    return [from_edge_list(listed, "DIMACS", options)]


def _metis_lines(source: Source) -> tuple[list[int], list[tuple[int, list[str]]]] | None:
    """The sizes and each node's line, if they fit. A blank line is a node without neighbours."""
    numbered = enumerate(source.text.decode().split("\n"), 1)
    lines = [(n, line.split()) for n, line in numbered if not line.lstrip().startswith("%")]
    (_, first), *lines = list(dropwhile(lambda line: not line[1], lines)) or [(0, [])]
    sizes = list(map(whole_number, first))
    if not 2 <= len(sizes) <= 4 or min(sizes) < 0 or not 0 < sizes[0] <= len(lines):
        return None
    return None if any(cells for _, cells in lines[sizes[0] :]) else (sizes, lines[: sizes[0]])


def _parse_metis(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read a line of sizes, then a line with the neighbours of each node."""
    found = _metis_lines(source)
    if found is None:
        raise EgoEmbedError(
            "it lacks METIS's line of sizes, or a line for each node. Check it, or give --format."
        )
    (n_nodes, n_edges, *more), lines = found
    # The third size has a digit each for node sizes, node weights and edge weights.
    size_digit, node_digit, edge_digit = map(int, f"{more[0] if more else 0:03}"[-3:])
    n_skipped = size_digit + node_digit * (more[1] if more[1:] else 1)
    edges = []
    for tail, (number, cells) in enumerate(lines, 1):
        for i in range(n_skipped, len(cells), 2 if edge_digit else 1):
            weight = {"weight": cells[i + 1]} if edge_digit and cells[i + 1 : i + 2] else {}
            edges.append(Edge(tail, whole_number(cells[i]), weight, number))
    # A loop is listed once, and other edges twice.
    n_listed = len(edges) + len([edge for edge in edges if edge.source == edge.target])
    if n_listed != 2 * n_edges:
        raise EgoEmbedError(
            f"as METIS, it claims {n_edges:,} edges but has {n_listed / 2:g}. Correct it or, for "
            "an edge list, give --format edges."
        )
    return [from_edge_list(EdgeList(edges, nodes=_numbered_nodes(n_nodes)), "METIS", options)]


LGL = Format("lgl", partial(_parse_with_igraph, "LGL"), "lgl", takes="weight encoding")
NCOL = Format("ncol", partial(_parse_with_igraph, "NCOL"), "ncol", takes="weight encoding")
NETWORKX = Format(
    "networkx",
    _parse_networkx,
    test=lambda source: b"{" in source.text_head and _EDGE_WITH_DICT.match(source.text_head),
    takes="weight delimiter decimal encoding",
)
ADJLIST = Format("adjlist", _parse_adjlist, "adjlist", _is_adjlist, "delimiter header encoding")
SIF = Format("sif", _parse_sif, "sif")
DIMACS = Format(
    "dimacs",
    _parse_dimacs,
    "col clq gr dimacs",
    lambda source: _DIMACS_BANNER.match(source.text_head),
)
# Other programs use the extension .graph for edge lists, so the lines must fit too.
METIS = Format(
    "metis",
    _parse_metis,
    "metis",
    lambda source: source.extension == "graph" and _metis_lines(source),
)
