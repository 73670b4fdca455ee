"""Watches the brokers: creates the topics, and finds which of their partitions cannot be used."""

import asyncio
import logging

from confluent_kafka import KafkaError, KafkaException, TopicPartition
from confluent_kafka.admin import (  # type: ignore[attr-defined]
    AdminClient,
    ClusterMetadata,
    ConfigResource,
    OffsetSpec,
)
from confluent_kafka.cimpl import NewTopic

from qadstream.config.fleet import Fleet
from qadstream.fleet import wire
from qadstream.fleet.clients import TIMEOUT, Clients, describe
from qadstream.fleet.status import FleetStatus
from qadstream.fleet.topics import Topic, copies_wanted

log = logging.getLogger(__name__)


class Brokers:
    def __init__(self, fleet: Fleet, clients: Clients, status: FleetStatus, *topics: Topic) -> None:
        """The samples' topic comes first. Any other gets as many partitions as that has."""
        self.topics_exist = asyncio.Event()
        self._fleet = fleet
        self._clients = clients
        self._status = status
        self._topics = topics
        # Only workers review them: agents are many, and need fewer ACLs.
        self._unreviewed = set(topics if fleet.role == "worker" else ())
        self._admin = clients.new(AdminClient, {})
        status.partitions = fleet.partitions
        status.partition_of = lambda *series: clients.partition_of(
            wire.encode_key(*series), status.partitions
        )

    async def watch(self) -> None:
        """Keep the status current, and create the topics whenever they are missing."""
        status = self._status
        while True:
            was_whole = not (status.broker_problem or status.dead_partitions)
            problem = await asyncio.to_thread(self._check)
            if not problem:
                self.topics_exist.set()
            status.broker_problem = problem
            if trouble := problem or status.partition_problem:
                log.warning("fleet: %s", trouble, extra={"topic": ("brokers", bool(problem))})
            elif not was_whole:
                log.info("fleet: using the topic %s as %s", self._fleet.topic, self._fleet.role)
            await asyncio.sleep(1 if trouble else 10)

    def _check(self) -> str | None:
        """Returns why nothing can be used, if that is so."""
        try:
            self._check_topics()
        except KafkaException as error:
            self._admin.poll(0)
            why, servers = self._clients.last_error or describe(error), ", ".join(self._fleet.brokers)
            cure = "check fleet.brokers, and security.protocol and the credentials in fleet.client"
            return f"cannot reach {servers}: {why}; {cure}"
        except LookupError as error:
            return str(error)
        self._admin.poll(0)
        self._clients.last_error = ""
        return None

    def _check_topics(self) -> None:
        """Raises LookupError for a topic that cannot be had."""
        status, dead = self._status, {}
        for topic in self._topics:
            is_samples = topic is self._topics[0]
            cluster = self._admin.list_topics(topic.name, TIMEOUT)
            status.identity = f"{cluster.cluster_id} {self._fleet.topic}"
            if not (topic.name in cluster.topics and (count := len(cluster.topics[topic.name].partitions))):
                count = self._fleet.partitions if is_samples else status.partitions
                self._create(topic, count, copies_wanted(self._fleet, len(cluster.brokers)))
            elif numbers := self._dead_partitions(topic, cluster):
                dead[topic.name] = numbers
            elif topic in self._unreviewed:
                self._review(topic, cluster)
            if is_samples:
                status.partitions = count
            elif count < status.partitions:
                cure = f"give it {status.partitions}"
                raise LookupError(f"{topic.name} has fewer partitions than {self._fleet.topic}; {cure}")
        status.dead_partitions = dead
        status.unreachable = dead.get(self._fleet.topic, frozenset())

    def _create(self, topic: Topic, partitions: int, copies: int) -> None:
        wanted = NewTopic(topic.name, partitions, copies, config=topic.settings)
        try:
            self._admin.create_topics([wanted], request_timeout=TIMEOUT)[topic.name].result()
        except KafkaException as error:
            if error.args[0].code() == KafkaError.TOPIC_ALREADY_EXISTS:
                return
            command = topic.create_command(self._fleet.brokers[0], partitions, copies)
            cure = f"grant access to it, or run: {command}"
            if error.args[0].code() == KafkaError.INVALID_REPLICATION_FACTOR:
                cure = "start more brokers, or change fleet.replication_factor"
            raise LookupError(
                f"cannot use or create the topic {topic.name}: {describe(error)}; {cure}"
            ) from None

    def _dead_partitions(self, topic: Topic, cluster: ClusterMetadata) -> frozenset[int]:
        partitions = cluster.topics[topic.name].partitions
        led = {number for number, each in partitions.items() if each.leader in cluster.brokers}
        if led and self._fleet.role == "worker":
            # A reader cannot tell a leader that is out of its reach from a quiet one, so ask each.
            end = OffsetSpec.latest()  # type: ignore[no-untyped-call]
            places = {TopicPartition(topic.name, number): end for number in led}
            answers = self._admin.list_offsets(places, request_timeout=TIMEOUT)
            led = {place.partition for place, answer in answers.items() if not answer.exception()}
        return frozenset(partitions.keys() - led)

    def _review(self, topic: Topic, cluster: ClusterMetadata) -> None:
        """Warn once of a topic that was made otherwise, by hand or by an earlier release."""
        self._unreviewed.remove(topic)
        copies = min(len(each.replicas) for each in cluster.topics[topic.name].partitions.values())
        if copies < min(2, copies_wanted(self._fleet, len(cluster.brokers))):
            cure = "add replicas with kafka-reassign-partitions.sh, or set fleet.replication_factor to 1"
            log.warning("fleet: %s has no replicas, so any broker's loss stops a part; %s", topic.name, cure)
        resource = ConfigResource(ConfigResource.Type.TOPIC, topic.name)
        try:
            found = self._admin.describe_configs([resource], request_timeout=TIMEOUT)[resource].result()
        except KafkaException as error:
            log.info("fleet: cannot check the settings of %s: %s", topic.name, describe(error))
            return
        settings = {key: str(each.value) for key, each in found.items() if each.value}
        for fault in topic.faults(settings, self._fleet.brokers[0]):
            log.warning("fleet: %s", fault)
