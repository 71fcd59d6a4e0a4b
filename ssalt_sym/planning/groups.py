"""A test of groups of units, each on a schedule of its own or at a constant stress."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import Table, plural
from ssalt_sym.errors import InputError, option_text
from ssalt_sym.model.statement import Level
from ssalt_sym.numeric.information import Trials
from ssalt_sym.planning.arrangement import Arrangement
from ssalt_sym.planning.problem import Merit, Problem
from ssalt_sym.planning.wording import chance, coarse_percent, distinct_digits, figure, setting
from ssalt_sym.results.model_text import describe_level

_LEAST_SHARE = 1e-5  # a smaller one is none
_STEP = 1e-6  # relative, for derivatives by the shares


def _in_a_row(items: list[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]][len(items) == 1 :])


def whole_units(shares: Floats, units: int) -> Ints:
    """By largest remainders, with at least one for each share above 0."""
    least, wanted = (shares > 0).astype(np.intp), shares * units
    if units < least.sum():
        raise InputError(
            f"A test at {least.sum()} stresses needs at least as many units, not {units}. "
            "Give more."
        )
    counts = np.maximum(np.floor(wanted + 1e-9), least).astype(np.intp)
    while short := units - int(counts.sum()):
        movable = shares > 0 if short > 0 else counts > 1
        lacking = np.where(movable, np.sign(short) * (wanted - counts), -np.inf)
        counts[lacking.argmax()] += np.sign(short)
    return counts


@dataclass(frozen=True, eq=False)
class Groups(Arrangement):
    """The units are shared among the `schedules`, as nearly as may be by `shares`."""

    schedules: tuple[Schedule, ...]
    shares: Floats

    @cached_property
    def counts(self) -> list[int]:
        """The units on each schedule, which may be none."""
        return list(whole_units(self.shares, self.units).tolist())

    @cached_property
    def _used(self) -> list[int]:
        return [j for j, count in enumerate(self.counts) if count]

    @cached_property
    def parts(self) -> list[tuple[Schedule, int]]:
        return [(self.schedules[j], self.counts[j]) for j in self._used]

    @cached_property
    def _offered(self) -> list[Trials]:
        return [self.problem.trials_on(schedule) for schedule in self.schedules]

    @property
    def trials(self) -> list[Trials]:
        return [self._offered[j] for j in self._used]

    def edges(self, schedule: Schedule) -> list[float]:
        return [0, self.problem.goal.stop]

    # Words

    @cached_property
    def levels(self) -> list[Level | None]:
        """Each schedule's stress, if it is constant."""
        use = self.problem.coordinates.use
        found = [use(one) if one.is_constant else None for one in self.schedules]
        return [None if isinstance(level, Schedule) else level for level in found]

    @cached_property
    def _digits(self) -> int:
        return distinct_digits(x for x in self.levels if isinstance(x, float))

    def offered(self, j: int) -> str:
        """The stress or the name of schedule `j`."""
        level, problem = self.levels[j], self.problem
        if level is None:
            alone = len(self.schedules) == 1
            return "the schedule" if alone else f"schedule {self.schedules[j].name or j + 1}"
        if isinstance(level, float):
            return problem.goal.at_stress(level, self._digits)
        return describe_level(problem.coordinates, level)

    def _where(self, j: int) -> str:
        return f"{'on' if self.levels[j] is None else 'at'} {self.offered(j)}"

    def _listed(self, first: str) -> list[str]:
        counts = [first, *(f"{self.counts[j]:,}" for j in self._used[1:])]
        return [f"{n} {self._where(j)}" for n, j in zip(counts, self._used, strict=True)]

    def instruction(self) -> str:
        groups, ending = self._listed(plural(self.parts[0][1], "unit")), self.problem.goal.ending
        if any("," in self.offered(j) for j in self._used):
            return f"Test {'; '.join(groups)}; and {ending}."
        return f"Test {_in_a_row(groups)}, and {ending}."

    def in_brief(self) -> str:
        if not self.problem.goal.stress:
            return f"{', '.join(map(str, self.counts))} units"
        return ", ".join(self._listed(f"{self.parts[0][1]:,}"))

    def label(self, j: int) -> str:
        return self.offered(self._used[j])

    def named(self, j: int) -> str:
        return f"The group {self._where(self._used[j])}"

    def own_warnings(self) -> Iterator[str]:
        goal = self.problem.goal
        if goal.stress and len(self.parts) == 1:
            yield (
                "One stress is best here, so the data will say nothing of the effect of stress. "
                f"For three, give {option_text('--design', 'compromise')}."
            )
        elif dropped := [self._where(j) for j, count in enumerate(self.counts) if not count]:
            share = float(f"{min(0.1, 0.5 / len(self.schedules)):.1g}")
            blind = " The data then cannot determine every parameter, so a fit needs some fixed."
            yield (
                f"The best plan has no units {'; nor '.join(dropped)}."
                f"{blind * (not self.determines_all)} To keep every group, ask for a least share "
                f"of the failures in each: {option_text('--least-share', share)}."
            )

    def _records(self) -> list[dict[str, Any]]:
        found = dict(
            zip(self._used, zip(self.failures, self.chance_empty, strict=True), strict=True)
        )
        with np.errstate(all="ignore"):
            failing = [np.nan_to_num(one.failing).sum(axis=1).mean() for one in self._offered]
        return [
            {"stress": level}
            | ({} if level is not None else {"schedule": self.schedules[j].name or str(j + 1)})
            | {"units": self.counts[j], "fraction_failing": float(failing[j])}
            | dict(
                zip(
                    ("expected_failures", "chance_empty"),
                    map(float, found.get(j, (0, 1))),
                    strict=True,
                )
            )
            for j, level in enumerate(self.levels)
        ]

    def table(self) -> Table:
        numbered = all(isinstance(level, float) for level in self.levels)
        rows = [
            [
                setting(one["stress"], self._digits) if numbered else self.offered(j),
                one["units"],
                coarse_percent(one["fraction_failing"], 4),
                figure(one["expected_failures"]),
                chance(one["chance_empty"]) if one["units"] else None,
            ]
            for j, one in enumerate(self._records())
        ]
        first = self.problem.goal.stressed() if numbered else ""
        header = [first, "units", "failing", "expected failures", "chance of none"]
        return Table("Groups" if None in self.levels else "Levels", header, rows, self.outlook())

    def to_dict(self) -> dict[str, Any]:
        return {"levels": self._records(), "allocation": self.counts}


