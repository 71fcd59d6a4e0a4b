"""When units leave a test, and when they are looked at.

A user states a `Censoring`, or data show one. It serves to draw, derive, calibrate and plan.
"""

from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import ArrayLike

from ssalt_sym.arrays import Floats, as_floats, listed
from ssalt_sym.errors import InputError, option_text, require_choice, require_count


class Kind(Enum):
    """The ways to observe a test. A value is what an option calls it, and `words` a sentence."""

    words: str

    def __new__(cls, option: str, words: str) -> "Kind":
        kind = object.__new__(cls)
        kind._value_, kind.words = option, words
        return kind

    ANY = "any", "censoring at several times"
    NONE = "none", "no censoring"
    TYPE_I = "type-1", "Type-I censoring"
    TYPE_II = "type-2", "Type-II censoring"
    PROGRESSIVE = "progressive", "progressive Type-II censoring"
    HYBRID = "hybrid-1", "hybrid censoring"
    INSPECTED = "inspected", "periodic inspection"
    INSPECTED_APART = "inspected-apart", "inspection at various times"
    ONE_SHOT = "one-shot", "one look at each unit"

    @classmethod
    def named(cls, text: str, among: "tuple[Kind, ...]") -> "Kind":
        """The one that a user's `text` means."""
        kinds = {kind.value: kind for kind in among}
        return kinds[require_choice("censoring", text, kinds)]

    @classmethod
    def of_times(cls, failures: Floats, survivors: Floats) -> "Kind":
        """What the times of watched units show, on one schedule."""
        if not len(survivors):
            return cls.NONE
        at_the_end = survivors.min() == max(survivors.max(), failures.max(initial=0))
        if np.isin(survivors, failures).all():
            return cls.TYPE_II if at_the_end else cls.PROGRESSIVE
        return cls.TYPE_I if at_the_end else cls.ANY

    @property
    def stops(self) -> bool:
        """Whether all survivors leave together, when the test ends."""
        return self in (Kind.TYPE_I, Kind.TYPE_II, Kind.HYBRID)

    @property
    def counts_failures(self) -> bool:
        """Whether units leave as another fails, and not only at set times."""
        return self in (Kind.TYPE_II, Kind.PROGRESSIVE, Kind.HYBRID)


DERIVED = (Kind.ANY, Kind.NONE, Kind.TYPE_I, Kind.TYPE_II)
"""The kinds for which formulas are derived."""


def shared(units: int, among: int, what: str) -> list[int]:
    """`units`, shared as evenly as may be."""
    if units < among:
        raise InputError(
            f"{among} {what} need at least as many units, not {units}. The units are shared among "
            "them."
        )
    return [units // among + (i < units % among) for i in range(among)]


def _looks(what: str, times: ArrayLike | None) -> tuple[float, ...]:
    if times is None:
        return ()
    looks = as_floats(f"The {what} times", times).ravel()
    if not (looks.size and np.isfinite(looks).all() and (np.diff(looks, prepend=0) > 0).all()):
        raise InputError(
            f"The {what} times are {listed(looks[:12]) or 'missing'}. They must be finite, above 0 "
            "and rising."
        )
    return tuple(looks.tolist())


@dataclass(frozen=True)
class Censoring:
    """Of the units on one schedule, which are shared evenly among the ages of `entry`.

    The test ends at `stop` or at failure number `stop_after`, whichever comes first. Each failure
    is seen as it happens, or else only at the `looks`, of which the last is `stop`. With `once`,
    the units are shared evenly among the looks, and each is seen at just one.
    """

    stop: float = np.inf
    stop_after: int | None = None
    looks: tuple[float, ...] = ()
    once: bool = False
    entry: tuple[float, ...] = (0.0,)

    @classmethod
    def of(
        cls,
        stop: float | None = None,
        stop_after: int | None = None,
        inspections: ArrayLike | None = None,
        one_shot: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> "Censoring":
        """As a user states it. Refuse what no test could do."""
        if stop is not None and not stop > 0:
            raise InputError(f"The test would stop at time {stop:g}. Give a time above 0.")
        if inspections is not None and stop_after is not None:
            raise InputError(
                "A test that is seen only at inspections cannot stop at a given failure. Give "
                f"{option_text('--inspections')} or {option_text('--stop-after')}, not both."
            )
        if one_shot is not None and any(x is not None for x in (stop, stop_after, inspections)):
            raise InputError(
                "Give one way to observe the test: a stop (at a time or a failure), inspections, "
                "or one-shot times. The last look ends the test."
            )
        end = np.inf if stop is None else float(stop)
        if looks := _looks("inspection", inspections) or _looks("one-shot", one_shot):
            if looks[-1] > end:
                raise InputError(
                    f"The test stops at time {end:g}, before the inspection at {looks[-1]:g}. "
                    f"Leave out {option_text('--stop')}, and the last inspection ends the test."
                )
            looks = (*looks, *[end] * bool(looks[-1] < end < np.inf))
            end = looks[-1]
        ages = as_floats("The entry ages", 0 if entry is None else entry).ravel()
        if not (ages.size and ((ages >= 0) & (ages < end)).all()):
            raise InputError(
                f"The entry ages are {listed(ages[:12]) or 'missing'}. Give ages from 0 up to, but "
                "not at, the end of the test."
            )
        if ages.any() and stop_after is not None:
            raise InputError(
                "Units that enter at different ages share no clock on which to count failures. "
                f"Give {option_text('--stop')}, which is an age."
            )
        return cls(end, stop_after, looks, one_shot is not None, tuple(ages.tolist()))

    @property
    def kind(self) -> Kind:
        """Its name."""
        if self.looks:
            return Kind.ONE_SHOT if self.once else Kind.INSPECTED
        if self.stop_after is None:
            return Kind.TYPE_I if self.stop < np.inf else Kind.NONE
        return Kind.HYBRID if self.stop < np.inf else Kind.TYPE_II

    def groups(self, units: int) -> list[tuple[float, float, int]]:
        """The units by the age at which they enter and the time at which they would leave."""
        found = []
        for age, count in zip(
            self.entry, shared(units, len(self.entry), "entry ages"), strict=True
        ):
            stops = [look for look in self.looks if look > age] if self.once else [self.stop]
            counts = shared(count, len(stops), "one-shot times")
            found += [(age, stop, n) for stop, n in zip(stops, counts, strict=True)]
        return found

    def last_failure(self, units: int) -> int:
        """The number of the last failure among `units` that is waited for."""
        if self.stop_after is None:
            return units
        return require_count("The failure at which to stop", self.stop_after, units)

    def removals(self, units: int) -> Floats:
        """How many survivors leave at each failure that is waited for."""
        removed = np.zeros(self.last_failure(units))
        removed[-1] = units - len(removed)
        return removed
