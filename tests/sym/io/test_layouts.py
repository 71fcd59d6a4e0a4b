"""Each layout gives the lives typed here; where several hold, each is offered and leads there."""

import json
import re
from collections import Counter
from math import inf
from pathlib import Path

import lab_files as lab
import lab_tables
import pytest

from ssalt_sym.errors import InputError
from ssalt_sym.io.layouts.catalogue import LAYOUTS

FOLDER = Path(__file__).parent / "tables"
CASES = json.loads((FOLDER / "cases.json").read_text())
FIT = "--bounds", "wald", "--json"

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_table_has_scipys_likelihood_at_once_or_by_a_remedy(ssalt, case):
    done = ssalt("fit", path := FOLDER / case["file"], *FIT)
    if case["expect"] == "no lives":
        assert done.status == 2 and "--process" in done.err
        return
    fits = [] if done.status else [done.json]
    if case["expect"] == "not wrong":
        said = done.err if done.status else " ".join(done.json["warnings"])
        fits += [ssalt("fit", path, *remedy, *FIT).json for remedy in lab_tables.remedies(said)]
    found = [(x["data"]["units"], x["data"]["failures"], x["loglik"]) for x in fits]
    assert (case["units"], case["failures"], pytest.approx(case["loglik"])) in found


def test_surpyvals_layout_has_scipys_b10(ssalt):
    found = ssalt("fit", FOLDER / "surpyval.csv", "--family", "lognormal", *FIT).json
    assert found["use"]["b10"]["estimate"] == pytest.approx(0.3373, abs=5e-5)


def lives(data):
    found = Counter()
    for lower, upper, count in zip(data.lower, data.upper, data.count, strict=True):
        found[lower, upper] += count
    return +found


