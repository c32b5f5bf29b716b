"""Runs the soak's schedule, and notes what the service does."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from boge_tools.bench.soak.clients import Clients
from boge_tools.bench.soak.faults import Fault, schedule

_READING_PERIOD_S = 1.0


@dataclass
class Incident:
    """One fault, and what followed until the next."""

    fault: Fault
    time_s: float
    produced: int
    row_s: float = math.inf
    """Until a row came from newer samples."""
    shape_s: float = math.inf
    """Until a calibrated shape did."""
    lost: int = 0
    withheld: int = 0


@dataclass
class Record:
    """The whole run."""

    incidents: list[Incident] = field(default_factory=list)
    times_s: list[float] = field(default_factory=list)
    readings: list[Mapping[str, float]] = field(default_factory=list)
    """The service's metrics at each of `times_s`."""
    produced: int = 0

    def series(self, name: str) -> list[float]:
        """One metric over the run. NaN where it was absent."""
        return [reading.get(name, math.nan) for reading in self.readings]


def run_schedule(
    clients: Clients,
    scrape: Callable[[], Mapping[str, float]],
    duration_s: float,
    on_reading: Callable[[], None],
) -> Record:
    """Feed a ready service for `duration_s`, causing each fault when its time comes."""
    record, pending = Record(), schedule(duration_s)
    start_s = time.monotonic()
    lost = withheld = 0

    def read() -> None:
        record.times_s.append(time.monotonic() - start_s)
        record.readings.append(scrape())

    while (time_s := time.monotonic() - start_s) < duration_s:
        if pending and time_s >= pending[0][0]:
            lost, withheld = clients.status["feed"]["samples_lost"], clients.withheld
            record.incidents.append(Incident(pending.pop(0)[1], time_s, clients.produced))
            record.incidents[-1].fault.cause(clients)
        clients.step()
        if record.incidents:
            incident = record.incidents[-1]
            incident.lost = clients.status["feed"]["samples_lost"] - lost
            incident.withheld = clients.withheld - withheld
            _note_recovery(incident, clients, time.monotonic() - start_s)
        if time_s >= len(record.readings) * _READING_PERIOD_S:
            read()
            on_reading()
    # Time for the last frames to be counted and reported.
    clients.listen(2.0)
    read()
    record.produced = clients.produced
    return record


def _note_recovery(incident: Incident, clients: Clients, time_s: float) -> None:
    if clients.answered["bearings"] > incident.produced:
        incident.row_s = min(incident.row_s, time_s - incident.time_s)
    if clients.answered["geometry"] > incident.produced:
        incident.shape_s = min(incident.shape_s, time_s - incident.time_s)
