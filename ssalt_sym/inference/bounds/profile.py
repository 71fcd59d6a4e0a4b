"""Profile-likelihood limits, for many samples and both sides at once.

The signed root of the likelihood ratio is nearly linear in the working value, so a secant search
finds its crossing in a few steps. A value counts as outside the interval only if the maximisation
there settled. So a numerical failure can widen an interval, but not narrow it.
"""

import numpy as np

from ssalt_sym.arrays import Bools, Floats, Ints
from ssalt_sym.inference.constrained import Pinned
from ssalt_sym.inference.local_maxima import Peaks
from ssalt_sym.inference.mle import Estimates, keep_best, other_starts
from ssalt_sym.inference.targets import Target
from ssalt_sym.numeric.newton import Optimum

_REACH = 100.0  # a factor of 1e43 from the estimate counts as unbounded
_FARTHEST = 1e4  # so does a path on which another coordinate has gone this far
_SETBACKS = 8
_ROUNDS = 80
_SCOUTING = 14  # steps
_TOLERANCE = 1e-6


class Search:
    """Walks from the estimates in the direction `sign` until the root deviance is critical.

    If the samples are all one, its other `peaks` may be given. The search is then a thorough one.
    """

    def __init__(
        self, estimates: Estimates, target: Target, sign: Floats, peaks: Peaks | None = None
    ) -> None:
        self.estimates, self.target, self.sign, self.peaks = estimates, target, sign, peaks
        point = estimates.optimum.point
        self.estimate, gradient = target.working(point)
        along = (estimates.covariance @ gradient[:, :, None])[:, :, 0]
        variance = (along * gradient).sum(axis=1)
        self.error = np.sqrt(variance)
        self.scale = np.fmax(target.unit, np.minimum(self.error, np.abs(self.estimate)) / 10)
        self._first_tangent = np.nan_to_num(along * (sign / variance)[:, None])
        self.doubtful, self.final = estimates.is_blunt | (peaks is not None), True
        # The farthest distance from `centre` known to be inside, its point, and the slope there.
        self.centre, self.inside = self.estimate.copy(), np.zeros(len(point))
        self.point, self.tangent = point.copy(), self._first_tangent.copy()
        self.last = np.zeros((2, len(point)))  # the latest distance and its root deviance
        self.last_point, self.critical = point.copy(), np.zeros(len(point))

    def run(self, critical: Floats, *, final: bool = True) -> Floats:
        """The working limits. A later run goes on from where this one ends, if it can.

        Only a `final` one scouts for unknown branches at the limits.
        """
        self.final = final
        if (back := critical < self.critical).any():
            self._restart(back, self.estimate[back], self.estimates.optimum.point[back], 0)
            self.tangent[back] = self._first_tangent[back]
        self.critical, (distance, root) = critical, self.last
        ahead = np.where(
            distance * root > 0, distance * (critical / root - 1), critical * self.error
        )
        self.trial = self.inside + np.fmin(np.maximum(ahead, 1e-6 * self.inside), self._stride)
        self.outside = np.full(len(critical), np.inf)
        self.setbacks = np.zeros(len(critical), int)
        self.limit = np.where((critical * self.error == 0) | np.isinf(self.centre), 0, np.nan)
        if self.peaks is not None:
            self._find_a_finite_value()
        self._walk()
        if self.peaks is not None and len(self.peaks.value):
            self._cross_to_peaks(self.peaks)
        return np.clip(self.centre + self.sign * self.limit, *self.target.feasible)

    def anchors(self) -> tuple[Floats, Floats, Floats]:
        """The last working value tried, the best point that has it, and its root deviance."""
        value = self.centre + self.sign * self.last[0]
        pinned = Pinned(self.estimates.likelihood, self.target, value)
        return value, pinned.moved(self.last_point), self.last[1]

    @property
    def _stride(self) -> Floats:
        return self.inside + 2 * self.scale

    def _walk(self) -> None:
        for _ in range(_ROUNDS):
            if not len(todo := np.flatnonzero(np.isnan(self.limit))):
                break
            self.advance(todo)
        self.limit = np.where(np.isnan(self.limit), self.outside, self.limit)

    def _restart(self, which: Bools, centre: Floats, point: Floats, root: Floats | float) -> None:
        self.centre[which], self.inside[which], self.tangent[which] = centre, 0, 0
        self.point[which] = self.last_point[which] = point
        self.last[0, which], self.last[1, which] = 0, root

    def _go_on_from(self, which: Bools, centre: Floats, point: Floats, root: Floats) -> None:
        self._restart(which, centre, point, root)
        self.trial[which], self.outside[which] = self.scale[which] / 4, np.inf
        self.limit[which], self.setbacks[which] = np.nan, 0

    def _cross_to_peaks(self, peaks: Peaks) -> None:
        """Go on from any likely point that lies beyond the limit found, on another branch."""
        top, values = self.estimates.optimum.value[0], self.target.working(peaks.point)[0]
        roots = np.sqrt(2 * np.maximum(top - peaks.value, 0))
        beyond = self.sign[:, None] * (values - self.centre[:, None]) - self.limit[:, None]
        beyond = np.where((roots < self.critical[:, None]) & (beyond > 1e-6), beyond, 0)
        if (which := beyond.max(axis=1) > 0).any():
            best = beyond.argmax(axis=1)[which]
            self._go_on_from(which, values[best], peaks.point[best], roots[best])
            self.limit[np.isinf(self.centre)] = 0
            self._walk()

    def _find_a_finite_value(self) -> None:
        """An infinite mean has a lower limit if the data also allow some finite mean."""
        if not (which := (self.centre == np.inf) & (self.sign < 0)).any():
            return
        (sample,), coordinates = np.flatnonzero(which), self.estimates.parameters
        moves = np.outer([1, -1], np.geomspace(0.02, 3, 12)).reshape(-1, 1) * coordinates.is_shape
        starts = self.estimates.optimum.point[sample] + moves
        likelihood = self.estimates.likelihood.take(np.full(len(starts), sample))
        values = self.target.working(starts)[0]
        best = Pinned(likelihood, self.target, values).maximise(starts)
        roots = np.sqrt(2 * np.maximum(self.estimates.optimum.value[sample] - best.value, 0))
        if (inside := roots < self.critical[sample]).any():
            least = np.where(inside, values, np.inf).argmin()
            self.scale[which] = 1
            self._go_on_from(which, values[least], best.point[least], roots[least])

    def pinned(self, samples: Ints) -> Pinned:
        """These samples, at their trial values."""
        likelihood = self.estimates.likelihood
        if not np.array_equal(samples, np.arange(len(self.sign))):
            likelihood = likelihood.take(samples)
        return Pinned(likelihood, self.target, (self.centre + self.sign * self.trial)[samples])

    def root_deviance(self, todo: Ints, best: Optimum) -> Floats:
        """Of the points `best`, one for each of the samples `todo`."""
        return np.sqrt(2 * np.maximum(self.estimates.optimum.value[todo] - best.value, 0))

    def maximise(self, todo: Ints) -> Optimum:
        """At the trial values of these samples."""
        ahead = (self.trial - self.inside)[todo, None] * self.tangent[todo]
        best = self.pinned(todo).maximise(self.point[todo] + ahead)
        # Before a limit is accepted, or a failure believed, look for a higher branch elsewhere.
        miss = self.root_deviance(todo, best) - self.critical[todo]
        closing = (np.abs(miss) < _TOLERANCE) | (self.outside < self.inside * (1 + 1e-5))[todo]
        check = (self.doubtful[todo] & closing & self.final) | (~best.settled & (miss > 0))
        if check.any():
            before = best.value.copy()
            self._try_other_branches(best, np.flatnonzero(check), todo[check])
            self.outside[todo[best.value > before + 1e-5]] = np.inf
        return best

    def _try_other_branches(self, best: Optimum, among: Ints, samples: Ints) -> None:
        """Rough climbs scout for them, and only one that promises more is finished."""
        if self.peaks is None:
            centre = self.estimates.optimum.point[samples]
            starts = other_starts(centre, self.estimates.parameters)
        else:
            starts = np.tile(self.peaks.starts, (len(samples), 1, 1))
        starts = np.concatenate([starts, self.point[samples, None]], axis=1)
        pinned = self.pinned(samples.repeat(starts.shape[1]))
        scouts = pinned.maximise(np.concatenate(starts), rough=True, iterations=_SCOUTING)
        winners = scouts.value.reshape(len(samples), -1).argmax(axis=1)
        winners += np.arange(len(samples)) * starts.shape[1]
        hopeful = (scouts.value[winners] > best.value[among] + 1e-6) | ~best.settled[among]
        if hopeful.any():
            finished = self.pinned(samples[hopeful]).maximise(scouts.point[winners[hopeful]])
            keep_best(best, among[hopeful], finished)

    def _is_at_edge(self, point: Floats, sign: Floats) -> Bools:
        """Whether a walk along a shape has taken a signed one as far as it is followed."""
        coordinates, direction = self.estimates.parameters, self.target.direction
        if coordinates.edge is None or not direction[coordinates.is_shape].any():
            return np.zeros(len(point), bool)
        # The other shape, a spread, falls towards 0 there.
        outwards = np.where(direction != 0, point * direction, -1) * sign[:, None] > 0
        return np.asarray(((np.abs(point) >= coordinates.edge) & outwards).any(axis=1))

    def advance(self, todo: Ints) -> None:
        """Try a value in each of these samples, and choose the next."""
        earlier = self.outside[todo]
        best = self.maximise(todo)
        root, trial, critical = (
            self.root_deviance(todo, best),
            self.trial[todo],
            self.critical[todo],
        )
        inside, jumped = root < critical, self.outside[todo] > earlier
        known = inside | best.settled
        moved = known & (trial - self.inside[todo] > 1e-3 * trial)
        slope = (best.point - self.point[todo]) / (trial - self.inside[todo])[:, None]
        self.tangent[todo[moved]] = slope[moved]
        self.tangent[todo[jumped]] = 0
        self.inside[todo[inside]], self.point[todo[inside]] = trial[inside], best.point[inside]
        self.outside[todo[known & ~inside]] = trial[known & ~inside]
        self.setbacks[todo] += ~known

        low, high = self.inside[todo], self.outside[todo]
        distance, deviance = self.last[:, todo]
        secant = trial + (critical - root) * (trial - distance) / (root - deviance)
        farthest = np.minimum(high, 2 * low + 2 * self.scale[todo])
        fallback = np.where(high < np.inf, (low + high) / 2, farthest)
        # A secant through a point far up the slope would creep, as after a test with no failures.
        creeping = (high < np.inf) & (np.maximum(root, deviance) > 10 * critical + 10)
        proposal = np.where((secant > low) & (secant < farthest) & ~creeping, secant, fallback)
        # Where the profile drops like a cliff, nothing settles at its foot, so look farther out.
        cliff = (high == np.inf) & (trial - low < self.scale[todo] / 200)
        retreat = np.where(cliff, self.scale[todo] / 20, (trial - low) / 3)
        self.trial[todo] = np.where(known, proposal, low + retreat)
        self.last[:, todo[known]] = trial[known], root[known]
        self.last_point[todo[known]] = best.point[known]

        crossed = known & (np.abs(root - critical) < _TOLERANCE)
        closed = high - low < 1e-9 * low
        lost = (low > _REACH * self.scale[todo]) | ((self.setbacks[todo] > _SETBACKS) & ~cliff)
        point = self.point[todo]
        lost |= np.abs(point - self.estimates.optimum.point[todo]).max(axis=1) > _FARTHEST
        if (rising := ~crossed & (low > 3) & (self.sign[todo] > 0)).any():
            lost[rising] |= self.target.is_diverging(point[rising])
        polished = np.where(np.abs(secant - trial) < 1e-4 * trial, secant, trial)
        self.limit[todo] = np.where(crossed, polished, np.where(closed | lost, high, np.nan))
        self.limit[todo[(inside | crossed) & self._is_at_edge(best.point, self.sign[todo])]] = (
            np.inf
        )


def profile_limits(estimates: Estimates, target: Target, signs: Floats, critical: float) -> Floats:
    """Working limits, (samples, signs), at fixed thresholds; infinite where there is none."""
    samples = len(estimates.optimum.value)
    tiled = estimates.take(np.arange(samples).repeat(len(signs)))
    with np.errstate(all="ignore"):
        search = Search(tiled, target, np.tile(signs, samples))
        return search.run(np.full(samples * len(signs), critical)).reshape(samples, -1)
