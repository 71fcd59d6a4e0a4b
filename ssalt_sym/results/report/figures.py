"""Pictures as images: those that travel inside the page, and those that are files."""

import base64
import io
import re
import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib.style
from matplotlib.figure import Figure

from ssalt_sym.display import printable
from ssalt_sym.errors import InputError, NotEstimableError
from ssalt_sym.results.plots.style import panels
from ssalt_sym.results.report.context import Picture

_INCHES = (5.4, 3.9)
_VECTOR_BYTES = 400_000
# Matplotlib's defaults come first, so that no matplotlibrc can hand a user's text to LaTeX.
_STYLE: list = ["default", {"svg.fonttype": "none", "svg.hashsalt": "ssalt"}]


@dataclass(frozen=True)
class Rendered:
    """A picture as a data URI and as a `file`, or the `problem` that kept it from being drawn."""

    caption: str
    name: str
    source: str = ""
    file: bytes = b""
    problem: str = ""


def _saved(figure: Figure, kind: str) -> bytes:
    image, unstamped = io.BytesIO(), dict.fromkeys(["Date", "Creator", "Type"])
    figure.savefig(image, format=kind, dpi=200, metadata=unstamped if kind == "svg" else None)
    figure.set_layout_engine("none")  # it is laid out, which is most of the work
    return image.getvalue()


def _encoded(figure: Figure) -> str:
    """SVG, or PNG for a picture with too many parts."""
    image, kind = _saved(figure, "svg"), "svg+xml"
    if len(image) > _VECTOR_BYTES:
        image, kind = _saved(figure, "png"), "png"
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def _render(picture: Picture, name: str, inline: bool, kind: str | None) -> Rendered:
    """No failure of one picture may cost the user the rest."""
    try:
        with matplotlib.style.context(_STYLE), warnings.catch_warnings():
            # A browser sets the text, in fonts that cover more scripts than Matplotlib's.
            warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from")
            figure, (ax,) = panels()
            figure.set_size_inches(_INCHES)
            picture.draw(ax)
            source = _encoded(figure) if inline else ""
            return Rendered(picture.caption, name, source, _saved(figure, kind) if kind else b"")
    except (InputError, NotEstimableError) as error:
        problem = str(error)
    except Exception as error:
        problem = f"{type(error).__name__}: {error}"
    print(f"Warning: The plot {name} could not be drawn. {printable(problem)}", file=sys.stderr)
    return Rendered(picture.caption, name, problem=problem)


def render_all(pictures: Sequence[Picture], inline: bool, kind: str | None) -> list[Rendered]:
    """Draw each picture once: for the page if `inline`, and as a file of this `kind` if any."""
    found, seen = [], Counter[str]()
    for picture in pictures:
        words = re.findall(r"[^\W_]+", (picture.name or picture.caption.split(". ")[0]).lower())
        seen[stem := "-".join(words[:6])[:80] or "plot"] += 1
        name = stem if seen[stem] == 1 else f"{stem}-{seen[stem]}"
        found.append(_render(picture, name, inline, kind))
    return found
