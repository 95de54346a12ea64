import csv
import gzip
import io
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from reference import edges_of

import egoembed as ee
from egoembed._io.formats import tables

EDGES = [
    ("NA", "007", 1.5),
    ("NA", "r#1", 2),
    ("007", "r#1", 4.25),
    ("r#1", "José", 8),
    ("7", "null", 1200),
]
EXPECTED = {frozenset(edge[:2]): edge[2] for edge in EDGES}


def text(header="source,target,weight\n", row="{0},{1},{2}\n", mark="."):
    return header + "".join(
        row.format(u, v, str(w).replace(".", mark), i) for i, (u, v, w) in enumerate(EDGES)
    )


FORMS = {
    "clean": text(),
    "no header": text(""),
    "spaces": text("", "  {0}   {1} {2}\n"),
    "spaces and tabs": text("", "{0} {1}\t{2}\n"),
    "spaces, decimal commas": text("", "{0} {1} {2}\n", ","),
    "semicolons": text("Von;Nach;Gewicht\n", "{0};{1};{2}\n", ","),
    "quoted": text('"From", "To", "Freq"\n', '"{0}", "{1}", "{2}"\n', ","),
    "single quotes": text("", "'{0}','{1}',{2}\n"),
    "tabs": text("VALUE\tTo\tFROM\n", "{2}\t{1}\t{0}\t\n"),
    "pandas index": text(",source,target,weight\n", "{3},{0},{1},{2}\n"),
    "pandas defaults": text(",0,1,2\n", "{3},{0},{1},{2}\n"),
    "pandas header": text("0,1,2\n"),
    "R row names": text('"from" "to" "weight"\n', '"{3}" "{0}" "{1}" {2}\n'),
    "Gephi": text("Source,Target,Type,Id,Label,Weight\n", "{0},{1},Undirected,{3},,{2}\n"),
    "titles": "My network,,\nExported today, by me\n\n" + text(row="{0},{1},{2}\n,,\n\n"),
    "title, no header": "My network\n" + text(""),
    "comments": "# it's \"made up\n%more\n" + text(row="{0},{1},{2}\n# next, a row\n"),
    "inline comments": text("", "{0} {1} {2} # fine\n"),
    "commented header": text("# weight source target\n", "{2} {0} {1}\n"),
    "separator hint": "sep=|\n" + text("a|b|weight\n", "{0}|{1}|{2}\n"),
    "header again": text() + "source,target,weight\n",
    "notes over two lines": text("source,target,weight,note\n", '{0},{1},{2},"x\n# y"\n'),
    "thousands and currency": text(row='{0},{1},"${2}"\n').replace("1200", "1,200.00"),
    "NetworkX dicts": text("", "{0} {1} {{'weight': {2}}}\n"),
    "CR": text().replace("\n", "\r"),
    "decomposed accent": text().replace("é", "e\u0301"),
    **{
        name: text().replace("\n", "\r\n").encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-32")
    },
    "units": text("source,target,weight\n,,kg\n"),
    "totals": text() + "Total,,1215.75\n",
    "two header rows": text("Pair,,Amount\nsource,target,weight\n"),
    "full-width digits": text().replace("1200", "１２００"),
    "gzip": gzip.compress(text().encode()),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_files_as_people_save_them(write, content):
    assert edges_of(ee.read_graph(write(content))) == EXPECTED


def test_windows_1252_is_read_with_a_warning(write):
    with pytest.warns(ee.EgoEmbedWarning, match="Windows-1252"):
        assert edges_of(ee.read_graph(write(text().encode("cp1252")))) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message", "options", "total"),
    [
        ("from,to,km,cost\na,b,5,2\n", "'km', 'cost'.*--weight", {"weight": "COST"}, 2),
        ("a b 1 2\nb c 3 4\n", "column 3 and column 4.*--weight", {"weight": 4}, 6),
        ("7 1 2\n1 7 4\n2 4 7\n", "3 x 3.*--format", {"format": "matrix"}, 7),
        ("1 2 5\n2 3 6\n3 1 7\n", "3 x 3.*--format", {"format": "edges"}, 18),
        ('a,b,"1,234"\nb,c,5\n', "line 1.*'1,234'.*--decimal", {"decimal": "."}, 1239),
        ("a;b;1,234\nb;c;5\n", "--decimal", {"decimal": ","}, 6.234),
        ("a;b;1.234\nb;c;5\n", "--decimal", {"decimal": ","}, 1239),
        ("a likes b\nb likes c\n", "--source", {"source": 1, "target": 3}, 2),
        (
            "20 1 2\n40 2 3\n40 3 1\n60 4 3\n",
            "column 1 may be no node",
            {"source": 2, "target": 3, "weight": None},
            4,
        ),
        ("NaN,7,9\n7,NaN,4\n9,4,NaN\n", "labels or weights.*--no-header", {"header": False}, 20),
        (
            "9,5,7\n0,12,96\n12,0,86\n96,86,0\n",
            "no square matrix.*--header",
            {"header": True},
            194,
        ),
        ("1,2,3,\n3,4,3,\n2,4,2,\n", "--format", {"format": "edges"}, 8),
        (",7,9\n7,,4\n9,4,\n", "labels or weights.*--header", {"header": True}, 4),
        ("user,film\n1,2\n1,3\n2,3\n", "bipartite=True", {"bipartite": True}, 3),
        ("user,film\n1,2\n1,3\n2,3\n", "source=", {"source": "user", "target": "film"}, 3),
        ("a,b,$5\nb,c,€5\nc,d,50%\n", "different units", {"weight": None}, 3),
        ("from,to,distance\na,b,7\n", "stronger tie.*--weight", {"weight": "distance"}, 7),
        ("a,b,1\nb,c,2\n".encode("utf-16-le"), "encoding=", {"encoding": "utf-16-le"}, 3),
        ("a,b,1\nb,Ѓ,2\n".encode("cp1251"), "encoding=", {"encoding": "cp1251"}, 3),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(write, content, message, options, total):
    with pytest.raises(ee.EgoEmbedError, match=f"graph.csv: .*{message}"):
        ee.read_graph(write(content))
    assert ee.read_graph(write(content), **options).weights.sum() / 2 == pytest.approx(total)


@pytest.mark.parametrize(
    "bad", ["a,c,heavy", "a,c,", "a,c", "a,,3", "a", "a,c,1,5", "a,c,NaN", "a,c,1e999", '"a,c,3']
)
@pytest.mark.parametrize("header", ["", "source,target,weight\n"])
@pytest.mark.parametrize("position", [0, 2, 5])
def test_a_bad_row_is_named_wherever_it_stands(write, bad, header, position):
    rows = ["a,b,1", "b,c,2", "c,d,3", "d,e,4", "e,a,5"]
    rows.insert(position, bad)
    with pytest.raises(ee.EgoEmbedError, match=rf"graph.csv: line {position + 2 + bool(header)}\b"):
        ee.read_graph(write("\n" + header + "\n".join(rows)))


def test_names_that_look_like_something_else(write):
    assert ee.read_graph(write("#a,#b,1\n#b,#c,2\n")).nodes == ("#a", "#b", "#c")
    assert ee.read_graph(write("1000000000000 5\n5 6\n6 7\n")).nodes == (
        "1000000000000",
        "5",
        "6",
        "7",
    )
    assert ee.read_graph(write("node1,node2\nnode3,node4\n")).n_edges == 2
    assert ee.read_graph(write("node1,node2\na,b\nb,c\n")).nodes == ("a", "b", "c")
    assert ee.read_graph(write("Ann,7,25\n7,8,31\n8,9,12\n9,Ann,40\n")).n_edges == 4
    assert ee.read_graph(write(",person,other\n6,a,b\n0,c,d\n2,d,c\n3,c,a\n")).n_nodes == 4
    assert ee.read_graph(write("u,v,1\nv,w,2\n")).n_edges == 2
    with pytest.warns(ee.EgoEmbedWarning, match="line 2 was skipped"):
        assert ee.read_graph(write("a,b,1\n#a,c,2\nb,c,3\n")).n_edges == 2
    with pytest.warns(ee.EgoEmbedWarning, match="'Ana' and 'ANA.' were read as different"):
        assert ee.read_graph(write("Ana,Bo,1\nANA.,Cy,2\n")).n_nodes == 4
    with pytest.warns(ee.EgoEmbedWarning, match="were read as different"):
        assert ee.read_graph(write("O'Neil,Bo,1\nO’Neil,Cy,2\n")).n_nodes == 4
    with pytest.warns(ee.EgoEmbedWarning, match="whole numbers, but not 'n/a'"):
        assert ee.read_graph(write("1,2,1\n2,3,1\n4,5,1\n5,n/a,1\n")).n_nodes == 6
    assert ee.read_graph(write("10.0.0.1 10.0.0.2 5\n10.0.0.2 10.0.0.3 2\n")).n_nodes == 3
    with pytest.warns(ee.EgoEmbedWarning, match="first row .* read as an edge.*--header"):
        ee.read_graph(path := write("Character,Friend\nAnn,Bob\nAnn,Cy\n"))
    assert ee.read_graph(path, header=True).nodes == ("Ann", "Bob", "Cy")
    assert ee.read_graph(write("BZhang,Li,2\nLi,Wu,1\n")).nodes == ("BZhang", "Li", "Wu")


@pytest.mark.parametrize(
    "content",
    [
        ",a,b,c\na,0,1,2\nb,1,0,4\nc,2,4,0\n",
        "Title\nnode;c;a;b\na;2;-;1\nb;4,0;1;NA\nc;;2;4\n",
        '"a" "b" "c"\n"a" 0 1 2\n"b" 0 0 4\n"c" 0 0 0\n',
        ",a,b,c\na\nb,1\nc,2,4\n",
        "a,b,c\n0,1,2\n1,0,4\n2,4,0\n",
        "c,b,a,node\n2,1,0,a\n4,0,1,b\n0,4,2,c\n",
        "c,b,a,\n2,1,0,a\n4,0,1,b\n0,4,2,c\n",
        "a,b,c,\na,0,1,2\nb,1,0,4\nc,2,4,0\n",
        "b,,c,a\n1,a,2,0\n0,b,4,1\n4,c,0,2\n",
        ",node,a,b,c\n0,a,0,1,2\n1,b,1,0,4\n2,c,2,4,0\n",
        ",V1,V2,V3\na,0,1,2\nb,1,0,4\nc,2,4,0\n",
        ",1,2,3\na,0,1,2\nb,1,0,4\nc,2,4,0\n",
        ",a,b,c\na,x,1,2\nb,1,x,4\nc,2,4,x\n",
        "3\na 0 1 2\nb 1 0 4\nc 2 4 0\n",
        "a 0 1 2\nb 1 0 4\nc 2 4 0\n",
    ],
)
def test_labelled_matrices(write, content):
    assert edges_of(ee.read_graph(write(content))) == {
        frozenset("ab"): 1,
        frozenset("ac"): 2,
        frozenset("bc"): 4,
    }


@pytest.mark.parametrize("labels", ["none", "top", "left", "both"])
@pytest.mark.parametrize("half", ["full", "upper", "lower"])
@pytest.mark.parametrize("blank", ["", "NaN", "NA", "-"])
@pytest.mark.parametrize("name", ["g.csv", "g.tsv", "g.xlsx"])
def test_a_blank_diagonal_or_half_loses_no_node(tmp_path, labels, half, blank, name):
    upper = np.triu(np.random.default_rng(0).integers(1, 99, (5, 5)) / 8, 1)
    shown = {"full": upper + upper.T, "upper": upper, "lower": upper.T}[half]
    top, left = labels in ("top", "both"), labels in ("left", "both")
    table, path = pd.DataFrame(shown, [*"abcde"], [*"abcde"]).replace(0, np.nan), tmp_path / name
    if name == "g.xlsx":
        table.to_excel(path, header=top, index=left, na_rep=blank)
    else:
        table.to_csv(
            path, header=top, index=left, na_rep=blank, sep="," if name == "g.csv" else "\t"
        )
    try:
        graph = ee.read_graph(path)
    except ee.EgoEmbedError:  # a sheet does not show where its empty cells end
        assert (name, blank) == ("g.xlsx", "") and half != "full" and labels != "both"
        return
    assert list(graph.nodes) == list("abcde" if top or left else range(5))
    np.testing.assert_array_equal(graph.weights.toarray(), upper + upper.T)


@pytest.mark.parametrize(
    ("content", "nodes"),
    [
        ("1,0,1,2,0\n2,1,0,4,0\n3,2,4,0,8\n4,0,0,8,0\n", "1234"),
        (
            ",1.1,1.2,2.1,2.2\n1.1,0,1,2,0\n1.2,1,0,4,0\n2.1,2,4,0,8\n2.2,0,0,8,0\n",
            ["1.1", "1.2", "2.1", "2.2"],
        ),
        ("a b c d\na\nb 1\nc 2 4\nd 0 0 8\n", "abcd"),
        ("1 2 3 4\n1\n2 1\n3 2 4\n4 0 0 8\n", "1234"),
        ("a,b,c,d\n0\n1,0\n2,4,0\n0,0,8,0\n", "abcd"),
        ("0,,,\n1,0,,\n2,4,0,\n0,0,8,0\n", range(4)),
        ("NA\n1 NA\n2 4 NA\n0 0 8 NA\n", range(4)),
        (",0,1,2,3\n0,,1,2,0\n1,1,,4,0\n2,2,4,,8\n3,0,0,8,\n", range(4)),
        (",9,5,7,3\n9,NA,1,2,0\n5,1,NA,4,0\n7,2,4,NA,8\n3,0,0,8,NA\n", "9573"),
        (",,,,\n,0,1,2,0\n,,0,4,0\n,,,0,8\n,,,,0\n", range(4)),
    ],
)
def test_triangles_and_numbered_matrices(write, content, nodes):
    a, b, c, d = nodes
    expected = {
        frozenset([a, b]): 1,
        frozenset([a, c]): 2,
        frozenset([b, c]): 4,
        frozenset([c, d]): 8,
    }
    assert edges_of(ee.read_graph(write(content))) == expected


@pytest.mark.parametrize("rows", [slice(None), slice(0, 50)])
@pytest.mark.parametrize("corner", ["", "name"])
def test_nodes_of_a_matrix_may_be_called_as_columns_are(write, rows, corner):
    matrix = nx.to_pandas_adjacency(nx.les_miserables_graph())[rows]
    assert {"Count", "Woman1", "Woman2"} <= set(matrix)
    graph = ee.read_graph(write(matrix.to_csv(index_label=corner)))
    assert (graph.n_nodes, graph.weights.sum()) == (77, matrix.sum().sum())


RING = [(i, i % 9 + 1, i + 0.5) for i in range(1, 10)]


@pytest.mark.parametrize(
    "header, row",
    [
        ("9\n", "{0} {1} {2}"),
        ("9\n9\n", "{0} {1} {2}"),
        ("9 9\n", "{0} {1} {2}"),
        ("My network\n", "{0}0 {1}0 {2}"),
        (" from to hours\n", "{0}0 n{0} n{1} {2}"),
        (",V1,V2,V3\n", "{1}0,n{0},n{1},{2}"),
        ("source,target,weight\n-,-,kg\n", "{0},{1},{2}"),
        ("follower,followee,hours\n", "{0},{1},{2}"),
        ("Quelle;Ziel;Gewicht\n", "{0};{1};{2}"),
        ("Person,Pal,Hours,Remark\n", "n{0},n{1},{2},checked"),
        ("Hours,Person,Pal\n", "{2},n{0},n{1}"),
        ("id,person,pal,label,hours\n", "{0},n{0},n{1},close,{2}"),
        ("", "n{0}\tn{1}\t{2}\tActivation"),
        ("source,target,ligand,prob,pval\n", "n{0},n{1},L{0},{2},0.0{1}"),
        ("source,target,related,hours\n", "n{0},n{1},0,{2}"),
    ],
)
def test_edge_lists_as_they_are_published(write, header, row):
    graph = ee.read_graph(write(header + "".join(row.format(*edge) + "\n" for edge in RING)))
    found = {
        frozenset(int(end.strip("n0")) for end in ends): w for ends, w in edges_of(graph).items()
    }
    assert (graph.n_nodes, found) == (9, {frozenset(edge[:2]): edge[2] for edge in RING})


@pytest.mark.parametrize("weight", ["auto", None])
@pytest.mark.parametrize("row", ["{2}0 {0} {1} DOC NUR", "{0} -- {1}"])
def test_roles_and_arrows_are_no_nodes(write, row, weight):
    text = "".join(row.format(u, v, 10 + u) + "\n" for u, v, _ in RING)
    with pytest.raises(ee.EgoEmbedError, match="source="):
        ee.read_graph(write(text), weight=weight)


def test_a_bare_triangle_may_lack_its_diagonal(write):
    path = write("5\n4,2\n2,1,5\n2,7,8,8\n")
    with pytest.raises(ee.EgoEmbedError, match=r"may lack its diagonal.*--format"):
        ee.read_graph(path)
    graph = ee.read_graph(path, format="matrix")
    assert graph.loops.tolist() == [5, 2, 5, 8]
    assert sorted(graph.weights.data)[::2] == [1, 2, 2, 4, 7, 8]


@pytest.mark.parametrize("header", ["", "source,target,\n"])
def test_edges_with_a_trailing_separator_are_no_labelled_matrix(write, header):
    graph = ee.read_graph(write(header + "1,5,\n5,0,\n1,2,\n"))
    assert edges_of(graph) == {frozenset("15"): 1, frozenset("50"): 1, frozenset("12"): 1}


def test_commas_under_a_konect_header(write):
    assert edges_of(ee.read_graph(write("% sym posweighted\n% 2 3 3\n1,2,1.5\n2,3,4\n"))) == {
        frozenset("12"): 1.5,
        frozenset("23"): 4,
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",a,b,c\na,0,1,2\nb,1,0\nc,2,4,0\n", "line 3 has 2 values"),
        (",a,b,c\na,0,1,2\nb,1,0,x1\nc,2,4,0\n", r"line 3: edge \('b', 'c'\)"),
        ("NaN,1.5,2\n1.5,NaN,NaN\n2,4,NaN\n", r"line 2: edge \(1, 2\) has weight nan"),
        ("2,1,3,4,5,6,7,8\n" * 5, "no square matrix"),
        ("source,target\n", "no edges"),
        ("", "no rows"),
        ('"a,b,1"\n"b,c,2"\n', "quotes around whole rows"),
        ('{"nodes": [1, 2]}', "not supported"),
    ],
)
def test_tables_that_are_no_graph(write, content, message):
    with pytest.raises(ee.EgoEmbedError, match=message):
        ee.read_graph(write(content))


