"""Writing recordings in other people's formats, and reading them back through boge."""

import struct

import h5py
import nptdms
import numpy as np
import scipy.io
import soundfile

from boge_service.config import config_from_dict
from boge_service.messages import Frame, HeadingFix, ReferenceFix
from boge_tools.recordings.live.writer import RotatingWriter
from boge_tools.recordings.opening import open_recording

RATE_HZ = 8000


def line_array(elements, rate_hz=RATE_HZ, **sections):
    """The configuration mapping of a straight array."""
    ends = [{"element": each, "position_m": [float(each), 0.0]} for each in (0, elements - 1)]
    array = {"elements": elements, "spacing_m": 1.0, "references": ends}
    signal = {"sample_rate_hz": rate_hz} if rate_hz else {}
    return sections | {"array": array | sections.get("array", {}), "signal": signal}


def counts(steps, channels, seed=0):
    """Samples that every format can hold exactly."""
    return np.random.default_rng(seed).integers(-30_000, 30_000, (steps, channels), np.int16)


def opened(paths, mapping, **options):
    """The recording, and the list that its warnings go to."""
    warnings = []
    paths = paths if isinstance(paths, list) else [paths]
    return open_recording(paths, config_from_dict(mapping), warnings.append, **options), warnings


def read_all(paths, mapping, **options):
    """All the samples, and the warnings."""
    recording, warnings = opened(paths, mapping, **options)
    frames = list(recording.messages(warnings.append))
    return np.concatenate([frame.samples for frame in frames]), warnings


def cut(path, fraction):
    content = path.read_bytes()
    path.write_bytes(content[: int(len(content) * fraction)])


