"""Fixtures shared by all tests."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from ssalt_cli.main import main

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("ssalt", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("ssalt")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public data sets, which are not ours to redistribute."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SSALT_REFERENCE_DATA", default))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent; set SSALT_REFERENCE_DATA to their folder")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def ssalt(capsys):
    """Run the command line in this process: `ssalt("fit", path, "--json").json`."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
