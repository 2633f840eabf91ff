import csv
import re
from itertools import pairwise
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from tests.network.examples import AWKWARD_NAMES, chain, empty, small, with_stability
from thavc.files.text import as_text
from thavc.network.export import TABLE_ENDINGS

READ_GRAPH = {".graphml": nx.read_graphml, ".gexf": nx.read_gexf}


def need_library(ending):
    if ending in (".xlsx", ".parquet"):
        pytest.importorskip("openpyxl" if ending == ".xlsx" else "pyarrow")


def written(net, folder, ending, **options):
    need_library(ending)
    path = folder / f"out{ending}"
    net.export(path, **options)
    if ending in READ_GRAPH:
        return READ_GRAPH[ending](path)
    if ending in (".xlsx", ".parquet"):
        return pd.read_excel(path) if ending == ".xlsx" else pd.read_parquet(path)
    return pd.read_csv(path, sep="," if ".csv" in ending else "\t")


def test_standard_output_gets_the_csv(capsys):
    small().export("-")
    expected = "source,target,partial_correlation\na,b,0.5\nb,c,-0.25\nc,d,0.125\n"
    assert capsys.readouterr().out == expected


@pytest.mark.parametrize("ending", TABLE_ENDINGS)
@pytest.mark.parametrize("net", [with_stability(), empty()], ids=["edges", "none"])
def test_every_table_format_holds_the_edge_table(tmp_path, net, ending):
    assert written(net, tmp_path, ending).to_dict("list") == net.edges().to_dict("list")


@pytest.mark.parametrize("ending", [".csv", ".tsv.gz", ".xlsx", ".parquet"])
@pytest.mark.parametrize(
    ("matrix", "values"),
    [
        ("adjacency", [1, 1, 1, 0]),
        ("partial_correlations", [0.5, -0.25, 0.125, 0]),
        ("stability", [1, 0.75, 0.25, 0]),
    ],
)
def test_a_matrix_is_square_with_names_on_both_sides(tmp_path, ending, matrix, values):
    table = written(with_stability(), tmp_path, ending, matrix=matrix)
    assert list(table.columns[1:]) == list(table.iloc[:, 0]) == list("abcde")
    np.testing.assert_array_equal(table.iloc[:, 1:], np.diag(values, 1) + np.diag(values, -1))


def test_numbers_in_text_files_lose_no_digits(capsys):
    net = chain("abcdefgh")
    net.export("-")
    rows = csv.DictReader(capsys.readouterr().out.splitlines())
    assert [float(row["partial_correlation"]) for row in rows] == list(net.edges().iloc[:, 2])


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "-1+1", "@a", " =1", "\t=1", "\ra"])
def test_what_a_spreadsheet_would_run_gets_an_apostrophe(name):
    assert as_text(name) == "'" + name


@pytest.mark.parametrize("name", ["a=1", "IL-6", "-3", "+0.5", "-1e-3", "326792", ""])
def test_other_names_are_left_alone(name):
    assert as_text(name) == name


@pytest.mark.parametrize(("ending", "delimiter"), [(".csv", ","), (".tsv", "\t")])
def test_names_survive_delimited_files_and_none_is_a_formula(tmp_path, ending, delimiter):
    names = (*AWKWARD_NAMES, "return\r=1")
    expected = ["'" + name if name[0] in "=@-" else name for name in names]
    for matrix in None, "adjacency":
        chain(names).export(tmp_path / f"out{ending}", matrix=matrix)
        with open(tmp_path / f"out{ending}", encoding="utf-8", newline="") as handle:
            header, *rows = csv.reader(handle, delimiter=delimiter)
        if matrix:
            assert header[1:] == [row[0] for row in rows] == expected
        else:
            assert [rows[0][0]] + [row[1] for row in rows] == expected


def test_a_workbook_holds_names_unchanged_as_text(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    names = (*AWKWARD_NAMES, "#N/A", "007", "SEPT2")
    chain(names).export(tmp_path / "out.xlsx", matrix="adjacency")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    for cells in sheet[1][1:], sheet["A"][1:]:
        assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in names]


