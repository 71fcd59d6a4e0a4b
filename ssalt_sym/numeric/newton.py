"""Newton's method with a trust region and upper bounds, on many problems at once."""

from dataclasses import dataclass, fields, replace
from typing import Protocol

import numpy as np

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.numeric.arithmetic import Evaluation

_ITERATIONS, _ROUGH_ITERATIONS = 120, 40
_GAIN, _ROUGH_GAIN = 1e-11, 1e-4  # stop when a full step promises less
_NOISE = 1e-7  # a promise below this that no step can keep is a quadrature's error
_FLAT = 1e-7  # curvature below this, a standard error above 3,000 in logs, is no maximum
_WORTH_SHEDDING = 1500  # rows


class Objective(Protocol):
    """Several functions to maximise, evaluated together."""

    @property
    def cost(self) -> int:
        """The number of rows that an evaluation passes over."""

    def __call__(self, points: Floats) -> Evaluation: ...

    def take(self, samples: Ints) -> "Objective":
        """Only these functions."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where each search ended.

    `settled` says that the value can rise no further, which may be on a ridge towards infinity.
    `found` says that the point is an isolated maximum.
    """

    point: Floats
    value: Floats
    gradient: Floats
    hessian: Floats
    settled: Bools
    found: Bools

    def take(self, samples: Ints) -> "Optimum":
        """These searches."""
        return Optimum(*(getattr(self, field.name)[samples] for field in fields(self)))

    def put(self, samples: Ints, other: "Optimum") -> None:
        """Replace these searches by `other`."""
        for field in fields(self):
            getattr(self, field.name)[samples] = getattr(other, field.name)


class _Held:
    """An objective in the `free` coordinates alone. The others stay as they are in `points`."""

    def __init__(self, objective: Objective, points: Floats, free: Ints) -> None:
        self.objective, self.points, self.free, self.cost = objective, points, free, objective.cost

    def take(self, samples: Ints) -> "_Held":
        return _Held(self.objective.take(samples), self.points[samples], self.free)

    def whole(self, points: Floats) -> Floats:
        whole = self.points.copy()
        whole[:, self.free] = points
        return whole

    def __call__(self, points: Floats) -> Evaluation:
        at, free = self.objective(self.whole(points)), self.free
        return Evaluation(at.value, at.gradient[:, free], at.hessian[:, free[:, None], free])


class _Clipped:
    """An objective that stays level where a coordinate is farther from 0 than its `edge`."""

    def __init__(self, objective: Objective, edge: Floats) -> None:
        self.objective, self.edge, self.cost = objective, edge, objective.cost

    def take(self, samples: Ints) -> "_Clipped":
        return _Clipped(self.objective.take(samples), self.edge)

    def __call__(self, points: Floats) -> Evaluation:
        at = self.objective(points.clip(-self.edge, self.edge))
        free = (np.abs(points) < self.edge) | (at.gradient * points < 0)
        both = free[:, :, None] & free[:, None, :]
        return Evaluation(at.value, at.gradient * free, at.hessian * both)


def _usable(at: Evaluation) -> Bools:
    return np.isfinite(at.value + at.hessian.sum(axis=(1, 2)))


def maximise(
    objective: Objective,
    start: Floats,
    upper: Floats | None = None,
    *,
    edge: Floats | None = None,
    held: Bools | None = None,
    rough: bool = False,
    iterations: int | None = None,
) -> Optimum:
    """Climb from `start`, (samples, size), keeping each coordinate at or below `upper`.

    No coordinate is followed farther from 0 than its `edge`. Those that are `held` stay where they
    start, and the optimum has no derivatives in them. A `rough` climb wants only the value, to
    about four decimals.
    """
    if held is not None and held.any():
        rest = _Held(objective, start, free := np.flatnonzero(~held))
        upper, edge = (None if limit is None else limit[free] for limit in (upper, edge))
        best = maximise(rest, start[:, free], upper, edge=edge, rough=rough, iterations=iterations)
        return replace(best, point=rest.whole(best.point))
    point = start.copy() if upper is None else np.minimum(start, upper)
    if edge is not None:
        objective, point = _Clipped(objective, edge), point.clip(-edge, edge)
    with np.errstate(all="ignore"):
        at = objective(point)
        broken = ~_usable(at)
        if broken.any():
            at.value[broken], at.gradient[broken], at.hessian[broken] = -np.inf, 0, 0
        iterations = iterations or (_ROUGH_ITERATIONS if rough else _ITERATIONS)
        best = _climb(objective, point, at, upper, np.full(len(point), 2.0), iterations, rough)
    if edge is not None:
        best.point.clip(-edge, edge, out=best.point)
    return best


def _climb(
    objective: Objective,
    point: Floats,
    at: Evaluation,
    upper: Floats | None,
    radius: Floats,
    iterations: int,
    rough: bool,
) -> Optimum:
    calm = np.zeros(len(point), int)
    for remaining in range(iterations, -1, -1):
        gradient, information = at.gradient, -at.hessian
        if upper is not None:  # hold the coordinates that press on their bound
            free = (point < upper) | (gradient < 0)
            gradient = gradient * free
            both = free[:, :, None] & free[:, None, :]
            information = np.where(both, information, np.eye(len(upper)))
        curvature, axes = np.linalg.eigh(information)
        slope = (gradient[:, None] @ axes)[:, 0]
        steep, bend = np.abs(slope), np.abs(curvature) + 1e-300
        promise = (slope * slope / np.maximum(bend, steep)).sum(axis=1)
        level = promise < (_ROUGH_GAIN if rough else _GAIN)
        # A curved ridge looks like a maximum until the gradient is well below the curvature.
        calm = (calm + 1) * level
        sharp = curvature[:, 0] > 1e3 * steep.max(axis=1)
        done = level if rough else (level & sharp) | (calm > 3)
        done = done | (radius < 1e-10)
        reach = np.maximum(bend, steep / radius[:, None])
        step = (axes @ (slope / reach)[:, :, None])[:, :, 0]
        trial = point + step if upper is None else np.minimum(point + step, upper)

        finished = np.count_nonzero(done)
        shed = 2 * finished >= len(done) and objective.cost > _WORTH_SHEDDING
        if finished == len(done) or shed or not remaining:
            break
        new = objective(trial)
        better = _usable(new) & (new.value >= at.value - 1e-13 * np.abs(at.value)) & ~done
        size = np.abs(step).max(axis=1)
        radius = np.where(better, np.maximum(radius, 2 * size), np.where(done, radius, size / 4))
        if better.all():
            point, at = trial, new
        else:
            for old, fresh in zip((point, *at), (trial, *new), strict=True):
                old[better] = fresh[better]

    settled = (level | ((radius < 1e-10) & (promise < _NOISE))) & (at.value > -np.inf)
    found = settled & sharp & (curvature[:, 0] > np.maximum(_FLAT, 1e-13 * curvature[:, -1]))
    optimum = Optimum(np.where(found[:, None], trial, point), *at, settled, found)
    if remaining and finished < len(done):
        rest = np.flatnonzero(~done)
        so_far = Evaluation(*(part[rest] for part in at))
        state = point[rest], so_far, upper, radius[rest], remaining, rough
        optimum.put(rest, _climb(objective.take(rest), *state))
    return optimum
