import socket
from dataclasses import replace
from types import SimpleNamespace

import pytest

from boge_service.config import config_from_dict
from boge_service.metrics import runtime as metrics
from boge_service.metrics.calibration import SIGMA, UPDATES
from boge_service.metrics.meter import Meter
from boge_service.metrics.server import MAX_CONNECTIONS, serving_metrics
from boge_service.stages.nominal import nominal_geometry
from boge_service.supervision.monitor import STALL_S, Monitor
from boge_service.supervision.monitor_messages import Progress, StageReport
from support.live import http_get, scrape, wait_for, with_free_ports
from support.rig import SMALL, STAGES


@pytest.fixture
def service():
    config = config_from_dict(with_free_ports(SMALL | {"stages": {}}))
    service = SimpleNamespace(config=config, now_s=0.0)
    service.monitor = Monitor(config, lambda: service.now_s)
    with serving_metrics(config.metrics, service.monitor):
        yield service


def report(service, stage, state="running", **progress):
    service.monitor.take(StageReport(stage=stage, state=state, progress=Progress(**progress)))


def health(service):
    return [http_get(service.config.metrics.listen, route)[0] for route in ("/healthz", "/readyz")]


def test_health_means_no_stage_is_down_and_ready_means_all_are_running(service):
    assert health(service) == [200, 503]
    for stage in STAGES:
        report(service, stage, "compiling" if stage == "calibration" else "running")
    assert health(service) == [200, 503]
    report(service, "calibration")
    assert health(service) == [200, 200]
    service.now_s += 2
    assert health(service) == [503, 503]
    assert http_get(service.config.metrics.listen, "/other")[0] == 404


def test_a_stage_that_never_starts_is_down_in_the_end(service):
    service.now_s += 31
    assert health(service) == [503, 503]


def test_a_restart_keeps_the_totals_and_drops_the_gauges(service):
    meter = Meter()
    meter.count(UPDATES, 7)
    meter.set(SIGMA, 0.5)
    service.monitor.register("calibration")
    report(service, "calibration", meter=meter)
    assert scrape(service.config)["boge_geometry_sigma_meters"] == 0.5
    assert scrape(service.config)["boge_stage_restarts_total{calibration}"] == 0

    service.monitor.mark_down("calibration")
    series = scrape(service.config)
    assert "boge_geometry_sigma_meters" not in series
    assert series["boge_tracking_updates_total"] == 7
    assert series["boge_stage_up{calibration}"] == 0

    assert service.monitor.register("calibration").last.progress.meter.value(UPDATES) == 7
    assert service.monitor.status()["stages"]["calibration"]["restarts"] == 1


@pytest.mark.parametrize("stage", ["calibration", "publisher"])
@pytest.mark.parametrize("versions", [(7, 9), (9, 7)])
def test_a_restarted_stage_gets_the_newest_shape_that_either_knew(service, stage, versions):
    for knower, version in zip(("calibration", "publisher"), versions, strict=True):
        report(service, knower, geometry=replace(nominal_geometry(service.config), version=version))
    assert service.monitor.register(stage).geometry.version == 9


def test_the_feed_has_its_totals_before_ingest_has_reported(service):
    feed = service.monitor.status()["feed"]
    assert (feed["state"], feed["samples_received"], feed["samples_lost"]) == ("waiting", 0, 0)


def test_a_histogram_exists_from_the_start_and_is_cumulative(service):
    assert scrape(service.config)["boge_row_latency_seconds_count"] == 0
    meter = Meter()
    for latency_s in (0.01, 0.04, 99.0):
        meter.observe(metrics.LATENCY, latency_s)
    report(service, "publisher", meter=meter)
    series = scrape(service.config)
    bounds = ("0.005", "0.01", "0.05", "10.0", "+Inf")
    assert [series[f"boge_row_latency_seconds_bucket{{{le}}}"] for le in bounds] == [0, 1, 2, 2, 3]
    assert series["boge_row_latency_seconds_sum"] == pytest.approx(99.05)


def test_status_follows_the_feed(service):
    states = []
    for samples, wait_s in ((0, 0), (5, 0), (5, STALL_S), (9, 0)):
        service.now_s += wait_s
        report(service, "ingest", status={"samples_received": samples, "end_sample": samples})
        states.append(service.monitor.status()["feed"]["state"])
    assert states == ["waiting", "receiving", "stalled", "receiving"]
    assert service.monitor.status()["end_sample"] == 9


def test_idle_connections_are_limited_and_give_their_places_back(service):
    address = (service.config.metrics.host, service.config.metrics.port)
    *idle, extra = (socket.create_connection(address, 20) for _ in range(MAX_CONNECTIONS + 1))
    assert extra.recv(1) == b""
    for connection in (*idle, extra):
        connection.close()
    wait_for(lambda: health(service)[0] == 200)
