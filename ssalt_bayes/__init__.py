"""Bayesian counterparts of the models in ssalt_sym.

The names in `__all__` are the public interface, with the module `plots`. PyMC is imported only
when something is sampled.
"""

from typing import TYPE_CHECKING

from ssalt_sym.lazy import exports

if TYPE_CHECKING:
    from ssalt_bayes.netcdf import load as load
    from ssalt_bayes.sampling import build_model as build_model
    from ssalt_bayes.sampling import sample as sample

__all__, __getattr__, __dir__ = exports(
    __name__,
    {"build_model": "sampling", "load": "netcdf", "sample": "sampling"},
    modules=("plots",),
)
