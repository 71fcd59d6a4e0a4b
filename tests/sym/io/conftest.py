"""Helpers for the tests of reading and writing data."""

import io
import textwrap
from contextvars import copy_context

import pytest

from ssalt_sym.errors import ON_COMMAND_LINE
from ssalt_sym.io import read_life_data


def _file(source):
    if isinstance(source, str):
        source = textwrap.dedent(source).encode()
    return io.BytesIO(source) if isinstance(source, bytes) else source


@pytest.fixture(scope="session")
def read():
    """`read_life_data`, with text and bytes standing for a file, and the command's messages."""

    def run(data, schedule=None, **options):
        ON_COMMAND_LINE.set(True)
        return read_life_data(_file(data), _file(schedule), **options)

    return lambda *arguments, **options: copy_context().run(run, *arguments, **options)


@pytest.fixture
def command_line():
    """Have messages name the command's options."""
    token = ON_COMMAND_LINE.set(True)
    yield
    ON_COMMAND_LINE.reset(token)


@pytest.fixture(scope="session")
def rows():
    """The rows of a LifeData as a list of (lower, upper, count)."""
    return lambda data: list(zip(data.lower, data.upper, data.count, strict=True))
