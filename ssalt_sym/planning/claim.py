"""What a demonstration is to show: the test that does, or why the one asked for cannot."""

from dataclasses import dataclass, replace

from ssalt_sym import limits
from ssalt_sym.display import plural
from ssalt_sym.errors import InputError, option_text
from ssalt_sym.planning.binomial_test import Trial
from ssalt_sym.planning.wording import figure, given, percent


def allowing(failures: int) -> str:
    """Such as 'at most 2 fail'."""
    return "none fails" if not failures else f"at most {failures:,} fail{'s' * (failures == 1)}"


@dataclass(frozen=True)
class Claim:
    """The reliability `requirement` at a time, or over one mission, with confidence `level`."""

    requirement: float
    reliability_at: float | None
    level: float
    acceleration_factor: float
    seeks_time: bool

    def __str__(self) -> str:
        at = "" if self.reliability_at is None else f" at time {given(self.reliability_at).text}"
        return (
            f"{percent(self.requirement, 7).text} reliability{at} with "
            f"{percent(self.level, 7).text} confidence"
        )

    def time(self, trial: Trial) -> float:
        """How long each unit of `trial` is tested."""
        return trial.length * (self.reliability_at or 1) / self.acceleration_factor

    def duration(self, trial: Trial, *, found: bool = False) -> str:
        """Such as 'until time 500'. It is rounded up, the more so if it was `found`."""
        time = figure(self.time(trial), 3 if found else 5, 1).text
        if self.reliability_at is None:
            return f"for {time} mission{'s' * (time != '1')}"
        return f"until time {time}"

    def solved(self, trial: Trial) -> Trial | None:
        """With the least time, or else the fewest units, that will do."""
        solve = trial.with_least_length if self.seeks_time else trial.with_fewest_units
        return solve(self.requirement, self.level)

    def completed(self, trial: Trial, *, seeks_units: bool) -> Trial:
        """With the units or the time that were left open, or else as it is if that is enough."""
        if trial.model is None and trial.length < 1:
            raise self._too_short(trial)
        if seeks_units or self.seeks_time:
            found = self.solved(trial)
        else:
            enough = trial.units > trial.failures and trial.shows(self.requirement, self.level)
            found = trial if enough else None
        if found is None:
            raise self._too_many(trial) if seeks_units else self._too_few(trial)
        return found

    def _too_short(self, trial: Trial) -> InputError:
        nearest = replace(trial, length=1.0).with_fewest_units(self.requirement, self.level)
        other = f", or test {nearest.units:,} units {self.duration(nearest)}" if nearest else ""
        return InputError(
            f"The test is worth {figure(trial.length).text} of a mission, and says nothing of the "
            f"rest unless the shape of the lives is known. Give a Weibull {option_text('--shape')} "
            f"(1 for a constant failure rate){other}."
        )

    def _too_many(self, trial: Trial) -> InputError:
        fewer = replace(trial, units=1000 + trial.failures)
        remedy = "Lower the requirement, or give a shape and test for longer"
        if longer := fewer.with_least_length(self.requirement, self.level):
            remedy = f"Instead, test {longer.units:,} units {self.duration(longer, found=True)}"
        return InputError(
            f"Showing {self} in this time would take over {limits.UNITS:,} units. {remedy}."
        )

    def _too_few(self, trial: Trial) -> InputError:
        units, goal = plural(trial.units, "unit"), (self.requirement, self.level)
        reason = f"With {trial.failures:,} allowed to fail, a test of {units} cannot be failed."
        remedies = []
        if more := trial.with_fewest_units(*goal):
            remedies.append(f"test {more.units:,} units {self.duration(more)}")
        if trial.units > trial.failures:
            reason = (
                f"A test of {units} {self.duration(trial)}, in which {allowing(trial.failures)}, "
                f"cannot show {self}. It shows "
                f"{percent(trial.reliability(self.level), 3, -1).text} with that confidence, or "
                f"the requirement with {percent(trial.confidence(self.requirement), 2, -1).text} "
                "confidence."
            )
            if longer := trial.with_least_length(*goal):
                remedies.append(f"test the {units} {self.duration(longer, found=True)}")
            elif trial.model is None:
                remedies.append(f"give a Weibull {option_text('--shape')} and test for longer")
        return InputError(f"{reason} Instead, {', or '.join(remedies) or 'ask for less'}.")
