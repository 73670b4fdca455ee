"""`learn` on days of quiet series, and an evaluation in which nothing has changed."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.cost.evaluation import Busy
from benchmarks.cost.files import learn_seconds
from benchmarks.cost.measure import Figure, Figures, alternate, cpu_seconds, latencies, ratios, scaled
from benchmarks.cost.processes import scratch
from qadstream.base.steps import finish

_DAY = 86_400
# Series, the seconds between two requests of one, and days.
_LOGS = (30, 10, 1), (1000, 600, 1), (5, 600, 7)


def _write_log(path: Path, series: int, gap: int, days: int) -> int:
    random, count = np.random.default_rng(0), series * days * _DAY // gap
    times = 1_735_689_600 + np.sort(random.uniform(0, days * _DAY, count))
    columns = times.tolist(), random.integers(series, size=count).tolist(), latencies(count).tolist()
    path.write_text("time,route,latency_ms\n" + "".join(map("{:.3f},r{},{}\n".format, *columns)))
    return count


def learn(rounds: int) -> Figures:
    for series, gap, days in _LOGS:
        with scratch() as folder:
            requests = _write_log(folder / "log.csv", series, gap, days)
            (seconds,) = alternate(rounds, partial(learn_seconds, folder / "log.csv", "csv", requests))
        work = f"learn, {series:,} series with a request each {gap} s: series times days a CPU second"
        yield Figure(work, [series * days / each for each in seconds])


def unchanged(rounds: int) -> Figures:
    busy = Busy(10_000, 100)

    def evaluate(*, has_news: bool) -> float:
        if has_news:
            busy.ingest()
        now = busy.now if has_news else busy.now + 5  # Between two ticks no sample comes or goes.
        return cpu_seconds(lambda: finish(busy.engine.evaluate(now)))

    changed, still = alternate(3 * rounds, *(partial(evaluate, has_news=each) for each in (True, False)))
    yield Figure("an evaluation of 10,000 unchanged series over one of changed ones", ratios(still, changed))
    yield Figure("the same, in µs a series", scaled(still, 100))
