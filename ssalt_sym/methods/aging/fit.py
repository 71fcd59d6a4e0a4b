"""Step scales estimated through the aging intensity, beside the MLE."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from numbers import Integral
from typing import Any

import numpy as np
from scipy.special import chdtrc

from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.display import Result, Table
from ssalt_sym.errors import InputError, NotEstimableError, require_choice, require_seed
from ssalt_sym.inference.bootstrap import Replicates
from ssalt_sym.inference.bounds.intervals import Bounds
from ssalt_sym.life_model import Model
from ssalt_sym.methods.aging import estimator, resampling
from ssalt_sym.methods.aging.curves import KernelCurves, kernel_curves
from ssalt_sym.methods.aging.divergence import cumulative_kls
from ssalt_sym.methods.aging.estimator import SCALE_RULES, Scales
from ssalt_sym.methods.aging.resampling import RatioTest, Resampler, with_ratios
from ssalt_sym.methods.aging.smoothing import Smoothing
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.numeric.scheme import Scheme
from ssalt_sym.pickling.stored import Stored

_MEASURES = {
    "loglik": "log-likelihood",
    "sum_of_squares": "sum of squares",
    "cumulative_kl": "cumulative KL",
    "mean_life_on_test": "mean life on test",
}


@dataclass(frozen=True, eq=False)
class Estimate(Stored):
    """What one estimator says.

    `parameters` has scale_1, scale_2, ... (mean lives) and ratio_1, ... (scale_2 / scale_1, ...).
    `limits` has their bounds, if there are any. `life` is the distribution under the test's
    schedule, `sum_of_squares` its distance from the kernel aging intensity, and `cumulative_kl` its
    divergence from the empirical CDF.
    """

    parameters: Mapping[str, float]
    limits: Mapping[str, tuple[float, float]]
    life: Distribution
    loglik: float
    sum_of_squares: float
    cumulative_kl: float

    def measures(self) -> dict[str, float]:
        """How well it fits, and its mean life."""
        return {
            "loglik": self.loglik,
            "sum_of_squares": self.sum_of_squares,
            "cumulative_kl": self.cumulative_kl,
            "mean_life_on_test": self.life.mean(),
        }

    def rows(self) -> dict[str, tuple[float | None, ...]]:
        """Each parameter's estimate and limits."""
        return {
            name: (value, *self.limits.get(name, (None, None)))
            for name, value in self.parameters.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """As JSON has it."""
        keys = ("estimate", "lower", "upper")
        parameters = {name: dict(zip(keys, row, strict=True)) for name, row in self.rows().items()}
        return {"parameters": parameters, **self.measures()}


@dataclass(frozen=True, eq=False, repr=False)
class AgingFit(Result):
    """The estimates `aging` and `mle`, the kernel `curves`, and the ratio `test` if asked for."""

    aging: Estimate
    mle: Estimate
    scale_rule: str
    curves: KernelCurves
    test: RatioTest | None
    warnings: tuple[str, ...]
    level: float
    _bootstrap: Mapping[str, Any] | None

    @property
    def kl_divergence(self) -> float:
        """The integral of f ln(f / g), with f the MLE's density and g the other estimate's."""
        return max(self.mle.life.kl_divergence(self.aging.life), 0.0)

    def opening(self) -> str:
        return self.curves.opening()

    def headline(self) -> str:
        aging, mle = (
            ", ".join(f"{v:.4g}" for name, v in one.parameters.items() if name.startswith("scale"))
            for one in (self.aging, self.mle)
        )
        return (
            f"Mean life at each step's stress: {aging} by aging intensity, and {mle} by maximum "
            "likelihood. Aging intensity gives only the ratios; by the scale rule "
            f"'{self.scale_rule}', {SCALE_RULES[self.scale_rule]}."
        )

    def _parameter_table(self) -> Table:
        note = (
            f"ratio_s is scale_(s+1) / scale_s. The MLE has {100 * self.level:g}% "
            "profile-likelihood bounds."
        )
        if self.aging.limits and (drawn := self._bootstrap):
            note += (
                f" The others come from {drawn['replications']:,} bootstrap tests with "
                f"{drawn['scheme']} ({drawn['dropped']:,} dropped; seed {drawn['seed']})."
            )
        aging, mle = self.aging.rows(), self.mle.rows()
        header = ("", "aging", "lower", "upper", "MLE", "lower", "upper")
        return Table("Exponential lives", header, [(k, *aging[k], *mle[k]) for k in aging], note)

    def tables(self) -> list[Table]:
        mle = self.mle.measures()
        measures = [(_MEASURES[k], v, mle[k]) for k, v in self.aging.measures().items()]
        note = f"The KL divergence of the aging estimate from the MLE is {self.kl_divergence:.3g}."
        tables = [self._parameter_table(), Table("Fit", ("", "aging", "MLE"), measures, note)]
        if test := self.test:
            rows = [
                ("aging intensity, by bootstrap", test.p_value),
                ("likelihood ratio", test.likelihood_ratio_p_value),
            ]
            tables.append(Table(f"Test of {test.describe()}", ("", "p-value"), rows))
        return [*tables, *self.curves.tables()]

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.aging.to_dict(),
            "scale_rule": self.scale_rule,
            "mle": self.mle.to_dict(),
            "kl_divergence": self.kl_divergence,
            "level": self.level,
            "bootstrap": self._bootstrap and dict(self._bootstrap),
            "test": self.test and asdict(self.test),
            **self.curves.to_dict(),
            "warnings": list(self.warnings),
        }


