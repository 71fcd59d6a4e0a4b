"""Text files as people save them give the rows typed here, or a message that names the cause."""

import hashlib
import io
import subprocess
import sys
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ssalt_sym import limits
from ssalt_sym.errors import InputError
from ssalt_sym.io import read_life_data

CLEAN = "time,status\n12.5,1\n1400,0\n"
EXPECTED = [(12.5, 12.5, 1), (1400, inf, 1)]


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n", "\n,\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", ", ", "   ")),
        "time;status\n12,5;1\n1.400;0",
        "time;status\n12,5;1\n1\u202f400;0",
        "time;status\n12.5;1\n1'400;0",
        'time,status\n12.5,1\n"1,400",0',
        'time,status\n"12,5",1\n1400,0',
        "time,status\n1.25E+01,1.0\n\uff11400,0.0",
        "sep=;\ntime;status\n12,5;1\n1400;0",
        "Life test; lot 7, line 2\n\nUnits on test,2\nTime,12:30\n" + CLEAN,
        "Temperature,85,Duration,1000\ntime\n12.5\n1400+",
        "time,status\n(h),(-)\n12.5,1\n1400,0",
        "time,status\n-,-\n12.5,1\n1400,0",
        "time,status\n12.5,1\ntime,status\n# second oven\n1400,0",
        "```\n| time | status |\n|---|---|\n| 12.5 | 1 |\n| 1400 | 0 |\n```",
        "#time status\n12.5 1\n1400 0",
        'time,status,note\n12.5,1,"cracked,\nbadly"\n1400,0',
        "Unit,TIME TO FAILURE (hr),Status\nA,12.5,Failed\nB,1400,suspended",
        "Number in State,State F or S,State End Time\n1,F,12.5\n1,S,1400",
        "OperatingHours,failed\n12.5,TRUE\n1400,FALSE",
        "cycles_to_failure,event\n12.5,yes\n1400,no",
        "time_h,Censored?\n12.5,0\n1400,1",
        "time,censored\n12.5,F\n1400,C",
        "time,censor\n12.5,failed\n1400,censored",
        "time,Status (0=failed)\n12.5,0\n1400,1",
        "time,Censor (1 = censored)\n12.5,0\n1400,1",
        "Zeit [h];Status\n12,5;ausgefallen\n1400;zensiert",
        "time\n12.5\n1400+",
        "Failure times\nTime\n12,5\n>1400",
        "12.5\n1400+",
        "time,status\n12.5,F\n1400+,",
        "time,status\n12.5 h,1\n1400 hours,0",
        "lower,upper\n12.5,12.5\n1400,",
        "left,right\n12.5,12.5\n1400,Inf",
        "lower,upper,status\n12.5,12.5,F\n1400,1400,S",
    ],
)
def test_spellings_give_the_typed_rows(read, rows, content):
    assert rows(read(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,status\n", "no rows below the header"),
        ("5,1\n6,0", "Add a row of column names"),
        ("foo,bar\n5,1", "no time column was found among 'foo', 'bar'.*--column time=NAME"),
        (b"\x89PNG\0\0\1", "not a table"),
        ('{"time": [1]}', "JSON"),
        ("Title\n\nHours,Status\n5,1\n\nabc,1", "row 6, column 'Hours': 'abc' is not a number"),
        ("Title\nHours,Status\n5,1\n\n-3,1", "row 5, column 'Hours': '-3' is not allowed"),
        ('time,note\n5,"a\nb"\n0,c', "row 3, column 'time': '0'.*after time 0"),
        ("time,status\n5,1\n,0", "row 3, column 'time': the value is missing"),
        ("time\n5\nnan", "'nan' is not a number"),
        ("time\n5\n1_0", "'1_0' is not a number"),
        ("time\n5\n10\u00b3", "is not a number"),
        ("time\n5\n5k", "is not a number"),
        ("time\n5\n<7", "is not a number"),
        ("time\n5\n#DIV/0!", "formula without a value"),
        ("time,Qty\n5,1.5", "row 2, column 'Qty': '1.5'.*whole number"),
        ("time,tested,Failures\n5,2,1\n6,2,3", "row 3, column 'Failures': '3'.*exceed"),
        ("time,count\n5,0", "hold no units"),
        ("From,To\n5,4", "row 2, column 'To'"),
        ("id,lower,upper\n1,,", "both bounds are missing"),
        ("lower,upper,status\n1,2,S", "does not agree with the bounds"),
        ("time;status\n1,234;1", "'1,234' is ambiguous.*--decimal"),
        ("time\tstatus\n1.234\t1", "'1.234' is ambiguous"),
        ('time,status\n"1,234",1', "ambiguous"),
        ("time\n987\n1.234", "ambiguous"),
        ("time\n280,1\n310,0", "name both columns"),
        ("time;status\n1,5;1\n2.5;1", "row 3.*decimal mark is a comma"),
        ("time\n2024-01-02", "date or a clock time"),
        ("time\n01.02.2024", "date or a clock time"),
        ("time\n12:30:00\n5", "row 3.*is not a number"),
        ("time\n5 h\n30 min", "row 3.*same unit"),
        ("time\n5\n30 min", "same unit"),
        ("time (h)\n30 min", "same unit"),
        ("time,unit\n5,h\n30,min", "several units of time"),
        ("lower (h),upper (min)\n1,2", "one unit"),
        ("time,status\n5,1\nTotal,1", "row 3.*summary"),
        ("id,time\nA,5\nB,6\nTotal:,11", "row 4, column 'id'.*summary"),
        ("time,\n5,\n6,\n11,total", "summary"),
        ("time,status\n12,5,1", "row 2: it has 3 cells"),
        ("time,status\n5,1\n6", "row 3: it has 1 cell"),
        ("lower,upper\n5", "it has 1 cell"),
        ("time,status\n-,S\n5,F", "row 2"),
        ('time,status,note\n5,1,"\n6,1,x\n7,0,"\n8,1,y', "row 2: a quotation mark"),
        ("5,1\ntime,status\n6,1", "row 1 holds numbers"),
        ("Hours,Cycles\n5,6", "'Hours' and 'Cycles' could each be the time"),
        ("time,Temp,Voltage\n5,6,7\n6,7,8", r"arrhenius\(temp\) \+ power\(voltage\)"),
        ("time,status,censored\n5,1,0", "could each be the status"),
        ("time,lower,upper\n5,1,2", "--layout intervals .* --layout times"),
        ("time,tested\n5,1", "needs a column 'failed'"),
        ("time,status\n5,2", "'2' is not a status"),
        ("time,status\n5,-1", "'-1' is not a status"),
        ("time,status\n5,F?", "not a status"),
        ("time,status\n5,1\n6,", "row 3.*an empty cell is not a status"),
        ("time,status\n5,Q\n6,F", "'Q' is not a status"),
        ("time,status\n5,C\n6,S", "censored or complete"),
        ("time,status\n5+,F", "marked as a survivor"),
        ("time,censor\n5,1", "could mean a failure or a survivor"),
        ("time,Status (1=fine)\n5,1", "could mean a failure or a survivor"),
        ("time,censored (0=yes)\n5,1", "could mean a failure or a survivor"),
        ("Life test\nfoo,bar\n1,2", "among 'foo', 'bar'"),
        ("time,Total failures\n5,1\n6,4", "--layout running-totals"),
        ("time,result\n5,0", "could mean a failure or a survivor"),
        ("0 = failed\ntime,status\n5,0", "could mean a failure or a survivor"),
        ("time,failures\n5,1\n6,0", "--layout readouts .* --layout life-table"),
        ("time,n,failed\n5,10,1\n6,10,0", "--layout one-shot"),
        ("n,time\n1,5\n2,6\n3,7\n4,9", "numbers the rows"),
        ("time,number of bulbs\n5,3\n6,1", "number of units in each row"),
        ("time,Oven 2 (°C)\n5,80\n6,90", "stress varied"),
        ("time,step\n5,1\n6,2", "stress varied"),
    ],
)
def test_doubt_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).with_stresses(())


