"""The exponential tampered random variable, derived by ssalt_sym and put in the papers' symbols."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from derivations.claims import Claim, Outcome, identity, right_sides
from ssalt_sym.formulas.derivation import Derivation
from ssalt_sym.methods.entropy.tampering import MODEL

theta, alpha, gamma, T, Y, y = sp.symbols("theta alpha gamma T Y y", positive=True)
theta_hat, alpha_hat, gamma_hat = sp.symbols("thetahat alphahat gammahat", positive=True)
n, n_1, n_2, n_3, m, i, j = sp.symbols("n n_1 n_2 n_3 m i j", integer=True, positive=True)
HATS = {theta: theta_hat, alpha: alpha_hat, gamma: gamma_hat}

failure = sp.IndexedBase("y", positive=True)
"""`failure[s, j]` is the time of failure j in step s."""


def named(label: str | sp.Expr, formula: sp.Expr) -> sp.Eq:
    """`formula` under a label, which is LaTeX if it is text."""
    left = sp.Symbol(f"{{{label}}}") if isinstance(label, str) else label
    return sp.Eq(left, formula, evaluate=False)


def read_with(claim: Claim, reading: Callable[[sp.Expr], sp.Expr]) -> Claim:
    """`claim`, with each printed formula passed through `reading` before it is judged."""
    return replace(claim, judge=lambda f: claim.judge(tuple(map(reading, right_sides(f)))))


def cases(*branches: tuple[sp.Expr, sp.Rel]) -> sp.Expr:
    """A piecewise formula whose conditions stay as they are written."""
    return sp.Piecewise(*branches, evaluate=False)


def _branches_and_ends(formula: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, ...]:
    """Each branch, and each linear condition but the last as a signed distance from its end."""
    branches = sp.piecewise_fold(formula, evaluate=None).args
    excesses = (branch.cond.lts - branch.cond.gts for branch in branches[:-1])
    distances = (excess / abs(excess.diff(variable)) for excess in excesses)
    return *(branch.expr for branch in branches), *distances


def by_branch(printed: sp.Eq, derived: sp.Expr, variable: sp.Symbol) -> Claim:
    """The claim that two piecewise formulas in `variable` have the same branches and ends."""
    claim = identity(printed, _branches_and_ends(derived, variable))

    def judge(formula: sp.Eq) -> Outcome:
        return claim.judge(_branches_and_ends(formula.rhs, variable))

    return replace(claim, judge=judge)


def logarithm(product: sp.Expr) -> sp.Expr:
    """The logarithm as a sum, in which SymPy finds proofs more readily."""
    return sp.expand_log(sp.log(product), force=True)


@dataclass(frozen=True)
class Notation:
    """A paper's change times, and its `totals` of the failure times less their step's start."""

    changes: tuple[sp.Symbol, ...]
    totals: tuple[sp.Symbol, ...]

    @cached_property
    def _derivation(self) -> Derivation:
        return MODEL.derive(steps=len(self.totals))

    def _translated(self, expression: sp.Expr) -> sp.Expr:
        """In the paper's symbols, for a test without survivors."""
        ours = self._derivation
        names = dict(zip(ours.parameters, (1 / theta, alpha, gamma), strict=False))
        names |= dict(zip(ours.change_times, self.changes, strict=True)) | {ours.t: y}
        for step, count in enumerate((n_1, n_2, n_3)[: ours.steps], 1):
            names |= {ours.symbols[f"n_{step}"]: count, ours.symbols[f"m_{step}"]: sp.S.Zero}
            expression = expression.replace(
                lambda part, times=ours.symbols[f"t_{step}"]: getattr(part, "base", None) == times,
                lambda part, step=step: failure[step, part.indices[0]],
            )
        return self.in_totals(expression.xreplace(names))

    def in_totals(self, expression: sp.Expr) -> sp.Expr:
        """Take each sum of linear terms, or product of log-linear ones, at its step's mean time."""

        def collapse(part: sp.Sum | sp.Product) -> sp.Expr:
            ((_, _, count),) = part.limits
            if count == 0:
                return part.doit()
            (time,) = part.function.atoms(sp.Indexed)
            term, step = part.function.xreplace({time: y}), time.indices[0] - 1
            is_sum = isinstance(part, sp.Sum)
            if (term if is_sum else logarithm(term)).diff(y, 2) != 0:
                raise ValueError(f"{part} depends on more than the total time.")
            term = term.xreplace({y: (0, *self.changes)[step] + self.totals[step] / count})
            return count * term if is_sum else term**count

        return expression.replace(lambda part: isinstance(part, sp.Sum | sp.Product), collapse)

    @property
    def tampered_life(self) -> sp.Expr:
        """Y: the quantile under step stress at which T lies under use conditions."""
        at_use = MODEL.derive(steps=1)
        failed = at_use.cdf.xreplace({at_use.t: T, at_use.parameters[0]: 1 / theta})
        return self._translated(self._derivation.quantile).xreplace({self._derivation.p: failed})

    @property
    def life_at_use(self) -> sp.Expr:
        """The inverse, from Y to T, at the estimates: the cumulative hazard over the rate."""
        life = self._translated(self._derivation.cumulative_hazard) / theta
        return life.xreplace({y: Y} | HATS)

    @property
    def density(self) -> sp.Expr:
        """Of Y, at y."""
        return self._translated(self._derivation.density)

    @cached_property
    def log_likelihood(self) -> sp.Expr:
        """In the counts and `totals`."""
        return self._translated(self._derivation.log_likelihood)

    @cached_property
    def mle(self) -> dict[sp.Symbol, sp.Expr]:
        """The estimates, by their hatted symbols."""
        ours = self._derivation
        assert ours.mle is not None
        scale, *coefficients = (
            self._translated(ours.mle[name].xreplace(ours.statistics)) for name in ours.parameters
        )
        return dict(zip(HATS.values(), (1 / scale, *coefficients), strict=False))
