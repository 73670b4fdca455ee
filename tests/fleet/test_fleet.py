"""Agents, workers and a broker, all as real processes."""

import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from confluent_kafka import Producer

from qadstream.columns.samples import SampleColumns
from qadstream.config.document import ConfigError
from qadstream.fleet import wire
from tests.fleet.watching import API, ROUTES, WORKER, assert_equals_numpy, exported, wait_for_shares
from tests.harness import config_of, refusal_to_run, send_until, wait_for


def test_the_fleets_values_equal_numpys_through_a_kill_and_a_new_worker(fleet, start):
    agents = [start(fleet=fleet, monitors=[API]) for _ in range(3)]
    workers = [start(fleet=fleet | WORKER, monitors=[API]) for _ in range(2)]
    draw, sent = np.random.default_rng(0), {route: [] for route in ROUTES}

    def send():
        for slowness, agent in enumerate(agents, 1):
            for route in ROUTES:
                values = (slowness * draw.lognormal(3, 0.5, 40)).round(3 * slowness**2 - 3).tolist()
                sent[route] += values
                agent.send(f"api.{route}:{':'.join(map(str, values))}|ms")

    def check():
        wait_for_shares(workers)
        assert_equals_numpy(workers, sent)

    send()
    check()
    workers.pop().kill()
    send()
    check()
    workers.append(start(fleet=fleet | WORKER, monitors=[API]))
    send()
    check()
    own = agents[0].scrape()
    assert (own.sum("window_samples"), own.get("kafka_sent_samples_total")) == (1440, 1440)
    assert "scope=" not in own.text
    assert "listening for StatsD" not in workers[0].log
    assert sum(each.scrape().sum("kafka_dropped_samples_total") for each in agents + workers) == 0


def test_a_failover_neither_resolves_an_alert_nor_raises_one(fleet, start):
    monitor = API | {"window": "3s", "anomalies": {"baseline": "1m", "warm_up": "4s", "median_up": "off"}}
    keys = {"monitors": [monitor], "save_interval": "1s"}
    agent, first = start(fleet=fleet, **keys), start(fleet=fleet | WORKER, **keys)
    spreads, done, draw = {"calm": 1, "wild": 1}, threading.Event(), np.random.default_rng(0)

    def traffic():
        while not done.wait(0.02):
            for route, spread in spreads.items():
                values = 500 * draw.lognormal(0, 0.04 * spread, 20)
                agent.send(f"api.{route}:{':'.join(map(str, values.round(3)))}|ms")

    def firing(worker):
        return {
            (each.labels["route"], each.labels["kind"]): each.value for each in worker.scrape().all("anomaly")
        }

    incident = {(route, kind): route == "wild" for route in spreads for kind in ("degraded", "dispersion_up")}

    (thread := threading.Thread(target=traffic)).start()
    try:
        wait_for(lambda: exported([first], "baseline_ready") == {"calm": 1, "wild": 1})
        wait_for(lambda: len(exported([first], "usual_median_seconds")) == 2)
        spreads["wild"] = 40
        wait_for(lambda: firing(first) == incident)
        second = start(fleet=fleet | WORKER, **keys)
        first.kill()
        # The very first values that it exports are the old worker's.
        assert wait_for(lambda: firing(second)) == incident
        spreads["wild"] = 1
        wait_for(lambda: firing(second) == dict.fromkeys(incident, 0))
    finally:
        done.set()
        thread.join()


def test_each_odd_record_is_counted_and_costs_no_other(fleet, start):
    worker = start(fleet=fleet | WORKER, monitors=[API], limits={"series": 2})
    wait_for_shares([worker])
    producer, own = (
        Producer({"bootstrap.servers": fleet["brokers"]}),
        wire.Fingerprint.of(config_of(API).monitors[0]),
    )

    def record(sequence, ages=(0, 0), values=(1, 2), fingerprint=own):
        samples = SampleColumns(values=np.array(values, float), times=time.time() - np.array(ages))
        ((_, runs, body),) = wire.encode_bodies(samples, 255)
        return wire.encode_header(wire.Header(*fingerprint, 7, sequence, 1.0), 255, runs) + body

    good, key = record(1), wire.encode_key("api", (("route", "a"),))
    records = [
        *[(key, value) for value in (good, good, b"\2newer", good[:-3], None)],
        (b"not json", record(2)),
        (key, record(3, ages=(400, 200, -100), values=(1, 3, 1))),
        (key, record(4, values=(-1, np.inf))),
        (key, record(5, fingerprint=(0, 0))),
        (wire.encode_key("api", (("job", "a"),)), record(6)),
        (wire.encode_key("api", (("route", "b"),)), record(7)),
        (wire.encode_key("api", (("route", "c"),)), record(8)),
        (key, record(0, values=(4, 5), fingerprint=(own.labels_and_unit, 0))),
    ]
    for each_key, value in records:
        producer.produce(fleet["topic"], value, each_key, partition=0)
    assert producer.flush(30) == 0
    scrape = worker.scrape_when(lambda scrape: scrape.sum("window_samples") == 7)
    dropped = {
        each.labels["reason"]: each.value for each in scrape.all("kafka_dropped_samples_total") if each.value
    }
    assert dropped == {
        "duplicate": 2,
        "late": 1,
        "future": 1,
        "bad_value": 2,
        "mismatch": 4,
        "series_limit": 2,
    }
    assert scrape.get("kafka_unreadable_records_total") == 4
    assert scrape.get("kafka_config_mismatch", monitor="api") == 1
    assert "disagree about the monitor 'api'" in worker.log


