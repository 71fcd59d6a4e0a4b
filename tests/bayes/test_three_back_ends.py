"""SymPy, NumPy and PyTensor give one log-likelihood and gradient, and so does mpmath."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from reference import FAMILIES, GAMMAS, SCHEDULE, log_likelihood, model_and_parameters

import ssalt_sym as ss
from ssalt_bayes import compat
from ssalt_bayes.graph import Graph
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.rows import Rows

SLOW = [pytest.param(name, marks=pytest.mark.slow) for name in GAMMAS]
JUST_AFTER = np.nextafter(1.6, 2)


def every_kind_of_row(family):
    """With rows at both changes, just after one, and where F or S is far below 1e-16."""
    early = {"exponential2": 0.150001, "lognormal": 1e-7}.get(family, 1e-9)
    late = {"gompertz": 9.0, "weibull": 60.0, "exponential": 900.0, "exponential2": 900.0}.get(
        family, 60.0 if family in GAMMAS else 1e9
    )
    rows = [
        *((time, time) for time in (early, 0.5, 1.0, 1.3, 1.6, JUST_AFTER, late)),
        *((time, np.inf) for time in (0.1, 1.0, late)),
        *((0, time) for time in (early, 1.6, late)),
        *[(0.1, 0.7), (0.5, 2.0), (1.0, 1.6), (early, 2 * early), (late, 1.1 * late)],
    ]
    lower, upper = np.transpose(rows + rows[1:3] + rows[-4:-3])
    schedules = [SCHEDULE, ss.Schedule([0.8], [360, 330]), ss.Schedule(stress=[330])]
    profile = [0] * len(rows) + [2, 1, 1]
    return ss.LifeData(
        lower, upper, 1 + np.arange(len(lower)) % 3, schedule=schedules, profile=profile
    )


def likelihood_of(coordinates, data):
    return LifeLikelihood(Layout(coordinates, data.steps), Rows.of(data))


def in_pytensor(coordinates, data, point):
    compat.import_pymc()
    import pytensor
    import pytensor.tensor as pt
    from pytensor.compile.mode import Mode

    vector = pt.dvector()
    total = likelihood_of(coordinates, data).totals(Graph(vector))[0]
    function = pytensor.function([vector], [total, pytensor.grad(total, vector)], Mode("py", None))
    with np.errstate(all="ignore"):
        return function(point)


@pytest.mark.parametrize(("rule", "law"), [("ce", "eyring"), ("tfr", "power"), ("trv", "free")])
@pytest.mark.parametrize("family", [*FAMILIES, *SLOW])
def test_numpy_and_pytensor_agree_with_mpmath(family, rule, law):
    model, values = model_and_parameters(family, rule, law)
    data = every_kind_of_row(family)
    coordinates = Coordinates.of(model, data.schedules)
    point = coordinates.point(values)

    def reference(moved):
        sums = {n: mp.fdot(p.weights, moved) for n, p in coordinates.parameters.items()}
        named = {n: mp.exp(x) if coordinates.parameters[n].positive else x for n, x in sums.items()}
        return log_likelihood(family, rule, law, named, data)

    with mp.workdps(100):
        at, step = mp.matrix([*point]), mp.mpf(10) ** -22
        value = reference([*at])
        gradient = [
            (reference([*(at + step * mp.eye(len(at))[:, i])]) - value) / step
            for i in range(len(at))
        ]
    value, gradient, smooth = float(value), np.array(gradient, float), coordinates.smooth

    with np.errstate(all="ignore"):
        core = likelihood_of(coordinates, data)(point[None])
    pointwise = likelihood_of(coordinates, data).pointwise(point[None])
    tensor = in_pytensor(coordinates, data, point)
    for found in (core.value[0], pointwise[0] @ data.count, tensor[0]):
        assert found == pytest.approx(value, rel=1e-11)
    np.testing.assert_allclose(core.gradient[0, :smooth], gradient[:smooth], rtol=1e-8)
    np.testing.assert_allclose(tensor[1], gradient, rtol=1e-8)


@pytest.mark.parametrize("rule", ["ce", "tfr"])
@pytest.mark.parametrize("family", ["weibull", "lognormal", "gompertz"])
def test_sympy_at_sixty_digits_agrees_with_numpy_and_pytensor(family, rule):
    model, values = model_and_parameters(family, rule, "free")
    derived, rows = model.derive(3), every_kind_of_row(family)
    data = ss.LifeData.from_times(rows.lower[:10], rows.failed[:10], schedule=SCHEDULE)
    step = data.steps.locate(data.lower, data.profile)
    named = dict(zip(derived.change_times, SCHEDULE.change_times, strict=True))
    named |= {derived.symbols[name]: value for name, value in values.items()}
    sizes = {}
    for j in range(3):
        for times, size, kind in (("t", "n", data.failed), ("c", "m", ~data.failed)):
            sample = data.lower[kind & (step == j)]
            sizes[derived.symbols[f"{size}_{j + 1}"]] = sp.Integer(len(sample))
            named |= {derived.symbols[f"{times}_{j + 1}"][i + 1]: x for i, x in enumerate(sample)}
    exact = {key: sp.Float(value, 60) for key, value in named.items()}

    def number(formula):
        written = formula.xreplace(sizes).replace(
            sp.Sum,
            lambda term, span: sp.Add(
                *(term.xreplace({span[0]: sp.S(i + 1)}) for i in range(span[2]))
            ),
        )
        return float(written.xreplace(exact).evalf(60))

    coordinates = Coordinates.of(model, data.schedules)
    point = coordinates.point(values)
    chain = np.array([p.weights * p(point) for p in coordinates.parameters.values()])
    expected = number(derived.log_likelihood), [*map(number, derived.score)] @ chain
    with np.errstate(all="ignore"):
        core = likelihood_of(coordinates, data)(point[None])
    for value, gradient in (
        (core.value[0], core.gradient[0]),
        in_pytensor(coordinates, data, point),
    ):
        assert value == pytest.approx(expected[0], rel=1e-12)
        np.testing.assert_allclose(gradient[: len(point)], expected[1], rtol=1e-9)


@pytest.mark.parametrize("rule", ["ce", "tfr"])
@pytest.mark.parametrize("family", [*FAMILIES, *SLOW])
def test_hessian_is_the_difference_quotient_of_the_gradient(family, rule):
    model, values = model_and_parameters(family, rule)
    data = every_kind_of_row(family)
    coordinates = Coordinates.of(model, data.schedules)
    point = coordinates.point(values)
    moves = 1e-5 * np.eye(len(point))[: coordinates.smooth]
    points = point + np.vstack([0 * point, moves, -moves])
    rows = Rows.of(data).take(np.zeros(len(points), int))
    with np.errstate(all="ignore"):
        found = LifeLikelihood(Layout(coordinates, data.steps), rows)(points)
    up, down = np.split(found.gradient[1:], 2)
    np.testing.assert_allclose(
        found.hessian[0, : len(up)], (up - down) / 2e-5, rtol=1e-5, atol=1e-4
    )
