"""Write a posterior as NetCDF, and read it.

The file has ArviZ's groups posterior, sample_stats, prior and observed_data, and may have the group
weighted. Its root attribute `ssalt_format` is the format's version, and `ssalt` is a JSON object
with all the rest.

Format 1 holds steps of one stress, one way to fail, free parameters and a number as the use stress;
its TFR reference is the lowest stress at which a schedule starts. A posterior is written in that
format if it can be, with what readers of format 1 need not know under the key "more". Format 2
adds the general model, and the columns `entry` and `mode`.
"""

import json
import os
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import ssalt_sym
from ssalt_bayes import compat, damage
from ssalt_bayes.diagnostics import Diagnostics
from ssalt_bayes.priors.terms import variable_name
from ssalt_bayes.sampled import LOG_PRIOR, WEIGHT, Sampled
from ssalt_sym.data.life_data import LifeData, Source
from ssalt_sym.data.schedule import MAIN, Schedule
from ssalt_sym.errors import InputError
from ssalt_sym.files import check_output, write_all
from ssalt_sym.inference.setting import coordinates_for
from ssalt_sym.life_model import Model

S = TypeVar("S", bound=Sampled)

FORMAT = 2
_FIRST_FAMILIES = "exponential exponential2 weibull lognormal loglogistic gompertz lomax"
_FIRST_LAWS = "free linear power arrhenius eyring"
_FIRST_KEYS = {
    "source": ("checksums", "ignored_columns", "notes", "time_unit", "stress_unit"),
    "diagnostics": ("max_rhat", "min_ess", "divergences"),
}


def datasets(drawn: Sampled) -> dict[str, Any]:
    """ArviZ's groups."""
    import xarray as xr

    data = drawn.data
    columns = {name: getattr(data, name) for name in ("lower", "upper", "count", "profile")}
    columns |= {"entry": data.entry} if data.entry.any() else {}
    columns |= {"mode": data.mode} if drawn.model.by_mode else {}
    return {
        "posterior": compat.as_dataset(drawn.variables("posterior")),
        "sample_stats": compat.as_dataset(drawn.groups["sample_stats"]),
        "prior": compat.as_dataset(drawn.variables("prior")),
        "observed_data": xr.Dataset({name: ("row", np.array(x)) for name, x in columns.items()}),
    }


def _first_reference(data: LifeData) -> float:
    return min(schedule.levels[0] for schedule in data.schedules)


def _format_of(drawn: Sampled) -> int:
    model, data, coordinates = drawn.model.to_dict(), drawn.data, drawn.coordinates
    plain = (
        model.keys() == Model().to_dict().keys()
        and model["family"] in _FIRST_FAMILIES.split()
        and model["law"] in _FIRST_LAWS.split()
        and set(data.schedules[0].columns) <= {MAIN}
        and not data.complication
        and (drawn.use_stress is None or np.isscalar(drawn.use_stress))
        and (not drawn.model.uses_reference or coordinates.reference == _first_reference(data))
        and (data.steps.level.all() or model["law"] != "power")
    )
    return 1 if plain else FORMAT


def write(drawn: Sampled, path: str | Path) -> None:
    """Write the file whole, or not at all."""
    import xarray as xr

    data, use = drawn.data, drawn.use_stress
    check_output(path, data.source.checksums)
    more: dict[str, Any] = {
        "source": data.source.to_dict(),
        "diagnostics": drawn.diagnostics.to_dict(),
        "conflicts": drawn.conflicts,
        "use_schedule": use.to_dict() if isinstance(use, Schedule) else None,
        "reference": drawn.coordinates.reference,
    }
    record = {
        "version": ssalt_sym.__version__,
        "model": drawn.model.to_dict(),
        "schedules": [schedule.to_dict() for schedule in data.schedules],
        "priors": drawn.priors,
        "use_stress": None if isinstance(use, Schedule) else use,
        "seed": int(drawn.seed),
        **{name: {key: more[name][key] for key in keys} for name, keys in _FIRST_KEYS.items()},
        "more": more,
    }
    tree = datasets(drawn)
    if weighted := drawn.groups.get("weighted"):
        tree["weighted"] = compat.as_dataset({variable_name(k): x for k, x in weighted.items()})
    more["checksums"] = damage.checksums(tree)
    attributes = {"ssalt_format": _format_of(drawn), "ssalt": json.dumps(record, default=float)}
    tree["/"] = xr.Dataset(attrs=attributes)
    # HDF5 reports a full disk late and noisily, so the file is made in memory.
    content = xr.DataTree.from_dict(tree).to_netcdf(engine="h5netcdf")
    write_all({path: bytes(content)})


def _rebuild(tree: Any, kind: type[S]) -> S:
    record = json.loads(tree.attrs["ssalt"])
    record |= record.get("more", {})
    damage.check_sums(tree.children, record.get("checksums", {}))
    columns = {name: column.to_numpy() for name, column in tree["observed_data"].data_vars.items()}
    data = LifeData(
        **{name: x.astype(str) if name == "mode" else x for name, x in columns.items()},
        schedule=[Schedule(**schedule) for schedule in record["schedules"]],
        source=Source.from_dict(record["source"]),
    )
    model = Model(**record["model"])
    coordinates = coordinates_for(model, data)
    if model.uses_reference and coordinates.has_stress:
        # The draws mean what they did only at their own reference, whatever the default is.
        reference = record["reference"] if "more" in record else _first_reference(data)
        if reference != coordinates.reference:
            model = model.replace(reference_stress=reference)

    def group(name: str, keys: list[str]) -> compat.Group:
        held = tree[name].data_vars  # in an older file, a parameter `life` has that bare name
        return {k: held[x if (x := variable_name(k)) in held else k].to_numpy() for k in keys}

    groups = {name: group(name, coordinates.names) for name in ("posterior", "prior")}
    groups["sample_stats"] = group("sample_stats", list(tree["sample_stats"].data_vars))
    if "weighted" in tree.children:
        groups["weighted"] = group("weighted", [*coordinates.names, WEIGHT, LOG_PRIOR])
    history = record.get("use_schedule")
    drawn = kind(
        model,
        data,
        tuple(record["priors"]),
        Schedule(**history) if history else record["use_stress"],
        record["seed"],
        Diagnostics(**record["diagnostics"]),
        groups,
        tuple(record.get("conflicts", ())),
    )
    if "checksums" not in record:
        free = [name for name, one in coordinates.parameters.items() if one.weights.any()]
        for name in groups.keys() - {"sample_stats"}:
            damage.check_draws(groups[name], free)
    drawn.coordinates.point(drawn.draws)
    return drawn


def read(path: str | Path, kind: type[S]) -> S:
    """What a file holds, as this `kind` of object."""
    import xarray as xr

    if not os.path.isfile(path):  # noqa: PTH113 (Path raises for a long name)
        raise InputError(f"There is no file {path}. Check the path.")
    try:
        damage.check_structure(path)
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            if (version := int(tree.attrs["ssalt_format"])) <= FORMAT:
                return _rebuild(tree, kind)
    except (OSError, RuntimeError, LookupError, AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is not a whole posterior saved by ssalt ({type(error).__name__}: {error}). "
            "Use another copy, or write one with `ssalt posterior --save`."
        ) from None
    raise InputError(f"{path} has format {version}, and this ssalt reads {FORMAT}. Upgrade ssalt.")
