"""The result of a storage assessment."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.display import Cell, Result, Table, format_cell, plural
from ssalt_sym.inference.bounds import Interval
from ssalt_sym.inference.fit import Fit
from ssalt_sym.inference.maximum import Estimates
from ssalt_sym.inference.summary import describe_parameters, describe_use
from ssalt_sym.methods.storage.cautions import cautions
from ssalt_sym.methods.storage.fit_tests import FitTest, Trial
from ssalt_sym.methods.storage.groups import WEIGHTS, Groups
from ssalt_sym.methods.storage.settings import Settings
from ssalt_sym.numeric.distribution import Distribution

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
    _settings: Settings

    @property
    def reliability(self) -> float:
        """The reliability that defines the storage life."""
        return self._settings.reliability

    @property
    def trial(self) -> Trial:
        """The tests of the family chosen."""
        return next(one for one in self.trials if one.family == self.fit.model.family.name)

    @cached_property
    def _observed(self) -> tuple[Groups, Floats]:
        return Groups.of(self.fit.data)

    @cached_property
    def groups(self) -> list[dict[str, Any]]:
        """For each schedule and time: the counts, and the raw, pooled and fitted fractions failed.

        An `inversion` is a fraction below that of the test before it.
        """
        groups, failed = self._observed
        steps, unknown = groups.steps, np.full(len(groups), None)

        def fitted(estimate: StorageEstimate | None) -> np.ndarray:
            if estimate is None:
                return unknown
            return -np.expm1(-groups.cumulative_hazards(estimate._estimates)[0])

        names = np.array([schedule.name or None for schedule in groups.schedules], dtype=object)
        stress = steps.level[steps.locate(groups.time, groups.profile)]
        columns = {
            "time": groups.time,
            "profile": names[groups.profile],
            "stress": stress if self.fit._coordinates.has_stress else unknown,
            "tested": groups.tested.astype(np.int64),
            "failed": failed[0].astype(np.int64),
            "fraction": failed[0] / groups.tested,
            "inversion": groups.inversions(failed)[0],
            "pooled": groups.pool(failed, self._settings.weights)[0] / groups.tested,
            "minimum_chi_square": fitted(self.minimum_chi_square),
            "mle": fitted(self.mle),
        }
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    @property
    def inversions(self) -> int:
        """The number of inversions."""
        return sum(group["inversion"] for group in self.groups)

    @cached_property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        """Cautions, in plain words."""
        return cautions(self)

    def _name(self, group: Mapping[str, Any]) -> str:
        stress = "" if group["stress"] is None else f" and stress {group['stress']:g}"
        return f"time {group['time']:g}{stress}"

    @property
    def _use_level(self) -> float:
        return self.fit._coordinates.use_level(self._settings.use_stress)

    def headline(self) -> str:
        bounds, life, other = self._settings.bounds, self.mle.life, self.minimum_chi_square
        unit = f" {self.fit.data.source.time_unit}".rstrip()
        ends = [end for end in ("lower", "upper") if bounds.side in ("both", end)]
        limits = " to ".join(format_cell(getattr(life, end)) for end in ends)
        return (
            f"Reliability{describe_use(self.fit._coordinates, self._use_level)} falls to "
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
        settings = self._settings
        note = f"{settings.bounds.describe()}. {describe_parameters(self.fit._coordinates)}"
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
        settings = self._settings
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
            f"{WEIGHTS[self._settings.weights]}."
            + (f" {hidden:,} more groups are listed in the JSON output." if hidden else ""),
        )

    def tables(self) -> list[Table]:
        details = self._trial_table(), self._group_table(), self.fit.data.table()
        return [*self._estimate_tables(), *details]

    def to_dict(self) -> dict[str, Any]:
        other = self.minimum_chi_square
        stress = self._use_level if self.fit._coordinates.has_stress else None
        return {
            "model": self.fit.model.to_dict(),
            "settings": asdict(self._settings) | {"use_stress": stress},
            "mle": self.mle.to_dict() | {"loglik": self.fit.loglik},
            "minimum_chi_square": other and other.to_dict(),
            "trials": [trial.to_dict() for trial in self.trials],
            "inversions": self.inversions,
            "groups": self.groups,
            "data": self.fit.data.to_dict(),
            "warnings": list(self.warnings),
        }
