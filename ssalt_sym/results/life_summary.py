"""The summary that any model has: estimates and limits of a life, and of the parameters."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ssalt_sym.display import Result, Table
from ssalt_sym.errors import InputError, require_numbers, require_time
from ssalt_sym.inference.bounds.intervals import Bounds, Interval, as_probability
from ssalt_sym.inference.failure_rate import HazardTarget, reciprocal
from ssalt_sym.inference.targets import (
    LinearTarget,
    MeanTarget,
    QuantileTarget,
    ReliabilityTarget,
    Target,
)
from ssalt_sym.numeric import life_distribution
from ssalt_sym.numeric.parameters import Linear, ParameterTable
from ssalt_sym.results import summary_text as wording
from ssalt_sym.results.findings import Findings, Life, Mode, Remarks

if TYPE_CHECKING:
    import pandas as pd

_PERCENTILES = (1.0, 90.0)
"""Beside B10 and the median, unless others are asked for. Each costs a calibration."""

Answering = Callable[[Target], Interval]


def life_fractions(b_lives: Iterable[float]) -> dict[str, float]:
    """The fraction failed at each life to report, by its JSON key: median, b10 and `b_lives`."""
    for percent in (percents := sorted({10.0, *require_numbers("B-life", b_lives)})):
        if not 0 < percent < 100:
            raise InputError(
                f"A B-life of {percent:g} was asked for. Give a percentage, such as 1."
            )
    return {"median": 0.5} | {f"b{percent:g}": percent / 100 for percent in percents}


@dataclass(frozen=True, repr=False)
class LifeSummary(Findings, Result):
    """The findings as sentences, tables, a frame and JSON."""

    __repr__ = Result.__repr__

    def conclusion(self) -> str:
        return wording.verdict(self)

    def headline(self) -> str:
        return wording.headline(self)

    def in_lines(self) -> list[str]:
        return wording.in_lines(self)

    def tables(self) -> list[Table]:
        return wording.tables(self, [wording.plain_parameter_table(self)])

    def rows(self) -> dict[str, Interval]:
        rows = super().rows() | {f"b{p:g}": x for p, x in self.percentiles.items() if p != 50}
        for time, rates in self.failure_rates.items():
            rows |= {f"failure_rate({time:g})": rates.instant} if rates.instant else {}
            rows[f"average_failure_rate({time:g})"] = rates.average
        return rows | self.parameters | self.coefficients

    def to_frame(self) -> "pd.DataFrame":
        """Every quantity's `estimate`, `lower` and `upper`, under its JSON key."""
        import pandas as pd

        rows = self.rows()
        return pd.DataFrame(list(rows.values()), index=list(rows), columns=Interval._fields)

    def _life_record(self) -> dict[str, Any]:
        rate, rates = self.failure_rate, self.failure_rates.items()
        required = [
            {"time": time, "reliability": self.requirement}
            | ({"lower": self.assured[time]} if self.assured else {})
            | ({"probability": self.probabilities[time]} if self.probabilities else {})
            | {"level": self.bounds.level, "demonstrated": met}
            for time, met in self.met.items()
        ]
        return {
            **({"demonstrated": self.demonstrated, "requirement": required} if required else {}),
            "model_checks": [check.to_dict() for check in self.model_checks],
            **self.record(self.bounds.side),
            "percentiles": [{"percent": p, **x._asdict()} for p, x in self.percentiles.items()],
            "failure_rate": [{"time": t, **x.instant._asdict()} for t, x in rates if x.instant],
            "average_failure_rate": [{"time": t, **x.average._asdict()} for t, x in rates],
            **({"failure_rate_fit": rate._asdict()} if rate else {}),
        }

    def to_dict(self) -> dict[str, Any]:
        parameters = {name: row._asdict() for name, row in self.parameters.items()}
        last = {"parameters": parameters, "warnings": list(self.warnings)}
        return self._life_record() | dict(self.remarks.record) | last


class Questions:
    """Those of one summary, put to `answer`. What two of them share is asked once."""

    def __init__(
        self,
        table: ParameterTable,
        answer: Answering,
        b_lives: Iterable[float],
        times: Iterable[float],
        side: str,
    ) -> None:
        self._side = side
        self._table, self._answer, self._b_lives = table, answer, require_numbers("B-life", b_lives)
        self._fractions = life_fractions(self._b_lives)
        self._times = [require_time(time) for time in require_numbers("time", times)]
        self._linear: dict[tuple[Any, ...], Interval] = {}

    def life(self, life: life_distribution.Life) -> Life:
        """The mean, the median, the B-lives and the reliabilities."""
        targets: dict[str, Target] = {"mean": MeanTarget(life)}
        targets |= {key: QuantileTarget(life, p) for key, p in self._fractions.items()}
        return Life(
            {key: self._answer(target) for key, target in targets.items()},
            {
                time: as_probability(self._answer(ReliabilityTarget(life, time)), self._side)
                for time in self._times
            },
        )

    def linear(self, quantity: Linear) -> Interval:
        """A parameter, or a ratio of scales."""
        key = (*quantity.weights.tolist(), float(quantity.offset), quantity.positive)
        if key not in self._linear:
            self._linear[key] = self._answer(LinearTarget(self._table, quantity))
        return self._linear[key]

    def percentiles(self, life: life_distribution.Life, found: Life) -> dict[float, Interval]:
        """Those `found` already and, unless B-lives were asked for, an early and a late one."""
        lives = {float(f"{100 * p:.12g}"): found.use[key] for key, p in self._fractions.items()}
        for percent in () if self._b_lives else _PERCENTILES:
            lives[percent] = self._answer(QuantileTarget(life, percent / 100))
        return dict(sorted(lives.items()))

    def hazards(self, life: life_distribution.Life) -> dict[float, Interval]:
        """The failure rate at each time."""
        return {time: reciprocal(self._answer(HazardTarget(life, time))) for time in self._times}


def summarise_life(
    life: life_distribution.Life,
    answer: Answering,
    bounds: Bounds,
    remarks: Remarks,
    b_lives: Iterable[float] = (),
    times: Iterable[float] = (),
) -> LifeSummary:
    """For any model. `answer` gives a fit's or a posterior's limits, as `bounds` describes."""
    ask = Questions(life.parameters, answer, b_lives, times, bounds.side)
    found = ask.life(life)
    named = {name: ask.linear(one) for name, one in life.parameters.parameters.items()}
    parts = {"": Mode(found.use, found.reliability, named)}
    percentiles, hazards = ask.percentiles(life, found), ask.hazards(life)
    return LifeSummary(
        found.use, found.reliability, life, bounds, parts, percentiles, hazards, (), remarks
    )
