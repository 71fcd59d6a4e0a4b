"""Buono and Kateri's studies at a small size. test_papers.py runs the checks."""

import numpy as np
import pytest
from scipy import stats

from derivations.buono_kateri import PAPER
from derivations.buono_kateri.pictures import closed_forms
from derivations.buono_kateri.simulation import (
    AS_DESCRIBED,
    EXAMPLE_2,
    EXAMPLE_3,
    checked_run,
    moments,
)
from ssalt_sym.methods.aging import fit_by_aging

STUDIES = {study.id.partition("/")[2]: study for study in PAPER.studies}


def test_every_numbered_item_is_covered():
    checks = {check.id.partition("/")[2] for check in PAPER.checks}
    assert checks >= {*map(str, range(1, 19)), "table-1", "table-2", "kl"}
    assert set(STUDIES) >= {*(f"figure-{k}" for k in range(1, 9)), "table-1", "table-2"}


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_study_gives_finite_tables_or_its_figure(name):
    found = STUDIES[name].run(1, 40)
    assert list(found.figures) == [name] if name.startswith("figure") else found.tables
    for table in found.tables.values():
        assert {len(row) for row in table.rows} == {len(table.header)}
        assert np.isfinite([c for row in table.rows for c in row if not isinstance(c, str)]).all()


def test_mean_of_the_first_mle_matches_its_exact_binomial_mixture():
    failed = -np.expm1(-18.2 / 33)
    count, early = np.arange(3, 78), 33 - 18.2 * (1 - failed) / failed
    exact = stats.binom(80, failed).pmf(count) @ (early + 18.2 * (80 - count) / count)
    assert exact == pytest.approx(33.76, abs=0.03)
    assert moments(checked_run(EXAMPLE_2))["mean of the MLE of theta_1"].agrees_with(exact)


def test_a_simulated_row_matches_the_public_fit_and_kl_by_quadrature():
    run = checked_run(EXAMPLE_3)
    fit = fit_by_aging(EXAMPLE_3.test(run.times[7]), smoothing=AS_DESCRIBED, replications=0)
    scales = run.aging["length"]
    assert list(fit.aging.parameters.values())[:3] == pytest.approx(scales[7], rel=1e-5)
    assert run.kl(scales)[7] == pytest.approx(
        EXAMPLE_3.life.kl_divergence(fit.aging.life), rel=1e-4
    )
    assert run.cumulative_kl(scales)[7] == pytest.approx(fit.aging.cumulative_kl, rel=1e-4)


def test_figure_1_draws_equation_13_as_printed():
    time = np.array([1.0, 3.0])
    drawn = closed_forms(2, 0.25, time)["Weibull CE as printed"]
    assert drawn == pytest.approx(2 * time / (time - 0.75))
