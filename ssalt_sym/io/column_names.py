"""What a column's name says: its role and its unit. And which row holds the names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from ssalt_sym.data.source import stem_of
from ssalt_sym.errors import option_text
from ssalt_sym.io import languages, units

# Each pattern must match a whole name, once that is reduced to lower-case words without its unit.
_TIME = (
    r"((total|elapsed|cumulative|test|operating|running|run|failure|fail|event|survival|observed"
    r"|inspection|storage|exposure|breakdown|state end) ?)*(times?|age|life ?(times?)?)"
    r"( ?(to|at|of|on|until) ?(fail(ure)?|event|test|breakdown|f or s|failure or \w+)| failed"
    r"| in (service|storage|test))?"
    r"|t|[tx] i|ttf|tte|futime|mileage|cycle count|elapsed|fail(ure)? t|event at"
    rf"|{languages.TIME}"
)
_STRESS = (
    r"((test|applied|step|chamber|oven|stress) )?"
    r"(stress|temp(erature)?|voltage|load|pressure|current|(relative )?humidity|vibration"
    rf"|{languages.STRESS})( level| value| s)?"
)
_PROFILE = r"((stress|test) )?(profile?|schedule)( name| id| number| no)?"
_STAMP = (
    r"((failure|fail|event|removal) )?(date( ?(and )?time)?|time ?stamp|datum)( failed)?"
    r"|(failed|removed) (at|on)|date of failure"
)
_NUMBER_OF = r"(n|no|num|number|qty|quantity|count|total|units)( of)?( units)? ?"
# Columns that hold a status, but whose name does not say whether 1 is a failure.
UNSIGNED_STATUS = (
    r"c|cens|censor(ing)?( code| indicator| flag| status| type| kind)?"
    r"|state|result|outcome|condition"
    rf"|(state |status )?(f (or )?[sc]|[sc] (or )?f)|pass fail|fail pass|{languages.UNSIGNED}"
    r"|fail(ed|ure) (or )?(suspended|suspension|censored)"
)
_DATA = {
    "time": f"{_TIME}|durations?|{languages.DURATION}",
    "status": r"((unit|failure|fail|event) )?(status|event)( code| flag| indicator)?"
    r"|(is|has) failed|fail(ure|ed)? (flag|indicator)|(event )?observed|delta|dead|fustat"
    rf"|{languages.STATUS}|{UNSIGNED_STATUS}",
    "censored": r"(is )?(right )?(censored|suspended|suspension|survived|survivor)"
    rf"|(still )?running|run ?out|{languages.CENSORED}",
    "count": r"counts?|n|qty|quantity|freq(uency)?|units|number in (state|group)|weights"
    rf"|(n|no|num|number)( of)? (units|items|devices|samples)|{languages.COUNT}",
    "lower": r"(time |interval )?(lower|left)( bound| limit| time)?|from|interval start|xl"
    r"|last (inspect(ed|ion)|ok|good)( time)?|(time|hours|cycles) l(ower)?",
    "upper": r"(time |interval )?(upper|right)( bound| limit| time)?|to|interval end|xr"
    r"|found failed|(time|hours|cycles) u(pper)?",
    "tested": rf"({_NUMBER_OF})?(tested|inspected|on test)|trials|sample size|gepruft"
    rf"|({_NUMBER_OF})?(at )?risk",
    "failed": rf"({_NUMBER_OF})?(fail(ed|s|ures?)?)|failure count|failed units|rejects"
    rf"|n event|events|deaths|{languages.FAILURES}",
    "cumulative": rf"cum(ul\w*)? ({_NUMBER_OF})?fail(ed|s|ures?)?",
    "stress": _STRESS,
    "profile": _PROFILE,
    "entry": r"(late |delayed )?entry( time| age)?|(age|time) (at|of|on) entry|entered( at)?"
    r"|(left )?trunc(at(ion|ed))?( time| age| at)?",
    "begin": r"(t|time |date )?(start(ed)?|begin)( time| date| at)?|installed|(time|date) in"
    r"|t(ime)? ?1",
    "finish": r"(t|time |date )?(end(ed)?|stop(ped)?|finish|exit)( time| date| at| age)?"
    r"|(time|date) out|t(ime)? ?2",
    "stamp": _STAMP,
}
_DATA["begin"] += f"|{languages.START}"
_DATA["finish"] += f"|{languages.END}"
_SCHEDULE = {
    "start": r"((step|segment|time) )?(start(s|ing)?|begins?|from)( time| at)?"
    rf"|change (time|point)s?|t start|{languages.START}",
    "duration": r"((step|segment|hold|dwell) )?(durations?|length)|(hold|dwell)( time)?"
    rf"|time (in|at|per) (step|stress)|{languages.DURATION}",
    "end": r"((step|segment|time) )?(ends?|stop|until|to|finish)( time| at)?|t end"
    rf"|{languages.END}",
    "stress": _STRESS + "|level",
    "profile": _PROFILE,
    "corner": "corner",
    "rate": "rate",
    "repeat": "repeats?",
    "time": _TIME,
    "stamp": _STAMP,
}
TIME_ROLES = ("time", "lower", "upper", "start", "duration", "end", "corner", "reading")
# These give the time only where no other column does.
FALLBACK_ROLES = ("begin", "finish", "stamp")
TIMED = (*TIME_ROLES, *FALLBACK_ROLES, "entry", "origin", "failed-at")
STEP_NAME = re.compile(
    r"(stress |test )?(step|segment|stage|phase|stufe|schritt|etape|palier|paso)\b"
)
MODE_NAME = re.compile(r"((fail(ure)?|root) )?(mode|cause)( of failure| code| id)?|failure type")
_CALENDAR = r"\b(date|day|week|month|quarter|year|period|cohort)\b"
_AGE = r"(days|weeks|months|quarters|years|hours) (in|of|on|at)\b"
_NO_COUNT = (
    rf"^(?![sp] n$|{_AGE})(?!.*({_CALENDAR}"
    r"|\b(mode|code|type|cause|rate|id|rank|order|cost|times?|by)\b|\b(at|on|after)$)).*"
)
_MADE = r"ship|sold|sale|deliver|install|produc(ed|tion)|built|manufactured|made|deploy|dispatch"
_RETURNED = r"return|claim|\brmas?\b|warranty|repair|replace|complain|came back|rucklauf|reklam"
# Words anywhere in a name, which suggest a role that the column's values must then bear out.
_CUES = {
    "failed": rf"{_NO_COUNT}({_RETURNED}|fail|reject|defect|dead|died|broke|fallout|ausf"
    r"|\b(bad|ng|nok)\b)",
    "returned": _RETURNED,
    "shipped": rf"{_NO_COUNT}({_MADE}|geliefert|fleet|field|volume|population|in (service|use))",
    "tested": rf"{_NO_COUNT}(tested|(on|in|under) (test|oven|chamber)|\b(n|ss|size|qty|quantity"
    r"|units|parts|pieces|pcs|devices|samples|duts|specimens|risk|at start|started|entering"
    r"|loaded|exposed|inspected)\b)",
    "removed": rf"^({_NUMBER_OF})?(remov(ed|als?)|withdraw(n|als?)|suspen(ded|sions)|censor(ed)?"
    r"|pulled|taken o(ff|ut))( units| r( ?i)?)?$",
    "remaining": rf"^({_NUMBER_OF})?(still )?(surviv(ed|ors|ing)|pass(ed|es|ing)?|remaining|good"
    r"|working|running|alive|ok|left)( units)?$",
    "total": r"\b(cum|cumul\w*|total|so far|running)\b",
    "group": rf"{_MADE}|\b(lot|batch|group|cohort|leg|cell|oven|chamber|supplier|vendor|design"
    r"|product|build)\b",
    "calendar": rf"^(?=.*{_CALENDAR})(?!.*\b(after|since|from)\b).*({_MADE}|{_RETURNED}|calendar)",
    "age": rf"{_AGE}|\b(age|mis|mop|tis|since|after|old|elapsed|inspection|interval)\b"
    r"|read ?(out|point)",
    "start": r"\b(in|on|from|new|initial|first|before|entry|passed)\b|start|begin|install"
    r"|commission|load|deploy|fitted|mount|sold|ship|deliver|einbau",
    "end": r"\b(out|off|to|until|final|last|after|now|today|exit)\b|\bend|stop|finish|remov|fail"
    r"|unload|return|pull|retire|ausbau",
    "failure": r"fail|\bttf\b|broke|break|died|death|crack|leak|fract|ruptur|burst|ausf",
    "leaving": r"remov|withdr|suspen|cens|surviv|run ?out",
    "unit": r"^(unit|sample|specimen|device|dut|part|item)? ?(serial|s n|sn|id)? ?(no|nr|number)?$",
}
READOUT = re.compile(r"read ?(out|point)|check ?point")
NUMBER = re.compile(r"[-+>]?[.,]?\d[\d.,]*(e[-+]?\d+)? ?\+?", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")


@dataclass(frozen=True)
class Heading:
    """A column's name: `text` as written, `key` in plain words, and `remark` from its brackets."""

    text: str
    key: str
    remark: str
    role: str | None = None

    @property
    def stem(self) -> str:
        """The name without its unit, by which a law calls the column."""
        return stem_of(self.text) or self.text

    def suggests(self, *cues: str) -> bool:
        """Whether the name has a word of one of these kinds."""
        key = re.sub(r" (to date|(in|per|this|that|each) (the )?(week|month|period))", "", self.key)
        return bool(key) and any(re.search(_CUES[cue], key) for cue in cues)

    def unit(self, role: str) -> str:
        """The unit that the name states for a column in this role, or ""."""
        if role != "stress" and role not in TIMED:
            return ""
        known, stated = (
            (units.stress_unit, units.stated_stress_unit)
            if role == "stress"
            else (units.time_unit, units.stated_time_unit)
        )
        parts = self.key.split()
        ends = [parts[-1], parts[0]] if parts else []
        # "Time to F or S" does not end in seconds, nor "Lot A" in amperes.
        ends = (
            []
            if re.search(r" or s$|^n |^(s|lot|batch|group|part|unit|sample) \w$", self.key)
            else ends
        )
        return stated(self.remark) or next(filter(None, map(known, ends)), "")


