import multiprocessing
import os
import signal
import subprocess
import sys
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import stubborn

from ssalt_sym.algebra.time_limit import within

ROOT = Path(__file__).parents[3]


def run(script):
    """As a file with no `__main__` guard would be."""
    start = f"import sys; sys.path[:0] = {[str(ROOT), str(ROOT / 'tests')]!r}\n"
    start += "import os, stubborn; from ssalt_sym.algebra.time_limit import within\n"
    return subprocess.Popen([sys.executable, "-c", start + script], stdout=-1, stderr=-1, text=True)


def has_ended(pid):
    """Waits for that, up to a limit that only a process which never ends can reach."""
    with suppress(psutil.NoSuchProcess):
        for _ in range(3000):
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                break
            time.sleep(0.01)
        else:
            return False
    return True


@pytest.mark.parametrize("has_a_timer", [True, False], ids=["posix", "windows"])
@pytest.mark.parametrize("work", stubborn.ENDLESS, ids=lambda work: work.__name__)
def test_work_that_never_ends_is_given_up_whatever_it_does(work, has_a_timer):
    worker = within(30, os.getpid)
    if not has_a_timer:
        within(30, stubborn.lose_the_timer)
    assert within(0.05, work) is None
    assert not psutil.pid_exists(worker)
    assert within(30, abs, -7) == 7


def test_one_worker_answers_many_questions_and_none_inherits_a_limit():
    worker = within(0.3, os.getpid)
    assert within(30, stubborn.spin, 0.4) == worker != os.getpid()


def test_waiting_costs_no_processor_time():
    assert within(0.1, stubborn.rest, 0.3) == "rested"


def test_what_the_work_raises_is_raised_and_what_it_prints_is_no_answer():
    with pytest.raises(ZeroDivisionError):
        within(30, divmod, 1, 0)
    assert within(30, os.write, 1, b"noise") == 5


def test_what_cannot_be_sent_is_an_error_and_no_lack_of_time():
    with pytest.raises((AttributeError, TypeError)):
        within(30, lambda: 1)
    with pytest.raises(TypeError, match="pickle"):
        within(30, weakref.ref, int)


def test_an_outer_limit_is_not_taken_for_an_inner_one():
    assert within(0.05, stubborn.limited, 30) is None
    assert within(30, stubborn.limited, 0.05) == [None]


def test_threads_do_not_share_a_limit():
    questions = [(0.05, stubborn.forever), (30, stubborn.rest, 0.3), (30, abs, -1)]
    with ThreadPoolExecutor(3) as pool:
        assert [*pool.map(lambda question: within(*question), questions)] == [None, "rested", 1]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_gets_its_own_worker_and_leaves_ours_alone():
    ours = within(30, os.getpid)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(within, (30, os.getpid)) != ours
    assert within(30, os.getpid) == ours


def test_a_script_runs_once_and_leaves_no_process():
    out, err = run("print('begun'); print(within(30, os.getpid))").communicate()
    begun, worker = out.split()
    assert (begun, err) == ("begun", "")
    assert not psutil.pid_exists(int(worker))


@pytest.mark.skipif(sys.platform == "win32", reason="there are no such signals")
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_busy_worker_ends_with_its_caller(how):
    with run("print(within(30, os.getpid), flush=True); within(600, stubborn.announced)") as caller:
        worker = int(caller.stdout.readline())
        assert caller.stderr.readline() == "working\n"
        caller.send_signal(getattr(signal, how))
        assert has_ended(worker)


def test_a_fit_and_the_usual_formulas_start_no_worker():
    script = """
import psutil, ssalt_sym as ss
ss.Model(law="power").fit(ss.load_example("cables"))
derived = ss.Model("exponential2", law="linear").derive()
assert derived.mle and derived.quantile and ss.Model(rule="tfr").derive().export()
print(psutil.Process().children())"""
    assert run(script).communicate() == ("[]\n", "")