names = st.text("abcXYZ019é #',;-_.", min_size=1, max_size=6).map(lambda name: f"n{name}x")
weights = st.floats(1e-6, 1e9).filter(lambda w: round(w, 3) != w)


@pytest.mark.filterwarnings("ignore:.*different names")
@given(
    st.dictionaries(st.frozensets(names, min_size=2, max_size=2), weights, min_size=1),
    st.sampled_from(",;\t "),
    st.booleans(),
)
def test_random_edge_lists_and_matrices_read_back(tmp_path, edges, delimiter, as_matrix):
    table = pd.DataFrame(
        [(*sorted(pair), w) for pair, w in edges.items()], columns=["source", "target", "weight"]
    )
    has_marks = set("".join(table["source"] + table["target"])) & set(",;")
    assume(delimiter != " " or not (as_matrix and has_marks))
    if as_matrix:
        graph = ee.as_graph(table)
        table = pd.DataFrame(graph.weights.toarray(), graph.nodes, graph.nodes)
    options = {
        "index": as_matrix,
        "index_label": "node",
        "decimal": "," if delimiter == ";" else ".",
    }
    table.to_csv(tmp_path / "g.csv", sep=delimiter, quoting=csv.QUOTE_MINIMAL, **options)
    assert edges_of(ee.read_graph(tmp_path / "g.csv")) == edges


