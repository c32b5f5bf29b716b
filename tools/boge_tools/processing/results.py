"""Writing what the pipeline publishes to a folder, as it comes."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import numpy as np
import orjson

from boge.frontend.front_end import snapshot_hop_s
from boge.signal.snapshots import HISTORY
from boge_service.config import Config
from boge_service.messages import Output
from boge_tools.export.bearings_picture import draw_bearings
from boge_tools.export.contacts import ContactTable
from boge_tools.export.geometry import write_acoular_xml, write_csv
from boge_tools.export.netcdf import NetcdfWriter
from boge_tools.export.rows import RowReader
from boge_tools.export.shape_picture import draw_shape
from boge_tools.export.waterfall import Waterfall
from boge_tools.processing.survey import Survey

SUMMARY = "summary.json"
SUMMARY_VERSION = 1
CONTACTS = "contacts.csv"
FILES = (
    "geometry.jsonl",
    "bearings.jsonl",
    "geometry.csv",
    "geometry.xml",
    CONTACTS,
    "bearings.nc",
    "shape.png",
    "bearings.png",
    SUMMARY,
)
_JSON = orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY


class Results:
    """The files of one run. Memory use does not depend on how many maps it is given."""

    def __init__(self, folder: Path, config: Config, survey: Survey | None = None) -> None:
        self._folder = folder
        self._array = config.array.model
        self._survey = survey
        self._files = ExitStack()
        self._lines = {
            topic: self._files.enter_context((folder / f"{topic}.jsonl").open("wb"))
            for topic in ("geometry", "bearings")
        }
        contacts = (folder / CONTACTS).open("w", encoding="utf-8", newline="")
        self._contacts = ContactTable(self._files.enter_context(contacts))
        self._netcdf = NetcdfWriter(folder / "bearings.nc")
        self._files.callback(self._netcdf.close)
        self._reader = RowReader(
            broadband=config.signal.broadband_hz is not None, mvdr=config.signal.mvdr
        )
        self._waterfall: Waterfall | None = None
        self._rows = 0
        self._geometry: dict[str, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def add(self, output: Output) -> None:
        """Write one published map."""
        self._lines[output.topic].write(orjson.dumps(output.body, option=_JSON))
        if output.topic == "geometry":
            self._add_geometry(output.body)
            return
        self._contacts.add(output.body)
        row = self._reader.read(output.body)
        self._netcdf.add(row)
        if self._waterfall is None:
            self._waterfall = Waterfall(row)
        else:
            self._waterfall.add(row)
        self._rows += 1

    def flush(self) -> None:
        """Let the maps so far be read back."""
        for file in self._lines.values():
            file.flush()

    def finish(self, facts: dict[str, Any]) -> dict[str, Any]:
        """Write the last shape, the pictures and the summary, which includes `facts`."""
        geometry, survey = self._geometry, self._survey
        if geometry["status"] == "nominal":
            geometry = geometry | {"reason": self._why_nominal(facts)}
        write_csv(self._folder / "geometry.csv", geometry)
        write_acoular_xml(self._folder / "geometry.xml", geometry)
        score = None if survey is None else survey.score(geometry)
        unknown_m = np.full(np.shape(geometry["positions_m"]), np.nan)
        survey_m = unknown_m if survey is None else survey.positions_m
        error_m = unknown_m[:, 0] if score is None else np.array(score["errors_m"])
        draw_shape(self._folder / "shape.png", geometry, survey_m, error_m)
        if self._waterfall is not None:
            draw_bearings(self._folder / "bearings.png", self._waterfall)
        summary = {
            "v": SUMMARY_VERSION,
            **facts,
            "rows": self._rows,
            "geometry": geometry,
            "survey": score,
        }
        text = orjson.dumps(summary, option=_JSON | orjson.OPT_INDENT_2)
        (self._folder / SUMMARY).write_bytes(text)
        return summary

    def _why_nominal(self, facts: dict[str, Any]) -> str:
        """A live service would wait for more samples, but a recording has no more to give."""
        reason: str = self._geometry["reason"]
        too_short = f"the recording is too short to calibrate from: {facts['duration_s']:.3g} s"
        hops = facts["duration_s"] / snapshot_hop_s(self._array, facts["sample_rate_hz"])
        if hops < 2 or not self._geometry["version"]:  # Not one snapshot.
            return too_short
        # A faint line needs a whole history of snapshots to stand out as far as it will.
        return f"{too_short}; {reason}" if hops < HISTORY else reason

    def _add_geometry(self, geometry: dict[str, Any]) -> None:
        # A cluster's segment that begins in silence is nominal; an earlier estimate is better.
        if geometry["status"] != "nominal" or self._geometry.get("status", "nominal") == "nominal":
            self._geometry = geometry
        if self._survey is not None:
            self._survey.add(geometry)
