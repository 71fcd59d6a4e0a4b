"""A constant-stress test: groups of units, each held at its own stress."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.display import Table, plural
from ssalt_sym.errors import InputError, option_text
from ssalt_sym.planning.arrangement import Arrangement
from ssalt_sym.planning.information import Trials
from ssalt_sym.planning.problem import Stresses
from ssalt_sym.planning.wording import (
    chance,
    coarse_percent,
    distinct_digits,
    figure,
    setting,
)


def _in_a_row(items: list[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]][len(items) == 1 :])


@dataclass(frozen=True, eq=False)
class Groups(Arrangement):
    """The units are shared among the rising `levels`, as nearly as may be by `shares`."""

    levels: Stresses
    shares: Floats

    @cached_property
    def counts(self) -> list[int]:
        """The units at each level, by largest remainders, and at least one."""
        if self.units < len(self.levels):
            raise InputError(
                f"A test at {len(self.levels)} stresses needs at least as many units, not "
                f"{self.units}. Give more."
            )
        wanted = self.shares * self.units
        counts = np.maximum(np.floor(wanted + 1e-9), 1).astype(int)
        while short := self.units - int(counts.sum()):
            lacking = np.where(
                (counts > 1) | (short > 0), np.sign(short) * (wanted - counts), -np.inf
            )
            counts[lacking.argmax()] += np.sign(short)
        return list(counts.tolist())

    @cached_property
    def parts(self) -> list[tuple[Schedule, int]]:
        return [(Schedule(stress=[x]), n) for x, n in zip(self.levels, self.counts, strict=True)]

    @cached_property
    def _trials(self) -> list[Trials]:
        return [self.problem.trials((), (stress,)) for stress in self.levels]

    @cached_property
    def information(self) -> Floats:
        each = [self.problem.information(trials) for trials in self._trials]
        return np.average(each, axis=0, weights=self.counts)

    @cached_property
    def _failing(self) -> Floats:
        """(points, levels)"""
        return np.nan_to_num(np.hstack([trials.failing for trials in self._trials]))

    @property
    def failures(self) -> Floats:
        return self._failing.mean(axis=0) * self.counts

    @property
    def chance_empty(self) -> Floats:
        return ((1 - self._failing) ** self.counts).mean(axis=0)

    def _at(self, j: int) -> str:
        return self.problem.goal.at_stress(self.levels[j], distinct_digits(self.levels))

    def instruction(self) -> str:
        counts = [plural(self.counts[0], "unit"), *(f"{n:,}" for n in self.counts[1:])]
        groups = _in_a_row([f"{count} at {self._at(j)}" for j, count in enumerate(counts)])
        return f"Test {groups}, and {self.problem.goal.ending}."

    def in_brief(self) -> str:
        return ", ".join(f"{count:,} at {self._at(j)}" for j, count in enumerate(self.counts))

    def named(self, j: int) -> str:
        return f"The group at {self._at(j)}"

    def own_warnings(self) -> Iterator[str]:
        if len(self.levels) == 1:
            yield (
                "One stress is best here, so the data will say nothing of the effect of stress. "
                f"For three, give {option_text('--design', 'compromise')}."
            )

    def _levels(self) -> list[dict[str, Any]]:
        columns = {
            "stress": self.levels,
            "units": self.counts,
            "fraction_failing": self._failing.mean(axis=0).tolist(),
            "expected_failures": self.failures.tolist(),
            "chance_empty": self.chance_empty.tolist(),
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def table(self) -> Table:
        digits = distinct_digits(self.levels)
        rows = [
            [setting(x, digits), units, coarse_percent(failing, 4), figure(failures), chance(empty)]
            for x, units, failing, failures, empty in map(dict.values, self._levels())
        ]
        expected = ["units", "failing", "expected failures", "chance of none"]
        return Table("Levels", [self.problem.goal.stressed(), *expected], rows, self.outlook())

    def to_dict(self) -> dict[str, Any]:
        return {"levels": self._levels()}
