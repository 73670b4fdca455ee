"""Faults of our own, to lay over calm traces. The seed picks the guilty service and the size."""

from collections import Counter
from collections.abc import Callable, Sequence
from random import Random
from typing import NamedTuple

from benchmarks.causes.play import PERFECT, Delivery
from benchmarks.causes.traces import Span, Trace, delayed, failed, scaled


class Draw(NamedTuple):
    random: Random
    guilty: str
    other: str
    seconds: float

    @classmethod
    def over(cls, calm: Sequence[Trace], seed: int) -> "Draw":
        """The services are any but the front one that a tenth of the traces reach."""
        counts = Counter(name for trace in calm for name in {x.service for x in trace} - {trace[0].service})
        random, names = Random(seed), sorted(name for name in counts if 10 * counts[name] >= len(calm))
        guilty, other = random.sample(names, 2)
        return cls(random, guilty, other, random.uniform(0.3, 1))


def _serves(span: Span, service: str) -> bool:
    return span.kind == "server" and span.service == service


def _calls(trace: Trace, span: Span, service: str) -> bool:
    return span.kind == "client" and any(_serves(x, service) and trace[x.parent] is span for x in trace)


def slow_code(trace: Trace, draw: Draw) -> Trace:
    return delayed(trace, lambda _, span: draw.seconds * _serves(span, draw.guilty))


def slow_now_and_then(trace: Trace, draw: Draw) -> Trace:
    return delayed(trace, lambda _, span: 5 * (_serves(span, draw.guilty) and draw.random.random() < 0.25))


def slow_seldom(trace: Trace, draw: Draw) -> Trace:
    return slow_code(trace, draw) if draw.random.random() < 0.15 else trace


def slow_network(trace: Trace, draw: Draw) -> Trace:
    def delay(own: Trace, span: Span) -> float:
        is_outgoing = span.kind == "client" and span.service == draw.guilty
        return draw.seconds * (is_outgoing or _calls(own, span, draw.guilty))

    return delayed(trace, delay)


def errors(trace: Trace, draw: Draw) -> Trace:
    return failed(trace, lambda span: _serves(span, draw.guilty) and draw.random.random() < 0.7)


def dead(trace: Trace, draw: Draw) -> Trace:
    """It sends no spans, and calls to it fail."""
    trace, kept, place = failed(trace, lambda span: _serves(span, draw.guilty)), list[Span](), {-1: -1}
    for at, span in enumerate(trace):
        if span.parent in place and span.service != draw.guilty:
            place[at] = len(kept)
            kept.append(span._replace(parent=place[span.parent]))
    return kept


def two_at_once(trace: Trace, draw: Draw) -> Trace:
    return slow_code(slow_code(trace, draw), draw._replace(guilty=draw.other))


class Fault(NamedTuple):
    change: Callable[[Trace, Draw], Trace]
    guilty: int = 1
    """So many services are."""
    delivery: Delivery = PERFECT


FAULTS = {
    "a service's code is slow": Fault(slow_code),
    "that, in 15% of the traces": Fault(slow_seldom),
    "a quarter of its requests stall": Fault(slow_now_and_then),
    "its network is slow": Fault(slow_network),
    "it fails": Fault(errors),
    "it is down": Fault(dead),
    "two services are slow": Fault(two_at_once, 2),
    "slow, with clocks 20 s apart": Fault(slow_code, delivery=Delivery(skew=10)),
    "slow, with a third of the exports late and of the spans twice": Fault(
        slow_code, delivery=Delivery(twice=1 / 3, late=1 / 3)
    ),
    "slow, with 5% of the spans lost": Fault(slow_code, delivery=Delivery(lost=0.05)),
    "every span, 1.8 to 6 times": Fault(lambda trace, draw: scaled(trace, 6 * draw.seconds), 0),
    "every span of a fifth of the traces, 10 times": Fault(
        lambda trace, draw: scaled(trace, 10) if draw.random.random() < 0.2 else trace, 0
    ),
    "every span, by 6 to 20 ms": Fault(lambda trace, draw: delayed(trace, lambda *_: draw.seconds / 50), 0),
    "nothing": Fault(lambda trace, _: trace, 0),
}
