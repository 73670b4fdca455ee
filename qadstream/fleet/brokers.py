"""Kafka's clients with the user's settings, and the topics that they need."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any, TypeVar

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, ConfigResource  # type: ignore[attr-defined]
from confluent_kafka.cimpl import NewTopic

from qadstream.config.fleet import Fleet
from qadstream.engine.dormant import KEPT_FOR
from qadstream.errors import StartError
from qadstream.fleet.status import FleetStatus
from qadstream.secret_files import read_secret
from qadstream.units import format_duration

log = logging.getLogger(__name__)

T = TypeVar("T")

TIMEOUT = 3.0  # Short, since shutdown waits for any call that is under way.

# Compaction skips the open segment, and a worker reads all that is left, so segments are short.
_BASELINES = {"cleanup.policy": "compact,delete", "segment.ms": "600000"}
_DAY = 86_400


class Brokers:
    """Raises StartError for settings that librdkafka refuses."""

    def __init__(
        self, fleet: Fleet, status: FleetStatus, longest_window: float, idle_limit: float = 0
    ) -> None:
        self.topics_exist = asyncio.Event()
        self._fleet = fleet
        self._status = status
        self._retention = {"retention.ms": str(round(1000 * max(3600, 2 * longest_window)))}
        # A series' last record is written a little after its last sample, and it expires later still.
        self._baselines_ms = round(1000 * (KEPT_FOR + max(_DAY, idle_limit)))
        self._retention_is_checked = False
        secrets = {
            key: read_secret(path).decode(errors="replace") for key, path in fleet.client_files.items()
        }
        self._chosen = fleet.client | secrets
        self._last_error = ""
        self._admin = self.client(AdminClient, {})

    def client(self, kind: Callable[[dict[str, Any]], T], defaults: dict[str, Any], **fixed: Any) -> T:
        shared = {
            "bootstrap.servers": ",".join(self._fleet.brokers),
            "client.id": "qadstream",
            "allow.auto.create.topics": False,  # It would get the broker's default of one partition.
            "log_level": 0,  # Errors still come to the callback.
            "error_cb": self._note,
        }
        try:
            return kind(
                shared | defaults | self._chosen | {key.replace("_", "."): fixed[key] for key in fixed}
            )
        except (KafkaException, TypeError, ValueError) as error:
            raise StartError(f"fleet.client: {describe(error)}; see librdkafka's CONFIGURATION.md") from None

    async def watch(self) -> None:
        """Keep the status's problem current, and create the topics whenever they are missing."""
        while True:
            problem = await asyncio.to_thread(self._check)
            if problem:
                log.warning("fleet: %s", problem, extra={"topic": "brokers"})
            elif self._status.broker_problem:
                log.info("fleet: using the topic %s as %s", self._fleet.topic, self._fleet.role)
                self.topics_exist.set()
            self._status.broker_problem = problem
            await asyncio.sleep(1 if problem else 10)

    def _check(self) -> str | None:
        fleet = self._fleet
        try:
            partitions = self._ensure(fleet.topic, fleet.partitions, self._retention)
            if fleet.role == "worker":
                settings = _BASELINES | {"retention.ms": str(self._baselines_ms)}
                if self._ensure(fleet.baselines_topic, partitions, settings) < partitions:
                    cure = f"give it {partitions}"
                    return f"{fleet.baselines_topic} has fewer partitions than {fleet.topic}; {cure}"
                self._check_retention()
        except KafkaException as error:
            self._admin.poll(0)
            why = self._last_error or describe(error)
            return f"cannot reach {', '.join(fleet.brokers)}: {why}; check fleet.brokers and fleet.client"
        except LookupError as error:
            return str(error)
        self._admin.poll(0)
        return None

    def _ensure(self, name: str, partitions: int, settings: dict[str, str]) -> int:
        """The topic's count of partitions. Raises LookupError if it cannot be had."""
        metadata = self._admin.list_topics(name, TIMEOUT)
        self._status.identity = f"{metadata.cluster_id} {self._fleet.topic}"
        if (found := metadata.topics.get(name)) and found.partitions:
            return len(found.partitions)
        try:
            self._admin.create_topics([NewTopic(name, partitions, config=settings)], request_timeout=TIMEOUT)[
                name
            ].result()
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                flags = "".join(f" --config {key}={value}" for key, value in settings.items())
                raise LookupError(
                    f"cannot use or create the topic {name}: {describe(error)}; grant access to it, or run: "
                    f"kafka-topics.sh --bootstrap-server {self._fleet.brokers[0]} --create --topic {name} "
                    f"--partitions {partitions}{flags}"
                ) from None
        return partitions

    def _check_retention(self) -> None:
        """Warn once about a topic that forgets baselines too soon, as one from an earlier release does."""
        if self._retention_is_checked:
            return
        self._retention_is_checked, topic = True, self._fleet.baselines_topic
        resource = ConfigResource(ConfigResource.Type.TOPIC, topic)
        try:
            found = self._admin.describe_configs([resource], request_timeout=TIMEOUT)[resource].result()
            milliseconds = int(found["retention.ms"].value)
        except (KafkaException, KeyError, TypeError, ValueError) as error:
            log.info("fleet: cannot check how long %s keeps baselines: %s", topic, describe(error))
            return
        compacts_only = "cleanup.policy" in found and found["cleanup.policy"].value == "compact"
        if 0 <= milliseconds < self._baselines_ms and not compacts_only:
            log.warning(
                "fleet: %s keeps baselines for only %s, so a quiet series can lose them; run: "
                "kafka-configs.sh --bootstrap-server %s --alter --topic %s --add-config retention.ms=%d",
                topic,
                format_duration(milliseconds / 1000),
                self._fleet.brokers[0],
                topic,
                self._baselines_ms,
            )

    def _note(self, error: KafkaError) -> None:
        if error.code() != KafkaError._ALL_BROKERS_DOWN:  # The errors before it say why.
            self._last_error = error.str()


def describe(error: Exception) -> str:
    cause = error.args[0] if error.args else error
    return cause.str() if isinstance(cause, KafkaError) else str(cause)
