"""`ssalt check`."""

from typing import Annotated

import typer

from ssalt_cli.formula_options import FormulaOptions
from ssalt_cli.options import Json, ModelOptions, option
from ssalt_cli.output import show
from ssalt_sym.algebra.time_limit import prepare


def check(
    equation: Annotated[
        str,
        typer.Argument(
            metavar="EQUATION",
            help='Such as "mean = scale*gamma(1 + 1/shape)". The left side names a derived '
            "quantity, such as cdf, hazard, quantile, log_likelihood, score(shape) or "
            "mle(scale_1).",
        ),
    ],
    *,
    model_options: ModelOptions,
    formula_options: FormulaOptions,
    step: Annotated[
        int | None, option("J", "Judge it in this step only. By default, in every step.")
    ] = None,
    json: Json = False,
) -> None:
    """Judge one equation about a model. Exits with 1 if it does not hold."""
    prepare("ssalt_sym.formulas.check.case")
    derived, other = formula_options.derive(model_options.build())
    verdict = derived.check(equation, step=step, other=other)
    show(verdict, json)
    raise typer.Exit(0 if verdict else 1)
