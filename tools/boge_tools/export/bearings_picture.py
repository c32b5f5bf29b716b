"""A picture of the bearing-time record."""

from functools import reduce
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from boge.typing import Floats
from boge_tools.export.figure import axes_in, saved_figure
from boge_tools.export.rows import SPECTRA
from boge_tools.export.waterfall import Waterfall

_PANEL_WIDTH, _HEIGHT = 750, 760
_TOP, _BOTTOM = 60, 700
_PLOT_LEFT, _PLOT_RIGHT, _KEY_LEFT, _KEY_RIGHT = 90, 660, 676, 692
_BEARING_STEPS = (1, 1.5, 2, 3, 4.5, 5, 10)
_LEAST_RANGE_DB, _MOST_RANGE_DB = 6.0, 50.0
_LONGEST_NAME = 24
# The display's colours. Lightness rises all the way, so colour blindness keeps their order.
_COLOURS = LinearSegmentedColormap.from_list(
    "level", ["#081226", "#123a6e", "#167a96", "#34b896", "#b0e26e", "#fffcd6"]
).with_extremes(bad="#c8c8c8")


def draw_bearings(path: Path, waterfall: Waterfall) -> None:
    """One bearing-time panel for each kind of spectrum. Gaps in the recording are grey."""
    start_s, end_s, levels_db = waterfall.image(_BOTTOM - _TOP)
    bearings = waterfall.bearings_deg
    half_step = (bearings[1] - bearings[0]) / 2 if len(bearings) > 1 else 0.5
    extent = bearings[0] - half_step, bearings[-1] + half_step, start_s, end_s
    with saved_figure(path, _PANEL_WIDTH * len(waterfall.names), _HEIGHT) as figure:
        for panel, name in enumerate(waterfall.names):
            left = panel * _PANEL_WIDTH
            plot = left + _PLOT_LEFT, _TOP, left + _PLOT_RIGHT, _BOTTOM
            key = left + _KEY_LEFT, _TOP, left + _KEY_RIGHT, _BOTTOM
            image_db = _pooled(levels_db[:, panel], _PLOT_RIGHT - _PLOT_LEFT)
            low_db, high_db = _colour_range(image_db)
            axes = axes_in(figure, plot, "time (s)")
            image = axes.imshow(
                np.maximum(image_db, low_db),  # Silence is -inf, which would be drawn as a gap.
                _COLOURS,
                vmin=low_db,
                vmax=high_db,
                origin="lower",
                extent=extent,
                aspect="auto",
                interpolation="nearest",
            )
            axes.set_title(SPECTRA[name], loc="center", size="x-large")
            axes.set_xlabel("bearing (degrees clockwise from north)")
            axes.xaxis.set_major_locator(MaxNLocator(9, steps=_BEARING_STEPS))
            axes.xaxis.set_major_formatter(lambda bearing, _: f"{round(bearing, 6) % 360:g}")
            _name_sources(axes, waterfall)
            figure.colorbar(image, cax=axes_in(figure, key, "dB"))


def _name_sources(axes: Axes, waterfall: Waterfall) -> None:
    """Beside each track, on the side with more room."""
    (first_deg, last_deg), (start_s, end_s) = axes.get_xlim(), axes.get_ylim()
    for source, (time_s, bearing_deg) in waterfall.sources.items():
        bearing_deg = first_deg + (bearing_deg - first_deg) % 360
        rightwards = bearing_deg < (first_deg + last_deg) / 2
        axes.annotate(
            source[:_LONGEST_NAME],
            (bearing_deg, time_s),
            (8 if rightwards else -8, 0),
            textcoords="offset pixels",
            horizontalalignment="left" if rightwards else "right",
            verticalalignment="bottom" if time_s < (start_s + end_s) / 2 else "top",
            color="white",
            path_effects=[withStroke(linewidth=3, foreground="#222222")],
        )


def _pooled(levels_db: Floats, columns: int) -> Floats:
    """One column for each pixel. Each keeps its highest level; resampling would lose peaks."""
    cells = levels_db.shape[1]
    looks = -(-cells // columns)
    picks = np.arange(columns * looks) * cells // (columns * looks)
    views = (levels_db.take(picks[look::looks], axis=1) for look in range(looks))
    return np.asarray(reduce(np.fmax, views))


def _colour_range(levels_db: Floats) -> tuple[float, float]:
    finite = levels_db[np.isfinite(levels_db)]
    if not finite.size:
        return -_LEAST_RANGE_DB, 0.0
    high = float(finite.max())
    floor = float(np.percentile(finite, 5))
    return high - min(max(high - floor, _LEAST_RANGE_DB), _MOST_RANGE_DB), high
