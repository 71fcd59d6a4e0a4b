"""Wu's studies, at a small size. The checks are run by test_papers.py."""

import numpy as np
import pytest

import ssalt_sym as ss
from derivations.registry import select_studies
from derivations.wu.simulation import Design
from ssalt_sym.methods.regions import joint_regions


def rows_of(name, replications):
    (study,) = select_studies([name])
    (table,) = study.run(0, replications).tables.values()
    return [dict(zip(table.header, row, strict=True)) for row in table.rows]


def test_the_example_is_the_published_one_within_its_rounding():
    for row in rows_of("wu/example", None):
        assert row["ours"] == pytest.approx(row["published"], rel=2e-4, abs=5e-5), row


def test_regions_cover_and_the_share_dropped_is_the_binomial_one():
    rows = rows_of("wu/coverage", 500)
    for row in (row for row in rows if "Theorem" in row["region"]):
        assert row["ours (%)"] > 90 - 4 * np.sqrt(90 * 10 / (5 * (100 - row["dropped (%)"]))), row
    p = -np.expm1(-40 * np.exp(-5.8 + 0.7))
    too_few = (1 - p) ** 10 + 10 * p * (1 - p) ** 9
    assert rows[4]["design"] == "n = 10, r = 8"
    assert rows[4]["dropped (%)"] / 100 == pytest.approx(too_few, abs=4 * 0.5 / 500**0.5)


def test_a_simulated_profile_interval_is_the_one_that_a_user_gets():
    design = Design()
    rows = design.rows(design.failure_times(np.random.default_rng(3), 1))
    data = ss.LifeData(rows.lower, rows.upper, rows.count, schedule=design.schedule)
    (ours,) = design.slope_intervals(np.random.default_rng(3), 1)
    assert ours == pytest.approx(joint_regions(data, level=0.9).profile["beta1"][1:], rel=1e-5)


def test_too_small_a_study_is_refused():
    with pytest.raises(ss.NotEstimableError, match="Ask for more"):
        rows_of("wu/coverage", 1)
