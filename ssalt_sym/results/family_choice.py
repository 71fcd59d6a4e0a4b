"""Weibull or lognormal? The generalized gamma holds both, so bounds on its q say which may do."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ssalt_sym.display import format_cell
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.inference.bounds.intervals import Bounds, Interval
from ssalt_sym.model.families import FAMILIES
from ssalt_sym.numeric.coordinates import qualified
from ssalt_sym.pickling.stored import Stored
from ssalt_sym.results.fit import Fit

_MEMBERS = {"weibull": 1.0, "lognormal": 0.0}
_VERDICTS = {
    ("weibull",): "allow the Weibull (1) and rule out the lognormal (0)",
    ("lognormal",): "allow the lognormal (0) and rule out the Weibull (1)",
    ("weibull", "lognormal"): "allow both the Weibull (1) and the lognormal (0)",
    (): "rule out both the Weibull (1) and the lognormal (0)",
}


@dataclass(frozen=True)
class FamilyChoice(Stored):
    """The `bounds` on q in each failure mode. A model without modes has one, called ""."""

    q: dict[str, Interval]
    bounds: Bounds

    def allowed(self, mode: str = "") -> tuple[str, ...]:
        """Those of "weibull" and "lognormal" that the data do not rule out."""
        _, lower, upper = self.q[mode]
        return tuple(name for name, value in _MEMBERS.items() if lower <= value <= upper)

    def verdict(self) -> str:
        """In a sentence for each mode."""
        return " ".join(
            f"The {self.bounds.describe()} on the generalized gamma's q{mode and f' for {mode}'}, "
            f"{format_cell(q.lower)} to {format_cell(q.upper)}, {_VERDICTS[self.allowed(mode)]}."
            for mode, q in self.q.items()
        )

    def to_dict(self) -> dict[str, Any]:
        """As in JSON."""
        each = {m: {"q": q._asdict(), "allowed": [*self.allowed(m)]} for m, q in self.q.items()}
        return each.get("") or {"modes": each}


def choose_family(fits: Sequence[Fit], **bounds: Any) -> FamilyChoice | None:
    """From the best generalized gamma among `fits` whose q is free, even if q has no estimate."""
    wide = [
        fit
        for fit in fits
        if fit.model.family == FAMILIES["generalized-gamma"]
        and not any(name.rpartition(".")[2] == "q" for name in fit.model.fix)
    ]
    if not wide:
        return None
    best = min(wide, key=lambda fit: fit.aic)
    try:
        q = {mode: best.interval(qualified(mode, "q"), **bounds) for mode in best.coordinates.modes}
    except (InputError, NotEstimableError):
        return None  # the table of models gives the reason
    return FamilyChoice(q, Bounds(**bounds))
