import gc
import time
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite(
    "tests.fleet.watching",
    "tests.harness",
    "tests.inputs.logs.reading",
    "tests.inputs.logs.twins",
    "tests.prometheus",
)
pytest_plugins = ["tests.broker", "tests.browser"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture
def start(tmp_path):
    """Starts daemons, each from the keys of its config, and stops them afterwards."""
    from tests.harness import Daemon

    daemons = []

    def start(**config):
        folder = tmp_path / f"daemon{len(daemons)}"
        folder.mkdir()
        daemons.append(Daemon(folder, **config))
        return daemons[-1]

    yield start
    try:
        for daemon in daemons:
            daemon.stop()
    finally:
        for daemon in daemons:
            daemon.process.kill()


@pytest.fixture
def zone(monkeypatch):
    """Sets the local time zone."""

    def zone(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    yield zone
    monkeypatch.undo()
    time.tzset()


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="Run the faults at full length.")
    parser.addoption("--kafka", action="store_true", help="Use Apache Kafka in place of Tansu.")
    parser.addoption("--collector", action="store_true", help="Try the OpenTelemetry Collector's exporters.")


def pytest_ignore_collect(collection_path, config):
    """What needs Apache Kafka or the Collector has a target of its own in the Makefile."""
    name = collection_path.name if collection_path.parent == Path(__file__).parent else ""
    return (name in ("kafka", "collector") and not config.getoption(name)) or None


def pytest_collection_modifyitems(items):
    """The fleet's tests mostly wait, so they start first, while the others keep the cores busy."""
    items.sort(key=lambda item: item.path.parent.name != "fleet")


def pytest_collection_finish():
    """Each full collection would otherwise walk through all that the tests have imported."""
    from qadstream.cli import GC_THRESHOLD

    gc.freeze()
    gc.set_threshold(GC_THRESHOLD)


def pytest_terminal_summary(terminalreporter):
    """The table of the fault run."""
    reports = [each for outcome in ("passed", "failed") for each in terminalreporter.stats.get(outcome, [])]
    if rows := [row for report in reports for name, row in report.user_properties if name == "ledger"]:
        terminalreporter.write_line(f"{'fault':<34}{'sent':>12}{'accepted':>12}{'counted lost':>14}")
        for fault, sent, accepted, lost, note in rows:
            terminalreporter.write_line(f"{fault:<34}{sent:>12,}{accepted:>12,}{lost:>14,}  {note}")
