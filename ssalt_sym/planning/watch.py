"""How a planned test is observed, and when it ends."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym.arrays import Floats, as_floats, listed
from ssalt_sym.errors import InputError, option_text, require_count
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.planning.planning_values import require_stop

_MOST_INSPECTIONS = 1000


def require_looks(what: str, times: ArrayLike) -> Floats:
    """Return `times` if units could be looked at then."""
    looks = as_floats(f"The {what} times", times).ravel()
    if not (looks.size and np.isfinite(looks).all() and (np.diff(looks, prepend=0) > 0).all()):
        raise InputError(
            f"The {what} times are {listed(looks[:12]) or 'missing'}. They must be finite, above 0 "
            "and rising."
        )
    return looks


def _inspection_times(inspections: ArrayLike, stop: float) -> tuple[float, ...]:
    looks = require_looks("inspection", inspections)
    if looks.size > _MOST_INSPECTIONS:
        raise InputError(
            f"A plan takes up to {_MOST_INSPECTIONS:,} inspections, not {looks.size:,}. So many "
            "are as good as seeing each failure: leave them out."
        )
    if looks[-1] > stop:
        raise InputError(
            f"The test stops at time {stop:g}, before the inspection at {looks[-1]:g}. Leave out "
            f"{option_text('--stop')}, and the last inspection ends the test."
        )
    return (*looks.tolist(), *[stop] * bool(looks[-1] < stop < np.inf))


@dataclass(frozen=True)
class Watch:
    """Each failure is seen as it happens, or else only at `inspections`, the last of them `stop`.

    The test ends at `stop` or at failure number `stop_after`, whichever comes first. In a large
    sample the second is when `last_fraction` of the units have failed.
    """

    stop: float = np.inf
    inspections: tuple[float, ...] = ()
    stop_after: int | None = None
    last_fraction: float = 1.0

    @classmethod
    def of(
        cls,
        stop: float | None,
        inspections: ArrayLike | None = None,
        stop_after: int | None = None,
        units: int | None = None,
    ) -> "Watch":
        """Refuse what no test could do."""
        end = require_stop(stop)
        if inspections is not None:
            if stop_after is not None:
                raise InputError(
                    "A test that is seen only at inspections cannot stop at a given failure. Give "
                    f"{option_text('--inspections')} or {option_text('--stop-after')}, not both."
                )
            looks = _inspection_times(inspections, end)
            return cls(looks[-1], looks)
        if stop_after is None:
            return cls(end)
        if units is None:
            raise InputError(
                "A test that stops at a given failure depends on how many units it has. Give "
                f"{option_text('--units')} too."
            )
        last = require_count("The failure at which to stop", stop_after, units)
        return cls(end, (), last, last / units)

    def grid(self, lives: Floats) -> tuple[Floats, Floats, Floats]:
        """What is seen of each row of `lives`: lower bounds, upper bounds, and counts."""
        tests = len(lives)
        if self.inspections:
            edges = np.tile([0, *self.inspections, np.inf], (tests, 1))
            cells = len(self.inspections) + 1
            cell = np.searchsorted(self.inspections, lives) + cells * np.arange(tests)[:, None]
            counts = np.bincount(cell.ravel(), minlength=tests * cells).reshape(tests, cells)
            return edges[:, :-1], edges[:, 1:], counts.astype(float)
        end = np.full(tests, self.stop)
        if self.stop_after:
            end = np.minimum(end, np.sort(lives)[:, self.stop_after - 1])
        failed = lives <= end[:, None]
        return (
            np.column_stack([lives, end]),
            np.column_stack([lives, np.full(tests, np.inf)]),
            np.column_stack([failed, (~failed).sum(axis=1)]).astype(float),
        )

    def rows(self, groups: Sequence[Floats]) -> Rows:
        """Many tests, from the lives, (tests, units), on each of their schedules."""
        grids = [self.grid(lives) for lives in groups]
        profile = np.concatenate([np.full(grid[0].shape[1], i) for i, grid in enumerate(grids)])
        lower, upper, count = map(np.hstack, zip(*grids, strict=True))
        return Rows.from_grid(lower, upper, count, profile)
