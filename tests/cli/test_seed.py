"""`--seed` is said to play no part if, and only if, another seed gives the same answer."""

import json
import re
import shlex

import pytest

PLAN = "plan --stress 1,2 --use-stress 0 --units 40 --stop 110 --change-times 80"
SLOW = [
    "compare example:relays --family exponential --rule ce --bounds wald --replications 50",
    "compare example:relays --family exponential --rule ce --loo",
    "fit example:diodes --law 'arrhenius(temperature) + power(voltage)' --bounds wald",
    f"{PLAN} --scales 100,20 --check 50",
    f"{PLAN} --prior scale=100..2500 --prior acceleration_factor=5..125 --prior shape=1..3",
    "storage example:igniters --replications 200",
    "entropy example:relays --replications 200",
    "aging example:relays --replications 0",
    "aging example:relays --replications 200",
]


@pytest.mark.parametrize(
    "line",
    [
        "fit example:relays --family exponential --bounds wald",
        "fit example:relays --family exponential --bounds bootstrap --replications 200",
        "fit few.csv --family exponential",
        "posterior example:relays --exact",
        "posterior example:relays --family exponential --draws 200 --chains 2",
        f"{PLAN} --scales 100,20",
        *(pytest.param(line, marks=pytest.mark.slow) for line in SLOW),
    ],
)
def test_a_seed_that_does_nothing_is_named(line, ssalt, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "few.csv").write_text("time,status\n3,1\n5,1\n9,1\n14,1\n20,0\n20,0\n")
    runs = [ssalt(*shlex.split(line), "--seed", seed, "--json") for seed in (987654, 456789)]
    first, second = (re.sub("987654|456789", "", json.dumps(run.json)) for run in runs)
    said = [text for text in runs[0].json["warnings"] if "--seed plays no part" in text]
    assert len(said) == (first == second) and "--seed" not in runs[0].err


def test_no_warning_comes_without_the_option_or_beside_an_error(ssalt):
    assert "--seed" not in ssalt("fit", "example:relays", "--bounds", "wald").out
    assert "--seed" not in ssalt("fit", "missing.csv", "--seed", 1).err


def test_a_command_with_no_result_warns_on_standard_error(ssalt, tmp_path):
    assert "--seed plays no part" in ssalt("reproduce", "--seed", 1).err
    options = "--stress", 1, "--scales", 9, "--units", 5, "-o", tmp_path / "test.csv"
    drawn = ssalt("simulate", *options, "--seed", 1)
    assert drawn.status == 0 and "no part" not in drawn.err
