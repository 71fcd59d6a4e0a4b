"""Section 6: the example, and how often its regions hold the truth."""

from functools import cache

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from derivations.claims import Claim, Measured, evaluate, figures
from derivations.paper import Reproduction
from derivations.wu.notation import PAPER, F, chi2
from derivations.wu.simulation import AS_PRINTED, LEVEL, Design, simulate
from ssalt_sym.display import Cell, Table
from ssalt_sym.io.examples import load_example
from ssalt_sym.methods.regions import Region, joint_regions
from ssalt_sym.methods.regions.statistics import Statistics
from ssalt_sym.studies import run_chunks

FIRST_FAILURE = 51.6475
"""As the text gives it. Table 1 rounds it to 51.65."""
ESTIMATES = {"beta0": -5.3397, "beta1": 1.1293}
MU_LIMITS = {"beta1": (26.0012, 51.5198), "beta0": (22.0970, 51.5628)}
POINTS = {
    F(sp.Rational(39, 40), 2, 12): 0.0254,
    F(sp.Rational(1, 40), 2, 12): 5.0959,
    F(sp.Rational(39, 40), 2, 38): 0.0253,
    F(sp.Rational(1, 40), 2, 38): 4.0713,
    F(sp.Rational(1, 60), 2, 12): 5.8716,
    F(sp.Rational(59, 60), 2, 12): 0.0168,
    chi2(sp.Rational(1, 60), 2): 8.1887,
    chi2(sp.Rational(59, 60), 2): 0.0336,
    chi2(sp.Rational(1, 60), 38): 58.8282,
    chi2(sp.Rational(59, 60), 38): 21.8561,
}
SLOPE_LINES = {"lower": (10.4353, 0.2343), "upper": (1942.6199, 37.6453)}
"""a and b in the limits log(a - b mu) of beta1."""
INTERCEPT_CURVES = {"lower": (0.0007, 0.0591, 0.0011), "upper": (0.1638, 0.0219, 0.2728)}
"""a, b and c in the limits 1.5 log(a / d) - 0.5 log(b - c / d) of beta0, with d = 51.6475 - mu."""

DESIGNS = {
    "the example": Design(),
    "n = 10, r = 8": Design(10, 8),
    "n = 100, r = 80": Design(100, 80),
    "early change, tau = 60": Design(tau=60),
    "late change, tau = 250": Design(tau=250),
    "stresses -0.5 and 0.5": Design(stresses=(-0.5, 0.5), beta0=-4.4),
}


def _numbers(beta1: Region, beta0: Region) -> dict[str, tuple[float, float]]:
    """Each published number of the example, and ours. Coefficients are read off our limits."""
    estimates = beta1.statistics.estimates()
    found = {name: (x, float(estimates[name])) for name, x in ESTIMATES.items()}
    mu = np.array([27.0, 31.0, 35.0])
    for side, end in enumerate(("lower", "upper")):
        for region in (beta1, beta0):
            published = MU_LIMITS[region.parameter][side]
            found[f"mu with {region.parameter}, {end}"] = published, region.mu_range[side]
        slope, constant = np.polyfit(mu, np.exp(beta1.limits(mu)[side]), 1)
        # exp(-2 limit) / d^3 is linear in 1/d, and c/a is U1/U2.
        gap, (first, second) = FIRST_FAILURE - mu, beta0.statistics.time_on_test
        tilt, level = np.polyfit(1 / gap, np.exp(-2 * beta0.limits(mu)[side]) / gap**3, 1)
        a = np.sqrt(-first / second / tilt)
        curves = {
            "beta1": zip("ab", SLOPE_LINES[end], (constant, -slope), strict=True),
            "beta0": zip(
                "abc", INTERCEPT_CURVES[end], (a, level * a**3, -tilt * a**3), strict=True
            ),
        }
        for name, coefficients in curves.items():
            found |= {f"{end} {name}, {key}": (x, y) for key, x, y in coefficients}
    return found


@cache
def _compared() -> tuple[dict[str, float], dict[str, Measured]]:
    """The published numbers and ours, which the rounding of Table 1 may have moved."""
    design, data = Design(), load_example("wu")
    times = np.append(FIRST_FAILURE, data.upper[data.failed][1:])

    def at(failures: np.ndarray) -> dict[str, tuple[float, float]]:
        sample = Statistics.of(design.rows(failures[None]), design.schedule).take(0)
        return _numbers(Region("beta1", LEVEL, sample), Region("beta0", LEVEL, sample))

    found, moved = at(times), [at(times + 0.005 * axis) for axis in np.eye(len(times))[1:]]
    published = {name: x for name, (x, _) in found.items()}
    ours = {
        name: Measured(float(y), rounding=1e-4 + sum(abs(one[name][1] - y) for one in moved))
        for name, (_, y) in found.items()
    }
    for point, value in POINTS.items():
        published[str(point)] = value
        ours[str(point)] = Measured(evaluate(point, {}), rounding=5e-5)
    return published, ours


