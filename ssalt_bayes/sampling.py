"""The posterior of a life model: its draws, and its PyMC model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ssalt_bayes import compat
from ssalt_bayes.density import Density
from ssalt_bayes.posterior import Posterior
from ssalt_bayes.priors.joint import JointPrior, joint_prior
from ssalt_bayes.samplers.choice import draw_posterior
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.errors import InputError
from ssalt_sym.inference.setting import Setting, setting_for
from ssalt_sym.life_model import Model
from ssalt_sym.numeric.conditions import Use

_OBSERVED_UNITS = 1_000_000


def _stated(
    model: Model, data: LifeData, priors: Mapping[str, Any] | None, use: Use | None
) -> tuple[Setting[Model], JointPrior]:
    if not isinstance(model, Model):
        raise InputError("Give the model first, such as Model('weibull'), and then the data.")
    setting = setting_for(model, data)
    return setting, joint_prior(setting.coordinates, priors, use, setting.data)


def build_model(
    model: Model,
    data: LifeData,
    *,
    priors: Mapping[str, Any] | None = None,
    use_stress: Use | None = None,
    shift: Any = None,
) -> Any:
    """The `pymc.Model` of the posterior that `sample` draws, given the same arguments.

    Its observed variable "life" holds each unit's time and status. Within `with pm.Model():` it is
    added to that model, and `shift` may be a vector of its variables: for each row of the data,
    what to add to the log scale. Beyond a million units "life" is only a potential.
    """
    (setting, prior), pm = _stated(model, data, priors, use_stress), compat.import_pymc()
    from ssalt_bayes.pymc_model import build, build_observed

    prior.draw_working(np.random.default_rng(0), 1)  # refuses what the model rules out
    outer = pm.Model.get_context(error_if_none=False)
    filled = pm.Model() if outer is None else outer
    if setting.data.units <= _OBSERVED_UNITS:
        return build_observed(filled, prior, setting.likelihood, setting.data, shift)
    if shift is not None:
        raise InputError(f"A model with a shift takes at most {_OBSERVED_UNITS:,} units.")
    return build(filled, Density(prior, setting.likelihood))


def sample(
    model: Model,
    data: LifeData,
    *,
    priors: Mapping[str, Any] | None = None,
    use_stress: Use | None = None,
    seed: int = 0,
    draws: int = 1000,
    chains: int = 4,
    sampler: str = "auto",
) -> Posterior:
    """Draw from the posterior. The same seed gives the same draws.

    `priors` maps a name to (low, high), 90% sure; to (low, high, probability); or to a PyMC
    distribution such as `pm.Gamma.dist(4, 2)`. The names are the model's parameters and
    coefficients, such as "activation_energy" (eV); "scale" (at `use_stress`); and
    "acceleration_factor" (of the highest test stress over `use_stress`). Weak defaults stand in for
    the rest. `use_stress` is a stress, stresses by name, or a schedule.

    `sampler` is "quick", "nuts", or "auto": the quick one, and NUTS if its draws are in doubt.
    """
    setting, prior = _stated(model, data, priors, use_stress)
    found = draw_posterior(Density(prior, setting.likelihood), sampler, chains, draws, seed)
    described = tuple(term.to_dict() for term in prior.terms)
    return Posterior(setting.model, setting.data, described, use_stress, seed, *found)
