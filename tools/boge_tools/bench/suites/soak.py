"""The live service at 238 channels for 20 minutes, with faults. `--trials` sets the minutes."""

import time
from collections.abc import Iterator
from functools import partial

from boge_service.supervision.limits import LOADING_S
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Picture, Table
from boge_tools.bench.soak import tables
from boge_tools.bench.soak.clients import Clients
from boge_tools.bench.soak.record import run_schedule
from boge_tools.bench.soak.service import running_service, scrape
from boge_tools.demo.command import Command
from boge_tools.simulator.scenarios import named_scenario

ON_REQUEST = True


def run(bench: Bench) -> Iterator[Table | Picture]:
    """Memory, loss and recovery."""
    duration_s, scene = 60 * bench.trials(20), named_scenario("still", 0)
    sections = scene.config()
    sections["calibration"] = {**sections.get("calibration", {}), "state_dir": "state"}
    with running_service(sections) as (service, config), Clients(scene, config) as clients:
        with bench.step("Starting the service"):
            _wait_until_ready(service, clients)
        with bench.step("Soaking", duration_s) as advance:
            record = run_schedule(clients, partial(scrape, config), duration_s, advance)
    yield tables.recovery_table(record)
    yield tables.loss_table(record)
    yield tables.memory_table(record)
    yield Picture("history", tables.draw(record))


def _wait_until_ready(service: Command, clients: Clients) -> None:
    deadline_s = time.monotonic() + LOADING_S
    while {stage["state"] for stage in clients.status.get("stages", {}).values()} != {"running"}:
        service.check()
        if time.monotonic() > deadline_s:
            raise service.failure("did not become ready")
        clients.listen(0.5)
