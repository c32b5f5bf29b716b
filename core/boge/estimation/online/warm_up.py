"""A made-up calibration, so that every kernel is loaded before real sound comes."""

from dataclasses import replace

import numpy as np

from boge.array import Array, Reference
from boge.conventions import wavenumber
from boge.estimation.online.budget import UNLIMITED
from boge.estimation.online.calibrator import Calibrator, Schedule
from boge.estimation.online.records import LineSnapshots, Sounds

_TONE_HZ = 500.0


def warm_up(schedule: Schedule) -> None:
    """Follow two small bent arrays: BOGE takes one whole, and the other in sub-arrays."""
    generator = np.random.default_rng(0)
    for elements in (12, 48):
        links = np.exp(0.2j * np.sin(np.linspace(0, 5, elements - 1)))
        plan = np.cumsum([0j, *links])[:, None].view(float)
        references = [Reference(each, plan[each]) for each in (0, elements // 2, elements - 1)]
        array = Array(np.ones(elements - 1), references)
        noise = 0.05 * generator.standard_normal((elements, 8)).view(complex)
        snapshots = np.exp(1j * wavenumber(_TONE_HZ, array.sound_speed_mps) * plan[:, 1:]) + noise
        calibrator = Calibrator(array, None, replace(schedule, allowance=UNLIMITED))
        for count in (3, 4):
            times_s = 0.2 * np.arange(count)
            line = LineSnapshots(
                0, _TONE_HZ, snapshots[:, :count], times_s, np.full(elements, 0.005)
            )
            calibrator.update(0.2 * count, Sounds([line]), "")
