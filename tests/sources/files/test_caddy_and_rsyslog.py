"""The commands and the daemon behind a real Caddy and a real rsyslog."""

import json
import os
import subprocess

import pytest
import yaml

from tests.access_logs import TIMED
from tests.harness import ANY_PORT, COMMAND, ROOT, fetch, free_port, invoke, need, nginx, serving, wait_for
from tests.inputs.logs.reading import stats


def caddy(folder, port, output="stderr", **options):
    (folder / "Caddyfile").write_text(
        f"{{\n admin off\n}}\nhttp://127.0.0.1:{port} {{\n bind 127.0.0.1\n log {{\n output {output}\n }}\n"
        " error /bad 502\n respond 200\n}\n"
    )
    home = dict.fromkeys(("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"), str(folder))
    return serving([need("caddy"), "run"], port, cwd=folder, env=os.environ | home, **options)


def test_a_failed_request_on_caddys_standard_error_counts_once(start, tmp_path):
    port, log = free_port(), tmp_path / "stderr.log"
    config = yaml.safe_load((ROOT / "config/caddy.yaml").read_text())
    config["sources"]["caddy"]["path"] = str(log)
    daemon = start(**config)
    with log.open("a") as file, caddy(tmp_path, port, stderr=file):
        assert [fetch(f"http://127.0.0.1:{port}/{x}")[0] for x in ["ok", "bad"] * 6] == [200, 502] * 6
        assert daemon.scrape_at(12).sum("failed_total") == 6
    assert [row["samples"] for row in stats(log, "--by", "status_class")] == [6, 6]
    assert stats(log, "--where", "logger=http.log.error.log0")[0]["samples"] == 6
    assert "implausible" not in daemon.log


def test_caddy_rolls_three_times_while_the_agent_is_stopped(start, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    port, log, served = free_port(), tmp_path / "access.log", []

    def request(count):
        for _ in range(count):
            served.append(fetch(f"http://127.0.0.1:{port}/users/{len(served)}", headers={"X": "x" * 8000}))

    with caddy(tmp_path, port, f"file {log} {{\n roll_size 1MiB\n roll_uncompressed\n }}"):
        request(20)
        wait_for(lambda: log.read_text().count("\n") == 20)
        daemon = start(**yaml.safe_load(invoke("init", log).stdout) | {"listen": ANY_PORT})
        request(30)
        daemon.scrape_at(30)
        daemon.stop()
        request(420)
    assert len(list(tmp_path.glob("access-*.log"))) == 3
    daemon.start()
    assert daemon.scrape_at(450).get("samples_total", route="/users/{id}") == 450

    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "another state"))
    drafted = invoke("init", log)
    (tmp_path / "qadstream.yaml").write_text(drafted.stdout)
    learn = drafted.stderr.partition("Next: qadstream")[2].splitlines()[0]
    learned = subprocess.run(f"{COMMAND} {learn}", shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert "caddy: 470 requests" in learned.stderr


@pytest.mark.parametrize("template", ["FileFormat", "TraditionalFileFormat", "SyslogProtocol23Format"])
def test_nginx_logs_through_rsyslog(start, tmp_path, template):
    port, log, place = free_port(), tmp_path / "syslog", tmp_path / "s"
    (tmp_path / "rsyslog.conf").write_text(
        f'module(load="imuxsock" SysSock.Use="off")\ninput(type="imuxsock" Socket="{place}")\n'
        f'*.* action(type="omfile" file="{log}" template="RSYSLOG_{template}")\n'
    )
    source = {"type": "file", "path": str(log), "envelope": "auto", "format": "nginx", "log_format": TIMED}
    daemon = start(sources={"edge": source}, monitors=[{"name": "edge", "by": ["host", "service"]}])
    http = (
        f"log_format timed '{TIMED}'; server {{ listen 127.0.0.1:{port}; return 204; "
        f"access_log syslog:server=unix:{place},nohostname timed; }}"
    )
    command = [need("rsyslogd"), "-n", "-f", tmp_path / "rsyslog.conf", "-i", tmp_path / "pid"]
    with subprocess.Popen(command) as rsyslog:
        try:
            wait_for(place.exists)
            with nginx(tmp_path, port, http):
                for total in range(1, 13):
                    fetch(f"http://127.0.0.1:{port}/")
                    wait_for(lambda total=total: log.exists() and log.read_text().count(" 204 ") == total)
        finally:
            rsyslog.terminate()
    (series,) = daemon.scrape_at(12).all("samples_total")
    (row,) = stats(log, "--by", "host", "--by", "service")
    assert (row["samples"], row["labels"]) == (12, {"host": series.labels["host"], "service": "nginx"})
    assert json.loads(invoke("replay", log, "--output", "jsonl").stdout.splitlines()[-1])["samples"] == 12
