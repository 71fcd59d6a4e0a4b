"""Which rows are failures. Taking survivors for failures is the worst error, so doubt stops."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NoReturn

import numpy as np

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.errors import option_text
from ssalt_sym.io import languages
from ssalt_sym.io.column_names import UNSIGNED_STATUS
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.labels import loose
from ssalt_sym.io.table import Column, Offer, RawTable, listing
from ssalt_sym.io.units import words

_FAILED = (
    r"fail(ed|ures?|s)?|dead|died|broken?|event|exact|uncensored|not censored|ng|nok"
    rf"|{languages.FAILED}"
)
_SURVIVED = (
    r"susp(ended|ensions?)?|(right )?cens(or(ed)?)?|surviv(ed|ors?|ing)|(still )?(running|working)"
    r"|alive|ok|pass(ed)?|removed|withdrawn|intact|run ?out|unfailed|(no|not|did not) fail(ure|ed)?"
    rf"|good|success|healthy|functional|operating|in service|{languages.SURVIVED}"
)
SURVIVOR_REMARK = re.compile(
    r"(?is).*?\b(susp|censor|surviv|still (run|work|ok|alive)|run.?out|unfailed|withdrawn|removed"
    r"|pulled|taken o(ff|ut)|(no|not|n't|without) fail|end of test|test (end|stop))"
    r"|(ok|pass(ed)?|running|alive|intact)$"
)
_YES = rf"1([.,]0*)?(e\+?0+)?|true|yes|y|{languages.YES}"
_NO = rf"0([.,]0*)?(e\+?0+)?|false|no|n|{languages.NO}"
_LEGEND = re.compile(
    rf"\b(?P<code>[01]) ?(?:=|:|-|for|if|means)? ?(?P<word>{_FAILED}|{_SURVIVED})\b"
    rf"|\b(?P<word2>{_FAILED}|{_SURVIVED}) ?[=:] ?(?P<code2>[01])\b"
)
_KINDS = {"right": "survived", "left": "left", "interval": "interval"}
_KIND_LETTERS = {"e": "failed", "r": "survived", "l": "left", "i": "interval"}
# Alone, S is a survivor and F a failure; but not in Spanish beside N, nor in R beside T.
_FLAG_LETTERS = ("sn", "on", "jn", "tf", "vf", "wf")
_SURV_CODES = {"0": "survived", "1": "failed", "2": "left", "3": "interval"}
_VALUES = 1000


@dataclass(frozen=True, eq=False)
class Endings:
    """What the times say about survivors: they leave together, when the test stops.

    It has each row's `time` and `units`, and whether it is `last` in the test or at its stress.
    """

    time: Floats
    units: Floats
    last: Bools

    @classmethod
    def of(cls, table: RawTable, time: Floats, count: Floats | None) -> "Endings":
        """For the rows of `table`."""
        last = time == time.max()
        if (group := table.settings).any():
            latest = np.full(group.max() + 1, -np.inf)
            np.maximum.at(latest, group, time)
            last |= (time == latest[group]) & (np.bincount(group)[group] > 2)
        return cls(time, np.ones(len(time)) if count is None else count, last)

    def only_last(self, marked: Bools) -> int:
        """How many units are `marked`, if they all leave last and the others do not; else 0."""
        if not (marked.any() and self.last[marked].all()):
            return 0
        if len(np.unique(self.time[~marked & ~self.last])) < 2:
            return 0
        units = int(self.units[marked].sum())
        together = units > len(np.unique(self.time[marked]))
        alone = units == 1 and self.time[marked][0] == self.time.max() and len(marked) > 4
        return units if together or alone else 0

    def bunched(self, marked: Bools) -> bool:
        """Whether the `marked` rows share a few times, the last among them, as no others do."""
        times, others = self.time[marked], self.time[~marked]
        if len(times) < 3 or len(others) < 3 or times.max() < others.max():
            return False
        shared = np.unique(times, return_counts=True)[1]
        apart = np.isin(times, others).mean() < 0.5 or len(shared) > 1
        return bool(
            apart
            and shared[shared > 1].sum() >= 0.6 * len(times)
            and len(np.unique(others)) >= 0.9 * len(others)
        )

    def survivors_among(self, index: Ints) -> list[int]:
        """Which of a column's values go with leaving together, as a survivor's status does."""
        marks = [index == value for value in range(index.max() + 1)]
        last = [i for i, one in enumerate(marks) if one.any() and self.last[one].all()]
        # In a crowd at the end, a few rows have a label of their own by chance.
        marked, crowd = np.isin(index, last), self.time == self.time.max()
        if self.only_last(marked) > 1 and 2 * np.sum(marked & crowd) >= crowd.sum() - 1:
            return last
        return [i for i, one in enumerate(marks) if self.bunched(one)]

    def crowd_at_the_end(self) -> Bools | None:
        """The rows at the last time, if far more units share it than share any other."""
        times, index = np.unique(self.time, return_inverse=True)
        units = np.bincount(index, self.units)
        if len(times) < 4 or units[-1] < 2:
            return None
        ties = np.mean(units[:-1] > 1)
        crowded = units[-1] >= 3 * units[:-1].max() or (ties < 0.1 and units[-1] > units[:-1].max())
        return index == len(times) - 1 if crowded else None


@dataclass(frozen=True, eq=False)
class Status:
    """Which rows `failed`; and of those, which are called `left`, `interval` or `exact`."""

    failed: Bools
    left: Bools
    interval: Bools
    exact: Bools


def status_role(table: RawTable) -> str | None:
    """The role of the column that says who failed, if there is one."""
    return next((role for role in ("status", "censored") if role in table.columns), None)


@lru_cache(maxsize=4096)
def meaning(value: str) -> str | None:
    """What a word says: "failed", "survived", "left" or "interval"; "yes" or "no" for a flag."""
    word = " ".join(words(value))
    if re.search(r"[?<>]|^-", value):
        return None
    if re.fullmatch(f"f|{_FAILED}|exact (fail(ure)?|time)", word):
        return "failed"
    if re.fullmatch(f"s|c|rc|{_SURVIVED}", word) or value in ("+", "\u25cb", "\u3007"):
        return "survived"
    if kind := re.fullmatch(r"(right|left|interval) ?cens(or(ed|ing)?)?", word):
        return _KINDS[kind[1]]
    flag = word if value.isalnum() else value.casefold()
    return "yes" if re.fullmatch(_YES, flag) else "no" if re.fullmatch(_NO, flag) else None


def meanings_of(values: Sequence[str], header: str = "") -> list[str | None]:
    """What each of a column's values says. "Left" is a kind of censoring only beside its kin."""
    plain = [value.casefold() for value in values[:_VALUES]]
    known: dict[str, str] = {}
    if {"right", "exact", "interval"} & {*plain} or "cens" in header.casefold():
        known |= _KINDS | {"lc": "left", "ic": "interval"}
    if {*plain} <= {*_KIND_LETTERS, "f"} and "r" in plain and {"e", "i"} & {*plain}:
        known |= _KIND_LETTERS
    if {*plain} == {"p", "f"}:
        known["p"] = "survived"
    for letters in _FLAG_LETTERS:
        if {*plain} - {""} == {*letters}:
            known |= dict(zip(letters, ("yes", "no"), strict=True))
    said = [known.get(value) or meaning(value) for value in plain]
    return said + [None] * (len(values) - len(said))


