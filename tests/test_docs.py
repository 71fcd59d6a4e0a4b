"""The README and the manual, run page by page in an empty folder.

A `python` block is run, and so is each `ssalt` line of an `sh` block. A block marked `csv NAME` or
`python NAME` is saved as that file. Each line of a `text output` block must be in the output before
it. A block marked `sh slow` runs only among the slow tests, as do the LONG pages.
"""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import derivations
import ssalt_bayes as sb
import ssalt_sym as ss
from ssalt_cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*) ?(\S*)\n(.*?)^```$", re.M | re.S)


LONG = ("engineer-tutorial", "planning", "plots-and-reports", "bayesian", "statistician-tutorial")


def cases():
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        if "```" in text and page.stem not in LONG:
            yield pytest.param(text, False, id=page.name)
        if "```sh slow" in text or page.stem in LONG:
            yield pytest.param(text, True, id=f"{page.name}-slow", marks=pytest.mark.slow)


@pytest.mark.parametrize(("text", "slow"), [*cases()])
def test_examples_run_and_print_what_the_page_shows(
    text, slow, ssalt, capsys, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    names, printed = {"__name__": "example"}, ""
    for language, mark, body in FENCE.findall(text):
        if "." in mark:
            Path(mark).write_text(body, encoding="utf-8")
        elif mark == "output":
            for line in body.splitlines():
                assert " ".join(line.split()) in " ".join(printed.split())
        elif language == "python":
            exec(body, names)
            printed = capsys.readouterr().out
        elif language == "sh" and (slow or mark != "slow"):
            printed = ""
            for line in re.findall(r"^ssalt (.*)", body.replace("\\\n", " "), re.M):
                outcome = ssalt(*shlex.split(line, comments=True))
                assert outcome.status == 0, f"ssalt {line}\n{outcome.err}"
                printed += outcome.out
    plt.close("all")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text(encoding="utf-8")), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = FENCE.sub("", page.read_text(encoding="utf-8"))
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert not [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme]


def test_every_command_and_option_is_documented():
    from typer.main import get_command

    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    listing = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    for name, command in get_command(app).commands.items():
        assert f"`ssalt {name}" in listing
        flags = [flag for one in command.params for flag in one.opts if flag.startswith("--")]
        assert not [flag for flag in flags if not re.search(rf"{flag}(?![\w-])", manual)], name


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "python-api.md").read_text(encoding="utf-8")
    methods = [getattr(ss.methods, name) for name in ("aging", "entropy", "regions", "storage")]
    for module in (ss, sb, derivations, ss.planning, ss.plots, sb.plots, *methods):
        assert not [name for name in module.__all__ if not re.search(rf"`[\w.]*\b{name}\b", page)]
