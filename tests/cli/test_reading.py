"""What the commands take from a file, what they show of that, and that the user's word wins."""

import json
import re

import pytest

from tests.harness import invoke
from tests.inputs.logs.formats.test_dialects import DIALECTS
from tests.inputs.logs.reading import COMBINED, LOGS, assert_stats_reads_nine, nine, offers_in, refusal, stats

COMMON = '%h %l %u %t "%r" %s %b "%{Referer}i" "%{User-Agent}i"'
GUNICORN = '%(h)s %(l)s %(u)s %(t)s "%(r)s" %(s)s %(b)s "%(f)s" "%({user-agent}i)s" %(T)s %(M)s %(D)s %(L)s'
READ = {
    **dict.fromkeys(("aspnet-w3c.log", "cloudfront.jsonl", "istio.jsonl", "pino-http.log"), ()),
    **dict.fromkeys(("serilog-ef.log", "syslog-json.log", "syslog-nginx.log", "journal-nginx.jsonl"), ()),
    "compose-nginx.log": (),
    "cloudflare.jsonl": ("--value", "EdgeEndTimestamp", "--start", "EdgeStartTimestamp"),
    "gunicorn.log": ("--log-format", GUNICORN),
    "tomcat9.log": ("--log-format", f"{COMMON} %D", "--unit", "ms"),
}
W3C = "#Fields: date time time-taken\n"


@pytest.mark.parametrize("name", READ)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_stats_reads_nine_requests(name, encoding):
    content = (LOGS / name).read_text().replace("\n", "\r\n").encode(encoding)
    (row,) = stats(*READ[name], stdin=content)
    assert (row["samples"], row["median"]) == (9, pytest.approx(0.12, rel=1e-5))


@pytest.mark.parametrize("name", ["cloudflare.jsonl", "cloudfront.jsonl", "istio.jsonl", "pino-http.log"])
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_keys_in_another_case_give_the_same(name, case):
    text = re.sub(r'"[\w-]+":', lambda key: case(key[0]), (LOGS / name).read_text())
    assert [(row["samples"], row["median"]) for row in stats(*READ[name], stdin=text)] == [(9, 0.12)]


@pytest.mark.parametrize("name", READ)
@pytest.mark.parametrize("command", ["stats", "replay", "init"])
def test_each_command_shows_a_line_with_its_value_unit_and_time(tmp_path, monkeypatch, command, name):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    said = invoke(command, LOGS / name, *READ[name]).stderr
    shown = re.search(r"\n  takes 110 ms at 2026-03-02 14:07:10 UTC, from: (.{30,170})\n", said)[1]
    assert all(piece.strip() in (LOGS / name).read_text().replace('\\"', '"') for piece in shown.split("..."))
    assert "110" in shown
    assert "warning" not in said


@pytest.mark.parametrize("name", READ)
def test_statuses_and_routes_need_no_flag(name):
    rows = stats(LOGS / name, *READ[name], "--by", "route", "--by", "status_class")
    assert {row["labels"]["route"] for row in rows} <= {"/cart", "/users/{id}"}
    assert sum(row["samples"] for row in rows if row["labels"]["status_class"] in ("2xx", "5xx")) == 9


def test_a_path_and_a_status_under_other_names_are_found_by_their_cells():
    text = nine(lambda at, ms: json.dumps({"Endpoint": f"/u/{at}", "result_code": 503, "took_ms": ms}))
    (row,) = stats("--route", "/u/{id}", "--by", "route", "--by", "status_class", stdin=text)
    assert row["labels"] == {"route": "/u/{id}", "status_class": "5xx"}


@pytest.mark.parametrize(
    "text",
    [
        *((LOGS / name).read_text() for name in ("aspnet-w3c.log", "istio.jsonl", "caddy-ms.log", "alb.log")),
        *(DIALECTS[name] for name in ("CloudFront", "hey", "Gatling 3.0", "PostgreSQL on RDS")),
        nine(lambda at, ms: f"2026-03-01 12:00:0{at} {ms / 1000}", W3C),
    ],
    ids=lambda text: text[:20],
)
def test_a_given_unit_wins_and_raises_no_doubt(text):
    in_s, in_us = (invoke("stats", "--unit", unit, "--output=json", stdin=text) for unit in ("s", "us"))
    assert json.loads(in_s.stdout)[0]["median"] == pytest.approx(1e6 * json.loads(in_us.stdout)[0]["median"])
    assert "warning" not in in_s.stderr + in_us.stderr


