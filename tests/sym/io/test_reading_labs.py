"""One made-up test as other programs and other languages write it, read by the real options."""

import io
import re
from math import inf

import lab_files as lab
import numpy as np
import openpyxl
import pytest

import ssalt_sym as ss
from ssalt_sym.errors import ON_COMMAND_LINE, InputError

TIMES = [61.5, 212, 340.5, 433, 518.25, 655, 702, 871]
IDS = [f"U{i}" for i in range(1, 12)]
EXACT = [*((t, t) for t in TIMES), *[(900, inf)] * 3]
FOUND = [(0, 168), *[(336, 500)] * 3, *[(500, 900)] * 4, *[(900, inf)] * 3]
LEVELS = [(400, 400, 110), (610, 610, 110), (900, inf, 110), (75, 75, 150), (320, 320, 150)]

pytestmark = pytest.mark.usefixtures("command_line")


def units(header, failed, survived):
    """A row for each unit, from the forms of a failure's and of a survivor's."""
    rows = [
        (failed if t == u else survived).format(t=f"{t:g}", id=name, n=name[1:])
        for name, (t, u) in zip(IDS, EXACT, strict=True)
    ]
    return "\n".join([header, *rows])


def merged(header, failed, survivors):
    return "\n".join(
        [header, *(failed.format(t=t, left=11 - i) for i, t in enumerate(TIMES)), survivors]
    )


def rows_of(data, width=2):
    rows = np.c_[data.lower, data.upper, data.steps.level[data.profile]][:, :width]
    return sorted(map(tuple, np.repeat(rows, data.count.astype(int), axis=0).tolist()))


@pytest.fixture
def load(tmp_path):
    def run(text, *options, schedule=None):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        if schedule:
            (tmp_path / "s.csv").write_text(schedule, "utf-8")
            options += ("--schedule", str(tmp_path / "s.csv"))
        return lab.load(str(tmp_path / "a.csv"), *options)

    return run


