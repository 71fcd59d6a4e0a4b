"""One known test written in every layout, with random headers, groups and idle columns."""

import re
import shlex
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import inf

import lab_files as lab
import numpy as np

from ssalt_sym.errors import InputError

HEADERS = {
    "lot": "Lot|Batch|Group|Wafer lot|Date code|Supplier|Leg|Board|Design|Line|Product",
    "unit": "Serial|Unit|S/N|DUT|Specimen|ID|Sample no|Device|Tag|Asset",
    "hours": "Hours|Time (h)|Test hours|Run time|Life|Operating hours|Hours on test|Elapsed h",
    "readout": "Readout (h)|Read point|Hours|Inspection time|Checkpoint (h)|Time|Cycles",
    "status": "Status|Result|State|Outcome|Failed",
    "count": "Count|Qty|n|Quantity|Number of units|Pcs",
    "at risk": "On test|At risk|Units in|Tested|Qty in|Units at start|In oven|Entering|N tested",
    "size": "Sample size|SS|Qty|Units|n|Lot size|Parts loaded|Tested|Started",
    "failed": "Failed|Fails|Rejects|Failures|New failures|No. failed|Defective|Bad|Dead units",
    "total": "Cumulative failures|Total failed|Failed to date|Failed|Rejects|Cum. fails",
    "left": "Surviving|Passed|Remaining|Still working|Good|OK|Units left",
    "removed": "Removed|Withdrawn|Suspended|Pulled|Number removed|Taken off",
    "cohort": "Ship month|Month sold|Cohort|Production month|Build|Delivery period|Vintage",
    "shipped": "Shipped|Units sold|Sales|Installed|Qty shipped|Population|Delivered|Volume",
    "age": "Months in service|Age (months)|MIS|Months since sale|Age|Service month|Months",
    "returns": "Returns|Claims|Returned|RMAs|Warranty claims|Failures|Units returned",
    "in": "Date in|Installed|Start date|Put on test|Commissioned|Loaded|On test from|Start",
    "out": "Date out|Removed on|End date|Taken off|Last seen|Unloaded|Until|Stop",
    "meter in": "Hour meter start|Meter in|Odometer at install|Start hours|Counter before|Start",
    "meter out": "Hour meter end|Meter out|Odometer at removal|End hours|Counter after|Stop",
    "failed at": "Failed at (h)|Failure time|Time to failure|Hours at failure|Broke at|Leak (h)",
    "lower": "lower|From|Last OK|L|Start|Passed at (h)",
    "upper": "upper|To|Found failed|U|End|Failed by (h)",
    "entry": "entry|Age at entry|T|Truncation|Seen from",
    "r": "removed|R|R_i|Withdrawn|Removals",
    "value": "Capacitance (uF)|Drift (%)|Resistance|Lumens|Leakage (mA)|Strength (N)|Vth|Reading",
}
READOUTS = [[168, 500, 1000], [24, 96, 168, 336, 500, 1000], [250, 500, 750, 1000], [300, 1000]]