@pytest.mark.parametrize(
    "content",
    [
        "time,d\n5,1\n6,0",
        "time,code\n5,F\n6,S",
        "time,\n5,F\n6,S",
        "time,mark\n5,\n6,*",
        "time,Stauts\n5,failed\n6,survived",
        "time,unit state at end\n5,good\n6,bad",
        "time,comment\n5,cracked\n6,was still running",
        "time,failure mode\n5,crack\n6,",
        "time,cause\n5,2\n6,0\n7,1",
        "time,removed\n5,yes\n6,no",
    ],
)
def test_survivors_are_never_silently_taken_for_failures(read, content):
    with pytest.raises(InputError, match="may mark survivors"):
        read(content)
    assert read(content, columns={"status": None}).failed.all()


def test_harmless_columns_are_listed_as_ignored(read):
    data = read("Serial,time,lot,failure mode\nA,5,1,crack\nB,6,1,short")
    assert data.source.ignored_columns == ("Serial", "lot", "failure mode")
    assert "every row was read as a failure" in repr(data).replace("\n  ", " ")


def test_every_row_left_out_is_noted(read):
    notes = " ".join(read("Lot 7\ntime,status\nh,\n5,1\n\n# oven 2\n6,0").source.notes)
    for expected in ("row 1 of the data: above", "row 3 of", "row 5 of the data: blank", "row 6"):
        assert expected in notes


