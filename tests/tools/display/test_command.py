"""`boge display` as a process, subscribed to a publisher that the test plays."""

import signal
import socket
from contextlib import contextmanager

import msgpack
import pytest
import zmq
from playwright.sync_api import expect

from boge_service.config import load_config
from boge_service.transport.curve import as_service
from boge_service.transport.keys import create_key_pair
from support.display import geometry, open_page, row, settle
from support.live import Running, free_endpoint, run_boge, wait_for, write_config

ARRAY = {
    "elements": 20,
    "spacing_m": 1.0,
    "references": [{"element": 0, "position_m": [0, 0]}, {"element": 19, "position_m": [18, 0]}],
}


@contextmanager
def publishing(endpoint, security=None):
    with zmq.Context() as context, context.socket(zmq.PUB) as publisher:
        publisher.linger = 0
        if security:
            as_service(publisher, security, "publish")
        publisher.bind(endpoint)
        yield lambda topic, body: publisher.send_multipart([topic.encode(), msgpack.packb(body)])


def address_of(display):
    wait_for(lambda: display.stdout or display.process.poll() is not None, "the address")
    return display.stdout.split()[-1]


def bright_bearings(page):
    """Those anywhere on the waterfall, which runs from 180° round to 180°, to the nearest 10°."""
    script = """canvas => {
        const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const across = new Set();
        for (let i = 0; i < data.length / 4; i++)
            if (data[4 * i] > 200) across.add(i % canvas.width);
        return [...across].map(x => (180 + 360 * x / canvas.width) % 360);
    }"""
    return {round(bearing, -1) for bearing in page.locator("#waterfall").evaluate(script)}


def test_an_open_page_outlives_the_display_and_keeps_its_history(browser, tmp_path):
    create_key_pair(tmp_path, "service")
    path = write_config(
        tmp_path, {"array": ARRAY, "security": {"secret_key": "service.key_secret"}}
    )
    config, truth_endpoint = load_config(path), free_endpoint()
    arguments = ("display", "--config", path, "--truth", truth_endpoint)

    def publish_until_shown(bearing):
        def shown():
            publish("bearings", {"v": 1, "music_db": "malformed"})
            publish("bearings", row(0, bearing))
            publish("geometry", geometry())
            tell_truth("truth", geometry() | {"bearings_deg": [bearing]})
            # Checked while messages still flow, since the page goes stale once they stop.
            live = page.text_content("#liveness") == "live" and page.is_visible("#simulated")
            return live and f"{bearing}°" in page.inner_text("#contacts")

        wait_for(shown)

    with (
        publishing(config.publish.endpoint, config.security) as publish,
        publishing(truth_endpoint) as tell_truth,
        Running(*arguments) as first,
        open_page(browser, address_of(first)) as page,
    ):
        publish_until_shown(120.0)
        assert page.inner_text("#title") == "boge.toml"
        assert first.stop() == 0
        assert "message skipped" in first.stderr and "Traceback" not in first.stderr
        expect(page.locator("#banner")).to_contain_text("No connection to boge display")
        expect(page.locator("#liveness")).to_have_text("stale")

        with Running(*arguments) as second:
            publish_until_shown(250.0)
            page.select_option("#span", "600")
            settle(page)
            assert bright_bearings(page) == {120, 250}
            assert second.stop(signal.SIGINT) == 0


@pytest.mark.parametrize(
    ("host", "cause"), [("127.0.0.1", "already in use"), ("0.0.0.0", "expose = true")]
)
def test_an_address_that_cannot_be_used_gets_one_message(tmp_path, host, cause):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        display = {"listen": f"{host}:{taken.getsockname()[1]}"}
        path = write_config(tmp_path, {"array": ARRAY, "display": display})
        result = run_boge("display", "--config", path)
    assert result.returncode == 2
    assert cause in result.stderr and "display" in result.stderr
    assert len(result.stderr.splitlines()) == 1
