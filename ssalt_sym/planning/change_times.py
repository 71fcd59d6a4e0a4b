"""The search for the best change times.

Step j ends once the fraction sin(angle_j)**2 has come in of the failures that it would have if it
ran on to the end of the test. Every angle is then a valid plan, no unit of time enters, and a step
that is best left out is an ordinary minimum at a multiple of a right angle.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import InputError
from ssalt_sym.life_model import Model
from ssalt_sym.numeric.distribution import Distribution
from ssalt_sym.planning.planning_values import PlanningValues
from ssalt_sym.planning.problem import SLACK, Problem

_RIGHT = np.pi / 2
_EDGE = 30.0  # a logit: a step of no length at time 0 would have no derivatives
_TRIES_A_CHANGE = 48
_STARTS = 3
_BRIEF = (0.05, 0.4)  # angles
_NEGLIGIBLE = 1e-7  # a relative change in the criterion
_WORTH_A_VISIT = 0.01  # the gain for which a change is put between two inspections
_LOOKS_NEARBY = 8
_LOGISTIC_SPREAD = np.pi / np.sqrt(3)


def _guide(problem: Problem) -> Problem:
    """A problem with one point, whose log-logistic lives are as widely spread as the problem's."""
    logs, goal = [], problem.goal
    for stress in goal.stress:
        life = Distribution(problem.coordinates, problem.points, Schedule(stress=[stress]))
        lives = life.quantile([0.1, 0.3, 0.5, 0.7, 0.9])
        if not ((lives > 1e-100) & (lives < 1e100)).mean() > 0.9:
            raise InputError(
                f"The prior puts many lives at stress {stress:g} outside 1e-100 to 1e100, which "
                "no test can be planned for. Narrow it, or check its units."
            )
        logs.append(np.log(np.nan_to_num(lives).clip(1e-99, 1e99)))
    spread = max(np.std(logs, axis=(1, 2)).mean(), 0.01)
    values = PlanningValues(
        Model("loglogistic"),
        goal.stress,
        scales=np.exp(np.median(logs, axis=(1, 2))),
        parameters={"shape": _LOGISTIC_SPREAD / spread},
    )
    return Problem(replace(goal, last_fraction=1), values.coordinates, values.point[None])


def _scattered(changes: int) -> Floats:
    """Angles to try first: plans that spread their failures in many ways, and lopsided ones."""
    if changes == 1:
        return np.arctan(np.exp(np.sinh(np.linspace(-3, 3, 2 * _TRIES_A_CHANGE))))[:, None]
    rng, count = np.random.default_rng(0), _TRIES_A_CHANGE * changes
    logits = np.log(rng.gamma(1, size=(count, changes)) / rng.gamma(np.arange(changes, 0, -1)))
    logits += rng.normal(size=logits.shape) * rng.choice([0, 2, 5], (count, 1))
    return np.arctan(np.exp(logits / 2))


def _neighbours(angles: Floats) -> list[Floats]:
    """The plans that swap a step of `angles` for one left out, and those that add one."""
    closed = np.append(angles, _RIGHT)
    used = np.flatnonzero(closed[: np.argmax(closed == _RIGHT) + 1]).tolist()
    own, swapped, added = closed[used].tolist(), [], []

    def laid_out(steps: list[int], values: list[float]) -> Floats:
        plan = np.zeros(len(closed))
        plan[sorted(steps)] = values
        return plan[:-1]

    for new in sorted(set(range(len(closed))) - set(used)):
        swapped += [laid_out([*({*used} - {old}), new], own) for old in used]
        place = int(np.searchsorted(used, new))
        for brief in _BRIEF:
            values = [*own[:place], brief, *own[place:]]
            if place == len(used):
                values[-2:] = _RIGHT - brief, _RIGHT
            added.append(laid_out([*used, new], values))
    return [np.array(group) for group in (swapped, added) if group]


