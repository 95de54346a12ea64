"""A random graph in a random format, dialect and layout reads back as that graph or as an error.

EGOEMBED_ROUNDS=100 runs these tests a hundred times as long.
"""

import csv
import gzip
import io
import json
import os
import random
import warnings

import networkx as nx
import numpy as np
import pytest
from reference import edges_of
from test_read_exports import FORMATS, GRAPHML

import egoembed as ee
from egoembed._support import checks

ROUNDS = int(os.environ.get("EGOEMBED_ROUNDS", 1))
NAMES = ("{}", "n{}", "Zoë {}", "#{}x", "O'Neil, {}", "00{}", "'t {}", 'the "{}"')


def random_graph(rng, n, pattern):
    """A connected graph whose edges come in order or shuffled."""
    pairs = [(rng.randrange(i), i) for i in range(1, n)] + [
        sorted(rng.sample(range(n), 2)) for _ in range(2 * n)
    ]
    pairs, first = list(dict.fromkeys(map(tuple, pairs))), rng.choice([0, 1])
    rng.choice([list.sort, rng.shuffle])(pairs)
    unit = rng.choice([1, 0.25])
    graph = nx.empty_graph(pattern.format(i + first) for i in range(n))
    edges = [
        (pattern.format(a + first), pattern.format(b + first), rng.randint(1, 30) * unit)
        for a, b in pairs
    ]
    graph.add_weighted_edges_from(edges)
    return graph, edges


def edge_rows(rng, edges, number):
    header = rng.choice(
        [None, ["source", "target", "weight"], ["From", "To", "Value"], ["node1", "node2", "count"]]
    )
    rows = [[a, b, number(w)] for a, b, w in edges]
    if header is None:
        return rows
    rows, order = [header, *rows], rng.choice([(0, 1, 2), (2, 0, 1), (1, 0, 2)])
    rows = [[row[j] for j in order] for row in rows]
    return rng.choice([rows, [[str(i - 1) if i else "id", *row] for i, row in enumerate(rows)]])


def matrix_rows(rng, graph, number, may_be_empty):
    names, weights = list(graph), nx.to_numpy_array(graph)
    blank, hidden = rng.choice(["NA", "0", ""][: 2 + may_be_empty]), np.zeros(weights.shape, bool)
    hidden[rng.choice([np.triu_indices, np.tril_indices])(len(names), 0)] = rng.random() < 0.5
    np.fill_diagonal(hidden, rng.random() < 0.5)
    rows = [
        [blank if hide else number(w) for w, hide in zip(*row, strict=True)]
        for row in zip(weights, hidden, strict=True)
    ]
    beside = [[name, *row] for name, row in zip(names, rows, strict=True)]
    return rng.choice(
        [
            [["" if may_be_empty else "name", *names], *beside],
            [names, *beside],
            [names, *rows],
            rows,
        ]
    )


def as_table(rng, graph, edges):
    delimiter = rng.choice(",;\t| ")
    mark = "," if delimiter == ";" and rng.random() < 0.5 else "."

    def number(weight):
        return f"{weight:g}".replace(".", mark)

    as_matrix = len(graph) < 300 and rng.random() < 0.5
    rows = (
        matrix_rows(rng, graph, number, delimiter != " ")
        if as_matrix
        else edge_rows(rng, edges, number)
    )
    text = io.StringIO(newline="")
    text.write(rng.choice(["", "", "# exported today\n", "\n"]))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(
        text, delimiter=delimiter, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"])
    ).writerows(rows)
    return rng.choice(["g.csv", "g.txt"]), text.getvalue().encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    )


def as_declared_format(rng, graph, edges):
    writers = {
        "g.graphml": nx.generate_graphml,
        "g.gexf": nx.generate_gexf,
        "g.gml": nx.generate_gml,
        "g.json": lambda g: [json.dumps(nx.node_link_data(g, edges="links"))],
        "g.cyjs": lambda g: [json.dumps(nx.cytoscape_data(g))],
        "g.sif": lambda g: (f"{a}\t{w}\t{b}" for a, b, w in edges),
    }
    name = rng.choice(list(writers))
    return name, "\n".join(writers[name](graph)).encode()


@pytest.mark.parametrize("seed", range(3 * ROUNDS))
def test_a_written_graph_comes_back_or_is_refused(write, seed):
    rng, refused = random.Random(seed), 0
    for n in [*(rng.randint(6, 14) for _ in range(96)), 40, 250, 600, 600]:
        graph, edges = random_graph(rng, n, rng.choice(NAMES))
        name, data = rng.choice([as_table, as_table, as_table, as_declared_format])(
            rng, graph, edges
        )
        path = write(gzip.compress(data), f"{name}.gz") if rng.random() < 0.1 else write(data, name)
        try:
            with warnings.catch_warnings(action="ignore"):
                found = ee.read_graph(path)
        except ee.EgoEmbedError:
            refused += 1
            continue
        if set(found.nodes) == set(graph):
            assert edges_of(found) == {frozenset(edge[:2]): edge[2] for edge in edges}, [data[:200]]
        else:  # the matrix had no labels, or mere numbers
            assert np.array_equal(found.weights.toarray(), nx.to_numpy_array(graph)), [
                data[:200],
                found.nodes[:5],
            ]
    assert refused <= 10


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_damaged_text_gives_a_graph_or_our_own_error(write, monkeypatch, seed):
    monkeypatch.setattr(checks, "MAX_NODES", 100_000)
    rng, outcomes = random.Random(seed), set()
    samples = [(name, text) for name, (text, _) in FORMATS.items()] + [
        ("g.graphml", GRAPHML.format("UTF-8"))
    ]
    samples.append(("g.gml", "\n".join(nx.generate_gml(nx.path_graph(3)))))
    pieces = [
        "",
        "\n",
        " ",
        ",",
        '"',
        "-",
        "0",
        "99999999999",
        "1e999",
        "*",
        "[",
        "]",
        "=",
        "\t",
        "é",
        "nan",
        "²",
        "#",
    ]
    for _ in range(600):
        name, text = rng.choice(samples)
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(text) + 1)
            text = text[:place] + rng.choice(pieces) + text[place + rng.choice([0, 1, 4]) :]
        try:
            with warnings.catch_warnings(action="ignore"):
                outcomes |= {
                    bool(np.isfinite(graph.weights.data).all())
                    for graph in ee.read_graphs(write(text, name))
                }
        except ee.EgoEmbedError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
