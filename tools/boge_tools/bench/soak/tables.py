"""The soak's tables and its picture."""

from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure

from boge.typing import Floats
from boge_service.metrics import feed, runtime
from boge_tools.bench.harness.results import Row, Table
from boge_tools.bench.soak.faults import SPACING_S
from boge_tools.bench.soak.record import Incident, Record

_PROCESSES = runtime.MEMORY.label_values


def recovery_table(record: Record) -> Table:
    """How soon the service was back after each kind of fault."""
    kinds: dict[str, list[Incident]] = defaultdict(list)
    for incident in record.incidents:
        kinds[incident.fault.name].append(incident)
    rows: list[Row] = [
        {
            "fault": name,
            "times": len(incidents),
            "next row (s)": max(each.row_s for each in incidents),
            "next calibrated shape (s)": max(each.shape_s for each in incidents),
            "samples withheld": sum(each.withheld for each in incidents),
            "samples counted lost": sum(each.lost for each in incidents),
        }
        for name, incidents in kinds.items()
    ]
    note = (
        "Times are the longest from a fault to a result from newer samples, and a dash means "
        "that none came before the next fault. One subscriber never reads throughout."
    )
    return Table("Soak: recovery", "timed", rows, note)


def loss_table(record: Record) -> Table:
    """Where every sample went."""
    last = record.readings[-1]
    received, lost = (round(last[each.name]) for each in (feed.SAMPLES_RECEIVED, feed.SAMPLES_LOST))
    withheld = sum(each.withheld for each in record.incidents)
    cut_off = sum(each.lost for each in record.incidents if each.fault.cuts_feed)
    restarts = sum(last[f"{runtime.RESTARTS.name}{{{stage}}}"] for stage in runtime.STAGES)
    counts = {
        "samples produced": record.produced,
        "received": received,
        "counted lost": lost,
        "… withheld by the sender": withheld,
        "… sent while ingest was down or reconnecting": cut_off,
        "… unexplained": lost - withheld - cut_off,
        "neither received nor counted lost": record.produced - received - lost,
        "shed": last[runtime.SAMPLES_SHED.name],
        "stage faults caused": sum(bool(each.fault.stage) for each in record.incidents),
        "stage restarts": restarts,
        "subscriber stalls": last[runtime.SUBSCRIBER_STALLS.name],
    }
    rows: list[Row] = [{"count": name, "value": round(value)} for name, value in counts.items()]
    return Table("Soak: loss", "timed", rows, "Samples are time steps.")


def memory_table(record: Record) -> Table:
    """Memory at the two ends of the stretch in which no process is restarted."""
    times_s = np.array(record.times_s)
    last_restart_s = max((each.time_s for each in record.incidents if each.fault.stage), default=0)
    start_s = min(last_restart_s + SPACING_S, times_s[-1] - SPACING_S)
    early, *_, late = np.array_split(np.flatnonzero(times_s >= start_s), 4)
    memory_mb = _memory_mb(record)
    memory_mb["all"] = np.nansum(list(memory_mb.values()), axis=0)
    rows: list[Row] = [
        {
            "process": name,
            "first quarter (MB)": np.nanmedian(series[early]),
            "last quarter (MB)": np.nanmedian(series[late]),
            "most in the whole run (MB)": np.nanmax(series),
        }
        for name, series in memory_mb.items()
    ]
    steady_min = (times_s[-1] - start_s) / 60
    note = f"Resident memory. Medians are of the last {steady_min:.1f} minutes, with no restarts."
    return Table("Soak: memory", "timed", rows, note)


def draw(record: Record) -> Figure:
    """Memory, loss and recovery against time."""
    figure = Figure(figsize=(9, 7), layout="constrained")
    memory, loss, recovery = figure.subplots(3, sharex=True, height_ratios=(2, 1, 1))
    minutes = np.array(record.times_s) / 60
    for name, series in _memory_mb(record).items():
        memory.plot(minutes, series, label=name)
    memory.set(ylabel="resident memory (MB)", ylim=0)
    memory.legend(ncols=len(_PROCESSES), loc="lower center")
    for metric, label in ((feed.SAMPLES_LOST, "counted lost"), (runtime.SAMPLES_SHED, "shed")):
        loss.plot(minutes, np.array(record.series(metric.name)) / 1000, label=label)
    loss.set(ylabel="samples (thousands)")
    loss.legend(loc="center right")
    for of_stage, marker, label in (
        (True, "x", "stage killed or hung"),
        (False, ".", "feed fault"),
    ):
        incidents = [each for each in record.incidents if bool(each.fault.stage) == of_stage]
        times_min = [each.time_s / 60 for each in incidents]
        recovery.plot(times_min, [each.row_s for each in incidents], marker, label=label)
    recovery.set(xlabel="time (minutes)", ylabel="next row (s)", ylim=0)
    recovery.legend(loc="upper right", ncols=2)
    figure.suptitle("The live service under injected faults (simulated input)")
    return figure


def _memory_mb(record: Record) -> dict[str, Floats]:
    return {
        name: np.array(record.series(f"{runtime.MEMORY.name}{{{name}}}")) / 1e6
        for name in _PROCESSES
    }
