"""Bad arguments get a message that names the cause."""

from dataclasses import replace

import numpy as np
import pytest

import boge

ENDS = [boge.Reference(0, (0, 0)), boge.Reference(9, (8.5, 0))]
ARRAY = boge.Array([1.0] * 9, ENDS)
SNAPSHOTS = np.ones((10, 5), complex)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"link_lengths_m": [1.0] * 4 + [0.0] + [1.0] * 4}, "link 4 is 0 m"),
        ({"link_lengths_m": [1.0] * 5}, "element 9, but the 6 elements"),
        ({"link_lengths_m": [0.9] * 9}, r"8\.500 m apart, but the cable between them is 8\.100 m"),
        ({"references": ENDS[:1]}, "at least two"),
        ({"references": [*ENDS, ENDS[0]]}, "element 0 twice"),
        ({"sound_speed_mps": np.nan}, "sound_speed_mps must be finite"),
        ({"link_tolerance": [0.1, 0.1]}, "each of the 9 links"),
        ({"shape": "coiled"}, '"planar", "hanging" or "free"'),
        ({"motion": "still"}, '"auto" or "fixed"'),
        ({"origin": {"latitude": 32.65}}, "origin's latitude and longitude must be finite"),
        ({"origin": (-117.36, 32.65)}, r"origin must be \(latitude, longitude\)"),
    ],
)
def test_a_bad_array(changes, message):
    with pytest.raises(boge.InputError, match=message):
        boge.Array(**{"link_lengths_m": [1.0] * 9, "references": ENDS, **changes})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((-1, (0, 0)), "count from 0"), ((0, (1,)), r"\[x, y\]"), ((0, (0, 0), -1), "sigma_m")],
)
def test_a_bad_reference(arguments, message):
    with pytest.raises(boge.InputError, match=message):
        boge.Reference(*arguments)


def test_an_origin_is_taken_as_the_configuration_gives_it():
    array = boge.Array([1.0] * 9, ENDS, origin={"longitude": -117.36, "latitude": 32.65})
    assert replace(array, motion="fixed").origin == (32.65, -117.36)


def test_one_loose_link_lets_its_references_be_farther_apart():
    assert boge.Array([0.9] * 9, ENDS, link_tolerance=[0.5] + [0.0] * 8).elements == 10


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"snapshots": SNAPSHOTS.T}, r"shaped \(10, n\)"),
        ({"snapshots": SNAPSHOTS[:, :0]}, r"got \(10, 0\)"),
        ({"snapshots": SNAPSHOTS.real}, "must be complex"),
        ({"snapshots": [SNAPSHOTS, SNAPSHOTS[:, 1:]]}, "as many for every tone"),
        ({"frequency_hz": [500.0, 600.0]}, r"shaped \(2, 10, n\)"),
        ({"frequency_hz": 0.0}, "frequency_hz must be a number above 0"),
        ({"frequency_hz": "high"}, "frequency_hz"),
        ({"sector_deg": [10]}, "sector_deg"),
        ({"method": "best"}, '"joint" or "paper"'),
        ({"method": "paper"}, "three references"),
        ({"excluded": [10]}, "from 0 to 9"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_bad_call_to_calibrate(changes, message):
    with pytest.raises(boge.InputError, match=message):
        boge.calibrate(**{"array": ARRAY, "snapshots": SNAPSHOTS, "frequency_hz": 500.0, **changes})


@pytest.mark.parametrize("value", [0.0, np.nan, np.inf])
def test_snapshots_with_no_sound_are_held(value):
    fit = boge.calibrate(ARRAY, np.full((10, 5), value, complex), 500.0)
    assert fit.status == "held"
    assert np.isfinite(fit.positions_m).all()
    assert fit.sigma_m[5] > 0.5