def outcome(path):
    with warnings.catch_warnings(action="ignore", category=ee.EgoEmbedWarning):
        try:
            return [
                (graph.name, graph.nodes, graph.weights.toarray().round(9).tolist())
                for graph in ee.read_graphs(path)
            ]
        except ee.EgoEmbedError as error:
            return str(error)


@pytest.mark.parametrize(
    "late",
    [
        "",
        "\n",
        "007,7,1,g1",
        "a-name-of-many-bytes,é,1,g1",
        "1.10,1.1,1,g1",
        "# note",
        "1,2,x,g1",
        "\n1,2,-1,g1",
        "1,2,3,g1,5",
        "1,2",
        ",2,3,g1",
        ' "1" , 2 ,3,g9',
        "1,2,nan,g1",
        "1,2,TRUE,g1",
        '1,2,"1,5",g1',
    ],
)
@pytest.mark.parametrize("delimiter", [",", " "])
def test_the_answer_does_not_depend_on_the_size_of_the_sample(write, monkeypatch, late, delimiter):
    rng = np.random.default_rng(0)
    rows = [f"{u},{v},{w / 8},g{u % 2}" for u, v, w in rng.integers(1, 40, (1500, 3))]
    path = write(
        "\n".join(["# title", "source,target,weight,graph", *rows, late, rows[0]]).replace(
            ",", delimiter
        )
    )
    beyond_the_sample = outcome(path)
    monkeypatch.setattr(tables, "HEAD_ROWS", 2000)
    in_the_sample = outcome(path)
    if late == "1,2,3,g1,5":  # the two messages end in other advice
        assert all(
            "line 1503 has more cells" in each for each in (in_the_sample, beyond_the_sample)
        )
    else:
        assert in_the_sample == beyond_the_sample


