import pytest

from boge import InputError
from boge_service.config import config_from_dict

REFERENCES = [{"element": 0, "position_m": [0, 0]}, {"element": 2, "position_m": [2, 0]}]


def array(**keys):
    section = {"elements": 3, "spacing_m": 1.0, "references": REFERENCES, **keys}
    return config_from_dict({"array": section}).array.model


def table(tmp_path, text):
    (tmp_path / "elements.csv").write_text(text, encoding="utf-8")
    return str(tmp_path / "elements.csv")


def test_responses_come_from_keys_or_from_columns(tmp_path):
    text = "element,channel_delay_s,channel_gain_db,channel_phase_deg\n0,-1e-05,2,\n1,0,,9\n2,,1,\n"
    assert array(file=table(tmp_path, text)) == array(
        channel_delays_s=[-1e-5, 0, 0], channel_gains_db=[2, 0, 1], channel_phases_deg=[0, 9, 0]
    )


def test_a_delay_column_may_state_its_unit(tmp_path):
    path = table(tmp_path, "element,Channel delay (us)\n0,0\n1,25\n2,50\n")
    assert array(file=path).channel_delays_s == pytest.approx([0, 25e-6, 50e-6])
    with pytest.raises(InputError, match=r"channel_delays_s and a column .* keep one"):
        array(file=path, channel_delays_s=[0, 0, 0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"channel_delays_s": [0, 0]}, "each of the 3 elements; got 2"),
        ({"channel_delays_s": []}, "each of the 3 elements; got 0"),
        ({"channel_delays_s": [0, 3, 0]}, "within ±1; element 1 has 3"),
        ({"channel_gains_db": [-170] * 3}, "channel_gains_db must be within ±60"),
    ],
)
def test_impossible_responses_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        array(**keys)
