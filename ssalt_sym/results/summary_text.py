"""A summary's sentences and tables, as an engineer would put them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import Cell, Shown, Table, plural, singular
from ssalt_sym.errors import option_text
from ssalt_sym.inference.bounds.intervals import Interval
from ssalt_sym.inference.failure_rate import reciprocal
from ssalt_sym.numeric.design import LawDesign
from ssalt_sym.results.findings import HOURS_IN_FIT, Findings, Life, Mode, StressFindings
from ssalt_sym.results.model_text import (
    describe_level,
    describe_model,
    describe_parameters,
    family_label,
    life_label,
    mode_label,
    parameter_labels,
    symbol_of,
)
from ssalt_sym.rounding import plain_number, rounded, rounded_interval

_RELIABILITY = "reliability at "
_LONG_LIFE = 1e5
_OPPOSITE = {"both": "both", "lower": "upper", "upper": "lower"}


def _timed(found: Findings, text: str) -> str:
    return f"{text} {found.time_unit}".rstrip()


def _at(found: Findings, time: float) -> str:
    """Such as '5,000 h', or 'time 5,000' where the unit is not known."""
    return "time " * (not found.time_unit) + _timed(found, plain_number(time))


def _rejection(found: Findings) -> str:
    """Such as 'The data reject the model: its family and law checks failed.'"""
    *others, last = names = found.failed_checks
    listed = f"{', '.join(others)} and {last}" if others else last
    return f"The data reject the model: its {listed} check{'s' * (len(names) > 1)} failed."


def _withheld(found: Findings, times: list[float]) -> list[str]:
    """Why bounds prove nothing at these times."""
    reasons = [
        f"The data contradict it: {one.failures:,} of {plural(one.units, 'unit')} had failed by "
        f"{_at(found, one.time)}."
        for one in found.contradictions
    ]
    if found.failed_checks:
        reasons.append(_rejection(found))
    if any(found.supported[time] for time in times):
        reasons.append("The bounds would support it, but they rest on the model. See the warnings.")
    return reasons


def verdict(found: Findings) -> str:
    """Whether the requirement is demonstrated, and what that rests on."""
    if (required := found.requirement) is None or not found.met:
        return ""
    met = found.demonstrated
    times = [time for time, one in found.met.items() if one == met]
    kind = "posterior probability" if found.probabilities else "confidence"
    first = (
        f"{'Demonstrated' if met else 'Not demonstrated'} at {100 * found.bounds.level:g}% {kind}: "
        f"a reliability of {plain_number(required)} at "
        f"{' and '.join(_at(found, time) for time in times)}."
    )
    if withheld := [] if met else _withheld(found, times):
        return " ".join([first, *withheld])
    reasons = [
        f"The one-sided lower bound{f' at {_at(found, time)}' * (len(found.met) > 1)} is "
        f"{rounded(bound, -1, within=min(abs(bound - required) * 10, 1 - bound)).text}."
        for time in times
        if (bound := max(found.assured.get(time, np.nan), 0)) >= 0
    ]
    estimates = np.array([found.reliability[time].estimate for time in times])
    if not met and (estimates < required).any():
        reasons.append("The estimate itself falls short.")
    elif not met:
        reasons.append("The test does not show that it is missed, either: more testing may tell.")
    else:
        if any(found.reliability[time].lower < required for time in times):
            reasons += ["The table's two-sided bounds lie wider."] * (found.bounds.side == "both")
        reasons += ["Read the warnings before you rely on it."] * bool(found.warnings)
    return " ".join([first, *reasons])


def headline(found: Findings, fixed: str = "") -> str:
    """The B10 life with its bounds, and what is `fixed` that it rests on."""
    b10, limits = found.use["b10"], found.remarks.limits
    estimate, low, high = (x.text for x in rounded_interval(*b10))
    subject = (
        f"The B10 life{' of the whole unit' * bool(found.modes)}{found.where}, by which 10% fail,"
    )
    known = {
        w: x for w, x, y in (("least", low, b10.lower), ("most", high, b10.upper)) if np.isfinite(y)
    }
    reach = " and ".join(f"at {word} {_timed(found, text)}" for word, text in known.items())
    if np.isnan(b10.estimate):
        first = f"{subject} has no estimate and no bound."
        if known:
            first = f"{subject} is {reach} ({limits}). It has no estimate."
    else:
        reach = f"{low} to {_timed(found, high)}" if len(known) == 2 else reach or "none"
        if known and found.bounds.side != "both":
            reach = _timed(found, *known.values())
        first = f"{subject} is {_timed(found, estimate)} ({limits}: {reach})."
    resting = [f"This rests on the fixed {fixed}, taken as exact."] * bool(fixed)
    doubt = [f"{_rejection(found)} Do not rely on this answer."] if found.failed_checks else []
    return " ".join([first, *resting, *found.remarks.sentences, *doubt])


def _table(
    title: str,
    rows: Mapping[str, Interval],
    side: str,
    note: str = "",
    errors: Mapping[str, float] | None = None,
    fixing: bool = False,
) -> Table:
    sides = [i for i, name in ((1, "lower"), (2, "upper")) if side in ("both", name)]
    errors = {name: x for name, x in (errors or {}).items() if name in rows and x > 0}
    cells: list[list[Cell]] = []
    for name, row in rows.items():
        shown = list(rounded_interval(*row, probability=name.startswith(_RELIABILITY)))
        if fixing and all(row[i] == row.estimate for i in sides):
            shown[1:] = [Shown(row.estimate, "fixed")] * 2
        error = [rounded(errors.get(name, np.nan), digits=2)] * bool(errors)
        cells.append([name, shown[0], *error, *(shown[i] for i in sides)])
    header = ["", "estimate", *["std. error"] * bool(errors), *(Interval._fields[i] for i in sides)]
    return Table(title, header, cells, note.strip())


def life_rows(found: Findings, life: Life) -> dict[str, Interval]:
    """From the earliest percentile to the mean, and then the reliabilities."""
    lives = {
        50 if key == "median" else float(key[1:]): x for key, x in life.use.items() if key != "mean"
    }
    lives |= found.percentiles if life is found else {}
    rows = {life_label("median" if p == 50 else f"b{p:g}"): lives[p] for p in sorted(lives)}
    rows[life_label("mean")] = life.use["mean"]
    return rows | {_RELIABILITY + _at(found, time): x for time, x in life.reliability.items()}


def _is_in_fit(found: Findings) -> bool:
    """FIT is for a constant rate per hour. A test with short lives is seldom timed in hours."""
    if found.failure_rate is None:
        return False
    return bool(found.time_unit) or max(found.use["mean"][:2], key=np.nan_to_num) >= _LONG_LIFE


def side_warnings(found: Findings) -> list[str]:
    """`--side` is about life, and a failure rate's bound lies on the other side."""
    return [
        f"{option_text('--side', 'upper')} bounds life from above, so the failure rate gets a "
        f"lower bound. For an upper bound on the failure rate{' in FIT' * _is_in_fit(found)}, "
        f"give {option_text('--side', 'lower')}."
    ] * bool(found.bounds.side == "upper" and (found.has_constant_rate or found.reliability))


