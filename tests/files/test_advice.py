"""Doing what a message of the reader says leads to the right table."""

import io
import re
import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from thavc import select
from thavc.cli.main import main

RNG = np.random.default_rng(0)
IDS = [f"S{k}" for k in range(24)]
TABLE = pd.DataFrame(RNG.normal(size=(24, 4)).round(3), IDS, ["ACTB", "TP53", "MYC", "EGFR"])
COUNTS = pd.DataFrame(RNG.poisson(5, (24, 4)), columns=list("4721"))
LONG = TABLE.rename_axis("sample").reset_index().melt("sample", var_name="gene")
CSV = TABLE.to_csv(lineterminator="\n")
SLIP = str(TABLE.iloc[5, 1])
GROUPS = TABLE.assign(arm=["drug", "sham"] * 12)
TWO_ROWS = pd.concat({"Adj Close": TABLE, "High": TABLE**2}, axis=1)


def csv(table, **options):
    return table.to_csv(**{"index": False, "lineterminator": "\n", **options})


@pytest.fixture
def fit(tmp_path, monkeypatch):
    """Run the command, and return what it said and the variables that it read."""
    tables = []
    monkeypatch.setattr("thavc.fit.select", lambda X, **x: tables.append(X) or select(X, **x))

    def run(content, *flags):
        (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "edges.csv").unlink(missing_ok=True)
        arguments = ["fit", str(tmp_path / "data"), "-o", str(tmp_path / "edges.csv"), *flags]
        result = CliRunner().invoke(main, arguments)
        assert result.exit_code in (0, 2), result.output
        return " ".join(result.output.split()), None if result.exit_code else tables[-1]

    return run


def assert_holds(found, expected):
    assert list(found.columns) == list(expected.columns)
    np.testing.assert_array_equal(found.to_numpy(), expected.to_numpy())


def unnamed(table):
    return table.set_axis([f"V{j + 1}" for j in range(table.shape[1])], axis=1)


