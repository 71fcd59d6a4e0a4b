"""`make bench`: each row runs both sides on the same data, checks that they agree, and compares."""

import sys
from importlib.metadata import version

from tests.benchmarks import fits, posteriors, processes

GROUPS = {"fits": fits.rows, "processes": processes.rows, "posteriors": posteriors.rows}

packages = ("surpyval", "lifelines", "relife", "pymc", "numpy")
print(f"Python {sys.version.split()[0]}, " + ", ".join(f"{p} {version(p)}" for p in packages))
print("\n| Work | ssalt | Other | Ratio | Target | Met |\n|---|---|---|---|---|---|")
for name in sys.argv[1:] or GROUPS:
    for row in GROUPS[name]():
        print(row, flush=True)
