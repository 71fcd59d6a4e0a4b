"""The result of a storage assessment."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import Cell, Result, Table, format_cell, plural
from ssalt_sym.inference.bounds.intervals import Interval
from ssalt_sym.inference.mle import Estimates
from ssalt_sym.methods.storage.fit_tests import FitTest, Trial
from ssalt_sym.methods.storage.groups import WEIGHTS, Groups
from ssalt_sym.methods.storage.settings import Settings
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.results.fit import Fit
from ssalt_sym.results.model_text import describe_parameters, describe_use

_GROUPS_SHOWN = 60


@dataclass(frozen=True, eq=False)
class StorageEstimate:
    """One method's storage `life`, its `parameters`, and its `distribution` at the use stress.

    Where the paper's intervals do not exist, both limits are NaN.
    """

    life: Interval
    parameters: Mapping[str, Interval]
    distribution: Distribution
    _estimates: Estimates = field(repr=False)

    def cumulative_hazards(self, groups: Groups) -> Floats:
        """The fitted H in each group."""
        return groups.cumulative_hazards(self._estimates)[0]

    def under(self, schedule: Schedule) -> Distribution:
        """The fitted life under one of the test's schedules."""
        likelihood, point = self._estimates.likelihood, self._estimates.optimum.point[0]
        return Distribution(likelihood.layout.coordinates, point, schedule)

    def to_dict(self) -> dict[str, Any]:
        """The life and the parameters, each with its limits."""
        parameters = {name: row._asdict() for name, row in self.parameters.items()}
        return {"storage_life": self.life._asdict(), "parameters": parameters}


def _test_cells(test: FitTest | None) -> list[Cell]:
    return [test.statistic, test.degrees_of_freedom, test.p_value] if test else [None] * 3