class Bench:
    """Lots of units with Weibull lives. A third of the benches make some of their headers up."""

    def __init__(self, rng):
        self.rng, self.made_up, self.taken = rng, rng.random() < 1 / 3, set()
        lots = int(rng.integers(1, 5))
        sizes = (
            rng.integers(10, 80, lots) if rng.random() < 0.5 else [rng.choice([22, 45, 77])] * lots
        )
        names = ["ABCD", [f"L{x}" for x in range(7, 11)], [2301, 2305, 2312, 2320]][rng.integers(3)]
        self.looks = np.array(READOUTS[rng.integers(4)])
        scale, shape = rng.uniform(900, 2200), rng.uniform(1, 3)
        self.lots = {
            x: np.ceil(10 * scale * rng.weibull(shape, n)) / 10
            for x, n in zip(names, sizes, strict=False)
        }
        self.lots[names[0]][:3] = rng.uniform(0.05, 1, 3).round(4) * 1000
        self.life = np.concatenate([*self.lots.values()])[:60].round(1)

    def header(self, kind, pick=None):
        words = HEADERS[kind].split("|")
        word = str(words[pick] if pick is not None else self.rng.choice(words))
        if (self.made_up and self.rng.random() < 0.5) or word in self.taken:
            word = lab.word(self.rng)
        self.taken.add(word)
        return word

    def table(self, kinds, rows):
        """Columns from rows. That of the lot is left out where there is one, half of the time."""
        columns = dict(zip(kinds, zip(*rows, strict=True), strict=True))
        if len({*columns.get("lot", "ab")}) == 1 and self.rng.random() < 0.5:
            del columns["lot"]
        return {self.header(x) if x in HEADERS else x: values for x, values in columns.items()}

    def ended(self):
        """Each unit's time and whether it failed, with a stop of its own or one for all."""
        own = self.rng.integers(600, 1400, len(self.life)) if self.rng.random() < 0.5 else 1000
        time, failed = np.minimum(self.life, own), self.life <= own
        return (
            time,
            failed,
            own + 0 * time,
            [(0, t, t if f else inf) for t, f in zip(time, failed, strict=True)],
        )

    def words(self, failed):
        return np.where(
            failed, *[("F", "S"), ("Failed", "Running"), ("fail", "OK")][self.rng.integers(3)]
        )

    def serials(self, count):
        form = self.rng.choice(["{}", "U{}", "SN{:03}"])
        return [form.format(i + 1) for i in range(count)]

    def tally(self, pulled=False):
        """Rows of lot, time, size, at risk, failed, total, removed and left; and their lives."""
        rows, truth = [], []
        for lot, life in self.lots.items():
            alive, total = life, 0
            for before, time in zip([0, *self.looks], self.looks, strict=False):
                failed = int(np.sum(alive <= time))
                off = min(int(self.rng.integers(4)) * pulled, len(alive) - failed)
                total, risk, alive = total + failed, len(alive), alive[alive > time][off:]
                rows.append((lot, time, len(life), risk, failed, total, off, len(alive)))
                truth += [(0, before, time)] * failed + [(0, time, inf)] * off
            truth += [(0, time, inf)] * len(alive)
        if self.rng.random() < 0.3:
            rows.sort(key=lambda row: row[1])
        return rows, truth

    def counted(self, *kinds, pulled=False):
        rows, truth = self.tally(pulled)
        order = ["lot", "readout", "size", "at risk", "failed", "total", "removed", "left"]
        kinds = "lot", "readout", *kinds
        return self.table(kinds, [[row[order.index(x)] for x in kinds] for row in rows]), truth

    def across(self, place):
        rows, truth = self.tally()
        form = self.rng.choice(["{} h", "{}h", "After {} hours", "{} cycles", "{}", "T{}"])
        rows = [
            (lot, len(x), *(row[place] for row in rows if row[0] == lot))
            for lot, x in self.lots.items()
        ]
        return self.table(["lot", "size", *map(form.format, self.looks)], rows), truth

    def field(self):
        """Each month's shipment and its returns by age, and the lives."""
        months, cohorts, truth = int(self.rng.integers(3, 8)), [], []
        form = self.rng.choice(["%Y-%m", "%b %Y", "%m/%Y", "%Y-%m-%d"])
        names = [
            datetime(2025 + (7 + i) // 12, (7 + i) % 12 + 1, 1).strftime(form)
            for i in range(months + 1)
        ]
        for i in range(months):
            life = np.ceil(45 * self.rng.weibull(1.6, self.rng.integers(400, 1500)))
            returns = [int(np.sum(life == age)) for age in range(1, months - i + 1)]
            cohorts.append((names[i], len(life), returns))
            truth += [(0, x - 1, x) if x <= months - i else (0, months - i, inf) for x in life]
        return names, cohorts, truth

    def paths(self):
        units, level = int(self.rng.integers(4, 16)), self.rng.choice([1.0, 100.0, 2400.0])
        looks = np.array(
            [0, *self.looks] if len(self.looks) < 3 or self.rng.random() < 0.5 else self.looks
        )
        drift = self.rng.choice([-1, 1]) * self.rng.uniform(0.05, 0.15, (units, 1)) * looks / 1000
        values = level * (1 + drift + self.rng.normal(0, 0.004, drift.shape))
        return self.serials(units), looks, values.round(3 - int(np.log10(level)))


def times(b):
    time, failed, _, truth = b.ended()
    return b.table(
        ["unit", "hours", "status"], zip(b.serials(len(time)), time, b.words(failed), strict=True)
    ), truth


def times_with_counts(b):
    time, failed = np.minimum(b.life, 1000), b.life <= 1000
    merged = Counter(zip(time, b.words(failed), strict=True))
    truth = [(0, t, t if f else inf) for t, f in zip(time, failed, strict=True)]
    return b.table(["hours", "status", "count"], [(*key, n) for key, n in merged.items()]), truth


def intervals_with_entry(b):
    entry = b.rng.uniform(0, 400, len(b.life)).round(0)
    rows = [(e, e + 100 * ((t - e) // 100), t) for e, t in zip(entry, b.life, strict=True) if t > e]
    truth = [(e, low, low + 100) if low < e + 900 else (e, e + 900, inf) for e, low, _ in rows]
    pick = b.rng.integers(6)
    names = b.header("entry"), b.header("lower", pick), b.header("upper", pick)
    return dict(zip(names, zip(*truth, strict=True), strict=True)), truth


def own_dates(b):
    time, failed, _, _ = b.ended()
    time, form = np.ceil(time), b.rng.choice(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%d-%b-%Y %H:%M"])
    first = [
        datetime(2026, 3, 1) + timedelta(hours=int(x)) for x in b.rng.integers(0, 1500, len(time))
    ]
    rows = [
        (x.strftime(form), (x + timedelta(hours=t)).strftime(form))
        for x, t in zip(first, time, strict=True)
    ]
    columns = b.table(["in", "out"], rows) | b.table(
        ["unit", "status"], zip(b.serials(len(time)), b.words(failed), strict=True)
    )
    return columns, [(0, t, t if f else inf) for t, f in zip(time, failed, strict=True)]


def meters(b):
    (time, failed, _, truth), pick = b.ended(), b.rng.integers(6)
    first = b.rng.integers(0, 900, len(time))
    columns = {b.header("meter in", pick): first, b.header("meter out", pick): first + time}
    return columns | {b.header("status"): b.words(failed)}, truth


def blank_if_alive(b):
    (time, failed, stop, truth), none = b.ended(), b.rng.choice(["", "", "-", "n/a"])
    rows = zip(
        b.serials(len(time)),
        stop,
        [t if f else none for t, f in zip(time, failed, strict=True)],
        strict=True,
    )
    columns = b.table(["unit", "hours", "failed at"], rows)
    return columns | ({"Status": b.words(failed)} if b.rng.random() < 0.3 else {}), truth


def range_of_serials(b):
    failures, names = np.sort(b.life[b.life <= 1000]), b.serials(len(b.life) + 2)
    rest = names[len(failures)] + b.rng.choice(["-", " - ", " to ", "..", "\u2013"]) + names[-1]
    rows = [*((name, t, "F") for name, t in zip(names, failures, strict=False)), (rest, 1000, "S")]
    truth = [(0, t, t) for t in failures] + [(0, 1000, inf)] * (len(names) - len(failures))
    return b.table(["unit", "hours", "status"], rows), truth


def surpyval(b):
    entry = b.rng.choice([0, 20], len(b.life)) * (b.life > 20)
    code = np.where(b.life > 1000, 1, np.where(b.life < 300, -1, 0))
    time = np.clip(b.life, 300, 1000)
    truth = [
        (e, e if c < 0 else t, inf if c > 0 else t)
        for e, c, t in zip(entry, code, time, strict=True)
    ]
    merged = Counter(zip(time, code, entry, strict=True))
    return b.table(["x", "c", "tl", "n"], [(*key, n) for key, n in merged.items()]), truth


def progressive(b):
    failures = np.sort(b.life)[: b.rng.integers(5, 11)]
    removed = b.rng.integers(0, 5, len(failures)) * (b.rng.random(len(failures)) < 0.5)
    removed[-1] += 2
    truth = [(0, t, t) for t in failures] + [(0, t, inf) for t in np.repeat(failures, removed)]
    return b.table(["hours", "r"], zip(failures, removed, strict=True)), truth


def _unit_results(b):
    lives = b.life[:25]
    at = np.searchsorted(b.looks, lives)
    looks = [0, *b.looks, inf]
    return at, [(0, looks[i], looks[i + 1]) for i in at]


def results_down(b):
    at, truth = _unit_results(b)
    rows = [
        (name, t, "F" if j == i else "P")
        for name, i in zip(b.serials(len(at)), at, strict=True)
        for j, t in enumerate(b.looks[: i + 1])
    ]
    return b.table(["unit", "readout", "Result"], rows), truth


def results_across(b):
    at, truth = _unit_results(b)
    rows = [
        (name, *(["P"] * i + ["F"] + [""] * 9)[: len(b.looks)])
        for name, i in zip(b.serials(len(at)), at, strict=True)
    ]
    return b.table(["unit", *(f"{t} h" for t in b.looks)], rows), truth


def one_shot(b):
    rows = [
        (lot, t, len(x), int(np.sum(1500 * b.rng.weibull(2, len(x)) < t)))
        for lot, x in b.lots.items()
        for t in b.looks
    ]
    truth = [one for _, t, n, d in rows for one in [(0, 0, t)] * d + [(0, t, inf)] * (n - d)]
    return b.table(["lot", "hours", "size", "failed"], rows), truth


def readouts_at_risk(b):
    return b.counted("at risk", "failed")


def readouts_with_size(b):
    return b.counted("size", "failed")


def readouts_with_removals(b):
    return b.counted(str(b.rng.choice(["size", "at risk"])), "failed", "removed", pulled=True)


def readouts_with_those_left(b):
    return b.counted("failed", "left")


def running_totals(b):
    return b.counted(str(b.rng.choice(["size", "at risk"])), "total")


def still_working(b):
    return b.counted("size", "left")


def readouts_across(b):
    return b.across(4)


def totals_across(b):
    return b.across(5)


def survivors_across(b):
    return b.across(7)


def returns_listed(b):
    _, cohorts, truth = b.field()
    rows = [(name, n, age, x) for name, n, returns in cohorts for age, x in enumerate(returns, 1)]
    return b.table(["cohort", "shipped", "age", "returns"], rows), truth


def returns_by_age(b):
    (names, cohorts, truth), form = b.field(), b.rng.choice(["Month {}", "M{}", "{}", "{} months"])
    rows = [(name, n, *returns, *[""] * i) for i, (name, n, returns) in enumerate(cohorts)]
    return b.table(["cohort", "shipped", *map(form.format, range(1, len(names)))], rows), truth


def returns_by_calendar(b):
    names, cohorts, truth = b.field()
    rows = [(name, n, *[""] * i, *returns) for i, (name, n, returns) in enumerate(cohorts)]
    return b.table(["cohort", "shipped", *names[1:]], rows), truth


def measured_down(b):
    names, looks, values = b.paths()
    rows = [
        (name, t, x)
        for name, path in zip(names, values, strict=True)
        for t, x in zip(looks, path, strict=True)
    ]
    return b.table(["unit", "readout", "value"], rows), None


def measured_once(b):
    _, looks, values = b.paths()
    return b.table(
        ["readout", "value"], zip(np.repeat(looks, len(values)), values.T.ravel(), strict=True)
    ), None


def measured_by_unit(b):
    names, looks, values = b.paths()
    return b.table(
        ["readout", *(f"Part {x}" for x in names)], zip(looks, *values, strict=True)
    ), None


def measured_by_time(b):
    names, looks, values = b.paths()
    return b.table(["unit", *(f"{t} h" for t in looks)], zip(names, *values.T, strict=True)), None


WRITERS = [
    *(times, times_with_counts, intervals_with_entry, own_dates, meters, blank_if_alive),
    *(range_of_serials, surpyval, progressive, results_down, results_across, one_shot),
    *(readouts_at_risk, readouts_with_size, readouts_with_removals, readouts_with_those_left),
    *(running_totals, still_working, readouts_across, totals_across, survivors_across),
    *(returns_listed, returns_by_age, returns_by_calendar),
    *(measured_down, measured_once, measured_by_unit, measured_by_time),
]


@dataclass(frozen=True)
class Verdict:
    """What became of a file. `mended` says that a remedy offered gives the true lives."""

    outcome: str
    made_up: bool
    said: str = ""
    mended: bool = False


def remedies(message):
    """The arguments of each remedy that comes with its units and failures."""
    flag = r""" --[a-z-]+ (?:"[^"]*"|'[^']*'|[^\s;,]+)"""
    flags = rf"(?:Give|; or)((?:{flag})+)(?:(?!Give )[^;])*?\(\S+ units?, \S+ failures?\)"
    return [shlex.split(found) for found in re.findall(flags, message)]


def is_true(data, truth):
    rows = np.repeat(np.c_[data.entry, data.lower, data.upper], data.count.astype(int), axis=0)
    return len(rows) == len(truth) and np.allclose(
        sorted(rows.round(6).tolist()), sorted(np.round(truth, 6).tolist())
    )


def write(path, seed):
    """A random file, its true rows of (entry, lower, upper), and whether headers are made up."""
    rng = np.random.default_rng(seed)
    columns, truth = WRITERS[seed % len(WRITERS)](bench := Bench(rng))
    idle = lab.labels(rng, len(next(iter(columns.values()))), bench.made_up)
    idle = {name: idle[name] for name in [*idle][: rng.integers(3)] if name not in columns}
    columns = idle | columns if rng.random() < 0.5 else columns | idle
    return lab.save(path, columns, rng.choice([",", ",", "\t"])), truth, bench.made_up


def judge(path, seed):
    """Write a random file, read it as the command does, and follow each remedy."""
    file, truth, made_up = write(path, seed)
    try:
        data = lab.load(file)
        said = " ".join(data.warnings)
    except InputError as error:
        data, said = None, str(error)
    if truth is None:
        outcome = "right" if "--process" in said else "warned" if "--layout" in said else "misread"
        return Verdict("refused" if data is None and outcome != "right" else outcome, made_up, said)
    if data is not None and is_true(data, truth):
        return Verdict("right, with a warning" if said else "right", made_up, said)
    offered = [lab.load(file, *remedy) for remedy in remedies(said)]  # None may end in an error.
    if data is None:
        outcome = "asked" if len(offered) > 1 else "refused"
    else:
        outcome = "warned" if "--layout" in said else "misread"
    return Verdict(outcome, made_up, said, any(is_true(one, truth) for one in offered))
