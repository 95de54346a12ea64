"""Input that is easily misread: each is read rightly, or gets a message that leads somewhere."""

import csv
import json
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from test_read_exports import counts, read

import egoembed as ee
from egoembed._support import files


def test_small_files(shared):
    folder = shared / "data/small"
    for fact in csv.DictReader((folder / "facts.csv").open(encoding="utf-8")):
        options = json.loads(fact["options"] or "{}")
        if not fact["directed"]:  # these facts count pairs, and not arcs
            options["directed"] = False
        with warnings.catch_warnings(record=True, action="always") as caught:
            graphs = ee.read_graphs(folder / fact["file"], **options)
        expected = [float(fact[name]) for name in ("nodes", "edges", "weight")]
        if fact["file"] == "hash_name.xlsx":
            expected[0] = 4  # the table says 3, but the cells name a, b, c and "# 7"
        assert np.sum(list(map(counts, graphs)), axis=0).tolist() == expected, fact["file"]
        assert len(graphs) == int(fact["many"] or 1), fact["file"]
        assert graphs[0].is_directed() == bool(fact["directed"]), fact["file"]
        assert caught or "with a warning" not in fact["what"], fact["file"]


def test_a_polars_pivot_is_read_as_its_file_is(write):
    polars = pytest.importorskip("polars")
    visits = polars.DataFrame(
        {
            "plant": ["rose", "rose", "iris", "lily"],
            "insect": ["bee", "fly", "bee", "wasp"],
            "visits": [3, 1, 4, 2],
        }
    )
    pivot = visits.pivot("insect", index="plant", values="visits")
    graph = ee.as_graph(pivot)
    assert counts(graph) == (6, 4, 10)
    assert graph.nodes == ee.read_graph(write(pivot.write_csv())).nodes


def test_a_node_link_dict():
    document = nx.node_link_data(nx.les_miserables_graph(), edges="links")
    assert counts(ee.as_graph(document)) == (77, 254, 820)
    assert not ee.pairwise_distances([document, nx.les_miserables_graph()]).any()


def test_a_sole_number_nested_in_a_link_is_its_weight(write):
    links = [{"source": "a", "target": "b", "stats": {"calls": 4}}]
    assert counts(ee.read_graph(write(json.dumps({"links": links}), "graph.json"))) == (2, 1, 4)


@pytest.mark.parametrize(
    "name, save", [("g.edgelist", nx.write_edgelist), ("g.gexf", nx.write_gexf)]
)
def test_a_flag_is_no_weight(name, save, tmp_path):
    save(nx.Graph([("a", "b", {"selected": False})]), tmp_path / name)
    assert counts(ee.read_graph(tmp_path / name)) == (2, 1, 1)


def test_an_array_of_subjects_by_edges():
    with pytest.raises(ValueError, match="squareform"):
        ee.pairwise_distances(np.random.default_rng(0).random((12, 45)))


def test_a_second_row_of_labels_is_refused(write):
    census = (
        ",Ohio,,Utah,,Iowa,\n,Estimate,MOE,Estimate,MOE,Estimate,MOE\n"
        "Ohio,0,0,12,3,40,5\nUtah,7,2,0,0,9,1\nIowa,31,4,8,2,0,0\n"
    )
    with pytest.raises(ee.EgoEmbedError, match="a column of the matrix has no label"):
        ee.read_graph(write(census))


@pytest.mark.parametrize("header", ["", "t,i,j\n", "time,a,b\n"])
def test_a_log_of_numbers_is_no_table_of_prices(cli, write, header):
    pairs = np.random.default_rng(0).permuted(np.tile(np.arange(1, 20), (90, 1)), axis=1)[:, :2]
    rows = (f"{1_600_000_000 + 20_000 * k},{i},{j}\n" for k, (i, j) in enumerate(pairs))
    path = write(header + "".join(rows))
    with_columns = cli("timeline", path, "--source", 2, "--target", 3, "--time", 1, "--freq", "W")
    if header == "t,i,j\n":
        assert cli("timeline", path, "--freq", "W").stdout == with_columns.stdout
    else:
        assert "--source" in cli("timeline", path, "--freq", "W", code=1).output


def test_a_log_of_numbers_under_a_commented_header(cli, write):
    rows = [(k % 7, (3 * k + 1) % 11 + 7, 1_600_000_000 + 5000 * k) for k in range(200)]
    body = "".join(f"{i},{j},{time}\n" for i, j, time in rows)
    commented = write("# source, target, timestamp\n" + body, "log.csv")
    plain = write("source,target,timestamp\n" + body, "plain/log.csv")
    options = "--freq", 86400, "--time", "timestamp"
    assert cli("timeline", commented, *options).stdout == cli("timeline", plain, *options).stdout


def test_an_edge_is_in_every_period_up_to_its_end():
    terms = pd.DataFrame(
        {
            "source": ["a", "b"],
            "target": ["b", "c"],
            "start": ["2024-01-15", "2024-02-01"],
            "end": ["2024-04-01", "2024-02-20"],
        }
    )
    months = ee.temporal.snapshots(terms, freq="M", end="end")
    edges = {graph.name: graph.n_edges for graph in months}
    assert edges == {"2024-01": 1, "2024-02": 2, "2024-03": 1}


@pytest.mark.parametrize("encoding, name", [("cp1251", "Москва"), ("cp1250", "Łódź")])
def test_a_guessed_encoding_gets_a_warning(write, encoding, name):
    path = write(f"source,target\n{name},b\nb,c\n".encode(encoding))
    assert "Windows-1252" in read(path)[1]
    assert ee.read_graph(path, encoding=encoding).nodes[0] == name


