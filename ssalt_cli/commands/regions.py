"""`ssalt regions`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

from ssalt_cli.data_options import DataOptions
from ssalt_cli.options import Level, numbers, option
from ssalt_cli.output import Context, OutputOptions, Picture

if TYPE_CHECKING:
    from ssalt_sym.methods.regions import JointRegions


def _context(result: "JointRegions") -> Context:
    from ssalt_sym.methods.regions.statistics import MODEL
    from ssalt_sym.plots.regions import joint_region

    def picture(name: str) -> Picture:
        caption = f"The joint region for mu and {name}. Arrows mark where it runs on without bound."
        return Picture(caption, lambda ax: joint_region(result, parameter=name, ax=ax))

    return Context([picture("beta1"), picture("beta0")], MODEL, steps=2, data=result.fit.data)


def regions(
    source: DataOptions,
    *,
    level: Level = 0.95,
    point: Annotated[
        str | None, option("MU,BETA0,BETA1", "Say whether each region holds these values.")
    ] = None,
    output: OutputOptions,
) -> None:
    """Wu's joint confidence regions for a two-step test that stopped at a failure."""
    from ssalt_sym.methods.regions import joint_regions

    output.check(source.inputs)
    values = None if point is None else numbers("--point", point)
    result = joint_regions(source.load(), level=level, point=values)
    output.deliver(result, partial(_context, result))
