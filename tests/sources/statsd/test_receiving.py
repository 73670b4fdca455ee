import random
import socket

import pytest

from qadstream.sources import sockets
from qadstream.sources.statsd.receiving import ManyAtOnce, OneByOne, quickest
from tests.harness import linux_only

LARGEST = 65_507


@linux_only
@pytest.mark.parametrize("kind", [OneByOne, ManyAtOnce])
@pytest.mark.parametrize("count", [0, 1, 63, 64, 65, 128])
def test_every_datagram_comes_whole_and_in_order(kind, count):
    chance = random.Random(count)
    datagrams = [chance.randbytes(LARGEST if at == 5 else chance.choice([0, 1, 90])) for at in range(count)]
    with socket.socket(type=socket.SOCK_DGRAM) as server, socket.socket(type=socket.SOCK_DGRAM) as client:
        server.bind(("127.0.0.1", 0))
        server.setblocking(False)
        sockets.enlarge_receive_buffer(server, 1 << 20)
        for datagram in datagrams:
            client.sendto(datagram, server.getsockname())
        parts = list(iter(kind(server, LARGEST, 1000).receive, b""))
        assert isinstance(quickest(server, LARGEST, 1000), ManyAtOnce)
    assert b"".join(parts) == b"".join(each + b"\n" for each in datagrams)
    assert all(len(each) >= 1000 for each in parts[:-1])
    assert len(parts) > 1 or count <= 64


@linux_only
@pytest.mark.parametrize("kind", [OneByOne, ManyAtOnce])
def test_a_broken_socket_is_an_error_and_not_silence(kind):
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        receiver = kind(server, LARGEST, 1000)
    with pytest.raises(OSError, match="Bad file descriptor"):
        receiver.receive()
