from itertools import count

import numpy as np
import pytest

from boge.btr.bearing_filter import Fix
from boge.btr.contacts import COAST_S, ContactTracker, Measurement
from boge.btr.detection import Detection, choose_bearing


def detection(sound, *bearings_deg, kind="line", sigma_deg=0.05):
    return Detection(
        sound=sound,
        kind=kind,
        bearings_deg=bearings_deg,
        shares=(1.0,) * len(bearings_deg),
        sigma_deg=sigma_deg,
        beam_deg=3.0,
        sample=0,
        power=1.0,
        snr=100.0,
    )


def follow(seconds, scene):
    """The contacts of each row. `scene` gives the detections at a time."""
    tracker, rng, rows = ContactTracker(count(1)), np.random.default_rng(0), []
    for time_s in np.arange(0, seconds, 0.2).tolist():
        measurements = [
            Measurement(
                d, Fix(rng.normal(d.bearings_deg[0], d.sigma_deg), d.sigma_deg, time_s), False
            )
            for d in scene(time_s)
        ]
        rows.append(tracker.update(measurements, time_s))
    return rows


def tracks(contacts):
    """From left to right."""
    return [each.track for each in sorted(contacts, key=lambda each: each.bearing_deg)]


@pytest.mark.parametrize("kind", ["line", "band"])
def test_two_contacts_keep_their_numbers_through_a_crossing(kind):
    rows = follow(24, lambda t: [detection(1, 4 + t / 2), detection(2, 16 - t / 2, kind=kind)])
    assert (tracks(rows[0]), tracks(rows[-1])) == ([1, 2], [2, 1])
    assert {len(row) for row in rows} == {2}


def test_contacts_that_merge_in_a_slow_crossing_get_their_own_numbers_back():
    rows = follow(60, lambda t: [detection(1, 10), detection(2, 12 - t / 10)])
    assert (tracks(rows[0]), tracks(rows[120]), tracks(rows[-1])) == ([1, 2], [1], [2, 1])


@pytest.mark.parametrize(("silent_s", "track"), [(4, 1), (18, 1), (COAST_S + 1, 2)])
def test_a_contact_keeps_its_number_through_a_fade_but_not_for_ever(silent_s, track):
    rows = follow(silent_s + 7, lambda t: [] if 5 < t < 5 + silent_s else [detection(1, 0.4 * t)])
    assert (tracks(rows[0]), tracks(rows[35]), tracks(rows[-1])) == ([1], [], [track])


def test_the_sounds_of_one_source_are_one_contact_as_they_come_and_go():
    spans_s = {"line": (0, 4), "band": (2, 9), "transient": (3, 4)}

    def scene(t):
        now = (kind for kind, (start, stop) in spans_s.items() if start <= t < stop)
        return [detection(list(spans_s).index(kind), 20, kind=kind) for kind in now]

    rows = follow(8, scene)
    assert [tracks(row) for row in rows] == [[1]] * 40
    assert (rows[17][0].kinds, rows[17][0].lines) == (("line", "band", "transient"), (0,))
    assert (rows[17][0].power, rows[-1][0].kinds) == (3, ("band",))


def test_a_bin_that_passes_from_one_source_to_another_swaps_no_numbers():
    def scene(t):
        shared = detection(3, 20 if t < 2 else 60)
        return [detection(1, 20), detection(2, 60, kind="band"), shared]

    rows = follow(4, scene)
    assert [
        [(c.track, round(c.bearing_deg)) for c in sorted(row, key=lambda c: c.track)]
        for row in rows
    ] == [[(1, 20), (2, 60)]] * 20
    assert [len(c.lines) for c in rows[10]] == [1, 1]


def test_a_storm_of_pings_does_not_cost_a_silent_contact_its_number():
    def scene(t):
        pings = [detection(9 + round(20 * t) + i, 100 + 30 * i, kind="transient") for i in range(4)]
        return pings if 2 < t < 22 else [detection(1, 20)]

    rows = follow(23, scene)
    assert (tracks(rows[50]), tracks(rows[-1])) == ([2, 3, 4, 5], [1])


def test_a_band_rules_out_a_lines_grating_lobe():
    line, band = detection(1, 310, 40), detection(2, 40.1, kind="band")
    assert choose_bearing(line, [line], [], [], 90.0)[1]
    assert choose_bearing(line, [line, band], [], [], 90.0) == (40, False)
