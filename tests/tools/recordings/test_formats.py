import gzip
import pickle
import struct
import sys
import tracemalloc

import nptdms
import numpy as np
import pytest
import scipy.io
import soundfile

from boge.errors import InputError
from boge_tools.recordings import formats
from boge_tools.recordings.formats import contract, tdms
from boge_tools.recordings.formats.contract import Hints
from support.outside import shared_data
from support.recordings import (
    FORMATS,
    RATE_HZ,
    counts,
    cut,
    line_array,
    opened,
    read_all,
    write_miniseed,
    write_segy,
    write_sio,
)

SAMPLES = counts(20_011, 5)
ARRAY = line_array(5)
BY_TIME = [name for name in FORMATS if "columns" not in name]


@pytest.fixture(autouse=True)
def small_reads(monkeypatch):
    monkeypatch.setattr(contract, "READ_BYTES", 30_000)
    monkeypatch.setattr(tdms, "READ_BYTES", 10_000)


def written(folder, name, samples=SAMPLES):
    write, scale = FORMATS[name]
    write(folder / name, samples)
    return folder / name, samples * float(scale)


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_reads_back_exactly_whole_and_in_part(tmp_path, name):
    path, expected = written(tmp_path, name)
    recording, warnings = opened(path, ARRAY)
    frames = list(recording.messages(warnings.append))
    np.testing.assert_array_equal(np.concatenate([each.samples for each in frames]), expected)
    assert [each.first_sample for each in frames] == list(range(0, len(SAMPLES), 800))
    assert all(each.samples.dtype.isnative for each in frames)

    on_a_worker = pickle.loads(pickle.dumps(recording))
    part = [each.samples for each in on_a_worker.between(7_777, 15_001, warnings.append)]
    np.testing.assert_array_equal(np.concatenate(part), expected[7_777:15_001])
    assert warnings == []


@pytest.mark.parametrize("name", BY_TIME)
def test_a_cut_file_gives_what_it_holds(tmp_path, name):
    path, expected = written(tmp_path, name)
    cut(path, 0.7003)
    samples, (warning,) = read_all(path, ARRAY)
    assert 0.6 * len(SAMPLES) < len(samples) < 0.72 * len(SAMPLES)
    np.testing.assert_array_equal(samples, expected[: len(samples)])
    assert name in warning
    assert "cut short" in warning


@pytest.mark.parametrize("name", [name for name in FORMATS if name not in BY_TIME])
def test_a_cut_file_of_whole_channels_keeps_the_channels_that_it_has(tmp_path, name):
    path, expected = written(tmp_path, name)
    cut(path, 0.9)
    samples, (warning,) = read_all(path, ARRAY)
    np.testing.assert_array_equal(samples[:9000], expected[:9000])
    np.testing.assert_array_equal(samples[:, :4], expected[: len(samples), :4])
    assert len(samples) < len(SAMPLES) or np.isnan(samples[13_000:, 4]).all()
    assert "cut short" in warning


@pytest.mark.parametrize("name", FORMATS)
def test_damage_to_a_header_never_escapes_as_a_traceback(tmp_path, name):
    path, _ = written(tmp_path, name, SAMPLES[:600])
    content, random = path.read_bytes(), np.random.default_rng(1)
    damaged = [content[:length] for length in (0, 3, 20, 33, 43, 70, 130, 200, 600)]
    # HDF5's own library may abort on a scrambled header.
    for _ in range(0 if name.endswith(".h5") or "v73" in name else 25):
        copy = bytearray(content)
        copy[random.integers(200)] = random.choice([0, 1, 127, 255])
        damaged.append(copy)
    refused = 0
    for each in damaged:
        path.write_bytes(each)
        try:
            read_all(path, ARRAY)
        except InputError as error:
            refused += 1
            assert name in str(error)
    assert refused >= 3