@pytest.mark.parametrize(("above", "per_ms"), [("#Start-Date: 2026-03-01\n", 1), ("#Version: 1.0\n", 1000)])
def test_decimals_in_w3c_are_seconds_unless_asp_net_wrote_them(above, per_ms):
    assert_stats_reads_nine(nine(lambda at, ms: f"2026-03-01 12:00:0{at} {ms / per_ms:.4f}", above + W3C))


@pytest.mark.parametrize(
    ("log", "flags", "why", "cure"),
    [
        ("tomcat9.log", ["--log-format", f"{COMMON} %D"], "before Tomcat 10", (9, "120 ms")),
        ("caddy-ms.log", [], "duration_format", (9, "30 ms")),
        ("caddy-ms.log", ["--value", "duration", "--format", "json"], "30 s", (9, "30 ms")),
    ],
)
def test_an_assumed_unit_that_is_implausible_gets_a_warning_with_the_cure(log, flags, why, cure):
    result = invoke("stats", LOGS / log, *flags)
    assert (result.exit_code, why in result.stderr.partition("warning: ")[2]) == (0, True)
    assert [(*each[:2], each.flags) for each in offers_in(result.stderr)] == [(*cure, ["--unit", "ms"])]


@pytest.mark.parametrize(
    "text",
    [
        nine(lambda _, ms: f"{COMBINED} rt=0.000"),
        nine(lambda _, ms: json.dumps({"ts": 1, "request": {"uri": "/"}, "duration": 0.00002})),
        nine(lambda _, ms: f"{COMBINED} {ms}s"),
        nine(lambda _, ms: f"LOG:  duration: {ms}000.000 ms"),
        nine(lambda _, ms: ms, "duration_s\n"),
    ],
    ids=["too quick to count", "no other unit fits", "its own unit", "no web request", "named"],
)
def test_what_no_other_unit_would_mend_gets_no_warning(text):
    result = invoke("stats", stdin=text)
    assert (result.exit_code, "warning" in result.stderr) == (0, False)


@pytest.mark.parametrize(("field", "number"), [("request_time", 120), ("responseTime", 0.12)])
def test_a_usual_unit_is_not_assumed_for_numbers_that_look_otherwise(field, number):
    assert stats(stdin=nine(lambda *_: json.dumps({field: number})))[0]["median"] == number


@pytest.mark.parametrize(
    "line",
    [
        lambda name, ms: json.dumps({name: ms}),
        lambda name, ms: f"{name}={ms}",
        lambda name, ms: json.dumps({"Properties": {name: ms}}),
    ],
    ids=["json", "logfmt", "nested"],
)
@pytest.mark.parametrize("parts", [2, 200])
def test_an_exact_name_matches_no_other_spelling(line, parts):
    text = nine(lambda _, ms: f"{line('elapsed', 5)}\n" * parts + line("Elapsed", ms))
    prefix = "Properties." * ("Properties" in text)
    assert_stats_reads_nine(text, "--value", f"{prefix}Elapsed", "--unit", "ms")
    assert stats("--value", f"{prefix}elapsed", stdin=text)[0]["samples"] == 9 * parts
    assert "several columns" in refusal(stdin=text)
    assert_stats_reads_nine(nine(lambda _, ms: line("Elapsed", ms)), f"--value={prefix}ELAPSED", "--unit=ms")


@pytest.mark.parametrize(
    "time",
    [
        lambda ms: 1772366400_000_000_000 + ms * 10**6,
        lambda ms: f"{1772366400 + ms / 1000:.3f}",
        lambda ms: f"2026-03-01T13:0{ms // 60000}:{ms % 60000 / 1000:06.3f}+01:00",
        lambda ms: f"1.3.2026 12:0{ms // 60000}:{ms % 60000 / 1000:06.3f}",
        lambda ms: ms / 1000,
    ],
    ids=["ns", "s", "ISO", "German", "since the start"],
)
def test_start_gives_the_time_between_two_fields(time):
    text = nine(lambda _, ms: f"{time(0)},{time(ms)}", f"a,b\n{time(0)},-\nsoon,{time(1)}\n")
    assert_stats_reads_nine(text, "--value", "b", "--start", "a")
    said = invoke("stats", "--value=b", "--start=a", stdin=text).stderr
    assert ("1 row had no value" in said, "cannot read the time 'soon'" in said) == (True, True)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ((LOGS / "jaeger.json").read_text(), "Jaeger.*OTLP"),
        (json.dumps(json.loads((LOGS / "jaeger.json").read_text()), indent=2), "Jaeger.*OTLP"),
        ('{"took": 5, "hits": [{"id": 1}]}', "one JSON document"),
        ('{\n  "rows": [\n    {"duration": 5}\n  ]\n}', "one JSON document"),
        ('{"total": 0}', "plainly a latency"),
        ('{"timestamp":"2026-03-01","session_id":"6.7","error_severity":"LOG"}', "jsonlog.*log_destination"),
        ('2026-03-01 12:00:00.1 UTC,"a","b",7,,65e3.7,1,"SELECT",,3/0,0,LOG,00000,"x"', "csvlog.*stderr"),
    ],
    ids=lambda text: text[:12],
)
def test_what_has_no_row_for_a_request_is_named(text, said):
    assert re.search(said, refusal(stdin=text))


