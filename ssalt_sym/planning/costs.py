"""What a test costs, and either a budget or the price of the error that the test leaves.

In the style of DeGroot and Goel, the total is the risk plus the cost of testing. The risk is ours:
a price times the squared error that is left in the log B-life.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ssalt_sym.arrays import Floats
from ssalt_sym.display import Cell, Table
from ssalt_sym.errors import InputError, option_text, require_choice, require_number
from ssalt_sym.model.statement import Level
from ssalt_sym.numeric.coordinates import conditions_in
from ssalt_sym.numeric.information import RULE, Trials
from ssalt_sym.planning.wording import figure, given

_NO_LENGTH = 1e-9
_ITEMS = "unit", "accelerated", "hour", "risk"


def _running(trials: Trials, level: Floats, units: float) -> Floats:
    """The chance that `units` are still on test at this cumulative hazard."""
    if trials.last_fraction == 1:
        return -np.expm1(units * np.log1p(-np.exp(-level)))
    last = trials.last_fraction * units
    return special.betainc(units - last + 1, last, np.exp(-level))


def _level_at(trials: Trials, running: Floats, units: float) -> Floats:
    """The inverse of `_running`."""
    if trials.last_fraction == 1:
        return -np.log(-np.expm1(np.log1p(-running) / units))
    last = trials.last_fraction * units
    return -np.log(special.betaincinv(units - last + 1, last, running))


def mean_length(groups: Sequence[tuple[Trials, float]]) -> Floats:
    """The expected time until the last of these groups, each with its units, has ended."""
    tests, censoring = len(groups[0][0].end), groups[0][0].censoring

    def over(times: Floats, among: Sequence[tuple[Trials, float]]) -> Any:
        return math.prod(1 - _running(one, one.levels_at(times), units) for one, units in among)

    if censoring.looks:
        looks = np.array(censoring.looks)
        return looks[0] + (1 - over(np.tile(looks, (tests, 1)), groups))[:, :-1] @ np.diff(looks)
    running = [_running(one, one.levels, units) for one, units in groups]
    stopped = 1 - np.prod([1 - left[:, -1] for left in running], axis=0)
    length = stopped * censoring.stop if censoring.stop < np.inf else np.zeros(tests)
    for i, (one, units) in enumerate(groups if (stopped < 1 - 1e-12).any() else ()):
        end, share = running[i][:, 1:, None], -np.diff(running[i])[..., None]
        times = one.times_at(_level_at(one, end + share / (1 + np.exp(RULE.logits)), units))
        weights = share * RULE.weights * over(times, [*groups[:i], *groups[i + 1 :]])
        length += np.where(weights > 1e-300, weights * times, 0).sum(axis=(1, 2))
    return length


def accelerated_fraction(trials: Trials, lowest: Level) -> Floats:
    """The fraction of each test's units that ever age at another stress than the `lowest`."""
    layout, tested = trials.layout, trials.layout.coordinates.tested
    conditions, raised = conditions_in(tested, layout.steps), layout.is_ramp.copy()
    for name, value in tested.at([lowest]).items():
        raised |= (conditions[name] != value) & (name not in tested.factors)
    raised = (raised & ~layout.is_idle).reshape(len(layout.steps.period), -1)[0]
    entered = np.resize(raised, trials.end.shape[1]) & (
        trials.start < (1 - _NO_LENGTH) * trials.end
    )
    entered &= trials.levels[:, :-1] <= trials.entry
    return np.where(entered, np.exp(-trials.entry), 0).max(axis=1)


@dataclass(frozen=True)
class Costs:
    """The cost of each `unit`, of each `accelerated` one besides, and of each `hour` of the test.

    A unit is accelerated if it ever runs above the lowest stress that the plan was offered. An hour
    is one unit of time. `risk` is the price of a squared error of 1 in the log B-life. With a
    `budget`, which caps the expected cost, the error has no price.
    """

    unit: float = 0.0
    accelerated: float = 0.0
    hour: float = 0.0
    risk: float = 1.0
    budget: float | None = None
    is_risk_stated: bool = False

    @classmethod
    def of(cls, named: Mapping[str, float] | None, budget: float | None = None) -> "Costs | None":
        """A user's costs, checked."""
        if not isinstance(named, Mapping | None):
            raise InputError("Give the costs by name, such as costs={'unit': 50, 'risk': 1e5}.")
        costs = {}
        for key, value in (named or {}).items():
            name = require_choice("cost", key, _ITEMS)
            costs[name] = require_number(f"cost of {name}", value)
            if not 0 <= costs[name] < math.inf or (name == "risk" and not value):
                least = "above 0" if name == "risk" else "of 0 or more"
                raise InputError(f"The cost of {name} is {value:g}. Give a finite amount {least}.")
        stated = "risk" in costs
        if budget is not None:
            if not 0 < (budget := require_number("budget", budget)) < math.inf:
                raise InputError(f"The budget is {budget:g}. Give a finite amount above 0.")
            costs["risk"] = 0.0
            if not any(costs.values()):
                raise InputError(
                    "A budget needs the costs that it pays for. Give them, such as "
                    f"{costs_text(unit=200, hour=5)}."
                )
        return cls(**costs, budget=budget, is_risk_stated=stated) if costs else None

    @property
    def prices(self) -> list[float]:
        """Those of `total`'s amounts."""
        return [self.unit, self.accelerated, self.hour, self.risk]

    def total(self, amounts: Floats) -> Any:
        """For `amounts` whose last axis is: units, accelerated units, hours, variance."""
        return np.where(self.prices, amounts, 0) @ np.array(self.prices)

    def to_dict(self, amounts: Floats) -> dict[str, Any]:
        """Each item's price, amount and cost, and the total."""
        items = zip(_ITEMS, self.prices, amounts.tolist(), strict=True)
        rows = {
            k: {"price": price, "amount": x, "cost": price and price * x} for k, price, x in items
        }
        return rows | {"total": float(self.total(amounts))}

    def table(self, amounts: Floats, time_unit: str, note: str) -> Table:
        """The same, to be read."""
        names = ["units", "accelerated units", f"length of test{time_unit and f' ({time_unit})'}"]
        *items, total = self.to_dict(amounts).values()
        rows: list[list[Cell]] = [
            [name, figure(item["amount"]), given(item["price"]), figure(item["cost"])]
            for name, item in zip([*names, "squared error in ln life"], items, strict=True)
            if item["price"]
        ]
        note = f"The loss is ssalt's own, in the style of DeGroot and Goel. {note}".strip()
        return Table(
            "Expected costs",
            ["", "amount", "price", "cost"],
            [*rows, ["total", None, None, figure(total)]],
            f"The budget is {given(self.budget).text}." if self.budget else note,
        )


def costs_text(**prices: float) -> str:
    """These costs, as this user would type them."""
    return option_text("--cost", prices).replace("cost={", "costs={").replace(" --cost ", ",")
