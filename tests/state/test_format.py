"""Saving and restoring an engine, with stepped clocks."""

import io
from pathlib import Path

import numpy as np
import pytest

from qadstream.base.steps import finish
from qadstream.detect.saved_baselines import is_warmed_up
from qadstream.detect.sections import pack, unpack
from qadstream.engine.transfer import export_baselines, import_baselines
from qadstream.outputs.prometheus.exposition import render_series
from qadstream.sources.bookmarks import Bookmark, Bookmarks
from qadstream.state.contents import Restored, capture
from qadstream.state.frames import DamagedError, Frame, NewerError, read_frames, write_frames
from qadstream.state.moment import Moment
from tests.harness import Bench, Scrape, config_of

DATA = Path(__file__).parents[1] / "data"
MONITOR = {"by": "route", "window": "1m"}
SAVED = Moment(600.0, 1.8e9, "boot", 50.0)
BOOKMARKS = {"edge": Bookmarks(("/var/log/a*",), 7, [Bookmark("/var/log/a", 9, 2, "410a", "410a", False)])}


def busy_bench():
    """At 600 s: /cart is alerting, /calm is not, and one sample has yet to be absorbed."""
    bench, random = Bench(MONITOR), np.random.default_rng(0)
    for now in range(10, 601, 10):
        for route, sigma in (("/cart", 0.1 if now < 500 else 1), ("/calm", 0.1)):
            values = ":".join(map(str, np.round(100 * random.lognormal(0, sigma, 20))))
            bench.send(f"rt:{values}|ms|#route:{route}\nbad", at=now)
        bench.snapshot(now)
    bench.send("rt:5|ms|#route:/new", at=600)
    return bench


def saved(bench):
    write_frames(
        file := io.BytesIO(), map(Frame.encode, capture(bench.engine, bench.config, SAVED, BOOKMARKS))
    )
    return file.getvalue()


def restored(data, now=SAVED, monitor=MONITOR):
    found = Restored(read_frames(io.BytesIO(data)), config_of(monitor), now)
    return found, Scrape("".join(render_series(finish(found.engine.evaluate(now.clock)), openmetrics=False)))


@pytest.mark.parametrize(
    "now",
    [
        pytest.param(Moment(625.0, 1.8e9 + 25, "boot", 75.0), id="a restart"),
        pytest.param(Moment(-9e4, 1.7e9, "boot", 75.0), id="the wall clock stepped back"),
        pytest.param(Moment(9e6, 1.9e9, "boot", 75.0), id="the wall clock stepped on"),
        pytest.param(Moment(3.0, 1.8e9 + 25, "other", 3.0), id="a reboot"),
    ],
)
def test_the_scrape_is_what_it_would_have_been(now):
    bench = busy_bench()
    _, scrape = restored(saved(bench), now)
    (monitor,) = bench.engine.monitors
    for (
        series
    ) in monitor.series.values():  # Baselines do not age while the agent is down, nor while exported.
        import_baselines(monitor, series, unpack(pack(export_baselines(monitor, series))), 600, -np.inf)
    assert scrape.text == bench.scrape(625).text
    assert scrape.get("anomaly", route="/cart", kind="dispersion_up") == 1


def test_format_1_opens_whole():
    """Never regenerate this file: it stands for every state that a release has saved."""
    found, scrape = restored((DATA / "state-v1").read_bytes())
    assert (found.bookmarks, found.engine.source_counters["app"].accepted) == (BOOKMARKS, 2401)
    assert found.engine.source_counters["app"].rejected == {"malformed": 120}
    assert [(each.labels["route"], each.value) for each in scrape.all("window_samples")] == [
        ("/cart", 120),
        ("/calm", 120),
        ("/new", 1),
    ]
    assert [each.value for each in scrape.all("samples_total")] == [1200, 1200, 1]
    assert [each.value for each in scrape.all("anomaly", kind="dispersion_up")] == [1, 0]
    assert [each.value for each in scrape.all("median_seconds")] == [0.1025, 0.0985]
    ratios = [each.value for each in scrape.all("dispersion_change_ratio", estimator="sqad")]
    assert ratios == pytest.approx([6.02037, 0.64773], rel=1e-4)


