"""The paper's symbols, and the library's derivation told in them."""

from functools import cache
from typing import Any

import sympy as sp
from scipy.special import chdtri, fdtri

from derivations.paper import Paper
from ssalt_sym.formulas.derivation import Derivation
from ssalt_sym.life_model import Model
from ssalt_sym.methods.regions.statistics import MODEL

PAPER = Paper(
    "wu",
    'S.-J. Wu (2001), "Inference on step-stress accelerated tests under two-parameter exponential '
    'distribution and Type II censoring".',
    "n units start at stress x1 and move to x2 at time tau. The test stops at the r-th failure, of "
    "which n1 fall in step 1 and n2 in step 2. No unit fails before a threshold mu; after it the "
    "hazard is constant within a step. `ssalt regions` applies the paper's results.",
)

t, tau, mu, theta1, theta2, U1, U2, alpha = sp.symbols(
    "t tau mu theta_1 theta_2 U_1 U_2 alpha", positive=True
)
beta0, beta1, x1, x2 = sp.symbols("beta_0 beta_1 x_1 x_2", real=True)
n, n1, n2, r, j = sp.symbols("n n_1 n_2 r j", integer=True, positive=True)
mu_hat, theta1_hat = sp.symbols("muhat thetahat_1", positive=True)
t1, t2 = (sp.IndexedBase(f"t^{{({step})}}", positive=True) for step in (1, 2))


class F(sp.Function):
    """The point of the F distribution with this probability above it, and these freedoms."""

    def _latex(self, printer: Any) -> str:
        return r"F_{{{}\,({},\,{})}}".format(*map(printer.doprint, self.args))

    def _eval_evalf(self, precision: int) -> sp.Float | None:
        if self.free_symbols:
            return None
        above, *freedoms = map(float, self.args)
        return sp.Float(fdtri(*freedoms, 1 - above))


class chi2(sp.Function):
    """Likewise for chi-square."""

    def _latex(self, printer: Any) -> str:
        return r"\chi^{{2}}_{{{}\,({})}}".format(*map(printer.doprint, self.args))

    def _eval_evalf(self, precision: int) -> sp.Float | None:
        return None if self.free_symbols else sp.Float(chdtri(*map(float, self.args[::-1])))


def named(name: str, formula: sp.Expr) -> sp.Eq:
    """`formula` under a label in LaTeX. The braces keep SymPy from rewriting the label."""
    return sp.Eq(sp.Symbol(f"{{{name}}}"), formula, evaluate=False)


@cache
def with_free_scales() -> Derivation:
    """The model in theta1 and theta2."""
    return Model("exponential2").derive(steps=2)


@cache
def with_the_law() -> Derivation:
    """The model in beta0 and beta1."""
    return MODEL.derive(steps=2)


def in_paper_terms(expression: sp.Expr) -> sp.Expr:
    """Rename the library's symbols. Its law is for the log scale, the paper's for the hazard."""
    names = {
        "t": t,
        "tau_1": tau,
        "threshold": mu,
        "t_min": mu_hat,
        "scale_1": theta1,
        "scale_2": theta2,
        "intercept": -beta0,
        "slope": -beta1,
        "x_1": x1,
        "x_2": x2,
        "n_1": n1,
        "n_2": n2,
        "m_1": sp.S.Zero,
        "m_2": n - n1 - n2,
        "U_1": U1 + n * mu_hat,  # the library counts it from time 0
        "U_2": U2,
    }
    return expression.xreplace({s: names.get(str(s), s) for s in expression.atoms(sp.Symbol)})


def branches(piecewise: sp.Expr) -> tuple[sp.Expr, ...]:
    """A derived function of time in step 1 and in step 2, in the paper's terms."""
    return tuple(in_paper_terms(branch) for branch, _ in piecewise.args[1:])
