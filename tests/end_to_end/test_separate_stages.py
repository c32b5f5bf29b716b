"""Four `boge serve --stage` commands, as in containers, with CURVE on every socket."""

import signal

import zmq

from boge_service.config.network import SecuritySection
from boge_service.feeds.native import encode_frame
from boge_service.transport.codec import encode
from boge_service.transport.curve import as_client
from boge_service.transport.keys import create_key_pair
from boge_service.transport.subscriber import Subscriber
from support.live import free_endpoint, run_boge
from support.rig import SMALL, STAGES, Rig


def test_separate_stages_are_one_service_that_admits_only_listed_keys(tmp_path):
    keys = tmp_path / "keys"
    assert run_boge("keys", "service", "--dir", keys).returncode == 0
    for name in ("daq", "display", "stranger"):
        create_key_pair(keys, name)
    security = {
        "secret_key": "keys/service.key_secret",
        "sender_keys": ["keys/daq.key"],
        "subscriber_keys": ["keys/display.key"],
    }
    links = {link: free_endpoint() for link in (*STAGES[1:], "monitor")}
    sections = {"ingest": {"socket": "pull", "bind": True}, "stages": SMALL["stages"] | links}

    def identity(name):
        if name is None:
            return SecuritySection()
        secret, service = keys / f"{name}.key_secret", keys / "service.key"
        return SecuritySection(secret_key=secret, service_key=service)

    with Rig(tmp_path, security=security, **sections) as rig:

        def pusher(name, endpoint):
            socket = rig.context.socket(zmq.PUSH)
            rig.callback(socket.close, 0)
            as_client(socket, identity(name), "ingest")
            socket.connect(endpoint)
            return socket

        def subscriber(name):
            return rig.enter_context(Subscriber(rig.config.publish.endpoint, identity(name)))

        commands = {stage: rig.serve("--stage", stage) for stage in STAGES}
        rig.subscriber = subscriber("display")
        outsiders = [subscriber(name) for name in ("stranger", "daq", None)]
        frame = rig.next_frame()
        for name in ("stranger", "display", None):
            pusher(name, rig.config.ingest.endpoint).send_multipart(encode_frame(frame))
        for name in ("stranger", "daq", None):
            pusher(name, links["subspace"]).send_multipart(encode(frame))
        for channel in ("ingest", "publish", "stages"):
            rig.until_metric(f"keys_refused_total{{{channel}}}", 2)
        assert rig.ready_status()["feed"]["samples_received"] == 0
        assert rig.metric("link_messages_rejected_total") == 0

        rig.sender = pusher("daq", rig.config.ingest.endpoint)
        rig.start_sending()
        version = rig.calibrated_geometry()["version"]
        assert rig.health("/readyz") == 200
        assert [outsider.receive(0) for outsider in outsiders] == [None] * 3

        # The publisher's container holds the monitor. The other stages still have their totals.
        received = rig.settle()["samples_received"]
        commands["publisher"].stop(signal.SIGKILL)
        rig.serve("--stage", "publisher")
        assert rig.until_metric("samples_received_total", received) == received
        rig.next("geometry", lambda geometry: geometry["version"] >= version)
