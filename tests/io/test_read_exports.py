"""Files as other programs export them, and the advice that errors give about them."""

import csv
import io
import json
import re
import shlex
import warnings
import zipfile

import networkx as nx
import openpyxl
import pandas as pd
import pytest
from reference import edges_of

import egoembed as ee


def read(path, **options):
    """The graph, and its warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return ee.read_graph(path, **options), " ".join(str(each.message) for each in caught)


def counts(graph):
    return (
        graph.n_nodes,
        graph.n_edges,
        round(graph.weights.sum() / (1 if graph.is_directed() else 2), 6),
    )


def test_published_exports(shared):
    folder = shared / "data/exports"
    for fact in csv.DictReader((folder / "facts.csv").open(encoding="utf-8")):
        path, options = next(folder.rglob(fact["file"])), json.loads(fact["options"] or "{}")
        expected = [float(fact[name]) for name in ("nodes", "edges", "weight") if fact[name]]
        graph, _ = read(path, directed=False, **options)  # the facts count pairs, and not arcs
        assert counts(graph)[: len(expected)] == pytest.approx(expected), path.name


SQUARE = (4, 4, 10)  # a-b 1, b-c 2, c-d 3, d-a 4
FORMATS = {
    "g.sif": ("a\t1\tb\nb\t2\tc\nc\t3\td\nd\t4\ta\n", SQUARE),
    "h.sif": ("a pp b d\nc pp b d\nlonely\n", (5, 4, 4)),
    "g.ncol": ("a b 1\nb c 2\nc d 3\nd a 4\n", SQUARE),
    "g.lgl": ("# a\nb 1\nd 4\n# c\nb 2\nd 3\n", SQUARE),
    "g.adjlist": ("1 2 4\n2 3\n3 4\n4\n", (4, 4, 4)),
    "g.col": ("c a square\np edge 5 4\ne 1 2\ne 2 3\ne 3 4\ne 4 1\n", (5, 4, 4)),
    "g.gr": ("p sp 4 4\na 1 2 1\na 2 3 2\na 3 4 3\na 4 1 4\n", SQUARE),
    "g.graph": ("4 4 1\n2 1 4 4\n1 1 3 2\n2 2 4 3\n3 3 1 4\n", SQUARE),
    "g.dl": (
        "DL N=4\nFORMAT=EDGELIST1\nLABELS EMBEDDED\nDATA:\na b 1\nb c 2\nc d 3\nd a 4\n",
        SQUARE,
    ),
    "h.dl": ("dl nr=2 nc=2\nrow labels:\na c\ncol labels:\nb d\ndata:\n1 4\n2 3\n", SQUARE),
    "g.net": ("*Vertices 4\n*Arcslist\n1 -2 4\n3 2 -4\n", (4, 4, 4)),
    "totals.csv": (",b,d,Total\na,1,4,5\nc,2,3,5\nTotal,3,7,10\n", SQUARE),
    "trailing.csv": (",b,d,\na,1,4,\nc,2,3,\n", SQUARE),
    "overlap.csv": (",b,c,d\na,1,0,4\nb,0,2,0\nc,0,0,3\n", SQUARE),
    "gap.csv": (",a,b,c,x\na,1,2,3,NA\nb,2,1,4,NA\nc,3,4,1,NA\nx,NA,NA,NA,NA\n", (4, 3, 9)),
    "sorted.txt": ("0 1\n0 2\n0 3\n1 2\n1 3\n2 3\n", (4, 6, 6)),
    "r.csv": ("from,to,weight\n1e+05,2,1\n3,100000,2\n", (3, 2, 3)),
    "out.parallel": ("% sym positive\n1 2 2\n2 1 2\n", (2, 1, 4)),
    "g.json": (
        json.dumps(
            {
                "nodes": [{"name": "a"}, {"name": "b"}],
                "links": [{"source": 0, "target": 1, "value": 7}],
            }
        ),
        (2, 1, 7),
    ),
    "g.cyjs": (json.dumps(nx.cytoscape_data(nx.Graph([("a", "b", {"weight": 7})]))), (2, 1, 7)),
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_alone_and_zipped(write, tmp_path, name):
    text, expected = FORMATS[name]
    with zipfile.ZipFile(tmp_path / f"{name}.zip", "w") as archive:
        archive.writestr(name, text)
    assert (
        counts(read(write(text, name))[0]) == counts(read(tmp_path / f"{name}.zip")[0]) == expected
    )


@pytest.mark.parametrize("name", [name for name in FORMATS if name.endswith((".csv", ".txt"))])
def test_the_options_that_inspect_prints_give_the_same_graph(cli, write, name):
    path = write(FORMATS[name][0], name)
    first = cli("inspect", path).stdout
    again = cli("inspect", path, *shlex.split(re.search(r"options +(.*)", first)[1])).stdout
    assert re.findall(r"(?m)^  (?:nodes|edges|weights) .*", again) == re.findall(
        r"(?m)^  (?:nodes|edges|weights) .*", first
    )


CONTACTS = "".join(f"{1240000000 + 20 * i} {i % 3 + 1} {(i + 1) % 3 + 1}\n" for i in range(12))


@pytest.mark.parametrize(
    "text, advice, options, expected",
    [
        (
            CONTACTS,
            "--source and --target.*--count",
            {"source": 2, "target": 3, "count": True},
            (3, 3, 12),
        ),
        ("1,0,2,0,1\n0,3,0,0,2\n4,0,0,1,0\n", "--bipartite", {"bipartite": True}, (8, 7, 14)),
        ("1,0,2\n0,0,1\n4,0,0\n2,2,1\n", "bipartite=True", {"bipartite": True}, (7, 7, 13)),
        (
            "ann,bob,cy\nbob,cy\ncy,di,ann,eve\n",
            "--format adjlist",
            {"format": "adjlist"},
            (5, 6, 6),
        ),
        ("a;b;1\nb;c;2.500\nc;d;3.000\n", "--decimal", {"decimal": ","}, (4, 3, 5501)),
    ],
)
def test_following_the_advice_gives_the_right_graph(write, text, advice, options, expected):
    with pytest.raises(ee.EgoEmbedError, match=advice):
        ee.read_graph(write(text))
    assert counts(read(write(text), **options)[0]) == expected


@pytest.mark.parametrize("rows", [200, 20_000])
def test_a_doubtful_decimal_mark_is_doubtful_at_every_size(write, rows):
    weights = (f"{1 + 2999 * i // (rows - 1):,}".replace(",", ".") for i in range(rows))
    with pytest.raises(ee.EgoEmbedError, match="--decimal"):
        ee.read_graph(write("".join(f"a{i};b{i};{w}\n" for i, w in enumerate(weights))))


@pytest.mark.parametrize(
    "name, content, kind",
    [
        ("g.dot", "digraph G {\n a -> b;\n}\n", "DOT"),
        ("g.cx", '[{"numberVerification": [{"longNumber": 281474976710655}]}]', "CX"),
        ("g.feather", b"ARROW1\0\0", "Feather"),
        ("g.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM", "7.3"),
        ("out.changes", "% sym dynamic\n1 2 1 10\n1 2 -1 20\n", "dynamic"),
    ],
)
def test_other_formats_are_refused_by_name(write, name, content, kind):
    with pytest.raises(ee.EgoEmbedError, match=kind):
        ee.read_graph(write(content, name))


def test_typed_cells(write, tmp_path):
    book = openpyxl.Workbook()
    for row in (["source", "target", "weight"], ["a", "b", 1.234]):
        book.active.append(row)
    book.save(tmp_path / "g.xlsx")
    nx.write_graphml(nx.Graph([("a", "b", {"weight": 1.234})]), tmp_path / "g.graphml")
    pd.DataFrame({"source": ["a"], "target": ["b"], "weight": [1.234]}).to_parquet(
        tmp_path / "g.parquet"
    )
    for name in ("g.xlsx", "g.graphml", "g.parquet"):
        assert counts(read(tmp_path / name, decimal=",")[0]) == (2, 1, 1.234)
    book.active.append(["a", "#N/A", 2])
    book.save(tmp_path / "g.xlsx")
    with pytest.raises(ee.EgoEmbedError, match="row 3 has no target"):
        ee.read_graph(tmp_path / "g.xlsx")


def test_merged_cells_of_a_two_level_index(write):
    table = pd.DataFrame({"source": list("aab"), "target": list("bcc"), "weight": [1, 2, 4]})
    table.set_index(["source", "target"]).to_excel(buffer := io.BytesIO())
    assert counts(ee.read_graph(write(buffer.getvalue(), "g.xlsx"))) == (3, 3, 7)


def test_a_message_in_place_of_a_download_gets_a_warning(write):
    assert "Check the file" in read(write("Access denied"))[1]


GRAPHML = """<?xml version="1.0" encoding="{}"?><graphml>
<key id="w" for="edge" attr.name="remark" attr.type="string"/>
<key id="k" for="node" attr.name="kind" attr.type="string"/><graph edgedefault="directed">
<node id="Москва"><data key="k">city</data></node><node id="b"/><node id="c"/>
<edge source="Москва" target="b"><data key="w">5</data></edge>
<edge source="b" target="c" directed="false"/>
</graph></graphml>"""


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "KOI8-R"])
def test_graphml_keeps_names_direction_and_attributes(write, encoding):
    graph = read(write(GRAPHML.format(encoding).encode(encoding), "g.graphml"), directed="auto")[0]
    assert graph.weights.toarray().tolist() == [[0, 1, 0], [0, 0, 1], [0, 1, 0]]
    assert graph.node_data.loc["Москва", "kind"] == "city"


def test_declared_direction_is_obeyed(write):
    gexf = """<gexf><graph defaultedgetype="directed">
    <nodes><node id="a"/><node id="b"/><node id="c"/></nodes>
    <edges><edge source="a" target="b"/>
    <edge source="b" target="c" type="mutual"/></edges></graph></gexf>"""
    assert read(write(gexf, "g.gexf"), directed="auto")[0].weights.toarray().tolist() == [
        [0, 1, 0],
        [0, 0, 1],
        [0, 1, 0],
    ]
    for kind, directed in (("sym", False), ("asym", True)):
        assert (
            read(write(f"% {kind} unweighted\n1 2\n2 3\n", "out.g"), directed="auto")[
                0
            ].is_directed()
            == directed
        )


def test_gml_labels_are_kept_as_written(write):
    text = 'graph [ node [ id 0 label "R&D&notes" ] '
    text += 'node [ id 1 label "a&amp;b" ] edge [ source 0 target 1 ] ]'
    assert ee.read_graph(write(text, "g.gml")).nodes == ("R&D&notes", "a&b")


def test_tu_folders_follow_the_input_policy(write):
    files = {
        "A": "1, 2\n2, 1\n",
        "graph_indicator": "1\n1\n",
        "edge_attributes": "1\n3\n",
        "node_labels": "7\n8\n",
    }
    for name, text in files.items():
        folder = write(text, f"T/T_{name}.txt").parent
    with warnings.catch_warnings(action="ignore"):
        (graph,) = ee.read_graphs(folder, combine="max", weight="edge_attributes")
    assert list(edges_of(graph).values()) == [3] and graph.node_data["label"].astype(
        int
    ).tolist() == [7, 8]
