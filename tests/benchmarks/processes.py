"""Whole processes: the command's start-up, and how time and memory grow."""

import json
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.designs import CHANGES, STRESS, draw
from tests.benchmarks.measuring import agree, duration, race, row, run_python, speed_row

WITH_SURPYVAL = """
import sys, numpy as np, surpyval
from tests.benchmarks.designs import episodes, surpyval_fit
time, status = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1).T
fit, use = surpyval_fit(surpyval.WeibullAFT, episodes(time, status == 1)), [[np.log(1.5)]]
print(*np.ravel(fit.quantile_cb([0.1, 0.5], use, method="lr"))[:2])

fit.mean_cb(use, method="lr")
for name in fit.parameter_names:
    fit.param_cb(name, method="lr")
"""
GROWTH = """
import resource, sys, numpy as np, ssalt_sym as ss
from tests.benchmarks.designs import draw
from tests.benchmarks.measuring import race
units, steps = map(int, sys.argv[1:])
design = np.linspace(0, 430, steps + 1)[1:-1], np.linspace(2, 4, steps)
data = ss.LifeData.from_times(*draw(units, *design), schedule=ss.Schedule(*design))
print(race(lambda: ss.Model("weibull", "ce", "power").fit(data).covariance, seconds=2)[0][0])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / 2 ** (20 if sys.platform == "darwin" else 10))
"""


def command():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "test.csv")
        np.savetxt(path, np.transpose(draw(80)), delimiter=",", header="time,status", comments="")
        steps = [
            "--change-times",
            ",".join(map(str, CHANGES)),
            "--stress",
            ",".join(map(str, STRESS)),
        ]
        options = [*steps, "--law", "power", "--use-stress", 1.5, "--json"]
        times, (ours, theirs) = race(
            lambda: run_python("-m", "ssalt_cli", "fit", path, *options),
            lambda: run_python("-c", WITH_SURPYVAL, path),
        )
    b10 = json.loads(ours)["use"]["b10"]
    agree([b10["lower"], b10["upper"]], [*map(float, theirs.split())])
    return speed_row("`ssalt fit`, n = 80, whole process", times[0], "SurPyval", times[1], 1)


def growth(units, steps):
    """Seconds, and peak MB."""
    return [*map(float, run_python("-c", GROWTH, units, steps).split())]


def rows():
    yield command()
    (few, small), (many, large), (ramp, wide) = (
        growth(10**5, 4),
        growth(10**6, 4),
        growth(10**5, 1000),
    )
    base = f"100,000 units, 4 steps: {duration(few)}, {small:.0f} MB"
    yield row(
        "Fit, a million units, 4 steps",
        f"{duration(many)}, {large:.0f} MB",
        base,
        f"{many / few:.1f}",
        "at most 12; 1 GB",
        many <= 12 * few and large < 1000,
    )
    yield row(
        "Fit, 100,000 units, 1,000 steps",
        f"{duration(ramp)}, {wide:.0f} MB",
        base,
        f"{ramp / few:.1f}",
        "far below 250",
        ramp < 10 * few and wide < 2 * small,
    )