class Sharing:
    """The search for the best numbers of the problem's units on `schedules`."""

    def __init__(self, problem: Problem, schedules: tuple[Schedule, ...]) -> None:
        self.problem, self.schedules = problem, schedules
        self._trials = [problem.trials_on(schedule) for schedule in schedules]

    def merit(self, shares: Floats) -> Merit:
        """Of one test, whose groups may have parts of a unit."""
        counts = (shares * self.problem.units).tolist()
        return self.problem.merit_of(list(zip(self._trials, counts, strict=True)))

    def _judged(self, shares: Floats) -> Floats:
        merit = self.merit(shares / shares.sum())
        return np.append(min(merit.loss[0], 1e4), merit.margins[0])

    def _slopes(self, shares: Floats) -> Floats:
        here, steps = self._judged(shares), _STEP * np.maximum(shares, 1e-3)
        moved = [self._judged(shares + move) - here for move in np.diag(steps)]
        return np.transpose(moved) / steps

    def best(self) -> Groups:
        """The criterion is convex in the shares, so one descent from equal ones finds the best."""
        shares = np.full(len(self.schedules), 1 / len(self.schedules))
        constraints = [{"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like}]
        if self.merit(shares).margins.size:
            kept = {"fun": lambda x: self._judged(x)[1:], "jac": lambda x: self._slopes(x)[1:]}
            constraints.append({"type": "ineq", **kept})
        if len(shares) > 1:
            found = minimize(
                lambda x: self._judged(x)[0],
                shares,
                jac=lambda x: self._slopes(x)[0].copy(),
                method="SLSQP",
                bounds=[(_LEAST_SHARE / 100, 1)] * len(shares),
                constraints=constraints,
                options={"ftol": 1e-11, "maxiter": 300},
            )
            shares = np.where(found.x > _LEAST_SHARE, found.x, 0)
        return self.rounded(shares / shares.sum())

    def rounded(self, shares: Floats, *, drop: bool = True) -> Groups:
        """The best whole numbers near `shares`: one unit is moved at a time, while that helps."""
        units = self.problem.units
        counts = whole_units(shares, units)

        def loss(counts: Ints) -> float:
            return float(self.merit(counts / units).penalised()[0])

        least, moves = loss(counts), np.eye(len(counts), dtype=np.intp)
        for _ in range(10 * len(counts)):
            tried = [
                x for a, b in permutations(moves, 2) if (x := counts + a - b).min() >= 1 - drop
            ]
            best = min(tried, key=loss, default=counts)
            if not loss(best) < least - 1e-9:
                break
            counts, least = best, loss(best)
        return Groups(self.problem, self.schedules, counts / units)
