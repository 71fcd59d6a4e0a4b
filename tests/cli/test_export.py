"""Tables and plots as files, from the command and from Python."""

import csv
import math
from dataclasses import dataclass

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ssalt_sym as ss
from ssalt_sym.display import Result, Shown, Table
from ssalt_sym.results.report.sheets import as_csv

FIT = ("fit", "example:igniters", "--bounds", "wald")
FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "a;=1+1", "{=A1}", "http://example.invalid"]


@dataclass(frozen=True, repr=False)
class Tables(Result):
    given: list[Table]
    warnings: tuple[str, ...] = ()

    def headline(self):
        return "=2+2"

    def tables(self):
        return self.given

    def to_dict(self):
        return {}


def cells(path):
    return [cell for sheet in openpyxl.load_workbook(path) for row in sheet.rows for cell in row]


def test_the_workbook_holds_the_numbers_of_the_json_to_the_last_bit(ssalt, tmp_path):
    found = ssalt(*FIT, "--export", tmp_path / "t.xlsx", "--title", "Lot 7", "--json").json
    values = [cell.value for cell in cells(tmp_path / "t.xlsx")]
    for row in (*found["use"].values(), *found["parameters"].values()):
        assert all(row[key] in values for key in ("estimate", "lower", "upper"))
    assert "Lot 7" in values
    assert found["title"] == "Lot 7"


def test_python_writes_the_tables_that_the_command_does(ssalt, tmp_path):
    assert not ssalt(*FIT, "--export", tmp_path / "a.csv").status
    summary = ss.Model().fit(ss.load_example("igniters")).summary(method="wald")
    ss.write_tables(summary, tmp_path / "b.csv")
    command, python = ((tmp_path / name).read_text("utf-8-sig") for name in ("a.csv", "b.csv"))
    assert [x for x in command.splitlines() if not x.startswith('"command"')] == python.splitlines()


def test_text_never_becomes_a_formula(tmp_path):
    result = Tables([Table(text, [text, "x"], [[text, -1.5]], text) for text in FORMULAS])
    for name in ("t.xlsx", "t.csv"):
        ss.write_tables(result, tmp_path / name, title="=3+3")
    written = cells(tmp_path / "t.xlsx")
    assert not [cell for cell in written if cell.data_type == "f" or cell.hyperlink]
    assert {*FORMULAS, "=2+2", "=3+3", -1.5} <= {cell.value for cell in written}
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        fields = {field for row in csv.reader(file) for field in row}
    assert {field for field in fields if field.strip().startswith(tuple("=+-@"))} == {"-1.5"}


def test_any_title_gives_a_sheet_of_its_own(tmp_path):
    titles = ["a/b:[c]?", "A b c", "", "'x'", "History", "y" * 99, "y" * 98, "summary"]
    ss.write_tables(Tables([Table(one, [""], []) for one in titles]), tmp_path / "t.xlsx")
    assert len(openpyxl.load_workbook(tmp_path / "t.xlsx").sheetnames) == len(titles) + 1


@given(st.floats())
def test_a_rounded_number_is_exported_whole(value):
    text = as_csv([Table("", ["", ""], [[Shown(value, "about"), np.float64(value)]])]).decode()
    for field in next(csv.reader(text.splitlines()[2:])):
        if math.isfinite(value):
            assert float(field) == value
        else:
            assert field == ("" if math.isnan(value) else "unbounded")


@pytest.mark.parametrize(
    ("more", "start"), [((), b"\x89PNG"), (("--plot-format", "svg"), b"<?xml")]
)
def test_plots_go_into_a_new_folder(ssalt, tmp_path, more, start):
    assert not ssalt("read", "example:relays", "--plots", tmp_path / "a" / "b", *more).status
    (file,) = (tmp_path / "a" / "b").iterdir()
    assert file.stem == "stress-schedule"
    assert file.read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("options", "word"),
    [
        (("--export", "t.xls"), "FILE.xlsx or FILE.csv"),
        (("--export", "data.csv"), "is an input"),
        (("--export", "missing/t.csv"), "does not exist"),
        (("--export", "t.csv", "--residuals", "t.csv"), "same name"),
        (("--plots", "data.csv"), "is a file"),
        (("--plot-format", "svg"), "--plots"),
        (("--plots", "p", "--plot-format", "gif"), "png, svg"),
    ],
)
def test_a_bad_destination_is_refused_and_nothing_is_written(
    ssalt, tmp_path, monkeypatch, options, word
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text("time\n1\n2\n4\n")
    outcome = ssalt("fit", "data.csv", *options)
    assert outcome.status == 2
    assert word in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]


def test_a_result_with_no_plots_says_so(tmp_path):
    with pytest.raises(ss.InputError, match="no plots"):
        ss.write_plots(Tables([]), tmp_path / "p")
    assert not list(tmp_path.iterdir())


def test_a_summary_is_a_frame():
    summary = ss.Model().fit(ss.load_example("igniters")).summary(times=[5], method="wald")
    frame = summary.to_frame()
    assert list(frame.columns) == ["estimate", "lower", "upper"]
    assert (frame.dtypes == "float64").all()
    assert tuple(frame.loc["b10"]) == summary.use["b10"]
    assert tuple(frame.loc["shape"]) == summary.parameters["shape"]
    assert tuple(frame.loc["reliability(5)"]) == summary.reliability[5]
    assert summary.tables()[0].to_frame()["lower"].iloc[0] in frame["lower"].tolist()