def test_a_reload_that_lengthens_a_window_replays_it(fleet, start):
    agent = start(fleet=fleet, monitors=[API])
    keys = {"fleet": fleet | WORKER, "monitors": [API | {"window": {"size": 10}}]}
    worker = start(reload={"http": True}, **keys)
    agent.send("api.a:" + "1:" * 49 + "1|ms")
    wait_for(lambda: exported([worker]) == {"a": 10})
    worker.reload(**keys | {"monitors": [API]})
    wait_for(lambda: exported([worker]) == {"a": 50})
    for field in ("first", "second"):  # Another field is another monitor, though its keys are the same.
        sources = {"app": {"type": "file", "path": "unused", "format": "json", "value": field}}
        monitors = [API | {"unit": "ms"}]
        worker.reload(**keys | {"sources": sources, "monitors": monitors})
        wait_for(lambda: exported([worker]) == {"a": 50})
    assert "fleet cannot change" in worker.try_reload(monitors=[API])[1]


def test_with_no_broker_an_agent_serves_buffers_and_counts_what_it_drops(broker, start):
    fleet = {
        "brokers": broker.address,
        "partitions": 4,
        "buffer": 4096,
        "client": {"session.timeout.ms": 6000},
    }
    agent = start(fleet=fleet, monitors=[API])
    agent.send(*(f"api.r{index}:1:2|ms" for index in range(100)))
    agent.logged("cannot reach 127.0.0.1")
    scrape = agent.scrape_when(
        lambda scrape: scrape.get("kafka_dropped_samples_total", reason="buffer_full") == 168
    )
    assert (scrape.sum("window_samples"), scrape.get("kafka_up"), scrape.get("healthy")) == (200, 0, 1)
    broker.start()
    worker = start(fleet=fleet | WORKER, monitors=[API])
    worker.scrape_when(lambda scrape: scrape.sum("window_samples") == 32)
    agent.scrape_when(
        lambda scrape: scrape.get("kafka_up") == 1 and scrape.get("kafka_sent_samples_total") == 32
    )


def test_agents_and_workers_outlive_a_broker_that_forgets_everything(broker, start):
    fleet = {"brokers": broker.start().address, "partitions": 4, "client": {"session.timeout.ms": 6000}}
    agent, worker = start(fleet=fleet, monitors=[API]), start(fleet=fleet | WORKER, monitors=[API])
    agent.send("api.before:1|ms")
    wait_for(lambda: exported([worker]) == {"before": 1})
    broker.stop()
    worker.scrape_when(lambda scrape: scrape.get("kafka_up") == 0 and not scrape.all("window_samples"))
    broker.start()
    send_until(lambda: agent.send("api.after:1|ms") or "after" in exported([worker]), 120)


def test_a_worker_that_met_the_old_topics_can_read_new_ones_of_the_same_name(broker, start):
    fleet = {"brokers": broker.start().address, "partitions": 4, "client": {"session.timeout.ms": 6000}}
    start(fleet=fleet, monitors=[API]).logged("using the topic")
    worker = start(fleet=fleet | WORKER, monitors=[API])
    worker.logged("using the topic")  # The broker holds its join for seconds more.
    broker.stop()
    broker.start()
    start(fleet=fleet, monitors=[API]).send("api.after:1|ms")
    wait_for(lambda: exported([worker]) == {"after": 1}, 120)


def test_client_settings_reach_librdkafka_and_secrets_stay_out_of_messages(broker, tmp_path):
    (tmp_path / "password").write_text("hunter2\n")
    (file := tmp_path / "c.yaml").write_text(
        "listen: 0\nsources: {a: {type: statsd, udp: 0}}\nmonitors: [{name: m}]\n"
        f"fleet: {{brokers: '{broker.address}',\n"
        "  client: {sasl.mechanism: GUESS, security.protocol: sasl_ssl},\n"
        f"  client_files: {{sasl.password: {tmp_path}/password}}}}\n"
    )
    said = refusal_to_run("-c", file, "--role", "worker")
    assert ("hunter2" in said, "fleet.client" in said, "GUESS" in said) == (False, True, True)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"brokers": "kafka://a:1"}, "host:port"), ({"topic": "a b"}, "letters"), ({"role": "boss"}, "worker")],
)
def test_a_bad_fleet_block_names_its_cure(keys, words):
    with pytest.raises(ConfigError, match=words):
        config_of(fleet={"brokers": "127.0.0.1:1"} | keys)


def test_without_a_fleet_nothing_of_kafka_is_imported_and_a_role_is_refused():
    code = (
        "import sys; from qadstream.cli.run import *; Agent(ConfigOrigin(default_config), Clock()); "
        "print([name for name in sys.modules if name.startswith(('confluent', 'scipy', 'rich'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
    assert "needs a config with a 'fleet' block" in refusal_to_run("--role", "worker")
