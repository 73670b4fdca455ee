"""TLS, SASL/SCRAM, and the least ACLs, which are read from the docs."""

import re
import uuid

import numpy as np
import pytest
import trustme
from confluent_kafka import admin as kafka
from cryptography.hazmat.primitives import serialization

from tests.broker import apache_kafka, fleet_on
from tests.fleet.watching import API, assert_equals_numpy, dropped, kafka_up, send_to_all_routes
from tests.harness import ROOT, send_until, wait_for

PASSWORD = "correct horse"


def documented_acls():
    """Each as its role, the kind of resource, its name, and the operation."""
    rows = re.findall(
        r"^\| (agent|worker) \| (topic|group) `(\S+)` \| ([\w, ]+) \|$",
        (ROOT / "docs/fleet.md").read_text(),
        re.M,
    )
    return [(*row[:3], operation) for row in rows for operation in row[3].split(", ")]


ACLS = documented_acls()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The tests administer it through its plain listener."""
    folder, authority = tmp_path_factory.mktemp("secure"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    own = authority.issue_cert("127.0.0.1")
    key = serialization.load_pem_private_key(own.private_key_pem.bytes(), None).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (folder / "broker.pem").write_bytes(key + own.cert_chain_pems[0].bytes())
    (folder / "password").write_text(PASSWORD + "\n")
    settings = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "broker.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "ca.pem",
        "listener.name.ssl.ssl.client.auth": "required",
        "ssl.principal.mapping.rules": "RULE:^CN=([^,]+).*$/$1/,DEFAULT",
        "sasl.enabled.mechanisms": "SCRAM-SHA-512",
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": (
            "org.apache.kafka.common.security.scram.ScramLoginModule required;"
        ),
        "group.initial.rebalance.delay.ms": 0,
    }
    with apache_kafka(folder, settings=settings, protocols=("SSL", "SASL_SSL")) as cluster:
        cluster.folder, cluster.authority = folder, authority
        yield cluster


class Tenant:
    """A fleet with its own topics, and a user for each role."""

    def __init__(self, cluster):
        self.cluster, self.admin = cluster, cluster.admin()
        self.fleet = fleet_on(cluster.addresses("SASL_SSL"))
        self.users = {role: f"{role}-{uuid.uuid4().hex}" for role in ("agent", "worker")}
        scram = kafka.ScramCredentialInfo(kafka.ScramMechanism.SCRAM_SHA_512, 4096)
        users = [
            kafka.UserScramCredentialUpsertion(each, scram, PASSWORD.encode()) for each in self.users.values()
        ]
        done(self.admin.alter_user_scram_credentials(users))

    def create_topics(self):
        names = self.fleet["topic"], f"{self.fleet['topic']}.baselines"
        done(self.admin.create_topics([kafka.NewTopic(name, 4) for name in names]))

    def grant(self, acls):
        done(self.admin.create_acls([kafka.AclBinding(*self._binding(*each)) for each in acls]))

    def revoke(self, acl):
        done(self.admin.delete_acls([kafka.AclBindingFilter(*self._binding(*acl))]))

    def by_password(self, role, **changes):
        client = {
            "security.protocol": "sasl_ssl",
            "sasl.mechanism": "SCRAM-SHA-512",
            "sasl.username": self.users[role],
            "ssl.ca.location": str(self.cluster.folder / "ca.pem"),
        }
        files = {"sasl.password": str(self.cluster.folder / "password")}
        return self.fleet | {"role": role, "client": client | changes, "client_files": files}

    def by_certificate(self, role):
        own, file = (
            self.cluster.authority.issue_cert("client", common_name=self.users[role]),
            self.cluster.folder / role,
        )
        own.private_key_and_cert_chain_pem.write_to_path(file)
        files = {"ca": self.cluster.folder / "ca.pem", "certificate": file, "key": file}
        client = {"security.protocol": "ssl"} | {f"ssl.{key}.location": str(files[key]) for key in files}
        return self.fleet | {"role": role, "client": client, "brokers": self.cluster.addresses("SSL")}

    def _binding(self, role, kind, name, operation):
        name = name.replace("qadstream", self.fleet["topic"])
        return kind, name, "literal", f"User:{self.users[role]}", "*", operation, "allow"


def done(futures):
    for future in futures.values():
        future.result()


@pytest.fixture
def tenant(cluster):
    return Tenant(cluster)


@pytest.mark.parametrize("login", [Tenant.by_password, Tenant.by_certificate])
def test_the_documented_acls_are_enough_through_a_failover(tenant, start, login):
    tenant.create_topics()
    tenant.grant(ACLS)
    agent, first = (start(fleet=login(tenant, role), monitors=[API]) for role in ("agent", "worker"))
    sent = {}
    send_to_all_routes(agent, np.random.default_rng(0), sent)
    assert_equals_numpy([first], sent)
    first.stop()
    second = start(fleet=login(tenant, "worker"), monitors=[API])
    assert_equals_numpy([second], sent)
    assert (kafka_up(agent), kafka_up(second), dropped(agent, second)) == (1, 1, 0)
    assert "warning" not in agent.log + first.log + second.log


def test_the_optional_acls_let_a_worker_create_and_check_its_topics(tenant, start):
    names, operations = ("qadstream", "qadstream.baselines"), ("Create", "Describe_Configs")
    tenant.grant(ACLS + [("worker", "topic", name, each) for name in names for each in operations])
    for _ in range(2):
        worker = start(fleet=tenant.by_password("worker"))
        worker.logged("caught up")
        worker.stop()
        assert "cannot" not in worker.log


@pytest.mark.parametrize("missing", ACLS, ids=" ".join)
def test_each_documented_acl_is_needed_and_its_lack_is_named(tenant, start, missing):
    tenant.create_topics()
    tenant.grant([each for each in ACLS if each != missing])
    role, kind, name, _ = missing
    # Describe is what an ACL for reading or writing brings with it. With it, only the one operation fails.
    tenant.grant([(role, kind, name, "Describe")])
    keys = {"monitors": [API], "save_interval": "200ms"}
    daemons = {each: start(fleet=tenant.by_password(each), **keys) for each in ("agent", "worker")}

    def send():
        daemons["agent"].send("api.a:1|ms")

    if missing[1:] == ("topic", "qadstream.baselines", "Read"):  # There must be something to read.
        send_until(lambda: send() or daemons["worker"].scrape().all("window_samples"))
        daemons["worker"].stop()
        daemons["worker"].start()
    daemons[role].logged("using the topic")
    send_until(lambda: send() or re.search("authorization failed.*ACLs", daemons[role].log, re.I))
    assert (kafka_up(daemons[role]), "FATAL" in daemons[role].log) == (0, False)
    tenant.grant([missing])
    send_until(lambda: send() or daemons["worker"].scrape().all("window_samples"), 120)
    send_until(lambda: send() or kafka_up(daemons[role]), 120)


def test_a_refused_group_is_named_with_the_consumer_protocol_too(tenant, start):
    tenant.create_topics()
    tenant.grant([each for each in ACLS if each[1] != "group"])
    worker = start(fleet=tenant.by_password("worker", **{"group.protocol": "consumer"}))
    worker.logged("cannot join the consumer group.*authorization failed")
    assert kafka_up(worker) == 0
    tenant.grant([each for each in ACLS if each[1] == "group"])
    worker.logged("caught up")
    wait_for(lambda: kafka_up(worker))


def test_an_agent_whose_writes_are_refused_is_down_and_alerts_for_itself(tenant, start):
    tenant.create_topics()
    tenant.grant([*ACLS, ("agent", "topic", "qadstream", "Describe")])
    agent = start(fleet=tenant.by_password("agent"), monitors=[API])

    def state():
        agent.send("api.a:1|ms")
        return (scrape := agent.scrape()).get("kafka_up"), len(scrape.all("fleet_series_info"))

    send_until(lambda: state() == (1, 1) and agent.scrape().get("kafka_sent_samples_total"))
    tenant.revoke(write := ("agent", "topic", "qadstream", "Write"))
    send_until(lambda: state() == (0, 0))
    assert dropped(agent) > 0
    tenant.grant([write])
    send_until(lambda: state() == (1, 1), 120)
    agent.scrape_when(
        lambda s: (
            s.get("kafka_sent_samples_total") + s.sum("kafka_dropped_samples_total") == s.sum("samples_total")
        )
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sasl.username": "stranger"}, "invalid credentials"),
        ({"ssl.ca.location": "probe"}, "certificate verify failed"),
        ({"security.protocol": "sasl_plaintext"}, "security.protocol"),
        ({}, "cannot use or create the topic .*grant access"),
    ],
)
def test_a_failed_login_is_named_and_shows_no_secret(tenant, start, change, words):
    agent = start(fleet=tenant.by_password("agent", **change))
    agent.logged(words)
    assert (kafka_up(agent), PASSWORD in agent.log) == (0, False)
