"""Run a simulation in seeded chunks, so that memory is bounded and results repeat."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ssalt_sym import limits
from ssalt_sym.errors import InputError

T = TypeVar("T")


def run_chunks(
    task: Callable[[np.random.Generator, int], T], total: int, *, chunk: int, seed: int
) -> list[T]:
    """Call `task(rng, size)` on chunks of at most `chunk` replications that add up to `total`.

    Each chunk has its own random stream, fixed by `seed` and its position alone.
    """
    if not 1 <= total <= limits.REPLICATIONS:
        raise InputError(f"Ask for 1 to {limits.REPLICATIONS:,} replications, not {total:,}.")
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number of 0 or more.")
    sizes = [min(chunk, total - done) for done in range(0, total, chunk)]
    streams = np.random.SeedSequence(seed).spawn(len(sizes))
    return [task(np.random.default_rng(s), n) for s, n in zip(streams, sizes, strict=True)]
