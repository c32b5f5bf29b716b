"""What the shape is for: the MVDR row, and the sound of a beam."""

import shutil
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import orjson
import soundfile
from matplotlib.figure import Figure
from scipy.signal import welch

from boge.btr import mvdr
from boge.typing import Floats
from boge_service.config import config_from_dict
from boge_service.messages import Message
from boge_service.metrics.meter import Meter
from boge_service.pipeline import Pipeline
from boge_service.stages.publisher import PublisherStage
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Picture, Row, Table
from boge_tools.bench.tracking.rows import Body
from boge_tools.processing.beams.forming import form_beams
from boge_tools.processing.beams.request import TrackBeam
from boge_tools.processing.job import Job
from boge_tools.processing.run import process
from boge_tools.recordings.opening import open_recording
from boge_tools.simulator.saving import save_recording
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.scenarios import named_scenario
from boge_tools.simulator.simulation import Simulation
from boge_tools.simulator.sources import Line, Source, steaming
from boge_tools.simulator.space import off_bearing_deg

_SECONDS, _SETTLING_S = 10.0, 4.0
_LOUD, _FAINT = Line(500.0, 0.0), Line(501.1, -30.0)
_LOUD_DEG, _FAINT_DEG, _RANGE_M = 10.0, 7.0, 3000.0
# Each array, and the loud source's speed across the line of sight.
_ROW_SCENES = (("still", 0.0), ("current", 5.0))
_BEAM_SCENES = ("lake", "current", "sway", "tow")
# A contact's own cells, and those about it that it must stand above.
_ON_DEG, _ABOUT_DEG = 0.4, (1.0, 2.0)
# A line's own frequencies, and those in which the noise is measured.
_LINE_HZ, _NOISE_HZ = 8.0, (20.0, 100.0)


def run(bench: Bench) -> Iterator[Table | Picture]:
    """One trial of each scene, unless `--trials` asks for more."""
    seeds = bench.seeds(1)
    scenes = [(*scene, seed) for scene in _ROW_SCENES for seed in seeds]
    results = bench.map(_rows, scenes, "beams: rows")
    yield Table(
        "A faint contact beside a loud one",
        "simulated",
        [figures for figures, _ in results],
        f"238 elements hear a line at {_LOUD.level_db:g} dB, and one at {_FAINT.level_db:g} dB in "
        f"the same bin {_LOUD_DEG - _FAINT_DEG:g}° away. Medians of the rows from {_SETTLING_S:g} "
        f"to {_SECONDS:g} s. The faint one stands out from the highest level {_ABOUT_DEG[0]:g} to "
        f"{_ABOUT_DEG[1]:g}° to either side. The loud one's height is over the row's median; "
        "`not robust` has a tolerance of 0, and keeps the loading for few snapshots. Times are "
        "the publisher's processor time for a row of 481 bearings.",
    )
    yield Picture("rows", _drawn(results[-1][1]))
    yield Table(
        "The sound of a track",
        "simulated",
        bench.map(_beam, [(name, s) for name in _BEAM_SCENES for s in seeds], "beams: sound"),
        f"The gain is in the line's SNR from {_SETTLING_S:g} to {_SECONDS:g} s, over the mean "
        "channel's. The nominal beam has the same aim, and the first shape throughout. The speed "
        "is of the second passage alone, on one core.",
    )


def _rows(scene: tuple[str, float, int]) -> tuple[Row, Body]:
    name, speed_mps, seed = scene
    scenario = named_scenario(name, seed)
    centre_m = scenario.cable(0.0).mean(axis=0)
    sources = (
        Source(steaming(centre_m, _LOUD_DEG, _RANGE_M, _LOUD_DEG + 90, speed_mps), (_LOUD,)),
        Source(steaming(centre_m, _FAINT_DEG, _RANGE_M), (_FAINT,)),
    )
    scenario = replace(scenario, sector_deg=(300.0, 60.0), tones_hz=(), sources=sources)
    messages = _for_the_publisher(scenario)
    with patch.object(mvdr, "tolerances", lambda *given: np.zeros(len(given[-1]))):
        fragile, _ = _published(scenario, messages, with_mvdr=True)
    _, plain_ms = _published(scenario, messages, with_mvdr=False)
    rows, mvdr_ms = _published(scenario, messages, with_mvdr=True)

    def median_db(rows: Sequence[Body], key: str, source: int) -> float:
        return float(np.median([_height_db(scenario, row, key, source) for row in rows]))

    figures: Row = {
        "array": name,
        "loud source (m/s)": speed_mps,
        "faint stands out, conventional (dB)": median_db(rows, "conventional_db", 1),
        "faint stands out, MVDR (dB)": median_db(rows, "mvdr_db", 1),
        "loud, SNR of its peak (dB)": np.median([row["peaks"][0]["snr_db"] for row in rows]),
        "loud, MVDR (dB)": median_db(rows, "mvdr_db", 0),
        "loud, not robust (dB)": median_db(fragile, "mvdr_db", 0),
        "row without (ms)": plain_ms,
        "row with (ms)": mvdr_ms,
    }
    return figures, rows[-1]


