"""Whether a column splits the lives into groups that differ."""

from dataclasses import dataclass

import numpy as np

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.errors import option_text
from ssalt_sym.io.covariates import Further
from ssalt_sym.io.grid import quoted, spell
from ssalt_sym.io.layouts.reading import Outcomes
from ssalt_sym.io.numbers import MISSING
from ssalt_sym.io.table import RawTable

FALSE_ALARMS = 0.005
"""The share of files without groups that may be warned of them, however many columns they have."""
_LEVELS = 20
_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Lives:
    """The rows that are compared, each only with those of its `stratum`."""

    entry: Floats
    time: Floats
    failed: Bools
    count: Floats
    stratum: Ints


def log_rank(lives: Lives, group: Ints, weight: Floats) -> tuple[Floats, Floats]:
    """The failures seen in each group, and those expected if the groups are alike."""
    stratum, time = np.tile(lives.stratum, 2), np.append(lives.time, lives.entry)
    cell = distinct_rows([stratum, time])[1]
    leaves, enters = np.split(cell, 2)
    cells = cell.max() + 1
    moves = np.bincount(leaves, weight, cells) - np.bincount(enters, weight, cells)
    at_risk = moves[::-1].cumsum()[::-1]  # Each stratum's moves sum to 0.
    hazard = (np.bincount(leaves, weight * lives.failed, cells) / np.maximum(at_risk, 1)).cumsum()
    exposure = hazard[leaves] - hazard[enters]
    seen, expected = (
        np.bincount(group, weight * x).astype(float) for x in (lives.failed, exposure)
    )
    return seen, expected


def _p_value(seen: Floats, expected: Floats) -> float:
    """By the likelihood ratio, which a few early failures in a small group do not inflate."""
    from scipy.special import chdtrc, xlogy

    there = expected > 1e-9
    statistic = max(2 * xlogy(seen[there], seen[there] / expected[there]).sum(), 0)
    return float(chdtrc(there.sum() - 1, statistic)) if there.sum() > 1 else 1.0


def _follows_time(values: Floats, time: Floats) -> bool:
    """Whether a column is the time again, in other units or as a rank."""
    ranks = [np.searchsorted(np.sort(x), x).astype(float) for x in (values, time)]
    return bool(np.ptp(time)) and abs(np.corrcoef(ranks[0], ranks[1])[0, 1]) > 0.93


def _levels(one: Further, values: np.ndarray, lives: Lives) -> Ints | None:
    """Each row's group, unless the column holds serial numbers, notes or what befell the unit."""
    levels, index, sizes = np.unique(values, return_inverse=True, return_counts=True)
    blank = np.isnan(levels) if one.numeric else np.isin(np.strings.lower(levels), list(MISSING))
    if len(levels) < 2 or sizes[blank].sum() > 0.1 * len(values):
        return None
    if len(levels) > min(_LEVELS, len(values) / 3):
        numbered = one.numeric and len(levels) == len(values) and not (values % 1).any()
        if not one.numeric or numbered or blank.any() or _follows_time(values, lives.time):
            return None
        return np.searchsorted(np.quantile(values, [1 / 3, 2 / 3]), values)
    if len(distinct_rows([index, lives.time])[0]) == len(levels):  # It numbers the readouts.
        return None
    share = np.bincount(index, lives.failed) / sizes
    return None if np.isin(share, (0, 1)).all() and not lives.failed.all() else index


def _weights(lives: Lives, group: Ints) -> Floats:
    """The counts, if each group has its own row for a time; a label on a whole row counts once."""
    if (lives.count == 1).all():
        return lives.count
    cell = distinct_rows([lives.stratum, lives.time, lives.failed])[1]
    shared = np.bincount(cell[distinct_rows([cell, group])[0]])[cell] > 1
    pooled = lives.count > 1
    return (
        lives.count if pooled.any() and shared[pooled].mean() >= 0.5 else np.minimum(lives.count, 1)
    )


def doubt_groups(
    table: RawTable, columns: list[Further], outcomes: Outcomes, strata: Ints, *, stressed: bool
) -> None:
    """Warn of each column whose groups differ in life by more than chance, within `strata`."""
    rows = np.flatnonzero(outcomes.count > 0)
    if len(rows) > _ROWS:
        rows = np.random.default_rng(0).choice(rows, _ROWS, replace=False)
    time, failed = outcomes.last_seen[rows], np.isfinite(outcomes.upper[rows])
    stratum = distinct_rows([strata[rows], time])[1] if table.layout == "one-shot" else strata[rows]
    lives = Lives(outcomes.entry[rows], time, failed, outcomes.count[rows], stratum)
    values = [one.values[outcomes.origin[rows]] for one in columns]
    groups = [
        (one, own, group)
        for one, own in zip(columns, values, strict=True)
        if (group := _levels(one, own, lives)) is not None
    ]
    for one, own, group in groups:
        seen, expected = log_rank(lives, group, _weights(lives, group))
        if (p := _p_value(seen, expected)) >= FALSE_ALARMS / len(groups):
            continue
        label = spell(own[0]) if one.numeric else str(own[0])
        few = len(np.unique(own)) <= _LEVELS
        term = one.term if few else one.term.replace("factor(", "linear(")
        alone = f"Fit one group with {option_text('--where', {one.column.name: label})}, or add"
        option, first = table.vocabulary.option, ""
        if failed.all() and group.max() == 1 and not {"status", "censored"} & {*table.columns}:
            first = f"If it marks survivors, give {option('status', one.column.name)}. "
        elif one.numeric and few and not stressed:
            first = f"If it is the stress, give {option('stress', one.column.name)}. "
        table.doubt(
            f"Lives differ with column {quoted(one.column.name)} (log-rank test, p "
            f"{f'= {p:.1g}' if p > 1e-9 else '< 1e-09'}), but were pooled. {first}"
            f"{alone if few else 'If it is a stress, add'} {term} to the law.",
            one.name,
        )
