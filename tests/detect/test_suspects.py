"""Who is named, and who never is."""

import gc
import json
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client import CollectorRegistry

from benchmarks.suspects import calls
from benchmarks.suspects.pods import CASES, trial
from qadstream.collector import RobustSummary
from qadstream.config.document import ConfigError
from qadstream.detect.suspects.ranking import Requests, rank_suspects
from qadstream.inputs.logs.parser import LogParser
from qadstream.inputs.samples.suspect_labels import as_suspect_value
from qadstream.outputs.notices import AlarmLog
from tests.detect.service import Service
from tests.harness import ROOT, Bench, config_of, invoke, layout_of, real_file


@pytest.mark.parametrize("case", CASES)
def test_the_guilty_are_named_within_a_minute_of_the_page_and_nobody_else_ever(case):
    for seed in range(4):
        outcome = trial(case, seed)
        assert (outcome.paged, outcome.innocents) == (True, set())
        assert outcome.named_after <= 60


def test_a_recorded_fault_is_blamed_on_its_own_edge():
    path = real_file("boutique-faults.csv.gz")
    outcomes = {fault: calls.trial(path, 0, fault) for fault in calls.faults(path)}
    assert [fault for fault, each in outcomes.items() if each.innocents] == []
    paged = {fault: each for fault, each in outcomes.items() if each.paged}
    assert len(paged) >= 10  # The other edges have too few of all calls.
    # This one slows only 1% of all calls, too few for the calm sample to show that it is news.
    faint = "frontend>adservice", "cpu_consumed-2"
    assert {fault for fault, each in paged.items() if each.named_after is None} <= {faint}


def blamed(seed, is_slow):
    """Of 30 pods in 3 zones, with random traffic. Each pod has an address too."""
    random = np.random.default_rng(seed)
    traffic, count = random.dirichlet(np.full(30, 20)), random.integers(800, 2400)

    def requests(count, factor):
        pods = random.choice(30, count, p=traffic)
        values = random.lognormal(0, 0.4, count) * np.where(is_slow(pods, random), factor, 1)
        sums = 1 + np.column_stack((pods % 3, pods, pods, random.integers(2**31, size=count)))
        return Requests(np.arange(count), values.astype(np.float32), sums.astype(np.uint32))

    labels = "zone", "pod", "address", "id"
    leads, _ = rank_suspects(requests(count, 10), requests(500, 1), 3, labels)
    return {(labels[each.column], checksum - 1) for each in leads for checksum in each.checksums}


@pytest.mark.parametrize(
    ("is_slow", "owed"),
    [
        (lambda pods, _: pods == 4, {("pod", 4)}),
        (lambda pods, _: np.isin(pods, (1, 4, 7)), {("pod", 1), ("pod", 4), ("pod", 7)}),
        (lambda pods, _: pods < 6, {("pod", each) for each in range(6)}),
        (lambda pods, _: pods % 3 == 1, {("zone", 1)}),
        (lambda pods, _: pods % 3 != 1, {("zone", 0), ("zone", 2)}),
        (lambda pods, random: (pods % 3 == 1) & (random.random(len(pods)) < 0.3), {("zone", 1)}),
        (lambda pods, random: random.random(len(pods)) < 0.05, set()),
        (lambda pods, _: pods >= 0, set()),
    ],
)
def test_the_narrowest_value_that_explains_it_is_named_over_many_seeds(is_slow, owed):
    found = [blamed(seed, is_slow) for seed in range(300)]
    assert [each for each in found if not each <= owed or (owed and not each)] == []
    assert found.count(owed) >= 290  # Of three small pods, the smallest can stay unproven.


def test_a_slowdown_of_random_requests_blames_no_value_that_is_merely_on_the_slow_side():
    """The slowest on a calm day are the tenth at 5, but the limit lets the quarter at 2 through as well."""
    for seed in range(100):
        random = np.random.default_rng(seed)

        def requests(count, hit, random=random):
            kind = random.choice(3, count, p=(0.65, 0.25, 0.1))
            values = np.array([1, 2, 5])[kind] * random.lognormal(0, 0.1, count)
            values *= np.where(random.random(count) < hit, 10, 1)
            return Requests(np.arange(count), values.astype(np.float32), 1 + kind[:, np.newaxis])

        assert rank_suspects(requests(2400, 0.2), requests(500, 0), 15, ["call"])[0] == []


