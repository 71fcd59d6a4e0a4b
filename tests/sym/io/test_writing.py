"""What is written reads back unchanged, and text stays text."""

import csv
import io
from math import inf, nan
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ssalt_sym.data.life_data import LifeData, Source
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import InputError
from ssalt_sym.io import read_life_data
from ssalt_sym.io.writing import csv_text, life_data_csv, profile_names, write_life_data

TIMES = st.floats(1e-300, 1e300) | st.sampled_from([1.234, 100.0])
STRESSES = st.floats(-1e300, 1e300)
NAMES = st.text(max_size=4) | st.sampled_from(["=1+1", "'=x", "-40", "Total", 'a,"b"', "1.0", "1"])


@st.composite
def life_data(draw):
    size = draw(st.integers(1, 5))

    def column(values, size=size):
        return np.array(draw(st.lists(values, min_size=size, max_size=size)))

    schedules = []
    for name in draw(st.lists(NAMES, max_size=3)):
        changes = sorted(draw(st.sets(TIMES, max_size=2)))
        schedules.append(Schedule(changes, column(STRESSES, len(changes) + 1), name))
    design = draw(st.sampled_from([{}, {"schedule": Schedule([2])}, {"stress": column(STRESSES)}]))
    if schedules:
        design = {"schedule": schedules, "profile": column(st.integers(0, len(schedules) - 1))}
    time, count = column(TIMES), column(st.integers(1, 10**6) | st.just(1))
    match draw(st.sampled_from(["times", "one-shot", "intervals"])):
        case "times":
            return LifeData.from_times(time, column(st.booleans()), count, **design)
        case "one-shot":
            return LifeData.from_one_shot(time, count, count // 2, **design)
    lower, upper = column(st.sampled_from([0, 0.5, 1])), column(st.sampled_from([1, inf]))
    return LifeData(time * lower, time * upper, count, **design)


@settings(max_examples=40)
@given(life_data())
def test_round_trip(tmp_path_factory, rows, data):
    paths = [tmp_path_factory.getbasetemp() / name for name in ("data.csv", "steps.csv")]
    write_life_data(data, *paths)
    back = read_life_data(*paths)
    assert rows(back) == rows(data)
    assert back.profile.tolist() == data.profile.tolist()
    assert [(s.change_times, s.stress) for s in back.schedules] == [
        (s.change_times, s.stress) for s in data.schedules
    ]
    if len(data.schedules) > 1:
        assert [s.name for s in back.schedules] == profile_names(data.schedules)


def test_cleanest_spelling_keeps_units(read):
    source = Source(time_unit="h", stress_unit="C")
    data = LifeData.from_times([0.1 + 0.2, 9], [1, 0], stress=[80, -40], source=source)
    text = life_data_csv(data)
    assert text == "time (h),status,stress (C)\n0.30000000000000004,1,80\n9,0,-40\n"
    back = read(text)
    assert (back.schedules, back.source.stress_unit) == (data.schedules, "C")


def test_unnamed_schedules_can_be_given_again_as_objects(read):
    schedules = [Schedule([5], [1, 2]), Schedule([3], [1, 4])]
    data = LifeData.from_times([4, 6], schedule=schedules, profile=[1, 0])
    assert read(life_data_csv(data), schedules).profile.tolist() == [1, 0]


def test_text_stays_text_for_pythons_csv_reader():
    row = ["=1+1", " @a", "-x", "a;=b", 'say "hi"', "\x1b[2J", -1.5, np.int64(-2), nan, None]
    header, cells = csv.reader(io.StringIO(text := csv_text(["+h"], [row])))
    assert header == ["'+h"]
    assert cells == ["'=1+1", "' @a", "'-x", "a;=b", 'say "hi"', r"\x1b[2J", "-1.5", "-2", "", ""]
    assert '"a;=b"' in text


def test_inputs_are_never_overwritten(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("time\n5\n")
    with pytest.raises(InputError, match="is an input"):
        write_life_data(read_life_data(path), path)
    with pytest.raises(InputError, match="both the data and the schedule"):
        write_life_data(LifeData.from_times([5]), path, path)
    assert path.read_text() == "time\n5\n"


def test_a_full_disk_leaves_neither_file(tmp_path, monkeypatch):
    write = Path.write_bytes

    def fail_on_schedule(path, text, **options):
        write(path, text, **options)
        if text.startswith(b"start"):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fail_on_schedule)
    with pytest.raises(InputError, match="No space"):
        write_life_data(LifeData.from_times([5]), tmp_path / "a.csv", tmp_path / "b.csv")
    assert list(tmp_path.iterdir()) == []