@given(
    st.lists(st.floats(1e-250, 1e250) | st.floats(0.001, 1000), min_size=1),
    st.sampled_from(["{!r}", "{:.25e}", "{:+.3E}"]),
)
def test_numbers_of_a_long_file_match_pythons(write, values, form):
    cells = ([form.format(value) for value in values] * 1300)[:1300]
    graph = ee.read_graph(
        write("".join(f"hub{i % 3},n{i},{cell}\n" for i, cell in enumerate(cells)))
    )
    assert sorted(graph.weights.data)[::2] == sorted(map(float, cells))


PIECES = [
    *"ab019.,;\t \"'#%|-e=\n\n\n",
    "source",
    "target",
    "weight",
    "graph",
    "NA",
    "\r",
    "\0",
    "\xff",
    "{",
    "1,2,3\n",
    "²",
]


@settings(max_examples=1500)
@given(
    st.lists(st.sampled_from(PIECES), max_size=40),
    st.sampled_from(["", text(), ",a,b\na,0,1\n", "1 2\n3 4\n"]),
    st.integers(0, 99),
)
def test_fuzz_ends_in_a_graph_or_our_own_error(write, pieces, base, cut):
    result = outcome(write((base[:cut] + "".join(pieces) + base[cut:]).encode("latin-1")))
    assert (
        "graph.csv" in result if isinstance(result, str) else all(nodes for _, nodes, _ in result)
    )


def test_workbooks(write):
    table, buffer = pd.DataFrame(EDGES, columns=["From", "To", "Value"]), io.BytesIO()
    with pd.ExcelWriter(buffer) as book:
        pd.DataFrame({"about": ["made up"]}).to_excel(book, sheet_name="Notes", index=False)
        table.to_excel(book, sheet_name="2020", startrow=2, startcol=1)
        pd.DataFrame([[0, 3], [3, 0]], [1, 2], [1, 2]).to_excel(book, sheet_name="2021")
    path = write(buffer.getvalue(), "trade.xlsx")
    with pytest.warns(ee.EgoEmbedWarning, match="skipped sheet 'Notes'"):
        first, second = ee.read_graphs(path)
    assert (first.name, edges_of(first), edges_of(second)) == (
        "trade/2020",
        EXPECTED,
        {frozenset("12"): 3},
    )
    assert ee.read_graph(path, key="2021").name == "trade"