def test_a_value_is_not_blamed_for_the_slow_requests_that_it_has_every_day():
    """A fifth of its requests stall on a calm day, and a few more today. Then an eighth of all slow down."""
    for seed in range(100):
        random = np.random.default_rng(seed)

        def requests(count, stalls, hit, random=random):
            kind = random.choice(3, count, p=(0.6, 0.3, 0.1))
            values = np.array([2, 2, 20])[kind] * random.lognormal(0, 0.2, count)
            values[(kind == 1) & (random.random(count) < stalls)] *= 30
            values[random.random(count) < hit] *= 30
            return Requests(np.arange(count), values.astype(np.float32), 1 + (kind[:, np.newaxis] == 1))

        assert rank_suspects(requests(2400, 0.35, 0.125), requests(500, 0.2, 0), 35, ["call"])[0] == []


class Tagged(Service):
    """A fifth of the requests are cache misses, which always take ten times as long."""

    def __init__(self, pod="web-3", **monitor):
        super().__init__(**{"suspects": ["pod", "cache"]} | monitor)
        self.pod = pod

    def play(self, minutes, pod=1, everything=1):
        for _ in range(6 * minutes):
            self.now += 10
            pods, misses = self.random.integers(4, size=100), self.random.random(100) < 0.2
            values = everything * self.random.lognormal(3, 0.2, 100) * np.where(misses, 10, 1)
            lines = (
                f"rt:{value:.1f}|ms|#pod:{self.pod if own == 3 else own},cache:{miss}"
                for value, own, miss in zip(values * np.where(pods == 3, pod, 1), pods, misses, strict=True)
            )
            self.bench.send("\n".join(lines), at=self.now)
            reading = self.bench.reading(self.now)
        return "degraded" in reading.anomalies, [each.name for each in reading.suspects]


def test_a_suspect_is_exported_and_logged_as_text_and_only_while_degraded(caplog):
    service = Tagged(pod='a"b\\')
    service.bench.followers.append(AlarmLog().log_changes)
    assert service.play(21) == (False, [])
    assert service.play(2, pod=100) == (True, ['pod=a"b\\'])
    (exported,) = service.scrape().all("suspect")
    assert exported.labels == {"monitor": "m0", "suspect": 'pod=a"b\\'}
    (suspect,) = service.bench.reading(service.now).suspects
    assert (exported.value, suspect.share) == pytest.approx((suspect.slow_share, 0.25), abs=0.04)
    assert re.search(
        r'Suspect: pod=a"b\\, with (9.|100)% of the slow .*b\\ has 2.% of all requests', caplog.text
    )
    assert service.play(5) == (False, [])
    assert service.scrape().all("suspect") == []


def test_what_is_always_slow_stays_innocent_through_a_restart():
    service = Tagged()
    service.play(21)
    assert service.play(6, everything=4) == (True, [])
    service.restart()
    assert service.play(2, everything=4) == (True, [])


def test_a_reload_can_add_suspects_during_an_incident_and_a_new_one_is_logged_once(caplog):
    service = Tagged(suspects=[])
    service.bench.followers.append(AlarmLog().log_changes)
    service.play(21)
    assert service.play(2, pod=100) == (True, [])
    service.bench.send("rt:1|ms", at=service.now)  # It waits with no suspect labels.
    service.reload(suspects=["pod"])
    for _ in range(2):
        assert service.play(1, pod=100) == (True, ["pod=web-3"])
    assert caplog.text.count("Suspect: pod=web-3") == 1


def test_memory_does_not_grow_with_the_number_of_values():
    held = []
    parser = LogParser(layout_of(format="regex", pattern=r"(?P<value>\d+) (?P<id>.*)"), [], ["id"])
    bench = Bench({"suspects": ["id"], "window": "10s"}, sources={"app": {"type": "http", "listen": 0}})
    tracemalloc.start()
    for tick in range(60):
        slowness = 1 if tick < 20 else 50
        lines = (f"{slowness * (10 + number % 7)} {tick}-{number:0300}\n" for number in range(2000))
        bench.engine.ingest("app", parser.parse("".join(lines)), 2 * tick)
        reading = bench.reading(2 * tick)
        if tick in (29, 59):
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert ("degraded" in reading.anomalies, reading.suspects) == (True, [])
    assert held[1] - held[0] < 200_000  # Those 60,000 values take 15 MB.


@given(st.lists(st.lists(st.tuples(*[st.text("abé", max_size=2)] * 2), min_size=1), min_size=1))
def test_suspect_labels_from_shared_keys_equal_each_lines_own(batches):
    bench = Bench({"match": "rt.{host}", "suspects": ["pod", "host", "absent"]})
    for rows in batches:
        bench.send("\n" * 1024 + "".join(f"rt.h{host}:1|ms|#pod:{pod}\n" for pod, host in rows))
        columns = bench.engine.monitors[0].inbox.take(0).suspect_labels.values()
        assert list(zip(*columns, strict=True)) == [(pod, f"h{host}", "") for pod, host in rows]


