"""The commands of docker-compose.yml as plain processes, watched by a real Prometheus.

Only what a container would supply is changed: each address becomes a loopback port of the test's
own, and each volume a temporary folder. Grafana is not run, but its queries are.
"""

import json
import math
import re
import shlex
import shutil
import subprocess
import sys
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlencode

from playwright.sync_api import expect

from boge.conventions import bearing_difference
from boge_service.config import load_config
from boge_service.transport.subscriber import Subscriber
from support.deploy import alert_rules, compose_services, dashboard, dashboard_queries, dockerfile
from support.display import brightest_bearing, chromium, open_page
from support.live import Running, free_port, http_get, receive_until, wait_for, wait_until_ready
from support.outside import program


class Host:
    """Stands in for the container network and the volumes."""

    def __init__(self, services, root):
        self._ports = defaultdict(free_port)
        self._address = re.compile(rf"\b({'|'.join(services)}|0\.0\.0\.0|127\.0\.0\.1):(\d+)")
        mounts = {
            target: source
            for name in services
            for source, target, _ in (mount.split(":") for mount in services[name]["volumes"])
        }
        self._path = re.compile(rf"(?<![\w/])(?:{'|'.join(mounts)})(?![\w:])")
        self._root = root
        for target, source in mounts.items():
            folder = Path(self.mapped(target))
            folder.mkdir(parents=True)
            for file in Path(source).glob("*.*") if source.startswith("/") else ():
                (folder / file.name).write_text(self.mapped(file.read_text("utf-8")), "utf-8")

    def mapped(self, text):
        text = self._address.sub(self._on_loopback, text)
        return self._path.sub(lambda match: f"{self._root}{match[0]}", text)

    def start(self, service):
        command = service["command"]
        arguments = shlex.split(command) if isinstance(command, str) else command
        if service["image"].startswith("prom/prometheus:"):
            entry = [program("prometheus")]
        else:
            (name,) = json.loads(*dockerfile("ENTRYPOINT"))
            entry = [shutil.which(name, path=Path(sys.executable).parent)]
        return Running(*map(self.mapped, arguments), program=entry, cwd=self._root)

    def _on_loopback(self, match):
        # A name stays a name, since ZeroMQ cannot bind one unaided.
        host = "localhost" if match[1].isalpha() else "127.0.0.1"
        return f"{host}:{self._ports[match[2]]}"

    def published(self, service):
        """The address behind a service's last port."""
        return self.mapped("0.0.0.0:" + service["ports"][-1].split(":")[-1].removesuffix("/tcp"))


def ask(prometheus, path, **parameters):
    status, text = http_get(prometheus, f"/api/v1/{path}?{urlencode(parameters)}")
    assert status in (200, 503, None), text
    return json.loads(text)["data"] if status == 200 else {}


def has_data(prometheus, query, instance):
    query = query.replace("$__rate_interval", "1m").replace("$instance", instance)
    series = ask(prometheus, "query", query=query).get("result")
    return bool(series) and all(math.isfinite(float(one["value"][1])) for one in series)


def check_display(address, subscriber):
    """The page shows the bearing that is on the wire."""
    with chromium() as browser, open_page(browser, f"http://{address}/") as page:
        expect(page.locator("#calibration-status")).to_have_text("calibrated")
        expect(page.locator("#calibration-facts")).to_contain_text(
            re.compile(r"gain at.*\d %.*1 line")
        )
        expect(page.locator("#sounds")).to_contain_text(re.compile(r"calibratingT\d"))
        expect(page.locator("#channel-summary")).to_have_text("40 of 40 healthy")
        expect(page.locator("#sample-rate")).to_contain_text("10,000 Hz")
        expect(page.locator("#liveness")).to_have_text("live")

        def agrees():
            while subscriber.receive(0):
                pass
            peak = receive_until(subscriber, "bearings", lambda row: row["peaks"])["peaks"][0]
            return abs(bearing_difference(brightest_bearing(page)[0], peak["bearing_deg"])) < 1

        wait_for(agrees, "the page to agree with the wire")


def check_prometheus(address):
    (variable,) = dashboard()["templating"]["list"]
    series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
    (instance,) = wait_for(
        lambda: ask(address, f"label/{label}/values", **{"match[]": series}), "the first scrape"
    )
    waiting = set(dashboard_queries())

    def all_answered():
        waiting.difference_update(
            [query for query in waiting if has_data(address, query, instance)]
        )
        return not waiting

    wait_for(all_answered, waiting)
    rules = [rule for group in ask(address, "rules")["groups"] for rule in group["rules"]]
    assert {rule["name"] for rule in rules} == {rule["alert"] for rule in alert_rules()}
    assert not [rule for rule in rules if rule["health"] == "err"]


def test_the_composed_system_calibrates_and_every_dashboard_query_has_data(tmp_path):
    services = compose_services()
    del services["grafana"]
    host = Host(services, tmp_path)
    config = load_config(Path(host.mapped("/etc/boge/boge.toml")))

    with ExitStack() as stack:
        running = {name: stack.enter_context(host.start(services[name])) for name in services}
        wait_until_ready(config)
        subscriber = stack.enter_context(Subscriber(config.publish.endpoint))
        receive_until(subscriber, "geometry", lambda shape: shape["status"] == "calibrated")

        check_display(host.published(services["display"]), subscriber)
        check_prometheus(host.published(services["prometheus"]))
        _, _, *probe = services["publisher"]["healthcheck"]["test"]
        wait_for(lambda: not subprocess.call([sys.executable, *map(host.mapped, probe)]), "health")

        assert {name: one.stop() for name, one in running.items()} == dict.fromkeys(running, 0)
    assert any(config.calibration.state_dir.iterdir())
