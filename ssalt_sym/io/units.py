"""Units of time and stress as people write them. Values are never converted."""

import re
import unicodedata
from functools import lru_cache


def _spellings(table: dict[str, str]) -> dict[str, str]:
    return {word: unit for unit, words in table.items() for word in words.split()}


_TIME = _spellings(
    {
        "ms": "ms msec millisecond milliseconds",
        "s": "s sec secs second seconds sekunden",
        "min": "min mins minute minutes minuten minutos",
        "h": "h hr hrs hour hours std stunden heures horas ore uur ч 小时 時間",
        "kh": "kh khr khrs",
        "days": "d day days tage jours dias",
        "weeks": "wk wks week weeks wochen",
        "months": "mo month months monate mois meses",
        "years": "y yr yrs year years jahre ans anos",
        "cycles": "cyc cycle cycles zyklen ciclos",
        "kcycles": "kcycles kilocycles",
        "revolutions": "rev revs revolutions",
        "km": "km kilometers kilometres",
        "miles": "mi miles",
    }
)
_TEMPERATURE = _spellings(
    {"K": "k kelvin kelvins", "C": "c oc celsius centigrade", "F": "f of fahrenheit"}
)
_STRESS = _spellings({"V": "v volt volts vdc vac", "A": "a amp amps", "%RH": "rh"}) | {
    unit.lower(): unit
    for unit in "kV mV mA W kW Pa kPa MPa GPa bar psi ksi N kN Nm g Grms Hz kHz rpm".split()  # noqa: SIM905
}
TEMPERATURES = frozenset(_TEMPERATURE.values())


def words(text: str) -> list[str]:
    """The words and numbers in `text`, in lower case and without accents."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", plain.casefold())


@lru_cache(maxsize=4096)
def time_unit(text: str) -> str:
    """The usual spelling of the time unit `text`, or "" if it is none."""
    return _TIME.get(" ".join(words(text)), "")


def stress_unit(text: str) -> str:
    """The usual spelling of the stress unit `text` (K, C or F for a temperature), or ""."""
    if text.strip() == "%":
        return "%"
    word = re.sub(r"^(degrees?|deg|grad) ?", "", " ".join(words(text)))
    unit = _TEMPERATURE.get(word) or _STRESS.get(word, "")
    # The case of an M tells milli from mega, so it is kept as written.
    return text.strip() if unit in ("mV", "mA") and text.strip().startswith("M") else unit


def stated_time_unit(remark: str) -> str:
    """The time unit in a header's brackets, with its multiplier if it has one: "100 h"."""
    parts = words(remark)
    units = [_TIME[word] for word in parts if word in _TIME]
    if re.search(r"\d|hundred|thousand|million|\bk\b", " ".join(parts)):
        return " ".join(_TIME.get(word, word) for word in remark.casefold().split())
    return units[0] if units else ("μs" if parts in (["μs"], ["us"]) else "")


def stated_stress_unit(remark: str) -> str:
    """The stress unit in a header's brackets. An unknown one is kept as written."""
    remark = remark.strip().removeprefix("in ")
    simple = stress_unit(remark) if not re.search(r"[/^]", remark) else ""
    return simple or (remark if len(remark) <= 12 and remark.strip("-") else "")
