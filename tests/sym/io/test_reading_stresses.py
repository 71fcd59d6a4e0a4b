"""Several stresses, ramps, cycles, entry ages and failure modes, read and written."""

import io

import numpy as np
import pytest

from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import InputError
from ssalt_sym.io import read_life_data, read_schedule
from ssalt_sym.io.reader import read_use_schedule
from ssalt_sym.io.writing import life_data_csv, write_life_data

DATA = "time,status\n3,1\n9,0"
TWO = "time;Temp (°C);Voltage;Method\n5;85;1,5;old\n3;125;1,5;new\n4;85;2,5;new"


def by_row(data, *names):
    used = data.with_stresses(names)
    return [[used.schedules[i].columns[name] for name in names] for i in used.profile]


def test_two_stresses_are_kept_by_name_with_their_units(read):
    data = read(TWO)
    assert by_row(data, "temp", "voltage", "method")[1] == [(125,), (1.5,), ("new",)]
    assert data.source.temperature_unit_of("temp") == "C"
    both = data.with_stresses(["temp", "voltage"])
    assert (both.warnings, both.source.ignored_columns) == ((), ("Method",))
    (warning,) = data.with_stresses(["temp"]).warnings
    assert "power(voltage)" in warning


def test_the_only_stress_that_varies_is_the_main_one(read):
    data = read("time,temperature,voltage\n5,85,2\n3,85,4")
    assert [one.stress for one in data.with_stresses(()).schedules] == [(2,), (4,)]
    assert "'voltage' varies" in data.with_stresses(["temperature"]).warnings[0]


def test_a_constant_stress_stands_beside_a_stepped_one(read):
    data = read("time,Voltage,Temp\n3,6,85\n9,12,125", "start,Temperature\n0,85\n5,125")
    assert by_row(data, "temperature", "voltage")[1] == [(85, 125), (12, 12)]
    assert "'Voltage'" in data.with_stresses(()).warnings[0]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("start,stress,rate\n0,1,2\n5,11,", {}, Schedule([5], [1, 11], rate=[2, 0])),
        ("start,Temp,temp_rate\n0,1,2", {}, Schedule([], [1], rate=[2])),
        ("end,stress\n1,5\n4,7", {"repeat": True}, Schedule([1], [5, 7], period=4)),
        (
            "start,temperature,voltage,voltage_rate\n0,85,1,0.5\n4,125,3,0",
            {},
            Schedule(
                [4], {"temperature": [85, 125], "voltage": [1, 3]}, rate={"voltage": [0.5, 0]}
            ),
        ),
        ("time,stress\n0,1\n5,1\n5,2\n9,2", {}, Schedule([5], [1, 2])),
        ("time,stress\n0,1\n4,9\n4,2\n9,2", {}, Schedule([4], [1, 2], rate=[2, 0])),
        (
            "time,stress\n0,40\n2,120\n20,120\n24,40",
            {"repeat": True},
            Schedule([2, 20], [40, 120, 120], rate=[40, 0, -20], period=24),
        ),
        (
            "t,stress\n0,0\n10,5",
            {"columns": {"schedule.corner": "t"}},
            Schedule([], [0], rate=[0.5]),
        ),
        ("time,stress\n0,1\n5,2\n9,2", {}, Schedule([5, 9], [1, 2, 2])),
    ],
)
def test_schedules_give_the_typed_history(read, text, options, expected):
    assert read(DATA, text, **options).schedules == (expected,)


@pytest.mark.parametrize(
    ("data", "schedule", "options", "message"),
    [
        (DATA, "start,stress\n0,1\n5,2", {"repeat": True}, "last step has no end"),
        (DATA, None, {"repeat": True}, "needs a schedule"),
        (DATA, Schedule([5]), {"repeat": True}, "needs a schedule"),
        (DATA, "start,temp,voltage,rate\n0,1,1,1\n5,2,2,1", {}, "which stress"),
        (DATA, "start (h),stress,rate (C/min)\n0,1,1", {}, "change in one min"),
        (DATA, "start,stress,rate\n0,1,fast", {}, "row 2, column 'rate'"),
        ("entry,time\n1,5\n7,6", None, {}, "row 3, column 'entry'.*before it fails"),
        (DATA, None, {"columns": {"mode": "why"}}, "no column is named 'why'"),
    ],
)
def test_what_cannot_be_read_is_refused(read, data, schedule, options, message):
    with pytest.raises(InputError, match=message):
        read(data, schedule, **options)


