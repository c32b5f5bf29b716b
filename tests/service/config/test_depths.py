import math

import pytest

from boge.errors import InputError
from boge_service.config import config_from_dict

TABLE = "element,x,y,depth,reference\n0,0,0,40,yes\n1,,,40.3,\n2,,,,\n3,2.8,0,40.5,yes\n"
ENDS = [{"element": 0, "position_m": [0, 0, -40]}, {"element": 3, "position_m": [2.8, 0, -40.5]}]
KEYS = {"elements": 4, "spacing_m": 1.0, "references": ENDS}


def test_unknown_depths_survive_the_trip_to_another_process():
    config = config_from_dict({"array": {**KEYS, "depths_m": [40, 40.3, math.nan, 40.5]}})
    again = type(config.array).model_validate_json(config.array.model_dump_json())
    assert again.model == config.array.model
    assert again.model.depths_m[1] == 40.3
    assert math.isnan(again.model.depths_m[2])


@pytest.mark.parametrize(
    ("keys", "depths_m"),
    [
        ({}, None),
        ({"shape": "free"}, (40, 40.3, None, 40.5)),
        ({"depth_sigma_m": 0.2}, (40, 40.3, None, 40.5)),
    ],
)
def test_a_tables_depths_count_for_a_free_cable_or_with_a_sigma(tmp_path, keys, depths_m):
    (tmp_path / "e.csv").write_text(TABLE)
    config = config_from_dict({"array": {"file": tmp_path / "e.csv", "spacing_m": 1.0, **keys}})
    assert config.array.depths_m == depths_m


def test_a_table_may_hold_only_depths_and_their_sigmas(tmp_path):
    (tmp_path / "e.csv").write_text("depth,depth sigma (cm)\n40,5\n40.3,\n40.4,30\n40.5,5\n")
    array = config_from_dict({"array": {**KEYS, "file": tmp_path / "e.csv"}}).array.model
    assert array.depths_m == (40, 40.3, 40.4, 40.5)
    assert array.depth_sigma_m == pytest.approx((0.05, 0.1, 0.3, 0.05))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"depths_m": [40, 40]}, "each of the 4 elements"),
        ({"depths_m": [-40, -40, -40, -40.5]}, "depths count down"),
        ({"depths_m": [40, 403, 40, 40.5]}, "element 1 at 403 m"),
        ({"depth_sigma_m": [0.1, 0.1]}, "one for each of the 4"),
    ],
)
def test_impossible_depths_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        config_from_dict({"array": {**KEYS, **keys}})