def patched(path, marker, distance, replacement):
    content = bytearray(path.read_bytes())
    start = content.index(marker) + distance
    content[start : start + len(replacement)] = replacement
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("name", "marker", "distance", "size"),
    [
        ("16.wav", b"data", 4, bytes(4)),
        ("16.wav", b"data", 4, b"\xff" * 4),
        ("24.wav", b"data", 4, struct.pack("<I", 15_000)),
        ("rf64.wav", b"ds64", 8, bytes(24)),
        ("sony.w64", b"data", 16, bytes(8)),
        ("16.flac", b"fLaC", 22, bytes(20)),
        ("big.sio", b"", 24, bytes(4)),
    ],
)
def test_a_length_that_was_never_written_is_worked_out(tmp_path, name, marker, distance, size):
    path, expected = written(tmp_path, name, SAMPLES[:10_240])
    patched(path, marker, distance, size)
    samples, (warning,) = read_all(path, ARRAY)
    np.testing.assert_array_equal(samples, expected)
    assert "never closed" in warning


def test_tags_after_the_samples_are_not_samples(tmp_path):
    path, expected = written(tmp_path, "24.wav")
    with path.open("ab") as file:
        file.write(b"LIST" + struct.pack("<I", 40) + bytes(40))
    samples, warnings = read_all(path, ARRAY)
    np.testing.assert_array_equal(samples, expected)
    assert warnings == []


def test_wav_may_have_more_channels_than_libsndfile_allows(tmp_path):
    samples = counts(50, 2380)
    scipy.io.wavfile.write(tmp_path / "long.wav", RATE_HZ, samples)
    np.testing.assert_array_equal(read_all(tmp_path / "long.wav", line_array(2380))[0], samples)


@pytest.mark.parametrize("subtype", ["PCM_U8", "ULAW"])
def test_other_wav_encodings_are_decoded(tmp_path, subtype):
    soundfile.write(tmp_path / "a.wav", SAMPLES, RATE_HZ, subtype)
    np.testing.assert_allclose(read_all(tmp_path / "a.wav", ARRAY)[0], SAMPLES / 2**15, atol=0.02)


@pytest.mark.parametrize(("stated", "stored"), [("int16", "<i2"), ("float32be", ">f4")])
def test_raw_binary_needs_its_type(tmp_path, stated, stored):
    path = tmp_path / "capture.dat"
    path.write_bytes(SAMPLES.astype(stored).tobytes() + b"\1")
    samples, (warning,) = read_all(path, ARRAY, dtype=stated)
    np.testing.assert_array_equal(samples, SAMPLES)
    assert f"does not hold 5 channels of {stated}" in warning
    with pytest.raises(InputError, match="state its sample type with --dtype"):
        opened(path, ARRAY)
    with pytest.raises(InputError, match="cannot be read as 'complex64'"):
        opened(path, ARRAY, dtype="complex64")


def test_raw_binary_takes_its_layout_from_the_ingest_section(tmp_path):
    SAMPLES.tofile(tmp_path / "capture.bin")
    mapping = line_array(3, array={"channels": [2, 0, 1]}, ingest={"dtype": "int16", "channels": 5})
    np.testing.assert_array_equal(read_all(tmp_path / "capture.bin", mapping)[0], SAMPLES)


@pytest.mark.parametrize(("stated", "kept"), [("int24", slice(3)), ("int24be", slice(2, None, -1))])
def test_raw_binary_may_have_24_bits(tmp_path, stated, kept):
    values = SAMPLES.astype("<i4") * 255
    values.view("u1").reshape(-1, 4)[:, kept].tofile(tmp_path / "a.raw")
    np.testing.assert_array_equal(read_all(tmp_path / "a.raw", ARRAY, dtype=stated)[0] >> 8, values)


@pytest.mark.parametrize("format", ["AIFF", "CAF", "AU", "NIST", "SEG-Y", "miniSEED"])
def test_a_known_format_is_never_read_as_raw_binary(tmp_path, format):
    path, scale = tmp_path / "a.dat", 1
    if format == "SEG-Y":
        write_segy(path, SAMPLES)
    elif format == "miniSEED":
        write_miniseed(path, [(f"X.H{n}..GDH", 0, x, RATE_HZ) for n, x in enumerate(SAMPLES.T)])
    else:
        soundfile.write(path, SAMPLES, RATE_HZ, "PCM_16", format=format)
        scale = 2**15
    np.testing.assert_array_equal(read_all(path, ARRAY, dtype="int16")[0] * scale, SAMPLES)


