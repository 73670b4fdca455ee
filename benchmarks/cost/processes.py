"""The agent and its peers as real processes on loopback. CPU and memory come from Linux's /proc."""

import ctypes
import gzip
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.request import Request, urlopen

import yaml

INTERVAL = 10
RELEASE = "dbe102f"
"""Some costs are held to those of this commit."""

_PIDFD_GETFD = 438


class Process:
    def __init__(self, pid: int, port: int) -> None:
        self.pid = pid
        self.port = port
        self.scrape_seconds: list[float] = []

    def cpu(self) -> float:
        """Seconds that all its threads have used, in user and kernel mode."""
        return time.clock_gettime(~self.pid << 3 | 2)  # As clock_getcpuclockid(3) makes the id.

    def megabytes(self, field: str = "VmRSS") -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.partition(f"{field}:")[2].split()[0]) * 1024 / 1e6

    def socket_on(self, port: int) -> socket.socket:
        """Its UDP socket, shared through pidfd_getfd(2), as a parent may ask of its child."""
        handle = os.pidfd_open(self.pid)
        try:
            for file in Path(f"/proc/{self.pid}/fd").iterdir():
                if (
                    file.is_socket()
                    and (own := ctypes.CDLL(None).syscall(_PIDFD_GETFD, handle, int(file.name), 0)) >= 0
                ):
                    shared = socket.socket(fileno=own)
                    if shared.getsockname() == ("127.0.0.1", port):
                        return shared
                    shared.close()
        finally:
            os.close(handle)
        raise SystemExit(
            "cannot share a peer's socket to enlarge its buffer; that needs Linux 5.6, and ptrace allowed"
        )

    def scrape(self) -> str:
        request = Request(f"http://127.0.0.1:{self.port}/metrics", headers={"Accept-Encoding": "gzip"})
        started = time.perf_counter()
        with urlopen(request, timeout=60) as reply:
            body: bytes = reply.read()
        self.scrape_seconds.append(time.perf_counter() - started)
        return (gzip.decompress(body) if reply.headers["Content-Encoding"] else body).decode()

    def total(self, metric: str) -> float:
        return sum(map(float, re.findall(rf"^{metric}(?:{{.*}})? (\S+)$", self.scrape(), re.MULTILINE)))

    @contextmanager
    def scraped(self) -> Iterator[None]:
        """Scrape once an interval, as Prometheus would."""
        done = threading.Event()

        def loop() -> None:
            due = time.monotonic() + INTERVAL / 2
            while not done.wait(due - time.monotonic()):
                self.scrape()
                due += INTERVAL

        thread = threading.Thread(target=loop)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@contextmanager
def running(program: str, *arguments: object, port: int = 0, cwd: Path | None = None) -> Iterator[Process]:
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin")
    if not path:
        raise SystemExit(
            f"{program} is not installed; on Debian: apt-get install collectd-core mtail iproute2"
        )
    with subprocess.Popen(
        [path, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=cwd
    ) as child:
        try:
            process = Process(child.pid, port)
            if port:
                wait_until(lambda: process.scrape() is not None)
                process.scrape_seconds.clear()
            yield process
        finally:
            child.terminate()


@contextmanager
def agent(
    source: dict[str, Any], monitor: dict[str, Any], *, release: str = "", **top: Any
) -> Iterator[Process]:
    """Given the commit of a release, it runs that one's code."""
    port = free_port()
    config = {"listen": port, "sources": {"load": source}, "monitors": [{"name": "load"} | monitor]} | top
    with scratch() as folder:
        (folder / "agent.yaml").write_text(yaml.safe_dump(config))
        if release:
            check_out(release, folder)
        command = sys.executable, "-m", "qadstream", "run", "-c", str(folder / "agent.yaml")
        with running(*command, port=port, cwd=folder if release else None) as each:
            yield each


def check_out(commit: str, folder: Path) -> None:
    subprocess.run(
        ["tar", "-x"], cwd=folder, input=subprocess.check_output(["git", "archive", commit]), check=True
    )


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def wait_until(condition: Callable[[], bool], seconds: float = 120, pause: float = 0.01) -> None:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(OSError):
            if condition():
                return
        time.sleep(pause)
    raise SystemExit("a process did not get ready, or did not count all that was sent")


def paced(send: Callable[[int], object], rate: float, seconds: float) -> int:
    """Call `send` with 0, 1, 2... at an even rate. Returns how often, which is less if it cannot keep up."""
    started, sent = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - started) < seconds:
        due = min(int(elapsed * rate) + 1, sent + 1000)
        for index in range(sent, due):
            send(index)
        sent = due
        if (ahead := sent / rate - (time.perf_counter() - started)) > 0:
            time.sleep(ahead)
    return sent