VALUE = r'(?:"[^"]*"|[^\s;]+)'
RISING = pd.concat([pd.DataFrame({"dose": np.arange(24)}, IDS), TABLE], axis=1)
ODD_FIRST = pd.DataFrame(np.vstack([[1, 5, 3, 9], TABLE]))
THOUSANDS = COUNTS.add_prefix("x").assign(big=[1234, 999] * 12)
VISITS = LONG.assign(sample=np.tile(np.arange(24) // 2, 4), leg=["a", "b"] * 48)

# The file, the flag to take from the message, and the table that is meant.
FLAGS = {
    "small numbers as names": (csv(COUNTS), r"--header-line \d+", COUNTS),
    "whole first sample": (csv(ODD_FIRST, header=False), "--no-header", unnamed(ODD_FIRST)),
    "title of cells": ("Trial,two\n" + csv(TABLE, header=False), "--no-header", unnamed(TABLE)),
    "dose in even steps": (csv(RISING), f"--keep {VALUE}", RISING),
    "groups": (csv(GROUPS), f"--ignore {VALUE}", TABLE),
    "thousands": (csv(THOUSANDS, sep=";").replace(";1234", ";1.234"), "--decimal ,", THOUSANDS),
    "samples under gene": (TABLE.to_csv(index_label="gene"), "--no-transpose", TABLE),
    "samples under OTU ID": (TABLE.to_csv(index_label="OTU ID"), "--no-transpose", TABLE),
    "genes in rows": (TABLE.T.to_csv(), "--transpose", TABLE),
    "long": (csv(LONG.set_axis(["who", "what", "how much"], axis=1)), f"--pivot {VALUE}", TABLE),
    "long, two values": (csv(LONG.assign(tpm=LONG["value"] ** 2)), f"--pivot {VALUE}", TABLE),
    "long, tickers": (
        csv(LONG.assign(high=LONG["value"] ** 2).rename(columns={"gene": "ticker"})),
        f"--pivot {VALUE}",
        TABLE,
    ),
    "two header rows": (TWO_ROWS.to_csv(), f"--part {VALUE}", TABLE),
    "two header rows, all": (
        TWO_ROWS.to_csv(),
        "--part all",
        TWO_ROWS.set_axis(TWO_ROWS.columns.map(" ".join), axis=1),
    ),
    "second table": (f"{(2 * TABLE).to_csv()}\nLater\n{CSV}", r"--part \d", TABLE),
    "repeated header": (CSV + (2 * TABLE).to_csv(), r"--part \d", TABLE),
}


@pytest.mark.parametrize("case", FLAGS)
def test_flag_in_a_message_gives_the_table(fit, case):
    content, flag, expected = FLAGS[case]
    said, _ = fit(content)
    assert_holds(fit(content, *shlex.split(re.search(flag, said)[0]))[1], expected)


def test_repeated_pair_is_told_apart_by_the_column_that_the_message_names(fit):
    said, _ = fit(csv(VISITS), "--pivot", "sample,gene,value")
    assert 'line 2 and line 3 both hold "0" and "ACTB"' in said
    assert_holds(fit(csv(VISITS), *re.search(r"--pivot \S+", said)[0].split())[1], TABLE)


@pytest.mark.parametrize("content", [CSV, TABLE.T.to_csv(index_label="gene"), csv(LONG)])
def test_word_for_a_gap_is_named_with_the_flag_that_the_message_gives(fit, content):
    content = content.replace(SLIP, "refused")
    assert "--na-values" in fit(content)[0]
    found = fit(content, "--na-values", "refused", "--missing", "drop")[1]
    assert_holds(found, TABLE.replace(float(SLIP), np.nan))


def workbook():
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        COUNTS.to_excel(book, sheet_name="pilot")
        TABLE.to_excel(book, sheet_name="main")
    return file.getvalue()


def archive():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as zipped:
        zipped.writestr("table.csv", CSV)
        zipped.writestr("about.txt", "A table")
    return file.getvalue()


def test_message_names_the_flag_whose_value_only_the_user_knows(fit):
    japanese = TABLE.rename(columns={"MYC": "身長"})
    for content, flags, expected in [
        (csv(japanese).encode("shift_jis"), ["--encoding", "shift_jis"], japanese),
        (csv(TABLE, sep=":"), ["--separator", ":"], TABLE),
        (csv(GROUPS), ["--covariate", "arm"], TABLE),
        (workbook(), ["--sheet", "main"], TABLE),
    ]:
        assert flags[0] in fit(content)[0]
        assert_holds(fit(content, *flags)[1], expected)


# The file, what the message asks for, and the file once that is done.
EDITS = {
    "slip": (CSV.replace(SLIP, "about 3"), '"about 3" in line 7.*correct it', CSV),
    "lost separator": (CSV.replace(f",{SLIP}", ""), "line 7 has 4 fields.*lost or stray", CSV),
    "open quote": (CSV.replace(SLIP, f'"{SLIP}'), "line 7 opens a quotation mark", CSV),
    "commas twice": (
        csv(TABLE).replace(".", ","),
        "save it with semicolons",
        csv(TABLE, sep=";", decimal=","),
    ),
    "comma in a name": (csv(TABLE).replace("MYC", "M,Y,C"), "quote the cells", csv(TABLE)),
    "joined files": (TABLE[:9].to_csv() + TABLE[9:].to_csv(), "line 11 repeats.*delete", CSV),
    "row of text": (
        TABLE.assign(arm="drug").iloc[:, [0, 1, 4, 2, 3]].T.to_csv(index_label="gene"),
        "in line 4.*delete the row",
        TABLE.T.to_csv(index_label="gene"),
    ),
    "entered twice": (csv(pd.concat([LONG, LONG[3:4]])), "line 5 and line 98.*keep one", csv(LONG)),
    "no gene": (csv(LONG).replace("S3,MYC", "S3,"), 'line 53 has no "gene"; fill', csv(LONG)),
    "slip in a long table": (csv(LONG).replace(SLIP, "low"), '"low" in line 31', csv(LONG)),
    "slip in its first row": (
        csv(LONG).replace("S0,ACTB,", "S0,ACTB,about "),
        '"value" holds text.*in line 2',
        csv(LONG),
    ),
    "two spellings": (csv(LONG).replace("S3,MYC", "S3,Myc"), '"Myc" in line 53.*alike', csv(LONG)),
    "archive": (archive(), "unpack it", CSV),
}


@pytest.mark.parametrize("case", EDITS)
def test_edit_that_an_error_asks_for_gives_the_table(fit, case):
    content, asked, edited = EDITS[case]
    said, table = fit(content)
    assert table is None
    assert re.search(asked, said), said
    assert_holds(fit(edited)[1], TABLE)


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        (csv(GROUPS), ["--keep", "arm"], "leave out --keep"),
        (CSV, ["--part", "Close"], 'no part "Close"'),
        (TWO_ROWS.to_csv(), ["--part", "Low"], 'no part "Low".*"Adj Close" and "High"'),
        (csv(LONG), ["--pivot", "id,gene,value"], 'no column "id".*only "sample", "gene"'),
        (csv(LONG), ["--pivot", "sample,gene,value", "--transpose"], "leave out --transpose"),
        (csv(LONG.assign(k=["a"] * 24 + ["b"] * 72)), ["--covariate", "k"], '"k" differs between'),
    ],
)
def test_flag_that_does_not_fit_the_file_is_refused(fit, content, flags, cause):
    said, table = fit(content, *flags)
    assert table is None
    assert re.search(cause, said), said


def test_quiet_command_still_warns_of_a_table_that_looks_transposed(fit):
    assert "warning: the table may have one variable a row" in fit(TABLE.T.to_csv(), "-q")[0]
