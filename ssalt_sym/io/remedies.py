"""Offer a remedy only once the table has been read with it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.source import Doubt
from ssalt_sym.display import plural
from ssalt_sym.errors import ON_COMMAND_LINE, InputError, option_text
from ssalt_sym.io.layouts.reading import fingerprint
from ssalt_sym.io.table import Offer, Question, RawTable

Read = Callable[[Mapping[str, Any]], tuple[LifeData, RawTable]]
"""Reads the data with these options."""

_SHOWN, _TRIED, _QUESTIONS = 6, 12, 3


def _merged(options: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    named = {k: {**(options.get(k) or {}), **more[k]} for k in ("columns", "where") if k in more}
    return {**options, **more, **named}


def _holding(
    read: Read, options: Mapping[str, Any], offer: Offer, depth: int = 1
) -> Iterator[tuple[Offer, LifeData]]:
    """The offer if it holds; or, if it leads to a question, with each answer that does."""
    try:
        data, table = read(_merged(options, offer.options))
        for question in (x for doubt, x in table.questions.items() if doubt.refuses):
            raise question
        yield offer, data
    except Question as question:
        for more in question.offers[:_SHOWN] if depth < _QUESTIONS else ():
            both = Offer(f"{offer.when}, and {more.when}", **_merged(offer.options, more.options))
            if _merged(both.options, offer.options) == both.options != offer.options:
                yield from _holding(read, options, both, depth + 1)
    except InputError:
        return


def _typed(options: Mapping[str, Any]) -> str:
    """The options as the user would give them, with any column that has no name at the end."""
    flags = []
    for key in sorted(
        options, key=lambda key: (key != "layout", key == "columns" and "" in options[key].values())
    ):
        value = (
            dict(sorted(options[key].items(), key=lambda x: not x[1]))
            if key == "columns"
            else options[key]
        )
        if value != {}:
            flags.append(
                option_text("--column" if key == "columns" else f"--{key.replace('_', '-')}", value)
            )
    return (" " if ON_COMMAND_LINE.get() else ", ").join(flags)


def _worded(
    read: Read,
    options: Mapping[str, Any],
    question: Question,
    now: tuple[LifeData, RawTable] | None,
    pin: bool = True,
) -> str | None:
    """A question with the remedies that hold. None if they all confirm what is read `now`."""
    ways: dict[str, str] = {}
    for offer, data in (
        x for one in question.offers[:_TRIED] for x in _holding(read, options, one)
    ):
        same = now is not None and fingerprint(data) == fingerprint(now[0])
        chosen = (
            {"layout": now[1].layout} | offer.options if now and same and pin else offer.options
        )
        counts = f"{plural(data.units, 'unit')}, {plural(data.failures, 'failure')}"
        key = "" if same else f"{fingerprint(data)} {data.schedules}"
        ways.setdefault(key, f"{_typed(chosen)} {offer.when} ({counts})")
    if now and ways.keys() <= {""} and not question.otherwise:
        return None
    shown = [*ways.values()]
    given = f"Give {'; or '.join(shown[: _SHOWN - 1] + shown[_SHOWN - 1 :][-1:])}." * bool(shown)
    otherwise = (
        question.otherwise
        if shown
        else question.otherwise.replace("Or name", "Name").replace("Or add", "Add")
    )
    return " ".join(filter(None, [str(question), given, otherwise]))


def with_remedies(read: Read, options: Mapping[str, Any]) -> LifeData:
    """The data, or the refusal, with every remedy tried."""
    try:
        data, table = read(options)
    except Question as question:
        raise InputError(_worded(read, options, question, None)) from None
    doubts: list[Doubt] = []
    for doubt in data.source.doubts:
        asked = table.questions.get(doubt)
        if (
            text := _worded(read, options, asked, (data, table), not doubt.refuses)
            if asked
            else doubt.text
        ):
            doubts.append(replace(doubt, text=text))
    return data.replace(source=replace(data.source, doubts=tuple(doubts)))
