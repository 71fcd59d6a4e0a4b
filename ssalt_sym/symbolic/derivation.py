"""Every formula of a model: those of its life distribution, and here those of a sample."""

from collections.abc import Iterable
from functools import cached_property

import sympy as sp

from ssalt_sym.symbolic.closed_forms import first_found
from ssalt_sym.symbolic.estimators import Reduction, Sample, reduce_samples, solve_score
from ssalt_sym.symbolic.families import t
from ssalt_sym.symbolic.life_formulas import LifeFormulas
from ssalt_sym.symbolic.stable import log_of

_FIRST = sp.Symbol("t_min", positive=True)


class Derivation(LifeFormulas):
    """SymPy expressions for a model, each derived when first asked for.

    Time is `t`; stress changes at `tau_1`, `tau_2`, ... and is `x_j` in step j (`T_j`, in kelvin,
    under a thermal law). In step j, `n_j` units fail at `t_j[i]` and `m_j` leave the test at
    `c_j[i]`. A threshold is taken to lie in the first step. `symbols` finds any of them by name.

    Where SymPy finds no closed form in a few seconds, an integral stays unevaluated and a solution
    is None; `Model.distribution` and `Model.fit` give the numbers.
    """

    def __repr__(self) -> str:
        return f"<Derivation: {self.model.describe()}, steps={self.steps}>"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle H(t) = {sp.latex(self.cumulative_hazard)}$"

    def export(self, form: str = "text", only: Iterable[str] = ()) -> str:
        """The formulas as "text", "markdown", a "latex" document or a standalone "numpy" module.

        `only` names the attributes to write, such as ["cdf", "mle"].
        """
        from ssalt_sym.symbolic.export import export

        return export(self, form, only)

    @cached_property
    def symbols(self) -> dict[str, sp.Expr]:
        """Every symbol and indexed sample of this derivation, by name."""
        samples = [part for sample in self._samples for part in (sample.times, sample.size)]
        every = (t, self.p, *self.change_times, *self.stresses, *self.parameters, *samples)
        return {str(symbol): symbol for symbol in every}

    @cached_property
    def _samples(self) -> list[Sample]:
        return [
            Sample(
                term,
                sp.IndexedBase(f"{times}_{j + 1}", positive=True),
                sp.Symbol(f"{size}_{j + 1}", integer=True, nonnegative=True),
            )
            for j, (cumulative, _) in enumerate(self._hazards)
            for term, times, size in ((self._log_densities[j], "t", "n"), (-cumulative, "c", "m"))
        ]

    def _total(self, *by: sp.Symbol) -> sp.Expr:
        terms = ((sample, self._in_parameters(sample.term)) for sample in self._samples)
        return sp.Add(*(sample.total(term.diff(*by) if by else term) for sample, term in terms))

    @cached_property
    def log_likelihood(self) -> sp.Expr:
        """For exact failures and survivors, with no combinatorial constant."""
        return self._total()

    @cached_property
    def interval_log_likelihood(self) -> sp.Expr:
        """What a unit that failed in (`t_lower`, `t_upper`] adds to `log_likelihood`."""
        lower, upper = sp.symbols("t_lower t_upper", nonnegative=True)
        return sp.log(self.survival.xreplace({t: lower}) - self.survival.xreplace({t: upper}))

    @cached_property
    def score(self) -> sp.Matrix:
        """The gradient of `log_likelihood` in `parameters`."""
        return sp.ImmutableMatrix([self._total(parameter) for parameter in self.parameters])

    @cached_property
    def information(self) -> sp.Matrix:
        """The observed information: minus the Hessian of `log_likelihood`."""
        by, size = self.parameters, len(self.parameters)
        lower = {(i, j): -self._total(by[i], by[j]) for i in range(size) for j in range(i + 1)}
        return sp.ImmutableMatrix(size, size, lambda i, j: lower[max(i, j), min(i, j)])

    @cached_property
    def _reduction(self) -> Reduction | None:
        """With the shapes taken as known."""
        parameters = [*self._free_scales, *self._thresholds]
        return first_found([lambda: reduce_samples(self._samples, parameters)])

    @cached_property
    def statistics(self) -> dict[sp.Symbol, sp.Expr]:
        """The definitions of the symbols `U_j` and `t_min` in the estimators."""
        if self._reduction is None:
            return {}
        earliest = sp.Function("min")(self._samples[0].times[sp.Symbol("i")])
        return self._reduction.statistics | dict.fromkeys(
            [_FIRST][: len(self._thresholds)], earliest
        )

    @cached_property
    def sufficient_statistics(self) -> dict[sp.Symbol, sp.Expr] | None:
        """Statistics that, with the counts, carry all that the sample says; None if none are."""
        return None if self.model.family.shapes else self.statistics or None

    @cached_property
    def reduced_log_likelihood(self) -> sp.Expr | None:
        """`log_likelihood` in `statistics`, less any term that is free of the scales."""
        return self._reduction and self._in_parameters(self._reduction.log_likelihood)

    @cached_property
    def conditional_mle(self) -> dict[sp.Symbol, sp.Expr] | None:
        """The MLE of every parameter but the shapes, for given shapes, in `statistics`."""
        return first_found([self._solve])

    @cached_property
    def mle(self) -> dict[sp.Symbol, sp.Expr] | None:
        """The MLE of every parameter, in `statistics`, with no order restriction."""
        return None if self.model.family.shapes else self.conditional_mle

    def _solve(self) -> dict[sp.Symbol, sp.Expr] | None:
        if self._reduction is None or len(self._scale_parameters) != self.steps:
            return None
        # The likelihood rises with the threshold up to the first failure, and is zero after it.
        edge = dict.fromkeys(self._thresholds, _FIRST)
        scales = solve_score(self._reduction.log_likelihood.xreplace(edge), self._free_scales)
        if scales is None or self._scale_parameters == self._free_scales:
            return scales and scales | edge
        equations = [a - b for a, b in zip(self.scales, self._free_scales, strict=True)]
        if self.model.stress_law:
            equations = [log_of(a / b) for a, b in zip(self.scales, self._free_scales, strict=True)]
        unknown = [s for s in self._scale_parameters if s not in scales]
        (solution,) = sp.solve([e for e in equations if e != 0], unknown, dict=True)
        return {s: solution.get(s, s).xreplace(scales) for s in self._scale_parameters} | edge
