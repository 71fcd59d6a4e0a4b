"""`ssalt compare`."""

import sys
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ssalt_cli.data_options import DataOptions
from ssalt_cli.options import (
    FAMILY_FUNCTIONS,
    BoundsKind,
    ByMode,
    Fix,
    Level,
    Ordered,
    ReferenceStress,
    StudyOptions,
    TemperatureUnit,
    UseOptions,
    condition,
    fixed_values,
    given_options,
    option,
    refuse_options,
)
from ssalt_cli.output import OutputOptions
from ssalt_cli.prior_options import Priors, read_priors
from ssalt_sym.errors import InputError

if TYPE_CHECKING:
    from ssalt_bayes.posterior import Posterior
    from ssalt_sym.data.life_data import LifeData
    from ssalt_sym.life_model import Model

_FAMILIES = "exponential,weibull,lognormal,loglogistic,gompertz,lomax"


def compare(
    context: typer.Context,
    source: DataOptions,
    *,
    family: Annotated[
        str,
        option(
            "NAMES",
            "The families to try. With generalized-gamma, Weibull and lognormal are tested.",
        ),
    ] = _FAMILIES,
    cumulative_hazard: Annotated[
        list[str] | None, option("FORMULA", "A family of your own to try too; repeatable.")
    ] = None,
    cdf: Annotated[list[str] | None, option("FORMULA", "Or one by its CDF.")] = None,
    survival: Annotated[list[str] | None, option("FORMULA", "Or by its survival function.")] = None,
    density: Annotated[list[str] | None, option("FORMULA", "Or by its density.")] = None,
    hazard: Annotated[list[str] | None, option("FORMULA", "Or by its hazard.")] = None,
    rule: Annotated[str, option("NAMES", "The step rules to try.")] = "ce,tfr",
    law: Annotated[
        str, option("LAWS", "The life-stress laws to try, with commas between them.")
    ] = "free",
    temperature_unit: TemperatureUnit = None,
    ordered: Ordered = False,
    shape_law: Annotated[
        str | None, option("LAWS", "Laws for the shape to try, beside one shape for all.")
    ] = None,
    by_mode: ByMode = False,
    fix: Fix = None,
    reference_stress: ReferenceStress = None,
    use: UseOptions,
    level: Level = 0.95,
    bounds: BoundsKind = "calibrated",
    replications: Annotated[
        int | None,
        option("N", "The size of each bootstrap test; 0 for none. By default, 50 to 500."),
    ] = None,
    loo: Annotated[
        bool, typer.Option("--loo", help="Sample each posterior, and rank by PSIS-LOO, not AIC.")
    ] = False,
    prior: Priors = None,
    study: StudyOptions,
    output: OutputOptions,
) -> None:
    """Rank families and rules, test the best, and show how far life at the use stress moves."""
    import ssalt_sym as ss
    from ssalt_sym.inference.setting import with_unit

    output.check([*source.inputs, *use.inputs])
    unused = {"replications", "workers", "scheduler", "bounds"} if loo else {"prior"}
    refuse_options(given_options(context) & unused, f"The ranking is by {'LOO' if loo else 'AIC'}")
    families, rules, laws = ([x.strip() for x in names.split(",")] for names in (family, rule, law))
    formulas = cumulative_hazard, cdf, survival, density, hazard
    for left, texts in zip(FAMILY_FUNCTIONS.values(), formulas, strict=True):
        families += [f"{left} = {text}" for text in texts or ()]
    data = source.load()
    use_stress, fixed = use.use(), fixed_values(fix)
    reference = condition("--reference-stress", reference_stress)
    common: dict[str, Any] = {
        "temperature_unit": temperature_unit,
        "ordered": ordered,
        "by_mode": by_mode,
    }
    models = [
        with_unit(ss.Model(*parts, **common), data) for parts in product(families, rules, laws)
    ]
    models = _distinct(_varied(models, data, shape_law, fixed, reference), data)
    with study.running("Bootstrap"):
        if loo:
            from ssalt_bayes.comparison import compare as by_loo
            from ssalt_sym.results.comparison import try_each

            priors = read_priors(prior)
            drawn, failures = try_each(
                models, lambda one: _sample(one, models, data, priors, use_stress, study.seed)
            )
            fullest = max(drawn, key=lambda one: len(one.model.stresses))
            ranked = by_loo(drawn, use_stress=fullest.use_stress, level=level)
            ranked = replace(ranked, failures=failures)
        else:
            settings: dict[str, Any] = {
                "replications": replications,
                "seed": study.seed,
                "method": bounds,
            }
            ranked = ss.compare(models, data, use_stress=use_stress, level=level, **settings)
    output.deliver(ranked, read=use.inputs)


def _fixable(model: "Model", data: "LifeData") -> set[str]:
    """The names that --fix may give for this model, with and without a failure mode."""
    from ssalt_sym.inference.setting import coordinates_for

    try:
        coordinates = coordinates_for(model, data)
    except InputError:  # its fit gives the reason
        return set()
    names = [name.lower() for name in (*coordinates.names, *coordinates.fields)]
    return {*names, *(name.rpartition(".")[2] for name in names)}


def _varied(
    models: list["Model"],
    data: "LifeData",
    shape_laws: str | None,
    fixed: dict[str, float],
    reference: Any,
) -> list["Model"]:
    """Each option applies to the models that can take it, and some model must."""
    if reference is not None and all(model.rule != "tfr" for model in models):
        refuse_options({"reference_stress"}, "No model has the TFR rule")
    found = []
    for model in models:
        model = model.replace(reference_stress=reference if model.rule == "tfr" else None)
        varies = shape_laws and len(model.family.shapes) == 1 and not model.uses_reference
        laws = str(shape_laws).split(",") if varies else []
        found += [model, *(model.replace(shape_law=law) for law in laws)]
    if shape_laws and len(found) == len(models):
        refuse_options({"shape_law"}, "No model has one shape that may vary")
    if not fixed:
        return found
    names = [_fixable(model, data) for model in found]
    known = set().union(*names)
    return [
        model.replace(fix={k: x for k, x in fixed.items() if k.lower() not in known - own})
        for model, own in zip(found, names, strict=True)
    ]


def _distinct(models: list["Model"], data: "LifeData") -> list["Model"]:
    """Leave out a rule that, for this family and test, is the same model as an earlier one."""
    stepped = data.is_stepped
    kept: dict[object, Model] = {}
    for model in models:
        family = model.family
        one_level = len(set(data.steps.level)) == 1 and not (model.stress_law or data.steps.rate)
        alike = one_level or (family.is_power_law and (family.is_memoryless or not stepped))
        rule = model.rule == "tfr" and not alike
        kept.setdefault((family, rule, model.law, model.shape_law), model)
    return list(kept.values())


def _sample(
    model: "Model",
    models: list["Model"],
    data: "LifeData",
    priors: dict[str, tuple[float, float, float]],
    use_stress: Any,
    seed: int,
) -> "Posterior":
    """A prior on a shape applies to the families that have that shape."""
    from ssalt_bayes.sampling import sample
    from ssalt_sym.results.comparison import own_use

    foreign = {str(s) for one in models for s in one.family.shapes if s not in model.family.shapes}
    own = {name: prior for name, prior in priors.items() if name not in foreign}
    print(f"Sampling {model.describe()}", file=sys.stderr)
    use = own_use(model, models, use_stress, data.source)
    return sample(model, data, priors=own, use_stress=use, seed=seed)
