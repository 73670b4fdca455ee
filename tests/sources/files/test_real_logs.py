"""The daemon behind real servers and a real logrotate."""

import signal
import subprocess
import threading

import pytest

from tests.harness import fetch, free_port, need, nginx, serving

LOG_FORMAT = """log_format timed '$remote_addr [$time_local] "$request" $status ' '$request_time';"""


@pytest.mark.parametrize("glob", ["access.log", "access.log*"])
@pytest.mark.parametrize("method", ["create", "copytruncate"])
def test_every_request_counts_once_while_logrotate_runs(start, tmp_path, method, glob):
    logrotate, port, log = need("logrotate"), free_port(), tmp_path / "access.log"
    http = f"{LOG_FORMAT} server {{ listen 127.0.0.1:{port}; access_log {log} timed; return 204; }}"
    rules = tmp_path / "logrotate.conf"
    rules.write_text(f"{log} {{\n rotate 50\n {method}\n}}\n")
    rules.chmod(0o644)
    source = {"path": f"{tmp_path}/{glob}", "log_format": LOG_FORMAT, "routes": ["/users/{id}"]}
    served, done = [], threading.Event()

    def request():
        while not done.is_set():
            served.append(fetch(f"http://127.0.0.1:{port}/users/{len(served)}")[0])

    with nginx(tmp_path, port, http) as server:
        daemon = start(
            sources={"edge": {"type": "file", "format": "nginx", **source}},
            monitors=[{"name": "edge", "by": ["route", "status_class"]}],
        )
        client = threading.Thread(target=request)
        client.start()
        try:
            for _ in range(5):
                goal = len(served) + 100
                daemon.scrape_when(lambda scrape, goal=goal: scrape.sum("samples_total") >= goal)
                subprocess.run([logrotate, "-f", "-s", tmp_path / "status", rules], check=True)
                server.send_signal(signal.SIGUSR1)
        finally:
            done.set()
            client.join()

    on_disk = sum(path.read_bytes().count(b"\n") for path in tmp_path.glob("access.log*"))
    daemon.scrape_when(lambda scrape: scrape.sum("samples_total") >= on_disk)
    counted = daemon.scrape_settled().get("samples_total", route="/users/{id}", status_class="2xx")
    # A line written between the copy and the truncation is on no disk, though the agent may have seen it.
    assert on_disk <= counted <= len(served)
    assert method == "copytruncate" or counted == len(served)


def test_a_real_haproxy_log_is_read(start, tmp_path):
    port, log = free_port(), tmp_path / "haproxy.log"
    log.touch()
    daemon = start(
        sources={"lb": {"type": "file", "path": str(log), "format": "haproxy"}},
        monitors=[{"name": "lb", "by": ["frontend", "status_class"], "where": {"method": "GET"}}],
    )
    (tmp_path / "haproxy.cfg").write_text(
        f"frontend www\n mode http\n option httplog\n log stdout local0\n timeout client 9s\n"
        f" bind 127.0.0.1:{port}\n http-request return status 200\n"
    )
    with log.open("a") as out, serving([need("haproxy"), "-f", tmp_path / "haproxy.cfg"], port, stdout=out):
        for _ in range(12):
            fetch(f"http://127.0.0.1:{port}/")
        assert daemon.scrape_at(12).get("median_seconds", frontend="www", status_class="2xx") < 5


def test_a_missing_file_is_down_until_it_appears_and_a_misfit_line_is_shown(start, tmp_path):
    log = tmp_path / "late.log"
    source = {"type": "file", "path": str(log), "format": "regex", "pattern": r"rt=(?P<value>\S+)"}
    daemon = start(sources={"late": source})
    assert daemon.scrape().get("source_up") == 0
    log.write_text("time=1\n")
    daemon.logged("the pattern is not found in the line: 'time=1'")
    assert daemon.scrape().get("source_up") == 0
    with log.open("a") as file:
        file.write("rt=1\n")
    assert daemon.scrape_at(1).get("source_up") == 1


def test_a_csv_file_read_from_its_end_still_has_its_header(start, tmp_path):
    log = tmp_path / "results.csv"
    log.write_text("\ufeffLabel;Elapsed\r\nold;1\r\n")
    daemon = start(
        sources={"csv": {"type": "file", "path": str(log), "format": "csv", "value": "elapsed"}},
        monitors=[{"name": "csv", "by": "label"}],
    )
    with log.open("a") as file:
        file.write("new;2\r\n")
    assert daemon.scrape_at(1).get("samples_total", label="new") == 1
