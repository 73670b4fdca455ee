import gc
import weakref

import pytest

from qadstream.engine.statistics import Summariser
from qadstream.fleet.receiver import Receiver
from qadstream.fleet.status import FleetStatus
from qadstream.inputs.logs.parser import LogParser
from qadstream.inputs.protocols.otlp import OtlpParser
from qadstream.inputs.protocols.statsd import StatsdParser
from qadstream.inputs.protocols.statsd_bulk import BulkStatsdParser
from tests.harness import Bench, config_of, layout_of


def monitor():
    return Bench().engine.monitors.pop()


def receiver():
    return Receiver(Bench().engine, {}, 30, FleetStatus())


OWNERS = {
    "StatsD parser": lambda: StatsdParser(8),
    "bulk StatsD parser": lambda: BulkStatsdParser(8),
    "OTLP parser": lambda: OtlpParser(frozenset()),
    "log parser": lambda: LogParser(layout_of(format="json"), []),
    "summariser": lambda: Summariser(config_of().monitors[0]),
    "monitor": monitor,
    "receiver": receiver,
}


@pytest.mark.parametrize("owner", OWNERS)
def test_what_a_reload_discards_is_freed_without_the_cycle_collector(owner):
    gc.disable()
    try:
        discarded = weakref.ref(OWNERS[owner]())
        assert discarded() is None
    finally:
        gc.enable()
