"""A limit on the processor time that SymPy may spend on one question."""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

SECONDS = 3.0


class _OutOfTime(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


def _interrupt(thread: int) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(_OutOfTime))


def within(seconds: float, work: Callable[[], T]) -> T | None:
    """Return `work()`, or None if it uses more than `seconds` of processor time.

    A watchdog thread interrupts the work: unlike an alarm signal, that also serves on Windows and
    off the main thread. Processor time keeps the outcome the same on a busy machine.
    """
    worker, deadline = threading.get_ident(), time.process_time() + seconds
    finished, lock = threading.Event(), threading.Lock()

    def watch() -> None:
        while not finished.wait(0.1):
            with lock:
                if time.process_time() > deadline and not finished.is_set():
                    _interrupt(worker)

    threading.Thread(target=watch, daemon=True).start()
    try:
        try:
            return work()
        finally:
            with lock:
                finished.set()
    except _OutOfTime:
        finished.set()
        return None
