"""The parameters of a life model in one test, and what they come to at any condition.

Each failure mode has a block of coordinates: for each parameter its working value at the centre of
the test, and then the effects of stress on it. A point is those blocks end to end.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.data.schedule import Schedule, Steps
from ssalt_sym.data.source import Source
from ssalt_sym.errors import InputError, require_choice
from ssalt_sym.model.families import SIGNED_EDGE
from ssalt_sym.model.parameters import Parameter
from ssalt_sym.model.statement import Level, Statement
from ssalt_sym.numeric.conditions import Tested, Use, idle_at
from ssalt_sym.numeric.design import Conditions, ConstantDesign, Design, FreeDesign, LawDesign
from ssalt_sym.numeric.parameters import Linear as Linear
from ssalt_sym.numeric.parameters import ParameterTable


class Variables(NamedTuple):
    """The kernels' linear variables at some conditions, for each failure mode."""

    weights: Floats
    """(modes, variables, coordinates, conditions)"""
    offset: Floats
    """(modes, variables, conditions)"""
    idle: Bools


class Coordinates(ParameterTable):
    """The coordinates of a model for one test.

    `modes` names the failure modes; a model without them has one, called "". `reference` is the
    condition at which a TFR model has its family.
    """

    def __init__(
        self, model: Statement, tested: Tested, reference: Level, modes: Sequence[str] = ("",)
    ) -> None:
        self.model, self.tested, self.modes = model, tested, tuple(modes)
        self.reference, self.has_stress = reference, tested.has_stress
        first, *others = model.parameters
        self.scale = self._design(first) if first.law else self._free_design()
        self._designs = [self.scale, *(self._design(x, f"{x.name}_") for x in others)]
        self.shape = next((x for x in self._designs[1:] if isinstance(x, LawDesign)), None)
        self.scale_count = self.scale.size
        self._starts = [0, *accumulate(design.size for design in self._designs)]
        self._block = self._starts[-1]
        super().__init__(model.parameters, model.fix)

    def _design(self, parameter: Parameter, prefix: str = "") -> Design:
        if parameter.law is None:
            return ConstantDesign(parameter)
        return LawDesign(parameter.law, self.model.temperature_unit, self.tested.conditions, prefix)

    def _free_design(self) -> Design:
        name, word = self.tested.names[0], "stresses" if self.has_stress else "steps"
        if (levels := self.tested.conditions[name]).dtype.kind == "U":
            raise InputError(f"The free law needs a numeric stress. Give the law factor({name}).")
        return FreeDesign(name, levels, word, tampered=self.model.rule == "trv")

    def _fixed(self, fix: Mapping[str, float]) -> dict[str, float]:
        """A name without a mode stands for every mode."""
        names, modes = [*self._full_quantities], self.modes
        bare = [name.removeprefix(f"{modes[0]}.") for name in names[: len(names) * bool(modes[0])]]
        choices, fixed = list(dict.fromkeys([*bare, *names])), {}
        for given, value in fix.items():
            name = given if given in choices else require_choice("parameter to fix", given, choices)
            if name in names:
                fixed[name] = value
            else:
                fixed = {f"{mode}.{name}": value for mode in modes} | fixed
        return fixed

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
        """The coordinates for a test run on `schedules`, each up to its `latest` time."""
        steps = schedules if isinstance(schedules, Steps) else Steps.of(schedules)
        tested = Tested.of(model, steps, latest, source or Source())
        reference = reference_of(model, tested, steps, counted)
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
        for row, i in enumerate(range(1, 1 + height - first), first):
            own = slice(*self._starts[i : i + 2])
            weights[row, own] = self._designs[i].matrix(conditions).weights if self.shape else 1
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

    def _in_blocks(self, own: Sequence[dict[str, Linear]]) -> dict[str, Linear]:
        """Each design's quantities, for each mode."""
        named = {}
        for i, mode in enumerate(self.modes):
            for first, quantities in zip(self._starts, own, strict=False):
                for name, quantity in quantities.items():
                    weights, at = np.zeros(self._full_size), i * self._block + first
                    weights[at : at + len(quantity.weights)] = quantity.weights
                    named[qualified(mode, name)] = Linear(weights, positive=quantity.positive)
        return named

    @property
    def _full_size(self) -> int:
        return self._block * len(self.modes)

    @cached_property
    def _full_parameters(self) -> dict[str, Linear]:
        return self._in_blocks([design.parameters() for design in self._designs])

    @cached_property
    def _full_fields(self) -> dict[str, Linear]:
        return self._in_blocks([design.fields() for design in self._designs])

    # The roles of the coordinates

    @cached_property
    def mode_of(self) -> np.ndarray:
        """Each coordinate's failure mode, as a position in `modes`."""
        return self.free // self._block

    @cached_property
    def place(self) -> np.ndarray:
        """Each coordinate's position in its mode's block."""
        return self.free % self._block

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
        return np.equal.outer(self.place, self._starts[1:-1]).any(axis=1) & ~self.is_threshold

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


def reference_of(
    model: Statement, tested: Tested, steps: Steps, counted: Bools | None = None
) -> Level:
    """The model's own, or the lowest at which a schedule, of those `counted`, starts ageing."""
    if model.reference_stress is not None:
        return tested.level(model.reference_stress, "reference stress")
    first = steps.first[:-1] if counted is None else steps.first[:-1][counted]
    starts = {k: v[first] for k, v in conditions_in(tested, steps).items()}
    rows = zip(*(v[~idle_at(model, starts)].tolist() for v in starts.values()), strict=True)
    if (row := min(rows, default=None)) is None:
        return tested.rising[0]
    return row[0] if tested.is_single else dict(zip(starts, row, strict=True))


def qualified(mode: str, name: str) -> str:
    """A mode's parameter is called 'wear.shape'."""
    return f"{mode}.{name}" if mode else name


def conditions_in(tested: Tested, steps: Steps) -> Conditions:
    """The stresses at the start of each step, under the model's names."""
    return tested.named(steps.stress or {tested.names[0]: steps.level})
