import os
import sys
from pathlib import Path

import pytest

from thavc.files.outputs import check_output, check_outputs
from thavc.network.export import EXPORT_ENDINGS


@pytest.fixture(autouse=True)
def folder_with_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data.csv").write_text("x")


@pytest.mark.parametrize("path", ["edges.csv", "EDGES.TSV.GZ", "v1.2.graphml", "-"])
def test_checking_a_good_path_leaves_nothing_behind(path):
    check_output(path, ["data.csv", None, "-"], EXPORT_ENDINGS)
    assert os.listdir() == ["data.csv"]


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("", "is empty"),
        (".", "is a folder"),
        ("new.csv/", "is a folder"),
        ("missing/edges.csv", 'no folder "missing"'),
        ("data.csv/edges.csv", "no folder"),
        ("./data.csv", "is an input"),
        ("x" * 300 + ".csv", "cannot write"),
        ("x" * 300 + "/edges.csv", "cannot write"),
        ("edges.xls", "end it in one of .csv"),
        ("edges.graphml.gz", "end it in one of .csv"),
        ("edges", "end it in one of .csv"),
    ],
)
def test_a_bad_path_is_refused_with_its_cause(path, message):
    with pytest.raises(ValueError, match=message):
        check_output(path, ["data.csv"], EXPORT_ENDINGS)


@pytest.mark.skipif(os.name != "posix", reason="needs links")
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_known_under_another_name(link):
    link("data.csv", "other.csv")
    with pytest.raises(ValueError, match="is an input"):
        check_output("other.csv", [Path("data.csv")])


@pytest.mark.skipif(os.name != "posix", reason="needs links")
def test_a_link_that_leads_to_itself_is_refused():
    os.symlink("loop.csv", "loop.csv")
    with pytest.raises(ValueError, match=r"cannot write.*symbolic links"):
        check_output("loop.csv")


@pytest.mark.parametrize("paths", [["a.csv", None, "./a.csv"], ["-", "-"]])
def test_two_outputs_cannot_share_a_file(paths):
    with pytest.raises(ValueError, match="two outputs"):
        check_outputs(paths)


def test_a_missing_library_is_found_out_beforehand(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ValueError, match="pip install openpyxl"):
        check_output("edges.xlsx", endings=EXPORT_ENDINGS)
