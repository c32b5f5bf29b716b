"""The optional MVDR row."""

import numpy as np
import pytest

from support.listening import Rig, cable, off_deg

BEARINGS_DEG = 0.25 * np.arange(1440)
LOUD_DEG, FAINT_DEG = 10.1, 20.0


def rig_of(elements=64, **fields):
    return Rig(seconds=3, positions_m=cable(elements), signal={"mvdr": True}, **fields)


def level_db(row, bearing_deg, key="mvdr_db"):
    return np.max(np.array(row[key])[off_deg(BEARINGS_DEG, bearing_deg) < 0.5])


def lobes_db(row, key):
    """The highest level about the faint contact, clear of both main lobes."""
    apart_deg = off_deg(BEARINGS_DEG, FAINT_DEG)
    return np.max(np.array(row[key])[(apart_deg > 3) & (apart_deg < 6.5)])


def test_it_is_off_by_default_and_changes_nothing_else():
    plain = Rig(seconds=3, positions_m=cable(64)).tone(500, 10).calibrate().rows()[-1]
    row = rig_of().tone(500, 10).calibrate().rows()[-1]
    assert max(row.pop("mvdr_db")) == 0
    assert row == plain


def test_it_is_flat_in_silence():
    assert set(rig_of().rows()[-1]["mvdr_db"]) == {0.0}


@pytest.mark.parametrize("turn_deg_s", [0.0, -0.5])
def test_a_faint_contact_shows_beside_a_loud_one_at_its_own_level(turn_deg_s):
    rig = rig_of().tone(500, LOUD_DEG, 10, turn_deg_s=turn_deg_s).tone(501.1, FAINT_DEG, -20)
    row = rig.calibrate().rows()[-1]
    assert level_db(row, FAINT_DEG, "conventional_db") < lobes_db(row, "conventional_db")
    assert level_db(row, FAINT_DEG) > lobes_db(row, "mvdr_db") + 10
    assert level_db(row, FAINT_DEG) == pytest.approx(-30, abs=3)


@pytest.mark.parametrize(("error_m", "stated_m"), [(0.1, 0.1), (0.1, 0.001)])
def test_a_wrong_shape_does_not_null_the_loud_one(error_m, stated_m):
    rig = rig_of().tone(500, LOUD_DEG, 10).tone(501.1, FAINT_DEG, -20)
    wrong_m = rig.positions_m + rig.rng.normal(0, error_m / np.sqrt(2), (64, 3)) * [1, 1, 0]
    row = rig.calibrate(positions_m=wrong_m, sigma_m=np.full(64, stated_m)).rows()[-1]
    assert level_db(row, LOUD_DEG) == 0
    assert level_db(row, FAINT_DEG) < -28
    # 10 dB on a channel, 24 from the snapshot and 18 from the beam; loading lowers the floor by 2.
    assert np.median(row["mvdr_db"]) == pytest.approx(-54, abs=2)


def test_sigma_protects_a_source_that_is_not_a_peak():
    levels_db = []
    for stated_m in (0.2, 0.001):
        rig = rig_of().tone(500, LOUD_DEG, 25).tone(501.1, FAINT_DEG, 0)
        wrong_m = rig.positions_m + rig.rng.normal(0, 0.14, (64, 3)) * [1, 1, 0]
        row = rig.calibrate(positions_m=wrong_m, sigma_m=np.full(64, stated_m)).rows()[-1]
        assert len(row["peaks"]) == 1
        levels_db.append(level_db(row, FAINT_DEG))
    assert levels_db[0] == pytest.approx(-25, abs=2)
    assert levels_db[1] < -35


def test_a_band_shows_without_its_sidelobes():
    row = rig_of().band(200, 700, FAINT_DEG, 0).calibrate().rows()[-1]
    assert level_db(row, FAINT_DEG) == 0
    assert lobes_db(row, "mvdr_db") < np.median(row["mvdr_db"]) + 2
    assert lobes_db(row, "mvdr_db") < lobes_db(row, "conventional_db") - 6


@pytest.mark.parametrize(("elements", "frequency_hz"), [(5, 500), (400, 740)])
def test_any_size_of_array_has_one(elements, frequency_hz):
    """Fewer elements than snapshots, and so many that they are steered in sections."""
    row = rig_of(elements).tone(frequency_hz, FAINT_DEG, 0).calibrate().rows()[-1]
    assert level_db(row, FAINT_DEG) > -0.5
    assert np.median(row["mvdr_db"]) < -25
