"""A model's formulas as MathML.

The steps are told as a recurrence, which the model's own rule supplies, so the formulas are as
short for thousands of steps as for two.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from markupsafe import Markup
from sympy.printing.mathml import MathMLPresentationPrinter

from ssalt_sym.data.columns import as_labels
from ssalt_sym.life_model import Model
from ssalt_sym.model.design_columns import columns_of, linear_predictor, slope_names
from ssalt_sym.model.families import AGE, scale, t, threshold
from ssalt_sym.model.laws import STRESS, Law, Part
from ssalt_sym.model.rules import Baseline, Step
from ssalt_sym.names import level_key, name_key
from ssalt_sym.results.report.context import Context

_WIDEST = 60  # characters; a wider term would run off a printed page
_MINUS = "\N{MINUS SIGN}"

H, H0, R, h, h0, eta = map(sp.Function, ("H", "H_0", "R", "h", "h_0", "eta"))


@dataclass(frozen=True)
class Formula:
    """Equations with a remark. Each is a list of parts, between which a line may break."""

    remark: str
    equations: list[list[Markup]]


class _Printer(MathMLPresentationPrinter):
    def _element(self, tag: str, *children: Any) -> Any:
        element = self.dom.createElement(tag)
        for child in children:
            element.appendChild(self.dom.createTextNode(child) if isinstance(child, str) else child)
        return element

    def _call(self, name: str, *arguments: sp.Expr) -> Any:
        fence = [self._element("mo", side) for side in "()"]
        listed = [part for x in arguments for part in (self._element("mo", ","), self._print(x))]
        inside = self._element("mrow", fence[0], *listed[1:], fence[1])
        return self._element("mrow", self._print(sp.Symbol(name)), inside)

    def _print_Function(self, call: sp.Expr) -> Any:
        return self._call({"log": "ln"}.get(name := type(call).__name__, name), *call.args)

    _print_exp = _print_Function

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> Any:
        """A word is upright, and the words after the first are its subscript."""
        head, _, below = symbol.name.partition("_")
        if len(head) < 4 or below[:1].isdigit():
            return super()._print_Symbol(symbol, style)
        name = self._element("mi", head)
        words = self._element("mtext", below.replace("_", ", "))
        return self._element("msub", name, words) if below else name

    def _print_Mul(self, product: sp.Expr) -> Any:
        """Parameters are words, which need a gap between them."""
        element = super()._print_Mul(product)
        for operator in element.getElementsByTagName("mo"):
            if "InvisibleTimes" in operator.firstChild.data:
                operator.setAttribute("lspace", "0.2em")
        return element


def _fits(expression: sp.Expr) -> bool:
    if sp.count_ops(expression) > _WIDEST:
        return False
    laid_out = sp.pretty(expression, use_unicode=True, wrap_line=False)
    return max(map(len, laid_out.splitlines())) <= _WIDEST


def _math(expression: sp.Expr, before: str = "") -> Markup:
    if not _fits(expression):
        return Markup("<code>{} {}</code>").format(before, expression)
    operator = Markup('<mo form="infix">{}</mo>').format(before) if before else ""
    # Only names that the parser accepted as plain words reach the printer.
    body = Markup(_Printer().doprint(expression).replace("-", _MINUS))
    return Markup('<math displaystyle="true">{}{}</math>').format(operator, body)


def _place(term: sp.Expr) -> tuple[bool, bool]:
    return term.could_extract_minus_sign(), not str(term).endswith("intercept")


def _equation(left: sp.Expr, *sides: sp.Expr) -> list[Markup]:
    parts = [_math(left)]
    for side in sides:
        first, *rest = sorted(side.as_ordered_terms(), key=_place)
        parts.append(_math(first, "="))
        for term in rest:
            negative = term.could_extract_minus_sign()
            parts.append(_math(-term, _MINUS) if negative else _math(term, "+"))
    return parts


def _family(model: Model) -> Formula:
    family = model.family
    age = (t - threshold) / scale if family.has_threshold else t / scale
    hazard = sp.factor_terms(family.standard.diff(AGE)).xreplace({AGE: age}) / scale
    equations = [_equation(H(t), H0(age), family.cumulative_hazard), _equation(R(t), sp.exp(-H(t)))]
    if _fits(hazard):
        equations.append(_equation(h(t), hazard))
    start = " No unit fails before the threshold." if family.has_threshold else ""
    return Formula(
        f"At a constant stress: cumulative hazard H, reliability R and hazard h.{start}", equations
    )


def _levels(name: str, context: Context) -> list[str]:
    stresses = context.data.steps.stress if context.data else {}
    found = [values for key, values in stresses.items() if name_key(key) == name]
    return as_labels(np.unique(found[0])).tolist() if found else ["a", "b"]


def _law(law: Law, of: sp.Symbol, context: Context) -> Formula:
    def argument(part: Part) -> sp.Expr:
        kelvin = part.form and part.form.thermal
        if part.argument == STRESS:
            return sp.Symbol("T" if kelvin else "x")
        return sp.Symbol(f"{part.argument}_K") if kelvin else part.argument

    def indicator(name: str, level: str) -> sp.Expr:
        return sp.Symbol(
            f"[{name} is {level_key(level, _levels(name, context))}]".replace("_", " ")
        )

    prefix = "" if of == scale else f"{of}_"
    columns = columns_of(law, {name: _levels(name, context) for name in law.factors})
    coefficients = [*map(sp.Symbol, [f"{prefix}intercept", *slope_names(columns, prefix)])]
    right = linear_predictor(columns, coefficients, argument, indicator)
    notes = [f"The law of the {'scale' if of == scale else 'shape'}."]
    for symbol, note in (("x", "x is the stress."), ("T", "T is the temperature, in kelvin.")):
        notes += [note] * right.has(sp.Symbol(symbol))
    notes += ["K marks a temperature in kelvin."] * bool({*law.temperatures} - {STRESS.name})
    notes += ["A statement in brackets is 1 if true, and 0 if not."] * bool(law.factors)
    return Formula(" ".join(notes), [_equation(sp.log(of), right)])


def _laws(model: Model, context: Context) -> Iterator[Formula]:
    if model.stress_law:
        yield _law(model.stress_law, scale, context)
    if model.law_of_shape:
        yield _law(model.law_of_shape, model.family.shapes[0], context)


def _reference(model: Model) -> str:
    if not model.uses_reference:
        return ""
    default = ", which is the lowest stress at which a schedule starts"
    return (
        " The constant-stress H above holds at the reference stress"
        f"{default * (model.reference_stress is None)}."
    )


def _history(model: Model, context: Context) -> Formula | None:
    """The rule as an integral, if the stress ramps or repeats."""
    if context.data is None or not ((steps := context.data.steps).rate or steps.repeats):
        return None
    v, reference = sp.symbols("v eta_ref", positive=True)
    rule, baseline = model.step_rule, Baseline(H0, model.family.is_power_law)
    if rule.carries_age:
        level = H0(sp.Integral(1 / eta(v), (v, 0, t)))
    else:
        piece = rule.piece(baseline, Step(sp.S.Zero, eta(v), sp.S.Zero, reference))
        level = sp.Integral(piece.factor / piece.scale * h0(piece.age_at(v)), (v, 0, t))
    told = [
        f"The {model.rule.upper()} rule under a changing stress. η(v) is the scale at the stress "
        f"of time v{'' if rule.carries_age else ', and h₀ the derivative of H₀'}.",
        *["Along a ramp the stress is linear in time."] * bool(steps.rate),
        *["A repeating schedule starts again when its last step ends."] * bool(steps.repeats),
    ]
    return Formula(" ".join(told) + _reference(model), [_equation(H(t), level)])


def _changing_shape(steps: int) -> Formula:
    start, end, here, carry, first, onward = map(
        sp.Symbol, ["tau_j-1", "tau_j", "eta_j", "C_j", "C_1", "C_j+1"]
    )
    own, ahead = sp.Function("H_0,j"), sp.Function("H_0,j+1")
    return Formula(
        f"The CE rule in step j of {steps:,}. Each step has its scale η and its shape, and so its "
        "own H₀, and ends at τ, with τ₀ = 0. A unit enters the next step at the age C at which "
        "the same fraction has failed.",
        [
            _equation(H(t), own(carry + (t - start) / here)),
            _equation(first, sp.S.Zero),
            _equation(ahead(onward), own(carry + (end - start) / here)),
        ],
    )


def _rule(model: Model, context: Context) -> Iterator[Formula]:
    start, end, here, ahead, reference, carry, first, onward = map(
        sp.Symbol,
        ["tau_j-1", "tau_j", "eta_j", "eta_j+1", "eta_ref", "C_j", "C_1", "C_j+1"],
    )
    rule, baseline = model.step_rule, Baseline(H0, model.family.is_power_law)
    step = Step(start, here, carry, reference)
    level = rule.piece(baseline, step).cumulative_hazard(baseline, t)
    anchored = level.has(reference)
    anchor = _reference(model)
    if history := _history(model, context):
        yield history
    elif context.steps > 1 and model.shape_law:
        yield _changing_shape(context.steps)
    elif context.steps > 1:
        told = "the age reached" if rule.piece(baseline, step).age != 0 else "a constant"
        clock = " Times count from the threshold." if model.family.has_threshold else ""
        yield Formula(
            f"The {model.rule.upper()} rule in step j of {context.steps:,}. Each step has its "
            f"scale η and ends at τ, with τ₀ = 0. C, {told}, keeps H continuous when the stress "
            "changes."
            f"{anchor}{clock}",
            [
                _equation(H(t), level),
                _equation(first, sp.S.Zero),
                _equation(onward, carry + rule.gain(baseline, step, end, ahead)),
            ],
        )
    elif anchored and (model.stress_law or (context.data and len(context.data.schedules) > 1)):
        yield Formula(
            f"The TFR rule at any stress.{anchor}",
            [_equation(H(t), level.xreplace({carry: 0, here: scale}))],
        )


def _modes(model: Model) -> Iterator[Formula]:
    if model.by_mode:
        k, count = sp.symbols("k K")
        yield Formula(
            "Each of the K failure modes follows the formulas above, with parameters of its own. "
            "They act independently, and a unit fails by the first.",
            [
                _equation(H(t), sp.Sum(sp.Function("H_k")(t), (k, 1, count))),
                _equation(R(t), sp.exp(-H(t))),
            ],
        )


def _likelihood(model: Model, context: Context) -> Iterator[Formula]:
    if (data := context.data) is None:
        return
    exact = data.lower == data.upper
    lower, upper, entry = sp.symbols("t_lower t_upper t_entry")
    hazard, between = h(t), R(lower) - R(upper)
    if model.by_mode:
        hazard = sp.Function("h_k")(t)
        between = sp.Integral(hazard * R(t), (t, lower, upper))
    kinds = [
        (data.entry > 0, "entry", H(entry)),
        (exact, "failure", sp.log(hazard) - H(t)),
        (data.failed & ~exact, "interval", sp.log(between)),
        (~data.failed, "survivor", -H(t)),
    ]
    told = [
        "The log-likelihood is the sum of what each unit adds, with H and h under its own "
        "schedule.",
        *["A failure is by mode k."] * model.by_mode,
        *["A unit that was first seen at some age also adds the entry's term."]
        * bool(data.entry.any()),
    ]
    yield Formula(
        " ".join(told),
        [
            _equation(sp.Symbol(f"\N{SCRIPT SMALL L}_{name}"), term)
            for rows, name, term in kinds
            if data.count[rows].any()
        ],
    )


def formulas_of(context: Context) -> list[Formula]:
    """The family, the laws, the rule and the likelihood, as far as the context has them."""
    if (model := context.model) is None:
        return []
    return [
        _family(model),
        *_laws(model, context),
        *_rule(model, context),
        *_modes(model),
        *_likelihood(model, context),
    ]