@PAPER.check("example")
def example() -> Claim:
    """The example's estimates and regions.

    The first failure is taken as 51.6475, as the text gives it. Each figure may differ by as much
    as the rounding of the other times in Table 1 can move it.
    """
    return figures(*_compared(), nudge=0.001)


@PAPER.study("example")
def rerun_the_example(seed: int, replications: int | None) -> Reproduction:
    """The example: its estimates and both regions."""
    from ssalt_sym.results.plots.regions import joint_region
    from ssalt_sym.results.plots.style import panels

    published, ours = _compared()
    table = Table(
        "The example",
        ["figure", "published", "ours", "rounding"],
        [(key, published[key], x.value, float(f"{x.rounding:.2g}")) for key, x in ours.items()],
        "The limits of beta1 are log(a - b mu). Those of beta0 are 1.5 log(a/d) - 0.5 "
        f"log(b - c/d), with d = {FIRST_FAILURE} - mu. The last column is how far the rounding of "
        "Table 1 can move a figure. Nothing is simulated.",
    )
    truth = Design()
    result = joint_regions(
        load_example("wu"), level=LEVEL, point=(truth.mu, truth.beta0, truth.beta1)
    )
    figure, axes = panels(1, 2)
    figure.set_size_inches(11, 4.2)
    for name, ax in zip(("beta1", "beta0"), axes, strict=True):
        joint_region(result, parameter=name, ax=ax)
    agree = sum(ours[name].agrees_with(value) for name, value in published.items())
    inside = sum((result.membership or {}).values())
    summary = (
        f"{agree} of {len(published)} published figures agree within their rounding. The true "
        f"parameters, marked in the figure, lie in {inside} of the 2 regions."
    )
    return Reproduction(summary, {"example": table}, {"example": figure})


_REGIONS = {
    "Theorem 1": ("beta1", LEVEL),
    "Theorem 2, alpha/6": ("beta0", LEVEL),
    "Theorem 2, alpha/8": ("beta0", AS_PRINTED),
}
_PROFILE = "profile, beta1 alone"
_PROFILED = 10_000


def _shares(hits: np.ndarray, limits: ArrayLike, runs: int) -> list[Cell]:
    error = np.sqrt(hits.mean() * (1 - hits.mean()) / len(hits))
    shares = LEVEL, hits.mean(), error, np.isinf(limits).any(axis=0).mean(), 1 - len(hits) / runs
    return [round(100 * float(share), 2) for share in shares]


def _coverage_rows(name: str, design: Design, runs: int, seed: int) -> list[list[Cell]]:
    samples = simulate(design, runs, seed)
    rows: list[list[Cell]] = []
    for title, (parameter, level) in _REGIONS.items():
        limits = Region(parameter, level, samples).parameter_range
        rows.append(
            [name, title, *_shares(design.covered(samples, parameter, level), limits, runs)]
        )
    fewer = min(runs, _PROFILED)
    ends = np.concatenate(run_chunks(design.slope_intervals, fewer, chunk=2500, seed=seed)).T
    hits = (ends[0] < design.beta1) & (design.beta1 < ends[1])
    return [*rows, [name, _PROFILE, *_shares(hits, ends, fewer)]]


@PAPER.study("coverage")
def measure_coverage(seed: int, replications: int | None) -> Reproduction:
    """How often the regions hold the truth."""
    from ssalt_sym.results.plots.style import COLOURS, panels

    runs = 100_000 if replications is None else replications
    rows = [row for item in DESIGNS.items() for row in _coverage_rows(*item, runs, seed)]
    table = Table(
        "Coverage of the joint regions",
        ["design", "region", "stated (%)", "ours (%)", "MC error", "unbounded (%)", "dropped (%)"],
        rows,
        f"Of {runs:,} tests a design, those without two failures in step 1 and one in step 2 are "
        "dropped. Each design is the example's but for what it names. The paper simulates none. "
        f"The profile-likelihood interval is found in {min(runs, _PROFILED):,} tests.",
    )
    covered, errors = np.array([row[3:5] for row in rows], float).T.reshape(2, len(DESIGNS), -1)
    figure, (ax,) = panels()
    for at, title in enumerate([*_REGIONS, _PROFILE]):
        x, error = covered[:, at], 2 * errors[:, at]
        ax.errorbar(x, list(DESIGNS), xerr=error, fmt="os^D"[at], color=COLOURS[at], label=title)
    ax.axvline(100 * LEVEL, color=COLOURS[-1], linestyle=":", label="stated")
    ax.set_xlabel("tests in which the region holds the truth (%)")
    ax.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=3, fontsize="small", frameon=False)
    summary = (
        f"At the example's design the {LEVEL:.0%} regions cover {covered[0, 0]:.1f}% (Theorem 1) "
        f"and {covered[0, 1]:.1f}% (Theorem 2). The least in any design is "
        f"{covered[:, :-1].min():.1f}%; for the profile interval it is {covered[:, -1].min():.1f}%."
    )
    return Reproduction(summary, {"coverage": table}, {"coverage": figure})
