"""The simulated tests that the benchmarks share. NumPy alone draws them."""

import numpy as np

CHANGES, STRESS, STOP = np.array([250.0, 350, 400]), np.array([2.0, 3, 4, 5]), 430.0


def draw(units, changes=CHANGES, stress=STRESS, shape=2.0, seed=0):
    """Weibull lives under cumulative exposure and a power law: times, and which failed."""
    starts, scales = np.append(0, changes), 5000 * stress**-2.7
    reached = np.append(0, np.cumsum(np.diff(starts) / scales[:-1]))
    ages = np.random.default_rng(seed).weibull(shape, units)
    step = np.searchsorted(reached, ages) - 1
    lives = starts[step] + (ages - reached[step]) * scales[step]
    return np.minimum(lives, STOP), lives <= STOP


def episodes(time, failed, changes=CHANGES, stress=STRESS):
    """A row for each unit and step, as the peers take it: unit, start, end, failed, ln stress."""
    starts, ends = np.append(0, changes), np.append(changes, np.inf)
    unit, step = np.nonzero(time[:, None] > starts)
    last = time[unit] <= ends[step]
    return (
        unit,
        starts[step],
        np.minimum(time[unit], ends[step]),
        last & failed[unit],
        np.log(stress[step]),
    )


def surpyval_fit(fitter, rows):
    unit, start, end, failed, x = rows
    fitted = fitter.fit_tvc(unit, start, end, 1 - failed.astype(int), x[:, None])
    fitted.covariance()
    return fitted
