"""The keys of fleet mode."""

import re
import socket
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from qadstream.config.fields import (
    AnyCase,
    Count,
    Duration,
    Expanded,
    FilePath,
    OneOrMore,
    Section,
    expand,
    require_extra,
    scalar,
    written_as,
)

RoleName = Literal["agent", "worker"]

AGENT_LABEL = "agent"
"""Under a fleet's `suspects`, it stands for the name of the agent that sent a sample."""

_Setting = Annotated[str, scalar(expand), written_as("string", "number", "boolean")]


class Fleet(Section):
    role: Annotated[RoleName, AnyCase] = "agent"
    """An agent reads sources and sends their samples. A worker exports the fleet's series."""
    brokers: Annotated[OneOrMore[Expanded], Field(min_length=1)]
    """Kafka's bootstrap addresses."""
    name: Expanded = Field(default_factory=socket.gethostname)
    """How workers name this agent, where a monitor's suspects include `agent`. By default the host's name."""
    topic: Expanded = "qadstream"
    """The samples' topic. The workers' group has this name too, and baselines go to <topic>.baselines."""
    partitions: Count = 12
    """A new topic gets so many partitions. That is the most workers that can share the load."""
    replication_factor: Count | None = None
    """A new topic gets so many copies. By default 3, or as many as there are brokers if that is fewer."""
    max_skew: Duration = 30.0
    """How far an agent's clock may be ahead of a worker's."""
    buffer: Count = 32 << 20
    """Bytes that may wait for the brokers."""
    client: dict[str, _Setting] = Field(default_factory=dict, repr=False)
    """Settings of librdkafka, such as security.protocol."""
    client_files: dict[str, FilePath] = Field(default_factory=dict)
    """Settings whose values are read from files, such as sasl.password."""

    @property
    def baselines_topic(self) -> str:
        return f"{self.topic}.baselines"

    @field_validator("brokers")
    @classmethod
    def _are_addresses(cls, brokers: tuple[str, ...]) -> tuple[str, ...]:
        if odd := [each for each in brokers if not each or "/" in each]:
            raise ValueError(f"{odd[0]!r} is not host:port; a protocol goes in client, as security.protocol")
        return brokers

    @field_validator("topic")
    @classmethod
    def _kafka_allows(cls, topic: str) -> str:
        if not re.fullmatch(r"[\w.-]{1,200}", topic, re.ASCII):
            raise ValueError("a topic's name has only letters, digits, '.', '_' and '-', and at most 200")
        return topic

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        require_extra("kafka", "confluent_kafka")
        return self
