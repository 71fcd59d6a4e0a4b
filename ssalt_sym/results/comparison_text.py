"""How a comparison names its models, and the first of them."""

from collections.abc import Sequence

from ssalt_sym.model.statement import Statement
from ssalt_sym.results.model_text import family_name, rule_name

_LONGEST_LAW = 16  # characters


def model_names(models: Sequence[Statement], stepped: bool) -> tuple[list[str], list[str]]:
    """Each model by what sets it apart, and the key to any laws too long for a row."""
    laws = {model.law: model.law for model in models}
    if len(laws) == 1:
        laws = dict.fromkeys(laws, "")
    elif max(map(len, laws)) > _LONGEST_LAW:
        laws = {law: f"law {i}" for i, law in enumerate(laws, 1)}
    shaped = len({model.shape_law for model in models}) > 1
    fixed = len({str(model.fix) for model in models}) > 1
    rules = dict.fromkeys(model.rule for model in models)
    ruled = stepped or len(rules) > 1
    names = [
        family_name(model.family)
        + f" {model.rule.upper()}" * ruled
        + f", {laws[model.law]}" * bool(laws[model.law])
        + f", shape law {model.shape_law}" * bool(shaped and model.shape_law)
        + "".join(f", {name} = {x:g}" for name, x in model.fix.items() if fixed)
        for model in models
    ]
    key = [f"{name.capitalize()}: {law}" for law, name in laws.items() if name not in (law, "")]
    meanings = "; ".join(f"{rule.upper()} is {rule_name(rule)}" for rule in rules)
    return names, [*[f"{meanings}."] * ruled, *key]


def first_of(criterion: str, rejected: Sequence[bool]) -> str:
    """The words before 'has Weibull lives'. A rejected model is never simply the best."""
    if not rejected[0]:
        return f"The best model by {criterion}"
    if len(rejected) == 1:
        return "The only model is rejected by the data, so do not rely on it. It"
    if all(rejected):
        return (
            f"All {len(rejected)} models are rejected by the data, so rely on none of them. "
            f"The least bad by {criterion}"
        )
    return (
        f"The data reject {sum(rejected)} of the {len(rejected)} models. The first by "
        f"{criterion}, which is among those rejected,"
    )
