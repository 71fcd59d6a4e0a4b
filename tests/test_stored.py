"""What a release stored opens whole, and what is pickled now names no class of ours."""

import copy
import io
import json
import os
import pickle
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
import stored
import xarray as xr
from stored.cases import CASES, fitted, values

import ssalt_bayes as sb
import ssalt_sym as ss
from ssalt_sym.pickling import FORMAT, restore

ROOT = Path(__file__).parents[1]
QUICK = {"fit, steps", "fit, modes", "fit, no estimate", "data, from a file", "summary, modes"}
QUICK |= {"schedule", "parameters", "interval", "life, fitted", "exact", "plan, given", "posterior"}


def old(name):
    return stored.files_in("unversioned")[f"{name}.pickle"]


def marked(name, *before):
    return pytest.param(*before, name, marks=[pytest.mark.slow] * (name not in QUICK))


def assert_alike(name, value, expected):
    now = stored.numbers(CASES[name].ask(value))
    assert expected and not expected.keys() - now.keys()
    assert {key: now[key] for key in expected} == pytest.approx(
        expected, rel=CASES[name].tolerance, abs=1e-9, nan_ok=True
    )


def globals_in(content):
    found = set()

    class Listing(pickle.Unpickler):
        def find_class(self, module, name):
            found.add(f"{module}.{name}")
            return super().find_class(module, name)

    Listing(io.BytesIO(content)).load()
    return {name for name in found if name.startswith(("ssalt", "derivations"))}


def run(program, content):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-W", "error::UserWarning", "-c", program]
    done = subprocess.run(command, input=content, capture_output=True, env=environment)
    assert not done.returncode, done.stderr.decode()
    return done.stdout


@pytest.mark.filterwarnings("error:The pickled")
@pytest.mark.parametrize(
    ("archive", "name"), [marked(x, one) for one in stored.ARCHIVES for x in stored.numbers_in(one)]
)
def test_a_stored_pickle_gives_the_numbers_of_its_release(archive, name):
    value = pickle.loads(stored.files_in(archive)[f"{name}.pickle"])
    again = pickle.dumps(value)
    assert str(value)
    assert_alike(name, value, stored.numbers_in(archive)[name])
    assert globals_in(again) == {"ssalt_sym.pickling.restore"}
    assert_alike(name, pickle.loads(again), stored.numbers_in(archive)[name])


@pytest.mark.filterwarnings("error:The pickled")
@pytest.mark.parametrize("name", [*map(marked, CASES)])
def test_a_new_pickle_holds_no_class_of_ours_and_gives_the_same(name):
    value = CASES[name].make()
    expected, text = stored.numbers(CASES[name].ask(value)), str(value)
    content = pickle.dumps(copy.deepcopy(value))
    assert globals_in(content) == {"ssalt_sym.pickling.restore"}
    opened = pickle.loads(content)
    assert str(opened) == text and type(opened) is type(value)
    assert_alike(name, opened, expected)


def test_a_posterior_of_format_2_gives_the_numbers_of_its_release(tmp_path):
    archive = "unversioned"
    (path := tmp_path / "saved.nc").write_bytes(stored.files_in(archive)["posterior.nc"])
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        assert tree.attrs["ssalt_format"] == 2
    name = "posterior, general"
    assert_alike(name, sb.load(path), stored.numbers_in(archive)[name])


def one_of_each_class():
    """A fresh process takes another path for each class that can come first in a pickle."""
    first = defaultdict(list)
    for name in stored.numbers_in("unversioned"):
        first[old(name)[11:60].partition(b"\x93")[0]].append(name)
    return [names[0] for names in first.values()]


@pytest.mark.parametrize(
    "name",
    [pytest.param(x, marks=[pytest.mark.slow] * (x != "fit, steps")) for x in one_of_each_class()],
)
def test_an_old_pickle_opens_in_a_process_that_has_imported_nothing(name):
    program = "import pickle, sys; x = pickle.load(sys.stdin.buffer); str(x); "
    back = run(program + "pickle.dump(x, sys.stdout.buffer)", old(name))
    assert_alike(name, pickle.loads(back), stored.numbers_in("unversioned")[name])


