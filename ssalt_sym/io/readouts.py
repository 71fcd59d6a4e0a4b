"""A row for each unit and a column for each readout, as bounds on each unit's failure."""

import re
from dataclasses import replace

import numpy as np

from ssalt_sym.errors import InputError
from ssalt_sym.io import units
from ssalt_sym.io.grid import TEXT, Cells, Grid, quoted
from ssalt_sym.io.headers import Vocabulary
from ssalt_sym.io.numbers import MISSING
from ssalt_sym.io.status import meaning

_TIME = re.compile(r"(\d+(?:\.\d\d?)?) ?(\w+)")


def _readout_columns(row: list[str]) -> dict[int, tuple[float, str]]:
    """The time and the unit of each header such as "168 h", if there are several, in order."""
    found = {
        j: (float(match[1]), unit)
        for j, text in enumerate(row)
        if (match := _TIME.fullmatch(text)) and (unit := units.time_unit(match[2]))
    }
    rising = (np.diff([time for time, _ in found.values()]) > 0).all()
    return found if len(found) > 1 and rising and len({x for _, x in found.values()}) == 1 else {}


def _state(text: str) -> str | None:
    if text.casefold() in MISSING:
        return ""
    said = {"p": "survived", "x": "failed"}.get(text.casefold()) or meaning(text)
    return said if said in ("failed", "survived") else None


def stack_readouts(grid: Grid, vocabulary: Vocabulary) -> Grid:
    """The grid with the columns lower and upper in place of its readouts, if it has those."""
    top = grid.top()
    at = next((i for i, row in enumerate(top) if _readout_columns(row)), None)
    if at is None or vocabulary.subject != "data" or vocabulary.find_header(top[at : at + 1])[1]:
        return grid
    looks, body = _readout_columns(top[at]), grid.cells[at + 1 :]
    lower, upper = np.full(len(body), np.nan), np.full(len(body), np.nan)
    for j, (time, _) in looks.items():
        texts, index = body[:, j].distinct()
        states = np.array([_state(text) for text in texts], object)[index]
        unknown, working = states == None, states == "survived"  # noqa: E711 (cell by cell)
        if unknown.any() and vocabulary.find_header(top)[1]:
            return grid
        if (wrong := unknown | (working & ~np.isnan(upper))).any():
            row = int(wrong.argmax())
            problem = "is no result" if unknown[row] else "comes after the unit failed"
            raise InputError(
                f"{grid.name}, row {at + 1 + row + grid.first_row}, column {quoted(top[at][j])}: "
                f"{quoted(texts[index[row]])} {problem}. Under each readout write P while a unit "
                "works, F once it has failed, and nothing if it was not seen."
            )
        lower[working] = time
        upper[(states == "failed") & np.isnan(upper)] = time
    (first, second, *rest), unit = looks, next(iter(looks.values()))[1]
    cells = Cells(grid.cells.text.copy(), np.array(grid.cells.number))
    cells.text[at:, list(looks)], cells.number[at:, list(looks)] = "", np.nan
    cells.text[at, [first, second]] = np.array([f"lower ({unit})", f"upper ({unit})"], TEXT)
    cells.number[at + 1 :, first] = np.where(np.isnan(lower) & ~np.isnan(upper), 0, lower)
    cells.number[at + 1 :, second] = np.where(np.isnan(upper) & ~np.isnan(lower), np.inf, upper)
    note = "Each unit failed between the last readout that it passed and the first that it failed."
    kept = np.delete(np.arange(cells.text.shape[1]), rest)
    return replace(grid, cells=cells[:, kept], widths=None, merged=(), notes=(*grid.notes, note))
