from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from thavc.network.annotations import align_annotations, annotation_records, annotations_for

NAMES = ("a", "b", "c")


def groups(annotations, names=NAMES, color_by=None):
    table = align_annotations(annotations, names, color_by)
    column = table.squeeze(axis=1) if color_by is None else table[str(color_by)]
    return [None if pd.isna(x) else x for x in column]


@pytest.mark.parametrize(
    "annotations",
    [
        {"c": "y", "a": "x", "other": "z"},
        pd.Series({"c": "y", "a": "x"}),
        ["x", None, "y"],
        pd.DataFrame({"kind": ["y", "x"]}, index=["c", "a"]),
        pd.DataFrame({"kind": ["y", "x"], "gene": ["c", "a"]}),
        pd.DataFrame({"gene": ["c", "a", "a"], "kind": pd.Categorical(["y", "x", "x"])}),
    ],
)
def test_rows_are_matched_by_name_in_any_form(annotations):
    assert groups(annotations) == ["x", None, "y"]


def test_numeric_ids_match_although_they_were_read_as_numbers():
    table = pd.DataFrame({"otu": [326792, np.nan, 12], "order": ["x", "y", "z"]})
    assert groups(table, ("12", "326792")) == ["z", "x"]


def test_a_column_of_names_goes_before_the_row_numbers():
    table = pd.DataFrame({"node": [2, 1, 0], "kind": ["z", "y", "x"]})
    assert groups(table, ("0", "1", "2"), "kind") == ["x", "y", "z"]


def test_whole_numbers_stay_whole_beside_a_gap():
    records = annotation_records({"a": 1, "c": 2}, NAMES)
    assert repr(records) == "[{'group': 1}, {}, {'group': 2}]"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("gene,kind\n007,é\nNA,y\n", "utf-8"),
        ("gene;kind\r\n007;é\r\nNA;y\r\n", "utf-8-sig"),
        ("gene\tkind\r\n007\té\r\nNA\ty\r\n", "utf-16"),
        ("gene,kind\n\n007, é\nNA,y\n,\n", "cp1252"),
        ('"kind"\n"007" "é"\n"NA" "y"\n', "utf-8"),
        ('"","kind"\n"007","é"\n"NA","y"\n', "utf-8"),
        ("Table S1,\ngene,kind\nother,z\n007,é\nNA,y\n", "utf-8"),
        ("gene,lineage,kind\n007,a; b; c,é\nNA,a; b; d,y\n", "utf-8"),
        ("# made on Monday\n#OTU ID\tkind\n007\té\nNA\ty\n", "utf-8"),
    ],
)
def test_files_are_read_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "notes.txt").write_bytes(text.encode(encoding))
    assert groups(tmp_path / "notes.txt", ("NA", "007", "7"), "kind") == ["y", "é", None]


def test_a_file_without_a_header_loses_no_row(tmp_path):
    (tmp_path / "notes.csv").write_text("a,x\nc,y\n")
    assert groups(tmp_path / "notes.csv") == ["x", None, "y"]


@pytest.mark.parametrize(("ending", "library"), [("xlsx", "openpyxl"), ("parquet", "pyarrow")])
def test_workbooks_and_parquet_are_read(tmp_path, ending, library):
    pytest.importorskip(library)
    table = pd.DataFrame({"otu": [12, 7], "order": ["x", "y"]})
    write = table.to_excel if ending == "xlsx" else table.to_parquet
    write(tmp_path / f"notes.{ending}", index=False)
    assert groups(tmp_path / f"notes.{ending}", ("7", "12")) == ["y", "x"]


@pytest.mark.parametrize("content", [b"", b"gene\na\nb\n", b"\x00\x01\x02"])
def test_a_file_that_is_no_table_is_named(tmp_path, content):
    (tmp_path / "notes.csv").write_bytes(content)
    with pytest.raises(ValueError, match=r"cannot read the annotations .*notes\.csv"):
        groups(tmp_path / "notes.csv")


def test_numbers_in_a_file_are_numbers(tmp_path):
    (tmp_path / "notes.csv").write_text("gene;size\na;1,5\nb;NA\nc;2\n")
    assert groups(tmp_path / "notes.csv") == [1.5, None, 2]


@pytest.mark.parametrize(
    ("annotations", "color_by", "message"),
    [
        (None, "kind", "needs a table"),
        ({"x": 1}, None, 'holds the variables\' names \\("a", "b" and "c"\\)'),
        ({"a": 1}, "kind", 'no column "kind" to colour by; choose from "group"'),
        (["x", "y"], None, "each of the 3 variables"),
        (pd.Series([1, 2], ["a", "a"]), None, 'differing rows for variable "a"'),
        (pd.DataFrame([["a", 1, 2]], columns=list("nkk")), None, 'repeat the column "k"'),
    ],
)
def test_annotations_that_do_not_fit_are_refused(annotations, color_by, message):
    with pytest.raises(ValueError, match=message):
        annotations_for(SimpleNamespace(names=NAMES, annotations=None), annotations, color_by)
