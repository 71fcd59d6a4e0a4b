"""Section VI: the simulation, which compares coefficients of variation."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from derivations.claims import Claim, Measured, Outcome, definition, figures, identity
from derivations.paper import Reproduction
from derivations.wang_ma.notation import PAPER, i, label
from derivations.wang_ma.simulation import (
    CHECKED,
    DESIGNS,
    METHODS,
    Design,
    coordinates_of,
    simulate,
)
from ssalt_sym.arrays import Floats
from ssalt_sym.display import Cell, Table
from ssalt_sym.errors import InputError
from ssalt_sym.life_model import Model
from ssalt_sym.methods.storage.chi_square import maximise_likelihood

RUNS = 100
NAMES = ("eta", "m")
PUBLISHED = np.array(  # by parameter, design and method
    [
        [
            [0.341467, 0.254468, 0.250832],
            [0.325576, 0.198375, 0.192727],
            [0.281259, 0.224421, 0.200703],
            [0.236022, 0.197084, 0.184062],
            [0.286446, 0.203605, 0.201239],
        ],
        [
            [0.150583, 0.060764, 0.060607],
            [0.137321, 0.073290, 0.068794],
            [0.134984, 0.065273, 0.065867],
            [0.129926, 0.044917, 0.040352],
            [0.143542, 0.053715, 0.053082],
        ],
    ]
)
CELLS = {
    f"design {design}, {method}": (row, column)
    for row, design in enumerate(DESIGNS)
    for column, method in enumerate(METHODS)
}


def variation(estimates: Floats) -> Floats:
    """The coefficient of variation along the last axis, leaving out NaN."""
    return np.nanstd(estimates, axis=-1, ddof=1) / np.nanmean(estimates, axis=-1)


@dataclass(frozen=True, eq=False)
class Studies:
    """Many repeats of the paper's study.

    `variation` is by parameter, design, method and repeat; `dropped`, the share of tests that have
    no estimate, by design and method.
    """

    variation: Floats
    dropped: Floats

    @classmethod
    def run(cls, repeats: int, runs: int, seed: int) -> "Studies":
        """`repeats` studies of `runs` tests of each design."""
        found = [simulate(design, repeats * runs, seed) for design in DESIGNS.values()]
        logs = np.array([np.where(one.found[:, :, None], one.points, np.nan) for one in found])
        estimates = np.moveaxis(np.exp(logs), -1, 0).reshape(*PUBLISHED.shape, repeats, runs)
        return cls(variation(estimates), np.isnan(logs[..., 0]).mean(axis=-1))

    def measured(self, which: int) -> dict[str, Measured]:
        """The mean over the repeats. Its error is mostly that of the paper's single study."""
        return {name: _of_one_study(self.variation[which][cell]) for name, cell in CELLS.items()}


def _of_one_study(repeats: Floats) -> Measured:
    return Measured(repeats.mean(), repeats.std(ddof=1) * np.sqrt(1 + 1 / len(repeats)))


def _published(which: int) -> dict[str, float]:
    return {name: float(PUBLISHED[which][cell]) for name, cell in CELLS.items()}


