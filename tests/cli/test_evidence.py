"""A guess needs evidence, and stops where its result is implausible."""

import random

import pytest

from tests.harness import invoke
from tests.inputs.logs.reading import (
    COMBINED,
    LOGS,
    assert_replay_reads_nine,
    assert_stats_reads_nine,
    nine,
    offers_in,
    refusal,
    stats,
)

DAY = "2026-03-01 12:00:00"
FREE_TEXTS = [
    (LOGS / "gin.log").read_text(),
    nine(lambda index, ms: f"2026-03-01 12:00:0{index},123 INFO worker {index} finished the job in {ms} ms"),
    nine(
        lambda index, ms: (
            f"2026-03-01T12:00:0{index}Z GET /a 200 {ms / 1000:.3f}s, after waiting for 2 others"
        )
    ),
    nine(lambda index, ms: f"2026/03/01 12:00:0{index} Completed 200 OK in {ms}ms (Views: 1.5ms)"),
    nine(lambda _, ms: f"{DAY} Rendered a (Duration: 1.2ms)\n" * 2 + f"{DAY} Completed 200 OK in {ms}ms"),
    nine(lambda _, ms: f"{DAY} \x1b[0mGET /a \x1b[1;32m200\x1b[0m {ms}.000 ms - 500\x1b[0m"),
    nine(lambda _, ms: f"{DAY} INFO GET /a 200 {ms}ms 12ms"),
    nine(lambda _, ms: f"{DAY} INFO Request took {ms:,.1f} ms"),
    nine(lambda _, ms: f"{DAY} GET /a => generated 5 bytes in {ms} msecs (HTTP/1.1 200)"),
    nine(lambda _, ms: f"{DAY} GET /a => generated 5 bytes in {ms}000 micros (HTTP/1.1 200)"),
    nine(lambda _, ms: f"time:{DAY}\tstatus:200\tsize:512\treqtime_microsec:{ms}000\tapptime:0.001"),
    nine(lambda _, ms: f"{DAY} flushing took 3ms for 4 files\n{DAY} query locks r:12 reslen:20 {ms}ms"),
    nine(
        lambda _, ms: (
            f"{DAY} User Load (0.4ms) SELECT\n" * 300 + f"{DAY} Completed 200 OK in {ms}ms (DB: 9ms)"
        )
    ),
    nine(lambda _, ms: f"{DAY} INFO finished in {ms // 60000}m {ms % 60000 / 1000}s"),
]


@pytest.mark.parametrize("text", FREE_TEXTS, ids=lambda text: text[:20])
@pytest.mark.parametrize(
    ("command", "assert_reads_nine"),
    [("stats", assert_stats_reads_nine), ("replay", assert_replay_reads_nine)],
)
def test_free_text_gets_a_pattern_that_works(command, assert_reads_nine, text):
    refused = invoke(command, stdin=text)
    assert refused.exit_code == 2
    assert_reads_nine(text, *offers_in(refused.stderr)[0].flags)


@pytest.mark.parametrize(
    "line",
    [
        "accepted connection from client on port {}",
        "2026-03-01 12:00:00 INFO sent {} bytes",
        "Mar  1 12:00:00 host app: user logged in, session {}",
        "worker-3 batch-7 {}",
        "Mar 02 12:00:00 web1 job_done #{}",
        '{{"undertook": {}, "msg": "done"}}',
        '{{"CartTotal": 5, "StartTemperature": {}, "msg": "done"}}',
        "WARN | pool is low | {}",
        'level=info msg="cache filled" entries={}',
        '{{"level": "info", "msg": "listening", "workers": {}}}',
    ],
)
def test_a_lone_number_in_messages_is_never_taken(line):
    assert "--pattern" in refusal(stdin=nine(lambda _, ms: line.format(ms)))


@pytest.mark.parametrize(
    ("content", "message", "overruling"),
    [
        ((LOGS / "tomcat.log").read_text(), "give the unit of 'request_time' with --unit", ["--unit", "s"]),
        ((LOGS / "apache.log").read_text(), "give its --unit (us for Apache's %D)", ["--unit", "us"]),
        (
            nine(lambda index, _: f"a,{1772366400 + index}", "host,seen\n"),
            "times since 1970",
            ["--value=seen"],
        ),
        (
            nine(lambda index, _: f"/a,{500 if index > 7 else 200}", "path,result\n"),
            "statuses",
            ["--value=result"],
        ),
        (nine(lambda _, ms: f"a,{ms}", "host,port\n"), "plainly a latency", ["--value=port"]),
        (
            nine(
                lambda _, ms: f"a,{ms if ms < 2000 else '>2000'}\nb,{ms if ms < 1000 else 'slow'}",
                "host,ms\n",
            ),
            "would skip 6 of 18 rows",
            ["--value=ms"],
        ),
    ],
    ids=["unit", "no unit", "epoch", "status", "port", "skipped"],
)
def test_an_implausible_guess_stops_until_a_flag_overrules(content, message, overruling):
    assert message in refusal(stdin=content)
    assert stats(*overruling, stdin=content)


