import numpy as np
import pytest

from support.listening import cable
from support.rows import Rows, contact_bearings


def heard(rows, *waves, count=25):
    return [contact_bearings(rows.row(band=rows.band(*waves))) for _ in range(count)]


@pytest.mark.parametrize("level_db", [-12, 0, 30])
@pytest.mark.parametrize("elements", [24, 64])
def test_noise_common_to_all_channels_of_a_bent_array_is_no_contact(level_db, elements):
    assert not any(heard(Rows(cable(elements, 0.4)), (np.zeros(elements), level_db)))


@pytest.mark.parametrize("bearing_deg", [0, 40])
@pytest.mark.parametrize("common_db", [-99, -8, 20])
def test_a_source_is_seen_through_common_noise(bearing_deg, common_db):
    rows = Rows()
    for found in heard(rows, (rows.arrivals_s(bearing_deg), -5), (np.zeros(64), common_db))[5:]:
        assert [(each + 180) % 360 - 180 for each in found] == pytest.approx([bearing_deg], abs=0.5)


@pytest.mark.parametrize("survey_m", [0.01, 1.0])
def test_a_source_at_broadside_of_a_straight_array_is_not_taken_for_common_noise(survey_m):
    believed_m = cable(32, 0)
    believed_m[:, 1] += survey_m * np.sin(np.linspace(0, np.pi, 32))
    rows = Rows(cable(32, 0), believed_m, survey_m, sector_deg=(300, 60))
    for found in heard(rows, (rows.arrivals_s(0), -8))[5:]:
        assert [(each + 180) % 360 - 180 for each in found] == pytest.approx([0], abs=1)


@pytest.mark.parametrize("speed_mps", [25, 60, -140])
@pytest.mark.parametrize("bend_rad", [0, 0.3])
def test_waves_that_crawl_along_the_cable_are_no_contact(speed_mps, bend_rad):
    assert not any(heard(Rows(cable(64, bend_rad)), (np.arange(64) / speed_mps, 10)))
