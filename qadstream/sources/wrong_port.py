"""What a connection's first bytes show of a sender that has the wrong port or scheme."""

from enum import Enum

PREFACE_BYTES = 4

_HTTP_2 = b"PRI "
_TLS = b"\x16\x03"


class WireProtocol(Enum):
    """What a listener speaks. The value is what it offers in TLS: the other too, only to name the mistake."""

    HTTP = ("http/1.1", "h2")
    GRPC = ("h2", "http/1.1")


def mismatch(preface: bytes, protocol: WireProtocol) -> str | None:
    """Returns why the listener cannot serve this sender, and the cure."""
    if preface.startswith(_TLS):
        return "a sender speaks TLS to a plain port; give it an http:// address, or set 'tls' on the source"
    if protocol is WireProtocol.HTTP and preface.startswith(_HTTP_2):
        return (
            "a sender speaks gRPC (HTTP/2) to the HTTP port; send to the address under an otlp source's key "
            "'grpc', or set OTEL_EXPORTER_OTLP_TRACES_PROTOCOL=http/protobuf in the sender"
        )
    if protocol is WireProtocol.GRPC and not preface.startswith(_HTTP_2):
        return (
            "a sender speaks HTTP/1, or something else, to the gRPC port; send to the address under the key "
            "'listen', or set OTEL_EXPORTER_OTLP_TRACES_PROTOCOL=grpc in the sender"
        )
    return None
