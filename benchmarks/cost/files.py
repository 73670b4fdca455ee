"""The commands that read files, beside DuckDB, and the state file."""

import asyncio
import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import yaml

from benchmarks.cost.evaluation import Busy
from benchmarks.cost.json_lines import json_lines
from benchmarks.cost.measure import Figure, Figures, alternate, expect, latencies, ratios
from benchmarks.cost.processes import scratch
from qadstream.daemon.saver import Saver
from qadstream.state.contents import Restored, capture
from qadstream.state.directory import StateDirectory
from qadstream.state.moment import Moment

_JSON_LINES, _CSV_ROWS = 2_000_000, 5_000_000
_WINDOW = 300  # The default, in seconds.

_DUCKDB = """
import duckdb, json, sys
print(json.dumps(duckdb.sql(sys.argv[1]).fetchall()))
"""
_QUERY = """
SELECT route, count(*), median(latency_ms), mad(latency_ms), quantile_cont(latency_ms, [0.9, 0.99])
FROM '{path}' WHERE {condition} GROUP BY route
"""

Medians = dict[str, tuple[int, float]]
"""Each route's count, and its median in ms."""


def _write_csv(path: Path, rows: int, routes: int = 10, digits: int = 3) -> Path:
    """It has 1,000 rows a second in all."""
    with path.open("w") as file:
        file.write("time,route,latency_ms\n")
        for index, value in enumerate(latencies(rows).round(digits).tolist()):
            file.write(f"{1_700_000_000 + index / 1000:.3f},r{index % routes},{value}\n")
    return path


def _write_json(path: Path, lines: int, seconds: float) -> Path:
    with path.open("w") as file:
        file.writelines(json_lines(lines, seconds))
    return path


