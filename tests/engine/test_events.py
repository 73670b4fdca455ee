"""The events tell the whole story of the alarms."""

import pytest

from qadstream.engine.snapshot import Change
from tests.engine.test_shared_tables import MONITORS, bench_of, traffic
from tests.harness import config_of


def outline(alarm):
    return alarm.pages, {each.name for each in alarm.suspects}


def follow(monitor, seed):
    """Checks every snapshot against its events. Returns how many alarms ended because their series went."""
    bench, firing, gone = bench_of(monitor), {}, 0
    for now, batch in traffic(seed):
        bench.engine.ingest("app", batch, now)
        if now == 1000:
            bench.engine.reconfigure(bench.config.monitors, config_of(limits={"series": 6}).limits, {"m0"})
        if now == 1400:
            bench.engine.reconfigure(config_of({"name": "other"}).monitors, bench.config.limits, set())
        snapshot = bench.snapshot(now)
        readings = snapshot.monitors[0].readings
        by_id = dict(zip(readings.members.ids.tolist(), readings, strict=True))
        for event in snapshot.events:
            (change, alarm, _, series_id, *_), reading = event, event.reading
            before = firing.pop((series_id, alarm.kind), None)
            assert (before is None, reading) == (change is Change.STARTED, by_id.get(series_id))
            assert (before == outline(alarm)) == (change is Change.ENDED)
            if change is not Change.ENDED:
                firing[series_id, alarm.kind] = outline(alarm)
            gone += reading is None
        alarms = (
            (series_id, each) for series_id, reading in by_id.items() for each in reading.assessment.alarms
        )
        assert firing == {(series_id, each.kind): outline(each) for series_id, each in alarms}
    return gone


@pytest.mark.parametrize("monitor", MONITORS, ids=str)
def test_following_them_gives_the_alarms_of_every_snapshot(monitor):
    assert sum(follow(monitor, seed) for seed in range(3)) > 0
