"""A value that came with the trouble is named, though it has all the traffic. So are many values at once."""

import logging
import re
import time

import numpy as np
import pytest

from benchmarks.suspects import releases
from qadstream.config.document import ConfigError
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from qadstream.outputs.notices import WarningLog
from tests.harness import Bench, config_of


@pytest.mark.parametrize("seed", [0, 1], ids=["as a suspect", "as the release"])
@pytest.mark.parametrize("case", releases.CASES)
def test_one_page_names_a_release_only_if_it_brought_the_trouble(case, seed):
    assert releases.trial(case, seed) == (True, 0, set(), False)


class Service:
    """`run` takes a function from pods' numbers to the labels, and one to which requests are slow."""

    def __init__(self, calm, pods=6, usually_slow=lambda pods: pods < 0, **keys):
        self.bench, self.random, self.now, self.pods = Bench(keys), np.random.default_rng(0), 0, pods
        self.run(20, calm, usually_slow)

    def run(self, minutes, labels, is_slow=lambda pods: pods >= 0):
        for _ in range(6 * minutes):
            self.now += 10
            pods = self.random.integers(self.pods, size=100)
            values = self.random.lognormal(4, 0.2, 100) * np.where(is_slow(pods), 5, 1)
            keys = [Key("rt", (("statsd_type", "ms"), *labels(pod).items())) for pod in range(self.pods)]
            self.bench.engine.ingest("app", Batch(keys, pods, values=values), self.now)
            self.bench.snapshot(self.now)
        return [
            each["current_summary"].partition("usual. ")[2] for each in self.bench.engine.incidents.listed()
        ]


def rolled_out(version, prefix=None):
    return lambda pod: {"service_version": version, "pod": f"{prefix or version}-{pod}"}


def test_the_sentence_has_the_label_as_the_config_spells_it_and_the_local_time():
    service = Service(rolled_out("1.4.1"), suspects="pod", release="service.version")
    began = time.strftime("%H:%M", time.localtime(1210))
    assert service.run(3, rolled_out("1.4.2")) == [f"Suspect: service.version=1.4.2, new since {began}."]
    (suspect,) = service.bench.engine.incidents.listed()[0]["suspects"]
    assert suspect == {
        "label": "service_version",
        "value": "1.4.2",
        "slow_share": 1,
        "share": 1,
        "new_since": 1210,
    }
    # A second release cures nothing, and is still not the one that brought it.
    assert service.run(15, rolled_out("1.4.3")) == [f"Suspect: service.version=1.4.2, new since {began}."]


def test_requests_that_are_slow_on_any_day_do_not_clear_a_release():
    def slow(share_of_new):
        return lambda pods: random.random(len(pods)) < np.where(pods < 4, share_of_new, 0.3)

    random = np.random.default_rng(1)
    service = Service(rolled_out("1"), usually_slow=slow(0.3), suspects="pod", release="service_version")
    (sentence,) = service.run(8, lambda pod: rolled_out("2" if pod < 4 else "1")(pod), slow(0.8))
    assert re.fullmatch(r"Suspect: service_version=2, new since .{5}\.", sentence)


def test_with_no_version_the_new_pods_are_named():
    (sentence,) = Service(rolled_out("a"), suspects="pod").run(3, rolled_out("b"))
    assert re.fullmatch(
        r"Suspect: 6 of 6 pods: b-0, b-1, b-2, b-3, b-4 and 1 more, new since \d\d:\d\d\.", sentence
    )


def test_one_slow_pod_of_a_new_release_is_named_too():
    service = Service(rolled_out("1"), suspects="pod", release="service_version")
    (sentence,) = service.run(4, rolled_out("2"), lambda pods: pods == 3)
    assert re.fullmatch(r"Suspect: service_version=2, new since .{5}\. Suspect: pod=2-3, with .*", sentence)


def test_a_label_whose_values_are_always_new_is_no_news():
    ids = iter(range(10**9))
    assert Service(lambda _: {"id": str(next(ids))}, 100, suspects="id").run(
        4, lambda _: {"id": str(next(ids))}
    ) == [""]


@pytest.mark.parametrize(
    ("label", "pods", "slow", "words"),
    [("pod", 30, 5, "5 of 30 pods: 0, 1, 2, 3, 4"), ("back_end", 3, 2, "2 of 3 values of back_end: 0, 1")],
)
def test_many_slow_values_are_named_together(label, pods, slow, words):
    service = Service(labels := lambda pod: {label: str(pod)}, pods, suspects=label)
    assert service.run(4, labels, lambda pods: pods < slow) == [
        f"Suspect: {words}, with 100% of the slow requests."
    ]


def test_a_pod_that_is_often_slow_on_any_day_is_not_named_with_those_that_turn_slow():
    def usually(pods):
        return (pods == 9) & (random.random(len(pods)) < 0.7)

    random = np.random.default_rng(1)
    service = Service(labels := lambda pod: {"pod": str(pod)}, 20, usually, suspects="pod")
    (sentence,) = service.run(4, labels, lambda pods: (pods < 5) | usually(pods))
    assert sentence.startswith("Suspect: 5 of 20 pods: 0, 1, 2, 3, 4, with")


def test_each_value_of_a_group_has_its_own_shares():
    service = Service(labels := lambda pod: {"pod": str(pod)}, 20, suspects="pod")
    service.run(4, labels, lambda pods: pods < 5)
    suspects = service.bench.engine.incidents.listed()[0]["suspects"]
    assert [(each["slow_share"], each["share"]) for each in suspects] == [pytest.approx((0.2, 0.05), 0.4)] * 5
    assert {(each["among"], each["group_share"]) for each in suspects} == {((5, 20), 1)}


def test_a_label_that_never_appears_is_warned_of_once(caplog):
    service, log = Service(rolled_out("1"), suspects=["pod", "zone"], release="app.version"), WarningLog()
    with caplog.at_level(logging.WARNING):
        log.log_input_warnings(service.bench.engine)
        log.log_input_warnings(service.bench.engine)
    (line,) = caplog.messages
    assert "no request has had the label 'zone' or 'app.version'" in line


def test_a_release_in_by_is_refused_with_the_cure():
    with pytest.raises(ConfigError, match=r"release.*'service_version' is in 'by' too.*take it out"):
        config_of({"by": "service.version", "release": "service.version"})