def _python(*arguments: object) -> tuple[float, subprocess.CompletedProcess[str]]:
    """The CPU seconds of a fresh process, in all of its threads, and what it printed."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True, text=True)
    return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before), done


def _duckdb(path: Path, condition: str = "true") -> tuple[float, Medians]:
    seconds, done = _python("-c", _DUCKDB, _QUERY.format(path=path, condition=condition))
    rows = json.loads(done.stdout.splitlines()[-1])  # A slow query draws a progress bar first.
    return seconds, {route: (count, median) for route, count, median, *_ in rows}


def _check(rows: list[dict[str, Any]], expected: Medians) -> None:
    expect("routes", len(rows), len(expected))
    for row in rows:
        count, median = expected[row["labels"]["route"]]
        expect("a route's samples", row["samples"], count)
        expect("a route's median", round(row["median"] * 1000, 6), round(median, 6))


def _stats(path: Path) -> Callable[[], float]:
    expected = _duckdb(path)[1]

    def run() -> float:
        seconds, done = _python("-m", "qadstream", "stats", path, "--by", "route", "--output", "json")
        _check(json.loads(done.stdout), expected)
        return seconds

    return run


def _replay(path: Path) -> Callable[[], float]:
    """Its last window is checked. Each file ends within a second of an evaluation, where that window does."""
    end = f"(SELECT ceil(max(epoch(time::TIMESTAMP))) FROM '{path}')"
    expected = _duckdb(path, f"epoch(time::TIMESTAMP) > {end} - {_WINDOW}")[1]

    def run() -> float:
        seconds, done = _python("-m", "qadstream", "replay", path, "--by", "route", "--output", "jsonl")
        _check(list(map(json.loads, done.stdout.splitlines()[-len(expected) :])), expected)
        return seconds

    return run


def _incidents(path: Path) -> Callable[[], float]:
    def run() -> float:
        seconds, done = _python("-m", "qadstream", "replay", path, "--by", "route", "--output", "incidents")
        expect("incidents in calm traffic", len(done.stdout.splitlines()), 0)
        return seconds

    return run


def learn_seconds(path: Path, log_format: str, requests: int) -> float:
    """The CPU seconds of `learn`, by route, on a log that has this many requests."""
    source = {"type": "file", "path": str(path), "format": log_format, "value": "latency_ms"}
    keys = {"sources": {"app": source}, "monitors": [{"name": "app", "by": "route", "unit": "ms"}]}
    with scratch() as folder:
        (folder / "agent.yaml").write_text(yaml.safe_dump(keys | {"state_dir": str(folder / "state")}))
        seconds, done = _python("-m", "qadstream", "learn", "-c", folder / "agent.yaml", path)
    expect("reports of all the requests", done.stderr.count(f"{requests:,} requests"), 1)
    return seconds


def _learn(path: Path) -> Callable[[], float]:
    return partial(learn_seconds, path, "json", sum(count for count, _ in _duckdb(path)[1].values()))


def _beside_duckdb(
    rounds: int, what: str, path: Path, tenth: Path | None, **commands: Callable[[Path], Callable[[], float]]
) -> Figures:
    """`tenth` is a file with a tenth of the lines, at the same rate."""
    files = [path, tenth] if tenth else [path]
    sides = [command(file) for command in commands.values() for file in files]
    peer, *results = alternate(rounds, lambda: _duckdb(path)[0], *sides)
    yield Figure(f"DuckDB on {what}: CPU seconds", peer)
    for name, at in zip(commands, range(0, len(results), len(files)), strict=True):
        yield Figure(f"{name} on those: CPU over DuckDB's, start included", ratios(results[at], peer))
        if tenth:
            yield Figure("the same, over a tenth of the file", ratios(results[at], results[at + 1]))


def commands(rounds: int) -> Figures:
    with scratch() as folder:
        whole, tenth = (_write_csv(folder / f"{rows}.csv", rows) for rows in (_CSV_ROWS, _CSV_ROWS // 10))
        yield from _beside_duckdb(rounds, f"{_CSV_ROWS:,} CSV rows", whole, tenth, stats=_stats)

        what, lines = f"{_JSON_LINES:,} JSON lines", (_JSON_LINES, _JSON_LINES // 10)
        whole, tenth = (_write_json(folder / f"{each}.jsonl", each, each / 1000) for each in lines)
        yield from _beside_duckdb(
            rounds, f"{what} at 1,000 a second", whole, tenth, stats=_stats, replay=_replay, learn=_learn
        )
        day = _write_json(whole, _JSON_LINES, 86_400)
        tenth_of_it = _write_json(tenth, _JSON_LINES // 10, 8640)
        yield from _beside_duckdb(
            rounds, f"{what} over a day", day, tenth_of_it, replay=_replay, incidents=_incidents, learn=_learn
        )


def compare(rounds: int) -> Figures:
    """Each file is both sides, so none is worse."""
    with scratch() as folder:
        files = {
            "2 million CSV rows in 10 series": _write_csv(folder / "long.csv", 2_000_000),
            "the same in whole ms": _write_csv(folder / "whole.csv", 2_000_000, digits=0),
            "500,000 JSON lines in 20 series": _write_json(folder / "long.jsonl", 500_000, 500),
            "200,000 CSV rows in 200 series": _write_csv(folder / "wide.csv", 200_000, routes=200),
            "the same in 2,000 series of whole ms": _write_csv(folder / "wider.csv", 200_000, 2000, digits=0),
            "the same in 10,000 series": _write_csv(folder / "widest.csv", 200_000, 10_000, digits=0),
        }
        for (what, path), output in product(files.items(), ("table", "json")):

            def run(command: str, path: Path = path, output: str = output) -> float:
                return _python("-m", "qadstream", command, path, path, "--by", "route", "--output", output)[0]

            own, peer = alternate(rounds, partial(run, "compare"), partial(run, "stats"))
            yield Figure(f"compare on two files of {what}, as {output}: CPU over stats'", ratios(own, peer))


def state(rounds: int) -> Figures:
    busy = Busy(10_000, 1000)
    with scratch() as folder, closing(StateDirectory(folder)) as directory:

        def save() -> float:
            cut = partial(capture, busy.engine, busy.config, Moment.at(busy.now), {})
            saver = Saver(directory, asyncio.Lock(), cut)
            asyncio.run(saver.save())
            return saver.last_duration

        def load() -> float:
            started = time.perf_counter()
            restored = directory.load(lambda frames: Restored(frames, busy.config, Moment.at(busy.now)))
            elapsed = time.perf_counter() - started
            expect("series restored", len(restored.engine.monitors[0].series) if restored else 0, 10_000)
            return elapsed

        saves, loads = alternate(rounds, save, load)
    yield Figure("saving 10,000 series of 1,000, s", saves)
    yield Figure("loading them, s", loads)
