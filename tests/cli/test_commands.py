import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import ssalt_sym as ss
from ssalt_sym import files

ROOT = Path(__file__).parents[2]


def imported_by(*arguments):
    script = (
        "import sys\nfrom ssalt_cli.main import main\n"
        "try: main(sys.argv[1:])\nexcept SystemExit as stop: assert not stop.code\n"
        "print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=True,
    )
    return set(done.stderr.split())


def test_help_imports_nothing_heavy():
    assert not imported_by("--help") & {"numpy", "sympy", "scipy", "pandas"}


@pytest.mark.slow
def test_fit_imports_no_sampler():
    modules = imported_by("fit", "example:wu")
    assert "sympy" in modules
    assert not modules & {"pymc", "pytensor", "arviz", "matplotlib"}


def test_fit_gives_reliasofts_b10(ssalt, reference_data):
    data = (
        reference_data / "reliasoft_voltage.csv",
        "--schedule",
        reference_data / "reliasoft_voltage_schedule.csv",
    )
    found = ssalt(
        "fit",
        *data,
        "--family",
        "weibull",
        "--rule",
        "ce",
        "--law",
        "power",
        "--use-stress",
        2,
        "--bounds=profile",
        "--json",
    ).json
    assert found["loglik"] == pytest.approx(-48.88882, abs=1e-5)
    assert found["use"]["b10"] == pytest.approx(
        {"estimate": 507.9438, "lower": 208.409, "upper": 4481.38}, rel=1e-5
    )
    assert set(found["parameters"]["shape"]) == {"estimate", "lower", "upper"}


def test_one_sided_json_has_null_for_the_open_side(ssalt, tmp_path):
    more = "--b-life", "1", "--reliability-at", "20,30", "--residuals", tmp_path / "r.csv"
    found = ssalt("fit", "example:relays", "--side", "lower", *more, "--json").json
    assert found["use"]["b1"]["upper"] is None
    assert [row["time"] for row in found["reliability"]] == [20, 30]
    assert len((tmp_path / "r.csv").read_text().splitlines()) == 61


@pytest.mark.parametrize("command", ["fit", "compare --family weibull --replications 0"])
@pytest.mark.slow
def test_a_header_gives_the_temperature_unit_and_no_option_overrules_it(ssalt, tmp_path, command):
    (path := tmp_path / "oven.csv").write_text("time,Temp °C\n9,85\n14,85\n2,125\n3,125\n", "utf-8")
    asked = *command.split(), path, "--law", "arrhenius", "--use-stress", 55, "--json"
    assert ssalt(*asked).json == ssalt(*asked, "--temperature-unit", "C").json
    refused = ssalt(*asked, "--temperature-unit", "K")
    assert refused.status == 2
    assert "stresses are in C" in refused.err


@pytest.mark.slow
def test_demo_prints_what_its_commands_print(ssalt, tmp_path):
    shown = ssalt("demo", "--report", tmp_path / "demo.html").out
    parts = re.findall(r"^\$ ssalt (.*)\n\n((?:(?!\$ ssalt|The fit's report).*\n)*)", shown, re.M)
    assert [command.split()[0] for command, _ in parts] == ["derive", "fit", "posterior"]
    for command, printed in parts:
        assert ssalt(*command.split()).out.strip() == printed.strip()
    assert "B10 life" in (tmp_path / "demo.html").read_text(encoding="utf-8")


def test_own_family_on_the_command_line(ssalt):
    own = ssalt("fit", "example:relays", "--cumulative-hazard", "(t/scale)^b", "--json").json
    assert own["loglik"] == pytest.approx(ssalt("fit", "example:relays", "--json").json["loglik"])


def test_compare_leaves_out_rules_that_coincide(ssalt):
    found = ssalt(
        "compare",
        "example:relays",
        "--family",
        "exponential,weibull",
        "--replications",
        100,
        "--json",
    ).json
    assert len(found["candidates"]) == 3
    assert found["candidates"][0]["model"]["family"] == "exponential"  # as it was simulated
    assert 0 < found["tests"]["goodness_of_fit"]["p_value"] <= 1


