import json

import numpy as np
import pytest

from boge.errors import InputError
from boge_service.messages import DepthFix, Frame, HeadingFix, ReferenceFix, SourceFix
from boge_tools.recordings.sensors.readings import read_readings
from support import nmea
from support.recordings import counts, line_array, opened, store

EXPECTED = (
    ReferenceFix(element=0, position_m=(1.5, -2.25, -15.0), sigma_m=0.5, sample=0),
    HeadingFix(link=2, heading_deg=271.5, sigma_deg=1.0, sample=799),
    ReferenceFix(element=0, position_m=(2.5, -2.25, -15.0), sigma_m=0.5, sample=800),
)
JSON = """\
{"v": 1, "element": 0, "position_m": [2.5, -2.25, -15], "sigma_m": 0.5, "sample": 800}
{"element": 0, "position_m": [1.5, -2.25, -15], "sigma_m": 0.5, "sample": 0, "link": null}

{"link": 2, "heading_deg": 271.5, "sigma_deg": 1, "sample": 799}
"""
ARRAY = json.dumps([json.loads(line) for line in JSON.splitlines() if line], indent=2)
CSV = """\
sample,element,x_m,y_m,z_m,sigma_m,link,heading_deg,sigma_deg
0,0,1.5,-2.25,-15,0.5,,,
799,,,,,,2,271.5,1
800,0,2.5,-2.25,-15,0.5,,,
"""
SPREADSHEET = """\
Tow 3\r
Sample;Element;North;East;Depth;Link;Heading;Sigma\r
0;0;-2,25;1,5;15;;;0,5\r
799;;;;;2;271,5;1\r
800;0;-2,25;2,5;15;;;0,5\r
"""


def saved(folder, text, encoding="utf-8"):
    path = folder / "readings.txt"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text", [JSON, ARRAY, CSV, SPREADSHEET], ids=["json", "array", "csv", "spreadsheet"]
)
def test_every_form_gives_the_same_readings(tmp_path, text, encoding):
    assert read_readings(saved(tmp_path, text, encoding), 4) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (JSON.replace('"link": 2', '"link": 3'), "line 4: there is no link 3; .* 0 to 2"),
        (JSON.replace('"v": 1', '"v": 2'), "line 1: v must be 1"),
        (JSON.replace('"link": 2, ', ""), "line 4: give either element"),
        (JSON[:-9], "line 4: not valid JSON"),
        (JSON.replace("271.5", "NaN"), "line 4: .*heading_deg"),
        (CSV.replace("1.5,-2.25", "1.5,"), "line 2: y is missing"),
        (CSV.replace("799", "79.9"), "line 3: .* not a whole number"),
        ("", "is empty"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_readings(saved(tmp_path, text), 4)


def test_each_reading_comes_just_before_the_frame_that_holds_its_sample(tmp_path):
    np.save(tmp_path / "a.npy", counts(2400, 4))
    recording, _ = opened(tmp_path / "a.npy", line_array(4), readings=saved(tmp_path, JSON))
    order = [m.first_sample if isinstance(m, Frame) else m for m in recording.messages(print)]
    assert order == [*EXPECTED[:2], 0, EXPECTED[2], 800, 1600]
    assert recording.during(1600, 2400).readings == EXPECTED[1:]


def test_readings_on_another_count_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", counts(2400, 4))
    late = saved(tmp_path, "sample,link,heading_deg,sigma_deg\n9000,0,10,1\n")
    with pytest.raises(InputError, match="starts at sample 9,000, after the recording's 2,400"):
        opened(tmp_path / "a.npy", line_array(4), readings=late)


NEWER = (
    DepthFix(element=1, depth_m=41.5, sigma_m=0.1, sample=0),
    SourceFix(source="Tern II", position_m=(36.5, 149.0, -4.0), sigma_m=2.0, sample=10),
    SourceFix(source="7", position_m=(1.0, 2.0, -30.0), sigma_m=2.0, sample=20),
)
NEWER_JSON = """\
{"sample": 0, "element": 1, "depth_m": 41.5, "sigma_m": 0.1}
{"sample": 10, "source": "Tern II", "position_m": [36.5, 149.0, -4.0], "sigma_m": 2.0}
{"sample": 20, "source": 7, "position_m": [1, 2, -30], "sigma_m": 2}
"""
NEWER_CSV = """\
source,sample,element,x_m,y_m,z_m,depth_m,sigma_m
,0,1,,,,41.5,0.1
Tern II,10,,36.5,149,-4,,2
7,20,,1,2,,30,2
"""


@pytest.mark.parametrize("text", [NEWER_JSON, NEWER_CSV], ids=["json", "csv"])
def test_depths_and_sources_are_read_and_survive_a_stored_recording(tmp_path, text):
    assert read_readings(saved(tmp_path, text), 4) == NEWER
    store(
        tmp_path / "feed",
        [*NEWER, Frame(first_sample=0, samples=counts(800, 4), sample_rate_hz=8e3)],
    )
    recording, _ = opened(tmp_path / "feed", line_array(4))
    assert tuple(recording.messages(print))[:3] == NEWER


@pytest.mark.parametrize("name", ["", "x" * 65, "a\\u001bb"])
def test_a_bad_name_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=r"line 2: source .* printable text of 1 to 64"):
        read_readings(saved(tmp_path, NEWER_JSON.replace("Tern II", name)), 4)


LOG = "\r\n".join(
    [
        nmea.ship_at(nmea.MIDNIGHT_S - 2, 300, 400),
        nmea.gga(nmea.MIDNIGHT_S - 1, 5, 6),
        nmea.gga(nmea.MIDNIGHT_S, 5, 6)[:-1] + "0",
        nmea.rmc(nmea.MIDNIGHT_S + 1, 5, 6),
        *nmea.ship_called("TERN", 30),
    ]
)


def with_log(folder, name="20261231T235957Z.npy", origin=nmea.ORIGIN):
    np.save(folder / name, counts(40_000, 4))
    mapping = line_array(4)
    mapping["array"] |= {"origin": origin} if origin else {}
    return opened(folder / name, mapping, readings=[saved(folder, LOG)])


def test_a_log_is_placed_by_the_recordings_clock_and_names_ships_from_its_start(tmp_path):
    recording, warnings = with_log(tmp_path)
    found = [(each.source, each.sample / 8000) for each in recording.readings]
    assert found == [("TERN", 1), ("own ship", 2), ("own ship", 4)]
    assert recording.readings[1].position_m == pytest.approx((5, 6, 0), abs=0.05)
    assert any("1 with a bad checksum" in each for each in warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "a.npy"}, "the recording has no clock"),
        ({"origin": None}, "say where x = y = 0 is"),
        ({"name": "20261231T120000Z.npy"}, "both must be in UTC"),
    ],
)
def test_a_log_that_cannot_be_placed_says_why(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        with_log(tmp_path, **options)


@pytest.mark.parametrize(("encoding", "told"), [("utf-8", 0), ("utf-16", 0), ("cp1252", 1)])
def test_a_guess_at_the_code_page_of_a_name_is_told(tmp_path, encoding, told):
    path, warnings = saved(tmp_path, "sample,source,x,y,sigma_m\n0,Sjøbåt,1,2,3\n", encoding), []
    assert read_readings(path, 4, warn=warnings.append)[0].source == "Sjøbåt"
    assert ["Windows-1252" in each for each in warnings] == [True] * told