def test_replay_stops_before_it_prints_anything():
    result = invoke("replay", LOGS / "tomcat.log", "--output", "jsonl")
    assert (result.exit_code, result.stdout) == (2, "")


@pytest.mark.parametrize(
    "content",
    [
        nine(lambda _, ms: f"a,{ms}\nb,-\nc,NaN\nd,", "host,latency_ms\n"),
        nine(lambda _, ms: f'{{"latency_ms": {ms}}}\n{{"msg": "started"}}\n{{"latency_ms": null}}'),
        nine(lambda _, ms: f"{COMBINED} {ms / 1000:.3f}\n2026/03/01 12:00:00 [warn] 7#7: a buffer was full"),
    ],
    ids=["csv", "json", "nginx"],
)
def test_marks_for_no_value_and_other_messages_raise_no_doubt(content):
    assert_stats_reads_nine(content)


@pytest.mark.parametrize(
    ("header", "text"),
    [
        ("time;note;ms\n", "a=1 duration=9s b=2"),
        ("time;note;ms\n", "LOG:  duration: 9.000 ms"),
        ("time;note;ms\n", COMBINED),
        ("", "a=1 b=2"),
    ],
)
def test_a_table_stays_one_whatever_its_cells_quote(header, text):
    table = nine(lambda index, ms: f"{1772366400 + index};{text};{ms}", header)
    assert_stats_reads_nine(table, "--unit", "ms")


def test_the_name_of_a_month_makes_no_free_text():
    assert_stats_reads_nine(nine(lambda index, ms: f"Mar 1 2026 12:00:0{index}|cart|{ms}"), "--unit", "ms")


def test_latencies_in_nanoseconds_are_no_epoch():
    draw = random.Random(0)
    text = "latency_ns\n" + "".join(f"{draw.randrange(12 * 10**8, 18 * 10**8)}\n" for _ in range(99))
    assert 1.2 < stats(stdin=text)[0]["median"] < 1.8


def test_aggregates_are_refused():
    assert "only aggregates" in refusal(LOGS / "locust_stats_history.csv")


@pytest.mark.parametrize(
    "last",
    ["Total,,7468.3", "TOTAL:,,7468.3", ",Sum,7468.3", "Average,,829.8", "Total (9 rows),,80990", ",,80990"],
)
def test_a_row_of_totals_is_left_out_with_a_notice(last):
    text = nine(lambda index, ms: f"2026-03-01 12:00:0{index},/a,{ms}", "time,route,ms\n") + last
    assert_stats_reads_nine(text)
    assert last in invoke("stats", stdin=text).stderr


@pytest.mark.parametrize(
    ("before", "after"), [("", "Total,80990"), ("", "Overall,80990\nStd dev,24000"), ("Total,,80990\n", "")]
)
def test_totals_are_known_without_a_column_of_times_and_at_the_top(before, after):
    header, cells = ("step,route,ms\n", "a,/a") if before else ("step,ms\n", "a")
    assert_stats_reads_nine(nine(lambda _, ms: f"{cells},{ms}", header + before) + after)


def test_a_last_step_named_total_that_is_no_sum_is_a_sample():
    assert_stats_reads_nine(nine(lambda index, ms: f"{'total' if index == 8 else 'a'},{ms}", "step,ms\n"))


def test_a_route_named_total_is_no_total():
    assert_stats_reads_nine(nine(lambda _, ms: f"total,{ms}", "step,ms\n"))


def test_the_stock_log_of_nginx_gets_the_directive_that_adds_a_latency():
    message = refusal(stdin=nine(lambda *_: COMBINED))
    assert "holds no latency" in message
    (directive,) = (line for line in message.splitlines() if "log_format timed" in line)
    timed = nine(lambda _, ms: f'{COMBINED} rt={ms / 1000:.3f} upstream_addr="192.0.2.7:80"')
    assert_stats_reads_nine(timed, "--log-format", directive)
