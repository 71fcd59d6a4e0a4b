"""Life under a stress or a schedule of use, by a life model."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import Steps
from ssalt_sym.model.kernels import EXP, LOG
from ssalt_sym.numeric.arithmetic import Evaluation, Jets, Values
from ssalt_sym.numeric.compiled import derivatives_of, hessian_positions
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.exposure import Course, Places
from ssalt_sym.numeric.layout import LOG_SCALE, Layout
from ssalt_sym.numeric.life import Lives
from ssalt_sym.numeric.life_distribution import AtTimes, Life
from ssalt_sym.numeric.mean import log_mean, log_means, parts_of
from ssalt_sym.numeric.roots import solve_log_time


class LifeInUse(Life):
    """In a `use` that `Coordinates.use` has checked, if only the given failure `modes` act."""

    def __init__(
        self, coordinates: Coordinates, use: Use, modes: Sequence[int] | None = None
    ) -> None:
        super().__init__(coordinates)
        self.layout = layout = Layout(coordinates, Steps.of([coordinates.history(use)]))
        self.modes = layout.modes if modes is None else tuple(modes)
        self.awake, self.period = float(layout.awake[0]), getattr(use, "period", None)
        acting = layout.variables.weights[list(self.modes), LOG_SCALE].any(axis=(0, 2))
        self.direction = self.direction * acting
        self.scales_time = self.direction.sum() == len(self.modes) and not layout.kernels.stepped

    def _places(self, time: Floats) -> Places:
        each = np.arange(len(time))
        return Places.at(self.layout, len(time), each, 0 * each, np.minimum(time, 1e300))

    def cumulative_hazard(self, time: Floats) -> AtTimes:
        places = self._places(time)
        return lambda arithmetic: Course(arithmetic).level(places, self.modes)

    def log_hazard(self, time: Floats) -> AtTimes:
        places, kernel = self._places(time), self.layout.kernels.log_hazard

        def log_hazard(arithmetic: Values) -> Any:
            course = Course(arithmetic)
            logs = [course.at(kernel, places, mode) for mode in self.modes]
            if len(logs) == 1:
                return logs[0]
            return arithmetic.apply(
                LOG, None, [sum(arithmetic.apply(EXP, None, [x]) for x in logs)]
            )

        return log_hazard

    def _each(self, method: Callable[..., Floats], points: Floats, values: Floats) -> Floats:
        each = np.arange(len(points))
        return method(Lives(self.layout, points, self.modes), each, 0 * each, values)

    def level(self, points: Floats, time: Floats) -> Floats:
        return self._each(Lives.level, points, time)

    def log_rate(self, points: Floats, time: Floats) -> Floats:
        return self._each(Lives.log_hazard, points, time)

    def time_at(self, points: Floats, level: Floats) -> Floats:
        return self._each(Lives.time_at, points, level)

    def at_unit_scale(self, points: Floats) -> tuple[Floats, Floats]:
        """The least log scale is taken out: then no time overflows."""
        weights, offset, _ = self.layout.variables
        modes = list(self.modes)
        shift = (points @ weights[modes, LOG_SCALE, :, 0].T + offset[modes, LOG_SCALE, 0]).min(1)
        return shift, points - shift[:, None] * self.direction

    def log_mean(self, points: Floats) -> Evaluation:
        layout, shift, found = self.layout, np.zeros(len(points)), []
        if self.scales_time:
            (shift, points), layout = self.at_unit_scale(points), copy(layout)
            layout.has_threshold = False  # beside it, lives at this scale would lose their digits
        for part in parts_of(Lives(layout, points, self.modes)):
            jets = Jets(part.points)
            found.append(jets.evaluation(log_mean(part, Course(jets))))
        value, gradient, hessian = map(np.concatenate, zip(*found, strict=True))
        return Evaluation(value + shift, gradient, hessian)

    def log_means(self, points: Floats) -> Floats:
        return log_means(Lives(self.layout, points, self.modes))

    def log_quantile(self, level: float) -> Callable[[Floats], Evaluation] | None:
        plain = len(self.modes) == 1 and not self.layout.coordinates.model.uses_reference
        return partial(self._log_quantile, level) if plain and self.scales_time else None

    def _log_quantile(self, level: float, points: Floats) -> Evaluation:
        """By implicit differentiation of the family's ln H."""
        weights, offset = (x[self.modes[0], ..., 0] for x in self.layout.variables[:2])
        (log_scale, *shapes), kernel = (
            weights @ points.T + offset[:, None],
            self.layout.kernels.inverse[1],
        )
        root = solve_log_time(kernel, np.full(len(points), np.log(level)), np.zeros(()), *shapes)
        stack = derivatives_of(kernel)(root, *shapes)
        by_age, by_shape = stack[1], stack[2 : 1 + len(weights)]
        moves = np.empty((len(points), *weights.shape))
        moves[:, 0], moves[:, 1:] = (-by_shape / by_age).T @ weights[1:], weights[1:]
        bend = stack[hessian_positions(len(weights))].transpose(2, 0, 1) / -by_age[:, None, None]
        hessian = moves.swapaxes(1, 2) @ bend @ moves
        return Evaluation(root + log_scale, moves[:, 0] + weights[0], hessian)
