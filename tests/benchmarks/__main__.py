"""`make bench`: each row runs both sides on the same data, checks that they agree, and compares."""

import os
import sys
from importlib import import_module
from importlib.metadata import version

# Times are processor times, to which a thread that waits for work would add.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

GROUPS = {
    "fits": "fits.rows",
    "general": "general.rows",
    "bounds": "fits.bounds_rows",
    "calibration": "processes.calibration_rows",
    "checks": "checks.rows",
    "processes": "processes.rows",
    "posteriors": "posteriors.rows",
    "large-posterior": "posteriors.million_rows",
}

packages = ("surpyval", "lifelines", "relife", "pymc", "numpy")
print(f"Python {sys.version.split()[0]}, " + ", ".join(f"{p} {version(p)}" for p in packages))
print("\n| Work | ssalt | Other | Ratio | Target | Met |\n|---|---|---|---|---|---|")
for name in sys.argv[1:] or GROUPS:
    module, function = GROUPS[name].split(".")
    for row in getattr(import_module(f"tests.benchmarks.{module}"), function)():
        print(row, flush=True)
