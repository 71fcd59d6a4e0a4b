"""Work for the time limit's tests, which a worker process must be able to import."""

import os
import signal
import sys
import time
import weakref
from contextlib import suppress

from ssalt_sym.algebra.time_limit import within


def forever(*_):
    while True:
        pass


def swallowing():
    while True:
        with suppress(BaseException):
            forever()


def in_a_callback():
    while True:
        weakref.finalize(set(), forever)


def in_one_call_of_c():
    return 9 ** (9 ** int("9")) % 10


ENDLESS = [swallowing, in_a_callback, in_one_call_of_c]


def lose_the_timer():
    """As on Windows."""
    vars(signal).pop("setitimer", lambda *_: None)(getattr(signal, "ITIMER_PROF", 0), 0)


def spin(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass
    return os.getpid()


def rest(seconds):
    time.sleep(seconds)
    return "rested"


def limited(seconds):
    return [within(seconds, forever)]


def announced():
    print("working", file=sys.stderr, flush=True)
    forever()
