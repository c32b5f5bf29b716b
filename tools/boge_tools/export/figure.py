"""A Matplotlib figure that is laid out in pixels and saved as PNG."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

Box: TypeAlias = tuple[int, int, int, int]
"""Left, top, right and bottom, in pixels from the top left corner."""

_DPI = 100
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # Names and reasons may hold dollar signs.
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 9),  # Map coordinates are written in full.
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "axes.titley": 1.0,
    "grid.color": "#e2e2e2",
}


@contextmanager
def saved_figure(path: Path, width: int, height: int) -> Iterator[Figure]:
    """A blank figure, saved on leaving. The user's matplotlibrc has no effect on it."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # A letter that the font lacks is drawn as a box, which says as much.
        warnings.filterwarnings("ignore", r"(?s)Glyph \d+ |Matplotlib currently does not support")
        figure = Figure((width / _DPI, height / _DPI), _DPI)
        yield figure
        figure.savefig(path, format="png")


def axes_in(figure: Figure, box: Box, title: str) -> Axes:
    """New axes, whose title says what runs upwards."""
    left, top, right, bottom = box
    width, height = figure.bbox.size
    shares = left / width, 1 - bottom / height, (right - left) / width, (bottom - top) / height
    return figure.add_axes(shares, title=title)
