"""What `ssalt simulate` writes is read by the command that it prints, and fits to the truth."""

import shlex

import numpy as np
import pytest
from scipy import stats

import ssalt_sym as ss
from ssalt_sym.planning import simulate

FILES = {
    "ramps.csv": "profile,start,stress,rate\nslow,0,0,0.1\nfast,0,0,2\n",
    "cycles.csv": "profile,start,end,Temp (C)\na,0,16,60\na,16,24,90\nb,0,8,60\nb,8,24,125\n",
    "two.csv": "start,temperature (C),voltage\n0,85,6\n900,85,9\n1500,125,9\n",
}
TWO = "--law 'arrhenius(temperature) + power(voltage)' --use-stress temperature=55,voltage=5"
STEPS = "--stress 2,3,4 --change-times 40,60 --law power"
MODES = f"{STEPS} --by-mode --use-stress 2 --parameter a.scale=100,b.scale=150,exponent=2"
TESTS = {
    "factor": "--at stress=2,method=old --at stress=4,method=old --at stress=2,method=new "
    "--law 'power(stress) + factor(method)' "
    "--parameter intercept=5,exponent_stress=2,factor_method_old=0.5 --shape 2 --stop-after 800",
    "two stresses": f"--schedule two.csv {TWO} --fix activation_energy=0.6 --stop 2000 "
    "--parameter scale=30000,exponent_voltage=2,shape=2",
    "ramps": "--schedule ramps.csv --law power --use-stress 5 --parameter scale=1e4,exponent=5 "
    "--shape 1.5 --schedule-output out.csv",
    "cycles": "--schedule cycles.csv --repeat --law arrhenius --use-stress 40 --stop 6000 "
    "--parameter scale=4e4,activation_energy=0.5,shape=2",
    "shape law": "--at 2 --at 4 --law power --shape-law power --scales 100,20 "
    "--parameter shape_intercept=0,shape_slope=0.5",
    "modes": f"{MODES},a.shape=1,b.shape=3 --stop 80",
    "modes inspected": f"{MODES},shape=2 --inspections 20,40,50,60,70 --entry 0,30",
    "modes one-shot": f"{MODES},shape=2 --one-shot 20,40,50,60,70",
    "late entry": "--scales 100 --shape 2 --entry 0,50,90 --stop 150",
    "late one-shot": "--at 1 --at 2 --scales 100,50 --shape 2 --entry 0,30 --one-shot 20,60,90",
    "TFR": "--at 2 --at 4 --family loglogistic --rule tfr --law power --scales 100,20 --shape 2",
    "gamma": f"{STEPS} --family gamma --scales 36,16,9 --shape 2.5 --stop 90",
    "own": "--at 1 --cdf '1 - (1 + t/scale)^-k' --parameter scale=10,k=2",
}
QUICK = ("factor", "modes")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in TESTS],
)
def test_the_printed_command_recovers_the_truth(ssalt, folder, name):
    drawn = ssalt("simulate", *shlex.split(TESTS[name]), "--units", 3000, "-o", "d.csv", "--json")
    assert drawn.status == 0, drawn.err
    fit = ssalt(
        *shlex.split(drawn.json["fit_command"])[1:], "--bounds", "wald", "--level", 0.9999, "--json"
    )
    assert fit.status == 0, fit.err
    assert fit.json["data"]["units"] == 3000
    for key, value in drawn.json["planning_values"]["parameters"].items():
        found, slack = fit.json["parameters"][key], 1e-9 * abs(value)
        assert found["lower"] - slack <= value <= found["upper"] + slack, key


def test_lives_under_a_ramp_from_a_late_entry_pass_scipys_ks_test():
    values = {"scale": 50, "exponent": 2, "shape": 1.5}
    ramp = ss.Schedule([], [0], rate=[0.5])
    data = simulate(
        ss.Model(law="power"), ramp, units=2000, parameters=values, use_stress=2, entry=10
    )
    age = np.append(10, data.upper) ** 3 / 3 * (0.5 / 2) ** 2 / 50
    assert stats.kstest(age[1:] ** 1.5 - age[0] ** 1.5, "expon").pvalue > 0.001


def test_exponential_modes_share_the_failures_by_their_rates():
    values = {"a.scale": 1, "b.scale": 3}
    data = simulate(ss.Model("exponential", by_mode=True), units=4000, parameters=values)
    assert stats.binomtest(int((data.mode == "a").sum()), 4000, 0.75).pvalue > 0.001
    assert stats.kstest(data.upper, stats.expon(scale=0.75).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (f"--schedule two.csv {TWO} --parameter scale=9", "activation_energy, exponent_voltage"),
        ("--at 2 --at 4 --law power --parameter scale=9,exponent=2", "--use-stress"),
        ("--at 2 --at 4 --law power --scales 9,3 --parameter exponent=2", "contradict"),
        ("--at 2 --at 4 --law power --scales 3,9 --ordered", "forbids"),
        ("--at 2 --stress 3 --scales 9", "given twice"),
        ("--at 2 --scales 9 --repeat", "needs a --schedule"),
        ("--at 2 --parameter a.scale=1", "--by-mode"),
        ("--at 2 --by-mode --parameter scale=1", "failure modes"),
        ("--scales 9 --entry 5 --stop-after 3", "no clock"),
        ("--scales 9 --entry 5 --stop 5", "entry ages"),
        ("--scales 9 --entry 5000", "no unit lives"),
        ("--scales 9 --use-schedule two.csv", "no part"),
        ("--schedule cycles.csv --scales 9,5,9,2 --stop 50", "ends at 24"),
        ("--at volts=2 --law power(amps) --scales 3", "amps"),
        ("--schedule two.csv --scales 3,2,1 -o two.csv", "two.csv"),
        (
            "--schedule ramps.csv --family lognormal --rule tfr --law power --scales 9,3",
            "--reference-stress",
        ),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_the_reason(ssalt, folder, options, message):
    refused = ssalt("simulate", "--units", 20, *shlex.split(options))
    assert refused.status == 2
    assert message in refused.err
