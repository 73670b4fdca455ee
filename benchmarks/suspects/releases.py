"""Three routes on six pods, which a rollout replaces. The seed varies the rates, the pace and `release`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.alerts.recorded import read_recordings
from benchmarks.suspects.trial import Outcome
from qadstream.config.monitors import MonitorConfig
from qadstream.config.schema import Limits
from qadstream.engine.engine import Engine
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from qadstream.inputs.samples.rejections import Rejections
from qadstream.offline.replay import replay

ROLLOUT = 3600
_END, _PODS = ROLLOUT + 3000, 6
_GUILTY = "version=1.4.2"


class Case(NamedTuple):
    longest_rollout: float
    owed: str = ""
    fails: bool = False
    general_from: float = np.inf
    """All requests are slow from so many seconds after the rollout begins."""


CASES = {
    "a release, at once": Case(0, _GUILTY),
    "a release, over up to 10 minutes": Case(600, _GUILTY),
    "a release that fails half, over up to 10 minutes": Case(600, _GUILTY, fails=True),
    "all, 35 minutes after a release": Case(600, general_from=2100),
    "all, 3 minutes after a release": Case(0, general_from=180),
    "all, from 2 minutes before a release": Case(120, general_from=-120),
    "all, from 10 minutes before a release": Case(600, general_from=-600),
}


def _batches(case: Case, random: np.random.Generator, data: Path | None) -> Iterator[Batch]:
    rates = random.uniform(2, 20) * np.array([1, 0.3, 0.03])
    replaced = ROLLOUT + np.linspace(0, case.longest_rollout * random.uniform(0.2, 1), _PODS)
    keys = [Key("rt", (("route", route), ("status", status))) for route in "abc" for status in ("200", "500")]
    times = np.sort(random.uniform(0, _END, count := random.poisson(rates.sum() * _END)))
    routes, pods = random.choice(3, count, p=rates / rates.sum()), random.integers(_PODS, size=count)
    is_new = times > replaced[pods]
    is_bad = (is_new & bool(case.owed)) | (times > ROLLOUT + case.general_from)
    values = random.lognormal(4, random.uniform(0.15, 0.5), count)
    calm = [each for (_, stretch), each in read_recordings(data).items() if stretch == "calm"] if data else []
    for route in range(3) if calm else ():
        recorded, is_own = calm[random.integers(len(calm))].values, routes == route
        values[is_own] = np.resize(np.roll(recorded, random.integers(len(recorded))), is_own.sum())
    values *= np.where(is_bad & (not case.fails), 5, 1)
    has_failed = is_bad & case.fails & (random.random(count) < 0.5)
    labels = {"pod": (pods + _PODS * is_new).astype(str), "version": np.where(is_new, "1.4.2", "1.4.1")}
    texts = {label: column.astype(object) for label, column in labels.items()}
    yield Batch(keys, 2 * routes + has_failed, values=values, times=times, suspect_labels=texts)


def _pages(name: str, seed: int, data: Path | None) -> list[list[dict[str, Any]]]:
    """Returns each incident's JSON at each of its sentences."""
    keys: dict[str, Any] = {"name": "api", "source": "app", "unit": "ms", "by": "route"}
    keys |= {"suspects": "pod", "release": "version"} if seed % 2 else {"suspects": ["pod", "version"]}
    engine, found = Engine([MonitorConfig.model_validate(keys)], Limits()), dict[str, list[dict[str, Any]]]()
    batches = _batches(CASES[name], np.random.default_rng(seed), data)
    for snapshot in replay(engine, batches, 10, Rejections(), pages_only=True):
        for _, incident in snapshot.incidents.events:
            found.setdefault(incident["id"], []).append(incident | {"time": snapshot.time})
    return list(found.values())


def trial(name: str, seed: int, data: Path | None = None) -> Outcome:
    """With recorded calls, each route has the calm of one."""
    owed, found = {CASES[name].owed} - {""}, _pages(name, seed, data)
    named = [
        (each["time"] - each["paged"], {"{label}={value}".format_map(x) for x in each["suspects"]})
        for incident in found
        for each in incident
    ]
    innocents = set().union(*(names for _, names in named)) - owed
    named_after = next((round(after) for after, names in named if names == owed), None)
    return Outcome(bool(found), named_after, innocents, len(found) > 1)
