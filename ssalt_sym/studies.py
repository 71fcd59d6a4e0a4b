"""Run a simulation in seeded chunks: here, on all cores, or on a Dask cluster.

Each chunk has its own random stream, fixed by the seed and its position alone. So memory is
bounded, and the results are the same wherever the chunks run.
"""

import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ssalt_sym import limits
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.pickling.stored import verbatim
from ssalt_sym.seeds import drawn_from

T = TypeVar("T")

_WORTH_SPREADING = 6.0  # seconds of work; a new process takes about two to import and derive
_CONNECT_SECONDS = 10
_IDLE_SECONDS = 15.0  # for which a scheduler may have no workers
_POLL_SECONDS = 0.5

_workers: ContextVar[Any] = ContextVar("workers", default=None)
_progress: ContextVar[Callable[[int, int], None] | None] = ContextVar("progress", default=None)


@contextmanager
def _setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask, which is optional. In ssalt's folder, run: "
            "pip install '.[dask]'"
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). Check the address, or leave "
            "it out to run on this machine."
        ) from None


@contextmanager
def running_on(workers: Any) -> Iterator[None]:
    """Within this block, run bootstraps and other studies on `workers`.

    That is a number of local processes, a Dask client, or the address of a Dask scheduler whose
    workers have ssalt installed. With None, as outside any block, a study moves to all local cores
    once it has proved long enough to gain from them.
    """
    with ExitStack() as stack:
        if isinstance(workers, str):
            workers = stack.enter_context(_connect(workers))
        counted = isinstance(workers, int) and 1 <= workers <= limits.WORKERS
        if not (workers is None or counted or hasattr(workers, "nthreads")):
            raise InputError(
                f"Cannot run on {workers!r}. Give 1 to {limits.WORKERS:,} processes, a Dask "
                "client or a scheduler's address."
            )
        stack.enter_context(_setting(_workers, workers))
        yield


@contextmanager
def reporting(progress: Callable[[int, int], None] | None) -> Iterator[None]:
    """Within this block, call `progress(done, total)` as each study's replications finish."""
    with _setting(_progress, progress):
        yield


def _run_chunk(
    task: Callable[[np.random.Generator, int], T], stream: np.random.SeedSequence, size: int
) -> T:
    with running_on(1), reporting(None):  # a study within a study stays where it is
        return task(np.random.default_rng(stream), size)


class _Job(partial[Any]):
    """It travels with all its working, so a worker rebuilds nothing and gets the same digits."""

    def __reduce__(self) -> Any:
        from joblib import wrap_non_picklable_objects

        with verbatim():
            job = partial(self.func, *self.args)
            return wrap_non_picklable_objects(job, keep_wrapper=False).__reduce__()


class _WorkersError(InputError):
    """The work is sound, but the processes or the cluster could not do it."""


def _in_brief(error: BaseException) -> str:
    first = str(error).strip().partition("\n")[0].partition(". ")[0].rstrip(".")
    return f"{type(error).__name__}{first and ': '}{first[:160]}"


def _on_processes(jobs: Sequence[Callable[[], T]], count: int) -> Iterator[T]:
    from joblib import Parallel, delayed

    try:
        yield from Parallel(count, return_as="generator")(delayed(job)() for job in jobs)
    except (BrokenExecutor, pickle.PickleError, OSError, MemoryError) as error:
        raise _WorkersError(
            f"The simulation failed in its worker processes ({_in_brief(error)}). They may have "
            "run out of memory. Use fewer: one gives the same results, in this process."
        ) from error


def _awaited(future: Any, client: Any) -> Any:
    """The future's result, unless the scheduler has no workers for too long."""
    manned = time.monotonic()
    while not future.done():
        with suppress(TimeoutError):
            return future.result(timeout=_POLL_SECONDS)
        if client.nthreads():
            manned = time.monotonic()
        elif time.monotonic() - manned > _IDLE_SECONDS:
            raise _WorkersError(
                f"The Dask scheduler has had no workers for {_IDLE_SECONDS:g} seconds. Start some "
                "with `dask worker ADDRESS`, or leave the scheduler out to run on this machine."
            )
    return future.result()


def _on_cluster(jobs: Sequence[Callable[[], T]], client: Any) -> Iterator[T]:
    futures = []
    try:
        futures = [client.submit(job, pure=False) for job in jobs][::-1]
        while futures:  # dropping a future frees its result on the cluster
            yield _awaited(futures.pop(), client)
    except (InputError, NotEstimableError):
        raise
    except (Exception, CancelledError) as error:  # Dask's failures have no common class
        raise _WorkersError(
            f"The simulation failed on the Dask cluster ({_in_brief(error)}). Check that the "
            "scheduler is running, and that it and its workers have this version of ssalt and "
            "enough memory; or leave the scheduler out to run on this machine."
        ) from error
    finally:
        if client.status == "running":
            with suppress(OSError):
                client.cancel(futures)


def _where_it_pays(jobs: Sequence[Callable[[], T]]) -> Iterator[T]:
    done, quickest, may_spread = 0, np.inf, True
    while left := len(jobs) - done:
        # The first chunk also derives the kernels, so it takes two to know the pace.
        if may_spread and done >= 2 and left >= 2 and quickest * left > _WORTH_SPREADING:
            may_spread = False
            with suppress(_WorkersError):  # nobody asked for processes, so carry on without
                for result in _on_processes(jobs[done:], -1):
                    done += 1
                    yield result
            continue
        started = time.perf_counter()
        result = jobs[done]()
        done, quickest = done + 1, min(quickest, time.perf_counter() - started)
        yield result


def run_chunks(
    task: Callable[[np.random.Generator, int], T], total: int, *, chunk: int, seed: int
) -> list[T]:
    """Call `task(rng, size)` on chunks of at most `chunk` replications that add up to `total`."""
    if not 1 <= total <= limits.REPLICATIONS:
        raise InputError(f"Ask for 1 to {limits.REPLICATIONS:,} replications, not {total:,}.")
    sizes = [min(chunk, total - done) for done in range(0, total, chunk)]
    streams = np.random.SeedSequence(drawn_from(seed)).spawn(len(sizes))
    jobs = [_Job(_run_chunk, task, *pair) for pair in zip(streams, sizes, strict=True)]
    workers, progress = _workers.get(), _progress.get()
    if workers is None:
        finished = _where_it_pays(jobs)
    elif not isinstance(workers, int):
        finished = _on_cluster(jobs, workers)
    elif min(workers, len(jobs)) > 1:
        finished = _on_processes(jobs, workers)
    else:
        finished = (job() for job in jobs)
    results = []
    for result in finished:
        results.append(result)
        if progress:
            progress(min(len(results) * chunk, total), total)
    return results
