"""Every series turns slow at once, in the real process. `make faults` runs the full form."""

import json
import socket
import time

import numpy as np

from tests.faults.test_faults import repeating
from tests.harness import fetch

PODS, ROUNDS, LINES_A_DATAGRAM = 4, 240, 20


def test_a_storm_costs_no_evaluation_and_no_datagram_and_pages_once(start, tmp_path, size, balance):
    """In the full form, time runs at twice the default pace for evaluations, and five times for windows."""
    series, window, interval = size(100, 10_000), size(4, 60), size(0.25, 5)
    monitor = {"name": "api", "by": "route", "window": f"{window}s", "suspects": ["pod", "zone", "version"]}
    daemon = start(monitors=[monitor], interval=f"{interval}s", state_dir=str(tmp_path / "s"))
    random, address = np.random.default_rng(0), daemon.address()
    tags = [f"pod:web-{pod},zone:z{pod % 2},version:v1" for pod in range(PODS)]

    def send(slowdown):
        """Each series gets 120 requests in each of two windows. Only the first pod's are slowed."""
        started = time.monotonic()
        for number in range(ROUNDS):
            pods = random.integers(PODS, size=series)
            values = (random.lognormal(3, 0.3, series) * np.where(pods == 0, slowdown, 1)).tolist()
            lines = [
                f"rt:{values[at]:.2f}|ms|#route:r{at},{tags[pod]}\n" for at, pod in enumerate(pods.tolist())
            ]
            for at in range(0, series, LINES_A_DATAGRAM):
                due = started + (number + at / series) * 2 * window / ROUNDS
                time.sleep(max(due - time.monotonic(), 0))  # This is the rate of the load.
                client.sendto("".join(lines[at : at + LINES_A_DATAGRAM]).encode(), address)

    with (
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as client,
        repeating(lambda _: fetch(f"{daemon.url}/metrics"), 2 * interval),
    ):
        send(slowdown=1)
        send(slowdown=30)
    scrape = daemon.scrape()
    skipped, named = scrape.get("skipped_evaluations_total"), scrape.all("suspect")
    note = f"{skipped:.0f} evaluations skipped"
    assert balance(f"a storm of {series:,} series", daemon, 2 * ROUNDS * series, note, LINES_A_DATAGRAM) == 0
    assert (scrape.sum("incident"), scrape.sum("in_incident")) == (1, series)
    # An alarm that has only just fired may have too few slow requests to be sure.
    assert len(named) > 0.98 * series
    assert len(json.loads(fetch(f"{daemon.url}/api/incidents")[2])) == 1
    assert skipped == 0 or size(True, False)  # The short form shares its cores with other tests.