UNCHANGED = {
    "Minitab": (units("FailureT,Censor", "{t},F", "{t},C"), EXACT),
    "Minitab, wide": ("Temp110,Cens110,Temp150,Cens150\n400,F,75,F\n610,F,320,F\n900,C,,", LEVELS),
    "JMP": (merged("Hours,Status,Weight,Censor", "{t},Failed,1,0", "900,Censored,3,1"), EXACT),
    "JMP, intervals": ("HoursL,HoursU,Weight\n,168,1\n336,500,3\n500,900,4\n900,,3", FOUND),
    "R, 1 and 2": (units('"","time","status"', '"{n}",{t},2', '"{n}",{t},1'), EXACT),
    "R, write.table": (units('"futime" "fustat"', '"{n}" {t} 1', '"{n}" {t} 0'), EXACT),
    "R, T and F": (units("time,event", "{t},T", "{t},F"), EXACT),
    "R, a vector": (units('"x"', '"{t} "', '"{t}+"'), EXACT),
    "R, intervals": (
        "time,time2,event\n168,NA,2\n" + "336,500,3\n" * 3 + "500,900,3\n" * 4 + "900,NA,0\n" * 3,
        FOUND,
    ),
    "R, survfit": (merged("time,n.risk,n.event,n.censor", "{t},{left},1,0", "900,3,0,3"), EXACT),
    "lifelines": (units(",T,E", "{n},{t},True", "{n},{t},False"), EXACT),
    "lifelines, weights": (merged("duration,observed,weights", "{t},1,1", "900,0,3"), EXACT),
    "lifelines, intervals": (
        "lower_bound,upper_bound,event,weights\n0,168,0,1\n336,500,0,3\n500,900,0,4\n900,inf,0,3",
        FOUND,
    ),
    "lifelines, event table": (
        merged("event_at,removed,observed,censored,at_risk", "{t},1,1,0,{left}", "900,3,0,3,3"),
        EXACT,
    ),
    "German ticks": (units("Probe;Lastspiele;Durchläufer", "{id};{t};", "{id};{t};x"), EXACT),
    "French": (merged("Durée de vie (h);Défaillance;Effectif", "{t};O;1", "900;N;3"), EXACT),
    "Spanish": (units("Horas;Estado", "{t};S", "{t};N"), EXACT),
    "Spanish, censored": (units("Horas;Censurado", "{t};N", "{t};S"), EXACT),
    "Chinese": (merged("时间(h),状态,数量", "{t},失效,1", "900,截尾,3"), EXACT),
    "Finnish, by the unit": (units("Näyte;Kesto (h)", "{id};{t}", "{id};{t}+"), EXACT),
    "two columns": (units("Unit,Failed at (h),Removed at (h)", "{id},{t},", "{id},,{t}"), EXACT),
    "two lists": (
        "Failure times,Suspension times\n"
        + "".join(f"{t},{'900' * (i < 3)}\n" for i, t in enumerate(TIMES)),
        EXACT,
    ),
    "life table": (
        "From,To,Failed,Withdrawn\n0,168,1,0\n168,336,0,0\n336,500,3,\n500,900,4,3",
        FOUND,
    ),
    "readouts": ("Readout (h),Sample size,Rejects\n168,11,1\n336,10,0\n500,10,3\n900,7,4", FOUND),
    "fractions": ("Readout (h),Fails\n168,1/11\n336,0/10\n500,3/10\n900,4/7", FOUND),
    "running total": (
        "Hours,On test,Cumulative failures\n168,11,1\n336,11,1\n500,11,4\n900,11,8",
        FOUND,
    ),
    "ranges": ("Hours,Failures\n<168,1\n336-500,3\n500 - 900,4\n>900,3", FOUND),
    "a column a readout": (
        "Unit,168 h,336 h,500 h,900 h\nA,F,,,\n"
        + "B,P,P,F,F\n" * 3
        + "C,P,P,P,F\n" * 4
        + "D,P,P,P,P\n" * 3,
        FOUND,
    ),
    "blocks": (
        "# At 110 C\nHours,Status\n400,1\n610,1\n900,0\n\n# At 150 C\nHours,Status\n75,1\n320,1",
        LEVELS,
    ),
    "remaining": ("Readout (h),Failed,Surviving\n168,1,10\n336,0,10\n500,3,7\n900,4,3", FOUND),
    "one-shot, with passes": (
        "Age,Failed,Passed\n5,1,3\n9,2,3",
        [(0, 5), (0, 9), (0, 9), *[(5, inf)] * 3, *[(9, inf)] * 3],
    ),
    "a status beside each stress": (
        "110°C,Status,150°C,Status\n400,F,75,F\n610,F,320,F\n900,S,,",
        LEVELS,
    ),
    "days before a point": ("Elapsed\n0.12:30:00\n2.01:00:00", [(12.5, 12.5), (49, 49)]),
    "P and F": (units("Hours,Condition,Result", "{t},new,F", "{t},new,P"), EXACT),
    "progressive": (
        "Hours,R\n" + "".join(f"{t},{2 * (t in (212, 871))}\n" for t in TIMES),
        [*EXACT[:8], *[(212, inf), (871, inf)] * 2],
    ),
    "workings": (merged("Hours,Status,Count,At risk", "{t},F,1,{left}", "900,S,3,3"), EXACT),
}


@pytest.mark.parametrize("name", UNCHANGED)
def test_a_file_is_read_unchanged_and_without_a_warning(load, name):
    text, expected = UNCHANGED[name]
    data = load(text)
    assert (rows_of(data, len(expected[0])), data.warnings) == (sorted(expected), ())


