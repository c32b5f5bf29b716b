"""Reflections, ships, transients and background noise, against physics worked out here."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

import boge
from boge_tools.simulator import cables, shapes
from boge_tools.simulator.background import Ambient, Snaps, Strum
from boge_tools.simulator.boundaries import Bottom
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.scenarios import named_scenario
from boge_tools.simulator.simulation import NOISE_RMS, Simulation
from boge_tools.simulator.sources import Band, Cavitation, Line, Source, steaming
from boge_tools.simulator.space import link_lengths_m
from boge_tools.simulator.transients import Chirp, Implosion, Pulses
from boge_tools.simulator.waveguide import Waveguide

RATE_HZ = 10_000
EASTWARD_M = np.array([[0.0, 0.0, -40.0], [1.5, 0.0, -40.0], [30.0, 0.0, -40.0]])


def scene(*sources, positions_m=EASTWARD_M, **fields):
    ends = [boge.Reference(e, positions_m[e], 0.01) for e in (0, len(positions_m) - 1)]
    array = boge.Array(link_lengths_m(positions_m), ends)
    return Scenario(array=array, cable=cables.still(positions_m), sources=sources, **fields)


def at(*position_m):
    return steaming(np.array(position_m, float), 0, 0)


def sound(scenario, seconds=1.0, frame_s=0.05):
    """In units of the white noise's rms."""
    frames = Simulation(scenario, frame_s).messages(seconds)
    return np.concatenate([frame.samples for frame in frames]).astype(float) / NOISE_RMS


def added(seconds, **fields):
    """The sound that these fields add to white noise."""
    return sound(scene(**fields), seconds) - sound(scene(), seconds)


def test_a_click_comes_again_from_the_surface_and_the_bottom_by_their_paths():
    source = Source(at(0, 0, -10), pulses=Pulses(Implosion(0.003, 70), 0.1))
    direct = sound(scene(source))[:, 0]
    heard = sound(scene(source, bottom=Bottom(100.0, 1650, 1.9, 0.0)))[:, 0]
    # Straight down, so the bottom reflects by its contrast of impedance.
    bottom = (1.9 * 1650 - 1500) / (1.9 * 1650 + 1500)
    paths = {30: 1, 50: -1, 150: bottom, 170: -bottom, 230: -bottom, 250: bottom}
    match = signal.resample_poly(signal.correlate(heard, direct)[RATE_HZ - 101 :], 3, 1)
    for path_m, reflection in paths.items():
        lag = round(3 * (100 + (path_m - 30) / 1500 * RATE_HZ))
        assert np.abs(match[lag - 30 : lag + 30]).argmax() == 30
        assert match[lag] / (direct @ direct) == pytest.approx(reflection * 30 / path_m, rel=0.03)


