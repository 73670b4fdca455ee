"""What `learn` makes of old logs."""

import gzip
import lzma
import random
import re
import time
import zlib
from resource import RLIMIT_NOFILE, setrlimit

import numpy as np
import pytest
import yaml

from qadstream.base.steps import finish
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from tests.access_logs import BACK_ENDS, line, traffic
from tests.harness import cli

HOUR, DAY = 3600, 86_400


def with_an_incident(now):
    """An hour, with one slow back end for ten minutes of it."""

    def slowness(at, back_end):
        return 20 if now - 1500 <= at < now - 900 and back_end == BACK_ENDS[2] else 1

    return traffic(now - HOUR, now, slowness=slowness).splitlines(keepends=True)


def test_it_prints_the_page_that_the_logs_would_have_raised(host, zone):
    zone("JST-9")
    host.log.write_text("".join(with_an_incident(host.now)))
    result = host.learn()
    found = re.fullmatch(
        r"(\S+ \S+) JST  for (\d+)m\w* +nginx route=/cart: \d+% of requests are slow, now .* "
        rf"Suspect: upstream_addr={BACK_ENDS[2]}, with 100% of the slow requests\.\n",
        result.stdout,
    )
    assert 0 < time.mktime(time.strptime(found[1], "%Y-%m-%d %H:%M:%S")) - (host.now - 1500) <= 240
    assert 18 <= int(found[2]) <= 23  # The hold adds ten minutes.
    for said in ("3,600 requests", "raised 1 page\n", "1 of 1 series can page", "Next: qadstream run -c "):
        assert said in result.stderr


@pytest.mark.parametrize("how", ["rotated", "with a copy", "shuffled", "after stock lines", "beside rubbish"])
def test_untidy_files_give_the_pages_and_the_count_of_one_clean_file(host, how):
    lines = with_an_incident(host.now)
    host.log.write_text("".join(lines))
    clean = host.learn()
    host.state.unlink()
    oldest, older, newest = ("".join(lines[at : at + 1200]).encode() for at in (0, 1200, 2400))
    files = {".10.xz": lzma.compress(oldest), ".2.gz": gzip.compress(older), ".1": b"", "": newest}
    if how == "with a copy":
        files[".2"] = older
    elif how == "shuffled":
        files = {"": "".join(random.Random(0).sample(lines, len(lines))).encode()}
    elif how == "after stock lines":
        files[".11"] = line(host.now - DAY, seconds=None).encode() * 500
    elif how == "beside rubbish":
        files[".11.gz"] = gzip.compress(oldest)[:12] + b"\xff" * 99
    for ending, data in files.items():
        host.log.with_name(f"access.log{ending}").write_bytes(data)
    result = host.learn()
    assert result.stdout.partition(": ")[0] == clean.stdout.partition(": ")[0] != ""
    assert "3,600 requests" in result.stderr
    assert ("access.log.11" in result.stderr) == (".11" in files or ".11.gz" in files)


def test_a_time_with_no_zone_is_local_as_it_is_for_the_agent(host, zone):
    zone("EST5")
    host.keys["sources"] = {"nginx": {"type": "file", "path": str(host.log), "format": "csv"}}
    host.keys["monitors"] = [{"name": "all", "unit": "ms"}]
    stamps = [time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(host.now + at)) for at in range(-600, 0)]
    host.log.write_text("time,value\n" + "".join(f"{stamp},5\n" for stamp in stamps))
    host.learn()
    (reading,) = finish(host.restored(host.now).engine.evaluate(host.now)).monitors[0].readings
    assert 270 <= reading.samples < 300  # The last evaluation came up to an interval later.
    zone("PST8")
    assert "set TZ" in host.learn(status=2).stderr


def nights(host, days):
    """A batch makes requests four times as slow for an hour of each day. Its next run starts in an hour."""
    host.monitor["window"] = "20m"  # Only so that days pass in few steps.

    def slowness(at, _):
        return 4 if (at - host.now - HOUR) % DAY < HOUR else 1

    return "".join(
        traffic(host.now - day * DAY - HOUR, host.now - day * DAY + 3 * HOUR, 0.25, slowness=slowness)
        for day in days
    ) + traffic(host.now - HOUR, host.now, 0.25)


def pages_when_slow(host, start):
    engine, draw = host.restored(start).engine, np.random.default_rng(1)
    key = Key("", (("route", "/cart"),))
    for now in range(start, start + 1800, 60):
        engine.ingest(
            "nginx", Batch([key], np.zeros(15, np.intp), values=0.12 * draw.lognormal(0, 0.2, 15)), now
        )
        (reading,) = finish(engine.evaluate(now)).monitors[0].readings
    return "degraded" in reading.anomalies


