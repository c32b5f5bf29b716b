"""The life of a stage's process, from its configuration to its exit status."""

import sys
from typing import cast

import structlog

from boge.errors import InputError
from boge_service.logs import configure_logging
from boge_service.supervision.control_socket import ControlSocket
from boge_service.supervision.monitor_messages import StageName
from boge_service.supervision.stage_process.runner import OverLimit, Runner


def run_stage(stage: str) -> int:
    """Run a stage, and return the exit status."""
    configure_logging(stage=stage)
    control = ControlSocket()
    try:
        if config := control.read_config():
            Runner(config, cast(StageName, stage), control).run()
    except InputError as error:
        # One write, so that another process's log line cannot land in the middle.
        sys.stderr.write(f"boge: {error}\n")
        sys.stderr.flush()
        return 2
    except OverLimit as cause:
        structlog.get_logger().error("the stage is over a limit", cause=str(cause))
        return 1
    except Exception:
        structlog.get_logger().exception("the stage failed")
        return 1
    return 0