PLUS = units("Unit,Hours", "{id},{t}", "{id},{t}+")
MEAN = np.mean([t for t, _ in EXACT])
READ_AND_SAID = {
    "value above": ("Temp,Hours\n110,400\n,610\n,900+\n150,75\n,320", LEVELS),
    "sums up": (PLUS.replace("\n", f"\nMoyenne,{MEAN:.1f}\n", 1), EXACT),
    "as a summary": (PLUS + "\nMin,61.5\nMax,900", EXACT),
    "times of the survivors": (units("Hours,Xy", "{t},", ",{t}"), EXACT),
    "the total of those": (
        "Id,lower,upper,n\nr1,0,168,1\nr2,336,500,3\nr3,500,900,4\nr4,900,,3\nSuma,0,900,11",
        FOUND,
    ),
    "holds the mean": (units("Hours,Status", "{t},1", "{t},0") + f"\n{MEAN:.1f},0.73", EXACT),
    "same units": ("Hours,Tested,Failed\n168,11,1\n336,10,0\n500,10,3\n900,7,4", FOUND),
}


@pytest.mark.parametrize("said", READ_AND_SAID)
def test_a_likely_reading_is_taken_with_a_warning(load, said):
    text, expected = READ_AND_SAID[said]
    data = load(text)
    assert rows_of(data, len(expected[0])) == sorted(expected)
    assert said in " ".join(data.warnings)


REMEDIED = {
    "German words": (units("Laufzeit;Befund", "{t};Riss", "{t};i.O."), EXACT),
    "signs": (units("Hours,判定", "{t},×", "{t},○"), EXACT),  # noqa: RUF001
    "no known time": (units("Nr,Kesto,Status", "{n},{t},1", "{n},{t},0"), EXACT),
    "blank counts": (merged("Hours,Status,Kpl", "{t},F,", "900,S,3"), EXACT),
    "German life table": (
        "von;bis;Ausfälle;Entnommen\n0;168;1;0\n168;336;0;0\n336;500;3;0\n500;900;4;3",
        FOUND,
    ),
    "running total": ("Hours,Tested,Failed\n168,11,1\n336,11,1\n500,11,4\n900,11,8", FOUND),
    "readouts": ("Hours,Status,Count\n168,F,1\n336,F,0\n500,F,3\n900,F,4\n900,S,3", FOUND),
    "no header": (units("Hours,", "{t},F", "{t},S"), EXACT),
    "reversed flags": (units("Hours,Status", "{t},0", "{t},1"), EXACT),
    "last check": (
        "Edell (h),Hours,Status\n0,168,F\n168,500,F\n500,700,F\n700,900,F\n"
        "0,168,F\n900,900,S\n900,900,S",
        [(0, 168), (0, 168), (168, 500), (500, 700), (700, 900), (900, inf), (900, inf)],
    ),
    "a duration for each step": (
        "Unit,Temp,Duration,Event\nA,110,61,1\n"
        + "".join(
            f"{x},110,400,0\n{x},130,{t},1\n" for x, t in zip("BCD", (33, 118, 255), strict=True)
        ),
        [(t, t) for t in (61, 433, 518, 655)],
    ),
    "remarks on survivors": (
        "Hours,Xy\n61,\n212,taken off\n340,\n433,",
        [(61, 61), (212, inf), (340, 340), (433, 433)],
    ),
    "controls": (units("Hours,Status,Xy", "{t},F,DUT", "{t},S,DUT") + "\n900,S,control", EXACT),
    "excluded": (units("Hours,Status,Exclude", "{t},F,", "{t},S,") + "\n3,F,yes", EXACT),
}


@pytest.mark.parametrize("name", REMEDIED)
def test_the_first_remedy_leads_to_the_right_rows(load, name):
    text, expected = REMEDIED[name]
    try:
        (message,) = load(text).warnings
    except InputError as error:
        message = str(error)
    data = load(text, *lab.first_remedy(message))
    assert (rows_of(data), data.warnings) == (sorted(expected), ())


def log(reading):
    return "Uptime (h),Oven °C\n" + "".join(f"{t},{reading(t)}\n" for t in range(901) if reading(t))


