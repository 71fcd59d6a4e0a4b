"""Say so when `--seed` is given to a command that then draws nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ssalt_cli.commas import record_doubt
from ssalt_sym.seeds import noting_seeds

_drawn: ContextVar[set[int] | None] = ContextVar("drawn_since_seed_was_given", default=None)


def doubt_seed() -> None:
    """Once the work is done: record a warning, one time, if it had no use for the seed given."""
    if _drawn.get() == set():
        record_doubt("Nothing here was drawn at random, so --seed plays no part.")
    _drawn.set(None)


@contextmanager
def watching_seed(is_given: bool) -> Iterator[None]:
    """Around a command."""
    with noting_seeds() as seeds:
        token = _drawn.set(seeds if is_given else None)
        try:
            yield
            doubt_seed()
        finally:
            _drawn.reset(token)
