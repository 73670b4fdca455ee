"""Logs that nginx, Apache and PostgreSQL have just written, in formats composed at random."""

import os
import random
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from qadstream.inputs.logs.parser import LogParser
from tests.harness import absent, free_port, layout_of, need, nginx, serving, wait_for
from tests.inputs.logs.reading import stats

# Each of the client's texts is made to pass for the fields around it.
HEADERS = [
    "",
    "User-Agent: Mozilla/5.0 (X11; Linux) 200 7\r\nX-Forwarded-For: 192.0.2.1, 192.0.2.2\r\n",
    'User-Agent: a "b" \\ 404 9.999 c\r\nReferer: http://a/?b=1|2\r\nAuthorization: Basic YSAxMjM6\r\n',
    "User-Agent: 1.5\r\nReferer: - 200 3.250 -\r\nCookie: a=1; b=2\r\nX-Forwarded-For: 7\r\n",
]
REQUESTS = [
    *(
        f"GET {path} HTTP/1.1\r\nHost: a.example\r\n{headers}Connection: close\r\n\r\n"
        for path in ("/", "/retried?a=1", "/a%20200%207.5", '/a"b?c="d"')
        for headers in HEADERS
    ),
    "nonsense 200 5 8.888\r\n\r\n",
]
NGINX_VARIABLES = """$remote_addr $remote_user [$time_local] $time_iso8601 $msec $request $request_method $uri
    $request_uri $body_bytes_sent $request_length $http_referer $http_user_agent $http_x_forwarded_for $host
    $http_cookie $sent_http_content_type $upstream_addr $upstream_status $upstream_response_time $pipe
    $server_protocol $connection $scheme $args $gzip_ratio $request_id"""
APACHE_CODES = """%h %a %l %u %t %{%Y-%m-%dT%H:%M:%S}t %{msec}t %r %m %U%q %H %b %O %I %v:%p %{Referer}i %k %X
    %{User-Agent}i %{X-Forwarded-For}i %{Content-Type}o %{a}C %f %L %P 100%%"""


def send_requests(port, last_log, pause):
    """The first is slow by `pause`, which the client makes after the request's line."""
    for index, request in enumerate(REQUESTS):
        with socket.create_connection(("127.0.0.1", port), timeout=30) as client:
            first, newline, rest = request.encode().partition(b"\n")
            client.sendall(first + newline)
            time.sleep(0 if index else pause)
            with suppress(ConnectionError):  # A bad request is refused at its first line.
                client.sendall(rest)
                client.makefile("rb").read()
    wait_for(lambda: last_log.read_text().count("\n") == len(REQUESTS))


def composed(draw, variables, needed):
    chosen = [*draw.sample(variables.split(), draw.randint(1, 8)), *needed]
    draw.shuffle(chosen)
    wrappers = draw.choice([["{}"], ['"{}"'], ["{}", "{}", '"{}"', "[{}]", "k={}"]])
    return draw.choice([" ", " ", " ", "|", " - ", "\t"]).join(
        draw.choice(wrappers).format(each) for each in chosen
    )


def assert_read_rightly(folder, name, directives):
    """A line gives what the first, plain format does. Only an ambiguous or malformed one may be rejected."""
    truths, rejected = [line.split() for line in (folder / "0.log").read_text().splitlines()], 0
    assert len(truths) == len(REQUESTS)
    for index, directive in enumerate(directives):
        layout = layout_of(format=name, log_format=directive)
        parser = LogParser(layout, ["status"])
        for line, (taken, status) in zip(
            (folder / f"{index}.log").read_text().splitlines(), truths, strict=True
        ):
            batch = parser.parse(line + "\n")
            if batch.rejections:
                is_warned_of = layout.format.ambiguity([(layout.value,), ("status",)])
                assert is_warned_of or status == "400", (directive, line)
                rejected += 1
            else:
                assert (*batch.values, *batch.keys[0].labels) == (float(taken), ("status", status)), (
                    directive,
                    line,
                )
    assert rejected < 0.05 * len(directives) * len(REQUESTS)


def test_no_format_of_nginx_gives_a_wrong_number(tmp_path):
    draw, port, dead = random.Random(int(os.environ.get("SEED", 0))), free_port(), free_port()
    formats = ["$request_time $status"]
    formats += [composed(draw, NGINX_VARIABLES, ["$status", "$request_time"]) for _ in range(200)]
    escapes = ["escape=json " if draw.random() < 0.3 else "" for _ in formats]
    directives = [f"log_format f{index} {escapes[index]}'{text}';" for index, text in enumerate(formats)]
    logs = "".join(f"access_log {index}.log f{index};" for index in range(len(formats)))
    http = f"""{"".join(directives)}
        upstream back {{ server 127.0.0.1:{dead}; server unix:{tmp_path}/s backup; }}
        server {{ listen unix:{tmp_path}/s; access_log off; return 200; }}
        server {{ listen 127.0.0.1:{port}; {logs} charset utf-8; location / {{ return 200 ok; }}
            location /retried {{ proxy_pass http://back; }} }}"""
    with nginx(tmp_path, port, http):
        send_requests(port, tmp_path / f"{len(formats) - 1}.log", pause=0.02)
    assert_read_rightly(tmp_path, "nginx", directives)


