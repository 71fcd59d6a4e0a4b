"""Likelihood-ratio tests in a life table, where each cell's hazard is multiplied by exp(x'b).

With timed failures this is Poisson regression, with the fit's expected failures as the offset. The
null model has the fit's own derivatives among its columns, which allows for its estimated
parameters, as in Neyman's C(alpha) test. Columns are arrays of (samples, schedules, cells, count).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.inference.life_table import LifeTable, Spans
from ssalt_sym.numeric.arithmetic import Evaluation
from ssalt_sym.numeric.newton import Optimum, maximise

_DEPENDENT = 1e-9  # the share of a column's square that is left by the others
_UNSEEN = 1e-5  # likewise, of a rival's direction by the null model and the inspections
_RIDGE = 1e-7  # keeps a column of zeros at 0, and ends a climb towards a cell with no failure


def _flat(columns: Floats) -> Floats:
    return columns.reshape(len(columns), columns.shape[1] * columns.shape[2], columns.shape[3])


def _products(weight: Floats, columns: Floats) -> Floats:
    """The weighted sums of squares and products, in each sample."""
    return _flat(columns * weight[..., None]).swapaxes(1, 2) @ _flat(columns)


def _whitening(products: Floats, least: float, most: int | None = None) -> Floats:
    """What turns columns into orthonormal ones, the `most` largest; below `least`, into 0."""
    usable = np.isfinite(products).all(axis=(1, 2), keepdims=True)  # or the test is left out
    size, axes = np.linalg.eigh(np.where(usable, products, 0))
    basis = axes * np.where(size > least, np.maximum(size, least) ** -0.5, 0)[:, None]
    kept = min(int((size > least).sum(axis=1).max()), most or size.shape[1])
    return basis[..., size.shape[1] - kept :]


def _combined(columns: Floats, matrix: Floats) -> Floats:
    return (_flat(columns) @ matrix).reshape(*columns.shape[:3], matrix.shape[2])


def _normalised(weight: Floats, columns: Floats) -> Floats:
    size = np.einsum("spc,spcq->sq", weight, columns**2)[:, None, None]
    return columns * np.where(size > 1e-200, np.maximum(size, 1e-200) ** -0.5, 0)


def _orthonormal(weight: Floats, columns: Floats) -> Floats:
    columns = _normalised(weight, columns)
    return _combined(columns, _whitening(_products(weight, columns), _DEPENDENT))


def beyond(weight: Floats, columns: Floats, known: Floats) -> Floats:
    """An orthonormal basis for what `columns` have that the `known` ones lack."""
    known, columns = _orthonormal(weight, known), _orthonormal(weight, columns)
    shared = _flat(known * weight[..., None]).swapaxes(1, 2) @ _flat(columns)
    left = columns - _combined(known, shared)
    return _combined(left, _whitening(_products(weight, left), _UNSEEN))


@dataclass(frozen=True, eq=False)
class _Objective:
    """The log-likelihood of b, but for a constant."""

    columns: Floats
    exposure: Floats
    timed: Floats
    between: Spans | None

    @property
    def cost(self) -> int:
        return self.exposure.size

    def take(self, samples: Ints) -> "_Objective":
        between = self.between and self.between.take(samples)
        return _Objective(
            self.columns[samples], self.exposure[samples], self.timed[samples], between
        )

    def __call__(self, points: Floats) -> Evaluation:
        columns = self.columns
        log_factor = _combined(columns, points[..., None])[..., 0]
        factor = np.exp(np.minimum(log_factor, 200))
        pull = -self.exposure * factor
        value = (self.timed * log_factor + pull).sum(axis=(1, 2)) - _RIDGE * (points**2).sum(1) / 2
        hessian = np.zeros((len(points), 1, 1)) - _RIDGE * np.eye(points.shape[1])
        if self.between:
            rise, units = self.between.rise * factor[:, :, None], self.between.units
            whole = np.where(units > 0, rise.sum(axis=-1), 1)
            odds = 1 / np.expm1(whole)
            value += (units * np.log(-np.expm1(-whole))).sum(axis=(1, 2))
            pull += np.einsum("spj,spjc->spc", units * odds, rise)
            hessian -= _products(units * odds * (1 + odds), rise @ columns)
        gradient = ((self.timed + pull).reshape(len(points), 1, -1) @ _flat(columns))[:, 0]
        return Evaluation(value, gradient - _RIDGE * points, hessian + _products(pull, columns))


class NullModel:
    """The fit behind `table`, with its parameters and any `further` columns free to move."""

    def __init__(self, table: LifeTable, further: Floats | None = None) -> None:
        self._table, self._total = table, table.weight.sum(axis=(1, 2), keepdims=True)
        columns = table.slopes if further is None else np.concatenate([table.slopes, further], -1)
        columns = _orthonormal(table.weight, columns)
        self._columns = _combined(columns, _whitening(self._seen(columns), _DEPENDENT))

    def _seen(self, columns: Floats) -> Floats:
        """Their products, as far as the data show them: between two looks, only their mean."""
        table = self._table
        if not (table.between and table.survived):
            return _products(table.exposure, columns)
        found = _products(table.timed, columns)
        for rise, units in (table.between, table.survived):
            whole = rise.sum(axis=-1)
            weight = np.where(whole > 1e-200, units / (whole * (1 + whole)), 0)
            found += _products(weight, rise @ columns)
        return found

    def _climb(self, columns: Floats, start: Floats) -> Optimum:
        table, columns = self._table, columns * np.sqrt(self._total)[..., None]
        objective = _Objective(columns, table.exposure, table.timed, table.between)
        return maximise(objective, start, rough=True)

    @cached_property
    def _best(self) -> Optimum:
        columns = np.pad(self._columns, [(0, 0)] * 3 + [(0, not self._columns.shape[3])])
        return self._climb(columns, np.zeros((len(columns), columns.shape[3])))

    def against(self, columns: Floats, most: int | None = None) -> tuple[Floats, Floats]:
        """Twice each sample's gain from these columns too, and its degrees of freedom.

        Only the `most` directions count that the null model is least able to follow.
        """
        known = self._columns.shape[3]
        both = np.concatenate([self._columns, _orthonormal(self._table.weight, columns)], axis=-1)
        products = self._seen(both)
        shared = products[:, :known, known:]
        left = products[:, known:, known:] - shared.swapaxes(1, 2) @ shared
        basis = _whitening(left, _UNSEEN, most)
        degrees = basis.any(axis=1).sum(axis=1) * 1.0
        if not degrees.any():
            return degrees, degrees
        new = _combined(both, np.concatenate([-shared @ basis, basis], axis=1))
        start = np.pad(self._best.point[:, :known], [(0, 0), (0, new.shape[3])])
        best = self._climb(np.concatenate([self._columns, new], axis=-1), start)
        return 2 * np.maximum(best.value - self._best.value, 0), degrees
