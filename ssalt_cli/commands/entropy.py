"""`ssalt entropy`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

from ssalt_cli.data_options import DataOptions
from ssalt_cli.options import StudyOptions, option
from ssalt_cli.output import Context, OutputOptions, Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ssalt_sym.methods.entropy import EntropyTest


def _draw_lives(test: "EntropyTest", ax: "Axes") -> None:
    import numpy as np

    from ssalt_sym.methods.entropy.tampering import MODEL
    from ssalt_sym.plots.style import COLOURS, prepared

    times = np.linspace(0, test.fit.lives[-1], 200)
    fitted = MODEL.distribution({"scale": test.fit.mean_life}).cdf(times)
    prepared(ax).ecdf(test.fit.lives, color=COLOURS[0], label="lives carried back")
    ax.plot(times, fitted, color=COLOURS[1], label="fitted exponential")
    ax.set(xlabel="life at the first step's stress", ylabel="fraction failed")
    ax.legend(frameon=False, loc="lower right")


def _draw_bootstrap(test: "EntropyTest", ax: "Axes") -> None:
    from ssalt_sym.plots.style import COLOURS, prepared

    statistic = test.statistics[test.estimator]
    prepared(ax).hist(statistic.replicates, 40, color=COLOURS[5], label="exponential lives")
    ax.axvline(statistic.kl, color=COLOURS[1], label=f"this test: p = {test.p_value:.4g}")
    ax.set(xlabel="KL statistic", ylabel="bootstrap samples")
    ax.legend(loc="upper right")


def entropy(
    source: DataOptions,
    *,
    estimator: Annotated[
        str, option("NAME", "The statistic that decides the test: vasicek, van-es or correa.")
    ] = "vasicek",
    window: Annotated[
        int | None,
        option("M", "The ranks that a spacing reaches. By default, the cube root of the units."),
    ] = None,
    edges: Annotated[
        str,
        option("rank|value", "What Correa's window repeats past the ends: the rank too, or not."),
    ] = "rank",
    resolution: Annotated[
        float | None,
        option("TIME", "The step to which times were rounded. Inferred if any are tied."),
    ] = None,
    rounding: Annotated[
        str, option("nearest|up", "How they were rounded; up if noted at the next reading.")
    ] = "nearest",
    level: Annotated[float, option("P", "Reject when the p-value is at most 1 - P.")] = 0.95,
    replications: Annotated[int, option("N", "The size of the bootstrap.")] = 2000,
    study: StudyOptions,
    output: OutputOptions,
) -> None:
    """Test by entropy whether lives are exponential. Every unit must have failed."""
    from ssalt_sym.methods.entropy import entropy_test

    output.check(source.inputs)
    data = source.load()
    with study.running("Bootstrap"):
        test = entropy_test(
            data,
            estimator=estimator,
            window=window,
            edges=edges,
            resolution=resolution,
            rounding=rounding,
            level=level,
            replications=replications,
            seed=study.seed,
        )
    pictures = [
        Picture("Lives carried back to the first step", partial(_draw_lives, test)),
        Picture("The statistic among its bootstrap values", partial(_draw_bootstrap, test)),
    ]
    output.deliver(test, lambda: Context(pictures, data=data, seed=study.seed))
