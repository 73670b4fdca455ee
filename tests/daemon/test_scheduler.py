import asyncio
import random
from contextlib import suppress

from qadstream.base.event_loop import run_on_loop
from qadstream.daemon.scheduler import Scheduler
from tests.harness import Bench


class FinishedError(Exception):
    pass


class SteppedClock:
    """Oversleeps every deadline, as a busy machine does."""

    def __init__(self, time):
        self.time = time

    def now(self):
        return self.time

    async def wait(self, _, deadline):
        self.time = max(self.time, deadline + 0.7)


def test_ticks_do_not_drift_and_missed_ones_are_counted():
    clock, times, costs = SteppedClock(1003), [], [3, 3, 25, 3]

    def publish(snapshot):
        times.append(snapshot.time)
        if not costs:
            raise FinishedError
        clock.time += costs.pop(0)
        yield 0

    scheduler = Scheduler(Bench().engine, clock, 10, publish)
    with suppress(FinishedError):
        asyncio.run(scheduler.run())
    assert (times, scheduler.skipped) == ([1010, 1020, 1030, 1050, 1060], 1)


def test_other_work_runs_during_a_long_evaluation():
    async def main():
        intake_ran = asyncio.Event()

        def endless_until_intake():
            while not intake_ran.is_set():
                yield 0
            return "finished"

        asyncio.get_running_loop().call_soon(intake_ran.set)
        return await run_on_loop(endless_until_intake())

    assert asyncio.run(main()) == "finished"


def test_rounding_arrivals_up_to_whole_seconds_changes_no_result():
    exact, rounded, chance = Bench({"window": "7s"}), Bench({"window": "7s"}), random.Random(0)
    clock = SteppedClock(0.0)
    scheduler = Scheduler(rounded.engine, clock, 10, None)
    scheduler.in_whole_seconds = rounded.config.in_whole_seconds
    for tick in range(10, 100, 10):
        for clock.time in sorted(tick - chance.randrange(40) / 4 for _ in range(100)):
            value = chance.random()
            exact.feed([value], clock.time)
            rounded.feed([value], scheduler.stamp())
            assert scheduler.stamp() % 1 == 0
        assert rounded.reading(tick) == exact.reading(tick)
    assert not Bench({"window": "1500ms"}).config.in_whole_seconds
