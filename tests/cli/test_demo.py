import re

import numpy as np
from rich.console import Console

from qadstream.base.steps import finish
from qadstream.cli.demo import CONFIG, PAST_SECONDS, traffic
from qadstream.config.load import parse_config
from qadstream.engine.engine import Engine
from qadstream.inputs.protocols.statsd_bulk import BulkStatsdParser
from qadstream.outputs.terminal.live_table import live_view


def test_the_demo_has_two_past_incidents_and_soon_one_page_for_three_routes():
    config, random, console = parse_config(CONFIG, "demo"), np.random.default_rng(0), Console(width=200)
    engine, parser, pages = Engine(config.monitors, config.limits), BulkStatsdParser(64), []
    for second in range(PAST_SECONDS + 100):
        lines = [line for _ in range(10) for line in traffic(random, second)]
        engine.ingest("statsd", parser.parse("\n".join(lines).encode()), second)
        snapshot = finish(engine.evaluate(second))
        if second >= PAST_SECONDS:
            with console.capture() as shown:
                console.print(live_view(snapshot))
            pages.append([line for line in shown.get().splitlines() if line.startswith("PAGE")])
    assert (pages[0], len(pages[20]), pages[-1]) == ([], 1, [])
    assert re.search("and 2 more: .* Suspect: pod=web-3, with 100% of the slow requests", pages[20][0])
    told = [
        (each["kinds"], each["series_count"], each["suspects"][0]["value"], each["end"] < PAST_SECONDS)
        for each in engine.incidents.listed()
    ]
    assert told == [
        (["failing"], 1, "web-1", True),
        (["degraded"], 1, "1.1", True),
        (["degraded"], 3, "web-3", False),
    ]
