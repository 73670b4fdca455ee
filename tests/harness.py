"""Real processes on loopback, and the engine without them."""

import math
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from tempfile import NamedTemporaryFile
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from prometheus_client.parser import text_string_to_metric_families

from qadstream.base.steps import finish
from qadstream.cli import main
from qadstream.config.load import parse_config
from qadstream.config.log_keys import LogKeys
from qadstream.engine.engine import Engine
from qadstream.inputs.logs.parser import LogParser
from qadstream.inputs.protocols.statsd_bulk import BulkStatsdParser
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import Key
from qadstream.outputs.prometheus.exposition import render_series
from qadstream.sources.files.tail import POLL_SECONDS
from tests.forked import Forked

ROOT = Path(__file__).parent.parent
COMMAND = str(Path(sys.executable).with_name("qadstream"))
ANY_PORT = "127.0.0.1:0"

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's sockets")


def absent(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def need(program):
    """The path of an outside program."""
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin", str(Path(sys.executable).parent)])
    return shutil.which(program, path=path) or absent(program)


def wait_for(condition, timeout=60, longest_pause=0.5):
    """The condition's first true value. Asking costs both sides, so a long wait asks less often."""
    start = time.monotonic()
    while not (found := condition()):
        waited = time.monotonic() - start
        assert waited < timeout, "the condition never held"
        time.sleep(min(0.02 + waited / 5, longest_pause))
    return found


def send_until(step, timeout=60):
    """As `wait_for`, for a condition that also sends the load, and so must keep its pace."""
    return wait_for(step, timeout, longest_pause=0.02)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(command, port, **options):
    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(command, **options) as process:
        try:
            wait_for(listens)
            yield process
        finally:
            # nginx overlooks a signal that comes while it is handling another, until something wakes it.
            wait_for(lambda: process.terminate() or process.poll() is not None)


def nginx(folder, port, http):
    """Serves with these directives of the block `http`."""
    paths = "".join(f"{kind}_temp_path .;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid nginx.pid; events {{}} http {{ {paths} {http} }}"
    )
    return serving([need("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"], port)


def cli(*arguments, **options):
    return subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options
    )


def refusal_to_run(*flags):
    """What an agent says as it exits with status 2."""
    with NamedTemporaryFile("r") as log:
        process = Forked(["run", *flags], log.name)
        try:
            assert process.wait(60) == 2
        finally:
            process.kill()
        return log.read()


def fetch(url, data=None, headers=None, **options):
    """The status, headers and body of a request."""
    try:
        with urlopen(Request(url, data, headers or {}), timeout=30, **options) as reply:
            return reply.status, reply.headers, reply.read()
    except HTTPError as error:
        return error.code, error.headers, error.read()


@lru_cache(256)  # The parser is slow, and few families change from one scrape to the next.
def _samples_of(text):
    return [sample for family in text_string_to_metric_families(text) for sample in family.samples]


class Scrape:
    def __init__(self, text):
        self.text = text
        self.samples = [each for family in re.split("(?m)^(?=# HELP )", text) for each in _samples_of(family)]
        identities = {(sample.name, *sorted(sample.labels.items())) for sample in self.samples}
        assert len(identities) == len(self.samples), "two series have one identity"
        assert not any({"job", "instance"} & set(sample.labels) for sample in self.samples)

    def all(self, name, **labels):
        name = name if name.startswith("process_") else f"qadstream_{name}"
        return [each for each in self.samples if each.name == name and labels.items() <= each.labels.items()]

    def get(self, name, **labels):
        found = self.all(name, **labels)
        assert len(found) <= 1
        return found[0].value if found else None

    def sum(self, name, **labels):
        return sum(each.value for each in self.all(name, **labels))


class Daemon:
    """A running agent. `sources` defaults to StatsD on a free UDP port."""

    def __init__(self, folder, env=None, **config):
        self.file = folder / "qadstream.yaml"
        self.log_file = folder / "qadstream.log"
        self.configure(**config)
        self.start(env=env)

    def configure(self, **config):
        sources = {"app": {"type": "statsd", "udp": ANY_PORT}}
        defaults = {
            "listen": ANY_PORT,
            "interval": "100ms",
            "sources": sources,
            "monitors": [{"name": "all"}],
        }
        self.file.write_text(yaml.safe_dump(defaults | config, sort_keys=False))

    def start(self, *flags, env=None):
        """Given an environment, it is the installed command from its very start."""
        arguments = ["run", "-c", self.file, *flags]
        with self.log_file.open("w") as log:
            if env:
                self.process = subprocess.Popen([COMMAND, *arguments], stderr=log, env=env)
            else:
                self.process = Forked(arguments, self.log_file)
        self.url = self.logged(r"serving metrics on (\S+)/metrics")[1]

    @property
    def log(self):
        return self.log_file.read_text()

    def logged(self, pattern):
        def search():
            running = self.process.poll() is None
            found = re.search(pattern, self.log)
            assert found or running, self.log
            return found

        return wait_for(search)

    def address(self, protocol="udp"):
        return "127.0.0.1", int(self.logged(rf"on {protocol} 127.0.0.1:(\d+)")[1])

    def send(self, *datagrams):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as client:
            address = self.address()
            for datagram in datagrams:
                client.sendto(datagram if isinstance(datagram, bytes) else datagram.encode(), address)

    def scrape(self):
        return Scrape(fetch(f"{self.url}/metrics")[2].decode())

    def scrape_when(self, condition):
        return wait_for(lambda: condition(scrape := self.scrape()) and scrape)

    def scrape_settled(self):
        """A scrape late enough for a duplicate of what has been counted to show."""
        now = self.scrape()
        # After a rotation, lines can take two more polls to be found, and then wait for an evaluation.
        more = math.ceil(3 * POLL_SECONDS / now.get("evaluation_interval_seconds")) + 1
        enough = now.get("evaluations_total") + more
        return self.scrape_when(lambda scrape: scrape.get("evaluations_total") >= enough)

    def scrape_at(self, total, metric="samples_total"):
        """The scrape once exactly this many samples are counted, and no more follow."""
        assert self.scrape_when(lambda scrape: scrape.sum(metric) >= total).sum(metric) == total
        scrape = self.scrape_settled()
        assert scrape.sum(metric) == total
        return scrape

    def scrape_holding(self, total):
        return self.scrape_at(total, "window_samples")

    def reload(self, **config):
        assert self.try_reload(**config) == (200, "ok\n")

    def try_reload(self, **config):
        """Through HTTP, which the config must allow. Returns the status and the reason."""
        self.configure(reload={"http": True}, **config)
        status, _, body = fetch(f"{self.url}/-/reload", b"")
        return status, body.decode()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        status = self.process.wait(30)
        assert "Traceback" not in self.log, self.log
        return status


def config_of(*monitors, **top):
    sources = {"app": {"type": "statsd", "udp": 0}}
    monitors = [{"name": f"m{index}"} | monitor for index, monitor in enumerate(monitors or [{}])]
    return parse_config(yaml.safe_dump({"sources": sources, "monitors": monitors} | top).encode(), "test")


def layout_of(**keys):
    return LogKeys.model_validate(keys).layout


def parse_log(text, wanted=(), **keys):
    return LogParser(layout_of(**keys), wanted).parse(text + "\n")


class Bench:
    """An engine behind a StatsD parser, with time given by the test."""

    def __init__(self, *monitors, **top):
        self.config = config_of(*monitors, **top)
        self.engine = Engine(self.config.monitors, self.config.limits)
        self.parser = BulkStatsdParser(self.config.limits.labels)
        self.followers = []  # Each is shown every snapshot, and so every event.

    @property
    def tally(self):
        return self.engine.source_counters["app"]

    def send(self, lines, at=0.0):
        data = lines if isinstance(lines, bytes) else lines.encode()
        return self.engine.ingest("app", self.parser.parse(data), at)

    def feed(self, values, at=0.0, name="rt", times=()):
        values = np.array(values, float)
        keys = [Key(name, (("statsd_type", "ms"),))] if len(values) else []
        self.engine.ingest(
            "app",
            Batch(keys, np.zeros(len(values), np.intp), values=values, times=np.array(times, float)),
            at,
        )

    def snapshot(self, at=0.0):
        snapshot = finish(self.engine.evaluate(at))
        for follow in self.followers:
            follow(snapshot)
        return snapshot

    def reading(self, at=0.0):
        (reading,) = self.snapshot(at).monitors[0].readings
        return reading

    def scrape(self, at=0.0):
        return Scrape("".join(render_series(self.snapshot(at), openmetrics=False)))


def invoke(*arguments, stdin=None):
    """A command in this process, which is quicker than `cli` where there are many cases."""
    return CliRunner().invoke(main, list(map(str, arguments)), input=stdin, catch_exceptions=False)


def real_file(name):
    path = ROOT.parent / "shared/data" / name
    return path if path.exists() else pytest.skip(f"{name} is not part of the project")
