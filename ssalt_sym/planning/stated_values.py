"""The point that stated values determine: parameters by any of their names, and scales."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from scipy.linalg import null_space

from ssalt_sym import limits
from ssalt_sym.arrays import Floats, listed
from ssalt_sym.data.schedule import Steps
from ssalt_sym.display import plural
from ssalt_sym.errors import InputError, option_text, require_choice
from ssalt_sym.model.statement import Level, Statement
from ssalt_sym.numeric.coordinates import Coordinates, Linear, conditions_in, qualified

ROUNDING = 1e-3  # in logs: what giving a value to three or four digits leaves

_Equation = tuple[str, Linear, float]


def modes_named(model: Statement, names: Sequence[str]) -> list[str]:
    """The failure modes that `names` speak of."""
    modes = list(dict.fromkeys(name.rpartition(".")[0] for name in names if "." in name))
    if model.by_mode and not 1 <= len(modes) <= limits.MODES:
        raise InputError(
            f"Name 1 to {limits.MODES} failure modes in the parameters, as in seal.shape and "
            "bearing.shape. A parameter with no mode is for all of them."
        )
    if modes and not model.by_mode:
        raise InputError(
            f"The parameters name a mode, {modes[0]}. Add {option_text('--by-mode', True)}."
        )
    return modes or [""]


def _quantities(coordinates: Coordinates, use: Level | None) -> dict[str, Linear]:
    """What a value may be given for, the most familiar first."""
    scales = {}
    for i, mode in enumerate(coordinates.modes if use is not None else ()):
        scales[qualified(mode, "scale")] = coordinates.scale_at(coordinates.use_level(use), i)
    return scales | coordinates.fields | coordinates.parameters


def _equations(
    known: Mapping[str, Linear], modes: Sequence[str], given: Mapping[str, float]
) -> list[_Equation]:
    """A name without a mode stands for each mode that has no value of its own."""
    bare = [name.rpartition(".")[2] for name in known if modes[0]]
    values: dict[str, float] = {}
    for text, value in given.items():
        if text.rpartition(".")[2] == "scale" and text not in (*known, *bare):
            raise InputError(
                f"Say at which stress {text} holds, with {option_text('--use-stress')}; or give "
                f"{', '.join(known)}."
            )
        name = (
            text
            if text in known
            else require_choice("parameter", text, dict.fromkeys([*bare, *known]))
        )
        own = {name: value} if name in known else {qualified(m, name): value for m in modes}
        values = values | own if name in known else own | values
    return [(name, known[name], value) for name, value in values.items()]


def _unit_rows(quantities: Sequence[Linear], size: int) -> tuple[Floats, Floats]:
    weights = np.reshape([one.weights for one in quantities], (-1, size))
    lengths = np.linalg.norm(weights, axis=1)
    return weights / lengths[:, None], lengths


def _require_enough(held: list[Linear], known: Mapping[str, Linear], size: int) -> None:
    missing = []
    for name, quantity in known.items():
        before, after = (
            np.linalg.matrix_rank(_unit_rows(rows, size)[0], 1e-9) if rows else 0
            for rows in (held, [*held, quantity])
        )
        if after > before:
            held.append(quantity)
            missing.append(name)
    if missing:
        hint = f" In place of an intercept, give scale with {option_text('--use-stress')}."
        raise InputError(
            f"The model also needs a value for: {', '.join(missing)}."
            + hint * any(name.rpartition(".")[2] == "intercept" for name in missing)
        )


def _wanted(equations: Sequence[_Equation]) -> Floats:
    return np.array([(np.log(x) if q.positive else x) - q.offset for _, q, x in equations])


def _solve(equations: Sequence[_Equation], scales: Sequence[_Equation], size: int) -> Floats:
    """The `equations` must hold. Within them, the `scales` are met by least squares in logs."""
    weights, lengths = _unit_rows([quantity for _, quantity, _ in equations], size)
    wanted = _wanted(equations) / lengths
    point = np.linalg.lstsq(weights, wanted, rcond=None)[0]
    if (off := np.abs(weights @ point - wanted) > ROUNDING).any():
        names = ", ".join(dict.fromkeys(one[0] for one, x in zip(equations, off, strict=True) if x))
        raise InputError(
            f"The values of {names} contradict one another under this law. Leave some out."
        )
    if scales:
        free = null_space(weights, 1e-9) if len(weights) else np.eye(size)
        design = np.array([quantity.weights for _, quantity, _ in scales])
        left = _wanted(scales) - design @ point
        point = point + free @ np.linalg.pinv((design @ free).round(14), 1e-9) @ left
    return np.asarray(point, float)


def _at_steps(coordinates: Coordinates, steps: Steps, scales: Floats) -> list[_Equation]:
    if coordinates.model.by_mode:
        raise InputError(
            f"{option_text('--scales')} are for one failure mode. Give each mode's parameters by "
            "name, such as seal.intercept and seal.slope."
        )
    if len(scales) != len(steps):
        raise InputError(
            f"The test has {plural(len(steps), 'stress level')} but "
            f"{plural(len(scales), 'scale')}. Give the scale at each stress."
        )
    if not (np.isfinite(scales) & (scales > 0)).all():
        raise InputError(f"The scales are {listed(scales)}. Give finite times above 0.")
    weights, offset, idle = coordinates.variables(conditions_in(coordinates.tested, steps))
    each = zip(weights[0, 0].T, offset[0, 0], scales, idle, strict=True)
    return [("scales", Linear(w, o), x) for w, o, x, rests in each if not rests]


def stated_point(
    coordinates: Coordinates,
    steps: Steps,
    given: Mapping[str, float],
    scales: Floats | None,
    use: Level | None,
    fixed: Iterable[str],
) -> Floats:
    """Any values that determine the model will do, with `scales` at the start of each step.

    They are named as a fit names them, or in their field's terms. `scale` is that in `use`.
    Scales give way to the law, and to values that are `fixed`.
    """
    known = _quantities(coordinates, use)
    equations = _equations(known, coordinates.modes, given)
    for equation in equations:
        coordinates.check(*equation)
    at_steps = [] if scales is None else _at_steps(coordinates, steps, scales)
    of_scale = coordinates.is_level | coordinates.is_effect
    # An effect that the scales leave open plays no part at the stresses of this test.
    settled = [Linear(axis) for axis in np.eye(coordinates.size)[of_scale] if at_steps]
    _require_enough([one for _, one, _ in equations] + settled, known, coordinates.size)
    point = _solve(equations, at_steps, coordinates.size)
    rivals = [name for name, one, _ in equations if one.weights[of_scale].any()]
    missed = any(abs(np.log(one(point) / x)) > ROUNDING for _, one, x in at_steps)
    if missed and (rivals := [x for x in rivals if not {x, x.rpartition(".")[2]} & {*fixed}]):
        raise InputError(
            f"The scales and the values of {', '.join(rivals)} contradict one another under this "
            "law. Leave some out."
        )
    if coordinates.has_free_threshold:  # in full, whatever the size of the other coordinates
        point[-1] = next(x for _, quantity, x in equations if quantity.weights[-1])
    return point