ONE_LOT = {(0, 168): 1, (168, 500): 5, (500, 1000): 3, (1000, inf): 68}
TWO_LOTS = {(0, 168): 1, (168, 500): 9, (500, 1000): 4, (1000, inf): 123}
RETURNS = {(0, 1): 9, (1, 2): 7, (2, 3): 2, (3, inf): 1192, (2, inf): 1290}
BLANKS = {(24, 24): 1, (48, 48): 1, (72, inf): 1}
THIRTY = {(321, 321): 1, (340, 340): 1, (376, 376): 1, (1500, inf): 27}
SERIALS = "Serial,Hours,Status|{0}1,321,F|{0}2,340,F|{0}3,376,F|{1},1500,S"
READ = {
    "Lot,Readout (h),On test,Failed|A,168,77,1|A,500,76,5|A,1000,71,3|B,168,60,0|B,500,60,4"
    "|B,1000,56,1": TWO_LOTS,
    "Lot,Sample size,Readout (h),Failed|A,77,168,1|,,500,5|,,1000,3|B,60,168,0|,,500,4"
    "|,,1000,1": TWO_LOTS,
    "Xy,Hours,Yz,Zx|A,168,77,1|B,168,60,0|A,500,76,5|B,500,60,4|A,1000,71,3|B,1000,56,1": TWO_LOTS,
    "Readout (h),Tested,Failed|168,77,1|500,76,5|1000,71,3|168,60,0|500,60,4|1000,56,1": TWO_LOTS,
    "Lot,168 h,500 h,1000 h|A,1/77,5/76,3/71|B,0/60,4/60,1/56": TWO_LOTS,
    "Lot,SS,168 h,500 h,1000 h,Total|A,77,1,5,3,9|B,60,0,4,1,5": TWO_LOTS,
    "Lot,SS,1000 h,500 h,168 h|A,77,3,5,1|B,60,1,4,0": TWO_LOTS,
    "Lot,Qty,T168,T500,T1000|A,77,76,71,68|B,60,60,56,55": TWO_LOTS,
    "Readout (h),On test,Failed|168,77,1|500,76,6|1000,71,9": ONE_LOT,
    "Readout (h),Sample size,Failed,Cum. failures|168,77,1,1|500,77,5,6|1000,77,3,9": ONE_LOT,
    "Hours,Qty,Failed to date|168,77,1|500,77,6|1000,77,9": ONE_LOT,
    "Readout (h),Survivors,Failures|168,77,1|500,76,5|1000,71,3": ONE_LOT,
    "Hours,Surviving|0,77|168,76|500,71|1000,68": ONE_LOT,
    "Cohort,Sold,MIS,Claims|a,1200,1,1|a,1200,2,5|a,1200,3,2|b,1300,1,8|b,1300,2,2": RETURNS,
    "Ship month,Shipped,Month 1,Month 2,Month 3|1,1200,1,5,2|2,1300,8,2,": RETURNS,
    "Ship month,Shipped,1,2,3|1,1200,1,5,2|2,1300,8,2,": RETURNS,
    "Ship month,Shipped,Feb-26,Mar-26,Apr-26|Jan-26,1200,1,5,2|Feb-26,1300,-,8,2": RETURNS,
    "Ship month,Shipped,Feb,Mar,Apr,Total|Feb,1300,0,8,2,10|Jan,1200,1,5,2,8": RETURNS,
    "Ship month,Shipped,Return month,Returns|1,1200,2,1|1,1200,3,5|1,1200,4,2|2,1300,3,8"
    "|2,1300,4,2": RETURNS,
    "Unit,Hours,Failed at (h)|A,72,24|B,72,48|C,72,OK": BLANKS,
    "Unit,Failure time,Planned,Status|A,24,72,F|B,48,72,F|C,,72,S": BLANKS,
    "Installed,Failed on,Last seen|2026-01-13,2026-01-14,2026-01-23"
    "|2026-01-15,2026-01-17,2026-01-23|2026-01-20,,2026-01-23": BLANKS,
    "Date in,Date out,Status|01/02/2026,02/02/2026,F|11/02/2026,13/02/2026,F"
    "|01/03/2026,04/03/2026,S": BLANKS,
    "Start date,Start time,End date,End time,Status|2026-01-13,08:00,2026-01-14,09:30,F": {
        (25.5, 25.5): 1
    },
    SERIALS.format("", "4-30"): THIRTY,
    SERIALS.format("26-00", "26-004 to 26-030"): THIRTY,
    SERIALS.format("", '"4-20, 21, 22-30"'): THIRTY,
    SERIALS.format("U", "others (27)"): THIRTY,
    "First SN,Last SN,Hours,Status|1,1,321,F|2,2,340,F|3,3,376,F|4,30,1500,S": THIRTY,
    SERIALS.format("", "4-30").replace("Serial", "Units"): THIRTY,
    "Die,Hours|1-3,24|1-7,48|2-4,72+": BLANKS,
    'x,c,n,tl,tr|5,0,1,-inf,inf|"[2, 4]",2,3,0,inf|9,1,2,0,inf|7,-1,1,0,inf': {
        (5, 5): 1,
        (2, 4): 3,
        (9, inf): 2,
        (0, 7): 1,
    },
    "i,x_i,R_i|1,0.2,0|2,0.8,3": {(0.2, 0.2): 1, (0.8, 0.8): 1, (0.8, inf): 3},
    "S/N,Hours,Weight (g)|1,24,11.5|2,48,12.25|3,72+,11.75": BLANKS,
    "Cycles,Median rank|1000,0.21|2500,0.5|7000,0.79": {(x, x): 1 for x in (1000, 2500, 7000)},
}


@pytest.mark.parametrize("text", READ)
def test_one_reading_holds_and_is_used_without_a_warning(read, text):
    data = read(text.replace("|", "\n"))
    assert (lives(data), data.warnings) == (READ[text], ())


def test_lots_are_followed_through_the_steps_of_a_schedule(read):
    rows = (
        "A,168,85,77,1|A,500,125,76,5|A,1000,105,71,3|B,168,85,60,0|B,500,125,60,4|B,1000,105,56,1"
    )
    text = f"Lot,Readout (h),Temp,On test,Failed|{rows}".replace("|", "\n")
    assert lives(read(text, "start,Temp\n0,85\n168,125\n500,105")) == TWO_LOTS


