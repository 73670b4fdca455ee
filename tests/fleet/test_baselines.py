"""Baselines on their way through the broker."""

import time

import numpy as np
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, NewTopic

from qadstream.fleet import wire
from tests.fleet.watching import API, WORKER, exported, wait_for_shares
from tests.harness import ROOT, send_until, wait_for

QUICK = API | {"window": "1s", "anomalies": {"warm_up": "1s"}}


def create_topics(fleet, milliseconds):
    admin = AdminClient({"bootstrap.servers": fleet["brokers"]})
    settings = {"cleanup.policy": "compact,delete", "retention.ms": str(milliseconds)}
    topics = [NewTopic(fleet["topic"], 4), NewTopic(f"{fleet['topic']}.baselines", 4, config=settings)]
    for created in admin.create_topics(topics).values():
        created.result()


def test_a_failover_keeps_the_baselines_of_sparse_and_expired_series(fleet, start):
    sparse = QUICK | {"min_samples": 100_000}
    keys = {"monitors": [sparse, sparse | {"name": "brief", "expire_after": "3s"}], "save_interval": "1s"}
    agent, first = start(fleet=fleet, **keys), start(fleet=fleet | WORKER, **keys)

    def usual_medians(worker, values):
        agent.send(f"api.a:{':'.join(map(str, values))}|ms")
        return [each.value for each in worker.scrape().all("usual_median_seconds")]

    send_until(lambda: usual_medians(first, [40] * 20) == [0.04, 0.04])
    wait_for(lambda: not exported([first], monitor="brief"))
    first.kill()
    second = start(fleet=fleet | WORKER, **keys)
    wait_for_shares([second])
    assert wait_for(lambda: exported([second], "usual_median_seconds")) == {"a": 0.04}
    assert send_until(lambda: len(found := usual_medians(second, [900])) == 2 and found) == [0.04, 0.04]


def test_a_worker_reads_a_released_record_and_warns_of_a_released_topic(fleet, start):
    create_topics(fleet, 7 * 86_400_000)
    data, producer = (
        (ROOT / "tests/data/checkpoint-v1").read_bytes(),
        Producer({"bootstrap.servers": fleet["brokers"]}),
    )
    seen_now = data[:5] + np.float64(time.time()).tobytes() + data[13:]
    producer.produce(f"{fleet['topic']}.baselines", seen_now, wire.encode_key("m0", ()), partition=0)
    assert producer.flush(30) == 0
    worker = start(fleet=fleet | WORKER, monitors=[{"name": "m0", "window": "1m", "scaled_qad": [0.9, 0.95]}])
    assert wait_for(lambda: exported([worker], "anomaly", kind="dispersion_up")) == {None: 1}
    worker.logged(r"keeps baselines for only 7d.*--add-config retention.ms=777600000")
