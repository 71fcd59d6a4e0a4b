"""The ways in which a fit's family, law and shapes may be wrong, each tested in its life table."""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.data.stresses import distinct_rows
from ssalt_sym.inference.hazard_regression import NullModel, beyond
from ssalt_sym.inference.life_table import life_table
from ssalt_sym.numeric.coordinates import conditions_in
from ssalt_sym.numeric.design import Conditions, LawDesign
from ssalt_sym.numeric.layout import LOG_SCALE, Layout
from ssalt_sym.numeric.rows import Rows

FAMILY, LAW, SHAPE = "family", "law", "shape"
CURVE, WAVES, RIPPLES = "curve", "waves", "ripples"
"""The log hazard leaves the family's by a parabola in ln H, or by a polynomial in the share."""
BEND, PRODUCT, FIXED = "bend", "product", "fixed"
"""The law bends in a stress, one stress changes another's effect, or a fixed coefficient is off."""
STRESS, GROUPS = "stress", "groups"
"""The shape follows one stress or factor; or each condition has a scale or a shape of its own."""

_DEGREES = {WAVES: 4, RIPPLES: 7}
_MOST_GROUPS, _MOST_PRODUCTS = 20, 12
_FOR_A_GROUP = 3  # units, on average: a scale for each unit would fit any lives
_FOR_A_SHAPE = 3  # failures in a group


class Departure(NamedTuple):
    """One `kind` of fault that the `check` looks for, perhaps in one `stress` and one `mode`."""

    check: str
    kind: str
    stress: str = ""
    mode: str = ""


Gain = tuple[Floats, Floats]
"""Each sample's likelihood-ratio statistic, and its degrees of freedom, which may be 0."""


def _indicators(labels: np.ndarray) -> Floats:
    return (labels[..., None] == np.unique(labels)) * 1.0


