"""Each kind of log, in `stats`, `replay` and the agent. All hold the same nine requests."""

import json
from typing import NamedTuple

import pytest

from tests.harness import invoke
from tests.inputs.logs.reading import LOGS, NINE, assert_replay_reads_nine, figures, in_each_command, stats

COMBINED = '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent "$http_referer" '
COMBINED += '"$http_user_agent"'
APACHE = r'LogFormat "%h %l %u %t \"%r\" %>s %b \"%{Referer}i\" \"%{User-Agent}i\" %D" timed'
VEGETA = "timestamp code latency bytes_out bytes_in error body attack seq method url headers"
OWN_FORMATS = {
    "nginx-request-mid.log": (
        "$remote_addr [$time_local] $request $status $body_bytes_sent $request_time $host"
    ),
    "nginx-xff-mid.log": '[$time_local] "$request" $http_x_forwarded_for $status $request_time $host',
    "nginx-ctype-mid.log": (
        '$remote_addr [$time_local] "$request" $status $sent_http_content_type $body_bytes_sent '
        "$request_time $host"
    ),
}


class Log(NamedTuple):
    name: str
    keys: dict
    """Of its source in a config."""
    flags: tuple = ()
    monitor: dict = {}  # noqa: RUF012

    @property
    def path(self):
        return LOGS / self.name


def nginx(log_format):
    return {"format": "nginx", "log_format": log_format}


KINDS = [
    *(Log(name, nginx(text), ("--log-format", text)) for name, text in OWN_FORMATS.items()),
    Log("nginx-xff-tail.log", nginx(f"{COMBINED} $http_x_forwarded_for $request_time")),
    Log("nginx-msec-rt.log", nginx(f"{COMBINED} $msec rt=$request_time")),
    Log("tomcat.log", nginx(f"{COMBINED} $request_time"), ("--unit", "ms"), {"unit": "ms"}),
    Log("apache.log", {"format": "apache", "log_format": APACHE}, ("--log-format", APACHE)),
    Log("apache.log", nginx(f"{COMBINED} $request_time"), ("--unit", "us"), {"unit": "us"}),
    Log("ingress.log", {"format": "ingress-nginx"}),
    Log("istio.log", {"format": "envoy"}),
    Log("envoy.log", {"format": "envoy"}),
    Log(
        "alb.log", {"format": "alb", "value": "target_processing_time"}, ("--value", "target_processing_time")
    ),
    Log("iis-custom.log", {"format": "w3c"}),
    Log("iis-changed.log", {"format": "w3c"}),
    Log("go-logfmt.log", {"format": "logfmt"}, (), {"unit": "s"}),
    Log(
        "postgres-ext.log",
        {"format": "postgres"},
        ("--where", "phase=execute"),
        {"where": {"phase": "execute"}},
    ),
    Log("cri-partial.log", {"envelope": "cri", "format": "logfmt", "value": "duration_ms"}),
    Log(
        "cri-partial.log",
        {"envelope": "auto", "format": "regex", "pattern": r"_ms=(?P<value>\d+)"},
        ("--pattern", r"_ms=(?P<value>\d+)", "--unit", "ms"),
        {"unit": "ms"},
    ),
    Log("docker-nginx.log", {"envelope": "docker", **nginx(f"{COMBINED} $request_time")}),
    Log("grafana.csv", {"format": "csv", "value": "latency"}, (), {"unit": "ms"}),
    Log("vegeta.csv", {"format": "csv", "columns": VEGETA.split(), "value": "latency"}, (), {"unit": "ns"}),
    Log("gatling.log", {"format": "gatling"}),
]
each_kind = pytest.mark.parametrize("log", KINDS, ids=lambda log: log.name)


@each_kind
@in_each_command
def test_the_commands_read_it(assert_reads_nine, log):
    assert_reads_nine(log.path, *log.flags)


def in_cri(text):
    """Each line in two parts."""
    head = "2026-03-01T12:00:00.5Z stdout"
    return "".join(f"{head} P {line[:-3]}\n{head} F {line[-3:]}\n" for line in text.splitlines())


def in_docker(text):
    parts = (part for line in text.splitlines(keepends=True) for part in (line[:-3], line[-3:]))
    return "".join(
        json.dumps({"log": part, "stream": "stderr", "time": "2026-03-01T12:00:00.5Z"}) + "\n"
        for part in parts
    )


@pytest.mark.parametrize(
    "log", [log for log in KINDS if "envelope" not in log.keys], ids=lambda log: log.name
)
@pytest.mark.parametrize("wrap", [in_cri, in_docker])
def test_an_envelope_around_it_is_found(wrap, log):
    assert_replay_reads_nine(wrap(log.path.read_text("utf-8-sig")), *log.flags)


def test_the_agent_tails_them(start, tmp_path):
    logs = {f"log{index}": log for index, log in enumerate(KINDS)}
    daemon = start(
        sources={
            name: {"type": "file", "path": str(tmp_path / name), **log.keys} for name, log in logs.items()
        },
        monitors=[
            {"name": name, "source": name, "min_samples": 1, **log.monitor} for name, log in logs.items()
        ],
    )
    for name, log in logs.items():
        (tmp_path / name).write_bytes(log.path.read_bytes())
    scrape = daemon.scrape_holding(9 * len(logs))
    for name, log in logs.items():
        found = [scrape.get(metric, monitor=name) for metric in ("window_samples", "median_seconds")]
        assert (*found, scrape.get("quantile_seconds", monitor=name, p="0.99")) == NINE, log.name


def test_an_alb_sample_is_the_sum_of_its_three_times():
    result = invoke("stats", LOGS / "alb.log", "--output", "json")
    assert figures(*json.loads(result.stdout)) == pytest.approx((9, 0.121, 69.201))
    assert "skipped" not in result.stderr


def test_the_phases_of_postgres_are_never_pooled():
    found = {
        row["labels"]["phase"]: (row["samples"], row["median"]) for row in stats(LOGS / "postgres-ext.log")
    }
    assert found == {"parse": (9, 0.00005), "bind": (9, 0.0001), "execute": (9, 0.12)}


@pytest.mark.parametrize(
    "flags",
    [
        ("--value", "7"),
        ("--value", "7", "--separator", " ", "--unit", "s"),
        ("--pattern", r"^(?:\S+ ){6}(?P<value>\S+)"),
    ],
)
def test_a_known_log_keeps_its_mark_for_no_value_however_it_is_read(flags):
    result = invoke("stats", LOGS / "alb.log", "--output", "json", *flags)
    (row,) = json.loads(result.stdout)
    assert (row["samples"], row["median"]) == (9, 0.12)
    assert "4 rows had no value" in result.stderr
