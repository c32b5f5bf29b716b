"""What `boge simulate` does with its options."""

import math
import signal
import sys
from contextlib import suppress
from pathlib import Path

import zmq
from rich.console import Console
from rich.progress import Progress

from boge.errors import InputError
from boge_service.config import Config, config_from_dict, load_config
from boge_service.transport.curve import Context
from boge_service.transport.feed_socket import open_sender
from boge_tools.simulator.fitting import check_fits, scenario_for, wired
from boge_tools.simulator.saving import save_recording
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.scenarios import named_scenario
from boge_tools.simulator.sending import send_live
from boge_tools.simulator.simulation import Simulation


def choose_scene(name: str | None, config_path: Path | None, seed: int) -> tuple[Scenario, Config]:
    """The scenario and configuration that go together, from either or both."""
    if config_path is None:
        scenario = named_scenario(name or "lake", seed)
        return scenario, config_from_dict(scenario.config())
    config = load_config(config_path)
    if name is None:
        return scenario_for(config, seed), config
    scenario = named_scenario(name, seed)
    check_fits(scenario, config)
    return scenario, config


def feed_service(scenario: Scenario, config: Config, seconds: float | None) -> None:
    """Send in real time, for `seconds` or until SIGINT or SIGTERM."""
    if config.ingest.format != "boge":
        raise InputError(
            f'ingest.format is "{config.ingest.format}", but the simulator sends "boge"; '
            "change it for the simulation"
        )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    context: Context = zmq.Context()
    with suppress(KeyboardInterrupt), context, open_sender(context, config) as socket:
        print(
            f"Sending {config.input_channels} simulated channels at {scenario.sample_rate_hz:g} Hz "
            f"on {config.ingest.endpoint}",
            file=sys.stderr,
        )
        send_live(socket, wired(Simulation(scenario).messages(seconds or math.inf), config))


def write_files(scenario: Scenario, seconds: float | None, folder: Path) -> None:
    """Store a recording, with a progress bar, and name the files."""
    length_s = seconds or scenario.duration_s
    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("Simulating", total=length_s * scenario.sample_rate_hz)
        paths = save_recording(
            scenario, length_s, folder, lambda frame: progress.advance(task, len(frame.samples))
        )
    print(*paths, sep="\n")
