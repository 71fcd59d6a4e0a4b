"""The options that `derive` and `check` share."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ssalt_cli.options import option
from ssalt_sym.errors import InputError

if TYPE_CHECKING:
    from ssalt_sym.formulas.derivation import Derivation
    from ssalt_sym.life_model import Model


@dataclass(frozen=True)
class FormulaOptions:
    """The test for which a model's formulas are wanted, and their symbols."""

    steps: Annotated[int, option("N", "The number of steps.")] = 2
    notation: Annotated[
        str | None, option("OURS=YOURS,...", "Your symbols, such as scale=theta,shape=beta.")
    ] = None
    censoring: Annotated[
        str,
        option("any|none|type-1|type-2", "Of the sample. Under any, units may leave at any time."),
    ] = "any"
    ramp: Annotated[
        str | None,
        option("NAMES", "The stresses that ramp: stress or voltage, or in one step stress_1."),
    ] = None
    repeat: Annotated[
        bool, typer.Option("--repeat", help="The schedule starts again after its last step.")
    ] = False
    late_entry: Annotated[
        bool, typer.Option("--late-entry", help="Some units are seen only from some age.")
    ] = False
    levels: Annotated[
        list[str] | None,
        option("NAME=A,B", "A factor's levels, or with mode=... the failure modes; repeatable."),
    ] = None
    kl_to: Annotated[
        str | None,
        option("FAMILY[:RULE]", "The second model of the KL divergence, such as weibull:tfr."),
    ] = None

    def derive(self, model: "Model") -> tuple["Derivation", "Derivation | None"]:
        """The model's derivation, and that of the KL divergence's second model if one is named."""
        from ssalt_sym.formulas.notation import Notation

        levels = dict(text.partition("=")[::2] for text in self.levels or ())
        if len(levels) < len(self.levels or ()):
            raise InputError("--levels names a factor twice. List its levels once, as NAME=A,B,C.")

        def derived(one: "Model", **more: Any) -> "Derivation":
            more |= {"ramp": self.ramp or (), "repeat": self.repeat, "late_entry": self.late_entry}
            return one.derive(self.steps, levels=levels, **more)

        names, other = dict(Notation.of(self.notation).pairs), None
        if self.kl_to is not None:
            family, _, rule = self.kl_to.partition(":")
            rule = rule or model.rule
            reference = model.reference_stress if rule == model.rule else None
            second = model.replace(family=family, rule=rule, fix=None, reference_stress=reference)
            theirs = {*derived(second).life.names.stems} - {*derived(model).life.names.stems}
            own = {key: names.pop(key) for key in [*names] if key in theirs}
            other = derived(second, notation=own)
        return derived(model, notation=names, censoring=self.censoring), other
