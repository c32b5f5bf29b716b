import codecs
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boge.errors import InputError
from boge_service.config import config_from_dict, load_config
from boge_service.config.explain import section_keys
from boge_service.tables.text import MAX_TEXT_BYTES

ARRAY = """\
[array]  # câble n° 2
elements = 5
spacing_m = 1.0
references = [{ element = 0, position_m = [0, 0] }, { element = 4, position_m = [3.5, 0, -1] }]
"""
REFERENCES = [{"element": 0, "position_m": [0, 0]}, {"element": 4, "position_m": [3.5, 0]}]
KEYS = {"elements": 5, "spacing_m": 1.0, "references": REFERENCES}


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "boge.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_config(path)

    return load


def refusal(load, content):
    with pytest.raises(InputError) as raised:
        load(content)
    message = str(raised.value)
    assert message.isprintable()
    return message


def test_only_the_array_is_needed_and_everything_else_stays_on_loopback(load):
    config = load(ARRAY)
    assert config.array.link_lengths_m == (1.0,) * 4
    assert [each.position_m for each in config.array.references] == [(0, 0, 0), (3.5, 0, -1)]
    assert (config.array.sound_speed_mps, config.array.link_tolerance) == (1500, 0.02)
    assert (config.calibration.method, config.calibration.period_s) == ("joint", 2.0)
    assert (config.ingest.endpoint, config.ingest.bind) == ("tcp://127.0.0.1:5555", False)
    assert config.publish.endpoint == "tcp://127.0.0.1:5556"
    assert (config.metrics.listen, config.display.listen) == ("127.0.0.1:9464", "127.0.0.1:8080")


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (b"", "cp1252"),
    ],
)
def test_any_encoding_and_line_ending_reads_the_same(load, mark, encoding, ending):
    assert load(mark + ARRAY.replace("\n", ending).encode(encoding)) == load(ARRAY)


def test_paths_start_from_the_file_and_not_the_working_directory(load, tmp_path):
    (tmp_path / "links.csv").write_text("length\n1\n1\n1\n2\n")
    text = ARRAY.replace("spacing_m = 1.0", 'file = "links.csv"')
    config = load(text + '[calibration]\nstate_dir = "state"')
    assert config.array.link_lengths_m == (1, 1, 1, 2)
    assert config.calibration.state_dir == tmp_path / "state"


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ("sound_speed = 1480", "unknown key array.sound_speed; did you mean sound_speed_mps?"),
        ("exlcuded = [1]", "did you mean excluded?"),
        ("Link-Tolerance = 0.1", "did you mean link_tolerance?"),
        ("sample_rate_hz = 8000", "it belongs under [signal]"),
        ("[signal]\nfs = 8000", "unknown key signal.fs; did you mean sample_rate_hz?"),
        ("[singal]", "unknown section [singal]; did you mean [signal]?"),
        ("[zebra]", "the sections are array, signal"),
        ("[publish]\nzebra = 1", "the keys there are endpoint"),
        ('"a\\u001b[2J" = 1', "unknown key array.'a\\x1b[2J'"),
        ("excluded = [5]", "array.excluded names element 5, but the 5 elements count from 0 to 4"),
        ("excluded = [0, 1, 2]", "array.excluded leaves 2 of the 5 elements"),
        ("excluded = 3", "array.excluded must be a list in square brackets; got 3"),
        ("channels = [0, 1]", "array.channels lists 2 channels; give one for each of the 5"),
        ("channels = [0, 1, 2, 3, 1]", "gives channel 1 to both elements 1 and 4"),
        ("link_lengths_m = [1, 1, 1, 1]", "array.spacing_m and array.link_lengths_m both give"),
        ("link_tolerance = 5", "array.link_tolerance is a fraction"),
        ("link_tolerance = [0.1, 0.1]", "one for each of the 4 links; got 2"),
        ("sound_speed_mps = true", "array.sound_speed_mps: must be a number; got true"),
        ("first_channel = 1", "array.first_channel describes an element table; add array.file"),
        ('shape = "flat"', 'array.shape must be "planar", "hanging" or "free"'),
        ('file = "absent.csv"', "array.file: cannot read"),
        ("[signal]\nsample_rate_hz = nan", "signal.sample_rate_hz must be a finite number"),
        ("[signal]\nsample_rate_hz = 800\ntones_hz = [500]", "500 Hz is not below half"),
        ("[signal]\ntones_hz = [50, 50]", "signal.tones_hz: lists 50 Hz twice"),
        ("[signal]\ntones_hz = [-50]", "signal.tones_hz[0] must be above 0"),
        ("[signal]\nsector_deg = [10]", "signal.sector_deg must be two numbers, [from, to]"),
        ("[signal]\nsector_deg = [10, 10]", "signal.sector_deg: has no width"),
        ("[signal]\nbroadband_hz = [400, 100]", "signal.broadband_hz: must be [low, high]"),
        ("[calibration]\noverlap = 30", "calibration.overlap must be at most 0.9; got 30"),
        ('[calibration]\nmethod = "paper"', "needs at least 3 references"),
        ('[ingest]\nendpoint = "daq:5555"', 'ingest.endpoint: must look like "tcp://127.0.0.1'),
        ('[ingest]\nendpoint = "tcp://127.0.0.1:5556"', "ingest.endpoint and publish.endpoint"),
        ('[ingest]\nformat = "gnuradio"', "signal.sample_rate_hz is missing"),
        ("[ingest]\nchannels = 8", "say which to use with array.channels"),
        ('[metrics]\nlisten = "0.0.0.0:9464"', "add expose = true"),
        ('[display]\nlisten = "127.0.0.1:99999"', "display.listen: must be a host and a port"),
        ('[security]\nsender_keys = ["a.key"]', "does nothing without security.secret_key"),
    ],
)
def test_a_mistake_gets_one_message_with_the_key_and_the_fix(load, added, message):
    assert message in refusal(load, ARRAY + added)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("spacing_m = 1.0", "", "array.spacing_m is missing"),
        ("elements = 5", "", "array.elements is missing"),
        ("spacing_m = 1.0", "link_lengths_m = [1, 1, 1, 1, 1]", "give one length fewer"),
        ("spacing_m", "spacing", "did you mean spacing_m?"),
        ("spacing_m = 1.0", "spacing_m = 1e300", "array.spacing_m must be at most 1e+08"),
        ("[0, 0] }", "[0, 0], sigma_m = 1e300 }", "references[0].sigma_m must be at most 1e+08"),
        ("element = 4", "element = 5", "array.references name element 5"),
        ("element = 4", "element = 0", "array.references name element 0 twice"),
        ("[0, 0] }", "[0, 0], sigma = 1 }", "did you mean sigma_m?"),
        (", position_m = [0, 0]", "", "element 0 has no position"),
        ("[0, 0]", "[0]", "array.references[0].position_m: must be [x, y] or [x, y, z]"),
        ("3.5, 0, -1", "30, 40", "50.000 m apart, but the cable between them is 4.000 m"),
    ],
)
def test_an_incomplete_or_impossible_array_is_refused(load, old, new, message):
    assert message in refusal(load, ARRAY.replace(old, new))


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("shape = “planar”", "straight quotes"),
        ("shape = planar", 'put text in "quotes"'),
        ("link_tolerance = 0,02", "point as the decimal mark"),
        ("sound_speed_mps = 1500 m/s", "give the number alone"),
        ('file = "C:\\data\\elements.csv"', "in a path use /"),
        ("sound_speed_mps =\xa01500", "no-break"),
        ("elements = 6", "given twice"),
        ("shape: 1", "write key = value"),
        ("```", "Markdown"),
    ],
)
def test_a_slip_in_the_syntax_is_named_with_its_line(load, line, hint):
    message = refusal(load, ARRAY + line)
    assert "line 5" in message
    assert hint in message


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the [array] section is missing; `boge init`"),
        (b"PK\x03\x04", "is a workbook or an archive"),
        (bytes(range(256)), "is not a text file"),
        (codecs.BOM_UTF16_LE + b"a", "damaged UTF-16"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"#" * (MAX_TEXT_BYTES + 1), "larger than the limit of 16 MiB"),
    ],
    ids=["empty", "zip", "binary", "cut", "deep", "large"],
)
def test_a_file_that_is_no_configuration_is_refused(load, content, message):
    assert message in refusal(load, content)


