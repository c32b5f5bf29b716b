"""Which sockets each stage has.

feed -> ingest -> subspace --> calibration --> publisher -> subscribers
                          \\------------------/
"""

from typing import Any

import zmq

from boge_service.config import Config
from boge_service.config.addresses import needs_lookup
from boge_service.messages import Block, Geometry, Reading, Window
from boge_service.metrics.meter import Meter
from boge_service.supervision import limits
from boge_service.supervision.monitor_messages import StageName
from boge_service.transport.broadcast import Broadcast
from boge_service.transport.curve import Context
from boge_service.transport.feed_inlet import FeedInlet
from boge_service.transport.link_addresses import Link, bind_link, connect_link
from boge_service.transport.links import Inlet, LinkInlet, LinkOutlet, Outlet
from boge_service.transport.queue import SheddingQueue

_ACCEPTS = {"subspace": Block | Reading, "calibration": Window, "publisher": Window | Geometry}
_SENDS_TO: dict[StageName, tuple[Link, ...]] = {
    "ingest": ("subspace",),
    "subspace": ("publisher", "calibration"),
    "calibration": ("publisher",),
}


def open_inlet(context: Context, config: Config, stage: StageName, meter: Meter) -> Inlet:
    """The socket that `stage` reads."""
    if stage == "ingest":
        # As in `connect_link`, a look-up must not hold up the other sockets.
        own = needs_lookup(config.ingest.endpoint)
        return FeedInlet(zmq.Context() if own else context, config, meter)
    return LinkInlet(bind_link(context, zmq.PULL, config, stage, meter), _ACCEPTS[stage], meter)


def open_outlets(context: Context, config: Config, stage: StageName, meter: Meter) -> list[Outlet]:
    """The sockets that `stage` writes. Each gets every one of its results."""
    if stage == "publisher":
        return [Broadcast(context, config, meter)]
    return [
        LinkOutlet(
            connect_link(context, zmq.PUSH, config, link),
            queue_for(f"{stage}_to_{link}", config, meter),
        )
        for link in _SENDS_TO[stage]
    ]


def queue_for(name: str, config: Config, meter: Meter) -> SheddingQueue[Any]:
    """The queue of that name. Into and out of calibration, only the newest message matters."""
    return SheddingQueue(name, meter, limits.queue_bytes(config), "calibration" in name)
