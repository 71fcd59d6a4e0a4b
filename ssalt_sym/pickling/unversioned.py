"""The migration of pickles without a version, which release 14cd15a wrote.

Each function takes the attributes of an old public object, and gives its record in format 1. The
public objects among those attributes are migrated already. All else is a `Relic`: it has the
attributes that its class had in that release, and no methods.
"""

import re
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.pickling import restore
from ssalt_sym.pickling.deferred import become, deferred
from ssalt_sym.pickling.kept import KeptPlan
from ssalt_sym.pickling.records import Record, call_record, field_names
from ssalt_sym.pickling.stored import Call, class_of

_RANGE = re.compile(r"(\S+) to (\S+), (\S+)% sure \((?:log)?normal\)")
_OF_THE_SCALE = re.compile(r"intercept|slope|scale|(scale|alpha)_\d+")


def _called(function: str, *arguments: Any, gave: Record | None = None, **keywords: Any) -> Record:
    return call_record(Call(function, arguments, keywords), gave or {})


def _source(source: Any) -> Record:
    return vars(source) | {"doubts": [dict(vars(doubt)) for doubt in source.doubts]}


def _named(old: Any, names: str) -> dict[str, Any]:
    return {name: getattr(old, name) for name in names.split()}


def _data(old: Any) -> Record:
    columns = _named(old, "lower upper count profile mode columns")
    entry = old.entry if old.entry.any() else None
    return columns | {"entry": entry, "schedule": old.schedules, "source": _source(old.source)}


def _model(old: Any) -> Record:
    names = "rule law temperature_unit ordered shape_law by_mode fix reference_stress"
    return {"family": old.family.name, **_named(old, names)}


# Fits and distributions


def _test(coordinates: Any) -> Record:
    tested = coordinates.tested
    return {
        **_named(coordinates, "model reference modes has_stress"),
        "conditions": tested.conditions,
        "source": _source(tested.source),
    }


def _values(coordinates: Any, points: np.ndarray, delay: np.ndarray) -> dict[str, Any]:
    """The parameters at standardised points."""
    values = {}
    for name, one in coordinates.parameters.items():
        working = points @ one.weights + one.offset
        with np.errstate(over="ignore"):
            values[name] = np.exp(working) if one.positive else working
    has_threshold = re.search(r"exponential2|\bthreshold\b", coordinates.model.to_dict()["family"])
    return values | ({"threshold": delay} if has_threshold else {})


def _fit(old: Any) -> Record:
    gave = {} if old.cause else {"loglik": float(old.estimates.optimum.value[0])}
    return {"model": old.setting.model, "data": old.setting.data, "gave": gave}


def _acting(old: Any) -> list[str]:
    return [old.coordinates.modes[i] for i in old.lives.modes]


def _distribution(old: Any) -> Record:
    lives, shape = old.lives, vars(old)["_shape"]
    values = _values(old.coordinates, lives.points.reshape(*shape, -1), lives.delay.reshape(shape))
    test = _test(old.coordinates)
    return {"values": values, "test": test, "schedule": old.schedule, "modes": _acting(old)}


def _derivation(old: Any) -> Record:
    return _called(
        ".derive",
        old.model,
        old.steps,
        notation=dict(old.notation.pairs),
        censoring=old.censoring,
        levels=dict(old.scope.levels),
        **_named(old.scope, "ramp repeat late_entry"),
    )


# Exact posteriors


def _exact_prior(prior: Any) -> Any:
    """As it was stated. Only a range can have had another probability than the default."""
    from scipy import special

    law, tails = prior.law, 0.5 + prior.probability * np.array([-0.5, 0.5])
    if prior.probability == 0.9:
        return dict(vars(law))
    if type(law).__name__ == "BetaPrior":
        limits = special.betaincinv(law.p, law.q, tails)
    elif type(law).__name__ == "FactorPrior":
        limits = special.gammaincinv(law.shape, tails) / law.rate
    else:
        limits = law.rate / special.gammainccinv(law.shape, tails)
    return (*limits.tolist(), prior.probability)


