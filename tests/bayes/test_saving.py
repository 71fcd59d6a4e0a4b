import hashlib
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ssalt_bayes as sb
import ssalt_sym as ss

FORMAT_1 = Path(__file__).with_name("format-1.nc")
THERMAL = ss.Model("weibull", law="arrhenius", temperature_unit="C")
CAPACITORS = ss.load_example("capacitors")
SHORT = {"draws": 300, "chains": 2}


def format_of(path):
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        return tree.attrs["ssalt_format"]


def test_a_saved_posterior_loads_whole(tmp_path, ssalt):
    posterior = sb.sample(THERMAL, CAPACITORS, priors={"shape": (8, 9)}, use_stress=55)
    posterior.save(path := tmp_path / "saved é.nc")
    loaded = sb.load(path)
    assert format_of(path) == 1
    assert loaded.to_dict() == posterior.to_dict()
    assert "conflict" in loaded.warnings[0]
    assert loaded.data.source == posterior.data.source
    asked = ssalt("posterior", path, "--reliability-at", 1e4, "--requirement", 0.9, "--json").json
    assert asked["requirement"][0]["probability"] == posterior.probability_of(0.9, 1e4)
    assert ssalt("posterior", path, "--family", "lomax").status == 2
    ssalt("posterior", path, "--export", table := tmp_path / "tables.csv")
    assert hashlib.sha256(path.read_bytes()).hexdigest() in table.read_text("utf-8")


def general():
    rng = np.random.default_rng(0)
    time, lot = 1 + rng.weibull(2, 30), np.tile(["x", "y"], 15)
    stress = {"volts": np.repeat([2.0, 3.0, 4.0], 10), "lot": lot}
    mode = rng.choice(["open/short", "wear out"], 30)
    data = ss.LifeData.from_times(time, stress=stress, entry=rng.random(30), mode=mode)
    model = ss.Model(law="power(volts) + factor(lot)", by_mode=True, fix={"shape": 3})
    return model, data, {"volts": 1.5, "lot": "y"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "data", "use"),
    [general(), (THERMAL, CAPACITORS, ss.Schedule([8], [60, 30], period=24))],
    ids=["modes, a factor, late entry and a fixed shape", "a schedule of use"],
)
def test_a_general_posterior_is_format_2_and_pickles(model, data, use, tmp_path):
    posterior = sb.sample(model, data, use_stress=use, **SHORT)
    posterior.save(tmp_path / "p.nc")
    assert format_of(tmp_path / "p.nc") == 2
    record = json.dumps(posterior.to_dict())
    assert json.dumps(sb.load(tmp_path / "p.nc").to_dict()) == record
    copy = pickle.loads(pickle.dumps(posterior))
    np.testing.assert_array_equal(copy.at().quantile(0.1), posterior.at().quantile(0.1))


def test_format_1_opens_with_the_numbers_of_its_draws():
    loaded = sb.load(FORMAT_1)
    assert loaded.model == ss.Model("exponential", law="arrhenius", temperature_unit="C")
    assert (loaded.data.failures, loaded.use_stress, len(loaded.draws["slope"])) == (36, 55, 200)
    with xr.open_dataset(FORMAT_1, group="posterior", engine="h5netcdf") as draws:
        b10 = -np.log(0.9) * np.exp(draws["intercept"] + draws["slope"] / 328.15).to_numpy()
    expected = np.quantile(b10, [0.5, 0.025, 0.975], method="nearest")
    assert loaded.summary().use["b10"] == pytest.approx(expected, rel=1e-12)


