"""The coordinates in which numeric code works, and their map to the user's parameters.

Each failure mode has a block of (log scale at the centre of the test, stress effects, log shapes,
effects on the shape). A point is those blocks end to end, less one coordinate for each parameter
that is fixed. A threshold is no coordinate: it travels beside the point as the clock's `delay`.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym.arrays import Bools, Floats, as_floats
from ssalt_sym.data.schedule import Schedule, Steps
from ssalt_sym.data.source import Source
from ssalt_sym.errors import InputError
from ssalt_sym.model.families import SIGNED_EDGE
from ssalt_sym.model.statement import Level, Statement
from ssalt_sym.numeric.conditions import Tested, Use, idle_at
from ssalt_sym.numeric.design import Conditions, Design, FreeDesign, LawDesign
from ssalt_sym.numeric.design import Linear as Linear
from ssalt_sym.numeric.fixing import Restriction, fixed_values


class Variables(NamedTuple):
    """The kernels' linear variables at some conditions, for each failure mode."""

    weights: Floats
    """(modes, variables, coordinates, conditions)"""
    offset: Floats
    """(modes, variables, conditions)"""
    idle: Bools


class Coordinates:
    """The coordinates of a model for one test.

    `modes` names the failure modes; a model without them has one, called "". `reference` is the
    condition at which a TFR model has its family.
    """

    def __init__(
        self, model: Statement, tested: Tested, reference: Level, modes: Sequence[str] = ("",)
    ) -> None:
        self.model, self.tested, self.modes = model, tested, tuple(modes)
        self.reference, self.has_stress = reference, tested.has_stress
        unit, conditions, family = model.temperature_unit, tested.conditions, model.family
        self.scale: Design
        if model.stress_law:
            self.scale = LawDesign(model.stress_law, unit, conditions)
        else:
            name, word = tested.names[0], "stresses" if self.has_stress else "steps"
            if conditions[name].dtype.kind == "U":
                raise InputError(
                    f"The free law needs a numeric stress. Give the law factor({name})."
                )
            self.scale = FreeDesign(name, conditions[name], word, tampered=model.rule == "trv")
        self.shape = model.law_of_shape and LawDesign(
            model.law_of_shape, unit, conditions, f"{family.shapes[0]}_"
        )
        self.scale_count = self.scale.size
        self._block = self.scale_count + (self.shape.size if self.shape else len(family.shapes))
        self.fixed = fixed_values(model, self.modes, [*self._full_quantities] if model.fix else [])
        held = [(n, self._full_quantities[n], x) for n, x in self.fixed.items() if n != "threshold"]
        self._restriction = Restriction(self._block * len(self.modes), held)
        self.size = len(self._restriction.free)

    @classmethod
    def of(
        cls,
        model: Statement,
        schedules: Sequence[Schedule] | Steps,
        *,
        latest: Floats | None = None,
        counted: Bools | None = None,
        modes: Sequence[str] = ("",),
        source: Source | None = None,
    ) -> "Coordinates":
        """The coordinates for a test run on `schedules`, each up to its `latest` time.

        Unless the model names one, the reference is the lowest condition at which a schedule, of
        those `counted`, starts to age its units.
        """
        steps = schedules if isinstance(schedules, Steps) else Steps.of(schedules)
        tested = Tested.of(model, steps, latest, source or Source())
        if model.reference_stress is not None:
            reference = tested.level(model.reference_stress, "reference stress")
        else:
            first = steps.first[:-1] if counted is None else steps.first[:-1][counted]
            starts = {k: v[first] for k, v in conditions_in(tested, steps).items()}
            rows = zip(*(v[~idle_at(model, starts)].tolist() for v in starts.values()), strict=True)
            if (row := min(rows, default=None)) is None:
                reference = tested.rising[0]
            else:
                reference = row[0] if tested.is_single else dict(zip(starts, row, strict=True))
        return cls(model, tested, reference, modes)

    # Conditions

    @cached_property
    def levels(self) -> Floats:
        """The tested values of the only stress in order of first use, or else their numbers."""
        if self.tested.is_single:
            return self.tested.conditions[self.tested.names[0]]
        return np.arange(1.0, len(self.tested) + 1)

    def use_level(self, stress: Level | None) -> Level:
        """The condition that a user's use stress means: by default the lowest of the test."""
        if stress is None:
            return self.tested.rising[0]
        level = self.tested.level(stress)
        if self.variables(self.tested.at([level])).idle[0]:
            raise InputError(
                "The power law needs a finite stress above 0, not 0: at 0 nothing ages. Check the "
                "value and its unit, or choose another law."
            )
        return level

    def use(self, use: Use | None) -> Use:
        """Likewise, but a history stays one, unless it is constant."""
        if not isinstance(use, Schedule):
            return self.use_level(use)
        history = self.checked(use)
        if history.is_constant and history.columns:
            return self.use_level({name: values[0] for name, values in history.columns.items()})
        return history

    def checked(self, schedule: Schedule) -> Schedule:
        """A user's schedule, if it says at what stress each step is, under the model's names."""
        return self.tested.history(schedule)

    def history(self, use: Use) -> Schedule:
        """The schedule of what `use` has returned."""
        return use if isinstance(use, Schedule) else self.tested.constant(use)

    # Linear functions of the point

    def variables(self, conditions: Conditions) -> Variables:
        """The log scale, the log scale at the reference if it matters, and the log shapes."""
        scale, count = self.scale.matrix(conditions), self.scale_count
        first = 1 + self.model.uses_reference
        height, width = first + len(self.model.family.shapes), len(scale.offset)
        weights, offset = np.zeros((height, self._block, width)), np.zeros((height, width))
        weights[0, :count], offset[0] = scale.weights, scale.offset
        if first > 1:
            weights[1, :count], offset[1] = self._at_reference
        if self.shape:
            weights[first, count:] = self.shape.matrix(conditions).weights
        else:
            for i in range(height - first):
                weights[first + i, count + i] = 1
        if len(self.modes) == 1 and not self.fixed:
            return Variables(weights[None], offset[None], scale.idle)
        basis = self._restriction.basis.reshape(len(self.modes), 1, self._block, self.size)
        origin = self._restriction.origin.reshape(len(self.modes), 1, 1, self._block)
        return Variables(
            basis.swapaxes(2, 3) @ weights, offset + (origin @ weights)[:, :, 0], scale.idle
        )

    @cached_property
    def _at_reference(self) -> tuple[Floats, Floats]:
        weights, offset, idle = self.scale.matrix(self.tested.at([self.reference]))
        if idle[0]:
            raise InputError("The reference stress is 0, where nothing ages. Give a higher one.")
        return weights, offset

    def design(
        self, levels: "Floats | list[Level] | Conditions", mode: int = 0
    ) -> tuple[Floats, Floats]:
        """`weights` and `offset` such that ln scale at `levels` is `weights @ point + offset`."""
        variables = self.variables(self.tested.at(levels))
        return variables.weights[mode, 0].T, variables.offset[mode, 0]

    def scale_at(self, level: Level, mode: int = 0) -> Linear:
        """The scale at one condition."""
        weights, offset = self.design([level], mode)
        return Linear(weights[0], offset[0])

    def shape_at(self, level: Level, mode: int = 0) -> Linear:
        """The family's last shape at one condition."""
        variables = self.variables(self.tested.at([level]))
        return Linear(variables.weights[mode, -1, :, 0], variables.offset[mode, -1, 0])

    def _in_blocks(self, scale: dict[str, Linear], shape: dict[str, Linear]) -> dict[str, Linear]:
        named = {}
        for i, mode in enumerate(self.modes):
            for first, own in ((0, scale), (self.scale_count, shape)):
                for name, quantity in own.items():
                    weights, at = np.zeros(self._block * len(self.modes)), i * self._block + first
                    weights[at : at + len(quantity.weights)] = quantity.weights
                    named[qualified(mode, name)] = Linear(weights, positive=quantity.positive)
        return named

    @cached_property
    def _full_parameters(self) -> dict[str, Linear]:
        shapes = self.model.family.shapes
        axes = zip(shapes, np.eye(len(shapes)), strict=True)
        plain = {str(s): Linear(axis, positive=bool(s.is_positive)) for s, axis in axes}
        own = self.shape.parameters() if self.shape else plain
        return self._in_blocks(self.scale.parameters(), own)

    @cached_property
    def _full_fields(self) -> dict[str, Linear]:
        return self._in_blocks(self.scale.fields(), self.shape.fields() if self.shape else {})

    @cached_property
    def _full_quantities(self) -> dict[str, Linear]:
        return self._full_fields | self._full_parameters

    @cached_property
    def parameters(self) -> dict[str, Linear]:
        """The user's parameters, apart from a threshold. A fixed one has no weights."""
        return {name: self._restriction.reduce(q) for name, q in self._full_parameters.items()}

    @cached_property
    def fields(self) -> dict[str, Linear]:
        """The coefficients in their field's terms: activation energies, exponents and factors."""
        found = self._full_fields.items()
        return {n: self._restriction.reduce(q) for n, q in found if n not in self.parameters}

    @property
    def names(self) -> list[str]:
        """The names of all the user's parameters."""
        return [*self.parameters, *["threshold"] * self.model.family.has_threshold]

    @property
    def has_free_threshold(self) -> bool:
        """Whether a threshold must be estimated."""
        return self.model.family.has_threshold and "threshold" not in self.fixed

    # The roles of the coordinates

    @cached_property
    def mode_of(self) -> np.ndarray:
        """Each coordinate's failure mode, as a position in `modes`."""
        return self._restriction.free // self._block

    @cached_property
    def place(self) -> np.ndarray:
        """Each coordinate's position in its mode's block."""
        return self._restriction.free % self._block

    @cached_property
    def is_level(self) -> Bools:
        """Which coordinates multiply all of a mode's scales."""
        return self.place == 0

    @cached_property
    def is_effect(self) -> Bools:
        """Which are effects of stress on the scale."""
        return (self.place > 0) & (self.place < self.scale_count)

    @cached_property
    def is_shape(self) -> Bools:
        """Which are log shapes, at the centre of the test."""
        beyond = self.place - self.scale_count
        return beyond == 0 if self.shape else beyond >= 0

    @cached_property
    def edge(self) -> Floats | None:
        """How far from 0 a search follows each coordinate, if a shape is signed."""
        signed = [i for i, shape in enumerate(self.model.family.shapes) if not shape.is_positive]
        if not signed:
            return None
        return np.where(np.isin(self.place - self.scale_count, signed), SIGNED_EDGE, np.inf)

    @cached_property
    def upper(self) -> Floats | None:
        """The upper bounds of the order restriction, if there is one."""
        if not self.model.ordered:
            return None
        block = np.append(self.scale.upper(), np.full(self._block - self.scale_count, np.inf))
        return self._restriction.bounds(np.tile(block, len(self.modes)))

    # Points and parameters

    def values(self, point: Floats, delay: ArrayLike = 0.0) -> dict[str, Floats]:
        """The user's parameters at `point`, which may have leading axes."""
        values = [parameter(point) for parameter in self.parameters.values()]
        return dict(zip(self.names, [*values, np.asarray(delay, dtype=float)], strict=False))

    def point(self, values: Mapping[str, ArrayLike]) -> tuple[Floats, Floats]:
        """The inverse of `values`: the point and the delay. What is fixed may be left out."""
        held: dict[str, Any] = {
            n: q(np.zeros(self.size)) for n, q in self.parameters.items() if not q.weights.any()
        }
        held |= {name: x for name, x in self.fixed.items() if name == "threshold"}
        if {*values, *held} != set(self.names):
            raise InputError(
                f"This model and schedule have the parameters {', '.join(self.names)}, not "
                f"{', '.join(map(str, values)) or 'none'}. Give a value for each of them."
            )
        given = {
            n: as_floats(f"The value of {n}", values[n] if n in values else held[n])
            for n in self.names
        }
        for name, value in held.items():
            if not np.allclose(given[name], value, rtol=1e-9, atol=1e-300):
                raise InputError(f"The model fixes {name} at {value:g}. Leave out its other value.")
        delay = given.pop("threshold", np.zeros(()))
        if not (np.isfinite(delay) & (delay >= 0)).all():
            raise InputError("The threshold must be a finite time of 0 or more.")
        working = []
        for (name, value), parameter in zip(given.items(), self.parameters.values(), strict=True):
            if not (np.isfinite(value) & ((value > 0) | (not parameter.positive))).all():
                need = "finite and above 0" if parameter.positive else "finite"
                raise InputError(f"The parameter {name} must be {need}.")
            working.append(np.log(value) if parameter.positive else value)
        delay, *working = np.broadcast_arrays(delay, *working)
        matrix = np.array([parameter.weights for parameter in self._full_parameters.values()])
        full = np.stack(working, axis=-1) @ np.linalg.inv(matrix).T
        return full[..., self._restriction.free], delay


def qualified(mode: str, name: str) -> str:
    """A mode's parameter is called 'wear.shape'."""
    return f"{mode}.{name}" if mode else name


def conditions_in(tested: Tested, steps: Steps) -> Conditions:
    """The stresses at the start of each step, under the model's names."""
    return tested.named(steps.stress or {tested.names[0]: steps.level})
