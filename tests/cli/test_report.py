"""The report's content, and its look in headless Chromium."""

import base64
import hashlib
import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import ssalt_sym as ss
from ssalt_cli.main import main
from ssalt_sym.display import Result, Table
from ssalt_sym.results.report.context import Context, Picture
from ssalt_sym.results.report.writing import Outputs
from ssalt_sym.rounding import rounded_interval

MARKUP = "<img src=x onerror=a()>"
LONG_FAMILY = " + ".join(f"k * (t/scale)**{n} / {n}" for n in range(1, 10))
LONG_FAMILY += f" + log(1 + {LONG_FAMILY})"


@dataclass(frozen=True, repr=False)
class Answer(Result):
    text: str = "The answer."
    warnings: tuple[str, ...] = ()

    def headline(self):
        return self.text

    def tables(self):
        return [Table(self.text, [self.text, "upper"], [[self.text, np.inf]], self.text)]

    def to_dict(self):
        return {}


def page_of(folder, result=None, **context):
    Outputs(folder / "page.html").write(result or Answer(), Context(**context))
    return (folder / "page.html").read_text(encoding="utf-8")


def text_of(markup):
    return html.unescape(re.sub(r"<[^>]*>", "", markup))


def images(page):
    return [base64.b64decode(one) for one in re.findall(r'<img src="data:[^,]*,([^"]*)"', page)]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The report of `ssalt fit` on files whose names and cells hold markup."""
    folder = tmp_path_factory.mktemp("report")
    data, schedule, report = folder / "R&D 'data'.csv", folder / "steps.csv", folder / "out.html"
    times = np.geomspace(30, 190, 12).round(1)
    rows = [f"{t},1,{name},x" for name in (MARKUP, "$\\bad{$ 時間") for t in times]
    data.write_text("\n".join(["time,status,profile,<script>a()</script>", *rows]), "utf-8")
    steps = [f"0,2,{MARKUP}", f"100,4,{MARKUP}", "0,3,$\\bad{$ 時間", "80,5,$\\bad{$ 時間"]
    schedule.write_text("\n".join(["start,stress,profile", *steps]), "utf-8")
    options = ["--law", "power", "--use-stress", "0.5", "--bounds", "wald", "--report", str(report)]
    options += ["--title", "<b>Lot 7", "--requirement", "0.5", "--reliability-at", "1"]
    with pytest.raises(SystemExit) as stop:
        main(["fit", str(data), "--schedule", str(schedule), *options])
    assert not stop.value.code
    return report


@pytest.fixture(scope="module")
def page(written):
    return written.read_text(encoding="utf-8")


def test_the_answer_comes_first_and_the_formulas_last(page):
    parts = ["<h1>&lt;b&gt;Lot 7", "Demonstrated at 95%", "The B10 life at stress 0.5"]
    parts += ["far extrapolation", "Read 24 units", "Cumulative exposure: ", "B1 life", "<img"]
    places = [page.index(part) for part in (*parts, "SHA-256", "Approved by", "<math")]
    assert places == sorted(places)
    assert len(images(page)) == 8
    assert page.count("Data: 24 units") == 1


def test_the_record_has_the_command_version_and_hashlibs_checksums(written, page):
    record = text_of(page[page.index('id="record"') :])
    assert f"--use-stress 0.5 --bounds wald --report {written}" in record
    assert f"ssalt {ss.__version__}" in record
    assert "No random numbers were used" in record
    sums = {hashlib.sha256(path.read_bytes()).hexdigest() for path in written.parent.glob("*.csv")}
    assert set(re.findall(r"SHA-256 (\w+)", record)) == sums


def test_a_bootstrap_records_its_seed_and_agrees_with_the_json(ssalt, tmp_path):
    options = ["--bounds", "bootstrap", "--replications", 200, "--seed", 0, "--workers", 1]
    found = ssalt("fit", "example:igniters", *options, "--report", tmp_path / "r.html", "--json")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<dt>Seed</dt><dd>0</dd>" in page
    _, low, high = rounded_interval(*found.json["use"]["b10"].values())
    assert f"{low.text} to {high.text} years)." in page
    assert sum(b"95% bootstrap bounds" in image for image in images(page)) == 2
    assert "could not be drawn" not in page


def test_text_from_a_file_stays_text_in_the_page_and_the_plots(page):
    assert "<script" not in page
    assert MARKUP not in page
    assert "<script>a()</script>" in text_of(page)
    labels = {text.strip() for text in ElementTree.fromstring(images(page)[4]).itertext()}
    assert {MARKUP, "$\\bad{$ 時間"} <= labels


def test_every_part_of_a_result_is_escaped(tmp_path):
    text = f'"{MARKUP} {{{{ 7 * 7 }}}} \u202e\udc80'
    picture = Picture(text, lambda ax: None)
    page = page_of(tmp_path, Answer(text, (text,)), pictures=[picture])
    assert MARKUP not in page
    assert text_of(page).count(f'"{MARKUP} {{{{ 7 * 7 }}}} \\u202e\\udc80') == 7


def test_the_page_refers_to_nothing_outside_itself(page):
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert not re.search(r"url\(|@import|https?:", page)


@pytest.mark.parametrize(
    ("error", "reason"),
    [(ss.NotEstimableError("Too <few>."), "Too <few>."), (KeyError("k"), "KeyError: 'k'")],
)
def test_a_picture_that_fails_leaves_its_reason(tmp_path, capsys, error, reason):
    def fail(ax):
        raise error

    page = page_of(tmp_path, pictures=[Picture("A.", fail), Picture("B.", lambda ax: ax.plot([1]))])
    assert f"This picture could not be drawn. {reason}" in text_of(page)
    assert reason in capsys.readouterr().err
    assert len(images(page)) == 1


def test_a_crowded_picture_becomes_a_png(tmp_path):
    cloud = Picture("Cloud.", lambda ax: ax.plot(*np.random.default_rng(0).random((2, 5000)), "."))
    assert images(page_of(tmp_path, pictures=[cloud]))[0].startswith(b"\x89PNG")


def test_the_bytes_repeat_whatever_the_users_matplotlib_settings(tmp_path):
    pictures = [Picture("A line.", lambda ax: ax.plot([1, 2]))]
    with matplotlib.rc_context({"text.usetex": True, "lines.linewidth": 9}):
        first = page_of(tmp_path, pictures=pictures)
    assert first == page_of(tmp_path, pictures=pictures)


def test_an_input_is_never_overwritten(written):
    schedule = written.with_name("steps.csv")
    data = ss.read_life_data(written.with_name("R&D 'data'.csv"), schedule)
    with pytest.raises(ss.InputError, match="is an input"):
        Outputs(schedule).write(Answer(), Context(data=data))


@pytest.fixture
def chromium(tmp_path):
    names = [os.environ.get("CHROMIUM"), "chromium", "chromium-browser"]
    program = next((found for name in names if name and (found := shutil.which(name))), None)
    if program is None:
        pytest.skip("Chromium is absent; put it on PATH or name it in CHROMIUM")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync "
    flags += "--disable-background-networking --disable-component-update"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"

    def run(*arguments):
        command = [program, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", *arguments]
        return subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.decode()

    return run


# The report runs no script, so a page of the test's own holds it in frames and measures them.
MEASURE = """<script>onload = () => document.body.textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => {
    const all = selector => [...page.querySelectorAll(selector)];
    const over = element => element.scrollWidth - element.clientWidth;
    return {
      overflow: over(page.documentElement),
      clipped: all(".equation, .wide").filter(element => over(element) > 1).length,
      loaded: all("img").filter(image => image.naturalWidth).length,
      columns: new Set(all("figure").map(figure => figure.offsetLeft)).size,
      stacked: all("mfrac").every(({children: [a, b]}) =>
        a.getBoundingClientRect().top < b.getBoundingClientRect().top),
      ran: page.title == "ran",
    };
  }))</script>"""


@pytest.mark.slow
def test_chromium_lays_it_out_for_a_desk_and_a_phone_and_runs_no_script(chromium, page, tmp_path):
    planted = page.replace("</main>", "</main><script>document.title = 'ran'</script>")
    long = page_of(tmp_path, Answer("x" * 300), model=ss.Model(LONG_FAMILY, "tfr"), steps=9000)
    frames = "".join(
        f'<iframe width="{width}" srcdoc="{html.escape(source)}"></iframe>'
        for source, width in ((planted, 1200), (planted, 375), (long, 375), (long, 1200))
    )
    holder = tmp_path / "holder.html"
    holder.write_text(f'<!DOCTYPE html><meta charset="utf-8">{MEASURE}{frames}', "utf-8")
    dom = chromium("--dump-dom", holder.as_uri())
    desk, phone, awkward, wide = json.loads(re.search(r"<body>(.*)</body>", dom)[1])
    good = {"overflow": 0, "clipped": 0, "loaded": 8, "stacked": True, "ran": False}
    assert desk == good | {"columns": 2}
    assert phone | {"clipped": 0} == good | {"columns": 1}
    assert awkward["overflow"] == 0
    assert (wide["overflow"], wide["clipped"]) == (0, 1)  # the table of 300 letters scrolls


@pytest.mark.slow
def test_chromium_prints_it_on_a_few_pages(chromium, written, tmp_path):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext, from Poppler, is absent")
    chromium("--no-pdf-header-footer", f"--print-to-pdf={tmp_path / 'r.pdf'}", written.as_uri())
    printed = subprocess.check_output(["pdftotext", tmp_path / "r.pdf", "-"]).decode()
    first, *others = printed.split("\f")[:-1]
    wanted = ("Lot 7", "Demonstrated", "extrapolation", "Data: 24 units", "random sample")
    assert all(part in " ".join(first.split()) for part in wanted)
    assert any("SHA-256" in one and "Approved by" in one for one in others)
    assert len(others) <= 5
