"""`ssalt plan`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from ssalt_cli.options import Level, StudyOptions, numbers, option
from ssalt_cli.output import Context, OutputOptions, Picture
from ssalt_cli.planning_options import AssumedModel, PlanningOptions, Stop
from ssalt_cli.prior_options import Priors, read_priors
from ssalt_sym.errors import InputError

if TYPE_CHECKING:
    from ssalt_sym.model import Model
    from ssalt_sym.planning.result import AnyPlan


def _context(result: "AnyPlan", seed: int | None) -> Context:
    from ssalt_sym.plots.plan import plan_failures, plan_variance

    variance = Picture(
        "The variance against each change time, with any others as planned. Where a curve is flat, "
        "the change can be moved to a convenient time at little cost.",
        lambda ax: plan_variance(result, ax=ax),
    )
    failures = Picture(
        "The failures to expect as the test goes on. If the real test strays far from this curve "
        "in the first step, the assumptions were off and the change time is worth a second look.",
        lambda ax: plan_failures(result, ax=ax),
    )
    model: Any = result.model
    steps = result.schedule.steps
    return Context([variance, failures][steps == 1 :], model, steps, seed=seed)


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
    from ssalt_bayes.netcdf import load

    return load(posterior)


def plan(
    planning: PlanningOptions,
    *,
    use_stress: Annotated[
        float | None, option("S", "The stress in use, at or below those of the test.")
    ] = None,
    units: Annotated[
        int | None, option("N", "The units on test. By default, enough for --precision.")
    ] = None,
    stop: Stop = None,
    change_times: Annotated[
        str | None, option("T1,T2", "Assess these change times, in place of the best.")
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
    """Find when to raise the stress, from planning values, a prior or a saved posterior."""
    output.check([posterior])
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
        "use_stress": use_stress,
        "units": units,
        "stop": stop,
        "b_life": b_life,
        "criterion": criterion,
        "least_share": least_share,
        "precision": precision,
        "level": level,
        "check": check,
        "seed": study.seed,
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
    result = replace(result, warnings=(*notes, *result.warnings))
    seed = study.seed if bayesian or check else None
    output.deliver(result, lambda: replace(_context(result, seed), saved=posterior))
