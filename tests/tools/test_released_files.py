"""What version 0.1.0 stored still opens whole. tests/released holds files that it wrote."""

import json
import shutil
import tomllib
import zlib

import numpy as np
import pytest
from scipy.io import netcdf_file

from boge.errors import InputError
from boge_service.config import load_config
from boge_service.config.elements import read_element_table
from boge_service.messages import Frame, HeadingFix, ReferenceFix
from boge_service.state import read_state
from support.outside import PROJECT
from support.processing import processed, results_in, rmse_m
from support.recordings import opened

RELEASED = PROJECT / "tests/released"
MAPPING = tomllib.loads((RELEASED / "boge.toml").read_text())
OLD = results_in(RELEASED / "results")


def test_its_state_is_restored():
    stored = json.loads((RELEASED / "state/geometry.json").read_text())["geometry"]
    geometry = read_state(load_config(RELEASED / "boge.toml"))
    assert (geometry.status, geometry.version) == ("held", stored["version"])
    assert geometry.positions_m.tolist() == stored["positions_m"]
    assert geometry.sigma_m.tolist() == stored["sigma_m"]


def test_its_recording_gives_every_message():
    recording, warnings = opened(RELEASED / "feed", MAPPING)
    messages = list(recording.messages(warnings.append))
    frames = [each for each in messages if isinstance(each, Frame)]
    assert zlib.crc32(b"".join(each.samples.tobytes() for each in frames)) == 508047150
    assert (frames[-1].first_sample, frames[-1].time_ns) == (6900, 1_700_000_001_900_000_000)
    assert messages[16:18] == [
        ReferenceFix(element=0, position_m=(0, 0, -10), sigma_m=0.01, sample=6500),
        HeadingFix(link=3, heading_deg=90, sigma_deg=1, sample=6500),
    ]
    assert warnings == []


def test_its_shape_is_still_an_element_table():
    table = read_element_table(RELEASED / "results/geometry.csv")
    assert table.positions_m.tolist() == OLD.summary["geometry"]["positions_m"]


def test_its_results_are_protected_and_new_ones_have_all_their_fields(tmp_path):
    out = shutil.copytree(RELEASED / "results", tmp_path / "results")
    with pytest.raises(InputError, match="add --overwrite"):
        processed(RELEASED / "feed", MAPPING, out)
    new = processed(RELEASED / "feed", MAPPING, out, overwrite=True)

    def fields(results):
        maps = (results.summary, results.shapes[-1], results.rows[-1], results.rows[-1]["peaks"][0])
        with netcdf_file(results.out / "bearings.nc", mmap=False) as record:
            variables = {(name, each.dimensions) for name, each in record.variables.items()}
        return variables | {
            (at, key, type(each[key])) for at, each in enumerate(maps) for key in each
        }

    assert fields(OLD) <= fields(new)
    assert new.summary["v"] == OLD.summary["v"]
    assert rmse_m(new.shapes[-1], np.array(OLD.shapes[-1]["positions_m"])) < 0.05
