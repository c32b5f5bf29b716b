"""Encoded AIS, sent over UDP to the live service, locates an array that has only drop points."""

import math
from dataclasses import replace

import numpy as np

from boge_tools.simulator.simulation import Simulation
from boge_tools.simulator.sources import Line, Source, steaming
from support import nmea
from support.delays import bend, rms
from support.processing import small_scene
from support.rig import FRAME, RATE_HZ, Rig

TRUTH = bend(np.random.default_rng(0), 32) - [0, 0, 40]
DROPS_M = {0: TRUTH[0] + [12, 9, 0], 31: TRUTH[31] + [8, -7, 4]}
ABOVE = TRUTH.mean(axis=0) * [1, 1, 0] - [0, 0, 2]
# Three launches that are heard, and one that is not.
TRACKS = {
    name: steaming(ABOVE, bearing_deg, range_m, bearing_deg + 90, 3.0)
    for name, bearing_deg, range_m in (
        ("TERN", 10, 120),
        ("PETREL", 140, 150),
        ("SKUA", 235, 130),
        ("SILENT", 300, 200),
    )
}
START_S = nmea.MIDNIGHT_S - 3


class ShipsRig(Rig):
    """Its frames have a clock, and every second each ship reports, once with a bad checksum."""

    def __init__(self, directory):
        self.port = nmea.free_udp_port()
        drops = [
            {"element": e, "position_m": p.tolist(), "sigma_m": 10.0} for e, p in DROPS_M.items()
        ]
        array = {"elements": 32, "spacing_m": 1.0, "link_tolerance": 0.002, "references": drops}
        super().__init__(
            directory,
            array=array | {"origin": nmea.ORIGIN},
            signal={"sample_rate_hz": RATE_HZ},
            navigation={"listen": f"udp://127.0.0.1:{self.port}"},
        )
        tones = zip(TRACKS.values(), (430.0, 540.0, 660.0), strict=False)
        sources = tuple(Source(track, (Line(tone_hz, -5),)) for track, tone_hz in tones)
        scene = small_scene(positions_m=TRUTH, sources=sources, sample_rate_hz=float(RATE_HZ))
        self._frames = Simulation(scene, FRAME / RATE_HZ).messages(math.inf)

    def next_frame(self):
        time_s = self.count / RATE_HZ
        for mmsi, (name, track) in enumerate(TRACKS.items() if time_s.is_integer() else (), 1):
            x_m, y_m, _ = track(np.array([time_s]))[0]
            report = nmea.ship_at(START_S + time_s, x_m, y_m, mmsi=mmsi)
            damaged = report.replace(",1,1,", ",1,2,")
            nmea.send(self.port, *nmea.ship_called(name, 6, mmsi=mmsi), report, damaged)
        return replace(super().next_frame(), time_ns=round(START_S) * 10**9 + round(time_s * 1e9))


def test_three_launches_locate_the_array_and_name_their_contacts(tmp_path):
    with ShipsRig(tmp_path) as rig:
        rig.serve()
        rig.ready_status()
        rig.start_sending()

        def is_located(geometry):
            return geometry["status"] == "calibrated" and rms(geometry["sigma_m"]) < 10

        geometry = rig.next("geometry", is_located)
        error_m = rms(geometry["positions_m"] - TRUTH)
        assert rms(rig.heard["geometry"][0]["positions_m"] - TRUTH) > 10
        # Ships that are good to 6 m, weighed against the drop points, leave about 3 m.
        assert error_m < min(5.0, 3 * rms(geometry["sigma_m"]))
        assert not geometry["ambiguous"]
        row = rig.next("bearings", lambda row: sum("source" in p for p in row["peaks"]) >= 3)
        assert {peak.get("source") for peak in row["peaks"]} == {"TERN", "PETREL", "SKUA"}
        assert rig.until_metric("navigation_sentences_total{checksum}", 1)
        assert rig.until_metric("readings_received_total{source}", 4)