def write_sio(path, samples, order=">", record_bytes=1024):
    steps, channels = samples.shape
    width = samples.itemsize
    per_record = record_bytes // width
    rounds = -(-steps // per_record)
    padded = np.zeros((rounds * per_record, channels), samples.dtype.newbyteorder(order))
    padded[:steps] = samples
    fields = (0, rounds * channels, record_bytes, channels, width, width == 4, steps, 32677)
    header = struct.pack(f"{order}8i", *fields).ljust(record_bytes, b"\0")
    path.write_bytes(header + padded.reshape(rounds, per_record, -1).swapaxes(1, 2).tobytes())


def write_hdf5(path, samples, *, attributes=None, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("run/pressure", data=samples, **options).attrs.update(attributes or {})


def write_mat73(path, samples):
    """As MATLAB stores a matrix of time steps by channels."""
    with h5py.File(path, "w", userblock_size=512) as file:
        file["fs"] = [[float(RATE_HZ)]]
        file["x"] = samples.T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def write_tdms(path, samples, segment_steps=700):
    timing = {"wf_increment": 1 / RATE_HZ}
    with nptdms.TdmsWriter(path) as writer:
        for start in range(0, len(samples), segment_steps):
            columns = enumerate(samples[start : start + segment_steps].T)
            writer.write_segment(
                [nptdms.ChannelObject("array", f"h{n}", x.copy(), timing) for n, x in columns]
            )


def write_segy(path, samples, steps=None, order=">", code=5, interval_us=125, starts=None):
    """Records of `steps`, to the standard's byte positions. `starts` are seconds into a day."""
    steps, channels = steps or len(samples), samples.shape[1]
    content = bytearray("C 1".ljust(3200).encode("cp037") + bytes(400))
    struct.pack_into(order + "hhHHHHh", content, 3212, channels, 0, interval_us, 0, steps, 0, code)
    for record, first in enumerate(range(0, len(samples), steps)):
        for channel in range(channels):
            header = bytearray(240)
            struct.pack_into(order + "ii", header, 8, record + 1, channel + 1)
            struct.pack_into(order + "HH", header, 114, steps, interval_us)
            if starts:
                time = (2023, 95, 14, *divmod(starts[record], 60), 4)
                struct.pack_into(order + "6h", header, 156, *time)
            trace = samples[first : first + steps, channel]
            content += header + trace.astype(order + {3: "i2", 5: "f4"}[code]).tobytes()
    path.write_bytes(content)


def write_miniseed(path, traces, version=2):
    """Each trace is a name, seconds after 14:00 on 5 April 2023, samples and a rate."""
    import pymseed  # It cannot be installed beside the lowest versions of boge's other needs.

    with path.open("wb") as file:
        for name, start_s, samples, rate_hz in traces:
            record = pymseed.MS3Record(reclen=512, encoding=pymseed.DataEncoding.STEIM2)
            record.sourceid = pymseed.nslc2sourceid(*name.split("."))
            record.formatversion, record.samprate = version, rate_hz
            record.starttime = 1_680_703_200 * 10**9 + round(start_s * 1e9)
            file.writelines(record.generate(samples.astype("i4"), "i"))


def _sound(**options):
    return lambda path, samples: soundfile.write(path, samples, RATE_HZ, **options)


def _float_sound(**options):
    return lambda path, samples: _sound(**options)(path, samples / 32768)


def _mat(**options):
    return lambda path, x: scipy.io.savemat(path, {"note": "a", "Fs": RATE_HZ, "x": x}, **options)


# A file name, then its writer and what one count of the int16 samples reads back as.
FORMATS = {
    "16.wav": (_sound(subtype="PCM_16"), 1),
    "24.wav": (_sound(subtype="PCM_24"), 2**16),
    "32.wav": (_sound(subtype="PCM_32"), 2**16),
    "float.wav": (_float_sound(subtype="FLOAT"), 2**-15),
    "double.wav": (_float_sound(subtype="DOUBLE"), 2**-15),
    "extensible24.wav": (_sound(format="WAVEX", subtype="PCM_24"), 2**16),
    "big16.wav": (_sound(subtype="PCM_16", endian="BIG"), 1),
    "big24.wav": (_sound(subtype="PCM_24", endian="BIG"), 2**16),
    "rf64.wav": (_sound(format="RF64", subtype="PCM_24"), 2**16),
    "sony.w64": (_sound(format="W64", subtype="PCM_16"), 1),
    "float.w64": (_float_sound(format="W64", subtype="FLOAT"), 2**-15),
    "16.flac": (_sound(subtype="PCM_16"), 2**-15),
    "24.flac": (_sound(subtype="PCM_24"), 2**-15),
    "16.aiff": (_sound(subtype="PCM_16"), 2**-15),
    "24.au": (_sound(subtype="PCM_24"), 2**-15),
    "big.sio": (write_sio, 1),
    "little.sio": (lambda path, x: write_sio(path, x, "<"), 1),
    "float.sio": (lambda path, x: write_sio(path, x.astype("f4")), 1),
    "rows.npy": (np.save, 1),
    "big.npy": (lambda path, x: np.save(path, x.astype(">f8")), 1),
    "fortran-transposed.npy": (lambda path, x: np.save(path, x.T), 1),
    "columns.npy": (lambda path, x: np.save(path, x.T.copy()), 1),
    "fortran-columns.npy": (lambda path, x: np.save(path, np.asfortranarray(x)), 1),
    "plain.npz": (lambda path, x: np.savez(path, fs=RATE_HZ, xyz=x[:3].T, x=x), 1),
    "deflated.npz": (lambda path, x: np.savez_compressed(path, fs=RATE_HZ, x=x), 1),
    "columns.mat": (_mat(), 1),
    "deflated-columns.mat": (_mat(do_compression=True), 1),
    "rows.mat": (lambda path, x: _mat()(path, x.T.astype(float)), 1),
    "deflated-rows.mat": (lambda path, x: _mat(do_compression=True)(path, x.T), 1),
    "v73-columns.mat": (write_mat73, 1),
    "rows.h5": (write_hdf5, 1),
    "chunked.h5": (lambda path, x: write_hdf5(path, x, chunks=(500, 2), compression="gzip"), 1),
    "chunked-columns.h5": (lambda path, x: write_hdf5(path, x.T, chunks=(1, 500)), 1),
    "segments.tdms": (write_tdms, 1),
    "one-segment-columns.tdms": (lambda path, x: write_tdms(path, x, len(x)), 1),
}


def _frame(first_sample, dtype="i2", **more):
    samples = counts(100, 4, first_sample).astype(dtype)
    return Frame(first_sample=first_sample, samples=samples, sample_rate_hz=RATE_HZ, **more)


# With a gap, a repeat, a change of type and both kinds of reading.
FEED = [
    _frame(2**40, time_ns=1_700_000_000_000_000_001),
    _frame(2**40 + 100),
    ReferenceFix(element=3, position_m=(3.0, 0.1, -15.0), sigma_m=0.5, sample=2**40 + 150),
    _frame(2**40 + 500),
    _frame(2**40 + 500),
    _frame(2**40 + 600, "f8"),
    _frame(2**40 + 700, "f4"),
    HeadingFix(link=1, heading_deg=88.5, sigma_deg=1.0, sample=2**40 + 790),
]


def store(folder, messages, most_bytes=1e9, most_s=1e9):
    """Write messages as `boge record` does, and return all the files in the folder."""
    writer = RotatingWriter(folder, most_bytes=most_bytes, most_s=most_s)
    for message in messages:
        writer.write(message)
    writer.close()
    return sorted(folder.glob("*.boge"))


def assert_same_messages(actual, expected):
    def plain(message):
        if not isinstance(message, Frame):
            return message
        return vars(message) | {"samples": (message.samples.dtype, message.samples.tolist())}

    assert list(map(plain, actual)) == list(map(plain, expected))
