"""Who may reach the service. Nothing here binds beyond loopback."""

import stat
from unittest.mock import Mock

import pytest
import zmq
from structlog.testing import capture_logs
from zmq.auth import load_certificate

from boge.errors import InputError
from boge_service.config import config_from_dict
from boge_service.config.addresses import for_connecting, is_local
from boge_service.config.network import SecuritySection
from boge_service.metrics.meter import Meter
from boge_service.metrics.runtime import KEYS_REFUSED
from boge_service.transport.attach import bind
from boge_service.transport.feed_socket import FeedReconnector, open_feed, open_sender
from boge_service.transport.keys import create_key_pair, read_key_pair
from boge_service.transport.link_addresses import check_service
from support.live import free_endpoint, wait_for
from support.rig import SMALL

OPEN = "tcp://0.0.0.0:5000"
EXPOSED = {
    "publish.endpoint": {"publish": {"endpoint": OPEN}},
    "ingest.endpoint": {"ingest": {"endpoint": OPEN, "bind": True}},
    "stages.monitor": {"stages": {"monitor": OPEN}},
}


@pytest.fixture
def configure(tmp_path):
    create_key_pair(tmp_path, "service")
    return lambda **sections: config_from_dict(SMALL | sections, tmp_path)


@pytest.fixture
def context():
    context = zmq.Context()
    yield context
    context.destroy(linger=0)


@pytest.mark.parametrize("setting", EXPOSED)
def test_binding_beyond_loopback_needs_curve_or_an_explicit_setting(configure, setting):
    key = {"secret_key": "service.key_secret"}
    for security in ({}, key | {"curve": []}):
        with pytest.raises(InputError, match=f"{setting}.*allow_unencrypted"):
            check_service(configure(security=security, **EXPOSED[setting]))
    for security in (key, {"allow_unencrypted": True}):
        check_service(configure(security=security, **EXPOSED[setting]))


def test_the_refusal_comes_before_the_bind():
    socket = Mock()
    with pytest.raises(InputError, match="allow_unencrypted"):
        bind(socket, OPEN, "publish.endpoint", SecuritySection(), "publish")
    socket.bind.assert_not_called()


@pytest.mark.parametrize("section", ["metrics", "display"])
def test_http_beyond_loopback_needs_its_own_setting(configure, section):
    with pytest.raises(InputError, match=f"{section}.*expose = true"):
        configure(security={"allow_unencrypted": True}, **{section: {"listen": "*:80"}})
    config = configure(**{section: {"listen": "*:80", "expose": True}})
    assert getattr(config, section).host == "0.0.0.0"


def test_what_counts_as_this_machine():
    for host in ("127.0.0.1", "127.8.8.8", "localhost", "[::1]"):
        assert is_local(f"tcp://{host}:1")
    for host in ("*", "0.0.0.0", "[::]", "192.0.2.1", "publisher", "127.0.0.1.example"):
        assert not is_local(f"tcp://{host}:1")
    assert for_connecting("tcp://*:7") == "tcp://127.0.0.1:7"


@pytest.mark.parametrize("endpoint", ["127.0.0.1:5", "tcp://a", "tcp://a:70000", "udp://a:1"])
def test_a_bad_endpoint_is_named(configure, endpoint):
    with pytest.raises(InputError, match=r"publish\.endpoint.*tcp://127"):
        configure(publish={"endpoint": endpoint})


def test_an_ipc_endpoint_replaces_neither_a_file_nor_a_live_socket(tmp_path, context):
    (tmp_path / "f").write_text("kept")
    first, second = context.socket(zmq.PUB), context.socket(zmq.PUB)
    first.bind(f"ipc://{tmp_path}/s")
    for name, problem in (("f", "a file is in the way"), ("s", "already in use")):
        with pytest.raises(InputError, match=problem):
            bind(second, f"ipc://{tmp_path}/{name}", "key", SecuritySection(), "publish")
    assert (tmp_path / "f").read_text() == "kept"


def test_a_secret_key_is_private_and_never_overwritten(tmp_path):
    _, secret = create_key_pair(tmp_path, "daq")
    assert stat.S_IMODE(secret.stat().st_mode) == 0o600
    for name, problem in (("daq", "already exists"), ("../daq", "cannot name a key")):
        with pytest.raises(InputError, match=problem):
            create_key_pair(tmp_path, name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_key_saved_again_on_windows_reads_the_same(tmp_path, encoding):
    _, secret = create_key_pair(tmp_path, "daq")
    pair = load_certificate(secret)
    secret.write_text(secret.read_text(), encoding, newline="\r\n")
    assert read_key_pair(secret, "security.secret_key") == pair


@pytest.mark.parametrize(
    ("security", "problem"),
    [
        ({"secret_key": "absent"}, "secret_key: cannot read"),
        ({"secret_key": "service.key"}, "only a public key"),
        ({"secret_key": "service.key_secret", "sender_keys": ["junk"]}, "not a key file"),
        ({"subscriber_keys": ["service.key"]}, "does nothing without"),
    ],
)
def test_a_key_that_cannot_be_used_is_named(configure, tmp_path, security, problem):
    (tmp_path / "junk").write_text('public-key = "' + "#" * 40 + '"')
    with pytest.raises(InputError, match=problem):
        check_service(configure(security=security))


def test_a_feed_that_connects_refuses_a_wrong_key_then_takes_the_right_one(
    configure, tmp_path, context
):
    for folder, name in (("senders", "daq"), ("other", "stranger")):
        create_key_pair(tmp_path / folder, name)
    ingest, meter = {"endpoint": free_endpoint()}, Meter()
    security = {"secret_key": "service.key_secret", "sender_keys": ["senders"]}
    config = configure(ingest=ingest, security=security)
    feed = open_feed(context, config, meter)
    reconnector = FeedReconnector(feed, config)

    def send_as(name, until):
        keys = {"secret_key": f"{name}.key_secret", "service_key": "service.key"}
        with zmq.Context() as own, open_sender(own, configure(ingest=ingest, security=keys)) as out:
            wait_for(lambda: out.send_string(name) or reconnector.check() or until())

    send_as("other/stranger", lambda: meter.value(KEYS_REFUSED, "ingest") >= 2)
    send_as("senders/daq", lambda: feed.poll(0))
    assert feed.recv_string() == "senders/daq"


@pytest.mark.parametrize("binds", [False, True])
@pytest.mark.parametrize(("ours", "theirs"), [("sub", "pull"), ("pull", "sub")])
def test_a_sender_with_the_wrong_kind_of_socket_is_explained(
    configure, context, binds, ours, theirs
):
    ingest = {"endpoint": free_endpoint(), "bind": binds}
    config = configure(ingest=ingest | {"socket": ours})
    reconnector = FeedReconnector(open_feed(context, config), config)
    with (
        capture_logs() as logs,
        open_sender(context, configure(ingest=ingest | {"socket": theirs})),
    ):
        wait_for(lambda: reconnector.check() or logs, "a warning", 30)
    assert "check ingest.socket" in logs[0]["event"]
