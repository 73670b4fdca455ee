import numpy as np
from rich.console import Console

from qadstream.base.steps import finish
from qadstream.cli.demo import CONFIG, traffic
from qadstream.config.load import parse_config
from qadstream.engine.engine import Engine
from qadstream.inputs.protocols.statsd_bulk import BulkStatsdParser
from qadstream.outputs.terminal.live_table import live_view


def test_within_two_minutes_the_demo_shows_one_page_with_its_suspect_and_its_end():
    config, random, console = parse_config(CONFIG, "demo"), np.random.default_rng(0), Console(width=200)
    engine, parser, pages = Engine(config.monitors, config.limits), BulkStatsdParser(64), []
    for second in range(1, 120):
        lines = [line for _ in range(10) for line in traffic(random, second - 1)]
        engine.ingest("statsd", parser.parse("\n".join(lines).encode()), second)
        with console.capture() as shown:
            console.print(live_view(finish(engine.evaluate(second))))
        pages.append([line for line in shown.get().splitlines() if line.startswith("PAGE")])
    (page,) = pages[55]
    assert "Suspect: pod=web-3, with 100% of the slow requests." in page
    assert {line.partition(":")[0] for each in pages for line in each} == {"PAGE  demo route=/checkout"}
    assert pages[44] == pages[-1] == []
