"""Fibre interrogators' files. DASCore knows each vendor's axes, rate and clock.

Where the samples are one plain HDF5 array they are then read directly, which keeps memory flat.
"""

import math
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from boge.errors import InputError
from boge_tools.recordings.formats import hdf5
from boge_tools.recordings.formats.contract import Hints, SampleFile
from boge_tools.recordings.formats.dropouts import split_at_dropouts
from boge_tools.recordings.formats.flat import Extent
from boge_tools.recordings.formats.hdf5_metadata import Contents
from boge_tools.recordings.formats.patches import (
    Patch,
    as_sample_file,
    clock_of,
    find_patches,
    length_ns,
    load_dascore,
    rate_of,
    steps_at_once,
    through_dascore,
)
from boge_tools.recordings.formats.pickles import refuse_unsafe_pickles

_SINTELA_SYNC = (0x11223344).to_bytes(4, "little")
# Any file with arrays called data and time. Nothing says that its times are seconds.
_NO_VENDOR = "H5Simple"
# An interrogator describes itself at length. A barer file is spared DASCore's slow import.
_FEWEST_VALUES = 6
_INSTALL = "if it is a fibre interrogator's, install its reader with: pip install 'boge[das]'"
_SPECTRA = re.compile("psd|fft|fbe|spectr", re.IGNORECASE)
# Rates that differ by more than this are not one rate, measured by a jittery clock.
_SAME_RATE = 0.01


def binary_format(path: Path, head: bytes) -> str | None:
    """DASCore's name for an interrogator's format that is not HDF5, if this file is in one."""
    if head.startswith(_SINTELA_SYNC) and not any(head[6:8] + head[9:12]):
        return "Sintela_Binary"
    if path.suffix == ".raw" and (described := path.with_name("metadata.xml")).is_file():
        return "XMLBinary" if b"interrogator" in Extent(described).head(1 << 16).lower() else None
    if path.suffix == ".das" and len(head) >= 8:  # It starts with its two sizes, as floats.
        sizes = np.frombuffer(head[:8], "<f4").tolist()
        return "sentek" if all(size > 1 and size.is_integer() for size in sizes) else None
    return None


def inspect_binary(path: Path, hints: Hints) -> list[SampleFile]:
    """Describe a file that `binary_format` names."""
    name = binary_format(path, Extent(path).head(16))
    with through_dascore() as dascore:
        known = dascore.get_format(path.parent if name == "XMLBinary" else path, name)
    return [
        as_sample_file(path, patch, None) for patch in _chosen(find_patches(path, known), hints)
    ]


def inspect_hdf5(path: Path, hints: Hints) -> SampleFile | list[SampleFile]:
    """Describe an HDF5 file, as an interrogator's if it is one."""
    with hdf5.opened(path) as file:
        contents = Contents().collect(file)
        is_bare = len(contents.datasets) == 1 and contents.value_count < _FEWEST_VALUES
        # DASCore tries to unpickle a file that it cannot place. These first bytes are no pickle.
        is_safe = Extent(path).head(8).startswith((hdf5.MAGIC, b"HDF5"))
        if is_bare or not is_safe or hdf5.was_cut(file):
            return hdf5.describe(path, contents, hints)
    # HDF5 will not open a file twice with different settings, so ours is closed for DASCore.
    try:
        load_dascore()
    except InputError:
        return _plainly(path, hints, _INSTALL, only_in_doubt=True)
    try:
        with through_dascore() as dascore:
            known = dascore.get_format(path)
    except InputError:
        return _plainly(path, hints)
    try:
        with hdf5.opened(path) as file:
            refuse_unsafe_pickles(file)
        patches = find_patches(path, known)
    except InputError as error:
        return _plainly(path, hints, f"it is read as plain HDF5, since it {error}")
    return _described(path, patches, hints) or _plainly(path, hints)