def rate_rows(found: Findings) -> dict[str, Interval]:
    """A constant failure rate, where it is given in FIT."""
    rate = found.failure_rate
    return {"failure rate (FIT)": rate} if rate and _is_in_fit(found) else {}


def in_lines(found: Findings) -> list[str]:
    """What was asked for beside B10, a short line each."""
    rows = {life_label(key): x for key, x in found.use.items() if key[0] == "b" and key != "b10"}
    rows = {f"{name}{found.time_unit and f' ({found.time_unit})'}": x for name, x in rows.items()}
    rows |= {_RELIABILITY + _at(found, time): x for time, x in found.reliability.items()}
    lines = []
    for name, row in (rows | rate_rows(found)).items():
        value, *limits = rounded_interval(*row, probability=name.startswith(_RELIABILITY))
        asked = _OPPOSITE[found.bounds.side] if name in rate_rows(found) else found.bounds.side
        sides = zip(("lower", "upper"), ("at least", "at most"), limits, row[1:], strict=True)
        reach = [
            f"{w} {x.text}" for side, w, x, y in sides if asked in ("both", side) and np.isfinite(y)
        ]
        estimate = "no estimate" if np.isnan(row.estimate) else value.text
        lines.append(f"{name[0].upper()}{name[1:]}: {estimate} ({', '.join(reach) or 'no bound'}).")
    return lines


def _rate_table(found: Findings) -> Iterator[Table]:
    unit, rows, notes = found.time_unit, {}, []
    if found.has_constant_rate:
        rows["at any age"] = reciprocal(found.use["mean"])
    for time, rates in {} if found.has_constant_rate else found.failure_rates.items():
        rows |= {f"at {_at(found, time)}": rates.instant} if rates.instant else {}
        rows[f"average up to {_at(found, time)}"] = rates.average
        notes = ["The average is -ln(reliability) / time."]
    per = f"per {singular(unit) or 'unit of time'}"
    if _is_in_fit(found):
        rows = {k: Interval(*(HOURS_IN_FIT * x for x in row)) for k, row in rows.items()}
        per, doubt = "FIT", ", if the times are hours" * (not unit)
        notes.insert(0, f"One FIT is one failure in a billion unit-hours{doubt}.")
    if rows:
        title = f"Failure rate{found.where} ({per})"
        yield _table(title, rows, _OPPOSITE[found.bounds.side], " ".join(notes))


