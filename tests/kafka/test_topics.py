"""What Kafka's own cleaning makes of the two topics."""

import re
import shlex
import struct
import time

import pytest
from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic

from qadstream.fleet import wire
from scripts.kafka.cluster import run_tool
from tests.fleet.watching import API, WORKER, exported, kafka_up
from tests.harness import ROOT, send_until, wait_for

DAY = 86_400


@pytest.fixture
def admin(fleet):
    return AdminClient({"bootstrap.servers": fleet["brokers"]})


def settings_of(admin, topic):
    (found,) = admin.describe_configs([ConfigResource("topic", topic)]).values()
    return {key: each.value for key, each in found.result().items()}


def create(admin, topic, settings):
    admin.create_topics([NewTopic(topic, 1, config=settings)])[topic].result()


def records_of(fleet, topic):
    """The keys and values of its first partition."""
    consumer = Consumer(
        {"bootstrap.servers": fleet["brokers"], "group.id": "t", "enable.partition.eof": True}
    )
    consumer.assign([TopicPartition(topic, 0, OFFSET_BEGINNING)])
    records = []
    while not (record := consumer.poll(30)).error():
        records.append((record.key(), record.value()))
    consumer.close()
    return records


def test_new_topics_roll_their_segments_often_enough_to_keep_to_their_retention(fleet, admin, start):
    worker = start(fleet=fleet | WORKER)
    worker.logged("caught up")
    for name, policy, kept in [("", "delete", 3600), (".baselines", "compact,delete", 9 * DAY)]:
        expected = {"cleanup.policy": policy, "retention.ms": str(1000 * kept), "segment.ms": "600000"}
        assert expected.items() <= settings_of(admin, fleet["topic"] + name).items()
    second = start(fleet=fleet | WORKER)
    second.logged("using the topic")
    assert "warning" not in worker.log + second.log


def test_the_commands_in_the_warnings_mend_the_topics(fleet, admin, start):
    create(admin, fleet["topic"], {"retention.ms": "60000"})
    create(admin, f"{fleet['topic']}.baselines", {"segment.ms": "600000", "retention.ms": str(9000 * DAY)})
    worker = start(fleet=fleet | WORKER)
    worker.logged("using the topic")
    for words in ("samples for only 1m", "for 7d longer than it needs to", "has the policy delete"):
        assert words in worker.log
    for flags in re.findall(r"run: kafka-configs.sh (.*)", worker.log):
        run_tool("org.apache.kafka.tools.ConfigCommand", *shlex.split(flags))
    worker.stop()
    worker.start()
    worker.logged("using the topic")
    assert "warning" not in worker.log


def test_a_record_that_the_topic_refuses_is_not_blamed_on_the_acls(fleet, admin, start):
    create(admin, fleet["topic"], {"max.message.bytes": "200"})
    agent = start(fleet=fleet, monitors=[API])
    agent.send("api.a:" + ":".join(str(number**3 / 7) for number in range(500)) + "|ms")
    agent.logged("too large; check the topic's settings")
    assert kafka_up(agent) == 0
    send_until(lambda: agent.send("api.a:1|ms") or kafka_up(agent))


def test_compaction_keeps_the_latest_baselines_and_loses_those_past_their_eight_days(fleet, admin, start):
    topic, producer = f"{fleet['topic']}.baselines", Producer({"bootstrap.servers": fleet["brokers"]})
    hasty = {"segment.ms": "1000", "delete.retention.ms": "1000", "min.cleanable.dirty.ratio": "0.01"}
    create(admin, topic, hasty | {"cleanup.policy": "compact,delete", "retention.ms": str(9000 * DAY)})
    monitor = API | {"window": "1s", "anomalies": {"warm_up": "1s"}, "expire_after": "30s"}
    fleet |= {"partitions": 1}
    keys = {"monitors": [monitor], "save_interval": "200ms"}

    def key(route, monitor="api"):
        return wire.encode_key(monitor, (("route", route),))

    saved = (ROOT / "tests/data/checkpoint-v2").read_bytes()
    ages = {
        key("long gone"): 8.5 * DAY,
        key("long gone", "renamed"): 8.5 * DAY,
        key("going"): 8 * DAY + 30 - 20,  # Its time runs out while the worker has it.
        key("weekly"): 7 * DAY,
    }
    for each, age in ages.items():
        producer.produce(topic, saved[:5] + struct.pack("<d", time.time() - age) + saved[13:], each)
    assert producer.flush(30) == 0
    agent, first = start(fleet=fleet, **keys), start(fleet=fleet | WORKER, **keys)

    def send():
        agent.send("api.busy:" + "40:" * 20 + "40|ms")

    def is_compacted():
        send()
        found = [each for each, _ in records_of(fleet, topic)]
        written.append(found.count(key("busy")))
        return set(found) == {key("weekly"), key("busy")} and written[-1] < max(written)

    written = []
    send_until(is_compacted, 120)
    assert send_until(lambda: send() or exported([first], "usual_median_seconds")) == {"busy": 0.04}
    producer.produce(topic, None, key("a tombstone that compaction has yet to reach"))
    assert producer.flush(30) == 0
    first.stop()
    second = start(fleet=fleet | WORKER, **keys)
    assert wait_for(lambda: exported([second], "usual_median_seconds")) == {"busy": 0.04}
    assert (second.scrape().get("kafka_unreadable_records_total"), kafka_up(second)) == (0, 1)


def test_series_that_never_return_do_not_pile_up_on_the_topic(fleet, start):
    monitor = API | {"window": "500ms", "expire_after": "500ms"}
    fleet |= {"partitions": 1}
    agent = start(fleet=fleet, monitors=[monitor])
    worker = start(fleet=fleet | WORKER, monitors=[monitor], limits={"series": 2}, save_interval="100ms")
    worker.logged("caught up")
    for number in range(7):
        send_until(lambda: agent.send(f"api.r{number}:1|ms") or f"r{number}" in exported([worker]))  # noqa: B023
        wait_for(lambda: not exported([worker]))

    def routes_kept():
        latest = dict(records_of(fleet, f"{fleet['topic']}.baselines"))
        return [wire.decode_key(key)[1][0][1] for key, value in latest.items() if value]

    wait_for(lambda: routes_kept() == ["r3", "r4", "r5", "r6"])
