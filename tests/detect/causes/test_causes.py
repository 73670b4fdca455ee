"""Whom an incident blames, who speaks for it, and when nobody is named."""

import io
import re
from random import Random

import pytest

from benchmarks.causes.__main__ import recorded
from benchmarks.causes.faults import Draw, dead, slow_network
from benchmarks.causes.play import Delivery, drawn, exports, feed
from benchmarks.causes.traces import Span, delayed, failed, scaled
from qadstream.base.steps import finish
from qadstream.engine import controls
from qadstream.state.contents import Restored, capture
from qadstream.state.frames import Frame, read_frames, write_frames
from qadstream.state.moment import Moment
from tests.detect.causes.shop import Shop, pod_of, request, slow
from tests.harness import real_file


def on(service, fault):
    return lambda trace: fault(trace, Draw(None, service, "", 0.5))


def fails(service, operation):
    return lambda trace: failed(trace, lambda span: (span.service, span.operation) == (service, operation))


def slow_database(trace):
    return delayed(trace, lambda _, span: 0.5 * span.operation.startswith("SELECT"))


FAULTS = {
    "code": (slow("stock"), ("stock", 3, "stock, in GET /count")),
    "the middle": (slow("cart"), ("cart", 2, "cart, in GET /items")),
    "a query": (slow("stock", "SELECT items"), ("stock", 3, "stock, in SELECT items")),
    "a call": (slow("cart", kind="client"), ("cart", 2, "stock, in calls to stock")),
    "an outside service": (slow("ads", "POST"), ("ads", 2, "bids.example.com, in calls to bids.example.com")),
    "errors": (fails("stock", "SELECT items"), ("stock", 3, "stock, in SELECT items")),
    "down": (on("stock", dead), ("cart", 2, "stock, in calls to stock")),
}


@pytest.mark.parametrize("name", FAULTS)
def test_one_page_names_the_cause_and_comes_from_the_nearest_service(name):
    fault, page = FAULTS[name]
    assert Shop().run(4, fault).pages == [page]


def test_the_sentence_and_the_record():
    (incident,) = Shop().run(4, slow("stock", "SELECT items")).engine.incidents.listed()
    cause = r"Cause: stock, in SELECT items, with (99|100)% of the added time\."
    assert re.fullmatch(rf"rpc service_name=stock and 2 more: .* is usual\. {cause}", incident["summary"])
    assert incident["cause"] == {
        "service": "stock",
        "operation": "SELECT items",
        "share": pytest.approx(1, 0.01),
    }
    (incident,) = Shop().run(4, fails("ads", "POST /pick")).engine.incidents.listed()
    assert incident["summary"].endswith("Cause: ads, in POST /pick, where 100% of the failures start.")


def test_a_slow_network_is_blamed_on_the_service_that_all_slow_calls_touch():
    ((_, _, cause),) = Shop().run(4, on("cart", slow_network)).pages
    assert cause.startswith("cart, in ")


def test_a_database_that_is_slow_for_several_services_is_the_cause_itself():
    ((_, series, cause),) = Shop().run(4, slow_database).pages
    assert (series, cause.partition(",")[0]) == (4, "postgresql at db")


def test_a_time_out_is_blamed_on_where_the_time_went():
    def gives_up(trace):
        trace = failed(slow("stock", seconds=2)(trace), lambda span: span is not None and span.parent == 0)
        return [x._replace(has_failed=x.has_failed and x.operation != "POST") for x in trace]

    assert Shop().run(4, gives_up).pages == [("stock", 3, "stock, in GET /count")]


@pytest.mark.parametrize("later", [0, 10])
def test_two_causes_are_two_pages_although_one_service_calls_both(later):
    shop = Shop().run(later, slow("stock")).run(5, slow("stock"), slow("ads", seconds=3))
    assert sorted((speaker, cause) for speaker, _, cause in shop.pages) == [
        ("ads", "ads, in POST /pick"),
        ("stock", "stock, in GET /count"),
    ]


GENERAL = {
    "all": lambda random: lambda trace: scaled(trace, 4),
    "a fifth of the traces": lambda random: lambda trace: scaled(trace, 20 if random.random() < 0.2 else 1),
    "by the same time": lambda random: lambda trace: delayed(trace, lambda *_: 0.05),
}


@pytest.mark.parametrize("name", GENERAL)
def test_a_slowdown_of_every_span_names_nobody(name):
    shop = Shop()
    incidents = shop.run(5, GENERAL[name](shop.random)).engine.incidents.listed()
    assert len(incidents) > 1
    assert [each["cause"] for each in incidents] == [None] * len(incidents)


@pytest.mark.parametrize(("elsewhere", "named"), [(0, {"stock, in GET /count"}), (0.06, {""})])
def test_more_of_its_usual_stalls_are_a_cause_only_if_the_others_have_no_more(elsewhere, named):
    def stalls(in_stock, in_others):
        def delay(_, span):
            return 0.3 * (random.random() < (in_stock if span.operation == "GET /count" else in_others))

        return lambda trace: delayed(trace, delay)

    random = Random(0)
    shop = Shop(always=stalls(0.01, 0.002)).run(5, stalls(0.3, elsewhere))
    assert {cause for _, _, cause in shop.pages} == named


