"""Predictive checks: tests drawn from a prior or posterior, and observed as the real one was."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats, Ints, sums_by
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.display import Cell, Result, Table
from ssalt_sym.inference.bootstrap import check_replications
from ssalt_sym.inference.setting import Setting
from ssalt_sym.numeric.coordinates import Coordinates, conditions_in
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.results.model_text import describe_use, mode_label
from ssalt_sym.studies import run_chunks

_WINDOWS = 8
_CURVE_POINTS = 40
_SURPRISE = 0.02


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveCheck(Result):
    """The failures found by each of `times`: `observed`, and `replicated` (tests, times).

    `kind` is "prior" or "posterior". `p_value` is the share of drawn tests that lie farther from
    their mean than the real one, by the Freeman-Tukey distance of the counts in the table.
    """

    kind: str
    scheme: str
    times: Floats
    observed: Floats
    replicated: Floats
    _labels: list[str]
    _cells: Floats  # the real test's counts, then each drawn test's

    @property
    def p_value(self) -> float:
        """Small if the real test is unlike the drawn ones."""
        roots = np.sqrt(self._cells)
        distance = ((roots - np.sqrt(self._cells.mean(axis=0))) ** 2).sum(axis=1)
        return float(np.mean(distance >= distance[0]))

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        if self.p_value >= _SURPRISE:
            return ()
        remedy = (
            "Check its limits and units" if self.kind == "prior" else "Try another family or rule"
        )
        return (f"The {self.kind} predicts tests unlike the real one. {remedy}.",)

    def headline(self) -> str:
        return (
            f"Of {len(self.replicated):,} tests drawn from the {self.kind} with {self.scheme}, "
            f"{self.p_value:.0%} lie farther from the expected counts than the real one."
        )

    def _rows(self) -> list[list[Cell]]:
        limits = np.quantile(self._cells[1:], [0.5, 0.025, 0.975], axis=0, method="nearest")
        counts = np.vstack([self._cells[0], limits]).T.astype(int).tolist()
        return [[label, *row] for label, row in zip(self._labels, counts, strict=True)]

    def tables(self) -> list[Table]:
        header = ["failures found", "observed", "median", "2.5%", "97.5%"]
        title = f"{self.kind.capitalize()} predictive check"
        return [Table(title, header, self._rows())]

    def to_dict(self) -> dict[str, Any]:
        keys = ("cell", "observed", "median", "lower", "upper")
        return {
            "p_value": self.p_value,
            "scheme": self.scheme,
            "cells": [dict(zip(keys, row, strict=True)) for row in self._rows()],
            "warnings": list(self.warnings),
        }


def _spread(times: Floats, count: int) -> Floats:
    """At most `count` - 1 of `times`, which share them out evenly."""
    shares = np.arange(1, count) / count
    return np.unique(np.quantile(times, shares, method="lower")) if len(times) else times


def _kinds_of_step(coordinates: Coordinates, data: LifeData) -> tuple[Ints, list[str]]:
    """Each step's kind, and the kinds in words: its stresses, or among ramps its schedule."""
    steps, tested = data.steps, coordinates.tested
    if steps.rate:
        names = (one.name or i for i, one in enumerate(data.schedules, 1))
        return steps.owner, [f"on schedule {name}" for name in names]
    conditions = conditions_in(tested, steps)
    first, kind = distinct_rows([np.unique(x, return_inverse=True)[1] for x in conditions.values()])
    levels = [{name: x[i].item() for name, x in conditions.items()} for i in first]
    plain = [level[tested.names[0]] if tested.is_single else level for level in levels]
    return kind, [describe_use(coordinates, level).strip() for level in plain]


class _Counter:
    """Counts the failures found in windows of time, at stress levels, by mode, and up to each time.

    The windows share out the `typical` times. Fitted to the real test, they would flatter it.
    """

    def __init__(self, coordinates: Coordinates, data: LifeData, typical: Floats) -> None:
        self._steps, seen = data.steps, data.last_seen[data.count > 0]
        end, typical = seen.max(), typical[typical < seen.max()]
        self._edges = _spread(typical, _WINDOWS)
        both = (_spread(times, _CURVE_POINTS) for times in (typical, seen))
        self.times = np.unique(np.concatenate([*both, [end]]))
        self._kind, kinds = _kinds_of_step(coordinates, data)
        self._kinds = len(kinds) * (1 < len(kinds) <= 2 * _WINDOWS)
        self._modes = len(coordinates.modes) * (len(coordinates.modes) > 1)
        starts = [0, *self._edges]
        self.labels = [
            *(f"from {a:.4g} to {b:.4g}" for a, b in zip(starts, self._edges, strict=False)),
            f"after {starts[-1]:.4g}",
            *kinds[: self._kinds],
            *(f"by {mode_label(mode)}" for mode in coordinates.modes[: self._modes]),
        ]

    def __call__(self, rows: Rows) -> Floats:
        failed = rows.upper < np.inf
        time, count = rows.upper[failed], rows.count[failed]
        kind = self._kind[self._steps.locate(time, rows.profile[failed])]
        windows, curve = (
            np.bincount(np.searchsorted(edges, time), count, len(edges) + 1)
            for edges in (self._edges, self.times)
        )
        by_kind = np.bincount(kind, count, self._kinds)[: self._kinds]
        by_mode = count[:0]
        if rows.mode is not None:
            by_mode = sums_by(rows.mode[failed], count, self._modes)
        return np.concatenate([windows, by_kind, by_mode, curve.cumsum()[:-1]])


def _draw(
    real: LifeLikelihood, points: Floats, rng: np.random.Generator, size: int
) -> Iterator[Rows]:
    for i in rng.integers(len(points), size=(size, 1)):
        yield real.simulate(points[i], rng).rows


def _replicate(
    real: LifeLikelihood, points: Floats, count: _Counter, rng: np.random.Generator, size: int
) -> list[Floats]:
    return [*map(count, _draw(real, points, rng, size))]


def check_predictions(
    setting: Setting[Any], points: Floats, kind: str, replications: int, seed: int
) -> PredictiveCheck:
    """See `Posterior.predictive_check`."""
    check_replications(replications)
    real, rng = setting.likelihood, np.random.default_rng(seed)
    pilot = _draw(real, points, rng, max(1, min(30, 100_000 // real.scheme.width)))
    count = _Counter(setting.coordinates, setting.data, np.concatenate([x.upper for x in pilot]))
    task = partial(_replicate, real, points, count)
    drawn = np.concatenate(run_chunks(task, replications, chunk=50, seed=seed))
    cells, curves = np.split(np.vstack([count(real.rows), drawn]), [len(count.labels)], axis=1)
    return PredictiveCheck(
        kind, real.scheme.name, count.times, curves[0], curves[1:], count.labels, cells
    )
