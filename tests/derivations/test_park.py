"""The two papers of Park, Yoon and Cho: their coverage, their judges and their studies."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.special import digamma

from derivations.park.accuracy import measure_accuracy
from derivations.park.design import Design
from derivations.park.notation import T, alpha, by_branch, cases, named
from derivations.park_three_step.setting import DESIGN
from derivations.park_two_step.equations import DERIVED, a
from derivations.registry import select_checks, select_studies
from ssalt_sym.errors import InputError


@pytest.mark.parametrize(
    ("key", "last", "more"), [("park-two-step", 11, ["table-4.1"]), ("park-three-step", 9, [])]
)
def test_every_numbered_item_has_a_check_in_order(key, last, more):
    numbered = [
        "1.1",
        *(f"2.{i}" for i in range(1, 7)),
        *(f"3.{i + 1}" for i in range(last)),
        *more,
    ]
    items = [check.id.partition("/")[2] for check in select_checks([key])]
    assert [item for item in items if item in numbered] == numbered


@pytest.mark.parametrize("condition", [sp.Lt(T, a * 1.001), sp.Gt(T, a)])
def test_a_wrong_condition_fails_though_the_branches_are_right(condition):
    printed = named("Y", cases((T, condition), (a + alpha * (T - a), True)))
    assert not by_branch(printed, DERIVED.tampered_life, T).judge(printed).holds


def test_the_unstated_gamma_changes_no_life():
    one, other = (
        replace(DESIGN, coefficients=(0.5, gamma)).draw(20, np.random.default_rng(0), 50).lives
        for gamma in (0.1, 0.9)
    )
    assert one == pytest.approx(other, rel=1e-8)


def test_dropped_samples_match_the_multinomial_chance_of_an_empty_step():
    third = 0.3 * 0.3 ** (2 / 3)
    shares = np.array([0.7, 0.3 - third, third])
    chance = ((1 - shares) ** 10).sum() - (shares**10).sum()
    kept = len(DESIGN.draw(10, np.random.default_rng(0), 20_000).lives)
    assert 1 - kept / 20_000 == pytest.approx(chance, abs=0.014)


def test_simulated_bias_matches_the_exact_one_for_a_plain_sample():
    # With m = 1, van Es's spacings are exponentials over n - i, and their mean is a gamma.
    n, found = 10, measure_accuracy(Design(1.0, (), ()), 2000, seed=0).figures
    entropy = digamma(1) - np.log(np.arange(1, n)).mean() + (1 / np.arange(1, n + 1)).sum()
    assert found["bias", "van Es", n, 1].agrees_with(entropy - 1 - digamma(n) + np.log(n))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rows"), [("park-two-step/table-4.1", 234), ("park-three-step/figures", 312)]
)
def test_a_study_runs_at_a_small_size(name, rows):
    (study,) = select_studies([name])
    found = study.run(0, 30)
    (table,) = found.tables.values()
    assert len(table.rows) == rows
    assert np.isfinite([row[5:] for row in table.rows]).all()
    assert list(found.figures) == ["figure-4.1", "figure-4.2"]
    with pytest.raises(InputError, match="replications"):
        study.run(0, 1)