def test_exact_posterior_has_no_diagnostics(ssalt):
    found = ssalt(
        "posterior", "example:relays", "--exact", "--prior", "scale_1=50..200", "--json"
    ).json
    assert "diagnostics" not in found
    assert found["use"]["mean"]["lower"] < 100 < found["use"]["mean"]["upper"]


def test_derive_prints_or_writes_a_model(ssalt, tmp_path):
    shown = ssalt("derive", "--family", "exponential", "--rule", "trv", "--steps", 3).out
    assert "alpha_2 = U_3*n_2/(U_2*n_3)" in shown
    assert ssalt("derive", "--rule", "ce", "--only", "cdf", "--out", tmp_path / "f.tex").status == 0
    assert (tmp_path / "f.tex").read_text().endswith("\\end{document}\n")
    divergence = ssalt(
        "derive", "--family", "exponential", "--steps", 1, "--only", "cdf", "--kl-to", "weibull"
    ).out
    assert "gamma(shape_other + 1)" in divergence


@pytest.mark.parametrize(
    ("command", "status", "cause"),
    [
        ("fit absent.csv", 2, "absent.csv"),
        ("fit example:wu --family weibul", 2, "Choose one of"),
        ("fit example:wu --family lomax --cumulative-hazard t/scale", 2, "not both"),
        ("fit example:wu --law arrhenius", 2, "never guesses"),
        ("fit example:wu --level 95", 2, "fraction"),
        ("fit example:wu --level nan", 2, "fraction"),
        ("fit example:wu --law linear --use-stress inf", 2, "finite"),
        ("fit example:wu --seed -1", 2, "seed"),
        ("fit example:wu --workers 1 --scheduler x", 2, "not both"),
        ("fit example:wu --bounds bootstrap --replications 99999999", 2, "1,000,000"),
        ("fit example:wu --report a.html --residuals a.html", 2, "same name"),
        ("fit example:wu --report absent/a.html", 2, "folder does not exist"),
        ("fit example:wu --report a.pdf", 2, "print it from a browser"),
        ("fit example:wu --reliability-at 10,000", 2, "thousands separators"),
        ("fit example:relays --law power", 2, "needs the stress"),
        ("fit example:capacitors --family lomax --bounds wald", 3, "no finite maximum"),
        ("compare example:wu --prior shape=1..2", 2, "no effect"),
        ("posterior example:wu --prior shape=3..1", 2, "lower one first"),
        ("posterior example:wu --requirement 0.9", 2, "--reliability-at"),
        ("posterior example:wu --draws 5", 2, "100 draws"),
        ("posterior example:wu --exact --family weibull", 2, "exponential"),
        ("posterior example:wu --monotone", 2, "not one-shot"),
        ("derive --steps 0", 2, "1 to 50"),
        ("derive wu --steps 2", 2, "not both"),
        ("verify nobody", 2, "Choose one of"),
        ("verify wu/99", 2, "Choose one of"),
    ],
)
def test_refusal_has_its_status_and_cause(ssalt, tmp_path, monkeypatch, command, status, cause):
    monkeypatch.chdir(tmp_path)
    outcome = ssalt(*command.split())
    assert (outcome.status, outcome.out) == (status, "")
    assert cause in outcome.err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_closed_pipe_is_not_a_failed_verification():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "ssalt_cli", "fit", "example:wu"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_no_output_overwrites_an_input_even_through_a_link(ssalt, tmp_path):
    (data := tmp_path / "data.csv").write_text("time\n1\n2\n4\n")
    os.link(data, tmp_path / "link.html")
    for option in ("--report", "--residuals"):
        assert "is an input" in ssalt("fit", data, option, tmp_path / "link.html").err
    assert data.read_text() == "time\n1\n2\n4\n"


@pytest.mark.parametrize(
    ("trouble", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "Disk full"), ss.InputError)],
)
def test_interrupt_or_full_disk_leaves_the_old_file_and_no_other(
    tmp_path, monkeypatch, trouble, seen
):
    def write_half(scratch, content):
        scratch.write_text("half")
        raise trouble

    (path := tmp_path / "report.html").write_text("old")
    monkeypatch.setattr(type(path), "write_bytes", write_half)
    with pytest.raises(seen):
        files.write_text(path, "new")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("report.html", "old")]
