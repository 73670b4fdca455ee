"""The other spellings that each format's or tool's maker documents."""

import json

import pytest

from tests.harness import parse_log
from tests.inputs.logs.reading import COMBINED, LOGS, in_each_command, nine, refusal, stats

CONTROLLER = 'I0301 12:00:00.000000       7 controller.go:190] "Backend successfully reloaded"\n'
EPOCH_MS = 1772366400000
CLOUDFRONT = (
    "#Version: 1.0\n#Fields: date time x-edge-location cs-uri-stem sc-status time-taken time-to-first-byte\n"
)
HEY = "response-time,DNS+dialup,DNS,Request-write,Response-delay,Response-read,status-code,offset\n"
ENVOY_END = '"10.0.0.1" "a "quoted" agent" "id" "shop" "10.0.2.1:80"'
ISTIO_END = f"{ENVOY_END} outbound|80||web 10.0.0.2:1 10.0.0.3:80 10.0.0.2:2 - default"
ALB = '2026-03-01T12:00:00.000000Z lb 192.0.2.1:4 10.0.0.1:80 0.000 {:.6f} 0.000 200 200 0 5 "GET /a -"'


def heroku(index, ms):
    router = (
        f'2026-03-01T12:00:0{index}.000000+00:00 heroku[router]: at=info method=GET path="/a?service=1ms" '
        f'host=a.example fwd="192.0.2.1" dyno=web.1 connect=1ms service={ms}ms status=200 bytes=5'
    )
    return (
        f"{router}\n2026-03-01T12:00:0{index}.000000+00:00 app[web.1]: Completed 200 OK in 7ms service=cart"
    )


def vegeta(index, ms):
    times = {"timestamp": f"2026-03-01T13:00:0{index}.123456789+01:00", "latency": ms * 10**6}
    return json.dumps({"attack": "", "seq": index, "code": 200, **times, "bytes_out": 0, "bytes_in": 2})


def gatling(before, times=2):
    return lambda _, ms: (
        f"{before}\t\thome\t" + f"{EPOCH_MS}\t" * (times - 1) + f"{EPOCH_MS + ms}\tKO\ttimed out"
    )


def envoy(middle, end):
    return lambda index, ms: f'[2026-03-01T12:00:0{index}.100Z] "GET /a HTTP/2" {middle} 0 500 {ms} - {end}'


def postgres(prefix):
    def line(_, ms):
        quoted = "\tWHERE note = 'LOG:  duration: 9.000 ms'"
        detail = f"{prefix}DETAIL:  parameters: $1 = '7'"
        return f"{prefix}LOG:  duration: {ms}.000 ms  statement: SELECT 1\n{quoted}\n{detail}"

    return line


def go_duration(ms):
    return f"{ms // 60000}m{ms % 60000 // 1000}s" if ms >= 60000 else f"{ms * 1000}µs"


def spelled_out(ms):
    return "1m 15.0s" if ms == 75000 else f"{ms / 1000} seconds" if ms > 1000 else f"{ms} ms"


