"""How a plan fares if the planning values are wrong."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.model.parameters import Range
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.planning.arrangement import Arrangement
from ssalt_sym.planning.designs import Design
from ssalt_sym.planning.step_stress import Course

_SCALE_FACTOR, _SHAPE_FACTOR = 2.0, 1.5


class Scenario(NamedTuple):
    """The plan under one truth.

    `efficiency` is the fraction of its units with which the best plan for that truth, with no
    least share, would do as well. `standard_error` is that of the log B-life.
    """

    truth: str
    standard_error: float
    efficiency: float
    best_change_times: tuple[float, ...]
    best_plan: str


def _changes_of_scale(coordinates: Coordinates) -> dict[str, Floats]:
    """In ln scale, at each tested condition. One at an end of a stress fades towards the other."""
    tested = coordinates.tested
    changes = {"every scale": np.ones(len(tested))}
    design = coordinates.scale.matrix(tested.conditions).weights[1:]
    if tested.is_single and len(tested) > 1:
        height, level = design.sum(axis=0), coordinates.levels
        low, high = height[level.argmin()], height[level.argmax()]
        ramp = (height - low) / (high - low)
        return changes | {
            "scale at the lowest stress": 1 - ramp,
            "scale at the highest stress": ramp,
        }
    for column, row in zip(getattr(coordinates.scale, "columns", ()), design, strict=False):
        if len(column.term) == 1 and len(stresses := column.term[0].stresses) == 1 and np.ptp(row):
            name, values = stresses[0], tested.conditions[stresses[0]]
            top = row.argmax() if name in tested.factors else values.argmax()
            where = f"{name} {values[top]}" if name in tested.factors else f"the highest {name}"
            far = row[np.abs(row - row[top]).argmax()]
            changes.setdefault(f"scale at {where}", (row - far) / (row[top] - far))
    return changes


def _shifts(coordinates: Coordinates) -> dict[str, Floats]:
    """Moves of the point, as far as what is fixed allows them."""
    found, axes = {}, np.eye(coordinates.size)
    for i, mode in enumerate(coordinates.modes):
        weights, moves = coordinates.design(coordinates.tested.conditions, i)[0], {}
        for name, change in _changes_of_scale(coordinates).items():
            move = np.linalg.lstsq(weights, change)[0]
            if np.allclose(weights @ move, change, atol=1e-6):
                moves[name, True] = move * np.log(_SCALE_FACTOR)
        for j in np.flatnonzero(coordinates.is_shape & (coordinates.mode_of == i)):
            shape = coordinates.rows[1 + coordinates.place[j] - coordinates.scale_count]
            moves[shape.name, shape.range is Range.POSITIVE] = axes[j] * np.log(_SHAPE_FACTOR)
        for (name, positive), move in moves.items():
            size = _SCALE_FACTOR if "scale" in name.split() else _SHAPE_FACTOR
            words = ("x", "/") if positive else ("+", "-")
            amount = f"{size:g}" if positive else f"{np.log(size):.2g}"
            for word, sign in zip(words, (1, -1), strict=True):
                found[f"{mode}: " * bool(mode) + f"{name} {word} {amount}"] = sign * move
    return found


def scenario(truth: str, design: Design, planned: Arrangement, shift: Floats | float) -> Scenario:
    """Run the `planned` test with its problem's point moved by `shift`."""
    problem = replace(planned.problem, points=planned.problem.points + shift, costs=None)
    run = replace(planned, problem=problem)
    best = design.best(replace(problem, goal=replace(problem.goal, least_share=0.0)))
    times = tuple(best.change_times.tolist()) if isinstance(best, Course) else ()
    if not run.is_determined:
        return Scenario(truth, np.inf, 0.0, times, best.in_brief())
    efficiency = min(math.exp(best.loss - run.loss), 1.0)
    return Scenario(truth, math.sqrt(run.variance), efficiency, times, best.in_brief())


def wrong_values(design: Design, planned: Arrangement) -> list[Scenario]:
    """The plan with the scales out by a factor of 2, and each shape by 1.5, one at a time."""
    shifts = _shifts(planned.problem.coordinates)
    return [scenario(truth, design, planned, shift) for truth, shift in shifts.items()]
