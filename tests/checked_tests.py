"""Sound and unsound life tests, simulated with NumPy alone, for the checks of a model."""

from typing import NamedTuple

import numpy as np

import ssalt_sym as ss

STRESS, CHANGES = np.array([1.0, 1.4, 2.0, 2.8]), np.array([0.35, 0.55, 0.67])


class Case(NamedTuple):
    """Lives are Weibull with shape 2, or lognormal, and fall as stress squared, but for a `fault`.

    `plan` is constant, ovens, steps, ramps or spread, in which each unit has its own stress.
    """

    plan: str
    seen: str = "Type I"
    family: str = "weibull"
    more: str = ""
    fault: str = ""
    failing: float = 0.75

    def __str__(self):
        censored = f"{self.failing:.0%} failing" * (self.failing < 0.75)
        words = self.family, self.plan, self.seen, self.more, censored
        return f"{self.fault}: " * bool(self.fault) + ", ".join(filter(None, words))

    @property
    def model(self):
        law = {"suppliers": "factor(supplier)", "": "free"}.get(self.more, "free")
        if self.plan != "constant":
            law = "power(stress) + factor(supplier)" if self.more == "suppliers" else "power"
        fix = {"shape": 2, "exponent": 2} if self.more == "fixed" else None
        return ss.Model(self.family, law=law, by_mode=self.more == "modes", fix=fix)

    def _ages(self, rng, units, second):
        spent = rng.standard_exponential(units)
        ages = {
            "weibull": np.sqrt(spent),
            "exponential": spent,
            "lognormal": rng.lognormal(0, 0.6, units),
        }
        luck = rng.random(units)
        return {
            "15% weak": ages[self.family] * np.where(luck < 0.15, 0.05, 1),
            "30% can fail": np.where(luck < 0.3, 0.3 * ages[self.family], 1e6),
            "shapes 4 and 0.9": spent ** np.where(second, 1 / 0.9, 1 / 4),
            "lognormal lives": ages["lognormal"],
            "Weibull lives": ages["weibull"],
        }.get(self.fault, ages[self.family])

    def _speed(self, stress):
        bend = 2 * np.log(stress / 1.7) ** 2 * (self.fault == "bent law")
        return stress**2 * np.exp(-bend)

    def _lives(self, ages, stress):
        if self.plan == "steps":
            edges = np.array([0, *CHANGES, 1e9])
            reached = np.append(0, np.cumsum(np.diff(edges) * self._speed(STRESS)))
            return np.interp(ages, reached, edges)
        if self.plan == "ramps":  # from 0, at the rate `stress`
            return (3 * ages / stress**2) ** (1 / 3)
        return ages / self._speed(stress)

    def _units(self, rng, units):
        unit = np.arange(units)
        stress = {
            "ovens": STRESS[unit % 4],
            "ramps": STRESS[unit % 2 * 3],
            "spread": np.linspace(1, 2.8, units),
        }.get(self.plan, np.ones(units))
        second = unit // 4 % 2 == 1 if self.more == "suppliers" else stress > 1.7
        lives = self._lives(self._ages(rng, units, second), stress)
        other = np.full(units, np.inf)
        if self.more == "modes":
            other = self._lives(1.3 * rng.weibull(3, units), stress)
        return np.minimum(lives, other), stress, second, np.where(other < lives, "wear", "crack")

    def draw(self, rng, units):
        sound = self._replace(fault="")._units(np.random.default_rng(0), 4000)[0]
        stop = np.quantile(sound, self.failing)
        lives, stress, second, mode = self._units(rng, units)
        end, entry = np.full(units, stop), np.zeros(units)
        if self.seen == "Type II":
            end[:] = np.sort(lives)[round(self.failing * units) - 1]
        elif self.seen == "random":
            end *= rng.uniform(0.3, 2, units)
        elif self.seen == "one-shot":
            end *= rng.integers(1, 7, units) / 5
        elif self.seen == "late entry":
            entry = stop * rng.choice([0, 0.2, 0.4], units)
        failed, lower = lives <= end, np.minimum(lives, end)
        upper = lower
        if self.seen == "inspected":
            looks = np.linspace(0, stop, 7)
            after = np.searchsorted(looks, lower)
            lower, upper = np.where(failed, looks[after - 1], stop), looks[after]
        elif self.seen == "one-shot":
            lower, upper = end * ~failed, end
        elif self.seen == "rounded":
            lower = upper = np.maximum(np.round(lower / stop * 40), 0.4) * stop / 40
        kept = lives > entry
        more = {"mode": np.where(failed, mode, "")[kept]} if self.more == "modes" else {}
        if self.more == "suppliers":
            more["columns"] = {"supplier": np.where(second, "B", "A")[kept]}
        if self.plan == "steps":
            more["schedule"] = ss.Schedule(CHANGES, STRESS)
        elif self.plan == "ramps":
            more["schedule"] = [ss.Schedule([], [0], rate=[x]) for x in STRESS[[0, 3]]]
            more["profile"] = (stress > 1)[kept].astype(int)
        elif self.plan != "constant":
            more["stress"] = stress[kept]
        upper = np.where(failed, upper, np.inf)
        return ss.LifeData(lower[kept], upper[kept], entry=entry[kept], **more)


SOUND = [
    Case("constant"),
    Case("ovens"),
    Case("ovens", "Type II", "lognormal", "suppliers"),
    Case("ovens", "inspected"),
    Case("ovens", "one-shot", "lognormal"),
    Case("ovens", "late entry", more="fixed"),
    Case("ovens", "random", more="modes"),
    Case("steps"),
    Case("steps", "rounded", "lognormal", failing=0.5),
    Case("steps", "inspected", "exponential"),
    Case("ramps"),
    Case("spread", "random"),
]
UNSOUND = {
    Case("constant", fault="15% weak"): "family",
    Case("steps", fault="15% weak"): "family",
    Case("ovens", "inspected", fault="30% can fail"): "family",
    Case("ovens", "random", fault="lognormal lives"): "family",
    Case("ovens", "late entry", "exponential", fault="Weibull lives"): "family",
    Case("constant", more="suppliers", fault="shapes 4 and 0.9"): "shape",
    Case("ramps", more="suppliers", fault="shapes 4 and 0.9"): "shape",
    Case("ovens", "inspected", fault="shapes 4 and 0.9"): "shape",
    Case("ovens", fault="bent law"): "law",
    Case("steps", fault="bent law"): "law",
    Case("spread", "random", "lognormal", fault="bent law"): "law",
}
"""Each with the check that should fail."""