def _plainly(path: Path, hints: Hints, note: str = "", only_in_doubt: bool = False) -> SampleFile:
    """As any HDF5 file, with a note on why."""
    try:
        with hdf5.opened(path) as file:
            described = hdf5.describe(path, Contents().collect(file), hints)
    except InputError as error:
        raise type(error)(f"{error}; {note}" if note else str(error)) from None
    is_sure = described.rate and not (described.rate.guessed_from or described.guesses)
    if not note or (only_in_doubt and is_sure):
        return described
    return replace(described, guesses=(*described.guesses, note))


def _described(path: Path, patches: list[Patch], hints: Hints) -> list[SampleFile]:
    """Empty if `dataset` names an array that DASCore does not describe."""
    with hdf5.opened(path) as file:
        shapes = {name: each.shape for name, each in Contents().collect(file).datasets.items()}
    if (asked := (hints.dataset or "").strip("/")) in shapes and len(shapes[asked]) == 2:
        shapes = {asked: shapes[asked]}
        patches = [patch for patch in patches if patch.fits(shapes[asked])]
        if len({(patch.first, patch.last) for patch in patches}) != 1:
            return []
        return _directly(path, asked, patches[0], hints)
    described = []
    for patch in _chosen(patches, hints):
        fitting = {name: shape for name, shape in shapes.items() if patch.fits(shape)}
        exact = [name for name in fitting if fitting[name][1 - patch.channel_axis] == patch.steps]
        if len(names := exact or list(fitting)) == 1 and len(patches) == 1:
            described += _directly(path, names[0], patch, hints)
        else:
            described.append(as_sample_file(path, patch, steps_at_once(patch, patches)))
    largest = max(shapes, key=lambda name: math.prod(shapes[name]))
    if _SPECTRA.match(title := largest.rpartition("/")[2]):
        doubt = f"its array {title!r} is named like spectra, but is read as samples in time"
        return [replace(each, guesses=(doubt,)) for each in described]
    return described


def _chosen(patches: list[Patch], hints: Hints) -> list[Patch]:
    """Those that follow one another in time, or else the one that is asked for or fits."""
    ordered = sorted(patches, key=lambda patch: patch.first)
    if hints.dataset is None:
        if all(a.last < b.first and a.channels == b.channels for a, b in pairwise(ordered)):
            return ordered
        if len(fitting := [each for each in patches if each.channels == hints.channels]) == 1:
            return fitting
    if chosen := [patch for patch in patches if str(patch.index) == hints.dataset]:
        return chosen
    listed = ", ".join(f"{each.index} ({each.channels} channels)" for each in patches[:8])
    raise InputError(f"holds the time series {listed}; give one of their numbers as --dataset")


def _directly(path: Path, name: str, patch: Patch, hints: Hints) -> list[SampleFile]:
    with hdf5.opened(path) as file:
        contents = Contents().collect(file)
        plain = hdf5.describe(path, contents, replace(hints, dataset=name), patch.channel_axis)
        timed = _timed(plain, patch)
        times = contents.times(name, plain.steps)
        if times is None or patch.format[0] == _NO_VENDOR:
            return [timed]
        return split_at_dropouts(timed, times, length_ns(patch) / 1e9)


def _timed(plain: SampleFile, patch: Patch) -> SampleFile:
    """With DASCore's length, rate and clock."""
    steps = patch.steps or plain.steps
    rate = rate_of(patch, steps)
    stated = plain.rate if plain.rate and not plain.rate.guessed_from else None
    if patch.format[0] == _NO_VENDOR:
        rate = stated or (rate and replace(rate, guessed_from="its times, taken as seconds"))
        return replace(plain, rate=rate, clock=plain.clock or clock_of(patch))
    if stated and (not rate or math.isclose(stated.hz, rate.hz, rel_tol=_SAME_RATE)):
        rate = stated
    elif stated and rate:
        rate = replace(rate, guessed_from=f"its times, although it also states {stated.hz:g} Hz")
    return replace(plain, steps=steps, rate=rate, clock=clock_of(patch))
