"""Keeping one stage's process running."""

import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import structlog

from boge_service.config import Config
from boge_service.supervision import limits
from boge_service.supervision.control_socket import RUNNING, packed_config
from boge_service.supervision.monitor_messages import StageName

BACK_OFF_S = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
"""The wait before each restart of a stage that keeps failing. The last repeats."""
STEADY_S = 5.0
"""A stage that has run for this long is restarted at once."""

_BAD_INPUT = 2
_ENTRY_POINT = "boge_service.supervision.stage_process"


class CannotStart(Exception):
    """A stage refused its configuration, and has said why."""


class Child:
    """A stage's process, started again with back-off whenever it ends or falls silent."""

    def __init__(self, config: Config, stage: StageName) -> None:
        self.stage = stage
        self._config = config
        self._log = structlog.get_logger().bind(stage=stage)
        self._failures = 0
        self._has_run = False
        self._restart_at_s: float | None = None
        self._start()

    def check(self, elapsed_s: float) -> bool:
        """Call often, with the time since the last call. True if the process has just ended."""
        if self._restart_at_s is not None:
            if time.monotonic() >= self._restart_at_s:
                self._start()
            return False
        self._listen(elapsed_s)
        status = self._process.poll()
        if status is None:
            self._kill_if_silent()
            return False
        if status == _BAD_INPUT and not self._has_run:
            raise CannotStart
        self._plan_restart(status)
        return True

    def ask_to_stop(self) -> None:
        """Begin a clean exit."""
        self._process.terminate()

    def stop_by(self, deadline_s: float) -> None:
        """Wait for the exit, and force it at `deadline_s` on the monotonic clock."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(max(deadline_s - time.monotonic(), 0))
        self._process.kill()
        self._process.wait()
        self._control.close()

    def _start(self) -> None:
        self._control, other_end = socket.socketpair()
        self._control.setblocking(False)
        # The child inherits the mask, so Ctrl-C reaches only the supervisor.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            with other_end:
                # -P: a file in the working directory must not stand in for a module.
                command = [sys.executable, "-P", "-m", _ENTRY_POINT, self.stage]
                self._process = subprocess.Popen(command, stdin=other_end.fileno())
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        self._unsent = packed_config(self._config)
        self._restart_at_s = None
        self._running = False
        self._silent_s = self._ran_s = 0.0

    def _listen(self, elapsed_s: float) -> None:
        self._silent_s += elapsed_s
        with suppress(BlockingIOError, ConnectionError):
            if self._unsent:
                self._unsent = self._unsent[self._control.send(self._unsent) :]
            if beats := self._control.recv(4096):
                self._running = beats.endswith(RUNNING)
                self._has_run |= self._running
                self._ran_s += self._silent_s if self._running else 0
                self._silent_s = 0.0

    def _kill_if_silent(self) -> None:
        if self._silent_s > limits.silence_s(self._config, self.stage, running=self._running):
            self._log.error("the stage is not answering", silent_s=round(self._silent_s, 1))
            self._process.kill()
            self._silent_s = 0.0

    def _plan_restart(self, status: int) -> None:
        self._control.close()
        self._failures = 0 if self._ran_s >= STEADY_S else self._failures
        delay_s = BACK_OFF_S[min(self._failures, len(BACK_OFF_S) - 1)]
        self._failures += 1
        self._restart_at_s = time.monotonic() + delay_s
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        self._log.warning("the stage ended, and will be restarted", cause=cause, delay_s=delay_s)
