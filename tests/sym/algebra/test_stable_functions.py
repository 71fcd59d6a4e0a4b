import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from ssalt_sym.algebra.codegen import to_numpy
from ssalt_sym.algebra.differentiation import derivative
from ssalt_sym.algebra.stable_functions import elementary, stabilise

x = sp.Symbol("x", real=True)
FRAGILE = [
    sp.log(1 + sp.exp(x)),
    sp.log(3 + 2 * sp.exp(x)),
    sp.exp(sp.exp(x / 9)) - 1,
    sp.log(1 - sp.exp(-sp.exp(x))),
    sp.log(sp.erfc(x) / 2),
    sp.log((1 - sp.erf(x)) / 2),
    sp.log(sp.gamma(sp.exp(x / 4))),
    sp.log(1 - 1 / (1 + sp.exp(x))),
]


@pytest.mark.parametrize("formula", FRAGILE, ids=str)
def test_a_formula_and_its_slope_keep_their_digits_in_both_tails(formula):
    stable = stabilise(formula)
    function = to_numpy([x], [stable, derivative(stable, x)])
    exact = sp.lambdify(x, [formula, formula.diff(x), elementary(stable)], "mpmath")
    for at in (-25.0, -0.6, 0.4, 5.0):
        with mp.workdps(400), np.errstate(all="ignore"):
            expected = [*map(float, exact(mp.mpf(at)))]
            found = [*map(float, function(np.array(at)))]
        assert [*found, found[0]] == pytest.approx(expected, rel=1e-11, abs=0)
