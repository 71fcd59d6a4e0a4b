"""Write outputs whole, all or none, and never over an input."""

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from ssalt_sym.errors import InputError

WRITTEN: ContextVar[list[str] | None] = ContextVar("written", default=None)
"""What the running command has written so far, which a later failure must own up to."""

_STOPS = [getattr(signal, x) for x in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, x)]


@contextmanager
def _looking_at(path: str | Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:  # too long, a null byte, a loop of links
        shown = str(path) if len(str(path)) < 100 else f"{str(path)[:80]}..."
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot write {shown}: {cause}. Choose another name.") from None


def _exists(path: Path) -> bool:
    """Unlike `Path.exists`, it raises for a name that the system cannot hold."""
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


def check_output(path: str | Path, inputs: Iterable[str | Path | None] = ()) -> Path:
    """Refuse a destination that cannot be written or is an input, before any work is done."""
    with _looking_at(path):
        target = Path(path).resolve()
        if not (_exists(target.parent) and target.parent.is_dir()):
            raise InputError(f"Cannot write {path}: its folder does not exist. Create it first.")
        if not _exists(target):
            return target
        if not target.is_file():
            raise InputError(f"Cannot write {path}: it is not a regular file. Give a file name.")
    for name in filter(None, inputs):
        with suppress(OSError):
            if target.samefile(name):
                raise InputError(
                    f"{path} is an input and would be overwritten. Choose another name."
                )
    return target


class _Stops:
    """Within it, Ctrl-C or a request to end waits for the cleaning up, and then takes its course.

    It cuts the block short, unless it comes once they are `held`.
    """

    def __enter__(self) -> "_Stops":
        self.held, self._came = False, list[int]()
        ours = threading.current_thread() is threading.main_thread()
        ending = (signal.SIG_DFL, signal.default_int_handler)
        caught = [x for x in _STOPS if ours and signal.getsignal(x) in ending]
        self._before = {number: signal.signal(number, self._catch) for number in caught}
        return self

    def _catch(self, number: int, _: object) -> None:
        self._came.append(number)
        if not self.held:
            self.held = True
            raise KeyboardInterrupt

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)
        for number in self._came:
            signal.raise_signal(number)


def _beside(target: Path) -> Path:
    return target.with_name(f".ssalt-{secrets.token_hex(6)}")


def _stage(scratch: Path, target: Path, content: str | bytes) -> None:
    """Write the new content, with the owner and the permissions of any file that it replaces."""
    replaces = target.exists()
    scratch.touch(0o600 if replaces else 0o666, exist_ok=False)
    scratch.write_bytes(content.encode() if isinstance(content, str) else content)
    if replaces:
        old = target.stat()
        for owner in ((old.st_uid, -1), (-1, old.st_gid)) if hasattr(os, "chown") else ():
            with suppress(OSError):  # Only root may give a file away.
                os.chown(scratch, *owner)
        with suppress(OSError):  # Some file systems have no permissions.
            shutil.copystat(target, scratch)
            os.utime(scratch)


def _keep_copy(target: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(target)
    except OSError:
        shutil.copy2(target, copy)


def _undo(done: list[Path], copies: dict[Path, Path]) -> list[str]:
    """Put back what was replaced, and name what could not be. Its old content is then kept."""
    changed = []
    for target in done:
        try:
            copies[target].replace(target) if target in copies else target.unlink()
        except OSError:
            copy = copies.pop(target, None)
            changed.append(f"{target} (its old content is in {copy})" if copy else str(target))
    return changed


def _failure(path: Any, error: OSError, changed: list[str]) -> InputError:
    written = [*(WRITTEN.get() or ()), *changed]
    said = f"Already written: {', '.join(written)}." if written else "Nothing was changed."
    remedy = "Close it if another program has it open, or choose another place."
    if not isinstance(error, PermissionError):
        remedy = "Free some space or choose another place."
    return InputError(f"Cannot write {path}: {error.strerror or error}. {said} {remedy}")


def write_all(contents: Mapping[Any, str | bytes]) -> None:
    """Write bytes or UTF-8 text to each path: to all of them, or else to none."""
    targets = {path: check_output(path) for path in contents}
    scratch = {path: _beside(target) for path, target in targets.items()}
    copies: dict[Path, Path] = {}
    done: list[Path] = []
    with _Stops() as stops:
        try:
            for path, target in targets.items():
                _stage(scratch[path], target, contents[path])
                if len(targets) > 1 and target.exists():
                    _keep_copy(target, copies.setdefault(target, _beside(target)))
            stops.held = True
            for path, target in targets.items():
                scratch[path].replace(target)
                done.append(target)
        except OSError as error:
            raise _failure(path, error, _undo(done, copies)) from None
        finally:
            stops.held = True
            for left in (*scratch.values(), *copies.values()):
                with suppress(OSError):
                    left.unlink()
    if (written := WRITTEN.get()) is not None:
        written += map(str, contents)


def write_text(path: str | Path, text: str) -> None:
    """Write one file so."""
    write_all({path: text})


def check_folder(folder: Path) -> Path:
    """Refuse a place that is not a folder and cannot become one."""
    with _looking_at(folder):
        nearest = next(path for path in (folder, *folder.resolve().parents) if _exists(path))
        for part in folder.parts:  # The system checks a name's length only in a folder that exists.
            _exists(nearest / part)
    if not nearest.is_dir():
        raise InputError(f"Cannot write into {folder}: {nearest} is a file. Give a folder.")
    return folder


def make_folder(folder: Path) -> None:
    """Create `folder` if it is not there."""
    if check_folder(folder).is_dir():
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot create {folder}: {error.strerror or error}. Choose another place."
        ) from None
    if (written := WRITTEN.get()) is not None:
        written.append(f"the folder {folder}")