def _role(key: str, remark: str, patterns: Mapping[str, str]) -> str | None:
    def lookup(name: str) -> str | None:
        return next((role for role in patterns if re.fullmatch(patterns[role], name)), None)

    first, _, rest = key.partition(" ")
    stem, _, last = key.rpartition(" ")
    stem = re.sub(r" (in|deg|degrees?)\b", "", stem)
    if key == "t" and units.stress_unit(remark) in units.TEMPERATURES:
        return "stress"
    if role := lookup(key):
        if role == "duration" and "cumul" in remark.casefold():
            return "end"
        if role == "status" and units.time_unit(remark):
            return None  # Observed (h)
        # Frequency (Hz) is no count, and Temps (°C) is no time.
        return "stress" if role in ("count", "time") and units.stress_unit(remark) else role
    if units.time_unit(last) and lookup(stem) in TIMED:
        return lookup(stem)
    if units.stress_unit(last) and (lookup(stem) == "stress" or stem in ("t", "deg")):
        return "stress"
    # A unit may stand for its quantity: "Cycles to failure", "Test hours", "kV".
    if len(first) > 1 and first.endswith(("s", "km", "hr")) and units.time_unit(first):
        return lookup(f"time {rest}".strip())
    if len(last) > 2 and last.endswith("s") and units.time_unit(last):
        return lookup(f"{stem} time")
    return "stress" if len(key) > 1 and key != "of" and units.stress_unit(key) else None


