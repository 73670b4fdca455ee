"""The key `metrics`."""

import re

import pytest

from qadstream.config.document import ConfigError
from qadstream.config.metrics import BY_THEIR_OWN_KEYS, exported, short_name
from qadstream.outputs.prometheus.metrics import SERIES_METRICS
from tests.harness import ROOT, Bench, config_of

EVERY = {short_name(each.name) for each in SERIES_METRICS}


def read_by(*files):
    text = "".join((ROOT / "deploy" / file).read_text() for file in files)
    return EVERY & set(map(short_name, re.findall("qadstream_[a-z_]+", text)))


def scrape_of(values=range(1, 41), **keys):
    bench = Bench({"window": "20s", "anomalies": {"warm_up": "1s"}} | keys)
    for now in range(0, 100, 10):
        bench.feed(values, now)
        scrape = bench.scrape(now)
    return scrape


def test_the_sets_are_what_exists_and_what_the_shipped_files_read():
    alerts = read_by("prometheus/rules.yaml", "grafana/alerting/qadstream.yaml") | set(BY_THEIR_OWN_KEYS)
    alerts |= {"slow_ratio", "slow_limit", "suspect", "failed_ratio", "usual_failed_ratio"}  # Older rules do.
    alerts |= {"median", "quantile"}  # The link to the graph has these in a pattern.
    assert exported(("all",)) == EVERY
    assert exported(("alerts",)) == alerts
    assert exported(("lean",)) == alerts | read_by("grafana/dashboards/qadstream.json")


@pytest.mark.parametrize(
    ("choice", "lines"),
    [
        ("all", 26),
        ("Lean", 18),
        ("alerts", 9),
        ([], 9),
        (["lean", "qadstream_sthdme_seconds"], 19),
        ("unstable", 12),
    ],
)
def test_a_choice_leaves_out_lines_and_changes_none(choice, lines):
    chosen, default = scrape_of(metrics=choice).samples, scrape_of().samples
    assert (len(chosen), len(default)) == (lines, 26)
    assert all(each in default for each in chosen)


def test_a_warning_that_holds_is_exported_whatever_the_choice():
    scrape = scrape_of([5] * 24 + [*range(6, 22)], metrics="alerts", qad=0.95)
    assert [(each.labels["estimator"], each.value) for each in scrape.all("degenerate")] == [("mad", 1)]
    assert scrape.get("qad_seconds", p="0.95")


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(ConfigError, match=r"metrics.*'sqda' is no metric of a series; .*'sqad'"):
        config_of({"metrics": ["lean", "sqda"]})