@dataclass(frozen=True)
class _Search:
    problem: Problem
    guide: Problem

    def change_times(self, angles: Floats) -> Floats:
        """For each row of `angles`, with the failures counted at the guide's one point."""
        times = np.full(angles.shape, self.problem.goal.stop)
        with np.errstate(all="ignore"):
            logits = np.clip(2 * np.log(np.abs(np.tan(angles))), -_EDGE, _EDGE)
            for j in range(angles.shape[1]):
                trials = self.guide.trials(times)
                ended = trials.times_within(logits[:, j, None, None], slice(j, j + 1))
                times[:, j] = ended[:, 0, 0]
        return times

    def judge(self, times: Floats) -> Floats:
        """The loss, and then the margin of each constraint."""
        return np.column_stack(self.problem.merit(times)[:2])

    def penalised(self, angles: Floats, weight: float = 1e6) -> Floats:
        """The loss, raised for each constraint that is broken."""
        return self.problem.merit(self.change_times(angles)).penalised(weight)

    def descend(self, start: Floats) -> Floats:
        """Sequential quadratic programming, with central differences taken in one batch."""
        size, constrained = len(start), bool(self.problem.goal.least_share)
        budgeted = bool(self.problem.costs and self.problem.costs.budget)

        def angles_at(x: Floats) -> Floats:
            # A least share keeps every step open, and log odds then scale the problem better.
            return np.arctan(np.exp(x.clip(-_EDGE, _EDGE)) if constrained else np.abs(np.tan(x)))

        @lru_cache(maxsize=1)
        def local(*x: float) -> tuple[Floats, Floats]:
            step = 1e-4 * np.maximum(np.abs(np.sin(2 * np.array(x))), 1 if constrained else 1e-3)
            around = x + np.vstack([np.zeros(size), np.diag(step), -np.diag(step)])
            judged = np.minimum(self.judge(self.change_times(angles_at(around))), 1e4)
            return judged[0], (judged[1 : size + 1] - judged[size + 1 :]).T / (2 * step)

        kept = {
            "type": "ineq",
            "fun": lambda x: local(*x)[0][1:],
            "jac": lambda x: local(*x)[1][1:],
        }
        tolerance = 1e-10 if constrained or budgeted else 1e-12 if size > 1 else 1e-14
        if self.problem.goal.censoring.looks:  # at each of which the loss has a kink
            tolerance = SLACK if budgeted else _WORTH_A_VISIT / 20
        found = minimize(
            lambda x: local(*x)[0][0],
            np.log(np.tan(start)) if constrained else start,
            jac=lambda x: local(*x)[1][0].copy(),
            method="SLSQP",
            constraints=[kept] if constrained or budgeted else [],
            options={"ftol": tolerance, "maxiter": 30 + 15 * size},
        )
        return angles_at(np.nan_to_num(found.x))

    def best_from(self, groups: Sequence[Floats]) -> Floats:
        """Descend from the best of each group, then leave out each step that adds nothing."""
        starts = [group[self.penalised(group, weight=3).argmin()] for group in groups]
        found = np.array([*map(self.descend, starts), *starts])
        losses = self.penalised(found)
        angles = found[losses.argmin()]
        for edge in () if self.problem.goal.least_share else (_RIGHT, 0.0):
            for j in range(len(angles)):
                if _RIGHT not in angles[: j + 1]:
                    trial = np.where(np.arange(len(angles)) == j, edge, angles)
                    if self.penalised(trial[None])[0] <= losses.min() + _NEGLIGIBLE:
                        angles = trial
        return angles

    def best(self) -> Floats:
        """The best angles. Where they leave steps out, other choices of steps are tried."""
        changes = len(self.problem.goal.stress) - 1
        angles = self.best_from(np.split(_scattered(changes), min(changes, _STARTS)))
        for _ in range(changes if changes > 1 else 0):
            if not (groups := _neighbours(angles)):
                break
            rival = self.best_from(groups)
            kept, new = self.penalised(np.array([angles, rival]))
            if not new < kept - _NEGLIGIBLE:
                break
            angles = rival
        return angles

    def at_inspections(self, times: Floats) -> Floats:
        """From `times`, move each change, or each run of them, to the inspection that is best."""
        looks = np.array([0, *self.problem.goal.censoring.looks])
        places = np.abs(times[:, None] - looks).argmin(axis=1)
        moves = np.arange(-_LOOKS_NEARBY, _LOOKS_NEARBY + 1)[:, None]
        least = np.inf
        while True:
            movers = np.vstack([np.eye(len(places), dtype=int), places == places[:, None]])
            tried = np.vstack([places + moves * one for one in movers]).clip(0, len(looks) - 1)
            tried = np.unique(np.sort(tried), axis=0)
            losses = self.problem.merit(looks[tried]).penalised()
            if not losses.min() < least - _NEGLIGIBLE:
                return looks[places]
            places, least = tried[losses.argmin()], losses.min()


def best_change_times(problem: Problem) -> tuple[Floats, float]:
    """The change times with the least loss, and that loss.

    A step that is best left out ends when it starts. If there are inspections the changes fall on
    them, unless other times are clearly better.
    """
    several = len(problem.coordinates.modes) > 1  # whose lives have no inverse in closed form
    search = _Search(problem, _guide(problem) if len(problem.points) > 1 or several else problem)
    angles = search.best()
    times = search.change_times(angles[None])[0]
    if problem.goal.censoring.looks:
        moved = search.at_inspections(times)
        anywhere, inspected = problem.merit(np.array([times, moved])).penalised()
        if inspected < anywhere + _WORTH_A_VISIT:
            return moved, float(problem.merit(moved).loss[0])
    loss = float(problem.merit(times).loss[0])
    times[angles == 0] = 0
    times[angles == _RIGHT] = problem.goal.stop
    return np.maximum.accumulate(times), loss
