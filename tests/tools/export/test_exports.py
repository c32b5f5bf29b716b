import csv
import io
import subprocess
import sys

import numpy as np
import pytest
import xarray

from boge_service.config import config_from_dict
from boge_service.config.elements import read_element_table
from boge_service.messages import Output
from boge_tools.export.contacts import ContactTable
from boge_tools.processing.results import Results
from support.maps import POSITIONS_M, row_map, shape_map
from support.processing import without_pictures
from support.recordings import line_array


def export(folder, rows=(), **signal):
    mapping = line_array(4)
    mapping["signal"] |= signal
    with without_pictures(), Results(folder, config_from_dict(mapping)) as results:
        results.add(Output("geometry", shape_map()))
        for row in rows:
            results.add(Output("bearings", row))
        results.finish({})
    return folder


def test_the_csv_keeps_every_digit_and_reads_back_as_an_element_table(tmp_path):
    path = export(tmp_path) / "geometry.csv"
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [[float(row[f"{axis}_m"]) for axis in "xyz"] for row in rows] == POSITIONS_M.tolist()
    table = read_element_table(path)
    np.testing.assert_array_equal(table.positions_m, POSITIONS_M)
    assert (table.excluded, table.sigma_m[3]) == ((2,), 0.04)


def test_acoular_loads_the_xml(tmp_path):
    # Apart, because importing acoular changes the process's thread settings.
    script = (
        "import acoular, numpy; numpy.save('loaded.npy', acoular.MicGeom(file='geometry.xml').pos)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=export(tmp_path), check=True)
    np.testing.assert_array_equal(np.load(tmp_path / "loaded.npy").T, POSITIONS_M)


@pytest.mark.parametrize("count", [1, 30])
def test_xarray_opens_the_record_with_its_coordinates_and_units(tmp_path, count):
    rows = [row_map(n, peak_deg=(350 + n) % 360) for n in range(count)]
    with xarray.open_dataset(export(tmp_path, rows) / "bearings.nc") as record:
        assert record.music_db.dims == record.conventional_db.dims == ("time", "bearing")
        assert (record.time.units, record.bearing.units) == ("s", "degree")
        assert record.music_db.units == "dB"
        assert record.indexes["bearing"].is_monotonic_increasing
        assert record.time.values.tolist() == [row["time_s"] for row in rows]
        assert record.end_sample.values.tolist() == [row["end_sample"] for row in rows]
        found_deg = record.music_db.idxmax("bearing").values
        assert found_deg.tolist() == [row["peaks"][0]["bearing_deg"] for row in rows]
        assert "utc" not in record.variables


def test_clock_times_and_the_optional_rows_are_exported(tmp_path):
    rows = [
        row_map(n)
        | {
            "time_ns": (1_700_000_000 + n) * 10**9,
            "broadband_db": [-1.5] * 481,
            "mvdr_db": [-2.5] * 481,
        }
        for n in range(3)
    ]
    folder = export(tmp_path, rows, broadband_hz=[100, 200], mvdr=True)
    with xarray.open_dataset(folder / "bearings.nc") as record:
        assert record.coords["utc"].values[2] == np.datetime64("2023-11-14T22:13:22")
        assert (record.broadband_db == -1.5).all()
        assert (record.mvdr_db == -2.5).all()


def test_time_carries_on_when_the_sender_restarts_its_count(tmp_path):
    rows = [row_map(n) for n in (7, 8, 0, 1)]
    with xarray.open_dataset(export(tmp_path, rows) / "bearings.nc") as record:
        np.testing.assert_allclose(record.time, [1.6, 1.8, 2.8, 3.0])
        assert record.end_sample.values.tolist() == [row["end_sample"] for row in rows]


def test_a_sources_name_stays_text_in_a_spreadsheet():
    file = io.StringIO()
    peak = {"bearing_deg": 1.0, "ambiguous": False, "tones_hz": [50.0, 60.5], "source": "=1+1,2"}
    ContactTable(file).add({"time_ns": 10**9, "peaks": [peak]})
    (line,) = csv.DictReader(io.StringIO(file.getvalue()))
    assert (line["source"], line["tones_hz"]) == ("'=1+1,2", "50.0 60.5")
    assert line["utc"] == "1970-01-01T00:00:01.000Z"
