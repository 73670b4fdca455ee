"""The agent reads a log as the commands do, and shows how."""

import json

import pytest

from tests.access_logs import append
from tests.cli.test_reading import COMMON, W3C
from tests.inputs.logs.formats.test_dialects import DIALECTS
from tests.inputs.logs.reading import LOGS, nine

IN_SECONDS = nine(lambda at, ms: f"2026-03-01 12:00:0{at} {ms / 1000}", W3C)
TOMCAT = {"format": "apache", "log_format": f"{COMMON} %D"}
AT_THE_END = {"envelope": "auto", "format": "regex", "pattern": r"(?P<value>[\d.]+)$"}
AS_RELEASED_INIT = {"format": "w3c", "value": "time-taken", "time": "time"}


def read(name):
    return (LOGS / name).read_text()


def as_json(value, **keys):
    return {"format": "json", "value": value, **keys}


CASES = {
    "aspnet": (read("aspnet-w3c.log"), {"format": "w3c"}, {}, 0.12),
    "given": (IN_SECONDS, {"format": "w3c"}, {"unit": "ms"}, 0.00012),
    "assumed": (IN_SECONDS, {"format": "w3c"}, {}, 0.12),
    "released": (DIALECTS["CloudFront"], AS_RELEASED_INIT, {"unit": "ms"}, 0.12),
    "serilog": (read("serilog-ef.log"), as_json("Elapsed"), {"unit": "ms"}, 0.12),
    "istio": (read("istio.jsonl"), as_json("duration"), {"unit": "ms"}, 0.12),
    "cloudflare": (
        read("cloudflare.jsonl"),
        as_json("EdgeEndTimestamp", start="EdgeStartTimestamp"),
        {},
        0.12,
    ),
    "journal": (read("journal-nginx.jsonl"), AT_THE_END, {"unit": "s"}, 0.12),
    "tomcat": (read("tomcat9.log"), TOMCAT, {"unit": "ms"}, 0.12),
}


@pytest.fixture
def tailing(start, tmp_path):
    def tailing(**cases):
        sources = {name: {"type": "file", "path": str(tmp_path / name), **x[1]} for name, x in cases.items()}
        monitors = [{"name": name, "source": name, "min_samples": 1, **x[2]} for name, x in cases.items()]
        daemon = start(sources=sources, monitors=monitors)
        for name, (text, *_) in cases.items():
            append(tmp_path / name, text)
        return daemon

    return tailing


def test_it_reads_them_and_shows_each_sources_first_sample_once(tailing):
    daemon = tailing(**CASES)
    scrape = daemon.scrape_at(9 * len(CASES))
    for name, (*_, median) in CASES.items():
        assert scrape.get("median_seconds", monitor=name) == pytest.approx(median, rel=1e-5), name
        assert daemon.log.count(f"source {name}: its first sample is ") == 1
    assert "source aspnet: its first sample is 110 ms at 2026-03-02 14:07:10 UTC, from: 2026-03" in daemon.log
    assert daemon.log.count("implausible") == 1


def test_an_implausible_unit_and_a_missing_one_get_their_cures(tailing):
    daemon = tailing(
        tomcat=(read("tomcat9.log"), TOMCAT, {}),
        caddy=(read("caddy-ms.log"), as_json("duration"), {"unit": "s"}),
        pino=(read("pino-http.log"), as_json("responseTime", routes=["/cart"]), {"by": ["route"]}),
        bare=(read("pino-http.log"), {"format": "json"}, {}),
    )
    daemon.logged("source tomcat: .* median of 120 us.*before Tomcat 10.*'unit: ms' for 120 ms")
    daemon.logged("source caddy: .* median of 30 s.*'unit: ms' for 30 ms")
    daemon.logged("source pino: pino writes ms; give its monitors 'unit: ms'")
    daemon.logged("source bare: .*for pino, set 'value: responseTime', and the monitor's 'unit: ms'")
    assert daemon.scrape_at(27).get("samples_total", route="/cart") == 5


@pytest.mark.parametrize(
    ("before", "keys", "later"),
    [
        (
            read("serilog-ef.log"),
            as_json("Elapsed"),
            [json.dumps({"elapsed": 5}), json.dumps({"Elapsed": 7})],
        ),
        (f"#Start-Date: 2026\n{W3C}", {"format": "w3c"}, ["#Remark: none", "2026-03-01 12:00:00 7.0"]),
    ],
    ids=["spelling", "writer"],
)
def test_what_earlier_lines_showed_holds_from_a_files_end_and_after_a_restart(
    start, tmp_path, before, keys, later
):
    (log := tmp_path / "app.log").write_text(before)
    monitor = {"name": "all", "min_samples": 1} | ({"unit": "ms"} if "value" in keys else {})
    sources = {"app": {"type": "file", "path": str(log), **keys}}
    daemon = start(sources=sources, monitors=[monitor], state_dir=str(tmp_path / "state"))
    for total in (1, 2):
        append(log, later[0] + "\n")
        assert daemon.scrape_settled().sum("samples_total") == total - 1
        append(log, later[1] + "\n")
        assert daemon.scrape_at(total).get("median_seconds") == 0.007
        daemon.stop()
        daemon.start()
