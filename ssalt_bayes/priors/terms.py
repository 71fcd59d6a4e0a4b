"""The quantities that a prior can be on, and the weak beliefs that stand in by default.

Every quantity (a shape, an activation energy, an acceleration factor, a scale) is linear in the
model's coordinates on its working scale. So any independent set of them fixes the parameters.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ssalt_bayes.priors.beliefs import Belief, Between, Flat, Vague
from ssalt_sym import limits
from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import InputError
from ssalt_sym.inference.identifiability import failing_steps
from ssalt_sym.numeric.conditions import Conditions, Use
from ssalt_sym.numeric.coordinates import Coordinates, Linear, conditions_in, qualified
from ssalt_sym.numeric.design import LawDesign
from ssalt_sym.results.model_text import describe_use

# Each default is 90% sure that a quantity lies within this factor of its centre.
_SHAPE_FACTOR = 10.0
_STEP_FACTOR = 100.0
_RANGE_FACTOR = 1e4
_SCALE_FACTOR = 1e3
_SIGNED_SHAPE = Between(-1.5, 2.5, 0.9, False)  # centred between lognormal and Weibull
_LEAST_MASS = 0.01


@dataclass(frozen=True, eq=False)
class Term:
    """A belief about one quantity, whose working value the model holds within `allowed`."""

    name: str
    meaning: str
    quantity: Linear
    belief: Belief
    stated: bool
    allowed: tuple[float, float] = (-np.inf, np.inf)

    @property
    def range(self) -> tuple[float, float]:
        """The working values that both the model and the belief allow."""
        low, high = self.belief.support
        return max(low, self.allowed[0]), min(high, self.allowed[1])

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Working values, by rejection."""
        low, high = self.allowed
        kept, tried = np.empty(0), 0
        while len(kept) < size:
            values = self.belief.draw(rng, batch := max(size, 10_000))
            kept, tried = np.append(kept, values[(values > low) & (values < high)]), tried + batch
            if len(kept) < _LEAST_MASS * tried:
                raise InputError(
                    f"The prior on {self.name}, {self.belief.describe()}, lies almost wholly "
                    "outside what the model allows: a positive parameter, a threshold below the "
                    "first failure, or life that falls with stress. Check its limits and sign."
                )
        return kept[:size]

    def to_dict(self) -> dict[str, Any]:
        """As results print it."""
        cut = ", cut to what the model allows" * bool(np.isfinite(self.allowed).any())
        prior = self.belief.describe() + cut * (not isinstance(self.belief, Flat))
        return {"name": self.name, "meaning": self.meaning, "prior": prior, "stated": self.stated}


def _centre(coordinates: Coordinates, mode: int, variable: int, roles: np.ndarray) -> Linear:
    """A mode's scale (`variable` 0) or shape (-1) at the centre of the test."""
    offset = coordinates.variables(coordinates.tested.conditions).offset[mode, variable].mean()
    return Linear((roles & (coordinates.mode_of == mode)) * 1.0, float(offset))


def _test_scale(coordinates: Coordinates, data: LifeData, mode: int) -> tuple[str, Linear]:
    """The scale that the time on test says something about, after its meaning.

    Under a steep law, life at a stress where nothing failed may be any number of times longer. A
    prior on that would count a second time against the slope.
    """
    centre, steps = _centre(coordinates, mode, 0, coordinates.is_level), data.steps
    if not coordinates.model.stress_law:
        return f"scale{describe_use(coordinates, coordinates.tested.rising[0])}", centre

    def middle(conditions: Conditions) -> Floats:
        found = coordinates.variables(conditions)
        columns = np.vstack([found.weights[mode, 0], found.offset[mode, 0]])[:, ~found.idle]
        return (columns.min(axis=1) + columns.max(axis=1)) / 2

    failing = failing_steps(data)
    if len(failing) and not any(rate.any() for rate in steps.rate.values()):
        every = conditions_in(coordinates.tested, steps)
        conditions = {name: values[failing] for name, values in every.items()}
        if not coordinates.variables(conditions).idle.all():
            move = middle(conditions) - middle(coordinates.tested.conditions)
            if move.any():
                moved = Linear(centre.weights + move[:-1], centre.offset + move[-1])
                return "scale midway among the stresses at which units failed", moved
    return "scale at mid stress", centre


def _of_mode(coordinates: Coordinates, use: Use, mode: int) -> dict[str, tuple[Linear, str]]:
    levels, tested, named = coordinates.levels, coordinates.tested, {}
    if tested.is_single and 1 < len(levels) <= limits.FREE_SCALES:
        scales = [coordinates.scale_at(level, mode) for level in levels]
        for j, level in enumerate(levels):
            named[f"scale_{j + 1}"] = scales[j], f"scale{describe_use(coordinates, level)}"
            if j:
                named[f"alpha_{j}"] = scales[j] / scales[j - 1], f"scale_{j + 1} / scale_{j}"
    if not isinstance(use, Schedule):
        scale, at_use = coordinates.scale_at(use, mode), f"scale{describe_use(coordinates, use)}"
        named["scale"] = scale, at_use
        if (top := tested.rising[-1]) != use:
            meaning = f"{at_use} / scale{describe_use(coordinates, top)}"
            named["acceleration_factor"] = scale / coordinates.scale_at(top, mode), meaning
    if coordinates.shape:
        shape = _centre(coordinates, mode, -1, coordinates.is_shape)
        named[str(coordinates.model.family.shapes[0])] = shape, "at mid stress"
    return named