def _mode_tables(found: Findings, where: str) -> list[Table]:
    tables, count, side = [], len(found.modes), found.bounds.side
    for name, mode in found.modes.items():
        title = f"Life with only {mode_label(name)} ({plural(mode.failures, 'failure')}){where}"
        tables.append(_table(title, life_rows(found, mode), side))
        if mode.without and count > 2:
            title = f"Life without {mode_label(name)}{where}"
            tables.append(_table(title, life_rows(found, mode.without), side))
    if count > 1:
        note = "With one mode removed, life is that of the other. " * (count == 2)
        note += "The modes are taken to be independent, which the data cannot show."
        tables[-1] = replace(tables[-1], note=note)
    return tables


def _in_use(found: StressFindings, mode: Mode) -> Iterator[tuple[str, Interval, float]]:
    family, unit = found.coordinates.model.family, found.time_unit
    for name, row in mode.in_use.items():
        error = mode.errors.get(f"{name}_in_use", np.nan)
        yield family_label(family, name, unit), row, error
        if name == "scale" and family.name == "lognormal":  # as other programs give it
            logs = (float(np.log(x)) if x > 0 else x if x else -np.inf for x in row)
            yield "mu, the log of the median", Interval(*logs), error / (row.estimate or 1)


def _said_elsewhere(found: StressFindings) -> set[str]:
    """A mode's parameters that are a coefficient in other terms, or the scale in use."""
    coordinates, use = found.coordinates, found.condition
    laws = [x for x in (coordinates.scale, coordinates.shape) if isinstance(x, LawDesign)]
    names = {slope for design in laws for slope in design.restated.values()}
    if (
        not coordinates.model.stress_law
        and isinstance(use, float)
        and "scale" in next(iter(found.parts.values())).in_use
    ):
        names.add(f"scale_{coordinates.levels.tolist().index(use) + 1}")
    return names


def plain_parameter_table(found: Findings) -> Table:
    """The parameters by name."""
    return _table("Parameters", found.parameters, found.bounds.side, found.remarks.on_parameters)


def parameter_tables(found: StressFindings) -> Iterator[Table]:
    """Those in use, those of the law, and the acceleration factors."""
    coordinates, side = found.coordinates, found.bounds.side
    labels, model = parameter_labels(coordinates), coordinates.model
    use: dict[str, Interval] = {}
    law: dict[str, Interval] = {}
    factors: dict[str, Interval] = {}
    errors: dict[str, float] = {}
    repeated = _said_elsewhere(found)
    for name, mode in found.parts.items():
        prefix = f"{mode_label(name)}: " * bool(name)
        for label, row, error in _in_use(found, mode):
            use[prefix + label], errors[prefix + label] = row, error
        for key, row in {**mode.coefficients, **mode.parameters}.items():
            if key not in mode.in_use and key not in repeated:
                label = prefix + labels.get(key, key)
                law[label], errors[label] = row, mode.errors.get(key, np.nan)
        factors |= {prefix + describe_level(coordinates, x): row for x, row in mode.factors}
    about = f"Model: {describe_model(coordinates, found.data)}. {found.remarks.on_parameters}"
    if use:
        where = found.where * (not isinstance(found.condition, Schedule))
        yield _table(f"Parameters{where}", use, side, about, errors, bool(model.fix))
    if law:
        title = "Parameters of the law" if model.stress_law else "Parameters across the test"
        note = f"{describe_parameters(coordinates)} {about * (not use)}"
        yield _table(title, law, side, note, errors, bool(model.fix))
    if factors:
        what = "Life"
        if model.family.has_threshold or coordinates.shape:
            what = f"The {symbol_of(model.family, 'scale')}"
        note = f"{what}{found.where} is this many times that in each part of the test."
        if model.uses_reference:
            note = f"The hazard in each part of the test is this many times that{found.where}."
        others = [level for level in coordinates.tested.rising if level != found.condition]
        if (shown := max(len(x.factors) for x in found.parts.values())) < len(others):
            note += f" Of {len(others):,} conditions, {shown} are shown."
        yield _table("Acceleration factors", factors, side, note, fixing=bool(model.fix))


def tables(found: Findings, parameters: Iterable[Table], history: str = "") -> list[Table]:
    """Life under its `history`, failure rates, each mode's life, `parameters` and the remarks."""
    unit, remarks = found.time_unit, found.remarks
    where = f"{found.where}{unit and f' ({unit})'}"
    note = f"{remarks.limits}. {remarks.on_limits}".strip() + f"\n{history}"
    title = f"Life{' of the whole unit' * bool(found.modes)}{where}"
    return [
        _table(title, life_rows(found, found), found.bounds.side, note),
        *_rate_table(found),
        *_mode_tables(found, where),
        *remarks.after_life,
        *parameters,
        *remarks.tables,
    ]
