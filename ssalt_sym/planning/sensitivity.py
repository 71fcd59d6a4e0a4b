"""How a plan fares if the planning values are wrong."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ssalt_sym.arrays import Floats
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


def _shifts(coordinates: Coordinates) -> dict[str, Floats]:
    """Moves of the point. A change of scale at one end of the test fades towards the other."""
    weights = coordinates.design(np.sort(coordinates.levels))[0]
    height = weights[:, 1:].sum(axis=1)
    ramp = (height - height[0]) / (height[-1] - height[0])
    moves = {
        name: (np.linalg.lstsq(weights, change)[0], _SCALE_FACTOR)
        for name, change in {
            "every scale": np.ones(len(ramp)),
            "scale at the lowest stress": 1 - ramp,
            "scale at the highest stress": ramp,
        }.items()
    }
    for shape in map(str, coordinates.model.family.shapes):
        moves[shape] = coordinates.parameters[shape].weights, _SHAPE_FACTOR
    signed = {str(s) for s in coordinates.model.family.shapes if not s.is_positive}
    return {
        f"{name} {'+' if sign > 0 else '-'} {np.log(factor):.2g}"
        if name in signed
        else f"{name} {word} {factor:g}": sign * np.log(factor) * direction
        for name, (direction, factor) in moves.items()
        for word, sign in (("x", 1), ("/", -1))
    }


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
