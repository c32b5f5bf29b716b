"""A picture of the bearing-time record."""

from functools import reduce
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from boge.typing import Floats
from boge_tools.export.chart import Axes, Picture, Span
from boge_tools.export.rows import SPECTRA
from boge_tools.export.waterfall import Waterfall

_PANEL_WIDTH, _HEIGHT = 750, 760
_TOP, _BOTTOM = 60, 700
_PLOT_LEFT, _PLOT_RIGHT, _KEY_LEFT, _KEY_RIGHT = 90, 660, 710, 726
_BEARING_STEPS_DEG = (1, 2, 5, 10, 15, 30, 45)
_LEAST_RANGE_DB, _MOST_RANGE_DB = 6.0, 50.0
# The display's colours. Lightness rises all the way, so colour blindness keeps their order.
_STOPS = np.array(
    [[8, 18, 38], [18, 58, 110], [22, 122, 150], [52, 184, 150], [176, 226, 110], [255, 252, 214]]
)
_SHADES = 255
_GAP = (200, 200, 200)
_RAMP = [np.interp(np.linspace(0, len(c) - 1, _SHADES), range(len(c)), c) for c in _STOPS.T]
_PALETTE = np.vstack([np.transpose(_RAMP), _GAP]).round().astype(np.uint8)


def draw_bearings(path: Path, waterfall: Waterfall) -> None:
    """One bearing-time panel for each kind of spectrum. Gaps in the recording are grey."""
    start_s, end_s, levels_db = waterfall.image(_BOTTOM - _TOP)
    bearings = waterfall.bearings_deg
    half_step = (bearings[1] - bearings[0]) / 2 if len(bearings) > 1 else 0.5
    sector = bearings[0] - half_step, bearings[-1] + half_step
    picture = Picture(_PANEL_WIDTH * len(waterfall.names), _HEIGHT)
    for panel, name in enumerate(waterfall.names):
        left = panel * _PANEL_WIDTH
        plot = left + _PLOT_LEFT, _TOP, left + _PLOT_RIGHT, _BOTTOM
        key = left + _KEY_LEFT, _TOP, left + _KEY_RIGHT, _BOTTOM
        image_db = _pooled(levels_db[:, panel], _PLOT_RIGHT - _PLOT_LEFT)
        range_db = _colour_range(image_db)
        picture.paste(plot, _coloured(image_db, range_db))
        picture.paste(key, _coloured(np.linspace(*range_db, _SHADES)[:, None], range_db))
        picture.text((plot[0] + plot[2]) / 2, 36, SPECTRA[name], "ms", size=20)
        axes = Axes(picture, plot, sector, (start_s, end_s), "time (s)")
        title = "bearing (degrees clockwise from north)"
        axes.number_x(title, _BEARING_STEPS_DEG, shown=lambda bearing: bearing % 360)
        axes.number_y()
        for source, (time_s, bearing_deg) in waterfall.sources.items():
            x, y = axes.pixels([(sector[0] + (bearing_deg - sector[0]) % 360, time_s)])[0]
            # Beside the track, on the side with more room.
            side, anchor = (1, "ls") if x < (plot[0] + plot[2]) / 2 else (-1, "rs")
            picture.label(x + 8 * side, max(y - 4, _TOP + 16), source[:24], anchor)
        Axes(picture, key, (0, 1), range_db, "dB").number_y()
    picture.save(path)


def _pooled(levels_db: Floats, columns: int) -> Floats:
    """Stretched or shrunk to so many columns. Each keeps its highest level, so no peak is lost."""
    cells = levels_db.shape[1]
    looks = -(-cells // columns)
    picks = np.arange(columns * looks) * cells // (columns * looks)
    views = (levels_db.take(picks[look::looks], axis=1) for look in range(looks))
    return np.asarray(reduce(np.fmax, views))


def _coloured(levels_db: Floats, range_db: Span) -> NDArray[np.uint8]:
    """The first row goes at the bottom."""
    low, high = range_db
    shades = np.clip((levels_db[::-1] - low) / (high - low), 0, 1) * (_SHADES - 1)
    return np.asarray(_PALETTE.take(np.nan_to_num(shades, nan=_SHADES).astype(np.uint8), axis=0))


def _colour_range(levels_db: Floats) -> Span:
    finite = levels_db[np.isfinite(levels_db)]
    if not finite.size:
        return -_LEAST_RANGE_DB, 0.0
    high = float(finite.max())
    floor = float(np.percentile(finite[::7], 5))
    return high - min(max(high - floor, _LEAST_RANGE_DB), _MOST_RANGE_DB), high