@lru_cache(maxsize=4096)
def _heading(text: str, subject: str) -> Heading:
    if len(text) > 200:
        return Heading(text, "", "")
    name = text.replace("\u2103", "°C").replace("\u2109", "°F")
    remark = " ".join(_BRACKETS.findall(name)).strip()
    name = _BRACKETS.sub(" ", name)
    if not remark and (degrees := re.search(r"[°º˚] ?[CFK]\b", name, re.IGNORECASE)):
        name, remark = name.replace(degrees[0], " "), degrees[0][-1]
    patterns = _DATA if subject == "data" else _SCHEDULE
    split = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    keys = [" ".join(units.words(x)) for x in (name, split, name.replace("#", " number "))]
    if ("%" in name and "fail" in keys[0]) or (remark == "%" and "fail" in keys[0]):
        return Heading(text, keys[0], remark)
    if not keys[0] and units.stress_unit(remark) in units.TEMPERATURES:
        return Heading(text, "", remark, "stress")
    for key in keys[::-1] if "#" in name else keys:
        if role := _role(key, remark, patterns):
            return Heading(text, key, remark, role)
    # In a schedule, whatever is measured in degrees or volts is a stress.
    measured = subject == "schedule" and units.stress_unit(remark) and "rate" not in keys[1]
    return Heading(text, keys[1], remark, "stress" if measured else None)


