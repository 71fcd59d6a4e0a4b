"""Timing, and the rows of the table."""

import statistics
import subprocess
import sys
import time
import warnings

import numpy as np


def race(*sides, seconds=3.0):
    """Each side's median time and its answer. After a warm-up they take turns, three or more."""
    times = [[] for _ in sides]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the peers' own
        answers = [side() for side in sides]
        end = time.perf_counter() + seconds
        while len(times[0]) < 3 or time.perf_counter() < end:
            for side, taken in zip(sides, times, strict=True):
                turn = time.perf_counter()
                while (started := time.perf_counter()) < turn + 0.05:
                    side()
                    taken.append(time.perf_counter() - started)
    return [*map(statistics.median, times)], answers


def run_python(*arguments):
    """A whole process's output. A shell starts it, or it would inherit our peak memory."""
    command = ["sh", "-c", '"$@"; exit $?', "sh", sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def agree(ours, theirs, tolerance=2e-3):
    np.testing.assert_allclose(ours, theirs, rtol=tolerance, err_msg="the answers differ")


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def row(work, ours, other, ratio, target, met):
    return f"| {work} | {ours} | {other} | {ratio} | {target} | {'yes' if met else '**no**'} |"


def speed_row(work, ours, peer, theirs, target):
    ratio = theirs / ours
    shown = f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.1f}"
    return row(work, duration(ours), f"{peer} {duration(theirs)}", shown, target, ratio >= target)
