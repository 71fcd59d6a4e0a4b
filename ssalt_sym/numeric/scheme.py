"""The censoring of every unit in a test, stated or inferred from data, and tests drawn with it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Floats, Ints, sums_by
from ssalt_sym.data.schedule import search_within
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.errors import InputError
from ssalt_sym.model.censoring import Censoring, Kind
from ssalt_sym.numeric.life import Lives
from ssalt_sym.numeric.rows import Rows, run_starts, spread

_WATCHED, _ONE_LOOK = -1, -2
_LOOKS_GUESSED = 30
_NEGLIGIBLE = 1e-5  # failures expected of a group, below which it draws no random number
_GOLDEN = (5**0.5 - 1) / 2


class _Groups(NamedTuple):
    """Units that are on test from `entry` to `stop`, and are looked at on a `grid` of times."""

    profile: np.ndarray
    entry: np.ndarray
    stop: np.ndarray
    grid: np.ndarray
    units: np.ndarray


class _Drawn(NamedTuple):
    """Rows, each with the `time` of its failure if that has been drawn."""

    sample: np.ndarray
    profile: np.ndarray
    entry: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    units: np.ndarray
    time: np.ndarray


def _planned_stops(failures: Floats, count: Floats, stops: Floats, leaving: Floats) -> Floats:
    """When each failed unit would have left: the conditional bootstrap of Davison and Hinkley.

    Given that it was still on test, its time comes from the Kaplan-Meier estimate of such times.
    The draws are spread evenly, so they need no seed.
    """
    order = failures.argsort()
    later = np.append(count[order][::-1].cumsum()[::-1], 0)[
        np.searchsorted(failures[order], stops, side="right")
    ]
    staying = np.cumprod(1 - leaving / (later + leaving[::-1].cumsum()[::-1]))
    stayed = np.append(1, staying)[np.searchsorted(stops, failures)]
    luck = (0.5 + _GOLDEN * order.argsort()) % 1
    return np.append(stops, np.inf)[np.searchsorted(-staying, -luck * stayed)]


@dataclass
class Scheme:
    """Groups of units that leave at set times, and schedules whose units leave as another fails."""

    kinds: dict[Kind, None] = field(default_factory=dict)
    is_guessed: bool = False
    """Whether the data do not show when the units were looked at."""
    width: int = 0
    """About how many rows a sample has."""
    _grids: list[Floats] = field(default_factory=list)
    _parts: list[_Groups] = field(default_factory=list)
    _removals: list[tuple[int, Floats, float]] = field(default_factory=list)

    @classmethod
    def of(cls, rows: Rows) -> "Scheme":
        """Infer the scheme of one sample."""
        scheme, failed = cls(), rows.upper < np.inf
        if rows.count[failed & (rows.lower > 0)].sum() > limits.ROWS:
            raise InputError(
                f"A bootstrap draws at most {limits.ROWS:,} units. Use profile bounds."
            )
        stops = np.unique(rows.lower[~failed])
        common = stops[0] if len(stops) == 1 and (rows.upper[failed] < stops[0]).all() else np.inf
        inspected = bool((rows.lower < rows.upper)[failed].any())
        order = rows.profile.argsort(kind="stable")
        for own in np.split(order, run_starts(rows.profile[order])[1:]):
            scheme.add(rows.select(own), common, inspected=inspected)
        scheme.finish(rows.mode is not None)
        return scheme

    @classmethod
    def stated(cls, censoring: Censoring, units: Sequence[int], *, has_modes: bool) -> "Scheme":
        """For so many `units` on each schedule."""
        scheme, grid = cls({censoring.kind: None}), _WATCHED
        if censoring.once:
            grid = _ONE_LOOK
        elif censoring.looks:
            scheme._grids, grid = [np.array(censoring.looks)], 0
        for profile, count in enumerate(units):
            if censoring.kind.counts_failures:
                scheme._removals.append((profile, censoring.removals(count), censoring.stop))
                continue
            entry, stop, shares = np.array(censoring.groups(count)).T
            same = np.ones(len(stop), np.intp)
            scheme._parts.append(_Groups(profile * same, entry, stop, grid * same, shares))
        scheme.finish(has_modes)
        return scheme

    def add(self, rows: Rows, common: float, *, inspected: bool) -> None:
        """Take in one schedule's units. If all failed, the test would have stopped at `common`."""
        lower, upper, count = rows.lower, rows.upper, rows.count
        entry = 0 * lower if rows.entry is None else rows.entry
        failed, stop = upper < np.inf, np.where(upper < np.inf, upper, lower)
        if failed.any() and (lower == entry)[failed].all() and (lower < upper)[failed].all():
            self.kinds[Kind.ONE_SHOT] = None
            grid = np.full(len(stop), _ONE_LOOK)
            self._parts.append(_Groups(rows.profile, entry, stop, grid, count))
            return
        stops, index = np.unique(lower[~failed], return_inverse=True)
        leaving = sums_by(index, count[~failed])
        watched = (lower == upper)[failed].all() and (failed.any() or not inspected)
        if watched and len(stops) and np.isin(stops, upper).all() and not entry.any():
            times = np.sort(upper[failed].repeat(count[failed].astype(int)))
            removed = sums_by(np.searchsorted(times, stops, "right") - 1, leaving, len(times))
            self.kinds[Kind.PROGRESSIVE if removed[:-1].any() else Kind.TYPE_II] = None
            self._removals.append((int(rows.profile[0]), removed, np.inf))
            return
        row = np.arange(len(stop))
        if len(stops) > 1 or (len(stops) and (upper[failed] > stops[0]).any()):
            row = row.repeat(np.where(failed, count, 1).astype(int))
        gone, units = failed[row], np.where(failed, count / np.bincount(row), count)[row]
        stop = stop[row]
        stop[gone] = (
            _planned_stops(stop[gone], units[gone], stops, leaving) if len(stops) else common
        )
        grid = np.full(len(row), _WATCHED)
        if watched:
            kinds = Kind.NONE, Kind.TYPE_I, Kind.ANY
            self.kinds[kinds[min(len(stops) or int(common < np.inf), 2)]] = None
        else:
            grid = self._looks(lower, upper, entry)[row]
            last = np.array([np.inf, *(looks[-1] for looks in self._grids)])
            stop = np.where(gone, np.minimum(stop, last[grid + 1]), stop)
        self._parts.append(_Groups(rows.profile[row], entry[row], stop, grid, units))

    def _looks(self, lower: Floats, upper: Floats, entry: Floats) -> Ints:
        """Each row's grid of inspections, which is the same for all if the intervals allow."""
        failed = upper < np.inf
        looks = np.unique(np.concatenate([lower[lower > entry], upper[failed], lower[~failed]]))
        spanned = np.searchsorted(looks, upper[failed]) - np.searchsorted(
            looks, lower[failed], "right"
        )
        if not spanned.any():
            self.kinds[Kind.INSPECTED] = None
            self._grids.append(looks)
            return np.full(len(lower), len(self._grids) - 1)
        # Each failure is taken to have been looked for as often as its own interval suggests.
        self.kinds[Kind.INSPECTED_APART], self.is_guessed = None, True
        grid, width = np.full(len(lower), _WATCHED), upper - lower
        if len(vague := np.flatnonzero(failed & (width > 0))):
            first, kind = distinct_rows([lower[vague], upper[vague]])
            grid[vague] = len(self._grids) + kind
            steps = np.arange(-_LOOKS_GUESSED, _LOOKS_GUESSED + 1)
            for times in upper[vague[first], None] + width[vague[first], None] * steps:
                self._grids.append(np.unique([*times[times > 1e-9 * times[-1]], looks[-1]]))
        typical = np.flatnonzero(failed)[width[failed].argsort()[failed.sum() // 2]]
        return np.where(failed, grid, grid[typical])

    def finish(self, has_modes: bool) -> None:
        """Merge the groups that are alike."""
        self.width = sum(len(x) + int(np.count_nonzero(x)) for _, x, _ in self._removals)
        if self._parts:
            groups = _Groups(*map(np.concatenate, zip(*self._parts, strict=True)))
            first, group = distinct_rows(groups[:4])
            merged = _Groups(*(x[first] for x in groups))._replace(
                units=sums_by(group, groups.units)
            )
            self._parts = [merged]
            counted = (merged.grid == _ONE_LOOK) & (not has_modes)
            self.width += int(np.where(counted, 2, merged.units).sum())

    @property
    def name(self) -> str:
        """The scheme in words."""
        return " or ".join(kind.words for kind in self.kinds)

    def draw(self, lives: Lives, which: Ints, rng: np.random.Generator) -> Rows:
        """A new test for each entry of `which`, a position among the points of `lives`."""
        with np.errstate(all="ignore"):
            parts = [part for one in self._parts for part in self._timed(one, lives, which, rng)]
            for ordered in self._removals:
                parts += _ordered(*ordered, lives, which, rng)
            drawn = _Drawn(*map(np.concatenate, zip(*parts, strict=True)))
            drawn = _Drawn(*(x[drawn.units > 0] for x in drawn))
            mode = _modes(drawn, lives, which, rng) if len(lives.modes) > 1 else None
        entry = drawn.entry if drawn.entry.any() else None
        columns = drawn.lower, drawn.upper, drawn.units, drawn.profile, drawn.sample
        rows = Rows(*columns, len(which), entry, mode)
        if not self._grids:
            return rows.select(drawn.sample.argsort(kind="stable"))
        keys = drawn.sample, drawn.profile, drawn.lower, drawn.upper, entry, mode
        first, group = distinct_rows([key for key in keys if key is not None])
        return replace(rows.select(first), count=sums_by(group, drawn.units))

    def _timed(
        self, groups: _Groups, lives: Lives, which: Ints, rng: np.random.Generator
    ) -> list[_Drawn]:
        point, group = np.divmod(
            np.arange(len(lives.points) * len(groups.units)), len(groups.units)
        )
        before, after = (
            lives.level(point, groups.profile[group], time[group]).reshape(len(lives.points), -1)[
                which
            ]
            for time in (groups.entry, groups.stop)
        )
        chance = np.nan_to_num(-np.expm1(before - after), nan=1).clip(0, 1)
        chance[chance * groups.units < _NEGLIGIBLE] = 0
        failures: np.ndarray = np.zeros(chance.shape, np.int64)
        drawn = (chance > 0).any(axis=0)
        failures[:, drawn] = rng.binomial(groups.units[drawn].astype(np.int64), chance[:, drawn])
        sample, group = np.divmod(np.arange(failures.size), failures.shape[1])
        profile, entry, stop, grid, count = (column[group] for column in groups)
        failures, never = failures.ravel(), np.full(failures.size, np.inf)
        counted = (grid == _ONE_LOOK) & (len(lives.modes) == 1)
        if failures[~counted].sum() > 2 * limits.ROWS:
            raise InputError(
                f"A bootstrap draws at most {limits.ROWS:,} units. Use profile bounds."
            )
        unit = spread(failures * ~counted)[0]
        level = before.ravel()[unit] - np.log1p(-rng.random(len(unit)) * chance.ravel()[unit])
        time = lives.time_at(which[sample[unit]], profile[unit], level, 1e-8)
        time = np.clip(
            np.nan_to_num(time, nan=1e300),
            entry[unit] * (1 + 1e-15) + 1e-300,
            np.minimum(stop[unit], 1e300),
        )
        lower, upper = self._observe(time, entry[unit], stop[unit], grid[unit])
        return [
            _Drawn(sample[unit], profile[unit], entry[unit], lower, upper, 1 + 0 * time, time),
            _Drawn(sample, profile, entry, entry, stop, failures * counted * 1.0, never),
            _Drawn(sample, profile, entry, stop, never, count - failures, never),
        ]

    def _observe(
        self, time: Floats, entry: Floats, stop: Floats, grid: Ints
    ) -> tuple[Floats, Floats]:
        lower, upper = np.where(grid == _ONE_LOOK, (entry, stop), time)
        if (seen := grid >= 0).any():
            looks = [np.concatenate([[0], one, [np.inf]]) for one in self._grids]
            edges, owner = np.concatenate(looks), spread(np.array([*map(len, looks)]))[0]
            after = search_within(owner, edges, grid[seen], time[seen])
            lower[seen] = np.maximum(edges[after - 1], entry[seen])
            upper[seen] = np.minimum(edges[after], stop[seen])
        return lower, upper


def _ordered(
    profile: int, removed: Floats, stop: float, lives: Lives, which: Ints, rng: np.random.Generator
) -> list[_Drawn]:
    """Lives drawn in order by exponential spacings, with `removed` survivors leaving at each.

    All that are left leave at `stop`.
    """
    at_risk = (1 + removed)[::-1].cumsum()[::-1]
    level = (rng.standard_exponential((len(which), len(removed))) / at_risk).cumsum(axis=1).ravel()
    sample, nth = np.divmod(np.arange(len(level)), len(removed))
    own = np.full(len(level), profile)
    time = np.nan_to_num(lives.time_at(which[sample], own, level, 1e-8), nan=1e300).clip(
        1e-300, 1e300
    )
    failed, time = time <= stop, np.minimum(time, stop)
    return [
        _Drawn(sample, own, 0 * time, time, time, failed * 1.0, time),
        _Drawn(sample, own, 0 * time, time, time + np.inf, removed[nth] + ~failed, time + np.inf),
    ]


def _modes(drawn: _Drawn, lives: Lives, which: Ints, rng: np.random.Generator) -> Ints:
    """How each unit failed, by each mode's share of the hazard at that time."""
    failed, mode = drawn.time < np.inf, np.zeros(len(drawn.time), np.intp)
    at = which[drawn.sample[failed]], drawn.profile[failed], drawn.time[failed]
    each = [Lives(lives.layout, lives.points, [m]).log_hazard(*at) for m in lives.modes]
    mode[failed] = (each + rng.gumbel(size=np.shape(each))).argmax(axis=0)
    return mode