@pytest.mark.parametrize(
    ("metric", "median"),
    [
        *((name, 0.08) for name in ("ws_connecting", "ws_ping", "browser_http_req_duration")),
        *(("browser_web_vital_lcp", 0.08), ("browser_web_vital_cls", 80)),
    ],
)
def test_k6s_times_are_those_that_it_declares(metric, median):
    text = f"metric_name,timestamp,metric_value\n{metric},1771070400,80\n"
    assert stats(stdin=text)[0]["median"] == median


def test_a_date_and_a_time_in_two_columns_are_joined():
    text = nine(lambda at, ms: f"13/03/2026;12:00:0{at};{ms}", "Date;Time;ms\n")
    assert "takes 80 ms at 2026-03-13 12:00:00 UTC" in invoke("replay", stdin=text).stderr
    assert "at 1900-01-01 12:00:00" in invoke("replay", "--time-format=%H:%M:%S", stdin=text).stderr


def test_a_load_tools_own_mark_is_a_failure_in_every_command(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    rows = (
        f"{1772366400000 + at * 250},{80 + at % 7},5,200,{str(at < 6000).lower()}\n" for at in range(8000)
    )
    (log := tmp_path / "a.jtl").write_text("timeStamp,elapsed,Latency,responseCode,success\n" + "".join(rows))
    (config := tmp_path / "a.yaml").write_text(invoke("init", log).stdout)
    for flags in ([], ["-c", config]):
        assert json.loads(invoke("replay", log, *flags, "--output=incidents").stdout)["kinds"] == ["failing"]


@pytest.mark.parametrize("uptime", [3600, 20 * 86400])
@pytest.mark.parametrize(("unit", "per_ms"), [("ms", 1), ("us", 1000), ("ns", 10**6)])
def test_a_monotonic_clock_is_no_epoch_where_its_unit_is_said(uptime, unit, per_ms):
    text = nine(lambda _, ms: f"{uptime * 1000 * per_ms},{(uptime * 1000 + ms) * per_ms}")
    assert_stats_reads_nine(f"a,b\n{text}", "--start=a", "--value=b", f"--unit={unit}")
    assert_stats_reads_nine(f"a,b_{unit}\n{text}", "--start=a", f"--value=b_{unit}")


def test_a_unit_after_a_space_belongs_to_an_access_logs_number():
    assert_stats_reads_nine(nine(lambda _, ms: f"{COMBINED} {ms}.000 ms"))


def test_a_setting_is_no_latency():
    assert_stats_reads_nine(nine(lambda _, ms: json.dumps({"timeout_ms": 30000, "took_ms": ms})))
    refusal(stdin=nine(lambda *_: json.dumps({"timeout_ms": 30000})))


def test_requests_that_share_their_field_with_other_events_get_a_warning():
    text = nine(lambda _, ms: f"took_ms=2\ntook_ms=3\nstatus=200 took_ms={ms}")
    assert "only 9 of the first 27 samples have a status" in invoke("stats", stdin=text).stderr
    assert [row["samples"] for row in stats("--by", "status_class", stdin=text)] == [18, 9]


def test_a_back_end_is_no_end():
    assert_stats_reads_nine(nine(lambda _, ms: json.dumps({"start_time": 1772366400, "backend_ms": ms})))


@pytest.mark.parametrize("time", ["9999-12-31T23:59:59-14:00", "0001-01-01T00:00:00+14:00"])
def test_a_time_at_the_calendars_edge_can_be_shown(time):
    assert_stats_reads_nine(nine(lambda _, ms: f"time={time} took_ms={ms}"))
