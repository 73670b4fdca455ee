"""Each set of flags that a message offers runs, and gives what the message said."""

import json

import pytest

from qadstream.base.units import Unit, format_value
from tests.cli.test_evidence import FREE_TEXTS
from tests.harness import invoke
from tests.inputs.logs.formats.test_dialects import DIALECTS
from tests.inputs.logs.reading import COMBINED, LOGS, nine, offers_in, refusal

DAY = "2026-03-01 12:00:0"
IN_NEED_OF_A_CURE = {
    **{
        name: (LOGS / name).read_text()
        for name in ("tomcat.log", "apache.log", "tomcat9.log", "caddy-ms.log")
    },
    **{name: (LOGS / name).read_text() for name in ("cloudflare.jsonl", "gunicorn.log", "morgan-dev.log")},
    **{f"free text {at}": text for at, text in enumerate(FREE_TEXTS)},
    "Sinatra": nine(lambda at, ms: f'::1 - - [01/Mar/2026 12:00:0{at}] "GET /a " 200 5 {ms / 1000:.4f}'),
    "a key of its own": nine(lambda _, ms: f"{COMBINED} spent={ms} sent=70000000"),
    "two latencies": nine(lambda at, ms: f"{DAY}{at},{ms},3", "time,latency_ms,rtt_ms\n"),
    "two questions": nine(lambda at, ms: f"{DAY}{at};{ms},000;3", "time;a_ms;b_ms\n").replace("75000", "750"),
    "two times": nine(lambda at, ms: f"{at}000,{at * 1000 + ms},5", "start_ms,end_ms,bytes\n"),
    "a part and two times": nine(
        lambda at, ms: f"{DAY}0,{DAY[:-3]}{ms // 60000}:{ms % 60000 / 1000:06.3f},0", "start,end,origin_ms\n"
    ),
    "a part and the whole": nine(lambda at, ms: f"{DAY}{at},3,{ms}", "time,queue_duration_ms,duration_ms\n"),
    "thousands": nine(lambda at, ms: f"{DAY}{at} INFO Request took {ms:,} ms"),
    "words with numbers": nine(lambda _, ms: f"GET /cart 200 {ms}.000 ms - 5"),
    "words": nine(lambda at, ms: f"{DAY}{at} web-1 eu-1 {ms}"),
    "skipped": nine(lambda at, ms: f"{DAY}{at},{ms}\n{DAY}{at},slow", "time,ms\n"),
}
FILES = {each.name: each.read_text() for each in LOGS.iterdir()} | DIALECTS | IN_NEED_OF_A_CURE


def assert_holds(offer, command, log, *flags):
    result = invoke(command, log, *flags, *offer.flags)
    assert result.exit_code == 0, result.stderr
    assert (
        f"takes {offer.example}\n" in result.stderr or command == "init"
    )  # It shows one of the newest lines.
    assert not offers_in(result.stderr)
    result = invoke("stats", log, *flags, *offer.flags, "--output", "json")
    (row,), unit = json.loads(result.stdout), Unit.NONE if "no unit" in result.stderr else Unit.S
    assert (row["samples"], format_value(row["median"], unit)) == (offer.samples, offer.median)


@pytest.mark.parametrize("name", FILES)
def test_each_offer_runs_and_gives_what_it_said(tmp_path, monkeypatch, name):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    (log := tmp_path / "app.log").write_text(FILES[name])
    for command in ("stats", "replay", "init"):
        offers = offers_in(invoke(command, log).stderr)
        assert offers or command != "stats" or name not in IN_NEED_OF_A_CURE
        for offer in offers:
            assert_holds(offer, command, log)


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("cloudflare.jsonl", ["--value", "EdgeEndTimestamp", "--start", "EdgeStartTimestamp"]),
        ("tomcat9.log", ["--unit", "ms"]),
        ("apache.log", ["--unit", "us"]),
        ("Sinatra", ["--unit", "s"]),
        ("two times", ["--value", "end_ms", "--start", "start_ms"]),
    ],
)
def test_the_first_offer_is_the_right_one(name, first):
    assert offers_in(refusal(stdin=FILES[name]))[0][::3] == (9, first)


@pytest.mark.parametrize(
    "name", ["a part and two times", "a part and the whole", "thousands", "words with numbers"]
)
def test_the_whole_request_is_offered_first(name):
    assert offers_in(refusal(stdin=FILES[name]))[0][:2] == (9, "120 ms")


def test_letters_inside_another_word_are_offered_as_nothing():
    offered = [each.flags[1] for each in offers_in(refusal(LOGS / "cloudflare.jsonl"))]
    assert offered == ["EdgeEndTimestamp", "EdgeTimeToFirstByteMs"]


def test_each_shape_of_a_duration_is_offered_with_the_total_first():
    part = "User Load (0.4ms) SELECT\n" * 40
    text = nine(lambda _, ms: f"{part}Completed 200 OK in {ms}ms (Views: 1.5ms)", "Booted after 3s\n")
    found = [each[:2] for each in offers_in(refusal(stdin=text))]
    assert found == [(9, "120 ms"), (9, "1.5 ms"), (360, "400 us"), (1, "3 s")]


def test_a_cure_that_the_command_could_not_use_is_not_offered():
    assert not offers_in(invoke("replay", LOGS / "morgan-dev.log").stderr)


def test_a_wrong_encoding_that_shows_only_while_reading_is_tried_too(tmp_path):
    (log := tmp_path / "a.csv").write_text(nine(lambda _, ms: f"é,{ms}", "shop,ms\n"), "cp1252")
    for said in (refusal(log, "--by", "shop"), refusal("--by", "shop", stdin=log.read_bytes())):
        (offer,) = offers_in(said)
        assert_holds(offer, "stats", log, "--by", "shop")


def test_a_long_file_is_tried_on_its_start_and_says_so():
    said = refusal(stdin="a,b\n" + "1234567,7654321\n" * 200_000)
    assert f" in its first {offers_in(said)[0].samples + 1:,} lines " in said


def test_a_cure_that_leads_to_another_question_comes_with_its_answer():
    offers = offers_in(invoke("replay", LOGS / "cloudflare.jsonl").stderr)
    assert ["--value", "EdgeTimeToFirstByteMs", "--time", "EdgeStartTimestamp"] in [x.flags for x in offers]
