"""`ssalt plan`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from ssalt_cli.options import Level, StudyOptions, condition, numbers, option
from ssalt_cli.output import OutputOptions
from ssalt_cli.planning_options import AssumedModel, PlanningOptions, Stop, named_values
from ssalt_cli.prior_options import Priors, read_priors
from ssalt_sym.errors import InputError

if TYPE_CHECKING:
    from ssalt_sym.life_model import Model
    from ssalt_sym.planning.result import AnyPlan


def _knowledge(
    assumed: AssumedModel, priors: dict[str, Any], posterior: str | None, notes: list[str]
) -> "Model | Any":
    """The model that `priors` are about, or the saved posterior."""
    if posterior is None:
        return assumed.settle(shaped="shape" in priors, law="linear", notes=notes)
    if assumed != AssumedModel():
        raise InputError(
            "A saved posterior has its own model. Leave out --family, --cumulative-hazard, "
            "--rule, --law, --temperature-unit and --ordered."
        )
    from ssalt_bayes.posterior import load

    return load(posterior)


def plan(
    planning: PlanningOptions,
    *,
    use_stress: Annotated[
        str | None, option("S", "The stress in use, at or below those of the test.")
    ] = None,
    design: Annotated[
        str,
        option(
            "step|constant|compromise",
            "Steps through the stresses; or the best two, or three, constant levels between "
            "--stress LOW,HIGH.",
        ),
    ] = "step",
    units: Annotated[
        int | None, option("N", "The units on test. By default, enough for --precision.")
    ] = None,
    stop: Stop = None,
    stop_after: Annotated[int | None, option("R", "Stop a step test at failure number R.")] = None,
    inspections: Annotated[
        str | None, option("T1,T2", "See the units only at these times; the last ends the test.")
    ] = None,
    change_times: Annotated[
        str | None, option("T1,T2", "Assess these change times, in place of the best.")
    ] = None,
    allocation: Annotated[
        str | None,
        option("N1,N2", "With --design constant: assess these units at the stresses given."),
    ] = None,
    b_life: Annotated[float, option("P", "The B-life to be estimated, in percent.")] = 10,
    criterion: Annotated[
        str, option("variance|d", "Minimise the variance of the log B-life, or be D-optimal.")
    ] = "variance",
    least_share: Annotated[
        float, option("P", "The least fraction of the expected failures in each step.")
    ] = 0,
    precision: Annotated[
        float | None,
        option("FACTOR", "Find the units for bounds within this factor of the estimate."),
    ] = None,
    level: Level = 0.95,
    cost: Annotated[
        list[str] | None,
        option(
            "NAME=AMOUNT",
            "Weigh precision against the cost of each unit, accelerated unit and hour, such as "
            "unit=50,accelerated=20,hour=3,risk=1e5. The last is the price of a variance of 1.",
        ),
    ] = None,
    assumed: AssumedModel,
    prior: Priors = None,
    posterior: Annotated[
        str | None, option("FILE.nc", "Plan from what `ssalt posterior --save` wrote.")
    ] = None,
    check: Annotated[
        int | None, option("N", "Check the plan by simulating and analysing N tests.")
    ] = None,
    study: StudyOptions,
    output: OutputOptions,
) -> None:
    """Plan a step or constant-stress test, from planning values, a prior or a saved posterior."""
    from ssalt_sym.planning.planning_values import require_plannable

    output.check([posterior])
    use = condition("--use-stress", use_stress)
    named = condition("--stress", planning.stress) if "=" in (planning.stress or "") else None
    require_plannable(replace(assumed, law=assumed.law or "free").build(), named, use)
    if planning.levels is None:
        raise InputError("A plan needs the stress in each step. Give it, such as --stress 1,2.")
    priors, times = read_priors(prior), numbers("--change-times", change_times) or None
    bayesian = bool(priors) or posterior is not None
    if planning.has_values + bool(priors) + (posterior is not None) > 1:
        raise InputError(
            "Plan from one of these: planning values (--scales, --shape, --parameter), --prior, or "
            "--posterior. A prior takes ranges in place of values, such as --prior scale=200..1000 "
            "--prior acceleration_factor=10..50 --prior shape=1..3."
        )
    settings: dict[str, Any] = {
        "use_stress": use,
        "units": units,
        "stop": stop,
        "b_life": b_life,
        "criterion": criterion,
        "least_share": least_share,
        "precision": precision,
        "level": level,
        "check": check,
        "seed": study.seed,
        "design": design,
        "allocation": numbers("--allocation", allocation, counted=True) or None,
        "inspections": numbers("--inspections", inspections) or None,
        "stop_after": stop_after,
        "costs": named_values("--cost", cost, "unit=50"),
    }
    notes: list[str] = []
    result: AnyPlan
    with study.running("Simulated tests"):
        if bayesian:
            from ssalt_bayes.planning import plan as from_knowledge

            known = _knowledge(assumed, priors, posterior, notes)
            result = from_knowledge(known, planning.levels, times, priors=priors, **settings)
        else:
            from ssalt_sym.planning import plan as from_values

            result = from_values(planning.values(assumed, "linear", notes), times, **settings)
    output.deliver(replace(result, warnings=(*notes, *result.warnings)), read=[posterior])
