"""Fibre interrogators' files, and what any HDF5 file states about its samples."""

import os
import pickle
import re
import struct
import subprocess
import sys

import h5py
import nptdms
import numpy as np
import pytest

from boge.errors import InputError
from boge_tools.recordings.formats import contract
from boge_tools.recordings.formats.clock import iso_utc
from support.outside import shared_data
from support.recordings import counts, line_array, opened, read_all, write_hdf5

WIDE = counts(60, 90).astype("f4")
START_S = 1_680_703_200


def mapped(rate_hz=None):
    """A stretch of fibre, so that the configuration does not give away the channel count."""
    return line_array(3, rate_hz, array={"channels": [0, 1, 2]})


def described(path, **options):
    recording, warnings = opened(path, mapped(), **options)
    frames = list(recording.messages(warnings.append))
    samples = np.concatenate([frame.samples for frame in frames])
    return samples, recording.sample_rate_hz, iso_utc(frames[0].time_ns), warnings


@pytest.mark.parametrize(
    ("name", "shape", "rate_hz", "start"),
    [
        ("iDAS005_hdf5_example.626.h5", (1000, 1152), 1000, "2019-05-31T08:38:50.627Z"),
        ("ap_sensing_1.hdf5", (150, 4082), 500, "2023-09-24T12:46:31.740Z"),
        ("decimated_optodas.hdf5", (5000, 51), 500, "2023-10-27T14:23:37.020Z"),
        ("febus_2.h5", (1050, 101), 1050, "2025-09-23T11:40:14.014Z"),
        ("small_channel_patch.sgy", (20, 10), 250, "2017-09-18T00:00:00.000Z"),
        ("etna_9n_3chan_10s.mseed", (13_556, 3), 1000, "2018-08-31T07:01:08.896Z"),
    ],
)
def test_real_files_need_only_the_array(name, shape, rate_hz, start):
    samples, *facts, warnings = described(shared_data(f"formats/{name}"))
    assert (samples.shape, *facts) == (shape, rate_hz, start)
    if name.endswith(("h5", "hdf5")):
        import dascore

        # DASCore applies OptoDAS's scale, which is one gain for all the channels.
        whole = dascore.read(shared_data(f"formats/{name}"))[0].data
        np.testing.assert_allclose(samples * (whole[1, 1] / samples[1, 1]), whole, rtol=1e-5)
    assert any("spectra" in each for each in warnings) == (name == "febus_2.h5")


def terra15(path):
    """Never closed, so its arrays end in zeros."""
    with h5py.File(path, "w") as file:
        names = "acoustic_bandwidth_end amplifier_incoming_current file_start_computer_time"
        file.attrs.update(dict.fromkeys(names.split(), 1.0))
        file.attrs.update(file_version=6, sensing_range_start=0.0, dx=1.0, nx=90)
        file["data_product/data"] = np.r_[WIDE, 0 * WIDE[:9]]
        file["data_product/gps_time"] = np.r_[START_S + np.arange(60) / 20, np.zeros(9)]


def febus(path):
    """Blocks of a second that overlap by half."""
    padded = np.pad(WIDE, ((5, 5), (0, 0)))
    with h5py.File(path, "w") as file:
        source = file.create_group("fa1/Source1")
        source.attrs.update(
            AmpliPower=1, Hostname="a", WholeExtent=0, SamplingRate=5e8, Version="2.3"
        )
        source["time"] = START_S + np.arange(3.0)
        source["Zone1/StrainRate"] = [padded[at : at + 30] for at in (0, 20, 40)]
        source["Zone1"].attrs.update(
            BlockRate=[1000],
            BlockOverlap=[50],
            Extent=[0, 89, 0, 29, 0, 0],
            Spacing=[1.0, 50.0, 1.0],
            Origin=[0.0, -250.0, 0.0],
            GaugeLength=[2.0],
            Version="2.3",
        )