def test_a_missing_file_is_named():
    with pytest.raises(InputError, match=r"cannot read absent\.toml: No such file"):
        load_config(Path("absent.toml"))


def test_excluded_elements_may_share_a_stand_in_channel():
    config = config_from_dict({"array": KEYS | {"channels": [4, 0, 0, 1, 2], "excluded": [1]}})
    assert config.input_channels == 5


PLACES = [(name, key) for name, keys in section_keys().items() for key in keys if "." not in name]
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text("ab:/[]1~\0", max_size=8),
    lambda inner: (
        st.lists(inner, max_size=5)
        | st.dictionaries(st.sampled_from(["element", "position_m", "sigma_m"]), inner)
    ),
    max_leaves=6,
)


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(PLACES), VALUES)
def test_any_value_of_any_key_is_taken_or_refused_by_section(place, value):
    section, key = place
    mapping = {"array": KEYS}
    mapping[section] = mapping.get(section, {}) | {key: value}
    try:
        assert config_from_dict(mapping).array.elements >= 3
    except InputError as error:
        assert section in str(error)


def test_keys_and_words_match_in_any_letter_case(load):
    rest = """shape = "hanging"
[calibration]
method = "joint"
[ingest]
endpoint = "tcp://127.0.0.1:7000"
socket = "pull"
format = "optodas"
dtype = "int16"
"""
    assert load(ARRAY.upper() + rest.upper()) == load(ARRAY + rest)
    keys = '[security]\nsecret_key = "Ship.KEY"\ncurve = ["Publish"]'
    security = load(ARRAY + keys).security
    assert (security.secret_key.name, security.curve) == ("Ship.KEY", ("publish",))
    assert "elements is given twice" in refusal(load, ARRAY + "Elements = 5")


def test_the_motion_reaches_the_library(load):
    assert load(ARRAY).array.model.motion == "auto"
    assert load(ARRAY + 'motion = "Fixed"').array.model.motion == "fixed"
