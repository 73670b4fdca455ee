import signal
import socket

from tests.harness import ANY_PORT, fetch, free_port
from tests.traffic import QUICK, Traffic

STATSD = {"app": {"type": "statsd", "udp": ANY_PORT}}


def test_monitors_keep_what_is_still_valid(start):
    same, tuned, regrouped = ({"name": name} for name in ("same", "tuned", "regrouped"))
    daemon = start(reload={"http": True}, monitors=[same, tuned, regrouped, {"name": "gone"}])
    daemon.send("rt:1:2:3:4:5:6:7:8:9:10:11|ms")
    daemon.scrape_at(44)
    monitors = [same, tuned | {"window": {"size": 10}, "quantiles": 0}, regrouped | {"by": "metric"}]
    daemon.reload(monitors=monitors)
    scrape = daemon.scrape()
    assert {each.labels["monitor"]: each.value for each in scrape.all("window_samples")} == {
        "same": 11,
        "tuned": 10,
    }
    assert scrape.get("quantile_seconds", monitor="tuned") == 0.002
    daemon.send("rt:1|ms")
    daemon.scrape_at(25)


def test_a_baseline_outlives_a_reload(start):
    daemon = start(reload={"http": True}, monitors=[{"name": "api"} | QUICK])
    with Traffic(daemon):
        daemon.scrape_when(lambda scrape: scrape.get("baseline_ready"))
        daemon.reload(monitors=[{"name": "api", "floor": "1us"} | QUICK], interval="200ms")
        scrape = daemon.scrape()
    assert (scrape.get("evaluation_interval_seconds"), scrape.get("baseline_ready")) == (0.2, 1)


def test_a_failed_reload_changes_nothing_and_says_why(start):
    daemon, spare = start(reload={"http": True}), free_port()
    status, reason = daemon.try_reload(monitors=[{"name": "other", "windw": "1m"}])
    assert (status, "did you mean 'window'?" in reason) == (500, True)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        sources = {
            "app": {"type": "statsd", "tcp": spare},
            "b": {"type": "http", "listen": busy.getsockname()[1]},
        }
        status, reason = daemon.try_reload(sources=sources, monitors=[{"name": "other", "source": "b"}])
    assert (status, "cannot listen on" in reason) == (500, True)
    socket.create_server(("127.0.0.1", spare)).close()
    daemon.send("rt:1|ms")
    scrape = daemon.scrape_at(1)
    assert (scrape.get("samples_total", monitor="all"), scrape.get("config_last_reload_successful")) == (1, 0)
    daemon.reload()
    assert daemon.scrape().get("config_last_reload_successful") == 1


def test_sighup_reloads_and_can_move_the_server_while_http_is_off_by_default(start):
    daemon, port = start(), free_port()
    assert fetch(f"{daemon.url}/-/reload", b"")[0] == 403
    daemon.configure(listen=port)
    daemon.process.send_signal(signal.SIGHUP)
    daemon.logged("reloaded the config")
    assert fetch(f"http://127.0.0.1:{port}/-/ready")[0] == 200


def test_a_configmap_swap_is_noticed(start):
    daemon = start(reload={"watch": True})
    folder, text = daemon.file.parent, daemon.file.read_text()
    for version in ("first", "second"):
        (folder / version).mkdir()
        (folder / version / "config").write_text(text.replace("name: all", f"name: {version}"))
        (folder / "..next").symlink_to(version)
        (folder / "..next").replace(folder / "..data")
        if not daemon.file.is_symlink():
            daemon.file.unlink()
            daemon.file.symlink_to("..data/config")
        daemon.scrape_when(lambda scrape, version=version: scrape.all("series", monitor=version))


def test_another_path_is_read_from_its_end_while_the_old_one_keeps_its_place(start, tmp_path):
    def source(*names):
        paths = [str(tmp_path / name) for name in names]
        return {"log": {"type": "file", "path": paths, "format": "regex", "pattern": "(?P<value>.+)"}}

    (tmp_path / "b").write_text("1\n")
    daemon = start(reload={"http": True}, sources=source("a"))
    (tmp_path / "a").write_text("2\n")
    daemon.reload(sources=source("a", "b"))
    daemon.scrape_at(1)
    with (tmp_path / "b").open("a") as file:
        file.write("3\n")
    daemon.scrape_at(2)
