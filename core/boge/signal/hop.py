"""How many samples lie between two snapshots. Loads no library, as ingest asks too."""

from functools import lru_cache

HOP_S = 0.2

_FEWEST_SAMPLES = 8
# 512 MiB of samples in two hops. Faster or wider input gets shorter snapshots.
_MOST_VALUES = 2**26


@lru_cache(maxsize=4)
def hop_samples(sample_rate_hz: float, elements: int) -> int:
    """At most `HOP_S`, and with no prime factor above 5, so that its FFT is fast."""
    longest = max(min(int(HOP_S * sample_rate_hz), _MOST_VALUES // elements), _FEWEST_SAMPLES)
    return next(n for n in range(longest, 0, -1) if pow(2 * 3 * 5, n.bit_length(), n) == 0)
