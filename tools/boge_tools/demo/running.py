"""The demo: the `current` scene, the real service and the display together."""

import math
import signal
from contextlib import ExitStack, suppress

import msgpack
import zmq

from boge_service.messages import Frame
from boge_tools.bench.tracking.beams import Uncalibrated
from boge_tools.demo.command import Command
from boge_tools.demo.commentary import Commentary
from boge_tools.demo.rig import Rig, running_service
from boge_tools.display.run import page_address
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.scenarios import current
from boge_tools.simulator.simulation import Simulation

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_FRAMES_PER_TRUTH = 4
# For the last row and status to come back.
_DRAIN_S = 1.0


def run_demo(seconds: float | None) -> None:
    """Run for `seconds` of sound, or until a signal, then print the errors."""
    scenario, commentary = current(), Commentary()
    _say(f"Simulated: {current.__doc__}")
    _stop_on_signals()
    rig = None
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        _say("Starting the service.")
        rig = stack.enter_context(running_service(scenario, prefer_default_ports=True))
        _play(scenario, seconds or math.inf, rig, commentary, stack)
    if rig:
        _say(commentary.summary(rig.status))


def _play(
    scenario: Scenario, seconds: float, rig: Rig, commentary: Commentary, stack: ExitStack
) -> None:
    truth = stack.enter_context(rig.context.socket(zmq.PUB))
    truth.linger = 0
    truth.bind("tcp://127.0.0.1:*")
    endpoint = truth.getsockopt_string(zmq.LAST_ENDPOINT)
    display = stack.enter_context(
        Command("display", "--config", rig.config_path, "--truth", endpoint)
    )
    # At the end, the service stops while the display does.
    stack.callback(rig.service.process.terminate)
    address = page_address(rig.config.display)
    while not any(address in line for line in list(display.lines)):
        display.check()
        rig.follow(0.05)
    _say(f"The display is at {address}")
    _say(f"Subscribe at {rig.config.publish.endpoint}; metrics are on {rig.config.metrics.listen}.")
    rig.wait_until_ready(
        lambda: _say("Compiling kernels. This can take a minute or two, and happens once.")
    )
    uncalibrated, simulation = Uncalibrated(rig.config, scenario), Simulation(scenario)
    uncalibrated.warm_up()
    _say("The sound is on. Ctrl-C stops the demo.")

    def on_sent(frame: Frame) -> None:
        display.check()
        commentary.uncalibrated.extend(uncalibrated.feed(frame))
        if frame.first_sample // simulation.frame_samples % _FRAMES_PER_TRUTH == 0:
            truth.send_multipart([b"truth", msgpack.packb(scenario.truth_map(frame.first_sample))])

    rig.feed(simulation.messages(seconds), commentary.take, on_sent)
    rig.follow(_DRAIN_S, commentary.take)


def _stop_on_signals() -> None:
    def stop(*_: object) -> None:
        # A second Ctrl-C must not interrupt the cleaning up.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in _STOP_SIGNALS:
        # Under nohup, a hang-up stays ignored.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, stop)


def _say(text: str) -> None:
    print(text, flush=True)