def test_a_clean_file_needs_no_notes_and_has_hashlibs_checksum(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(CLEAN)
    source = read_life_data(path).source
    assert source.notes == ()
    assert source.checksums == {str(path): hashlib.sha256(path.read_bytes()).hexdigest()}


@pytest.mark.parametrize(
    ("content", "decimal", "time"),
    [
        ("time,status\n1.234,1", None, 1.234),
        ("time\n1.234", None, 1.234),
        ("time;status\n1.234;1\n0.783;1", None, 1.234),
        ("time;stress\n1.234;2,5", None, 1234),
        ("time;status\n1,234;1", ",", 1.234),
        ("time;status\n1,234;1", ".", 1234),
        ("time;status\n1.234;1", ",", 1234),
        ('time,status\n"12,34,567",1', None, 1234567),
    ],
)
def test_decimal_mark_comes_from_evidence_or_the_option(read, content, decimal, time):
    assert read(content, decimal=decimal).lower[0] == time


@given(st.lists(st.integers(1, 10**11), min_size=1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_numbers_match_pythons_formatting(read, hundredths, marks):
    written = [f"{x / 100:,.2f}".translate(str.maketrans(",.", marks)) for x in hundredths]
    data = read("time;status\n" + "".join(f"{x};1\n" for x in written))
    assert data.lower.tolist() == [x / 100 for x in hundredths]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "cp850", "mac_roman", "gbk", "cp932"])
def test_degree_sign_is_found_in_legacy_code_pages(read, encoding):
    source = read("Time (hr),Temp °C\n5,85".encode(encoding)).source
    assert (source.time_unit, source.stress_unit) == ("h", "C")


def test_named_encoding_and_columns(read, rows):
    content = "Наработка;Отказ\n12,5;1\n1400;0".encode("cp1251")
    columns = {"time": "наработка", "status": "Отказ"}
    assert rows(read(content, columns=columns, encoding="cp1251")) == EXPECTED
    with pytest.raises(InputError, match="not valid utf-8"):
        read(content, columns=columns, encoding="utf-8")


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("time,Temperature (K)", ("", "K")),
        ("Time in minutes,temp_degF", ("min", "F")),
        ("Days,T [\u2103]", ("days", "C")),
        ("time/s,Celsius", ("s", "C")),
        ("Time (100 hrs),kV", ("100 h", "kV")),
        ("Time to F or S,Stress (kV/mm)", ("", "kV/mm")),
        ("Time to failure,Frequency (Hz)", ("", "Hz")),
    ],
)
def test_units_come_from_headers(read, header, expected):
    data = read(f"{header}\n5,85")
    assert (data.source.time_unit, data.source.stress_unit) == expected
    assert data.schedules[0].stress == (85,)