def test_format_2_opens_whole():
    """Never regenerate this file either."""
    found, scrape = restored((DATA / "state-v2").read_bytes())
    assert (found.bookmarks, scrape.sum("window_samples")) == (BOOKMARKS, 241)
    assert [each.value for each in scrape.all("anomaly", route="/cart")] == [1, 1, 1]
    assert [each.value for each in scrape.all("anomaly", route="/calm")] == [0, 0, 0]
    assert [each.value for each in scrape.all("usual_median_seconds")] == pytest.approx([0.1, 0.1], rel=0.02)
    assert scrape.get("slow_ratio") == 1
    bench = Bench(MONITOR)
    bench.engine = found.engine
    bench.send("rt:1|ms|#route:/expired", at=610)
    assert bench.scrape(610).get("usual_median_seconds", route="/expired") == pytest.approx(0.007, rel=0.1)


def test_optional_parts_from_a_later_release_are_skipped():
    chunks = []
    for frame in read_frames(io.BytesIO(data := saved(busy_bench()))):
        blobs = {"later": b"x"}
        if baselines := frame.blobs.get("baselines"):
            sections = unpack(baselines)
            sections.setdefault("degraded", {})["later"] = np.ones(3)
            blobs["baselines"] = pack({"later_kind": {"level": np.ones(1)}} | sections)
        fields = {name: each | {"later": 1} for name, each in frame.fields.items()}
        chunks.append(Frame(fields, frame.arrays | {"later": np.ones(2)}, blobs).encode())
        chunks.append(Frame({"later_frame": {}}).encode())
    write_frames(file := io.BytesIO(), chunks)
    assert restored(file.getvalue())[1].text == restored(data)[1].text


def test_a_long_outage_empties_windows_and_keeps_baselines():
    found, scrape = restored(saved(busy_bench()), Moment(0.0, 1.9e9, "other", 1.0))
    assert (scrape.sum("window_samples"), scrape.sum("samples_total")) == (0, 2401)
    (monitor,) = found.engine.monitors
    assert is_warmed_up(export_baselines(monitor, monitor.series[(("route", "/calm"),)]))
    assert scrape.get("usual_median_seconds", route="/calm") == pytest.approx(0.1, rel=0.02)


def test_a_changed_monitor_keeps_only_what_is_still_valid():
    data = saved(busy_bench())
    assert restored(data, monitor=MONITOR | {"window": "30s", "floor": "1ms"})[1].sum("window_samples") == 121
    assert restored(data, monitor=MONITOR | {"unit": "s"})[1].samples == []


def test_any_cut_or_changed_byte_is_noticed():
    data, config = saved(busy_bench()), config_of(MONITOR)
    for at in range(0, len(data), 37):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]):
            with pytest.raises(DamagedError):
                Restored(read_frames(io.BytesIO(damaged)), config, SAVED)


def test_a_newer_format_is_told_from_a_damaged_one():
    with pytest.raises(NewerError):
        restored(b"qadstream state 99\nanything")


def test_every_field_that_a_release_saved_is_saved_again_under_its_name():
    """Never regenerate the file. It has every kind firing, with suspects, and on its way to recovery."""

    def fields(frames):
        *_, series = frames
        sections = unpack(series.blobs["baselines"])
        return {
            (section, name): each.tobytes()
            for section in sections
            for name, each in sections[section].items()
        }

    config, now = config_of({"window": "1m", "suspects": ["pod", "cache"]}), Moment(912, 912, "", 0)
    released = list(read_frames(io.BytesIO((DATA / "state-v2-incident").read_bytes())))
    assert fields(capture(Restored(released, config, now).engine, config, now, {})) == fields(released)
    assert {("degraded", "relief"), ("median_up", "incident"), ("suspects", "values")} < fields(
        released
    ).keys()


def test_an_alarm_that_a_release_saved_is_an_incident_at_the_first_evaluation():
    """Otherwise an upgrade during an incident would resolve the page, and then page again."""
    bench = Bench({"window": "1m", "suspects": ["pod", "cache"]})
    frames = read_frames(io.BytesIO((DATA / "state-v2-incident").read_bytes()))
    bench.engine = Restored(frames, bench.config, Moment(912, 912, "", 0)).engine
    assert bench.scrape(912).get("incident") == 1
