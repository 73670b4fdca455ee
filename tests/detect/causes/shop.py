"""Traces of a small shop: web calls cart and ads, cart calls stock, and stock asks a database."""

from random import Random

from benchmarks.causes.play import EPOCH, MONITOR, PERFECT, drawn, exports, feed
from benchmarks.causes.traces import Span, delayed
from qadstream.engine.engine import Engine
from tests.harness import config_of

DATABASE = ("db.system", "postgresql"), ("server.address", "db")


def request(random):
    def pod(service):
        return f"{service}-7d9-{random.choice('ab')}"

    web, cart, stock, ads = map(pod, ("web", "cart", "stock", "ads"))
    spans = [
        Span(-1, web, "GET /", "server", 0, 0, attributes=(("url.path", f"/users/{random.randrange(999)}"),)),
        Span(0, web, "GET", "client", 0, 0, attributes=(("url.full", "http://cart:80/items?token=1"),)),
        Span(1, cart, "GET /items", "server", 0, 0),
        Span(2, cart, "GET", "client", 0, 0, attributes=(("peer.service", "stock"),)),
        Span(3, stock, "GET /count", "server", 0, 0),
        Span(4, stock, "SELECT items", "client", 0, 0, attributes=DATABASE),
        Span(0, web, "POST", "client", 0, 0, attributes=(("server.address", "ads"),)),
        Span(6, ads, "POST /pick", "server", 0, 0),
        Span(7, ads, "SELECT ads", "client", 0, 0, attributes=DATABASE),
        Span(7, ads, "POST", "client", 0, 0, attributes=(("server.address", "bids.example.com"),)),
    ]
    # Each is a little later than the one before, so that its place among its siblings is clear.
    spans = [span._replace(start=at * 1e-9) for at, span in enumerate(spans)]
    return delayed(spans, lambda *_: 0.005 * random.lognormvariate(0, 0.3))


def slow(service, operation=None, seconds=0.5, kind="server"):
    def is_hit(span):
        return span.service == service and (span.operation == operation if operation else span.kind == kind)

    return lambda trace: delayed(trace, lambda _, span: seconds * is_hit(span))


class Shop:
    """It has ten calm minutes behind it. `always` changes every trace."""

    def __init__(self, delivery=PERFECT, always=lambda trace: trace, **keys):
        monitor = {key: value for key, value in MONITOR.items() if key != "unit"} | keys
        self.config = config_of(monitor, sources={"in": {"type": "otlp", "listen": 1}})
        self.engine = Engine(self.config.monitors, self.config.limits)
        self.random, self.now, self.sent = Random(0), 0, []
        self._delivery, self._always = delivery, always
        self.run(10)

    @property
    def pages(self):
        """For each incident, its speaker's service, its number of series and the cause that it paged with."""
        return [
            (x["series"][0]["labels"]["service_name"], x["series_count"], first_cause(x))
            for x in self.engine.incidents.listed()
        ]

    def run(self, minutes, *changes, keep=lambda pod, time: True):
        def draw():
            trace = self._always(request(self.random))
            for change in changes:
                trace = change(trace)
            return trace

        start, self.now = self.now, self.now + round(60 * minutes)
        new = exports(drawn(start, self.now, draw), start, self._delivery)
        self.sent = sorted(self.sent + [x for x in new if keep(pod_of(x[1]), x[0])], key=lambda x: x[0])
        feed(self.engine, self.sent, start, self.now)
        return self

    @property
    def unix_time(self):
        return EPOCH + self.now


def pod_of(export):
    return export["resourceSpans"][0]["resource"]["attributes"][1]["value"]["stringValue"]


def first_cause(incident):
    return incident["first_summary"].partition("Cause: ")[2].partition(", w")[0]
