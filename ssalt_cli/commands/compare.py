"""`ssalt compare`."""

import sys
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Annotated

import typer

from ssalt_cli.data_options import DataOptions
from ssalt_cli.options import (
    Level,
    Ordered,
    StudyOptions,
    TemperatureUnit,
    UseStress,
    given_options,
    option,
    refuse_options,
)
from ssalt_cli.output import Context, OutputOptions
from ssalt_cli.prior_options import Priors, read_priors

if TYPE_CHECKING:
    from ssalt_bayes.posterior import Posterior
    from ssalt_sym.data.life_data import LifeData
    from ssalt_sym.model import Model

_FAMILIES = "exponential,weibull,lognormal,loglogistic,gompertz,lomax"


def compare(
    context: typer.Context,
    source: DataOptions,
    *,
    family: Annotated[str, option("NAMES", "The families to try.")] = _FAMILIES,
    cumulative_hazard: Annotated[
        list[str] | None, option("FORMULA", "A family of your own to try too; repeatable.")
    ] = None,
    rule: Annotated[str, option("NAMES", "The step rules to try.")] = "ce,tfr",
    law: Annotated[str, option("NAMES", "The life-stress laws to try.")] = "free",
    temperature_unit: TemperatureUnit = None,
    ordered: Ordered = False,
    use_stress: UseStress = None,
    level: Level = 0.95,
    replications: Annotated[int, option("N", "The size of each bootstrap test; 0 for none.")] = 500,
    loo: Annotated[
        bool, typer.Option("--loo", help="Sample each posterior, and rank by PSIS-LOO, not AIC.")
    ] = False,
    prior: Priors = None,
    study: StudyOptions,
    output: OutputOptions,
) -> None:
    """Rank families and rules, test the best, and show how far life at the use stress moves."""
    import ssalt_sym as ss
    from ssalt_sym.symbolic.parser import parse_formula

    output.check(source.inputs)
    unused = {"replications", "workers", "scheduler"} if loo else {"prior"}
    refuse_options(given_options(context) & unused, f"The ranking is by {'LOO' if loo else 'AIC'}")
    families, rules, laws = ([x.strip() for x in names.split(",")] for names in (family, rule, law))
    data = source.load()
    unit = temperature_unit or data.source.temperature_unit
    models = [
        ss.Model(*parts, temperature_unit=unit, ordered=ordered)
        for parts in product([*families, *map(parse_formula, cumulative_hazard or ())], rules, laws)
    ]
    models = _distinct(models, data)
    with study.running("Bootstrap"):
        if loo:
            from ssalt_bayes.comparison import compare as by_loo
            from ssalt_sym.inference.ranking import try_each

            priors = read_priors(prior)
            drawn, failures = try_each(
                models, lambda one: _sample(one, models, data, priors, use_stress, study.seed)
            )
            ranked = replace(by_loo(drawn, level=level), failures=failures)
        else:
            settings = {"replications": replications, "seed": study.seed}
            ranked = ss.compare(models, data, use_stress=use_stress, level=level, **settings)
    output.deliver(ranked, lambda: Context(data=data, seed=study.seed))


def _distinct(models: list["Model"], data: "LifeData") -> list["Model"]:
    """Leave out a rule that, for this family and test, is the same model as an earlier one."""
    stepped = any(schedule.steps > 1 for schedule in data.schedules)
    one_level = len(set(data.steps.level)) == 1
    kept: dict[object, Model] = {}
    for model in models:
        family = model.family
        alike = one_level or (family.is_power_law and (family.is_memoryless or not stepped))
        kept.setdefault((family, model.rule == "tfr" and not alike, model.law), model)
    return list(kept.values())


def _sample(
    model: "Model",
    models: list["Model"],
    data: "LifeData",
    priors: dict[str, tuple[float, float, float]],
    use_stress: float | None,
    seed: int,
) -> "Posterior":
    """A prior on a shape applies to the families that have that shape."""
    from ssalt_bayes.sampling import sample

    foreign = {str(s) for one in models for s in one.family.shapes if s not in model.family.shapes}
    own = {name: prior for name, prior in priors.items() if name not in foreign}
    print(f"Sampling {model.describe()}", file=sys.stderr)
    return sample(model, data, priors=own, use_stress=use_stress, seed=seed)
