"""Try each reading of a table, and use the one that holds; or else say which there are."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NoReturn

from ssalt_sym.data.columns import RowError
from ssalt_sym.errors import InputError, option_text
from ssalt_sym.io.column_names import DATA
from ssalt_sym.io.grid import quoted
from ssalt_sym.io.header_row import refuse_no_header
from ssalt_sym.io.layouts.catalogue import LAYOUTS, find_matches
from ssalt_sym.io.layouts.reading import (
    CERTAIN,
    GUESSED,
    POSSIBLE,
    STATED,
    Match,
    Outcomes,
    Standing,
    fingerprint,
)
from ssalt_sym.io.numbers import NumberReader
from ssalt_sym.io.table import Column, Offer, Question, RawTable, listing

Step = Callable[[RawTable, NumberReader], None]

_NEED_A_PLACE = ("time", "lower", "upper", "status", "censored", "count", "tested", "failed")
_PARTNERS = {"lower": "upper", "upper": "lower", "tested": "failed"}


@dataclass(frozen=True, eq=False)
class Reading:
    """A match that holds, with its own copy of the table."""

    match: Match
    table: RawTable
    numbers: NumberReader
    outcomes: Outcomes

    @property
    def proven(self) -> bool:
        """Whether its units balance as they would not by chance."""
        return self.outcomes.balance >= self.match.proof

    @property
    def certain(self) -> bool:
        """Whether it is proven, or its headers leave no other."""
        return self.proven or self.match.standing == CERTAIN

    @property
    def rank(self) -> tuple[bool, Standing]:
        """Of two readings, the one with the higher is the better."""
        return self.certain, self.match.standing

    def reaches(self, standing: Standing) -> bool:
        """Whether at least so much speaks for it."""
        return self.certain or self.match.standing >= standing


def _read(table: RawTable, numbers: NumberReader, match: Match, prepare: Step) -> Reading:
    table = table.with_roles(match.roles)
    table.layout, numbers = match.layout, numbers.on(table)
    try:
        prepare(table, numbers)
        return Reading(match, table, numbers, LAYOUTS[match.layout].read(table, numbers))
    except RowError as error:
        role = next(x for x in (error.column, "time", "upper") if x in table.columns)
        problem = re.sub(r"^\S+(?= is not allowed)", "{}", error.problem)
        table.refuse_cell(table.columns[role], error.row % len(table.rows), problem)
    except InputError as error:
        if str(error).startswith(table.grid.name.partition(", ")[0]):
            raise
        table.refuse(str(error))


def _offer(table: RawTable, match: Match, others: Sequence[Match]) -> Offer:
    """The options that choose a match: its layout, and each column that could be another."""
    kin = [one.roles for one in others if one.layout == match.layout]
    columns = {}
    for role in (x for x in DATA.roles if any(x in roles for roles in kin)):
        own, rivals = match.roles.get(role), {roles.get(role) for roles in kin}
        guessed = (match.standing <= GUESSED or len(kin) > 1) and own is not table.columns.get(role)
        if (len(rivals) > 1 or guessed) and all(x.position >= 0 for x in rivals if x):
            columns[role] = own.name if own else ""
    if match.layout == "times" and "time" in columns and "time" not in table.columns:
        # What else the table is, is a question for when that is known.
        return Offer(f"if {quoted(columns['time'])} is the time", columns={"time": columns["time"]})
    return Offer(f"if {LAYOUTS[match.layout].means}", layout=match.layout, columns=columns)


def _offers(table: RawTable, matches: Sequence[Match]) -> list[Offer]:
    return [_offer(table, match, matches) for match in matches]


def _refuse_broken(table: RawTable, broken: dict[Match, InputError], held: list[Reading]) -> None:
    """Stop if a reading that the headers allow fails, and none that holds explains its columns."""
    for match in sorted(broken, key=lambda x: (x.standing, len(x.columns)), reverse=True):
        others, error = [one.match for one in held], broken[match]
        if match.layout == "measurements":
            excused = any(one.proven for one in held)
            others = [one for one in others if one.layout == "still-working"]
        elif match.standing < POSSIBLE:
            excused = bool(held) or not table.vocabulary.layout
        else:
            cover = [one for one in held if one.reaches(POSSIBLE)]
            excused = any(one.certain or match.columns <= one.match.columns for one in cover)
            others = [x for x in others if match.standing == POSSIBLE or x.columns >= match.columns]
        if not excused:
            own = error if isinstance(error, Question) else Question("", [])
            raise Question(str(error), [*_offers(table, others), *own.offers], own.otherwise)


def _refuse_misfits(table: RawTable, used: set[Column]) -> None:
    """Stop if the header of a column gives it a role that the reading has no place for."""
    for role, column in table.columns.items():
        if role not in _NEED_A_PLACE or column in used or "risk" in column.heading.key:
            continue
        said = f"has no place beside {listing(x.name for x in table.every_column if x in used)}."
        if (partner := _PARTNERS.get(role)) and partner not in table.columns:
            option = table.vocabulary.option(partner)
            said = f"needs a column {partner!r} beside it. Add one, or name it with {option}."
        elif not used:
            continue
        offer = Offer("to leave it out", columns={role: ""})
        table.ask(f"column {quoted(column.name)} {said}", [offer])


def _refuse_undecided(table: RawTable, matches: list[Match]) -> NoReturn:
    used = [x for x in table.every_column if any(x in match.columns for match in matches)]
    names = listing([*(x.name for x in used if x.position >= 0), *table.across])
    guessed = [match.standing <= GUESSED for match in matches]
    if len(timed := [x.name for x in table.ignored if x.heading.role == "time"]) > 1:
        said = f"columns {' and '.join(map(quoted, timed))} could each be the time."
    elif all(guessed) and not table.columns.keys() & {"time", "lower", "upper"}:
        said = f"no time column was found among {listing(x.name for x in table.every_column)}."
    elif len(matches) == 1:
        said = f"the headers do not say what columns {names} hold."
    else:
        said = f"columns {names} can be read in more than one way."
    by_hand = f"Or name each column's role with {option_text('--column')}."
    table.ask(said, _offers(table, matches), by_hand * any(guessed))


def _contenders(held: list[Reading]) -> tuple[list[Reading], list[Reading]]:
    """The readings that differ, the best first; and apart, those that explain fewer columns."""
    allowed = [one.match.columns for one in held if one.reaches(POSSIBLE)]
    # A guess counts only if it explains all the columns of a reading that the headers allow.
    held = [one for one in held if not allowed or any(x <= one.match.columns for x in allowed)]
    held.sort(key=lambda one: (one.rank, len(one.match.columns)), reverse=True)
    prints = [fingerprint(one.outcomes) if len(held) > 1 else "" for one in held]
    held = [one for at, one in enumerate(held) if prints[at] not in prints[:at]]
    lesser = [x for x in held if any(x.match.columns < other.match.columns for other in held)]
    lesser = [one for one in lesser if not one.certain]
    return [one for one in held if one not in lesser], lesser


def _warn_of_rivals(table: RawTable, chosen: Reading, others: list[Reading]) -> None:
    rivals = [one.match for one in others if not chosen.certain or one.reaches(STATED)]
    said = "The table can be read in more than one way, and the last of these was used."
    by_hand = f"If that is wrong, name each column's role with {option_text('--column')}."
    if text := f"{chosen.match.doubt} {said * bool(rivals)}".strip():
        offers = _offers(table, [*rivals, chosen.match])
        chosen.table.query(text, offers, otherwise=by_hand * bool(chosen.match.doubt))


def choose_reading(table: RawTable, numbers: NumberReader, prepare: Step) -> Reading:
    """Try every reading that the columns allow, each after `prepare`, and give the one to use."""
    asked, matches = table.vocabulary.layout, find_matches(table, numbers)
    if asked and asked not in {match.layout for match in matches}:
        table.ask(
            f"the columns {listing(x.name for x in table.every_column)} are not those of the "
            f"layout {asked!r}, in which {LAYOUTS[asked].means}.",
            _offers(table, [match for match in matches if match.standing]),
            f"Or name each column's role with {option_text('--column')}.",
        )
    held, broken = [], {}
    for match in (x for x in matches if (x.layout == asked if asked else x.worth_trying)):
        try:
            held.append(_read(table, numbers, match, prepare))
        except InputError as error:
            broken[match] = error
    held = [one for one in held if asked or one.reaches(GUESSED)]
    _refuse_broken(table, broken, held)
    full, lesser = _contenders(held)
    alone = [one.rank for one in full].count(full[0].rank) == 1 if full else False
    if not alone or not (asked or full[0].reaches(POSSIBLE if len(full) == 1 else STATED)):
        known = any(one.reaches(POSSIBLE) for one in full)
        shown = [
            one.match
            for one in (*full, *lesser)
            if one in full or not known or one.reaches(POSSIBLE)
        ]
        shown += [x for x in broken if x.standing == GUESSED and isinstance(broken[x], Question)]
        if shown:
            _refuse_undecided(table, shown)
        _refuse_misfits(table, set())
        if broken and "time" in table.columns:
            raise next(iter(broken.values()))
        header = [column.heading.text for column in table.every_column]
        refuse_no_header(table.grid, table.vocabulary, [header])
    chosen, *others = full
    if (name := chosen.match.layout) not in ("times", "intervals"):
        chosen.table.note(f"The layout is {name!r}: {LAYOUTS[name].means}.")
    if not asked:
        _refuse_misfits(table, chosen.match.columns)
        _warn_of_rivals(table, chosen, others)
    return chosen