FAILURES = "Hours\n" + "\n".join(map(str, TIMES))
STEPS = "start,stress\n0,110\n400,130\n700,150"
DOUBTED = [
    ("--units 11", "# 11 units on test\n" + FAILURES, None),
    ("--units 11", "Kappaleita,11\nLopetus,900\n" + FAILURES, None),
    ("'At risk' counts down", merged("Hours,At risk", "{t},{left}", ""), None),
    (
        "'Xy' may list",
        FAILURES.replace("\n", ",\n").replace(",", ",Xy", 1).replace("5,", "5,900", 1) + ",",
        None,
    ),
    ("left at time 0", units("Hours,Failed", "{t},1", "0,0"), None),
    ("99999 was read as a real", "lower,upper\n0,168\n168,500\n500,900\n900,99999", None),
    ("failing exactly then", "lower,upper,count\n0,168,1\n168,900,7\n900,900,3", None),
    ("repeats an earlier one", PLUS + "\nU2,212\nU3,340.5", None),
    ("dates saved as numbers", "Failure date\n46083.5\n46090.1\n46101.7", None),
    ("within the first step", "Hours\n20\n35\n210\n290\n200+", STEPS),
    ("long after the last change", PLUS, "start,stress\n0,110\n17,130\n29,150"),
    ("'Xy' may mark", "Hours,Xy\n61,Leak\n212,Leak\n340,Leak\n150,Tight\n533,Tight", None),
    ("'Xy' may mark", "Hours,Xy\n61,Open\n212,\n340,Short\n150,Open\n533,Open", None),
    ("start of each step", "Hours in step,Temp\n20,110\n35,130", None),
    ("one unit, with its time", "Unit,At 110 C,At 130 C\nA,90,\nB,400,35\nC,400,70\nD,400,9", None),
    ("'entry' runs 1, 2, 3", "entry,time\n1,5\n2,6\n3,9\n4,12", None),
    ("--failed 1 --failed 2 if the .* '0'", "time,mode\n5,1\n6,2\n7,0\n8,1", None),
    ("makes no ramp", PLUS, "start,voltage,volt_rate\n0,1,0.1"),
    ("no time column", "Burn-in (h),Kesto\n24,61.5\n48,212\n24,340\n48,433", None),
    ("times of the survivors", "Hours,Survivors\n61,\n212,\n,7", None),
    ("--layout readouts", "Hours,Failed,Suspended\n168,2,0\n500,3,9", None),
    ("no reading from 349", PLUS, log(lambda t: "" if 350 <= t < 500 else 110)),
    ("reads 9999", PLUS, log(lambda t: 9999 if t == 100 else 110)),
    ("'Age at receipt' was not", "Age at receipt,Hours\n0,61\n300,212\n120,40\n0,433", None),
    ("'Xy' may give the number", "Hours,Xy\n168,25\n336,25\n504,23\n672,12\n710,9", None),
    ("'% failed' holds measurements", "Hours,% failed\n100,4\n200,11.5\n300,54\n400,88.5", None),
    ("--layout readouts", "Hours,Tested,Failed\n168,77,1\n336,77,0\n500,77,4\n900,77,2", None),
    ("'Down \\(h\\)' holds times", "Hours,Down (h)\n61,3\n212,40\n340,11", None),
    ("'Time.1' holds times", "Time,Time.1\n61,300\n212,40\n340,110", None),
    ("hour meter", "Hours,Meter at install\n610,300\n712,40\n840,110", None),
    ("it has 'Eta'", PLUS + "\nEta,1234\nBeta,2.1", None),
    ("it has 'B10'", units("Unit,Hours", "{n},{t}", "{n},{t}+") + "\nB10,234", None),
    ("'FA' may mark", "Hours,FA\n61,r1\n212,r2\n340,\n150,r3\n533,r4\n99,r5", None),
    ("a failure or a survivor", "Hours,Status\n5,1\n7,0\n9,0\n# 0 = failed", None),
    ("If S marks a survivor", "Hours\n61\n900 S", None),
    ("list only failures", "Readout (h),Count\n168,1\n336,4\n500,2", None),
    ("logarithms", "Time (log10 h)\n1.7\n2.3\n2.5", None),
    ("as in 900\\+", "Unit,Hours\nA,20\nB,DNF", None),
    ("--failed 2 if 2 is a failure", "time,status\n5,2\n7,1\n9,2\n12,1\n15,2", None),
    ("less than the running total", "Hours,Cumulative failures\n5,3\n9,2", None),
    ("goes on after it failed", "Unit,168 h,500 h\nA,F,P", None),
    ("less the failures", "time,n.risk,n.event,n.censor\n5,12,1,2\n7,8,2,6", None),
]


