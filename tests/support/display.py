"""For tests of the display: made-up messages, the site in a thread, and a real Chromium."""

import asyncio
import threading
from contextlib import contextmanager

import numpy as np
from aiohttp.test_utils import TestServer
from playwright.sync_api import expect, sync_playwright

from boge_tools.display.board import Board
from boge_tools.display.site import build_site
from support.live import PATIENCE_S
from support.outside import program

_CHROMIUM_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
]


def row(time_s, bearing_deg=40.0, *, start_deg=0.0, step_deg=0.5, cells=720, **changes):
    """MUSIC has one cell 30 dB up at the bearing; the conventional row, one 10° clockwise."""

    def spike(at_deg):
        levels = np.full(cells, -30.0)
        levels[round((at_deg - start_deg) % 360 / step_deg) % cells] = 0.0
        return levels.tolist()

    peak = {"bearing_deg": bearing_deg, "level_db": 0, "snr_db": 12, "ambiguous": False, "track": 7}
    return {
        "v": 1,
        "end_sample": round(time_s * 10_000),
        "time_s": time_s,
        "geometry_version": 1,
        "start_deg": start_deg,
        "step_deg": step_deg,
        "music_db": spike(bearing_deg),
        "conventional_db": spike(bearing_deg + 10),
        "peaks": [peak | {"tones_hz": [500.0], "kinds": ["line", "band"]}],
        **changes,
    }


def geometry(elements=20, origin_m=(0.0, 0.0, -15.0), **changes):
    """An array that runs east, bows to the north and sags."""
    along = np.arange(elements, dtype=float)
    bow = elements / 10 * np.sin(np.pi * along / (elements - 1))
    positions = (np.column_stack([along, bow, -bow / 2]) + origin_m).tolist()
    ends = (0, elements - 1)
    return {
        "v": 1,
        "end_sample": 0,
        "version": 3,
        "status": "calibrated",
        "reason": "",
        "positions_m": positions,
        "sigma_m": [0.02] * elements,
        "excluded": [],
        "tones_hz": [500.0],
        "references": [{"element": i, "position_m": positions[i], "sigma_m": 0.01} for i in ends],
        **changes,
    }


def status(feed=(), **stages):
    usual = {
        "ingest": {},
        "subspace": {"lines": [], "channels": []},
        "calibration": {"status": "calibrated", "age_s": 0.2, "residual": 0.03, "sources": 1},
        "publisher": {},
    }
    return {
        "v": 1,
        "end_sample": 0,
        "feed": {"state": "receiving", "samples_lost": 0, "frames_rejected": 0, **dict(feed)},
        "stages": {
            name: {"state": "running", "restarts": 0, **fields, **stages.get(name, {})}
            for name, fields in usual.items()
        },
    }


class ServedSite:
    """The display's web application on a port of its own, with a board that the test writes on."""

    def __init__(self, title="array.toml", host_names=()):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._board = Board()
        self._server = TestServer(build_site(self._board, title, host_names))

    def __enter__(self):
        self._thread.start()
        self._run(self._server.start_server())
        self.port = self._server.port
        self.url = f"http://127.0.0.1:{self.port}/"
        return self

    def __exit__(self, *exception):
        self._run(self._server.close())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def post(self, topic, *bodies):
        async def post():
            for body in bodies:
                self._board.post(topic, body)

        self._run(post())

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(PATIENCE_S)


@contextmanager
def chromium():
    expect.set_options(timeout=30_000)
    path = program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_CHROMIUM_FLAGS)
        yield browser
        browser.close()


@contextmanager
def open_page(browser, url, width=1440, height=900):
    """A page that must throw nothing, break no security policy and ask no other server."""
    page = browser.new_page(viewport={"width": width, "height": height})
    faults = []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
    page.on(
        "console",
        lambda note: note.type != "error" or "WebSocket" in note.text or faults.append(note.text),
    )
    try:
        page.goto(url)
        yield page
    finally:
        page.close()
        assert not faults


def settle(page):
    """Wait until what the page has received has been drawn."""
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def waterfall_line(page, down=0.0):
    """The brightness of each pixel in one line of the waterfall; 0 where nothing is painted."""
    settle(page)
    script = """(canvas, down) => [...canvas.getContext("2d")
        .getImageData(0, Math.floor(down * canvas.height), canvas.width, 1).data]"""
    return np.reshape(page.locator("#waterfall").evaluate(script, down), (-1, 4))[:, :3].sum(axis=1)


def brightest_bearing(page, down=0.0):
    """Where the waterfall is brightest, read off the labels of its axis as an operator would."""
    line = waterfall_line(page, down)
    box = page.locator("#waterfall").bounding_box()
    x = box["x"] + (np.flatnonzero(line == line.max()).mean() + 0.5) * box["width"] / len(line)
    labels = page.locator("#bearing-axis").evaluate(
        """axis => [...axis.children].map(label => {
            const {left, right} = label.getBoundingClientRect();
            return [(left + right) / 2, parseFloat(label.textContent)];
        })"""
    )
    centres, bearings = np.transpose(labels)
    line_fit = np.polyfit(centres, np.unwrap(bearings, period=360), 1)
    return np.polyval(line_fit, x) % 360, x
