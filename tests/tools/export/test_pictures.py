import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.image import imread

from boge_tools.export.bearings_picture import draw_bearings
from boge_tools.export.rows import RowReader
from boge_tools.export.shape_picture import draw_shape
from boge_tools.export.waterfall import MOST_BANDS, Waterfall
from support.maps import POSITIONS_M, row_map, shape_map

LOUDEST, QUIETEST, GAP = (255, 252, 214), (8, 18, 38), (200, 200, 200)
REFERENCE, EXCLUDED = (0xE0, 0x8A, 0), (0xC6, 0x28, 0x28)


def colours_in(path):
    return (255 * imread(path)[..., :3]).round()


def music_panel(folder, maps):
    """The pixels inside the first panel's frame, earliest first."""
    first, *rest = map(RowReader(broadband=False).read, maps)
    waterfall = Waterfall(first)
    for row in rest:
        waterfall.add(row)
    draw_bearings(folder / "bearings.png", waterfall)
    return colours_in(folder / "bearings.png")[698:61:-1, 92:659]


def where(pixels, colour):
    """The shares of the height and of the width at which this colour is, on average."""
    return np.argwhere((pixels == colour).all(axis=2)).mean(axis=0) / pixels.shape[:2]


@pytest.mark.parametrize(
    ("start_deg", "cells", "peak_deg", "share"), [(300, 481, 30, 0.75), (0, 1440, 90.25, 0.25)]
)
def test_a_peak_is_drawn_at_its_bearing(tmp_path, start_deg, cells, peak_deg, share):
    rows = [row_map(n, peak_deg, start_deg=start_deg, cells=cells) for n in range(5)]
    assert where(music_panel(tmp_path, rows), LOUDEST)[1] == pytest.approx(share, abs=0.005)


def test_one_brief_contact_shows_in_a_long_silence(tmp_path):
    count = 2 * MOST_BANDS + 100
    rows = [row_map(n, 301 if n == count // 4 else None, cells=9) for n in range(count)]
    pixels = music_panel(tmp_path, rows)
    assert where(pixels, LOUDEST) == pytest.approx([0.25, 0.5], abs=0.01)
    assert (pixels[-200:] == QUIETEST).all()


def test_a_gap_is_grey(tmp_path):
    pixels = music_panel(tmp_path, [row_map(n) for n in (*range(10), *range(50, 100))])
    assert where(pixels, GAP)[0] == pytest.approx(0.29, abs=0.03)


def test_the_plan_has_east_to_the_right_and_north_up_at_one_scale(tmp_path):
    corner_m = POSITIONS_M[0] + [[0, 0, 0], [10, 0, 0], [10, 5, 0], [5, 5, 0]]
    shape = shape_map(positions_m=corner_m.tolist(), references=[{"element": 0}])
    draw_shape(tmp_path / "shape.png", shape, np.full((4, 3), np.nan), np.full(4, np.nan))
    plan = colours_in(tmp_path / "shape.png")[700:130:-1, 100:670]
    north, east = where(plan, EXCLUDED) - where(plan, REFERENCE)
    assert (north, east) == pytest.approx((5 / 11, 10 / 11), abs=0.01)


def test_a_mooring_is_drawn_from_the_side(tmp_path):
    upright_m = POSITIONS_M[0] + [[0, 0, 0], [0, 1, 5], [0, 2, 10], [0, 2, 7]]
    shape = shape_map(positions_m=upright_m.tolist(), references=[{"element": 0}])
    draw_shape(tmp_path / "shape.png", shape, np.full((4, 3), np.nan), np.full(4, np.nan))
    view = colours_in(tmp_path / "shape.png")[700:130:-1, 100:670]
    up, along = where(view, EXCLUDED) - where(view, REFERENCE)
    assert (up, along) == pytest.approx((10 / 11, 2 / 11), abs=0.01)


def test_a_known_source_is_named_beside_its_track(tmp_path):
    rows = [row_map(n, 320, cells=481) for n in range(5)]
    rows[2]["peaks"][0]["source"] = "TERN"
    assert where(music_panel(tmp_path, rows), (255, 255, 255)) == pytest.approx(
        [0.61, 0.21], abs=0.03
    )


@pytest.mark.filterwarnings("error::UserWarning")
def test_names_stay_text_whatever_the_users_matplotlib_settings(tmp_path):
    row = row_map(0, 320)
    row["peaks"][0]["source"] = r"$\nonsense{$ 海王丸"
    with rc_context({"text.usetex": True, "figure.facecolor": "red", "savefig.dpi": 30}):
        assert (music_panel(tmp_path, [row]) == 255).all(axis=2).any()
    page = colours_in(tmp_path / "bearings.png")
    assert (page.shape, page[0, 0].tolist()) == ((760, 1500, 3), [255] * 3)
