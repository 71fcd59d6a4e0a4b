"""The stress histories under which a model has no meaning, for fits and formulas alike."""

from ssalt_sym.errors import InputError
from ssalt_sym.model.kernels import kernels_for
from ssalt_sym.model.statement import Statement


def check_history(model: Statement, *, ramps: bool, repeats: bool, rests: bool = False) -> None:
    """Refuse a stress that changes, by steps or else as the flags say, if `model` cannot take it.

    A history `rests` if it has a time at zero stress.
    """
    if ramps and not model.stress_law:
        raise InputError(
            "A ramp passes through every stress between its ends, so it needs a life-stress law. "
            "Choose one, such as --law power."
        )
    if model.family.has_threshold and (ramps or repeats):
        raise InputError(
            "A threshold cannot be combined with a ramp or a repeating schedule. Choose a "
            "family without one, such as exponential."
        )
    if not model.shape_law:
        return
    handover = kernels_for(model.family, model.step_rule, True).handover
    for what, present in {
        "the TFR rule, where stress only multiplies the hazard": model.rule == "tfr",
        f"the {model.family.name} family": not handover,
        "a ramp, a rest at zero stress or a repeating schedule": ramps or rests or repeats,
    }.items():
        if present:
            raise InputError(
                f"When the stress changes, a shape law cannot be combined with {what}. It works "
                "for steps under CE, with the Weibull, lognormal or loglogistic family."
            )
