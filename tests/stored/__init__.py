"""What releases stored, frozen: an archive of pickles for each format, with the numbers they gave.

To write one, put the release's checkout first on PYTHONPATH and run `python -m stored NAME`.
Never write a released format again to make a test pass.
"""

import json
import tarfile
from functools import cache
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent
ARCHIVES = sorted(path.name.removesuffix(".tar.xz") for path in FOLDER.glob("*.tar.xz"))


def numbers(value, path=""):
    """Every number in `value`, by its path."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict | list | tuple):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {at: x for key, one in items for at, x in numbers(one, f"{path}/{key}").items()}
    return {path: float(value)} if isinstance(value, int | float) else {}


@cache
def files_in(archive):
    """The content of each file in an archive, by name."""
    with tarfile.open(FOLDER / f"{archive}.tar.xz") as files:
        return {one.name: files.extractfile(one).read() for one in files}


def numbers_in(archive):
    """What each of its cases answered in the release that wrote it."""
    return json.loads(files_in(archive)["numbers.json"])