@pytest.mark.parametrize(("said", "text", "schedule"), DOUBTED, ids=[x[0] for x in DOUBTED])
def test_what_could_change_the_answer_is_said(load, said, text, schedule):
    try:
        messages = load(text, schedule=schedule).warnings
    except InputError as error:
        messages = [str(error)]
    assert re.search(said, " ".join(messages))


@pytest.mark.parametrize(
    ("text", "schedule"), [*(x[1:] for x in DOUBTED), *((x, None) for x, _ in REMEDIED.values())]
)
def test_in_python_no_message_names_a_flag(text, schedule):
    ON_COMMAND_LINE.set(False)
    try:
        messages = ss.read_life_data(io.StringIO(text), schedule and io.StringIO(schedule)).warnings
    except InputError as error:
        messages = [str(error)]
    assert messages
    assert "--" not in " ".join(messages)


def test_flags_on_units_are_no_life_table(load):
    data = load(units("Hours,Failed,Removed", "{t},1,0", "{t},0,0") + "\n300,0,1")
    assert rows_of(data) == sorted([*EXACT, (300, inf)])


def test_modes_in_another_letter_case_are_one(load):
    assert load("time,mode\n5,Leak\n6,leak\n7,Open").mode.tolist() == ["Leak", "Leak", "Open"]


def test_a_doubt_of_the_history_of_use_is_shown(ssalt, tmp_path):
    (day := tmp_path / "day.csv").write_text("Time,stress\n0,1\n8,1\n9,2\n20,2\n24,1")
    options = "--law", "power", "--bounds", "wald", "--use-schedule", day, "--json"
    (warning, *_) = ssalt("fit", "example:wu", *options).json["warnings"]
    assert warning.endswith("start of a step, give that column the header 'start'.")
    with pytest.warns(UserWarning, match="corners of its graph"):
        ss.read_schedule(day)


def test_altas_profile_and_a_schedule_of_ranges(load):
    text = units("State F or S,Time to F or S (hr),Temperature", "F,{t},Ramp1", "S,{t},Ramp1")
    for schedule in (
        "Segment Start,Segment End,Stress S(t)\n0,400,110\n400,900,130",
        "Hours,Temp\n0-400,110\n400-900,130",
    ):
        (found,) = load(text, schedule=schedule).schedules
        assert (found.change_times, found.stress) == ((400,), (110, 130))


def test_cumulative_durations_are_ends(load):
    steps = "Duration (cumulative h),Temp\n400,110\n700,130\n900,150"
    assert load(PLUS, schedule=steps).schedules[0].change_times == (400, 700)


def test_a_date_and_a_time_of_day_are_one_stamp(load):
    text = "Datum;Uhrzeit\n02.03.2026;20:30\n14.03.2026;08:00"
    assert load(text, "--start", "2026-03-02 08:00").lower.tolist() == [12.5, 288]


def test_a_column_that_only_repeats_the_stress_is_no_group(load):
    rows = [f"{t * k:g},{c},{11605 / (c + 273.15)}" for c, k in ((110, 7), (150, 1)) for t in TIMES]
    assert load("\n".join(["Hours,Temp,x", *rows])).warnings == ()


def test_sheets_of_survivors_and_of_steps_are_not_passed_over(tmp_path):
    def load(**sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "a.xlsx")
        return lab.load(str(tmp_path / "a.xlsx"))

    failures = [["Hours"], *([t] for t in TIMES)]
    assert rows_of(load(Failures=failures, Survivors=[["Hours"], *[[900]] * 3])) == EXACT
    assert "'Survivors' was not" in load(A=failures, Survivors=[["Xy"], [900]]).warnings[0]
    assert "--schedule-sheet B" in load(A=failures, B=[["X", "Y"], [0, 9], [5, 11]]).warnings[0]
    assert len(load(T110=failures, T150=failures).schedules) == 2
