"""A picture of a shape and its uncertainty."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from boge.typing import Floats
from boge_tools.export.figure import Box, axes_in, saved_figure

_WIDTH, _HEIGHT = 1300, 760
_MAIN: Box = (100, 130, 670, 700)
_HEIGHTS: Box = (770, 130, 1270, 280)
_ACROSS: Box = (770, 355, 1270, 500)
_ERRORS: Box = (770, 555, 1270, 700)
_ESTIMATE, _REFERENCE, _SURVEY, _EXCLUDED = "#0b62a4", "#e08a00", "#2a9d55", "#c62828"
_LEAST_SPAN_M = 0.02
# An array whose height is within this share of its length is level.
_LEVEL = 0.02


def draw_shape(path: Path, geometry: Mapping[str, Any], survey_m: Floats, error_m: Floats) -> None:
    """The array in plan, and each element's offset, height, sigma and error from the survey.

    An array that is not level has a side view in place of its heights, and one that is upright has
    that in the plan's square. What was not surveyed is NaN.
    """
    estimate_m = np.array(geometry["positions_m"], dtype=float)
    shapes_m = np.array([estimate_m, survey_m])
    elements = np.broadcast_to(np.arange(len(estimate_m), dtype=float), shapes_m.shape[:2])
    east_m, north_m, up_m = np.moveaxis(shapes_m, -1, 0)
    chord_deg, along_m, across_m = _by_chord(east_m, north_m)
    length_m = np.linalg.norm(np.diff(estimate_m, axis=0), axis=1).sum()
    height_m = np.ptp(up_m[0])
    upright = height_m > length_m / 2

    with saved_figure(path, _WIDTH, _HEIGHT) as figure:
        plan = _view_axes(figure, _HEIGHTS if upright else _MAIN, "x, east (m)", "y, north (m)")
        plan.set_aspect("equal", adjustable="datalim")
        _draw_view(plan, geometry, east_m, north_m)
        if height_m > _LEVEL * length_m:
            titles = f"distance towards {chord_deg:03.0f}° (m)", "side view: z, up (m)"
            side = _view_axes(figure, _MAIN if upright else _HEIGHTS, *titles)
            side.set_aspect("equal" if upright else "auto", adjustable="datalim")
            _draw_view(side, geometry, along_m, up_m)
        else:
            _draw_elements(_element_axes(figure, _HEIGHTS, "z, up (m)"), geometry, elements, up_m)
        across = _element_axes(figure, _ACROSS, "left of the line from first element to last (m)")
        _draw_elements(across, geometry, elements, across_m)

        errors = _element_axes(figure, _ERRORS, "position error (m); the line is sigma_m")
        errors.plot(geometry["sigma_m"], color=_ESTIMATE, linewidth=1)
        errors.plot(error_m, "+", color=_SURVEY)
        errors.update_datalim([(0, 0)])
        errors.set_xlabel("element")

        left = _MAIN[0] / _WIDTH
        figure.text(left, 0.955, _title(geometry), size="x-large")
        figure.text(left, 0.92, textwrap.shorten(geometry["reason"], 150))
        key = plan.get_legend_handles_labels()
        figure.legend(*key, loc=(left, 0.87), ncols=4, frameon=False, borderpad=0)


def _title(geometry: Mapping[str, Any]) -> str:
    title = f"Array shape at sample {geometry['end_sample']:,}: {geometry['status']}"
    title += f", sigma {np.sqrt(np.mean(np.square(geometry['sigma_m']))):.2g} m rms"
    if shape_sigma_m := geometry.get("shape_sigma_m"):
        title += f", of the shape alone {shape_sigma_m:.2g} m"
    return title


def _view_axes(figure: Figure, box: Box, across: str, up: str) -> Axes:
    axes = axes_in(figure, box, up)
    axes.set_xlabel(across)
    axes.locator_params("x", nbins=6)  # Room for map coordinates.
    axes.grid()
    return axes


def _element_axes(figure: Figure, box: Box, title: str) -> Axes:
    axes = axes_in(figure, box, title)
    axes.locator_params("x", integer=True)
    axes.grid()
    return axes


def _draw_view(axes: Axes, geometry: Mapping[str, Any], x: Floats, y: Floats) -> None:
    _draw_elements(axes, geometry, x, y)
    axes.annotate("0", (x[0, 0], y[0, 0]), (0, 11), textcoords="offset pixels", ha="center")


def _draw_elements(axes: Axes, geometry: Mapping[str, Any], x: Floats, y: Floats) -> None:
    """`x` and `y` are (2, elements): the estimate, and the survey."""
    references = [reference["element"] for reference in geometry["references"]]
    excluded = list(geometry["excluded"])
    axes.plot(x[0], y[0], ".-", color=_ESTIMATE, linewidth=1, markersize=5, label="estimate")
    axes.plot(x[0, references], y[0, references], "^", color=_REFERENCE, ms=8, label="reference")
    if np.isfinite(y[1]).any():
        axes.plot(x[1], y[1], "+", color=_SURVEY, zorder=1.9, label="survey")
    if excluded:
        axes.plot(x[0, excluded], y[0, excluded], "x", color=_EXCLUDED, mew=2, label="excluded")
    # Rounding errors are not to be magnified into a shape.
    middle = np.array([x[0].mean(), y[0].mean()])
    axes.update_datalim([middle - _LEAST_SPAN_M / 2, middle + _LEAST_SPAN_M / 2])


def _by_chord(east_m: Floats, north_m: Floats) -> tuple[float, Floats, Floats]:
    """The bearing from the first element to the last, and distances along it and to its left.

    A long array looks straight in plan, so its bends get a scale of their own.
    """
    points = east_m + 1j * north_m
    points = points - points[0, 0]
    angle = float(np.angle(points[0, -1]))
    points = points * np.exp(-1j * angle)
    return round(90 - np.degrees(angle)) % 360, points.real, points.imag