@pytest.mark.parametrize("load", [joblib.load, pd.read_pickle, pickle._load])
@pytest.mark.parametrize("name", ["fit, ramps", "life", "data, from a file"])
def test_other_readers_open_old_pickles(load, name):
    assert_alike(name, load(io.BytesIO(old(name))), stored.numbers_in("unversioned")[name])


@pytest.mark.parametrize("load", [pickle.loads, pickle._loads])
def test_no_present_class_takes_an_old_state(load, monkeypatch):
    """Whatever still has an inner class's name may mean something else by now."""
    load(old("life"))
    spoiled = []
    for name, module in list(sys.modules.items()):
        if name.startswith(("ssalt_sym.numeric.", "ssalt_sym.data.")):
            for key, value in list(vars(module).items()):
                inner = key not in ("Distribution", "LifeData", "Schedule")
                if inner and isinstance(value, type) and value.__module__ == name:
                    monkeypatch.setitem(vars(module), key, None)
                    spoiled.append(key)
    opened = {name: load(old(name)) for name in ("life", "fit, steps")}
    monkeypatch.undo()
    assert "Source" in spoiled
    for name, value in opened.items():
        assert_alike(name, value, stored.numbers_in("unversioned")[name])


def test_a_cut_pickle_leaves_the_present_classes_as_they_are():
    with pytest.raises((pickle.UnpicklingError, EOFError)):
        pickle._loads(old("fit, steps")[:-2000])
    source = ss.load_example("wu").source
    assert pickle.loads(pickle.dumps(source)) == source
    with pytest.raises(ImportError):
        from ssalt_sym.inference.fit import Fit  # noqa: F401
    with pytest.raises(ImportError):
        import ssalt_sym.never_was  # noqa: F401


def test_an_old_summary_is_reported(tmp_path):
    summary = pickle.loads(old("summary"))
    ss.write_tables(summary, tmp_path / "tables.csv")
    assert repr(summary.use["b10"].lower) in (tmp_path / "tables.csv").read_text("utf-8")


@pytest.mark.parametrize(
    "record",
    [(FORMAT + 1, "Model", {}), (FORMAT, "Forecast2", {}), (FORMAT, "Table", {"colour": "red"})],
)
def test_a_later_pickle_asks_for_an_upgrade(record):
    class Later:
        def __reduce__(self):
            return restore, record

    with pytest.raises(ss.InputError, match="Upgrade ssalt"):
        pickle.loads(pickle.dumps(Later()))


def test_a_fit_is_refitted_only_when_its_stored_numbers_will_not_do(monkeypatch):
    fit, calls, real = fitted("steps"), [], ss.Model.fit
    monkeypatch.setattr(ss.Model, "fit", lambda *a, **k: calls.append(1) or real(*a, **k))
    opened = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(fit))))
    assert isinstance(opened, type(fit)) and opened.model == fit.model
    assert (opened.parameters, opened.aic) == (fit.parameters, fit.aic)
    assert copy.deepcopy(fit).at(55).median() == copy.copy(fit).at(55).median()
    assert not calls
    assert opened.at(55).median() == fit.at(55).median() and opened.at(60).median()
    assert calls == [1]


def test_a_refit_that_differs_from_the_stored_one_says_so():
    function, (version, kind, record) = fitted("steps").__reduce_ex__(5)
    record["gave"]["loglik"] -= 3
    with pytest.warns(UserWarning, match="had loglik"):
        function(version, kind, record).at(55)


def test_a_remembered_call_keeps_its_arguments_as_they_were():
    scales = np.array([4000.0, 500.0])
    given = values(scales=scales, parameters={"shape": 2})
    scales[0] = 1
    assert pickle.loads(pickle.dumps(given)).scales == given.scales


class Mine(ss.Model):
    pass


def test_a_users_subclass_keeps_its_class():
    assert type(again := pickle.loads(pickle.dumps(Mine("lomax")))) is Mine
    assert json.dumps(again.to_dict()) == json.dumps(ss.Model("lomax").to_dict())
