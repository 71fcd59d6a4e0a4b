"""The expected information of many tests at once, each with its own parameters and change times.

Under right censoring it is the mean, over a unit's failure time, of the outer product of the
gradient of ln h. That equals minus the mean Hessian of the log-likelihood, but is a sum of squares:
it keeps its digits where a change of stress multiplies the hazard a billionfold.
With inspections it is that of the binomial count of failures between each look and the next.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ssalt_sym.algebra.codegen import to_numpy
from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.model.kernels import Kernel
from ssalt_sym.numeric.compiled import value_of
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life import time_in_step

# The tanh-sinh rule over a step's failures, in the logit of the fraction of them.
_GRID, _SPACING = np.linspace(-3, 3, 41, retstep=True)
LOGITS = np.pi * np.sinh(_GRID)
WEIGHTS = _SPACING * np.pi * np.cosh(_GRID) / (2 + 2 * np.cosh(LOGITS))


@lru_cache(maxsize=128)
def _gradient_of(kernel: Kernel) -> Callable[..., Floats]:
    """Like `derivatives_of`, but only the gradient, which lies along the last axis."""
    slopes = [kernel.expression.diff(variable) for variable in kernel.variables]
    function = to_numpy(kernel.variables + kernel.data, slopes)

    def stacked(*values: Floats) -> Floats:
        shape = np.broadcast_shapes(*map(np.shape, values))
        return np.stack([np.broadcast_to(slope, shape) for slope in function(*values)], axis=-1)

    return stacked


@dataclass(frozen=True, eq=False)
class Clock:
    """The steps' times, (tests, steps), counted from each test's threshold."""

    start: Floats
    end: Floats


def _progress(
    function: Callable[..., Floats], layout: Layout, linear: Floats, clock: Clock
) -> Floats:
    """A `function` of the rule's progress, at the start and at the end of each step."""
    variables = linear.transpose(2, 0, 1)[: len(layout.kernels.step_node.variables)]

    def progress(time: Floats) -> Floats:
        found = function(*variables, time, clock.start, 1.0, 0.0)
        return np.where(np.expand_dims(time > 0, tuple(range(2, found.ndim))), found, 0)

    return np.stack([progress(clock.start), progress(clock.end)])


def _accumulated(entering: Floats, leaving: Floats) -> Floats:
    gains = (leaving[:, :-1] - entering[:, 1:]).cumsum(axis=1)
    return np.concatenate([np.zeros_like(leaving[:, :1]), gains], axis=1)


@dataclass(frozen=True, eq=False)
class Trials:
    """Tests at the same stresses, one for each of `points`, its `delay` and its `ends`.

    `ends`, (tests, steps), holds the change times and then the stopping time. A step may have no
    length. The times of the layout's own steps play no part. Use under `np.errstate`.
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
        cls, layout: Layout, points: Floats, delay: Floats, ends: Floats, last_fraction: float = 1
    ) -> "Trials":
        """Follow the cumulative hazard through the steps, until `last_fraction` has failed."""
        end = np.maximum(ends - delay[:, None], 0)
        clock = Clock(np.hstack([np.zeros((len(end), 1)), end[:, :-1]]), end)
        weights, offset, _ = layout.variables
        variables = np.einsum("vpj,bp->bjv", weights[0], points) + offset[0].T
        if layout.kernels.stepped:
            progress = _progress(value_of(layout.kernels.step_node), layout, variables, clock)
            variables = np.dstack([variables, _accumulated(*progress)])
        hazard = value_of(layout.kernels.cumulative_hazard)
        level = hazard(*variables.transpose(2, 0, 1), end, clock.start)
        level = np.where(end == 0, 0, np.where(end == np.inf, np.inf, level))
        level = np.minimum(level, -np.log1p(-last_fraction))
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
        return self.times_at(entry + np.where(early < 0.5, early, late), steps)

    def times_at(self, level: Floats, steps: slice = slice(None)) -> Floats:
        """When, after any threshold, each step has these cumulative hazards."""
        start, end = self.clock.start[:, steps, None], self.clock.end[:, steps, None]
        variables = [*self.variables[:, steps, None].transpose(3, 0, 1, 2)]
        return np.clip(time_in_step(self.layout.kernels, level, variables, start), start, end)

    def _at_looks(self, looks: Floats) -> tuple[tuple[Ints, Ints], list[Floats]]:
        """Which (test, step) each look falls in, and the kernels' arguments there."""
        times = np.maximum(looks - self.delay[:, None], 0)
        step = (times[:, :, None] > self.clock.end[:, None, :-1]).sum(axis=2)
        at = np.arange(len(times))[:, None], step
        return at, [*self.variables[at].transpose(2, 0, 1), times, self.clock.start[at]]

    def levels_at(self, looks: Floats) -> Floats:
        """The cumulative hazard at these times: (tests, looks)."""
        return value_of(self.layout.kernels.cumulative_hazard)(*self._at_looks(looks)[1])

    def counted_information(self, looks: Floats) -> Floats:
        """Like `information`, if failures are only counted, at the `looks`."""
        at, arguments = self._at_looks(looks)
        slopes = _gradient_of(self.layout.kernels.cumulative_hazard)(*arguments)
        slopes = np.einsum("blv,blvp->blp", slopes, self._jacobian()[at])
        level = self.levels_at(looks)
        rise = np.diff(level, axis=1, prepend=0)
        counts = (rise > 1e-12 * level) & (level < 600)
        weights = np.sqrt(np.exp(-level) / -np.expm1(-rise))
        roots = np.where(
            counts[..., None], weights[..., None] * np.diff(slopes, axis=1, prepend=0), 0
        )
        return roots.swapaxes(1, 2) @ roots

    def _jacobian(self) -> Floats:
        """Each step's variables, differentiated by the point: (tests, steps, variables, size)."""
        layout = self.layout
        jacobian = layout.variables.weights[0].transpose(2, 0, 1)[None].repeat(len(self.points), 0)
        if not layout.kernels.stepped:
            return jacobian
        slopes = _progress(
            _gradient_of(layout.kernels.step_node), layout, self.variables, self.clock
        )
        carried = _accumulated(*(slopes[..., None, :] @ jacobian[:, :, : slopes.shape[-1]]))
        return np.concatenate([jacobian, carried], axis=2)

    def information(self) -> Floats:
        """The expected information of one unit, (tests, size, size); NaN where it overflows."""
        slopes = _gradient_of(self.layout.kernels.log_hazard)(
            *self.variables[:, :, None].transpose(3, 0, 1, 2),
            self.times_within(LOGITS),
            self.clock.start[:, :, None],
        )
        weights = (self.failing[:, :, None] * WEIGHTS)[..., None]
        # Far out in a tail, where a node has ceased to count, its gradient may overflow.
        counts = weights > 1e-15 * weights.sum(axis=(1, 2), keepdims=True)
        roots = np.where(counts, np.sqrt(weights) * (slopes @ self._jacobian()), 0)
        roots = roots.reshape(len(roots), -1, roots.shape[-1])
        return roots.swapaxes(1, 2) @ roots