def test_a_suspect_label_that_is_long_or_not_text_costs_no_sample():
    batch = LogParser(layout_of(format="csv"), [], ["pod"]).parse(
        f"value,Pod\n1, caf\udce9\n2,{'a' * 5000}\n"
    )
    assert (batch.suspect_labels["pod"].tolist(), batch.rejections) == (
        ["caf?", as_suspect_value("a" * 5000)],
        {},
    )


@pytest.mark.parametrize(
    ("monitor", "cure"),
    [
        ({"by": "suspect", "suspects": "pod"}, "'suspect as app_suspect'"),
        ({"by": "k8s.pod", "suspects": "k8s_pod"}, "take it out of 'by'"),
        ({"suspects": "a as b"}, "own name"),
        ({"suspects": list("abcdefghi")}, "at most 8"),
    ],
)
def test_a_config_that_cannot_name_anybody_is_refused(monitor, cure):
    config_of({key: value for key, value in monitor.items() if key != "suspects"})
    with pytest.raises(ConfigError, match=cure):
        config_of(monitor)


def nginx_log(is_timed_out):
    random = np.random.default_rng(0)
    for at in np.arange(0, 1800, 0.2):
        status, seconds = (
            (504, 30) if at > 1500 and is_timed_out(random) else (200, random.lognormal(-3.4, 0.3))
        )
        time = f"[14/Feb/2026:12:{at // 60:02.0f}:{at % 60 // 1:02.0f} +0000]"
        yield f'::1 - - {time} "GET /cart HTTP/1.1" {status} 0 "-" "a" rt={seconds:.3f} urt="{seconds:.3f}"\n'


@pytest.mark.parametrize(("share", "named"), [(1, []), (0.3, ["5xx"])])
def test_the_shipped_nginx_example_pages_when_a_route_turns_to_time_outs(share, named):
    log = "".join(nginx_log(lambda random: random.random() < share))
    result = invoke("replay", "-c", ROOT / "config/nginx.yaml", "--output", "jsonl", stdin=log)
    last = json.loads(result.stdout.splitlines()[-1])
    assert (last["labels"], last["anomalies"][0]) == ({"route": "/cart"}, "degraded")
    assert [each["value"] for each in last["suspects"]] == named


def test_replay_names_the_same_suspect_in_every_output_and_in_any_order():
    random = np.random.default_rng(0)
    times, pods = np.arange(0, 1500, 0.2), random.integers(5, size=7500)
    values = random.lognormal(3, 0.3, 7500) * np.where((times > 1300) & (pods == 3), 9, 1)
    rows = [
        f"{1771070400 + at},web-{pod},{value}\n" for at, pod, value in zip(times, pods, values, strict=True)
    ]

    def replayed(rows, *flags):
        return invoke("replay", "--suspect", "pod", *flags, stdin="time,Pod,ms\n" + "".join(rows)).stdout

    found = list(map(json.loads, replayed(rows, "--output", "jsonl").splitlines()))
    owed = {"label": "pod", "value": "web-3", "slow_share": 1, "share": 0.2}
    assert found[-1]["suspects"] == [pytest.approx(owed, abs=0.04)]
    assert (found[0]["suspects"], found[-1]["labels"]) == ([], {})
    assert list(map(json.loads, replayed(rows[::-1], "--output", "jsonl", "--sort").splitlines())) == found
    assert replayed(rows, "--output", "csv").endswith(",pod=web-3\n")
    assert "suspect pod=web-3 (" in replayed(rows)
    typo = invoke("replay", "--suspect", "pdo", stdin="time,pod,ms\n" + "".join(rows))
    assert (typo.exit_code, "'pod'" in typo.stderr) == (2, True)


def test_a_summary_names_a_label_that_makes_no_series():
    registry, random, now = CollectorRegistry(), np.random.default_rng(0), [0.0]
    summary = RobustSummary(
        "api", labelnames=["route", "pod"], suspects="pod", registry=registry, clock=lambda: now[0]
    )
    for now[0] in range(0, 1400, 10):
        for pod in random.integers(4, size=50):
            slowness = 9 if now[0] > 1260 and pod == 3 else 1
            summary.labels("/cart", pod).observe(slowness * random.lognormal(-3, 0.2))
        labels = {"monitor": "api", "route": "/cart", "suspect": "pod=3"}
        share = registry.get_sample_value("qadstream_suspect", labels)
    assert share > 0.9


def test_a_suspect_that_is_slow_but_not_far_is_named_at_the_page():
    name = "cache misses, which become more common"
    assert [trial(name, seed).named_after for seed in range(3)] == [0] * 3


def test_calm_requests_among_those_that_raised_the_alarm_do_not_blur_the_suspects():
    # In these runs, the alarm needs all the buckets, of which some are from minutes before the trouble.
    assert [trial("three pods", seed).named_after for seed in (10045, 10060)] == [0] * 2