def test_lots_at_other_stresses_are_other_units(read):
    text = (
        "Temp,Readout (h),Sample size,Failed\n150,24,10,3\n150,48,10,2\n125,168,10,2\n125,500,10,1"
    )
    assert read(text).units == 20


RISING = "Hours,{},Failed\n168,77,1\n500,77,6\n1000,77,9"
EACH = {"one-shot": (231, 16), "readouts": (77, 16), "running-totals": (77, 9)}


def offered(message):
    found = re.findall(r"--layout (\S+) [^;]*?\((\d+) units, (\d+) failures\)", message)
    return {name: (int(units), int(failures)) for name, units, failures in found}


def test_where_several_readings_hold_each_is_shown_and_can_be_chosen(read):
    with pytest.raises(InputError) as refusal:
        read(RISING.format("Qty"))
    assert offered(str(refusal.value)) == EACH
    for name, totals in EACH.items():
        data = read(RISING.format("Qty"), layout=name)
        assert (data.units, data.failures, data.warnings) == (*totals, ())


def test_a_documented_reading_is_used_and_the_others_are_shown(read):
    data = read(RISING.format("Tested"))
    assert (data.units, offered(*data.warnings)) == (231, EACH)
    assert read(RISING.format("Tested"), columns={"failed": "Failed"}).warnings == ()


def test_a_reading_whose_invariants_fail_is_not_offered(read):
    with pytest.raises(InputError) as refusal:
        read("Hours,Qty,Failed\n168,77,1\n500,77,6\n1000,77,2")
    assert offered(str(refusal.value)).keys() == {"one-shot", "readouts"}


def test_a_remedy_answers_the_next_question_too(tmp_path, command_line):
    (path := tmp_path / "a.csv").write_text(
        "Kesto,Xy\n61.5,Riss\n212,Riss\n340,Riss\n900,ok\n900,ok"
    )
    with pytest.raises(InputError) as refusal:
        lab.load(str(path))
    assert lab.load(str(path), *lab_tables.remedies(str(refusal.value))[0]).failures == 3


FAILURES = "Hours|321|340|376|573|749|860"
REFUSED = {
    f"{FAILURES}|# the other 34 survived": "give --units 40,",
    f"{FAILURES}|the other 34 survived": "give --units 40,",
    f"The remaining 34 units were still running at 1,500 h|{FAILURES}": "--units 40 --stop 1500",
    f"Red = failed; green = still running|{FAILURES}": "by the colour",
    "Unit,Hours,,|1,321,,yellow = suspended|2,340,,": "by the colour",
    "time,status|0,1|5,1": "dead on arrival, leave it out",
    "Lot,Readout (h),On test,Failed|A,168,77,1|A,500,76,5|B,168,77,2|B,500,76,1": "row 4.*'77' is",
    "Mode,Readout (h),Sample size,Failed|leak,168,77,1|leak,500,77,5|open,168,77,0"
    "|open,500,77,4": "each seen once at a time",
    "Readout (h),Sample size,Leak fails,Visual rejects|168,77,1,0|500,77,5,2": "add them up",
    "Hours,Lot A,Lot B|168,1,0|500,5,4|1000,14,13": "a row for each lot and readout",
    "Lot,Sample size,168 h,500 h|A,77,1,5|B,77,,": "row 3.*no result",
    "Unit,168 h,500 h|A,0,1|B,0,0|C,1,1": "P for a pass",
    "Months,Shipped,Returned|1,1225,1|2,1100,5|3,1000,9": "changes within a shipment",
    "Sold in,Sold,Feb,Mar,Apr|Jan,900,1,5,2|Feb,800,,8,2|Mar,800,1,,2": "before the shipment",
    SERIALS.format("", "1-30"): "not clear how many",
    SERIALS.format("", "all others"): "not clear how many",
    "Hours,Failed at (h)|1000,300|1000,|900,950": "row 4.*is after the row's 'Hours'",
    "Hours,Failed at (h),Status|1000,300,F|1000,,F": "row 3.*does not agree",
    "Date in,Date out|2026-01-13,2026-03-01|2026-01-20,": "row 3.*last seen working",
    "x,c,tr|5,0,20|7,1,20": "right truncation",
    "time,censor|5,0|7,-1|9,1|4,0": "--layout surpyval",
    "time,removed|1,0|2.2,1|3.5,0|4,1": "--layout progressive .* --column censored=removed",
    "Weeks,Result|"
    + "|".join(f"{w},{90 - w - u / 8}" for u in range(3) for w in (2, 4, 8)): "--process",
    "Hours,Failed at (h)|1000,|900,": r"--layout failed-at .*\(2 units, 0 failures",
    'Cohort,Sold,MIS,Claims|a,"1,200",1,6|a,"1,200",2,5': "'1,200' is ambiguous",
    "Readout (h),On test,Failed|inf,77,1|500,76,5": "'inf' is not a plain number",
    "Hours,Xy,Yz,Pulled|168,33,0,1|500,33,4,0|1000,33,8,3": r"readouts[^;]*\(33 units, 12 fail",
    "Readout (h),Qty,Xy|300,52,44|1000,52,20": r"still-working[^;]*\(52 units, 32 failures",
    "Cycles;Xy|250;1.019|500;1.036|750;1.067|1000;1.071": "--process",
    "Hours,Lumens|1000,980|2000,961|3000,950|4000,921|5000,915": "--process",
    "Unit,Date,Current (mA)|"
    + "|".join(
        f"U{u},2026-0{m}-01,{9 + m + u / 8}" for u in range(4) for m in (1, 2, 3)
    ): "--process",
}


