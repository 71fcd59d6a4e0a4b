"""Functions that keep their digits in the far tails, and the rewriting of formulas into them.

The set is closed under differentiation, so derivatives of a stable formula are stable too.
"""

import sympy as sp

from ssalt_sym.algebra.integral_functions import integral


class StableFunction(sp.Function):
    """A real function of one real argument that has an elementary but fragile definition."""

    is_real = True

    def elementary(self) -> sp.Expr:
        """The definition."""
        raise NotImplementedError


class softplus(StableFunction):
    """log(1 + exp(x))."""

    is_positive = True

    def elementary(self) -> sp.Expr:
        return sp.log(1 + sp.exp(self.args[0]))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(-softplus(-self.args[0]))


class expm1(StableFunction):
    """exp(x) - 1."""

    def elementary(self) -> sp.Expr:
        return sp.exp(self.args[0]) - 1

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(self.args[0])

    def _eval_is_positive(self) -> bool | None:
        return self.args[0].is_positive  # type: ignore[no-any-return]


class log_ndtr(StableFunction):
    """The logarithm of the standard normal CDF."""

    is_negative = True

    def elementary(self) -> sp.Expr:
        return sp.log(sp.erfc(-self.args[0] / sp.sqrt(2)) / 2)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(-(self.args[0] ** 2) / 2 - self) / sp.sqrt(2 * sp.pi)


class log_failed(StableFunction):
    """log(1 - exp(-exp(x))): the log probability of failure, from the log cumulative hazard."""

    is_negative = True

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        # Symmetric distributions have the other tail in closed form, with no underflow.
        if isinstance(x, sp.log):
            if isinstance(x.args[0], softplus):
                return -softplus(-x.args[0].args[0])
            if isinstance(-x.args[0], log_ndtr):
                return log_ndtr(-(-x.args[0]).args[0])
            if isinstance(-x.args[0], integral):
                return (-x.args[0]).complement()
        return None

    def elementary(self) -> sp.Expr:
        return sp.log(1 - sp.exp(-sp.exp(self.args[0])))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(self.args[0] - sp.exp(self.args[0]) - self)


class exp_remainder(sp.Function):
    """Of n and x: exp(x) less the first n terms of its series, over x**n. It is smooth at 0."""

    is_positive = True

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        n, x = self.args
        return self - n * exp_remainder(n + 1, x)


class stirling_error(sp.Function):
    """Of n and q: the nth derivative of what Stirling's formula lacks of ln gamma(1 / q**2)."""

    is_real = True

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        return stirling_error(self.args[0] + 1, self.args[1])


class log_gamma(StableFunction):
    """log(gamma(x)) for a positive x."""

    def elementary(self) -> sp.Expr:
        return sp.log(sp.gamma(self.args[0]))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.polygamma(0, self.args[0])


def log_of(expression: sp.Expr) -> sp.Expr:
    """The logarithm, with products and powers of positive factors taken apart."""
    return sp.expand_log(sp.log(expression))


def _stable_sum(total: sp.Expr) -> sp.Expr:
    constant, rest = total.as_coeff_Add()
    if constant == 0:
        return total
    rest = sp.powsimp(rest / constant)
    if rest.is_positive:
        return constant * sp.exp(softplus(log_of(rest)))
    if not rest.is_negative:
        return total
    exponent = log_of(-rest)
    if exponent.is_negative:
        return constant * sp.exp(log_failed(log_of(-exponent)))
    return -constant * expm1(exponent)


def _stable_log(x: sp.Expr) -> sp.Expr:
    # Here 1 - exp(y) is positive, whether or not SymPy can tell, since its logarithm is taken.
    return log_failed(log_of(-(-x).args[0])) if isinstance(-x, expm1) else log_of(x)


def stabilise(expression: sp.Expr) -> sp.Expr:
    """Rewrite erf, gamma, 1 + x, 1 - x and x - 1 so that neither tail loses digits."""
    expression = expression.replace(sp.erf, lambda x: 1 - sp.erfc(x))
    expression = expression.replace(sp.erfc, lambda x: 2 * sp.exp(log_ndtr(-sp.sqrt(2) * x)))
    expression = expression.replace(
        sp.gamma, lambda x: sp.exp(log_gamma(x)) if x.is_positive else sp.gamma(x)
    )
    expression = expression.replace(
        lambda part: part.is_Add and part.has(sp.exp), _stable_sum, simultaneous=False
    )
    return expression.replace(sp.log, _stable_log)


def elementary(expression: sp.Expr) -> sp.Expr:
    """Write the stable functions out, for reading or for arbitrary-precision arithmetic."""
    return expression.replace(lambda f: isinstance(f, StableFunction), lambda f: f.elementary())
