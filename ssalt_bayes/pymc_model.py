"""The PyMC model of a test: a free variable for each prior, and the observed record of each unit.

Import this only after `compat.import_pymc`.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Transform
from pytensor.raise_op import CheckAndRaise

from ssalt_bayes.density import Density
from ssalt_bayes.graph import Graph
from ssalt_bayes.observed_units import FIELDS, draw_records, records, rows_of_units
from ssalt_bayes.priors.joint import JointPrior
from ssalt_bayes.priors.terms import Term, variable_name
from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.errors import InputError
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.life_likelihood import LifeLikelihood

_OTHER_DATA = "This model's likelihood is laid out for its own data. Build another for other data."


class _Rescaled(Transform):
    """Lets PyMC's own samplers start and step sensibly, whatever the unit of a coefficient."""

    name, ndim_supp = "rescaled", 0

    def __init__(self, unit: float) -> None:
        self.unit = np.float64(unit)

    def forward(self, value: Any, *inputs: Any) -> Any:
        return value / self.unit

    def backward(self, value: Any, *inputs: Any) -> Any:
        return value * self.unit

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.zeros_like(value) + np.log(self.unit)


def _declare(model: Any, term: Term) -> Any:
    """Add the term's variable, and return its working value."""
    belief, options = term.belief, {}
    if not belief.positive and np.isinf(term.range).all():
        options["default_transform"] = _Rescaled(np.abs(term.quantity.weights).max())
    name = variable_name(term.name, in_logs=belief.is_in_logs)
    variable = model.register_rv(belief.in_pymc(*term.allowed), name, **options)
    return pt.log(variable) if belief.positive and not belief.is_in_logs else variable


def _log_probability(
    likelihood: LifeLikelihood, shifted: bool, value: Any, point: Any, shift: Any, seen: Any
) -> Any:
    point, rows, unit_row = point.ravel(), likelihood.rows, rows_of_units(likelihood.rows)
    if shifted:  # each row is then a sample, with a point of its own
        first_unit = np.unique(unit_row, return_index=True)[1]
        point = point + shift[first_unit, None] * likelihood.parameters.is_level
        apart = replace(rows, sample=np.arange(len(rows.count)), samples=len(rows.count))
        likelihood = LifeLikelihood(likelihood.layout, apart)
    found = likelihood.loglik(Graph(point))[unit_row]
    return found + CheckAndRaise(ValueError, _OTHER_DATA)(pt.zeros(()), pt.eq(value, seen).all())


def _draw(
    likelihood: LifeLikelihood, point: Floats, shift: Floats, seen: Floats, *, rng: Any, size: Any
) -> Floats:
    return draw_records(likelihood, point.ravel(), shift, rng)


def _shift_by_row(coordinates: Coordinates, count: Floats, shift: Any) -> Any:
    if coordinates.is_level.sum() < len(coordinates.modes):
        raise InputError("A shift moves the scale, which the model fixes. Leave out one of them.")
    shift = pt.as_tensor(shift).astype("float64")
    if shift.ndim != 1 or shift.type.shape[0] not in (None, len(count)):
        raise InputError(
            f"Give the shift as a vector, with one value for each of {len(count)} rows."
        )
    return pt.specify_shape(shift, len(count))[np.flatnonzero(count)]


def _declare_all(model: Any, prior: JointPrior) -> Any:
    """Add the priors and the parameters, and return the point."""
    point = prior.parameters(pt.stack([_declare(model, term) for term in prior.terms]))
    for name, parameter in prior.coordinates.parameters.items():
        if model.name_for(variable_name(name)) not in model.named_vars:
            value = (point * parameter.weights).sum() + parameter.offset
            pm.Deterministic(variable_name(name), pt.exp(value) if parameter.positive else value)
    return point


def build(model: Any, density: Density) -> Any:
    """Fill in and return a `pymc.Model`, for any likelihood. That is a potential."""
    with model:
        point = _declare_all(model, density.prior)
        pm.Potential("life", density.likelihood.totals(Graph(point))[0])
    return model


def build_observed(
    model: Any, prior: JointPrior, likelihood: LifeLikelihood, data: LifeData, shift: Any
) -> Any:
    """Likewise, observing each unit of `data`. `shift` is added to each row's log scale."""
    seen, unit_row = records(likelihood.rows), rows_of_units(likelihood.rows)
    by_unit = np.zeros(len(seen))
    if shift is not None:
        by_unit = _shift_by_row(likelihood.coordinates, data.count, shift)[unit_row]
    with model:
        point = _declare_all(model, prior)
        model.add_coords({"unit": np.arange(len(seen)), "field": list(FIELDS)})
        pm.CustomDist(
            "life",
            point,
            by_unit,
            seen,
            logp=partial(_log_probability, likelihood, shift is not None),
            random=partial(_draw, likelihood),
            signature="(p),(),(f)->(f)",
            class_name="LifeTest",
            observed=seen,
            dims=("unit", "field"),
        )
    return model