@pytest.mark.parametrize("text", REFUSED)
def test_what_no_reading_accounts_for_is_refused_with_its_cause(read, text):
    with pytest.raises(InputError, match=REFUSED[text]):
        read(text.replace("|", "\n"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"# 6 of 40 failed|{FAILURES}", "give --units 40,"),
        ("Unit,Hours|A,5|B,7|C,8|D,9|B,12", "Unit 'B' .* has several rows"),
        ("Cohort,Sold,MIS,Claims|a,1200,1,6|a,1200,3,5|b,1300,2,8", "Some ages have no row"),
        ("Month,Sold,Jan,Feb,Mar|Jan,900,1,5,2|Feb,800,,8,2", "in the period of their shipment"),
        ("Month,Sold,Feb,Mar,Apr|Jan,900,6,5,|Feb,800,,8,", "'Apr' on are empty"),
        ("Lot,Sample size,168 h,500 h,900 h|A,77,,5,1|B,77,2,1,", "A blank under a time"),
    ],
)
def test_what_the_table_leaves_open_is_said(read, text, said):
    assert re.search(said, " ".join(read(text.replace("|", "\n")).warnings))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("text", ["time,status\n5,1\n7,0", "lower,upper\n1,2", "x,y\n1e308,inf"])
def test_any_layout_of_any_table_gives_data_or_a_refusal(read, text, layout):
    try:
        assert read(text, layout=layout).units
    except InputError as error:
        assert str(error).startswith("The data")


def test_a_layout_that_the_table_lacks_is_refused(ssalt):
    path = FOLDER / "own_clocks.csv"
    assert "Give --layout own-clocks" in ssalt("read", path, "--layout", "returns").err
    assert "Choose one of: times, " in ssalt("read", path, "--layout", "tidy").err


def test_the_help_and_the_manual_name_every_layout(ssalt):
    manual = (Path(__file__).parents[3] / "docs" / "input-files.md").read_text("utf-8")
    shown = re.sub(r"\s", "", ssalt("read", "--help").out)
    assert [x for x in LAYOUTS if x not in shown or f"`{x}`" not in manual] == ["measurements"]


def test_a_few_failures_at_planned_times_may_be_readouts(ssalt, tmp_path):
    rows = "Time,At risk,Rejects", "250,45,1", "500,44,1", "750,43,1", "1000,42,2"
    (path := tmp_path / "a.csv").write_text("\n".join(rows))
    assert any("--layout readouts" in text for text in ssalt("fit", path, *FIT).json["warnings"])
