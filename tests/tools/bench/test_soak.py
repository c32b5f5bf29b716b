from collections import defaultdict

from boge_tools.bench.soak import tables
from boge_tools.bench.soak.faults import schedule
from boge_tools.bench.soak.record import Incident, Record


def faults(minutes):
    return {fault.name: fault for _, fault in schedule(60 * minutes)}


def test_three_minutes_reach_every_fault_and_no_restart_hides_a_leak_later():
    assert list(faults(3)) == list(faults(20))
    assert max(time_s for time_s, fault in schedule(1200) if fault.stage) < 120


def test_loss_that_no_fault_accounts_for_is_shown():
    known = faults(3)
    totals = {"boge_samples_received_total": 900, "boge_samples_lost_total": 95}
    incidents = [
        Incident(known["ingest killed"], 12, 0, lost=50),
        Incident(known["publisher killed"], 24, 0, lost=15),
        Incident(known["3 frames dropped"], 36, 0, lost=30, withheld=30),
    ]
    record = Record(incidents, [60.0], [defaultdict(float, totals)], produced=1000)
    counts = {row["count"]: row["value"] for row in tables.loss_table(record).rows}
    assert counts["… unexplained"] == 15
    assert counts["neither received nor counted lost"] == 5
