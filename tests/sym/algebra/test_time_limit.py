import gc
import hashlib
import importlib
import sys
import threading
import time
from contextlib import suppress

import pytest

from ssalt_sym.algebra.time_limit import within


def forever():
    while True:
        pass


def test_work_that_never_ends_is_given_up():
    assert within(0.05, forever) is None
    assert within(5, lambda: 7) == 7


def test_an_outer_limit_is_not_taken_for_an_inner_one():
    assert within(0.05, lambda: [within(30, forever)]) is None
    assert within(30, lambda: [within(0.05, forever)]) == [None]


@pytest.mark.parametrize("can_read_a_thread_clock", [True, False])
def test_a_busy_thread_elsewhere_costs_the_work_nothing(monkeypatch, can_read_a_thread_clock):
    if not can_read_a_thread_clock:
        monkeypatch.delattr(time, "pthread_getcpuclockid", raising=False)
    stop = threading.Event()

    def burn():
        while not stop.is_set():
            hashlib.sha256(bytes(100_000))

    def wait_for_the_process_to_pass_the_limit():
        started = time.process_time()
        while time.process_time() < started + 0.15:
            time.sleep(0.01)
        return "done"

    busy = threading.Thread(target=burn)
    busy.start()
    try:
        assert within(0.05, wait_for_the_process_to_pass_the_limit) == "done"
    finally:
        stop.set()
        busy.join()


def test_an_import_is_never_left_half_done(tmp_path, monkeypatch):
    source = "import time\nend = time.thread_time() + 0.3\nwhile time.thread_time() < end: pass\n"
    (tmp_path / "slow_to_import.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)

    def work():
        importlib.import_module("slow_to_import")
        while True:
            pass

    assert within(0.05, work) is None
    assert sys.modules.pop("slow_to_import").end


def test_the_limit_acts_though_an_interruption_is_swallowed():
    def work():
        with suppress(BaseException):
            forever()
        forever()

    assert within(0.02, work) is None


def test_the_garbage_collector_is_never_interrupted():
    finished = []

    def slow(phase, details):
        end = time.thread_time() + 0.12 * (not finished)
        while time.thread_time() < end:
            pass
        finished.append(phase)

    def work():
        gc.callbacks.append(slow)
        gc.collect(0)
        forever()

    try:
        assert within(0.02, work) is None
    finally:
        gc.callbacks.remove(slow)
    assert finished[0] == "start"
