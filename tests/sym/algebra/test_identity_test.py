import mpmath as mp
import pytest
import sympy as sp

from derivations.ranges import find_counterexample
from ssalt_sym.algebra.high_precision import Evaluator, NoValue, Undefined
from ssalt_sym.algebra.identity_test import Comparison, is_proved_equal

x, y = sp.symbols("x y", positive=True)
k, n = sp.symbols("k n", integer=True, positive=True)
data = sp.IndexedBase("data")


def compare(left, right, values, wanted=3, **options):
    comparison = Comparison(sp.Tuple(left, right), **options)
    drafts = [{"x": sp.S(a), "y": sp.S(b)} for a, b in values]
    return comparison, comparison.counterexample(drafts, wanted, lambda point, _: point)


GRID = [(a, b) for a in (1, 3, 4, 5) for b in (1, 3, 4, 5)]


@pytest.mark.parametrize(("digits", "is_seen"), [(29, True), (31, False)])
def test_the_sides_must_agree_to_thirty_digits(digits, is_seen):
    comparison, found = compare(x, x * (1 + sp.Rational(1, 10**digits)), GRID)
    assert (bool(found), comparison.points) == (is_seen, 0 if is_seen else 3)


def test_rounding_is_no_difference_but_a_tiny_term_is():
    zero = sp.sin(x) ** 2 + sp.cos(x) ** 2 - 1 + sp.log(x * y + x) - sp.log(y + 1) - sp.log(x)
    assert not compare(zero, 0, GRID)[1]
    found = compare(zero + sp.Rational(1, 10**40), 0, GRID)[1]
    assert (float(found.left), found.right) == (pytest.approx(1e-40, abs=0), 0)


def test_one_singular_point_is_forgiven_and_two_are_not():
    assert not compare((x**2 - 9) / (x - 3), x + 3, [(3, 1), (4, 1), (5, 1), (6, 1)])[1]
    found = compare((x**2 - 9) / (x - 3), x + 3, [(3, 1), (4, 1), (3, 2)])[1]
    assert (found.point["y"], found.left, found.right) == (2, None, 6)


def test_points_where_a_quantity_is_infinite_are_skipped():
    comparison, found = compare(x, x, GRID, finite=[1 / (x - 1)])
    assert (found, comparison.points, comparison.skipped) == (None, 3, 4)


def test_each_two_conditions_are_tried_in_every_way():
    wrong = sp.Piecewise((0, (x > 4) & (y > 4)), (x, True))
    assert compare(wrong, x, GRID)[1].point == {"x": 5, "y": 5}
    comparison, found = compare(sp.Max(x, 2) + sp.Min(x, 2), x + 2, GRID)
    assert (found, comparison.points, comparison.untested()) == (None, 4, [])


def test_a_case_that_no_point_reached_is_named_unless_it_may_be_ruled_out():
    sides = sp.Piecewise((x, x < 9 * y), (0, True)), x
    assert compare(*sides, GRID)[0].untested() == [x >= 9 * y]
    assert compare(*sides, GRID, confined=[x])[0].untested() == []


def test_a_proof_takes_sums_apart_and_uses_the_ranges_given():
    total = sp.Sum(x * data[k] - y, (k, 1, n))
    assert is_proved_equal(total, x * sp.Sum(data[k], (k, 1, n)) - n * y)
    assert not is_proved_equal(total, x * sp.Sum(data[k], (k, 2, n)) - n * y)
    assert not is_proved_equal(abs(x - y), x - y)
    assert is_proved_equal(abs(x - y), x - y, {x: y + sp.Dummy(positive=True)})
    assert is_proved_equal(sp.lowergamma(x, y) + sp.uppergamma(x, y), sp.gamma(x))
    assert is_proved_equal(sp.erfc(x), 1 - sp.erf(x))


z = sp.Symbol("z", real=True)
KNOWN = [
    (sp.Sum(x / k**2, (k, 1, sp.oo)), x * sp.pi**2 / 6),
    (sp.Sum(k * x, (k, 1, n)), x * n * (n + 1) / 2),
    (sp.Product(k, (k, 1, n)), sp.factorial(n)),
    (sp.Derivative(x**y, y), x**y * sp.log(x)),
    (sp.Limit(sp.sin(x * z) / z, z, 0), x),
    (sp.Integral(sp.exp(-x * z**2), (z, -sp.oo, sp.oo)), sp.sqrt(sp.pi / x)),
    (sp.Integral(abs(z - 1), (z, 0, 1 + x)), (1 + x**2) / 2),
    (sp.Heaviside(x - y) * (x - y), sp.Max(x - y, 0)),
    (sp.harmonic(n, 2), sp.Sum(1 / k**2, (k, 1, n))),
    (sp.conjugate(sp.exp(sp.I * x)), sp.cos(x) - sp.I * sp.sin(x)),
    (sp.besselj(sp.S.Half, x), sp.sqrt(2 / sp.pi / x) * sp.sin(x)),
]


@pytest.mark.parametrize(("left", "right"), KNOWN, ids=lambda one: type(one).__name__)
def test_a_paper_may_use_whatever_sympy_can_evaluate(left, right):
    assert not find_counterexample(left, right, {})
    assert find_counterexample(left, right + sp.Rational(1, 10**20), {})


def test_what_has_no_value_cannot_pass():
    with pytest.raises(ValueError, match="Cannot compare"):
        find_counterexample(sp.Function("exp")(x), sp.exp(x), {})


def test_data_are_counted_from_one():
    value = Evaluator({"data": [[2, 3], [5, 7]], "n": 2}, 5)
    assert value(sp.Sum(data[k, 1] * data[n, k], (k, 1, n))) == 2 * 5 + 5 * 7
    for outside in (data[0, 1], data[1, 3], data[n / 4, 1]):
        with pytest.raises(Undefined):
            value(outside)


def test_a_series_is_summed_if_it_falls_quickly():
    with mp.workdps(20):
        assert Evaluator({}, 5)(sp.Sum(2**-k, (k, 1, sp.oo))) == pytest.approx(1, rel=1e-15)
        with pytest.raises(NoValue):
            Evaluator({}, 5)(sp.Sum(1 / k, (k, 1, sp.oo)))


def test_conditions_combine_as_in_logic():
    inside = (x > 2) & (y <= 3)
    tests = [inside, sp.Not(inside, evaluate=False), (x < 2) | (y >= 4), sp.Ne(x, y), sp.Eq(x, 3)]
    tests.append(sp.ITE(x > 2, y > 2, y < 2))
    assert [*map(Evaluator({"x": 3, "y": 3}, 5), tests)] == [True, False, False, False, True, True]
