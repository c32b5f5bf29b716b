"""Just enough of a plotting library, on Pillow.

Loading Matplotlib and drawing two figures with it takes as long as processing half a minute of a
large array.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from boge.typing import Floats

Box: TypeAlias = tuple[int, int, int, int]
"""Left, top, right and bottom, in pixels."""
Span: TypeAlias = tuple[float, float]
Marker: TypeAlias = Literal["dot", "plus", "cross", "triangle"]

_INK, _GRID = "#222222", "#e2e2e2"
_TEXT_PX = 14
_TICK_PX = 5
_TICK_SPACING_PX = 70


@cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)


class Picture:
    """A white page. Pillow does not smooth lines, so it is drawn `fineness` times too large."""

    def __init__(self, width: int, height: int, fineness: int = 1) -> None:
        self._scale = fineness
        self._image = Image.new("RGB", (width * fineness, height * fineness), "white")
        self._pen = ImageDraw.Draw(self._image)

    def text(self, x: float, y: float, text: str, anchor: str, size: int = _TEXT_PX) -> None:
        """Write text. `anchor` is Pillow's: "mm" centres it on the point."""
        scale = self._scale
        self._pen.text((x * scale, y * scale), text, _INK, _font(size * scale), anchor)

    def label(self, x: float, y: float, text: str, anchor: str) -> None:
        """Write in white with a dark edge, which can be read on any colour."""
        scale = self._scale
        font, edge = _font(_TEXT_PX * scale), 2 * scale
        self._pen.text(
            (x * scale, y * scale), text, "white", font, anchor, stroke_width=edge, stroke_fill=_INK
        )

    def line(self, points: Sequence[Span] | Floats, colour: str = _INK, width: int = 1) -> None:
        """Join the points."""
        self._pen.line(self._scaled(points), colour, width * self._scale)

    def marker(self, x: float, y: float, marker: Marker, colour: str) -> None:
        """Mark one point."""
        if marker == "dot":
            self._pen.ellipse(self._scaled([(x - 2, y - 2), (x + 2, y + 2)]), colour)
        elif marker == "triangle":
            self._pen.polygon(self._scaled([(x, y - 7), (x - 6, y + 4), (x + 6, y + 4)]), colour)
        else:
            dx, dy, width = (5, 5, 2) if marker == "cross" else (5, 0, 1)
            self.line([(x - dx, y - dy), (x + dx, y + dy)], colour, width)
            self.line([(x - dy, y + dx), (x + dy, y - dx)], colour, width)

    def paste(self, box: Box, pixels: NDArray[np.uint8]) -> None:
        """Fill a box with (rows, columns, 3) colours."""
        left, top, right, bottom = (edge * self._scale for edge in box)
        image = Image.fromarray(pixels)
        image = image.resize((right - left, bottom - top), Image.Resampling.NEAREST)
        self._image.paste(image, (left, top))

    def save(self, path: Path) -> None:
        """Write it as PNG."""
        self._image.reduce(self._scale).save(path, "PNG", compress_level=1)

    def _scaled(self, points: Sequence[Span] | Floats) -> list[float]:
        return [float(value) for value in np.ravel(points) * self._scale]


class Axes:
    """A framed box of a picture, in which `x` runs rightwards and `y` upwards."""

    def __init__(self, picture: Picture, box: Box, x: Span, y: Span, title: str) -> None:
        self._picture, self._box, self._x, self._y = picture, box, x, y
        left, top, right, bottom = box
        picture.text(left, top - 7, title, "ls")
        picture.line([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)])

    def pixels(self, points: Sequence[Span] | Floats) -> Floats:
        """Where the finite ones among (n, 2) points lie in the picture."""
        left, top, right, bottom = self._box
        (x0, x1), (y0, y1) = self._x, self._y
        shares = (np.reshape(points, (-1, 2)) - (x0, y0)) / (x1 - x0, y1 - y0)
        shares = shares[np.isfinite(shares).all(axis=1)]
        return np.asarray((left, bottom) + shares * (right - left, top - bottom))

    def curve(self, points: Floats, colour: str) -> None:
        """Join points given in the axes' own units."""
        self._picture.line(self.pixels(points), colour)

    def marks(self, points: Floats, marker: Marker, colour: str) -> None:
        """Mark points given in the axes' own units."""
        for x, y in self.pixels(points):
            self._picture.marker(x, y, marker, colour)

    def number_x(
        self,
        title: str,
        steps: Sequence[float] = (),
        shown: Callable[[float], float] = float,
        grid: bool = False,
    ) -> None:
        """Number the bottom edge, at one of `steps` apart if that is given."""
        left, top, right, bottom = self._box
        digits = len(f"{max(map(abs, self._x)):.0f}")
        most = (right - left) / max(_TICK_SPACING_PX, 14 * digits)
        for value, decimals in _ticks(self._x, most, steps):
            x = self.pixels([(value, self._y[0])])[0, 0]
            if grid:
                self._picture.line([(x, top + 1), (x, bottom - 1)], _GRID)
            self._picture.line([(x, bottom), (x, bottom + _TICK_PX)])
            self._picture.text(x, bottom + _TICK_PX + 2, f"{shown(value):.{decimals}f}", "ma")
        self._picture.text((left + right) / 2, bottom + 28, title, "ma")

    def number_y(self, grid: bool = False) -> None:
        """Number the left edge."""
        left, top, right, bottom = self._box
        for value, decimals in _ticks(self._y, max(5, (bottom - top) / _TICK_SPACING_PX)):
            y = self.pixels([(self._x[0], value)])[0, 1]
            if grid:
                self._picture.line([(left + 1, y), (right - 1, y)], _GRID)
            self._picture.line([(left - _TICK_PX, y), (left, y)])
            self._picture.text(left - _TICK_PX - 3, y, f"{value:.{decimals}f}", "rm")


def _ticks(span: Span, most: float, steps: Sequence[float] = ()) -> list[tuple[float, int]]:
    """At most about `most` round values in the span, each with the decimals that it needs."""
    least = (span[1] - span[0]) / most
    decade = 10.0 ** math.floor(math.log10(least))
    usual = (decade * factor for factor in (1, 2, 5))
    step = next((each for each in (*steps, *usual) if each >= least), 10 * decade)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    first, last = math.ceil(span[0] / step - 1e-9), math.floor(span[1] / step + 1e-9)
    return [(count * step, decimals) for count in range(first, last + 1)]