@pytest.mark.parametrize(
    ("head", "name"),
    [
        (gzip.compress(b"samples"), "a compressed archive"),
        (b"OggS", "lossy audio"),
        (b"CDF\x02", "classic NetCDF"),
        (b"000001V 010", "a full SEED volume"),
        (bytes(304) + b"\6\0\0\0" + bytes(132) + b"-12345  ", "SAC"),
        (b"0.25,-0.5,1\n" * 400, "text"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_format_with_no_reader_is_refused_by_name(tmp_path, head, name):
    (tmp_path / "a.dat").write_bytes(head + SAMPLES.tobytes())
    with pytest.raises(InputError, match=f"a.dat is {name}"):
        opened(tmp_path / "a.dat", ARRAY, dtype="int16")


def test_the_matrix_that_holds_matlabs_objects_is_not_a_variable(tmp_path):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"run1": SAMPLES, "run2": SAMPLES // 2, "Z": np.ones((1, 800), "u1")})
    patched(path, b"\1\0\1\0Z", 0, b"\1" + bytes(7))
    np.testing.assert_array_equal(read_all(path, ARRAY, dataset="run2")[0], SAMPLES // 2)


@pytest.mark.parametrize("timing", [{}, {"wf_increment": 0.5}])
@pytest.mark.parametrize("channels", [None, [1, 2, 3, 4, 5]])
def test_a_slow_tdms_channel_sets_neither_the_length_nor_the_rate(tmp_path, timing, channels):
    fast = {"wf_increment": 1 / RATE_HZ}
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as file:
        heard = [
            nptdms.ChannelObject("g", f"h{n}", x.copy(), fast) for n, x in enumerate(SAMPLES.T)
        ]
        file.write_segment([nptdms.ChannelObject("g", "heat", np.ones(8), timing), *heard])
    mapping = line_array(5, None, array={"channels": channels})
    samples, warnings = read_all(tmp_path / "a.tdms", mapping)
    np.testing.assert_array_equal(samples[:, -5:], SAMPLES)
    assert opened(tmp_path / "a.tdms", mapping)[0].sample_rate_hz == RATE_HZ
    assert ["'heat'" in each for each in warnings] == [True] * (channels is None)


def test_a_broken_wav_is_not_taken_for_raw_binary(tmp_path):
    SAMPLES.tofile(tmp_path / "a.wav")
    with pytest.raises(InputError, match="named like a WAV file"):
        opened(tmp_path / "a.wav", ARRAY, dtype="int16")


def test_an_archive_is_not_taken_for_raw_binary(tmp_path):
    (tmp_path / "a.sio.gz").write_bytes(bytes(range(256)))
    with pytest.raises(InputError, match="unpack it first"):
        opened(tmp_path / "a.sio.gz", ARRAY, dtype="int16")


def test_samples_inside_a_matlab_struct_get_the_way_to_save_them(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"fs": RATE_HZ, "take": {"data": SAMPLES}})
    with pytest.raises(InputError, match="save -struct"):
        opened(tmp_path / "a.mat", ARRAY)


def test_content_decides_the_format(tmp_path):
    write_sio(tmp_path / "J1312315.north", SAMPLES)
    np.testing.assert_array_equal(read_all(tmp_path / "J1312315.north", ARRAY)[0], SAMPLES)


def test_rival_arrays_must_be_told_apart(tmp_path):
    path = tmp_path / "two.npz"
    np.savez(path, raw=SAMPLES, filtered=SAMPLES // 2)
    with pytest.raises(InputError, match=r"raw \(20011, 5\), filtered .* use --dataset"):
        opened(path, ARRAY)
    with pytest.raises(InputError, match="no two-dimensional array 'clean'"):
        opened(path, ARRAY, dataset="clean")
    np.testing.assert_array_equal(read_all(path, ARRAY, dataset="filtered")[0], SAMPLES // 2)


@pytest.mark.parametrize("dtype", [complex, object])
def test_arrays_that_are_not_real_samples_are_refused(tmp_path, dtype):
    np.save(tmp_path / "a.npy", SAMPLES.astype(dtype))
    with pytest.raises(InputError, match="boge reads real samples"):
        opened(tmp_path / "a.npy", ARRAY)


@pytest.mark.parametrize(
    ("name", "module", "extra"), [("rows.h5", "h5py", "hdf5"), ("segments.tdms", "nptdms", "tdms")]
)
def test_a_missing_extra_gets_its_install_command(tmp_path, monkeypatch, name, module, extra):
    path, _ = written(tmp_path, name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install 'boge\[{extra}\]'"):
        opened(path, ARRAY)


@pytest.mark.parametrize(
    "name",
    ["24.wav", "16.flac", "big.sio", "columns.npy", "columns.mat", "deflated.npz", "rows.h5"],
)
def test_memory_is_a_fraction_of_the_file(tmp_path, name):
    long = np.tile(SAMPLES[:100], (20_000, 1))
    path, _ = written(tmp_path, name, long)
    tracemalloc.start()
    recording, _ = opened(path, ARRAY)
    steps = sum(len(frame.samples) for frame in recording.messages(print))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert steps == len(long)
    assert peak < long.nbytes / 4


def outside(name, channels):
    (file,) = formats.inspect(shared_data(f"formats/{name}"), Hints(channels=channels))
    assert (file.channels, file.warning) == (channels, "")
    return file, np.concatenate(list(file.blocks(0, file.steps)))


@pytest.mark.parametrize("name", ["be-3ch-5S-24bit", "le-3ch-5S-24bit-rf64"])
def test_scipys_24_bit_files(name):
    file, samples = outside(f"test-8000Hz-{name}.wav", 3)
    assert file.rate.hz == 8000
    assert (samples >> 8).tolist() == [
        [-0x800000, -0x7FFFFF, -2],
        [-0x400000, -0x3FFFFF, -1],
        [0, 0, 0],
        [0x400000, 0x3FFFFF, 1],
        [0x7FFFFF, 0x7FFFFF, 2],
    ]


def test_scipys_extensible_file():
    file, samples = outside("test-48000Hz-2ch-64bit-float-le-wavex.wav", 2)
    assert (file.rate.hz, file.steps) == (48000, 480)
    np.testing.assert_array_equal(samples, soundfile.read(file.path)[0])


def test_a_file_saved_by_matlab():
    path = shared_data("formats/testhdf5_7.4_GLNX86.mat")
    (file,) = formats.inspect(path, Hints(channels=1, dataset="testdouble"))
    np.testing.assert_allclose(next(file.blocks(0, 9))[:, 0], np.arange(9) * np.pi / 4)
    with pytest.raises(InputError, match=r"no array of time steps by channels.*testdouble"):
        opened(path, ARRAY)


def test_a_fibre_recording():
    import h5py

    file, samples = outside("gdr_1.h5", 10)
    assert (file.rate.hz, file.clock.start_ns) == (1000, 1457458830195000000)
    with h5py.File(file.path) as reference:
        np.testing.assert_array_equal(samples, reference["DasRawData/RawData"])


def test_files_saved_by_labview():
    file, samples = outside("raw1.tdms", 7)
    assert (file.rate.hz, file.steps, file.clock.start_ns) == (50_000, 2000, 1481841321 * 10**9)
    np.testing.assert_allclose(
        samples[:2, [0, 6]], [[-0.184027, 5.04318], [0.148015, 4.55855]], 1e-5
    )
    file, samples = outside("big_endian.tdms", 2)
    assert (file.rate.hz, file.steps, file.clock) == (1000, 3500, None)
    np.testing.assert_allclose(samples[1], [0, 0.06341759])
