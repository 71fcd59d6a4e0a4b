"""A model's formulas as the functions of a program, in no language. A printer gives them one."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from ssalt_sym.algebra.glossary import Definition
from ssalt_sym.formulas.life import OF_TIME, Life
from ssalt_sym.model import row_likelihood as row


@dataclass(frozen=True)
class Routine:
    """A function of `inputs` and the model's `arguments`. Each of `where` needs only earlier ones.

    It returns `value`, an expression or an array of them; or if it `is_total`, its sum over the
    units. With no closed form the value is None.
    """

    name: str
    doc: str
    inputs: tuple[sp.Symbol, ...]
    where: list[Definition]
    value: sp.Expr | sp.Array | None
    is_total: bool = False


def arguments(life: Life) -> list[sp.Symbol]:
    """The parameters and the schedule, but for what is fixed."""
    return [one for one in (*life.parameters, *life.names.schedule) if one not in life.fixed]


def _has_mean(life: Life) -> bool:
    """A program's quadrature suits a last step that stays at one stress."""
    return not (life.experiment.repeat or life.names.rates_in(life.experiment.steps))


def _unit(life: Life) -> tuple[tuple[sp.Symbol, ...], sp.Expr]:
    """The data of one unit, and what it adds to the log-likelihood."""
    status, entry = sp.Symbol("status"), sp.Symbol("entry", real=True)
    level, by_mode = life.function("cumulative_hazard"), (x.log_failures() for x in life.legs)
    cases = [
        (life.by_step(logs, -sp.oo), sp.Eq(status, k) if life.competes else status > 0)
        for k, logs in enumerate(zip(*by_mode, strict=True), 1)
    ]
    unit = sp.Piecewise(*cases, (row.survivor(level), True))
    if not life.experiment.late_entry:
        return (life.t, status), unit
    entered = sp.Piecewise((row.entry(level.xreplace({life.t: entry})), entry > 0), (0, True))
    return (life.t, status, entry), unit + entered


def routines(life: Life) -> Iterator[Routine]:
    """The functions of time, the quantile, the mean, the log-likelihood and its derivatives."""

    def routine(name: str, doc: str, inputs: tuple[sp.Symbol, ...], value: sp.Basic) -> Routine:
        where = [] if value is None else life.glossary.used_by([value])
        return Routine(name, doc, inputs, where, value, len(inputs) > 1)

    for name, one in OF_TIME.items():
        yield routine(name, one.doc, (life.t,), life.function(name))
    yield routine("quantile", "In closed form.", (life.names.p,), life.quantile(life.names.p))
    if _has_mean(life):  # which is infinite where its condition fails
        mean = life.mean.replace(sp.Piecewise, lambda *cases: sp.Piecewise(*cases, (sp.oo, True)))
        yield routine("mean", "In closed form.", (), mean)
    (data, unit), diff, order = _unit(life), life.glossary.diff, "in the order of PARAMETERS."
    score = [diff(unit, by) for by in life.parameters]
    information = [[-diff(entry, by) for by in life.parameters] for entry in score]
    yield routine("log_likelihood", "With no combinatorial constant.", data, unit)
    yield routine("score", f"The gradient, {order}", data, sp.Array(score))
    yield routine("information", f"Minus the Hessian, {order}", data, sp.Array(information))


def notes(life: Life) -> Iterator[str]:
    """What a user of the functions must know."""
    names = life.names
    if life.experiment.steps > 1:
        yield f"Stress changes at the times {names.notation.name('tau', 'j')}."
    if life.experiment.repeat:
        yield f"At {names.ends[-1]} the schedule starts again."
    for one, symbol in names.condition("j").items():
        if one.level is not None:
            yield f"{symbol} is 1 or 0, as the level in step j is that one or not."
        elif one.in_kelvin:
            yield f"{symbol} is in kelvin."
    if names.ramping:
        yield "A stress is that at the start of its step, and no rate may be 0."
    if life.competes:
        numbers = ", ".join(
            f"{k} for {one.names.ending[1:]}" for k, one in enumerate(life.modes, 1)
        )
        yield f"`status` is the mode of a failure at `{names.t}`: {numbers}; or 0 for a survivor."
    else:
        yield f"`status` is 1 for a failure at `{names.t}`, and 0 for a survivor."
    if life.experiment.late_entry:
        yield "`entry` is the age from which a unit was seen."
    if not _has_mean(life):
        yield "For the mean life under this schedule, use ssalt's `Model.distribution`."
