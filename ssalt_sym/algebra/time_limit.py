"""A limit on the processor time that SymPy may spend on one question."""

import ctypes
import gc
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

T = TypeVar("T")

SECONDS = 3.0
# An import, or the filling of SymPy's table of integrals, would stay half done for good.
# A finaliser, like a callback of the garbage collector, would print the interruption and drop it.
_DELICATE = ("_find_and_load", "_create_lookup_table", "__del__")


def _clock() -> Callable[[], float]:
    """This thread's processor time, for another thread to read; or the process's, if it cannot."""
    if hasattr(time, "pthread_getcpuclockid"):
        return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))
    return time.process_time


def _may_interrupt(thread: int) -> bool:
    frame = sys._current_frames().get(thread)  # noqa: SLF001 (documented, despite its name)
    callbacks = [getattr(callback, "__code__", None) for callback in gc.callbacks]
    while frame and frame.f_code is not _attempt.__code__:
        if frame.f_code.co_name in _DELICATE or frame.f_code in callbacks:
            return False
        frame = frame.f_back
    return True


def _attempt(seconds: float, work: Callable[[], T]) -> list[T]:
    """`[work()]`, or `[]` if `_clock` runs out first."""

    class OutOfTime(BaseException):
        """Not an Exception, and new each time, so that no handler within the work stops it."""

    worker, clock = ctypes.c_ulong(threading.get_ident()), _clock()
    deadline, finished, lock = clock() + seconds, threading.Event(), threading.Lock()

    def watch() -> None:
        """Interrupts again and again, in case the work swallows one."""
        while not finished.wait(0.05):
            with lock:
                if not finished.is_set() and clock() > deadline and _may_interrupt(worker.value):
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(OutOfTime))

    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            return [work()]
        finally:
            with lock:
                finished.set()
    except OutOfTime:
        return []
    finally:
        finished.set()


def within(seconds: float, work: Callable[[], T]) -> T | None:
    """Return `work()`, or None if it uses more than `seconds` of this thread's processor time.

    A watchdog thread interrupts the work: unlike an alarm signal, that also serves on Windows and
    off the main thread. The thread's own time keeps the outcome the same on a busy machine and in
    a busy process. Where other threads made it stop early, the work is begun again.
    """
    allowance = seconds
    while True:
        started = time.thread_time()
        if done := _attempt(allowance, work):
            return done[0]
        if time.thread_time() - started >= seconds:
            return None
        allowance *= 2
