"""The readers of each type of source."""

from collections.abc import Callable, Iterable
from typing import Any

from qadstream.sources.files.reader import FileReader
from qadstream.sources.http.push import PushReader
from qadstream.sources.reader import Reader, SourceContext
from qadstream.sources.statsd.datagrams import UdpReader, UnixgramReader
from qadstream.sources.statsd.streams import TcpReader, UnixstreamReader


def _statsd_readers(source: SourceContext[Any]) -> Iterable[Reader[Any]]:
    if source.config.udp:
        yield UdpReader(source, source.config.udp)
    if source.config.tcp:
        yield TcpReader(source, source.config.tcp)
    if source.config.unixgram:
        yield UnixgramReader(source, source.config.unixgram)
    if source.config.unixstream:
        yield UnixstreamReader(source, source.config.unixstream)


def _otlp_readers(source: SourceContext[Any]) -> Iterable[Reader[Any]]:
    # Each needs an extra, and grpcio costs memory and threads.
    if source.config.listen:
        from qadstream.sources.http.otlp import OtlpReader

        yield OtlpReader(source, source.config.listen)
    if source.config.grpc:
        from qadstream.sources.grpc.otlp import GrpcReader

        yield GrpcReader(source, source.config.grpc)


READERS: dict[str, Callable[[SourceContext[Any]], Iterable[Reader[Any]]]] = {
    "statsd": _statsd_readers,
    "file": lambda source: [FileReader(source)],
    "http": lambda source: [PushReader(source, source.config.listen)],
    "otlp": _otlp_readers,
}