def apache_logs(folder, formats, pause=0):
    """Has a log written in each format, and returns their directives."""
    port, quoted = free_port(), [text.replace('"', r"\"").replace("\t", r"\t") for text in formats]
    directives = [f'CustomLog {index}.log "{text}"' for index, text in enumerate(quoted)]
    modules = ["mpm_prefork", "authz_core"]
    settings = [f"LoadModule {name}_module /usr/lib/apache2/modules/mod_{name}.so" for name in modules]
    settings += [f"Listen 127.0.0.1:{port}", "ServerName a.example", "PidFile pid", "ErrorLog error.log"]
    settings += ["User nobody", "Group nogroup"] * (os.getuid() == 0)
    (folder / "httpd.conf").write_text("\n".join([*settings, *directives, ""]))
    with serving([need("apache2"), "-d", folder, "-f", "httpd.conf", "-X"], port, start_new_session=True):
        send_requests(port, folder / f"{len(formats) - 1}.log", pause)
    return directives


def test_no_format_of_apache_gives_a_wrong_number(tmp_path):
    draw = random.Random(int(os.environ.get("SEED", 0)))
    formats = ["%D %>s", *(composed(draw, APACHE_CODES, ["%>s", "%D"]) for _ in range(200))]
    assert_read_rightly(tmp_path, "apache", apache_logs(tmp_path, formats))


def test_each_of_apaches_times_has_its_unit(tmp_path):
    codes = {"%D": 1, "%{us}T": 1, "%T %D": 1, "%{ms}T": 10**3, "%T": 10**6, "%{s}T": 10**6}
    directives = apache_logs(tmp_path, [f"%h %t {code}" for code in codes], pause=1.1)
    microseconds = [int(line.split()[-1]) for line in (tmp_path / "0.log").read_text().splitlines()]
    assert max(microseconds) >= 10**6
    for index, step in enumerate(codes.values()):
        (row,) = stats(tmp_path / f"{index}.log", "--log-format", directives[index])
        expected = np.quantile([each // step * step / 1e6 for each in microseconds], 0.99)
        assert row["quantiles"]["0.99"] == pytest.approx(expected)


@pytest.fixture(scope="module")
def postgres():
    """Runs one of its programs, in a folder with a new cluster. It refuses to be root."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None) or absent("postgresql")
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder, "env": {"PATH": str(programs), "PGDATA": "data", "PGHOST": "127.0.0.1"}}
        if os.getuid() == 0:
            shutil.chown(folder, "nobody")
            options["user"] = "nobody"
        subprocess.run(["initdb", "--no-sync", "--username=ann", "--auth=trust"], check=True, **options)
        yield options


@pytest.mark.parametrize(
    ("prefix", "labels"),
    [
        ("%m [%p] %q%u@%d ", {"user": "ann", "database": "postgres"}),
        ("%t [%p]: user=%u,db=%d,app=%a,client=%h ", {"user": "ann", "database": "postgres"}),
        ("%n|%c|%l|%e|%i|%x|%r ", {}),
        ("", {}),
    ],
)
def test_postgres_is_read_behind_any_prefix(postgres, start, tmp_path, prefix, labels):
    port, log, script = free_port(), tmp_path / "postgresql.log", Path(postgres["cwd"], "script.sql")
    script.write_text("SELECT pg_sleep(0.05),\n'\nLOG:  duration: 9999.000 ms  statement: x';")
    daemon = start(
        sources={"db": {"type": "file", "path": str(log), "format": "postgres"}},
        monitors=[{"name": "db", "by": ["phase", *labels], "min_samples": 1}],
    )
    settings = {"log_line_prefix": prefix, "log_min_duration_statement": 0, "log_timezone": "Europe/Berlin"}
    settings |= {"port": port, "listen_addresses": "127.0.0.1", "unix_socket_directories": ""}
    client = ["-U", "ann", "-p", str(port)]
    command = ["postgres", *(f"--{key}={value}" for key, value in settings.items())]
    with log.open("a") as out, serving(command, port, stderr=out, **postgres):
        wait_for(lambda: subprocess.call(["pg_isready", *client, "-d", "postgres"], **postgres) == 0)
        for mode, count in (("simple", "2"), ("extended", "3")):
            bench = ["pgbench", *client, "-n", "-f", script, "-M", mode, "-t", count, "postgres"]
            subprocess.run(bench, check=True, **postgres)
    counts = {"statement": 2, "parse": 3, "bind": 3, "execute": 3}
    rows = {row["labels"]["phase"]: row for row in stats(log)}
    assert {phase: row["samples"] for phase, row in rows.items()} == counts
    assert 0.05 <= rows["execute"]["median"] < 9
    scrape = daemon.scrape_holding(sum(counts.values()))
    assert scrape.get("median_seconds", phase="execute", **labels) == rows["execute"]["median"]
    assert scrape.sum("rejected_total") == 0
