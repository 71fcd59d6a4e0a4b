"""Helpers for the tests of reading and writing data."""

import io
import textwrap

import pytest

from ssalt_sym.data.reading import read_life_data


def _file(source):
    if isinstance(source, str):
        source = textwrap.dedent(source).encode()
    return io.BytesIO(source) if isinstance(source, bytes) else source


@pytest.fixture(scope="session")
def read():
    """`read_life_data`, with text and bytes standing for the content of a file."""
    return lambda data, schedule=None, **options: read_life_data(
        _file(data), _file(schedule), **options
    )


@pytest.fixture(scope="session")
def rows():
    """The rows of a LifeData as a list of (lower, upper, count)."""
    return lambda data: list(zip(data.lower, data.upper, data.count, strict=True))