def _exact_posterior(old: Any) -> Record:
    return _called(
        "ssalt_bayes.exact_posterior",
        old.data,
        priors={name: _exact_prior(prior) for name, prior in old.priors.items() if prior.stated},
        ordered=old.model.ordered,
        gave={"log_marginal_likelihood": vars(old)["_joint"].log_marginal_likelihood},
    )


def _with_the_joint(joint: Any, factor: str = "alpha_1") -> Any:
    """A posterior with this joint law, which holds no data but their sufficient statistics."""
    held, steps = vars(joint), range(1, joint.formulas.steps + 1)
    known, ordered = held.get("_known", {}), type(joint).__name__ == "Ordered"
    if known:
        priors = {"scale_1": {"shape": known["a_1"], "rate": known["b_1"]}}
        letters = {"p": "p", "q": "q"} if ordered else {"shape": "c", "rate": "d"}
        for j in steps[:-1]:
            law = {key: known[f"{letter}_{j}"] for key, letter in letters.items()}
            priors[factor if j == 1 else f"alpha_{j}"] = law
    else:
        names = [f"scale_{j}" for j in steps] if len(steps) > 1 else ["scale"]
        laws = zip(names, held["_shape"], held["_rate"], strict=True)
        priors = {name: {"shape": shape, "rate": rate} for name, shape, rate in laws}
    failures, time = (np.array([known.get(f"{x}_{j}", 0) for j in steps]) for x in "nU")
    count = np.maximum(failures, 1)
    data = LifeData.from_times(time / count, failures > 0, count, stress=steps)
    record = _called("ssalt_bayes.exact_posterior", data, priors=priors, ordered=ordered)
    return restore(1, "ExactPosterior", record)


def _marginal(old: Any) -> Record:
    held, name = vars(old), old.name
    if name == "use_rate":
        name = f"lambda_{held['_quantity'].arguments[0] + 1}"
    factor = name if name == "acceleration_factor" else "alpha_1"
    return _called(".marginal", _with_the_joint(held["_joint"], factor), name)


def _predictive(old: Any) -> Record:
    held = vars(old)
    steps, period = held["_steps"], float(held["_steps"].period[0])
    use = Schedule(steps.start[1:], held["_levels"] + 1, period=period if period < np.inf else None)
    return _called(".predictive", _with_the_joint(held["_joint"]), use)


# Plans


def _planning_values(old: Any) -> Record:
    given, parameters, scales = vars(old)["_given"], old.parameters, None
    if old.stress is None or not np.allclose(given, old.scales, rtol=1e-12, atol=0):
        scales = given
        parameters = {k: x for k, x in parameters.items() if not _OF_THE_SCALE.fullmatch(k)}
    function = "ssalt_sym.planning.PlanningValues"
    return _called(function, old.model, old.stress, scales=scales, parameters=parameters)


def _plan_options(old: Any) -> dict[str, Any]:
    """What was left to a default shows in the warnings."""
    problem, said = old.arrangement.problem, " ".join(old.warnings)
    goal, watch, wanted = problem.goal, problem.goal.watch, vars(old)["_wanted"]
    sized = old.design.allocation is None and "No number of units was given" not in said
    return {
        **_named(goal, "b_life criterion least_share"),
        **_named(old.design, "change_times allocation"),
        "design": old.design.kind,
        "use_stress": None if "No use stress was given" in said else goal.use_stress,
        "units": problem.units if sized else None,
        "stop": watch.stop if watch.stop < np.inf else None,
        "stop_after": watch.stop_after,
        "inspections": watch.inspections or None,
        "costs": problem.costs and dict(vars(problem.costs)),
        "precision": wanted if wanted != 2 or "Bounds within a factor of 2 need" in said else None,
        "level": old.bounds.level,
        "check": old.check and old.check.tests,
        "seed": old.seed or 0,
    }


def _planned(old: Any) -> dict[str, Any]:
    """The variance is there if anyone had asked for it."""
    test = vars(old.arrangement)
    times = tuple(map(float, test.get("change_times", ())))
    found = {"units": test["problem"].units, "change_times": times}
    return found | ({"variance": test["variance"]} if "variance" in test else {})


