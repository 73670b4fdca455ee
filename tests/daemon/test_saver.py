"""What a save holds when the disk is slow, or when encoding fails."""

import asyncio
import threading
from contextlib import closing
from functools import partial

import pytest

from qadstream.base.steps import finish
from qadstream.daemon import saver
from qadstream.daemon.saver import Saver
from qadstream.state.contents import Restored, capture
from qadstream.state.directory import StateDirectory
from qadstream.state.moment import Moment
from tests.harness import Bench

NOW = Moment(600, 600, "", 0)


@pytest.fixture
def directory(tmp_path):
    with closing(StateDirectory(tmp_path)) as directory:
        yield directory


@pytest.fixture
def bench():
    bench = Bench({"by": "metric", "window": "1m"})
    for now in range(0, 601, 30):
        for index in range(20):
            bench.feed(range(50), at=now, name=f"rt{index}")
        bench.snapshot(now)
    return bench


def readings_in(directory, bench):
    engine = directory.load(lambda frames: Restored(frames, bench.config, NOW)).engine
    return finish(engine.evaluate(600)).monitors[0].readings


@pytest.mark.parametrize("may_wait", [False, True])
def test_what_waits_for_the_disk_is_bounded_and_costs_windows_at_most(
    directory, bench, monkeypatch, caplog, may_wait
):
    async def save():
        lock = asyncio.Lock()
        saving = asyncio.create_task(saver.Saver(directory, lock, cut).save(may_wait=may_wait))
        for _ in range(1000):
            await asyncio.sleep(0)
        while lock.locked() != may_wait:
            await asyncio.sleep(0)
        released.set()
        await saving

    released, replace = threading.Event(), directory.replace
    cut = partial(capture, bench.engine, bench.config, NOW, {})
    monkeypatch.setattr(directory, "replace", lambda chunks: released.wait(30) and replace(chunks))
    monkeypatch.setattr(saver, "_CHUNK_BYTES", 1000)
    monkeypatch.setattr(saver, "_MOST_WAITING_CHUNKS", 5)
    asyncio.run(save())
    readings = readings_in(directory, bench)
    assert readings.samples.tolist() == [100] * 5 + [100 * may_wait] * 15
    assert readings.assessments.can_page.all()
    assert ("leaves out the windows of 15 series, with 1500 samples" in caplog.text) != may_wait


def test_a_save_that_breaks_off_leaves_the_last_good_file(directory, bench):
    def broken():
        yield from list(capture(bench.engine, bench.config, NOW, {}))[:5]
        raise ZeroDivisionError

    asyncio.run(
        saver.Saver(directory, asyncio.Lock(), partial(capture, bench.engine, bench.config, NOW, {})).save()
    )
    with pytest.raises(ZeroDivisionError):
        asyncio.run(saver.Saver(directory, asyncio.Lock(), broken).save())
    assert (len(readings_in(directory, bench)), [*directory.file.parent.iterdir()]) == (20, [directory.file])


def test_a_stop_is_not_lost_when_a_save_is_wanted_at_that_moment(tmp_path):
    async def stops(turns):
        saver = Saver(directory, asyncio.Lock(), lambda: iter(()))
        task = asyncio.create_task(saver.run(lambda: 60))
        await asyncio.sleep(0)
        saver.wanted.set()
        for _ in range(turns):
            await asyncio.sleep(0)
        task.cancel()
        await asyncio.wait([task], timeout=5)
        return task.cancelled()

    directory = StateDirectory(tmp_path)
    assert [asyncio.run(stops(turns)) for turns in range(3)] == [True] * 3
    directory.close()
