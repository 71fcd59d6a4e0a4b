"""Reruns of the tables, figures and percentages, and a study of the choices left open."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

import numpy as np

from derivations.buono_kateri import published
from derivations.buono_kateri.notation import PAPER
from derivations.buono_kateri.simulation import (
    AS_DESCRIBED,
    EXAMPLE_2,
    EXAMPLE_3,
    REPLICATIONS,
    Design,
    Run,
    divergence_wins,
    mean_of,
    moments,
    simulate,
    wins,
)
from derivations.claims import Measured
from derivations.paper import Reproduction
from ssalt_sym.arrays import Floats
from ssalt_sym.display import Cell, Table
from ssalt_sym.methods.aging import Smoothing, kernel_curves
from ssalt_sym.seeds import drawn_from

_REFLECTED = Smoothing(boundary="reflect")
_CHOICES = [
    *(Smoothing(boundary=b, bandwidth=w) for b in ("log", "reflect", "fold") for w in (0.5, 1, 2)),
    Smoothing(boundary="log", kernel="epanechnikov"),
    Smoothing(boundary="reflect", kernel="epanechnikov"),
]


def _pictures() -> Any:
    return import_module("derivations.buono_kateri.pictures")  # Matplotlib is slow to import


def _run(
    design: Design, seed: int, size: int | None, *, smoothing: Smoothing = AS_DESCRIBED
) -> Run:
    return simulate(design, smoothing, seed, REPLICATIONS if size is None else size)


def _unused(replications: int | None) -> list[str]:
    return [] if replications is None else ["This figure has no replications to set."]


def _beside(
    title: str,
    figures: Mapping[str, float],
    measure: Callable[[Run], Mapping[str, Measured]],
    *run: Any,
) -> Table:
    """Published figures beside ours, for the arguments of `_run`."""
    ours, reflected = _run(*run), _run(*run, smoothing=_REFLECTED)
    first, second = measure(ours), measure(reflected)
    return Table(
        title,
        ("figure", "published", "ours", "Monte Carlo error", "dropped", "with reflection"),
        [
            (
                label,
                value,
                first[label].value,
                first[label].error,
                ours.dropped,
                second[label].value,
            )
            for label, value in figures.items()
        ],
        f"{len(ours.mle) + ours.dropped:,} tests, with the Gaussian kernel on logarithms. The "
        "error is that of the difference from the published figure. The last column uses Remark "
        f"3's reflection instead, and drops {reflected.dropped:,}.",
    )


def _table(number: int, figures: Mapping[str, float], *run: Any) -> Reproduction:
    table = _beside(f"Table {number}", figures, moments, *run)
    label, value, ours, *_ = table.rows[0]
    return Reproduction(
        f"The {label} = 33 is {ours:.4g}; {value} is published.", {f"table-{number}": table}
    )


@PAPER.study("table-1")
def rerun_two_steps(seed: int, replications: int | None) -> Reproduction:
    """Both estimators with two steps."""
    return _table(1, published.TABLE_1, EXAMPLE_2, seed, replications)


@PAPER.study("table-2")
def rerun_three_steps(seed: int, replications: int | None) -> Reproduction:
    """Both estimators with three steps."""
    return _table(2, published.TABLE_2, EXAMPLE_3, seed, replications)


@PAPER.study("percentages")
def rerun_percentages(seed: int, replications: int | None) -> Reproduction:
    """How often the AI estimate beats the MLE."""
    two = _beside(
        "Two steps: how often the AI estimate wins",
        published.WINS_2 | published.DIVERGENCE_WINS,
        lambda run: wins(run) | divergence_wins(run),
        *(EXAMPLE_2, seed, replications),
    )
    three = _beside("Three steps", published.WINS_3, wins, EXAMPLE_3, seed, replications)
    _, value, ours, _, _, reflected = two.rows[2]
    return Reproduction(
        f"With two steps the AI estimate has the smaller summed error in {ours:.1f}% of tests, or "
        f"{reflected:.1f}% with reflection; {value}% is published.",
        {"percentages-two-steps": two, "percentages-three-steps": three},
    )


@PAPER.study("figure-1")
def draw_closed_forms(seed: int, replications: int | None) -> Reproduction:
    """Weibull and exponential aging intensity, under CE and TFR."""
    time, rows = np.array([1.0, 2.0, 5.0]), []
    for setting in _pictures().SETTINGS:
        curves = _pictures().closed_forms(*setting, time)
        rows += [(*setting, name, *values.tolist()) for name, values in curves.items()]
    header = ("delta", "theta_2/theta_1", "model", *(f"at {k:g} tau" for k in time))
    return Reproduction(
        "With the corrected c, the CE and TFR curves jump to different heights, and cross.",
        {"figure-1": Table("Aging intensity in the second step", header, rows)},
        {"figure-1": _pictures().intensities()},
        _unused(replications),
    )


def _two_samples(
    number: int, design: Design, smoothing: Smoothing, names: list[str], seed: int, size: int | None
) -> Reproduction:
    samples = design.life.sample((2, design.units), drawn_from(seed))
    rows: list[list[Cell]] = []
    for sample, times in enumerate(np.sort(samples), 1):
        curves = kernel_curves(design.test(times), smoothing=smoothing)
        for step, change in enumerate(design.schedule.change_times, 2):
            first = float(times[times > change][0])
            both = [one.aging_intensity(first) for one in (design.life, curves)]
            rows.append([sample, step, first, *both])
    header = ("sample", "step", "time", "true", "kernel estimate")
    return Reproduction(
        f"Two samples, smoothed by a {smoothing.describe()}.",
        {f"figure-{number}": Table("Aging intensity at a step's first failure", header, rows)},
        {f"figure-{number}": _pictures().estimates(design, samples, smoothing, names)},
        _unused(size),
    )


@PAPER.study("figure-2")
def draw_kernel_curves(seed: int, replications: int | None) -> Reproduction:
    """Kernel CDF, density and aging intensity of two samples."""
    names = ["cdf", "density", "aging_intensity"]
    return _two_samples(2, EXAMPLE_2, AS_DESCRIBED, names, seed, replications)


@PAPER.study("figure-3")
def draw_reflected_curves(seed: int, replications: int | None) -> Reproduction:
    """The same samples, with reflection."""
    return _two_samples(
        3, EXAMPLE_2, _REFLECTED, ["density", "aging_intensity"], seed, replications
    )


@PAPER.study("figure-4")
def draw_histograms(seed: int, replications: int | None) -> Reproduction:
    """Histograms of both estimators."""
    run = _run(EXAMPLE_2, seed, replications)
    summary = (
        f"The estimates behind Table 1, from {len(run.mle):,} tests ({run.dropped:,} dropped)."
    )
    return Reproduction(summary, {}, {"figure-4": _pictures().histograms(run)})


@PAPER.study("figure-5")
def draw_three_step_intensity(seed: int, replications: int | None) -> Reproduction:
    """Kernel aging intensity with three steps."""
    return _two_samples(5, EXAMPLE_3, AS_DESCRIBED, ["aging_intensity"], seed, replications)


def _kl_gains(run: Run) -> Floats:
    return run.kl(run.mle) - run.kl(run.aging["length"])


def _extremes(number: int, run: Run) -> Reproduction:
    gains = _kl_gains(run)
    order = gains.argsort()
    chosen = {"Best for AI": order[-1], "Median": order[len(order) // 2], "Worst for AI": order[0]}
    rows = [(title, float(gains[index])) for title, index in chosen.items()]
    return Reproduction(
        "The paper shows a test that favours the AI estimate, and an ordinary one. The third panel "
        "adds the test that favours the MLE most.",
        {f"figure-{number}": Table("The tests shown", ("test", "KL of the MLE less AI's"), rows)},
        {f"figure-{number}": _pictures().fitted_cdfs(run, chosen)},
    )


@PAPER.study("figure-6")
def draw_three_step_cdfs(seed: int, replications: int | None) -> Reproduction:
    """Fitted CDFs with three steps."""
    return _extremes(6, _run(EXAMPLE_3, seed, replications))


@PAPER.study("figure-7")
def draw_kl_differences(seed: int, replications: int | None) -> Reproduction:
    """The difference between the two KL divergences."""
    gains = _kl_gains(_run(EXAMPLE_2, seed, replications))
    return Reproduction(
        f"The MLE's KL less the AI estimate's has the median {np.median(gains):.3g} and the "
        f"greatest value {gains.max():.3g}; 0.0892 is published for the latter.",
        {},
        {"figure-7": _pictures().kl_differences(gains)},
    )


@PAPER.study("figure-8")
def draw_two_step_cdfs(seed: int, replications: int | None) -> Reproduction:
    """Fitted CDFs with two steps."""
    return _extremes(8, _run(EXAMPLE_2, seed, replications))


def _errors(run: Run, scales: Floats) -> list[Cell]:
    """Bias and root mean square error in percent, on the logarithmic scale."""
    errors = 100 * np.log(scales / run.design.scales)
    last = errors[:, -1] - errors[:, -2]
    roots = np.sqrt(np.mean(np.column_stack([last, errors]) ** 2, axis=0))
    return [mean_of(last).value, mean_of(last).error, *roots.tolist(), run.dropped]


@PAPER.study("smoothing")
def compare_smoothings(seed: int, replications: int | None) -> Reproduction:
    """How much the kernel, bandwidth, boundary and scale rule matter."""
    size, tables = 4000 if replications is None else replications, {}
    for name, design in (("two", EXAMPLE_2), ("three", EXAMPLE_3)):
        steps, rows = design.schedule.steps, []
        for choice in _CHOICES:
            run = _run(design, seed, size, smoothing=choice)
            for rule in list(run.aging)[
                : 1 + (choice.bandwidth == 1 and choice.kernel == "gaussian")
            ]:
                label = f"{choice.boundary}, {choice.kernel}, {choice.bandwidth:g}, {rule}"
                rows.append([label, *_errors(run, run.aging[rule])])
        scales = [f"RMSE {step + 1}" for step in range(steps)]
        tables[f"smoothing-{name}-steps"] = Table(
            f"Errors with {name} steps, in 100 ln(estimate / truth)",
            ["boundary, kernel, bandwidth, rule", "bias", "its error", "RMSE", *scales, "dropped"],
            [["MLE", *_errors(run, run.mle)], *rows],
            f"{size:,} tests. The first three columns are for theta_{steps}/theta_{steps - 1}, and "
            "the numbered ones for each theta.",
        )
    mle, *others = np.array([row[3] for row in tables["smoothing-two-steps"].rows], float)
    return Reproduction(
        f"With two steps, the RMSE of the ratio runs from {min(others):.0f} to {max(others):.0f} "
        f"over these choices; the MLE's is {mle:.0f}.",
        tables,
    )