def _plan(old: Any) -> Record:
    return _called("ssalt_sym.planning.plan", old.values, gave=_planned(old), **_plan_options(old))


def _bayesian_plan(old: Any) -> Record | KeptPlan:
    """It holds its priors only in words, and nothing of an earlier test."""
    problem, test = old.arrangement.problem, vars(old.arrangement)
    model, goal = problem.coordinates.model, problem.goal
    ranges = {one["name"]: _RANGE.match(one["prior"]) for one in old.priors if one["stated"]}
    priors = {k: (float(x[1]), float(x[2]), float(x[3]) / 100) for k, x in ranges.items() if x}
    gave = _planned(old) | {"prior_variance": old.prior_variance}
    if len(priors) == len(ranges) and not vars(old)["_earlier_units"]:
        options = _plan_options(old) | {"priors": priors}
        return _called("ssalt_bayes.plan", model, goal.stress, gave=gave, **options)
    return KeptPlan(
        model=model,
        stress=tuple(test.get("levels", goal.stress)),
        allocation=tuple(test.get("counts", ())),
        stop=goal.watch.stop,
        expected_failures=tuple(np.asarray(test.get("failures", ())).tolist()),
        priors=old.priors,
        cautions=old.warnings,
        variance=gave.pop("variance", np.nan),
        **gave,
    )


def _demonstration(old: Any) -> Record:
    claim, trial = old.claim, vars(old)["_trial"]
    timed = claim.reliability_at is not None and not claim.seeks_time
    return _called(
        "ssalt_sym.planning.demonstrate",
        claim.requirement,
        claim.reliability_at,
        **_named(claim, "level acceleration_factor"),
        **_named(trial, "units failures"),
        stop=trial.length * claim.reliability_at / claim.acceleration_factor if timed else None,
        family=trial.model and trial.model.to_dict()["family"],
        parameters=trial.shapes or None,
        gave={"units": trial.units},
    )


def _storage(old: Any) -> Record:
    first, *others = (trial.family for trial in old.trials)
    return _called(
        "ssalt_sym.methods.storage.assess_storage",
        old.fit.data,
        old.fit.model.replace(family=first),
        fallback=others,
        gave={"mle.life": old.mle.life},
        **vars(old.settings),
    )


_RECORDS: dict[str, Callable[[Any], Any]] = {
    "BayesianPlan": _bayesian_plan,
    "Demonstration": _demonstration,
    "Derivation": _derivation,
    "Distribution": _distribution,
    "ExactPosterior": _exact_posterior,
    "Fit": _fit,
    "FittedLife": lambda old: {"fit": vars(old)["_fit"], "use": old.use, "modes": _acting(old)},
    "LifeData": _data,
    "Marginal": _marginal,
    "Model": _model,
    "Plan": _plan,
    "PlanningValues": _planning_values,
    "Predictive": _predictive,
    "Schedule": lambda old: _named(old, "change_times columns rates name period units"),
    "StorageAssessment": _storage,
    "Summary": lambda old: {k: x for k, x in vars(old).items() if k != "coordinates"},
}
_ALSO_IN_CACHES = ("Distribution", "Marginal")
"""Those in a cache may be incomplete. Nobody will ask them anything, so they can wait."""


def _rebuilt(kind: str, state: Mapping[str, Any]) -> Any:
    if kind not in _RECORDS:
        names = field_names(class_of(kind))
        return restore(1, kind, {name: state[name] for name in names if name in state})
    record = _RECORDS[kind](SimpleNamespace(**state))
    return restore(1, kind, record) if isinstance(record, Mapping) else record


def migrate(target: Any, state: Mapping[str, Any]) -> None:
    """Turn `target`, which an old pickle has created and would give `state`, into today's."""
    kind = type(target).__name__
    if kind == "Parameters":
        made = restore(1, kind, {"values": dict(target), "test": _test(state["coordinates"])})
    elif kind in _ALSO_IN_CACHES:
        made = deferred(class_of(kind), lambda: _rebuilt(kind, state), {})
    else:
        made = _rebuilt(kind, state)
    become(target, made)
