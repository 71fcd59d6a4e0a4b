"""Pictures of a posterior whose draws are known, so that nothing has to be sampled."""

import numpy as np
import pytest
from scipy import stats

import ssalt_bayes as sb
import ssalt_sym as ss
from ssalt_bayes import plots
from ssalt_bayes.diagnostics import Diagnostics
from ssalt_bayes.posterior import Posterior
from ssalt_sym.results.plots.style import panels
from ssalt_sym.results.report.figures import render_all
from ssalt_sym.results.report.writing import context_for

pytestmark = pytest.mark.filterwarnings("error")

SCALE, SHAPE = stats.lognorm(0.2, scale=100), stats.lognorm(0.1, scale=2)
TAILS = [0.025, 0.975]
DATA = ss.LifeData.from_times([40, 70, 90, 120, 150], [1, 1, 1, 1, 0], [5, 5, 5, 5, 4])


def known(family, laws, data=DATA):
    """A posterior of evenly spread draws, with a prior that is three times as wide."""
    rng, grid = np.random.default_rng(0), (np.arange(4000) + 0.5) / 4000
    after = {name: rng.permutation(law.ppf(grid)).reshape(4, -1) for name, law in laws.items()}
    before = {name: (x**3 / np.median(x) ** 2).reshape(1, -1) for name, x in after.items()}
    diverging = np.arange(4000).reshape(4, -1) == 1006
    groups = {
        "posterior": after,
        "prior": before,
        "sample_stats": {"diverging": diverging, "log_prior": np.zeros((4, 1000))},
    }
    return Posterior(ss.Model(family), data, (), None, 0, Diagnostics(1.0, 4000, 1), groups)


@pytest.fixture(scope="module")
def exponential():
    with ss.running_on(1):
        yield known("exponential", {"scale": SCALE})


def draw(plot, *arguments, **options):
    return plot(*arguments, ax=panels()[1][0], **options)


def band_at(ax, time):
    x, y = ax.collections[0].get_paths()[0].vertices.T
    return y[x == time].min(), y[x == time].max()


@pytest.mark.parametrize(
    ("quantity", "factor"),
    [("scale", 1), ("mean", 1), ("median", np.log(2)), ("B0.5", -np.log(0.995))],
)
def test_densities_and_limits_are_scipys_lognormal(exponential, quantity, factor):
    ax = draw(plots.prior_and_posterior, exponential, quantity)
    for patch, width in zip(ax.patches, (0.2, 0.6), strict=True):
        density, edges, _ = patch.get_data()
        mass = np.diff(stats.lognorm(width, scale=100 * factor).cdf(edges))
        assert density * np.diff(np.log10(edges)) == pytest.approx(mass, abs=1e-3)
    limits = [line.get_xdata()[0] for line in ax.lines]
    assert limits == pytest.approx(factor * SCALE.ppf(TAILS), rel=2e-3)


def test_the_reliability_band_is_that_of_scipys_quantiles(exponential):
    ax = draw(plots.reliability, exponential)
    time, median = ax.lines[0].get_xydata().T
    assert median == pytest.approx(np.exp(-time / 100), abs=1e-3)
    assert band_at(ax, time[120]) == pytest.approx(np.exp(-time[120] / SCALE.ppf(TAILS)), abs=1e-3)
    one_sided = draw(plots.reliability, exponential, level=0.9, side="lower")
    expected = np.exp(-time[120] / SCALE.ppf(0.1)), 1
    assert band_at(one_sided, time[120]) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("shape", [SHAPE, stats.lognorm(1.5, scale=2)], ids=["narrow", "vague"])
def test_weibull_aging_intensity_is_the_shape(shape):
    ax = draw(plots.aging_intensity, known("weibull", {"scale": SCALE, "shape": shape}))
    time, median = ax.lines[0].get_xydata().T
    assert median[:200] == pytest.approx(2, rel=2e-3)
    assert band_at(ax, time[50]) == pytest.approx(shape.ppf(TAILS), rel=1e-2)


def test_aging_intensity_starts_after_every_threshold():
    posterior = known("exponential2", {"scale": SCALE, "threshold": stats.uniform(20, 10)})
    time, median = draw(plots.aging_intensity, posterior).lines[0].get_xydata().T
    assert time.min() == pytest.approx(30, abs=1)
    assert median == pytest.approx(time / (time - 25), rel=1e-2)


def test_the_predictive_check_has_the_counts_and_scipys_binomial_band():
    data = ss.LifeData([0, 50, 100], [50, 100, np.inf], [400, 230, 370])
    with ss.running_on(1):
        ax = draw(
            plots.predictive_check, known("exponential", {"scale": stats.norm(100, 1e-6)}, data)
        )
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [50, 400], [100, 630]]
    assert band_at(ax, 50) == pytest.approx(stats.binom(1000, -np.expm1(-0.5)).ppf(TAILS), abs=7)


def test_traces_show_each_chain_and_the_divergence(exponential):
    *chains, divergent = draw(plots.traces, exponential, "scale").lines
    draws = exponential.draws["scale"]
    assert np.concatenate([chain.get_ydata() for chain in chains]) == pytest.approx(draws)
    assert divergent.get_xydata().tolist() == [[7, pytest.approx(draws[1006])]]


@pytest.mark.slow
def test_every_picture_of_the_report_is_drawn(exponential):
    figures = render_all(context_for(exponential.summary(level=0.9)).pictures, True, None)
    assert [figure.problem for figure in figures] == [""] * 7


def test_a_stated_prior_is_drawn_in_its_own_units():
    model, data = ss.Model(law="arrhenius", temperature_unit="C"), ss.load_example("capacitors")
    drawn = sb.sample(model, data, priors={"activation_energy": (0.5, 0.9)}, draws=100)
    ax = draw(plots.prior_and_posterior, drawn, "activation_energy")
    density, edges, _ = ax.patches[1].get_data()
    mass = np.diff(stats.norm(0.7, 0.2 / stats.norm.ppf(0.95)).cdf(edges))
    assert density * np.diff(edges) == pytest.approx(mass, abs=0.015)
    assert ax.get_xlabel() == "activation energy (eV)"


def test_refusals_name_the_cause(exponential):
    with pytest.raises(ss.InputError, match="scale, mean, median, b10"):
        plots.traces(exponential, "sigma")
    with pytest.raises(ss.InputError, match="B-life of 100"):
        plots.prior_and_posterior(exponential, "b100")
    heavy = known("lomax", {"scale": SCALE, "shape": stats.uniform(0.3, 0.2)})
    with pytest.raises(ss.NotEstimableError, match="infinite in every draw"):
        plots.prior_and_posterior(heavy, "mean")


def test_the_plots_of_a_fit_take_a_posterior_and_give_its_credible_limits(exponential):
    ax = ss.plots.probability_plot(exponential, level=0.8, ax=panels()[1][0])
    edge = ax.collections[0].get_paths()[0].vertices
    across = edge[edge[:, 1] == 0.1, 0]
    b10 = -np.log(0.9) * np.quantile(exponential.draws["scale"], [0.1, 0.9], method="nearest")
    assert (across.min(), across.max()) == pytest.approx(b10)
    assert "80% credible limits" in ax.get_legend_handles_labels()[1]
    with pytest.raises(ss.InputError, match="not `method`"):
        ss.plots.reliability(exponential, method="wald")
    with pytest.raises(ss.InputError, match="write_plots"):
        ss.plots.residuals(exponential.summary())
