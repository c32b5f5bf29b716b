"""Says what an unexpected message looks like, so that the user can correct `ingest.format`."""

import re
from collections.abc import Sequence

from boge_service.feeds.contract import MAX_HEADER_BYTES, Part, Rejected

NATIVE_TOPICS = (b"frame", b"reference", b"heading", b"depth", b"source")
TAGS_MAGIC = b"\xf0\x5f\x01"
TAGS_HEADER_BYTES = 19

_MSGPACK_MAP = re.compile(rb"[\x80-\x8f\xde\xdf]")
_NATIVE_KEY = re.compile(rb"first_sample|position_m|heading_deg|depth_m")
_OPTODAS_HEADER = re.compile(rb'\s*\{.*"nChannels"', re.DOTALL)
# Unix nanoseconds from 2010 to 2060.
_PLAUSIBLE_NS = range(1_262_304_000 * 10**9, 2_840_140_800 * 10**9)
_DESCRIPTIONS = {
    "boge": "boge's own messages",
    "gnuradio": "bare samples, as from a GNU Radio sink with pass_tags off",
    "gnuradio-tags": "a GNU Radio sink with pass_tags on",
    "optodas": "an ASN OptoDAS stream",
}


def marked_format(parts: Sequence[Part]) -> str | None:
    """The format whose unmistakable marks the message bears, if any."""
    native_parts = 3 if parts[0] == b"frame" else 2
    if parts[0] in NATIVE_TOPICS and len(parts) == native_parts and _MSGPACK_MAP.match(parts[1]):
        return "boge"
    body = parts[-1]
    # The top bytes of the tag count are zero, which samples that mimic the magic seldom are.
    if body[:3] == TAGS_MAGIC and body[TAGS_HEADER_BYTES - 4 : TAGS_HEADER_BYTES] == bytes(4):
        return "gnuradio-tags"
    if _OPTODAS_HEADER.match(body[:MAX_HEADER_BYTES]):
        return "optodas"
    return None


def wrong_format(configured: str, seen: str) -> Rejected:
    """The rejection of a message in another known format."""
    fix = f'set ingest.format = "{seen}"'
    if {configured, seen} == {"gnuradio", "gnuradio-tags"}:
        fix += f", or turn pass_tags {'off' if configured == 'gnuradio' else 'on'} in the sink"
    return Rejected(
        "format",
        f'ingest.format is "{configured}", but the feed looks like {_DESCRIPTIONS[seen]}; {fix}',
    )


def unexpected(parts: Sequence[Part], configured: str) -> Rejected:
    """The rejection of a message that is not in the configured format, with the best guess."""
    if configured == "boge" and any(_NATIVE_KEY.search(part[:256]) for part in parts[:2]):
        return Rejected(
            "format",
            'the first part of a message must be the topic "frame", "reference", "heading", '
            '"depth" or "source" '
            f"alone; got {bytes(parts[0][:16])!r} in a message of {len(parts)} part(s)",
        )
    seen = looks_like(parts)
    if seen and seen != configured:
        return wrong_format(configured, seen)
    return Rejected(
        "format",
        f'ingest.format is "{configured}", but a message of {len(parts)} part(s) and '
        f"{sum(map(len, parts))} bytes, starting {bytes(parts[0][:16])!r}, is in no known format",
    )


def looks_like(parts: Sequence[Part]) -> str | None:
    """The likeliest format. Unlike `marked_format`, this is a guess."""
    if marked := marked_format(parts):
        return marked
    body = parts[-1]
    if len(parts) > 2 or len(body) % 2 or bytes(body[:64]).decode("latin-1").isprintable():
        return None
    if len(parts) == 1 and len(body) > 8 and int.from_bytes(body[:8], "little") in _PLAUSIBLE_NS:
        return "optodas"
    return "gnuradio"