@dataclass(frozen=True, eq=False, repr=False)
class StorageAssessment(Result):
    """Both estimates for the family chosen, and the `trials` that chose it.

    `fit` is that family's ordinary fit. `minimum_chi_square` is None if there is no minimum.
    """

    fit: Fit
    mle: StorageEstimate
    minimum_chi_square: StorageEstimate | None
    trials: tuple[Trial, ...]
    settings: Settings
    warnings: tuple[str, ...] = ()

    @property
    def reliability(self) -> float:
        """The reliability that defines the storage life."""
        return self.settings.reliability

    @property
    def trial(self) -> Trial:
        """The tests of the family chosen."""
        return next(one for one in self.trials if one.family == self.fit.model.family.name)

    @cached_property
    def observed(self) -> tuple[Groups, Floats]:
        """The groups as arrays, and their failures."""
        return Groups.of(self.fit.data)

    @cached_property
    def groups(self) -> list[dict[str, Any]]:
        """For each schedule and time: the counts, and the raw, pooled and fitted fractions failed.

        An `inversion` is a fraction below that of the test before it.
        """
        groups, failed = self.observed
        steps, unknown = groups.steps, np.full(len(groups), None)

        def fitted(estimate: StorageEstimate | None) -> np.ndarray:
            if estimate is None:
                return unknown
            return -np.expm1(-estimate.cumulative_hazards(groups))

        names = np.array([schedule.name or None for schedule in groups.schedules], dtype=object)
        stress = steps.level[steps.locate(groups.time, groups.profile)]
        columns = {
            "time": groups.time,
            "profile": names[groups.profile],
            "stress": stress if self.fit.coordinates.has_stress else unknown,
            "tested": groups.tested.astype(np.int64),
            "failed": failed[0].astype(np.int64),
            "fraction": failed[0] / groups.tested,
            "inversion": groups.inversions(failed)[0],
            "pooled": groups.pool(failed, self.settings.weights)[0] / groups.tested,
            "minimum_chi_square": fitted(self.minimum_chi_square),
            "mle": fitted(self.mle),
        }
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    @property
    def inversions(self) -> int:
        """The number of inversions."""
        return sum(group["inversion"] for group in self.groups)

    @property
    def use_level(self) -> float:
        """The stress at which life is given."""
        level = self.fit.coordinates.use_level(self.settings.use_stress)
        assert isinstance(level, float)
        return level

    def headline(self) -> str:
        bounds, life, other = self.settings.bounds, self.mle.life, self.minimum_chi_square
        unit = f" {self.fit.data.source.time_unit}".rstrip()
        ends = [end for end in ("lower", "upper") if bounds.side in ("both", end)]
        limits = " to ".join(format_cell(getattr(life, end)) for end in ends)
        return (
            f"Reliability{describe_use(self.fit.coordinates, self.use_level)} falls to "
            f"{100 * self.reliability:.10g}% at a storage life of {life.estimate:.6g}{unit}, by "
            f"maximum likelihood ({self.trial.family}; {bounds.describe()}: {limits})."
            + (f" Wang and Ma's method gives {other.life.estimate:.6g}{unit}." if other else "")
        )

    def _estimate_table(self, title: str, found: StorageEstimate, side: str, note: str) -> Table:
        header = ["estimate", *(end for end in ("lower", "upper") if side in ("both", end))]
        named = {"storage life": found.life, **found.parameters}
        rows = [[name, *(getattr(row, key) for key in header)] for name, row in named.items()]
        return Table(title, ["", *header], rows, note)

    def _estimate_tables(self) -> list[Table]:
        settings = self.settings
        note = f"{settings.bounds.describe()}. {describe_parameters(self.fit.coordinates)}"
        tables = [self._estimate_table("Maximum likelihood", self.mle, settings.side, note)]
        if found := self.minimum_chi_square:
            note = (
                f"The paper's two-sided intervals, of nominal level {100 * settings.level:g}%, "
                f"with the other parameters {settings.others}. Sign for the bounds above instead."
            )
            title = "Minimum chi-square after pooling (Wang and Ma)"
            tables.append(self._estimate_table(title, found, "both", note))
        return tables

    def _trial_table(self) -> Table:
        settings = self.settings
        return Table(
            "Fit tests",
            ["family", "paper", "df", "p", "calibrated", "df", "p", "verdict"],
            [
                [one.family, *_test_cells(one.paper), *_test_cells(one.calibrated), one.verdict]
                for one in self.trials
            ],
            f"The {settings.test} test decides, at {100 * settings.significance:g}%. The "
            "calibrated one counts survivors as well as failures, uses the raw counts and the MLE, "
            f"and takes p from those of {settings.replications:,} simulated tests with an MLE.",
        )

    def _group_table(self) -> Table:
        shown = self.groups[:_GROUPS_SHOWN]
        keys = [key for key in shown[0] if any(group[key] is not None for group in shown)]
        marked = [group | {"inversion": "yes" * group["inversion"]} for group in shown]
        hidden = len(self.groups) - len(shown)
        return Table(
            f"Fractions failed: {plural(self.inversions, 'inversion')}",
            [{"minimum_chi_square": "min. chi-square", "mle": "MLE"}.get(key, key) for key in keys],
            [[group[key] for key in keys] for group in marked],
            "An inversion is a fraction below the one before it. They are pooled with the weights "
            f"{WEIGHTS[self.settings.weights]}."
            + (f" {hidden:,} more groups are listed in the JSON output." if hidden else ""),
        )

    def tables(self) -> list[Table]:
        details = self._trial_table(), self._group_table(), self.fit.data.table()
        return [*self._estimate_tables(), *details]

    def to_dict(self) -> dict[str, Any]:
        other = self.minimum_chi_square
        stress = self.use_level if self.fit.coordinates.has_stress else None
        return {
            "model": self.fit.model.to_dict(),
            "settings": asdict(self.settings) | {"use_stress": stress},
            "mle": self.mle.to_dict() | {"loglik": self.fit.loglik},
            "minimum_chi_square": other and other.to_dict(),
            "trials": [trial.to_dict() for trial in self.trials],
            "inversions": self.inversions,
            "groups": self.groups,
            "data": self.fit.data.to_dict(),
            "warnings": list(self.warnings),
        }
