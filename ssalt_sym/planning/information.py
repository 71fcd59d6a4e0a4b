"""The expected information of many tests at once, each with its own parameters and change times.

Quadrature nodes enter the likelihood as weighted failures, and the survivors as one weighted row.
Minus its exact Hessian is then the expected information of one unit.
"""

from dataclasses import dataclass

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.schedule import Steps
from ssalt_sym.numeric.compiled import value_of
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.distribution import _inversion
from ssalt_sym.numeric.layout import Clock, Layout
from ssalt_sym.numeric.life import solve_log_time
from ssalt_sym.numeric.likelihood import Likelihood
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.planning.values import untimed

# The tanh-sinh rule over a step's failures, in the logit of the fraction of them.
_GRID, _SPACING = np.linspace(-3, 3, 41, retstep=True)
_LOGITS = np.pi * np.sinh(_GRID)
_WEIGHTS = _SPACING * np.pi * np.cosh(_GRID) / (2 + 2 * np.cosh(_LOGITS))
NODES = len(_LOGITS)


class _NamedSteps(Steps):
    """Steps whose times differ between samples, so that each row names its step as its profile."""

    def locate(self, time: Floats, profile: Ints) -> Ints:
        return profile


class _Timetable(Layout):
    """A layout in which each sample has a clock of its own."""

    def __init__(self, coordinates: Coordinates, stress: Floats, clock: Clock) -> None:
        super().__init__(coordinates, _NamedSteps.of([untimed(stress)]))
        self._clock = clock

    def clock(self, delay: Floats) -> Clock:
        return self._clock


@dataclass(frozen=True, eq=False)
class Trials:
    """Tests at the same stresses, one for each of `points`, its `delay` and its `ends`.

    `ends`, (tests, steps), holds the change times and then the stopping time. A step may have no
    length. Use under `np.errstate`.
    """

    layout: Layout
    points: Floats
    delay: Floats
    variables: Floats
    clock: Clock
    entry: Floats
    """The cumulative hazard at the start of each step."""
    rise: Floats
    """What the step adds to it."""

    @classmethod
    def of(
        cls, coordinates: Coordinates, stress: Floats, points: Floats, delay: Floats, ends: Floats
    ) -> "Trials":
        """Follow the cumulative hazard through the steps."""
        end = np.maximum(ends - delay[:, None], 0)
        clock = Clock(np.hstack([np.zeros((len(end), 1)), end[:, :-1]]), end)
        layout = _Timetable(coordinates, stress, clock)
        variables = layout.variables(points, clock)
        hazard = value_of(layout.kernels.cumulative_hazard)
        level = hazard(*variables.transpose(2, 0, 1), end, clock.start)
        level = np.where(end == 0, 0, np.where(end == np.inf, np.inf, level))
        entry = np.hstack([np.zeros((len(end), 1)), level[:, :-1]])
        rise = np.where(entry == np.inf, 0, np.maximum(level - entry, 0))
        return cls(layout, points, delay, variables, clock, entry, rise)

    @property
    def failing(self) -> Floats:
        """The probability that a unit fails in each step."""
        return np.exp(-self.entry) * -np.expm1(-self.rise)

    def times_within(self, logits: Floats, steps: slice = slice(None)) -> Floats:
        """When, after any threshold, the fractions expit(`logits`) of a step's failures are in.

        The result is (tests, steps, logits).
        """
        rise, entry = self.rise[:, steps, None], self.entry[:, steps, None]
        early = -np.log1p(np.expm1(-rise) / (1 + np.exp(-logits)))
        late = np.logaddexp(0, logits) - np.logaddexp(0, logits - rise)
        level = entry + np.where(early < 0.5, early, late)
        start, end = self.clock.start[:, steps, None], self.clock.end[:, steps, None]
        arguments = [*self.variables[:, steps, None].transpose(3, 0, 1, 2), start]
        standard, kernel, time = _inversion(self.layout.kernels)
        shapes = self.points[:, self.layout.coordinates.scale_count :].T[:, :, None, None]
        log_age = solve_log_time(kernel, np.log(standard(level, *arguments)), np.zeros(()), *shapes)
        return np.clip(time(np.exp(log_age), *arguments), start, end)

    def information(self) -> Floats:
        """The expected information of one unit, (tests, size, size); NaN where it overflows."""
        tests, steps = self.rise.shape
        times = self.times_within(_LOGITS)
        weights = self.failing[:, :, None] * _WEIGHTS
        # Far out in a tail, where a node has ceased to count, its derivatives may overflow.
        weights[weights < 1e-15 * weights.sum(axis=(1, 2), keepdims=True)] = 0
        surviving = np.exp(-self.entry[:, -1:] - self.rise[:, -1:])
        times = times.reshape(tests, -1)
        rows = Rows.from_grid(
            np.hstack([times, self.clock.end[:, -1:]]),
            np.hstack([times, np.full((tests, 1), np.inf)]),
            np.hstack([weights.reshape(tests, -1), np.where(surviving > 1e-20, surviving, 0)]),
            np.append(np.arange(steps).repeat(NODES), steps - 1),
        )
        return -Likelihood(self.layout, rows)(self.points).hessian
