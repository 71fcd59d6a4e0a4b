"""The optima that have a closed form, derived from the model's density."""

from functools import cache

import sympy as sp

from ssalt_sym.algebra.glossary import group_terms
from ssalt_sym.life_model import Model

_SHARE = sp.Symbol("share", positive=True)
"""Of the units that fail in the first step."""


@cache
def _two_steps() -> tuple[sp.Eq, sp.Expr]:
    """The change time, and one unit's variance of the log life in use, in terms of the share."""
    derived = Model("exponential", law="linear").derive(steps=2)
    t, (tau,), (x_1, x_2) = derived.t, derived.change_times, derived.stresses
    theta_1, theta_2, xi = sp.symbols("theta_1 theta_2 xi", positive=True)
    log_scales = sp.Matrix([scale.exp for scale in derived.scales])
    (in_scales,) = sp.solve(
        log_scales - sp.Matrix([sp.log(theta_1), sp.log(theta_2)]), derived.parameters, dict=True
    )

    def named(expression: sp.Expr) -> sp.Expr:
        return expression.replace(
            lambda part: isinstance(part, sp.exp) and not part.has(t, tau),
            lambda part: sp.exp(sp.simplify(part.exp.xreplace(in_scales))),
        )

    @cache
    def integral(part: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        return sp.integrate(part, (t, low, high))

    information = sp.zeros(2)
    for (density, _), ends in zip(derived.density.args, [(0, tau), (tau, sp.oo)], strict=True):
        curvature = -sp.hessian(sp.expand_log(sp.log(density)), derived.parameters)
        for (i, j), term in named(curvature * density).todok().items():
            for part, factor in group_terms(sp.expand(term), [t]).items():
                information[i, j] += factor * integral(part, *ends)
    # In the share of units that fail in the first step, the variance is a rational function.
    (time,) = sp.solve(named(derived.cdf.args[0].expr).subs(t, tau) - _SHARE, tau)
    information = information.subs(tau, time).applyfunc(sp.expand)
    gradient = log_scales[:1, :].jacobian(derived.parameters).subs(x_1, x_1 - xi * (x_2 - x_1))
    return sp.Eq(tau, time), sp.factor((gradient * information.inv() * gradient.T)[0])


def _best_share(loss: sp.Expr) -> sp.Expr:
    """It is sought in the odds, where the one positive root is the one that is a share."""
    odds = sp.Dummy(positive=True)
    (best,) = sp.solve(sp.factor(loss.subs(_SHARE, odds / (1 + odds)).diff(odds)), odds)
    return best / (1 + best)


def _change_at(share: sp.Expr) -> sp.Eq:
    change = _two_steps()[0].subs(_SHARE, share)
    return change.replace(sp.log, lambda x: sp.log(sp.factor(x)))


@cache
def exponential_optimum() -> sp.Eq:
    """The best change time of a two-step exponential test that runs until every unit fails.

    SymPy derives tau_1 = theta_1 ln((1 + 2 xi) / xi), where theta_1 is the mean life in the first
    step and xi = (x_1 - x_0) / (x_2 - x_1) is the extrapolation to the use stress x_0. Under any
    law, x is the stress on the scale on which ln life is linear. It holds for every B-life.
    """
    return _change_at(_best_share(_two_steps()[1]))


@cache
def exponential_cost_optimum() -> tuple[sp.Eq, sp.Eq]:
    """The change time and the units `n` with which that test costs least, if time is free.

    A unit costs `c_u`, and `c_a` more if it reaches the second step. The variance of the log
    B-life has the price `K`.
    """
    units, price, each, extra = sp.symbols("n K c_u c_a", positive=True)
    variance, cost = sp.symbols("variance cost", positive=True, cls=sp.Dummy)
    total = price * variance / units + units * cost
    (best,) = sp.solve(total.diff(units), units)
    # In the roots of what a unit costs in each step, the optimum is rational.
    first, second = sp.symbols("first second", positive=True, cls=sp.Dummy)
    meaning = {variance: _two_steps()[1], cost: first**2 * _SHARE + second**2 * (1 - _SHARE)}
    share = _best_share((total.subs(units, best) ** 2).xreplace(meaning))
    size = sp.sqrt(sp.factor((best**2).xreplace(meaning).subs(_SHARE, share)))
    roots = {first: sp.sqrt(each), second: sp.sqrt(each + extra)}
    return _change_at(share).xreplace(roots), sp.Eq(units, size.xreplace(roots))
