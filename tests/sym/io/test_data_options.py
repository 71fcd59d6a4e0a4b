"""The options that say which data to read."""

from pathlib import Path

import pytest

from ssalt_cli.data_options import DataOptions
from ssalt_cli.options import numbers
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import InputError


@pytest.fixture
def file(tmp_path):
    (tmp_path / "a.csv").write_text("Life=x;note\n1,234;a\n")
    return str(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("options", "schedule"),
    [
        ({}, Schedule()),
        ({"stress": "293"}, Schedule(stress=[293])),
        ({"change_times": "5, 8"}, Schedule([5, 8])),
        ({"change_times": "5", "stress": "-40,85"}, Schedule([5], [-40, 85])),
    ],
)
def test_options_reach_the_reader(file, options, schedule):
    common = {"column": ["Time=Life=x"], "decimal": ",", "units": 4, "stop": "9"}
    data = DataOptions(file, **common, **options).load()
    assert (data.lower.tolist(), data.units, data.schedules) == ([1.234, 9], 4, (schedule,))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"schedule": "s.csv", "stress": "1"}, "given twice"),
        ({"stress": "1,2"}, "--change-times"),
        ({"change_times": "5", "stress": "1"}, "one stress a step"),
        ({"column": ["time"]}, "ROLE=NAME"),
        ({"column": ["time=a", "time=b"]}, "twice"),
    ],
)
def test_options_that_conflict_are_refused(file, options, message):
    with pytest.raises(InputError, match=message):
        DataOptions(file, **options).load()


def test_an_example_takes_no_other_option_and_is_no_input():
    with pytest.raises(InputError, match="Leave out --change-times, --units"):
        DataOptions("example:any", change_times="5", units=0).load()
    assert DataOptions("example:any").inputs == []
    assert DataOptions("a.csv", "s.csv").inputs == [Path("a.csv"), Path("s.csv")]


@pytest.mark.parametrize("text", ["", "5,,8", "5;8", "nan", "5 h"])
def test_a_bad_list_names_its_option(text):
    with pytest.raises(InputError, match="--scales"):
        numbers("--scales", text)
