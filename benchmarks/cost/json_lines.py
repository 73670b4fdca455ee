"""A service's log of JSON lines."""

from collections.abc import Iterator

import numpy as np

from benchmarks.cost.measure import latencies

ROUTES = 20


def json_lines(count: int, seconds: float) -> Iterator[str]:
    """Eight fields each, with distinct ISO times that span so many seconds."""
    random, step = np.random.default_rng(1), int(seconds * 1e6 / count)
    times = np.datetime64("2025-01-01", "us") + step * np.arange(count) + random.integers(1, step, count)
    items = random.integers(10**6, size=count).tolist()
    for time, item, ms in zip(times.astype(str), items, latencies(count).tolist(), strict=True):
        yield (
            f'{{"time":"{time}Z","level":"info","method":"GET","route":"/r{item % ROUTES}","status":200,'
            f'"bytes":{item % 9000},"request_id":"{item * 2654435761:016x}","latency_ms":{ms}}}\n'
        )
