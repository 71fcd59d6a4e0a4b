"""Random layouts are read rightly or doubted by name, and harmless columns raise no alarm."""

import lab_files as lab
import numpy as np
import pytest
from lab_tables import remedies

from ssalt_sym.errors import InputError

pytestmark = pytest.mark.usefixtures("command_line")


def is_right(data, written, test):
    """Whether the likelihood is the true one: the same rows, each under the same stresses."""
    rows = np.repeat(np.c_[data.lower, data.upper], data.count.astype(int), axis=0)
    times = np.linspace(1, data.last_seen.max(), 200)
    true = test.stress[np.searchsorted(test.starts[1:], times)]
    return sorted(map(tuple, rows)) == sorted(written.rows) and all(
        (data.steps.level[data.steps.locate(times, profile)] == true).all()
        for profile in np.unique(data.profile)
    )


def check_layout(folder, layout, seed):
    rng = np.random.default_rng([seed, lab.LAYOUTS.index(layout)])
    written = lab.plain(test := lab.simulate(rng))
    layout(rng, test, written)
    columns = written.data | lab.labels(rng, len(next(iter(written.data.values()))), made_up=True)
    columns = {name: columns[name] for name in rng.permutation(list(columns))}
    separator = rng.choice([",", ";", "\t"])
    arguments = [lab.save(folder / "data.csv", columns, separator, written.foot), *written.options]
    if written.schedule:
        arguments += ["--schedule", lab.save(folder / "steps.csv", written.schedule, separator)]
    try:
        data = lab.load(*arguments)
        if is_right(data, written, test):
            return
        messages = data.warnings
    except InputError as error:
        messages = [str(error)]
    name = f"'{written.tricky}'"
    naming = [text[text.index(name) :] for text in messages if name in text]
    assert naming, (seed, messages)
    own = [x for x in remedies(naming[0]) if any(written.tricky in word for word in x)]
    remedy = own[0] if own else lab.first_remedy(naming[0])
    assert is_right(lab.load(*arguments, *remedy), written, test), (seed, naming)


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [range(5), pytest.param(range(5, 200), marks=pytest.mark.study)])
@pytest.mark.parametrize("layout", lab.LAYOUTS, ids=lambda layout: layout.__name__)
def test_a_layout_is_read_rightly_or_its_remedy_leads_there(tmp_path, layout, seeds):
    for seed in seeds:
        check_layout(tmp_path, layout, seed)


@pytest.mark.parametrize("seed", [83, 107])
def test_counts_are_asked_about_beside_a_rival_column_or_when_all_differ(tmp_path, seed):
    check_layout(tmp_path, lab.inspections, seed)


def false_alarm(folder, seed):
    """What is said against a clean file of 6 to 200 units with one to four harmless columns."""
    rng = np.random.default_rng(seed)
    ending = rng.choice(["stop", "stop", "random", "none"])
    written = lab.plain(test := lab.simulate(rng, int(6 * 33 ** rng.random()), ending))
    if rng.random() < 0.5:
        written.data = {k: v[np.argsort(test.time)] for k, v in written.data.items()}
    harmless = lab.labels(rng, len(test.time), made_up=rng.random() < 0.5)
    if rng.random() < 0.5:  # Units are labelled before their lives are known.
        order = (
            np.argsort(test.time) if (np.diff(written.data["Hours"]) >= 0).all() else slice(None)
        )
        harmless = {name: np.array(values)[order] for name, values in harmless.items()}
    elif (np.diff(written.data["Hours"]) >= 0).all():
        order = rng.permutation(len(test.time))
        harmless = {name: np.array(values)[order] for name, values in harmless.items()}
    if test.failed.all() and rng.random() < 0.5:
        del written.data["Status"]
    try:
        return lab.load(
            lab.save(folder / "data.csv", harmless | written.data),
            "--schedule",
            lab.save(folder / "steps.csv", written.schedule),
        ).warnings
    except InputError as error:
        return (str(error),)


@pytest.mark.parametrize(
    "seeds",
    [
        pytest.param(range(600), marks=pytest.mark.slow),
        # The checks were not tuned on these.
        pytest.param(range(7_000_000, 7_003_000), marks=pytest.mark.study),
    ],
)
def test_harmless_columns_raise_an_alarm_in_under_one_file_in_a_hundred(tmp_path, seeds):
    alarms = [said for seed in seeds if (said := false_alarm(tmp_path, seed))]
    print(f"{len(alarms)} false alarms in {len(seeds)} files")
    assert len(alarms) < 0.01 * len(seeds), alarms
