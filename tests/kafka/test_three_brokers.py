"""A cluster that loses a broker."""

import numpy as np
import pytest
from confluent_kafka import consistent

from qadstream.fleet import wire
from tests.broker import apache_kafka, fleet_on
from tests.fleet.watching import (
    API,
    ROUTES,
    WORKER,
    assert_equals_numpy,
    dropped,
    exported,
    kafka_up,
    send_to_all_routes,
    wait_for_shares,
)
from tests.harness import need, send_until, wait_for
from tests.prometheus import RULES, Prometheus
from tests.traffic import Traffic


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    with apache_kafka(tmp_path_factory.mktemp("three"), 3) as cluster:
        yield cluster


@pytest.fixture
def cluster(three):
    """With every broker up, and every replica in sync."""
    three.revive()
    admin = three.admin()

    def is_in_sync():
        topics = admin.list_topics(timeout=30).topics.values()
        return all(len(each.isrs) == len(each.replicas) for one in topics for each in one.partitions.values())

    wait_for(is_in_sync, 120)
    return three


def partitions(cluster, topic):
    return cluster.admin().list_topics(topic, 30).topics[topic].partitions


def coordinator(cluster, group):
    admin = cluster.admin()
    return admin.describe_consumer_groups([group])[group].result().coordinator.id


def leader(cluster, topic, route, monitor="api"):
    found = partitions(cluster, topic)
    return found[consistent(wire.encode_key(monitor, (("route", route),)), len(found))].leader


def routes_led_by(node, cluster, topic):
    return {route for route in ROUTES if leader(cluster, topic, route) == node}


def covered(daemon):
    return {each.labels["route"] for each in daemon.scrape().all("fleet_series_info")}


@pytest.mark.parametrize(("protocol", "victim"), [("classic", "coordinator"), ("consumer", "page's leader")])
def test_a_leader_dies_under_load_and_no_sample_or_page_is_lost(cluster, start, tmp_path, protocol, victim):
    need("prometheus")
    fleet = fleet_on(cluster.addresses()) | {"client": {"group.protocol": protocol}}
    paging = {"name": "paging", "match": "rt", "by": "route", "window": "3s", "anomalies": {"warm_up": "4s"}}
    keys = {"monitors": [API | {"window": "10m", "anomalies": "off"}, paging], "interval": "500ms"}
    agents = [start(fleet=fleet, **keys) for _ in range(2)]
    workers = [start(fleet=fleet | WORKER, **keys) for _ in range(2)]
    wait_for_shares(workers)
    topic = fleet["topic"]
    for name in (topic, f"{topic}.baselines"):
        assert {len(each.replicas) for each in partitions(cluster, name).values()} == {3}
    node = (
        coordinator(cluster, topic) if victim == "coordinator" else leader(cluster, topic, "/cart", "paging")
    )
    assert routes_led_by(node, cluster, topic)
    draw, sent = np.random.default_rng(0), {}

    def pages():
        """Each by its scope, and the time when it began."""
        alerts = prometheus.alerts("QadstreamLatencyDegraded")
        return [(each["labels"].get("scope"), each["activeAt"]) for each in alerts]

    def load_until(condition):
        def step():
            for agent in agents:
                send_to_all_routes(agent, draw, sent)
            assert pages() == page
            return condition()

        send_until(step, 120)

    urls = [each.url for each in agents + workers]
    with Prometheus(tmp_path, *urls, rule_files=[RULES]) as prometheus, Traffic(agents[0]) as traffic:
        wait_for(lambda: prometheus.query('qadstream_usual_median_seconds{scope="fleet"}'))
        traffic.median = 3000
        page = wait_for(lambda: [scope for scope, _ in pages()] == ["fleet"] and pages())
        load_until(lambda: len(sent["r0"]) > 500)
        cluster.kill(node)
        load_until(lambda: 0 in map(kafka_up, agents))
        load_until(lambda: all(map(kafka_up, agents + workers)))
        assert_equals_numpy(workers, sent, monitor="api")
        load_until(lambda: exported(workers, "anomaly", monitor="paging", kind="degraded") == {"/cart": 1})
    assert "degraded is over" not in "".join(each.log for each in workers)
    assert dropped(*agents) == 0


def test_a_dead_partition_is_reported_and_starves_no_other(cluster, start):
    fleet = fleet_on(cluster.addresses()) | {"replication_factor": 1, "buffer": 600_000}
    agent, worker = start(fleet=fleet, monitors=[API]), start(fleet=fleet | WORKER, monitors=[API])
    wait_for_shares([worker])
    victim = next(node for node in cluster.nodes if node != coordinator(cluster, fleet["topic"]))
    dead, draw, sent = routes_led_by(victim, cluster, fleet["topic"]), np.random.default_rng(0), {}
    healthy = set(ROUTES) - dead
    assert dead
    assert healthy
    send_to_all_routes(agent, draw, sent)
    wait_for(lambda: covered(agent) == set(ROUTES))
    assert_equals_numpy([worker], sent)
    cluster.kill(victim)

    def overflow(goal):
        send_to_all_routes(agent, draw, sent)
        return agent.scrape().get("kafka_dropped_samples_total", reason="buffer_full") > goal

    send_until(lambda: overflow(10_000), 120)
    wait_for(lambda: (kafka_up(agent), kafka_up(worker), covered(agent)) == (0, 0, healthy))
    for daemon in (agent, worker):
        daemon.logged(rf"no leader answers for partitions? [\d, ]+ of {fleet['topic']}")
    send_to_all_routes(agent, draw, sent)
    wait_for(lambda: all(exported([worker])[route] == len(sent[route]) for route in healthy))

    cluster.revive()
    wait_for(lambda: kafka_up(agent) and kafka_up(worker), 120)
    total = sum(map(len, sent.values()))
    wait_for(lambda: sum(exported([worker]).values()) + dropped(agent) == total)
    assert (agent.scrape().get("kafka_dropped_samples_total", reason="delivery_failed"), dropped(worker)) == (
        0,
        0,
    )
    assert covered(agent) == set(ROUTES)


def test_agents_and_workers_outlive_the_deletion_of_their_topics(cluster, start):
    fleet, admin = fleet_on(cluster.addresses()), cluster.admin()
    agent, worker = start(fleet=fleet, monitors=[API]), start(fleet=fleet | WORKER, monitors=[API])
    draw, sent = np.random.default_rng(0), {}
    for _ in range(5):
        send_to_all_routes(agent, draw, sent)
        assert_equals_numpy([worker], sent)
    for deleted in admin.delete_topics([fleet["topic"], f"{fleet['topic']}.baselines"]).values():
        deleted.result()
    after = [f"api.after{number}:1|ms" for number in range(12)]
    send_until(lambda: agent.send(*after) or sum("after" in route for route in exported([worker])) == 12, 120)
    send_until(lambda: agent.send(*after) or (kafka_up(agent) and kafka_up(worker)))


def test_a_worker_warns_of_a_topic_with_no_replicas(cluster, start):
    fleet = fleet_on(cluster.addresses())
    start(fleet=fleet | {"replication_factor": 1}).logged("using the topic")
    start(fleet=fleet | WORKER).logged(f"{fleet['topic']} has no replicas.*kafka-reassign-partitions")


def test_more_replicas_than_brokers_names_the_key(cluster, start):
    agent = start(fleet=fleet_on(cluster.addresses()) | {"replication_factor": 4})
    agent.logged("start more brokers, or change fleet.replication_factor")
    assert kafka_up(agent) == 0
