"""Whether a seed was used, so that the command line can say when `--seed` does nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ssalt_sym.errors import require_seed

_drawn: ContextVar[set[int] | None] = ContextVar("seeds_drawn_from", default=None)


def drawn_from(seed: int) -> int:
    """Return a user's `seed`, at the place where random numbers are about to be drawn from it."""
    if (seeds := _drawn.get()) is not None:
        seeds.add(require_seed(seed))
    return require_seed(seed)


@contextmanager
def noting_seeds() -> Iterator[set[int]]:
    """A set that gains each seed that is drawn from within this block."""
    token = _drawn.set(seeds := set[int]())
    try:
        yield seeds
    finally:
        _drawn.reset(token)
