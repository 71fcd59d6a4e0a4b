"""The check of a Bayesian plan: draw truths, simulate their tests, and compute each posterior.

A posterior is found by importance sampling from a Student's t law. That is fitted to ever sharper
powers of the likelihood, so that neither a mode nor a normal shape is assumed.
"""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from ssalt_bayes.planning.prior import Knowledge
from ssalt_sym.arrays import Floats
from ssalt_sym.display import Table
from ssalt_sym.numeric.likelihood import Likelihood
from ssalt_sym.planning.arrangement import Arrangement
from ssalt_sym.planning.check import mean_and_error, require_feasible, simulated_tests
from ssalt_sym.planning.criteria import Goal
from ssalt_sym.planning.wording import figure
from ssalt_sym.studies import run_chunks

_FREEDOM = 5
_SCOUTS, _FINAL = 300, 1500
_ROUNDS = 60
_ENOUGH = 100  # effective draws
_POWERS = np.geomspace(1e-12, 1, 80)  # fractions of the power that is left to go
_TESTS_IN_A_CHUNK = 20
_MOST_LIVES = 10**6


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def _effective(weights: Floats) -> Floats:
    return 1 / (weights**2).sum(axis=-1)


@dataclass(frozen=True, eq=False)
class Update:
    """The posterior after one test, whose data have this `likelihood`."""

    knowledge: Knowledge
    goal: Goal
    likelihood: Likelihood

    def _log_likelihood(self, states: Floats) -> Floats:
        points = self.knowledge.parameters(states)
        possible = self.likelihood.parameters.threshold(points) <= self.likelihood.first_event()
        total = np.where(possible, self.likelihood.values(points), -np.inf)
        return np.where(total > -1e300, total, -1e300)

    def _proposed(
        self, states: Floats, weights: Floats, rng: np.random.Generator, size: int
    ) -> tuple[Floats, Floats]:
        """New states round the weighted ones, and their log weights for the prior."""
        centre, width = weights @ states, states.shape[1]
        covariance = (states - centre).T * weights @ (states - centre)
        if _effective(weights) < 3 * width:  # too few to show a shape, so close in by steps
            covariance += 0.1 * np.cov(states.T)
        standard = rng.standard_normal((size, width))
        standard /= np.sqrt(rng.chisquare(_FREEDOM, (size, 1)) / _FREEDOM)
        states = centre + standard @ np.linalg.cholesky(covariance).T
        log_proposal = -(_FREEDOM + width) / 2 * np.log1p((standard**2).sum(axis=1) / _FREEDOM)
        log_weights = self.knowledge.log_density(states) - log_proposal
        return states, np.where(log_weights > -np.inf, log_weights, -np.inf)

    def weighted_draws(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """States, and their weights under the posterior."""
        states, prior = rng.choice(self.knowledge.draws, _SCOUTS), np.zeros(_SCOUTS)
        power, arrived = 0.0, 0
        for _ in range(_ROUNDS):
            powers = 1 - (1 - power) * (1 - _POWERS)
            weights = _normalised(prior + powers[:, None] * self._log_likelihood(states))
            effective = _effective(weights)
            step = np.flatnonzero(effective >= 0.3 * effective[0])[-1]
            power = powers[step]
            arrived += power == 1
            if arrived >= 3 and (effective[-1] > 2 * _ENOUGH or arrived >= 6):
                return states, weights[-1]
            size = _FINAL if arrived >= 2 else _SCOUTS
            states, prior = self._proposed(states, weights[step], rng, size)
        return states, _normalised(prior + self._log_likelihood(states))

    def log_life(self, rng: np.random.Generator) -> tuple[float, float, float]:
        """The posterior mean and variance of the log B-life, and the effective number of draws."""
        with np.errstate(all="ignore"):
            states, weights = self.weighted_draws(rng)
        states, weights = states[weights > 1e-12], weights[weights > 1e-12]
        knowledge = self.knowledge
        life = self.goal.log_life(knowledge.coordinates, knowledge.parameters(states))[:, 0]
        mean = weights @ life
        return float(mean), float(weights @ (life - mean) ** 2), float(_effective(weights))


def _simulate(
    knowledge: Knowledge, planned: Arrangement, rng: np.random.Generator, size: int
) -> Floats:
    """For each test: the error of the posterior mean, the variance, and the effective draws."""
    goal, truths = planned.problem.goal, knowledge.parameters(rng.choice(knowledge.draws, size))
    drawn = simulated_tests(planned, truths, rng)
    tests = (Update(knowledge, goal, drawn.take(i)) for i in np.arange(size)[:, None])
    found = np.array([test.log_life(rng) for test in tests])
    found[:, 0] -= goal.log_life(knowledge.coordinates, truths)[:, 0]
    return found


@dataclass(frozen=True)
class RiskCheck:
    """What `tests` simulated tests gave for the log B-life, each with its Monte Carlo error.

    `risk` is the mean posterior variance, and `squared_error` the mean squared error of the
    posterior mean. They estimate the same number. `rough` posteriors had few effective draws.
    """

    tests: int
    seed: int
    risk: float
    risk_error: float
    squared_error: float
    squared_error_error: float
    rough: int

    def table(self, approximate: float) -> Table:
        """Beside the `approximate` risk."""
        rows = [
            ("risk, as approximated", figure(approximate), None),
            ("mean posterior variance", figure(self.risk), figure(self.risk_error, 2)),
            ("mean squared error", figure(self.squared_error), figure(self.squared_error_error, 2)),
        ]
        return Table(
            f"Check by {self.tests:,} simulated tests and their posteriors (seed {self.seed})",
            ["", "value", "Monte Carlo error"],
            rows,
            "Each test has a truth of its own. The squared error is that of the posterior mean.",
        )

    def warnings(self, approximate: float) -> list[str]:
        """Where the simulation contradicts the `approximate` risk, or is itself in doubt."""
        warnings = []
        if abs(self.risk - approximate) > 0.1 * approximate + 2 * self.risk_error:
            warnings.append(
                f"The simulated risk is {self.risk / approximate:.2f} times the approximate one. "
                "Go by the simulation, and check any other plan in the same way."
            )
        if self.rough > 0.05 * self.tests:
            warnings.append(
                f"{self.rough} of the {self.tests} simulated posteriors had fewer than {_ENOUGH} "
                "effective draws, so their variance may be too low. The squared error still "
                "bounds the risk from above."
            )
        return warnings

    def to_dict(self) -> dict[str, Any]:
        """The fields by name."""
        return asdict(self)


def check_risk(knowledge: Knowledge, planned: Arrangement, tests: int, seed: int) -> RiskCheck:
    """Simulate the `planned` test."""
    require_feasible(tests, planned.units, _MOST_LIVES)
    task = partial(_simulate, knowledge, planned)
    parts = run_chunks(task, tests, chunk=_TESTS_IN_A_CHUNK, seed=seed)
    error, variance, effective = np.concatenate(parts).T
    rough = int((effective < _ENOUGH).sum())
    return RiskCheck(tests, seed, *mean_and_error(variance), *mean_and_error(error**2), rough)