def test_the_surface_makes_lloyds_mirror_of_a_moving_ships_noise():
    ship = Source(steaming(np.array([0, 0, -20.0]), 0, 400, 90, 5), band=Band(150, 1500, 30))
    free, mirrored = (
        signal.welch(sound(scene(ship, surface=on), 2.0)[:, 0], RATE_HZ, nperseg=1000)[1]
        for on in (False, True)
    )
    frequencies_hz = np.arange(200, 1400, 10)
    extra_s = (np.hypot(400, 60) - np.hypot(400, 20)) / 1500
    expected = 4 * np.sin(np.pi * frequencies_hz * extra_s) ** 2
    assert (mirrored / free)[frequencies_hz // 10] == pytest.approx(expected, abs=0.15)


def test_the_images_add_up_to_the_normal_modes_of_the_same_water():
    positions = np.column_stack([np.zeros(20), np.zeros(20), np.linspace(-2, -48, 20)])
    guide, source_m = Waveguide(50.0, 1500.0, 1650.0, 1.9, 0.8 / 1.65), np.array([0, 1500, -20.0])
    source = Source(at(*source_m), (Line(500, 40),))
    heard = sound(scene(source, positions_m=positions, bottom=Bottom(50.0, bounces=10)), 0.1)
    rays, modes = np.fft.rfft(heard, axis=0)[50], guide.field(positions, source_m, 500.0)
    assert abs(np.vdot(rays, modes)) / np.linalg.norm(rays) / np.linalg.norm(modes) > 0.97


def test_the_bottom_turns_the_phase_of_a_transient_as_it_does_a_lines():
    def response(**sends):
        source = Source(at(0, 600, -20), **sends)
        free, echoed = (sound(scene(source, bottom=b)) for b in (None, Bottom(50.0, bounces=3)))
        return np.fft.rfft(echoed, axis=0)[700] / np.fft.rfft(free, axis=0)[700]

    of_chirp = response(pulses=Pulses(Chirp(400, 1000, 0.05, 70), 0.1))
    assert of_chirp == pytest.approx(response(lines=(Line(700, 60),)), abs=0.02)


def test_what_lies_outside_the_water_is_refused():
    with pytest.raises(boge.InputError, match="an element is below the bottom"):
        sound(scene(Source(at(0, 600, -5), (Line(500, 0),)), bottom=Bottom(30.0)))
    with pytest.raises(boge.InputError, match="a source is above the surface"):
        sound(scene(Source(at(0, 600, 5), (Line(500, 0),)), surface=True))


def test_cavitation_has_its_level_band_slope_and_blade_rate():
    band = Cavitation(150, 1500, 30, slope_db_per_octave=-6, blade_rate_hz=11, modulation=0.4)
    heard = sound(scene(Source(at(0, 1e5, -5), band=band)), 20.0)[:, 0]
    assert heard.var() == pytest.approx(1001, rel=0.05)
    _, power = signal.welch(heard, RATE_HZ, nperseg=1000)
    assert power[14:152].sum() > 0.99 * power.sum()
    assert 10 * np.log10(power[100:120].mean() / power[25:30].mean()) == pytest.approx(-12, abs=0.7)
    envelope = np.abs(np.fft.rfft(np.abs(signal.hilbert(heard))))
    assert (1 + envelope[1:].argmax()) / 20 == 11
    assert 2 * envelope[220] / envelope[0] == pytest.approx(0.4, abs=0.03)


def test_a_line_wanders_by_its_stated_rms_and_keeps_its_wavefront():
    line = Line(100, 60, wander_hz=0.5)
    heard = sound(scene(Source(at(1e6, 0, -40), (line,)), sample_rate_hz=400.0), 400.0, 0.25)
    analytic = signal.hilbert(heard, axis=0)[400:-400]
    frequency_hz = np.diff(np.unwrap(np.angle(analytic[:, 0]))[::100]) * 4 / (2 * np.pi)
    assert (frequency_hz.mean(), frequency_hz.std()) == pytest.approx((100, 0.5), abs=0.12)
    # The last element is 30 m nearer, which is 8 samples.
    assert np.corrcoef(heard[:-8, 2], heard[8:, 0])[0, 1] > 0.9999


def test_chirps_arrive_on_time_with_their_sweep_and_level():
    pulses = Pulses(Chirp(400, 1600, 0.1, 40), first_s=0.237, period_s=1.5)
    heard = sound(scene(Source(at(330, 0, -40), pulses=pulses)), 4.0)
    replica = signal.chirp(np.arange(1000) / RATE_HZ, 400, 0.1, 1600, phi=-90)
    for element, range_m in ((0, 330), (2, 300)):
        match = signal.correlate(heard[:, element], replica, "valid")
        peaks, _ = signal.find_peaks(match, match.max() / 2, distance=1000)
        assert peaks / RATE_HZ == pytest.approx(0.237 + range_m / 1500 + np.array([0, 1.5, 3]))
    spreading = (330 + 328.5 + 300) / 3 / 330
    assert np.mean(heard[4570:5570, 0] ** 2) == pytest.approx(1e4 * spreading**2, rel=0.03)
    assert heard[5700:19_000, 0].std() == pytest.approx(1, rel=0.05)


def test_an_implosion_is_brief_has_bubble_pulses_and_is_whole_across_frames():
    scenario = scene(Source(at(0, 300, -40), pulses=Pulses(Implosion(0.005, 70), 0.0985)))
    heard = sound(scenario)[:, 0]
    assert np.sum(heard[2980:3045] ** 2) == pytest.approx(np.sum(heard**2), rel=0.01)
    peaks, found = signal.find_peaks(heard, heard.max() / 10, distance=10)
    assert len(peaks) == 3
    assert peaks[0] == 2990
    assert np.all(np.diff(found["peak_heights"]) < 0)
    assert np.diff(peaks, 2) < 0
    assert (heard - sound(scenario, frame_s=0.0137)[:, 0]).std() < 2


@pytest.mark.parametrize("field", ["independent", "isotropic", "wind", "common"])
def test_ambient_noise_has_its_level_colour_and_coherence(field):
    heard = added(20.0, ambient=(Ambient(Band(100, 2000, 10, -3), field),))
    assert heard.var(axis=0) == pytest.approx(10, rel=0.05)
    frequencies_hz, cross = signal.csd(heard[:, 0], heard[:, 1], RATE_HZ, nperseg=250)
    _, power = signal.welch(heard[:, 0], RATE_HZ, nperseg=250)
    band = slice(5, 48)
    slope, _ = np.polyfit(np.log2(frequencies_hz[band]), 10 * np.log10(power[band]), 1)
    assert slope == pytest.approx(-3, abs=0.15)
    # Plane waves from all round, or from above and weighted as a sheet of dipoles weights them.
    rays = stats.uniform_direction(3).rvs(50_000, random_state=0)
    waves = np.cos(np.outer(2 * np.pi * frequencies_hz[band] / 1500 * 1.5, rays[:, 0]))
    expected = {
        "independent": 0,
        "isotropic": waves.mean(axis=1),
        "wind": np.average(waves, axis=1, weights=np.abs(rays[:, 2])),
        "common": 1,
    }
    assert np.abs(cross[band] / power[band] - expected[field]).max() < 0.08


def test_a_sloping_spectrum_is_flat_below_its_knee():
    ambient = Ambient(Band(0, 4000, 10, -5, knee_hz=500), "common")
    _, power = signal.welch(added(20.0, ambient=(ambient,))[:, 0], RATE_HZ, nperseg=200)
    levels_db = 10 * np.log10(power[[2, 5, 20, 40]] / power[9])
    assert levels_db == pytest.approx([0, 0, -5, -10], abs=0.5)


def test_ambient_noise_is_steady_and_does_not_depend_on_the_frames():
    def heard(frame_s):
        return sound(scene(ambient=(Ambient(Band(0, 5000, 60), "common"),)), 20.48, frame_s)[:, 0]

    first = heard(0.5)
    assert (first - heard(0.137)).std() < 2
    assert first.reshape(-1, 8, 128).var(axis=(0, 2)) == pytest.approx(1e6, rel=0.04)


def test_correlated_noise_that_would_not_fit_in_memory_is_refused():
    with pytest.raises(boge.InputError, match="over 1 GiB"):
        Simulation(replace(named_scenario("still"), ambient=(Ambient(Band(0, 5000, 0), "wind"),)))


def test_strum_travels_along_the_cable_and_not_through_the_water():
    hairpin = np.array([[0.0, 0.0, -40.0], [0.0, 1.0, -40.0], [0.0, 0.2, -40.0]])
    strum = Strum((Line(17, 40), Line(34, 40)), 60.0)
    lines = np.fft.rfft(sound(scene(positions_m=hairpin, strum=strum)), axis=0)[[17, 34]]
    expected = np.exp(-2j * np.pi * np.outer([17, 34], [0, 1, 1.8]) / 60)
    assert lines / lines[:, :1] == pytest.approx(expected, abs=2e-3)


def test_snaps_have_their_rate_and_heavy_tail_on_each_channel_alone():
    heard = added(30.0, snaps=Snaps(20.0))
    found = [signal.find_peaks(channel, 9.9, distance=8)[1]["peak_heights"] for channel in heard.T]
    assert [len(peaks) for peaks in found] == pytest.approx([600] * 3, rel=0.15)
    assert 1 / np.log(np.concatenate(found) / 10).mean() == pytest.approx(1.5, rel=0.1)
    assert stats.kurtosis(heard).min() > 100
    assert np.abs(np.corrcoef(heard.T != 0) - np.eye(3)).max() < 0.02


def test_a_corner_turns_at_one_element_and_a_zigzag_to_each_side_in_turn():
    def turns_deg(draw):
        positions = draw(np.random.default_rng(1), np.full(30, 5.0))
        steps = np.diff(positions[:, 0] + 1j * positions[:, 1])
        turns = np.angle(steps[1:] / steps[:-1], deg=True)
        return turns[np.abs(turns) > 5]

    assert np.abs(turns_deg(shapes.corner)) == pytest.approx([45], abs=2)
    zigzag = turns_deg(shapes.zigzag)
    assert len(zigzag) >= 5
    assert np.all(zigzag[1:] * zigzag[:-1] < 0)
    assert np.abs(zigzag) == pytest.approx(45, abs=15)


def test_the_standard_scene_has_real_survey_errors_and_its_ship():
    scenes = [named_scenario("standard", seed) for seed in range(40)]
    errors_m = [r.position_m - s.cable(0.0)[r.element] for s in scenes for r in s.array.references]
    assert np.std(errors_m) == pytest.approx(0.02, rel=0.1)
    links_m = np.array([link_lengths_m(each.cable(0.0)) for each in scenes])
    assert (links_m.min(), links_m.max()) == pytest.approx((0.998, 1.002), abs=1e-4)
    for each in scenes:
        assert [reference.element for reference in each.array.references] == [0, 31, 63]
        assert each.config()["signal"] == {"sample_rate_hz": RATE_HZ}
        start, end = each.sources[0].track(np.array([0.0, 40.0])) - each.cable(0.0).mean(axis=0)
        assert np.linalg.norm((start + end) / 2) == pytest.approx(1500, abs=1)
        assert np.linalg.norm(end - start) == pytest.approx(200)


def test_a_scene_with_everything_in_it_runs_in_flat_memory():
    pulses = Pulses(Chirp(400, 1600, 0.1, 15), 0.0, 0.3)
    ship = Source(
        at(0, 900, -5), (Line(500, 0, wander_hz=1),), Cavitation(150, 1500, 0), pulses=pulses
    )
    ambient = (Ambient(Band(100, 900, 0), "wind"),)
    scenario = scene(ship, bottom=Bottom(50.0, bounces=1), ambient=ambient, snaps=Snaps(20.0))
    frames = Simulation(scenario, 0.25).messages(20.0)
    next(frames)
    tracemalloc.start()
    try:
        held = [tracemalloc.get_traced_memory()[0] for _ in frames]
    finally:
        tracemalloc.stop()
    # The samples themselves come to 2.4 MB.
    assert max(held[-10:]) - max(held[10:20]) < 200_000