def test_a_table_too_large_for_a_worksheet_is_refused(tmp_path):
    need_library(".xlsx")
    net = chain([f"g{k}" for k in range(16_384)])
    with pytest.raises(ValueError, match="more than a worksheet holds"):
        net.export(tmp_path / "out.xlsx", matrix="adjacency")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", READ_GRAPH)
def test_graph_files_hold_nodes_edges_and_annotations(tmp_path, ending):
    notes = pd.DataFrame({"gene": ["b", "a"], "size": [1.5, 2], "start": [3, 4], "id": ["x", None]})
    graph = written(with_stability(), tmp_path, ending, annotations=notes)
    assert (list(graph), graph.number_of_edges()) == (list("abcde"), 3)
    measures = with_stability().nodes().set_index("name").loc["b"].to_dict()
    given = {"name": "b", "label": "b", "size": 1.5, "start_": 3, "id_": "x"}
    assert graph.nodes["b"] == given | measures
    expected = {"partial_correlation": -0.25, "weight": 0.25, "sign": "negative", "stability": 0.75}
    assert expected.items() <= graph.edges["b", "c"].items()


@pytest.mark.parametrize("ending", READ_GRAPH)
def test_names_survive_graph_files(tmp_path, ending):
    graph = written(chain((*AWKWARD_NAMES, "bell\a")), tmp_path, ending)
    names = [*AWKWARD_NAMES, "bell\\x07"]
    for shown in "name", "label":
        named = nx.relabel_nodes(graph, nx.get_node_attributes(graph, shown))
        assert list(named) == names
        assert {*map(frozenset, named.edges)} == {*map(frozenset, pairwise(names))}


def test_graphml_spells_ids_and_attributes_as_tokens_and_keeps_them_apart(tmp_path):
    names = ("body mass", "body_mass", "body  mass", "β-Gal", "µm²", "%", "", "😀")
    notes = pd.DataFrame({"dose (mg)": 1.5, "dose_mg": 2.5, "Name": "x"}, names)
    graph = written(chain(names), tmp_path, ".graphml", annotations=notes)
    assert list(graph) == [
        "body_mass_2",
        "body_mass",
        "body_mass_3",
        "β-Gal",
        "μm2",
        "_",
        "__2",
        "__3",
    ]
    given = {"name": "body mass", "dose_mg_2": 1.5, "dose_mg": 2.5, "Name_": "x"}
    assert given.items() <= graph.nodes["body_mass_2"].items()
    keys = ElementTree.parse(tmp_path / "out.graphml").findall("{*}key")
    assert all(re.fullmatch(r"\w+", key.get("attr.name")) for key in keys)
    # Gephi takes these two keys for the labels of nodes and edges, as yEd writes them.
    assert {key.get("for") for key in keys if key.get("id") in ("d3", "d7")} == {"graph"}


def test_gexf_keeps_names_as_ids_and_gives_its_graph_no_name(tmp_path):
    assert list(written(chain(("body mass", "age")), tmp_path, ".gexf")) == ["body mass", "age"]
    graph = ElementTree.parse(tmp_path / "out.gexf").find("{*}graph")
    assert graph.attrib == {"defaultedgetype": "undirected", "mode": "static"}


@pytest.mark.parametrize(
    ("name", "matrix", "message"),
    [
        ("out.csv", "stability", "has no stability"),
        ("out.csv", "weights", "matrix must be one of"),
        ("out.gexf", "adjacency", "end it in one of"),
    ],
)
def test_an_impossible_matrix_is_refused(tmp_path, name, matrix, message):
    with pytest.raises(ValueError, match=message):
        small().export(tmp_path / name, matrix=matrix)


def test_the_annotations_are_not_overwritten(tmp_path):
    (tmp_path / "notes.csv").write_text("name,kind\na,x\n")
    with pytest.raises(ValueError, match="is an input"):
        small().export(tmp_path / "notes.csv", annotations=tmp_path / "notes.csv")