@pytest.mark.parametrize(
    "delivery", [Delivery(skew=3600), Delivery(twice=0.5), Delivery(late=0.4), Delivery(lost=0.04)], ids=str
)
def test_delivery_does_not_change_the_cause(delivery):
    ((_, series, cause),) = Shop(delivery).run(5, slow("stock")).pages
    assert (series, cause) == (3, "stock, in GET /count")


def test_an_agent_with_one_hosts_spans_names_the_call():
    shop = Shop(always=lambda trace: [trace[0], trace[1], trace[6]])

    def cart_is_slow(trace):
        return delayed(trace, lambda _, span: 0.5 * (span.operation == "GET"))

    assert shop.run(4, cart_is_slow).pages == [("web", 1, "cart:80, in calls to cart:80")]


def beside(name, start, length, kind="client"):
    """Adds a child to the root, and returns the change."""
    return lambda trace: [*trace, Span(0, trace[0].pod, name, kind, start, length)]


def test_background_work_is_innocent_even_once_the_request_outlasts_it():
    shop = Shop(always=beside("PUT audit", 0, 0.45))
    assert shop.run(4, slow("web")).pages == [("web", 1, "web, in GET /")]


def test_a_parallel_child_that_nothing_waits_for_is_innocent_however_much_it_slows():
    def fan_out(seconds):
        def change(trace):
            return [*trace, *(Span(2, trace[2].pod, "GET cache", "client", 0, seconds) for _ in range(9))]

        return change

    shop = Shop(always=fan_out(0.001))
    ((_, _, cause),) = shop.run(4, lambda trace: fan_out(0.3)(slow("stock")(trace[:10]))).pages
    assert cause == "stock, in GET /count"


def test_more_calls_are_added_time_too():
    def many_queries(trace):
        trace = slow("stock", seconds=0.4)(trace)
        end = trace[5].end
        return [*trace, *(trace[5]._replace(start=end + at * 0.005, length=0.005) for at in range(80))]

    assert Shop().run(4, many_queries).pages == [("stock", 3, "stock, in SELECT items")]


def test_a_trace_of_100_000_spans_costs_no_other():
    shop = Shop().run(1 / 2, slow("stock"))
    wide = iter([[Span(0, "job-1-a", "step", "internal", 0, 1)] * 100_000])
    shop.run(3, slow("stock"), lambda trace: trace + next(wide, []))
    assert shop.pages == [("stock", 3, "stock, in GET /count")]
    sample = shop.engine.monitors[0].cause_finder.sample
    assert (sample.oversized, sample.share, len(sample) < 10_000) == (1, 1, True)


def restart(shop):
    moment = Moment(shop.unix_time, shop.unix_time, "", 0)
    write_frames(file := io.BytesIO(), map(Frame.encode, capture(shop.engine, shop.config, moment, {})))
    shop.engine = Restored(read_frames(io.BytesIO(file.getvalue())), shop.config, moment).engine
    return shop


def test_what_is_usual_and_an_incidents_cause_outlive_a_restart():
    shop = restart(Shop()).run(3, slow("stock"))
    before = shop.engine.incidents.listed()
    assert restart(shop).engine.incidents.listed() == before
    assert shop.run(3, slow("stock"), slow("cart", seconds=0.01)).pages == [
        ("stock", 3, "stock, in GET /count")
    ]


def test_an_accepted_slowdown_is_not_blamed_for_the_next():
    shop = Shop().run(6, slow("stock"))
    picked = finish(controls.pick(shop.engine, [], expired_too=False))
    finish(controls.accept(shop.engine, picked, shop.unix_time))
    shop.run(6, slow("stock")).run(4, slow("stock"), slow("web", seconds=3))
    assert shop.engine.incidents.listed()[1]["cause"]["share"] > 0.95
    assert shop.pages[1:] == [("web", 1, "web, in GET /")]


def test_the_examples_are_traces_of_slow_requests():
    shop = Shop()
    shop.run(5, lambda trace: slow("ads")(trace) if shop.random.random() < 0.4 else trace)
    spans = (x for _, each in shop.sent for x in each["resourceSpans"][0]["scopeSpans"][0]["spans"])
    slow_ones = {x["traceId"] for x in spans if int(x["endTimeUnixNano"]) - int(x["startTimeUnixNano"]) > 5e8}
    (incident,) = shop.engine.incidents.listed()
    assert len(slow_ones.intersection(incident["examples"])) == len(incident["examples"]) == 5


@pytest.mark.parametrize(
    "stretch", [("network_delay-13", "recommendationservice"), ("cpu_contention-6", "currencyservice")]
)
def test_a_recorded_fault_is_one_page_that_names_its_service(stretch):
    outcome = recorded(real_file("boutique-traces.csv.gz"), stretch, 1)
    assert (outcome.pages, outcome.was_right_at_once) == (1, True)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_short_window_waits_for_the_guilty_services_next_export(seed):
    shop = Shop(window="1m")
    before = drawn(600, 630, lambda: request(shop.random), 10)
    after = drawn(630, 670, lambda: slow("stock")(request(shop.random)), 10)
    sent = [(time + 5 * ("web" not in pod_of(x)), x) for time, x in exports([*before, *after], seed)]
    feed(shop.engine, sorted(sent, key=lambda each: each[0]), 600, 670, interval=1)
    assert shop.pages == [("stock", 3, "stock, in GET /count")]