def test_naming_a_column_settles_doubt(read, rows):
    data = read(
        "Hours,Cycles,censor\n12.5,1,0\n1400,2,1", columns={"time": "hours", "censored": "censor"}
    )
    assert rows(data) == EXPECTED
    assert data.source.ignored_columns == ("Cycles",)
    one_shot = read("time,n,failed\n5,10,1", columns={"tested": "n"})
    assert rows(one_shot) == [(0, 5, 1), (5, inf, 9)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"tme": "time"}}, "Unknown column role"),
        ({"columns": {"count": "Qty"}}, "no column is named 'Qty'.*'time', 'status'"),
        ({"columns": {"time": "Hours"}}, "no column is named 'Hours'"),
        ({"columns": {"time": ""}}, "no time column"),
        ({"columns": {"time": "time", "count": "time"}}, "two roles"),
        ({"columns": {"start": "x"}}, "--schedule"),
        ({"sheet": "Data"}, "not a workbook"),
        ({"schedule_sheet": "Steps"}, "not a workbook"),
        ({"decimal": ";"}, "--decimal"),
        ({"decimal": ","}, "decimal mark is a comma"),
        ({"encoding": "hex"}, "Unknown encoding"),
    ],
)
def test_no_option_is_dropped(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


def test_standard_input_and_text_objects(monkeypatch, rows):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert rows(read_life_data("-")) == rows(read_life_data(io.StringIO(CLEAN))) == EXPECTED


def test_paths_that_cannot_be_read(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv", CLEAN):
        with pytest.raises(InputError, match="Cannot read"):
            read_life_data(path)


def test_limits(read, monkeypatch):
    with pytest.raises(InputError, match="the limit is 5,000,000"):
        read(b"time\n" + b"1\n" * (limits.ROWS + 1000))
    with pytest.raises(InputError, match="16,384 columns"):
        read("time\t" + "\t" * 20_000 + "x\n5")
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    with pytest.raises(InputError, match="which is the limit"):
        read(CLEAN)


PIECES = ["time", "status", "lower", "upper", "stress", "profile", "failed", "tested", "start"]
PIECES += ["1", "0", "2.5", "inf", "F", *',,,;\t\n\n\n\r" +-°']


@settings(max_examples=150)
@given(st.sampled_from(["", "time,status\n", "lower,upper\n"]), st.lists(st.sampled_from(PIECES)))
def test_any_text_gives_data_or_an_input_error(read, header, pieces):
    try:
        assert read((header + "".join(pieces)).encode("cp1252")).units > 0
    except InputError as error:
        assert str(error).startswith("The data")


def test_a_plain_csv_loads_no_heavy_library(tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN)
    script = (
        "import sys; from ssalt_sym.io import read_life_data as read; read(sys.argv[1]); "
        "print({'pandas', 'python_calamine', 'charset_normalizer'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, str(tmp_path / "a.csv")]
    assert subprocess.check_output(command, text=True).strip() == "set()"


def test_too_many_rows_are_refused_before_they_are_read(read, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 1000)
    assert read("Title\ntime\n" + "1\n" * 1000).units == 1000
    with pytest.raises(InputError, match="limit is 1,000"):
        read("Title\ntime\nno number\n" + "1\n" * 1000)
    with pytest.raises(InputError, match="limit is 1,000"):
        read(endless := io.BytesIO(b"time\n" + b"1\n" * 10**7))
    assert endless.tell() < 10**7
