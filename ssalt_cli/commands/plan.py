"""`ssalt plan`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from ssalt_cli.options import Level, StudyOptions, UseOptions, numbers, option
from ssalt_cli.output import OutputOptions
from ssalt_cli.planning_options import AssumedModel, PlanningOptions, Stop, Stresses, named_values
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
    test: Stresses,
    in_use: UseOptions,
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
    allocation: Annotated[
        str | None,
        option("N1,N2", "Assess these units on each --at or schedule, or constant --stress."),
    ] = None,
    b_life: Annotated[float, option("P", "The B-life to be estimated, in percent.")] = 10,
    criterion: Annotated[
        str,
        option("variance|d|a", "Minimise the variance of the log B-life; or be D- or A-optimal."),
    ] = "variance",
    least_share: Annotated[
        float, option("P", "The least fraction of the expected failures in each step or group.")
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
    budget: Annotated[
        float | None, option("X", "With --cost: the most precise test that costs no more.")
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
    """Plan a test or assess one, from planning values, a prior or a saved posterior."""
    read = [posterior, test.schedule, *in_use.inputs]
    output.check(read)
    use, notes, looks = in_use.use(), list[str](), numbers("--inspections", inspections) or None
    if "=" in (planning.stress or ""):
        raise InputError(
            "--stress takes the values of one stress. Give several by name for each group, as in "
            "--at temperature=85,voltage=6; or their steps in a --schedule."
        )
    given = test.groups(planning.levels)
    if not (given.schedules or planning.levels):
        raise InputError(
            "A plan needs the stress in each step. Give it, such as --stress 1,2; or give each "
            "group's, with --at or --schedule."
        )
    priors, times = read_priors(prior), numbers("--change-times", test.change_times) or None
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
        "stop": given.stop(stop, looks, notes),
        "b_life": b_life,
        "criterion": criterion,
        "least_share": least_share,
        "precision": precision,
        "level": level,
        "check": check,
        "seed": study.seed,
        "design": design,
        "allocation": numbers("--allocation", allocation, counted=True) or None,
        "inspections": looks,
        "stop_after": stop_after,
        "costs": named_values("--cost", cost, "unit=50"),
        "budget": budget,
    }
    result: AnyPlan
    with study.running("Simulated tests"):
        if bayesian:
            from ssalt_bayes.planning import plan as from_knowledge

            known = _knowledge(assumed, priors, posterior, notes)
            result = from_knowledge(
                known, given.schedules or planning.levels, times, priors=priors, **settings
            )
        else:
            from ssalt_sym.planning import plan as from_values

            result = from_values(
                planning.values(assumed, "linear", given, use, notes), times, **settings
            )
    output.deliver(replace(result, warnings=(*notes, *result.warnings)), read=read)
