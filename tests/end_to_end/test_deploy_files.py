"""The files in deploy/, checked by their own tools and against what the service declares."""

import re
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest

from boge_service.config import load_config
from boge_service.metrics.exposition import declared_metrics
from boge_service.transport.attach import check_exposure
from support.deploy import (
    DEPLOY,
    alert_rules,
    compose_services,
    dashboard,
    dashboard_queries,
    dockerfile,
    read_yaml,
)
from support.outside import PROJECT, program

MANUAL = PROJECT / "docs/monitoring.md"


def check(name, *arguments):
    result = subprocess.run([program(name), *arguments], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def test_promtool_accepts_the_configuration_and_passes_a_test_of_every_alert():
    check("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    check("promtool", "test", "rules", DEPLOY / "prometheus/alerts.test.yml")
    tested = [
        test["name"].split(":")[0] for test in read_yaml("prometheus/alerts.test.yml")["tests"]
    ]
    assert tested == [rule["alert"] for rule in alert_rules()]


def test_queries_name_only_metrics_and_labels_that_exist():
    metrics = {metric.name: metric for metric in declared_metrics()}
    for query in [rule["expr"] for rule in alert_rules()] + dashboard_queries():
        for name, selector in re.findall(r"(boge_\w+)(\{.*?\})?", query):
            metric = metrics[name.removesuffix("_bucket")]
            for label, values in re.findall(r'(\w+)(?:=|!=|=~|!~)"(.*?)"', selector):
                if label != "instance":
                    assert label == metric.label, query
                    assert set(values.split("|")) <= set(metric.label_values), query


def test_the_dashboards_panels_fill_its_grid_once():
    panels = dashboard()["panels"]
    cells = [
        (at["y"] + down, at["x"] + right)
        for at in (panel["gridPos"] for panel in panels)
        for down, right in product(range(at["h"]), range(at["w"]))
    ]
    assert sorted(cells) == list(product(range(len(cells) // 24), range(24)))
    assert len({panel["id"] for panel in panels}) == len(panels)


def test_the_manual_lists_every_metric_as_it_is_declared():
    def table_row(metric):
        values = ", ".join(f"`{value}`" for value in metric.label_values)
        label = f" By `{metric.label}`: {values}." if metric.label else ""
        return f"| `{metric.name}` | {metric.kind} | {metric.help}{label} |"

    listed = re.findall(r"^\| `boge_.*", MANUAL.read_text("utf-8"), re.MULTILINE)
    assert set(listed) == set(map(table_row, declared_metrics()))


def test_every_alert_links_to_its_entry_in_the_run_book():
    entries = re.findall(r"^### (Boge\w+)\n\n(\w+)\. ", MANUAL.read_text("utf-8"), re.MULTILINE)
    rules = alert_rules()
    assert entries == [(rule["alert"], rule["labels"]["severity"].title()) for rule in rules]
    for rule in rules:
        assert rule["annotations"]["runbook"] == f"docs/monitoring.md#{rule['alert'].lower()}"


@pytest.fixture(scope="module")
def services():
    return compose_services()


def test_grafana_is_provisioned_with_the_dashboard_and_its_data_source(services):
    (source,) = read_yaml("grafana/provisioning/datasources/prometheus.yml")["datasources"]
    (provider,) = read_yaml("grafana/provisioning/dashboards/boge.yml")["providers"]
    assert source["url"] == "http://prometheus:9090"
    assert "--web.listen-address=0.0.0.0:9090" in services["prometheus"]["command"]
    interval = read_yaml("prometheus/prometheus.yml")["global"]["scrape_interval"]
    assert source["jsonData"]["timeInterval"] == interval
    mount = f"{DEPLOY / 'grafana/dashboards'}:{provider['options']['path']}:ro"
    assert mount in services["grafana"]["volumes"]
    charts = [panel for panel in dashboard()["panels"] if panel["type"] != "row"]
    assert {panel["datasource"]["uid"] for panel in charts} == {source["uid"]}


def test_compose_opens_ports_on_loopback_alone_and_simulates_only_when_asked(services):
    stages = {"ingest", "subspace", "calibration", "publisher"}
    optional = {name for name in services if "profiles" in services[name]}
    assert optional == {"simulator"}
    assert set(services) - optional == stages | {"display", "prometheus", "grafana"}
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert ports and all(port.startswith("127.0.0.1:") for port in ports)


def test_the_containers_configuration_may_bind_its_own_addresses(services):
    # Run as plain processes they are all on loopback, where nothing needs permission.
    config = load_config(DEPLOY / "config/boge.toml")
    links = config.stages
    bound = [
        ("ingest", "ingest", config.ingest.endpoint),
        ("subspace", "stages", links.subspace),
        ("calibration", "stages", links.calibration),
        ("publisher", "stages", links.publisher),
        ("publisher", "stages", links.monitor),
        ("publisher", "publish", config.publish.endpoint),
    ]
    for service, channel, endpoint in bound:
        assert service in services and endpoint.startswith(f"tcp://{service}:")
        check_exposure(endpoint, service, config.security, channel)


def test_the_image_runs_as_no_root_and_is_built_from_files_that_are_there():
    assert dockerfile("USER") == ["10001:10001"]
    admitted = re.findall(r"^!(.*)", (PROJECT / ".dockerignore").read_text("utf-8"), re.MULTILINE)
    copies = [line.split()[:-1] for line in dockerfile("COPY") if not line.startswith("--from")]
    assert [source for sources in copies for source in sources] == admitted
    assert all((PROJECT / source).exists() for source in admitted)


@pytest.mark.parametrize("command", ["serve", "display"])
def test_systemd_accepts_the_unit(tmp_path, command):
    unit = (DEPLOY / "systemd/boge@.service").read_text("utf-8")
    path = tmp_path / f"boge@{command}.service"
    path.write_text(unit.replace("/opt/boge/bin", str(Path(sys.executable).parent)), "utf-8")
    assert "boge@" not in check("systemd-analyze", "verify", path)
    check("systemd-analyze", "security", "--offline=true", "--threshold=20", path)
