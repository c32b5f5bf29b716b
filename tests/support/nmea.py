"""NMEA 0183 and AIS sentences, as a ship's instruments write them."""

import math
import socket
from datetime import UTC, datetime
from functools import reduce
from operator import xor

from pyais.encode import encode_dict

ORIGIN = {"latitude": 32.65, "longitude": -117.36}
MIDNIGHT_S = datetime(2027, 1, 1, tzinfo=UTC).timestamp()
# WGS 84's radii of curvature there: along the meridian, and along the parallel.
_NORTH_M, _EAST_M = 6_354_000.0, 6_384_361.0 * math.cos(math.radians(32.65))


def degrees(x_m, y_m):
    return 32.65 + math.degrees(y_m / _NORTH_M), -117.36 + math.degrees(x_m / _EAST_M)


def summed(body, start="$"):
    return f"{start}{body}*{reduce(xor, body.encode()):02X}"


def _fields(time_s, x_m, y_m):
    north, east = degrees(x_m, y_m)
    place = f"32{(north - 32) * 60:08.5f},N,117{(-east - 117) * 60:08.5f},W"
    return datetime.fromtimestamp(time_s, UTC), place


def gga(time_s, x_m, y_m, quality=1):
    moment, place = _fields(time_s, x_m, y_m)
    return summed(f"GPGGA,{moment:%H%M%S}.00,{place},{quality},08,0.9,5.0,M,,M,,")


def rmc(time_s, x_m, y_m, course_deg=0.0):
    moment, place = _fields(time_s, x_m, y_m)
    return summed(f"GNRMC,{moment:%H%M%S},A,{place},4.0,{course_deg},{moment:%d%m%y},,,A")


def ais(mmsi=366000001, **fields):
    return encode_dict({"mmsi": mmsi, **fields}, sentence_type="VDM")


def ship_at(time_s, x_m, y_m, **fields):
    north, east = degrees(x_m, y_m)
    report = {"type": 1, "lat": north, "lon": east, "second": int(time_s) % 60, "accuracy": True}
    return ais(**report | fields)[0]


def ship_called(name, length_m, **fields):
    return ais(type=5, shipname=name, to_bow=length_m - 2, to_stern=2, draught=3.0, **fields)


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def send(port, *lines):
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.sendto("".join(f"{line}\r\n" for line in lines).encode("latin-1"), ("127.0.0.1", port))