def _legend(text: str) -> set[bool]:
    """What a legend such as "0 = failed" says: whether 1 is a failure."""
    return {
        ((m["code"] or m["code2"]) == "1") == bool(re.fullmatch(_FAILED, m["word"] or m["word2"]))
        for m in _LEGEND.finditer(text.casefold())
    }


def flag_offers(column: Column) -> list[Offer]:
    """The two ways to read a column of 1 and 0."""
    kinds = {"status": "failure", "censored": "survivor"}
    return [Offer(f"if 1 or yes marks a {x}", columns={k: column.name}) for k, x in kinds.items()]


def _one_is_failure(table: RawTable, role: str, ones: Bools, zeros: Bools, ends: Endings) -> bool:
    column = table.columns[role]
    heading, by_role, name = column.heading, role != "censored", quoted(column.name)
    if table.vocabulary.named.get(role):
        return by_role
    legend = _legend(heading.remark)
    if len(legend) == 1:
        return legend.pop()
    remark = re.sub(r"1 ?= ?(yes|true)|0 ?= ?(no|false)\b", "", heading.remark.casefold())
    above = _legend(table.remarks) if re.search("[01] ?=|= ?[01]", table.remarks) else set()
    disputed = bool(legend or re.search(f"=|{_SURVIVED}", remark) or above - {by_role})
    # The evidence for each answer: how many units leave last, if just those have the other flag.
    evidence = {True: ends.only_last(zeros), False: ends.only_last(ones)}
    told = max(evidence, key=evidence.__getitem__)
    ways = flag_offers(column)[:: 1 if told else -1]
    why = f"In column {name}, {int(not told)} marks only units that ran to the end"
    if disputed or re.fullmatch(UNSIGNED_STATUS, heading.key):
        if not evidence[told]:
            problem = "{} could mean a failure or a survivor."
            table.refuse_cell(column, int((ones | zeros).argmax()), problem, *ways)
        if disputed or evidence[told] == 1:
            table.query(f"{why}, and was read as a survivor.", ways)
        else:
            table.note(f"{why}.")
        return told
    if told != by_role and evidence[told] > 1:
        flips = role == "censored"
        read = "so it was read as a survivor" if flips else "yet it was read as a failure"
        table.query(f"{why}, {read}.", ways)
        return told if flips else by_role
    digits = column.cells.shown(int(ones.argmax()))[:1] == "1" and zeros.any()
    if heading.key == "censored" and digits and not (evidence[False] or ends.bunched(ones)):
        table.query(
            f"Does 1 in column {name} mark a survivor? It was read so, but programs differ and "
            "these times do not tell.",
            ways,
        )
    return by_role