DIALECTS = {
    "Heroku's router": nine(heroku),
    "logfmt with quotes": nine(
        lambda index, ms: (
            rf'time=2026-03-01T12:00:0{index}Z msg="a \" duration=9h" duration={go_duration(ms)}'
        )
    ),
    "logfmt with spaces in its durations": nine(
        lambda index, ms: f"2026-03-01 12:00:0{index} INFO status=200 duration={spelled_out(ms)} user=7"
    ),
    "Traefik's common log": nine(lambda index, ms: f'{COMBINED} {index} "web@docker" "http://a" {ms}ms'),
    "ingress-nginx, after a long start": CONTROLLER * 1200 + (LOGS / "ingress.log").read_text(),
    "JSON, after a longer banner": nine(
        lambda index, ms: json.dumps({"ts": 1772366400 + index, "msg": "done", "took_ms": ms}),
        "starting\n" * 20,
    ),
    "JSON, whose only number is named for a unit": nine(
        lambda index, ms: json.dumps(
            {"time": f"2026-03-01T12:00:0{index}Z", "msg": "done", "secs": ms / 1000}
        )
    ),
    "vegeta's JSON": nine(vegeta),
    "hey": nine(
        lambda index, ms: f"{ms / 1000:.4f},0.0010,0.0000,0.0001,0.0200,0.0001,200,{index}.0010", HEY
    ),
    "Gatling 2.0": nine(gatling("buy\t17-0\tREQUEST", times=4)),
    "Gatling 2.2": nine(gatling("REQUEST\tbuy\t17")),
    "Gatling 3.0": nine(gatling("REQUEST\t17")),
    "CloudFront": nine(
        lambda index, ms: f"2026-03-01\t12:00:0{index}\tLAX1\t/a\t200\t{ms / 1000:g}\t0.001", CLOUDFRONT
    ),
    "Envoy, with a quote in a header": nine(envoy("200 -", ENVOY_END)),
    "Istio 1.8": nine(envoy('200 - "-"', ISTIO_END)),
    "Istio 1.4": nine(envoy('200 - "-" "-"', ISTIO_END)),
    "Istio, failing": nine(envoy('503 UF,URX reset{connection_failure} - "TLS error: 268 1 2"', ISTIO_END)),
    "a Classic load balancer": nine(lambda _, ms: ALB.format(ms / 1000)),
    "PostgreSQL on Debian": nine(postgres("2026-03-01 12:00:00.000 CET [70] ann@shop ")),
    "PostgreSQL on RDS": nine(postgres("2026-03-01 12:00:00 UTC:10.0.0.1(4):ann@shop:[70]:")),
    "PostgreSQL, with an epoch": nine(postgres("1772366400.000 duration: 5.000 ms ")),
}


@pytest.mark.parametrize("name", DIALECTS)
@in_each_command
def test_it_needs_no_flags(assert_reads_nine, name):
    assert_reads_nine(DIALECTS[name])


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("Heroku's router", {"dyno": "web.1", "status_class": "2xx"}),
        ("Gatling 2.0", {"name": "home", "status": "KO"}),
        ("Gatling 2.2", {"name": "home", "status": "KO"}),
        ("CloudFront", {"x-edge-location": "LAX1", "status_class": "2xx"}),
        ("Envoy, with a quote in a header", {"upstream_host": "10.0.2.1:80", "authority": "shop"}),
        ("Istio, failing", {"upstream_cluster": "outbound|80||web", "response_flags": "UF,URX"}),
        ("PostgreSQL on RDS", {"user": "ann", "database": "shop", "phase": "statement"}),
    ],
)
def test_its_fields_are_labels(name, labels):
    (row,) = stats(*(f"--by={label}" for label in labels), stdin=DIALECTS[name])
    assert sorted(row["labels"].values()) == sorted(labels.values())


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        *{"250 ns": 25e-8, "1.50 µs": 15e-7, "80 ms": 0.08, "1.30 s": 1.3}.items(),
        *{"1.25 min": 75, "2 mins": 120, "1.50 hour": 5400, "2 hours": 7200, "1.50 day": 129600}.items(),
        *{'"1 minute, 15 seconds"': 75, "01m:15s": 75}.items(),
    ],
)
def test_every_unit_that_grafana_prints_is_read(cell, seconds):
    (row,) = stats(stdin=f'"Time","api"\n2026-03-01 12:00:00,{cell}\n')
    assert row["median"] == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        (
            "envoy",
            '[2026-03-01T12:00:00.100Z] "- - -" 0 - - - "-" 9 9 3600000 - "-" "-" "-" "-" "10.0.0.1:5432"',
        ),
        ("envoy", "2026-03-01T12:00:00.100000Z\tinfo\txdsproxy\tconnected"),
        ("ingress-nginx", CONTROLLER),
        ("alb", ALB.replace("{:.6f}", "-1")),
        ("postgres", "LOG:  checkpoint complete: write=26.9 s"),
        ("postgres", "ERROR:  LOG:  duration: 1.000 ms"),
        ("gatling", f"GROUP\tcart\t{EPOCH_MS}\t{EPOCH_MS + 9}\t9\tOK"),
    ],
)
def test_what_is_no_request_is_ignored_and_not_rejected(name, line):
    batch = parse_log(line, format=name)
    assert (len(batch), batch.ignored, batch.rejections) == (0, 1, {})


def test_gatlings_binary_log_is_refused_by_name():
    binary = b"\0\0\0\0\x063.13.5\0\0\0\0\x08shop.Sim\0\0\0\x01\x9c\xa9\x30\x1a\0\0\0\0\0\0\0\0\x01"
    assert "Gatling" in refusal(stdin=binary)