def same_name(one: str, other: str) -> bool:
    """Whether two names differ at most in letter case and spacing."""
    return one.casefold().split() == other.casefold().split()


@dataclass(frozen=True)
class Vocabulary:
    """The roles of one kind of table.

    `positional` are the columns of a bare array. `named` maps a role to the user's name for its
    column, or to "" where the user says that there is none. `failed`, `times_from` and `layout`
    are the user's options of those names. `readouts` says that failures were found at their times.
    Unless it `has_options` that name columns, a remedy is to rename them.
    """

    subject: str
    roles: tuple[str, ...]
    positional: tuple[str, ...]
    named: Mapping[str, str] = field(default_factory=dict)
    failed: tuple[str, ...] = ()
    times_from: str | None = None
    layout: str | None = None
    readouts: bool = False
    has_options: bool = True
    guessed: str | None = None
    """The header that is taken for the time, for want of a known one."""

    def option(self, role: str, name: str = "NAME", **more: str) -> str:
        """The option that names the column for `role`, and for `more` roles."""
        if not self.has_options:
            return f"that column the header {role!r}" if name else "it no such column"
        prefix = "schedule." if self.subject == "schedule" else ""
        roles = {"start" if role == "time" and prefix else role: name, **more}
        return option_text("--column", {prefix + role: text[:200] for role, text in roles.items()})

    def confirms(self, role: str) -> bool:
        """Whether the user gave a role to a column that had it anyway, to settle a doubt."""
        return _heading(self.named.get(role, ""), self.subject).role == role

    def heading(self, text: str) -> Heading:
        """Interpret one name. The user's word comes before the usual meaning."""
        heading = _heading(text, self.subject)
        for role, name in self.named.items():
            if name and role != "mode" and same_name(name, text):
                return replace(heading, role=role)
        return replace(heading, role="time") if text == self.guessed else heading

    def find_header(self, rows: Sequence[Sequence[str]]) -> tuple[int, int]:
        """The row that names a time and the most roles, and their number; or (0, 0)."""
        found = self.find_header_with(rows, TIME_ROLES)
        return found if found[1] else self.find_header_with(rows, ("finish", "stamp"))

    def find_header_with(
        self, rows: Sequence[Sequence[str]], wanted: Sequence[str]
    ) -> tuple[int, int]:
        """As `find_header`, among the rows that name one of the `wanted` roles."""
        best, merit, data_seen = 0, (False, 0), False
        for at, row in enumerate(rows):
            cells = [text.strip() for text in row if text.strip()]
            names = [x for x in cells if x in self.named.values() or not NUMBER.fullmatch(x)]
            roles = {self.heading(name).role for name in names} - {None}
            # A row with a number in it ("Duration, 500") is a header only if no other is.
            all_names = len(names) == len(cells)
            # Among equals a later row wins ("Failure times" as a title), unless it gives units.
            later = all_names and not data_seen and not any(map(units.time_unit, names))
            if roles.intersection(wanted) and (all_names, len(roles) + later) > merit:
                best, merit, data_seen = at, (all_names, len(roles)), False
            elif not all_names:
                data_seen = True
        return best, merit[1]


_NAMED_ONLY = (
    "removed",
    "remaining",
    "readout",
    "origin",
    "failed-at",
    "group",
    "mode",
    "step",
    "id",
)
DATA = Vocabulary(
    "data",
    (*(role for role in _DATA if role not in FALLBACK_ROLES), *_NAMED_ONLY),
    ("time", "status", "count"),
)
SCHEDULE = Vocabulary(
    "schedule",
    ("start", "duration", "end", "corner", "stress", "rate", "profile"),
    ("start", "stress"),
)
