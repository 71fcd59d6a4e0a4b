"""The PyMC model of a test: a free variable for each prior, and the observed record of each unit.

Import this only after `compat.import_pymc`.
"""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Transform
from pytensor.raise_op import CheckAndRaise

from ssalt_bayes.density import Density
from ssalt_bayes.likelihood import RowLikelihood
from ssalt_bayes.observed_units import FIELDS, Replicas, records, rows_of_units
from ssalt_bayes.priors.terms import Term, variable_name
from ssalt_sym.arrays import Floats
from ssalt_sym.errors import InputError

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
    likelihood: RowLikelihood, shifted: bool, value: Any, state: Any, shift: Any, seen: Any
) -> Any:
    state, unit_row = state.ravel(), rows_of_units(likelihood.rows)
    point, delay = state[:-1], state[-1]
    if shifted:
        first_unit = np.unique(unit_row, return_index=True)[1]
        point = point + shift[first_unit, None] * likelihood.layout.coordinates.is_level
    found = likelihood.graph_by_row(point, delay)[unit_row]
    return found + CheckAndRaise(ValueError, _OTHER_DATA)(pt.zeros(()), pt.eq(value, seen).all())


def _draw(
    replicas: Replicas, state: Floats, shift: Floats, seen: Floats, *, rng: Any, size: Any
) -> Floats:
    state = state.ravel()
    return replicas.draw(state[:-1], state[-1], shift, rng)


def _shift_by_row(density: Density, shift: Any) -> Any:
    coordinates, count = density.prior.coordinates, density.data.count
    if coordinates.is_level.sum() < len(coordinates.modes):
        raise InputError("A shift moves the scale, which the model fixes. Leave out one of them.")
    shift = pt.as_tensor(shift).astype("float64")
    if shift.ndim != 1 or shift.type.shape[0] not in (None, len(count)):
        raise InputError(
            f"Give the shift as a vector, with one value for each of {len(count)} rows."
        )
    return pt.specify_shape(shift, len(count))[np.flatnonzero(count)]


def build(model: Any, density: Density, most_units: int, shift: Any = None) -> Any:
    """Fill in and return a `pymc.Model`. `shift` is added to each row's log scale.

    Beyond `most_units` the likelihood is a potential, of rows and sufficient statistics.
    """
    prior, likelihood = density.prior, density.likelihood
    coordinates, pooled = prior.coordinates, density.data.units > most_units
    if pooled and shift is not None:
        raise InputError(f"A model with a shift takes at most {most_units:,} units.")
    with model:
        point, delay = prior.parameters(pt.stack([_declare(model, term) for term in prior.terms]))
        values = {"threshold": pt.as_tensor(delay, dtype="float64")}
        for name, parameter in coordinates.parameters.items():
            value = (point * parameter.weights).sum() + parameter.offset
            values[name] = pt.exp(value) if parameter.positive else value
        for name in coordinates.names:
            if model.name_for(variable_name(name)) not in model.named_vars:
                pm.Deterministic(variable_name(name), values[name])
        if pooled:
            pm.Potential("life", likelihood.graph(point, delay))
            return model
        seen, unit_row = records(likelihood.rows), rows_of_units(likelihood.rows)
        model.add_coords({"unit": np.arange(len(seen)), "field": list(FIELDS)})
        pm.CustomDist(
            "life",
            pt.concatenate([point, values["threshold"][None]]),
            np.zeros(len(seen)) if shift is None else _shift_by_row(density, shift)[unit_row],
            seen,
            logp=partial(_log_probability, likelihood, shift is not None),
            random=partial(_draw, Replicas(likelihood.layout, likelihood.rows)),
            signature="(p),(),(f)->(f)",
            class_name="LifeTest",
            observed=seen,
            dims=("unit", "field"),
        )
    return model
