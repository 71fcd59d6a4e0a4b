"""Schedules, profiles, lists of failures alone, and data in memory."""

from math import inf, nan

import numpy as np
import pandas as pd
import pytest

from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import InputError
from ssalt_sym.io import read_life_data

DATA = "time,status\n3,1\n9,0"
STEPS = Schedule([5, 8], [293, 323, 353])


@pytest.mark.parametrize(
    "schedule",
    [
        STEPS,
        [STEPS],
        "start,stress\n0,293\n5,323\n8,353",
        "Step;Duration (h);Temp (K)\n1;5,0;293\n2;3;323\n3;1;353",
        "duration,stress\n5,293\n3,323\n,353",
        "until,stress\n5,293\n8,323\ninf,353",
        "Segment Start,Segment End,Stress\n0,5,293\n5,8,323\n8,10,353",
        "start,duration,stress\n0,5,293\n5,3,323\n8,,353",
        "Hours,Kelvin\n0,293\n5,323\n8,353",
        {"start": [0, 5, 8], "stress": [293, 323, 353]},
        [[0, 293], [5, 323], [8, 353]],
    ],
)
def test_spellings_give_the_typed_schedule(read, schedule):
    assert read(DATA, schedule).schedules == (STEPS,)


@pytest.mark.parametrize(
    ("data", "schedule", "message"),
    [
        (DATA, "start,stress\n5,1\n8,2", "row 2, column 'start': the first step starts at '5'"),
        (DATA, "start,stress\n0,1\n8,2\n8,3", "row 4.*not after"),
        (DATA, "duration,stress\n5,1\n0,2\n9,3", "row 3.*longer than 0"),
        (DATA, "duration,stress\n,1\n9,3", "row 2"),
        (DATA, "start,end,stress\n0,4,1\n5,9,2", "row 2, column 'end'.*does not agree"),
        (DATA, "time,stress\n5,1\n9,2", "end or its duration"),
        (DATA, "start,stress\n0,1\n5,", "row 3, column 'stress': the value is missing"),
        (DATA, "start,Torque\n0,1\n5,2", "schedule.stress=Torque"),
        (DATA, "duration,stress\n5,1\n3,2", "row 3.*'9' is after the schedule's end, 8"),
        (DATA, "start,stress,profile\n0,1,A\n0,2,B", "no column says which"),
        ("time (h)\n3", "start (min),stress\n0,1", "time is in h, but the schedule's is in min"),
        ("time,Temp (C)\n3,80", "start,Temp (F)\n0,80", "stress is in C"),
        ("time,stress\n3,293\n5,323", STEPS, "row 3.*at time 5, which is 293"),
        ("time,stress\n3,293", Schedule([5]), "the schedule gives none"),
        ("time,profile\n3,A\n4,C", "start,stress,profile\n0,1,A\n0,2,B", "row 3.*'C'.*'A', 'B'"),
        ("time,profile\n3,A\n4,B", STEPS, "the schedule names none"),
        ("time,profile\n3,A\n4,B", None, "the schedule names none"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_doubt_is_refused_with_its_cause(read, data, schedule, message):
    with pytest.raises(InputError, match=message):
        read(data, schedule)


def test_durations_add_up_in_decimal(read):
    schedule = read("time\n0.8", "duration,stress\n0.7,1\n0.1,2\n1,3").schedules[0]
    assert schedule.change_times == (0.7, 0.8)


def test_schedule_columns_can_be_named_and_units_are_kept(read):
    columns = {"schedule.end": "Time (h)", "schedule.stress": "Oven °C"}
    data = read(DATA, "Time (h),Oven °C,who\n5,80,a\n9,90,b", columns=columns)
    assert data.schedules == (Schedule([5], [80, 90]),)
    assert (data.source.time_unit, data.source.stress_unit) == ("h", "C")
    assert data.source.ignored_columns == ("who (schedule)",)


def test_decimal_option_leaves_a_clear_schedule_alone(read):
    data = read("time;status\n1,234;1", "start,stress\n0,2.500", decimal=",")
    assert (data.lower[0], data.schedules[0].stress) == (1.234, (2.5,))


def test_stress_recorded_at_failure_is_checked_and_ignored(read):
    data = read("time,stress\n5,293\n6,323\n7,", STEPS)
    assert data.schedules == (STEPS,)
    assert data.source.ignored_columns == ("stress",)


def test_a_step_test_without_its_schedule_is_noted(read):
    stepped, constant = "time,stress\n1,10\n2,10\n6,20\n7,20", "time,stress\n9,10\n2,10\n6,20\n1,20"
    assert "give the schedule" in " ".join(read(stepped).warnings)
    assert "give the schedule" not in " ".join(read(constant).warnings)


def test_profiles_are_matched_by_name(read):
    schedule = "profile,start,stress\nSlow,0,1\nFast,0,2\nSlow,5,3\nSpare,0,9"
    data = read("time,tested,failed,profile\n3,5,1,fast\n4,5,2,Slow", schedule)
    assert data.schedules[:2] == (Schedule([5], [1, 3], "Slow"), Schedule([], [2], "Fast"))
    assert data.profile.tolist() == [1, 0, 1, 0]
    assert "'Spare'" in " ".join(data.source.notes)


@pytest.mark.parametrize(("stop", "time"), [(10, 10), ("10", 10), ("last", 7)])
def test_survivors_are_added_to_a_list_of_failures(read, rows, stop, time):
    assert rows(read("7\n3", STEPS, units=5, stop=stop)) == [(7, 7, 1), (3, 3, 1), (time, inf, 3)]
    assert read("7\n3", units=2).units == 2


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("7\n3", {"units": 5}, "Say when the test stopped"),
        ("7\n3", {"stop": 9}, "needs --units"),
        ("7\n3", {"units": 1}, "hold 2 units"),
        ("7\n3", {"units": 2.5}, "whole number"),
        ("7\n3", {"units": 5, "stop": 6}, "data run to 7"),
        ("7\n3", {"units": 5, "stop": "soon"}, "or 'last'"),
        ("7+", {"units": 5, "stop": "last"}, "nothing failed"),
        ("time,stress\n7,1\n3,2", {"units": 5, "stop": 9}, "several groups"),
        ("7", {"units": 5, "stop": 9, "schedule": "end\n8"}, "after the schedule's end"),
    ],
)
def test_survivors_are_never_guessed(read, data, options, message):
    with pytest.raises(InputError, match=message):
        read(data, **options)


@pytest.mark.parametrize(
    "source",
    [
        [[3, 1], [9, 0]],
        np.array([[3, 1, 1], [9, 0, 1]]),
        ["3", "9+"],
        {"Hours": (3, 9), "failed": np.array([True, False])},
        {"lower": [3, 9], "upper": [3, None]},
        [{"time": 3, "status": "F"}, {"time": 9, "status": "S"}],
        np.array([(3, 1), (9, 0)], [("time", float), ("status", int)]),
        pd.DataFrame([[3, 1], [9, 0]]),
        pd.DataFrame({"time": [3, 9], "censored": [False, True]}).set_index("time"),
        pd.DataFrame({"lower": [3, 9], "upper": pd.array([3, None], "Int64")}, index=[7, 7]),
        pd.DataFrame({"time": [3.0, 9], "status": pd.Categorical(["failed", "running"])}),
        pd.Series(["3", "9+"]),
        pd.DataFrame({"time": pd.to_timedelta([3, 9], "h"), "status": [1, 0]}),
    ],
)
def test_data_in_memory_give_the_typed_rows(rows, source):
    assert rows(read_life_data(source)) == [(3, 3, 1), (9, inf, 1)]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([3, nan, 4], "row 2, column 'time': the value is missing"),
        (np.ma.array([3, 4], mask=[0, 1]), "row 2"),
        ([], "no rows"),
        ({}, "is empty"),
        (None, "must be a path"),
        (np.ones((2, 5)), "at most these columns"),
        ([[3, 1], [9]], "must be a path"),
        ([True], "not a number"),
        ({"time": [3, 4], "status": [1]}, "column 'status'"),
        (pd.DataFrame({"time": pd.to_datetime(["2024-01-02"])}), "date or a clock time"),
        (pd.DataFrame([[3, 4]], columns=["time", "time"]), "Rename one"),
    ],
)
def test_bad_data_in_memory_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_life_data(source)


@pytest.mark.parametrize(
    ("name", "units"),
    [("reliasoft_voltage", 11), ("han_kundu_solar", 35), ("turbine_wheels", 432)],
)
def test_public_data_have_their_published_number_of_units(reference_data, name, units):
    schedule = reference_data / f"{name}_schedule.csv"
    data = read_life_data(reference_data / f"{name}.csv", schedule if schedule.exists() else None)
    assert data.units == units


def test_a_schedule_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr("ssalt_sym.limits.STEPS", 100)
    with pytest.raises(InputError, match="limit is 100"):
        read(DATA, "start\n" + "".join(f"{i}\n" for i in range(101)))