def _fitted(curves: KernelCurves) -> Scales:
    if not curves.change_times:
        raise NotEstimableError(
            "Aging intensity compares steps, and no unit here saw a change of stress. Give the "
            "schedule (--change-times), or use `ssalt fit`."
        )
    fitted = estimator.estimate_scales(curves.samples, curves.smoothing)
    if not fitted.found[0]:
        raise NotEstimableError(
            f"In step {np.isnan(fitted.direction[0]).argmax() + 1} the sum of squares has no "
            "minimum anywhere near the MLE: no exponential scale matches the kernel aging "
            "intensity. Look for a stray time or coarse rounding, try another bandwidth, or use "
            "`ssalt fit`."
        )
    return fitted


def _estimate(curves: KernelCurves, scales: Floats, limits: Floats) -> Estimate:
    samples = curves.samples
    names = [*estimator.scale_names(len(scales)), *(f"ratio_{s}" for s in range(1, len(scales)))]
    return Estimate(
        dict(zip(names, with_ratios(scales).tolist(), strict=True)),
        dict(zip(names, map(tuple, limits.T.tolist()), strict=False)),
        estimator.life_under(samples.schedule, scales),
        estimator.log_likelihood(samples, scales),
        estimator.sum_of_squares(samples, curves.smoothed, scales),
        float(cumulative_kls(samples, scales[None])[0]),
    )


def _profile_limits(data: LifeData, level: float) -> Floats:
    """The MLE's limits, in the order of `with_ratios`. The ratios are tampering coefficients."""
    scales, ratios = (Model("exponential", rule).fit(data) for rule in ("ce", "trv"))
    wanted = [(scales, name) for name in scales.parameters]
    wanted += [(ratios, name) for name in list(ratios.parameters)[1:]]
    found = [fit.interval(name, level=level, method="profile")[1:] for fit, name in wanted]
    return np.array(found).T


def _doubts_of_fit(data: LifeData, aging: Estimate, mle: Estimate) -> Iterator[str]:
    try:
        weibull = Model("weibull").fit(data)
    except NotEstimableError:
        yield "No Weibull model could be fitted to check that lives are exponential."
    else:
        if (p_value := chdtrc(1, 2 * max(weibull.loglik - mle.loglik, 0))) < 0.05:
            yield (
                "Both estimates assume exponential lives, and a Weibull shape of "
                f"{weibull.parameters['shape']:.3g} fits better (p = {p_value:.2g}). "
                "Use `ssalt fit`."
            )
    if chdtrc(len(data.steps), 2 * max(mle.loglik - aging.loglik, 0)) < 0.05:
        yield (
            "The aging-intensity estimate lies outside the 95% likelihood region of the scales. "
            "Trust the MLE."
        )