def dasdae(path, pieces=1):
    import dascore

    times = np.datetime64(START_S, "s") + np.arange(60) * np.timedelta64(50_000_000, "ns")
    coordinates = {"distance": np.arange(90.0), "time": times}
    patch = dascore.Patch(data=WIDE.T, coords=coordinates, dims=("distance", "time"))
    patch = patch.set_units("1/s", distance="m")
    parts = [
        patch.select(time=(at, at + 60 // pieces), samples=True)
        for at in range(0, 60, 60 // pieces)
    ]
    dascore.write(dascore.spool(parts), path, "DASDAE")


def sintela(path):
    from dascore.io.sintela_binary.utils import _HEADER_DTYPES

    header = np.zeros((), _HEADER_DTYPES["3"])
    values = {"num_channels": 90, "num_samples": 20, "sample_rate": 20, "channel_spacing": 1}
    for key, value in (values | {"start_time_ns": START_S * 10**9, "channel_step": 1}).items():
        header[key] = value
    lead = struct.pack("<3I", 0x11223344, 12 + header.nbytes, 3) + header.tobytes()
    path.write_bytes(b"".join(lead + packet.tobytes() for packet in np.split(WIDE, 3)))


def silixa_tdms(path):
    about = {"SamplingFrequency[Hz]": 20.0, "GPSTimeStamp": np.datetime64(START_S, "s")}
    channels = [nptdms.ChannelObject("Measurement", str(n), x.copy()) for n, x in enumerate(WIDE.T)]
    with nptdms.TdmsWriter(path) as file:
        file.write_segment([nptdms.RootObject(about), *channels])


@pytest.mark.parametrize(
    "write", [terra15, febus, dasdae, lambda path: dasdae(path, 2), sintela, silixa_tdms]
)
def test_other_vendors_layouts_are_read_exactly_whole_and_in_part(tmp_path, monkeypatch, write):
    monkeypatch.setattr(contract, "READ_BYTES", 1500)
    write(path := tmp_path / "a.dat")
    samples, *facts = described(path, dtype="int16")
    np.testing.assert_array_equal(samples, WIDE)
    assert facts == [20, "2023-04-05T14:00:00.000Z", []]
    np.testing.assert_array_equal(described(path, start="1.15", stop="2.6")[0], WIDE[23:52])


def test_a_dropout_inside_a_file_is_a_gap_and_leaves_the_rate_alone(tmp_path):
    terra15(path := tmp_path / "a.h5")
    with h5py.File(path, "a") as file:
        file["data_product/gps_time"][40:60] += 2.5
    recording, (warning,) = opened(path, mapped())
    assert [(each.sample, each.file.steps) for each in recording.files] == [(0, 40), (90, 20)]
    assert (recording.sample_rate_hz, "a gap of 2.500 s" in warning) == (20, True)
    np.testing.assert_array_equal(described(path)[0], WIDE)


def test_a_folder_of_raw_files_with_their_description(tmp_path):
    zone = "StartChannel=1 EndChannel=90 Stride=1 NumberOfChannels=90"
    facts = (
        "FileFormat=RAW DateTime=2023-04-05T14:00:00 GaugeLengthM=1 PulseWidthNs=1 Units=m "
        "DataType=float32 NumberOfLasers=1 OriginalTemporalSamplingRate=5000 NumberOfFrames=20 "
        "OutputTemporalSamplingRate=20 OriginalSpatialSamplingInterval=1 NumberOfChannels=90 "
        "UseRelativeStrain=false TransposedData=false"
    )
    nested = "<DasInterrogatorSerial>A=a </DasInterrogatorSerial><ITUChannels>A=1 </ITUChannels>"
    text = f"<Metadata>{facts} {nested}<Zones><A>{zone} </A></Zones></Metadata>"
    (tmp_path / "metadata.xml").write_text(re.sub(r"(\w+)=(\S+) ", r"<\1>\2</\1>", text))
    for second, piece in enumerate(np.split(WIDE, 3)):
        piece.tofile(tmp_path / f"DAS_20230405T14000{second}_000000Z.raw")
    samples, *facts = described(tmp_path, dtype="int16")
    np.testing.assert_array_equal(samples, WIDE)
    assert facts == [20, "2023-04-05T14:00:00.000Z", []]


def test_code_in_a_file_is_never_run(tmp_path):
    class Touch:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["data"], file["time"] = WIDE.T, np.arange(90) / 20
        file.attrs["note"] = np.bytes_(pickle.dumps(Touch(), 0))
    assert "not safe to load" in opened(tmp_path / "a.h5", mapped(20))[1][-1]
    assert not (tmp_path / "ran").exists()


def test_dascore_loads_with_no_home_folder(tmp_path):
    (tmp_path / "file").touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "file/nowhere"))
    script = "import boge_tools.recordings.formats.patches as p; p.load_dascore().get_quantity('m')"
    run = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | nowhere, capture_output=True
    )
    assert run.returncode == 0, run.stderr


def test_without_dascore_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "dascore", None)
    for name in ("febus_2.h5", "ap_sensing_1.hdf5"):
        with pytest.raises(InputError, match=r"pip install 'boge\[das\]'"):
            opened(shared_data(f"formats/{name}"), mapped())


@pytest.mark.parametrize(
    "attributes",
    [
        {"Dimensions": np.array([b"time", b"locus"])},
        {"dims": "time, distance"},
        {"DasDimensions": ["time step", "locus"]},
        {"NumberOfLoci": 90},
    ],
)
def test_named_axes_beat_the_guess_that_time_is_the_longer(tmp_path, attributes):
    write_hdf5(tmp_path / "a.h5", WIDE, attributes=attributes)
    samples, warnings = read_all(tmp_path / "a.h5", mapped(20))
    np.testing.assert_array_equal(samples, WIDE)
    assert warnings == []


def test_a_guess_at_the_axes_is_told(tmp_path):
    np.save(tmp_path / "a.npy", WIDE)
    assert "the one of 60 is taken for the channels" in opened(tmp_path, mapped(20))[1][0]


def test_a_rate_from_elsewhere_in_the_file_is_only_a_guess(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["DAS"], file["DAQ/SamplingRate"] = WIDE[:, :3], [250_000_000]
    assert opened(path, mapped(500))[0].sample_rate_hz == 500
    with pytest.raises(InputError, match="does not state its sample rate"):
        opened(path, mapped())
    with h5py.File(path, "a") as file:
        file["DAQ/SamplingRate"][0] = 4000
    for configured_hz, used_hz in ((500, 500), (None, 4000)):
        recording, (warning,) = opened(path, mapped(configured_hz))
        assert (recording.sample_rate_hz, "group 'DAQ/'" in warning) == (used_hz, True)
