"""The exact posterior of an exponential step-stress test."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np

from ssalt_bayes.exact import cautions
from ssalt_bayes.exact.conflict import conflicts
from ssalt_bayes.exact.formulas import LOSSES
from ssalt_bayes.exact.joint import Independent, Joint
from ssalt_bayes.exact.mixture import MOST_STEPS, Factored, Ordered
from ssalt_bayes.exact.priors import FACTOR, Stated, prior_table, resolve_priors
from ssalt_bayes.exact.solution import Solution, scale_names
from ssalt_bayes.exact.summary import summarise_exact
from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.display import Cell, Shown, Table
from ssalt_sym.errors import InputError
from ssalt_sym.inference.bounds.intervals import Bounds
from ssalt_sym.inference.setting import Setting, setting_for
from ssalt_sym.life_model import Model
from ssalt_sym.methods.scope import several_stresses
from ssalt_sym.numeric.time_on_test import time_on_test
from ssalt_sym.pickling.stored import remembered
from ssalt_sym.results.model_text import describe_level, in_words, parameter_labels
from ssalt_sym.results.summary import Summary
from ssalt_sym.rounding import rounded


def _check_data(data: LifeData) -> None:
    """Refuse data that failures and time on test at each level do not sum up."""
    inexact = data.count @ (data.failed & (data.lower < data.upper))
    for reason, present in {
        f"needs the time of every failure, but {inexact:,.0f} of them are known only to an "
        "interval": inexact,
        "cannot take ramps: it has a scale for each stress, and a ramp passes through endless "
        "ones": any(schedule.rates for schedule in data.schedules),
        "cannot take several stresses: it has a scale for each level of one": several_stresses(
            data
        ),
    }.items():
        if present:
            raise InputError(f"An exact posterior {reason}. Sample the posterior instead.")


def _check_levels(levels: Floats, *, rising: bool) -> None:
    if len(levels) > MOST_STEPS:
        raise InputError(
            f"With priors on the coefficients, quadrature takes at most {MOST_STEPS} stress "
            f"levels, and this test has {len(levels)}. Leave out the order restriction and those "
            "priors, which allows any number, or sample the posterior."
        )
    if rising and (np.diff(levels) < 0).any():
        raise InputError(
            "The order restriction and an acceleration factor hold only where stress rises, but "
            f"this test uses its stresses in the order {', '.join(f'{x:g}' for x in levels)}. "
            "List the schedules so that new stresses rise, or leave that out."
        )


def _statistics(setting: Setting[Model]) -> Floats:
    """The failures and the time on test at each stress level, in order of first use.

    Exponential lives have no memory, so a unit that enters late counts from its entry.
    """
    failures, time = time_on_test(setting.layout, setting.rows)
    by_step = np.concatenate([failures.sum(axis=0), time])
    return by_step @ (setting.layout.steps.level[:, None] == setting.coordinates.levels)


@remembered("ssalt_bayes.exact_posterior", "log_marginal_likelihood")
def exact_posterior(
    data: LifeData, *, priors: Mapping[str, Stated] | None = None, ordered: bool = False
) -> "ExactPosterior":
    """The posterior of exponential lives with one scale a stress level, without a sampler.

    In the style of DeGroot and Goel. The data hold exact failures and any right censoring, and may
    have late entry and schedules that repeat. Failure modes are pooled.

    priors: by name, `(low, high)` for "between these, 90% sure" or `(low, high, probability)`. A
        scale (the mean life) also takes `{"shape": a, "rate": b}`, a gamma prior on 1 / scale. The
        result prints the defaults. Either each of `scale_1`, `scale_2`, ... has a prior, or
        `scale_1` and the coefficients `alpha_j` = scale j+1 / scale j have. The prior of
        1 / `alpha_j`, which with two levels is the `acceleration_factor`, is gamma.
    ordered: if true, each coefficient is held to (0, 1) by a beta prior, `{"p": p, "q": q}`.
    """
    if isinstance(data, LifeData):
        _check_data(data)
    model = Model("exponential", rule="trv", ordered=ordered)
    setting = setting_for(model, data)
    coordinates, (failures, time) = setting.coordinates, _statistics(setting)
    names = scale_names(len(failures))
    resolved = resolve_priors(priors, names, failures, time, ordered=ordered)
    first, *others = (prior.law for prior in resolved.values())
    joint: Joint
    if list(resolved) == names:
        joint = Independent([first, *others], failures, time)
    else:
        _check_levels(coordinates.levels, rising=ordered or FACTOR in resolved)
        joint = (Ordered if ordered else Factored)(first, others, failures, time)
    return ExactPosterior(model, setting.data, resolved, failures, time, coordinates, joint)


class ExactPosterior(Solution):
    """What `exact_posterior` returns."""

    def summary(
        self,
        use_stress: float | None = None,
        *,
        b_lives: Iterable[float] = (),
        times: Iterable[float] = (),
        requirement: float | None = None,
        level: float = 0.95,
        side: str = "both",
    ) -> Summary:
        """Medians and credible limits, as `Fit.summary` gives estimates and confidence bounds.

        A `requirement` adds the probability that reliability exceeds it at each of `times`.
        """
        bounds = Bounds(level, side=side)
        return summarise_exact(self, use_stress, b_lives, list(times), requirement, bounds)

    @cached_property
    def _estimates(self) -> dict[str, dict[str, Any]]:
        return {name: self.marginal(name).bayes_estimates() for name in self.parameters}

    @cached_property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        """Cautions, in plain words, whatever the use stress."""
        found = [*conflicts(self), *cautions.about_posterior(self)]
        return *self.data.warnings, *(in_words(self.coordinates, text) for text in found)

    def headline(self) -> str:
        return (
            "The posterior is exact, in the style of DeGroot and Goel, with priors that are "
            f"ssalt's own. Its log marginal likelihood is {self.log_marginal_likelihood:.6g}."
        )

    def tables(self) -> list[Table]:
        labels, unit = parameter_labels(self.coordinates), self.data.source.time_unit
        estimates: list[list[Cell]] = [
            [labels[name], *(x and rounded(x) for x in (median, *map(row.get, LOSSES)))]
            for (name, row), median in zip(
                self._estimates.items(), self.parameters.values(), strict=True
            )
        ]
        reasons = [text for row in self._estimates.values() for text in row["missing"].values()]
        columns = (
            self.coordinates.levels,
            self.failures,
            self.time_on_test,
            self.prior_share.values(),
        )
        evidence: list[list[Cell]] = [
            [
                describe_level(self.coordinates, x),
                int(n),
                rounded(time, digits=5),
                Shown(p, f"{p:.0%}"),
            ]
            for x, n, time, p in zip(*columns, strict=True)
        ]
        return [
            Table(
                "Bayes estimates",
                ("", "median", "squared loss", "relative squared loss"),
                estimates,
                in_words(self.coordinates, " ".join(reasons[:4])),
            ),
            prior_table(self.priors),
            Table(
                "Data and prior at each level",
                ("", "failures", f"time on test{unit and f' ({unit})'}", "share that is prior"),
                evidence,
            ),
            self.data.table(),
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model.to_dict(),
            "method": "exact",
            "log_marginal_likelihood": self.log_marginal_likelihood,
            "parameters": {name: {"estimate": value} for name, value in self.parameters.items()},
            "bayes_estimates": deepcopy(self._estimates),
            "priors": [{"name": name, **prior.to_dict()} for name, prior in self.priors.items()],
            "prior_share": dict(self.prior_share),
            "failures": self.failures.astype(int).tolist(),
            "time_on_test": self.time_on_test.tolist(),
            "data": self.data.to_dict(),
            "warnings": list(self.warnings),
        }
