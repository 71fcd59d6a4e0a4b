import pytest
import sympy as sp

from ssalt_sym.algebra.differentiation import derivative
from ssalt_sym.model.families import FAMILIES
from ssalt_sym.model.kernels import kernels_for
from ssalt_sym.model.rules import RULES


@pytest.mark.parametrize("family", ["lognormal", "gompertz", "loglogistic", "generalized-gamma"])
def test_a_kernels_gradient_is_sympys_own(family):
    kernel = kernels_for(FAMILIES[family], RULES["ce"], True).watched
    for variable in kernel.variables:
        assert derivative(kernel.expression, variable) == kernel.expression.diff(variable)


def test_powers_and_other_functions_have_sympys_derivatives():
    x, y = sp.symbols("x y", positive=True)
    formula = x**x / sp.sqrt(1 + y**x) + sp.atan(x * y) * sp.gamma(x) + 2**y
    for variable in (x, y):
        gap = derivative(formula, variable) - formula.diff(variable)
        assert abs(gap.evalf(30, subs={x: 1.3, y: 0.4})) < 1e-25
