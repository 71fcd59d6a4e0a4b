"""Outputs appear whole and together, and a failure says truly what was changed."""

import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from ssalt_sym.errors import InputError
from ssalt_sym.files import write_all

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions and signals")


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.fixture
def locked(monkeypatch):
    """No file called open.* can be replaced, as when Excel has it open."""
    replace = Path.replace

    def refusing(path, target):
        if Path(target).stem == "open":
            raise PermissionError(13, "Permission denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refusing)


@pytest.mark.parametrize("order", [("old", "new", "open"), ("open", "old", "new")])
def test_if_one_output_cannot_be_replaced_none_is(tmp_path, locked, order):
    for name in ("old", "open"):
        (tmp_path / name).write_text("before")
    with pytest.raises(InputError, match=r"open: Permission denied\. Nothing was changed\. Close"):
        write_all({tmp_path / name: "after" for name in order})
    assert contents(tmp_path) == {"old": "before", "open": "before"}


def test_a_command_owns_up_to_what_it_wrote_before_it_failed(ssalt, tmp_path, locked):
    tidy, tables = tmp_path / "tidy.csv", tmp_path / "open.csv"
    done = ssalt("read", "example:igniters", "--output", tidy, "--export", tables)
    assert (done.status, list(tmp_path.iterdir())) == (2, [tidy])
    assert f"Already written: {tidy}." in done.err


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755, 0o440])
def test_a_replaced_file_keeps_its_permissions(tmp_path, mode):
    (path := tmp_path / "a").write_text("before")
    path.chmod(mode)
    write_all({path: "after", tmp_path / "b": "new"})
    assert stat.S_IMODE(path.stat().st_mode) == mode
    assert contents(tmp_path) == {"a": "after", "b": "new"}


STOPPED = """
import pathlib, signal, sys
from ssalt_sym.files import write_all
original = getattr(pathlib.Path, sys.argv[1])
def stopping(*arguments):
    original(*arguments)
    signal.raise_signal(int(sys.argv[2]))
setattr(pathlib.Path, sys.argv[1], stopping)
signal.signal(int(sys.argv[2]), signal.SIG_DFL)
write_all({"a": "after", "b": "after"})
"""


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
@pytest.mark.parametrize(("during", "left"), [("write_bytes", "before"), ("replace", "after")])
def test_a_request_to_end_leaves_all_old_or_all_new(tmp_path, name, during, left):
    write_all({tmp_path / "a": "before", tmp_path / "b": "before"})
    number = int(getattr(signal, name))
    done = subprocess.run([sys.executable, "-c", STOPPED, during, str(number)], cwd=tmp_path)
    assert (done.returncode, contents(tmp_path)) == (-number, {"a": left, "b": left})


LONG = "x" * 300


@pytest.mark.parametrize(
    "arguments",
    [
        ("read", f"{LONG}.csv"),
        ("read", f"{LONG}.csv", "--output", "a.csv"),
        ("read", "example:wu", "--output", f"{LONG}.csv"),
        ("read", "example:wu", "--report", f"{LONG}/a.html"),
        ("read", "example:wu", "--plots", f"new/{LONG}"),
    ],
)
def test_a_name_that_is_too_long_is_refused(ssalt, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("before")
    done = ssalt(*arguments)
    assert (done.status, contents(tmp_path)) == (2, {"a.csv": "before"})
    assert "too long" in done.err


def test_the_longest_name_can_be_written(tmp_path):
    write_all({(path := tmp_path / f"a.{'x' * 250}"): "text"})
    assert path.read_text() == "text"
