"""Pictures as images that travel inside the page."""

import base64
import io
import sys
import warnings
from dataclasses import dataclass

import matplotlib.style
from matplotlib.figure import Figure

from ssalt_cli.output import Picture
from ssalt_sym.display import printable
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.plots.style import panels

_INCHES = (5.4, 3.9)
_VECTOR_BYTES = 400_000
# Matplotlib's defaults come first, so that no matplotlibrc can hand a user's text to LaTeX.
_STYLE: list = ["default", {"svg.fonttype": "none", "svg.hashsalt": "ssalt"}]


@dataclass(frozen=True)
class Rendered:
    """A picture as a data URI, or the `problem` that kept it from being drawn."""

    caption: str
    source: str = ""
    problem: str = ""


def _encoded(figure: Figure) -> str:
    """SVG, or PNG for a picture with too many parts."""
    image, kind = io.BytesIO(), "svg+xml"
    figure.savefig(image, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type"]))
    if image.tell() > _VECTOR_BYTES:
        image, kind = io.BytesIO(), "png"
        figure.savefig(image, format="png", dpi=200)
    return f"data:image/{kind};base64,{base64.b64encode(image.getvalue()).decode()}"


def render(picture: Picture) -> Rendered:
    """Draw a picture. No failure of it may cost the user the rest of the report."""
    try:
        with matplotlib.style.context(_STYLE), warnings.catch_warnings():
            # The browser sets the text, in fonts that cover more scripts than Matplotlib's.
            warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from")
            figure, (ax,) = panels()
            figure.set_size_inches(_INCHES)
            picture.draw(ax)
            return Rendered(picture.caption, source=_encoded(figure))
    except (InputError, NotEstimableError) as error:
        problem = str(error)
    except Exception as error:
        problem = f"{type(error).__name__}: {error}"
    print(f"Warning: A picture is missing from the report. {printable(problem)}", file=sys.stderr)
    return Rendered(picture.caption, problem=problem)
