"""What formulas must know of a test, where a fit would read it from the data."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ssalt_sym import limits
from ssalt_sym.errors import InputError
from ssalt_sym.model.censoring import DERIVED, Kind
from ssalt_sym.model.refusals import check_history
from ssalt_sym.model.statement import Statement
from ssalt_sym.names import level_key, name_key

MODE = "mode"
_UNNAMED = ("a", "b")


def _words(given: object, what: str) -> list[str]:
    items = given.split(",") if isinstance(given, str) else given
    if not isinstance(items, Iterable):
        raise InputError(f"Give {what} as a list of names, not as {given!r}.")
    return [f"{x:.15g}" if isinstance(x, float) else str(x).strip() for x in items]


def _in_order(name: str, given: object) -> tuple[str, ...]:
    """As a fit has them: numbers by size, and words by the alphabet."""
    levels = _words(given, f"the levels of {name}")
    most = limits.MODES if name == MODE else limits.FACTOR_LEVELS
    keys = {level_key(level, levels) for level in levels} - {"", "other" if name == MODE else ""}
    if not 2 <= len(keys) == len(levels) <= most:
        raise InputError(
            f"Give 2 to {most} different levels of {name}, as in {name}=new,old."
            + " A mode cannot be called 'other' here." * (name == MODE)
        )
    are_numbers = all(re.fullmatch(r"-?\d+(\.\d*)?", level) for level in levels)
    return tuple(sorted(levels, key=float if are_numbers else str))


@dataclass(frozen=True)
class Experiment:
    """`ramp` names stresses, or one in one step as `voltage_2`. `levels` are by factor."""

    steps: int
    censoring: Kind = Kind.ANY
    ramp: tuple[str, ...] = ()
    repeat: bool = False
    late_entry: bool = False
    levels: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @classmethod
    def of(
        cls,
        model: Statement,
        steps: int,
        censoring: str = "any",
        ramp: str | Iterable[str] = (),
        repeat: bool = False,
        late_entry: bool = False,
        levels: Mapping[str, Iterable[object]] | None = None,
    ) -> "Experiment":
        """From a user's arguments. Refuse what `model` has no use for, or no formulas under."""
        if not (isinstance(steps, int) and 1 <= steps <= limits.DERIVED_STEPS):
            raise InputError(
                f"Formulas are written out for 1 to {limits.DERIVED_STEPS} steps, not "
                f"{steps}. Fitting needs no derivation and takes {limits.STEPS:,} steps."
            )
        if not isinstance(levels, Mapping | None):
            raise InputError("Give the levels by name, such as levels={'method': ['new', 'old']}.")
        named = {name_key(k): _in_order(name_key(k), x) for k, x in (levels or {}).items()}
        ramps = tuple(filter(None, map(name_key, _words(ramp, "the stresses that ramp"))))
        kind = Kind.named(censoring, DERIVED)
        found = cls(steps, kind, ramps, bool(repeat), bool(late_entry), tuple(named.items()))
        found.check_history(model)
        found._check_use(model)
        return found

    def levels_of(self, name: str) -> tuple[str, ...]:
        """Of a factor, or of MODE."""
        return dict(self.levels).get(name, _UNNAMED)

    def ramps(self, stress: str, step: int) -> bool:
        """Whether `stress` does in `step`, counted from 1."""
        return stress in self.ramp or f"{stress}_{step}" in self.ramp

    def options(self) -> list[str]:
        """As on the command line."""
        return [
            *["--ramp", ",".join(self.ramp)] * bool(self.ramp),
            *["--repeat"] * self.repeat,
            *["--late-entry"] * self.late_entry,
            *(x for name, one in self.levels for x in ("--levels", f"{name}={','.join(one)}")),
        ]

    def describe(self) -> list[str]:
        """In a few words each."""
        return [
            f"{self.steps} step{'s' * (self.steps > 1)}",
            *[f"a ramp in {', '.join(self.ramp)}"] * bool(self.ramp),
            *["repeating"] * self.repeat,
            *["late entry"] * self.late_entry,
        ]

    def check_history(self, model: Statement) -> None:
        """Refuse the changes of stress, if a fit of `model` would."""
        if self.steps > 1 or self.ramp:
            check_history(model, ramps=bool(self.ramp), repeats=self.repeat)

    def _check_use(self, model: Statement) -> None:
        factors = [name for law in model.laws for name in law.factors]
        for name in dict(self.levels).keys() - {*factors, *[MODE] * model.by_mode}:
            raise InputError(
                f"Levels are given for {name}, but the model has no factor({name})"
                f"{' and no failure modes' * (name == MODE)}. Leave them out."
            )
        numeric = [name for name in model.stresses if name not in factors]
        known = {*numeric, *(f"{name}_{j + 1}" for name in numeric for j in range(self.steps))}
        for name in sorted(set(self.ramp) - known):
            choices = f"{', '.join(numeric)}; or one step's, as {numeric[0]}_1" if numeric else ""
            raise InputError(
                f"There is no {name!r} to ramp. The stresses are: {choices or 'none'}."
            )
        if self.repeat and self.steps == 1 and not self.ramp:
            raise InputError("One constant step has nothing to repeat. Give more steps, or a ramp.")
        if self.repeat and self.censoring.stops:
            raise InputError(
                "A repeating test can stop in any step. Leave the censoring out, so that units "
                "may leave at any time."
            )
        if model.family.has_threshold and self.late_entry:
            raise InputError(
                "No formulas are derived for a threshold with late entry. Choose a family without "
                "one, such as exponential."
            )
        if model.reference_stress is not None and model.uses_reference and not model.stress_law:
            raise InputError(
                "Under the free law the formulas have no stresses, and their reference is the "
                "first step. Leave the reference stress out, or choose a law."
            )