class Departures:
    """Those of one failure mode, or with None of all modes together. Work under `np.errstate`."""

    def __init__(self, layout: Layout, rows: Rows, points: Floats, mode: int | None) -> None:
        self._layout, self._coordinates, self._points = layout, layout.coordinates, points
        self._mode, self._table = mode, life_table(layout, rows, points, mode)
        self._modes = list(layout.modes) if mode is None else [mode]
        self._most_groups = min(_MOST_GROUPS, rows.count.sum() / rows.samples / _FOR_A_GROUP)
        self._one = np.ones((*self._table.time.shape, 1))

    def gain(self, departure: Departure) -> Gain:
        """Of one of `every`."""
        test = {FAMILY: self._family, LAW: self._law, SHAPE: self._shape}[departure.check]
        return test(departure)

    def every(self) -> Iterator[Departure]:
        """Those that mean something for this model and these stresses."""
        coordinates, grouped = self._coordinates, self._groups is not None
        tested, model = coordinates.tested, coordinates.model
        found = [(FAMILY, kind, "") for kind in (CURVE, *_DEGREES)]
        if model.stress_law:
            found += [(LAW, FIXED, "")] * bool(model.fix)
            found += [(LAW, BEND, x) for x in model.stress_law.stresses if self._axes(x)]
            found += [(LAW, PRODUCT, "")] * (len(model.stress_law.stresses) > 1)
            found += [(LAW, GROUPS, "")] * grouped
        if model.family.shapes and len(tested) > 1:
            # Along a ramp, a shape that follows the stress is only another family.
            names = [x for x in tested.names if x in tested.factors or not self._ramps(x)]
            found += [(SHAPE, STRESS, name) for name in names] + [(SHAPE, GROUPS, "")] * grouped
        mode = "" if self._mode is None else coordinates.modes[self._mode]
        return (Departure(*one, mode) for one in found)

    # Where each cell lies among the stresses

    def _ramps(self, name: str) -> bool:
        steps = self._layout.steps
        rates = {key: steps.rate.get(key, np.zeros(1)) for key in steps.stress}
        return bool(steps.rate and self._coordinates.tested.named(rates)[name].any())

    @cached_property
    def _places(self) -> tuple[Ints, Floats]:
        """Each cell's step and time in it. A cycle stands at its harshest step throughout."""
        steps, table = self._layout.steps, self._table
        profile = np.broadcast_to(table.profiles[:, None], table.time.shape).ravel()
        step, within = steps.locate(table.time.ravel(), profile), table.time.ravel()
        if steps.repeats:
            weights, offset, idle = self._layout.variables
            own = self._modes[0], LOG_SCALE
            life = np.where(idle, np.inf, self._points[0] @ weights[own] + offset[own])
            harshest = np.lexsort([life, steps.owner])[steps.first[profile]]
            cycling = steps.period[profile] < np.inf
            step = np.where(cycling, harshest, step)
            within = np.where(cycling, (steps.start[step] + steps.stop[step]) / 2, within)
        return step, within

    @cached_property
    def _conditions(self) -> tuple[Conditions, Ints]:
        """Some conditions, and the position of each cell's among them."""
        steps, tested, (step, within) = self._layout.steps, self._coordinates.tested, self._places
        if steps.rate:
            return tested.named(steps.stress_at(step, within)), np.arange(len(step))
        used, position = np.unique(step, return_inverse=True)
        return {name: x[used] for name, x in conditions_in(tested, steps).items()}, position

    def _in_cells(self, values: np.ndarray) -> np.ndarray:
        """From values whose last axis runs over `_conditions`."""
        return values.T[self._conditions[1]].reshape(*self._table.time.shape, *values.shape[:-1])

    @cached_property
    def _groups(self) -> Floats | None:
        """A column for each condition, or else for each schedule, if there are a few."""
        steps, table = self._layout.steps, self._table
        if not (steps.rate or steps.repeats):
            first, group = distinct_rows([*self._conditions[0].values()])
            if len(first) <= self._most_groups:
                return _indicators(self._in_cells(group)) if len(first) > 1 else None
        if not 1 < len(table.profiles) <= self._most_groups:
            return None
        return np.eye(len(table.profiles))[:, None] * self._one

    @cached_property
    def _free(self) -> Floats:
        """The designs in the free coordinates: (variables, coordinates, conditions)."""
        return self._coordinates.variables(self._conditions[0]).weights[self._modes].sum(axis=0)

    @cached_property
    def _terms(self) -> Floats:
        """The columns of the scale's law, from its intercept, whether or not they are fixed."""
        return self._in_cells(self._coordinates.scale.matrix(self._conditions[0]).weights)

    def _axes(self, stress: str) -> list[int]:
        """Which of `_terms` are functions of this numeric stress alone."""
        design = self._coordinates.scale
        columns = design.columns if isinstance(design, LawDesign) else []
        return [i for i, column in enumerate(columns, 1) if column.stress == stress]

    def _along(self, stress: str) -> Floats:
        """A factor's indicators, or a number on the law's axis."""
        values = self._conditions[0][stress]
        if stress in self._coordinates.tested.factors:
            return _indicators(self._in_cells(np.unique(values, return_inverse=True)[1]))
        if axes := self._axes(stress):
            return self._terms[..., axes[:1]]
        return self._in_cells(values[None] - values.mean())

    # How the log hazard answers to the scale and to the shape

    def _slope(self, role: Bools, otherwise: Floats) -> Floats:
        own = np.flatnonzero(role & (self._coordinates.mode_of == self._mode))
        return self._table.slopes[..., own[-1:]] if len(own) else otherwise

    @cached_property
    def _by_scale(self) -> Floats:
        coordinates = self._coordinates
        plain = not (coordinates.model.uses_reference or coordinates.fixed)
        return self._slope(coordinates.is_level & plain, self._one)

    @cached_property
    def _log_level(self) -> Floats:
        return np.log(self._table.level + 1e-300).clip(-50)[..., None]

    # The tests

    @cached_property
    def _fit(self) -> NullModel:
        return NullModel(self._table)

    @cached_property
    def _freed(self) -> NullModel:
        """With a scale for each group, so that a wrong law is not laid at another's door."""
        if self._groups is None or not self._coordinates.model.stress_law:
            return self._fit
        return NullModel(self._table, self._outside_law(self._groups))

    def _outside_law(self, columns: Floats) -> Floats:
        design = self._in_cells(self._free[LOG_SCALE])
        return beyond(self._table.weight, columns, design) * self._by_scale

    def _family(self, departure: Departure) -> Gain:
        coordinates = self._coordinates
        if departure.kind == CURVE:
            columns = self._log_level ** np.arange(3)
        else:
            columns = legvander(2 * self._table.share - 1, _DEGREES[departure.kind]).astype(float)
        own = (coordinates.is_level | coordinates.is_shape) & (
            coordinates.mode_of == self._modes[0]
        )
        null = self._fit if self._layout.kernels.stepped else self._freed
        return null.against(columns, max(1, columns.shape[3] - int(own.sum())))

    def _law(self, departure: Departure) -> Gain:
        law = self._coordinates.model.stress_law
        assert law is not None
        if departure.kind == BEND:
            bent = self._along(departure.stress) ** (1 + len(self._axes(departure.stress)))
            columns = beyond(self._table.weight, bent, self._terms)
        elif departure.kind == PRODUCT:
            pairs = [*combinations(law.stresses, 2)][:_MOST_PRODUCTS]
            products = (self._along(a)[..., None] * self._along(b)[..., None, :] for a, b in pairs)
            columns = np.concatenate([x.reshape(*x.shape[:3], -1) for x in products], axis=-1)
            columns = beyond(self._table.weight, columns[..., :_MOST_GROUPS], self._terms)
        elif departure.kind == GROUPS and self._groups is not None:
            columns = self._groups
        else:
            columns = self._terms
        return self._fit.against(self._outside_law(columns))

    def _shape(self, departure: Departure) -> Gain:
        table, groups, null = self._table, self._groups, self._freed
        columns = self._along(departure.stress) if departure.stress else groups
        assert columns is not None
        if departure.stress in self._coordinates.tested.factors:
            groups = columns
        telling = self._one
        if groups is not None:
            enough = np.einsum("spc,spcg->sg", table.failures, groups) > _FOR_A_SHAPE - 0.01
            telling = groups @ enough[:, None, :, None]
        known = np.concatenate([self._one, self._in_cells(self._free[-1])], axis=-1)
        contrasts = beyond(table.weight * telling[..., 0], columns, known) * telling
        return null.against(contrasts * self._slope(self._coordinates.is_shape, self._log_level))
