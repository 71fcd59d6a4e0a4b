"""Files to fill in with a test's data and schedule."""

import io
from pathlib import Path

from ssalt_sym.errors import InputError
from ssalt_sym.files import check_output, write_all

_FAILED = (410, 870, 1130, 1260, 1390, 1470, 1530, 1580, 1640, 1710, 1790, 1900)
_SHEETS: dict[str, list[tuple[str | int, ...]]] = {
    "Data": [
        ("Time (h)", "Status", "Count"),
        *((time, "failed", 1) for time in _FAILED),
        (2000, "running", 8),
    ],
    "Schedule": [("Start (h)", "Temperature (C)"), (0, 85), (1000, 105), (1500, 125)],
}
_NOTES = {
    "Data": "Replace these made-up rows. Give a row to each failure, and to each time at which "
    "units left the test still running. Times count from the start of the test.",
    "Schedule": "Give a row to each step. For constant stresses, delete this sheet and add a "
    "column of stresses to the data.",
}


def _workbook() -> bytes:
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        for name, rows in _SHEETS.items():
            sheet = book.add_worksheet(name)
            sheet.set_column(0, 2, 17)
            for i, row in enumerate(rows):
                sheet.write_row(i, 0, row, book.add_format({"bold": i == 0}))
            sheet.freeze_panes(1, 0)
            sheet.insert_textbox(1, 4, _NOTES[name], {"width": 320, "height": 100})
    return file.getvalue()


def write_template(path: str | Path) -> list[Path]:
    """A workbook with both sheets, or FILE.csv and FILE_schedule.csv. Returns the files.

    A file that exists is refused, since it may have been filled in.
    """
    path = Path(path)
    if path.suffix.lower() == ".xlsx":
        files: dict[Path, str | bytes] = {path: _workbook()}
    elif path.suffix.lower() == ".csv":
        texts = ("".join(",".join(map(str, row)) + "\n" for row in x) for x in _SHEETS.values())
        files = dict(zip((path, path.with_stem(f"{path.stem}_schedule")), texts, strict=True))
    else:
        raise InputError(f"Cannot write a template to {path}. Name it FILE.xlsx or FILE.csv.")
    for one in files:
        if check_output(one).exists():
            raise InputError(f"{one} exists, and may hold your data. Choose another name.")
    write_all(files)
    return list(files)