@pytest.mark.parametrize("lessons", [[(2, 1)], [(2,), (1,)], [(1,), (2,)]], ids=str)
def test_the_nightly_batch_is_known_on_the_first_night_in_whatever_order_it_was_learned(host, lessons):
    for days in lessons:
        host.log.write_text(nights(host, days))
        host.learn(interval="2m")
    assert [pages_when_slow(host, host.now + hours * HOUR) for hours in (1, 4)] == [False, True]


def test_one_night_that_is_learned_twice_is_no_habit(host):
    host.log.write_text(nights(host, [1]))
    for _ in range(2):
        assert "a nightly job is known only once it has been seen twice" in host.learn(interval="2m").stderr
    assert pages_when_slow(host, host.now + HOUR)


@pytest.mark.parametrize(("age", "goes_on"), [(0, True), (HOUR, False)])
def test_an_incident_at_the_logs_end_goes_on_only_if_that_is_recent(host, age, goes_on):
    end = host.now - age
    host.log.write_text(traffic(end - 1800, end, slowness=lambda at, _: 20 if at > end - 300 else 1))
    assert "  to the end  " in host.learn().stdout
    (reading,) = finish(host.restored(host.now).engine.evaluate(host.now)).monitors[0].readings or [None]
    assert bool(reading and "degraded" in reading.anomalies) == goes_on


def test_each_file_goes_to_the_source_that_tails_it(host):
    other = host.folder / "api.log"
    host.keys["sources"]["api"] = host.source | {"path": str(other)}
    host.keys["monitors"] = [host.monitor | {"name": name, "source": name} for name in ("nginx", "api")]
    host.log.write_text(traffic(host.now - 100, host.now))
    (old := other.with_name("api.log.1")).write_text(traffic(host.now - 50, host.now))
    said = host.learn(host.log, old).stderr
    assert re.findall(r"(\w+): (\d+) requests", said) == [("nginx", "100"), ("api", "50")]
    stranger = old.rename(host.folder / "saved.txt")
    assert "give --source with one of: api, nginx" in host.learn(stranger, status=2).stderr
    assert "api: 50 requests" in host.learn("--source", "api", stranger).stderr


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"state_dir": None}, "add a line such as state_dir"),
        ({"sources": {"app": {"type": "statsd", "udp": 0}}}, "qadstream init FILE"),
        ({"fleet": {"brokers": "127.0.0.1:1", "role": "worker"}}, "an agent's config"),
        ({}, "nothing is learned or saved"),
    ],
)
def test_what_cannot_be_learned_is_refused_with_the_cure(host, keys, cure):
    host.keys = {key: value for key, value in (host.keys | keys).items() if value}
    host.log.write_text(line(host.now, seconds=None))
    assert cure in host.learn(status=2).stderr
    assert not host.state.exists()


def learn_with_few_files(host, most):
    host.file.write_text(yaml.safe_dump(host.keys))
    files = sorted(host.folder.glob("access.log*"))
    return cli("learn", "-c", host.file, *files, preexec_fn=lambda: setrlimit(RLIMIT_NOFILE, (most, most)))


@pytest.mark.parametrize("step", [20, 0], ids=["in turn", "all at once"])
def test_many_files_need_no_descriptor_each(host, step):
    for number in range(1, 121):
        start = host.now - HOUR - number * step
        text = "".join(line(start + at, seconds=number / 1000) for at in range(20))
        host.log.with_name(f"access.log.{number}.gz").write_bytes(gzip.compress(text.encode()))
    assert "2,400 requests" in learn_with_few_files(host, 40).stderr


def test_files_that_overlap_get_a_notice(host):
    lines = with_an_incident(host.now)
    host.log.with_name("access.log.1").write_text("".join(lines[:2500]))
    host.log.write_text("".join(lines[1000:]))
    assert re.findall(r"access.log: it starts with lines that \S+(access.log.1)", host.learn().stderr)
    host.log.write_text("".join(lines[2500:]))
    assert "starts with" not in host.learn().stderr


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress])
def test_the_readable_part_of_a_cut_archive_counts(host, pack):
    cut = pack(traffic(host.now - 600, host.now).encode())[:-300]
    decoder = zlib.decompressobj(31) if pack is gzip.compress else lzma.LZMADecompressor()
    whole_lines = decoder.decompress(cut).count(b"\n")
    host.log.with_name("access.log.1.gz").write_bytes(cut)
    said = host.learn().stderr
    assert (f" {whole_lines} requests" in said, "access.log.1.gz: cannot read it" in said) == (True, True)