def _checked() -> Studies:
    return Studies.run(CHECKED // RUNS, RUNS, 0)


def cramer_rao(design: Design) -> Floats:
    """The least standard deviations of ln eta and ln m, from the expected information."""
    expected = design.groups.tested * design.life.cdf([design.times])
    covariance = maximise_likelihood(coordinates_of(), design.groups, expected).covariance[0]
    return np.sqrt(np.diag(covariance))


@PAPER.check("24", kind="definition")
def weibull_cdf() -> Claim:
    """The Weibull distribution."""
    derived, (eta, m) = Model("weibull").derive(steps=1), sp.symbols("eta m", positive=True)
    printed = label("F(t)", 1 - sp.exp(-((derived.t / eta) ** m)))
    named = dict(zip(derived.parameters, (eta, m), strict=True))
    return identity(printed, derived.cdf.xreplace(named))


@PAPER.check("25", expect="corrected", weight="typographical")
def coefficient_of_variation() -> Claim:
    """The coefficient of variation.

    The estimates from l simulated tests carry a bar, and zeta is the parameter itself. The bar may
    simply stand on the wrong letter.
    """
    size, zeta = sp.Symbol("l", integer=True, positive=True), sp.Symbol("zeta", positive=True)
    estimate, j = sp.IndexedBase(r"\bar{\zeta}"), sp.Symbol("j", integer=True)
    mean = sp.Sum(estimate[j], (j, 1, size)) / size

    def about(centre: sp.Expr) -> sp.Eq:
        squares = sp.Sum((estimate[i] - centre) ** 2, (i, 1, size))
        return label(r"CV(\zeta)", sp.sqrt(squares / (size - 1)) / mean)

    design = DESIGNS["k = 6 (3)"]
    estimates = np.exp(simulate(design).points[0, :10]).T
    cases = [
        ({estimate: values, size: len(values), zeta: truth}, variation(values))
        for values, truth in zip(estimates, (design.eta, design.m), strict=True)
    ]
    return definition(
        about(zeta),
        cases,
        against="the standard deviation over the mean",
        corrected=about(mean),
        remedy="Take the deviations from the estimates' mean, as the first half of 25 says.",
    )


@PAPER.check(
    "table-2",
    expect="not-reproduced",
    upshot="Tables II and III do not reproduce, and look exchanged. In our simulation of the "
    "paper's designs, its method does not vary less than the MLE.",
)
def variation_of_the_scale() -> Claim:
    """Table II: the variation of the scale.

    Ours is the mean of 20 studies of the paper's size, each of 100 tests.
    """
    return figures(_published(0), _checked().measured(0))


@PAPER.check("table-3", expect="not-reproduced", follows_from="table-2")
def variation_of_the_shape() -> Claim:
    """Table III: the variation of the shape.

    The figures for the paper's method are about a third of the Cramer-Rao bound, or less. Both
    tables come nearer to ours if they are exchanged; `ssalt reproduce wang-ma` shows how near.
    """
    return figures(_published(1), _checked().measured(1))


@PAPER.check("advantage", expect="not-reproduced", kind="words", follows_from="table-2")
def method_varies_less() -> Claim:
    """The method varies less than the MLE.

    The paper concludes this for both parameters, both kinds of weights and every design, whichever
    table is which. CV is the coefficient of variation.
    """
    repeats, (method, mle) = _checked().variation, sp.symbols("CV_method CV_MLE", positive=True)

    def judge(formula: sp.Rel) -> Outcome:
        margin = sp.lambdify([mle, method], formula.gts - formula.lts)
        margins = margin(repeats[:, :, :1], repeats[:, :, 1:])
        mean, error = margins.mean(axis=-1), margins.std(axis=-1, ddof=1) / margins.shape[-1] ** 0.5
        evidence = (
            f"Of {mean.size} comparisons, each over {CHECKED:,} tests, {np.sum(mean > 4 * error)} "
            f"agree by more than four standard errors, and {np.sum(mean < -4 * error)} disagree "
            "by that much."
        )
        return Outcome(bool((mean > -4 * error).all()), "simulation", evidence)

    return Claim(sp.Lt(method, mle, evaluate=False), judge)


def _rerun(which: int, seed: int, runs: int | None) -> Reproduction:
    from ssalt_sym.results.plots.style import COLOURS, panels

    runs = RUNS if runs is None else runs
    if not 20 <= runs <= 100_000:
        raise InputError(f"Ask for 20 to 100,000 replications of this study, not {runs:,}.")
    repeats = max(10, min(runs, RUNS**2 // runs))
    studies, name = Studies.run(repeats, runs, seed), NAMES[which]
    ours, bounds = studies.measured(which), [cramer_rao(one)[which] for one in DESIGNS.values()]
    rows: list[list[Cell]] = [
        [
            cell.removeprefix("design "),
            PUBLISHED[which, row, column],
            round(ours[cell].value, 4),
            round(ours[cell].error, 4),
            round(100 * studies.dropped[row, column], 2),
            round(bounds[row], 4),
            PUBLISHED[1 - which, row, column],
        ]
        for cell, (row, column) in CELLS.items()
    ]
    table = Table(
        f"Coefficient of variation of {name}",
        ["design", "published", "ours", "MC error", "dropped (%)", "Cramer-Rao", "other table"],
        rows,
        f"Ours is the mean of {repeats} studies of {runs:,} tests, and the error is that of one "
        "such study. Tests with no finite estimate are dropped.",
    )

    figure, axes = panels(1, len(METHODS))
    for column, (ax, method) in enumerate(zip(axes, METHODS, strict=True)):
        own = [ours[f"design {design}, {method}"] for design in DESIGNS]
        values, errors = np.transpose([(one.value, 2 * one.error) for one in own])
        ax.errorbar(list(DESIGNS), values, errors, fmt="o", color=COLOURS[0], label="ours, 2 s.e.")
        ax.plot(PUBLISHED[which, :, column], "s", color=COLOURS[1], label="published")
        ax.plot(PUBLISHED[1 - which, :, column], "x", color=COLOURS[2], label="the other table")
        ax.plot(bounds, "_", color=COLOURS[-1], markersize=18, label="Cramer-Rao")
        ax.set_title(method, fontsize="medium")
        ax.sharey(axes[0])
    axes[0].set_ylabel(f"coefficient of variation of {name}")
    axes[0].set_ylim(
        0, 1.05 * max(PUBLISHED.max(), *(x.value + 2 * x.error for x in ours.values()))
    )
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)

    agree = [
        sum(ours[cell].agrees_with(value) for cell, value in _published(source).items())
        for source in (which, 1 - which)
    ]
    means = studies.variation[which].mean(axis=-1)
    better = int((means[:, 1:].min(axis=1) < means[:, 0]).sum())
    summary = (
        f"{agree[0]} of {len(CELLS)} published figures lie within four standard errors of ours; "
        f"{agree[1]} do if Tables II and III are exchanged. The paper's method varies less than "
        f"the MLE in {better} of {len(DESIGNS)} designs."
    )
    key = f"table-{which + 2}"
    return Reproduction(summary, {key: table}, {key: figure})


@PAPER.study("table-2")
def rerun_the_scale(seed: int, replications: int | None) -> Reproduction:
    """Table II: the coefficient of variation of the scale."""
    return _rerun(0, seed, replications)


@PAPER.study("table-3")
def rerun_the_shape(seed: int, replications: int | None) -> Reproduction:
    """Table III: the coefficient of variation of the shape."""
    return _rerun(1, seed, replications)
