"""How often the checks of a model accuse a sound test, and how often they catch an unsound one."""

from functools import partial

import numpy as np
import pytest
from checked_tests import SOUND, UNSOUND

import ssalt_sym as ss
from ssalt_sym.inference.model_checks import check_model
from ssalt_sym.studies import run_chunks

NAMES = ("family", "law", "shape")
UNITS = (15, 40, 150, 1000)
SOUND_TESTS, UNSOUND_TESTS = 150, 30


def verdicts(case, units, rng, size):
    """Which checks fail in each test that has a fit. Each is fitted and checked as a user's is."""
    found = []
    for _ in range(size):
        try:
            fit = case.model.fit(case.draw(rng, units), require_estimate=False)
        except (ss.NotEstimableError, ss.InputError):
            continue
        failed = [check.name for check in check_model(fit.estimates) if not check.passed]
        found.append([name in failed for name in NAMES])
    return np.reshape(found, (-1, len(NAMES)))


def run(case, units, tests, number):
    task = partial(verdicts, case, units)
    with ss.running_on(1):
        return np.concatenate(run_chunks(task, tests, chunk=50, seed=10_000 * number + units))


@pytest.mark.study
def test_at_most_three_percent_of_sound_tests_are_accused():
    table = []
    for number, case in enumerate(SOUND):
        table.append([run(case, units, SOUND_TESTS, number) for units in UNITS])
        cells = (f"{100 * x.any(axis=1).mean():.1f}" for x in table[-1])
        print(f"\n| {case} |", " | ".join(cells), "|", end="", flush=True)
    by_size = [np.concatenate(column) for column in zip(*table, strict=True)]
    print("\n| All |", " | ".join(f"{100 * x.any(axis=1).mean():.1f}" for x in by_size), "|")
    every = np.concatenate(by_size)
    print(f"Of {len(every):,}: {every.any(axis=1).mean():.2%}; by check, {every.mean(axis=0)}")
    for one in (*by_size, *map(np.concatenate, table)):
        assert one.any(axis=1).mean() < 0.03 + 2 * np.sqrt(0.03 * 0.97 / len(one))
    assert every.any(axis=1).mean() < 0.03


@pytest.mark.study
def test_power():
    largest = []
    for number, (case, name) in enumerate(UNSOUND.items(), len(SOUND)):
        found = [run(case, units, UNSOUND_TESTS, number) for units in UNITS]
        shares = [(x.any(axis=1).mean(), x[:, NAMES.index(name)].mean()) for x in found]
        cells = (f"{100 * some:.0f} ({100 * own:.0f})" for some, own in shares)
        print(f"\n| {case} | {name} |", " | ".join(cells), "|", end="", flush=True)
        largest += [shares[-1][1]] * (name != "law" or case.plan != "steps")
    assert min(largest) > 0.9