def test_a_format_1_tfr_posterior_keeps_the_lowest_starting_stress_as_its_reference(tmp_path):
    time, stress = [5, 7, 9, 2, 3, 4, 0.01], [2, 2, 2, 3, 3, 3, 1]
    data = ss.LifeData.from_times(time, [1] * 6 + [0], stress=stress)
    model = ss.Model("loglogistic", "tfr", "power")
    at_1 = sb.sample(model.replace(reference_stress=1), data, use_stress=1.5, **SHORT)
    at_1.save(tmp_path / "new.nc")
    with xr.open_datatree(tmp_path / "new.nc", engine="h5netcdf") as tree:
        old, record = tree.load().drop_nodes("weighted"), json.loads(tree.attrs["ssalt"])
    del record["more"], record["model"]["reference_stress"]
    old.attrs = {"ssalt_format": 1, "ssalt": json.dumps(record)}
    old.to_netcdf(tmp_path / "old.nc", engine="h5netcdf")
    assert sb.load(tmp_path / "old.nc").summary().use == at_1.summary().use

    sb.sample(model, data, **SHORT).save(tmp_path / "default.nc")
    assert format_of(tmp_path / "default.nc") == 2
    assert sb.load(tmp_path / "default.nc").coordinates.reference == 2


def test_a_damaged_or_newer_file_is_refused(tmp_path):
    whole = FORMAT_1.read_bytes()
    (tmp_path / "cut.nc").write_bytes(whole[: len(whole) // 2])
    xr.Dataset(attrs={"ssalt_format": 3}).to_netcdf(tmp_path / "new.nc", engine="h5netcdf")
    causes = {"cut": "not a whole posterior", "new": "Upgrade", "none": "no file"}
    for name, cause in causes.items():
        with pytest.raises(ss.InputError, match=cause):
            sb.load(tmp_path / f"{name}.nc")


@pytest.mark.slow
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("has_checksums", [True, False])
def test_a_partly_zeroed_file_is_refused_or_whole(has_checksums, tmp_path):
    path = FORMAT_1
    if has_checksums:
        sb.load(FORMAT_1).save(path := tmp_path / "new.nc")
    whole, expected, refused = path.read_bytes(), sb.load(path), 0
    size = len(whole)
    held = [expected.groups["posterior"]["slope"], expected.groups["prior"]["slope"]]
    held += [expected.data.lower] * has_checksums
    within = [whole.index(values.tobytes()) + 80 for values in held]
    spans = [(0, size // 2), (size // 2, size), *((at, at + 160) for at in within)]
    for i, (start, end) in enumerate(
        [*spans, *((at, at + 900) for at in range(0, size, size // 9))]
    ):
        (damaged := tmp_path / f"{i}.nc").write_bytes(whole[:start].ljust(end, b"\0") + whole[end:])
        try:
            loaded = sb.load(damaged)
        except ss.InputError as error:
            assert "not a whole posterior" in str(error)
            refused += i < len(spans)
        else:
            np.testing.assert_equal(loaded.draws, expected.draws)
    assert refused == len(spans)


def test_an_older_file_has_a_parameter_life_under_its_bare_name(tmp_path):
    posterior = sb.sample(ss.Model("(t/scale)**life"), ss.load_example("relays"), **SHORT)
    posterior.save(tmp_path / "new.nc")
    with xr.open_datatree(tmp_path / "new.nc", engine="h5netcdf") as tree:
        old = tree.load().copy()
    for group in ("posterior", "prior", "weighted"):
        old[group] = old[group].to_dataset().rename({"life (parameter)": "life"})
    old.to_netcdf(tmp_path / "old.nc", engine="h5netcdf")
    np.testing.assert_equal(sb.load(tmp_path / "old.nc").draws, posterior.draws)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["draw", "chain", "life"])
def test_a_parameter_may_have_a_name_that_arviz_or_pymc_uses(name, tmp_path):
    posterior = sb.sample(ss.Model(f"(t/scale)**{name}"), ss.load_example("relays"), **SHORT)
    posterior.save(tmp_path / "p.nc")
    np.testing.assert_array_equal(sb.load(tmp_path / "p.nc").draws[name], posterior.draws[name])
    label = f"{name} (parameter)"
    np.testing.assert_array_equal(
        posterior.idata["posterior"][label].data.ravel(), posterior.draws[name]
    )
    assert label in sb.build_model(posterior.model, posterior.data).named_vars
    assert len(sb.compare([posterior]).candidates) == 1
