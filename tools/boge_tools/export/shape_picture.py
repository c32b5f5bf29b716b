"""A picture of a shape and its uncertainty."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from boge.typing import Floats
from boge_tools.export.chart import Axes, Box, Marker, Picture, Span

_WIDTH, _HEIGHT = 1300, 760
_PLAN: Box = (90, 130, 660, 700)
_HEIGHTS: Box = (750, 130, 1270, 280)
_ACROSS: Box = (750, 355, 1270, 500)
_ERRORS: Box = (750, 555, 1270, 700)
_ESTIMATE, _REFERENCE, _SURVEY, _EXCLUDED = "#0b62a4", "#e08a00", "#2a9d55", "#c62828"
_LEAST_SPAN_M = 0.02
# An array whose height is within this share of its length is level.
_LEVEL = 0.02
_WHOLE_STEPS = (1, 2, 5)


def draw_shape(path: Path, geometry: Mapping[str, Any], survey_m: Floats, error_m: Floats) -> None:
    """The array in plan, and each element's offset, height, sigma and error from the survey.

    An array that is not level has a side view in place of its heights, and one that is upright has
    that in the plan's square. What was not surveyed is NaN.
    """
    picture = Picture(_WIDTH, _HEIGHT, fineness=2)
    estimate_m = np.array(geometry["positions_m"], dtype=float)
    shapes_m = np.array([estimate_m, survey_m])
    references = [reference["element"] for reference in geometry["references"]]
    excluded = list(geometry["excluded"])

    def draw(axes: Axes, estimate: Floats, survey: Floats) -> None:
        axes.marks(survey, "plus", _SURVEY)
        axes.curve(estimate, _ESTIMATE)
        axes.marks(estimate, "dot", _ESTIMATE)
        axes.marks(estimate[references], "triangle", _REFERENCE)
        axes.marks(estimate[excluded], "cross", _EXCLUDED)

    length_m = float(np.linalg.norm(np.diff(estimate_m, axis=0), axis=1).sum())
    height_m = float(np.ptp(estimate_m[:, 2]))
    upright = height_m > length_m / 2
    chord_deg, along_m, across_m = _by_chord(shapes_m)
    views = [(shapes_m[..., :2], "x, east (m)", "y, north (m)")]
    if height_m > _LEVEL * length_m:
        side_m = np.stack([along_m, shapes_m[..., 2]], axis=-1)
        views.append((side_m, f"distance towards {chord_deg:03.0f}° (m)", "side view: z, up (m)"))
    else:
        heights = _element_axes(picture, _HEIGHTS, "z, up (m)", shapes_m[..., 2])
        draw(heights, *map(_numbered, shapes_m[..., 2]))
    for box, (points_m, across, up) in zip(
        (_PLAN, _HEIGHTS), views[::-1] if upright else views, strict=False
    ):
        view = _view_axes(picture, box, points_m, (across, up), to_scale=upright or box is _PLAN)
        draw(view, *points_m)
        x, y = view.pixels(points_m[0, 0])[0]
        picture.text(x, y - 11, "0", "ms")
    title = "left of the line from first element to last (m)"
    draw(_element_axes(picture, _ACROSS, title, across_m), *map(_numbered, across_m))

    sigma_m = np.array(geometry["sigma_m"])
    errors = _element_axes(
        picture, _ERRORS, "position error (m); the line is sigma_m", [sigma_m, error_m, 0 * sigma_m]
    )
    errors.curve(_numbered(sigma_m), _ESTIMATE)
    errors.marks(_numbered(error_m), "plus", _SURVEY)

    title = f"Array shape at sample {geometry['end_sample']:,}: {geometry['status']}"
    title += f", sigma {np.sqrt(np.mean(sigma_m**2)):.2g} m rms"
    if shape_sigma_m := geometry.get("shape_sigma_m"):
        title += f", of the shape alone {shape_sigma_m:.2g} m"
    picture.text(_PLAN[0], 36, title, "ls", size=20)
    picture.text(_PLAN[0], 60, textwrap.shorten(geometry["reason"], 170), "ls")
    keys: list[tuple[Marker, str, str, bool]] = [
        ("dot", _ESTIMATE, "estimate", True),
        ("triangle", _REFERENCE, "reference", True),
        ("plus", _SURVEY, "survey", bool(np.isfinite(error_m).any())),
        ("cross", _EXCLUDED, "excluded", bool(excluded)),
    ]
    for place, (marker, colour, name, _) in enumerate(key for key in keys if key[-1]):
        picture.marker(_PLAN[0] + 6 + 120 * place, 86, marker, colour)
        picture.text(_PLAN[0] + 20 + 120 * place, 86, name, "lm")
    picture.save(path)


def _view_axes(
    picture: Picture, box: Box, points_m: Floats, titles: tuple[str, str], *, to_scale: bool
) -> Axes:
    pixels = np.array([box[2] - box[0], box[3] - box[1]])
    spans_m = np.array([np.ptp(_span(points_m[..., axis])) for axis in (0, 1)])
    if to_scale:
        spans_m = pixels * np.max(spans_m / pixels)
    x, y = (_span(points_m[..., axis], spans_m[axis]) for axis in (0, 1))
    axes = Axes(picture, box, x, y, titles[1])
    axes.number_x(titles[0], grid=True)
    axes.number_y(grid=True)
    return axes


def _element_axes(picture: Picture, box: Box, title: str, rows: Floats | Sequence[Floats]) -> Axes:
    axes = Axes(
        picture, box, _span(np.arange(len(rows[0]), dtype=float)), _span(np.asarray(rows)), title
    )
    axes.number_x("element" if box is _ERRORS else "", _WHOLE_STEPS, grid=True)
    axes.number_y(grid=True)
    return axes


def _by_chord(shapes_m: Floats) -> tuple[float, Floats, Floats]:
    """The bearing from the first element to the last, and distances along it and to its left.

    A long array looks straight in plan, so its bends get a scale of their own.
    """
    points = shapes_m[..., 0] + 1j * shapes_m[..., 1]
    points = points - points[0, 0]
    angle = float(np.angle(points[0, -1]))
    points = points * np.exp(-1j * angle)
    return round(90 - np.degrees(angle)) % 360, points.real, points.imag


def _numbered(values: Floats) -> Floats:
    return np.column_stack([np.arange(len(values)), values])


def _span(values: Floats, least: float = _LEAST_SPAN_M) -> Span:
    finite = values[np.isfinite(values)]
    low, high = float(finite.min()), float(finite.max())
    half = max(1.1 * (high - low), least) / 2
    return (low + high) / 2 - half, (low + high) / 2 + half
