"""The private socket between a supervisor and a stage's process, which is its standard input.

The configuration goes down it once, so that a restart is not affected by later edits of the file.
Heartbeats come up it. When it closes, the stage ends.
"""

import ctypes
import json
import signal
import socket
import sys

from boge_service.config import Config, config_from_dict
from boge_service.config.array import ArraySection

STARTING, RUNNING = b"s", b"r"

_PR_SET_PDEATHSIG = 1


def packed_config(config: Config) -> bytes:
    """The configuration as one line, with its paths resolved and its element table read in."""
    return config.model_dump_json(exclude_defaults=True).encode() + b"\n"


def unpacked_config(line: bytes) -> Config:
    """The inverse of `packed_config`."""
    sections = json.loads(line)
    return config_from_dict(sections | {"array": ArraySection.model_validate(sections["array"])})


class ControlSocket:
    """The stage's end."""

    def __init__(self) -> None:
        if sys.platform == "linux":
            # Also ends a process that is too stuck to notice that the socket has closed.
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        self._socket = socket.socket(fileno=sys.stdin.fileno())

    def read_config(self) -> Config | None:
        """The configuration, or None if the supervisor has already gone."""
        with self._socket.makefile("rb") as lines:
            line = lines.readline()
        return unpacked_config(line) if line.endswith(b"\n") else None

    def send_heartbeat(self, *, running: bool) -> bool:
        """Show a sign of life. False if the supervisor has gone."""
        try:
            self._socket.send(RUNNING if running else STARTING, socket.MSG_DONTWAIT)
        except ConnectionError:
            return False
        except BlockingIOError:
            pass  # The supervisor is paused, and has plenty to read when it resumes.
        return True