def test_mixed_encodings_get_the_same_warning(write):
    graph, said = read(write("Zürich,b,1\n".encode() + "b,Genève,2\n".encode("cp1252")))
    assert counts(graph) == (3, 2, 3)
    assert "Windows-1252" in said


def test_each_edge_of_graphml_follows_the_graph_that_holds_it(write):
    nested = """<graphml><graph edgedefault="undirected"><node id="a"/>
        <node id="b"><graph edgedefault="directed"><node id="x"/><node id="y"/>
        <edge source="x" target="y"/></graph></node>
        <edge source="a" target="b"/></graph></graphml>"""
    graph, _ = read(write(nested, "nested.graphml"), directed="auto")
    assert set(graph.to_networkx().edges) == {("x", "y"), ("a", "b"), ("b", "a")}


def test_lookalike_labels_in_dl(write):
    text = "dl n=3 format=edgelist1\nlabels embedded\ndata:\nBob Ann 1\nbob Ann 2\n"
    _, said = read(write(text, "people.dl"))
    assert "'Bob'" in said and "'bob'" in said


def test_paperwork_is_passed_over_but_no_graph_for_its_name(write, tmp_path):
    write("a,b,1\nb,c,2\n", "one.csv")
    write("a,b,1\nb,c,3\n", "two.csv")
    write('{"directed": true, "source": "a survey"}', "about.json")
    write("id,label\na,Ann\nb,Bob\nc,Cy\n", "nodes.csv")
    write("a,b,1\nb,c,4\n", "citation_2019.txt")
    write("a,b,1\nb,c,5\n", "notes_sent.txt")
    write("a,b,1\nb,c,6\n", "license_sharing.csv")
    write("Cite us as Ann and Bo.\n", "CITATION.txt")
    with warnings.catch_warnings(action="error"):
        names = [graph.name for graph in ee.read_graphs(tmp_path)]
    assert names == ["citation_2019", "license_sharing", "notes_sent", "one", "two"]


def test_saving_waits_for_another_process_to_close_the_file(write, monkeypatch):
    path = write("old")
    refusals = [PermissionError(13, "in use")] * 2
    replace = Path.replace

    def replace_as_on_windows(draft, target):
        if refusals:
            raise refusals.pop()
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", replace_as_on_windows)
    with files.atomic(path) as stream:
        stream.write(b"new")
    assert path.read_text() == "new"


def saved(frame, path):
    """Write a frame as a workbook or as text, with NA for a missing value in a .txt file."""
    if path.suffix == ".xlsx":
        frame.to_excel(path, index=False)
    else:
        frame.to_csv(path, index=False, na_rep="NA" if path.suffix == ".txt" else "")
    return path


@pytest.mark.parametrize("suffix", [".csv", ".txt", ".xlsx"])
@pytest.mark.parametrize("gap", ["first row", "last column"])
def test_missing_values_do_not_hide_a_header(tmp_path, suffix, gap):
    people = pd.DataFrame({"who": list("abcde"), "age": [31.5, 40, 22, 67, 50]})
    if gap == "first row":
        people.loc[0, "age"] = np.nan
    else:
        people["notes"] = np.nan
    graphs = dict.fromkeys(people["who"], nx.path_graph(3))
    study = ee.GraphCollection(graphs, saved(people, tmp_path / f"people{suffix}"))
    np.testing.assert_array_equal(study.table["age"].astype(float), people["age"])


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_an_empty_last_column_does_not_hide_what_the_numbers_are(tmp_path, suffix):
    trips = pd.DataFrame({"here": list("abc"), "there": list("bca"), "distance": [1, 2, 5]})
    with pytest.raises(ee.EgoEmbedError, match="stronger tie"):
        ee.read_graph(saved(trips.assign(notes=np.nan), tmp_path / f"trips{suffix}"))


def test_the_first_sample_is_not_taken_for_titles(tmp_path):
    samples = pd.DataFrame([[0.5, -1.2, 3], [1, 2, 2.5], [4, 1, 0], [2, 7, 1], [3, 3, 8]])
    samples.to_csv(tmp_path / "bare.csv", index=False, header=False)
    with pytest.raises(ee.EgoEmbedError, match="Add a row of titles"):
        ee.association_graph(tmp_path / "bare.csv")
    spectra = saved(samples.set_axis([400.5, 401, 401.5], axis=1), tmp_path / "spectra.csv")
    assert ee.association_graph(spectra).n_nodes == 3


@pytest.mark.parametrize("kind", ["Directed", "Undirected"])
def test_gephi_declares_direction_in_a_column(tmp_path, kind):
    cites = pd.DataFrame({"Source": list("abc"), "Target": list("bcd"), "Type": kind})
    graphs = [ee.as_graph(cites), ee.read_graph(saved(cites, tmp_path / "cites.csv"))]
    graphs += ee.GraphCollection(cites.assign(graph="one"))
    assert [graph.is_directed() for graph in graphs] == [kind == "Directed"] * 3
    assert not ee.as_graph(cites, directed=False).is_directed()


def test_a_period_or_a_dissimilarity_is_no_weight():
    pairs = pd.DataFrame({"source": list("abc"), "target": list("bcd")})
    for title, total in {"week": 3, "Hour": 3, "wave": 3, "hours": 9}.items():
        assert ee.as_graph(pairs.assign(**{title: [2, 3, 4]})).weights.sum() == 2 * total
    with pytest.raises(ee.EgoEmbedError, match="stronger tie"):
        ee.as_graph(pairs.assign(dissimilarity=[0.2, 0.3, 0.4]))
