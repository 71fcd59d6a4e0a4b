"""The steps of a test as the kernels see them."""

from functools import cached_property
from typing import Any

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.data.schedule import Steps
from ssalt_sym.errors import InputError
from ssalt_sym.model.kernels import kernels_for
from ssalt_sym.model.refusals import check_history
from ssalt_sym.model.rules import RULES
from ssalt_sym.numeric.arithmetic import Sites, Values
from ssalt_sym.numeric.coordinates import Coordinates, Variables, conditions_in
from ssalt_sym.numeric.logs import Digest
from ssalt_sym.numeric.rows import Rows, run_starts

LOG_SCALE = 0
"""Its position among a step's variables."""


class Layout:
    """Schedules under a model. `variables` are those at the start of each step."""

    def __init__(self, coordinates: Coordinates, steps: Steps) -> None:
        self.coordinates, self.steps, model = coordinates, steps, coordinates.model
        self.modes = tuple(range(len(coordinates.modes)))
        self.variables = coordinates.variables(conditions_in(coordinates.tested, steps))
        self.is_ramp: Bools = np.zeros(len(steps), bool)
        for rate in steps.rate.values():
            self.is_ramp |= rate != 0
        self.is_idle: Bools = self.variables.idle
        self.has_ramps, self.has_threshold = bool(steps.rate), model.family.has_threshold
        if self.has_ramps:
            self._check_ramps()
        self.is_plain = not (self.has_ramps or steps.repeats or self.is_idle.any())
        """Whether all places in a step have the same variables and the same carry."""
        stepped = len(steps) > len(steps.period) or self.has_ramps
        rule = RULES["ce"] if model.family.is_memoryless else model.step_rule
        self.kernels = kernels_for(model.family, rule, stepped)
        self.hands_over = bool(stepped and coordinates.shape)
        """Whether the shape changes from step to step."""
        self.tables: dict[int, Any] = {}
        """The tables of carries that have been laid out, by their number of samples."""
        if stepped:
            self._check()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"tables": {}}

    def threshold(self, points: Floats) -> Floats:
        """When the clock starts, at each point."""
        start = self.coordinates.threshold(points) if self.has_threshold else 0.0
        return np.zeros(points.shape[:-1]) + start

    def clock(self, arithmetic: Values, time: Floats, sample: Ints) -> Any:
        """Times of these samples, counted from the threshold."""
        if not self.has_threshold:
            return time
        start = self.coordinates.threshold(arithmetic.points)
        if self.coordinates.has_free_threshold:
            start = arithmetic.of_samples(start, sample)
        return arithmetic.xp.maximum(time - start, 0)

    def _check_ramps(self) -> None:
        steps, ramps = self.steps, np.flatnonzero(self.is_ramp)
        if len(ramps) > limits.RAMPS:
            raise InputError(
                f"The schedules have {len(ramps):,} ramps; the limit is {limits.RAMPS:,}. Give so "
                "fine a history as steps."
            )
        start, stop = steps.start[ramps], steps.stop[ramps]
        end = np.where(stop < np.inf, stop, start + 1e-9 * (1 + start))
        self.is_idle = self.is_idle.copy()
        self.is_idle[ramps] &= self._varying(ramps, end).idle

    def _check(self) -> None:
        model, steps = self.coordinates.model, self.steps
        longest = int(np.diff(steps.first).max())
        rests = not (self.is_plain or self.has_ramps or steps.repeats)
        check_history(model, ramps=self.has_ramps, repeats=steps.repeats, rests=rests)
        if self.hands_over and longest > limits.PIECES:
            raise InputError(
                f"When the stress changes, a shape law cannot be combined with more than "
                f"{limits.PIECES} steps. Merge steps, or leave the shape law out."
            )
        if self.counts_cycles and longest > limits.PIECES:
            raise InputError(
                f"Under TFR a repeating schedule may have {limits.PIECES} steps, and this has "
                f"{longest:,}. Merge steps, or use the CE rule."
            )

    @property
    def counts_cycles(self) -> bool:
        """Whether one cycle differs from the next, as it does if the clock runs on."""
        return self.steps.repeats and not self.kernels.rule.carries_age

    def midway(self, rows: Rows) -> Variables:
        """The variables halfway through the part of each step that the rows saw."""
        steps = self.steps
        seen = np.minimum(steps.stop, rows.latest(len(steps.period))[steps.owner])
        return self._varying(
            np.arange(len(steps)), (steps.start + np.maximum(seen, steps.start)) / 2
        )

    def _varying(self, step: Ints, within: Floats) -> Variables:
        conditions = self.coordinates.tested.named(self.steps.stress_at(step, within))
        return self.coordinates.variables(conditions)

    def sites(
        self, sample: Ints, step: Ints, within: Floats, count: int | None = None
    ) -> tuple[list[Sites], Bools]:
        """For each mode, the first `count` variables at these times in a cycle; and the idle."""
        if self.has_ramps:
            weights, offset, idle = self._varying(step, within)
            weights, offset = weights[:, :count], offset[:, :count]
        else:
            weights, offset, idle = self.variables
            weights, offset = weights[:, :count].take(step, 3), offset[:, :count].take(step, 2)
            idle = idle[step]
        return [Sites(*pair, sample) for pair in zip(weights, offset, strict=True)], idle

    @cached_property
    def digest(self) -> Digest | None:
        """A few steps that stand for a long log, if a step only adds its length over its scale."""
        steps, model = self.steps, self.coordinates.model
        if len(steps) <= limits.PIECES * len(steps.period) or not model.stress_law:
            return None
        if self.has_ramps or model.family.has_threshold or not self.kernels.rule.carries_age:
            return None
        weights, offset, idle = self.variables
        terms = np.vstack([*weights[:, LOG_SCALE], offset[:, LOG_SCALE]])
        return Digest.of(steps, terms[terms.any(axis=1)].T, idle)

    @cached_property
    def awake(self) -> Floats:
        """When each schedule starts to age its units."""
        steps = self.steps
        return np.minimum.reduceat(np.where(self.is_idle, np.inf, steps.start), steps.first[:-1])

    @cached_property
    def _levels(self) -> tuple[Ints, Ints]:
        tested = self.coordinates.tested
        level = (
            self.steps.level if tested.is_single and self.is_plain else np.arange(len(self.steps))
        )
        order = level.argsort(kind="stable")
        return order, run_starts(level[order])

    @property
    def first_at_level(self) -> Ints:
        """A step at each level of `by_level`."""
        return self._levels[0][self._levels[1]]

    def by_level(self, by_step: Floats) -> Floats:
        """Add up, along the last axis, the steps at each value of the only stress, lowest first."""
        order, starts = self._levels
        return np.add.reduceat(by_step[..., order], starts, axis=-1)
