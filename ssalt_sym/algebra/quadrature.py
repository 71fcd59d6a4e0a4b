"""Integrals from a point to infinity, for many points and parameters at once.

The rule is double-exponential, on the integrand's own scale at the point, and works in logarithms,
so that a far tail keeps its digits. It is refined where its terms are not smooth enough.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats

_SPACING, _LEVELS = 0.15, 6
# The error is the terms' Fourier transform at a whole turn a node. That falls geometrically, so it
# is about 1e-10 if the transform at 0.4 turns is 1e-4. Unlike the gap to a coarser rule, this
# size cannot vanish by chance.
_TURNS, _ROUGHNESS = 0.4, 1e-4
_NEGLIGIBLE = 1e-13
_Rule = Callable[[int], tuple[Floats, Floats]]
_CELLS = 16_000  # nodes evaluated together, so that they stay in the processor's cache


@cache
def _half_line(level: int) -> tuple[Floats, Floats]:
    """Nodes above 0, and their weights."""
    spacing = _SPACING / 2**level
    grid = np.arange(-3.2, 4.6 + 2.5 * level, spacing)
    nodes = np.exp(grid - np.exp(-grid))
    return nodes, nodes * (1 + np.exp(-grid)) * spacing


@cache
def _unit_interval(level: int) -> tuple[Floats, Floats]:
    """Nodes between 0 and 1, and their weights."""
    spacing = _SPACING / 2 ** (level + 1)
    grid = np.arange(-3.3, 3.31, spacing)
    odds = np.exp(np.pi * np.sinh(grid))
    return odds / (1 + odds), odds / (1 + odds) ** 2 * np.pi * np.cosh(grid) * spacing


@cache
def _waves(count: int) -> Floats:
    angles = 2 * np.pi * _TURNS * np.arange(count)
    return np.array([np.ones(count), np.cos(angles), np.sin(angles)])


def _log_complement(x: Floats) -> Floats:
    """log(1 - exp(x))."""
    return np.where(x > -0.7, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def _once_each(function: Callable[[Floats], Floats], arguments: tuple[Floats, ...]) -> Floats:
    """Of points as (arguments, count). Rows often share a point, and then lie side by side."""
    shape = np.broadcast(*arguments).shape
    points = np.empty((len(arguments), *shape))
    for i, argument in enumerate(arguments):
        points[i] = argument
    points = points.reshape(len(arguments), -1)
    fresh = np.ones(points.shape[1], bool)
    fresh[1:] = (points[:, 1:] != points[:, :-1]).any(axis=0)
    found = function(points[:, fresh])
    return found[:, fresh.cumsum() - 1].reshape(len(found), *shape)


@dataclass(frozen=True)
class Quadrature:
    """Stacks the logarithm of an integral, and the means of `factors` functions under it.

    Both functions take the variable and the parameters. `terms` gives the logarithm of the
    integrand and then the factors; `local` gives that logarithm and its first two derivatives.
    """

    terms: Callable[..., Any]
    local: Callable[..., Any]
    factors: int
    shortcut: Callable[..., tuple[Floats, Floats]] | None = None
    """A density's probabilities below and above the first argument, where they are not NaN."""

    def below(self, *arguments: Floats) -> Floats:
        """From minus infinity to the first argument."""
        return _once_each(self._below, arguments)

    def _below(self, points: Floats) -> Floats:
        local = self._local(points)
        # Unless the integrand falls away quickly, its features lie far off, round 0. Split there.
        split = (points[0] > 2) & (points[0] + local[0] < np.inf) & ~(local[1] * points[0] > 40)
        ends = points[:, split]
        if ends.size:
            points[0, split] = 0
            local = self._local(points)
        found = self._towards(np.full(len(split), -1.0), points, local)
        if ends.size:
            first, second = found[:, split], self._refined(_unit_interval, ends, -ends[0])
            total = np.logaddexp(first[0], second[0])
            means = sum(part[1:] * np.exp(part[0] - total) for part in (first, second))
            found[:, split] = np.vstack([total, means])
        return found

    def tail(self, side: int, *arguments: Floats) -> Floats:
        """Of a density, above the first argument if `side` is 1 and below it if -1.

        The factors must have a mean of 0 under the whole density, as its derivatives do.
        """
        return _once_each(partial(self._any_tail, side), arguments)

    def _any_tail(self, side: int, arrays: Floats) -> Floats:
        if self.shortcut is None:
            return self._tail(side, arrays)
        other, own = self.shortcut(*arrays)[::side]
        found = np.where(own < 0.5, np.log(own), np.log1p(-other))
        if (left := ~(own > 1e-290)).any():
            found[left] = self._tail(side, arrays[:, left])[0]
        return found[None]

    def _tail(self, side: int, points: Floats) -> Floats:
        local = self._local(points)
        lost = ~np.isfinite(points[0] + local[0] + local[1])
        downhill = np.where(np.where(lost, -points[0], local[1]) > 0, -1.0, 1.0)
        found = self._towards(downhill, points, local)
        if (most := found[0] > -1e-3).any():  # past a second peak, so the rest has few digits
            downhill[most] *= -1
            found[:, most] = self._towards(downhill[most], points[:, most], local[:, most])
        rest = _log_complement(found[0])
        other = np.vstack([rest, -found[1:] * np.exp(found[0] - rest)])
        return np.where(downhill == side, found, other)

    def _local(self, points: Floats) -> Floats:
        local = np.empty((3, points.shape[1]))
        local[0], local[1], local[2] = self.local(*points)
        return local

    def _towards(self, side: Floats, points: Floats, local: Floats) -> Floats:
        height, slope, bend = local
        reach = side / np.fmax(np.abs(slope) + np.sqrt(np.abs(bend)), 1e-3)
        found = np.zeros((1 + self.factors, len(side)))
        # Where the integrand is out of range, so is the integral.
        found[0] = np.where(np.isinf(points[0]), -np.inf * side * points[0], height)
        usual = np.isfinite(points[0]) & (np.abs(height) < 1e14)
        found[:, usual] = self._refined(_half_line, points[:, usual], reach[usual])
        return found

    def _refined(self, rule: _Rule, points: Floats, reach: Floats) -> Floats:
        """NaN where the rule does not settle."""
        found, left = np.empty((1 + self.factors, len(reach))), np.arange(len(reach))
        for level in range(_LEVELS):
            size = max(_CELLS // len(rule(level)[0]), 1)
            for start in range(0, len(left), size):
                some = left[start : start + size]
                found[:, some] = self._sums(*rule(level), points[:, some], reach[some])
            if not len(left := left[np.isnan(found[0, left])]):
                break
        return found

    def _sums(self, nodes: Floats, weights: Floats, points: Floats, reach: Floats) -> Floats:
        logs, *factors = self.terms(points[0] + nodes[:, None] * reach, *points[1:])
        top = np.fmax.reduce(logs)
        # Far out, where the integrand has vanished, its formula may overflow.
        values = np.fmax(np.exp(logs - top), 0)
        total, *transform = (weights * _waves(len(nodes))) @ values
        settled = np.hypot(*transform) < (_ROUGHNESS + 1e-14 * np.abs(top)) * total
        settled &= weights[-1] * values[-1] < _NEGLIGIBLE * total
        sums = [np.where(settled, top + np.log(total * np.abs(reach)), np.nan)]
        sums += [weights @ np.where(values > 0, values * f, 0) / total for f in factors]
        return np.array(sums)
