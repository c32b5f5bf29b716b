from boge_tools.processing.printout import _shape


def said(sounds, **keys):
    geometry = {"status": "calibrated", "reason": "", "sigma_m": [0.1], "excluded": []}
    return list(_shape({"geometry": geometry | {"sounds": sounds} | keys, "survey": None}))[1:]


def test_the_report_says_which_sounds_the_shape_rests_on():
    ship, pinger = {"source": 0, "bearing_deg": 359.8}, {"source": 4, "bearing_deg": 120.2}
    sounds = [
        {"kind": "line", "frequency_hz": 17.26, **ship},
        {"kind": "band", "low_hz": 150, "high_hz": 1480.4, **ship},
        {"kind": "line", "frequency_hz": 520.1, **ship},
        {"kind": "transient", "low_hz": 400, "high_hz": 1500, **pinger},
        {"kind": "transient", "low_hz": 420, "high_hz": 1600, **pinger},
    ]
    assert said(sounds) == [
        "It rests on 2 lines at 17.3, 520 Hz and a band of 150 to 1480 Hz from 0°; "
        "2 transients of 400 to 1600 Hz from 120°."
    ]
    assert not said([])


def test_the_report_says_what_a_shape_gains_unless_it_is_nominal():
    gain = {"shape_gain_db": 6.13, "shape_loss_db": 0.012, "gain_frequency_hz": 499.9}
    assert said([], **gain) == [
        "At 500 Hz it gains 6.1 dB over the nominal shape, and its remaining error costs "
        "about 0.01 dB."
    ]
    assert not said([], status="nominal", **gain)
