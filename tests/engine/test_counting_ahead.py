"""A replay that judges calm stretches at once must tell what every evaluation would."""

import os

import numpy as np
import pytest

from qadstream.columns.samples import Outcome
from qadstream.engine.monitor import Monitor
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from qadstream.inputs.samples.rejections import Rejections
from qadstream.offline.pages import incidents_of
from qadstream.offline.replay import replay
from tests.harness import Bench

SEEDS = range(int(os.environ.get("EXAMPLES", "4")))
PODS = np.array([f"web-{pod}" for pod in range(6)], object)
MONITORS = [
    ({}, 10),
    ({"window": "10m"}, 10),
    ({"window": "2m", "anomalies": {"warm_up": "3m"}}, 7),
    ({"anomalies": {"for": "30s"}, "expire_after": "6m"}, 5),
]


def traffic(seed, seconds):
    """Busy, sparse and late series, with troubles from the plain to those that only just page."""
    random, parts = np.random.default_rng(seed), []
    for code, rate in enumerate((0.02, 0.3, 2, 8, 1)):
        born = seconds / 3 if code == 4 else 0
        times = random.uniform(born, seconds, random.poisson(rate * (seconds - born)))
        values, pods = (
            random.lognormal(3, random.uniform(0.2, 0.9), len(times)),
            random.integers(6, size=len(times)),
        )
        outcomes = random.choice(
            [Outcome.SUCCEEDED, Outcome.REFUSED, Outcome.FAILED], len(times), p=[0.96, 0.03, 0.01]
        )
        for start in random.uniform(seconds / 2, seconds, 2 * (random.random() < 0.5)):
            is_hit = (times > start) & (times < start + random.choice([30, 70, 150, 600]))
            is_hit &= (
                pods == 0
                if random.random() < 0.3
                else random.random(len(times)) < random.choice([0.04, 0.3, 1])
            )
            if random.random() < 0.3:
                outcomes[is_hit] = Outcome.FAILED
            else:
                values[is_hit] *= random.choice([2, 5, 40, 10_000])
        parts.append(
            (times.round(3), np.full(len(times), code), values.round(1), pods, outcomes.astype(np.uint8))
        )
    columns = [np.concatenate(each) for each in zip(*parts, strict=True)]
    times, codes, values, pods, outcomes = (each[columns[0].argsort(kind="stable")] for each in columns)
    keys = [Key("rt", (("route", str(route)), ("statsd_type", "ms"))) for route in range(5)]
    whole = Batch(
        keys, codes, values=values, times=1e9 + times, outcomes=outcomes, suspect_labels={"pod": PODS[pods]}
    )
    whole.request_ids = np.arange(len(times)).astype("S")
    return [whole.pick(slice(start, start + 20_000)) for start in range(0, len(whole), 20_000)]


def play(seed, *, counts_ahead, pages_only):
    monitor, interval = MONITORS[seed % len(MONITORS)]
    engine, evaluations = Bench({"by": "route", "suspects": "pod"} | monitor).engine, []
    evaluate, window = engine.evaluate, engine.monitors[0].config.nominal_window
    engine.evaluate = lambda now, *rest, **keys: evaluations.append(now) or evaluate(now, *rest, **keys)
    if not counts_ahead:
        engine.next_review_at = lambda **_: 0
    snapshots = list(
        replay(engine, traffic(seed, 22 * window), interval, Rejections(), pages_only=pages_only)
    )
    rows = (
        []
        if pages_only
        else [[(*x[:5], x.anomalies) for x in each.monitors[0].readings] for each in snapshots]
    )
    return len(evaluations), list(incidents_of(snapshots, engine.incidents)), rows


@pytest.mark.parametrize("seed", SEEDS)
def test_the_incidents_are_the_same_with_fewer_evaluations(seed):
    (fewer, found, _), (every, expected, _) = (
        play(seed, counts_ahead=x, pages_only=True) for x in (True, False)
    )
    assert found == expected
    assert fewer < every


def test_the_rows_are_the_same_even_if_samples_are_absorbed_early(monkeypatch):
    monkeypatch.setattr(Monitor, "absorb_threshold", 1500)
    (_, *found), (_, *expected) = (play(0, counts_ahead=each, pages_only=False) for each in (True, False))
    assert found == expected
    assert found[0]