def quantities(coordinates: Coordinates, use: Use) -> dict[str, tuple[Linear, str]]:
    """What a prior can be stated on, and what each name means."""
    named = {name: (quantity, "") for name, quantity in coordinates.parameters.items()}
    for name, quantity in coordinates.fields.items():
        named[name] = quantity, "in eV" * ("activation_energy" in name)
    for i, mode in enumerate(coordinates.modes):
        for name, found in _of_mode(coordinates, use, i).items():
            if name != "scale" or qualified(mode, name) not in named:
                named[qualified(mode, name)] = found
    return named


def _effect(
    coordinates: Coordinates, design: LawDesign, column: int, of: str
) -> tuple[str, str, float]:
    """The name, meaning and default factor of one column's effect on the scale or the shape."""
    term, label = design.columns[column].term, design.names[column].partition("slope")[2]
    slope, prefix = design.names[column], "" if of == "scale" else f"{of}_"
    if not label and coordinates.tested.is_single:
        low, high = (describe_use(coordinates, coordinates.tested.rising[i]) for i in (0, -1))
        meaning = f"{of}{low} / {of}{high}, as far as the slope sets it"
        return f"{prefix}stress_effect", meaning, _RANGE_FACTOR
    meaning = f"the factor by which {slope} changes the {of} across the test"
    factor = _RANGE_FACTOR if any(part.form for part in term) else _STEP_FACTOR
    return f"{prefix}effect{label}", meaning, factor


def defaults(coordinates: Coordinates, data: LifeData | None) -> list[Term]:
    """A weak term for each coordinate, in order of preference, free of the units of the test.

    With data, those on scales have heavy tails. One on a shape cannot: failures at tied times
    raise the likelihood as a power of the shape, and the posterior would be improper.
    """
    model, count = coordinates.model, coordinates.scale_count
    longest = 0.0 if data is None else float(data.last_seen[data.count > 0].max())

    def within(factor: float, *, heavy: bool) -> Belief:
        heavy &= data is not None
        return Vague(1, factor) if heavy else Between(1 / factor, factor, 0.9, True)

    def where(position: int) -> str:
        return describe_use(coordinates, coordinates.tested.rising[position])

    def default(axis: Floats, mode: int, place: int) -> tuple[str, str, Linear, Belief]:
        if not place and data is not None:
            meaning, level = _test_scale(coordinates, data, mode)
            return "test_scale", meaning, level, Vague(longest, _SCALE_FACTOR)
        if place < count and isinstance(coordinates.scale, LawDesign):
            name, meaning, factor = _effect(coordinates, coordinates.scale, place - 1, "scale")
            return name, meaning, Linear(-axis), within(factor, heavy=True)
        if place < count:
            meaning = f"scale{where(place)} / scale{where(place - 1)}"
            return f"ratio_{place}", meaning, Linear(axis), within(_STEP_FACTOR, heavy=True)
        shape = model.family.shapes[0 if coordinates.shape else place - count]
        belief = within(_SHAPE_FACTOR, heavy=False)
        if coordinates.shape and place > count:
            name, meaning, _ = _effect(
                coordinates, coordinates.shape, place - count - 1, str(shape)
            )
            return name, meaning, Linear(-axis), belief
        if coordinates.shape:
            return str(shape), "at mid stress", _centre(coordinates, mode, -1, axis > 0), belief
        quantity = Linear(axis, positive=bool(shape.is_positive))
        return str(shape), "", quantity, belief if shape.is_positive else _SIGNED_SHAPE

    terms, axes = [], np.eye(coordinates.size)
    for i in np.lexsort((coordinates.is_effect, coordinates.is_level)):
        if i < coordinates.smooth and (longest or not coordinates.is_level[i]):
            mode = coordinates.mode_of[i]
            name, meaning, quantity, belief = default(axes[i], mode, coordinates.place[i])
            name = qualified(coordinates.modes[mode], name)
            terms.append(Term(name, meaning, quantity, belief, False))
    return terms


def variable_name(name: str, *, in_logs: bool = False) -> str:
    """What PyMC, ArviZ and NetCDF call a quantity, or its logarithm.

    They forbid a slash, and have their own use for a few names.
    """
    plain = "log_" * in_logs + name.replace("/", "|")
    return f"{plain} (parameter)" if plain in ("chain", "draw", "life") else plain
