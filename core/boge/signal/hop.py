"""How many samples lie between two rows or snapshots. Loads no library, as ingest asks too."""

from functools import lru_cache

HOP_S = 0.2
"""Between rows. On an array of the usual size, between snapshots too."""

_FEWEST_SAMPLES = 8
# 512 MiB of samples in two hops. Faster or wider input gets shorter snapshots.
_MOST_VALUES = 2**26
# A hop is lengthened for a large array only while two of them fit in 32 MiB.
_MOST_LENGTHENED_VALUES = 2**22


@lru_cache(maxsize=4)
def hop_samples(sample_rate_hz: float, elements: int) -> int:
    """Between rows: at most `HOP_S`."""
    return _fast(max(min(int(HOP_S * sample_rate_hz), _MOST_VALUES // elements), _FEWEST_SAMPLES))


def lengthening(hop: int, elements: int, wanted: float) -> int:
    """How many such hops come nearest to `wanted` samples, as far as memory allows."""
    return _fast(max(min(round(wanted / hop), _MOST_LENGTHENED_VALUES // (hop * elements)), 1))


def _fast(most: int) -> int:
    """The largest number up to this with no prime factor above 5, so that its FFT is fast."""
    return next(n for n in range(most, 0, -1) if pow(2 * 3 * 5, n.bit_length(), n) == 0)
