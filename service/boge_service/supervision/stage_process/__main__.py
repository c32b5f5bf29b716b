"""The entry point that the supervisor runs, with a stage's name as its argument."""

import os
import sys

from boge_service.supervision.startup import begin_loading

if __name__ == "__main__":
    stage = sys.argv[1]
    if stage == "calibration":
        os.nice(5)  # When the cores are all busy, samples and rows come first.
    # The socket thread needs the interpreter often and briefly, even while the stage is busy.
    sys.setswitchinterval(0.001)
    begin_loading()
    from boge_service.supervision.stage_process.main import run_stage

    # The worker may be deep in a solver, which cannot be interrupted and need not be waited for.
    os._exit(run_stage(stage))