def word_offers(column: Column, ends: Endings) -> list[Offer]:
    """Which of a column's values may be the failures, going by the words and by the times."""
    values, index = column.cells.distinct()
    survivors = ends.survivors_among(index) if len(values) <= 12 else []
    said = meanings_of(values)
    if not survivors and len(values) == 2:
        survivors = [i for i in range(2) if ends.only_last(index == i)]
    survivors += [i for i, one in enumerate(said) if one == "survived" and i not in survivors]
    survivors = survivors or [i for i, value in enumerate(values) if SURVIVOR_REMARK.match(value)]
    survivors = survivors or [i for i, value in enumerate(values) if not value]
    survivors = survivors or [
        i for i, value in enumerate(values) if value == "0" and "-1" not in values
    ]
    if (
        len(values) > 4
        and all(map(str.isdigit, values))
        and [values[i] for i in survivors] != ["0"]
    ):
        return []  # So many numbers are no codes.
    ways = [survivors] if survivors else [[0], [1]] * (len(values) == 2)
    return [
        Offer(
            "if the survivors are the rows marked "
            + " and ".join(quoted(values[i]) if values[i] else "blank" for i in way),
            columns={} if column.heading.role == "status" else {"status": column.name},
            failed=[value for i, value in enumerate(values) if i not in way],
        )
        for way in ways
        if len(way) < len(values) <= 12 and not any(said[i] == "failed" for i in way)
    ]


def _refuse_word(table: RawTable, role: str, at: int, ends: Endings) -> NoReturn:
    column = table.columns[role]
    values, offers = column.cells.distinct()[0], []
    problem = "{} is not a status. Write F for a failure and S for a survivor"
    # Among several numbers, some may stand for left or interval censoring.
    if sum(bool(re.fullmatch(r"-?\d", value)) for value in values) > 2:
        problem += ", and Left or Interval for those kinds of censoring"
    if "-1" not in values or len(values) == 2:
        offers = word_offers(column, ends) if column.cells.filled[at] or len(values) == 2 else []
        problem += f"; or name each failure with {option_text('--failed')}" * (not offers)
    if not table.vocabulary.named.get(role):
        offers.append(Offer("if this column says nothing of who failed", columns={role: ""}))
    table.refuse_cell(column, at, problem + ".", *offers)


