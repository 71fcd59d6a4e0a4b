"""The check of a plan: simulate the test many times, and fit each as `ssalt fit` would."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import Steps
from ssalt_sym.display import Cell, Table
from ssalt_sym.errors import InputError, NotEstimableError, require_count
from ssalt_sym.inference.bounds.intervals import Bounds, limits_of
from ssalt_sym.inference.mle import estimate
from ssalt_sym.inference.targets import QuantileTarget
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.exposure import nodes_in_a_place
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life import Lives
from ssalt_sym.numeric.life_in_use import LifeInUse
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.scheme import Scheme
from ssalt_sym.planning.arrangement import Arrangement
from ssalt_sym.planning.simulation import require_representable
from ssalt_sym.planning.wording import factor, figure, percent
from ssalt_sym.studies import run_chunks

_ROWS_IN_A_CHUNK = 40_000
_LEAST_TESTS = 20
_MOST_LIVES = 10**8


def require_feasible(tests: int, units: int, most: int = _MOST_LIVES) -> None:
    """Refuse a simulation that is too small to tell, or has more than `most` lives."""
    if require_count("The number of simulated tests", tests, limits.REPLICATIONS) < _LEAST_TESTS:
        raise InputError(f"{tests} simulated tests are too few. Give {_LEAST_TESTS} or more.")
    if tests * units > most:
        raise InputError(
            f"{tests:,} tests of {units:,} units are more than {most:,} lives, which is the "
            "limit. Simulate fewer tests or fewer units."
        )


def mean_and_error(values: Floats) -> tuple[float, float]:
    """A mean over simulated tests, and its Monte Carlo error."""
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))


@dataclass(frozen=True)
class Check:
    """What `tests` simulated tests gave for the log B-life, of those that had an estimate.

    `precision` is the median of sqrt(upper / lower) for the profile bounds, and `coverage` the
    fraction of them that hold the truth. Neither is computed for a family with a threshold.
    """

    tests: int
    seed: int
    without_estimate: int
    standard_error: float
    monte_carlo_error: float
    bias: float
    precision: float | None
    coverage: float | None

    def table(self, error: float, precision: float, level: float) -> Table:
        """Beside the large-sample standard `error` and `precision` of bounds at `level`."""
        rows: list[list[Cell]] = [
            ["std. error of ln life", figure(error), figure(self.standard_error)],
            ["bias of ln life", 0, figure(self.bias, 2)],
            ["tests with no estimate", 0, self.without_estimate],
        ]
        if self.precision is not None and self.coverage is not None:
            rows.append(["within a factor of (median)", factor(precision), factor(self.precision)])
            rows.append(["bounds that hold the truth", percent(level, 6), percent(self.coverage)])
        note = (
            f"The simulated std. error has a Monte Carlo error of {self.monte_carlo_error:.2g}. "
            "Tests with no estimate are left out of the other rows."
        )
        title = f"Check by {self.tests:,} simulated tests (seed {self.seed})"
        return Table(title, ["", "stated", "simulated"], rows, note)

    def warnings(self, error: float) -> list[str]:
        """Where the simulation contradicts the large-sample standard `error`."""
        warnings = []
        if self.without_estimate > 0.01 * self.tests:
            warnings.append(
                f"{self.without_estimate:,} of {self.tests:,} simulated tests had no finite "
                "estimate. Test more units, or for longer."
            )
        if self.standard_error - 2 * self.monte_carlo_error > 1.1 * error:
            warnings.append(
                f"The simulated standard error is {self.standard_error / error:.2f} times the "
                "large-sample one, so this test is less precise than stated."
            )
        return warnings

    def to_dict(self) -> dict[str, Any]:
        """The fields by name."""
        return asdict(self)


def simulated_tests(
    planned: Arrangement, points: Floats, rng: np.random.Generator, copies: int = 1
) -> LifeLikelihood:
    """The data of `copies` tests at each of `points`."""
    coordinates, (schedules, units) = planned.problem.coordinates, zip(*planned.parts, strict=True)
    layout, several = Layout(coordinates, Steps.of(schedules)), len(coordinates.modes) > 1
    scheme = Scheme.stated(planned.problem.goal.censoring, units, has_modes=several)
    rows = scheme.draw(Lives(layout, points), np.arange(len(points)).repeat(copies), rng)
    require_representable(rows.upper[rows.upper < np.inf])
    return LifeLikelihood(layout, rows)


def _refit(planned: Arrangement, bounds: Bounds, rng: np.random.Generator, size: int) -> Floats:
    """The log B-life and its limits, less the truth, in each test that has an estimate."""
    problem, goal = planned.problem, planned.problem.goal
    drawn, coordinates = simulated_tests(planned, problem.points, rng, size), problem.coordinates
    if coordinates.tested.is_single and not planned.determines_all:
        # A stress that is dropped has no scale to fit, and one stress alone has no slope.
        model, own = coordinates.model, [one.name for one in coordinates.rows[1:]]
        kept = {name: x for name, x in model.fix.items() if name.rpartition(".")[2] in own}
        free = model.replace(law="free", shape_law=None, fix=kept)
        coordinates = Coordinates.of(free, drawn.layout.steps, modes=coordinates.modes)
    with np.errstate(all="ignore"):
        estimates = estimate(drawn.under(coordinates))
        if not estimates.optimum.found.any():
            return np.empty((0, 3))
        estimates = estimates.take(np.flatnonzero(estimates.optimum.found))
        if coordinates.has_free_threshold:  # whose bounds are a hundred times as slow
            logs = goal.log_life(coordinates, estimates.optimum.point)[:, :1] * [1, np.nan, np.nan]
        else:
            target = QuantileTarget(LifeInUse(coordinates, goal.use), goal.b_life / 100)
            logs = np.log(np.maximum(limits_of(estimates, target, bounds), 0))
    return logs[np.isfinite(logs[:, 0])] - problem.log_life[0, 0]


def check_arrangement(planned: Arrangement, bounds: Bounds, tests: int, seed: int) -> Check:
    """Simulate at the one point of the test's problem."""
    require_feasible(tests, planned.units)
    looks = len(planned.problem.goal.censoring.looks)
    nodes = max(nodes_in_a_place(one.layout) for one in planned.trials)
    steps = sum(schedule.steps for schedule, _ in planned.parts)
    chunk = max(1, _ROWS_IN_A_CHUNK // ((planned.units + looks) * nodes + 10 * steps))
    parts = run_chunks(partial(_refit, planned, bounds), tests, chunk=chunk, seed=seed)
    error, lower, upper = np.concatenate(parts).T
    if len(error) < _LEAST_TESTS / 2:
        raise NotEstimableError(
            f"Only {len(error)} of {tests:,} simulated tests had a finite estimate, so this test "
            "would most likely be wasted. Test more units, or for longer."
        )
    spread = float(error.std(ddof=1))
    bounded = not np.isnan(lower).all()
    with np.errstate(over="ignore"):
        precision = float(np.exp(np.median(upper - lower) / 2))
    return Check(
        tests,
        seed,
        tests - len(error),
        spread,
        mean_and_error((error - error.mean()) ** 2)[1] / (2 * spread),
        float(error.mean()),
        precision if bounded else None,
        float(((lower <= 0) & (upper >= 0)).mean()) if bounded else None,
    )
