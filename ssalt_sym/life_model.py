"""The model: stated once, then derived, evaluated or fitted."""

from collections.abc import Iterable, Mapping

from numpy.typing import ArrayLike

from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule, require_schedule
from ssalt_sym.errors import InputError
from ssalt_sym.formulas.derivation import Derivation
from ssalt_sym.model.statement import Statement
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.pickling.stored import Stored, remembered
from ssalt_sym.results.fit import Fit, Parameters, fit_model


class Model(Statement, Stored):
    """A life distribution, a rule for changes of stress, and a life-stress law.

    family: "exponential", "exponential2", "weibull", "lognormal", "loglogistic", "gompertz",
        "lomax", "gamma" or "generalized-gamma"; or a cumulative hazard in `t`, `scale` and further
        positive parameters, as a SymPy expression or as text; or an equation for F, S, f or h.
    rule: "ce" (cumulative exposure), "tfr" (tampered failure rate) or "trv" (tampered random
        variable).
    law: "free" (a scale for each stress level), "linear", "power", "arrhenius" or "eyring"; or
        terms in named stresses, such as "arrhenius(temperature) + power(voltage) + factor(method)".
    temperature_unit: "K", "C" or "F". A thermal law needs it, unless the data's header gives it.
    ordered: if true, life may not rise with stress.
    shape_law: a law for the logarithm of the shape.
    by_mode: if true, each failure mode has a model of its own.
    fix: parameters to hold, such as {"shape": 2} or {"activation_energy": 0.7}.
    reference_stress: where the family holds under TFR.
    """

    @remembered(".derive")
    def derive(
        self,
        steps: int = 2,
        *,
        notation: str | Mapping[str, str] = "",
        censoring: str = "any",
        ramp: str | Iterable[str] = (),
        repeat: bool = False,
        late_entry: bool = False,
        levels: Mapping[str, Iterable[object]] | None = None,
    ) -> Derivation:
        """The formulas for a schedule of `steps` steps.

        notation: your names for the symbols, such as "scale=theta,shape=beta".
        censoring: "any" (units may leave at any time), "none", "type-1" or "type-2".
        ramp: the stresses that change steadily within a step: "stress", or in one step "stress_1".
        repeat: if true, the schedule starts again when its last step ends.
        late_entry: if true, some units are seen only from some age.
        levels: those of each factor, and of "mode". By default there are two, a and b.
        """
        test = {"ramp": ramp, "repeat": repeat, "late_entry": late_entry, "levels": levels}
        return Derivation(self, steps, notation, censoring=censoring, **test)

    def distribution(
        self, parameters: Mapping[str, ArrayLike], schedule: Schedule | None = None
    ) -> Distribution:
        """The life under `schedule` for given parameters, named as a fit names them.

        A fit's own `parameters` keep the meaning that they have in the fit. Any others refer to
        this schedule: it numbers the free scales, and its first stress is TFR's default reference.
        """
        schedule = Schedule() if schedule is None else require_schedule(schedule)
        coordinates = self._coordinates_of(parameters, schedule)
        if coordinates is not None:
            schedule = coordinates.checked(schedule)
        else:
            if self.uses_reference and self.stress_law and self.reference_stress is None:
                self._check_reference(schedule)
            modes = dict.fromkeys(str(name).rpartition(".")[0] for name in parameters)
            coordinates = Coordinates.of(self, [schedule], modes=[*modes] if self.by_mode else [""])
        return Distribution(coordinates, coordinates.point(parameters), schedule)

    def _coordinates_of(self, parameters: object, schedule: Schedule) -> Coordinates | None:
        """Those of the fit that gave `parameters`, if they apply to this model and schedule."""
        if not isinstance(parameters, Parameters):
            return None
        coordinates = parameters.coordinates
        fitted = coordinates.model
        unit = self.temperature_unit or fitted.temperature_unit
        same = fitted.to_dict() == self.to_dict() | {"temperature_unit": unit}
        if not same or bool(schedule.columns) != coordinates.has_stress:
            return None
        known = self.stress_law or set(schedule.levels) <= set(coordinates.levels)
        return coordinates if known else None

    def _check_reference(self, schedule: Schedule) -> None:
        if schedule.is_constant:
            raise InputError(
                f"Under TFR the {self.family.name} family holds at a reference stress, and a "
                "constant schedule does not say which. Give the model a reference_stress, or use "
                "fit.under."
            )

    def fit(self, data: LifeData, *, require_estimate: bool = True) -> Fit:
        """The maximum-likelihood fit. Raises NotEstimableError, with the cause, if none exists.

        Without `require_estimate`, a test with no failures, or too few, still gives the bounds that
        it supports. What has no estimate is then NaN.
        """
        return fit_model(self, data, require_estimate=require_estimate)
