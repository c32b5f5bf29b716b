import numpy as np

from boge.signal.responses import Responses
from boge.signal.snapshots import SampleRing


def test_the_ring_takes_known_responses_out_of_snapshots_and_spectra():
    known = Responses(np.array([0, 6, -3.0]), np.array([0, 40, -90.0]), np.array([0, 3e-4, -1e-3]))
    times_s = np.arange(4000)[:, None] / 1e4 - known.delays_s
    tones_hz = np.array([300.0, 520.0])
    waves = [np.cos(2 * np.pi * f * times_s + np.radians(known.phases_deg)) for f in tones_hz]
    ring = SampleRing(1e4, 3, responses=known)
    list(ring.fill(0, sum(waves) * 10 ** (known.gains_db / 20)))
    bins = np.rint(tones_hz / ring.bin_hz).astype(int)
    spectra = ring.spectra(np.arange(3))[:, bins].T
    for values in (ring.snapshots(tones_hz), ring.separated(tones_hz), spectra):
        np.testing.assert_allclose(values / values[:, :1], 1, atol=1e-3)
