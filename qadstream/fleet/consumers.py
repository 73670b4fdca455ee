"""A worker's three consumers, which start and end together."""

from concurrent.futures import Future, ThreadPoolExecutor

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaException, TopicPartition

from qadstream.config.fleet import Fleet
from qadstream.fleet.clients import TIMEOUT, Clients
from qadstream.fleet.membership import Membership
from qadstream.fleet.partition import Partition
from qadstream.fleet.status import FleetStatus


class Consumers:
    def __init__(self, clients: Clients, fleet: Fleet, status: FleetStatus) -> None:
        defaults = {
            "group.id": fleet.topic,
            "queued.max.messages.kbytes": 16_384,
            "fetch.queue.backoff.ms": 10,
        }
        fixed = {"enable.auto.commit": False, "enable.partition.eof": True, "auto.offset.reset": "earliest"}
        self.reader = clients.new(Consumer, defaults, fixed)
        self.membership = Membership(clients, fleet.topic, status)
        self.replay_offsets = ReplayOffsets(clients, fleet)
        self._fleet = fleet
        self._assigned: set[tuple[str, int]] = set()

    def start_reading(self, partition: Partition) -> None:
        places = [TopicPartition(self._fleet.topic, partition.number, partition.position)]
        if self._fleet.baselines_topic in partition.catch_up_offsets:
            places.append(TopicPartition(self._fleet.baselines_topic, partition.number, OFFSET_BEGINNING))
        self.reader.incremental_assign(places)
        self._assigned |= {(each.topic, each.partition) for each in places}

    def stop_reading(self, topic: str, partitions: list[Partition]) -> None:
        if places := self._assigned & {(topic, each.number) for each in partitions}:
            self.reader.incremental_unassign([TopicPartition(*each) for each in places])
            self._assigned -= places

    def end_of(self, partition: Partition) -> int:
        """Returns the partition's end as of the last fetch."""
        place = TopicPartition(self._fleet.topic, partition.number)
        return self.reader.get_watermark_offsets(place, cached=True)[1]

    def close(self) -> None:
        """This blocks."""
        self.membership.leave()
        self.replay_offsets.close()
        self.reader.close()


class ReplayOffsets:
    """Asks through a consumer of its own, since on the reader's a request would wait behind a long fetch."""

    def __init__(self, clients: Clients, fleet: Fleet) -> None:
        self._fleet = fleet
        self._consumer = clients.new(Consumer, {"group.id": fleet.topic}, {"enable.auto.commit": False})
        self._thread = ThreadPoolExecutor(1)

    def locate(self, numbers: set[int], since: float, reader: Consumer) -> dict[int, Future[Partition]]:
        """Returns a future for each partition, which may raise KafkaException."""
        refreshed = self._thread.submit(self._refresh, reader)
        return {number: self._thread.submit(self._locate, number, since, refreshed) for number in numbers}

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        self._consumer.close()

    def _refresh(self, reader: Consumer) -> None:
        """With Tansu, librdkafka can crash if it fetches by the id of a topic that was created again."""
        for topic in (self._fleet.topic, self._fleet.baselines_topic):
            reader.list_topics(topic, TIMEOUT)

    def _locate(self, number: int, since: float, refreshed: Future[None]) -> Partition:
        refreshed.result()
        consumer, topic, baselines = self._consumer, self._fleet.topic, self._fleet.baselines_topic
        consumer.poll(0)  # Otherwise its errors would pile up.
        # The end is read first. If nothing is as new as `since` a moment later, nothing before that end is.
        _, end = consumer.get_watermark_offsets(TopicPartition(topic, number), TIMEOUT)
        (found,) = consumer.offsets_for_times(
            [TopicPartition(topic, number, max(int(1000 * since), 0))], TIMEOUT
        )
        if found.error:
            raise KafkaException(found.error)
        start = found.offset if found.offset >= 0 else end
        spans = {
            topic: (start, end),
            baselines: consumer.get_watermark_offsets(TopicPartition(baselines, number), TIMEOUT),
        }
        catch_up_offsets = {name: last for name, (first, last) in spans.items() if first < last}
        return Partition(number=number, position=start, read_until=since, catch_up_offsets=catch_up_offsets)