def _doubts_of_draws(aging: Estimate, drawn: Replicates, test: RatioTest | None) -> Iterator[str]:
    if aging.limits:
        yield from drawn.warnings()
    else:
        yield (
            f"{drawn.dropped:,} bootstrap tests had no aging-intensity estimate, too many for "
            "bounds on it to hold. Use those of the MLE."
        )
    if outside := [k for k, (a, b) in aging.limits.items() if not a <= aging.parameters[k] <= b]:
        yield (
            f"The smoothing biases {', '.join(outside)} so much that the estimate lies outside its "
            "own bounds, which allow for the bias. Try another boundary or a smaller bandwidth."
        )
    if test and test.p_value is None:
        yield (
            f"If {test.describe()}, most tests like this one would have no aging-intensity "
            "estimate, so there is no bootstrap p-value. Use that of the likelihood ratio."
        )


def fit_by_aging(
    data: LifeData,
    *,
    smoothing: Smoothing | None = None,
    scale_rule: str = "length",
    level: float = 0.95,
    replications: int = 2000,
    seed: int = 0,
    test_ratio: float | None = None,
    test_step: int | None = None,
) -> AgingFit:
    """Fit exponential lives, a scale a step, by least squares to the kernel aging intensity.

    The sum runs over the failures, less the first of each later step. It fixes only the ratios of
    the scales; `scale_rule` fixes their size. "length" keeps the Euclidean length of the MLE, as
    gradient descent from the MLE does, and "likelihood" maximises the likelihood along the ray.

    Its bounds at `level` come from a parametric bootstrap, which `replications=0` skips; the MLE's
    are profile bounds. `test_ratio` adds a test of scale[s + 1] = test_ratio * scale[s], for
    s = `test_step` or for every s at once.
    """
    scale_rule, seed = require_choice("scale rule", scale_rule, SCALE_RULES), require_seed(seed)
    if not isinstance(replications, Integral) or replications < 0:
        raise InputError(f"{replications!r} replications were asked for. Give a whole number.")
    if test_ratio is not None and not replications:
        raise InputError("The test of a ratio needs a bootstrap. Give some replications.")
    bounds = Bounds(level, "bootstrap" if replications else "profile", "both", replications, seed)
    curves = kernel_curves(data, smoothing=smoothing)
    fitted = _fitted(curves)
    steps = resampling.steps_to_test(test_ratio, test_step, len(curves.bandwidths))
    sample = fitted.samples

    limits, drawn, settings, test = np.empty((2, 0)), None, None, None
    if replications:
        resampler = Resampler(
            sample.schedule, Scheme.of(sample.rows()), curves.smoothing, scale_rule
        )
        drawn = resampler.draw(fitted.mle[0], replications, seed)
        limits = resampling.basic_limits(fitted, scale_rule, drawn, bounds.tail)
        settings = bounds.to_dict() | {"scheme": drawn.scheme, "dropped": drawn.dropped}
        if test_ratio is not None:
            test = resampling.run_ratio_test(
                fitted, resampler, test_ratio, steps, replications, seed
            )

    by_step = LifeData.from_times(
        sample.time[0], sample.failed[0], sample.count[0], schedule=sample.schedule
    )
    aging = _estimate(curves, fitted.aging(scale_rule)[0], limits)
    mle = _estimate(curves, fitted.mle[0], _profile_limits(by_step, level))
    warnings = (
        *_doubts_of_fit(by_step, aging, mle),
        *curves.warnings,
        *(_doubts_of_draws(aging, drawn, test) if drawn else ()),
    )
    return AgingFit(aging, mle, scale_rule, curves, test, warnings, level, settings)
