"""A model laid over data: what a fit and a posterior both start from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from ssalt_sym import limits
from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import MAIN
from ssalt_sym.errors import InputError
from ssalt_sym.model.statement import Statement
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.exposure import Places
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life import cumulative_hazards
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.rows import Rows

M = TypeVar("M", bound=Statement)

_TELLING_SHARE = 0.05
_KEPT: list[tuple[object, Layout]] = []


@dataclass(frozen=True, eq=False)
class Setting(Generic[M]):
    """`model` has any temperature unit that a header gave, and `data` just the model's stresses."""

    model: M
    data: LifeData
    layout: Layout

    @property
    def coordinates(self) -> Coordinates:
        """Those of the model in this test."""
        return self.layout.coordinates

    @cached_property
    def rows(self) -> Rows:
        """The rows that hold units."""
        return Rows.of(self.data, self.coordinates.modes)

    @cached_property
    def likelihood(self) -> LifeLikelihood:
        """That of `rows`."""
        return LifeLikelihood(self.layout, self.rows)

    @property
    def every_row(self) -> Rows:
        """All the rows, in the order of the data."""
        return Rows.of(self.data, self.coordinates.modes, every=True)


def setting_for(model: M, data: LifeData) -> Setting[M]:
    """Check that the two go together. Under a law, steps that no unit reached play no part."""
    if not isinstance(data, LifeData):
        raise InputError("Give the data as LifeData, such as read_life_data(source) returns.")
    model = with_unit(model, data)
    names = model.stresses
    if names == (MAIN,) and not data.schedules[0].columns and MAIN not in data.columns:
        names = ()  # the coordinates say how to give the stress
    first = data.schedules[0]
    if (
        names
        and not model.stress_law
        and first.stress
        and not (data.source.is_main(names[0]) or first.find(names[0]))
    ):
        raise InputError(
            f"The free law follows the test's stress, and the shape law follows {names[0]}. "
            "Give a law for the scale too."
        )
    data = data.with_stresses(names, by_mode=model.by_mode)
    latest = np.zeros(len(data.schedules))
    np.maximum.at(latest, data.profile, data.last_seen * (data.count > 0))
    counted = _telling(data, latest) if model.rule == "tfr" and len(latest) > 1 else None
    modes = _modes(data) if model.by_mode else [""]
    layout = _layout(model, data, latest if latest.any() else None, counted, modes)
    setting = Setting(model, data, layout)
    _check_failures(setting)
    return setting


def _layout(
    model: Statement, data: LifeData, latest: Floats | None, counted: Bools | None, modes: list[str]
) -> Layout:
    """The last small one is kept, since a simulation fits one design to sample after sample."""
    steps = data.steps
    seen = latest if latest is None or steps.rate else steps.start < latest[steps.owner]
    masks = [None if mask is None else mask.tobytes() for mask in (seen, counted)]
    key = model, data.schedules, data.source, masks, modes
    for known, layout in _KEPT[:]:
        if known == key:
            return layout
    coordinates = Coordinates.of(
        model, steps, latest=latest, counted=counted, modes=modes, source=data.source
    )
    layout = Layout(coordinates, steps)
    _KEPT[:] = [(key, layout)] * (len(steps) <= limits.PIECES)
    return layout


def coordinates_for(model: Statement, data: LifeData) -> Coordinates:
    """The coordinates of a test."""
    return setting_for(model, data).coordinates


def with_unit(model: M, data: LifeData) -> M:
    """The model, with the temperature unit that the data's headers give."""
    thermal = [name for law in model.laws for name in law.temperatures]
    names = thermal or (model.stresses if len(model.stresses) == 1 else [MAIN] * (not model.laws))
    stated = sorted({unit for name in names if (unit := data.source.temperature_unit_of(name))})
    if len(stated) > 1:
        raise InputError(
            f"The table has temperatures in {' and '.join(stated)}. Give them all in one unit."
        )
    if stated and (given := model.temperature_unit) and given != stated[0]:
        raise InputError(
            f"The temperature unit was given as {given}, but the table's stresses are in "
            f"{stated[0]}. Nothing is converted: give {stated[0]}, and the use stress in "
            f"{stated[0]} too."
        )
    return model.replace(temperature_unit=stated[0]) if stated and not given else model


def _telling(data: LifeData, latest: Floats) -> Bools:
    """The schedules that say enough to be TFR's reference.

    One with no failure must have run past the test's first, for a fair share of the time on test.
    """
    size, failed = len(data.schedules), data.failed & (data.count > 0)
    time = np.bincount(data.profile, data.count * (data.last_seen - data.entry), size)
    watched = latest >= data.upper[failed].min() if failed.any() else latest > 0
    watched &= time >= min(_TELLING_SHARE, 0.5 / size) * time.sum()
    return watched | (np.bincount(data.profile[failed], minlength=size) > 0)


def _modes(data: LifeData) -> list[str]:
    if data.mode is None:
        raise InputError(
            "A fit by failure mode needs each failure's mode. Name its column with --column "
            "mode=NAME (in Python, give LifeData a mode for each row)."
        )
    failed = data.failed & (data.count > 0)
    modes = np.unique(data.mode[failed]).tolist()
    if "" in modes:
        raise InputError(
            f"The failure in row {np.flatnonzero(failed & (data.mode == ''))[0] + 1} of the data "
            "has no mode. Fill it in; failures of unknown cause can be a mode of their own."
        )
    if not 1 <= len(modes) <= limits.MODES:
        raise InputError(
            f"The failures have {len(modes):,} modes, and a fit by mode takes 1 to {limits.MODES}. "
            "Merge the rare ones, or pool them all."
        )
    return modes


def _check_failures(setting: Setting[M]) -> None:
    """Refuse a failure that the model holds to be impossible."""
    layout, data, coordinates = setting.layout, setting.data, setting.coordinates
    if (threshold := coordinates.fixed.get("threshold")) is not None:
        early = (data.count > 0) & (
            data.upper <= threshold * (1 - 1e-15 * (data.lower == data.upper))
        )
        if early.any():
            raise InputError(
                f"The threshold is fixed at {threshold:g}, but a unit had failed by "
                f"{data.upper[early].min():g}. Give a lower one."
            )
    if not (layout.is_idle.any() or layout.has_ramps):
        return
    rows = setting.rows.select(np.flatnonzero(setting.rows.upper < np.inf))
    resting = Places.at(layout, 1, rows.sample, rows.profile, rows.upper).idle
    if (vague := rows.lower < rows.upper).any():
        lower, upper = cumulative_hazards(layout, rows, np.zeros((1, coordinates.size)))
        resting = np.where(vague, (lower == upper) & (upper < np.inf) & resting, resting)
    if resting.any():
        raise InputError(
            f"A unit failed at time {rows.upper[resting][0]:g}, when the stress was 0 and by the "
            "power law nothing ages. Check that time, or choose another law, such as linear."
        )
