"""Notice a posterior file that is damaged, which HDF5 does only where its own structure is hit."""

import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

_RUN = 8  # zeros in a row, which no sampler draws


def checksums(groups: Mapping[str, Any]) -> dict[str, list[int]]:
    """The size and CRC-32 of each numeric variable in these datasets, by its path."""
    return {
        f"{group}/{name}": [values.size, zlib.crc32(values.to_numpy().astype("<f8").tobytes())]
        for group, dataset in groups.items()
        for name, values in dataset.data_vars.items()
        if values.dtype.kind in "biuf"
    }


def check_structure(path: str | Path) -> None:
    """Read every group and attribute. On a broken one h5netcdf would also print a traceback."""
    import h5py

    with h5py.File(path) as file:
        dict(file.attrs)
        file.visititems(lambda _, node: [*node.attrs.values()] and None)


def check_sums(groups: Mapping[str, Any], stored: Mapping[str, list[int]]) -> None:
    """A variable of another size was thinned on purpose, and cannot be checked."""
    for path, (size, checksum) in checksums(groups).items():
        if path in stored and stored[path][0] == size and stored[path][1] != checksum:
            raise ValueError(f"the values of {path} are not those that were saved")


def check_draws(draws: Mapping[str, np.ndarray], free: Iterable[str]) -> None:
    """For a file without checksums, in which a lost block reads as zeros."""
    for name in free:
        if (np.convolve(draws[name].ravel() == 0, np.ones(_RUN)) == _RUN).any():
            raise ValueError(f"some draws of {name} have been wiped")
