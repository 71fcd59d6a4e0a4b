"""Bundled examples: one published table, and tests simulated from stated models."""

from dataclasses import dataclass, replace
from importlib import resources

from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import require_choice
from ssalt_sym.io import read_life_data


@dataclass(frozen=True)
class Example:
    """What an example is, and its schedule. Its rows are in example_files/NAME.csv."""

    description: str
    schedule: Schedule | list[Schedule] | None = None


EXAMPLES = {
    "wu": Example(
        "Table 1 of Wu (2001), 'Inference on step-stress accelerated tests under two-parameter "
        "exponential distribution and Type II censoring', which the author simulated.",
        Schedule([90], [0.5, 1.5]),
    ),
    "capacitors": Example(
        "Simulated, not measured: Weibull lives (shape 1.8), cumulative exposure and the "
        "Arrhenius law (0.7 eV, scale 60,000 hours at 55 C).",
        Schedule([1000, 1500], [85, 105, 125]),
    ),
    "cables": Example(
        "Simulated, not measured: lognormal lives (sigma 0.6), cumulative exposure and the power "
        "law (exponent 5, median 20,000 hours at 12 kV), inspected every 50 hours.",
        Schedule([400, 600, 750], [20, 24, 28, 32]),
    ),
    "relays": Example(
        "Simulated, not measured: exponential lives with means of 100, 40 and 12 hours in three "
        "steps, all run to failure.",
        Schedule([50, 80]),
    ),
    "igniters": Example(
        "Simulated, not measured: one-shot firings after storage, of Weibull lives (shape 2.5, "
        "scale 30 years)."
    ),
    "diodes": Example(
        "Simulated, not measured: Weibull lives (shape 2) at constant temperatures and voltages, "
        "by the Arrhenius law (0.6 eV) and the power law (exponent 2), with a scale of 50,000 "
        "hours at 55 C and 5 V."
    ),
    "oxides": Example(
        "Simulated, not measured: Weibull lives (shape 1.5) under two voltage ramps, with "
        "cumulative exposure and the power law (exponent 6, scale 100,000 hours at 5 V).",
        [Schedule([], [0], "slow", rate=[0.05]), Schedule([], [0], "fast", rate=[2])],
    ),
    "lamps": Example(
        "Simulated, not measured: lognormal lives (sigma 0.5) under two daily cycles, with "
        "cumulative exposure and the Arrhenius law (0.5 eV, median 40,000 hours at 40 C).",
        [Schedule([16], [60, 90], "warm", period=24), Schedule([8], [60, 125], "hot", period=24)],
    ),
    "pumps": Example(
        "Simulated, not measured: two Weibull failure modes, with cumulative exposure and the "
        "power law. At 10 bar the seal (shape 1.5, exponent 2) has a scale of 10,000 hours, and "
        "the bearing (shape 3, exponent 4) of 50,000.",
        Schedule([800, 1200], [20, 28, 36]),
    ),
}


def load_example(name: str) -> LifeData:
    """A bundled example with its schedule. All are simulated; `data.source.notes` says from what.

    Steps: "wu", "capacitors", "cables" and "relays". One-shot: "igniters". Two stresses: "diodes".
    Ramps: "oxides". Cycles: "lamps". Two failure modes: "pumps".
    """
    name = require_choice("example", name, EXAMPLES)
    with resources.as_file(resources.files(__package__) / "example_files" / f"{name}.csv") as path:
        data = read_life_data(path, EXAMPLES[name].schedule)
    (checksum,) = data.source.checksums.values()
    label, notes = f"example:{name}", (EXAMPLES[name].description,)
    # The options that a doubt would suggest are not open to an example.
    doubts = tuple(
        replace(
            one, text=one.text.replace(str(path), label).split("; or --column")[0].rstrip(".") + "."
        )
        for one in data.source.doubts
    )
    source = replace(data.source, checksums={label: checksum}, notes=notes, doubts=doubts)
    return data.replace(source=source)
