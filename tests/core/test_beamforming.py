import numpy as np
import pytest

import boge
from boge.signal.subspace import noise_edge, signal_subspace
from boge_tools.simulator.snapshots import complex_noise, free_field, observe, source_position_m
from support.listening import cable

POSITIONS = cable(24)
BEARINGS = np.arange(0, 360, 0.5)
BOTH = pytest.mark.parametrize("spectrum", [boge.music, boge.conventional])


def heard(*bearings_deg, count=10, frequency_hz=500.0, range_m=np.inf, snr_db=20):
    sources = [source_position_m(POSITIONS, bearing, range_m) for bearing in bearings_deg]
    fields = np.transpose([free_field(POSITIONS, source, frequency_hz) for source in sources])
    return observe(np.random.default_rng(0), fields, snr_db, count)


def plane_waves():
    angles = np.radians(BEARINGS)
    return np.exp(2j * np.pi / 3 * POSITIONS[:, :2] @ [np.sin(angles), np.cos(angles)])


@BOTH
@pytest.mark.parametrize("bearing_deg", [0, 35, 145, 215, 325])
@pytest.mark.parametrize("count", [1, 10, 100])
def test_the_peak_is_at_the_source_and_at_0_db(spectrum, bearing_deg, count):
    levels = spectrum(heard(bearing_deg, count=count, snr_db=50), POSITIONS, 500.0, BEARINGS)
    assert (BEARINGS[levels.argmax()], levels.max()) == (bearing_deg, 0)


@pytest.mark.parametrize("count", [10, 100])
@pytest.mark.parametrize("snr_db", [0, 80])
def test_music_is_the_textbook_form(count, snr_db):
    snapshots = heard(20, 24, count=count, snr_db=snr_db)
    noise = np.linalg.svd(snapshots)[0][:, 2:]
    textbook = -10 * np.log10(np.sum(np.abs(noise.conj().T @ plane_waves()) ** 2, axis=0))
    levels = boge.music(snapshots, POSITIONS, 500.0, BEARINGS, sources=2)
    np.testing.assert_allclose(levels, textbook - textbook.max(), atol=0.02)


@pytest.mark.parametrize("count", [10, 100])
def test_the_conventional_beamformer_is_the_textbook_form(count):
    snapshots = heard(20, 300, count=count, snr_db=0)
    textbook = 10 * np.log10(np.sum(np.abs(plane_waves().conj().T @ snapshots) ** 2, axis=1))
    levels = boge.conventional(snapshots, POSITIONS, 500.0, BEARINGS)
    np.testing.assert_allclose(levels, textbook - textbook.max(), atol=0.01)


@BOTH
def test_a_near_source_is_focused(spectrum):
    snapshots = heard(25, range_m=40)
    focused = spectrum(snapshots, POSITIONS, 500.0, BEARINGS, range_m=40)
    assert BEARINGS[focused.argmax()] == 25
    assert np.median(focused) < np.median(spectrum(snapshots, POSITIONS, 500.0, BEARINGS)) - 1


def test_tones_count_alike_whatever_their_level():
    snapshots = [1e6 * heard(20), heard(310, frequency_hz=650.0)]
    levels = boge.music(snapshots, POSITIONS, [500.0, 650.0], BEARINGS)
    assert levels[[40, 620]] == pytest.approx([0, 0], abs=0.1)


@BOTH
@pytest.mark.parametrize("scale", [1e-200, 1e-10, 1e9, 1e200])
def test_units_origin_and_a_missing_z_change_nothing(spectrum, scale):
    far_away = POSITIONS[:, :2] + [5e5, 6e6]
    levels = spectrum(scale * heard(20), far_away.tolist(), 500, BEARINGS.tolist())
    np.testing.assert_allclose(levels, spectrum(heard(20), POSITIONS, 500, BEARINGS), atol=0.01)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"snapshots": heard(20).T}, r"snapshots must be shaped \(24, n\)"),
        ({"snapshots": np.zeros((24, 0), complex)}, "snapshots must be shaped"),
        ({"snapshots": np.zeros((24, 5), complex)}, "all zero"),
        ({"snapshots": np.where(np.arange(24)[:, None] == 7, np.nan, heard(20))}, "element 7"),
        ({"snapshots": "loud"}, "must be complex"),
        ({"positions_m": POSITIONS[:, 0]}, "positions_m"),
        ({"positions_m": POSITIONS * np.nan}, "positions_m"),
        ({"frequency_hz": -500}, "frequency_hz"),
        ({"frequency_hz": [500, 600]}, r"\(2, 24, n\)"),
        ({"bearings_deg": []}, "bearings_deg"),
        ({"sources": 0}, "sources"),
        ({"sources": 11}, "from 1 to 10"),
        ({"sources": 1.5}, "whole number"),
        ({"sound_speed_mps": 0}, "sound_speed_mps"),
        ({"range_m": -1}, "range_m"),
    ],
)
def test_bad_input_is_named(change, named):
    good = {"positions_m": POSITIONS, "frequency_hz": 500.0, "bearings_deg": BEARINGS}
    with pytest.raises(boge.InputError, match=named):
        boge.music(**{"snapshots": heard(20), **good, **change})


@BOTH
@pytest.mark.parametrize("dtype", [float, np.int16])
def test_a_real_time_series_is_refused(spectrum, dtype):
    with pytest.raises(boge.InputError, match=r"must be complex.*not a time series"):
        spectrum((100 * heard(20).real).astype(dtype), POSITIONS, 500.0, BEARINGS)


def test_sources_that_the_snapshots_do_not_span_are_zero():
    vectors, values = signal_subspace(np.tile(heard(20, count=1), 5), 2)
    assert np.linalg.norm(vectors, axis=0) == pytest.approx([1, 0])
    assert values[1] == 0


@pytest.mark.parametrize(("elements", "count"), [(8, 3), (16, 5), (100, 20)])
def test_noise_stays_under_its_edge_but_not_far_under(elements, count):
    noise = complex_noise(np.random.default_rng(0), 500, elements, count)
    largest = np.linalg.svd(noise, compute_uv=False).max() ** 2
    assert 0.6 < largest / noise_edge(elements, count) < 1
