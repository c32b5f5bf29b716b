"""Bearing spectra for any geometry: MUSIC and the conventional beamformer."""

from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from boge.errors import InputError
from boge.signal.music import null_spectrum, pseudospectrum
from boge.signal.steering import Looks, beam_powers
from boge.signal.subspace import complex_snapshots, signal_subspace
from boge.typing import Complexes, Floats

# Where spectra bottom out, as a share of their peak: -150 dB.
_SMALLEST = 1e-15
# Snapshots within this factor of 1 are safe in single precision, and need no scaled copy.
_SAFE_SCALE = 1e10
_TINY = np.finfo(float).tiny


def music(
    snapshots: ArrayLike,
    positions_m: ArrayLike,
    frequency_hz: ArrayLike,
    bearings_deg: ArrayLike,
    sources: int = 1,
    sound_speed_mps: float = 1500.0,
    *,
    range_m: float = np.inf,
) -> Floats:
    """The MUSIC spectrum 1 / (1 - |Uᴴa|² / M) at each bearing, in dB with its peak at 0.

    `snapshots` is complex: (elements, n) with one frequency, or (tones, elements, n) with several,
    whose spectra are each scaled to a peak of 1 and averaged. n may be less than the number of
    elements. `positions_m` is (elements, 3) or (elements, 2). `range_m` focuses on sources at that
    distance from the elements' centroid.
    """
    if isinstance(sources, bool) or not isinstance(sources, Integral):
        raise InputError(f"sources must be a whole number; got {sources!r}")
    spectra = []
    for tone, positions, looks in _checked_tones(
        snapshots, positions_m, frequency_hz, bearings_deg, sound_speed_mps, range_m
    ):
        signal = signal_subspace(tone, sources)[0]
        spectra.append(pseudospectrum(null_spectrum(positions, looks, signal)))
    return _combined_db(spectra, np.shape(bearings_deg))


def conventional(
    snapshots: ArrayLike,
    positions_m: ArrayLike,
    frequency_hz: ArrayLike,
    bearings_deg: ArrayLike,
    sound_speed_mps: float = 1500.0,
    *,
    range_m: float = np.inf,
) -> Floats:
    """The delay-and-sum power aᴴRa at each bearing, in dB with its peak at 0.

    The arguments are those of `music`, and several tones are combined in the same way.
    """
    spectra = []
    for tone, positions, looks in _checked_tones(
        snapshots, positions_m, frequency_hz, bearings_deg, sound_speed_mps, range_m
    ):
        # A triangular factor has the same covariance in at most `elements` columns.
        factor = np.transpose(np.linalg.qr(tone.T, "r")) if tone.shape[1] > len(tone) else tone
        spectra.append(beam_powers(positions, looks, factor).sum(axis=0) + _TINY)
    return _combined_db(spectra, np.shape(bearings_deg))


def _combined_db(spectra: list[Floats], shape: tuple[int, ...]) -> Floats:
    total = reduce(np.add, (spectrum / spectrum.max() for spectrum in spectra))
    return np.asarray(10 * np.log10(np.maximum(total / total.max(), _SMALLEST))).reshape(shape)


def _checked_tones(
    snapshots: ArrayLike,
    positions_m: ArrayLike,
    frequency_hz: ArrayLike,
    bearings_deg: ArrayLike,
    sound_speed_mps: float,
    range_m: float,
) -> Iterator[tuple[Complexes, Floats, Looks]]:
    """For each tone: its snapshots at a safe scale, the centred positions and the looks."""
    positions = _centred(_numbers(positions_m, "positions_m"))
    frequencies = _numbers(frequency_hz, "frequency_hz").ravel()
    bearings = _numbers(bearings_deg, "bearings_deg").ravel()
    speed = _numbers(sound_speed_mps, "sound_speed_mps")
    if (frequencies <= 0).any():
        raise InputError(f"frequency_hz must be above 0; got {frequency_hz!r:.80}")
    if speed.ndim or speed <= 0:
        raise InputError(f"sound_speed_mps must be above 0; got {sound_speed_mps!r:.80}")
    if range_m != np.inf and (np.ndim(range_m) or _numbers(range_m, "range_m") <= 0):
        raise InputError(f"range_m must be above 0, or infinite; got {range_m!r:.80}")
    tones = _tone_stack(snapshots, len(frequencies), len(positions))
    for tone, frequency in zip(tones, frequencies, strict=True):
        largest = max(tone.view(float).max(), -tone.view(float).min())
        if not np.isfinite(largest):
            element = np.argmin(np.isfinite(tone).all(axis=1))
            raise InputError(f"snapshots must be finite; element {element} holds NaN or infinity")
        if largest == 0:
            raise InputError(f"the snapshots at {frequency:g} Hz are all zero")
        yield (
            tone if 1 / _SAFE_SCALE < largest < _SAFE_SCALE else tone * (1 / largest),
            positions,
            Looks.towards(bearings, speed / frequency, 1 / range_m),
        )


def _tone_stack(snapshots: ArrayLike, tones: int, elements: int) -> Complexes:
    given = np.ascontiguousarray(complex_snapshots(snapshots), dtype=np.complex128)
    stack = given[None] if given.ndim == 2 else given
    if stack.ndim != 3 or stack.shape[:2] != (tones, elements) or not stack.size:
        shape = f"({elements}, n)" if tones == 1 else f"({tones}, {elements}, n)"
        raise InputError(
            f"snapshots must be shaped {shape} to match positions_m and frequency_hz; "
            f"got {given.shape}"
        )
    return stack


def _centred(positions_m: Floats) -> Floats:
    if positions_m.ndim != 2 or positions_m.shape[1] not in (2, 3) or len(positions_m) < 2:
        raise InputError(
            "positions_m must be shaped (elements, 3) or (elements, 2), with at least two "
            f"elements; got {positions_m.shape}"
        )
    centred = np.zeros((len(positions_m), 3))
    centred[:, : positions_m.shape[1]] = positions_m - positions_m.mean(axis=0)
    return centred


def _numbers(value: ArrayLike, name: str) -> Floats:
    with suppress(TypeError, ValueError):
        numbers = np.asarray(value, dtype=float)
        if numbers.size and np.isfinite(numbers).all():
            return numbers
    raise InputError(f"{name} must hold one or more finite numbers; got {value!r:.80}")
