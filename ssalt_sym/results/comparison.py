"""Candidate models in order of merit, and how far life at the use stress moves between them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import MAIN
from ssalt_sym.data.source import Source
from ssalt_sym.display import Cell, Result, Shown, Table
from ssalt_sym.errors import InputError, NotEstimableError, require_seed
from ssalt_sym.inference.bootstrap import check_replications
from ssalt_sym.inference.bounds.intervals import Bounds, Interval
from ssalt_sym.inference.goodness_of_fit import SIGNIFICANCE, BootstrapTest
from ssalt_sym.inference.model_checks import ModelCheck, check_model
from ssalt_sym.model.statement import Statement
from ssalt_sym.names import name_key
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.pickling.stored import Stored
from ssalt_sym.results.check_text import check_warnings
from ssalt_sym.results.comparison_text import first_of, model_names
from ssalt_sym.results.extrapolation import beyond_the_test
from ssalt_sym.results.family_choice import FamilyChoice, choose_family
from ssalt_sym.results.fit import Fit, fit_model
from ssalt_sym.results.model_text import (
    data_table,
    describe_statement,
    describe_use,
)
from ssalt_sym.results.warnings import use_warnings
from ssalt_sym.rounding import rounded, rounded_interval

if TYPE_CHECKING:
    import pandas as pd

M = TypeVar("M", bound=Statement)
T = TypeVar("T")

_CLOSE = 4.0  # in AIC, or twice the LOO score
_HEADINGS = {
    "loglik": "log-lik.",
    "aic": "AIC",
    "fit_p": "p of fit",
    "difference_se": "s.e. of gap",
}
_WIDE = 2.0  # a ratio of B10 lives


@dataclass(frozen=True)
class Candidate(Stored):
    """A model, its life at the use stress, and its figures of merit by their JSON keys.

    `deficit` is its distance from the best, on the scale of AIC.
    """

    model: Statement
    deficit: float
    merit: Mapping[str, float | None]
    b10: Interval
    median: float
    life: Distribution = field(repr=False, compare=False)
    model_checks: Sequence[ModelCheck] = ()

    @property
    def is_close(self) -> bool:
        """Whether it fits about as well as the best."""
        return self.deficit <= _CLOSE


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """`candidates`, best first. `failures` pairs each model that gave no answer with the reason.

    `choice` is what a generalized gamma among the models says of the Weibull and the lognormal.
    """

    data: LifeData
    candidates: Sequence[Candidate]
    failures: Sequence[tuple[Statement, str]]
    criterion: str
    where: str
    _note: str
    _cautions: Sequence[str]
    tests: Mapping[str, BootstrapTest] = field(default_factory=dict)
    choice: FamilyChoice | None = None
    seed: int | None = None

    @property
    def names(self) -> list[str]:
        """The candidates, each by what sets it apart."""
        return model_names([one.model for one in self.candidates], self.data.is_stepped)[0]

    @property
    def rejections(self) -> list[list[str]]:
        """For each candidate, the checks and bootstrap tests that reject it."""
        found = [[x.name for x in one.model_checks if not x.passed] for one in self.candidates]
        if (law := self.tests.get("law")) and law.p_value < SIGNIFICANCE and "law" not in found[0]:
            found[0].append("law")
        for names, one in zip(found, self.candidates, strict=True):
            names += ["fit"] * ((one.merit.get("fit_p") or 1) < SIGNIFICANCE)
        return found

    @property
    def _close_lives(self) -> list[float]:
        return [one.b10.estimate for one in self.candidates if one.is_close]

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        lives, found = self._close_lives, [*self._cautions]
        if max(lives) > _WIDE * min(lives):
            found.append(
                f"Models that fit about equally well differ {max(lives) / min(lives):.3g}-fold in "
                "B10. No model's bounds allow for that. Choose on physical grounds, or take the "
                "lowest bound."
            )
        if all(self.rejections):
            found.insert(0, "Every model is rejected by the data. Try other families or laws.")
        found += [test.headline() for test in self.tests.values() if test.p_value < SIGNIFICANCE]
        return tuple(found)

    def headline(self) -> str:
        best, lives = self.candidates[0], self._close_lives
        unit = f" {self.data.source.time_unit}".rstrip()
        spread = (
            f" Among the {len(lives)} models that fit about as well, it runs from "
            f"{rounded(min(lives)).text} to {rounded(max(lives)).text}{unit}."
        )
        model = describe_statement(best.model, stepped=self.data.is_stepped)
        verdict = f" {self.choice.verdict()}" if self.choice else ""
        first = first_of(self.criterion, [*map(bool, self.rejections)])
        return (
            f"{first} has {model}. "
            f"Its B10 life{self.where} is {rounded_interval(*best.b10)[0].text}{unit}."
            f"{spread * (len(lives) > 1)}{verdict}"
        )

    def premises(self) -> list[str]:
        return [
            "One of these models is near the truth. A ranking cannot show that all are wrong.",
            "Units fail in the same way at every stress, in the test and in use.",
            "The units are a random sample of the product, and fail independently.",
        ]

    def tables(self) -> list[Table]:
        names, legend = model_names([one.model for one in self.candidates], self.data.is_stepped)
        keys = [
            key
            for key in self.candidates[0].merit
            if any(one.merit[key] is not None for one in self.candidates)
        ]

        rejections = self.rejections
        marked = any(rejections)

        def row(name: str, one: Candidate, failed: list[str]) -> list[Cell]:
            merit = [x if x is None else Shown(x, f"{x:.3f}") for x in map(one.merit.get, keys)]
            deficit = Shown(one.deficit, f"{one.deficit:.2f}")
            lives = *rounded_interval(*one.b10), rounded(one.median)
            return [name, *merit, deficit, *lives, *[", ".join(failed) or None] * marked]

        header = [
            "",
            *(_HEADINGS.get(key, key) for key in keys),
            "deficit",
            "B10",
            "lower",
            "upper",
            "median",
            *["rejected for"] * marked,
        ]
        reasons: dict[str, list[str]] = {}
        for model, why in self.failures:
            reasons.setdefault(why, []).append(
                describe_statement(model, stepped=self.data.is_stepped)
            )
        note = [
            *legend,
            f"The deficit is a model's distance from the best; up to {_CLOSE:g}, it fits about as "
            f"well. {self._note}",
            *(
                f"{'First' if rejections[0] else 'Best'} model. {test.headline()}"
                for test in self.tests.values()
            ),
            *(f"No answer from {'; or '.join(who)}: {why}" for why, who in reasons.items()),
        ]
        unit = self.data.source.time_unit
        ranking = Table(
            f"Models{self.where}{unit and f' ({unit})'}",
            header,
            [*map(row, names, self.candidates, rejections)],
            "\n".join(note),
        )
        return [ranking, data_table(self.candidates[0].model, self.data)]

    def to_frame(self) -> "pd.DataFrame":
        """The ranking, with the figures of merit under their JSON keys."""
        return super().to_frame().rename(columns={text: key for key, text in _HEADINGS.items()})

    def to_dict(self) -> dict[str, Any]:
        return {
            "criterion": self.criterion.lower(),
            "candidates": [
                {
                    "model": one.model.to_dict(),
                    **one.merit,
                    "deficit": one.deficit,
                    "model_checks": [check.to_dict() for check in one.model_checks],
                    "rejected": bool(failed),
                    "use": {"b10": one.b10._asdict(), "median": {"estimate": one.median}},
                }
                for one, failed in zip(self.candidates, self.rejections, strict=True)
            ],
            "all_rejected": all(self.rejections),
            "failures": [{"model": m.to_dict(), "reason": why} for m, why in self.failures],
            "tests": {name: test.to_dict() for name, test in self.tests.items()},
            "family_choice": self.choice and self.choice.to_dict(),
            "data": self.data.to_dict(),
            "warnings": list(self.warnings),
        }


def try_each(models: Iterable[M], attempt: Callable[[M], T]) -> tuple[list[T], list[tuple[M, str]]]:
    """What succeeded, and what failed and why. If all fail, the first failure is raised."""
    found, errors = [], []
    for model in models:
        try:
            found.append(attempt(model))
        except (InputError, NotEstimableError) as error:
            errors.append((model, error))
    if not found:
        raise errors[0][1] if errors else InputError("Give at least one model to compare.")
    return found, [(model, str(error)) for model, error in errors]


def own_use(
    model: Statement, models: Iterable[Statement], use: Use | None, source: Source | None = None
) -> Use | None:
    """`use` without the stresses that only the other models have. `source` names the main one."""
    if not isinstance(use, Mapping):
        return use
    is_main = (source or Source()).is_main

    def key(name: str) -> str:
        return MAIN if is_main(name) else name_key(name)

    foreign = {key(name) for one in models for name in one.stresses or [MAIN]}
    foreign -= set(map(key, model.stresses or [MAIN]))
    return {name: value for name, value in use.items() if key(name) not in foreign} or use


def _common_use(fits: Sequence[Fit]) -> Use | None:
    """One condition for all: the lowest that was tested, as the fullest model knows it."""
    fullest = max(fits, key=lambda fit: (len(fit.model.stresses), not fit.model.stress_law))
    if not fullest.coordinates.has_stress:
        return None
    named: dict[str, Any] = {}
    for fit in [fullest, *fits]:
        if fit.coordinates.has_stress:
            level, names = fit.coordinates.use_level(None), fit.coordinates.tested.names
            for name, value in (level if isinstance(level, Mapping) else {names[0]: level}).items():
                named.setdefault(MAIN if fit.data.source.is_main(name) else name, value)
    return named


def _unfairness(fits: Sequence[Fit]) -> list[str]:
    """What AIC does not weigh evenly among these fits."""
    models, found = [fit.model for fit in fits], []
    if any(fit.coordinates.has_free_threshold for fit in fits):
        found.append("AIC flatters a threshold, which the first failure fits too closely.")
    if len({frozenset(model.fix) for model in models}) > 1:
        found.append(
            "AIC charges nothing for a fixed parameter, and not all of these models fix the same "
            "ones. The ranking is fair only if the values were known before the test."
        )
    for name in dict.fromkeys(name for model in models for name in model.fix):
        bare, holders = name.rpartition(".")[2], [one for one in models if name in one.fix]
        meanings = [m.family.name for m in holders if bare in map(str, m.family.shapes)]
        meanings += [m.law for m in holders if bare in ("slope", "intercept")]
        if len(set(meanings)) > 1:
            found.append(
                f"The fixed {name} means something else in each of "
                f"{', '.join(dict.fromkeys(meanings))}, so one may rank low only because the value "
                "does not suit it."
            )
    return found


def _tested(
    test: Callable[..., BootstrapTest], reasons: list[str], **settings: int | None
) -> BootstrapTest | None:
    try:
        return test(**settings)
    except (InputError, NotEstimableError) as error:
        reasons.append(f"A test was left out. {error}")
        return None


def _checked(models: Iterable[Statement]) -> list[Statement]:
    models = list(models) if isinstance(models, Iterable) else []
    if not models or not all(isinstance(model, Statement) for model in models):
        raise InputError("Give a list of models, such as [Model('weibull'), Model('lognormal')].")
    if len({model.by_mode for model in models}) > 1:
        raise InputError(
            "A fit by failure mode explains each failure's mode too, so its AIC cannot be set "
            "beside a pooled fit's. Compare models of one kind."
        )
    return list(dict.fromkeys(models))


def compare(
    models: Iterable[Statement],
    data: LifeData,
    *,
    use_stress: Use | None = None,
    level: float = 0.95,
    method: str = "calibrated",
    replications: int | None = None,
    seed: int = 0,
) -> Comparison:
    """Fit each model and rank them by AIC. One that fails does not stop the others.

    `use_stress` is a stress, stresses by name, or a Schedule. Each model gets the checks of a fit.
    Those close to the best get a goodness-of-fit test too, and the best a test of its law, from
    `replications` bootstrap samples: by default 50 to 500, until the verdict is plain; 0 for none.
    """
    bounds, models = Bounds(level, method, seed=seed), _checked(models)
    asked: dict[str, Any] = {"level": level, "method": method, "seed": require_seed(seed)}
    if replications:
        check_replications(replications)
    tried: dict[Statement, Fit] = {}

    def fitted(model: Statement) -> Fit:
        tried[model] = fit = fit_model(model, data, require_estimate=False)
        if fit.cause:
            raise NotEstimableError(fit.cause)
        return fit

    fits, failures = try_each(models, fitted)
    use = _common_use(fits) if use_stress is None else use_stress

    def use_of(fit: Fit) -> Use | None:
        unasked = use_stress is None and not fit.coordinates.has_stress
        return None if unasked else own_use(fit.model, models, use, data.source)

    def bounded(model: Statement) -> tuple[Fit, Interval, float]:
        life = tried[model].at(use_of(tried[model]))
        return tried[model], life.quantile_interval(0.1, **asked), life.median()

    answers, refused = try_each([model for model in tried if not tried[model].cause], bounded)
    answers.sort(key=lambda answer: answer[0].aic)
    best, settings = answers[0][0], {"replications": replications, "seed": seed}
    candidates, tests = [], {}
    reasons: list[str] = []
    for fit, b10, median in answers:
        deficit, test = fit.aic - best.aic, None
        if replications != 0 and deficit <= _CLOSE:
            test = _tested(fit.goodness_of_fit, reasons if fit is best else [], **settings)
        if test and fit is best:
            tests["goodness_of_fit"] = test
        merit = {"loglik": fit.loglik, "aic": fit.aic, "fit_p": test.p_value if test else None}
        life, checks = fit.at(use_of(fit)), tuple(check_model(fit.estimates, seed))
        candidates.append(Candidate(fit.model, deficit, merit, b10, median, life, checks))
    testable = replications != 0 and best.model.stress_law
    if testable and (test := _tested(best.test_law, reasons, **settings)):
        tests["law"] = test

    cautions = [*check_warnings(best.setting, candidates[0].model_checks), *best.warnings]
    cautions += use_warnings(best.coordinates, best.point, use_of(best))
    cautions += beyond_the_test(best.setting, best.point, use_of(best))
    cautions += dict.fromkeys(text for test in tests.values() for text in test.warnings)
    cautions += _unfairness([fit for fit, _, _ in answers])
    cautions += _left_out(tried, [model for model, _ in (*failures, *refused)], best)
    if np.isinf([one.b10[1:] for one in candidates]).any():
        reasons.append("Where B10 is unbounded, the data set no limit on that side.")
    note = " ".join(
        [
            f"B10 has {bounds.describe()}.",
            *["A p of fit below 0.05 is evidence against a model."] * bool(tests),
            *dict.fromkeys(reasons),
        ]
    )
    fullest = max((fit for fit, _, _ in answers), key=lambda fit: len(fit.model.stresses))
    where = describe_use(fullest.coordinates, fullest.coordinates.use(use_of(fullest)))
    choice = choose_family(list(tried.values()), level=level, method=method, seed=seed)
    failed = sorted([*failures, *refused], key=lambda pair: models.index(pair[0]))
    return Comparison(
        best.data, candidates, failed, "AIC", where, note, cautions, tests, choice, seed
    )


def _left_out(tried: Mapping[Statement, Fit], models: Sequence[Statement], best: Fit) -> list[str]:
    """A model with no answer may still fit better than the best with one."""
    gains = {model: best.aic - tried[model].aic for model in models if model in tried}
    model = max(gains, key=gains.__getitem__, default=None)
    if model is None or gains[model] <= _CLOSE:
        return []
    return [
        f"A model that gives no answer ({describe_statement(model)}) fits better than any in the "
        f"table, by {gains[model]:.3g} in AIC. So even the best of them may be wrong."
    ]
