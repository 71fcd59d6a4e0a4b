"""The numbers of a summary, before they are put into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import Table
from ssalt_sym.inference.bounds.intervals import Bounds, Interval, one_sided
from ssalt_sym.inference.failure_rate import average_rate, reciprocal
from ssalt_sym.inference.model_checks import ModelCheck
from ssalt_sym.inference.observed_fraction import Contradiction
from ssalt_sym.model.statement import Level
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates, qualified
from ssalt_sym.pickling.stored import Stored, stored_value
from ssalt_sym.results.model_text import describe_level, describe_use

HOURS_IN_FIT = 1e9


@dataclass(frozen=True)
class Life(Stored):
    """`use` has the keys mean, median, b10 and any other B-lives; `reliability` is by time."""

    use: Mapping[str, Interval]
    reliability: Mapping[float, Interval]

    def rows(self) -> dict[str, Interval]:
        """Every quantity, under its JSON key."""
        return {**self.use, **{f"reliability({t:g})": x for t, x in self.reliability.items()}}

    def to_dict(self) -> dict[str, Any]:
        """The lives and the reliabilities."""
        return self.record("both")

    def record(self, side: str) -> dict[str, Any]:
        """As in JSON, where only that `side` has a bound."""
        rows = {time: one_sided(row, side) for time, row in self.reliability.items()}
        return {
            "use": {key: row._asdict() for key, row in self.use.items()},
            "reliability": [{"time": t, **row._asdict()} for t, row in rows.items()],
        }


@dataclass(frozen=True)
class Mode(Life):
    """Life if only one failure mode acted, and its model. A model without modes has one."""

    parameters: Mapping[str, Interval]
    coefficients: Mapping[str, Interval] = field(default_factory=dict)
    """In their field's terms: activation energies, exponents and factors."""
    factors: Sequence[tuple[Level, Interval]] = ()
    in_use: Mapping[str, Interval] = field(default_factory=dict)
    """The family's parameters at the use stress, as far as they have one value there."""
    errors: Mapping[str, float] = field(default_factory=dict)
    """Standard errors by name. Those of `in_use` end in '_in_use'."""
    failures: int = 0
    without: Life | None = None
    """The whole unit's life if this mode were removed."""


@dataclass(frozen=True)
class Remarks(Stored):
    """What a fit or a posterior adds to its summary. `limits` is such as '95% credible limits'."""

    limits: str = ""
    on_limits: str = ""
    on_parameters: str = ""
    sentences: Sequence[str] = ()
    after_life: Sequence[Table] = ()
    tables: Sequence[Table] = ()
    record: Mapping[str, Any] = field(default_factory=dict)
    """More JSON. Its `modes` are added to each mode's."""


@stored_value
class Rates(NamedTuple):
    """Failures per unit of time: at an age, where that is worked out, and on average up to it."""

    instant: Interval | None
    average: Interval


@dataclass(frozen=True, repr=False)
class Findings(Life):
    """Estimates with limits, from the fit or the posterior that is their `source`.

    With a required reliability, a fit has `assured`: for each time, the one-sided lower bound at
    the whole level. A posterior has `probabilities` that the reliability exceeds the `requirement`.
    `prior_share` is a sampled posterior's, and `predictive` an exact one's. No claim stands
    beside one of the `model_checks` that failed, or one of the `contradictions`.
    """

    source: Any
    bounds: Bounds
    parts: Mapping[str, Mode]
    """Each failure mode by name. A model without modes has one, called ''."""
    percentiles: Mapping[float, Interval]
    """By the percentage failed."""
    hazards: Mapping[float, Interval]
    warnings: tuple[str, ...] = ()
    remarks: Remarks = field(default_factory=Remarks)
    requirement: float | None = None
    assured: Mapping[float, float] = field(default_factory=dict)
    probabilities: Mapping[float, float] = field(default_factory=dict)
    prior_share: Mapping[str, float] = field(default_factory=dict)
    predictive: Mapping[str, float] = field(default_factory=dict)
    model_checks: Sequence[ModelCheck] = ()
    contradictions: Sequence[Contradiction] = ()

    @property
    def modes(self) -> Mapping[str, Mode]:
        """Each failure mode by name; empty for a model without them."""
        return {name: mode for name, mode in self.parts.items() if name}

    @property
    def time_unit(self) -> str:
        """Empty if it is not known."""
        return ""

    @property
    def where(self) -> str:
        """Such as ' at stress 55 C'."""
        return ""

    @property
    def has_constant_rate(self) -> bool:
        """Whether the failure rate in use is the same at every age."""
        return False

    @property
    def parameters(self) -> dict[str, Interval]:
        """By name."""
        modes = self.parts.items()
        return {qualified(m, name): row for m, one in modes for name, row in one.parameters.items()}

    @property
    def coefficients(self) -> dict[str, Interval]:
        """Activation energies, exponents and factors, by name."""
        modes = self.parts.items()
        return {qualified(m, k): row for m, one in modes for k, row in one.coefficients.items()}

    @property
    def failure_rate(self) -> Interval | None:
        """In FIT, which is failures in 1e9 hours, if it is constant and times may be hours."""
        if not self.has_constant_rate or self.time_unit not in ("h", ""):
            return None
        return Interval(*(HOURS_IN_FIT * x for x in reciprocal(self.use["mean"])))

    @property
    def failure_rates(self) -> dict[float, Rates]:
        """At each time that was asked about."""
        constant = reciprocal(self.use["mean"]) if self.has_constant_rate else None
        return {
            time: Rates(
                constant or self.hazards.get(time),
                constant or average_rate(one_sided(row, self.bounds.side), time),
            )
            for time, row in self.reliability.items()
        }

    @property
    def failed_checks(self) -> list[str]:
        """By name."""
        return [check.name for check in self.model_checks if not check.passed]

    @property
    def supported(self) -> dict[float, bool]:
        """For each time, whether the bounds show the required reliability, if the model holds."""
        if self.requirement is None:
            return {}
        by_bound = {time: bound >= self.requirement for time, bound in self.assured.items()}
        return by_bound | {t: p >= self.bounds.level for t, p in self.probabilities.items()}

    @property
    def met(self) -> dict[float, bool]:
        """For each time, whether they do, and the data contradict neither it nor the model."""
        sound, against = not self.failed_checks, [one.time for one in self.contradictions]
        return {t: met and sound and t not in against for t, met in self.supported.items()}

    @property
    def demonstrated(self) -> bool | None:
        """Whether it is at every time; None if there is no requirement."""
        return all(self.met.values()) if self.met else None


@dataclass(frozen=True, repr=False, kw_only=True)
class StressFindings(Findings):
    """Those of a life model, which knows the stresses of its test and of use."""

    coordinates: Coordinates
    data: LifeData
    use_stress: Use | None

    @property
    def time_unit(self) -> str:
        return self.data.source.time_unit

    @property
    def acceleration_factors(self) -> dict[Any, Interval]:
        """By test stress, or by its description if there are several. Each mode has its own."""
        factors = () if self.modes else self.parts[""].factors
        return {
            x if isinstance(x, float) else describe_level(self.coordinates, x): row
            for x, row in factors
        }

    @property
    def has_constant_rate(self) -> bool:
        family = self.coordinates.model.family
        return not (family.shapes or family.has_threshold or isinstance(self.condition, Schedule))

    @property
    def condition(self) -> Use:
        """The use stress or schedule, as the model took it."""
        return self.coordinates.use(self.use_stress)

    @property
    def where(self) -> str:
        return describe_use(self.coordinates, self.condition)
