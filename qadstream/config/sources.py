"""The keys of each type of source."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from qadstream.base.units import Unit
from qadstream.config.access import Access
from qadstream.config.fields import Expanded, FilePath, Listen, OneOrMore, Section, require_extra
from qadstream.config.log_keys import LogKeys, RoutePatterns
from qadstream.inputs.protocols.otlp_attributes import SPAN_KINDS, SPAN_STATUSES

_Values = dict[str, tuple[str, ...]]


class BaseSource(Section):
    implied_where: ClassVar[_Values] = {}
    """These conditions hold for a monitor unless it names the same labels."""
    closed_labels: ClassVar[_Values] = {}
    """The source sets these labels, and only to these values."""

    @property
    def native_unit(self) -> Unit:
        """What the source is known to send."""
        return Unit.NONE

    def places(self) -> dict[str, tuple[str, object]]:
        """Returns the protocol and the address of each key that claims a socket."""
        return {}

    def label_problem(self, label: str) -> str | None:
        """Returns why no sample can have this label, if that is known."""
        return None


class StatsdSource(BaseSource):
    implied_where: ClassVar[_Values] = {"statsd_type": ("ms", "h", "d")}
    closed_labels: ClassVar[_Values] = {"statsd_type": ("ms", "h", "d", "g", "c")}

    type: Literal["statsd"]
    udp: Listen | None = None
    """Receive datagrams on this address."""
    tcp: Listen | None = None
    """Accept connections on this address."""
    unixgram: FilePath | None = None
    """Receive datagrams on this Unix socket."""
    unixstream: FilePath | None = None
    """Accept connections on this Unix socket."""

    @property
    def native_unit(self) -> Unit:
        return Unit.MS

    def places(self) -> dict[str, tuple[str, object]]:
        protocols = {"udp": "udp", "tcp": "tcp", "unixgram": "unix", "unixstream": "unix"}
        return {
            key: (protocol, place) for key, protocol in protocols.items() if (place := getattr(self, key))
        }

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        if not self.places():
            raise ValueError(
                "say where to listen: udp, tcp, unixgram or unixstream, as in udp: 127.0.0.1:8125"
            )
        return self


class FileSource(LogKeys, BaseSource):
    type: Literal["file"]
    path: Annotated[OneOrMore[Expanded], Field(min_length=1)]
    """A path or a glob, or a list of them."""
    start_at: Literal["end", "beginning"] = "end"
    """Where to start in files that exist when the source first starts."""

    @property
    def native_unit(self) -> Unit:
        layout = self.layout
        # Such a format leaves its values bare once one monitor names their unit, so that goes for all.
        return (layout.format.adds_units and self.given_unit) or layout.unit

    def only_echoes(self, unit: Unit) -> bool:
        """Whether the keys are as dbe102f's `init` wrote them for any W3C log, even one in seconds."""
        return (self.value, self.time, unit) == ("time-taken", "time", Unit.MS)

    def label_problem(self, label: str) -> str | None:
        return self.layout.label_problem(label)

    @field_validator("encoding")
    @classmethod
    def _can_be_split_into_lines(cls, encoding: str) -> str:
        if "a\n".encode(encoding.removesuffix("-sig")) != b"a\n":
            raise ValueError(f"a log in {encoding} cannot be tailed; have it written as UTF-8")
        return encoding


class WebSource(Access, BaseSource):
    default_body: ClassVar[int] = 8 << 20


class HttpSource(WebSource):
    type: Literal["http"]
    listen: Listen
    """Accept requests on this address."""

    def places(self) -> dict[str, tuple[str, object]]:
        return {"listen": ("tcp", self.listen)}


class OtlpSource(WebSource):
    default_body = 64 << 20  # The SDKs send at most this by default.
    closed_labels: ClassVar[_Values] = {"span_kind": SPAN_KINDS, "span_status": SPAN_STATUSES}

    type: Literal["otlp"]
    listen: Listen | None = None
    """Accept OTLP over HTTP on this address."""
    grpc: Listen | None = None
    """Accept OTLP over gRPC on this address."""
    routes: RoutePatterns = ()
    """Patterns such as /users/{id}, which turn a span's path into the label `route`."""

    @property
    def native_unit(self) -> Unit:
        return Unit.NS

    def places(self) -> dict[str, tuple[str, object]]:
        return {key: ("tcp", place) for key in ("listen", "grpc") if (place := getattr(self, key))}

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if not self.places():
            raise ValueError("say where to listen: 'listen: 127.0.0.1:4318', 'grpc: 127.0.0.1:4317', or both")
        if self.grpc:
            require_extra("grpc", "grpc", "opentelemetry.proto", "google.rpc")
        require_extra("otlp", "opentelemetry.proto", "google.rpc")
        return self


SourceConfig = Annotated[StatsdSource | FileSource | HttpSource | OtlpSource, Field(discriminator="type")]
