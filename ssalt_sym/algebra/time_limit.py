"""A limit on the processor time that SymPy may spend on one question.

The question goes to a worker process, which the operating system ends when its time is up. So
nothing that the work does can lose the limit, and nothing is left half done in the caller. A worker
is started when first needed, answers one question after another, and ends with its caller.
"""

import atexit
import faulthandler
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import IO, Any, TypeVar

from ssalt_sym.errors import InputError

T = TypeVar("T")

# Unlike multiprocessing's workers, this one neither forks nor runs the user's script again.
_START = "import sys; sys.path[:] = sys.argv[2:]; from {} import serve; serve(sys.argv[1])"
_idle: list["_Worker"] = []
_deadline = float("inf")  # within a worker: when its own question runs out


def _send(pipe: IO[bytes], message: object) -> None:
    """Pickled twice, so that a message that cannot be read leaves the pipe in order."""
    pipe.write(pickle.dumps(pickle.dumps(message)))
    pipe.flush()


class _Worker:
    """The caller's end. The process imports `module` while it waits for its first question."""

    def __init__(self, module: str) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START.format(__name__), module, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the caller, which then ends the worker
        )
        assert self.process.stdin and self.process.stdout
        self.questions, self.answers = self.process.stdin, self.process.stdout

    def ask(self, question: object) -> bytes | None:
        """The pickled answer, or None if the process ended while it worked on it."""
        try:
            _send(self.questions, question)
            pickle.load(self.answers)  # it has read the question
        except (OSError, EOFError) as error:
            raise RuntimeError(
                f"SymPy's worker process could not be started with {sys.executable}. Check that "
                "this Python can import ssalt_sym."
            ) from error
        with suppress(EOFError, pickle.UnpicklingError):
            return bytes(pickle.load(self.answers))
        return None

    def end(self) -> None:
        self.process.kill()  # in a fork of the caller this does nothing, as it is no child there
        for pipe in (self.questions, self.answers):
            with suppress(OSError):
                pipe.close()
        self.process.wait()


def _take() -> _Worker | None:
    """An idle worker that is still alive. Each thread gets one to itself."""
    with suppress(IndexError):
        while (worker := _idle.pop()).process.poll() is not None:
            worker.end()
        return worker
    return None


@atexit.register
def _end_idle() -> None:
    while worker := _take():
        worker.end()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_end_idle)


def prepare(module: str) -> None:
    """Start a worker that imports `module`, so that it is ready when the question comes."""
    _idle.append(_take() or _Worker(module))


def within(seconds: float, function: Callable[..., T], *arguments: Any) -> T | None:
    """`function(*arguments)`, or None if that takes more than `seconds` of processor time.

    The function must be one that can be imported, and the arguments and result are pickled. What
    it raises is raised here. On Windows the limit is twice `seconds` by the clock.
    """
    if seconds <= 0:
        return None
    if time.process_time() + seconds >= _deadline:  # an outer limit will act first
        return function(*arguments)
    worker, answer = _take() or _Worker(__name__), None
    try:
        answer = worker.ask((seconds, function, arguments))
    finally:
        if answer is None or _idle:
            worker.end()
        else:
            _idle.append(worker)
    value, error = (None, None) if answer is None else pickle.loads(answer)
    if error is not None:
        raise error
    return value


def _set_limit(seconds: float) -> None:
    """End this process after so long; or with 0, never. Neither way needs Python to respond."""
    global _deadline
    _deadline = time.process_time() + seconds if seconds else float("inf")
    if hasattr(signal, "setitimer"):
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGPROF])
        signal.setitimer(signal.ITIMER_PROF, seconds)
    elif seconds:
        faulthandler.dump_traceback_later(2 * seconds, exit=True, file=1)  # the null device
    else:
        faulthandler.cancel_dump_traceback_later()


def _listen(pipe: IO[bytes], questions: "queue.SimpleQueue[bytes]") -> None:
    """The pipe closes when the caller ends, however it does."""
    try:
        while True:
            questions.put(pickle.load(pipe))
    finally:
        os._exit(0)


def _answer(question: bytes, answers: IO[bytes]) -> None:
    try:
        try:
            seconds, function, arguments = pickle.loads(question)
        finally:
            _send(answers, None)
        _set_limit(seconds)
        try:
            value = function(*arguments)
        finally:
            _set_limit(0)
        _send(answers, (value, None))
    except Exception as error:
        if not isinstance(error, InputError):
            error.add_note(f"In the worker process:\n{traceback.format_exc()}")
        _send(answers, (None, error))


def serve(module: str) -> None:
    """The worker's life."""
    pipe, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):  # what the work prints must not be taken for an answer
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    questions: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, questions), daemon=True).start()
    import_module(module)
    with suppress(BrokenPipeError):
        while True:
            _answer(questions.get(), answers)
