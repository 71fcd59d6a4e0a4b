"""Demonstration tests: the units, or the time, that it takes to show a reliability."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym import limits
from ssalt_sym.arrays import as_floats, unwrap
from ssalt_sym.display import Cell, Result, Table, plural
from ssalt_sym.errors import (
    InputError,
    option_text,
    require_count,
    require_fraction,
    require_number,
)
from ssalt_sym.life_model import Model
from ssalt_sym.model.statement import Level
from ssalt_sym.pickling.stored import remembered
from ssalt_sym.planning.acceleration import known_acceleration
from ssalt_sym.planning.binomial_test import ROUNDING, Trial
from ssalt_sym.planning.claim import Claim, allowing
from ssalt_sym.planning.wording import figure, percent
from ssalt_sym.results.model_text import describe_statement

_MOST_FAILURES = 10**6
_CHANCES = (0.25, 0.5, 0.8, 0.9, 0.95)
_SHAPE_FACTOR = 1.5
_FEW_UNITS = 5


@dataclass(frozen=True, eq=False, repr=False)
class Demonstration(Result):
    """A test that shows its `claim` if at most `failures` of its `units` fail by `stop`.

    Failed units are not replaced. If the claim names no time, `stop` is in missions.
    """

    claim: Claim
    _trial: Trial

    @property
    def units(self) -> int:
        """The number of units on test."""
        return self._trial.units

    @property
    def failures(self) -> int:
        """The most that may fail."""
        return self._trial.failures

    @property
    def stop(self) -> float:
        """How long each unit is tested."""
        return self.claim.time(self._trial)

    @property
    def confidence(self) -> float:
        """That with which a pass shows the requirement. Whole units put it above the level."""
        return float(self._trial.confidence(self.claim.requirement))

    def chance_of_passing(self, reliability: ArrayLike) -> Any:
        """For a product whose true reliability is this. It takes arrays."""
        values = as_floats("The reliability", reliability)
        if not ((values >= 0) & (values <= 1)).all():
            raise InputError("A reliability lies between 0 and 1. For 95%, give 0.95.")
        return unwrap(1 - np.asarray(self._trial.confidence(values)))

    def reliability_for(self, chance: float) -> float:
        """The true reliability at which the test is passed with this `chance`."""
        return self._trial.reliability(1 - require_fraction("chance of passing", chance))

    @property
    def _rests_on_family(self) -> bool:
        return self._trial.model is not None and self._trial.length != 1

    def headline(self) -> str:
        trial, taken = self._trial, []
        duration = self.claim.duration(trial, found=self.claim.seeks_time)
        if trial.model and self._rests_on_family:
            shapes = " and ".join(f"{name} {value:g}" for name, value in trial.shapes.items())
            taken.append(
                f"{describe_statement(trial.model, stepped=False)}{shapes and ' with '}{shapes}"
            )
        if self.claim.acceleration_factor != 1:
            taken.append(f"an acceleration factor of {figure(self.claim.acceleration_factor).text}")
        return (
            f"Test {plural(self.units, 'unit')} {duration}. "
            f"If {allowing(self.failures)}, that shows {self.claim}. A product must be "
            f"{percent(self.reliability_for(0.9), 2, 1).text} reliable to pass nine times in ten."
            + f" This rests on {', and on '.join(taken)}, taken as exact."
            * bool(taken)
        )

    def premises(self) -> list[str]:
        return [
            "The units are a random sample of the product, and fail independently.",
            "The test brings about the failures of use, and no others.",
            "The units, the time and the failures allowed are settled before the test starts.",
        ]

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        """Cautions, in plain words."""
        return tuple(self._cautions())

    def _cautions(self) -> Iterator[str]:
        trial = self._trial
        if trial.model is None and trial.length > 1:
            yield (
                f"The test is worth {figure(trial.length).text} missions, but with no shape it "
                "counts as one, and is harder to pass than stated. Give a known Weibull "
                f"{option_text('--shape')} (1 for a constant failure rate) to need fewer units."
            )
        if self.claim.acceleration_factor < 1:
            yield "The test is milder than use. Check the stresses, or the acceleration factor."
        if self.units < _FEW_UNITS and self._rests_on_family:
            yield (
                f"With only {plural(self.units, 'unit')} the result rests almost wholly on the "
                "assumed lives, and a weak batch or a second way to fail would go unseen."
            )

    def _choices(self) -> list[dict[str, Any]]:
        counts = sorted({0, *range(max(self.failures - 2, 0), self.failures + 4)})
        trials = (
            self._trial
            if n == self.failures
            else self.claim.solved(replace(self._trial, failures=n))
            for n in counts
        )
        return [
            {
                "failures": trial.failures,
                "units": trial.units,
                "stop": self.claim.time(trial),
                "reliability_to_pass": trial.reliability(0.1),
            }
            for trial in trials
            if trial
        ]

    def _passing(self) -> list[dict[str, float]]:
        rows = [(self.claim.requirement, 1 - self.confidence)]
        rows += [(self.reliability_for(p), p) for p in _CHANCES if p > rows[0][1] + 0.01]
        return [{"reliability": reliability, "chance": p} for reliability, p in rows]

    def _wrong_values(self) -> list[dict[str, Any]]:
        trial, truths = self._trial, {}
        for name, value in trial.shapes.items() if self._rests_on_family else ():
            for other in (value / _SHAPE_FACTOR, value * _SHAPE_FACTOR):
                shapes = {**trial.shapes, name: other}
                truths[f"{name} {figure(other).text}"] = replace(trial, shapes=shapes)
        if self.claim.acceleration_factor != 1 and trial.model:
            halved = figure(self.claim.acceleration_factor / 2).text
            truths[f"acceleration factor {halved}"] = replace(trial, length=trial.length / 2)
        return [
            {
                "truth": truth,
                "confidence": float(other.confidence(self.claim.requirement)),
                "reliability": other.reliability(self.claim.level),
            }
            for truth, other in truths.items()
        ]

    def tables(self) -> list[Table]:
        time = "missions" if self.claim.reliability_at is None else "test time"
        choices: list[list[Cell]] = [
            [
                failures,
                units,
                figure(stop, 3 if self.claim.seeks_time else 5, 1),
                percent(needed, 2, 1),
            ]
            for failures, units, stop, needed in map(dict.values, self._choices())
        ]
        passing = [
            [percent(r, 7) if r == self.claim.requirement else percent(r, 2, 1), percent(p)]
            for r, p in map(dict.values, self._passing())
        ]
        wrong = [
            [truth, percent(confidence, 2, -1), percent(reliability, 2, -1)]
            for truth, confidence, reliability in map(dict.values, self._wrong_values())
        ]
        shown = f"reliability shown at {percent(self.claim.level, 7).text}"
        return [
            Table(
                "Tests that show the same",
                ["failures allowed", "units", time, "reliability to pass 9 times in 10"],
                choices,
                "Allowing failures takes more testing, and fails fewer good products. Choose "
                "before the test starts. Failed units are not replaced.",
            ),
            Table("Chance of passing", ["true reliability", "chance of passing"], passing),
            *[Table("If an assumption is off", ["truth", "confidence", shown], wrong)]
            * bool(wrong),
        ]

    def to_dict(self) -> dict[str, Any]:
        trial = self._trial
        return {
            "units": self.units,
            "stop": self.stop,
            "failures": self.failures,
            "requirement": self.claim.requirement,
            "reliability_at": self.claim.reliability_at,
            "level": self.claim.level,
            "confidence": self.confidence,
            "reliability_shown": trial.reliability(self.claim.level),
            "acceleration_factor": self.claim.acceleration_factor,
            "family": trial.model and trial.model.to_dict()["family"],
            "parameters": dict(trial.shapes),
            "choices": self._choices(),
            "chance_of_passing": self._passing(),
            "sensitivity": self._wrong_values(),
            "warnings": list(self.warnings),
        }


def _positive(what: str, value: float) -> float:
    if not 0 < require_number(what, value) < math.inf:
        raise InputError(f"The {what} is {value:g}. Give a finite number above 0.")
    return float(value)


def _lives(
    family: Any, shape: float | None, named: dict[str, float]
) -> tuple[Model | None, dict[str, float]]:
    """The family and its shapes, which are taken out of `named`."""
    if family is None and shape is None and "shape" not in named:
        return None, {}
    model = Model("weibull" if family is None else family)
    names, kind = [str(one) for one in model.family.shapes], model.family.name
    if model.family.has_threshold:
        raise InputError(
            "A demonstration cannot take a family with a threshold, since one reliability does "
            "not fix both it and the scale. Choose another, such as weibull."
        )
    if shape is not None:
        name = names[0] if len(names) == 1 else "shape"
        if name not in names or name in named:
            raise InputError(
                f"The family {kind} has the shape parameters: {', '.join(names) or 'none'}. Leave "
                f"out {option_text('--shape')}, and give each once by name."
            )
        named[name] = shape
    if missing := [name for name in names if name not in named]:
        raise InputError(
            f"A demonstration takes the {missing[0]} of the {kind} family as known. Give "
            f"{option_text('--shape') if len(names) == 1 else 'it as a parameter'}, or leave out "
            "the family and test for a whole mission."
        )
    shapes = {name: require_number(name, named.pop(name)) for name in names}
    model.distribution({"scale": 1.0, **shapes})
    return model, shapes


@remembered("ssalt_sym.planning.demonstrate", "units", "stop")
def demonstrate(
    requirement: float,
    reliability_at: float | None = None,
    *,
    level: float = 0.95,
    failures: int = 0,
    units: int | None = None,
    stop: float | None = None,
    shape: float | None = None,
    family: Any = None,
    acceleration_factor: float | None = None,
    stress: Level | None = None,
    use_stress: Level | None = None,
    law: str | None = None,
    temperature_unit: str | None = None,
    parameters: Mapping[str, float] | None = None,
) -> Demonstration:
    """Plan a test that shows the reliability `requirement` with confidence `level`.

    Given `stop`, the time on test, it finds the units; given `units`, the time; given neither, the
    units for one mission. Given both, it confirms that they are enough. `failures` are allowed.

    A test of other than one mission needs a known `shape`, of the Weibull or of another `family`.
    Acceleration multiplies time: give the `acceleration_factor`, or the test's `stress`, the
    `use_stress`, a `law` and its `parameters`, such as {"activation_energy": 0.7}.
    """
    requirement = require_fraction("required reliability", requirement)
    level = require_fraction("confidence level", level)
    if not (isinstance(failures, Integral) and 0 <= failures <= _MOST_FAILURES):
        raise InputError(
            f"The failures allowed are {failures!r}. Give a whole number from 0 to "
            f"{_MOST_FAILURES:,}."
        )
    if reliability_at is not None:
        reliability_at = _positive("time of the requirement", reliability_at)
    elif stop is not None:
        raise InputError(
            "A time on test means something only beside the time of the requirement. Give "
            f"{option_text('--reliability-at')} too."
        )
    named = dict(parameters or {})
    model, shapes = _lives(family, shape, named)
    if named or any(one is not None for one in (stress, use_stress, law, temperature_unit)):
        if acceleration_factor is not None:
            raise InputError(
                f"Give {option_text('--acceleration-factor')}, or a law with its stresses and "
                "parameters, not both."
            )
        acceleration_factor = known_acceleration(law, temperature_unit, named, stress, use_stress)
    factor = _positive(
        "acceleration factor", 1 if acceleration_factor is None else acceleration_factor
    )
    length = (
        1.0 if stop is None else _positive("time on test", stop) * factor / (reliability_at or 1)
    )
    length = _positive("test's length in missions", 1.0 if abs(length - 1) < ROUNDING else length)
    count = 0 if units is None else require_count("The number of units", units, limits.UNITS)
    trial = Trial(count, length, int(failures), model, shapes)
    seeks_time = units is not None and stop is None and model is not None
    claim = Claim(requirement, reliability_at, level, factor, seeks_time)
    return Demonstration(claim, claim.completed(trial, seeks_units=units is None))
