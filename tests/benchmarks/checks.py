"""What the checks of a model add to a default fit with its summary."""

from unittest import mock

import ssalt_sym as ss
from tests.benchmarks.designs import CHANGES, STRESS, draw
from tests.benchmarks.measuring import agree, duration, race, row


def with_and_without(units):
    data = ss.LifeData.from_times(*draw(units), schedule=ss.Schedule(CHANGES, STRESS))

    def checked():
        return ss.Model("weibull", "ce", "power").fit(data).summary(1.5).use["b10"]

    def unchecked():
        with mock.patch("ssalt_sym.results.fit_summary.check_model", return_value=[]):
            return checked()

    (ours, bare), answers = race(checked, unchecked)
    agree(*answers, 0)
    work, other = f"Fit and summary with checks, n = {units:,}", f"Without: {duration(bare)}"
    return row(work, duration(ours), other, f"{ours / bare:.2f}", "under 1.33", ours < 4 / 3 * bare)


def rows():
    return map(with_and_without, (80, 1000, 100_000))
