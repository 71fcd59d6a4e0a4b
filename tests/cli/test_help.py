"""Help, and `ssalt examples`: whatever they tell a user to type must run."""

import re
import shlex

import pytest
from typer.main import get_command

from ssalt_cli.help import EXAMPLES, TASKS
from ssalt_cli.main import app
from ssalt_sym.io.examples import EXAMPLES as BUNDLED

COMMANDS = get_command(app).commands


def test_every_command_is_listed_under_a_task(ssalt):
    text = ssalt("--help").out
    assert all(f"\n{task}:" in text for task in TASKS)
    assert all(re.search(rf"^  {name} ", text, re.M) for name in COMMANDS)
    assert "..." not in text.partition("\n")[2]


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_each_option_once_and_an_example_that_can_be_pasted(ssalt, name):
    text = ssalt(name, "--help").out
    for one in COMMANDS[name].params:
        if flag := next((x for x in one.opts if x.startswith("--")), None):
            listed = re.findall(rf"^  (?:-\w, )?{flag}(?![\w-])", text, re.M)
            assert len(listed) == (0 if one.hidden else 1)  # hidden: there only to be refused
    pasted = re.findall(r"^  (ssalt .*)", text.replace("\\\n", ""), re.M)
    assert [shlex.split(x)[2:] for x in pasted] == [shlex.split(x) for x in EXAMPLES[name]]


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(COMMANDS.keys() - {"demo", "posterior"}))
def test_the_examples_of_the_help_run(ssalt, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for example in EXAMPLES[name]:
        outcome = ssalt(name, *shlex.split(example))
        assert not outcome.status, outcome.err


@pytest.mark.parametrize("name", ["my test.xlsx", "mine.csv"])
def test_a_template_fits_as_it_says_and_is_never_overwritten(ssalt, name, tmp_path):
    command = ssalt("examples", "--template", tmp_path / name, "--json").json["command"]
    found = ssalt(*shlex.split(command)[1:], "--bounds", "wald", "--json").json
    assert [step["failures"] for step in found["data"]["steps"]] == [2, 4, 6]
    assert (found["data"]["survivors"], found["data"]["ignored_columns"]) == (8, [])
    again = ssalt("examples", "--template", tmp_path / name)
    assert again.status == 2
    assert "may hold your data" in again.err


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in BUNDLED if name != "wu"])
def test_a_written_example_fits_as_the_bundled_one_does(ssalt, name, tmp_path):
    files = ["-o", tmp_path / "a.csv"]
    files += ["--schedule-output", tmp_path / "b.csv"] * (BUNDLED[name].schedule is not None)
    written = ssalt("examples", name, *files, "--json").json["command"]
    (listed,) = ssalt("examples", name, "--json").json["examples"]
    quick = ["--bounds", "wald", "--json"]
    fits = [ssalt(*shlex.split(x)[1:], *quick).json for x in (written, listed["command"])]
    assert fits[0]["loglik"] == pytest.approx(fits[1]["loglik"])


def test_the_listing_names_every_example(ssalt):
    assert re.findall(r"ssalt fit example:(\w+)", ssalt("examples").out) == list(BUNDLED)
