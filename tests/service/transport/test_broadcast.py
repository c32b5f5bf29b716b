import msgpack
import zmq

from boge_service.config import config_from_dict
from boge_service.messages import Output
from boge_service.metrics import runtime as metrics
from boge_service.metrics.meter import Meter
from boge_service.transport.broadcast import Broadcast
from support.live import wait_for, with_free_ports
from support.rig import SMALL


def test_a_stalled_subscriber_is_counted_and_costs_another_nothing():
    config, meter, context = config_from_dict(with_free_ports(SMALL)), Meter(), zmq.Context()
    try:
        broadcast = Broadcast(context, config, meter)
        broadcast.queue.put(Output("geometry", {}))
        broadcast.flush()
        stalled, reading = context.socket(zmq.SUB), context.socket(zmq.SUB)
        for socket in (stalled, reading):
            socket.rcvhwm, socket.rcvtimeo = 1, 20_000
            socket.subscribe(b"")
            socket.connect(config.publish.endpoint)
            wait_for(lambda socket=socket: broadcast.flush() and socket.poll(0), "the greeting")
            assert socket.recv_multipart()[0] == b"geometry"

        def publish(number):
            broadcast.queue.put(Output("bearings", {"number": number, "row": bytes(50_000)}))
            broadcast.flush()

        for number in range(1000):
            publish(number)
            assert msgpack.unpackb(reading.recv_multipart()[1])["number"] == number
        assert meter.value(metrics.SUBSCRIBER_STALLS) >= 1
        assert meter.value(metrics.SUBSCRIBERS) == 2

        backlog = 0
        while msgpack.unpackb(stalled.recv_multipart()[1]).get("number") != "present":
            backlog += 1
            publish("present")
        assert backlog < 1000
    finally:
        context.destroy(linger=0)
