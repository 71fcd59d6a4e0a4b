"""Symbolic models of step-stress accelerated life tests, and their numeric code.

The names in `__all__` are the public interface, with the subpackages `methods`, `planning` and
`plots`.
"""

from typing import TYPE_CHECKING

from ssalt_sym.lazy import exports
from ssalt_sym.pickling import old_names as _old_names
from ssalt_sym.version import __version__ as __version__

if TYPE_CHECKING:
    from ssalt_sym.data.life_data import LifeData as LifeData
    from ssalt_sym.data.schedule import Schedule as Schedule
    from ssalt_sym.errors import InputError as InputError
    from ssalt_sym.errors import NotEstimableError as NotEstimableError
    from ssalt_sym.io import read_life_data as read_life_data
    from ssalt_sym.io import read_schedule as read_schedule
    from ssalt_sym.io.examples import load_example as load_example
    from ssalt_sym.io.writing import write_life_data as write_life_data
    from ssalt_sym.life_model import Model as Model
    from ssalt_sym.results.comparison import compare as compare
    from ssalt_sym.results.report.writing import write_plots as write_plots
    from ssalt_sym.results.report.writing import write_report as write_report
    from ssalt_sym.results.report.writing import write_tables as write_tables
    from ssalt_sym.studies import running_on as running_on

_old_names.install()

__all__, __getattr__, __dir__ = exports(
    __name__,
    {
        "InputError": "errors",
        "LifeData": "data.life_data",
        "Model": "life_model",
        "NotEstimableError": "errors",
        "Schedule": "data.schedule",
        "compare": "results.comparison",
        "load_example": "io.examples",
        "read_life_data": "io",
        "read_schedule": "io",
        "running_on": "studies",
        "write_life_data": "io.writing",
        "write_plots": "results.report.writing",
        "write_report": "results.report.writing",
        "write_tables": "results.report.writing",
    },
    modules=("methods", "planning", "plots"),
)
