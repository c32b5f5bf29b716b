"""The accuracy table's rows: each a named way to draw a trial, with the error it may have.

Unless a title says otherwise: 1 m links, the first, middle and last elements as references, all
exact; 1000 snapshots at 500 Hz and 0 dB; a far source within 35° of broadside; a 120° sector.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

from numpy.random import Generator

from boge.errors import InputError
from boge.typing import Floats
from boge_tools.bench.accuracy import outside
from boge_tools.bench.trials import ShapeDraw, Trial, open_water, paper_benchmark
from boge_tools.simulator import shapes
from boge_tools.simulator.scenarios import LAKE_BUOYS


@dataclass(frozen=True)
class Case:
    """One row of the table."""

    title: str
    draw: Callable[..., Trial]
    """Takes the seed, then the path of `data` if there is any."""
    target_m: float | None = None
    """For the RMSE. Without one, the row shows whether `sigma_m` is honest."""
    average: Literal["mean", "median"] = "mean"
    trials: int = 40
    data: str = ""
    """A file or folder within the data directory."""
    measured: bool = False
    has_truth: bool = True

    def trial(self, seed: int, data_dir: Path | None = None) -> Trial:
        """Draw one trial."""
        if not self.data:
            return self.draw(seed)
        if data_dir is None or self.missing(data_dir):
            raise InputError(self.missing(data_dir))
        return self.draw(seed, data_dir / self.data)

    def missing(self, data_dir: Path | None) -> str:
        """Why this case cannot run, or nothing."""
        if not self.data or (data_dir and (data_dir / self.data).exists()):
            return ""
        return f"needs {self.data} in the directory given by --data"


def _water(draw: ShapeDraw, elements: int, **options: Any) -> Callable[[int], Trial]:
    return partial(open_water, draw=draw, elements=elements, **options)


def _rolled_smooth(rng: Generator, links_m: Floats) -> Floats:
    return shapes.rolled(shapes.smooth(rng, links_m), 35.0)


def _cornered(title: str, draw: ShapeDraw, elements: int, *tones_hz: float) -> Case:
    return Case(title, _water(draw, elements, frequency_hz=tones_hz), trials=20)


def _lake(droop_deg: float) -> Callable[[int], Trial]:
    draw = partial(shapes.hanging, supports=LAKE_BUOYS, droop_deg=droop_deg)
    return _water(draw, 238, references=LAKE_BUOYS, range_m=2000.0, shape="hanging")


def _swellex(title: str, frequency_hz: float | tuple[float, ...], target_m: float) -> Case:
    return Case(
        f"approximate SWellEx-96 shape in a waveguide, 100 snapshots at 10 dB, {title}",
        partial(outside.swellex_shape, frequency_hz=frequency_hz),
        target_m,
        average="median",
        data="swellex96-north-approximate.csv",
    )


TARGETS: dict[str, Case] = {
    **{
        f"paper{snr_db:+d}db": Case(
            f"the paper's benchmark: 20 elements, 750 Hz, {snr_db} dB",
            partial(paper_benchmark, snr_db=snr_db),
            target_m,
            trials=200,
        )
        for snr_db, target_m in ((-20, 0.0737), (-10, 0.0145), (0, 0.00341))
    },
    "smooth-20": Case(
        "20 elements, random smooth shapes, no sector",
        _water(shapes.smooth, 20, sector_width_deg=None),
        0.015,
    ),
    "sharp-20": Case(
        "20 elements, sharp turns, no sector",
        _water(shapes.sharp_turn, 20, sector_width_deg=None),
        0.015,
    ),
    "smooth-100": Case("100 elements, random smooth shapes", _water(shapes.smooth, 100), 0.03),
    "rolled-100": Case("the same, rolled 35° about the chord", _water(_rolled_smooth, 100), 0.05),
    "near-238": Case(
        "238 elements, the 10 lake references, source at 800 m",
        _water(shapes.smooth, 238, references=LAKE_BUOYS, range_m=800.0),
        0.02,
        trials=20,
    ),
    "hanging-238": Case(
        "238 elements hanging from 10 buoys in a line, source at 2 km", _lake(0.0), 0.1, trials=20
    ),
    "swellex-166hz": _swellex("166 Hz", 166.0, 0.659),
    "swellex-six-tones": _swellex("six tones", (64.0, 94.0, 130.0, 166.0, 201.0, 283.0), 0.3),
    "room": Case(
        "room responses with an added bend, 32 microphones, eight tones",
        outside.bent_room_array,
        0.004,
        trials=20,
        data="room-array",
        measured=True,
    ),
}

STRESSES: dict[str, Case] = {
    "rolled-catenary": Case(
        "100 elements, rolled catenary", _water(shapes.rolled_catenary, 100), trials=20
    ),
    "tilted-sinusoid": Case(
        "100 elements, tilted sinusoid", _water(shapes.tilted_sinusoid, 100), trials=20
    ),
    "utm": Case(
        "40 elements at UTM-sized coordinates, no sector",
        _water(shapes.smooth, 40, origin_m=(512e3, 6104e3, -80.0), sector_width_deg=None),
        trials=20,
    ),
    "surveyed": Case(
        "100 elements, references good to 0.1 m, links within 1 %",
        _water(shapes.smooth, 100, survey_sigma_m=0.1, link_tolerance=0.01),
        trials=20,
    ),
    "surveyed-238": Case(
        "238 elements, 10 references good to 0.05 m, source at 800 m",
        _water(shapes.smooth, 238, references=LAKE_BUOYS, range_m=800.0, survey_sigma_m=0.05),
        trials=10,
    ),
    "wrong-speed": Case(
        "100 elements, sound 2 % faster than configured",
        _water(shapes.smooth, 100, true_speed_mps=1530.0),
        trials=20,
    ),
    "sparse": Case(
        "24 elements three wavelengths apart at the highest of three tones",
        _water(shapes.smooth, 24, spacing_m=9.0, frequency_hz=(210.0, 340.0, 500.0)),
        trials=20,
    ),
    "corner-12": _cornered(
        "12 elements, a 45° corner, links of 0.9 wavelength", shapes.corner, 12, 1350.0
    ),
    "corner-40": _cornered("the same with 40 elements", shapes.corner, 40, 1350.0),
    "corner-120": _cornered(
        "120 elements, a 90° corner, links of 1.5 wavelengths",
        partial(shapes.corner, turn_deg=90.0),
        120,
        2250.0,
    ),
    "zigzag-24": _cornered(
        "24 elements in a zigzag, links of 0.9 wavelength", shapes.zigzag, 24, 1350.0
    ),
    "zigzag-100": _cornered(
        "100 elements in a zigzag, links of 1.3 wavelengths at the highest of three tones",
        shapes.zigzag,
        100,
        *(1100.0, 1500.0, 1950.0),
    ),
    "drooping-tail": Case(
        "238 elements hanging, the last seven drooping 30° unseen", _lake(30.0), trials=10
    ),
    "oblique": Case(
        "40 elements, source 35° to 70° from broadside, no sector",
        _water(shapes.smooth, 40, off_broadside_deg=(35.0, 70.0), sector_width_deg=None),
    ),
    "endfire": Case(
        "40 elements, source within 10° of endfire, no sector",
        _water(shapes.smooth, 40, off_broadside_deg=(80.0, 90.0), sector_width_deg=None),
    ),
    "noise": Case("40 elements, noise alone", _water(shapes.smooth, 40, snr_db=-math.inf)),
    "towed": Case(
        "MAPEX2000 towed array: endfire, multipath, one snapshot a tone",
        outside.towed_sea_data,
        trials=12,
        data="towed-array/mapex2000.npz",
        measured=True,
        has_truth=False,
    ),
}

CASES = TARGETS | STRESSES