def _as_told(table: RawTable, column: Column, values: Sequence[str]) -> list[str | None]:
    """What each value means when the user names those that are failures."""
    told, flag = {loose(word) for word in table.vocabulary.failed}, option_text("--failed")
    if absent := sorted(told - {*map(loose, values)}):
        if len(absent) == len(told):
            table.refuse(
                f"no row of column {quoted(column.name)} holds {listing(absent) or 'a blank'}. "
                f"Give {flag} with one of {listing(values)}."
            )
        table.doubt(f"No row of column {quoted(column.name)} holds {listing(absent)}, from {flag}.")
    found: list[str | None] = []
    for value, said in zip(values, meanings_of(values, column.name), strict=True):
        if said in ("left", "interval"):
            found.append(said)
            continue
        found.append("failed" if loose(value) in told else "survived")
        close = len(values) < 50 and difflib.get_close_matches(loose(value), told, cutoff=0.8)
        alike = close and not any(word in loose(value)[2:] for word in told)  # "no leak"
        if found[-1] == "survived" and (
            said == "failed" or alike or (not value and len(values) > 2)
        ):
            table.doubt(
                f"In column {quoted(column.name)}, {quoted(value) if value else 'a blank'} was "
                f"read as a survivor. If it is a failure, name it too in {flag}."
            )
    return found


def _as_in_r(table: RawTable, values: list[str], index: Ints, ends: Endings) -> list[str | None]:
    """The codes of R's `Surv`, if the layout or the times show that they are meant."""
    column, codes = table.columns["status"], [loose(value) for value in values]
    second = any(re.fullmatch("time ?2", x.heading.key) for x in table.columns.values())
    if second and "3" in codes and {*codes} <= _SURV_CODES.keys():
        return [_SURV_CODES[code] for code in codes]
    if sorted(codes) != ["1", "2"]:
        return []
    if ends.only_last(index == codes.index("1")) > 1:
        return ["failed" if code == "2" else "survived" for code in codes]
    if not ends.survivors_among(index):
        one, two = (values[codes.index(code)] for code in "12")
        ways = {"if 2 is a failure and 1 a survivor, as in R": [two], "for the reverse": [one]}
        ways["if they are two causes"] = [one, two]
        offers = [Offer(when, failed=words) for when, words in ways.items()]
        table.ask(f"column {quoted(column.name)} holds 1 and 2.", offers)
    return []


def parse_status(table: RawTable, role: str, plus: Bools, ends: Endings) -> Status:
    """Which rows failed. Words mean what they say; 1 and 0 depend on the header and the times.

    `plus` marks the rows whose time is written as a survivor's, and whose status may be empty.
    """
    column = table.columns[role]
    values, index = column.cells.distinct()
    told = bool(table.vocabulary.failed)
    said = _as_told(table, column, values) if told else meanings_of(values, column.name)
    ticked = len(values) == 2 and {value.casefold() for value in values} == {"", "x"}
    if ticked and not told and not re.fullmatch(f"status|{UNSIGNED_STATUS}", column.heading.key):
        said = ["yes" if value else "no" for value in values]
    if not told and role == "status" and None in said:
        said = _as_in_r(table, values, index, ends) or said

    def rows(*wanted: str | None) -> Bools:
        return np.array([one in wanted for one in said])[index]

    if (unknown := rows(None) & ~(plus & ~column.cells.filled)).any():
        _refuse_word(table, role, int(unknown.argmax()), ends)
    if "failed" not in said and not told:
        table.refuse_where(
            np.array([value in ("c", "C") for value in values])[index],
            role,
            f"{{}} could mean censored or complete. Give {option_text('--failed', ['C'])} if it "
            "is a failure, or else write S for a survivor.",
        )
    failed = rows("failed", "left", "interval")
    if rows("yes", "no").any():
        failed |= rows(
            "yes" if _one_is_failure(table, role, rows("yes"), rows("no"), ends) else "no"
        )
    exact = np.array([value.casefold().startswith("exact") for value in values])[index]
    status = Status(failed, rows("left"), rows("interval"), exact & failed)
    usual = set(values) <= {"0", "1"} and column.heading.text.casefold() == "status"
    if (told or not usual) and column.position >= 0:
        read_as = {
            "a failure": failed & ~status.left,
            "a failure before its time": status.left,
            "a survivor": ~failed,
        }
        parts = [
            f"{' or '.join(quoted(values[i]) for i in np.unique(index[which])[:6])} is {what}"
            for what, which in read_as.items()
            if which.any()
        ]
        table.note(f"In column {quoted(column.name)}, {' and '.join(parts)}.")
    table.refuse_where(
        failed & plus, role, "{} means a failure, but the time is marked as a survivor's. Mend one."
    )
    return status
