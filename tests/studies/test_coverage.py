"""How often nominal 95% bounds hold, and how often the model tests reject a true model."""

from functools import partial

import numpy as np
import pytest
from reference import model_and_parameters, simulate

import ssalt_sym as ss
from ssalt_sym.studies import run_chunks

TESTS, STOP, USE, MISSION = 1000, 2.0, 280, 1.0
METHODS = ("profile", "wald", "bootstrap")
QUANTITIES = ("B10", "mean", "reliability", "slope", "shape")


def covered(family, units, rng, size):
    model, values = model_and_parameters(family)
    use, shape = model.distribution(values, ss.Schedule(stress=[USE])), [*values][-1]
    truths = use.quantile(0.1), use.mean(), use.reliability(MISSION), values["slope"], values[shape]
    hits = np.full((size, len(METHODS), len(truths)), np.nan)
    for i in range(size):
        try:
            fit = model.fit(simulate(family, units=units, stop=STOP, seed=rng)[1])
            life, seed = fit.at(USE), int(rng.integers(2**32))
            intervals = (
                partial(life.quantile_interval, 0.1),
                life.mean_interval,
                partial(life.reliability_interval, MISSION),
                partial(fit.interval, "slope"),
                partial(fit.interval, shape),
            )
            for j, method in enumerate(METHODS):
                found = np.array(
                    [one(method=method, replications=239, seed=seed) for one in intervals]
                )
                hits[i, j] = (found[:, 1] <= truths) & (truths <= found[:, 2])
        except ss.NotEstimableError:
            continue
    return hits


@pytest.mark.study
def test_coverage():
    print("\n| n | Bounds |", " | ".join(QUANTITIES), "| No answer |")
    for units in (20, 40, 80):
        hits = np.concatenate(
            run_chunks(partial(covered, "weibull", units), TESTS, chunk=25, seed=units)
        )
        for method, shares, missing in zip(
            METHODS, np.nanmean(hits, axis=0), np.isnan(hits[..., 0]).sum(axis=0), strict=True
        ):
            cells = (
                f"{100 * x:.1f}" if 0.93 <= x <= 0.97 else f"**{100 * x:.1f}**" for x in shares
            )
            print(f"| {units} | {method} |", " | ".join(cells), f"| {missing} |", flush=True)
    assert np.nanmean(hits[:, 0], axis=0) == pytest.approx(0.95, abs=0.03)


@pytest.mark.study
def test_size_of_the_model_tests():
    def p_values(rng, size):
        found = []
        for _ in range(size):
            model, data = simulate("weibull", units=40, stop=STOP, seed=rng)
            fit, settings = model.fit(data), {"replications": 99, "seed": int(rng.integers(2**32))}
            found.append(
                [fit.goodness_of_fit(**settings).p_value, fit.test_law(**settings).p_value]
            )
        return found

    sizes = (np.concatenate(run_chunks(p_values, TESTS, chunk=25, seed=0)) <= 0.05).mean(axis=0)
    print(f"\nAt 5%, the fit test rejects {sizes[0]:.1%} and the law test {sizes[1]:.1%}.")
    assert sizes == pytest.approx(0.05, abs=0.025)
