"""Sampling, beside a plain PyMC model. PyTensor's cache of compiled code is warm on both sides."""

import json
import os
import time
from itertools import product
from pathlib import Path

import numpy as np

import ssalt_sym as ss
from tests.benchmarks.designs import CHANGES, STRESS, draw
from tests.benchmarks.measuring import agree, duration, race, row, run_python, speed_row

FOLDER = Path(os.environ.get("SSALT_REFERENCE_DATA", Path(__file__).parents[3] / "shared" / "data"))
CASES = {
    "voltage": ("reliasoft_voltage", "power", 2),
    "solar": ("han_kundu_solar", "arrhenius", 293),
}
OURS = """
import json, sys, time, pymc, ssalt_bayes as sb, ssalt_sym as ss
data, sample = ss.read_life_data(*sys.argv[1:3]), sb.sample
started = time.perf_counter()
model = ss.Model("weibull", "ce", sys.argv[3], temperature_unit="K")
drawn = sample(model, data, use_stress=float(sys.argv[4]), seed=int(sys.argv[5]))
seconds = time.perf_counter() - started
b10 = drawn.summary().use["b10"].estimate
print(json.dumps({"ess": drawn.diagnostics.min_ess, "seconds": seconds, "b10": b10}))
"""


def runs(*sides):
    """Each side's medians over five seeds, taken in turns after a run that fills the cache."""
    found = []
    for seed, arguments in product(range(6), sides):
        started = time.perf_counter()
        one = json.loads(run_python(*arguments, seed))
        found.append([one["ess"] / one["seconds"], time.perf_counter() - started, one["b10"]])
    return np.median(np.reshape(found, (6, len(sides), 3))[1:], axis=0)


def exponential():
    import ssalt_bayes as sb

    model, schedule = ss.Model("exponential", law="power"), ss.Schedule(CHANGES, STRESS)
    tests = [ss.LifeData.from_times(*draw(n, shape=1), schedule=schedule) for n in (100, 10**6)]
    (few, many), _ = race(*(lambda data=data: sb.sample(model, data) for data in tests))
    work, other = "Exponential posterior, n = 1,000,000", f"n = 100: {duration(few)}"
    return row(work, duration(many), other, f"{many / few:.1f}", "about 1", many < 1.5 * few)


def rows():
    yield exponential()
    if not FOLDER.is_dir():
        print("The public data are absent; set SSALT_REFERENCE_DATA to compare posteriors.")
        return
    for label, (name, law, use) in CASES.items():
        arguments = FOLDER / f"{name}.csv", FOLDER / f"{name}_schedule.csv", law, use
        script = Path(__file__).with_name("plain_pymc.py")
        ours, plain = runs(("-c", OURS, *arguments), (script, *arguments))
        agree(ours[2], plain[2], 0.15)
        rates, ratio = (f"{ours[0]:.0f}", f"PyMC {plain[0]:.0f}"), ours[0] / plain[0]
        yield row(f"Posterior, {label}: least ESS a second", *rates, f"{ratio:.1f}", 3, ratio >= 3)
        yield speed_row(f"Posterior, {label}: whole process", ours[1], "PyMC", plain[1], 1)
