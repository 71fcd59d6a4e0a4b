"""An independent statement of the models in mpmath, and the public data sets. No SymPy here."""

import mpmath as mp
import numpy as np

import ssalt_sym as ss

BURR = "log(1 + (t/scale)**c) * k"


def _gamma_level(k, x, direction):
    if x < k:
        below = mp.gammainc(k, 0, x, regularized=True)
        return -mp.log1p(-below) if direction > 0 else -mp.log(below)
    above = mp.gammainc(k, x, regularized=True)
    return -mp.log(above) if direction > 0 else -mp.log1p(-above)


STANDARD = {
    "exponential": lambda z: z,
    "exponential2": lambda z: z,
    "weibull": lambda z, shape: z**shape,
    "lognormal": lambda z, sigma: (
        -mp.log1p(-mp.ncdf(mp.log(z) / sigma)) if z < 1 else -mp.log(mp.ncdf(-mp.log(z) / sigma))
    ),
    "loglogistic": lambda z, shape: mp.log1p(z**shape),
    "gompertz": lambda z, shape: shape * mp.expm1(z),
    "lomax": lambda z, shape: shape * mp.log1p(z),
    "gamma": lambda z, shape: _gamma_level(shape, z, 1),
    "generalized-gamma": lambda z, q, sigma: _gamma_level(q**-2, z ** (q / sigma) / q**2, q),
    BURR: lambda z, c, k: k * mp.log1p(z**c),
}
SHAPES = {
    "exponential": {},
    "exponential2": {"threshold": 0.15},
    "weibull": {"shape": 1.7},
    "lognormal": {"sigma": 0.8},
    "loglogistic": {"shape": 2.5},
    "gompertz": {"shape": 0.4},
    "lomax": {"shape": 3.0},
    "gamma": {"shape": 2.4},
    "generalized-gamma": {"q": 0.4, "sigma": 0.7},
    BURR: {"c": 2.0, "k": 1.5},
}
GAMMAS = ["gamma", "generalized-gamma"]
FAMILIES = [name for name in STANDARD if name not in GAMMAS]
SCHEDULE = ss.Schedule([1.0, 1.6], [300.0, 330.0, 360.0])
LAWS = {
    "free": {"scale_1": 3.0, "scale_2": 1.5, "scale_3": 0.7},
    "linear": {"intercept": 8.3, "slope": -0.024},
    "power": {"intercept": 46.7, "slope": -8.0},
    "arrhenius": {"intercept": -7.6, "slope": 2600.0},
    "eyring": {"intercept": -0.9, "slope": 2300.0},
}


def model_and_parameters(family, rule="ce", law="power"):
    scales = LAWS[law]
    if (rule, law) == ("trv", "free"):
        scales = {"scale_1": 3.0, "alpha_1": 0.5, "alpha_2": 0.7 / 1.5}
    return ss.Model(family, rule, law, temperature_unit="K"), scales | SHAPES[family]


def scale_at(law, values, stress):
    if law == "free":
        j = SCHEDULE.stress.index(stress)
        if "alpha_1" in values:
            return values["scale_1"] * mp.fprod(values[f"alpha_{i + 1}"] for i in range(j))
        return mp.mpf(values[f"scale_{j + 1}"])
    x = mp.mpf(stress)
    regressor = {"linear": x, "power": mp.log(x)}.get(law, 1 / x)
    return mp.exp(values["intercept"] + values["slope"] * regressor) / (x if law == "eyring" else 1)


def cumulative_hazard(family, rule, law, values, schedule, time):
    """By adding up age (CE) or hazard (TFR) over the steps. The reference stress is 300."""
    shapes = {name: values[name] for name in SHAPES[family] if name != "threshold"}
    delay, total = values.get("threshold", 0), mp.mpf(0)

    def standard(age):
        return STANDARD[family](age, **shapes) if age > 0 else mp.mpf(0)

    edges = [0, *schedule.change_times, mp.inf]
    for start, end, stress in zip(edges, edges[1:], schedule.stress, strict=False):
        a, b = (max(min(mp.mpf(edge), time) - delay, 0) for edge in (start, end))
        scale = scale_at(law, values, stress)
        if rule != "tfr":
            total += (b - a) / scale
        elif family == "weibull":
            total += standard(b / scale) - standard(a / scale)
        else:
            reference = scale_at(law, values, 300.0)
            total += reference / scale * (standard(b / reference) - standard(a / reference))
    return total if rule == "tfr" else standard(total)


def log_likelihood(family, rule, law, values, data):
    """Call within `mp.workdps(100)`. A backward difference gives the hazard at a change."""
    total = 0
    for lower, upper, count, profile in zip(
        data.lower, data.upper, data.count, data.profile, strict=True
    ):

        def H(time, schedule=data.schedules[profile]):
            return cumulative_hazard(family, rule, law, values, schedule, mp.mpf(time))

        if lower == upper:
            step = mp.mpf(10) ** -45 * lower
            total += count * (mp.log((H(lower) - H(lower - step)) / step) - H(lower))
        elif np.isinf(upper):
            total -= count * H(lower)
        else:
            total += count * (mp.log(-mp.expm1(H(lower) - H(upper))) - H(lower))
    return total


def simulate(family, rule="ce", law="power", units=200, stop=3.0, seed=0):
    model, values = model_and_parameters(family, rule, law)
    lives = model.distribution(values, SCHEDULE).sample(units, seed)
    return model, ss.LifeData.from_times(np.minimum(lives, stop), lives <= stop, schedule=SCHEDULE)


PUBLIC = {
    "reliasoft_voltage": (ss.Model("weibull", "ce", "power"), 2),
    "han_kundu_solar": (ss.Model("weibull", "ce", "arrhenius", temperature_unit="K"), 293),
    "turbine_wheels": (ss.Model("weibull"), None),
    "rocket_motors": (ss.Model("weibull"), None),
    "fan_eed": (ss.Model("exponential", "ce", "arrhenius", temperature_unit="K"), 298),
    "classb_motorettes": (ss.Model("lognormal", "ce", "arrhenius", temperature_unit="C"), 130),
    "insulating_fluid": (ss.Model("weibull", "ce", "power"), 20),
}
"""Each public data set's usual model and a use stress."""


def public_data(folder, name):
    schedule = folder / f"{name}_schedule.csv"
    return ss.read_life_data(folder / f"{name}.csv", schedule if schedule.exists() else None)


def redrawing(fit):
    """How the fitted test was observed, and a function that draws tests like it."""
    likelihood = fit.estimates.likelihood
    return (
        likelihood.scheme,
        lambda tests, rng: likelihood.simulate(fit.point[None], rng, tests).rows,
    )
