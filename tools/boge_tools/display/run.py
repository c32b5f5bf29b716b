"""Runs the display: subscribes, and serves the page until it is told to stop."""

import asyncio
import signal
from collections.abc import Callable
from contextlib import AsyncExitStack

import structlog
from aiohttp import web

from boge_service.config import Config
from boge_service.config.addresses import for_connecting
from boge_service.config.network import DisplaySection
from boge_service.logs import RateLimiter
from boge_service.transport.attach import cannot_listen
from boge_service.transport.subscriber import Subscriber
from boge_tools.display.board import Board
from boge_tools.display.site import build_site

_POLL_S = 0.25


def page_address(display: DisplaySection) -> str:
    """Where a browser on this machine finds the page."""
    return for_connecting(f"tcp://{display.listen}").replace("tcp", "http", 1) + "/"


async def run_display(
    config: Config, title: str, truth_endpoint: str | None, on_ready: Callable[[], None]
) -> None:
    """Serve the page until SIGINT or SIGTERM. `on_ready` is called once it can be opened."""
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    board = Board()
    async with AsyncExitStack() as stack:
        sources = [stack.enter_context(Subscriber(config.publish.endpoint, config))]
        if truth_endpoint:
            sources.append(stack.enter_context(Subscriber(truth_endpoint, topics=["truth"])))
        site = build_site(board, title, (config.display.host, *config.display.hosts))
        runner = web.AppRunner(site, access_log=None, shutdown_timeout=_POLL_S)
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        try:
            await web.TCPSite(runner, config.display.host, config.display.port).start()
        except OSError as error:
            raise cannot_listen(config.display.listen, "display.listen", error) from None
        on_ready()
        await asyncio.gather(*(_follow(source, board, stop) for source in sources))


async def _follow(subscriber: Subscriber, board: Board, stop: asyncio.Event) -> None:
    limiter = RateLimiter()
    while not stop.is_set():
        message = await asyncio.to_thread(subscriber.receive, _POLL_S)
        try:
            if message:
                board.post(*message)
        except ValueError as error:
            if limiter.allow():
                structlog.get_logger().warning("message skipped", cause=str(error)[:300])
