"""One censoring, as it is stated, named, drawn in batches, and inferred again from the draws."""

import numpy as np
import pytest
from scipy import stats

import ssalt_sym as ss
from ssalt_sym.data.schedule import Steps
from ssalt_sym.model.censoring import Censoring, Kind, shared
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life import Lives
from ssalt_sym.numeric.scheme import Scheme

INF = np.inf


@pytest.mark.parametrize(
    ("stated", "expected", "kind"),
    [
        ({}, Censoring(), Kind.NONE),
        ({"stop": 0.5}, Censoring(0.5), Kind.TYPE_I),
        ({"stop_after": 3}, Censoring(INF, 3), Kind.TYPE_II),
        ({"stop": 2, "stop_after": 3}, Censoring(2, 3), Kind.HYBRID),
        ({"inspections": [0.5, 1, 2]}, Censoring(2, None, (0.5, 1, 2)), Kind.INSPECTED),
        ({"inspections": [1, 2], "stop": 2}, Censoring(2, None, (1, 2)), Kind.INSPECTED),
        ({"inspections": [1, 2, 3], "stop": 5}, Censoring(5, None, (1, 2, 3, 5)), Kind.INSPECTED),
        ({"one_shot": [1, 2]}, Censoring(2, None, (1, 2), True), Kind.ONE_SHOT),
        ({"stop": 2, "entry": [0, 1]}, Censoring(2, entry=(0, 1)), Kind.TYPE_I),
    ],
)
def test_what_is_stated_has_its_kind(stated, expected, kind):
    found = Censoring.of(**stated)
    assert (found, found.kind) == (expected, kind)
    assert kind.counts_failures == ("stop_after" in stated)
    assert (Censoring().entry, Censoring().once) == ((0,), False)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"stop": 0}, "above 0"),
        ({"inspections": [1], "stop_after": 1}, "not both"),
        ({"one_shot": [1], "inspections": [1]}, "one way"),
        ({"inspections": [0, 1]}, "above 0"),
        ({"inspections": [1, 1]}, "rising"),
        ({"inspections": [1, INF]}, "finite"),
        ({"inspections": []}, "missing"),
        ({"inspections": [1, 2, 4], "stop": 3}, "before the inspection at 4"),
        ({"entry": [-0.5]}, "entry ages"),
        ({"entry": [2], "stop": 2}, "entry ages"),
        ({"entry": []}, "missing"),
        ({"entry": [1], "stop_after": 2}, "no clock"),
    ],
)
def test_what_no_test_could_do_is_refused(stated, message):
    with pytest.raises(ss.InputError, match=message):
        Censoring.of(**stated)


@pytest.mark.parametrize(
    ("failures", "survivors", "kind"),
    [
        ([1, 2], [], Kind.NONE),
        ([0.1, 0.2], [0.3, 0.3], Kind.TYPE_I),
        ([], [0.3], Kind.TYPE_I),
        ([1, 2], [2, 2], Kind.TYPE_II),
        ([1, 2], [1, 2], Kind.PROGRESSIVE),
        ([1, 2], [1.5], Kind.ANY),
        ([1, 2], [3, 4], Kind.ANY),
    ],
)
def test_times_show_their_kind(failures, survivors, kind):
    assert Kind.of_times(np.array(failures), np.array(survivors)) is kind


def test_units_are_shared_evenly_among_ages_and_then_looks():
    assert (shared(7, 3, "ovens"), shared(3, 3, "ovens")) == ([3, 2, 2], [1, 1, 1])
    groups = Censoring.of(one_shot=[1, 2, 3], entry=[0, 1]).groups(11)
    assert groups == [(0, 1, 2), (0, 2, 2), (0, 3, 2), (1, 2, 3), (1, 3, 2)]
    assert Censoring.of(stop=4).groups(5) == [(0, 4, 5)]
    assert Censoring.of(stop_after=3).removals(10).tolist() == [0, 0, 7]
    assert Censoring().removals(2).tolist() == [0, 0]


def drawn(censoring, tests):
    """Of 12 units whose lives are exponential with mean 1."""
    life = ss.Model("exponential").distribution({"scale": 1})
    lives = Lives(Layout(life.coordinates, Steps.of([life.schedule])), np.zeros((1, 1)))
    scheme = Scheme.stated(censoring, [12], has_modes=False)
    return scheme.draw(lives, np.zeros(tests, np.intp), np.random.default_rng(0))


FAILING = -np.expm1(-0.5)


@pytest.mark.parametrize(
    ("stated", "failures"),
    [
        ({}, 12),
        ({"stop": 0.5}, 12 * FAILING),
        ({"stop_after": 5}, 5),
        (
            {"stop": 0.5, "stop_after": 5},
            stats.binom(12, FAILING).expect(lambda k: np.minimum(k, 5)),
        ),
        ({"inspections": [0.2, 0.5]}, 12 * FAILING),
        ({"one_shot": [0.5, 1]}, 6 * FAILING + 6 * -np.expm1(-1)),
        ({"stop": 1, "entry": [0, 0.5]}, 6 * FAILING + 6 * -np.expm1(-1)),
    ],
)
def test_batches_and_single_tests_have_the_expected_failures(stated, failures):
    rows, error = drawn(Censoring.of(**stated), 4000), np.sqrt(3)
    assert (np.bincount(rows.sample, rows.count) == 12).all()
    assert rows.failures().mean() == pytest.approx(failures, abs=4 * error / np.sqrt(4000))
    assert rows.lower.max() <= Censoring.of(**stated).stop
    values = ss.planning.PlanningValues(ss.Model("exponential"), None, scales=[1])
    each = [ss.planning.simulate(values, units=12, seed=i, **stated).failures for i in range(100)]
    assert np.mean(each) == pytest.approx(failures, abs=4 * error / np.sqrt(100))


@pytest.mark.parametrize(
    "stated",
    [{}, {"stop": 0.5}, {"stop_after": 5}, {"inspections": [0.3, 0.6, 1]}, {"one_shot": [1, 2]}],
)
def test_a_drawn_test_shows_the_kind_that_was_stated(stated):
    censoring = Censoring.of(**stated)
    assert [*Scheme.of(drawn(censoring, 1)).kinds] == [censoring.kind]
