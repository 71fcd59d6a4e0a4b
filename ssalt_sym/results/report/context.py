"""What goes with a result's words and tables: its pictures, its model and its data."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import singledispatch
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ssalt_sym.data.life_data import LifeData
    from ssalt_sym.life_model import Model

COMMAND_LINE = ContextVar("command_line", default="")
"""The command that is running, for the record. It is empty in Python."""


@dataclass(frozen=True)
class Picture:
    """A plot: `draw` fills the axes that it is given.

    Its file is called `name`, or else after the first words of its caption.
    """

    caption: str
    draw: Callable[["Axes"], object]
    name: str = ""


def picture(caption: str, plot: Callable[..., object], *arguments: Any, **options: Any) -> Picture:
    """A call of one of the plot functions, named after it."""
    return Picture(caption, lambda ax: plot(*arguments, ax=ax, **options), plot.__name__)


@dataclass(frozen=True)
class Context:
    """What a report shows beside the result. Its formulas are `model`'s, for `steps` steps."""

    pictures: Sequence[Picture] = ()
    model: "Model | None" = None
    steps: int = 1
    data: "LifeData | None" = None
    seed: int | None = None
    saved: str | None = None
    """The saved posterior that was read, if any."""
    title: str = "Life test report"
    """Unless the user gives one."""


@singledispatch
def context_of(source: Any, result: Any) -> Context:
    """For a `result`, which is `source` itself or its summary.

    Each package registers its kinds of result in its module `gallery`.
    """
    return Context(data=getattr(source, "data", None), seed=getattr(source, "seed", None))
