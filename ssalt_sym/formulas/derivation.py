"""Every formula of a model, as a user meets them."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ssalt_sym.algebra import documents
from ssalt_sym.algebra.documents import Document, Formula
from ssalt_sym.formulas import checking, expectations, export
from ssalt_sym.formulas.sample_formulas import SampleFormulas
from ssalt_sym.formulas.verdicts import Verdict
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

    def __init__(
        self, first: dict[str, Any], later: Iterable[Callable[[], dict[str, Any]]]
    ) -> None:
        super().__init__(first)
        self._later = [*later]

    def __contains__(self, name: object) -> bool:
        while not super().__contains__(name) and self._later:
            self.update(self._later[0]() | self)
            del self._later[0]
        return super().__contains__(name)

    def __missing__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(f"No formula shows {name!r}. The symbols are: {', '.join(self)}.")
        return self[name]

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(name) if name in self else default


class Derivation(SampleFormulas, Stored):
    """SymPy expressions for a model, each derived when first asked for.

    Time is `t`; stress changes at `tau_1`, `tau_2`, ... and is `x_j` in step j (`T_j`, in kelvin,
    under a thermal law). In step j, `n_j` units fail at `t_j[i]` and `m_j` leave the test at
    `c_j[i]`. A threshold is taken to lie in the first step. A named stress is `voltage_j`, and a
    failure mode's name ends its symbols, as in `shape_wear`. `symbols` finds any of them by name.

    Where SymPy finds no closed form in a few seconds, an integral stays unevaluated and a solution
    is None; `Model.distribution` and `Model.fit` give the numbers.
    """

    def __repr__(self) -> str:
        return f"<Derivation: {self.model.describe()}, steps={self.steps}>"

    def _repr_latex_(self) -> str:
        shown = self.show("cumulative_hazard")
        formulas = [part for part in shown.sections[1].parts if isinstance(part, Formula)]
        return f"$\\displaystyle {documents.display(formulas, shown.derivatives)}$"

    def show(self, *only: str) -> Document:
        """The formulas named, or all, with their "where" lists: typeset in a notebook."""
        return export.document(self, only)

    def export(self, form: str = "text", only: Iterable[str] = ()) -> str:
        """The formulas as "text", "markdown", a "latex" document or a standalone "numpy" module.

        `only` names the attributes to write, such as ["cdf", "mle"].
        """
        return export.export(self, form, only)

    def check(
        self, equation: str, *, step: int | None = None, other: "Derivation | None" = None
    ) -> Verdict:
        """Judge an equation such as "mean = scale*gamma(1 + 1/shape)", in this notation.

        The left side names a derived quantity. A function of time must hold in every step, or in
        `step`. `other` is the second model of a KL divergence.
        """
        return checking.check(self, equation, step, other)

    def kl_divergence(self, other: "Derivation | None" = None) -> sp.Expr:
        """The integral of f ln(f / g), with g the density of `other` under the same schedule.

        `other` defaults to this model. Its parameters take the suffix `_other`.
        """
        life = expectations.ready_for(self, other)
        return life.expand(expectations.divergence(life, expectations.beside(life, other)))

    @cached_property
    def symbols(self) -> dict[str, Any]:
        """Every symbol, indexed sample and named function that the formulas show, by name."""
        samples = [part for sample in self.samples for part in (sample.time, sample.size)]
        first = [self.t, self.p, *self.change_times, *self.stresses, *self.parameters, *samples]
        first += [*self.step_scales, *self.interval, self.units, *self.rates, *self.fixed]
        first += [self.ends[-1]] * self.scope.repeat

        def defined() -> dict[str, Any]:
            other = expectations.beside(self, None)
            first = [*self.statistics, *other.parameters]  # these add to the glossary
            return _named([*first, *(one.left for one in self.glossary.entries.values())])

        def shown() -> Iterator[sp.Basic]:
            for section in self.show(*export.HEADINGS).sections:
                for part in section.parts:
                    yield from (part.left, part.right) if isinstance(part, Formula) else ()

        return Symbols(_named(first), [defined, lambda: _named(shown())])