def _for_the_publisher(scenario: Scenario) -> list[Message]:
    """What the other stages send it, so that every variant of the row gets the same."""
    pipeline = Pipeline(config_from_dict(scenario.config()))
    sent: list[Message] = []
    for message in Simulation(scenario).messages(_SECONDS):
        for block in pipeline.ingest.handle(message):
            for window in pipeline.subspace.handle(block):
                sent += [window, *pipeline.calibration.handle(window)]
    return sent


def _published(
    scenario: Scenario, messages: Sequence[Message], *, with_mvdr: bool
) -> tuple[list[Body], float]:
    """The settled rows, and the median milliseconds that each took."""
    mapping = scenario.config()
    mapping["signal"]["mvdr"] = with_mvdr
    publisher = PublisherStage(config_from_dict(mapping), Meter())
    rows: list[Body] = []
    times_ms = []
    for message in messages:
        began_s = time.process_time()
        for output in publisher.handle(message):
            if output.topic == "bearings" and output.body["time_s"] > _SETTLING_S:
                rows.append(output.body)
                times_ms.append(1e3 * (time.process_time() - began_s))
    return rows, float(np.median(times_ms))


def _height_db(scenario: Scenario, row: Body, key: str, source: int) -> float:
    """The loud source's over the floor, or the faint one's over its surroundings."""
    levels_db = np.array(row[key])
    true_deg = scenario.truth(row["end_sample"]).bearings_deg[source]
    off_deg = off_bearing_deg(_bearings_deg(row), true_deg)
    about_db = levels_db[(off_deg >= _ABOUT_DEG[0]) & (off_deg <= _ABOUT_DEG[1])]
    below_db = about_db.max() if source else np.median(levels_db)
    return float(levels_db[off_deg < _ON_DEG].max() - below_db)


def _bearings_deg(row: Body) -> Floats:
    return np.asarray(row["start_deg"] + row["step_deg"] * np.arange(len(row["mvdr_db"])))


def _drawn(row: Body) -> Figure:
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.add_subplot(xlim=(-10, 30), title="A simulated faint contact beside a loud one")
    for key, label in (("conventional_db", "conventional"), ("mvdr_db", "MVDR")):
        axes.plot(_bearings_deg(row) - 360, row[key], label=label)
    axes.axvline(_FAINT_DEG, color="grey", linestyle=":", label="the faint contact")
    axes.set(xlabel="bearing from north (°)", ylabel="level (dB)")
    axes.legend()
    return figure


def _beam(scene: tuple[str, int]) -> Row:
    scenario = named_scenario(*scene)
    config, line_hz = config_from_dict(scenario.config()), scenario.sources[0].lines[0].frequency_hz
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        save_recording(scenario, _SECONDS, folder, lambda _: None)
        wav, out, nominal = folder / "recording.wav", folder / "out", folder / "nominal"
        readings = list(folder.glob("readings.*"))
        job = Job(config, open_recording([wav], config, print, readings=readings))
        process(config, job.recording, out)
        shutil.copytree(out, nominal)
        shapes = list(map(orjson.loads, (out / "geometry.jsonl").read_bytes().splitlines()))
        unmoved = (
            orjson.dumps(each | {"positions_m": shapes[0]["positions_m"]}) for each in shapes
        )
        (nominal / "geometry.jsonl").write_bytes(b"\n".join(unmoved))
        row = orjson.loads((out / "bearings.jsonl").read_bytes().splitlines()[-1])
        true_deg = scenario.truth(row["end_sample"]).bearings_deg[0]
        off_deg = off_bearing_deg([peak["bearing_deg"] for peak in row["peaks"]], true_deg)
        beam, began_s = TrackBeam(row["peaks"][off_deg.argmin()]["track"]), time.process_time()
        for each in (out, nominal):
            form_beams(job, [beam], each, print, lambda _: None)
        speed = 2 * _SECONDS / (time.process_time() - began_s)
        channel_db = _snr_db(wav, line_hz)
        return {
            "scene": scene[0],
            "elements": config.array.elements,
            "ideal gain (dB)": 10 * np.log10(config.array.elements),
            "calibrated (dB)": _snr_db(out / beam.file, line_hz) - channel_db,
            "nominal (dB)": _snr_db(nominal / beam.file, line_hz) - channel_db,
            "times real time": speed,
        }


def _snr_db(path: Path, line_hz: float) -> float:
    """A line's power over the noise in 1 Hz beside it."""
    samples, rate_hz = soundfile.read(path, dtype="float32", always_2d=True)
    hertz, densities = welch(samples[round(_SETTLING_S * rate_hz) :].T, rate_hz, nperseg=rate_hz)
    density, off_hz = densities.mean(axis=0), np.abs(hertz - line_hz)
    noise = density[(off_hz > _NOISE_HZ[0]) & (off_hz < _NOISE_HZ[1])].mean()
    return float(10 * np.log10((density[off_hz < _LINE_HZ] - noise).sum() / noise))
