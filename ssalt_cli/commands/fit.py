"""`ssalt fit`."""

from typing import Annotated

from ssalt_cli.data_options import DataOptions
from ssalt_cli.options import BoundsKind, LifeOptions, ModelOptions, StudyOptions, option
from ssalt_cli.output import OutputOptions
from ssalt_sym.files import write_text


def fit(
    source: DataOptions,
    model_options: ModelOptions,
    life: LifeOptions,
    *,
    requirement: Annotated[
        float | None,
        option("R", "Say whether this reliability is demonstrated at each --reliability-at."),
    ] = None,
    bounds: BoundsKind = "calibrated",
    replications: Annotated[
        int | None, option("N", "Tests to simulate: 1,000 to calibrate, or 2,000 for a bootstrap.")
    ] = None,
    residuals: Annotated[
        str | None, option("FILE.csv", "Also write each row's Cox-Snell residual.")
    ] = None,
    study: StudyOptions,
    output: OutputOptions,
) -> None:
    """Fit a model by maximum likelihood: life at the use stress, with bounds."""
    output.check([*source.inputs, *life.inputs], residuals)
    data = source.load()
    model = model_options.build(data)
    with study.running("Bootstrap"):
        summary = model.fit(data, require_estimate=False).summary(
            method=bounds,
            replications=replications,
            seed=study.seed,
            requirement=requirement,
            **life.keywords(),
        )

        if residuals is not None:
            from ssalt_sym.io.writing import residuals_csv

            write_text(residuals, residuals_csv(data, summary.fit.residuals()))

        output.deliver(summary, read=life.inputs)