def test_entry_ages_and_modes(read):
    data = read("Age at entry,time,status,Cause\n1,5,1,2\n,6,0,0\n2,7,1,1")
    assert (data.entry.tolist(), data.mode.tolist()) == ([1, 0, 2], ["2", "", "1"])
    assert data.with_stresses((), by_mode=True).source.ignored_columns == ()
    assert read("time,status,why\n5,1,a", columns={"mode": "why"}).mode.tolist() == ["a"]
    assert not read("Entry,time\n1,5\n2,6\n3,7\n4,8").entry.any()


def test_a_history_of_use_repeats_if_it_ends():
    day = "start (h),end (h),Temp (°F)\n0,16,40\n16,24,85"
    schedule, source = read_use_schedule(io.StringIO(day))
    assert schedule == Schedule([16], {"Temp": [40, 85]}, period=24)
    assert (source.time_unit, source.temperature_unit_of("temp")) == ("h", "F")
    assert read_schedule({"start": [0, 16], "stress": [40, 85]}) == Schedule([16], [40, 85])
    with pytest.raises(InputError, match="several profiles"):
        read_schedule({"start": [0, 0], "stress": [40, 85], "profile": ["a", "b"]})


def test_everything_is_written_and_read_back(tmp_path):
    schedules = [
        Schedule([2], {"temp": [40, 90], "torque": [3, 5]}, "a", rate={"torque": [1, 0]}, period=7),
        Schedule([], {"temp": [60], "torque": [4]}, "b"),
    ]
    data = LifeData.from_times(
        [5, 30, 8],
        [1, 0, 1],
        schedule=schedules,
        profile=[0, 0, 1],
        entry=[1, 0, 2],
        mode=["=crack", "", "leak"],
        columns={"method": ["old", "new", "old"], "gap": [0.1, np.nan, 0.3]},
    )
    write_life_data(data, *(paths := [tmp_path / "a.csv", tmp_path / "b.csv"]))
    back = read_life_data(*paths)
    assert back.with_stresses(["temp", "torque"]).schedules == data.schedules
    for name in ("lower", "upper", "entry", "mode", "profile"):
        np.testing.assert_array_equal(getattr(back, name), getattr(data, name))
    for name, values in data.columns.items():
        np.testing.assert_array_equal(back.columns[name], values)


@pytest.mark.parametrize("text", [TWO, "time,Temp,Voltage,Method\n5,85,2,a\n3,125,2,b"])
def test_named_stresses_keep_their_names_when_written(read, text):
    data, names = read(text), ("temp", "voltage", "method")
    back = read(life_data_csv(data))
    assert by_row(back, *names) == by_row(data, *names)
    assert back.with_stresses(names).warnings == ()


def test_a_column_without_a_role_gains_none_when_written(read, rows):
    data = read("Hours,Cycles\n5,50\n6,70", columns={"time": "Hours"})
    assert rows(read(life_data_csv(data))) == rows(data)


def test_every_public_set_of_lives_is_read(reference_data):
    measurements = {"adhesive_bond_b", "device_b", "gaas_laser"}
    for path in sorted(set(reference_data.glob("*.csv")) - set(reference_data.glob("*_sch*"))):
        if path.stem in measurements:
            with pytest.raises(InputError, match=r"measurements .* not lives.*`process`"):
                read_life_data(path)
            continue
        schedule = path.with_stem(f"{path.stem}_schedule")
        layout = "one-shot" if path.stem == "fan_eed" else None  # Its counts never fall.
        data = read_life_data(path, schedule if schedule.exists() else None, layout=layout)
        names = {*data.columns, *data.schedules[0].columns} - {data.source.mode_name}
        assert data.with_stresses(sorted(names)).warnings == (), path
