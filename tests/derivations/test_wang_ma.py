"""Wang and Ma's studies, at a small size. Their checks are run by test_papers.py."""

import numpy as np
import pytest
from scipy import stats

import ssalt_sym as ss
from derivations.registry import select_studies
from derivations.wang_ma.section_6_tables import cramer_rao, variation
from derivations.wang_ma.simulation import DESIGNS, simulate
from ssalt_sym.methods.storage import assess_storage

DESIGN = DESIGNS["k = 6 (3)"]


def test_cramer_rao_is_that_of_the_binomial_information_by_hand():
    time, tested = np.array([DESIGN.times, DESIGN.tested])
    hazard = (time / 10) ** 3
    slopes = hazard * np.exp(-hazard) * [np.full(6, -3), np.log(hazard)]
    information = slopes * tested / (np.exp(-hazard) * -np.expm1(-hazard)) @ slopes.T
    assert cramer_rao(DESIGN) == pytest.approx(np.sqrt(np.diag(np.linalg.inv(information))))


def test_variation_is_scipys():
    values = np.array([[1, 2, 4, np.nan], [3, 5, 6, 9]])
    expected = stats.variation(values, axis=1, ddof=1, nan_policy="omit")
    assert variation(values) == pytest.approx(expected)


def test_a_simulated_test_gets_the_estimates_that_a_user_would():
    runs = simulate(DESIGN, 20, 1)
    data = ss.LifeData.from_one_shot(DESIGN.times, DESIGN.tested, runs.failed[7])
    result = assess_storage(data, weights="variance", fallback=(), replications=100)
    for method, found in ((0, result.mle), (2, result.minimum_chi_square)):
        values = [row.estimate for row in found.parameters.values()]
        assert np.exp(runs.points[method, 7]) == pytest.approx(values, rel=1e-6)


@pytest.mark.slow
def test_the_studies_set_our_figures_beside_the_published_ones():
    for study, published in zip(select_studies(["wang-ma"]), (0.236022, 0.129926), strict=True):
        found = study.run(0, 20)
        (table,) = found.tables.values()
        row = dict(zip(table.header, table.rows[9], strict=True))
        assert (row["design"], row["published"]) == ("k = 6 (3), MLE", published)
        assert row["ours"] == pytest.approx(row["Cramer-Rao"], abs=row["MC error"])
        assert found.figures.keys() == found.tables.keys()
    with pytest.raises(ss.InputError, match="20 to 100,000"):
        study.run(0, 1)
