"""Every formula of a model, as a user meets them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ssalt_sym.algebra import documents
from ssalt_sym.algebra.documents import Document, Formula
from ssalt_sym.formulas import expected_information, kl_divergence
from ssalt_sym.formulas.check.verdict import Verdict, check
from ssalt_sym.formulas.experiment import Experiment
from ssalt_sym.formulas.life import OF_TIME, Life
from ssalt_sym.formulas.likelihood import Likelihood
from ssalt_sym.formulas.notation import Notation
from ssalt_sym.formulas.printing import export
from ssalt_sym.model.statement import Statement
from ssalt_sym.pickling.stored import Stored


def _named(expressions: Iterable[sp.Basic]) -> dict[str, Any]:
    whole = sp.Tuple(*expressions)
    return (
        {call.name: call.func for call in whole.atoms(AppliedUndef)}
        | {str(one): one for one in whole.atoms(sp.Symbol) - whole.atoms(sp.Dummy)}
        | {str(one): one for one in whole.atoms(sp.IndexedBase)}
    )


class Symbols(dict[str, Any]):
    """Symbols by name. Those that take work to derive join when one of them is asked for."""

    def __init__(self, first: Iterable[sp.Basic], *later: Callable[[], Iterable[sp.Basic]]) -> None:
        super().__init__(_named(first))
        self._later = [*later]

    def __contains__(self, name: object) -> bool:
        while not super().__contains__(name) and self._later:
            self.update(_named(self._later[0]()) | self)
            del self._later[0]
        return super().__contains__(name)

    def __missing__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(f"No formula shows {name!r}. The symbols are: {', '.join(self)}.")
        return self[name]

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(name) if name in self else default


def _of_time(name: str) -> Any:
    attribute = cached_property(lambda self: self.expand(self.life.function(name)))
    attribute.__doc__ = OF_TIME[name].doc
    return attribute


def _symmetric(entry: Callable[..., sp.Expr], by: Sequence[sp.Symbol]) -> sp.Matrix:
    lower = {(i, j): entry(by[i], by[j]) for i in range(len(by)) for j in range(i + 1)}
    return sp.ImmutableMatrix(len(by), len(by), lambda i, j: lower[max(i, j), min(i, j)])


class Derivation(Stored):
    """SymPy expressions for a model, each derived when first asked for. See `Model.derive`.

    Time is `t`; stress changes at `tau_1`, `tau_2`, ... and is `x_j` in step j (`T_j`, in kelvin,
    under a thermal law). In step j, `n_j` units fail at `t_j[i]` and `m_j` leave the test at
    `c_j[i]`. A threshold is taken to lie in the first step. A named stress is `voltage_j`, and a
    failure mode's name ends its symbols, as in `shape_wear`. `symbols` finds any of them by name.
    `parameters` are those that are not fixed, in the order of `score` and `information`.

    Where SymPy finds no closed form in a few seconds, an integral stays unevaluated and a solution
    is None; `Model.distribution` and `Model.fit` give the numbers.
    """

    def __init__(
        self, model: Statement, steps: int, notation: str | Mapping[str, str] = "", **test: Any
    ) -> None:
        experiment, given = Experiment.of(model, steps, **test), Notation.of(notation)
        self.life = life = Life.of(model, experiment, given)
        given.require_known(life.names.stems)
        self.likelihood, names = Likelihood(life), life.names
        self.model, self.steps, self.parameters = model, steps, life.parameters
        self.t, self.p, self.censoring = names.t, names.p, experiment.censoring.value
        self.change_times, self.stresses = names.change_times, names.stresses
        self._statement = model, experiment, given

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Derivation) and self._statement == other._statement

    def __hash__(self) -> int:
        return hash(self._statement)

    def __repr__(self) -> str:
        return f"<Derivation: {self.model.describe()}, steps={self.steps}>"

    def _repr_latex_(self) -> str:
        shown = self.show("cumulative_hazard")
        formulas = [part for part in shown.sections[1].parts if isinstance(part, Formula)]
        return f"$\\displaystyle {documents.display(formulas, shown.derivatives)}$"

    cumulative_hazard = _of_time("cumulative_hazard")
    survival = _of_time("survival")
    cdf = _of_time("cdf")
    hazard = _of_time("hazard")
    density = _of_time("density")
    aging_intensity = _of_time("aging_intensity")

    @property
    def scales(self) -> tuple[sp.Expr, ...]:
        """The scale in each step, in terms of the parameters."""
        return tuple(self.life.scales.values())

    @cached_property
    def quantile(self) -> sp.Expr | None:
        """The time by which a fraction `p` has failed."""
        found = self.life.quantile(self.p)
        return None if found is None else self.expand(found)

    @cached_property
    def mean(self) -> sp.Expr:
        """The mean life: the integral of S. A condition on it is where the mean is finite."""
        return self.expand(self.life.mean)

    @cached_property
    def log_likelihood(self) -> sp.Expr:
        """For exact failures and survivors, with no combinatorial constant."""
        return self.likelihood.written_out()

    @property
    def interval_log_likelihood(self) -> sp.Expr:
        """What a unit that failed in (`t_lower`, `t_upper`] adds to `log_likelihood`."""
        return self.likelihood.interval

    @cached_property
    def score(self) -> sp.Matrix:
        """The gradient of `log_likelihood` in `parameters`."""
        return sp.ImmutableMatrix([*map(self.likelihood.written_out, self.parameters)])

    @cached_property
    def information(self) -> sp.Matrix:
        """The observed information: minus the Hessian of `log_likelihood`."""
        return -_symmetric(self.likelihood.written_out, self.parameters)

    @cached_property
    def expected_information(self) -> sp.Matrix | None:
        """Of `n` units, less any threshold. None if the stop is random, or under late entry."""
        if expected_information.why_none(self.life):
            return None
        entry = partial(expected_information.entry, self.life)
        return self.expand(_symmetric(entry, expected_information.regular(self.life)))

    @property
    def statistics(self) -> dict[sp.Symbol, sp.Expr]:
        """The definitions of the symbols `U_j` and `t_min` in the estimators."""
        return self.likelihood.statistics

    @property
    def sufficient_statistics(self) -> dict[sp.Symbol, sp.Expr] | None:
        """Statistics that, with the counts, carry all that the sample says; None if none are."""
        return None if self.life.free_shapes else self.statistics or None

    @property
    def reduced_log_likelihood(self) -> sp.Expr | None:
        """`log_likelihood` in `statistics`, less any term that is free of the scales."""
        return self.likelihood.reduced

    @property
    def conditional_mle(self) -> dict[sp.Symbol, sp.Expr] | None:
        """The MLE of every parameter but the shapes, for given shapes, in `statistics`."""
        return self.likelihood.estimates

    @property
    def mle(self) -> dict[sp.Symbol, sp.Expr] | None:
        """The MLE of every parameter, in `statistics`, with no order restriction."""
        return None if self.life.free_shapes else self.conditional_mle

    def kl_divergence(self, other: "Derivation | None" = None) -> sp.Expr:
        """The integral of f ln(f / g), with g the density of `other` under the same schedule.

        `other` defaults to this model. Its parameters take the suffix `_other`.
        """
        second = other.life if other else None
        life = kl_divergence.afresh(self.life, second)
        return life.expand(kl_divergence.divergence(life, kl_divergence.beside(life, second)))

    def expand(self, expression: sp.Expr) -> sp.Expr:
        """`expression` with the names of the "where" lists, such as `u_1`, written out."""
        return self.life.expand(expression)

    def show(self, *only: str) -> Document:
        """The formulas named, or all, with their "where" lists: typeset in a notebook."""
        return export.document(self.likelihood, only)

    def export(self, form: str = "text", only: Iterable[str] = ()) -> str:
        """The formulas as "text", "markdown", a "latex" document or a standalone "numpy" module.

        `only` names the attributes to write, such as ["cdf", "mle"].
        """
        return export.export(self.likelihood, form, only)

    def check(
        self, equation: str, *, step: int | None = None, other: "Derivation | None" = None
    ) -> Verdict:
        """Judge an equation such as "mean = scale*gamma(1 + 1/shape)", in this notation.

        The left side names a derived quantity. A function of time must hold in every step, or in
        `step`. `other` is the second model of a KL divergence.
        """
        return check(self.life, equation, step, other.life if other else None)

    @cached_property
    def symbols(self) -> dict[str, Any]:
        """Every symbol, indexed sample and named function that the formulas show, by name."""

        def defined() -> Iterator[sp.Basic]:
            yield from (*self.statistics, *kl_divergence.beside(self.life, None).parameters)
            yield from [one.left for one in self.life.glossary.entries.values()]

        def shown() -> Iterator[sp.Basic]:
            for section in self.show(*export.HEADINGS).sections:
                for part in section.parts:
                    yield from (part.left, part.right) if isinstance(part, Formula) else ()

        return Symbols(self.likelihood.symbols, defined, shown)
