"""ArviZ 0 (with PyMC 5) and ArviZ 1 (with PyMC 6) differ. All of the difference is here."""

import warnings
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from ssalt_sym.arrays import Floats


def _arviz() -> ModuleType:
    with warnings.catch_warnings():  # 0.23 announces its successor on import
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        import arviz
    return arviz


def import_pymc() -> ModuleType:
    """PyMC, without ArviZ's announcement."""
    _arviz()
    import pymc

    return pymc


def as_inference_data(groups: Mapping[str, xr.Dataset]) -> Any:
    """An InferenceData for ArviZ 0, a DataTree for ArviZ 1."""
    arviz = _arviz()
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))


def rhat_and_ess(draws: xr.Dataset) -> tuple[float, float]:
    """The largest rank-normalised R-hat, and the least bulk or tail effective sample size."""
    arviz = _arviz()

    def values(found: Any) -> Floats:
        return np.concatenate([np.ravel(found[name]) for name in draws.data_vars])

    sizes = [arviz.ess(draws, method="bulk"), arviz.ess(draws, method="tail", prob=(0.05, 0.95))]
    return float(values(arviz.rhat(draws)).max()), float(np.min([*map(values, sizes)]))


def leave_one_out(draws: xr.Dataset, log_likelihood: Floats) -> tuple[Floats, Floats]:
    """The PSIS-LOO log score and Pareto k of each column of (chains, draws, columns)."""
    pointwise = xr.Dataset({"life": (("chain", "draw", "row"), log_likelihood)}, draws.coords)
    with warnings.catch_warnings():  # the caller reports large values of k in its own words
        warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto|The point-wise LOO")
        found = _arviz().loo(
            as_inference_data({"posterior": draws, "log_likelihood": pointwise}), pointwise=True
        )
    scores = found.elpd_i if hasattr(found, "elpd_i") else found.loo_i
    return np.asarray(scores), np.asarray(found.pareto_k)
